"""From a Stock Synthesis model to the settings and tables of a SAIGE stock."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from stockbook.errors import InputError, Problem
from stockbook.exchange.ss3 import (
    growth,
    life_history,
    maturity,
    recruitment,
    samples,
    series,
    vulnerability,
)
from stockbook.exchange.ss3.account import Account
from stockbook.exchange.ss3.control_biology import Sex
from stockbook.exchange.ss3.data_file import DEPLETION, DataFile
from stockbook.exchange.ss3.empirical import with_curves
from stockbook.exchange.ss3.life_history import Unfished
from stockbook.exchange.ss3.model_files import Model
from stockbook.exchange.ss3.omissions import note_structure, refuse_what_cannot_be_held
from stockbook.exchange.ss3.parameters import Entry, carried
from stockbook.exchange.ss3.priors import note_priors
from stockbook.exchange.ss3.results import published
from stockbook.exchange.ss3.vulnerability import Selection
from stockbook.reading import limits
from stockbook.stock.settings import FORMAT_VERSION
from stockbook.words import briefly

NOTES = "import-notes.md"
_LONG_LIVED = 20
_LATEST_THRESHOLD = 15
_YEAR_SHIFT = 2000
_PRIORS = 11  # SS3's code for them, among the lambdas


@dataclass
class Draft:
    """A stock folder in the making."""

    settings: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    account: Account


def fleet_names(model: Model) -> dict[int, str]:
    """Names that are distinct, and plain enough to end a parameter's name."""
    names: dict[int, str] = {}
    for number, fleet in enumerate(model.data.fleets, 1):
        name = re.sub(r"\W+", "_", fleet.name).strip("_")
        taken = not name or name.casefold() in (other.casefold() for other in names.values())
        names[number] = f"{name or 'fleet'}_{number}" if taken else name
    return names


def _life(model: Model, sexes: list[Sex], draft: Draft) -> Unfished:
    """Adds biology, mortality, growth and recruitment to the draft."""
    data, biology, account = model.data, model.control.biology, draft.account
    sizes = [growth.length_at_age(biology, sex, data) for sex in sexes]
    rates = [
        life_history.mortality_at_age(biology, sex, place, sizes[place])
        for place, sex in enumerate(sexes)
    ]
    sound = all(
        np.isfinite([*s.mean, *s.sd]).all() and s.mean[-1] > max(s.mean[0], 0) for s in sizes
    )
    if not sound or not all(((m > 0) & (m < 20)).all() for m in rates):
        cause = "Its growth or natural mortality is not that of a fish that grows and dies."
        remedy = "Check their starting values, and the method of parameter offsets."
        raise InputError(Problem(cause, remedy, model.starter.control_file))
    stock = life_history.unfished(data, sizes, rates)
    draft.settings["biology"] = maturity.biology_section(biology, sexes, stock, account)
    survival = float(np.mean([math.exp(m[0] * (biology.settled - 0.5)) for m in rates]))
    curve = model.control.recruitment
    links = model.control.catchability.items()
    if any(data.index_kinds[n - 1, 1] == DEPLETION and q.link_detail < 2 for n, q in links):
        curve = recruitment.estimating_r0(curve)
    mature = draft.settings["biology"]["maturity"]
    per_recruit = maturity.spawning_per_recruit(biology, sexes[0], stock, mature)
    if data.sexes == 2 or data.spawning_by_female_share:
        per_recruit *= biology.female_shares[0].value
    entries = recruitment.recruitment_entries(curve, survival, per_recruit, account)
    if data.sexes == 2:
        share = biology.female_shares[0]
        entries["proportion_female"] = carried(replace(share, upper=min(share.upper, 1)), account)
    breaks, mortalities = life_history.mortality_entries(biology, sexes, rates, account)
    for sex, label, own in zip(
        sexes, ("female", "male") if data.sexes == 2 else ("",), mortalities, strict=True
    ):
        own |= growth.growth_entries(biology, sex, data, f"{label} ".lstrip(), account)
        entries |= {f"{name}_{label}".rstrip("_"): entry for name, entry in own.items()}
    lines = [line for sex in sexes for line in (*sex.mortality, *sex.growth, *sex.spread)]
    if tied := dict.fromkeys(line.name for line in lines if line.tied):
        account.left_out.append(
            f"The ties between parameters, for {briefly(tied)}. SAIGE estimates each by itself."
        )
    draft.settings["parameters"] |= entries
    draft.settings["saige"] |= {"mortality_breaks": breaks} if breaks else {}
    return stock


