# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: back
#     needs:
#     - setting:monitoring.per_recruit or table:fish or table:readings or table:age_comparisons or table:age_keys or table:egg_tows or table:diaries or table:gonads
# ---

# %% [markdown]
# # Methods: biology and monitoring {#sec-monitoring-methods}
#
# The biology, ageing and per-recruit chapters, and the intervals for diary surveys, follow chapter 6
# of @hoyle2000. Where they do otherwise, the last section says so.
#
# ## Conversions, maturity and growth
#
# One length is regressed on another by least squares, and log weight on log length. Maturity is a
# logistic regression on length or age, with delta-method standard errors.
#
# A fish's age $t$ is its count of zones plus the part of a year since the stock's birthday, or plus
# a half if that is unknown. Decimal ages are used as they are, and fish in a plus group are left
# out. Fish $i$, of length $L_i$, has $n_i$ readings $t_{ij}$. The von
# Bertalanffy curve $L(t)$ minimises
#
# $$ S = \sum_i \frac{1}{n_i} \sum_j \left(L_i - L(t_{ij})\right)^2, $$ {#eq-growth-squares}
#
# so that every fish counts once. A fishery takes only the largest of the young fish, so survey fish
# replace the fishery's fish at those ages. Fish too small to sex join both sexes'
# curves, but no comparison between them. With $N$ fish, groups are compared by
# $N \ln(S_\text{shared} / S_\text{free})$, which is chi-square [@kimura1980]. Each bootstrap resample
# picks one reading of every fish and then draws fish within age classes. Ageing error flattens a
# fitted curve; the bootstrap shows the scatter that it adds, but does not remove that bias.
# Where old age classes hold only a fish or two, its interval for $L_\infty$ is too narrow.
#
# Length is analysed with catch nested in year, gear and area. The effective size of a sample is the
# variance of length divided by the variance of mean length among catches [@pennington1994].
#
# ## Ageing {#sec-ageing-methods}
#
# For an otolith with $R$ readings $x_j$, of mean $\bar{x}$ and standard deviation $s$,
#
# $$ \text{APE} = \frac{100}{R} \sum_j \frac{|x_j - \bar{x}|}{\bar{x}}, \qquad \text{CV} = \frac{100\, s}{\bar{x}}, \qquad D = \frac{\text{CV}}{\sqrt{R}} $$ {#eq-ageing-precision}
#
# [@beamish1981; @chang1982], each averaged over otoliths. A fish always aged 0 has no error. With two
# readings, $D$ equals the APE. If $n_{ab}$ otoliths are aged $a$ one way and $b$ the other, Bowker's
# test of symmetry [@bowker1948; @hoenig1995] is
#
# $$ \chi^2 = \sum_{a < b} \frac{(n_{ab} - n_{ba})^2}{n_{ab} + n_{ba}}, $$ {#eq-bowker}
#
# with a degree of freedom for each term that has any fish.
#
# The marginal increment is the otolith's growth beyond its last zone, divided by the growth between
# its last two zones, or by the radius of a single zone. A linear model starts with month, and adds
# the number of zones, sex, area, year and their pairwise interactions while they are significant at
# 5%. Tests are of type III, or of type II if an interaction has empty cells. Months are compared by
# least-squares means from the main effects, with Tukey's adjustment.
#
# Age–length keys share each fish among its readings. They are compared by a contingency table of
# key by age within each length class, and the chi-square statistics are summed.
#
# ## Shares of fish, gonads and readability
#
# **Sex ratios** [@bell2005, section 3.2.1] are the share female among sexed fish, with Wilson's
# intervals. **The share of large fish** [@leigh2004, Figure 15] has a least-squares line through its
# logits, with half a fish added to each side. Years count equally, because schools make them differ by
# more than their sample sizes allow.
#
# **Fecundity** [@leigh2004, section 5] is a regression of log eggs on length, or on log length. The
# coefficient is $\exp(\text{intercept} + s^2/2)$, for residual variance $s^2$, so that the curve gives the
# mean. For **the gonad index** [@oneill2016, appendix VI], each sex's square root of gonad weight is
# modelled on body weight, year and month. The index is a month's least-squares mean, squared, over the
# mean body weight.
#
# **Readability scores** are paired as ages are, and have the same test of symmetry. **Eggs by depth**
# are the mean density of the tows in each class of water depth, empty tows included.
#
# ## Mortality and yield per recruit {#sec-per-recruit-methods}
#
# Aged fish are raised to the lengths measured in their year and area. Total mortality $Z$ is minus
# the slope of log numbers on age from the age of full recruitment. The estimator of @chapman1960 is
# $Z = -\ln\left(T / (n + T - 1)\right)$, where $T$ is the sum of $n$ fish's years beyond that age.
# The regression leaves out a plus group; with $m$ fish in one, the estimator's divisor is $n - m + T$.
# Natural mortality follows @hoenig1983 from the greatest age $a_\text{max}$, with the coefficients
# that @bell2005 give, or @pauly1980 from growth and the water temperature $\theta$ in °C:
#
# $$ \begin{aligned} \ln M &= 1.44 - 0.984 \ln a_\text{max}, \\ \log_{10} M &= -0.0066 - 0.279 \log_{10} L_\infty + 0.6543 \log_{10} K + 0.4634 \log_{10} \theta. \end{aligned} $$ {#eq-life-history-mortality}
#
# A recruit is followed in steps of $\Delta$ years, the last of which is a plus group. In the middle
# of step $k$, mean length is $L_k$ with standard deviation $\sigma_k$, and a fish of that length has
# weight $w_k$ and spawning output $e_k$. Under a minimum size $\ell$,
#
# $$ \begin{aligned} F_k &= F\, \Phi\left(\frac{L_k - \ell}{\sigma_k}\right), & Z_k &= M + F_k, \\ N_{k+1} &= N_k e^{-Z_k \Delta}, & \bar{N}_k &= N_k \frac{1 - e^{-Z_k \Delta}}{Z_k}, \\ \text{yield} &= \sum_k F_k \bar{N}_k w_k, & \text{spawning} &= \sum_k \bar{N}_k e_k. \end{aligned} $$ {#eq-per-recruit}
#
# Here $\Phi$ is the normal distribution function. With two sexes, each has its own growth, yields
# are added, and only females spawn. Declining selectivity is the lesser of $\Phi$ and
# $e^{-d (L_k - \ell_0)}$, where $\ell_0$ is the limit when the ages were sampled. Released fish all
# survive, which flatters a higher limit; and the gear catches fish of any size, which flatters a
# lower one.
#
# $F$ and $d$ minimise the chi-square between observed and expected numbers at age within each sex,
# from the age of full recruitment, with the oldest ages pooled to hold five fish.
#
# Each replicate of the stochastic version draws a growth curve, by the bootstrap above or from
# published standard errors and correlations; a length–weight curve, if it was fitted; and $M$, from
# its prior or from Pauly's formula on the curve drawn. It picks one reading of each fish, resamples
# catches and then fish within catches, fits $F$, and finds the limit with the greatest yield.
# Tabulated keys do not tell catches apart, so their fish are resampled singly.
#
# ## Egg surveys
#
# Density is compared among periods, areas and zones by a linear model of $\ln(\text{density} + 1)$
# and by Kruskal–Wallis tests. Eggs of a stage that spans the ages $a_1$ to $a_2$ days have an expected
# density of $P \int_{a_1}^{a_2} e^{-za}\, da$. Daily production $P$ in each area, and one mortality
# $z$ for the period, are fitted by Poisson quasi-likelihood. Over areas of size $A$, spawning
# biomass is [@lasker1985]
#
# $$ B = \frac{W \sum P A}{R\, f\, s}, $$ {#eq-egg-biomass}
#
# where $W$ is a mature female's weight, $R$ the female share by weight, $f$ her eggs in a batch, and
# $s$ the share of females that spawn each day. The squared CV of $B$ adds those of the four adult
# estimates to that of production, which comes from resampling tows within areas.
#
# ## Diary surveys {#sec-diary-intervals}
#
# A resample draws $m$ of the $n$ diaries and takes their mean catch. For total catch, that is
# multiplied by a normal draw of effort. Let $\hat\theta$ be the estimate, $s$ its standard error,
# $q(p)$ a quantile of the resampled values, and $z_p$ a normal quantile. The limits for a tail
# probability $p$ are [@efron1993]:
#
# | Interval | Limit |
# |---|---|
# | Normal | $\hat\theta + z_p \times$ the standard deviation of the resampled values |
# | Percentile | $q(p)$ |
# | Hybrid | $2 \hat\theta - q(1 - p)$ |
# | BC | $q(\Phi(2b + z_p))$, where $\Phi(b)$ is the share of resampled values below $\hat\theta$ |
# | BCa | $q(\Phi(b + (b + z_p) / (1 - a (b + z_p))))$, with the acceleration $a$ by jackknife |
# | Bootstrap-$t$ | $\hat\theta - s\, t(1 - p)$, where $t$ is a quantile of $(\theta^* - \hat\theta) / s^*$ |
#
# A resample whose catches are all equal has no $t$, and is left out of that interval. As in the
# source, nothing is rescaled when $m < n$, so a smaller resample widens the first five intervals.

