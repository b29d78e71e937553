"""A stock's posterior and its ensemble's pool, cached for the chapters and the archive alike."""

from collections.abc import Callable
from functools import partial
from typing import Any

from stockbook.advice.ensemble import Member, Pool, pooled
from stockbook.advice.status import (
    status_probabilities,
    status_table,
    usable_targets,
    why_undetermined,
)
from stockbook.inference import Fit
from stockbook.inference.sampling.mcmc import sample_posterior, why_no_posterior
from stockbook.inference.sampling.posterior import Posterior
from stockbook.report.caching.kept import Kept
from stockbook.stock import Settings, Stock


def why_unsampled(settings: Settings, fit: Fit) -> str | None:
    """A sentence on why the stock has no posterior, or None if it has one."""
    turned_off = None if settings.mcmc.run else "MCMC is turned off for this stock."
    no_size = "The stock's size is undetermined, so chains would show only where its bounds lie."
    return why_no_posterior(fit) or turned_off or (no_size if fit.undetermined else None)


def sampled(kept: Kept, fit: Fit, settings: Settings) -> Posterior:
    """The fit's posterior under its own ``settings``, cached round by round."""
    keep = kept.keeper(fit, settings.mcmc)
    sample = partial(
        sample_posterior, fit, kept.effort, settings.mcmc, seed=settings.seed, keep=keep
    )
    return keep("posterior", sample)


def members_of(kept: Kept, stock: Stock, fit_of: Callable[[str | None], Fit]) -> list[Member]:
    """Each member of the ensemble with its posterior. ``fit_of`` gives the fit of a scenario."""
    settings, members = stock.settings, []
    for name, weight in settings.ensemble.weights.items() if settings.ensemble else ():
        scenario = name if name in settings.scenarios else None
        own, own_settings = fit_of(scenario), stock.with_scenario(scenario).settings
        reason = why_unsampled(settings, own)
        posterior = None if reason else sampled(kept, own, own_settings)
        reason = reason or why_undetermined(own, posterior)
        members.append(Member(name, weight, own, None if reason else posterior, reason))
    return members


def pool(kept: Kept, settings: Settings, fit: Fit, members: list[Member]) -> Pool | None:
    if not members:
        return None
    return kept.cached(pooled, members, fit, usable_targets(fit, settings.targets).basis)


def pool_summary(settings: Settings, fit: Fit, pool: Pool) -> dict[str, Any]:
    """The ``ensemble`` of summary.json."""
    columns, results = ["estimate", "median", "lower", "upper"], pool.by_member()
    members = {
        member.name: {
            "weight": pool.shares[member.name],
            "model": member.fit.model.name,
            "converged": member.fit.converged,
            "mixed": member.posterior.mixed if member.posterior else None,
            "left_out": member.unsampled,
            "status": rows.set_index("quantity")[columns].to_dict("index"),
        }
        for member, (_, rows) in zip(
            pool.members, results.groupby("member", sort=False), strict=True
        )
    }
    return {
        "status": status_table(fit, pool)[columns].to_dict("index"),
        "probabilities": status_probabilities(pool, usable_targets(fit, settings.targets)),
        "members": members,
        "reliable": pool.mixed,
        "warnings": list(pool.failures),
    }
