# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: back
#     needs:
#     - setting:quota or setting:survival or table:length_samples or table:vessel_positions
# ---

# %% [markdown]
# # Methods: quotas and survival
#
# These methods follow @oneill2016, who set the quota for Queensland's stout whiting fishery from
# indicators, with no population model.

# %% tags=["parameters"]
effort = "quick"

# %%
from stockbook.advice.quota import TRANSFORMATIONS
from stockbook.advice.quota_rules import ROOTS
from stockbook.charts.quota import transformations_chart
from stockbook.cohorts.survival.analysis import RESAMPLES
from stockbook.report import open_book

page = open_book(effort)
resamples = RESAMPLES[effort]

# %% [markdown]
# ## Control rules {#sec-quota-methods}
#
# An indicator is a yearly series of survival or catch rate. Its latest values, two by default, are
# averaged to give $\bar I$. Its target is a given value, or the series' mean over reference years,
# or the survival $e^{-mM}$ when total mortality is $m$ times natural mortality $M$. For $J$
# indicators the quota is
#
# $$ Q = \min(B\,\bar\theta,\ Q_{\max}), \qquad \bar\theta = \frac{1}{J} \sum_{j=1}^{J} \left(\frac{\bar I_j}{I_{\text{target},j}}\right)^{1/x}. $$ {#eq-control-rule}
#
# A series that is compared with two targets counts twice in the mean. The root $x$ damps the
# change from year to year (@fig-transformations), and so slows a cut as much as a rise.
#
# The first rule takes the previous quota for the base $B$. Its changes compound, so the quota keeps
# falling for as long as the indicators stay below target; but where the quota is not being caught,
# a cut may not reduce the harvest. The second rule takes the average harvest over a period, best
# as long as the fish's life.

# %%
roots = {TRANSFORMATIONS[name].capitalize(): root for name, root in ROOTS.items()}
caption = "The quota multiplier under each transformation."
page.figure("transformations", transformations_chart(roots), caption, rests_on=[])

# %% [markdown]
# **The quota's interval.** Each value of an indicator that has 95% limits is drawn 20,000 times, from
# a lognormal distribution on each side of it that has those limits. The rule is applied to every draw,
# maximum included. Indicators of one series share its draws, and a target that is a mean of its years
# is drawn with them. Different years and series are taken to be independent. Models 2 and 3 use the
# same fish, so the interval is too narrow where both are indicators. It leaves out error in natural
# mortality and in the base. The source gives no interval.

# %% [markdown]
# ## Catch-curve mixtures {#sec-survival-methods}
#
# A catch curve through one year's ages assumes that recruitment and mortality have been steady.
# These models instead give each pair of neighbouring cohorts its own ratio. Cohort $q$ reaches the
# first fully recruited age $r$ in year $q$. Recruited fish of all ages share a year's mortality, so
# the ratio $S_q$ of cohort $q$ to cohort $q + 1$ stays fixed once both are recruited. It is the
# survival through year $q$, times the ratio of the two cohorts' sizes at age $r$. Thus it is true
# survival only when recruitment is steady, it can exceed 1, and the last year sampled has none. By
# default $r$ is one more than the commonest age in the catch, a rule that the source takes
# from @smith2012.
#
# In year $k$, each age below $r$ has a free proportion $\pi_{ka}$. The recruited ages share the
# rest, $\beta_k$:
#
# $$ \pi_{ka} = \beta_k \frac{\alpha_{ka}}{\sum_{b \ge r} \alpha_{kb}}, \qquad \alpha_{ka} = \prod_{q = k - a + r}^{k - 1} S_q. $$ {#eq-mixture-proportions}
#
# Size at age $a$ has a normal density $f_a$, with one variance for all ages and a mean at mid-year
# of
#
# $$ \mu_a = L_\infty \left(1 - e^{-\kappa (a + 1/2 - t_0)}\right). $$ {#eq-mixture-growth}
#
# The chance that fish $j$, of size $y_j$, has age $a$, and the expected number at that age, are
#
# $$ \tau_{ja} = \frac{\pi_{ka} f_a(y_j)}{\sum_b \pi_{kb} f_b(y_j)}, \qquad \tilde n_{ka} = \sum_j \tau_{ja}. $$ {#eq-mixture-scores}
#
# ### Model 2
#
# Otolith weight $W$ is fitted as $W = c\,l^b$ by regression of the logarithms, and replaced by
# $o = (W / c)^{1/b}$, which is linear in length $l$. Length and $o$ each have their own growth
# curve, and within an age they are bivariate normal with covariance $V$. A fish with no otolith
# weight has the density of its length alone. Each iteration of the expectation–maximisation (EM)
# algorithm takes these steps.
#
# 1. Find $\tau_{ja}$ and $\tilde n_{ka}$ by @eq-mixture-scores. An aged fish has $\tau = 1$ at its
#    age.
# 2. Take one Gauss–Newton step in the six growth parameters $\phi$, where
#    $D_a = \partial \mu_a / \partial \phi$:
#    $$ \Delta\phi = \Big(\sum_{j,a} \tau_{ja} D_a^\top V^{-1} D_a\Big)^{-1} \sum_{j,a} \tau_{ja} D_a^\top V^{-1} (y_j - \mu_a). $$
# 3. Set $V$ to the covariance of $y_j - \mu_a$, weighted by $\tau_{ja}$.
# 4. Set $S_q$ to the sum of $\tilde n$ for cohort $q$ over that for cohort $q + 1$, in the years
#    when both are recruited and within the ages modelled.
# 5. Set the young ages' $\pi_{ka}$ to their share of $\tilde n$, and the rest
#    by @eq-mixture-proportions.
#
# Step 4 is a ratio estimator. It is consistent, but does not exactly maximise the likelihood.
#
# ### Model 3
#
# Model 3 maximises the likelihood of the ages given the lengths, $\prod_j \tau_{j a_j}$, over the
# aged fish, with growth held fixed. Here $\tau$ ignores the age that was read, so $\tilde n_{ka}$
# is a fitted number to set against the observed $n_{ka}$. Starting from the ratios of step 4, each
# iteration multiplies every young age's $\pi_{ka}$, and $\beta_k$, by observed over fitted numbers,
# rescales them to sum to 1, and updates
#
# $$ S_q \leftarrow S_q\, \frac{\tilde n(q + 1)}{n(q + 1)}\, \frac{n(\le q)}{\tilde n(\le q)}. $$ {#eq-survival-update}
#
# Here $n(q + 1)$ counts cohort $q + 1$ and $n(\le q)$ all older cohorts, both over the years in
# which cohort $q + 1$ is recruited. At the solution, observed and fitted numbers agree for every
# cohort.
#
# The level of survival from Model 3 depends on the growth that it is given, though the pattern over
# years does so much less. A curve fitted to aged fish that were chosen by length class is too steep
# and too variable, and raises survival. That matters most against a target set by natural mortality,
# and largely cancels against the mean of reference years.
#
# ### Convergence and intervals
#
# A fit has converged when an iteration moves no proportion by $10^{-8}$, nor any mean size by that
# share of the greatest length ($10^{-6}$ for Model 2's resamples). Survival is reported only where
# the younger cohort has enough fish, ten by default, and the older has at least one. For years
# before sampling began, both cohorts need that many aged fish.
#
# Intervals are bootstrap percentiles. Model 3 resamples the aged fish within each year. Model 2
# resamples whole length samples within each year, and otolith fish within each year and length
# class. Neither allows for ageing error, or for otoliths from one catch being alike, and Model 3's
# intervals leave out the uncertainty in growth. This report draws {{ resamples }} resamples
# for each fit.

