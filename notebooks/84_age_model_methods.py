# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: back
#     needs:
#     - model:schaefer or model:age or model:age-length or model:catch-at-age
# ---

# %% [markdown]
# # Methods: production and age-structured models {#sec-age-methods}
#
# The Schaefer, age and age-length models are those of the tailor assessment [@leigh2004]. The
# catch-at-age model is that of the sea mullet assessment [@bell2005], which shares their population
# and likelihood. All four add the fleets' harvests into one, $C_y$, and pool the sexes.

# %% tags=["parameters"]
effort = "quick"

# %%
from stockbook.report import open_book, percent
from stockbook.validation.tailor import published_equilibria

page = open_book(effort)

# %% [markdown]
# ## Harvest and indices
#
# A stock is unfished before its first year, unless it has a *warm-up*: some years of fishing at the
# mean of the first two harvests, which stand for an unrecorded past.
#
# A harvest cannot exceed the fish that are there. Where the rate $u$ that it needs is above 0.9,
# the model takes the rate
#
# $$ U = 0.9 + 0.099 \tanh \frac{u - 0.9}{0.099} $$ {#eq-cap}
#
# and adds $200 \log^2 (u / U)$ to the objective. A fit that leaves more than 0.1% of any year's
# harvest says so.
#
# An index $I_y$ is lognormal about $q B_y$, for the abundance $B_y$ that it measures. Its variance is
# $s_y^2 = \lambda\, \text{cv}_y^2$, and its negative log-likelihood is
#
# $$ \sum_y \left[ \log s_y + \frac{\log^2 \left(I_y / q B_y\right)}{2 s_y^2} \right] . $$ {#eq-index}
#
# Each series has its own $q$ and $\lambda$, set to their best values with $\lambda \ge 1$. Where the
# cvs are equal, $q$ is the geometric mean of $I_y / B_y$, and the fit is that of least squares.
#
# ## The Schaefer model {#sec-schaefer-method}
#
# Biomass at the start of each year follows
#
# $$ B_{y+1} = B_y + r B_y \left(1 - B_y / K\right) - C_y , $$ {#eq-schaefer}
#
# from $K$, or from an estimated share of it. The indices measure either $B_y$ or the mid-year
# biomass $(B_y + B_{y+1}) / 2$. MSY is $rK/4$, taken at the harvest rate $r/2$ from a biomass of
# $K/2$. @eq-cap applies to the harvest as a share of the biomass and its year's growth.
#
# A falling index can be explained by a huge stock that never replaces itself, and so the likelihood
# often has a second optimum at $r = 0$. A fit warns if it ends with $r \le 0.01$. It also warns if
# it ends elsewhere, but $r = 0$ would fit better.
#
# ## The age-structured population
#
# Fishing is a pulse at the start of the year, and natural mortality $M$ follows it. The oldest age
# is a plus group. With weights $w$ and selectivity $S$,
#
# $$ \begin{aligned} N_{a+1,\,y+1} &= N_{a,y} \left(1 - S_a U_y\right) e^{-M}, \\
# U_y &= C_y / B_y, \qquad B_y = \textstyle\sum_a N_{a,y} S_a w_{a,y} . \end{aligned} $$ {#eq-survival}
#
# An index measures $B_y (1 - U_y / 2)$, or the same in numbers. Selectivity is logistic in a size
# $x$, which is age or length:
#
# $$ S(x) = \left[ 1 + \exp \left( -\log 19 \, \frac{x - x_{50}}{x_{95} - x_{50}} \right) \right]^{-1} . $$ {#eq-selectivity}
#
# In the age and age-length models, recruitment at age 0 follows Beverton and Holt's curve:
#
# $$ N_{0,\,y+1} = R_0 \frac{r_{\max} E_y}{1 + (r_{\max} - 1) E_y}, \qquad
# r_{\max} = \frac{\tilde\alpha}{1 - e^{-M}} . $$ {#eq-recruitment}
#
# $E_y$ is egg production relative to unfished: the sum of numbers times maturity times fecundity,
# counted either before or after the year's fishing. Steepness is $r_{\max} / (4 + r_{\max})$. The
# maximum reproductive rate $\tilde\alpha$ is fixed at 7 by default. @leigh2004 chose that value as
# the top of its usual range, having found no sign that recruitment depended on the stock.
# The curve gives mean recruitment. Any random deviations in a projection have a variance $s^2$ and a
# mean of $-s^2/2$ on the log scale, so that recruitment averages the curve.
#
# ### The age model
#
# One age–length key, pooled over all years, turns each year's length sample into ages. The same
# sample gives that year's weights at age. Weights are interpolated between sampled years, and are
# level before the first and after the last. Fecundity at age is constant, and is that of a fish of
# the mean weight. A pooled key makes years look alike, so a stock may ask for each year's own.
#
# ### The age-length model
#
# Fish are also counted by length class $l$, on which selectivity, weight and fecundity depend.
# Lengths at age 0 are normal, with mean $\mu_1 - \delta$ and standard deviation $\sigma$. Every fish
# then grows by $\delta$ a year, until it reaches the last class:
#
# $$ N_{l+\delta,\,a+1,\,y+1} = N_{l,a,y} \left(1 - S_l U_y\right) e^{-M} . $$ {#eq-age-length}
#
# Growth in a straight line suits only a fishery on young fish. Each year with aged fish has its own
# key, and other years are fitted by length alone. Under a size limit, a selected fish is kept with a
# chance that is logistic about the limit, and a share of those released die.
#
# ### The catch-at-age model {#sec-catch-at-age-method}
#
# This is @eq-survival with $M$ fixed, fitted to the catch at age. Recruitment does not depend on the
# stock. Each well-sampled year class has its own, $R_0 e^{d_y}$, with no penalty on $d_y$. Earlier
# year classes have the historical level $R_0$, and later ones repeat the last estimate. By default
# a year class is well sampled if it was seen at an age that makes up 5% of the catch in numbers.
# With no stock–recruitment curve, the model gives no depletion, MSY or forecast.
#
# ## The likelihood of the samples {#sec-cumulative-likelihood}
#
# Fish school by size, so a sample's fish are far from independent and their number is no guide to
# its precision. Each sample is instead compared with the model through its cumulative distribution
# $F$, as shares of the sample's weight. Over its $K$ ages or lengths, the distance is
#
# $$ D = \frac{1}{K} \sum_k \sqrt{\left(F_k - \hat F_k\right)^2 + \epsilon^2} , $$ {#eq-distance}
#
# which for small $\epsilon$ is the mean absolute difference. Where both age and length are known,
# $F$ is the share that is both of age $a$ or less and of length $l$ or less, and each age gives one
# distance, over lengths. The $n$ distances of one kind (ages, lengths, or both) are half-normal with
# a common scale. At the best scale, their negative log-likelihood is
#
# $$ \frac{n}{2} \left[ 1 + \log \left( \frac{1}{n} \sum D^2 \right) \right] . $$ {#eq-cumulative}
#
# This is a working likelihood. It counts a whole sample as one observation, yet takes the distances
# of a year's ages as independent. Intervals that come from it are rough, and the spread over
# scenarios and values of $M$ is the better guide to uncertainty.
#
# ## Further runs
#
# **Natural mortality.** The 95% limits of $M$ are where its profile log-likelihood has fallen by
# 1.92, and the model is refitted at each. $M$ may also be set so that the gear selects a stated
# share of one-year-olds.
#
# **Hyperstability.** The model is fitted without its indices, and log index is regressed on its log
# abundance. The slope's limits allow both for the index's scatter and for the uncertainty of the
# abundance, though not for that of $M$.
#
# **Size limits.** Yield and eggs per recruit are those of the equilibrium at the last year's harvest
# rate, applied to the legal fish.
#
# ## Departures from the source

