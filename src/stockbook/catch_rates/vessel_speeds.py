"""Fishing told from steaming by a mixture of speeds (O'Neill and Leigh 2016, appendix III)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from stockbook.arrays import Floats
from stockbook.catch_rates.logbooks import annotated
from stockbook.errors import InputError, Problem
from stockbook.stock import Stock
from stockbook.stock.sections.quota import ALL_GEAR, VesselSpeeds

FEWEST_POSITIONS = 30
_STEP = 0.02  # knots; speeds are tallied to this
_NARROWEST = 0.05  # knots; no component may collapse on to one recorded speed
_STOPPED = 0.15  # knots
_RULE_SDS = 2.0


@dataclass(frozen=True, eq=False)
class SpeedMixture:
    """Normal components, slowest first."""

    shares: Floats
    means: Floats
    sds: Floats
    bic: float
    converged: bool

    def density(self, speeds: Floats) -> Floats:
        return stats.norm.pdf(speeds[:, None], self.means, self.sds) @ self.shares


def _em(speeds: Floats, counts: Floats, groups: Floats, most_iterations: int) -> SpeedMixture:
    """Fit from a first division of the speeds among components, ``groups`` [speed, component]."""
    total, previous, converged, scores = counts.sum(), -np.inf, False, groups
    for _ in range(most_iterations):
        weights = scores * counts[:, None]
        sizes = weights.sum(0) + 1e-12
        means = speeds @ weights / sizes
        squares = (speeds[:, None] - means) ** 2
        variances = np.maximum((weights * squares).sum(0) / sizes, _NARROWEST**2)
        joint = sizes / total * np.exp(-squares / variances / 2) / np.sqrt(2 * np.pi * variances)
        density = joint.sum(1) + 1e-300
        scores, log_likelihood = joint / density[:, None], counts @ np.log(density)
        if converged := bool(abs(log_likelihood - previous) < 1e-7 * total):
            break
        previous = log_likelihood
    bic = (3 * len(means) - 1) * np.log(total) - 2 * log_likelihood
    order = np.argsort(means)
    return SpeedMixture(
        sizes[order] / total, means[order], np.sqrt(variances[order]), bic, converged
    )


def fit_speed_mixture(
    speeds: Floats, most_components: int = 4, most_iterations: int = 2000
) -> SpeedMixture:
    """The normal mixture with the least BIC, from starts of equal width and of equal numbers."""
    speeds = np.asarray(speeds, dtype=float)
    if len(speeds) < FEWEST_POSITIONS or not np.isfinite(speeds).all():
        cause = f"A mixture needs at least {FEWEST_POSITIONS} speeds, and none may be blank."
        raise InputError(Problem(cause, "Add positions, or set vessel_speeds.fishing_knots."))
    values, counts = np.unique(np.round(speeds / _STEP) * _STEP, return_counts=True)
    fits = []
    for size in range(1, most_components + 1):
        levels = np.arange(1, size) / size
        for cuts in (np.quantile(speeds, levels), np.quantile(speeds, 0.99) * levels):
            groups = np.eye(size)[cuts.searchsorted(values)]
            if groups.any(0).all():
                fits.append(_em(values, counts.astype(float), groups, most_iterations))
    return min(fits, key=lambda fit: fit.bic)


@dataclass(frozen=True, eq=False)
class FishingSpeeds:
    """The mixtures, the speed rules and the positions that they class.

    An operation is one vessel with one gear, and is known only by a number. ``operations`` has
    operation, gear, positions, components, converged, and the share, mean and sd of the fishing
    component. ``rules`` has gear, mean, sd, lower, upper and given. ``positions`` gains operation
    and fishing, which is missing where a gear has no rule.
    """

    mixtures: dict[int, SpeedMixture]
    operations: pd.DataFrame
    rules: pd.DataFrame
    positions: pd.DataFrame
    notes: tuple[str, ...]


def _dominant(mixture: SpeedMixture, fastest: float) -> tuple[list[float], str | None]:
    """The share, mean and sd of the largest component that is slow enough, and any doubt."""
    slow = mixture.means <= fastest
    if not slow.any():
        return [np.nan] * 3, f"has no component at or below {fastest:g} knots"
    best = int(np.argmax(mixture.shares * slow))
    doubt = None
    if not mixture.converged:
        doubt = "has a mixture whose EM algorithm has not converged"
    elif mixture.means[best] < _STOPPED:
        doubt = "is mostly stopped, which may be time at anchor and not fishing"
    elif len(slow) == 1:
        doubt = "has one component only, so its speeds do not tell fishing from steaming"
    return [mixture.shares[best], mixture.means[best], mixture.sds[best]], doubt


def classify_speeds(positions: pd.DataFrame, settings: VesselSpeeds | None = None) -> FishingSpeeds:
    """Class each position (vessel, speed in knots, optionally gear) as fishing or not.

    A gear's rule spans two standard deviations either side of the mean, each averaged over its
    operations' dominant components, unless ``settings`` give one.
    """
    settings = settings or VesselSpeeds()
    if positions.empty:
        raise InputError(Problem("There are no vessel positions to class.", "Add some."))
    gear = positions.reindex(columns=["gear"])["gear"].astype("str").fillna(ALL_GEAR)
    positions = positions.assign(gear=gear)
    # Numbered by size within a gear: the order of the vessels' codes would give them away.
    grouped = positions.groupby(["gear", "vessel"])["speed"]
    ranked = grouped.agg(["size", "mean"]).reset_index()
    order = ranked.sort_values(["gear", "size", "mean"], ascending=[True, False, True]).index
    positions["operation"] = np.argsort(order.to_numpy())[grouped.ngroup()] + 1
    mixtures, rows, notes = {}, [], []
    for (operation, name), own in positions.groupby(["operation", "gear"]):
        if len(own) < FEWEST_POSITIONS:
            notes.append(f"Operation {operation} has too few positions ({len(own)}) for a mixture.")
            rows.append([operation, name, len(own), 0, False, np.nan, np.nan, np.nan])
            continue
        mixture = fit_speed_mixture(own["speed"].to_numpy(), settings.most_components)
        mixtures[int(operation)] = mixture
        fishing, doubt = _dominant(mixture, settings.fastest_fishing_knots)
        rows.append([operation, name, len(own), len(mixture.means), mixture.converged, *fishing])
        if doubt:
            notes.append(f"Operation {operation} {doubt}. Check the rule for gear '{name}'.")
    columns = ["operation", "gear", "positions", "components", "converged", "share", "mean", "sd"]
    operations = pd.DataFrame(rows, columns=columns)

    rules = operations.groupby("gear")[["mean", "sd"]].mean()
    rules["lower"] = (rules["mean"] - _RULE_SDS * rules["sd"]).clip(lower=0)
    rules["upper"] = rules["mean"] + _RULE_SDS * rules["sd"]
    rules["given"] = rules.index.isin(settings.fishing_knots)
    for name in rules.index[rules["given"]]:
        given = settings.fishing_knots[name]
        rules.loc[name, ["lower", "upper"]] = given.lower, given.upper
    notes += [
        f"There is no speed rule for gear '{name}', so its positions are not classed. Give one in "
        "vessel_speeds.fishing_knots."
        for name in rules.index[rules["upper"].isna()]
    ]
    lower, upper = gear.map(rules["lower"]), gear.map(rules["upper"])
    within = positions["speed"].between(lower, upper).astype("boolean")
    positions["fishing"] = within.mask(upper.isna())
    return FishingSpeeds(mixtures, operations, rules.reset_index(), positions, tuple(notes))


def speed_histograms(speeds: FishingSpeeds, most_bins: int = 60) -> pd.DataFrame:
    """Each fitted operation's density by speed class (from, to), observed and fitted."""
    top = max(float(speeds.positions["speed"].quantile(0.999)), 1.0)
    width = np.ceil(top / most_bins * 10) / 10
    # Edges fall between tenths of a knot, to which speeds are often recorded.
    edges = np.arange(0, top + 2 * width, width) - 0.05
    parts = []
    for operation, mixture in speeds.mixtures.items():
        if (own := speeds.positions[speeds.positions["operation"] == operation]).empty:
            continue
        below = stats.norm.cdf(edges[:, None], mixture.means, mixture.sds) @ mixture.shares
        part = {
            "operation": operation,
            "gear": own["gear"].iloc[0],
            "from": edges[:-1].clip(0),
            "to": edges[1:],
            "observed": np.histogram(own["speed"], edges)[0] / len(own) / width,
            "fitted": np.diff(below) / width,
        }
        parts.append(pd.DataFrame(part))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def logbook_days(stock: Stock) -> pd.DataFrame | None:
    """The stock's logbook rows, if it has any. A row with no vessel takes its fisher for one."""
    if (rows := stock.tables.get("logbooks")) is None:
        return None
    rows = annotated(rows, stock.settings.logbooks)
    rows = rows[rows["ours"]]
    return rows.assign(vessel=rows["vessel"].fillna(rows["fisher"]))