# %% [markdown]
# ## Weighting length samples {#sec-length-weighting-methods}
#
# A sample is the fish measured from one catch. With $n_{kil}$ fish in length class $l$ of sample
# $i$ in year $k$, the weighted frequency is $\sum_i w_{ki} n_{kil}$, which the source takes
# from @aanes2015. It is scaled to
# the number of fish measured that year. The weight $w_{ki}$ is one of these:
#
# - the area of the sample's zone, over the number of fish measured in that zone and year, which
#   describes the stock if its density is even;
# - the zone's long-term harvest, over the same number, which describes a fleet that does not move;
# - the weight of the catch sampled, over the weight of the sample, which describes that year's
#   harvest. Where samples were not weighed, all are taken to weigh the same.
#
# The variance of length is divided among zones, vessels, samples and fish by restricted maximum
# likelihood, with a fixed effect for each year. Years are compared by a Wald test, whose
# denominator has the degrees of freedom left among samples.
#
# ## Telling fishing from steaming {#sec-speed-methods}
#
# Positions are kept if the vessel has a logbook record of the stock on that day. Normal mixtures
# of up to four components, by default, are fitted by EM to the speeds of each vessel and gear, and
# the one with the least Bayesian information criterion is kept. Its largest component with a mean
# of at most 5 knots, by default, is taken for fishing. The means and standard deviations of those
# components are averaged for each gear, and speeds within two standard deviations of the mean count
# as fishing. The rule misses about one fishing position in twenty, and takes in any drifting or
# slow steaming at the same speed. It is fit for checking where fishing took place, and not for
# measuring effort.
#
# ## Departures from the source
#
# - **The overall multiplier** is not defined by @oneill2016. The mean of the indicators'
#   multipliers reproduces their Tables 2 to 7.
# - **Each fish counts once in Model 2.** The source treats otolith fish as a further random sample.
#   They are chosen by length class, which over-represents large, old fish and raises survival. Here
#   they are taken out of the length frequency that they came from, which removes that bias. The
#   setting `otoliths_are_subsample = false` gives the source's treatment.
# - **Fish without an otolith weight** inform only the length curve and the variance of length. The
#   source's equations for steps 2 and 3 are written as if every fish had both measurements.
# - **Growth is fitted** as an intercept, a slope and $\kappa$. The curve is the same, but stays
#   defined when growth is linear, as an otolith's often is.
# - **The update of survival in Model 3** is the source's equation 9 with its cohort read as the
#   younger of the pair, which is the reading that maximises the likelihood. It overshoots when there
#   are many recruited ages. If it lowers the likelihood or stalls, each cohort is instead scaled by
#   its observed over its fitted number, which is slower but sure, and has the same solution.
# - **Model 3's growth settings** are estimated from each stock's records, in the source's three
#   ways. The source prints its setting (c) with slightly different values in two places.
# - **Resampling** keeps each year's number of fish. The source gives no method for Model 2's
#   intervals.
# - **Zone weights apply to proportions.** The source multiplies raw counts by the weight, so that a
#   zone still counts for more when it is sampled more. The setting `within_zone = "counts"` does
#   that.
# - **Samples are a source of variance** in length. The source's model lacks them, which treats fish
#   from one catch as independent and inflates its test of years.
# - **Speed rules are computed**, where the source chose round numbers. Its trawlers' average mean
#   and standard deviation give 1.01 to 1.94 knots by this method, against its rule of 1 to 2.
# - **Model 1**, which scales ages by catch rates, is not offered. The source rejected it and gives
#   no equations.
