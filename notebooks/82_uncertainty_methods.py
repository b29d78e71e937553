# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: back
#     needs:
#     - model
# ---

# %% [markdown]
# # Methods: uncertainty, diagnostics and advice
#
# These methods are the same for every model. Each model gets those that apply to it.

# %% tags=["parameters"]
effort = "quick"

# %%
# ruff: noqa: F401  (the prose quotes these constants)
import pandas as pd

from stockbook.advice.rebuilding import HORIZON, NEAR_ENOUGH
from stockbook.inference.diagnostics.checks import FEWEST_TO_JUDGE, LEAST_AGREEMENT
from stockbook.inference.diagnostics.jitter import SAME_OBJECTIVE
from stockbook.inference.effort import EFFORTS
from stockbook.inference.estimation.size import TIMES_TOO_LARGE
from stockbook.inference.sampling.posterior import MOST_DIVERGENT
from stockbook.report import open_book, rounded

page = open_book(effort)

# %% [markdown]
# ## Markov chain Monte Carlo {#sec-mcmc-methods}
#
# **Priors.** A parameter $\theta$ that must stay above a floor $c$ is searched and sampled as
# $x = \log(\theta - c)$, and any other as $x = \theta$. With no stated prior, $x$ is uniform between
# its bounds. A stated prior $p(\theta)$ is a density on the parameter's own scale, so the density of
# $x$ carries a Jacobian:
#
# $$ p(x) = p(\theta) \left| \frac{d\theta}{dx} \right| = p(\theta) \, (\theta - c). $$ {#eq-jacobian}
#
# The best fit has no such term, since it maximises the density of $\theta$. Where a model solves for
# a catchability, a variance or an effective sample size inside its likelihood, that quantity takes its
# best value in each draw and is not integrated over.
#
# **The no-U-turn sampler** (NUTS) follows the exact gradient of the posterior. It works best on a
# standard normal distribution, so the parameters are mapped close to one in four steps, each of whose
# Jacobians is included.
#
# First, the fit's Hessian gives each parameter a mean and a standard deviation $s$, given the
# parameters before it. The unbounded value $u$ so made is bent inside the bounds $a$ and $b$, over a
# width $w$ in proportion to $s$:
#
# $$ x = u + w \log\left(1 + e^{(a - u)/w}\right) - w \log\left(1 + e^{(u - b)/w}\right). $$ {#eq-bend}
#
# Second, unfished recruitment, mortality and productivity often trade off along a thin, curved ridge.
# This is straightened by a polynomial in the three most confounded coordinates, fitted to gradients.
# Third, a coordinate with one long tail is evened out by a sinh–arcsinh transformation. Fourth, what
# correlation remains is estimated from the warm-up and taken out.
#
# Each step of the sampler follows the standard normal's motion exactly, and only the remainder
# numerically. A step that changes the energy by more than 2 is divided, and its parts too, as where it
# meets a stock too small to give its harvest. It is refused unless the way back would be divided
# alike. A draw diverges if the energy still rises by 1,000. The map and the steps affect only the
# sampler's speed, and not the distribution that it draws from.
#
# **The random walk** is the scheme of @leigh2019: Metropolis steps from a normal distribution with the
# fit's covariance, a burn-in, and thinning. A step across a bound is refused. It needs far more runs
# of the model than NUTS, and serves as a check on it.

# %% [markdown]
# **Mixing.** Chains start from scattered points about the fit, and run in rounds. After each round,
# every estimated parameter and every result is tested by its rank-normalised split R-hat, and by the
# smaller of its effective sample sizes for the bulk and for the tails. The chains stop when both meet
# the thresholds of @tbl-effort and no more than {{ MOST_DIVERGENT | percent }} of draws have
# diverged, or else at the last round allowed, when their results are flagged. Between rounds the map
# is refitted and a few draws are spent on tuning and dropped. These tests cannot see a second mode
# that no chain has visited, which is what jittered starts are for.

# %%
rows = {
    "Largest R-hat": "max_rhat",
    "Least effective sample size": "min_ess",
    "Chains": "chains",
    "Draws a chain in each round": "round_draws",
    "Most rounds": "most_rounds",
    "Jittered starts": "jitters",
    "Retrospective peels": "peels",
    "Profile points on each side": "profile_points",
    "Projections of each strategy": "projections",
}

# %%
levels = {
    name.capitalize(): {row: rounded(getattr(level, field), ",") for row, field in rows.items()}
    for name, level in EFFORTS.items()
}
caption = f"The levels of effort. This report was made at {effort} effort."
page.table("effort", pd.DataFrame(levels).rename_axis("Setting"), caption, rests_on=[])