def _days(records: pd.DataFrame) -> pd.MultiIndex:
    days = records["date"].dt.normalize()
    return pd.MultiIndex.from_arrays([records["vessel"], days], names=["vessel", "date"])


def on_logbook_days(positions: pd.DataFrame, logbook: pd.DataFrame) -> pd.DataFrame:
    """The positions whose vessel and date are in the logbook, and so belong to this fishery."""
    linked = positions[_days(positions).isin(_days(logbook))]
    if linked.empty:
        cause = "No vessel position matches a logbook record by vessel and date."
        remedy = "Use the logbook's vessel codes, or its fisher codes if it has none."
        raise InputError(Problem(cause, remedy, "vessel_positions.csv", column="vessel"))
    return linked


def compare_places(positions: pd.DataFrame, logbook: pd.DataFrame) -> pd.DataFrame:
    """Each vessel-day's vessel and mean place fished, beside the logbook's (columns logbook_…)."""
    place = ["latitude", "longitude"]
    fishing = positions[positions["fishing"].fillna(False)]
    tracked, logged = (
        records.reindex(columns=place)
        .astype(float)
        .set_axis(_days(records))
        .dropna()
        .groupby(level=[0, 1])
        .mean()
        for records in (fishing, logbook)
    )
    days = tracked.join(logged.add_prefix("logbook_"), how="inner")
    return days.reset_index("vessel").reset_index(drop=True)
