"""What stays the same throughout a fit: the cohorts' paths, and what each observation sums.

Cells are years by population ages, flattened. Mortality has extra rows on top, for the years in
which the initial cohorts were fished before there is any catch at age.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from stockbook.arrays import Floats, Integers
from stockbook.cohorts.catch_data import CatchData
from stockbook.cohorts.schedules import listed_cells
from stockbook.errors import InputError, Problem, setting_error
from stockbook.words import spans


@dataclass(frozen=True, eq=False)
class Design:
    """log N = ``recruitment`` @ log R [``cohort``] − ``paths`` @ Z − ``decay``, for every cell.

    ``recruitment`` maps the estimated log recruitments, those of ``estimated_years``, to one for
    every cohort. ``sums`` maps the cells' catches in numbers to the ``observations``, which have
    columns year, age (blank for a gross catch, in kilograms) and observed (a logarithm).
    """

    years: range
    ages: range
    lead: int
    effort: Floats
    cohort: Integers
    paths: sparse.csr_array
    decay: Floats
    recruitment: Floats
    estimated_years: list[int]
    sums: sparse.csr_array
    observations: pd.DataFrame
    notes: dict[str, str]


def design_of(data: CatchData, effort: pd.Series) -> Design:
    settings, notes = data.settings.paloheimo, dict[str, str]()
    years, ages = _years(data, effort, notes), data.population_ages
    lead = len(data.ages) - 1 if settings.initial_cohorts is None else settings.initial_cohorts
    if lead >= len(data.ages):
        cause = f"Only {len(data.ages) - 1} cohorts above the youngest age are fitted."
        raise setting_error("catch_at_age.paloheimo.initial_cohorts", cause, "Reduce it.")
    fished = effort.reindex(range(years[0] - lead, years[-1] + 1))
    if fished.isna().any():
        notes["early_effort_filled"] = (
            f"Effort is not known for {spans(fished.index[fished.isna()])}, and is taken as that "
            "of the next year known. The recruitments before the catch at age begins depend on it."
        )
    cohort, paths, steps = _paths(len(years), len(ages), lead, settings.initial_total_mortality)
    sums, observations = _observations(data, years, notes)

    aged = observations.dropna(subset="age")
    seen = (aged["year"] - aged["age"] + ages[0]).clip(lower=years[0] - lead).astype(int)
    cohorts = range(years[0] - lead, years[-1] + 1)
    estimated = sorted(set(seen)) if settings.recruitment == "annual" else []
    recruitment = np.full((len(cohorts), len(estimated) or 1), 1 / (len(estimated) or 1))
    if estimated:
        recruitment[np.subtract(estimated, cohorts[0])] = np.eye(len(estimated))
        if unseen := sorted(set(cohorts) - set(estimated)):
            notes["recruitment_assumed"] = (
                f"The recruits of {spans(unseen)} are in no catch at age, and are set to the "
                "geometric mean. Their intervals, and those of biomass, are too narrow."
            )
    return Design(
        years=years,
        ages=ages,
        lead=lead,
        effort=fished.bfill().to_numpy(float),
        cohort=cohort,
        paths=paths,
        decay=steps * (settings.initial_total_mortality or 0.0),
        recruitment=recruitment,
        estimated_years=estimated,
        sums=sums,
        observations=observations,
        notes=notes,
    )


def _years(data: CatchData, effort: pd.Series, notes: dict[str, str]) -> range:
    """From the first year with catch at age and effort, to the last with any catch and effort."""
    sampled = [y for y, row in zip(data.years, data.numbers, strict=True) if (row > 0).any()]
    usable = [year for year in sampled if year in effort.index]
    if len(usable) < 2:
        cause = "Fewer than two years have both catch at age and effort."
        raise InputError(Problem(cause, "Add years of either.", file="effort.csv"))
    last = usable[-1]
    while last + 1 in effort.index and data.harvest.get(last + 1, 0) > 0:
        last += 1
    years = range(usable[0], last + 1)
    if missing := [year for year in years if year not in effort.index]:
        raise InputError(
            Problem(
                f"There is no effort for {spans(missing)}, so no cohort can be followed through.",
                "Add it, set first_year after the gap, or use the vpa model.",
                file="effort.csv",
            )
        )
    if outside := [year for year in sampled if year not in years]:
        notes["years_without_effort"] = (
            f"The catch at age of {spans(outside)} is left out, for want of effort."
        )
    return years


def _paths(
    n_years: int, n_ages: int, lead: int, fixed_decay: float | None
) -> tuple[Integers, sparse.csr_array, Floats]:
    """Each cell's cohort, the mortality cells that it passed through, and its extra steps of age.

    A cohort older than the initial ones is the oldest of those in the first year, taken on through
    further ages within that year.
    """
    cohort, steps = np.zeros(n_years * n_ages, np.int64), np.zeros(n_years * n_ages)
    rows, columns = [], []
    for cell, (year, age) in enumerate(np.ndindex(n_years, n_ages)):
        extra = max(age - year - lead, 0)
        cohort[cell], steps[cell] = lead + year - age + extra, extra
        path = [(cohort[cell] + a, a) for a in range(min(age, lead) if extra else age)]
        if extra:
            path += [(lead, a) for a in range(lead, lead + extra) if fixed_decay is None]
            path += [(lead + y, lead + extra + y) for y in range(year)]
        rows += [cell] * len(path)
        columns += [y * n_ages + a for y, a in path]
    shape = (n_years * n_ages, (lead + n_years) * n_ages)
    return cohort, sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape), steps


def _observations(
    data: CatchData, years: range, notes: dict[str, str]
) -> tuple[sparse.csr_array, pd.DataFrame]:
    ages = data.population_ages
    numbers = pd.DataFrame(data.numbers, data.years).reindex(years).to_numpy()
    weights = data.weights(years, ages)
    unsampled = ~(numbers > 0).any(axis=1)
    sums = sparse.lil_array((numbers.size, len(years) * len(ages)))
    rows: list[tuple[int, float, float]] = []
    for y, year in enumerate(years):
        start, stop = y * len(ages), (y + 1) * len(ages)
        for a in np.flatnonzero(numbers[y] > 0):
            pooled = data.plus_group and a == len(data.ages) - 1
            sums[len(rows), start + a : stop if pooled else start + a + 1] = 1.0
            rows.append((year, ages[a], np.log(numbers[y, a])))
        if unsampled[y] and data.harvest.get(year, 0) > 0:
            sums[len(rows), start:stop] = weights[y]
            rows.append((year, np.nan, np.log(1000 * data.harvest[year])))

    if (zeros := numbers == 0).any():
        notes["zero_catches"] = (
            f"Zeros have no logarithm and are left out ({listed_cells(zeros, years, ages)}). "
            "That overstates sparse ages: narrow catch_at_age.youngest_age and oldest_age."
        )
    if (gaps := np.isnan(numbers) & ~unsampled[:, None]).any():
        notes["catch_gaps"] = f"The catch is not known at {listed_cells(gaps, years, ages)}."
    fitted = {row[0] for row in rows}
    if blank := [year for year in years if year not in fitted]:
        notes["years_without_catch"] = f"Only effort is known for {spans(blank)}."
    return sums.tocsr()[: len(rows)], pd.DataFrame(rows, columns=["year", "age", "observed"])
