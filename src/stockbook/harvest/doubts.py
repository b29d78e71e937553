"""What must hold of a reconstruction as a whole: each catch counted, and counted once."""

import pandas as pd

from stockbook.errors import InputError, Problem, setting_problem
from stockbook.harvest import overlaps
from stockbook.stock.sections.reconstruction import LOGBOOKS, Reconstruction


def gear_problems(plan: Reconstruction, logbooks: pd.DataFrame) -> list[Problem]:
    """Each gear's catch must go to a series, or be listed as unused."""
    takers = {name: s.gears for name, s in plan.series.items() if LOGBOOKS in s.sources}
    problems = []
    for gear, row in logbooks[logbooks["tonnes"] > 0].groupby("gear")["row"].min().items():
        taken = any(plan.takes(series, str(gear)) for series in plan.series.values())
        which = f"the gear '{gear}'" if gear else "rows without a gear"
        if takers and not taken and gear not in plan.unused:
            remedy = "Correct it, add it to a series' gears, or list it in reconstruction.unused."
            cause = f"No harvest series takes the catch of {which}."
            problems.append(Problem(cause, remedy, "logbooks.csv", int(row), "gear"))
    for name, gears in takers.items():
        for gear in sorted(set(gears or ()) - set(logbooks["gear"])):
            cause, key = f"No logbook row has '{gear}'.", f"reconstruction.series.{name}.gears"
            problems.append(setting_problem(key, cause, "Correct it."))
    return problems


def _part_years(source: str, months: pd.Series, taken: pd.DataFrame) -> list[str]:
    """Notes of a source's first and last years, if they have fewer ``months`` than most."""
    ends = months.iloc[[0, -1]] if len(months) > 1 else months
    what = "The logbooks" if source == LOGBOOKS else f"The records of '{source}'"
    return [
        f"{what} cover {count} months of {year}, against {months.median():g} in most years, "
        "so its harvest may be incomplete. Consider setting the year aside."
        for year, count in ends.items()
        if 0 < count < 0.8 * months.median() and year in {*taken["year"][taken["source"] == source]}
    ]


def doubts(
    plan: Reconstruction,
    records: pd.DataFrame,
    logbooks: pd.DataFrame | None,
    every: pd.DataFrame,
    years: range,
) -> list[str]:
    """Refuse a catch that is counted twice; note one that may be, and a part year.

    ``every`` has a row for each ``overlaps.Taken``, those beyond the ``years`` included.
    """
    taken = every[every["year"].isin(years)]
    used = pd.MultiIndex.from_frame(records[["source", "year"]]).isin(
        list(zip(every["source"], every["year"], strict=True))
    )
    found = [*overlaps.within_sources(plan, records[used])]
    found += overlaps.shared_sources(plan, every, logbooks)
    if not any(isinstance(each, Problem) for each in found):
        found += overlaps.between_series(plan, taken)
    if problems := [each for each in found if isinstance(each, Problem)]:
        raise InputError(problems)
    months = {str(s): r.groupby("year")["month"].nunique() for s, r in records.groupby("source")}
    months |= {} if logbooks is None else {LOGBOOKS: logbooks.groupby("year")["months"].max()}
    return [
        *(note for source in months for note in _part_years(source, months[source], taken)),
        *map(str, found),
    ]
