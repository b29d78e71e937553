"""Columns of a model matrix that earlier columns already explain."""

from typing import NamedTuple

import numpy as np

from stockbook.arrays import Flags, Floats

_TOLERANCE = 1e-10
_PANEL = 64


class Aliasing(NamedTuple):
    """``kept`` flags the independent columns. X times any column of ``null`` is zero."""

    kept: Flags
    null: Floats


def find_aliasing(gram: Floats) -> Aliasing:
    """By a Cholesky factorisation of X'X that skips each column with nothing new, as R does."""
    width = len(gram)
    scale = np.sqrt(np.where(np.diag(gram) > 0, np.diag(gram), 1.0))
    unit = gram / scale / scale[:, None]
    lower, kept = np.zeros_like(unit), np.zeros(width, bool)
    for start in range(0, width, _PANEL):
        stop = min(start + _PANEL, width)
        panel = unit[start:, start:stop] - lower[start:, :start] @ lower[start:stop, :start].T
        for j in range(start, stop):
            column = panel[j - start :, j - start] - lower[j:, start:j] @ lower[j, start:j]
            if column[0] > _TOLERANCE:
                kept[j], lower[j:, j] = True, column / np.sqrt(column[0])
    null = np.zeros((width, np.count_nonzero(~kept)))
    if null.size:
        null[kept] = -np.linalg.solve(unit[np.ix_(kept, kept)], unit[np.ix_(kept, ~kept)])
        null[~kept] = np.eye(null.shape[1])
        null /= scale[:, None]
        null /= np.abs(null).max(axis=0)
    return Aliasing(kept, null)
