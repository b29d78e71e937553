"""The lengths and ages tables, as samples of proportions."""

from typing import Any

import numpy as np
import pandas as pd

from stockbook.arrays import Flags, Floats, Integers
from stockbook.models.integrated.compositions import Samples, Sieves, Sources, Strips
from stockbook.models.integrated.sampling import FEW, Members
from stockbook.models.integrated.setup.ageing import age_edges, ageing_errors
from stockbook.models.integrated.setup.book import Book
from stockbook.models.integrated.setup.frame import Frame
from stockbook.models.integrated.setup.occasions import Diary, bin_of
from stockbook.stock.sections.integrated import Compositions

_ANY = -1


def _overlaps(frame: Frame, edges: Floats) -> Floats:
    """The share of each of the population's length bins in each of some bins with open ends."""
    below = np.clip((edges[1:] - frame.edges[:, None]) / frame.widths[:, None], 0, 1)
    return np.diff(below, prepend=0.0, append=1.0)


def _tails(shares: Floats, first: int, rule: Compositions) -> tuple[int, int]:
    """The first and last bins of one sex, once thin tails are pooled. ``shares`` is pooled too."""
    last = len(shares) - 1
    if np.count_nonzero(shares) < 2:
        return first, last
    thin = -np.inf if rule.tails is None else rule.tails
    while first < last and shares[first] <= thin:
        shares[first : first + 2] = 0, shares[first : first + 2].sum()
        first += 1
    while last > first and (shares[last] <= thin or last >= len(shares) - rule.pooled_bins):
        shares[last - 1 : last + 1] = shares[last - 1 : last + 1].sum(), 0
        last -= 1
    return first, last


def _classes(counts: Floats, sex: str, rule: Compositions) -> tuple[Floats, Flags, Flags, Integers]:
    """One sample's proportions, where males count as females, the classes that count, the ends."""
    bins = np.arange(counts.shape[1])
    merged = bins < {"unknown": len(bins), "both": rule.unsexed_bins}.get(sex, 0)
    counted = np.array([bins >= 0] * len(counts))
    if len(counts) == 2:
        counts = counts + np.outer([1, -1], merged * counts[1])
        counted = np.array([counted[0] & (sex != "male"), ~merged & (sex != "female")])
    shares = counts / counts.sum()
    ends = [
        _tails(own, int(np.argmax(live)), rule) for own, live in zip(shares, counted, strict=True)
    ]
    return shares, merged, counted, np.array(ends)


def _labelled(frame: Frame, kind: str, table: pd.DataFrame) -> tuple[pd.DataFrame, Floats | None]:
    """Each row with its sample's keys; and the population's lengths in each bin of aged fish."""
    usual = getattr(frame.settings.samples, f"{kind}_by_sex")
    joint = [
        name
        for name in frame.settings.fleets
        if (getattr(frame.fleet(name), kind).by_sex or usual) == "joint"
    ]
    sex = table["sex"].astype(object)
    sex = sex.where(sex.isin(["female", "male"]) & (frame.sexes == 2), "unknown")
    rows = table.assign(
        slot=(sex == "male").astype(int), first=_ANY, last=_ANY,
        sex=sex.mask(table["fleet"].isin(joint) & (sex != "unknown"), "both"),
        ageing_error=table["ageing_error"].astype(object).fillna(""),
    )  # fmt: skip
    if kind == "lengths":
        return rows.assign(bin=bin_of(frame.sample_edges, rows["length"].to_numpy(float))), None
    rows["bin"] = bin_of(age_edges(frame), rows["age"].to_numpy(float))
    if not (known := rows["length"].notna()).any():
        return rows, None
    edges = frame.edges if frame.section.aged_lengths == "population_bins" else frame.sample_edges
    for end, column in (
        ("first", rows["length"]),
        ("last", rows["length_to"].fillna(rows["length"])),
    ):
        rows.loc[known, end] = bin_of(edges, column[known].to_numpy(float))
    rows["length"] = np.where(known, edges[rows["first"]], np.nan)
    return rows, _overlaps(frame, edges)


def _dispersion(book: Book, kind: str, fleet: str, rule: Compositions) -> int:
    about = f"Log of the Dirichlet parameter of {kind}, {rule.dispersion or fleet}"
    name = f"log_theta_{rule.dispersion or f'{kind}_{fleet}'}"
    start, upper = (0, 5) if rule.likelihood == "dirichlet" else (4, 12)
    return book.add(name, start, -7, upper, about, phase=3)


