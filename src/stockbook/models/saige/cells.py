"""Weight, eggs and vulnerability at every reference length (equations 4.15, 4.26 and 4.27)."""

import numpy as np

from stockbook.arrays import Floats
from stockbook.compiled import kernel
from stockbook.models.saige.curves import (
    limbs,
    limbs_adjoint,
    logistic,
    logistic_slope,
    scales,
    scales_adjoint,
)
from stockbook.models.saige.records import Cells, Growth, Inputs, Layout


@kernel
def _turn(length: float, curves: Floats, fleet: int, falls: bool) -> tuple[float, int]:
    """From 1 to 0 as a curve turns down, which is not before it has risen; and which limb's
    middle that follows."""
    later = 2 if curves[fleet, 2] >= curves[fleet, 0] else 0
    return logistic(length, curves[fleet, later], -curves[fleet, 3]) if falls else 1.0, later


@kernel
def fill_cells(layout: Layout, inputs: Inputs, growth: Growth, cells: Cells) -> None:
    """A fish of negative length is not yet born, and weighs nothing."""
    sexes, ages = growth.mean.shape
    periods, fleets, _ = layout.limits.shape
    curves, diff, lengths = inputs.vulnerability, layout.retention_diff, len(layout.z)
    scale = scales(curves, layout.falls)
    for row in range(sexes * ages):
        s, a = row // ages, row % ages
        multiplier = inputs.multiplier[s, a]
        for i in range(lengths):
            c, length = row * lengths + i, growth.mean[s, a] + growth.sd[s, a] * layout.z[i]
            weight = eggs = 0.0
            if length > 0:
                weight = layout.weight[s, 0] * length ** layout.weight[s, 1] / 1000
            if length > 0 and s == 0:
                mature = logistic(length, layout.maturity_length[0], layout.maturity_length[1])
                eggs = layout.fecundity[0] * length ** layout.fecundity[1]
                eggs *= mature * layout.maturity_age[a]
            cells.weight[c], cells.eggs[c] = weight, eggs
            for p in range(periods):
                cells.past_peak[p, c] = 0.0
            for f in range(fleets):
                rise, fall = limbs(length, curves, f, layout.falls[f])
                turn, _ = _turn(length, curves, f, layout.falls[f])
                gear, dead = scale[f] * rise * fall, layout.discard_mortality[f]
                for p in range(periods):
                    small_enough = logistic(length, layout.limits[p, f, 1], -diff)
                    legal = logistic(length, layout.limits[p, f, 0], diff) * small_enough
                    cells.kept[p, f, c] = gear * legal * multiplier
                    cells.catchable[p, f, c] = gear * legal * multiplier * weight
                    cells.exposure[p, f, c] = gear * (dead + (1 - dead) * legal)
                    cells.dying[p, f, c] = cells.exposure[p, f, c] * multiplier
                    if f < layout.fishing:
                        before_peak = (1 - cells.past_peak[p, c]) * turn * small_enough
                        cells.past_peak[p, c] = 1 - before_peak


@kernel
def fill_cells_adjoint(
    layout: Layout,
    inputs: Inputs,
    growth: Growth,
    cells: Cells,
    d_cells: Cells,
    d_growth: Growth,
    d_inputs: Inputs,
) -> None:
    sexes, ages = growth.mean.shape
    periods, fleets, _ = layout.limits.shape
    curves, diff, lengths = inputs.vulnerability, layout.retention_diff, len(layout.z)
    scale, d_log_scale = scales(curves, layout.falls), np.zeros(fleets)
    for row in range(sexes * ages):
        s, a = row // ages, row % ages
        multiplier = inputs.multiplier[s, a]
        for i in range(lengths):
            c, length = row * lengths + i, growth.mean[s, a] + growth.sd[s, a] * layout.z[i]
            d_length = d_weight = d_multiplier = 0.0
            for f in range(fleets):
                rise, fall = limbs(length, curves, f, layout.falls[f])
                turn, later = _turn(length, curves, f, layout.falls[f])
                gear, dead = scale[f] * rise * fall, layout.discard_mortality[f]
                d_gear = d_turn = 0.0
                for p in range(periods):
                    large_enough = logistic(length, layout.limits[p, f, 0], diff)
                    small_enough = logistic(length, layout.limits[p, f, 1], -diff)
                    legal = large_enough * small_enough
                    d_kept = d_cells.kept[p, f, c] + d_cells.catchable[p, f, c] * cells.weight[c]
                    d_exposure = d_cells.exposure[p, f, c] + d_cells.dying[p, f, c] * multiplier
                    d_weight += d_cells.catchable[p, f, c] * cells.kept[p, f, c]
                    d_multiplier += d_kept * gear * legal
                    d_multiplier += d_cells.dying[p, f, c] * cells.exposure[p, f, c]
                    d_gear += d_kept * legal * multiplier + d_exposure * (dead + (1 - dead) * legal)
                    d_legal = gear * (d_kept * multiplier + d_exposure * (1 - dead))
                    d_small_enough = d_legal * large_enough
                    if f < layout.fishing:
                        d_log_factor = -d_cells.past_peak[p, c] * (1 - cells.past_peak[p, c])
                        d_turn += d_log_factor / turn
                        d_small_enough += d_log_factor / small_enough
                    d_length += d_legal * small_enough * logistic_slope(large_enough, diff)
                    d_length += d_small_enough * logistic_slope(small_enough, -diff)
                d_log_scale[f] += d_gear * gear
                d_rise = d_gear * scale[f] * fall
                d_fall = d_gear * scale[f] * rise
                by_turn = d_turn * logistic_slope(turn, -curves[f, 3])
                d_inputs.vulnerability[f, later] -= by_turn
                d_inputs.vulnerability[f, 3] -= by_turn * (length - curves[f, later]) / curves[f, 3]
                d_length += by_turn
                d_length += limbs_adjoint(
                    length, curves, f, rise, fall, d_rise, d_fall, d_inputs.vulnerability
                )
            if length > 0:
                d_length += d_weight * cells.weight[c] * layout.weight[s, 1] / length
            if cells.eggs[c] > 0:
                mature = logistic(length, layout.maturity_length[0], layout.maturity_length[1])
                maturing = logistic_slope(mature, layout.maturity_length[1]) / mature
                d_length += (
                    d_cells.eggs[c] * cells.eggs[c] * (layout.fecundity[1] / length + maturing)
                )
            d_growth.mean[s, a] += d_length
            d_growth.sd[s, a] += d_length * layout.z[i]
            d_inputs.multiplier[s, a] += d_multiplier
    scales_adjoint(curves, layout.falls, d_log_scale, d_inputs.vulnerability)
