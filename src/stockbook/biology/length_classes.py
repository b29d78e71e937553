"""The classes, or bins, in which lengths are counted."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stockbook.arrays import Floats, Integers
from stockbook.errors import setting_error
from stockbook.stock.sections.fishery import Samples

_MOST_BINS = 2000


def length_class(length: ArrayLike, width: float) -> Floats:
    """The lower edge of the class, ``width`` wide from zero, that holds each length."""
    return np.round(np.floor(np.asarray(length, float) / width + 1e-9) * width, 9)


def bin_edges(samples: Samples, lengths: Floats) -> Floats:
    """The edges of the length bins, from the first's lower to the last's upper."""
    if samples.length_edges is not None:
        edges = np.array(samples.length_edges, dtype=float)
        return np.append(edges, 2 * edges[-1] - edges[-2])
    width, offset = samples.length_bin, -0.5 if samples.length_rounding == "nearest" else 0.0
    lengths = lengths if len(lengths) else np.array([0.0, 100.0])
    first, last = np.floor(np.array([lengths.min(), lengths.max()]) / width - offset + 1e-9)
    if last - first > _MOST_BINS:
        cause = f"It gives more than {_MOST_BINS} bins."
        raise setting_error("samples.length_bin", cause, "Widen it, or check the longest fish.")
    return (np.arange(first, last + 2) + offset) * width


def bin_of(edges: Floats, lengths: Floats) -> Integers:
    return np.clip(np.searchsorted(edges, lengths + 1e-9) - 1, 0, len(edges) - 2)


def class_middles(lengths: pd.Series, bins: Samples) -> Floats:
    """The middle of the class that holds each recorded length."""
    values = lengths.to_numpy(float)
    if bins.length_edges is not None:
        edges = bin_edges(bins, values)
        return (edges[:-1] + np.diff(edges) / 2)[bin_of(edges, values)]
    width, nearest = bins.length_bin, bins.length_rounding == "nearest"
    place = (values + 1e-9) / width
    classes = np.floor(place + 0.5) if nearest else np.floor(place) + 0.5
    return np.round(classes * width, 9)
