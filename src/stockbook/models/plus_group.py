"""Whether a plus group, whose fish keep one size for life, begins while they are still growing."""

import numpy as np

from stockbook.arrays import Floats

_NOTABLE_GAIN = 0.05
# A year's growth is taken to be at most this share of the year before's.
_SLOWEST_DECAY = 0.97
_MOST_YEARS = 300


def growth_left_out(biomass: Floats, length: Floats, exponent: Floats, survival: Floats) -> float:
    """The share by which unfished biomass would rise if the plus group went on growing.

    ``biomass`` and mean ``length`` are by sex and age. The weight curve's ``exponent`` and the plus
    group's yearly ``survival`` are by sex. Growth goes on along the von Bertalanffy curve through
    three evenly spaced ages that end at the oldest, and are far enough apart to bear some noise.
    """
    if not (gap := min(max(length.shape[1] // 4, 1), (length.shape[1] - 1) // 2)):
        return 0.0
    first, middle, last = (length[:, [-1 - gap * k]] for k in (2, 1, 0))
    late = np.maximum(last - middle, 0.0)
    decay = np.minimum(late / np.maximum(middle - first, 1e-12), _SLOWEST_DECAY**gap)
    years, alive = np.arange(_MOST_YEARS), survival[:, None]
    grown = late * decay * (1 - decay ** (years / gap)) / (1 - decay)
    heavier = (1 + grown / np.maximum(last, 1e-12)) ** exponent[:, None] - 1
    gain = ((1 - alive) * alive**years * heavier).sum(axis=1)
    return float(biomass[:, -1] @ gain / biomass.sum())


def stunted_plus_group(
    biomass: Floats, length: Floats, exponent: Floats, survival: Floats
) -> dict[str, str]:
    """The caution, where ``growth_left_out`` is large enough to matter."""
    if not (gain := growth_left_out(biomass, length, exponent, survival)) > _NOTABLE_GAIN:
        return {}
    return {
        "plus_group_young": (
            f"Fish stop growing in the plus group, at age {length.shape[1] - 1}, yet it holds "
            f"{biomass[:, -1].sum() / biomass.sum():.0%} of the unfished biomass. If they grew on, "
            f"that biomass would be about {gain:.0%} greater, so depletion and the reference "
            "points are biased. Raise biology.oldest_age."
        )
    }
