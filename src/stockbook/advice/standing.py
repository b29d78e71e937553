"""What can be said of a stock, given what its fit and its posterior turned out to be."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from stockbook.advice import sentences, status
from stockbook.advice.ensemble import Pool
from stockbook.advice.outlook import Outlook, why_no_outlook
from stockbook.advice.rebuilding import Rebuilding
from stockbook.advice.status import NO_ADVICE, flagged
from stockbook.advice.strategies import RecentHarvest
from stockbook.inference import Fit
from stockbook.inference.sampling.posterior import Posterior
from stockbook.stock.sections.assessment import Targets


@dataclass(frozen=True, eq=False)
class Standing:
    """A stock against the ``targets`` that its model can measure. ``table`` is a ``status_table``.

    A stock whose size is ``undetermined`` has no posterior, no rows and no outlook.
    """

    fit: Fit
    posterior: Posterior | None
    targets: Targets
    table: pd.DataFrame
    undetermined: bool

    @property
    def year(self) -> int:
        return self.fit.model.years[-1]

    @property
    def depletion(self) -> float:
        """The best fit's last biomass over unfished, of the kind on which the targets are set."""
        return self.table["estimate"][f"{self.targets.basis}_depletion"]

    @property
    def pooled(self) -> list[str]:
        """The scenarios whose draws make up the posterior, if it is an ensemble's."""
        members = self.posterior.members if isinstance(self.posterior, Pool) else ()
        return [member.name for member in members if member.posterior]

    @property
    def no_outlook(self) -> str | None:
        """Why the stock cannot be projected, or None if it can."""
        return NO_ADVICE if self.undetermined else why_no_outlook(self.fit, self.targets.basis)

    @property
    def chances(self) -> dict[str, float]:
        """See ``status_probabilities``. There are none without a posterior."""
        return status.status_probabilities(self.posterior, self.targets) if self.posterior else {}

    @property
    def doubts(self) -> str:
        """A warning to follow these numbers, if they cannot be trusted."""
        return status.unreliable(self.fit, self.posterior)

    def chance(self, name: str) -> str:
        """One of ``chances`` in words, which claim no more than the draws can show."""
        assert self.posterior is not None
        return sentences.chance(self.chances[name], len(self.posterior.draws))

    def kobe(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The best fit's track and the posterior's draws, over MSY. Either may be empty."""
        track = status.kobe_track(self.fit, self.targets.basis)
        if self.posterior is None:
            return track.iloc[:0] if self.undetermined else track, track.iloc[:0]
        return track, status.kobe_draws(self.posterior, self.targets.basis)

    def advice(
        self, recent: RecentHarvest, ahead: Outlook | None, times: pd.DataFrame | None
    ) -> list[str]:
        """Paragraphs of plain text on status, yield and harvest, each flagged if in doubt."""
        table, posterior, targets = self.table, self.posterior, self.targets
        on_yield = sentences.yield_sentences(table, recent)
        if self.undetermined:
            return [NO_ADVICE, *on_yield]
        parts = [
            (sentences.status_sentences(table, posterior, self.year, targets), posterior),
            (on_yield, posterior if ahead else None),
        ]
        if ahead and times is not None:
            parts += [
                (sentences.harvest_sentences(table, ahead, times, recent, targets), posterior)
            ]
        said = [flagged(" ".join(words), self.fit, draws) for words, draws in parts if words]
        return [*said, self.no_outlook] if self.no_outlook else said

    def catch_limits(self, vpa: Fit) -> str:
        """A paragraph on a VPA's catch limits, and on its status unless it is the main model."""
        words = sentences.catch_limit_sentences(vpa)
        if vpa.model.name != self.fit.model.name:
            table, year = status.status_table(vpa, None), vpa.model.years[-1]
            words = sentences.status_sentences(table, None, year, self.targets) + words
        return flagged(" ".join(words), vpa)

    def summary(self, recent: RecentHarvest, ahead: Outlook | None) -> dict[str, Any]:
        """The numbers of the advice, as plain values for JSON."""
        return {
            "year": self.year,
            "basis": self.targets.basis,
            "target": self.targets.biomass,
            "limit": self.targets.limit,
            "intervals": "posterior" if self.posterior else "fit",
            "reliable": not (self.undetermined or self.doubts),
            "status": self.table[["estimate", "median", "lower", "upper"]].to_dict("index"),
            "probabilities": self.chances,
            "recent_harvest_tonnes": recent.tonnes,
            "recent_years": [recent.years[0], recent.years[-1]],
            "rebuilding": _plain(ahead.rebuilding) if ahead else None,
            "rebuilding_effort": ahead.effort._asdict() if ahead and ahead.effort else None,
            "lasting_risk": sentences.lasting_risk(self.table, ahead) if ahead else None,
        }


def _plain(goal: Rebuilding) -> dict[str, float | None]:
    return {
        "year": goal.year,
        "probability": goal.probability,
        "tonnes": None if goal.tonnes == math.inf else goal.tonnes,
        "reachable": goal.tonnes is not None,
        "probability_with_no_harvest": goal.closed_probability,
    }


def stock_standing(fit: Fit, posterior: Posterior | None, targets: Targets) -> Standing:
    """Set a fit, and its posterior if it has one, against a stock's targets."""
    table, usable = status.status_table(fit, posterior), status.usable_targets(fit, targets)
    if status.why_undetermined(fit, posterior):
        return Standing(fit, None, usable, table.iloc[:0], undetermined=True)
    return Standing(fit, posterior, usable, table, undetermined=False)
