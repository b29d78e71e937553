"""A stock's indices, and slices of its length bins, arranged for the kernels."""

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.biology.legal_sizes import retained
from stockbook.compiled.lanes import pad
from stockbook.errors import setting_error
from stockbook.models.saige.fishery import Fishery
from stockbook.models.saige.likelihood import Indices
from stockbook.models.saige.sampling import Slices
from stockbook.stock import Stock
from stockbook.stock.sections.fishery import Index

_SLICES_ACROSS_THE_DATA = 60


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
    legal = retained((cuts[:-1] + cuts[1:])[:, None] / 2, shortest, longest, layout.retention_diff)
    bins = np.repeat(np.arange(len(pieces)), pieces)
    return Slices(pad(cuts, "edge"), bins, pad(legal), year, fleet)
