# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: back
#     needs:
#     - model:saige
# ---

# %% [markdown]
# # Methods: the SAIGE model {#sec-saige-methods}
#
# SAIGE (Stock Assessment with Individual Growth Equations) is the annual model of @leigh2019,
# structured by age, length and optionally sex. Fishing is a pulse in the middle of each year, and a
# fish is of age 0 at the first such pulse. The stock is unfished before the first year. The oldest
# age is a plus group, whose fish no longer grow. The fit warns if further growth would add over 5%
# to the unfished biomass.
#
# ## Growth
#
# Each fish follows its own von Bertalanffy curve. With $\gamma = e^{-K}$,
#
# $$ L_a = \gamma^a L_0 + (1 - \gamma^a) L_\infty, \qquad L_0 \sim N(\mu, \sigma^2), \quad L_\infty \sim N(\lambda, \rho^2). $$ {#eq-growth}
#
# The two are independent, so length at every age is normal and lengths at any two ages have a known
# correlation. The mean length at the oldest age is estimated in place of $\lambda$. Each age has
# its own *reference lengths* $\ell$, evenly spaced over four standard deviations either side of the
# mean, which have nothing to do with the length bins of the data.
#
# ## Vulnerability and legal sizes
#
# A fleet's vulnerability $V_f(L)$ is built from the logistic curve
#
# $$ g(L;\, L_{50}, L_\text{diff}) = \left[1 + 19^{-(L - L_{50}) / L_\text{diff}}\right]^{-1}. $$ {#eq-logistic}
#
# It is $g$ itself, the dome $4g(1 - g)$, the product of a rising and a falling curve scaled to
# peak at 1, or flat. The share $P$ that is kept is a logistic curve about each legal size,
# converted from total to fork length. A share $D$ of released fish die. So vulnerability to being
# landed and to being killed are
#
# $$ V^K = V P, \qquad V^D = V \left[D + (1 - D) P\right], $$ {#eq-kept}
#
# and each is scaled by a multiplier $m_a$ for age.
#
# ## Fishing
#
# Fleet $f$ takes its harvest $C_f$ from the biomass $B_f = \sum N W V^K_f$, where $W$ is weight. Let
# $h_f = C_f / B_f$. Let $v_f$ and $x_f$ be the means, over that biomass, of $V^D_f$ and of
# $\sum_g h_g V^D_g$. The fleets compete for fish, so that
#
# $$ U_f = \frac{1 - (1 - x_f)^{h_f v_f / x_f}}{v_f}, \qquad N^\text{end} = N \prod_f \left(1 - U_f V^D_f\right). $$ {#eq-rate}
#
# Spawning, indices and samples use the mid-season numbers $\sqrt{N N^\text{end}}$.
#
# ## From one year to the next
#
# With *deterministic* growth a fish keeps its reference length, so that
# $N_{t,a,\ell} = e^{-M} N^\text{end}_{t-1,a-1,\ell}$. With *random* growth the model looks back
# instead. Let $w_{fv}$ be the expected vulnerability at an earlier age $v$ of a fish that now has
# length $\ell$, and $u_{fv}$ the harvest rate that it met at that age, times $m_v$. If a fish that
# has become vulnerable stays so,
#
# $$ N_{t,a,\ell} = \frac{R_{t-a}}{R_0} N^0_{a,\ell} \prod_f \left[1 - \sum_{v<a} w_{fv} u_{fv} \prod_{v<j<a} (1 - u_{fj})\right], $$ {#eq-look-back}
#
# where $N^0$ is the unfished number. *Hybrid* growth looks back up to a threshold age, and is
# deterministic after it. In either mode, fish that grow down the falling side of a dome or past a
# maximum legal size pass smoothly to deterministic growth, since they do not stay vulnerable.
# @fig-growth-types shows the three types.

# %% tags=["parameters"]
effort = "quick"

# %%
from stockbook.charts.biology import growth_types_chart
from stockbook.models.saige.growth_types import growth_paths
from stockbook.report import open_book

page = open_book(effort)

# %%
paths = growth_paths((12, 5), (40, 5), growth_rate=0.25, oldest_age=10, threshold_age=4)
page.figure(
    "growth-types",
    growth_types_chart(paths),
    """The same imaginary fish under each type of growth, after Figure 4.1 of @leigh2019. Length at age
    has the same distribution in all three. Paths cross under random growth, never under deterministic
    growth, and under hybrid growth only up to the threshold age, which is 4 here.""",
    rests_on=[],
)

