"""Vulnerability and retention as functions of length (equations 4.12, 4.13 and 4.26)."""

import math

from stockbook.biology.conversions import LOG_19
from stockbook.compiled import inlined, kernel
from stockbook.compiled.functions import exp
from stockbook.compiled.lanes import Lanes, filled, lanes, total, where
from stockbook.models.saige.records import Gear, Inputs, Layout


@inlined
def logistic(length: Lanes, middle: float, diff: float) -> Lanes:
    """0.5 at ``middle`` and 0.95 at ``middle + diff``. A negative ``diff`` makes it fall.

    The slope of its logarithm is (1 − value) log 19 / diff.
    """
    if middle * diff == -math.inf:
        return filled(1.0)
    x = (middle - length) * (LOG_19 / diff)
    return 1.0 / (1.0 + exp(where(x > 200.0, 200.0, x)))


@kernel
def fill_gear(layout: Layout, inputs: Inputs, gear: Gear) -> None:
    """Each curve peaks at 1, so that a harvest rate is that on the most vulnerable fish."""
    for f in range(len(layout.falls)):
        curve = inputs.vulnerability[f]
        up, rising, down, falling, scale = curve[0], curve[1], math.inf, curve[3], 1.0
        if layout.falls[f]:
            # Bisect for the crest, where the slopes of the limbs' logarithms cancel.
            down, rise, fall = curve[2], 1.0, 1.0
            crest, step = (up + down) / 2, abs(down - up) / 2 + 15 * (rising + falling)
            for _ in range(60):
                rise = 1 / (1 + math.exp(LOG_19 * (up - crest) / rising))
                fall = 1 / (1 + math.exp(LOG_19 * (crest - down) / falling))
                step /= 2
                crest += step if (1 - rise) / rising > (1 - fall) / falling else -step
            gear.crest[f, 0], gear.crest[f, 1], scale = crest, rise, 1 / (rise * fall)
        for c in lanes(len(gear.length)):
            gear.limbs[f, 0, c] = logistic(gear.length[c], up, rising)
            gear.limbs[f, 1, c] = logistic(gear.length[c], down, -falling)
            gear.vulnerability[f, c] = scale * gear.limbs[f, 0, c] * gear.limbs[f, 1, c]


@kernel
def fill_gear_adjoint(
    layout: Layout, inputs: Inputs, gear: Gear, d_gear: Gear, d_inputs: Inputs
) -> None:
    """A curve is level at its crest, so the crest's own movement adds nothing."""
    for f in range(len(layout.falls)):
        for limb in range(2 if layout.falls[f] else 1):
            middle, diff = inputs.vulnerability[f, 2 * limb], inputs.vulnerability[f, 2 * limb + 1]
            way = -LOG_19 if limb else LOG_19
            by_level, by_middle, by_diff = filled(0.0), filled(0.0), filled(0.0)
            for c in lanes(len(gear.length)):
                d_log = d_gear.vulnerability[f, c] * gear.vulnerability[f, c]
                d_length = d_log * (1.0 - gear.limbs[f, limb, c]) * (way / diff)
                d_gear.length[c] += d_length
                by_level += d_log
                by_middle += d_length
                by_diff += d_length * (gear.length[c] - middle)
            slope = (1 - gear.crest[f, 1]) * way / inputs.vulnerability[f, 1]
            d_crest = total(by_level) * slope if layout.falls[f] else 0.0
            d_diff = d_crest * (gear.crest[f, 0] - middle) - total(by_diff)
            d_inputs.vulnerability[f, 2 * limb] += d_crest - total(by_middle)
            d_inputs.vulnerability[f, 2 * limb + 1] += d_diff / diff
