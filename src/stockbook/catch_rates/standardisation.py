"""Standardising catch rates: from records and a formula to an index of abundance."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stockbook.arrays import Flags, Integers
from stockbook.catch_rates.aliasing import Aliasing, find_aliasing
from stockbook.catch_rates.design import Design, term_keys
from stockbook.catch_rates.distributions import LARGEST_SHAPE, Binomial
from stockbook.catch_rates.glm import fit_glm
from stockbook.catch_rates.model import CatchModel, comparable, fit_catch, mean_rows
from stockbook.catch_rates.result import Standardisation
from stockbook.catch_rates.screening import Screen
from stockbook.catch_rates.specification import Specification, specify
from stockbook.catch_rates.strata import Strata, indices, too_few_years
from stockbook.catch_rates.variables import Factor, factor, in_time_order, refusal, take
from stockbook.reading.formula import term_label
from stockbook.reading.matching import level_label, matching
from stockbook.words import briefly

_THIN_STRATUM = 20


def standardise(
    records: pd.DataFrame,
    formula: str,
    family: str = "quasipoisson",
    *,
    year: str = "year",
    zone: str | None = None,
    areas: Mapping[Any, float] | None = None,
    min_records: int | None = None,
    dispersion: str | None = None,
    presence: str | None = None,
    positive: str = "gamma",
) -> Standardisation:
    """Fit a catch-rate model, and predict each year's catch rate under the same conditions.

    ``formula`` is R's, as in ``"sqrt(catch) ~ year + month + fisher + offset(log(hours))"``.
    ``family`` is quasipoisson, lognormal, gamma, negative_binomial, two_part (with the terms for
    ``presence``, and the family of the ``positive`` catches) or cube_root_normal (with the terms
    for its ``dispersion``). ``year`` names the column of years.

    With ``zone`` (a column) or ``areas`` (each zone's weight; equal by default), the index is the
    weighted mean of year × zone predictions, and those with under ``min_records`` (20) are imputed.
    Without zones, a year with under ``min_records`` (1) has no index.

    Records and years that cannot be used are counted in ``removed`` and named in ``notes``.
    """
    zone = zone or ("zone" if areas is not None else None)
    if positive not in ("gamma", "lognormal"):
        raise refusal(f"Positive catches cannot be '{positive}'.", "Use gamma or lognormal.")
    if not isinstance(records, pd.DataFrame):
        raise refusal("The records are not a pandas data frame.", "Give one, then the formula.")
    if records.empty:
        raise refusal("There are no records.", "Check the table and any filter applied to it.")
    spec = specify(records, formula, family, year, zone, presence, dispersion)
    if zone is not None and not any(
        zone in term_keys(t, spec.variables) for t in spec.formula.terms
    ):
        raise refusal(f"The formula has no term for '{zone}'.", f"Use {year} * {zone}.")

    screen = Screen.of(records.index)
    _remove_incomplete(screen, spec)
    strata, cells = _stratify(records, spec, screen.rows, year, zone, areas, min_records)
    complete = screen.rows
    _remove_zeros(screen, spec, family, strata, cells)
    modelled = spec.catch > 0 if family == "two_part" else np.ones(len(records), bool)
    design, aliasing, linked = _linked_design(screen, spec, modelled, strata, cells)

    rows = screen.rows & modelled
    if design.size <= aliasing.kept.sum():
        cause = f"{design.size} records cannot support {aliasing.kept.sum()} coefficients."
        raise refusal(cause, "Drop a term, or add records.")
    spread = (
        None if spec.dispersion is None else Design(spec.dispersion, design.variables, design.size)
    )
    kind = positive if family == "two_part" else family
    model = fit_catch(
        kind, spec.root, design, aliasing.kept, spec.catch[rows], spec.offset[rows], spread
    )
    if spec.presence is not None:
        caught = (spec.catch[screen.rows] > 0).astype(float)
        chance = Design(spec.presence, take(spec.variables, screen.rows), len(caught))
        model = replace(model, presence=fit_glm(chance, Binomial(), caught))

    found = indices(strata, model.predict(strata.levels, linked), screen.notes)
    years = strata.years[cells // len(strata.zones)]
    return Standardisation(
        formula=str(spec.formula),
        family=family,
        index=found.index,
        strata=found.strata,
        nominal=_nominal(spec, years, complete, found.index["year"]),
        removed=screen.tally.frame(),
        notes=(*_model_notes(model), *spec.notes, *found.notes),
        _model=model,
        _strata=strata,
        _linked=linked,
        _years=pd.Series(years[rows], index=records.index[rows]),
        left_out=tuple(screen.tally.left_out),
    )


def _remove_incomplete(screen: Screen, spec: Specification) -> None:
    known = {spec.response: np.isfinite(spec.catch)}
    known |= {part.text: values.known for part, values in spec.variables.items()}
    known[" + ".join(part.text for part in spec.formula.offsets)] = np.isfinite(spec.offset)
    for name, flags in known.items():
        if count := screen.remove(f"No value for {name}", ~flags):
            screen.notes.append(f"Records left out for want of {name}: {count:,}.")


def _stratify(
    records: pd.DataFrame,
    spec: Specification,
    rows: Flags,
    year: str,
    zone: str | None,
    areas: Mapping[Any, float] | None,
    min_records: int | None,
) -> tuple[Strata, Integers]:
    """The strata, and each record's; an incomplete record is put in the first."""
    by_column = {v.column: v for v in spec.variables.values() if isinstance(v, Factor)}
    years = in_time_order(by_column[year].take(rows))
    zones = by_column[zone].take(rows) if zone else factor(pd.Series(["all"]))
    weights = np.ones(len(zones.levels))
    if areas is not None:
        found = dict(zip(areas, matching(areas, zones.levels), strict=True))
        given = {level: areas[name] for name, levels in found.items() for level in levels}
        odd = [name for name, levels in found.items() if not levels]
        if odd := sorted(map(level_label, [*odd, *zones.levels.difference(list(given))])):
            cause = f"The zones with areas and the zones with records differ in {briefly(odd)}."
            raise refusal(cause, "Give each zone an area, or leave its records out.", zone)
        weights = np.array([given[level] for level in zones.levels], float)
        if not (np.isfinite(weights) & (weights > 0)).all():
            raise refusal("An area is not a positive number.", "Correct it.")
    cells = np.zeros(len(records), np.int64)
    cells[rows] = years.codes * len(zones.levels) + zones.codes
    shape = (len(years.levels), len(zones.levels))
    counts = np.bincount(cells[rows], minlength=shape[0] * shape[1]).reshape(shape)
    catches = np.bincount(cells[rows], spec.catch[rows], counts.size).reshape(shape)
    separate = any({year, zone} <= term_keys(term, spec.variables) for term in spec.formula.terms)
    least = min_records or (_THIN_STRATUM if separate else 1)
    zeros = (counts > 0) & (catches == 0)
    return Strata(
        year, years.levels, zone, zones.levels, weights, counts, zeros, separate, least
    ), cells


def _remove_zeros(
    screen: Screen, spec: Specification, family: str, strata: Strata, cells: Integers
) -> None:
    """Remove the zeros that would send a coefficient to minus infinity, or that have no log."""
    empty = (strata.zeros | (strata.counts == 0)).all(axis=1)
    if screen.remove("In a year with only zero catches", empty[cells // len(strata.zones)]):
        screen.notes.append(f"No index for {briefly(strata.years[empty])}: every catch was zero.")
    if family in ("lognormal", "gamma"):
        if count := screen.remove("Zero catch", spec.catch == 0):
            screen.notes.append(
                f"Zero catches left out, as the {family} family cannot hold them: {count:,}. The "
                "index misses any change in their frequency; the two_part family would not."
            )
    elif family in ("quasipoisson", "negative_binomial") and (spec.catch == 0).any():
        for term in spec.formula.terms:
            factors = [v for part in term if isinstance(v := spec.variables[part], Factor)]
            if len(factors) < len(term):
                continue
            shape = [len(f.levels) for f in factors]
            levels = np.ravel_multi_index([f.codes for f in factors], shape, mode="clip")
            levels = pd.factorize(levels)[0]
            totals = np.bincount(levels, np.where(screen.rows, spec.catch, 0))
            name = term_label(term)
            if count := screen.remove(f"In a level of {name} with only zeros", totals[levels] == 0):
                screen.notes.append(
                    f"Records left out because their level of {name} has only zero catches, and so "
                    f"says nothing of the other effects: {count:,}."
                )


def _linked_design(
    screen: Screen, spec: Specification, modelled: Flags, strata: Strata, cells: Integers
) -> tuple[Design, Aliasing, Flags]:
    """The design of the largest set of strata that can be compared, and that set."""
    while True:
        rows = screen.rows & modelled
        size = int(np.count_nonzero(rows))
        design = Design(
            spec.formula.terms, take(spec.variables, rows), size, spec.formula.intercept
        )
        aliasing = find_aliasing(design.gram(np.ones(size)))
        counts = np.bincount(cells[rows], minlength=strata.counts.size)
        linked = comparable(mean_rows(design, strata.levels), aliasing, counts.astype(float))
        apart = (counts > 0) & ~linked
        if not apart.any():
            return design, aliasing, linked
        if not linked.any():
            raise too_few_years(["Each year lacks a level of a term that interacts with it."])
        names = [
            " ".join(map(level_label, strata.levels[i].values())) for i in np.flatnonzero(apart)
        ]
        screen.remove("Not linked to the other years", apart[cells])
        screen.notes.append(
            f"{briefly(names)} cannot be compared with the rest, and the records were left out: no "
            "fisher or other level links them, or a term that interacts with year lacks a level."
        )


def _model_notes(model: CatchModel) -> list[str]:
    fit, notes = model.catch, []
    if not all(part.converged for part in model.parts.values()):
        notes.append("The model has not converged. Do not use its index.")
    for term in fit.design.terms:
        columns = fit.design.columns_of([term])
        if not len(columns):
            notes.append(f"{term_label(term)} has one level, and so no effect.")
        elif aliased := np.count_nonzero(~fit.kept[columns]):
            notes.append(
                f"Coefficients of {term_label(term)} aliased with earlier terms, and not "
                f"estimated: {aliased} of {len(columns)}."
            )
    if model.family == "negative_binomial":
        if (fit.y % 1).any():
            notes.append("The negative binomial is for counts, but some catches are fractions.")
        if getattr(fit.distribution, "shape", 0) >= LARGEST_SHAPE:
            notes.append("The catches vary no more than Poisson counts: the shape is at its limit.")
    return notes


def _nominal(spec: Specification, years: pd.Index, rows: Flags, wanted: pd.Series) -> pd.DataFrame:
    each = pd.DataFrame(
        {"records": 1, "catch": spec.catch[rows], "effort": np.exp(spec.offset[rows])}
    )
    totals = each.groupby(years[rows]).sum().loc[wanted].rename_axis("year").reset_index()
    rate = totals["catch"] / totals["effort"]
    return totals.assign(index=rate / rate.mean())
