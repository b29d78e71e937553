"""The posterior and scenario fits that chapters share, and the flags on their numbers."""

from collections.abc import Iterable
from functools import partial

from stockbook.advice.status import flagged as flagged
from stockbook.advice.status import why_undetermined
from stockbook.errors import InputError
from stockbook.inference import Fit
from stockbook.inference.sampling.posterior import Posterior
from stockbook.parallel import run_tasks
from stockbook.report.caching.cache import Cache
from stockbook.report.caching.draws import sampled, why_unsampled
from stockbook.report.pages.stock_page import StockPage
from stockbook.report.project import Project
from stockbook.report.wording import escape
from stockbook.stock import Stock
from stockbook.words import listed


def why_not_sampled(page: StockPage, fit: Fit) -> str | None:
    """A sentence on why the stock has no posterior, or None if it has one."""
    return why_unsampled(page.stock.settings, fit)


def posterior_of(page: StockPage, fit: Fit) -> Posterior | None:
    """The fit's posterior, if it has one. Chains that have not mixed become a caveat."""
    if why_not_sampled(page, fit):
        return None
    posterior = sampled(page, fit, page.stock.settings)
    if not posterior.mixed:
        remedy = (
            "A draft's chains are too short to mix: run at standard effort."
            if posterior.effort.draft
            else "Ask for more `draws` or a higher `target_accept` under `[mcmc]`, or give a prior "
            "to the parameters that mix worst."
        )
        detail = f"After {len(posterior.draws):,} draws, {listed(posterior.failures)}. {remedy}"
        page.caveat("The MCMC chains have not mixed.", detail)
    if reason := why_undetermined(fit, posterior):
        page.caveat("The size of the stock is undetermined.", escape(reason))
    return posterior


def scenario_fits(page: StockPage) -> dict[str, Fit]:
    """Each scenario's fit, by name. Those not yet cached are fitted in parallel."""
    names = list(page.stock.settings.scenarios)
    run_tasks(partial(_cache_fit, Cache(Project.find(), page.stock), page.stock), names)
    return {name: page.fit(name) for name in names}


def model_fits(
    page: StockPage, names: Iterable[str], scenario: str | None = None
) -> dict[str, Fit]:
    """The fits of those named models that the stock has. One that is refused becomes a warning."""
    settings, fits = page.stock.settings, {}
    for name in (name for name in names if name in (settings.model, *settings.other_models)):
        try:
            fits[name] = page.fit(scenario, name)
        except InputError as error:
            where = f" in scenario {scenario}" if scenario else ""
            page.warning(escape(str(error)), title=f"The {name} model could not be fitted{where}")
    return fits


def _cache_fit(cache: Cache, stock: Stock, scenario: str) -> None:
    cache.fit(stock.with_scenario(scenario))


def key_quantities(fit: Fit, posterior: Posterior, basis: str) -> list[str]:
    """MSY, depletion, and the parameters of scale, mortality and productivity that vary."""
    estimated = [p for p in fit.model.parameters.estimated if p.role != "deviation"]
    roles = ("scale", "mortality", "productivity")
    parameters = [p.name for role in roles for p in estimated if p.role == role][:4]
    names = ["msy_tonnes", f"{basis}_depletion", *parameters]
    # What mixes worst is what a reader most needs to see.
    names += [posterior.table["ess"].idxmin(), "harvest_rate", *(p.name for p in estimated)]
    varying = posterior.table.dropna(subset="ess").index.intersection(
        [*fit.derived.index, *fit.parameters.index]
    )
    return [name for name in dict.fromkeys(names) if name in varying][:6]