# %% tags=["parameters"]
effort = "quick"

# %%
import pandas as pd

from stockbook.charts.diaries import coverage_chart
from stockbook.harvest.diary import METHOD_NAMES
from stockbook.harvest.diary_coverage import coverage_study
from stockbook.report import Rounded, number, open_book
from stockbook.validation.diary import coverage_cases, published, published_catches

page = open_book(effort)
catches = published_catches()
surveys, resamples = {"quick": (500, 500), "standard": (2000, 1000)}.get(effort, (4000, 4000))

# %%
studies = []
for size, values in ((100, "coverage"), (50, "half_size_coverage")):
    study = page.cached(
        coverage_study, catches, surveys=surveys, resamples=resamples, resample_size=size
    )
    study = study.drop(index="classical", level="method")
    study.insert(1, "published", [published()[values][q][m] for q, m in study.index])
    total = study.loc["total catch", ["coverage", "published"]].add_prefix("total_")
    studies.append(study.loc["catch rate"].join(total).reset_index().assign(size=size))
coverage = pd.concat(studies).set_index(["size", "method"])

# %% [markdown]
# @tbl-diary-coverage repeats the source's coverage study on its {{ len(catches) | number }} real
# records of mackerel caught in a boat-quarter (@tbl-diary-catches),
# {{ (catches == 0).mean() | percent }} of them zero. Of {{ surveys | number }} surveys of 100 diaries,
# the nominal 90% percentile interval covers the true catch rate in
# {{ coverage.coverage[100, "percentile"] | percent }}, and the bootstrap-$t$ interval in
# {{ coverage.coverage[100, "t"] | percent }}, or {{ coverage.coverage[50, "t"] | percent }} with
# resamples of half the size. Each coverage has a Monte Carlo error of up to
# {{ 0.5 / surveys**0.5 | number(3) }}.

