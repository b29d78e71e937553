# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: back
#     needs:
#     - setting:reconstruction or setting:catch_rates or setting:clubs or table:diaries or table:logbooks
# ---

# %% [markdown]
# # Methods: harvest and catch rates {#sec-record-methods}
#
# This chapter states how landings, surveys, logbooks and club records become the harvest and the
# indices that a model reads. Each stock's own chapters say which of these rules it uses.

# %% tags=["parameters"]
effort = "quick"

# %%
from stockbook.report import open_book
from stockbook.stock.sections.reconstruction import TONNES, WHOLE_WEIGHT

page = open_book(effort)

# %% [markdown]
# ## Reconstructing the harvest {#sec-harvest-methods}
#
# The steps are those of @leigh2019 [chapter 2], with further rules from @leigh2004 [section 3.3].
#
# ### From a record to tonnes
#
# A record of an amount $A$ becomes a whole weight
#
# $$ C = A \, u \, k \, s $$ {#eq-record}
#
# where $u$ is the weight of one unit, $k$ the factor for its processed form, and $s$ this stock's
# share of it. For numbers of fish, $u$ is the mean weight of a kept fish, which may change from one
# period to the next. Where records lump several species, $s$ comes from the latest source that told
# them apart, or is given.

# %%
pound = 1000 * TONNES["lb"]
forms = [f"{factor:g} for {form} weight" for form, factor in WHOLE_WEIGHT.items() if factor != 1]

# %% [markdown]
# A pound is {{ pound | number(4) }} kg. Unless a stock gives its own, the factors $k$ are
# {{ forms }} [@bell2005]. Every logbook row of the stock counts towards the harvest, whatever rule
# later keeps it out of the catch rates.

