"""Weight, eggs and vulnerability at every reference length (equations 4.15, 4.26 and 4.27)."""

import math

from stockbook.arrays import Floats
from stockbook.biology.conversions import LOG_19
from stockbook.compiled import inlined, kernel
from stockbook.compiled.functions import exp, log
from stockbook.compiled.lanes import filled, lanes, total, where
from stockbook.models.saige.curves import logistic
from stockbook.models.saige.records import Layout, Stages


@inlined
def _turn(curve: Floats, falls: bool) -> tuple[float, int]:
    """Where a curve turns down, which is not before it has risen; and which input says so."""
    later = 2 if curve[2] >= curve[0] else 0
    return curve[later] if falls else math.inf, later


@kernel
def fill_cells(layout: Layout, now: Stages) -> None:
    """A fish of negative length is not yet born, and weighs nothing."""
    cells, curves, length = now.cells, now.inputs.vulnerability, now.gear.length
    (sexes, ages), (periods, fleets, _) = now.growth.mean.shape, layout.limits.shape
    lengths, diff, maturity = len(layout.z), layout.retention_diff, layout.maturity_length
    for row in range(sexes * ages):
        s, a, first = row // ages, row % ages, row * lengths
        multiplier, fecundity = now.inputs.multiplier[s, a], layout.fecundity
        for i in lanes(lengths):
            c = first + i
            born = length[c] > 1e-300
            log_length = log(where(born, length[c], 1.0))
            weight = layout.weight[s, 0] / 1000 * exp(layout.weight[s, 1] * log_length)
            cells.weight[c] = where(born, weight, 0.0)
            if s == 0:
                mature = layout.maturity_age[a] * logistic(length[c], maturity[0], maturity[1])
                eggs = mature * fecundity[0] * exp(fecundity[1] * log_length)
                cells.eggs[c] = where(born, eggs, 0.0)
            for p in range(periods):
                cells.past_peak[p, c] = filled(0.0)
        for f in range(fleets):
            dead, middle = layout.discard_mortality[f], _turn(curves[f], layout.falls[f])[0]
            for i in lanes(lengths):
                c = first + i
                gear = now.gear.vulnerability[f, c]
                turn = logistic(length[c], middle, -curves[f, 3])
                for p in range(periods):
                    small_enough = logistic(length[c], layout.limits[p, f, 1], -diff)
                    legal = logistic(length[c], layout.limits[p, f, 0], diff) * small_enough
                    cells.kept[p, f, c] = kept = gear * legal * multiplier
                    cells.catchable[p, f, c] = kept * cells.weight[c]
                    cells.exposure[p, f, c] = exposure = gear * (dead + (1 - dead) * legal)
                    cells.dying[p, f, c] = exposure * multiplier
                    if f < layout.fishing:
                        before_peak = (1.0 - cells.past_peak[p, c]) * turn * small_enough
                        cells.past_peak[p, c] = 1.0 - before_peak


@kernel
def fill_cells_adjoint(layout: Layout, now: Stages, d: Stages) -> None:
    cells, curves, length, d_cells = now.cells, now.inputs.vulnerability, now.gear.length, d.cells
    (sexes, ages), (periods, fleets, _) = now.growth.mean.shape, layout.limits.shape
    lengths, diff, maturity = len(layout.z), layout.retention_diff, layout.maturity_length
    for row in range(sexes * ages):
        s, a, first = row // ages, row % ages, row * lengths
        multiplier, d_multiplier = now.inputs.multiplier[s, a], filled(0.0)
        for f in range(fleets):
            dead, (middle, later) = layout.discard_mortality[f], _turn(curves[f], layout.falls[f])
            by_middle, by_diff = filled(0.0), filled(0.0)
            for i in lanes(lengths):
                c = first + i
                gear = now.gear.vulnerability[f, c]
                d_gear, d_log_turn, by_limits = filled(0.0), filled(0.0), filled(0.0)
                for p in range(periods):
                    large_enough = logistic(length[c], layout.limits[p, f, 0], diff)
                    small_enough = logistic(length[c], layout.limits[p, f, 1], -diff)
                    legal, d_catchable = large_enough * small_enough, d_cells.catchable[p, f, c]
                    killed, d_dying = dead + (1 - dead) * legal, d_cells.dying[p, f, c]
                    d_kept = d_cells.kept[p, f, c] + d_catchable * cells.weight[c]
                    d_exposure = d_cells.exposure[p, f, c] + d_dying * multiplier
                    d_cells.weight[c] += d_catchable * gear * legal * multiplier
                    d_multiplier += gear * (d_kept * legal + d_dying * killed)
                    d_gear += d_kept * legal * multiplier + d_exposure * killed
                    d_log_legal = gear * legal * (d_kept * multiplier + d_exposure * (1 - dead))
                    by_limits += d_log_legal * (small_enough - large_enough)
                    if f < layout.fishing:
                        d_log_factor = d_cells.past_peak[p, c] * (cells.past_peak[p, c] - 1.0)
                        d_log_turn += d_log_factor
                        by_limits -= d_log_factor * (1.0 - small_enough)
                turn = logistic(length[c], middle, -curves[f, 3])
                by_turn = d_log_turn * (turn - 1.0) * (LOG_19 / curves[f, 3])
                by_middle += by_turn
                by_diff += by_turn * (length[c] - curves[f, later])
                d.gear.vulnerability[f, c] += d_gear
                d.gear.length[c] += by_turn + by_limits * (LOG_19 / diff)
            d.inputs.vulnerability[f, later] -= total(by_middle)
            d.inputs.vulnerability[f, 3] -= total(by_diff) / curves[f, 3]
        d.inputs.multiplier[s, a] += total(d_multiplier)
        for i in lanes(lengths):
            c = first + i
            d_log_weight = d_cells.weight[c] * cells.weight[c]
            d_log_eggs = d_cells.eggs[c] * cells.eggs[c]
            d_log_length = d_log_weight * layout.weight[s, 1] + d_log_eggs * layout.fecundity[1]
            maturing = (1.0 - logistic(length[c], maturity[0], maturity[1])) * (
                LOG_19 / maturity[1]
            )
            by_size = where(length[c] > 0.0, d_log_length / length[c], 0.0)
            d.gear.length[c] += by_size + d_log_eggs * maturing