# %%
sizes = pd.Series(catches.astype(int)).groupby(catches).size().rename(int)
alike = sizes.index.to_series().astype(str).groupby(sizes).agg(", ".join).iloc[::-1]
page.table(
    "diary-catches",
    pd.DataFrame({"Fish caught": alike.to_numpy(), "Boat-quarters with each catch": alike.index}),
    "Mackerel caught by Queensland's recreational boats in a quarter, from the 1994–95 diary survey "
    "of Cameron and Begg. Source: @hoyle2000, Table 14.6.",
    rests_on=[],
)

# %%
headers = ["$m$", "Interval", "Catch rate", "Published", "Too high", "Too low", "Length"]
headers += ["Total catch", "Published"]
shown = coverage.rename(index=METHOD_NAMES).reset_index()
page.table(
    "diary-coverage",
    shown,
    f"Coverage of 90% intervals, each from {number(resamples)} resamples, beside Table 14.7 of the "
    "source. The shares that miss, and the mean length, are for the catch rate.",
    headers=dict(zip(shown, headers, strict=True)),
    formats=dict.fromkeys(coverage, ".3f") | {"length": ".2f"},
    rests_on=[],
)

# %%
repeats = {"quick": (200, 300), "standard": (1000, 1000)}.get(effort, (4000, 4000))
cases = page.cached(coverage_cases, *repeats)
gaps = (cases["coverage"] - cases["published"]).abs()