# %% [markdown]
# ## Diagnostics {#sec-diagnostic-methods}
#
# **Size.** Harvests tell a stock's size only through their effect on it. Unless the size is plainly
# well known, the model is refitted with its scale held far higher. The size is undetermined if a
# stock over {{ TIMES_TOO_LARGE }} times as large then lies within the 95% likelihood interval, if the
# 95% limits of the fit or the posterior reach that far, or if only a bound stops the stock from being
# larger. Such a stock is given no status, yield or catch advice.
#
# **Jitter.** Each start is drawn about the fit, with a spread that is a share of the span of each
# parameter's bounds. The check fails if any run ends more than {{ SAME_OBJECTIVE | "g" }} below the
# fit's objective, or if fewer than {{ LEAST_AGREEMENT | percent }} of runs come back to it, out of
# {{ FEWEST_TO_JUDGE }} or more.
#
# **Retrospective fits.** A peel drops the last years of harvest, indices and samples, and their
# recruitment deviations. Indices are cut short and not standardised again. Mohn's $\rho$ is the mean,
# over peels that converge, of the relative difference from the full fit in each peel's own last year.
# It is judged on spawning biomass where the model has it. The default limits of −0.15 and 0.20 are a
# rule of thumb for longer-lived fish; wider ones suit short-lived fish. Chance alone takes $\rho$ past
# them where data are thin, so the check fails only if the mean log revision also lies 2.58 standard
# deviations from zero. A revision's variance is that of the peel's log biomass less that of the full
# fit's, and at least a tenth of the peel's. Where a model warns that its intervals are too narrow, it
# is the whole of the peel's.
#
# **Hindcasts.** Each peel is carried one year forward under the recorded harvest, with no new
# recruitment deviation and its own catchability, to forecast each index $I$. With $\hat I_y$ the forecast and
# $I_{y'}$ the last value that the peel saw, the mean absolute scaled error over all forecasts is
#
# $$ \text{MASE} = \frac{\sum |\log I_y - \log \hat I_y|}{\sum |\log I_y - \log I_{y'}|}. $$ {#eq-mase}
#
# The check passes below 1. It fails only if a one-sided paired $t$ test of the yearly absolute errors
# finds the model worse than the last value, at the 5% level. Between the two it gives no verdict.
#
# **Profiles.** A parameter is held at values out to three standard errors from its estimate, or to a
# bound, and the rest are refitted. Its own prior stays in the total. A fixed parameter is profiled
# too, which shows what the data would make of it.
#
# **Runs tests.** A run is a stretch of residuals with one sign. The test gives the exact chance of so
# few runs if the signs were in random order. It is applied to each index, and to each fleet's mean
# length and mean age, pooled over sexes. With many series some would fail by chance, so the 5% level is
# divided by their number.
#
# **Harvest and indices alone.** The model becomes an age-structured production model: the samples are
# removed, recruitment follows its curve, and only the scale is estimated. A second fit frees the
# recruitment deviations. The intervals of both take the other parameters as known.
#
# **Effective sample sizes.** For a sample with observed proportions $\hat p_k$ and predicted ones
# $p_k$, the size by raggedness is
#
# $$ n = \frac{\sum_k p_k (1 - p_k)}{\sum_k (\hat p_k - p_k)^2}, $$ {#eq-raggedness}
#
# and a fleet's samples are combined by their harmonic mean. Francis's size is the model's size, divided
# by the variance among samples of the standardised residual of the mean length or age. It is rough
# with few samples. Ages that were read by length class vary less than a random sample would, so both
# sizes run high for them. Samples are said to have too much weight if that variance exceeds 1 by a
# chi-squared test, with the 5% level shared among the fleets and kinds.
#
# ## Advice {#sec-advice-methods}
#
# **Reference points** are equilibria under the last year's size limits and the recent shares of the
# fleets. They are true ratios, which include the fall in recruitment as the stock is fished down. In
# the posterior, each draw has its own.
#
# **Projections.** Each one takes a draw from the posterior, and independent normal deviations of log
# recruitment with that draw's standard deviation $\sigma$ and a mean of $-\sigma^2/2$, so that mean
# recruitment is on the curve. With the bias correction turned off, their mean is zero. Every strategy
# meets the same draws and deviations, so their differences are not due to chance. With exploitable
# biomass $B_t$ and depletion $D_t$ at the start of the season, the harvest is a constant, or $u B_t$ at
# constant effort, or under the hockey stick
#
# $$ C_t = u_{\text{target}} \, B_t \, \min\left(1, \max\left(0, \frac{D_t - D_{\text{limit}}}{D_{\text{target}} - D_{\text{limit}}}\right)\right). $$ {#eq-hockey-stick}
#
# The rates come from the best fit and are the same in every projection. A harvest that the stock cannot
# supply is cut to what it can.
#
# **The rebuilding harvest.** For each projection $i$, a root search finds the largest constant harvest
# $C_i$ that leaves the stock at its target in the chosen year. The chance that a harvest $C$ meets the
# target is the share of projections with $C_i \ge C$, so the harvest for a chosen probability is a
# quantile of the $C_i$. It is rounded down to three figures. There is none if even a closure has less
# than that probability.
#
# **Constant effort** takes a fixed share of the exploitable biomass. The rebuilding effort is found as
# the rebuilding harvest is: each projection has its own highest rate, and the advice is the quantile of
# those that gives the probability asked for. The main rebuilding harvests of @leigh2019 assumed constant
# effort. We read each as its first year's harvest, which that report does not spell out, and run the
# rate that takes it from the best fit.
#
# **Years to rebuild** are counted at the best fit with no chance in recruitment, from the last year of
# data to the year from which the stock stays at its target until year {{ HORIZON }}. Effort that holds
# a stock at its target only ever approaches it, so {{ NEAR_ENOUGH | percent(1) }} of the target counts
# as reaching it.
#
# **Size limits** are compared at equilibrium and at one harvest rate of the legal biomass, which stands
# for the same fishing effort. Released fish die at the stock's discard mortality. Fishers are taken to
# keep their gear and grounds. A higher minimum size costs more harvest in its first years than at
# equilibrium.
#
# ## Departures from the source
#
# - @leigh2019 ran one random walk of 1.05 million steps, dropped the first 50,000 and kept every
#   hundredth. Here the default is NUTS, and either sampler runs several chains so that mixing can be
#   tested.
# - They used ADMB's sampler, and gave some bounds but no priors. The random walk here is written
#   afresh, and the priors are listed for each stock.
# - Their biomass at MSY and harvest at 60% of unfished match per-recruit ratios. This is inferred by
#   recomputing them, and is not the authors' statement. The advice here uses true ratios, and shows the
#   published values on the per-recruit rows.
# - They gave times to rebuild with no probabilities. The stochastic projections, the decision table,
#   the comparison of size limits and the diagnostics are additions.
