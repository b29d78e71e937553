"""Reference points from any model's equilibrium."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from stockbook.models.forecast import Equilibrium, Forecast


class ReferencePoints(NamedTuple):
    """The equilibria at MSY and at the target, as a true ratio and as a per-recruit one.

    A target is None where no harvest rate takes the stock that low.
    """

    basis: str
    msy: Equilibrium
    target: Equilibrium | None
    per_recruit_target: Equilibrium | None

    def as_derived(self) -> dict[str, float]:
        """The reference points under the names that models share."""
        derived = {
            "msy_tonnes": self.msy.yield_tonnes,
            "bmsy_ratio": getattr(self.msy, self.basis),
            "bmsy_per_recruit": getattr(self.msy, f"{self.basis}_per_recruit"),
            "msy_harvest_rate": self.msy.harvest_rate,
        }
        if self.target is not None:
            derived["target_yield_tonnes"] = self.target.yield_tonnes
            derived["target_harvest_rate"] = self.target.harvest_rate
        if self.per_recruit_target is not None:
            derived["target_yield_per_recruit_tonnes"] = self.per_recruit_target.yield_tonnes
        return derived


def reference_points(forecast: Forecast, basis: str, target: float) -> ReferencePoints:
    """MSY and the harvest that holds the ``basis`` biomass at ``target`` times unfished."""
    # The yield is zero beyond the rate that collapses the stock, and may be so for most of the
    # range. A coarse geometric scan brackets each point before it is refined.
    at = cache(forecast.equilibrium)  # Each search returns to its ends, and to its answer.
    scan = [at(0.0)]
    for rate in forecast.largest_rate * 0.5 ** np.arange(8.0, -1, -1):
        scan.append(at(float(rate)))
        if scan[-1].yield_tonnes <= 0 and getattr(scan[-1], f"{basis}_per_recruit") < target:
            break
    msy_rate = getattr(forecast, "msy_rate", None)
    return ReferencePoints(
        basis,
        _highest_yield(at, scan) if msy_rate is None else at(msy_rate),
        _at_ratio(at, scan, basis, target),
        _at_ratio(at, scan, f"{basis}_per_recruit", target),
    )


def at_spawning_potential(forecast: Forecast, ratio: float) -> Equilibrium | None:
    """The equilibrium where spawning per recruit is ``ratio`` of unfished, if there is one."""
    at = cache(forecast.equilibrium)
    return _at_ratio(at, [at(0.0), at(forecast.largest_rate)], "spawning_per_recruit", ratio)


def _highest_yield(at: Callable[[float], Equilibrium], scan: list[Equilibrium]) -> Equilibrium:
    best = max(range(len(scan)), key=lambda i: scan[i].yield_tonnes)
    low, high = scan[max(best - 1, 0)], scan[min(best + 1, len(scan) - 1)]

    def loss(rate: float) -> float:
        # Among collapsed stocks a lower rate counts as better, which leads back to the peak.
        harvest = at(float(rate)).yield_tonnes
        return -harvest if harvest > 0 else rate

    found = scipy.optimize.minimize_scalar(
        loss,
        bounds=(low.harvest_rate, high.harvest_rate),
        method="bounded",
        options={"xatol": 1e-7 * high.harvest_rate},
    )
    return max(at(float(found.x)), scan[best], key=lambda e: e.yield_tonnes)


def _at_ratio(
    at: Callable[[float], Equilibrium], scan: list[Equilibrium], ratio: str, target: float
) -> Equilibrium | None:
    below = next((i for i, e in enumerate(scan) if getattr(e, ratio) <= target), None)
    if not below:
        return None
    rate = scipy.optimize.brentq(
        lambda rate: getattr(at(rate), ratio) - target,
        scan[below - 1].harvest_rate,
        scan[below].harvest_rate,
        xtol=1e-9,
    )
    return at(rate)


def still_rising(msy_rate: float, largest_rate: float) -> dict[str, str]:
    """The caution for an MSY that lies at the end of the rates searched."""
    note = f"Yield is still rising at a harvest rate of {largest_rate:.0%}, where MSY was taken."
    return {"msy_at_largest_rate": note} if msy_rate > 0.999 * largest_rate else {}
