import csv
import datetime
import io
import tempfile
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from stockbook.reading.reader import examine_table
from stockbook.reading.schema import Column, Table
from stockbook.stock.settings import TABLES, TableSetting

FLEETS = ["line", "gill net", "côte; sud"]
HARVESTS = st.dictionaries(
    st.tuples(st.integers(1900, 2020), st.sampled_from(FLEETS)),
    st.integers(0, 10**10),
    min_size=1,
    max_size=8,
)
MARKS = st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0")])
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
DATES = Table("dates", (Column("date", "date"),))


def read(content, table=TABLES["harvest"], **options):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "table.csv").write_bytes(content)
        return examine_table(
            path,
            table,
            TableSetting(origin="observed", units={"tonnes": "t"}, **options),
            {"fleet": FLEETS},
        )


@settings(max_examples=100)
@given(HARVESTS, MARKS, st.sampled_from(",;\t|"), ENCODINGS, st.integers(0, 4), st.randoms())
def test_a_table_reads_the_same_however_it_is_saved(
    harvest, marks, delimiter, encoding, places, random
):
    def styled(text):
        return random.choice([str.lower, str.upper, str.title, " {} ".format])(text)

    def written(whole):
        return f"{whole / 10**places:,.{places}f}".translate({46: marks[0], 44: marks[1]})

    order = random.sample(range(3), 3)
    rows = [["year", "fleet", "tonnes"]]
    rows += [[str(year), fleet, written(whole)] for (year, fleet), whole in harvest.items()]
    text = io.StringIO()
    writer = csv.writer(
        text, delimiter=delimiter, lineterminator=random.choice(["\n", "\r\n", "\r"])
    )
    writer.writerows([["Landings by fleet"], []][: random.randrange(3)])
    for row in rows:
        writer.writerows([[styled(row[place]) for place in order], []][: random.randint(1, 2)])
    content = text.getvalue().encode(encoding)
    expected = [[year, fleet, whole / 10**places] for (year, fleet), whole in harvest.items()]
    assert read(content, decimal=marks[0]).frame.to_numpy().tolist() == expected
    unaided = read(content)
    if unaided.problems:
        assert all("does not show which" in problem.cause for problem in unaided.problems)
    elif marks[1] != "." or delimiter in ";\t":  # In a comma-separated file, 1.234 is a decimal.
        assert unaided.frame.to_numpy().tolist() == expected


@given(
    st.lists(
        st.dates(datetime.date(1900, 1, 1), datetime.date(2020, 1, 1)), min_size=1, max_size=4
    ),
    st.sampled_from(
        ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%B %d %Y", "%Y%m%d"]
    ),
)
def test_dates_are_right_or_queried(dates, form):
    reading = read("\n".join(["date", *(date.strftime(form) for date in dates)]).encode(), DATES)
    if reading.problems:
        assert all(date.day <= 12 for date in dates) and "date_order" in reading.problems[0].remedy
    else:
        assert reading.frame["date"].dt.date.tolist() == dates


@settings(max_examples=100)
@given(
    st.lists(
        st.tuples(st.integers(0, 75), st.sampled_from(list(b'",;\n\r\t -.e0#\x00\xff'))), max_size=4
    )
)
def test_damage_gives_problems_or_whole_records_and_never_a_crash(changes):
    content = bytearray(
        b"year,fleet,sex,length,age,count\n1990,line,F,20.5,3,1\n1991,line,M,21,4,2\n    "
    )
    for place, byte in changes:
        content[place] = byte
    reading = read(bytes(content), TABLES["ages"])
    if reading.problems:
        assert all(problem.file == "table.csv" and problem.remedy for problem in reading.problems)
    else:
        assert reading.frame[["year", "fleet", "age", "count"]].notna().all(axis=None)
        assert len(reading.frame) == 2 or reading.notes
