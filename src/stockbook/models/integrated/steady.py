"""The average year on which reference points and projections rest.

Its fleets are joined into two. The first holds those whose effort is managed, in fixed proportion,
and is scaled so that F is the mortality at the most selected age. The second holds any bycatch
whose mortality stays as it is, and its F is always 1.
"""

from typing import Any, NamedTuple

import numpy as np

from stockbook.arrays import Floats
from stockbook.models.integrated.data import Data
from stockbook.models.integrated.recruitment import StockRecruit
from stockbook.models.integrated.schedules import NUMBERS, WEIGHT, Schedule
from stockbook.models.integrated.state import History
from stockbook.stock import Settings
from stockbook.stock.sections.integrated import Fleet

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


def reference_spans(settings: Settings, years: range) -> Spans:
    given, last = settings.integrated.reference, (years[-1], years[-1])
    recent = (years[-1] + 1 - settings.targets.recent_years, years[-1])
    spans = (
        given.biology_years or last,
        given.selectivity_years or last,
        given.fishing_years or recent,
    )
    return Spans(*(_within(span, years) for span in spans))


def fleet_mortalities(f: Floats, settings: Settings, fleets: list[str], years: range) -> Floats:
    """From F by [year, fleet]: the managed fleets' shares, and below them the constant rates."""

    def mean(span: range) -> Floats:
        return f[span.start - years[0] : span.stop - years[0]].mean(0)

    section, shares = settings.integrated, mean(reference_spans(settings, years).fishing)
    if given := section.reference.relative_f:
        shares = np.array([given.get(name, 0.0) for name in fleets])
    constant, managed = np.zeros(len(fleets)), np.ones(len(fleets))
    for i, name in enumerate(fleets):
        if (held := section.fleets.get(name, Fleet()).reference_f) is not None:
            constant[i] = mean(_within(held, years))[i] if isinstance(held, tuple) else held
            managed[i] = 0
    # After a closure, the fleets keep the shares of the whole history.
    shares = next((s for s in (shares, mean(years)) if s @ managed > 0), managed) * managed
    return np.array([shares / max(shares.sum(), 1e-300), constant])


def _without_arrays(part: Any) -> Any:
    arrays = [name for name, value in part._asdict().items() if isinstance(value, np.ndarray)]
    return part._replace(**dict.fromkeys(arrays))


def steady_year(
    h: History, data: Data, settings: Settings, fleets: list[str], years: range, changed: Schedule
) -> Steady:
    """The average year of a history. ``changed`` is its schedules, or those under other rules."""
    spans, fleets = reference_spans(settings, years), fleets[: h.years.f.shape[1]]
    biology, gear = (data.period[np.array(span) - years[0]] for span in spans[:2])
    mix = fleet_mortalities(np.asarray(h.years.f), settings, fleets, years)
    peak = np.tensordot(mix[0], h.schedules.dead[gear, NUMBERS].mean(0), 1).max()
    mix[0] /= max(peak, 1e-300)
    dead, landed = changed.dead[gear].mean(0), changed.landed[gear].mean(0)
    if data.periods.weights:
        kilograms = data.periods.weights.fleets[biology, : len(fleets)].mean(0)
        dead[WEIGHT], landed[WEIGHT] = dead[NUMBERS] * kilograms, landed[NUMBERS] * kilograms
    section = settings.integrated
    counts = np.array([section.fleets.get(name, Fleet()).in_msy for name in fleets])
    catch = (dead if section.reference.msy_of == "dead" else landed)[WEIGHT]
    averaged = {
        name: getattr(changed, name)[biology].mean(0) for name in ("mortality", "eggs", "sexes")
    }
    joined = {
        "dead": np.einsum("jf,ufsa->ujsa", mix, dead),
        "counted": np.tensordot(mix, landed[WEIGHT], 1),
    }
    return Steady(
        schedule=Schedule(**dict.fromkeys(Schedule._fields) | averaged | joined),
        curve=StockRecruit(*(each[np.array(spans.biology) - years[0]].mean() for each in h.curves)),
        unfished=h.unfished,
        maximised=np.tensordot(mix[0] * counts, catch, 1),
        rebased=section.reference.rebased,
        recruitment=_without_arrays(data.recruitment),
        fishing=_without_arrays(data.fishing)._replace(iterations=_ITERATIONS),
        biology=_without_arrays(data.biology),
    )