def _sources(members: Members, merged: Flags, counted: Flags, error: Integers) -> Sources:
    """Each sex goes to its own strip, but males to that of females in bins that are ``merged``."""
    sexes, live = np.arange(counted.shape[1]), counted.any(-1)
    goes = (sexes[:, None] == sexes)[..., None] | ((sexes == 0)[:, None] & merged[:, None, None])
    goes = (goes & counted[:, None])[members.row]  # [member, sex, sex of the strip, bin]
    found = np.argwhere(goes.any(-1))
    member, sex, slot = found[np.argsort(error[members.row[found[:, 0]]], kind="stable")].T
    sample, strip = members.row[member], np.cumsum(live).reshape(live.shape) - 1
    runs = np.flatnonzero(np.diff(error[sample])) + 1
    return Sources(
        members.occasion[member], sex, strip[sample, slot],
        members.share[member, None] * goes[member, sex, slot],
        error[sample], tuple(runs.tolist()) if len(runs) < FEW else None,
    )  # fmt: skip


def _sieves(like: Integers, ranges: Integers, overlaps: Floats) -> Sieves:
    """From each source's first like occasion, and its first and last bin of lengths."""
    distinct, which = np.unique(np.column_stack([like, ranges]), axis=0, return_inverse=True)
    first, last, aged = distinct[:, 1:2], distinct[:, 2:], np.arange(overlaps.shape[1])
    lengths = (((aged >= first) & (aged <= last)) | (first == _ANY)) @ overlaps.T
    return Sieves(lengths, distinct[:, 0], which.ravel())


def sample_arrays(book: Book, diary: Diary, kind: str) -> tuple[Samples, pd.DataFrame] | None:
    """The samples of ``kind``, lengths or ages, and a row of labels for each."""
    frame = diary.frame
    table = frame.table(kind, "sex", "length", "length_to", "ageing_error")
    if table is None or (table := table[table["count"] > 0]).empty:
        return None
    rows, overlaps = _labelled(frame, kind, table)
    keys = ["fleet", "year", "sex", "first", "last", "ageing_error"]
    groups = rows.groupby(keys, observed=True)
    labels = groups["length"].first().reset_index()
    edges = frame.sample_edges if kind == "lengths" else age_edges(frame)
    counts = np.zeros((len(labels), frame.sexes, len(edges)))
    np.add.at(counts, (groups.ngroup(), rows["slot"], rows["bin"]), rows["count"].to_numpy(float))
    rules: list[Compositions] = [getattr(frame.fleet(name), kind) for name in labels["fleet"]]

    def each(name: str) -> Any:
        return np.array([getattr(rule, name) for rule in rules])

    classes = map(_classes, counts, labels["sex"], rules)
    shares, merged, counted, ends = map(np.array, zip(*classes, strict=True))
    bins, samples = np.arange(len(edges)), frame.settings.samples
    used = counted & (bins >= ends[..., :1]) & (bins <= ends[..., 1:])
    added = np.array([rule.added or samples.floor for rule in rules])
    observed = (shares + added[:, None, None]) * used
    size = np.maximum(counts.sum((1, 2)) * each("multiplier"), each("least_size") + 1e-12)
    if "largest_effective_size" in samples.model_fields_set:
        size = np.minimum(size, samples.largest_effective_size)
    by_length = np.zeros(len(labels), np.int64), _overlaps(frame, edges)[None], None
    error, matrices, estimated = ageing_errors(book, frame, labels) if kind == "ages" else by_length
    dispersed = np.flatnonzero(each("likelihood") != "multinomial")
    places = [_dispersion(book, kind, labels["fleet"][i], rules[i]) for i in dispersed]
    members = diary.members(
        zip(labels["year"], labels["fleet"], each("part"), each("pooled"), strict=True)
    )
    sample, sex = np.nonzero(counted.any(-1))
    strips = Strips(
        sample, sex, counted[sample, sex], ends[sample, sex] if (used != counted).any() else None,
        np.flatnonzero(np.isin(sample, dispersed)),
    )  # fmt: skip
    sources, sieves = _sources(members, merged, counted, error), None
    if overlaps is not None:
        ranges = labels[["first", "last"]].to_numpy(np.int64)[sample[sources.strip]]
        sieves = _sieves(diary.alike[sources.occasion], ranges, overlaps)
    arrays = Samples(
        labels["year"].to_numpy(np.int64) - frame.years[0], 1.0 * each("weight"), size,
        observed / observed.sum((1, 2), keepdims=True), used, added, strips, sources, sieves,
        matrices, estimated, dispersed, np.array(places, np.int64),
        each("likelihood")[dispersed] == "dirichlet",
    )  # fmt: skip
    length = labels["length"] if kind == "ages" else np.nan
    return arrays, labels[["fleet", "year", "sex", "ageing_error"]].assign(length=length)
