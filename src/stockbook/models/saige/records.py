"""The arrays that pass between SAIGE's stages.

Shapes use S sexes (females first), A ages from 0 to the plus group, L reference lengths,
C = S × A × L cells, P periods of constant size limits, F fleets of which the first G fish, and
T years. Histories hold A unfished years before the first, so that every cohort has a past.

L is padded to a whole number of lanes, with copies of the last length that hold no fish.
"""

from stockbook.arrays import Flags, Floats, Integers
from stockbook.compiled.records import Record


class Layout(Record):
    """What does not change during a fit."""

    lengths: int  # L before padding
    z: Floats  # [L] reference lengths as evenly spaced standard normal scores
    share: Floats  # [L] the share of a cohort at each
    per_share: Floats  # [L] its reciprocal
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


class Inputs(Record):
    """The parameters, arranged for the stages."""

    flat: Floats  # all the others, end to end
    growth: Floats  # [S, 5] μ, σ, mean length at the oldest age, ρ, K
    mortality: Floats  # [S, A]
    multiplier: Floats  # [S, A]
    vulnerability: Floats  # [F, 4] 50% length and width of the rising limb, then of the falling
    recruitment: Floats  # [3] log R₀, compensation ratio, proportion female
    deviations: Floats  # [T]


class Growth(Record):
    """Length at age. Lengths at two ages have the correlation cos(difference in angle)."""

    mean: Floats  # [S, A]
    sd: Floats  # [S, A]
    angle: Floats  # [S, A]


class Gear(Record):
    """Each fleet's curve at N lengths, before size limits and age multipliers."""

    length: Floats  # [N]
    vulnerability: Floats  # [F, N]
    limbs: Floats  # [F, 2, N] its rising and falling factors
    crest: Floats  # [F, 2] the length at a falling curve's peak, and the rising factor there


class Cells(Record):
    """What a fish of each sex, age and reference length weighs, spawns and risks."""

    weight: Floats  # [C] tonnes
    eggs: Floats  # [C]
    kept: Floats  # [P, F, C] vulnerability to being landed
    catchable: Floats  # [P, F, C] kept × weight
    exposure: Floats  # [P, F, C] vulnerability to being killed, without the age multiplier
    dying: Floats  # [P, F, C] the same, with it
    past_peak: Floats  # [P, C] from 0 to 1 as vulnerability starts to fall


class Unfished(Record):
    """One recruit's fate with no fishing."""

    survival: Floats  # [S, A] from one age to the next
    cohort: Floats  # [S, A] fish reaching each age
    numbers: Floats  # [C] with the plus group accumulated
    halfway: Floats  # [C] all ones
    eggs: Floats  # [1] of the whole unfished stock
    spawning: Floats  # [C] eggs of a fish, over those


class Stages(Record):
    """The outputs of every stage before the yearly numbers, or the derivatives by them."""

    block: Floats  # the memory of all the others
    inputs: Inputs
    growth: Growth
    gear: Gear  # at the cells
    cells: Cells
    unfished: Unfished
    expected: Floats  # [S, pairs, P, G, L] see ``look_back``


class Past(Record):
    """What a cohort has been through."""

    recruits: Floats  # [A + T]
    rates: Floats  # [A + T, G] the harvest rate U
    period: Integers  # [A + T]


class Years(Record):
    """The population in each year."""

    harvest: Floats  # [T, G] as recorded, in tonnes
    numbers: Floats  # [T, C] at the start of the fishing season
    halfway: Floats  # [T, C] survival to the middle of the season
    escape: Floats  # [T, S, threshold + 1, G, L] survival so far from each fleet
    season: Floats  # [T, 6 + G, G] see ``harvest_rates``
    spawning: Floats  # [T] mid-season, over unfished


class Seen(Record):
    """Derivatives by the mid-season numbers of the years that have data."""

    row: Integers  # [T] a year's row of ``middle``; row 0 stays zeros, for the other years
    middle: Floats  # [rows, C]


class Sweep(Record):
    """Derivatives within one year, as the adjoint sweeps back through the years."""

    fishing: Integers  # [G] no derivative, but a list of the fleets that take a harvest
    numbers: Floats  # [C]
    log_survival: Floats  # [C] through the season
    survivors: Floats  # [C]
    season: Floats  # [6, G]
    log_alive: Floats  # [L] of one age
    escape: Floats  # [L] of one age from one fleet
    later: Floats  # [A] no derivative either, but the survival after each age
