"""What the integrated model cannot hold, by name."""

from collections.abc import Iterator

import numpy as np

from stockbook.errors import InputError, Problem
from stockbook.exchange.ss3.control_biology import CESSATION, RICHARDS
from stockbook.exchange.ss3.control_file import ALPHA_AND_BETA
from stockbook.exchange.ss3.data_file import PREDATOR
from stockbook.exchange.ss3.model_files import Model
from stockbook.reading import limits
from stockbook.words import briefly

_REMEDY = "Remove that, or import an approximation with --model saige."


def refusal(features: list[str], file: str) -> InputError:
    return InputError(
        Problem(f"The integrated model cannot hold {feature}.", _REMEDY, file)
        for feature in dict.fromkeys(features)
    )


def _in_the_data(model: Model) -> Iterator[tuple[object, str]]:
    data = model.data
    yield data.seasons > 1, f"seasons ({data.seasons})"
    yield data.season_months.sum() < 11.9, "seasons that stand for years"
    yield data.areas > 1, f"areas ({data.areas})"
    yield len(data.tags.releases), "tags"
    yield data.size_samples, "generalised size data"
    yield len(data.stock_compositions), "compositions by morph"
    predators = [fleet.name for fleet in data.fleets if fleet.kind == PREDATOR]
    yield predators, f"predators ({briefly(predators)})" if predators else ""
    yield 2 in data.dispersions.values(), "the Tweedie likelihood"
    yield (
        (data.age_edges % 1).any() or (np.diff(data.age_edges) <= 0).any(),
        "age bins that are not rising whole ages",
    )
    yield data.last_year - data.first_year >= limits.YEARS, f"over {limits.YEARS:,} years"
    yield not 2 <= data.oldest_age <= limits.AGE, f"an oldest age of {data.oldest_age}"


def _in_the_control(model: Model) -> Iterator[tuple[object, str]]:
    control, biology = model.control, model.control.biology
    yield biology.patterns > 1, f"morphs ({biology.patterns} growth patterns)"
    yield len(biology.platoon_shares) > 1, f"platoons ({len(biology.platoon_shares)})"
    yield biology.settlement_times > 1, "several times of settlement"
    yield (biology.settlements[:, 3] > 1).any(), "settlement after age 1"
    yield biology.sex_change, "sex change"
    yield biology.seasonal, "seasonal effects on biology"
    yield (
        control.recruitment.kind in (1, ALPHA_AND_BETA),
        f"stock–recruitment option {control.recruitment.kind}",
    )
    yield control.recruitment.cycles, "recruitment cycles"
    yield control.fishing.method > 4, f"fishing mortality method {control.fishing.method}"
    yield any(line.environment < 0 for line in control.lines), "parameters that depend on density"
    growing = any(line.varies for sex in biology.sexes for line in sex.growth)
    dying = any(line.varies for sex in biology.sexes for line in sex.mortality)
    sized = biology.mortality_type == 5 or (dying and biology.mortality_type in (2, 6))
    yield growing and sized, "natural mortality that follows changes in growth"
    cohorts = biology.cohort_growth[0].varies
    yield cohorts and biology.growth_type == RICHARDS, "growth by cohort with Richards's curve"
    yield (growing or cohorts) and biology.growth_type == CESSATION, "changes in growth cessation"


def require_in_scope(model: Model) -> None:
    files = model.starter.data_file, model.starter.control_file
    problems = [
        problem
        for file, found in zip(files, (_in_the_data(model), _in_the_control(model)), strict=True)
        for problem in refusal([name for present, name in found if present], file).problems
    ]
    if model.control.biology.empirical_weights and model.weights is None:
        problems.append(
            Problem("It needs wtatage.ss, which is not in the folder.", "Add it.", files[1])
        )
    if problems:
        raise InputError(problems)
