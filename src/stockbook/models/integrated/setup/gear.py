"""The bank of curves by length or by age, and each fleet's rows in it."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from stockbook.arrays import Flags, Floats, Integers
from stockbook.biology.conversions import LOG_19
from stockbook.biology.legal_sizes import legal_fork_lengths
from stockbook.errors import setting_error
from stockbook.models.integrated.changes import ONE, ZERO
from stockbook.models.integrated.selectivity import Axis, Batch, Field, Rows
from stockbook.models.integrated.setup import shapes
from stockbook.models.integrated.setup.book import Book
from stockbook.models.integrated.setup.frame import Frame, carried_on
from stockbook.stock.sections.integrated import Curve

_SEXES = ("female", "male")
_ALL_ONES = 0


class _Row(NamedTuple):
    number: int
    places: Integers
    x: Floats
    marks: Floats
    taper: Floats


class _Chosen(NamedTuple):
    """A fleet's selectivity. ``rows`` go by [year, sex]."""

    rows: Integers
    open: Flags
    floor: float
    dogleg: Integers
    dogleg_sex: Floats
    deviations: Integers
    deviation_sd: Floats


def legal_shares(frame: Frame, minimum: float | None, maximum: float | None) -> Floats:
    """The share that is kept at each length, under these legal total lengths."""
    shortest, longest = legal_fork_lengths(frame.settings, minimum, maximum)
    slope = LOG_19 / frame.settings.discards.retention_diff
    return expit(slope * (frame.lengths - shortest)) * expit(slope * (longest - frame.lengths))


