"""Harvests and abundance indices."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stockbook.exchange.ss3.account import Account, counted
from stockbook.exchange.ss3.control_file import ControlFile
from stockbook.exchange.ss3.data_file import (
    BYCATCH,
    DEPLETION,
    EQUILIBRIUM_YEAR,
    FISHERY,
    PREDATOR,
    DataFile,
)
from stockbook.exchange.ss3.parameters import Entry
from stockbook.words import briefly

INDEX = 1  # SS3's code for indices, among variance adjustments and lambdas
_NORMAL_ERRORS = -1
_LEAST_SE = 0.001
_LINKS = {2: "mirrored", 3: "non-linear", 4: "mirrored", 5: "offset", 6: "non-linear"}
_NEGLIGIBLE_MORTALITY = 1e-6
_OTHER_UNITS = {2: "fishing effort", 30: "spawning biomass", DEPLETION: "depletion"}


def catches(data: DataFile, control: ControlFile, account: Account) -> pd.DataFrame:
    """Catch by year (rows) and fishing fleet, in each fleet's own units."""
    rows = pd.DataFrame(data.catches[:, [0, 2, 3]], columns=["year", "fleet", "catch"])
    rows = rows.astype({"year": int, "fleet": int})
    years = range(data.first_year, data.last_year + 1)
    for fleet in data.fleets:
        if fleet.kind in (BYCATCH, PREDATOR):
            kind = "bycatch fleet" if fleet.kind == BYCATCH else "predator"
            account.left_out.append(
                f"The deaths caused by {fleet.name}, a {kind} with no catch series."
            )
    fishing = [number for number, fleet in enumerate(data.fleets, 1) if fleet.kind == FISHERY]
    if any(
        line.estimated or line.value > _NEGLIGIBLE_MORTALITY
        for line in control.fishing.initial.values()
    ):
        account.left_out.append(
            f"Fishing before {years[0]}. SAIGE starts from an unfished stock, so the stock will "
            "look less fished than it is until you add the earlier harvests."
        )
    used = rows["year"].isin(years) & rows["fleet"].isin(fishing)
    if ignored := int((~used & (rows["year"] != EQUILIBRIUM_YEAR) & (rows["catch"] > 0)).sum()):
        account.left_out.append(
            f"{counted(ignored, 'catch record')} outside the model's years or fisheries."
        )
    table = rows[used].groupby(["year", "fleet"])["catch"].sum().unstack().reindex(years)
    if negative := int((table < 0).sum().sum()):
        table = table.clip(lower=0)
        account.changed.append(f"{counted(negative, 'fleet-year')} with a negative catch became 0.")
    table = table.loc[:, (table != 0).where(table.notna(), False).any().astype(bool)]
    if absent := int(table.isna().sum().sum()):
        account.changed.append(
            f"The harvest is 0 in {counted(absent, 'fleet-year')} with no catch record, as it is "
            "in Stock Synthesis."
        )
    if (data.catches[used.to_numpy(), 4] > 0.05).any():
        account.left_out.append("The standard errors of the catches: SAIGE takes them as exact.")
    for number, line in control.biology.catch_multipliers.items():
        if number in table and line.value > 0 and (line.value != 1 or line.estimated):
            table[number] /= line.value
            name = data.fleets[number - 1].name
            account.changed.append(
                f"The catch of {name} was divided by its multiplier, {line.value:g} (fixed)."
            )
    return table.fillna(0.0)


def _catchability_notes(name: str, fleet: int, control: ControlFile, account: Account) -> None:
    entry = control.catchability.get(fleet)
    if entry is None:
        return
    if entry.link in _LINKS:
        what = _LINKS[entry.link]
        account.left_out.append(f"The {what} catchability of {name}.")
    if entry.link in (2, 4):
        return
    if not entry.log_q.estimated and not entry.floats:
        account.left_out.append(
            f"The fixed catchability of {name}. SAIGE treats every index as relative, so this one "
            "no longer sets the size of the stock."
        )
    elif entry.log_q.prior_type:
        account.priors.add(entry.log_q.place)  # so that it is not listed twice
        account.left_out.append(
            f"The prior on the catchability of {name}. SAIGE treats every index as relative, so "
            "this one no longer informs the size of the stock."
        )


