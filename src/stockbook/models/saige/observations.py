"""A stock's indices, and its length bins, arranged for the kernels."""

import numpy as np
import pandas as pd
from scipy.special import expit

from stockbook.arrays import Floats, Integers
from stockbook.errors import setting_error
from stockbook.models.saige.fishery import Fishery
from stockbook.models.saige.likelihood import Indices
from stockbook.models.saige.sampling import Slices
from stockbook.stock import Stock
from stockbook.stock.sections.fishery import Index, Samples

_SLICES_ACROSS_THE_DATA = 60
_MOST_BINS = 2000


def index_table(stock: Stock, years: range) -> pd.DataFrame:
    """The rows that the model is fitted to. One year of a series says nothing of the trend."""
    table = stock.tables.get("indices", pd.DataFrame(columns=["series", "year", "index", "cv"]))
    unused = [name for name, series in stock.settings.indices.items() if not series.use]
    table = table[table["year"].isin(years) & ~table["series"].isin(unused)]
    return table[table["series"].duplicated(keep=False)].sort_values(["series", "year"])


def arrange_indices(stock: Stock, fishery: Fishery, table: pd.DataFrame) -> Indices:
    sizes = table.groupby("series").size()
    series = {name: stock.settings.indices.get(str(name), Index()) for name in sizes.index}
    fleets = [entry.fleet or str(name) for name, entry in series.items()]
    for name, fleet in zip(series, fleets, strict=True):
        if fleet not in fishery.fleets:
            cause, remedy = "The series has no fleet.", f"Name one of: {', '.join(fishery.fleets)}."
            raise setting_error(f"indices.{name}.fleet", cause, remedy)
    year = table["year"].to_numpy(np.int64) - fishery.years[0]
    return Indices(
        first=np.concatenate([[0], sizes.cumsum()]).astype(np.int64),
        fleet=np.array([fishery.fleets.index(fleet) for fleet in fleets], dtype=np.int64),
        in_numbers=np.array([entry.units == "numbers" for entry in series.values()], dtype=bool),
        year=year,
        period=fishery.period[year],
        log_index=np.log(table["index"].to_numpy(float)),
        precision=table["cv"].to_numpy(float) ** -2,
    )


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


def arrange_slices(fishery: Fishery, edges: Floats, groups: pd.DataFrame) -> Slices:
    """Slices from zero to well beyond the last bin, for ``groups`` of year and fleet."""
    layout = fishery.layout
    width = edges[-1] / _SLICES_ACROSS_THE_DATA
    if np.isfinite(layout.limits).any():
        width = min(width, max(layout.retention_diff / 3, width / 5))
    # The open end bins run on to zero and to 1.25 times the last edge.
    bounds = np.concatenate([[0.0], edges[1:-1], [1.25 * edges[-1]]])
    pieces = np.ceil(np.diff(bounds) / width - 1e-9).astype(np.int64)
    cuts = np.concatenate(
        [np.linspace(bounds[k], bounds[k + 1], n, endpoint=False) for k, n in enumerate(pieces)]
        + [bounds[-1:]]
    )
    year = groups["year"].to_numpy(np.int64) - fishery.years[0]
    fleet = np.array([fishery.fleets.index(name) for name in groups["fleet"]], dtype=np.int64)
    shortest, longest = layout.limits[fishery.period[year], fleet].T
    middle, steepness = (cuts[:-1] + cuts[1:])[:, None] / 2, np.log(19) / layout.retention_diff
    legal = expit(steepness * (middle - shortest)) * expit(steepness * (longest - middle))
    return Slices(cuts, np.repeat(np.arange(len(pieces)), pieces), legal, year, fleet)
