"""One posterior from several scenarios: a mixture of their draws, by weight."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stockbook.arrays import Floats, Integers
from stockbook.errors import setting_error
from stockbook.inference import Fit
from stockbook.inference.sampling.posterior import Posterior, bands
from stockbook.models.forecast import Forecast, Forecasting
from stockbook.words import listed

_SETTING = "ensemble.weights"
_SERIES = ("spawning_depletion", "exploitable_depletion")
_DRAWS_OF_SERIES = 1000


class Member(NamedTuple):
    """A scenario and its posterior. One that has none has the reason, in ``unsampled``."""

    name: str
    weight: float
    fit: Fit
    posterior: Posterior | None
    unsampled: str | None = None


def doubts(members: Sequence[Member]) -> tuple[str, ...]:
    """What is wrong with any of them, as clauses that name them."""
    faults = {
        "the fit has not converged for {}": [m for m in members if not m.fit.converged],
        "the chains have not mixed for {}": [
            m for m in members if m.posterior and not m.posterior.mixed
        ],
        "the pool leaves out {}, for want of a usable posterior": [
            m for m in members if not m.posterior
        ],
    }
    return tuple(say.format(listed(m.name for m in who)) for say, who in faults.items() if who)


class _AnyMember(NamedTuple):
    """Stands for the pool's model. Its values are a place in ``members`` and a row of its draws."""

    members: tuple[Member, ...]

    def _own(self, values: Floats) -> tuple[Any, Floats]:
        member = self.members[int(values[0])]
        assert member.posterior is not None
        return member.posterior.model or member.fit.model, member.posterior.values[int(values[1])]

    def forecast(self, values: Floats) -> Forecast:
        model, own = self._own(values)
        return model.forecast(own)

    def trajectories(self, values: Floats) -> dict[str, Floats]:
        model, own = self._own(values)
        return model.trajectories(own)


@dataclass(frozen=True, eq=False)
class Pool(Posterior):
    """The members' draws of the results that they all have, each member's in a block of its own.

    ``draws`` is indexed by member and draw. ``model`` projects each with its own member's model.
    """

    members: tuple[Member, ...] = ()

    @property
    def chains(self) -> int:
        return sum(member.posterior.chains for member in self.members if member.posterior)

    @property
    def shares(self) -> dict[str, float]:
        """Each member's share of the pool."""
        total = sum(member.weight for member in self.members if member.posterior)
        return {m.name: m.weight / total if m.posterior else 0.0 for m in self.members}

    @property
    def failures(self) -> tuple[str, ...]:
        return doubts(self.members)

    def by_member(self) -> pd.DataFrame:
        """Columns member, quantity, estimate, median, lower and upper, for the pool's results."""
        tables = {}
        for member in self.members:
            sampled = member.posterior.table if member.posterior else self.table.iloc[:0]
            best = member.fit.derived[["estimate"]].reindex(self.table.index)
            tables[member.name] = best.join(sampled[["median", "lower", "upper"]])
        return pd.concat(tables, names=["member", "quantity"]).reset_index()


def _counts(weights: Floats, total: int) -> Integers:
    """Whole numbers that sum to ``total``, each within one of its share."""
    return np.diff(np.round(np.append(0, weights.cumsum() / weights.sum()) * total)).astype(int)


