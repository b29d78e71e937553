"""An average year: reference points rest on one, and projections on another.

Its fleets are joined into two. The first holds those whose effort is managed, in fixed proportion,
and is scaled so that F is the mortality at the most selected age. The second holds any bycatch
whose mortality stays as it is, and its F is always 1.
"""

from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import jax
import numpy as np

from stockbook.arrays import Floats
from stockbook.models.integrated.data import Data
from stockbook.models.integrated.recruitment import StockRecruit
from stockbook.models.integrated.schedules import NUMBERS, WEIGHT, Schedule, Weights
from stockbook.models.integrated.setup.frame import Frame
from stockbook.models.integrated.setup.life import observed_weights
from stockbook.models.integrated.state import History
from stockbook.stock.sections.integrated import Average
from stockbook.words import listed, spans

# Enough for a projected harvest to be taken to about one part in a million.
_ITERATIONS = 7


class Spans(NamedTuple):
    """The years that are averaged, for each purpose."""

    biology: range
    selectivity: range
    fishing: range


class Steady(NamedTuple):
    """``maximised`` [sex, age] is the catch that MSY makes greatest, for each unit of F.

    ``unfished`` is the stock before all fishing, against which depletion is measured. A
    ``rebased`` curve is anchored to this year's unfished spawning per recruit. The last three
    stand in for the model's ``Data``, without its arrays.
    """

    schedule: Schedule
    curve: StockRecruit
    unfished: StockRecruit
    maximised: Floats
    rebased: bool
    recruitment: Any
    fishing: Any
    biology: Any


def _within(span: tuple[int, int], years: range) -> range:
    """A span that ends after a peel's last year moves back to end there."""
    back = max(span[1] - years[-1], 0)
    return range(max(span[0] - back, years[0]), max(span[1] - back, years[0]) + 1)


def _spans(given: Average, frame: Frame, years: range) -> Spans:
    last = years[-1], years[-1]
    recent = years[-1] + 1 - frame.settings.targets.recent_years, years[-1]
    chosen = given.biology_years or last, given.selectivity_years or last
    return Spans(*(_within(span, years) for span in (*chosen, given.fishing_years or recent)))


@lru_cache(maxsize=8)
def _weights_ahead(frame: Frame, last: int) -> Weights | None:
    """Those of the year after the data, if its rows are given and no other years are asked for."""
    tables = (frame.stock.tables[name] for name in ("body_weights", "fecundities") if frame.weighed)
    if frame.section.projections.biology_years or not any(
        last + 1 in t["year"].array for t in tables
    ):
        return None
    return observed_weights(replace(frame, years=range(last + 1, last + 2)))


def conditions(data: Data, frame: Frame, years: range) -> str:
    """What reference points and projections rest on, in words."""
    biological = jax.tree.leaves((data.periods.life, data.periods.weights))
    changes = any((each != each[0]).any() for each in biological)

    def words(given: Average) -> str:
        biology, gear, fishing = map(spans, _spans(given, frame, years))
        shares = "that are set for them" if given.relative_f else f"of {fishing}"
        parts = [f"the biology of {biology}"] * changes + [f"the selectivity of {gear}"]
        return listed(parts + [f"the fleets' shares {shares}"] * (len(frame.fishing) > 1))

    section, ahead = frame.section, _weights_ahead(frame, years[-1])
    reference, projected = words(section.reference), words(section.projections)
    alike = section.reference.relative_f == section.projections.relative_f
    if reference == projected and alike and not ahead and not section.reference.rebased:
        return f"Reference points and projections take {reference}."
    projected += f", with the weights and fecundity given for {years[-1] + 1}" * bool(ahead)
    rebased = ", and move the stock–recruitment curve to suit that biology"
    return (
        f"Reference points take {reference}{rebased * section.reference.rebased}. Projections take "
        f"{projected}. So a projection need not settle where the reference points say."
    )


def _mortalities(f: Floats, given: Average, frame: Frame, years: range) -> Floats:
    """From F by [year, fleet]: the managed fleets' shares, and below them the constant rates."""

    def mean(span: range) -> Floats:
        return f[span.start - years[0] : span.stop - years[0]].mean(0)

    fleets, shares = frame.fishing, mean(_spans(given, frame, years).fishing)
    if given.relative_f:
        shares = np.array([given.relative_f.get(name, 0.0) for name in fleets])
    constant, managed = np.zeros(len(fleets)), np.ones(len(fleets))
    for i, name in enumerate(fleets):
        if (held := frame.fleet(name).reference_f) is not None:
            constant[i] = mean(_within(held, years))[i] if isinstance(held, tuple) else held
            managed[i] = 0
    # After a closure, the fleets keep the shares of the whole history.
    shares = next((s for s in (shares, mean(years)) if s @ managed > 0), managed) * managed
    return np.array([shares / max(shares.sum(), 1e-300), constant])


def _without_arrays(part: Any) -> Any:
    arrays = [name for name, value in part._asdict().items() if isinstance(value, np.ndarray)]
    return part._replace(**dict.fromkeys(arrays))


def steady_year(
    h: History, data: Data, frame: Frame, years: range, changed: Schedule, projected: bool = False
) -> Steady:
    """The average year of a history. ``changed`` is its schedules, or those under other rules."""
    reference, fleets = frame.section.reference, frame.fishing
    given = frame.section.projections if projected else reference
    chosen = _spans(given, frame, years)
    biology, gear = (data.period[np.array(span) - years[0]] for span in chosen[:2])
    mix = _mortalities(np.asarray(h.years.f), given, frame, years)
    peak = np.tensordot(mix[0], h.schedules.dead[gear, NUMBERS].mean(0), 1).max()
    mix[0] /= max(peak, 1e-300)
    dead, landed = changed.dead[gear].mean(0), changed.landed[gear].mean(0)
    averaged = {
        name: getattr(changed, name)[biology].mean(0) for name in ("mortality", "eggs", "sexes")
    }
    if weights := data.periods.weights:
        kilograms = weights.fleets[biology, : len(fleets)].mean(0)
        if projected and (ahead := _weights_ahead(frame, years[-1])):
            females = averaged["eggs"].sum(-1, keepdims=True) / weights.fecundity[biology].sum()
            kilograms, averaged["eggs"] = ahead.fleets[0, : len(fleets)], females * ahead.fecundity
        dead[WEIGHT], landed[WEIGHT] = dead[NUMBERS] * kilograms, landed[NUMBERS] * kilograms
    counts = np.array([frame.fleet(name).in_msy for name in fleets])
    catch = (dead if reference.msy_of == "dead" else landed)[WEIGHT]
    joined = {
        "dead": np.einsum("jf,ufsa->ujsa", mix, dead),
        "counted": np.tensordot(mix, landed[WEIGHT], 1),
    }
    return Steady(
        schedule=Schedule(**dict.fromkeys(Schedule._fields) | averaged | joined),
        curve=StockRecruit(*(each[len(years) - 1] for each in h.curves)),
        unfished=h.unfished,
        maximised=np.tensordot(mix[0] * counts, catch, 1),
        rebased=reference.rebased and not projected,
        recruitment=_without_arrays(data.recruitment),
        fishing=_without_arrays(data.fishing)._replace(iterations=_ITERATIONS),
        biology=_without_arrays(data.biology),
    )
