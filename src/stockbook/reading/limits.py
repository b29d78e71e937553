"""The largest inputs that are read. Each is well above real use, and is refused quickly."""

FILE_BYTES = 1_000_000_000
WORKBOOK_BYTES = 400_000_000  # once unzipped
TEXT_BYTES = 50_000_000  # stock.toml, and each Stock Synthesis file
ROWS = 10_000_000
COLUMNS = 2_000
TITLE_ROWS = 50
FIRST_YEAR, LAST_YEAR = 1000, 2999
YEARS = 1_000
AGE = 200
LENGTH_BINS = 2_000
FLEETS = 200