def pooled(members: Sequence[Member], advised: Fit, basis: str) -> Pool | None:
    """The pool, or None if no member has a posterior. ``advised`` is the base case's fit.

    It has as many draws as its members have together. Each member gives its share of those, spread
    evenly over its own draws, so that nothing is random.
    """
    sampled = {i: m.posterior for i, m in enumerate(members) if m.posterior}
    if not sampled:
        return None
    fits = {members[i].name: members[i].fit for i in sampled}
    _require_one_meaning(fits, advised, basis)
    names = [n for n in advised.derived.index if all(n in p.draws for p in sampled.values())]
    total = sum(len(posterior.draws) for posterior in sampled.values())
    counts = _counts(np.array([members[i].weight for i in sampled]), total)
    rows = {
        i: np.arange(count) * len(posterior.draws) // max(count, 1)
        for (i, posterior), count in zip(sampled.items(), counts, strict=True)
    }
    blocks = {
        members[i].name: posterior.draws[names].iloc[rows[i]].reset_index(drop=True)
        for i, posterior in sampled.items()
    }
    draws = pd.concat(blocks, names=["member", "draw"])
    values = np.array([(i, row) for i in sampled for row in rows[i]], float)
    tables = pd.concat([posterior.table.loc[names] for posterior in sampled.values()])
    worst = tables.groupby(level=0, sort=False).agg({"rhat": "max", "ess": "min"})
    table = {"mean": draws.mean(), "sd": draws.std(), "median": draws.median()}
    table |= {"lower": draws.quantile(0.025), "upper": draws.quantile(0.975)}
    first, model = next(iter(sampled.values())), _AnyMember(tuple(members))
    return Pool(
        sampler=first.sampler,
        effort=first.effort,
        values=values,
        draws=draws,
        table=pd.DataFrame(table).join(worst).assign(defined=draws.notna().mean()),
        trajectories=_series(model, values, list(fits.values())),
        divergent=np.concatenate([sampled[i].divergent[rows[i]] for i in sampled]),
        rounds=max(posterior.rounds for posterior in sampled.values()),
        evaluations=sum(posterior.evaluations for posterior in sampled.values()),
        model=model,  # type: ignore[arg-type]
        members=model.members,
        doubts=tuple(dict.fromkeys(d for each in sampled.values() for d in each.doubts)),
    )


def _require_one_meaning(fits: dict[str, Fit], advised: Fit, basis: str) -> None:
    for name, fit in fits.items():
        if (last := fit.model.years[-1]) != advised.model.years[-1]:
            cause = f"'{name}' ends in {last}, and the base case in {advised.model.years[-1]}."
            raise setting_error(_SETTING, cause, "Pool only scenarios that end in the same year.")
        if f"{basis}_depletion" not in fit.derived.index:
            cause = f"The {fit.model.name} model of '{name}' gives no {basis} depletion."
            remedy = "Set targets.basis to a biomass that every member has, or leave this one out."
            raise setting_error(_SETTING, cause, remedy)
        if isinstance(advised.model, Forecasting) and not isinstance(fit.model, Forecasting):
            cause = f"The {fit.model.name} model of '{name}' cannot be projected."
            raise setting_error(_SETTING, cause, "Leave it out, or put it in other_models.")


def _series(model: _AnyMember, values: Floats, fits: list[Fit]) -> pd.DataFrame:
    """Bands of depletion over the years that the members share, from a spread of the draws."""
    years = range(max(fit.model.years[0] for fit in fits), fits[0].model.years[-1] + 1)
    names = [n for n in _SERIES if all(fit.trajectories["quantity"].eq(n).any() for fit in fits)]
    count = min(len(values), _DRAWS_OF_SERIES)
    paths = [model.trajectories(row) for row in values[np.arange(count) * len(values) // count]]
    return bands({n: np.array([path[n][-len(years) :] for path in paths]) for n in names}, years)


def scenario_shifts(base: Fit, scenarios: dict[str, Fit], basis: str) -> pd.DataFrame:
    """How far each scenario's best fit moves depletion and MSY, the furthest first.

    Columns scenario, quantity, base, estimate and change, which is a share of the base case's.
    """
    before = base.derived["estimate"].reindex([f"{basis}_depletion", "msy_tonnes"]).dropna()
    rows = [
        (name, quantity, value, fit.derived["estimate"].get(quantity, np.nan))
        for name, fit in scenarios.items()
        for quantity, value in before.items()
    ]
    shifts = pd.DataFrame(rows, columns=["scenario", "quantity", "base", "estimate"]).dropna()
    shifts["change"] = shifts["estimate"] / shifts["base"] - 1
    reach = shifts["change"].abs().groupby(shifts["scenario"]).transform("max")
    return shifts.loc[reach.sort_values(ascending=False, kind="stable").index]