def _periods(rows: pd.DataFrame, fleet: int, control: ControlFile, account: Account) -> pd.Series:
    """A suffix for each row, which splits a series by its catchability's blocks and by month."""
    suffix = pd.Series("", index=rows.index)
    entry = control.catchability.get(fleet)
    if entry is not None and entry.log_q.blocks > 0:
        for first, last in control.blocks[entry.log_q.blocks - 1]:
            within = rows["year"].between(first, last if last > 0 else np.inf)
            suffix[within] = f"_from_{first:.0f}"
        account.changed.append(f"Each block of {entry.log_q.name} became a series of its own.")
    if rows["year"].duplicated().any():
        suffix += rows["month"].abs().map("_month_{:g}".format)
        account.changed.append("An index with several months in a year became a series for each.")
    return suffix


def _fleet_index(
    rows: pd.DataFrame,
    fleet: int,
    name: str,
    data: DataFile,
    control: ControlFile,
    account: Account,
) -> pd.DataFrame:
    error_type = data.index_kinds[fleet - 1, 2]
    entry = control.catchability.get(fleet)
    extra = entry.extra_sd.value if entry and entry.extra_sd else 0.0
    added, weight = (
        control.adjustments.get((INDEX, fleet), 0.0),
        control.lambdas.get((INDEX, fleet), 1.0),
    )
    se = rows["se"] + added
    se = (se.where(se > 0, _LEAST_SE) + extra) / np.sqrt(weight)
    if (rows["month"] < 0).any():
        account.left_out.append(
            f"The super-periods of index {name}: each value counts for its own year alone."
        )
    if added or extra or weight != 1:
        parts = [f"{added:g} of variance adjustment"] * bool(added) + [
            f"{extra:g} of extra s.d."
        ] * bool(extra)
        parts += [f"a lambda of {weight:g}"] * (weight != 1)
        account.changed.append(
            f"The cv of index {name} includes {' and '.join(parts)} (fixed). "
            "SAIGE can widen it further."
        )
    if error_type != 0:
        account.changed.append(f"The errors of index {name} became plain lognormal.")
    _catchability_notes(name, fleet, control, account)
    cv = se / rows["index"] if error_type == _NORMAL_ERRORS else se
    rows = rows.assign(cv=cv, series=name + _periods(rows, fleet, control, account))
    sound = (rows["index"] > 0) & (rows["cv"] > 0) & ~rows.duplicated(["series", "year"])
    sound &= sound.groupby(rows["series"]).transform("sum") > 1
    if not sound.all():
        account.left_out.append(
            f"Index {name} in {briefly(rows.loc[~sound, 'year'])}: the value or its s.e. is not "
            "positive, it is repeated, or it is alone in its series."
        )
    return rows[sound]


def indices(
    data: DataFile, control: ControlFile, names: Mapping[int, str], account: Account
) -> tuple[pd.DataFrame, dict[str, Entry]]:
    """The indices table, and the ``[indices]`` section."""
    rows = pd.DataFrame(data.indices, columns=["year", "month", "fleet", "index", "se"])
    rows = rows.astype({"year": int, "fleet": int})
    used = rows["year"].between(data.first_year, data.last_year) & (rows["fleet"] > 0)
    if not used.all():
        account.left_out.append(
            f"{counted(int((~used).sum()), 'index value')} with a negative fleet or "
            "outside the model's years."
        )
    parts = [pd.DataFrame(columns=["series", "year", "index", "cv"])]
    section: dict[str, Entry] = {}
    for fleet, own in rows[used].groupby("fleet"):
        name, units = names[fleet], int(data.index_kinds[fleet - 1, 1])
        if units not in (0, 1):
            kind = _OTHER_UNITS.get(units, "recruitment or of a parameter's deviations")
            account.left_out.append(f"{name}, an index of {kind} ({counted(len(own), 'value')}).")
        elif control.lambdas.get((INDEX, fleet), 1.0) <= 0:
            account.left_out.append(f"Index {name}, whose lambda is 0.")
        else:
            parts.append(part := _fleet_index(own, fleet, name, data, control, account))
            entry = {"fleet": name, "units": "weight" if units else "numbers"}
            section |= dict.fromkeys(part["series"], entry)
    return pd.concat([part[parts[0].columns] for part in parts[1:] or parts]), section
