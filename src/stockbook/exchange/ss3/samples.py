"""Length and age samples, and ageing error."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.exchange.ss3.account import Account, counted
from stockbook.exchange.ss3.control_file import ControlFile
from stockbook.exchange.ss3.data_file import DataFile
from stockbook.exchange.ss3.lines import Line
from stockbook.exchange.ss3.parameters import Entry
from stockbook.words import briefly

_CODES = {"length": 4, "age": 5}  # among SS3's variance adjustments and lambdas
_WHOLE, _DISCARDED, _RETAINED = 0, 1, 2
# What each half of a row holds, by the code for sex. Stock Synthesis ignores a half with None.
_SEXES = {0: ("unknown", None), 1: ("female", None), 2: (None, "male"), 3: ("female", "male")}
_JOINT = 3


@dataclass(frozen=True)
class Sample:
    """One row of the file: its leading values, and its counts by sex, scaled to its sample size."""

    heading: Floats
    counts: list[tuple[str, Floats]]


def landing_fleets(data: DataFile, control: ControlFile) -> set[int]:
    """The fleets that discard fish and whose samples, if any, include those of landed fish."""
    rows = np.concatenate([data.lengths[:, :5], data.ages[:, :5]])
    rows = rows[(rows[:, 0] >= data.first_year) & (rows[:, 0] <= data.last_year)]
    return {
        fleet
        for fleet in control.by_length
        if control.by_length[fleet].discards or control.by_age[fleet].discards
        if _RETAINED in (parts := rows[rows[:, 2] == fleet, 4]) or _WHOLE not in parts
    }


def _fault(row: Floats, weight: float, data: DataFile, landing: Collection[int]) -> str | None:
    year, _, fleet, sex, partition = row[:5]
    faults = {
        "with a negative fleet or outside the model's years": (
            fleet < 0 or not data.first_year <= year <= data.last_year
        ),
        "with a lambda or variance adjustment of 0": weight <= 0,
        "of discarded fish": partition == _DISCARDED,
        "of the whole catch, where the landed fish were also sampled": (
            partition == _WHOLE and fleet in landing
        ),
        "with an unknown code for sex": data.sexes == 2 and sex not in _SEXES,
        "with an unknown partition": partition not in (_WHOLE, _DISCARDED, _RETAINED),
    }
    return next((fault for fault, present in faults.items() if present), None)


def _samples(kind: str, data: DataFile, control: ControlFile, account: Account) -> Iterator[Sample]:
    rows, width, rules = data.lengths, 6, data.length_rules[_WHOLE]
    if kind == "age":
        rows, width, rules = data.ages, 9, data.age_rules
    dropped: Counter[tuple[str, str]] = Counter()
    landing = landing_fleets(data, control)
    for row in rows:
        fleet = int(abs(row[2]))
        key = _CODES[kind], fleet
        name = data.fleets[fleet - 1].name if 0 < fleet <= len(data.fleets) else "no fleet"
        weight, adjustment = control.lambdas.get(key, 1.0), control.adjustments.get(key, 1.0)
        if fault := _fault(row, min(weight, adjustment), data, landing):
            dropped[fault, name] += 1
            continue
        labels = _SEXES[int(row[3])] if data.sexes == 2 else ("unknown",)
        halves = list(zip(labels, row[width:].reshape(data.sexes, -1), strict=True))
        counts = [(sex, half) for sex, half in halves if sex]
        total = sum(half.sum() for _, half in counts)
        if total <= 0 or row[width - 1] <= 0 or any((half < 0).any() for _, half in counts):
            dropped["with no fish, or a negative value", name] += 1
            continue
        if row[3] == 0 and data.sexes == 2 and halves[1][1].any():
            account.left_out.append(
                f"The male columns of unsexed {kind} samples from {name}, which Stock Synthesis "
                "ignores too."
            )
        if row[1] < 0:
            account.left_out.append("Super-periods: each sample counts for its own year alone.")
        size = max(row[width - 1] * adjustment, rules[fleet - 1, 6]) * weight
        yield Sample(row[:width], [(sex, half * size / total) for sex, half in counts])
    for (fault, name), count in dropped.items():
        account.left_out.append(f"{counted(count, f'{kind} sample')} from {name} {fault}.")


def _by_sex(kind: str, samples: list[Sample], data: DataFile, account: Account) -> str:
    codes = {int(sample.heading[3]) for sample in samples} - {0} if data.sexes == 2 else set()
    if _JOINT in codes and len(codes) > 1:
        account.left_out.append(
            f"The sex ratio in the joint {kind} samples, since others hold one sex at a time."
        )
    return "joint" if codes == {_JOINT} else "separate"


def _length_range(heading: Floats, data: DataFile, account: Account) -> tuple[float, float]:
    """The first and last length bins of an age sample, by lower edge; NaN where it is open."""
    edges, (low, high) = data.length_edges, heading[6:8]
    if data.age_length_method != 3:
        bins = edges if data.age_length_method == 2 else data.population_edges
        low, high = (
            bins[min(int(place), len(bins)) - 1] if place >= 1 else 0 for place in (low, high)
        )
    low, high = max(low, 0), high if high > 0 else np.inf
    first, last = np.maximum(np.searchsorted(edges, np.array([low, high]) + 1e-9) - 1, 0)
    if first == 0 and last == len(edges) - 1:
        return np.nan, np.nan
    beyond = data.population_edges[data.population_edges > high + 1e-9][:1]
    if not np.isclose(edges[first], low) or (
        last < len(edges) - 1 and edges[last + 1] not in beyond
    ):
        account.changed.append("Some age samples' length ranges were widened to whole length bins.")
    return edges[first], edges[last] if last > first else np.nan


def _age_classes(data: DataFile, account: Account) -> Floats:
    """The age of each bin. Bins from the first that spans several ages form the plus group."""
    edges = np.clip(np.ceil(data.age_edges), 0, data.oldest_age)
    wide = np.flatnonzero(np.diff(edges) > 1)
    if len(wide):
        account.changed.append(
            f"Ages from {edges[wide[0]]:g} were pooled, since their bins span several years."
        )
        return np.minimum(edges, edges[wide[0]])
    return edges


def _ageing_error(definition: Floats, lines: list[Line]) -> Entry:
    """SS3 reads a fish of age a as a + 0.5 and rounds down, where SAIGE rounds to the nearest."""
    (mean, sd), ages = definition, np.arange(definition.shape[1])
    if sd[0] < 0:
        start, first_bias, last_bias, bias_bend, first_sd, last_sd, sd_bend = (
            p.value for p in lines
        )

        def rise(first: float, last: float, bend: float) -> Floats:
            along = np.expm1(-bend * (ages - start)) if bend else ages - start
            return first + (last - first) * along / along[-1]

        young = ages < int(start)
        mean = ages + 0.5 + np.where(young, 0, rise(first_bias, last_bias, bias_bend))
        sd = np.where(
            young, first_sd * (ages + 0.5) / (start + 0.5), rise(first_sd, last_sd, sd_bend)
        )
    sd, mean = np.abs(sd), np.where(mean < 0, ages, mean - 0.5)
    return {"sd": sd} if np.allclose(mean, ages) else {"sd": sd, "mean": mean}


def _pooled(records: list[tuple], columns: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame(records, columns=[*columns, "count"])
    frame = frame.astype({name: int for name in ("year", "fleet", "age") if name in columns})
    return frame.groupby(columns, dropna=False, as_index=False)["count"].sum()


def samples(
    data: DataFile, control: ControlFile, account: Account
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, Entry]]:
    """The lengths and ages, with fleets by number, and their sections of stock.toml."""
    measured = list(_samples("length", data, control, account))
    lengths = [
        (sample.heading[0], sample.heading[2], sex, length, count)
        for sample in measured
        for sex, counts in sample.counts
        for length, count in zip(
            data.length_edges[counts > 0].clip(0), counts[counts > 0], strict=True
        )
    ]
    aged, ages, readers = list(_samples("age", data, control, account)), [], {}
    classes = _age_classes(data, account) if aged else np.zeros(0)
    for sample in aged:
        year, _, fleet, _, _, number = sample.heading[:6]
        if not 1 <= number <= len(data.ageing_errors):
            account.left_out.append(f"Age samples whose ageing error, {number:g}, is not defined.")
            continue
        reader, span = f"reader_{number:.0f}", _length_range(sample.heading, data, account)
        if reader not in readers:
            readers[reader] = _ageing_error(
                data.ageing_errors[int(number) - 1], control.biology.ageing
            )
        ages += [
            (year, fleet, sex, *span, age, reader, count)
            for sex, counts in sample.counts
            for age, count in zip(classes[counts > 0], counts[counts > 0], strict=True)
        ]
    section: Entry = {"length_edges": np.maximum(data.length_edges, 0)}
    section["lengths_by_sex"] = _by_sex("length", measured, data, account)
    if ages:
        section |= {"youngest_age": int(classes[0]), "oldest_age": max(int(classes[-1]), 1)}
        section["ages_by_sex"] = _by_sex("age", aged, data, account)
    if lengths or ages:
        _weighting_notes(data, control, account)
    return (
        _pooled(lengths, ["year", "fleet", "sex", "length"]),
        _pooled(ages, ["year", "fleet", "sex", "length", "length_to", "age", "ageing_error"]),
        {"samples": section, "ageing_error": dict(sorted(readers.items()))},
    )


def _weighting_notes(data: DataFile, control: ControlFile, account: Account) -> None:
    account.changed.append(
        "Each sample's counts add up to its input sample size times its variance adjustment and "
        "lambda, not to the fish measured. A fleet's samples are pooled within a year. SAIGE "
        "estimates each effective size, up to that count."
    )
    rules = np.concatenate([*data.length_rules, data.age_rules])
    present = {
        "the constant added to proportions": (rules[:, 1] > 0).any(),
        "compression of the tails": (rules[:, 0] > 0).any() or (rules[:, 3] > 0).any(),
        "the combining of small males with females": (rules[:, 2] > 0).any() and data.sexes == 2,
        "the overdispersion parameters": bool(data.dispersions),
        "the estimation of ageing error": any(line.estimated for line in control.biology.ageing),
    }
    if unused := [text for text, there in present.items() if there]:
        account.left_out.append(f"In the samples' likelihood: {briefly(unused)}.")
