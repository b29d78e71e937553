"""A stock's pooled scenarios, as the chapters and the archive share them."""

from typing import Any

from stockbook.advice.ensemble import Member, Pool, doubts, pooled
from stockbook.advice.status import (
    status_probabilities,
    status_table,
    usable_targets,
    why_undetermined,
)
from stockbook.inference import Fit
from stockbook.inference.sampling.posterior import Posterior
from stockbook.report.pages.stock_page import StockPage
from stockbook.report.pages.uncertainty import posterior_of, sampled, why_not_sampled
from stockbook.report.wording import escape


def ensemble_members(page: StockPage) -> list[Member]:
    """Each member of the ensemble with its posterior, cached round by round."""
    settings, members = page.stock.settings, []
    for name, weight in settings.ensemble.weights.items() if settings.ensemble else ():
        scenario = name if name in settings.scenarios else None
        fit, own = page.fit(scenario), page.stock.with_scenario(scenario)
        reason = why_not_sampled(page, fit)
        posterior = None if reason else sampled(page, fit, own.settings)
        reason = reason or why_undetermined(fit, posterior)
        members.append(Member(name, weight, fit, None if reason else posterior, reason))
    return members


def pool_of(page: StockPage, fit: Fit) -> Pool | None:
    """The stock's pool, if it has one. A doubtful member is named from here on."""
    if not (members := ensemble_members(page)):
        return None
    basis = usable_targets(fit, page.stock.settings.targets).basis
    pool = page.cached(pooled, members, fit, basis)
    if found := doubts(members):
        reasons = " ".join(f"{m.name}: {m.unsampled}" for m in members if m.unsampled)
        page.caveat(f"In the ensemble, {escape('; '.join(found))}.", escape(reasons))
    return pool


def advised_posterior(page: StockPage, fit: Fit) -> Posterior | None:
    """The draws that status and advice rest on: the ensemble's pool, or else the fit's own."""
    return pool_of(page, fit) or posterior_of(page, fit)


def ensemble_summary(page: StockPage, fit: Fit, pool: Pool) -> dict[str, Any]:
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
        "probabilities": status_probabilities(
            pool, usable_targets(fit, page.stock.settings.targets)
        ),
        "members": members,
        "reliable": pool.mixed,
        "warnings": list(pool.failures),
    }