class Bank:
    """``axis`` is length or age."""

    def __init__(self, book: Book, frame: Frame, axis: str) -> None:
        self.book, self.frame, self.axis = book, frame, axis
        self.x = frame.ages if axis == "age" else frame.lengths[: None if frame.by_length else 1]
        self.top = frame.ages[-1] if axis == "age" else frame.large
        self.fields: list[Field] = []
        self._batches: dict[tuple[Any, ...], list[_Row]] = defaultdict(list)
        self._knotted: dict[tuple[Any, ...], tuple[Floats, Flags]] = {}
        self._chosen: dict[str, _Chosen] = {}
        self._count = 1
        self._ones = np.full((len(frame.years), frame.sexes), _ALL_ONES)

    def _rows(
        self, key: tuple[Any, ...], places: Integers, curve: Curve | None = None, *marks: float
    ) -> Integers:
        """Add the distinct curves among ``places`` [year, sex, parameter, 2]."""
        curve = curve or Curve()
        x = np.clip(
            self.x, curve.taper_below, np.inf if curve.flat_above is None else curve.flat_above
        )
        taper = np.minimum(self.x / curve.taper_below, 1) ** 2 if curve.taper_below else x**0
        flat = places.reshape(-1, *places.shape[2:])
        distinct, which = np.unique(flat, axis=0, return_inverse=True)
        first = self._count
        for number, own in enumerate(distinct, first):
            self._batches[key].append(_Row(number, own, x, np.array(marks, float), taper))
        self._count += len(distinct)
        return first + which.reshape(places.shape[:2])

    def _places(self, fleet: str, entries: list[shapes.Entry], sex: int | None) -> Integers:
        """By [year, sex, parameter, own or offset]. Only ``sex`` has the offsets."""
        places = np.full((len(self.frame.years), self.frame.sexes, len(entries), 2), ZERO)
        for i, entry in enumerate(entries):
            if entry.defaults:
                about = f"{entry.about}, {fleet}"
                more = {"fixed": entry.fixed, "phase": 2}
                own = self.book.yearly(f"{entry.name}_{fleet}", *entry.defaults, about, **more)
                places[:, :, i, 0] = own[1:, None]
            else:  # Only the offset sex has this parameter, and the other has 1.
                places[:, np.arange(self.frame.sexes) != sex, i, 0] = ONE
            if entry.offset and sex is not None:
                name = f"{entry.name}_{_SEXES[sex]}_{fleet}"
                about = f"{entry.about}: {_SEXES[sex]} offset, {fleet}"
                own = self.book.yearly(name, *entry.offset, about, fixed=entry.fixed, phase=4)
                places[:, sex, i, 1] = own[1:]
        return places

    def _setting(self, name: str) -> Curve:
        own, shared = self.frame.fleet(name), self.frame.settings.fleets[name]
        if self.axis == "age" or own.by_length:
            return own.by_age if self.axis == "age" else own.by_length or Curve()
        if own.by_age != Curve() or not self.frame.by_length:
            return Curve()
        return Curve(shape=shared.vulnerability, same_as=shared.same_as)

    def _selectivity(self, name: str, seen: tuple[str, ...] = ()) -> _Chosen:
        if name in self._chosen:
            return self._chosen[name]
        curve, key = self._setting(name), f"integrated.fleets.{name}.by_{self.axis}"
        if name in seen or curve.same_as not in (None, *self.frame.fleets):
            cause = "It does not lead to a fleet with a curve of its own."
            raise setting_error(f"{key}.same_as", cause, "Name such a fleet.")
        low, high = curve.zero_below, curve.zero_above
        inside = (self.x >= (-np.inf if low is None else low)) & (
            self.x <= (np.inf if high is None else high)
        )
        if curve.same_as:
            chosen = self._selectivity(curve.same_as, (*seen, name))
            chosen = chosen._replace(open=chosen.open & inside, floor=curve.floor or chosen.floor)
        else:
            chosen = self._own(name, curve, key, inside)
        if curve.deviations:
            chosen = self._with_deviations(name, curve, chosen)
        return self._chosen.setdefault(name, chosen)

    def _own(self, name: str, curve: Curve, key: str, inside: Flags) -> _Chosen:
        years, sexes = len(self.frame.years), self.frame.sexes
        sex = _SEXES.index(curve.offset_sex) if curve.offset_sex else None
        bent = sex is not None and curve.offset == "dogleg"
        if sex is not None and (sexes == 1 or not (bent or curve.shape in shapes.WITH_OFFSETS)):
            cause = "It needs two sexes, and a logistic curve, a double normal or a dogleg."
            raise setting_error(f"{key}.offset_sex", cause, "Remove it, or change those.")
        rows, dogleg = self._ones, np.full((years, 4), ZERO)
        if curve.shape != "flat":
            entries = shapes.entries(curve, self.axis, self.top, key)
            places = self._places(name, entries, None if bent else sex)
            batch: tuple[Any, ...] = (curve.shape, shapes.variant(curve))
            if curve.knots:
                batch += (name,)
                lower = self.frame.edges if self.axis == "length" else self.x
                self._knotted[batch] = shapes.basis(curve, self.x, lower)
            rows = self._rows(batch, places, curve, *shapes.marks(curve, self.axis, self.frame))
        if bent:
            dogleg = self._places(name, shapes.dogleg(self.axis, self.top), None)[:, 0, :, 0]
        bends = 1.0 * (np.arange(sexes) == sex) * bent
        none = np.full((years, len(self.x)), ZERO)
        return _Chosen(rows, inside, curve.floor, dogleg, bends, none, np.zeros(len(self.x)))

    def _with_deviations(self, name: str, curve: Curve, chosen: _Chosen) -> _Chosen:
        spec, calendar = curve.deviations, np.array(self.frame.years)
        assert spec
        years = self.book.within(spec.years)
        bins = np.flatnonzero((self.x >= spec.over[0]) & (self.x <= spec.over[1]))
        if not (years and len(bins)):
            return chosen
        more = {"role": "deviation", "fixed": spec.fixed, "phase": spec.phase}
        own = np.array(
            [
                [
                    self.book.add(
                        f"{self.axis}_deviation_{name}_{x:g}_{year}", 0, -10, 10,
                        f"Change in selectivity at {self.axis} {x:g}, {name}, {year}", **more,
                    )
                    for x in self.x[bins]
                ]
                for year in years
            ]
        )  # fmt: skip
        self.fields.append(Field(own, np.array([spec.year_correlation, spec.bin_correlation])))
        by_year = own[np.clip(calendar - years[0], 0, len(years) - 1)]
        for rule, outside in (
            (spec.before, calendar < years[0]),
            (spec.after, calendar > years[-1]),
        ):
            by_year[outside & (rule == "none")] = ZERO
        places, sd = np.full_like(chosen.deviations, ZERO), np.zeros(len(self.x))
        places[:, bins], sd[bins] = by_year, carried_on(spec.sd, len(bins))
        return chosen._replace(deviations=places, deviation_sd=sd)

    def _fates(self, name: str) -> tuple[Integers, Integers, Floats]:
        """The rows of retention and of discard mortality, and the share that may be landed."""
        frame, settings = self.frame, self.frame.settings
        owner = frame.fleet(name).retention_as or name
        own, allowed = frame.fleet(owner), np.ones((len(frame.years), len(self.x)))
        kept = dying = self._ones
        if self.axis != ("age" if own.retention == "none" else own.retention_by):
            return kept, dying, allowed
        male = 1 if frame.sexes == 2 else None
        if own.retention in ("logistic", "dome"):
            entries = shapes.retention(self.top, own.retention == "dome")
            shape = "domed_retention" if own.retention == "dome" else "retention"
            kept = self._rows((shape, ""), self._places(owner, entries, male))
        allowed *= own.retention != "none"
        for limit in sorted(settings.size_limits, key=lambda limit: limit.first_year):
            if self.axis == "length" and name in (limit.fleets or frame.fishing):
                since = max(limit.first_year - frame.years[0], 0)
                allowed[since:] = legal_shares(frame, limit.minimum, limit.maximum)
        level = settings.fleets[name].discard_mortality
        level = settings.discards.mortality if level is None else level
        if frame.fleet(name).discard_mortality == "logistic":
            entries = shapes.discard_mortality(self.top, level)
            dying = self._rows(("discard_mortality", ""), self._places(name, entries, male))
        elif level < 1 and name in frame.fishing:
            entry = shapes.Entry(
                "discard_mortality", "Share of discards that die", (level, 0, 1), fixed=True
            )
            dying = self._rows(("constant", ""), self._places(name, [entry], None))
        return kept, dying, allowed

    def arranged(self) -> tuple[Axis, Rows]:
        """The bank, and the rows by year."""
        chosen, fates = [], []
        for name in self.frame.fleets:
            chosen.append(self._selectivity(name))
            fates.append(self._fates(name))
        rows = [row for batch in self._batches.values() for row in batch]
        order = np.zeros(self._count, np.int64)
        order[[row.number for row in rows]] = np.arange(1, self._count)
        batches = tuple(
            Batch(
                *key[:2],
                *(
                    np.array([getattr(row, part) for row in own])
                    for part in ("places", "x", "marks")
                ),
                *self._knotted.get(key, (None, None)),
            )
            for key, own in self._batches.items()
        )
        selectivity, is_open, floor, dogleg, bends, deviations, sd = zip(*chosen, strict=True)
        kept, dying, allowed = zip(*fates, strict=True)
        axis = Axis(
            batches, self.x, np.array([self.x**0, *(row.taper for row in rows)]), np.array(is_open),
            np.array(floor), *(np.array(each) if np.any(each) else None for each in (bends, sd)),
        )  # fmt: skip
        return axis, Rows(
            *(order[np.stack(each, 1)] for each in (selectivity, kept, dying)),
            *(np.stack(each, 1) for each in (allowed, dogleg, deviations)),
        )
