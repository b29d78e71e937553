"""Fewer years or fewer sources of data, in the shapes of the whole, which is already compiled."""

from typing import Any

import jax
import numpy as np

from stockbook.models.integrated.changes import ZERO
from stockbook.models.integrated.data import Data
from stockbook.models.integrated.fishing import Fishing
from stockbook.models.integrated.model import Integrated
from stockbook.models.integrated.setup.book import OF_THE_DATA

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


def _equal(one: Any, other: Any) -> bool:
    shapes = {jax.tree.structure(each) for each in (one, other)}
    return len(shapes) == 1 and all(map(np.array_equal, *map(jax.tree.leaves, (one, other))))


def narrowed(full: Integrated, own: Integrated) -> Data | None:
    """The data of ``own``, with the sources that it leaves out of ``full`` put back at no weight.

    Nothing else may differ between their observations or the settings of those. It is None if
    leaving them out has changed more than that, such as the length bins or which years deviate.
    """
    whole, part, names = full.data, own.data, full.parameters.names
    stays = [name for name in names if name in own.parameters or not name.startswith(OF_THE_DATA)]
    shared = [(each.growth, each.biology, each.changes, each.period) for each in (whole, part)]
    if stays != own.parameters.names or not _equal(*shared):
        return None
    changes = {}
    for kind in KINDS:
        table, mine = getattr(whole, kind), getattr(part, kind)
        if table is None and mine is None:
            continue
        if table is None:
            return None
        column = "series" if kind == "indices" else "fleet"
        kept = full.rows[kind][column].isin(own.rows[kind][column] if mine else ()).to_numpy()
        if mine and not _equal(
            (table.step[kept], table.observed[kept]), (mine.step, mine.observed)
        ):
            return None
        changes[kind] = table._replace(weight=table.weight * kept)
        if kind == "indices":
            live = (table.shared @ kept > 0)[:, None]
            changes[kind] = changes[kind]._replace(
                fitted=table.fitted * kept,
                q_priors=table.q_priors * live,
                q_bounds=np.where(live, table.q_bounds, [0.0, 1.0, 0.0]),
            )
    soft = whole.soft_bounds
    bounded = {own.parameters.names[place] for place in part.soft_bounds.places}
    if not bounded <= {names[place] for place in soft.places}:
        return None
    strength = soft.strength * [names[place] in bounded for place in soft.places]
    return part._replace(
        soft_bounds=soft._replace(strength=strength),
        occasions=whole.occasions,
        sampled_keys=whole.sampled_keys,
        plotted_indices=whole.plotted_indices,
        **changes,
    )