# %% [markdown]
# If $F_t$ is the harvest of the financial year that starts in year $t$, and a share $h$ of it was
# taken before January, then $C_t = h F_t + (1 - h) F_{t-1}$. Where $F_{t-1}$ is missing, $F_t$ stands
# in for it.
#
# A survey series $S$ that is biased against a reference series $R$ is multiplied by
#
# $$ c = \exp\left( \frac{1}{n} \sum_t \log \frac{R_t}{\tilde S_t} \right) $$ {#eq-calibration}
#
# over the $n$ reference years within its span, where $\tilde S$ is $S$ interpolated
# by @eq-interpolation. This assumes that the bias was the same in every year.
#
# ### Years without a record
#
# A doubtful year can be set aside, and is then filled like any other. Between records in years $a$
# and $b$ the harvest changes at a constant proportional rate:
#
# $$ C_t = C_a^{(b - t)/(b - a)} \, C_b^{(t - a)/(b - a)} $$ {#eq-interpolation}
#
# A gap that ends in a zero is filled by a straight line. A gap may instead take the mean of the
# records in a window on either side, or a named year's value. After the last record, its value is
# carried over.
#
# Before the first record, in year $a$, the harvest is zero, is constant, or is hindcast. A proxy $N$
# for effort, with fishing power that rose by a proportion $p$ each year until year $T$, gives
#
# $$ C_t = C_a \frac{N_t}{N_a} (1 + p)^{\min(t, T) - \min(a, T)} $$ {#eq-proxy}
#
# With no proxy, $\log C_t = \gamma + g \min(t, T)$, where the growth rate $g$ is assumed and $\gamma$
# is fitted to all the records. One series may also be a fixed ratio of another; unless it is given,
# the ratio is that of their totals over the years in which the first has records. Finally, the whole
# harvest may rise in a straight line from zero in some earlier year.
#
# ## The fleet {#sec-fleet-methods}
#
# The profile follows @hoyle2000 (section 7.1.2) and @oneill2016 (appendix I). A boat's rows on one
# date make a day, which takes the area and gear of its largest catch. Where rows have no date, each is
# a day. A boat enters in the first year in which it catches the stock, and leaves after its last. With
# $n$ boats' catches $x_i$ in rising order, Gini's coefficient is
# $\sum_i (2i - n - 1)\,x_i \,/\, (n \sum_i x_i)$. A catch is suspect if it is over 8 times its gear's
# median, and its logarithm is over four robust standard deviations above the median's.
#
# ## Standardising catch rates {#sec-catch-rate-methods}
#
# ### Preparing the records
#
# A fisher's rows for one day are merged into one record, with the total catch and the location and
# gear of the largest. Rows that each have their own effort, as survey hauls do, stay apart unless
# that effort is added up too. Logbooks seldom record a failure, so a day that landed only an *associated*
# species, one usually caught with this stock, counts as a zero catch [@leigh2019]. Mesh size and net
# length are grouped around their common values, because their effects need not be smooth. Where gear
# is not recorded reliably it is inferred by rules on net length, place and season [@hoyle2000].
#
# Three kinds of covariate follow @oneill2016. Season is $\cos(2\pi k d / D)$ and
# $\sin(2\pi k d / D)$, with $k = 1, 2$, on day $d$ of a year of $D$ days. The moon's luminance, with
# its value seven days on, separates the four phases. Experience is $\log\{v / (1 + v)\}$, where $v$ is
# a fisher's logged days at sea so far, in years. Missing effort is predicted by an over-dispersed
# Poisson model of the records that have it.
#
# ### Families
#
# With a linear predictor $\eta$, the families for a catch $y$ are:
#
# | Family | Model | Catch rate |
# |---|---|---|
# | Quasi-Poisson | $y^{1/m}$ has mean $\mu = e^\eta$ and variance $\phi\mu$; $m$ is 1, 2 or 3 | $e^{m\eta}$ |
# | Lognormal | $\log y$ has mean $\eta$ and variance $\phi$ | $e^\eta$ |
# | Gamma | $y$ has mean $\mu = e^\eta$ and variance $\phi\mu^2$ | $e^\eta$ |
# | Negative binomial | $y$ has mean $\mu = e^\eta$ and variance $\mu + \mu^2/\theta$ | $e^\eta$ |
# | Two-part | a logistic chance $\pi$ that $y > 0$; then gamma or lognormal | $\bar\pi e^\eta$ |
# | Cube-root normal | $y^{1/3}$ has mean $\eta$ and variance $\sigma^2 = \exp(z^\top\gamma)$ | $\eta^3 + 3\eta\bar\sigma^2$ |
#
# The dispersion $\phi$ is Pearson's statistic over its degrees of freedom, and the shape $\theta$
# maximises the likelihood. The cube-root model's variance has terms $z$ of its own, fitted by
# restricted likelihood. A bar is a mean over all the records, except that $\bar\sigma^2$ leaves out
# zero catches if they have their own variance. An offset is on the scale of log catch, and so is
# divided by $m$.
#
# A root of the catch tames its long tail, but the back-transformed rate follows the mean catch only
# while the distribution keeps its shape. A changing share of zeros breaks that; the two-part family
# allows for it. The cube-root model gives zeros little weight if they have their own variance.
#
# Forward selection starts from year and adds the term that most raises adjusted $R^2$, here the share
# of deviance explained, until the gain is less than a set share of its value [@hoyle2000].
#
# **Families side by side** [@oneill2016, Table 11]. A series' terms are fitted to the untransformed
# catch in each family that can take them. Adjusted $R^2$ is 1 less the ratio of the mean deviance to
# that of a model with no terms. The two-part family is tried where 5% of
# the catches are zero. Its $R^2$ and residuals are those of the positive catches.
#
# ### The index
#
# Each year's rate $U_t$ is predicted with every other term at its mean over all the records. With
# zones $z$ of area $A_z$,
#
# $$ U_t = \frac{\sum_z A_z U_{t,z}}{\sum_z A_z}, \qquad I_t = U_t / \bar U $$ {#eq-index}
#
# A year × zone stratum with too few records is imputed from the same zone: within a gap, as the mean
# of the strata on either side; and beyond either end, as the mean of the nearest three years
# [@oneill2016]. The coefficients' covariance is carried through prediction, imputation, weighting and
# scaling by the delta method, so no year is a base without error. The 95% limits are
# $I_t \exp(\pm 1.96\,\text{CV}_t)$. They treat records as independent and leave out changes in
# catchability from year to year, so they understate the error of the index as a measure of abundance.
#
# A year has no index if all its catches are zero, or if nothing links it to the other years: for
# instance, when none of its fishers fished in any of them. A level with only zeros, which a log link
# cannot fit, is left out, and a coefficient that other terms already explain is not estimated. The
# stock's chapter reports each such case.
#
# A term's *influence* in a year is the factor by which that year's mean of the term's effects moves
# the catch rate. *Fishing power* is the joint influence of the terms for fishers, gear and effort.
#
# Sectors $j$ with harvests $C_j$ are combined as total catch over total effort [@leigh2004], once
# their indices have been scaled to agree in a base year or over the years that they share:
#
# $$ I_t = \frac{\sum_j C_{j,t}}{\sum_j C_{j,t} / I_{j,t}} $$ {#eq-sectors}
#
# Regions that were standardised apart are scaled in the same way, and averaged by area. Either
# combination takes its parts' errors as independent, and leaves out the error of their scaling.
#
# ## Fishing clubs {#sec-club-methods}
#
# @leigh2019 [section 3.1] fit three models: to this stock's catch, to the catch of all other species,
# and to this stock's catch with fishing power as an offset. The *ratio* index divides the first
# model's year effects by the second's. The *offset* index is the year effect of the third. Fishing
# power is a straight line through the second model's log year effects over the years in which it is
# held to have risen, and is level before them.
#
# @leigh2004 [section 3.2.5] instead fit a straight line to the catch rate of all species together, on
# trips that caught the stock, and divide the stock's year effects by it. After the rise, either line
# continues at none, half or all of its slope. All three indices assume that the other species'
# abundance had no trend while fishing power was measured.
#
# **The size of club fish** [@hoyle2000, Tables 7.31 and 7.32]. A trip's weight over its number of fish
# is turned into a length by the stock's weight curve. It is modelled on location, month, their
# interaction, club and year, with type III tests, first with year as a factor and then as a line. The
# trend is a line through the years' least-squares means, which leave the interaction out.
#
# ## Departures from the source
#
# - @leigh2019 do not say how the club offset was calculated from the other species. The weighted
#   log-linear trend is this project's reading. The trend's error is added to the index's.
# - The CV of the club ratio treats its two models as independent. Good trips raise both catches, so
#   it is somewhat too large.
# - @leigh2019 do not say how harvests after the last survey were filled. Here the last is carried over.
# - @oneill2016 list the strata that they imputed, and two entries name another zone. The rule is
#   followed here, not the list. An imputed stratum also gets the variance found by imputing each of
#   the known strata in turn, since its neighbours' errors alone would make it look well measured.
# - The cube-root bias correction uses the mean of the fitted variances; the source does not say which
#   it used. The variance of zero catches only takes away their weight, and would flatten the index.
# - @oneill2016 average the predictions of two analyses by area. Here each is first scaled over the
#   years that they share, since no vessel links them. That assumes one mean density in both regions.
# - Luminance comes from the mean lunar month, which can be up to a day from the true phase.
# - Indices have a mean of 1, where @leigh2004 set one year to 1. Sectors are combined over those that
#   have an index in each year; that source filled the missing ones from other sectors.
# - @hoyle2000 print the conversion of pounds the wrong way round.
# - The negative binomial's shape is estimated, but it has no further dispersion parameter, which
#   @leigh2019 describe as work in progress. The two-part family is in none of the sources.
