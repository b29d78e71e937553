"""Small stock folders of raw records."""

import textwrap

import pandas as pd

from stockbook.inputs.tables import with_records_checked
from stockbook.stock import load_stock

YEARS = range(2001, 2006)


def folder_of(path, settings, options="", **tables):
    """A folder with these tables, the first of which has ``options`` in its section."""
    path.mkdir(exist_ok=True)
    text = 'format_version = 1\nname = "Fish"\n' + textwrap.dedent(settings)
    for name, frame in tables.items():
        frame.to_csv(path / f"{name}.csv", index=False)
        text += f'\n[tables.{name}]\norigin = "simulated"\n{options}\n'
        options = ""
    (path / "stock.toml").write_text(text)
    return path


def checked(path, settings, options="", **tables):
    return with_records_checked(load_stock(folder_of(path, settings, options, **tables)))


def notes(stock):
    return "\n".join(stock.notes)


def harvest(stock):
    return stock.tables["harvest"].groupby("year")["tonnes"].sum().tolist()


def index(stock):
    return stock.tables["indices"]["index"].tolist()


def landed(source, amounts, **columns):
    frame = {"source": source, "year": YEARS[: len(amounts)], "amount": amounts, "unit": "t"}
    return pd.DataFrame(frame | columns)


def logged(**columns):
    """Three boats on eight days a year, whose catches are the same in every year: 540 kg."""
    rows = [
        (f"{year}-{day + 1:02d}-15", f"boat{boat}", 12 + 7 * boat + day)
        for year in YEARS
        for day in range(8)
        for boat in range(3)
    ]
    return pd.DataFrame(rows, columns=["date", "fisher", "catch"]).assign(**columns)


def year_of(rows):
    return rows["date"].str[:4].astype(int)