def _fleets(
    draft: Draft, names: Mapping[int, str], selections: Mapping[int, Selection], stock: Unfished
) -> None:
    """Adds the fleets, their vulnerability, and the growth mode that suits it."""
    settings, tables = draft.settings, draft.tables
    multipliers = vulnerability.shared_multipliers(selections.values())
    fishing = set(tables["harvest"]["fleet"])
    sampled = {*tables["lengths"]["fleet"], *tables["ages"]["fleet"]}
    full_ages = [1]
    for number, own in selections.items():
        group = [other for other in selections if selections[other].source == own.source]
        entry: Entry = {} if number in fishing else {"survey": True}
        if group[0] == number:
            curve = vulnerability.nearest_curve(
                names[number], own, stock, multipliers, not sampled.isdisjoint(group), draft.account
            )
            entry["vulnerability"] = curve.shape
            settings["parameters"] |= curve.entries
            full_ages += [curve.full_age] * (not fishing.isdisjoint(group))
        else:
            entry["same_as"] = names[group[0]]
        settings["fleets"][names[number]] = entry
    for suffix in ("_female", "_male") if settings["biology"]["sexes"] == 2 else ("",):
        for age in np.flatnonzero(multipliers != 1):
            entry = {"start": multipliers[age], "fixed": True}
            settings["parameters"][f"age_multiplier_{age}{suffix}"] = entry
    if settings["biology"]["oldest_age"] > _LONG_LIVED:
        threshold = min(max(full_ages), _LATEST_THRESHOLD)
        settings["saige"] |= {"growth": "hybrid", "threshold_age": threshold}
        draft.account.changed.append(
            f"Growth is hybrid, as suits a long-lived fish, with threshold age {threshold}."
        )


def _mean_weight(
    number: int, own: Selection, sexes: list[Sex], stock: Unfished, model: Model, draft: Draft
) -> float:
    """Kilograms a fish in a fleet's catch: from its length samples, or else its selectivity."""
    measured = draft.tables["lengths"][draft.tables["lengths"]["fleet"] == number]
    edges = model.data.length_edges
    if len(measured):
        lengths = life_history.middles(edges)[np.searchsorted(edges, measured["length"])]
        female, male = (life_history.weight(sex, lengths) for sex in (sexes[0], sexes[-1]))
        share = measured["sex"].map({"female": 1, "male": 0, "unknown": 0.5}).to_numpy(float)
        weights, counts = share * female + (1 - share) * male, measured["count"].to_numpy()
    else:
        weights = np.array([life_history.weight(sex, stock.lengths) for sex in sexes])
        counts = (own.by_age @ stock.numbers) * own.by_length
    mean = float(np.average(weights, weights=counts))
    basis = "its length samples" if len(measured) else "the unfished fish that it selects"
    draft.account.changed.append(
        f"The catch of {model.data.fleets[number - 1].name} was in numbers. It became tonnes at "
        f"{mean:.3g} kg a fish in every year, the mean of {basis}. Replace it if you have weights."
    )
    return mean


def table_entry(table: pd.DataFrame, model: Model) -> Entry:
    """Units are stated, so that a very long fish, wide cv or great catch raises no query."""
    stated = {"length": "cm", "length_to": "cm", "cv": "proportion", "tonnes": "t"}
    plain = {"mean", "thousands"} & set(table)  # whose cv has no unit to doubt
    units = {column: unit for column, unit in stated.items() if column in table and not plain}
    return {
        "origin": "simulated" if model.bootstrapped else "observed",
        "source": f"Stock Synthesis file {model.starter.data_file}",
    } | ({"units": units} if units else {})


