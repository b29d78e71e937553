"""From a Stock Synthesis model to the settings and tables of a stock for the integrated model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stockbook.exchange.ss3 import priors
from stockbook.exchange.ss3.conversion import NOTES, Draft, table_entry
from stockbook.exchange.ss3.model_files import Model
from stockbook.exchange.ss3.results import published
from stockbook.exchange.ss3.whole import carrier, dynamics, records, samples
from stockbook.exchange.ss3.whole.carrier import Carrier
from stockbook.exchange.ss3.whole.curves import carry_curves
from stockbook.exchange.ss3.whole.life import carry_life
from stockbook.exchange.ss3.whole.original import original_table
from stockbook.exchange.ss3.whole.scope import require_in_scope
from stockbook.exchange.ss3.whole.streams import Streams
from stockbook.models.integrated.model import Integrated
from stockbook.models.integrated.schedules import NUMBERS, WEIGHT
from stockbook.stock import Stock
from stockbook.stock.settings import FORMAT_VERSION
from stockbook.stock.settings_file import validated
from stockbook.words import briefly


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def _by_length(c: Carrier) -> bool:
    """Whether anything but weight depends on length."""
    curves = (fleet.get("by_length") or {} for fleet in c.section["fleets"].values())
    return bool(
        "length_edges" in c.settings["samples"]
        or len(c.tables["mean_sizes"]) + len(c.tables["sizes_at_age"])
        or any("shape" in curve or "deviations" in curve for curve in curves)
        or c.control.biology.mortality_type in (2, 5, 6)
    )


def _note_the_rest(c: Carrier) -> None:
    lines, starter, account = c.control.lines, c.model.starter, c.account
    if idle := dict.fromkeys(
        each.name for each in lines if each.estimated and not c.names.get(each.place)
    ):
        account.left_out.append(
            f"Estimated parameters that no fitted value depends on, in {briefly(idle, 50)}."
        )
    priors.note_priors((line for line in lines if c.names.get(line.place)), account)
    if (
        len({tuple(row[:2]) for row in c.control.lambda_changes}) < len(c.control.lambda_changes)
        or (c.control.lambda_changes[:, 2] > 1).any()
    ):
        account.left_out.append(
            "The lambdas of earlier phases. Those of the last apply throughout."
        )
    if starter.starts_from_par:
        account.left_out.append(
            "The .par file that the starter file names as its start. Every value, fixed ones too, "
            "is the control file's."
        )
    if c.shift:
        account.changed.append(f"The years are not calendar years, so {c.shift} was added.")
    if starter.guessed:
        account.left_out.append("The starter file, which is missing: no soft bounds or last phase.")


def convert(model: Model, name: str) -> Draft:
    """The stock called ``name`` that is this Stock Synthesis model."""
    require_in_scope(model)
    c = Carrier(model)
    streams = Streams(c)
    dynamics.carry_recruitment(c)
    dynamics.carry_fishing(c)
    carry_curves(c)
    records.carry_indices(c, streams)
    samples.carry_samples(c, streams)
    records.carry_mean_sizes(c, streams)
    records.carry_sizes_at_age(c, streams)
    samples.carry_ageing(c)
    carry_life(c, _by_length(c))
    records.name_indexed_deviations(c)
    records.carry_discards(c, streams)
    records.carry_covariates(c)
    dynamics.carry_reference_points(c)
    streams.close()
    _note_the_rest(c)
    c.section |= {
        "count_log_sd": c.control.counts_log_sd,
        "changes_weight": c.weight(carrier.CHANGES),
    }
    c.tables["original"] = original_table(c)
    tables = {
        key: table.assign(year=table["year"] + c.shift)
        for key, table in c.tables.items()
        if len(table)
    }
    settings: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "name": name,
        "model": "integrated",
    }
    settings["description"] = f"Imported from Stock Synthesis. {NOTES} lists what was left out."
    settings["tables"] = {key: table_entry(table, model) for key, table in tables.items()}
    if "original" in tables:
        settings["tables"]["original"] = {
            "origin": "published",
            "source": f"Stock Synthesis's {model.results.file}",
        }
    settings |= _plain(c.settings) | {"integrated": _plain(c.section)}
    settings["integrated"] = validated(settings).integrated.model_dump(exclude_defaults=True)
    order = {name: place for place, name in c.names.items()}
    ordered = sorted(
        c.parameters.items(), key=lambda item: order.get(item[0], len(c.control.lines))
    )
    settings["parameters"] = _plain(dict(ordered))
    if figures := published(model.results, model.data.last_year, model.starter.peeled):
        settings["published"] = figures
    return Draft(settings, tables, c.account)


def weigh_harvest(draft: Draft, stock: Stock) -> bool:
    """Give tonnes to the fleets that are counted in numbers, and say whether there were any.

    Each fish weighs the mean of those that the fleet would land from the first year's stock, at
    the starting values. Building the model also shows that the stock is whole.
    """
    model, details = Integrated(stock), stock.tables.get("catch_details")
    if details is None or details["thousands"].isna().all():
        return False
    history = model.details(model.parameters.start).history
    landed = np.einsum("pufsa,sa->ufp", history.schedules.landed, history.first.numbers)
    means = (landed[WEIGHT] / np.maximum(landed[NUMBERS], 1e-300))[:, model.data.period]
    harvest = stock.tables["harvest"].merge(details, how="left", on=["year", "fleet"])
    mean = means[
        harvest["fleet"].map(model.frame.fishing.index).to_numpy(int),
        harvest["year"] - model.years[0],
    ]
    draft.tables["harvest"] = harvest.assign(
        tonnes=(harvest["thousands"] * mean).fillna(harvest["tonnes"])
    )[["year", "fleet", "tonnes"]]
    draft.account.changed.append(
        "Catches in numbers are fitted from catch_details.csv. Their tonnes in harvest.csv are for "
        "charts and recent averages, and rest on the mean weight landed from the first equilibrium."
    )
    return True
