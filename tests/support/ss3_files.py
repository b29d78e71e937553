"""A small invented Stock Synthesis 3.30 model, whose parts a test can replace by name."""

from stockbook.exchange.ss3.writing import import_ss3
from stockbook.models import build_model
from stockbook.stock import load_stock


def line(value, phase=-1, bounds=(-50, 500), prior="0 99 0", varying="0 0 0 0 0 0 0"):
    return f"{bounds[0]} {bounds[1]} {value} {prior} {phase} {varying}\n"


def fixed(*values):
    return "".join(line(value) for value in values)


def advanced(early="0 -4", adjustment=1, bounds="-5 5"):
    """Deviations for 2003-2008, with the advanced options."""
    return f"1 2003 2008 2 1 {early} 0 1 1990 2000 2008 2011 {adjustment} 0 {bounds} 0"


STARTER = {
    "files": "model.dat\nmodel.ctl",
    "starter": "0 0 1 0 0 0 0 1 1 10 0 1 0 -1 -2 0 0.0001 0 1 1 1 4 3 0 0 0 3.30",
}

DATA = {
    "years": "2001 2010",
    "seasons": "1 12",
    "structure": "2 1 2 8 1 2",
    "fleets": "1 -1 1 1 0 Trawl\n3 1 1 1 0 Survey",
    "catches": "".join(f"{year} 1 1 {year - 1990} 0.01\n" for year in range(2002, 2011)),
    "end_of_catches": "-9999 0 0 0 0",
    "index_kinds": "1 1 0 0\n2 0 0 0",
    "indices": "2003 7 2 90 0.2\n2006 7 2 80 0.3\n2007 7 -2 5 0.3\n"
    "2009 7 2 70 0.2\n2010 7 2 60 0.2",
    "end_of_indices": "-9999 0 0 0 0",
    "discards": "0",
    "body_sizes": "0",
    "population_bins": "2 2 4 70",
    "length_rules": "1\n" + "-1 0.0001 0 0 0 0 1\n" * 2,
    "length_bins": "4\n20 30 40 50",
    "lengths": (
        "2005 7 1 3 0 40  1 2 3 0  2 1 1 0\n"
        "2006 7 1 0 0 20  1 1 0 0  0 1 1 0\n"
        "-2007 7 1 3 0 40  9 9 9 9  9 9 9 9\n"
        "2006 7 2 3 0 10  3 1 0 0  1 0 0 0"
    ),
    "end_of_lengths": "-9999" + " 0" * 13,
    "age_bins": "3\n1 2 3",
    "ageing": "1\n0.5 1.5 2.5 3.5 4.5 5.5 6.5 7.4 8.3\n" + "0.3 " * 9,
    "age_rules": "-1 0.0001 0 0 0 0 1\n" * 2,
    "age_method": "3",
    "ages": (
        "2005 7 1 1 0 1 30 38 6  1 2 0  7 7 7\n"
        "2005 7 1 2 0 1 30 48 4  7 7 7  0 1 1\n"
        "2006 7 2 0 0 1 -1 -1 10  4 1 0  0 0 0"
    ),
    "end_of_ages": "-9999" + " 0" * 14,
    "other_data": "0 0 0 0 0 0",
    "end_of_data": "999",
}

CONTROL = {
    "patterns": "0 1 1 4 1 1 0",
    "settlement": "1 1 1 0",
    "blocks": "0",
    "generation": "1  1 1 1 1 1",
    "mortality_type": "0",
    "growth_type": "1 1 6 -999 0",
    "spread_type": "0 0",
    "maturity_type": "1 2",
    "fecundity_type": "1 0",
    "offsets": "1",
    "female_mortality": line(0.3, 2, (0.05, 1), "-1.2 0.4 3"),
    "female_growth": line(20, 2) + line(50, 2) + line(0.25, 2, (0.05, 1)),
    "female_spread": fixed(0.1, 0.1),
    "female_weight": fixed(1e-5, 3),
    "maturity": fixed(35, -0.25),
    "fecundity": fixed(1, 0),
    "male_mortality": fixed(0.4),
    "male_growth": fixed(20, 45, 0.3),
    "male_spread": fixed(0, 0),
    "male_weight": fixed(2e-5, 2.9),
    "other_biology": fixed(1, 0.5),
    "seasonal": "0 " * 10,
    "curve": "3 0 0\n" + line(7, 1, (3, 12)),
    "steepness": line(0.8, bounds=(0.2, 1)),
    "variation": fixed(0.5, 0, 0),
    "deviations": "1 2003 2008 2 0",
    "fishing": "0.2 -2001 3 3 4",
    "catchability": "2 1 0 1 0 1\n-9999 0 0 0 0 0\n" + line(-2) + line(0.05, 3),
    "patterns_by_length": "1 0 0 0\n0 0 0 0",
    "patterns_by_age": "10 0 0 0\n10 0 0 0",
    "selectivity": line(32, 2, (10, 60)) + line(6, -2),
    "further": "0 0",
    "adjustments": "1 2 0.1\n4 1 0.5\n-9999 0 0",
    "lambdas": "1 1\n-9999 0 0 0 0",
    "end_of_control": "0 999",
}

FILES = {"starter.ss": STARTER, "model.dat": DATA, "model.ctl": CONTROL}


def write_model(folder, **changes):
    """Write the three files, with no comments in them, and return the folder."""
    assert set(changes) <= {name for parts in FILES.values() for name in parts}
    folder.mkdir(parents=True, exist_ok=True)
    for file, parts in FILES.items():
        text = "\n".join(changes.get(name, part).strip() for name, part in parts.items())
        (folder / file).write_text(text + "\n")
    return folder


def imported(folder, **changes):
    """The stock made from the model with these changes, and the two parts of its account."""
    account = import_ss3(write_model(folder / "ss3", **changes), folder / "stock")
    stock = load_stock(folder / "stock")
    build_model(stock)
    return stock, " ".join(account.left_out), " ".join(account.changed)


def starts(stock):
    return {name: entry.start for name, entry in stock.settings.parameters.items()}
