"""The occasions on which a stock was observed."""

from collections.abc import Iterable, Mapping

import numpy as np

from stockbook.arrays import Floats, Integers
from stockbook.models.integrated.sampling import Members, Occasions
from stockbook.models.integrated.setup.frame import Frame
from stockbook.models.integrated.setup.life import key_step, since_settlement

# The share of the catch is a + b × retention.
_SHARES = {"all": (1.0, 0.0), "landed": (0.0, 1.0), "discarded": (1.0, -1.0)}
_WHOLE_YEAR = -1.0


class Diary:
    """Numbers each distinct year, fleet, time of year and part of the catch."""

    def __init__(self, frame: Frame, period: Integers) -> None:
        self.frame, self.period = frame, period
        self._seen: dict[tuple[int, str, float, str], int] = {}

    def occasion(self, year: int, name: str, part: str = "landed") -> int:
        own = self.frame.fleet(name)
        source = own.samples_of or name
        month = own.months.get(year, own.month or (None if source in self.frame.fishing else 7))
        time = _WHOLE_YEAR if month is None else (month - 1) / 12
        return self._seen.setdefault((year, source, time, part), len(self._seen))

    def members(
        self, rows: Iterable[tuple[int, str, str, Mapping[int, Mapping[int, float]]]]
    ) -> Members:
        """For rows of year, fleet, part, and the years that are pooled."""
        found = []
        for row, (year, fleet, part, pooled) in enumerate(rows):
            shares = pooled.get(year, {})
            shares = {y: share for y, share in shares.items() if y in self.frame.years and share}
            for each, share in (shares or {year: 1.0}).items():
                total = sum(shares.values()) or 1
                found.append((self.occasion(each, fleet, part), row, share / total))
        return Members(*map(np.array, zip(*found, strict=True)))

    @property
    def years(self) -> Integers:
        """That of each occasion so far."""
        return np.array([year for year, *_ in self._seen])

    @property
    def alike(self) -> Integers:
        """For each occasion so far, the first with the same gear and lengths at age."""
        firsts: dict[tuple[object, ...], int] = {}
        kinds = ((self.period[year - self.frame.years[0]], *rest) for year, *rest in self._seen)
        return np.array([firsts.setdefault(kind, i) for i, kind in enumerate(kinds)])

    @property
    def steps(self) -> list[int]:
        """The steps of the year at which lengths at age are needed."""
        spawning = (self.frame.section.spawning.month - 1) / 12
        times = {0.0, _WHOLE_YEAR, spawning, *(time for _, _, time, _ in self._seen)}
        return sorted({key_step(self.frame, time) for time in times})

    def arranged(self, growth_varies: bool) -> tuple[Occasions | None, Integers]:
        """The occasions, and the keys that they use."""
        if not self._seen:
            return None, np.zeros(0, np.int64)
        frame, steps = self.frame, self.steps
        years, fleets, times, parts = zip(*self._seen, strict=True)
        step = np.array(years) - frame.years[0]
        within = np.array([key_step(frame, time) for time in times])
        key = np.searchsorted(steps, within) + growth_varies * len(steps) * step
        keys, key = np.unique(key, return_inverse=True)
        own = [frame.fleet(frame.fleet(name).retention_as or name) for name in fleets]
        by_age = np.array(
            [[each.retention == "none" or each.retention_by == "age"] for each in own]
        )
        shares = np.array([_SHARES[part] for part in parts])
        occasions = Occasions(
            step, self.period[step], np.array([frame.fleets.index(name) for name in fleets]),
            np.array(times), key,
            1.0 * (since_settlement(frame, within / frame.section.growth.steps) > -1e-9),
            np.where(by_age, _SHARES["all"], shares), np.where(by_age, shares, _SHARES["all"]),
        )  # fmt: skip
        return occasions, keys


def bin_of(edges: Floats, values: Floats) -> Integers:
    """The end bins are open."""
    return np.maximum(np.searchsorted(edges, values + 1e-6) - 1, 0)
