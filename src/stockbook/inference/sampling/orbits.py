"""One transition of the no-U-turn sampler, for a density that is close to a standard normal.

As in any such sampler, an orbit is doubled, forwards or backwards at random, until it has turned,
and the next state is taken from it in a way that leaves the density unchanged. Three choices make
use of the density's known shape. They change its speed, and not what it draws from.

- A step follows the standard normal's own motion exactly, which is a rotation, and only the rest
  of the density is integrated numerically. So steps need not shorten as parameters are added.
- The next state lies half of the orbit's weight further on, wrapping round at its end.
- An orbit stops somewhat short of a half turn. That puts the next state about a quarter turn away,
  where it is independent. Half a turn away is its mirror image, which says nothing new of a tail.
  But an orbit goes on while both of its ends lie out in the same tail, where the motion is slow.

A posterior also has walls, as where the stock could not have given its harvest. A step that meets
one is divided there until it follows the bounce, so that the steps elsewhere can stay long. No
library's sampler makes these choices, and together they save over half of the model's runs.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stockbook.arrays import Floats

# Two such steps are a little over the quarter turn, which suits a posterior's slower directions.
LONGEST_STEP = 0.9
# An orbit has not turned before this angle, nor while a coordinate's product at its ends is this.
_SHORTEST, _IN_A_TAIL = 2.0, 3.0
# The cosine of the angle between its ends, in position and momentum, at which it otherwise has.
_TURNED = -0.4
# Errors in energy: the largest that leaves a step whole, and the least that is a divergence.
_STEP_ERROR, _DIVERGENT_ERROR = 2.0, 1000.0
# A step is divided into this many parts, at random, and each part again, to this many levels. With
# halves the way back is so often divided otherwise that a chain can stick in a stiff place.
_PARTS, _LEVELS = (3, 4, 5, 6), 3


class Place(NamedTuple):
    """The log density at ``z`` and its gradient; then the same, in terms that do not adapt."""

    z: Floats
    log_density: float
    gradient: Floats
    position: Floats
    position_gradient: Floats


class State(NamedTuple):
    place: Place
    momentum: Floats
    energy: float


class Transition(NamedTuple):
    """``acceptance`` is the steps' mean Metropolis probability, with 0 for one that is divided."""

    place: Place
    acceptance: float
    divergent: bool


def fitting_step(step: float) -> float:
    """``step``, or a shorter one if that makes the quarter turn in the same number of doublings."""
    return min(step, LONGEST_STEP / 2 ** max(math.ceil(math.log2(0.8 * LONGEST_STEP / step)), 0))


def _moving(place: Place, momentum: Floats) -> State:
    return State(place, momentum, float(momentum @ momentum) / 2 - place.log_density)


def _stepped(density: Callable[[Floats], Place], state: State, step: float) -> State:
    """Half a kick from what is not standard normal, a rotation, and the other half kick."""
    old, cos, sin = state.place, math.cos(step), math.sin(step)
    kicked = state.momentum + step / 2 * (old.gradient + old.z)
    new = density(cos * old.z + sin * kicked)
    return _moving(new, cos * kicked - sin * old.z + step / 2 * (new.gradient + new.z))


def transition(
    density: Callable[[Floats], Place],
    here: Place,
    step: float,
    depth: int,
    rng: np.random.Generator,
) -> Transition:
    """The next place of a chain, from an orbit of at most 2 to the power ``depth`` states."""
    start, step = _moving(here, rng.normal(size=len(here.z))), step * rng.uniform(0.9, 1.1)
    chances: list[float] = []
    parts, divergent = _PARTS[rng.integers(len(_PARTS))], False

    def advanced(state: State, step: float, levels: int) -> State | None:
        """One step on, divided while it errs. None if the way back would be divided otherwise."""
        nonlocal divergent
        new = _stepped(density, state, step)
        accurate = abs(new.energy - state.energy) < _STEP_ERROR
        if levels == _LEVELS:
            chances.append(math.exp(min(start.energy - new.energy, 0)) if accurate else 0.0)
        if accurate or not levels:
            divergent = not new.energy - start.energy < _DIVERGENT_ERROR
            return None if divergent else new
        end: State | None = state
        for _ in range(parts):
            end = end and advanced(end, step / parts, levels - 1)
        if end is None or abs(_stepped(density, end, -step).energy - end.energy) < _STEP_ERROR:
            return None
        return end

    def branch(end: State, step: float, size: int) -> list[State] | None:
        """The ``size`` states after ``end``, or None if a step fails or any half of them turns."""
        if size == 1:
            new = advanced(end, step, _LEVELS)
            return new and [new]
        first = branch(end, step, size // 2)
        second = first and branch(first[-1], step, size // 2)
        if not first or not second or _turned(first + second, step):
            return None
        return first + second

    orbit, index = [start], 0
    for _ in range(depth):
        forwards = rng.random() < 0.5
        new = branch(orbit[-1 if forwards else 0], step if forwards else -step, len(orbit))
        if new is None:
            break
        orbit, index = (orbit + new, index) if forwards else (new[::-1] + orbit, index + len(new))
        if _turned(orbit, step):
            break
    chosen = _opposite(orbit, index, rng).place if len(orbit) > 1 else here
    return Transition(chosen, sum(chances) / len(chances), divergent)


def _opposite(orbit: list[State], index: int, rng: np.random.Generator) -> State:
    """Lay the weights round a circle, and go half way round from a point in that at ``index``."""
    energies = np.array([state.energy for state in orbit])
    weights = np.exp(energies.min() - energies)
    ends = np.cumsum(weights)
    across = (ends[index] - rng.random() * weights[index] + ends[-1] / 2) % ends[-1]
    return orbit[np.searchsorted(ends, across, side="right")]


def _turned(orbit: list[State], step: float) -> bool:
    if (len(orbit) - 1) * abs(step) < _SHORTEST:
        return False
    first, last = orbit[0], orbit[-1]
    if (first.place.z * last.place.z).max() > _IN_A_TAIL:
        return False
    one, other = (np.append(end.place.z, end.momentum) for end in (first, last))
    if one @ other < _TURNED * math.sqrt((one @ one) * (other @ other)):
        return True
    across = step * (last.place.z - first.place.z)
    return bool(across @ first.momentum < 0 or across @ last.momentum < 0)
