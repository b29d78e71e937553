"""A retrospective fit's data, in the shapes of the full fit's, so that it needs no compilation."""

from typing import Any

import numpy as np

from stockbook.models.integrated.changes import ZERO
from stockbook.models.integrated.data import Data
from stockbook.models.integrated.fishing import Fishing

KINDS = ("indices", "discards", "mean_sizes", "sizes_at_age", "lengths", "ages")


def _fishing(full: Fishing, last: int) -> Fishing:
    """The next year's catch is taken, so that its indices can be forecast. After that, none is."""
    row = np.arange(len(full.catch))[:, None] - 1
    seen, ahead = row <= last, row == last + 1
    solved = ahead & (full.catch > 0)
    # A fleet with no recorded catch fishes on as hard as it did.
    free = ahead & ~solved & full.free[last + 1]
    return full._replace(
        weight=full.weight * seen,
        solved=np.where(seen, full.solved, solved),
        free=np.where(seen, full.free, free),
        places=np.where(seen, full.places, np.where(free, full.places[last + 1], ZERO)),
    )


def masked(full: Data, own: Data) -> Data:
    """``full`` with no weight on what came after the years of ``own``, the same stock cut short."""
    last, changes = int(own.last), {}
    for kind in KINDS:
        if (table := getattr(full, kind)) is not None:
            changes[kind] = table._replace(weight=table.weight * (table.step <= last))
    if full.indices:
        fitted = full.indices.fitted * (full.indices.step <= last)
        changes["indices"] = changes["indices"]._replace(fitted=fitted)
    padded: dict[str, Any] = {
        name: np.pad(getattr(own.recruitment, name), (0, int(full.last) - last))
        for name in ("centred", "bias", "weight", "late_weight", "follows")
    }
    return full._replace(
        last=own.last,
        fishing=_fishing(full.fishing, last),
        recruitment=full.recruitment._replace(**padded),
        **changes,
    )
