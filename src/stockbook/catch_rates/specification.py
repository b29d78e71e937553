"""A formula and a family, checked against each other and evaluated on the records."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.catch_rates.design import term_keys
from stockbook.catch_rates.variables import (
    FACTORS,
    Factor,
    Variables,
    named_as_code,
    numbers,
    read_formula,
    refusal,
    variable,
)
from stockbook.reading.formula import Expression, Formula, Term
from stockbook.stock.sections.catch_rates import Family
from stockbook.words import briefly

_ROOTS = {"sqrt": 2, "cbrt": 3}
_POWERS = {"0.5": "sqrt", ".5": "sqrt", "1 / 2": "sqrt", "1 / 3": "cbrt"}
# The transformations of the catch that each family undoes.
_UNDONE = {"quasipoisson": ("sqrt", "cbrt"), "lognormal": ("log",), "cube_root_normal": ("cbrt",)}
_OFTEN_CODES = re.compile(
    r"(^|_)(area|block|cell|square|rect|division|subarea|ground|district|state|fleet|gear|method|"
    r"type|class|category|target|metier|quarter|season|observer|trip|no|nr)(_|$)",
    re.IGNORECASE,
)
_MEASURES = re.compile(
    r"depth|hour|minute|duration|effort|length|mesh|hook|pot|trap|power|tonnage|temp|swept|dist",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Specification:
    """``formula`` has the year's main effect first. ``catch`` is the untransformed response."""

    formula: Formula
    response: str
    root: int
    catch: Floats
    offset: Floats
    variables: Variables
    presence: tuple[Term, ...] | None
    dispersion: tuple[Term, ...] | None
    notes: tuple[str, ...]


def _bare(expression: Expression) -> Expression:
    """The expression without the brackets or I() around it."""
    return _bare(expression.arguments[0]) if expression.kind == "I" else expression


def _transformed(expression: Expression) -> bool:
    """Whether a response is a power or logarithm of the catch. Its divisor may be anything."""
    kind, arguments = expression.kind, expression.arguments
    if kind in ("I", "/"):
        return _transformed(arguments[0])
    if kind in ("+", "-", "*"):
        return all(_transformed(part) for part in arguments if part.columns)
    return kind in (*_ROOTS, "log", "log1p", "^")


def _response(formula: Formula, family: str) -> tuple[Expression, int]:
    """The catch, and the root of it that is modelled."""
    assert formula.response is not None
    response = _bare(formula.response)
    kind, root = response.kind, 1
    if kind == "^":
        kind = _POWERS.get(_bare(response.arguments[1]).text, kind)
    if kind in _UNDONE.get(family, ()):
        response, root = _bare(response.arguments[0]), _ROOTS.get(kind, 1)
    if not response.columns:
        raise refusal("The response uses no column.", "Put the catch before the ~.")
    if _transformed(response):
        cause = f"The {family} family cannot turn {formula.response.text} back into a catch."
        raise refusal(cause, "Give the catch itself; quasipoisson also takes sqrt() or cbrt().")
    return response, root


def _like_codes(column: pd.Series) -> bool:
    """Whether whole numbers look like labels: by their name, or as a few that keep recurring."""
    values, name = column.dropna().unique(), str(column.name)
    if len(values) < 3 or (values % 1).any() or values.min() < 0 or _MEASURES.search(name):
        return False
    recurring = column.count() >= 3 * len(values)
    long = values.min() >= 100 and len({len(f"{value:.0f}") for value in values}) == 1
    return recurring and bool(_OFTEN_CODES.search(name) or long or len(values) <= 12)


def _readings(records: pd.DataFrame, variables: Variables, factors: set[str]) -> Iterator[str]:
    """How the columns that stand bare in a formula were read, where it might be either way."""
    slopes = []
    for part, values in variables.items():
        if part.kind != "column" or part.column in factors:
            continue
        column, name = records[part.column].infer_objects(), part.text
        if not isinstance(values, Factor):
            slopes.append(name)
            if _like_codes(column):
                yield (
                    f"{name} is fitted as one slope, but its {column.nunique():,} whole numbers "
                    f"look like codes. If they are, the index is wrong: write factor({name}). If "
                    f"they measure something, write I({name})."
                )
        elif named_as_code(column):
            yield (
                f"{name} is taken for a code, and so a factor with {len(values.levels):,} levels. "
                f"Write factor({name}) to confirm it, or I({name}) for a slope."
            )
        elif values.levels.dtype.kind == "O":
            numeric = values.levels.astype(str).str.fullmatch(r"-?((0|[1-9]\d*)(\.\d*)?|\.\d+)")
            if numeric.mean() > 0.5:
                yield (
                    f"{name} is text, and so a factor with {len(numeric):,} levels, though "
                    f"most are numbers. Correct its values, or write factor({name})."
                )
    if slopes:
        yield f"Fitted as slopes, and not as factors: {briefly(slopes)}."


