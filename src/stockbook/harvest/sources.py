"""From each source's records to tonnes of this stock, whole weight, by calendar year."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.errors import setting_error
from stockbook.harvest.filling import log_linear
from stockbook.stock.sections.reconstruction import Reconstruction, Source, is_count, unit_size


def by_period(value: float | Mapping[int, float], years: pd.Series) -> Floats:
    """A value for each year. Periods go by their first year, and the earliest extends back."""
    if not isinstance(value, Mapping):
        return np.full(len(years), value)
    starts = sorted(value)
    period = np.maximum(np.searchsorted(starts, years, side="right") - 1, 0)
    return np.array([value[start] for start in starts])[period]


def group_shares(records: pd.DataFrame, plan: Reconstruction) -> pd.DataFrame:
    """group, share, source and year: this stock's share of each mixed label that the records use.

    It comes from the latest records that identify this stock and another member, in one unit.
    """
    rows = []
    for group, members in plan.groups.items():
        if group not in set(records["species"]):
            continue
        identified = records[records["species"].isin(members) & ~records["set_aside"]]
        found = None
        for (year, source, _), split in identified.groupby(["year", "source", "unit"]):
            ours = split["species"] == plan.species
            if ours.any() and not ours.all() and split["amount"].sum() > 0:
                found = (group, split["amount"][ours].sum() / split["amount"].sum(), source, year)
        if found is None:
            cause = f"No source splits '{group}' into this stock and another of its members."
            remedy = "Add such records, or blank the species and give the source a share."
            raise setting_error(f"reconstruction.groups.{group}", cause, remedy)
        rows.append(found)
    return pd.DataFrame(rows, columns=["group", "share", "source", "year"])


def weighed(records: pd.DataFrame, plan: Reconstruction, shares: pd.DataFrame) -> pd.DataFrame:
    """The records with their ``share`` of this stock, ``tonnes`` of it, and the ``steps`` taken.

    ``landed`` is the tonnes as recorded, of whatever species and form.
    """
    splits = {plan.species: 1.0, **dict(zip(shares["group"], shares["share"], strict=True))}
    frames = []
    for name, rows in records.groupby("source", sort=False):
        rules = plan.sources.get(str(name), Source())
        share = np.array([1.0 if pd.isna(s) else splits.get(s, 0.0) for s in rows["species"]])
        share *= by_period(rules.share, rows["year"])
        sizes = {unit: unit_size(unit) or np.nan for unit in rows["unit"].unique()}
        counted = rows["unit"].isin([unit for unit in sizes if is_count(unit)]).to_numpy()
        form = rows["form"].fillna("whole")
        each = by_period(rules.mean_weight or np.nan, rows["year"]) / 1000
        landed = rows["amount"] * rows["unit"].map(sizes) * np.where(counted, each, 1)
        tonnes = landed * share * np.where(counted, 1, form.map(rules.whole_weight))
        if tonnes.isna().any():
            cause = f"A record of {rows['year'][tonnes.isna()].iloc[0]} cannot be put in tonnes."
            remedy = "Check its amount, unit and form, and the source's mean_weight."
            raise setting_error(f"reconstruction.sources.{name}", cause, remedy)
        steps = [
            ["species split"] * (0 < part < 1)
            + ["numbers to weight"] * count
            + ["pounds to tonnes"] * (unit.casefold() in ("lb", "lbs", "pounds"))
            + [f"{kind} to whole weight"] * (kind != "whole" and not count)
            for part, unit, kind, count in zip(
                share.tolist(), rows["unit"], form, counted.tolist(), strict=True
            )
        ]
        frames.append(rows.assign(share=share, landed=landed, tonnes=tonnes, steps=steps))
    empty = records.assign(share=1.0, landed=0.0, tonnes=0.0, steps=None)
    return pd.concat(frames) if frames else empty


def calendar_years(financial: pd.Series, first_half_share: float) -> pd.Series:
    """Each calendar year's part of the financial years that start and end in it.

    Where the earlier of the two is missing, the later stands in for it.
    """
    earlier = financial.reindex(financial.index - 1).set_axis(financial.index).fillna(financial)
    return first_half_share * financial + (1 - first_half_share) * earlier


def calibration(source: pd.Series, reference: pd.Series) -> float | None:
    """The factor that brings a source to a reference; None if their years do not overlap.

    It is the geometric mean, over the reference's years within the source's span, of the reference
    over the source interpolated on a log scale (Leigh et al. 2019, section 2.1, task 3).
    """
    source, reference = source[source > 0], reference[reference > 0]
    inside = reference[
        (reference.index >= source.index.min()) & (reference.index <= source.index.max())
    ]
    if inside.empty:
        return None
    return float(np.exp(np.log(inside / log_linear(source, inside.index)).mean()))


def annual(records: pd.DataFrame, rules: Source) -> pd.DataFrame:
    """One source's tonnes and steps by calendar year, without the years set aside."""
    rows = records[~records["set_aside"]]
    if rows.empty:
        return pd.DataFrame({"tonnes": pd.Series(dtype=float), "steps": pd.Series(dtype=object)})
    years = rows.groupby("year").agg(tonnes=("tonnes", "sum"), steps=("steps", "sum"))
    if rules.first_half_share is not None:
        years["tonnes"] = calendar_years(years["tonnes"], rules.first_half_share)
        borrowed = ~(years.index - 1).isin(years.index) & (rules.first_half_share < 1)
        years["steps"] = [
            [*steps, "financial to calendar year", *["standing in for the year before too"] * lone]
            for steps, lone in zip(years["steps"], borrowed.tolist(), strict=True)
        ]
    return years
