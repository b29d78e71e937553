"""Indices, discards, mean sizes and environmental data."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stockbook.exchange.ss3 import lines, priors
from stockbook.exchange.ss3.data_file import DEPLETION
from stockbook.exchange.ss3.whole import carrier
from stockbook.exchange.ss3.whole.carrier import Carrier
from stockbook.exchange.ss3.whole.streams import Streams

_MEASURES = {
    0: "catch_rate", 1: "catch_rate", 2: "effort", 30: "spawners", 31: "recruitment_multiplier",
    32: "spawners_by_multiplier", 33: "recruits", DEPLETION: "depletion",
    35: "parameter_deviation", 36: "recruitment_deviation",
}  # fmt: skip
_FURTHER = {3: ("power",), 4: ("ratio",), 5: ("offset",), 6: ("offset", "power")}
_MIRRORS, _NORMAL, _LEAST_SD = (2, 4), -1, 0.001
_SIZE_AT_AGE_ADJUSTMENT = 6


def _catchability(c: Carrier, number: int, units: int, error: int) -> None:
    name, own = c.fleets[number], c.control.catchability.get(number)
    if own is None or units not in _MEASURES or error < _NORMAL or own.link not in range(7):
        raise c.refuse(f"the units, error type or catchability of the index of {name}")
    section = c.section["indices"][name]
    section |= {
        "measures": _MEASURES[units],
        "weight": c.weight(carrier.INDICES, number),
        "freedom": error if error > 1 else None,
        "mean_unbiased": error == 1,
        "extra_sd": own.extra_sd is not None,
    }
    if own.extra_sd:
        c.carry(f"extra_sd_{name}", own.extra_sd)
    if own.floats and error != _NORMAL:
        section["catchability"] = "analytic_mean" if own.bias_adjusted else "analytic"
        line = own.log_q
        c.names[line.place] = ""
        weight = c.weight(carrier.PRIORS) * c.model.starter.priors_on_fixed
        if weight and line.prior_type == lines.NORMAL:
            section["log_q_prior"] = {"mean": line.prior_mean, "sd": line.prior_sd / weight**0.5}
        elif weight and line.prior_type == lines.SYMMETRIC_BETA:
            section["log_q_bounds"] = line.lower, line.upper, weight * line.prior_sd
        elif weight and priors.in_force(line):
            raise c.refuse(f"this kind of prior on a floating catchability ({name})")
        c.account.priors.add(line.place)
        return
    section["catchability"] = "parameter"
    if own.link in _MIRRORS:
        source = c.fleets.get(own.link_detail, "")
        other = c.control.catchability.get(own.link_detail)
        if (
            source not in c.section["indices"]
            or not other
            or other.floats
            or other.log_q.varies
            or other.link == 4
        ):
            raise c.refuse(
                f"the mirror of a catchability that floats, changes or is unused ({name})"
            )
        section["catchability_as"] = c.section["indices"][source].get("catchability_as", source)
    else:
        line = replace(own.log_q, estimated=own.log_q.estimated and units != DEPLETION)
        c.carry(f"{'q' if error == _NORMAL else 'log_q'}_{name}", line)
    for key, line in zip(_FURTHER.get(own.link, ()), own.further, strict=True):
        section[key] = True
        c.carry(f"q_{key}_{name}", line)


def carry_indices(c: Carrier, streams: Streams) -> None:
    found: dict[str, list[tuple[object, ...]]] = {"indices": [], "anomalies": []}
    every = sorted(streams.observations(c.data.indices, "indices", 4), key=lambda seen: seen.fleet)
    for seen in every:
        _, units, error = c.data.index_kinds[seen.fleet - 1].astype(int).tolist()
        fleet = c.fleets[seen.fleet]
        if fleet not in c.section["indices"]:
            _catchability(c, seen.fleet, units, error)
        name = streams.place(seen, {("index", seen.year): object()})
        c.settings["indices"][name] = {"units": "numbers" if units == 0 else "weight"}
        if name != fleet:
            c.section["indices"][name]["continues"] = fleet
        if not c.control.catchability[seen.fleet].floats:  # A floating q undoes SS3's pooling.
            streams.pool(c.section["indices"][name], seen)
        sd = seen.row[4] + c.adjustment(carrier.INDICES, seen.fleet)
        row = name, seen.year, seen.row[3], sd if sd > 0 else _LEAST_SD
        found["anomalies" if error == _NORMAL else "indices"].append(row)
    c.tables["indices"] = pd.DataFrame(found["indices"], columns=["series", "year", "index", "cv"])
    c.tables["anomalies"] = pd.DataFrame(
        found["anomalies"], columns=["series", "year", "value", "sd"]
    )
    for name in c.tables["anomalies"]["series"].unique():
        if c.section["indices"][name].get("measures", "catch_rate") != "catch_rate":
            del c.settings["indices"][name]


def name_indexed_deviations(c: Carrier) -> None:
    """An index of a parameter's deviations counts it among all the parameters that have some."""
    deviating = [name for _, name in sorted(c.deviating.items())]
    for number, own in c.control.catchability.items():
        section = c.section["indices"].get(name := c.fleets[number], {})
        if section.get("measures") == "parameter_deviation":
            if not 1 <= own.link_detail <= len(deviating):
                raise c.refuse(f"an index of deviations that no parameter has ({name})")
            section["of"] = deviating[own.link_detail - 1]