def year_shift(data: DataFile) -> int:
    """What is added to years that are not calendar years."""
    if data.first_year >= limits.FIRST_YEAR and data.last_year <= limits.LAST_YEAR:
        return 0
    return _YEAR_SHIFT - data.first_year // 1000 * 1000 - 1000 * (data.first_year % 1000 > 500)


def _shift_years(draft: Draft, shift: int) -> None:
    for table in draft.tables.values():
        table["year"] += shift
    for key in ("first_year", "last_year"):
        if span := draft.settings["saige"].get("recruitment_deviations"):
            span[key] += shift
    draft.account.changed.append(f"The years are not calendar years, so {shift} was added.")


def _require_length_bins(model: Model) -> None:
    for edges in (model.data.population_edges, model.data.length_edges):
        if (np.diff(edges) <= 0).any():
            cause = "It has no length bins, or they do not rise."
            remedy = "Give the population's and the data's bins in rising order."
            raise InputError(Problem(cause, remedy, model.starter.data_file))


def convert(model: Model, name: str) -> Draft:
    """The stock called ``name`` that comes nearest to a Stock Synthesis model."""
    refuse_what_cannot_be_held(model)
    account, names = Account(), fleet_names(model)
    note_structure(model, account)
    if model.control.biology.empirical_weights:
        model = with_curves(model, account)
    _require_length_bins(model)
    data, control = model.data, model.control
    settings: dict[str, Any] = {"format_version": FORMAT_VERSION, "name": name, "model": "saige"}
    settings["description"] = f"Imported from Stock Synthesis. {NOTES} lists what was left out."
    settings |= {key: {} for key in ("tables", "biology", "fleets", "indices", "samples", "saige")}
    settings |= {"targets": {"basis": "spawning"}, "parameters": {}}
    draft = Draft(settings, {}, account)
    catches = series.catches(data, control, account)
    if catches.empty:
        raise InputError(
            Problem("No fleet has any catch.", "SAIGE needs one.", model.starter.data_file)
        )
    indices, settings["indices"] = series.indices(data, control, names, account)
    lengths, ages, sections = samples.samples(data, control, account)
    settings |= sections
    draft.tables = {"indices": indices, "lengths": lengths, "ages": ages}
    sexes = growth.resolved_sexes(control.biology)
    stock = _life(model, sexes, draft)
    indexed = {entry["fleet"] for entry in settings["indices"].values()}
    used = {*catches.columns, *lengths["fleet"], *ages["fleet"]}
    landing = samples.landing_fleets(data, control)
    selections = {
        number: vulnerability.selection(number, control, data, stock, number in landing)
        for number in names
        if number in used or names[number] in indexed
    }
    if idle := [names[number] for number in names if number not in selections]:
        account.left_out.append(f"Fleets that are left with no harvest or data: {briefly(idle)}.")
    for number in catches.columns:
        if data.fleets[number - 1].in_numbers:  # thousands of fish times kilograms are tonnes
            catches[number] *= _mean_weight(number, selections[number], sexes, stock, model, draft)
    harvest = catches.rename_axis(index="year", columns="fleet").stack().rename("tonnes")
    draft.tables = {"harvest": harvest.reset_index(), **draft.tables}
    _fleets(draft, names, selections, stock)
    if span := recruitment.deviations(control.recruitment, data.first_year, account):
        settings["saige"]["recruitment_deviations"] = span
    if (weight := control.lambdas.get((_PRIORS, 0), 1)) == 0:
        for entry in settings["parameters"].values():
            entry.pop("prior", None)
    else:
        note_priors(control.lines, account)
    if weight != 1:
        account.left_out.append("The lambda on priors." if weight else "Priors, whose lambda is 0.")
    if figures := published(model.results, data.last_year, model.starter.peeled):
        settings["published"] = figures
    draft.tables = {
        key: table.assign(fleet=table["fleet"].map(names)) if "fleet" in table else table
        for key, table in draft.tables.items()
        if len(table)
    }
    settings["tables"] = {key: table_entry(table, model) for key, table in draft.tables.items()}
    if shift := year_shift(data):
        _shift_years(draft, shift)
    return draft
