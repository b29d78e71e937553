"""Forward selection of a catch-rate model's terms (Hoyle et al. 2000, section 6.1.1)."""

from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from stockbook.catch_rates.design import term_keys
from stockbook.catch_rates.model import CatchModel
from stockbook.catch_rates.standardisation import standardise
from stockbook.reading.formula import Term, parse_formula, term_label


class Selection(NamedTuple):
    """The formula chosen; and term, coefficients, adjusted_r2, gain and chosen for each step."""

    formula: str
    steps: pd.DataFrame


def forward_selection(
    records: pd.DataFrame,
    formula: str,
    family: str = "quasipoisson",
    *,
    threshold: float = 0.05,
    **options: Any,
) -> Selection:
    """Starting from year, add the best term while it raises adjusted R² by ``threshold`` of itself.

    R² is the share of deviance explained, on the records that the whole formula can use. An
    interaction waits for its main effects. Offsets stay, and so do the terms of a year × zone
    index. ``options`` are those of ``standardise``.
    """
    result = standardise(records, formula, family, **options)
    full, strata = result._model, result._strata
    terms = full.catch.design.terms
    keys = {term: term_keys(term, full.catch.design.variables) for term in terms}

    def fitted(chosen: list[Term]) -> CatchModel:
        wanted = [term for term in terms if term in chosen]
        return full.with_terms(wanted, [term for term in terms if term not in chosen])

    def mean_deviance(model: CatchModel) -> float:
        deviance = model.catch.deviance / max(full.catch.dispersion, 1e-300)
        df = model.catch.residual_df
        if model.presence is not None:
            deviance, df = deviance + model.presence.deviance, df + model.presence.residual_df
        return deviance / df

    null = mean_deviance(fitted([]))

    def score(chosen: list[Term]) -> tuple[float, int]:
        model = fitted(chosen)
        return 1 - mean_deviance(model) / null, model.catch.rank

    chosen = [term for term in terms if keys[term] <= {strata.year, strata.zone}]
    best, rank = score(chosen)
    steps = [(" + ".join(map(term_label, chosen)), rank, best, 0.0, True)]
    while waiting := [term for term in terms if term not in chosen]:
        ready = [term for term in waiting if not any(keys[other] < keys[term] for other in waiting)]
        scores = {term: score([*chosen, term]) for term in ready}
        term = max(scores, key=lambda term: scores[term][0])
        r2, rank = scores[term]
        gain = (r2 - best) / max(abs(best), 1e-9)
        steps.append((term_label(term), rank, r2, gain, gain >= threshold))
        if gain < threshold:
            break
        chosen, best = [*chosen, term], r2
    selected = replace(parse_formula(result.formula), terms=tuple(chosen))
    columns = ["term", "coefficients", "adjusted_r2", "gain", "chosen"]
    return Selection(str(selected), pd.DataFrame(steps, columns=columns))
