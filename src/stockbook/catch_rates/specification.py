"""A formula and a family, checked against each other and evaluated on the records."""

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
    numbers,
    read_formula,
    refusal,
    variable,
)
from stockbook.stock.formula import Expression, Formula, Term
from stockbook.stock.sections.catch_rates import Family

_ROOTS = {"sqrt": 2, "cbrt": 3}
# The transformations of the catch that each family undoes.
_UNDONE = {"quasipoisson": ("sqrt", "cbrt"), "lognormal": ("log",), "cube_root_normal": ("cbrt",)}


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


def _response(formula: Formula, family: str) -> tuple[Expression, int]:
    response = formula.response
    assert response is not None
    if response.kind in _UNDONE.get(family, ()):
        return response.arguments[0], _ROOTS.get(response.kind, 1)
    if response.kind in (*_ROOTS, "log", "log1p"):
        cause = f"The {family} family cannot turn {response.text} back into a catch."
        raise refusal(cause, "Give the catch itself; quasipoisson also takes sqrt() or cbrt().")
    return response, 1


def _year_first(terms: tuple[Term, ...], variables: Variables, year: str) -> tuple[Term, ...]:
    for term in terms:
        parts = [variables[part] for part in term]
        # Beside an interaction of factors, the main effect changes the coding but not the fit.
        if year in term_keys(term, variables) and all(isinstance(p, Factor) for p in parts):
            main = next((part,) for part in term if term_keys((part,), variables) == {year})
            return (main, *(other for other in terms if other != main))
    raise refusal(f"The formula has no term for '{year}'.", f"Add {year} to its right-hand side.")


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
        records = records.assign(zero_catch=catch == 0)
        dispersion_terms = read_formula(dispersion, records, response=False).terms
    factors = {*FACTORS, year, zone or year}
    terms = (*formula.terms, *(presence_terms or ()), *(dispersion_terms or ()))
    parts = dict.fromkeys(part for term in terms for part in term)
    variables = {part: variable(part, records, factors) for part in parts}
    formula = replace(formula, terms=_year_first(formula.terms, variables, year))
    offset = sum((numbers(part, records) for part in formula.offsets), np.zeros(len(records)))
    return Specification(
        formula, response.text, root, catch, offset, variables, presence_terms, dispersion_terms
    )