# %% [markdown]
# @tbl-cases-catch and @tbl-cases-total run every case of the source's Table 14.7, each of which changes
# one thing from the standard. With {{ repeats[0] | number }} surveys a case, the Monte Carlo error is up to
# {{ 0.5 / repeats[0] ** 0.5 | number(3) }}, and the {{ len(cases) }} coverages differ from the published
# ones by {{ gaps.mean() | number(3) }} on average (@fig-cases). For 80% intervals, that table disagrees
# with the source's own shares that miss (Tables 14.8 and 14.9), so the published values here are from
# those. The source does not give the mean and variance of its normal catches, which are taken to be
# the observed ones.

# %%
shown_cases = [
    Rounded(f"{row.coverage:.2f} ({row.published:.2f})", row.coverage, published=row.published)
    for row in cases.itertuples()
]
for quantity, rows in cases.assign(cell=shown_cases).groupby("quantity"):
    wide = rows.pivot(index="case", columns="method", values="cell")
    wide = wide.loc[rows["case"].unique(), rows["method"].unique()]
    page.table(
        f"cases-{quantity.split()[0]}",
        wide.rename_axis(index="Case", columns=None),
        f"Coverage of the {quantity} in each case, with the published value in brackets.",
        rests_on=[],
    )
caption = "Coverage in every case and method, against the published. The dashed line is equality."
page.figure("cases", coverage_chart(cases), caption, rests_on=[])

# %% [markdown]
# ## Departures from the source

# %%
from stockbook.biology.natural_mortality import pauly_mortality

bream = {"growth_rate": 0.347, "temperature": 21}
in_centimetres, in_millimetres = pauly_mortality(27.34, **bream), pauly_mortality(273.4, **bream)

# %% [markdown]
# **Pauly's formula** takes $L_\infty$ in centimetres. The source's estimates can be recovered only
# with millimetres. For its bream, at 21 °C, centimetres give $M$ = {{ in_centimetres | number(2) }} and
# millimetres {{ in_millimetres | number(2) }}, against the published 0.421. Centimetres are used here,
# so $M$ by this formula is nearly twice the source's, and the best size limits are smaller. The source
# states no temperature; 21 °C is inferred from that figure.

# %% [markdown]
# **Per recruit.** The source takes steps of a year. The default here is a month, because young fish
# can grow through the size limit within a year. It does not give the form of its declining
# selectivity, for which an exponential is used. It draws the two length–weight parameters
# separately; they are strongly correlated, and are drawn together here. Replicates in which $M$
# exceeds $Z$ are counted and left out. Spawning per recruit is an addition. Sand whiting are taken
# as fully recruited at age 3, not the source's 4, since the one printed key stops at age 5.
#
# **Tests.** Year, gear and area are tested among the means of catches, since fish of one catch are
# not independent. In comparing keys, sparse ages are pooled until each cell expects two fish. Forward
# selection keeps month, and admits an interaction only after both of its factors.
#
# **Total catch.** Its standard error, for the bootstrap-$t$ interval, includes the error in effort,
# which the source leaves out. Its acceleration is computed from the diaries and the variance of effort.
#
# **Additions.** The source fits no maturity curves, and describes the egg production method without
# applying it.
#
# **The published tables.** Counts in the age–length keys are the printed percentages times each row's
# number of fish. The keys for sand whiting and tailor stop short of the largest fish that the source
# records, so their catch curves may overstate $Z$. Table 14.1 (bream) had slipped by a column from age 3 in the copy used. Moving those
# rows back restores the agreement that the prose reports, but the 19 pairs aged above 12 whole
# cannot be placed with confidence. They are left out, so the age-bias plot overstates the bias
# beyond age 11. Tables 14.2 (sand whiting) and 14.5 (tailor) are
# left out altogether. The first repeats part of a row, and has neither the range of differences nor
# the correlation that the prose gives. The second holds 554 pairs where the prose has 536. The
# tables of paired ages pool four readings of each otolith, so Bowker's test overstates their evidence,
# here as in the source.
