"""Sorting observations into sets, each with one time in a year and one kind of sample.

A fleet's first set has its name. Any others become surveys that are ``samples_of`` it.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

from stockbook.arrays import Floats
from stockbook.exchange.ss3.data_file import SURVEY
from stockbook.exchange.ss3.whole.carrier import Carrier

PARTS = ("all", "discarded", "landed")
_AT_A_MONTH = 1000  # added to a month, for a fleet whose samples otherwise span the year


class Observation(NamedTuple):
    """``months`` holds that of each year that it stands for, or None for a whole year."""

    year: int
    fleet: int
    row: Floats
    months: dict[int, float | None]
    shares: dict[int, float] | None


class Streams:
    def __init__(self, c: Carrier) -> None:
        self.c, data = c, c.data
        self._sets: dict[int, dict[str, dict[Hashable, Any]]] = {
            number: {name: {}} for number, name in c.fleets.items()
        }
        # The first observation of a fleet in a step of the year sets the time of all the rest.
        self._months: dict[tuple[int, int, int], float | None] = {}
        every = data.indices, data.discards, data.body_sizes, data.lengths, data.ages
        for rows in (*every, data.sizes_at_age):
            for row in rows[rows[:, 0] >= data.first_year]:
                self._month(row)

    def _month(self, row: Floats) -> float | None:
        number, month, steps = int(abs(row[2])), abs(float(row[1])), self.c.data.subseasons
        fleet = self.c.data.fleets[number - 1]
        whole = fleet.whole_season and fleet.kind != SURVEY and month < _AT_A_MONTH
        month = min(max(month % _AT_A_MONTH, 1), 12.999)
        step = steps // 2 if whole else int((month - 1) / 12 * steps + 1e-8)
        return self._months.setdefault((int(row[0]), number, step), None if whole else month)

    def observations(self, rows: Floats, what: str, share: int | None) -> Iterator[Observation]:
        """Those that are fitted. In a super-period, column ``share`` weighs those that are not."""
        c, kept = self.c, 0
        open_periods: dict[int, list[Floats]] = {}
        for row in rows[rows[:, 0] >= c.years[0]]:
            number, group = int(abs(row[2])), [row]
            if share is not None and (row[1] < 0 or number in open_periods):
                group = open_periods.setdefault(number, [])
                group.append(row)
                if row[1] >= 0 or len(group) == 1:
                    continue
                del open_periods[number]
            group = [each for each in group if each[0] <= c.years[-1]]
            shares: dict[int, float] = defaultdict(float)
            for each in group:
                shares[int(each[0])] += 1.0 if each[2] > 0 or share is None else float(each[share])
            months = {int(each[0]): self._month(each) for each in group}
            if any(months[int(each[0])] != self._month(each) for each in group):
                raise c.refuse(f"a super-period of {what} that spans two times in one year")
            for each in group:
                if each[2] > 0 and each[0] <= c.years[-1] - c.model.starter.peeled:
                    kept += len(group)
                    yield Observation(
                        int(each[0]),
                        number,
                        each,
                        months,
                        dict(shares) if len(shares) > 1 else None,
                    )
        if open_periods:
            raise c.refuse(f"a super-period of {what} that never ends")
        if kept < len(rows):
            c.account.left_out.append(
                f"Rows of {what} that SS3 does not fit either, for their year or a negative fleet: "
                f"{len(rows) - kept:,}."
            )

    def part(self, number: int, code: float) -> str:
        """A fleet that keeps everything has only one."""
        control = self.c.control
        discards = control.by_length[number].discards or control.by_age[number].discards
        return PARTS[int(abs(code)) % 3] if discards else "landed"

    def place(self, seen: Observation, claims: dict[Hashable, Any], label: str = "") -> str:
        """The first of the fleet's sets whose times, and other ``claims``, agree with these."""
        claims = claims | {("month", year): month for year, month in seen.months.items()}
        sets = self._sets[seen.fleet]
        for name, held in sets.items():
            if all(held.get(key, value) == value for key, value in claims.items()) and not (
                label and name == self.c.fleets[seen.fleet]
            ):
                held |= claims
                return name
        taken = {other.casefold() for each in self._sets.values() for other in each}
        stem = self.c.fleets[seen.fleet] + (label and f"_{label}")
        choices = (stem, *(f"{stem}_{i}" for i in range(2, len(taken) + 3)))
        name = next(name for name in choices if name.casefold() not in taken)
        sets[name] = claims
        return name

    def pool(self, section: dict[str, Any], seen: Observation) -> None:
        if seen.shares:
            shifted = {year + self.c.shift: share for year, share in seen.shares.items()}
            section.setdefault("pooled", {})[seen.year + self.c.shift] = shifted

    def close(self) -> None:
        """Write each set's fleet and its times."""
        c = self.c
        for number, sets in self._sets.items():
            source, survey = c.fleets[number], c.data.fleets[number - 1].kind == SURVEY
            for name, held in sets.items():
                months = {
                    key[1]: value
                    for key, value in held.items()
                    if isinstance(key, tuple) and key[0] == "month"
                }
                counts = Counter(months.values())
                usual = None if None in counts or not counts else counts.most_common(1)[0][0]
                c.settings["fleets"][name] = {"survey": True} if survey or name != source else {}
                c.section["fleets"][name] |= {
                    "samples_of": source if name != source else None,
                    "month": usual,
                    "months": {
                        year + c.shift: month for year, month in months.items() if month != usual
                    },
                }
            if len(sets) > 1:
                c.account.changed.append(
                    f"Samples of {source} that differ in their time, their part of the catch or "
                    f"their sexes, or that repeat a year, are under {', '.join(list(sets)[1:])}."
                )
