"""Tables of the harvest, the catch rates and the data that a model reads."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from stockbook.catch_rates.families import FAMILIES
from stockbook.catch_rates.result import Standardisation
from stockbook.confidentiality.rule import WITHHELD
from stockbook.confidentiality.shown_series import ShownSeries
from stockbook.harvest.reconstruction import Reconstructed
from stockbook.report.wording import p_value, percent
from stockbook.words import spans

# The headers and formats of a catch-rate model's terms and coefficients, for ``page.table``.
TERMS: dict[str, Any] = {
    "headers": {
        "response": "Response",
        "part": "Part",
        "term": "Term",
        "explained": "Deviance explained",
        "p_value": "*P*",
        "wald": r"Wald $\chi^2$",
        "wald_df": "Wald df",
        "wald_p_value": "Wald *P*",
        "name": "Coefficient",
        "estimate": "Estimate",
        "se": "SE",
    },
    "formats": {
        "explained": partial(percent, decimals=1),
        "wald": ",.1f",
        "p_value": p_value,
        "wald_p_value": p_value,
        "estimate": ".3f",
        "se": ".3f",
    },
}


def family_name(family: str) -> str:
    return FAMILIES[family]


def methods_table(result: Reconstructed) -> pd.DataFrame:
    """The years in which each series was obtained in each way."""
    runs = result.values.groupby(["series", "method", "detail"], sort=False)["year"]
    rows = [(series, spans(years), method, detail) for (series, method, detail), years in runs]
    return pd.DataFrame(rows, columns=["Series", "Years", "Method", "Detail"])


def left_out_table(result: Reconstructed) -> pd.DataFrame:
    """The landing and survey records that are not part of the harvest, each with its reason."""
    columns = ["source", "year", "species", "form", "amount", "unit", "fate"]
    rows = result.records.query("fate != 'used'")[columns].dropna(axis="columns", how="all")
    rows = rows.rename(columns={"fate": "reason"}).rename(columns=str.capitalize)
    return rows.reset_index(drop=True)


def club_models_table(models: Mapping[str, Standardisation], trips: int) -> pd.DataFrame:
    rows = [
        (name, len(model.residuals), trips - len(model.residuals), model.dispersion, model.shape)
        for name, model in models.items()
    ]
    columns = ["Response", "Trips used", "Left out", "Dispersion", "Shape"]
    return pd.DataFrame(rows, columns=columns).dropna(axis="columns", how="all")


def club_indices_table(indices: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The indices side by side, each with its CV."""
    columns = [
        index.set_index("year")[["index", "cv"]].set_axis([name, f"{name} CV"], axis="columns")
        for name, index in indices.items()
    ]
    return pd.concat(columns, axis="columns").sort_index().rename_axis("Year")


def _without_lone_part(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.drop(columns="part") if rows["part"].nunique() == 1 else rows


def terms_table(result: Standardisation) -> pd.DataFrame:
    return _without_lone_part(result.terms.drop(columns="deviance"))


def _spaced(term: str, name: str) -> str:
    for variable in term.split(":"):
        name = name.replace(variable, f"{variable} ", 1)
    return name.replace(" :", ":").replace(":", " × ").strip()


def effects_table(series: ShownSeries) -> pd.DataFrame:
    """The coefficients that may be published, with R's names spaced out."""
    effects = series.withheld.effects(series.result).query("~aliased")
    effects = effects.assign(name=list(map(_spaced, effects["term"], effects["name"])))
    return _without_lone_part(effects[["part", "name", "estimate", "se"]].reset_index(drop=True))


def index_table(
    index: pd.DataFrame, withheld: frozenset[int], nominal: pd.DataFrame | None = None
) -> pd.DataFrame:
    """An index by year, with any ``nominal`` rate and count of records beside it."""
    table = index.set_index("year")
    if nominal is not None:
        table = table.join(nominal.set_index("year").rename(columns={"index": "nominal"}))
    table = table.astype(object)
    table.loc[sorted(withheld)] = WITHHELD
    return table.rename(columns=str.capitalize).rename(columns={"Cv": "CV"}).rename_axis("Year")


def coverage_table(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """kind, source and year: each year in which a source of a model's data has something."""
    kinds = {
        "harvest": ("Harvest", "fleet", "tonnes"),
        "indices": ("Index", "series", "index"),
        "lengths": ("Lengths", "fleet", "count"),
        "ages": ("Ages", "fleet", "count"),
    }
    found = [
        pd.DataFrame({"kind": kind, "source": rows[source], "year": rows["year"]}).drop_duplicates()
        for name, (kind, source, amount) in kinds.items()
        if name in tables and len(rows := tables[name][tables[name][amount] > 0])
    ]
    found += [
        pd.DataFrame({"kind": kind, "source": "all", "year": tables[name]["year"].unique()})
        for name, kind in (("catch_at_age", "Catch at age"), ("effort", "Effort"))
        if name in tables
    ]
    return pd.concat(found or [pd.DataFrame()])


def samples_table(samples: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The years and the fish of each kind of sample, by fleet."""
    rows = [
        (name.capitalize(), fleet, years.min(), years.max(), years.nunique(), own["count"].sum())
        for name, table in samples.items()
        for fleet, own in table.groupby("fleet")
        for years in [own["year"]]
    ]
    return pd.DataFrame(rows, columns=["Sample", "Fleet", "First", "Last", "Years", "Fish"])
