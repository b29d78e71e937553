"""A stock's pooled scenarios, with the doubts that a page must repeat."""

from typing import Any

from stockbook.advice.ensemble import Pool, doubts
from stockbook.inference import Fit
from stockbook.inference.sampling.posterior import Posterior
from stockbook.report.caching import draws
from stockbook.report.pages.stock_page import StockPage
from stockbook.report.pages.uncertainty import posterior_of
from stockbook.report.wording import escape


def pool_of(page: StockPage, fit: Fit) -> Pool | None:
    """The stock's pool, if it has one. A doubtful member is named from here on."""
    members = draws.members_of(page, page.stock, page.fit)
    if found := doubts(members):
        reasons = " ".join(f"{m.name}: {m.unsampled}" for m in members if m.unsampled)
        page.caveat(f"In the ensemble, {escape('; '.join(found))}.", escape(reasons))
    return draws.pool(page, page.stock.settings, fit, members)


def advised_posterior(page: StockPage, fit: Fit) -> Posterior | None:
    """The draws that status and advice rest on: the ensemble's pool, or else the fit's own."""
    return pool_of(page, fit) or posterior_of(page, fit)


def ensemble_summary(page: StockPage, fit: Fit, pool: Pool) -> dict[str, Any]:
    """The ``ensemble`` of summary.json."""
    return draws.pool_summary(page.stock.settings, fit, pool)