# %%
cases = published_equilibria()
cases

# %% [markdown]
# - **Eggs may be counted after fishing.** The printed equation counts them before it. At the
#   published parameters and harvest rates, that leaves egg production at
#   {{ cases.before.min() | percent }} to {{ cases.before.max() | percent }} of unfished, far above
#   the published results. Counting them afterwards comes close (@tbl-eggs), and agrees with the
#   report's account of a stock that depends on unselected one-year-olds. That this is what the
#   authors did is an inference. The tailor example follows it; the default is the printed equation.

# %%
page.table(
    "eggs",
    cases,
    "Tailor's egg production relative to unfished, at equilibrium under the parameters of the "
    "report's Table 3. The published figures are approximate, and are for 2003.",
    headers={
        "case": "Scenario",
        "harvest_rate": "Harvest rate",
        "published": "Published",
        "before": "Spawning before fishing",
        "after": "Spawning after fishing",
    },
    formats=dict.fromkeys(["harvest_rate", "published", "before", "after"], percent),
    rests_on=[],
)

# %% [markdown]
# - **Catchability** is printed as a ratio of products. It is the geometric mean.
# - **Indices keep their cvs**, as relative weights and as a least variance. The reports gave every
#   year one variance, and the tailor report first combined its indices into one.
# - **Absolute differences are rounded off** in @eq-distance, with $\epsilon$ = 0.002 by default.
#   The reports used a simplex search; this gives exact gradients, standard errors and MCMC.
# - **Growth spreads a length class over three**, not two, in the shares of a quadratic B-spline.
#   The mean increment is exact, and the likelihood has no corner where $\delta$ is a whole number
#   of classes. It adds a quarter of the squared class width to the variance of length each year.
# - **A length class stands for its middle.** The published selectivities of one-year-olds are one to
#   three points higher than those recomputed here, as they would be if classes stood for their
#   upper ends.
# - **The harvest rate is capped** (@eq-cap), and mid-year biomass, which the reports do not define
#   for these models, is taken half-way through the fishing.
# - **Past size limits and the deaths of released fish are modelled** in the age-length model. The
#   tailor report left them out, finding that its limit had had little effect.
# - **Exploitable biomass relative to unfished** uses the latest weights at age and size limits in
#   every year. In the age model it therefore does not fall when fish merely become lighter.
# - **Yield per recruit** is at equilibrium; the report ran the model on for 20 years.
