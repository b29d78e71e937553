"""One index from several that were standardised apart."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stockbook.catch_rates.strata import index_frame
from stockbook.catch_rates.variables import refusal
from stockbook.words import briefly


def _on_one_scale(
    indices: Mapping[str, pd.DataFrame], base_year: int | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    index, cv = (
        pd.DataFrame({name: frame.set_index("year")[column] for name, frame in indices.items()})
        for column in ("index", "cv")
    )
    shared = index.dropna()
    if shared.empty:
        raise refusal("The sectors have no year in common.", "Use them as separate indices.")
    if base_year is not None and base_year not in shared.index:
        cause = f"Not every sector has an index in {base_year}."
        raise refusal(cause, f"Choose a base year from {briefly(shared.index, 12, 'or')}.")
    index = index / (shared.mean() if base_year is None else shared.loc[base_year])
    return index.sort_index(), cv.sort_index()


def combine_sectors(
    indices: Mapping[str, pd.DataFrame],
    catches: Mapping[str, pd.Series],
    base_year: int | None = None,
) -> pd.DataFrame:
    """Σ catch / Σ effort, with each sector's effort its catch / index (Leigh and O'Neill 2004).

    ``indices`` have year, index and cv, and ``catches`` are by year. Each index is first scaled
    to 1 in ``base_year``, or to a mean of 1 over the years that all share. In each year only the
    sectors with an index and a catch count. Their errors are taken as independent.
    """
    index, cv = _on_one_scale(indices, base_year)
    catch = pd.DataFrame({name: catches[name] for name in indices}).reindex(index.index)
    catch = catch.where(index.notna())
    if (idle := ~(catch.sum(axis=1) > 0)).any():
        cause = f"No sector with an index has a catch in {briefly(catch.index[idle])}."
        raise refusal(cause, "Give the harvest for those years, or leave their records out.")
    effort = catch / index
    total = effort.sum(axis=1)
    variance = (effort.div(total, axis=0) * cv).pow(2).sum(axis=1)
    combined = catch.sum(axis=1) / total
    return index_frame(total.index, combined.to_numpy(), np.sqrt(variance.to_numpy()))


def combine_areas(
    indices: Mapping[str, pd.DataFrame], areas: Mapping[str, float], base_year: int | None = None
) -> pd.DataFrame:
    """The mean, weighted by area, of the indices that each year has, scaled as sectors are."""
    index, cv = _on_one_scale(indices, base_year)
    weights = index.notna() * pd.Series(areas)
    parts = index * weights.div(weights.sum(axis=1), axis=0)
    total = parts.sum(axis=1)
    error = np.sqrt((parts * cv).pow(2).sum(axis=1))
    return index_frame(total.index, total.to_numpy(), (error / total).to_numpy())