# %% [markdown]
# ## Recruitment
#
# The spawning stock $S$ is the mid-season weight, or eggs, of mature females. Recruitment follows a
# Beverton–Holt curve with compensation ratio $r$ (steepness $r / (4 + r)$), and deviations $d_t$:
#
# $$ R_{t+1} = R_0 \frac{r\,S_t/S_0}{1 + (r - 1)\,S_t/S_0}\, e^{d_{t+1}}. $$ {#eq-recruitment}
#
# The curve gives *mean* recruitment, and so do the unfished stock, the years without a deviation
# and the reference points. Projected deviations are normal with variance $s^2$ and mean $-s^2/2$,
# so that $e^d$ averages 1.
#
# ## Likelihoods
#
# Every source of data estimates its own weight. An index is lognormal about the mid-season
# abundance open to its fleet, with its catchability at the best value. Its $n$ residuals, each over
# its coefficient of variation, have a variance $\hat s^2$; and $\tilde s^2$ is that variance kept
# smoothly above 1. The negative log-likelihood is
#
# $$ \ell = \tfrac{1}{2} (n - 1) \left(\log \tilde s^2 + \hat s^2 / \tilde s^2\right). $$ {#eq-index}
#
# The $n$ recruitment deviations take the same form, with $n$ in place of $n - 1$, their standard
# deviation kept between two bounds, and
#
# $$ n \hat s^2 = \sum_t (d_t - \bar d)^2 + n \left(\log \frac{1}{n} \sum_t e^{d_t}\right)^2. $$ {#eq-deviations}
#
# The second term holds the mean of $e^d$ at 1, give or take the chance error of $n$ years. It lowers
# the deviations by half of the variance that they have: all of $s^2/2$ in a posterior draw, and
# less in a best fit, which shrinks the deviations that the data do not inform. So the fit and the
# draws share one objective, and no ramp of bias adjustment has to be tuned.
#
# A length sample is multinomial, and so are the ages within each length class, whatever way fish
# were chosen for ageing. Let $y$ be the counts, $\hat p$ and $p$ the observed and predicted
# proportions, and $q$ the number of classes that hold fish, less one for each multinomial. Then
#
# $$ \ell = \theta \Delta - \tfrac{1}{2} q \log \theta, \qquad \Delta = \sum y \log(\hat p / p), \qquad \theta = \min\left(\frac{q}{2 \Delta},\ \theta_{\max}\right). $$ {#eq-samples}
#
# The ratio $\theta$ of effective to actual sample size is at most 1, and a length sample is worth at
# most 1,000 fish unless the stock says otherwise. A ragged sample gets little weight, and one with a
# single class in every multinomial gets none. A smooth but biased sample can get too much.
#
# ## Fitting and reference points
#
# The sum of these terms and any priors is minimised on its exact gradient. A fit has converged when
# no gradient exceeds 0.001 and the Hessian is positive definite. Standard errors come from the
# Hessian by the delta method.
#
# Reference points use the last year's legal sizes, and share the harvest among fleets as in recent
# years. Exploitable biomass is that at the start of the season, averaged over fleets by those
# shares. With $\phi$ the spawning per recruit over its unfished value, equilibrium recruitment is
#
# $$ R / R_0 = \frac{r \phi - 1}{(r - 1)\, \phi}. $$ {#eq-equilibrium}
#
# A *true* biomass ratio includes this fall in recruitment, and a *per-recruit* ratio leaves it out.
# Advice uses true ratios.
#
# ## Departures from the source
#
# Equation numbers here are those of @leigh2019.
#
# - **Biomass ratios.** The published ratio of biomass at MSY to unfished, and the harvest at 60% of
#   unfished, match per-recruit ratios. That is our inference, not the authors' statement. A stock
#   held at 60% per recruit is below 60% of its unfished biomass, so both kinds are shown.
# - **Harvest rate (4.24).** The printed equation has $v_f = 1$. Where fish are only partly
#   vulnerable it removes less than the harvest, and the rest would count as yield. @eq-rate is
#   exact for a lone fleet; a setting restores the printed form. Equilibria and projections solve
#   for the rates that land the harvest exactly.
# - **Recruitment (4.37).** The source's deviations sum to zero, so its curve gives median
#   recruitment, and a stock that is never fished averages $e^{s^2/2}$ of "unfished" or more. The
#   constraint also takes the years with deviations to be exactly average, which narrows the
#   intervals. A setting restores that form.
# - **Harvests beyond the biomass.** The source has no guard. Here a harvest rate bends smoothly
#   from 0.8 towards 0.95, the shortfall is penalised, and the fit carries a warning.
# - **Looking back (4.34 to 4.36).** As printed, these never deplete fish that were already
#   vulnerable when fishing began, and can go negative when a size limit rises. @eq-look-back is 4.36
#   summed by parts, which stays between 0 and 1. It uses the year $t - a + v$, and scales with the
#   cohort's whole recruitment.
# - **Smoothing (4.43).** The stated shift of $1 + \delta$ needs $\delta^2$, not $4\delta^2$, under
#   the inner root. In 4.50 the bounded quantity is the effective sample size.
# - **Length bins.** Vulnerability is applied in narrow slices of the data's bins, not at the
#   reference lengths, so that a size limit stays sharp. Every predicted proportion has a small floor.
# - **Oldest ages.** The source does not give them, and its tables list the mean length at that age
#   as $\lambda$. Those of the example stocks are inferred from its age samples and results.
# - **Additions.** Ageing error, maturity by length, surveys, indices in numbers, discard mortality
#   by fleet, and priors.
