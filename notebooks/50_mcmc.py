# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - likelihood
#     - setting:mcmc.run
# ---

# %% [markdown]
# # Uncertainty by MCMC {#sec-mcmc}
#
# The best fit is one set of parameters $\theta$ among many that the data allow. Markov chain Monte
# Carlo (MCMC) draws sets in proportion to their posterior density,
#
# $$ p(\theta \mid \text{data}) \propto e^{-\ell(\theta)} \, p(\theta), $$ {#eq-posterior}
#
# where $\ell$ is the model's negative log-likelihood and $p(\theta)$ the prior. The methods are in
# @sec-mcmc-methods.

# %% tags=["parameters"]
stock = "bream"
effort = "quick"

# %%
import pandas as pd

from stockbook.advice.status import usable_targets
from stockbook.charts import posterior as charts
from stockbook.charts.quantities import title
from stockbook.inference.sampling.density import prior_table
from stockbook.inference.sampling.posterior import MOST_DIVERGENT
from stockbook.report import Rounded, escape, number, open_page, percent, rounded, significant
from stockbook.report.pages.uncertainty import (
    flagged,
    key_quantities,
    posterior_of,
    why_not_sampled,
)

page = open_page(stock, effort)
settings = page.stock.settings
fit = page.fit()

# %% [markdown]
# ## Priors

# %%
priors = prior_table(fit.model, settings.mcmc.bounds)
deviations = priors["role"].eq("deviation")
alike = priors[deviations].groupby(["prior", "lower", "upper"], as_index=False, sort=False)
alike = alike["parameter"].agg(lambda names: " to ".join(names.iloc[[0, -1]].unique()))
page.text("""
    @tbl-priors states the priors. A uniform prior is not free of information: it matters on which
    scale it is uniform, and where the data say little its bounds set the interval.
    """)
page.table(
    "priors",
    pd.concat([priors[~deviations], alike], ignore_index=True).drop(columns="role"),
    "Priors of the estimated parameters. Each is cut off at its bounds.",
    formats=dict.fromkeys(["lower", "upper"], ".4g"),
    headers={"parameter": "Parameter", "prior": "Prior", "lower": "From", "upper": "To"},
    rests_on=[],
)

# %% [markdown]
# ## Convergence

# %%
posterior = posterior_of(page, fit)
if posterior is None:
    page.warning(why_not_sampled(page, fit))
else:
    page.record(mcmc=posterior.summary())
    level, table = posterior.effort, posterior.table
    shown = key_quantities(fit, posterior, usable_targets(fit, settings.targets).basis)
    nuts = posterior.sampler == "nuts"
    page.text(f"""
        {posterior.chains} chains of the {"no-U-turn sampler" if nuts else "random-walk sampler"}, from
        seed {settings.seed}, gave {len(posterior.draws):,} draws after warm-up and took
        {posterior.evaluations:,} runs of the model. The chains
        **have {"" if posterior.mixed else "not "}mixed** by the tests in @tbl-mixing, which cover every
        estimated parameter and every result in @tbl-posterior. Chains that have mixed overlap in
        @fig-traces, with no drift.
        """)
    share = posterior.divergent.mean()
    divergent = Rounded(
        f"{posterior.divergences} ({percent(share, 1)})", posterior.divergences, share=share
    )
    tests = [
        ("Largest R-hat", rounded(posterior.max_rhat, ".3f"), title(table["rhat"].idxmax()),
         f"{level.max_rhat} or less", posterior.max_rhat <= level.max_rhat),
        ("Least effective sample size", rounded(posterior.min_ess, lambda n: number(n // 1)), title(table["ess"].idxmin()),
         f"{level.min_ess:,} or more", posterior.min_ess >= level.min_ess),
        ("Divergent draws", divergent, "",
         f"{percent(MOST_DIVERGENT)} or less", share <= MOST_DIVERGENT),
    ]  # fmt: skip
    tests = pd.DataFrame(
        tests[: 3 if nuts else 2], columns=["Test", "Value", "For", "Needed", "Met"]
    )
    page.table("mixing", tests, "Tests of whether the chains have mixed.")
    page.figure("traces", charts.traces(posterior.draws[shown]), "Each chain's draws, in order.")

# %%
if posterior:
    estimates = pd.concat([fit.derived["estimate"], fit.parameters["estimate"]])
    estimates = estimates[~estimates.index.duplicated()]
    results = table.join(estimates).loc[[name for name in estimates.index if name in table.index]]
    outside = results.dropna(subset="ess").query("estimate < lower or estimate > upper")
    story = "@tbl-posterior and @fig-densities set the posterior beside the best fit. " + (
        f"The best fit lies outside the 95% interval for {len(outside)} of them: "
        f"{escape(', '.join(map(title, outside.index)).lower())}. That happens on a bound, or where "
        "the posterior is skewed. The advice rests on the posterior."
        if len(outside)
        else "Every estimate of the best fit lies within its 95% interval."
    )
    if fit.trajectories["quantity"].eq("spawning_output").any():
        story += " For this stock, spawning biomass means spawning output: the production of eggs."
    page.text(f"## The posterior\n\n{flagged(story, fit, posterior)}")
    page.table(
        "posterior",
        results[["estimate", "median", "lower", "upper", "rhat", "ess"]].rename(index=title),
        f"The posterior of each result and estimated parameter. Biomasses and the harvest rate are "
        f"for {fit.model.years[-1]}. A result that not every draw has is summarised from those that do.",
        formats=dict.fromkeys(["estimate", "median", "lower", "upper"], significant)
        | {"rhat": ".3f", "ess": number},
        headers={"quantity": "Quantity", "estimate": "Best fit", "median": "Median", "lower": "2.5%",
                 "upper": "97.5%", "rhat": "R-hat", "ess": "Effective size"},
    )  # fmt: skip
    page.figure(
        "densities",
        charts.densities(posterior.draws[shown], estimates),
        "Posterior densities. The dashed line is the best fit.",
    )

# %%
if posterior and len(shown) > 1:
    page.figure(
        "pairs",
        charts.pairs(posterior.draws[shown[:5]], posterior.divergent),
        "Draws in pairs. A narrow band means that the data fix only a combination of the two. "
        + ("Divergent draws are red." if posterior.divergences else ""),
    )

# %%
if posterior:
    bands = posterior.trajectories.merge(fit.trajectories[["quantity", "year", "estimate"]])
    bands = bands[bands["quantity"] != "harvest_taken"]
    page.text(
        "## Trajectories\n\n@fig-trajectories carries the posterior through the stock's history."
    )
    page.figure(
        "trajectories",
        charts.trajectory_bands(bands),
        "Posterior trajectories: the median and 95% interval. The dashed line is the best fit.",
    )
