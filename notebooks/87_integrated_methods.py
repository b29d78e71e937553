# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: back
#     needs:
#     - model:integrated
# ---

# %% [markdown]
# # Methods: the integrated model {#sec-integrated-methods}
#
# The integrated model follows the numbers $N$ of each sex and age $a$ through the years $y$, in one
# area. It predicts every kind of data from that one population, and fits them all at once. Its
# equations are those that are documented for Stock Synthesis. Each stock's stock.toml chooses among
# the forms below. The index for sex is left out.

# %% tags=["parameters"]
effort = "quick"

# %%
from stockbook.report import open_book

page = open_book(effort)

# %% [markdown]
# ## Growth and life history
#
# Mean length rises in a straight line to $L_1$ at the young reference age $a_1$, and then follows
#
# $$ L_a^b = L_\infty^b + \left(L_1^b - L_\infty^b\right) e^{-K (a - a_1)} . $$ {#eq-int-growth}
#
# This is von Bertalanffy's curve with $b = 1$, and Richards's otherwise. $K$ may differ by age.
# A third curve grows at a
# steady rate that stops along a logistic. The oldest age is a plus group, whose mean length allows
# for the further growth of its members. Lengths about the mean are normal or lognormal, which gives
# the key $\varphi_{a,l}$: the share of age $a$ in length bin $l$. Fishing does not change the key.
#
# Weight and fecundity at age are averages over the key, unless they are given by year. Natural
# mortality $M_a$ is constant, set at some ages, or falls with length by Lorenzen's curve.
#
# ## Fishing
#
# Fleet $f$ catches a share $s$ of each length and age, and keeps a share $r$ of those. Of the rest a
# share $d$ die. For each unit of its fishing mortality $F$, it kills $D$ and lands the weight $W$:
#
# $$ D_{f,a} = \sum_l \varphi_{a,l}\, s \left[r + (1 - r)\, d\right], \qquad
# W_{f,a} = \sum_l \varphi_{a,l}\, s\, r\, w_l . $$ {#eq-int-gear}
#
# With total mortality $Z_a = M_a + \sum_f F_f D_{f,a}$, the survivors and the landings are
#
# $$ N_{y+1,a+1} = N_{y,a}\, e^{-Z_a}, \qquad
# C_f = F_f \sum_a W_{f,a} N_{y,a} \frac{1 - e^{-Z_a}}{Z_a} . $$ {#eq-int-baranov}
#
# Each $F$ is solved from the recorded landings in a fixed number of steps, or is a parameter. Under
# Pope's method the catch is instead taken at once, at mid-year.
#
# ## Recruitment {#sec-integrated-recruitment}
#
# Spawning output $S$ is the sum of the females' fecundity at spawning time, and depletion is
# $x = S / S_0$. With the Beverton–Holt curve of steepness $h$, recruitment is
#
# $$ R_y = R_0 \frac{4 h x_y}{1 - h + (5h - 1)\, x_y}\,
# \exp\left(\epsilon_y - b_y \sigma^2 / 2\right) . $$ {#eq-int-recruits}
#
# The Ricker, Shepherd, hockey-stick and survival-based curves may take its place. The deviations
# add $\sum_y \epsilon_y^2 / 2\sigma^2 + b_y \log \sigma$ to the objective. Those from before the first
# year shape the initial ages, about an equilibrium that may itself be fished.
#
# A best fit shrinks each deviation towards zero, wholly so in a year with no data. To take off the
# whole of $\sigma^2 / 2$ in such a year would leave recruitment below its mean. So the share $b_y$
# follows a *ramp*, which rises from zero as the data begin and falls again in the last years. The
# ramp that a fit suggests is the nearest, by least squares, to
#
# $$ b_y = 1 - \text{se}(\epsilon_y)^2 / \sigma^2 . $$ {#eq-int-ramp}
#
# Draws are not shrunk. MCMC therefore uses $b_y = 1$ in every year that has a deviation, and
# projections do so in every year.
#
# ## Changes in time
#
# Any parameter may take other values in blocks of years, follow a trend or a covariate, or have
# yearly deviations. These may be independent, revert to a mean, or add up as a random walk.
#
# ## Likelihoods
#
# An index is $q\,(X + c)^{1 + p}$, for the biomass, numbers, spawners, recruits or effort $X$ that
# it measures at its time of year. The offset $c$ and power $p$ are zero unless asked for. With $s$
# the given standard error plus any extra one, a lognormal index adds
#
# $$ \log s + \frac{\log^2 \left(I / \hat I\right)}{2 s^2} . $$ {#eq-int-index}
#
# Discards, mean weights and mean sizes at age have errors of the same form, on their own scale or
# the logarithmic one, and normal or Student's $t$.
#
# Lengths are predicted from the fish that a fleet meets. Ages are predicted from all those fish, or
# from those of the lengths that were aged, and then pass through the ageing error, whose bias and
# spread may be estimated. A sample of size $n$,
# with shares $p$ observed and $\hat p$ predicted, adds $n \sum p \log (p / \hat p)$ if it is
# multinomial. If it is Dirichlet-multinomial with dispersion $\theta$, its effective size is
#
# $$ n_\text{eff} = \frac{1 + \theta n}{1 + \theta} . $$ {#eq-int-dirichlet}
#
# On request, multinomial samples are reweighted by Francis's method. Each fleet's sizes are divided
# by the variance of its standardised residuals of mean length or mean age, and the model is
# refitted until they settle. No sample is given more weight than the size that it came with.
#
# ## Reference points and projections {#sec-integrated-reference}
#
# Reference points rest on an average year. Its biology, its selectivity and its fleets' shares of fishing
# mortality are each the mean of some years. A bycatch fleet may keep a constant mortality instead of
# a share. Exploitable biomass is $\sum_a W_a N_a$ at the start of a year, with the fleets joined in
# those shares and scaled so that $D$ peaks at 1. The harvest rate is the landings over that biomass.
#
# At each rate, the spawning output per recruit $\phi$ sets the recruitment that replaces itself.
# For the Beverton–Holt curve, with the spawning potential ratio $\text{SPR} = \phi R_0 / S_0$,
#
# $$ \frac{R}{R_0} = \frac{4 h\, \text{SPR} - 1 + h}{(5h - 1)\, \text{SPR}} . $$ {#eq-int-equilibrium}
#
# Three rates are reported: that of the highest catch (MSY), that which holds the biomass at its
# target, and that which holds the spawning potential ratio at its own. Their harvests are landings.
# Biomass is always measured against the stock before all fishing. So if growth or mortality has
# changed since, a stock that is left alone does not return to 100%, and the fit says so.
#
# Projections step the same equations on from the last year, in an average year of their own: by
# default the last year's biology and selectivity, with the fleets' recent shares. They carry on no
# regime shift in recruitment, and no further change in any parameter. Exploitable biomass is still
# measured as for the reference points, so a harvest rate means the same throughout.
#
# ## Retrospective fits
#
# A peel gives no weight to the data after its last year, and has no deviations after it. Its bias
# ramp ends as many years earlier as it does. It keeps the full fit's weights for the samples.