def _doubts(
    response: Expression,
    variables: Variables,
    presence: tuple[Term, ...] | None,
    year: str,
) -> Iterator[str]:
    """Whatever is allowed, but would give another index than the writer is likely to expect."""
    if response.kind == "+" and not all(part.columns for part in response.arguments):
        yield (
            f"The index follows {response.text}, and the constant flattens its trend. The "
            "quasipoisson and two_part families take zero catches as they are."
        )
    if presence is not None and not any(year in term_keys(t, variables) for t in presence):
        yield f"The presence model has no {year}, so the index misses any trend in zero catches."


def _year_first(terms: tuple[Term, ...], variables: Variables, year: str) -> tuple[Term, ...]:
    for term in terms:
        parts = [variables[part] for part in term]
        # Beside an interaction of factors, the main effect changes the coding but not the fit.
        if year in term_keys(term, variables) and all(isinstance(p, Factor) for p in parts):
            main = next((part,) for part in term if term_keys((part,), variables) == {year})
            return (main, *(other for other in terms if other != main))
    remedy = f"Add {year} to its right-hand side or, in Python, name the years' column with year=."
    raise refusal(f"The formula has no term for '{year}'.", remedy)


def specify(
    records: pd.DataFrame,
    text: str,
    family: str,
    year: str,
    zone: str | None,
    presence: str | None,
    dispersion: str | None,
) -> Specification:
    if family not in get_args(Family):
        raise refusal(f"There is no family '{family}'.", f"Use: {', '.join(get_args(Family))}.")
    for name, given, owner in (
        ("presence", presence, "two_part"),
        ("dispersion", dispersion, "cube_root_normal"),
    ):
        if given is not None and family != owner:
            raise refusal(f"Only the {owner} family has a {name} model.", f"Remove {name}.")
    formula = read_formula(text, records)
    if family == "cube_root_normal" and formula.offsets:
        cause = "An offset has no meaning on the cube-root scale."
        raise refusal(cause, "Make effort a term, such as cbrt(hours).")
    response, root = _response(formula, family)
    catch = numbers(response, records)
    if (catch < 0).any():
        row = records.index[int(np.argmax(catch < 0))]
        raise refusal("A catch is negative.", "Correct it or blank it.", response.column, row)

    presence_terms = dispersion_terms = None
    if family == "two_part":
        own = formula if presence is None else read_formula(presence, records, response=False)
        # Effort raises the chance of a catch, but not in proportion: it gets a coefficient.
        presence_terms = (*own.terms, *((offset,) for offset in own.offsets))
    if dispersion is not None:
        if "zero_catch" in records and (records["zero_catch"] != (catch == 0)).any():
            cause = "The dispersion model makes a variable of this name, which would replace it."
            raise refusal(cause, "Rename the column.", "zero_catch")
        records = records.assign(zero_catch=catch == 0)
        dispersion_terms = read_formula(dispersion, records, response=False).terms
    factors = {*FACTORS, year, zone or year}
    terms = (*formula.terms, *(presence_terms or ()), *(dispersion_terms or ()))
    parts = dict.fromkeys(part for term in terms for part in term)
    variables = {part: variable(part, records, factors) for part in parts}
    formula = replace(formula, terms=_year_first(formula.terms, variables, year))
    offset = sum((numbers(part, records) for part in formula.offsets), np.zeros(len(records)))
    notes = (
        *_doubts(response, variables, presence_terms, year),
        *_readings(records, variables, factors),
    )
    models = (presence_terms, dispersion_terms)
    return Specification(formula, response.text, root, catch, offset, variables, *models, notes)
