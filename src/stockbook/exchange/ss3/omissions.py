"""The features of a Stock Synthesis model that have no counterpart at all in a SAIGE stock."""

from stockbook.errors import InputError, Problem
from stockbook.exchange.ss3.account import Account, counted
from stockbook.exchange.ss3.model_files import Model
from stockbook.reading import limits
from stockbook.words import briefly

_PROFILED = -9999  # as a phase
_CATCH, _DEVIATIONS = 8, 10  # SS3's codes among the lambdas


def refuse_what_cannot_be_held(model: Model) -> None:
    """Stop at a model that Stock Synthesis runs, but to which no stock folder comes near."""
    data, months = model.data, model.data.season_months.sum()
    faults = [
        (
            months < 11.9,
            f"The seasons add up to {months:g} months, so each of its years is a season.",
            "SAIGE steps by whole years. Rewrite the model in real years and ages.",
        ),
        (
            not 0 < data.last_year - data.first_year < limits.YEARS,
            f"It runs from {data.first_year} to {data.last_year}.",
            f"SAIGE needs from 2 to {limits.YEARS:,} years.",
        ),
        (
            data.oldest_age > limits.AGE,
            f"Its oldest age is {data.oldest_age}.",
            f"Start the plus group at {limits.AGE} or less.",
        ),
    ]
    file = model.starter.data_file
    if problems := [Problem(cause, remedy, file) for found, cause, remedy in faults if found]:
        raise InputError(problems)


def _other_records(model: Model) -> list[tuple[object, str]]:
    data = model.data
    counts = {
        "discard": len(data.discards),
        "mean body size": len(data.body_sizes),
        "mean size at age": len(data.sizes_at_age),
        "environmental": len(data.environment),
        "generalised size composition": sum(len(each.samples) for each in data.size_samples),
        "tag release": len(data.tags.releases),
        "tag recapture": len(data.tags.recaptures),
        "stock composition": len(data.stock_compositions),
    }
    return [(count, f"{counted(count, f'{kind} record')}.") for kind, count in counts.items()]


def _population(model: Model) -> list[tuple[object, str]]:
    data, biology = model.data, model.control.biology
    times = biology.settlement_times
    return [
        (data.areas > 1, f"The {data.areas} areas and any movement. All fleets fish one stock."),
        (data.seasons > 1, f"The {data.seasons} seasons. Catches are summed within each year."),
        (biology.patterns > 1, f"All but the first of {biology.patterns} growth patterns."),
        (
            len(biology.platoon_shares) > 1,
            "The platoons. SAIGE follows the growth of individuals instead.",
        ),
        (times > 1, f"All but the first of {times} settlement times."),
        (biology.sex_change, "Sex change. Each fish keeps the sex that it recruits with."),
        (
            biology.sex_change and biology.male_spawning_share,
            "The males' part in spawning biomass. SAIGE counts females alone.",
        ),
        (biology.seasonal, "Seasonal effects on biology."),
    ]


def _fleets(model: Model) -> list[tuple[object, str]]:
    control, fishing = model.control, model.control.fishing
    entries = {
        fleet.name: (control.by_length[number], control.by_age[number])
        for number, fleet in enumerate(model.data.fleets, 1)
    }
    discarding = [name for name, both in entries.items() if any(e.discards for e in both)]
    by_sex = [
        name
        for name, both in entries.items()
        if model.data.sexes == 2 and any(e.by_sex or e.pattern in (44, 45) for e in both)
    ]
    return [
        (
            discarding,
            f"Discards by {briefly(discarding, 50)}. The harvest is the landed catch alone, so "
            "fish that die after release are missing from it and from MSY.",
        ),
        (
            by_sex,
            f"The difference between the sexes in the selectivity of {briefly(by_sex, 50)}.",
        ),
        (control.smoothing, "Autoregressive changes in selectivity."),
        (
            fishing.ballpark_year > 0,
            f"The ballpark fishing mortality for {fishing.ballpark_year}.",
        ),
        (len(fishing.details), "The fishing mortalities given for particular fleets and years."),
        (
            any(kind == _CATCH and value != 1 for (kind, _), value in control.lambdas.items()),
            "The lambdas on catches: SAIGE takes every catch as exact.",
        ),
    ]


def _run(model: Model) -> list[tuple[object, str]]:
    control, starter = model.control, model.starter
    split = {q.log_q for q in control.catchability.values() if q.log_q.blocks > 0}
    varying = dict.fromkeys(
        line.name
        for line in control.lines
        if line.varies and not (line in split and not (line.deviations or line.environment))
    )
    profiled = dict.fromkeys(line.name for line in control.lines if line.phase == _PROFILED)
    return [
        (varying, f"Changes over time in {briefly(varying, 50)}. Base values hold throughout."),
        (
            control.lambdas.get((_DEVIATIONS, 0), 1) != 1,
            "The lambda on recruitment deviations, whose penalty has its full weight here.",
        ),
        (profiled, f"The values in profilevalues.ss, for {briefly(profiled)}."),
        (
            starter.peeled,
            f"The starter file's retrospective peel of {counted(starter.peeled, 'year')}.",
        ),
        (
            starter.starts_from_par,
            "The .par file from which the starter file starts. Values are the control file's, "
            "even those of fixed parameters.",
        ),
        (
            starter.guessed,
            f"The starter file, which the folder lacks. {starter.data_file} and "
            f"{starter.control_file} were taken to be the model, with every phase run.",
        ),
        (True, "The forecast file. Set [targets] yourself: Stockbook's defaults are in force."),
    ]


def note_structure(model: Model, account: Account) -> None:
    """Add each such feature that the model has to the account."""
    for features in (_fleets, _population, _other_records, _run):
        account.left_out += [text for present, text in features(model) if present]
    account.changed.append(
        "In SAIGE, fishing, surveys and spawning all happen at mid-year, whatever their month was "
        f"(spawning: month {model.data.spawning_month:g}). Length at age and R0 were moved to "
        "mid-year, and R0 from thousands to fish."
    )