def carry_discards(c: Carrier, streams: Streams) -> None:
    kinds = {
        int(fleet): (int(units), error) for fleet, units, error in c.data.discard_kinds.tolist()
    }
    catches, found, idle = c.data.catches, [], 0
    rows = c.data.discards.copy()
    rows[rows[:, 3] < 0, 2] = -abs(rows[rows[:, 3] < 0, 2])
    for seen in streams.observations(rows, "discards", 4):
        if not (catches[(catches[:, 0] == seen.year) & (catches[:, 2] == seen.fleet), 3] > 0).any():
            idle += 1
            continue
        (units, error), name = kinds[seen.fleet], c.fleets[seen.fleet]
        section = c.section["fleets"][name]["discards"]
        section |= {
            "units": {2: "fraction", 3: "thousands"}.get(units, "catch"),
            "error": {-2: "lognormal", -3: "truncated"}.get(error, "normal"),
            "freedom": error if error >= 1 else None,
            "weight": c.weight(carrier.DISCARDS, seen.fleet),
        }
        streams.pool(section, seen)
        amount, cv = seen.row[3], seen.row[4] if seen.row[4] > 0 else _LEAST_SD
        sd = cv * (1 if error in (-1, -2) else amount) + c.adjustment(carrier.DISCARDS, seen.fleet)
        found.append((seen.year, name, amount, max(sd, _LEAST_SD)))
    if idle:
        c.account.left_out.append(f"Discards in years without catch, which SS3 cannot fit: {idle}.")
    c.tables["discards"] = pd.DataFrame(found, columns=["year", "fleet", "amount", "sd"])


def carry_mean_sizes(c: Carrier, streams: Streams) -> None:
    found = []
    for seen in streams.observations(c.data.body_sizes, "mean body sizes", None):
        name, (part, kind, mean, cv) = streams.place(seen, {}), seen.row[3:]
        c.section["mean_size_freedom"] = c.data.body_size_freedom
        c.section["fleets"][name]["mean_size_weight"] = c.weight(carrier.MEAN_SIZES, seen.fleet)
        cv += c.adjustment(carrier.MEAN_SIZES, seen.fleet)
        measure = "weight" if kind == 2 else "length"
        found.append(
            (
                seen.year,
                name,
                streams.part(seen.fleet, part),
                measure,
                mean,
                cv if cv > 0 else _LEAST_SD,
            )
        )
    c.tables["mean_sizes"] = pd.DataFrame(
        found, columns=["year", "fleet", "part", "measure", "mean", "cv"]
    )


def carry_sizes_at_age(c: Carrier, streams: Streams) -> None:
    """Whatever a row's sex code, SS3 compares its halves with females and with males."""
    found, edges = [], c.data.age_edges
    sexes = ("female", "male") if c.data.sexes == 2 else ("unknown",)
    for seen in streams.observations(c.data.sizes_at_age, "mean sizes at age", 6):
        if seen.shares:
            raise c.refuse("super-periods of mean size at age")
        name, (part, error) = streams.place(seen, {}), seen.row[4:6]
        c.section["fleets"][name]["size_at_age_weight"] = c.weight(carrier.SIZES_AT_AGE, seen.fleet)
        means, counts = seen.row[7:].reshape(2, len(sexes), -1)
        counts = counts * c.adjustment(_SIZE_AT_AGE_ADJUSTMENT, seen.fleet)
        labels = seen.year, name, streams.part(seen.fleet, part), f"error_{abs(error):.0f}"
        found += [
            (
                *labels,
                sexes[s],
                int(edges[b]),
                "length" if error > 0 else "weight",
                means[s, b],
                counts[s, b],
            )
            for s, b in np.argwhere((means > 0) & (counts > 0))
        ]
    columns = ["year", "fleet", "part", "ageing_error", "sex", "age", "measure", "mean", "count"]
    c.tables["sizes_at_age"] = pd.DataFrame(found, columns=columns)


def carry_covariates(c: Carrier) -> None:
    """A row dated −1 asks for its variable to be standardised, and one dated −2 to be centred."""
    rows = pd.DataFrame(c.data.environment, columns=["year", "variable", "value"])
    linked = {change.get("covariate") for change in c.section["changes"].values()} - {None}
    found = []
    for variable, own in rows.groupby("variable"):
        if (name := f"variable_{variable:.0f}") not in linked:
            c.account.left_out.append(
                f"Environmental variable {variable:.0f}, to which nothing is linked."
            )
            continue
        values = own[own["year"] >= c.years[0] - 1].drop_duplicates("year", keep="last")
        value, count = values["value"], len(values)
        scale = np.sqrt((value**2).sum() / max(count - 1, 1) - value.mean() ** 2)
        if (own["year"] <= -1).any():
            value = (value - value.mean()) / (scale if (own["year"] == -1).any() else 1)
        found += [
            (name, int(y), x)
            for y, x in zip(values["year"], value, strict=True)
            if y <= c.years[-1]
        ]
    found += [(name, c.years[0], 0.0) for name in sorted(linked - {row[0] for row in found})]
    c.tables["covariates"] = pd.DataFrame(found, columns=["series", "year", "value"])
