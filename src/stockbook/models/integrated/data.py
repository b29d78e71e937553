"""All that the equations are given, as arrays."""

from typing import NamedTuple

from stockbook.models.integrated.arrays import Floats, Integers
from stockbook.models.integrated.changes import Scaled, Yearly
from stockbook.models.integrated.compositions import Samples
from stockbook.models.integrated.fishing import Fishing
from stockbook.models.integrated.growth import Growth
from stockbook.models.integrated.observations import (
    Discards,
    Indices,
    MeanSizes,
    SizesAtAge,
)
from stockbook.models.integrated.recruitment import Recruitment
from stockbook.models.integrated.sampling import Occasions
from stockbook.models.integrated.schedules import Biology
from stockbook.models.integrated.selectivity import Axis, Field
from stockbook.models.integrated.state import Periods


class SoftBounds(NamedTuple):
    places: Integers
    lower: Floats
    upper: Floats
    strength: Floats


class Data(NamedTuple):
    """All that the equations need. ``period`` is each year's, and ``last`` the last assessed step.

    Fleets that fish come first. ``sampled_keys`` lists the keys that occasions use.
    """

    changes: tuple[Scaled | Yearly, ...]
    fields: tuple[Field, ...]
    changes_weight: float
    soft_bounds: SoftBounds
    growth: Growth
    biology: Biology
    by_length: Axis
    by_age: Axis
    periods: Periods
    period: Integers
    recruitment: Recruitment
    fishing: Fishing
    last: Integers
    log_sd: float
    occasions: Occasions | None
    sampled_keys: Integers
    indices: Indices | None
    discards: Discards | None
    mean_sizes: MeanSizes | None
    sizes_at_age: SizesAtAge | None
    lengths: Samples | None
    ages: Samples | None
    plotted_indices: int  # the first so many indices are lognormal
