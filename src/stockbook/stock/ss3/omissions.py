"""The features of a Stock Synthesis model that have no counterpart at all in a SAIGE stock."""

from stockbook.stock.findings import listed
from stockbook.stock.ss3.account import Account, counted
from stockbook.stock.ss3.model_files import Model


def note_structure(model: Model, account: Account) -> None:
    """Add each such feature that the model has to the account."""
    data, control, biology = model.data, model.control, model.control.biology
    entries = {
        f.name: (control.by_length[n], control.by_age[n]) for n, f in enumerate(data.fleets, 1)
    }
    discarding = [name for name, both in entries.items() if any(e.discards for e in both)]
    by_sex = [
        name
        for name, both in entries.items()
        if any(e.by_sex or e.pattern in (44, 45) for e in both)
    ]
    split = {q.log_q for q in control.catchability.values() if q.log_q.blocks > 0}
    varying = dict.fromkeys(
        line.name
        for line in control.lines
        if line.varies and not (line in split and not (line.deviations or line.environment))
    )
    features = [
        (
            discarding,
            f"Discards by {listed(discarding)}. The harvest is the landed catch alone, so fish "
            "that die after release are missing from it and from MSY.",
        ),
        (
            biology.empirical_weights,
            "The weights at age in wtatage.ss. The control file's growth and weight curves stand "
            "in for them: check these, since Stock Synthesis did not use them.",
        ),
        (data.areas > 1, f"The {data.areas} areas and any movement. All fleets fish one stock."),
        (data.seasons > 1, f"The {data.seasons} seasons. Catches are summed within each year."),
        (biology.patterns > 1, f"All but the first of {biology.patterns} growth patterns."),
        (biology.platoons > 1, "The platoons. SAIGE follows the growth of individuals instead."),
        (biology.settlements > 1, f"All but the first of {biology.settlements} settlement times."),
        (biology.hermaphrodite, "Sex change. Each fish keeps the sex that it recruits with."),
        (biology.seasonal, "Seasonal effects on biology."),
        (by_sex, f"The difference between the sexes in the selectivity of {listed(by_sex)}."),
        (varying, f"Changes over time in {listed(varying, 50)}. Base values hold throughout."),
        (control.smoothed_selectivity, "Autoregressive changes in selectivity."),
        *(
            (count, f"{counted(count, f'{kind} record')}.")
            for kind, count in data.other_records.items()
        ),
        (
            control.lambdas.get((10, 0), 1) != 1,
            "The lambda on recruitment deviations, whose penalty now has its full weight.",
        ),
        (
            model.starter.peeled,
            f"The starter file's retrospective peel of {counted(model.starter.peeled, 'year')}.",
        ),
        (
            model.starter.starts_from_par,
            "The .par file from which the starter file starts. Values are the control file's.",
        ),
        (
            model.starter.guessed,
            f"The starter file, which the folder lacks. {model.starter.data_file} and "
            f"{model.starter.control_file} were taken to be the model, with every phase run.",
        ),
        (True, "The forecast file. Set [targets] yourself: Stockbook's defaults are in force."),
    ]
    account.left_out += [text for present, text in features if present]
    account.changed.append(
        "In SAIGE, fishing, surveys and spawning all happen at mid-year, whatever their month was "
        f"(spawning: month {data.spawning_month:g}). Length at age and R0 were moved to mid-year, "
        "and R0 from thousands to fish."
    )
