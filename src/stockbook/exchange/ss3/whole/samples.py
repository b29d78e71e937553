"""Lengths, ages and ageing error."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.exchange.ss3.whole import carrier
from stockbook.exchange.ss3.whole.carrier import Carrier
from stockbook.exchange.ss3.whole.life import population_edges
from stockbook.exchange.ss3.whole.streams import Observation, Streams
from stockbook.models.integrated.ageing import by_formula
from stockbook.models.integrated.setup.ageing import PARAMETERS

_LIKELIHOODS = ("multinomial", "dirichlet", "saturating_dirichlet")
_SATURATED = 7.0
_UNSEXED, _FEMALE, _MALE, _BOTH = range(4)


def _by_formula(c: Carrier, name: str) -> tuple[Floats, Floats]:
    """The mean and s.d. of the age read, at the starting values of SS3's seven parameters."""
    start, *own = c.control.biology.ageing
    c.spent([start])
    if any(line.estimated or line.varies for line in own):
        if c.section["estimated_ageing"]:
            raise c.refuse("two ageing errors that are estimated")
        c.section["estimated_ageing"][name] = start.value
        for key, line in zip(PARAMETERS, own, strict=True):
            c.carry(f"ageing_{key}_{name}", line)
    ages = np.arange(c.data.oldest_age + 1.0)
    mean, sd = by_formula([line.value for line in own], start.value, ages, np)
    return mean + 0.5, sd


def carry_ageing(c: Carrier) -> None:
    """SS3's ages run half a year ahead of those read."""
    used = {name for table in c.tables.values() for name in table.get("ageing_error", ())}
    for number, (mean, sd) in enumerate(c.data.ageing_errors, 1):
        if f"error_{number}" in used:
            mean, sd = _by_formula(c, f"error_{number}") if sd[0] < 0 else (mean, sd)
            ages = np.arange(len(mean))
            mean = np.where(mean <= -1, ages, mean - 0.5)
            entry = {"sd": sd.tolist()} | ({"mean": mean.tolist()} if (mean != ages).any() else {})
            c.settings["ageing_error"][f"error_{number}"] = entry
    if used:
        edges = c.data.age_edges
        c.settings["samples"] |= {
            "youngest_age": int(edges[0]),
            "oldest_age": max(int(edges[-1]), int(edges[0]) + 1),
        }
        if len(edges) < 2 or (np.diff(edges) != 1).any():
            c.section["age_edges"] = edges.tolist()


def _rule(c: Carrier, kind: int, number: int, rules: Floats) -> dict[str, Any]:
    tails, added, unsexed, pooled, likelihood, dispersion, least = rules.tolist()
    rule = {
        "likelihood": _LIKELIHOODS[int(likelihood)],
        "weight": c.weight(kind, number),
        "multiplier": c.adjustment(kind, number),
        "least_size": max(least, 0.001) if kind == carrier.AGES or not likelihood else 0.0,
        "added": max(added, 1e-12),
        "tails": tails if tails >= 0 else None,
        "unsexed_bins": max(int(unsexed), 0) * (c.data.sexes == 2),
        "pooled_bins": max(int(pooled), 0),
    }
    if likelihood:
        if not 1 <= dispersion <= len(c.control.dispersion):
            raise c.refuse(f"Dirichlet-multinomial samples with no parameter ({c.fleets[number]})")
        rule["dispersion"] = f"{dispersion:.0f}"
        if (name := f"log_theta_{dispersion:.0f}") not in c.parameters:
            line = c.control.dispersion[int(dispersion) - 1]
            if likelihood == 1 and not line.prior_type and line.value < _SATURATED < line.upper:
                line = replace(line, upper=_SATURATED)
                c.account.changed.append(
                    f"The upper bound on each log theta with no prior is {_SATURATED:g}. There a "
                    "sample has 99.9% of its full weight, and beyond it a search finds no slope."
                )
            c.carry(name, line, soft=True)
    return rule


