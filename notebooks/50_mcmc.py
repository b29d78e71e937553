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
from stockbook.advice.status import unreliable, usable_targets
from stockbook.charts import posterior as charts
from stockbook.charts.quantities import title
from stockbook.report import open_page
from stockbook.report.pages.uncertainty import key_quantities, posterior_of, why_not_sampled
from stockbook.report.tabular import fit_tables as tables

page = open_page(stock, effort)
settings = page.stock.settings
fit = page.fit()

# %% [markdown]
# ## Priors
#
# @tbl-priors states the priors. A uniform prior is not free of information: it matters on which
# scale it is uniform, and where the data say little its bounds set the interval.

# %%
priors = tables.priors(fit.model, settings.mcmc.bounds)
caption = "Priors of the estimated parameters. Each is cut off at its bounds."
page.table("priors", priors, caption, **tables.PRIOR_LAYOUT, rests_on=[])

# %% [markdown]
# ## Convergence

# %%
# This is stockbook.inference.sampling.mcmc.sample_posterior(fit, effort), cached round by round.
posterior = posterior_of(page, fit)
posterior

# %% tags=["when: not posterior"]
page.warning(why_not_sampled(page, fit))

# %% [markdown] tags=["when: posterior"]
# The {{ "no-U-turn" if posterior.sampler == "nuts" else "random-walk" }} sampler ran
# {{ posterior.chains | plural("chain") }} from seed {{ settings.seed }}. They gave
# {{ len(posterior.draws) | number }} draws after warm-up, and took
# {{ posterior.evaluations | number }} runs of the model. The chains
# **{{ "have" if posterior.mixed else "have not" }} mixed** by the tests in @tbl-mixing, which cover
# every estimated parameter and every result in @tbl-posterior.
#
# R-hat is near 1 when the chains agree with one another. The effective sample size is the number of
# independent draws that they are worth.

# %% [markdown] tags=["when: posterior and posterior.sampler == 'nuts'", "continues"]
# A draw diverges where the sampler cannot follow the shape of the posterior, and so may miss part
# of it.

# %% tags=["when: posterior"]
page.record(mcmc=posterior.summary())
page.table("mixing", tables.mixing_table(posterior), "Tests of whether the chains have mixed.")

# %% [markdown] tags=["when: posterior"]
# @fig-traces follows the main quantities from draw to draw. Chains that have mixed overlap, with no
# drift.

# %% tags=["when: posterior"]
shown = key_quantities(fit, posterior, usable_targets(fit, settings.targets).basis)
page.figure("traces", charts.traces(posterior.draws[shown]), "Each chain's draws, in order.")

# %% [markdown] tags=["when: posterior"]
# ## The posterior
#
# @tbl-posterior and @fig-densities set the posterior beside the best fit.

# %%
results = tables.posterior_table(fit, posterior)
outside = results.dropna(subset="ess").query("estimate < lower or estimate > upper")
doubts = unreliable(fit, posterior)

# %% [markdown] tags=["when: not outside", "continues"]
# Every estimate of the best fit lies within its 95% interval.

# %% [markdown] tags=["when: outside", "continues"]
# The best fit lies outside the 95% interval for {{ len(outside) }} of its estimates:
# {{ outside.index.map(title) | listed | lower }}. That happens on a bound, or where the posterior is
# skewed. The advice rests on the posterior.

# %% [markdown] tags=["needs: main:integrated", "when: posterior.model", "continues"]
# Draws take the full bias correction for recruitment (@sec-integrated-recruitment), so their
# deviations differ a little from the best fit's.

# %% [markdown] tags=["when: fit.series('spawning_output')", "continues"]
# For this stock, spawning biomass means spawning output: the production of eggs.

# %% [markdown] tags=["continues"]
# {{ doubts }}

# %%
page.table(
    "posterior",
    results.rename(index=title),
    "The posterior of each result and estimated parameter. Biomasses and the harvest rate are for "
    f"{fit.model.years[-1]}. A result that not every draw has is summarised from those that do.",
    **tables.POSTERIOR_LAYOUT,
)

# %%
chart = charts.densities(posterior.draws[shown], results.estimate)
page.figure("densities", chart, "Posterior densities. The dashed line is the best fit.")

# %% [markdown] tags=["when: len(shown) > 1"]
# Quantities can trade off: a large stock that grows slowly may explain the data as well as a small
# one that grows fast. @fig-pairs shows which do so here.

# %% tags=["when: len(shown) > 1"]
page.figure(
    "pairs",
    charts.pairs(posterior.draws[shown[:5]], posterior.divergent),
    "Draws in pairs. A narrow band means that the data fix only a combination of the two. "
    + ("Divergent draws are red." if posterior.divergences else ""),
)

# %% [markdown] tags=["when: posterior"]
# ## Trajectories
#
# Each draw is a whole history of the stock, and @fig-trajectories summarises them year by year.
# Unlike the limits of the best fit, these bands do not take the likelihood to be normal. They still
# take the model and its fixed parameters as true.

# %%
bands = posterior.trajectories.merge(fit.trajectories[["quantity", "year", "estimate"]])
page.figure(
    "trajectories",
    charts.trajectory_bands(bands[bands.quantity != "harvest_taken"]),
    "Posterior trajectories: the median and 95% interval. The dashed line is the best fit.",
)
