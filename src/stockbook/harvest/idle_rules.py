"""Settings of a reconstruction that match no record, and so do nothing."""

from collections.abc import Iterator, Mapping

import pandas as pd

from stockbook.harvest.sources import by_period
from stockbook.reading.findings import quoted
from stockbook.reading.matching import label_key
from stockbook.stock.sections.reconstruction import (
    LOGBOOKS,
    Reconstruction,
    Series,
    Source,
    is_count,
)

# The keys that only one way of filling years reads.
_HINDCAST_KEYS = {
    "proxy": ("proxy", "power_increase", "power_until"),
    "growth": ("growth_rate", "growth_until"),
}


def _note(key: str, label: object) -> str:
    return f"In reconstruction.{key}, {quoted(label)} matches no record."


def _periods(key: str, value: object, years: pd.Series) -> Iterator[str]:
    if isinstance(value, Mapping):
        used = set(by_period({start: start for start in value}, years))
        yield from (_note(key, start) for start in value if start not in used)


def _of_source(name: str, rules: Source, rows: pd.DataFrame) -> Iterator[str]:
    key, counted = f"sources.{name}", rows["year"][rows["unit"].map(is_count).astype(bool)]
    forms = {label_key(form) for form in rows["form"].dropna()}
    yield from (_note(f"{key}.forms", form) for form in rules.forms if label_key(form) not in forms)
    yield from _periods(f"{key}.share", rules.share, rows["year"])
    if rules.mean_weight and counted.empty:
        yield f"reconstruction.{key}.mean_weight matches no record: none is a number of fish."
    else:
        yield from _periods(f"{key}.mean_weight", rules.mean_weight, counted)


def _of_series(name: str, series: Series, taken: pd.DataFrame, years: range) -> Iterator[str]:
    key = f"reconstruction.series.{name}"
    for source in dict.fromkeys(series.sources):
        if source not in {*taken["source"]}:
            yield f"In {key}.sources, {quoted(source)} gives no year of the harvest."
    for year in series.same_as:
        if year not in years:
            yield f"In {key}.same_as, {year} matches no year of the harvest."
    for kind, names in _HINDCAST_KEYS.items():
        for setting in names if series.hindcast != kind else ():
            if getattr(series, setting):
                yield f'{key}.{setting} does nothing without hindcast = "{kind}".'
    if series.ratio_of and series.hindcast:
        yield f"{key}.hindcast does nothing, because ratio_of fills the years."


def idle_rules(
    plan: Reconstruction,
    records: pd.DataFrame,
    logbooks: pd.DataFrame | None,
    taken: pd.DataFrame,
    years: range,
) -> Iterator[str]:
    """A note for each label, period and rule of the plan that nothing in the records meets."""
    species, sources = {*records["species"]}, {*records["source"], LOGBOOKS}
    gears = set() if logbooks is None else {*logbooks["gear"]}
    named = {
        "species": ([plan.species] if plan.species and not plan.groups else [], species),
        "groups": (plan.groups, species),
        **{f"groups.{group}": (members, species) for group, members in plan.groups.items()},
        "unused": (plan.unused, species | sources | gears),
        "distinct": (plan.distinct, sources | {*plan.series}),
    }
    for key, (labels, found) in named.items():
        yield from (_note(key, label) for label in labels if label not in found)
    for name, rules in plan.sources.items():
        rows = records[records["source"] == name]
        if name == LOGBOOKS and logbooks is not None:
            rows = logbooks.assign(unit="t", form=None)
        yield from _of_source(name, rules, rows)
    for name, series in plan.series.items():
        yield from _of_series(name, series, taken[taken["series"] == name], years)