def _aged_lengths(c: Carrier, low: float, high: float) -> tuple[float, float]:
    """The lower edges of the first and last of the population's bins; blank for all of them."""
    edges, method = population_edges(c), c.data.age_length_method
    if method in (1, 2):
        own = edges if method == 1 else np.maximum(c.data.length_edges, edges[0])
        low, high = (
            own[int(np.clip(low, 1, len(own))) - 1],
            own[int(high) - 1 if 0 < high <= len(own) else -1],
        )
    low, high = max(low, edges[0]), high if 0 < high <= edges[-1] else edges[-1]
    return (np.nan, np.nan) if (low, high) == (edges[0], edges[-1]) else (low, high)


def counted_fish(row: Floats, sexes: int, bins: int) -> Floats:
    """By [sex, bin], without any half of the row that its sex code leaves out."""
    code = int(row[3]) * (sexes == 2)
    counted = np.array([[code != _MALE], [code not in (_UNSEXED, _FEMALE)]])[:sexes]
    return row[-sexes * bins :].reshape(sexes, bins) * counted


def _rows(c: Carrier, streams: Streams, seen: Observation, kind: str) -> list[tuple[Any, ...]]:
    data, row, aged = c.data, seen.row, kind == "ages"
    edges, code = data.age_edges if aged else data.length_edges, int(row[3]) * (data.sexes == 2)
    part = streams.part(seen.fleet, row[4])
    fish = counted_fish(row, data.sexes, len(edges))
    if (size := row[8 if aged else 5]) <= 0 or fish.sum() <= 0:
        c.account.left_out.append(f"Samples of {kind} that hold no fish.")
        return []
    keys = (f"error_{row[5]:.0f}", *_aged_lengths(c, *row[6:8])) if aged else ()
    claims: dict[Hashable, Any] = {
        (kind, "part"): part,
        (kind, "pooled", seen.year): seen.shares,
        (kind, seen.year, code, str(keys)): object(),
    }
    if code:
        claims[kind, "by_sex"] = "joint" if code == _BOTH else "separate"
    name = streams.place(seen, claims, "discards" if part == "discarded" else "")
    section = c.section["fleets"][name][kind]
    if not section:
        partition = int(abs(row[4])) % 3
        rules = (
            data.age_rules[seen.fleet - 1] if aged else data.length_rules[partition, seen.fleet - 1]
        )
        section |= _rule(c, carrier.AGES if aged else carrier.LENGTHS, seen.fleet, rules) | {
            "part": part
        }
    if code:
        section["by_sex"] = claims[kind, "by_sex"]
    streams.pool(section, seen)
    sexes = ("female", "male") if code else ("unknown",)
    fish *= size / fish.sum()
    return [
        (seen.year, name, sexes[s], *keys, edges[b], fish[s, b]) for s, b in np.argwhere(fish > 0)
    ]


def carry_samples(c: Carrier, streams: Streams) -> None:
    """Each sample's counts add up to its input sample size."""
    data = c.data
    for kind, rows, size, columns in (
        ("lengths", data.lengths, 5, ["length"]),
        ("ages", data.ages, 8, ["ageing_error", "length", "length_to", "age"]),
    ):
        every = streams.observations(rows, kind, size)
        found = [row for seen in every for row in _rows(c, streams, seen, kind)]
        c.tables[kind] = pd.DataFrame(found, columns=["year", "fleet", "sex", *columns, "count"])
    ages = c.tables["ages"]
    ages["length_to"] = ages["length_to"].where(ages["length_to"] > ages["length"])
    c.tables["ages"] = ages.astype({"age": int}).dropna(axis=1, how="all")
    if len(c.tables["lengths"]) or ages["length"].notna().any():
        c.settings["samples"]["length_edges"] = data.length_edges.tolist()
        c.section["aged_lengths"] = "population_bins"
    if (
        len(c.tables["lengths"])
        and not np.isclose(data.population_edges, data.length_edges[1]).any()
    ):
        c.account.changed.append(
            "A bin of the population straddles the samples' first two bins, and is shared between "
            "them. SS3 loses the first one's share, so its fit to the lengths differs."
        )
