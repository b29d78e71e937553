"""The arrays that pass between SAIGE's stages.

Shapes use S sexes (females first), A ages from 0 to the plus group, L reference lengths,
C = S × A × L cells, P periods of constant size limits, F fleets of which the first G fish, and
T years. Histories hold A unfished years before the first, so that every cohort has a past.
"""

from typing import NamedTuple

from stockbook.arrays import Flags, Floats, Integers


class Layout(NamedTuple):
    """What does not change during a fit."""

    z: Floats  # [L] reference lengths as evenly spaced standard normal scores
    share: Floats  # [L] the share of a cohort at each
    youngest: int  # the first age that can be caught
    threshold: int  # the last age whose numbers come from looking back
    first_pair: Integers  # [A + 1] where an age's (age, earlier age) pairs start
    weight: Floats  # [S, 2] coefficient and exponent
    fecundity: Floats  # [2] likewise
    maturity_age: Floats  # [A]
    maturity_length: Floats  # [2] length at 50%, and from 50% to 95%; -inf if unused
    falls: Flags  # [F] whether the curve has a descending limb
    limits: Floats  # [P, F, 2] least and greatest legal fork length; infinite if none
    retention_diff: float
    discard_mortality: Floats  # [F]
    fishing: int  # G
    as_published: bool  # which form of the harvest-rate equation


class Inputs(NamedTuple):
    """The parameters, arranged for the stages."""

    growth: Floats  # [S, 5] μ, σ, mean length at the oldest age, ρ, K
    mortality: Floats  # [S, A]
    multiplier: Floats  # [S, A]
    vulnerability: Floats  # [F, 4] 50% length and width of the rising limb, then of the falling
    recruitment: Floats  # [3] log R₀, compensation ratio, proportion female
    deviations: Floats  # [T]


class Growth(NamedTuple):
    """Length at age. Lengths at two ages have the correlation cos(difference in angle)."""

    mean: Floats  # [S, A]
    sd: Floats  # [S, A]
    angle: Floats  # [S, A]


class Cells(NamedTuple):
    """What a fish of each sex, age and reference length weighs, spawns and risks."""

    weight: Floats  # [C] tonnes
    eggs: Floats  # [C]
    kept: Floats  # [P, F, C] vulnerability to being landed
    catchable: Floats  # [P, F, C] kept × weight
    exposure: Floats  # [P, F, C] vulnerability to being killed, without the age multiplier
    dying: Floats  # [P, F, C] the same, with it
    past_peak: Floats  # [P, C] from 0 to 1 as vulnerability starts to fall


class Unfished(NamedTuple):
    """One recruit's fate with no fishing."""

    survival: Floats  # [S, A] from one age to the next
    cohort: Floats  # [S, A] fish reaching each age
    numbers: Floats  # [C] with the plus group accumulated
    spawning: Floats  # [C] eggs of a fish, over those of the whole unfished stock


class Past(NamedTuple):
    """What a cohort has been through."""

    recruits: Floats  # [A + T]
    rates: Floats  # [A + T, G] the harvest rate U
    period: Integers  # [A + T]


class Years(NamedTuple):
    """The population in each year."""

    numbers: Floats  # [T, C] at the start of the fishing season
    halfway: Floats  # [T, C] survival to the middle of the season
    escape: Floats  # [T, S, threshold + 1, G, L] survival so far from each fleet
    season: Floats  # [T, 6, G] see ``harvest_rates``
    spawning: Floats  # [T] mid-season, over unfished
