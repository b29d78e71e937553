"""Draws from a posterior, their summary, and whether the chains have mixed."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from stockbook.arrays import Flags, Floats
from stockbook.inference.effort import Effort
from stockbook.inference.protocol import Model
from stockbook.stock.card import LIMITS, card
from stockbook.words import listed

MOST_DIVERGENT = 0.01


@dataclass(frozen=True, eq=False)
class Posterior:
    """The kept draws of all chains, one chain after another.

    ``values`` has a row of every parameter for each draw, as a model takes them. ``draws`` is
    indexed by chain and draw, with a column for each estimated parameter and derived quantity; a
    quantity that a draw does not have is NaN. ``table`` has a row for each of those columns, with
    mean, sd, median, lower and upper (the central 95%), rhat, ess (the smaller of the bulk and tail
    effective sizes) and defined (the share of draws that have it). ``trajectories`` has the columns
    quantity, year, median, lower and upper. ``model`` is the one to which ``values`` belong, where
    that may not be the fit's own. ``doubts`` are the warnings that it takes over from the fit.
    """

    sampler: str
    effort: Effort
    values: Floats
    draws: pd.DataFrame
    table: pd.DataFrame
    trajectories: pd.DataFrame
    divergent: Flags
    rounds: int
    evaluations: int
    model: Model | None = None
    doubts: tuple[str, ...] = field(default=(), kw_only=True)

    @property
    def chains(self) -> int:
        return self.draws.index.get_level_values("chain").nunique()

    @property
    def max_rhat(self) -> float:
        return float(self.table["rhat"].max())

    @property
    def min_ess(self) -> float:
        return float(self.table["ess"].min())

    @property
    def divergences(self) -> int:
        return int(self.divergent.sum())

    @property
    def failures(self) -> tuple[str, ...]:
        """Why the chains cannot be said to have mixed, as clauses."""
        effort, failures = self.effort, []
        if not self.max_rhat <= effort.max_rhat:
            failures.append(f"R-hat reaches {self.max_rhat:.3f}, above {effort.max_rhat}")
        if not self.min_ess >= effort.min_ess:
            least = np.floor(self.min_ess)
            failures.append(f"the effective sample size falls to {least:g}, below {effort.min_ess}")
        if self.divergent.mean() > MOST_DIVERGENT:
            failures.append(f"{self.divergent.mean():.1%} of draws diverged")
        return tuple(failures)

    @property
    def mixed(self) -> bool:
        return not self.failures

    def _repr_html_(self) -> str:
        return _card(self)

    def summary(self) -> dict[str, float | int | bool | str | None]:
        """The chains' diagnostics as plain values for JSON."""
        return {
            "max_rhat": self.max_rhat if np.isfinite(self.max_rhat) else None,
            "min_ess": self.min_ess,
            "divergences": self.divergences,
            "mixed": self.mixed,
            "sampler": self.sampler,
            "chains": self.chains,
            "draws": len(self.draws),
        }


def summarised(draws: pd.DataFrame, chains: int, parameters: list[str]) -> pd.DataFrame:
    """The ``table`` of a Posterior, from draws in chains of equal length."""
    mixing = [
        _mixing(draws[name].to_numpy().reshape(chains, -1), name in parameters) for name in draws
    ]
    return pd.DataFrame(
        {
            "mean": draws.mean(),
            "sd": draws.std(),
            "median": draws.median(),
            "lower": draws.quantile(0.025),
            "upper": draws.quantile(0.975),
            "rhat": [rhat for rhat, _ in mixing],
            "ess": [ess for _, ess in mixing],
            "defined": draws.notna().mean(),
        }
    ).rename_axis("quantity")


def _mixing(chains: Floats, is_parameter: bool) -> tuple[float, float]:
    """Rank-normalised split R-hat and effective size; NaN for a result that is a constant."""
    from arviz_stats.base import array_stats

    known = chains[np.isfinite(chains)]
    if is_parameter and not np.ptp(chains, axis=1).all():
        return np.inf, 0.0
    if not is_parameter and (not len(known) or np.ptp(known) <= 1e-5 * np.abs(known).max()):
        return np.nan, np.nan
    # Only ranks matter, so draws that lack the quantity can be ranked together at one end.
    chains = np.where(np.isfinite(chains), chains, known.min() - np.ptp(known))
    with np.errstate(all="ignore"):
        bulk = array_stats.ess(chains, method="bulk")
        tail = array_stats.ess(chains, method="tail", prob=(0.05, 0.95))
        return float(array_stats.rhat(chains)), float(np.fmin(bulk, tail))


def bands(series: dict[str, Floats], years: range) -> pd.DataFrame:
    """The median and central 95% of each series, whose rows are draws and columns years."""
    columns = ["quantity", "year", "median", "lower", "upper"]
    rows = [
        (name, year, *limits)
        for name, draws in series.items()
        for year, limits in zip(years, np.quantile(draws, [0.5, 0.025, 0.975], 0).T, strict=True)
    ]
    return pd.DataFrame(rows, columns=columns)


def _card(posterior: Posterior) -> str:
    about = (
        f"{'Mixed' if posterior.mixed else 'Not mixed'}. {len(posterior.draws):,} draws in "
        f"{posterior.chains} chains, of which {posterior.divergences:,} diverged."
    )
    warnings = [*posterior.doubts]
    warnings += ["Draft: sampled at quick effort. Do not quote it."] * posterior.effort.draft
    if not posterior.mixed:
        warnings.append(f"The chains have not mixed: {listed(posterior.failures)}.")
    table = posterior.table.reindex(columns=["median", *LIMITS, "rhat", "ess"])
    table = table.rename(columns=LIMITS | {"rhat": "R-hat", "ess": "effective size"})
    # Three figures would show an R-hat of 1.014 as the 1.01 that passes.
    table["R-hat"] = table["R-hat"].map("{:.3f}".format, na_action="ignore")
    return card("Posterior", about, warnings, table)
