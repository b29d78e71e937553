# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: back
#     needs:
#     - table:catch_at_age or setting:catch_at_age or model:paloheimo or model:vpa or model:catch-at-age
# ---

# %% [markdown]
# # Methods: catch at age {#sec-cohort-methods}
#
# These methods follow the sea mullet assessment of @bell2005. Years are $y$ and ages are $a$.
# Fishing, natural and total mortality are $F$, $M$ and $Z = F + M$, each an instantaneous rate a
# year. Numbers $N$ and biomass are those at the start of the year. $M$, maturity and weight may
# differ by year and age. Total and spawning biomass use the weights in the stock where they are
# given; catches and exploitable biomass use those in the catch.

# %% tags=["parameters"]
effort = "quick"

# %%
import numpy as np
import pandas as pd

from stockbook.advice.effort_forecast import effort_forecasts
from stockbook.cohorts.catch_curves import longitudinal_curves
from stockbook.inference import fit
from stockbook.models import build_model
from stockbook.models.paloheimo.regression import Regression, recruitment_test
from stockbook.report import Rounded, open_book, significant
from stockbook.validation.mullet import (
    published_statistical_fits,
    published_stock,
    published_vpa_mortality,
)

page = open_book(effort)

# %% [markdown]
# ## From landings to catch at age
#
# A stratum $s$ is one fleet in one year. It has landings $L_s$ in kilograms, and a sample of
# $n_{s,x}$ fish in each length class $x$, whose middle gives the weight $w_x$. Then
#
# $$ C_{y,a} = \sum_{s \text{ in } y} L_s \frac{\sum_x n_{s,x} K_y(a \mid x)}{\sum_x n_{s,x} w_x} . $$ {#eq-keyed-catch}
#
# The key $K_y(a \mid x)$ is the share of the year's aged fish of length $x$ that are of age $a$. A
# fish read $k$ times adds $1/k$ for each reading, so that every fish counts once. One key serves
# all fleets and both sexes, unless the stock asks for a key for each fleet.
#
# A stratum with no length sample borrows one by the stock's rules. Where no rule applies, it takes
# the age composition of the year's other fleets. A length class with no aged fish takes the ages
# of the nearest class. A key is never carried to another year, as that would blur the year
# classes: a year with no key has only its gross catch.
#
# Without lengths, a stratum's $m_{s,a}$ aged fish are taken as a random sample, and are raised to its
# landings by the weights at age:
#
# $$ C_{s,a} = L_s \frac{m_{s,a}}{\sum_b m_{s,b} w_{y,b}} . $$ {#eq-aged-catch}
#
# Where effort is given by fleet, each fleet's is multiplied by its geometric mean catch rate,
# relative to the largest fleet's, and the sum is raised for any harvest that has no effort.
#
# ## Catch curves and natural mortality
#
# A cross-sectional curve regresses the logarithm of a year's proportions at age, $p_{y,a}$, on age.
# A longitudinal curve follows a cohort $c = y - a$, and scales each year by an index of abundance
# $I_y$:
#
# $$ \log (p_{y,a} I_y) = \alpha_c - Z a + \varepsilon . $$ {#eq-longitudinal}
#
# Each is fitted by least squares with one slope, and again with a slope for each year or cohort.
# An $F$ test compares the two. Hoenig's estimator takes natural mortality from the oldest age seen:
#
# $$ \log M = 1.44 - 0.984 \log a_{\max} . $$ {#eq-hoenig}
#
# ## The Paloheimo model {#sec-paloheimo-methods}
#
# Fishing mortality is the product of catchability, effort and a logistic selectivity:
#
# $$ F_{y,a} = q E_y S_a, \qquad S_a = \left[ 1 + 19^{(a_{50} - a) / (a_{95} - a_{50})} \right]^{-1} . $$ {#eq-paloheimo-mortality}
#
# Recruits $R_y$ enter at the youngest fitted age, and
#
# $$ N_{y+1,a+1} = N_{y,a} e^{-Z_{y,a}}, \qquad \hat C_{y,a} = N_{y,a} F_{y,a} \frac{1 - e^{-Z_{y,a}}}{Z_{y,a}} . $$ {#eq-paloheimo-cohort}
#
# The younger cohorts that are present in the first year have recruitments of their own, and are
# fished with the effort of their time. Older ones fall away from the oldest of those, at a stated
# total mortality or at the first year's. No fish outlives the stock's oldest age.
#
# The fit minimises the residual sum of squares, $\text{RSS} = \sum (\log C - \log \hat C)^2$, over
# $n$ catches. A plus group is compared with the sum over its ages. A year with only a gross catch
# adds one term, for the predicted weight of all ages. Gaps and zeros add none. The objective that
# MCMC and profiles use is the negative log-likelihood at the best variance,
# $\frac{n}{2} \log (\text{RSS} / n)$.
#
# With $p$ parameters and $J$ the Jacobian of the residuals, the covariance is
# $(J^\top J)^{-1} \, \text{RSS} / (n - p)$. Limits for parameters use Student's $t$, and those for
# biomass are percentiles of multivariate normal draws. Standard errors from the Hessian of the
# objective divide by $n$ instead, and so are smaller. The equilibrium biomass ratio is
#
# $$ \frac{\sum_a w_a \exp \left[ -\sum_{b < a} (M + F S_b) \right]}{\sum_a w_a \exp \left[ -\sum_{b < a} M \right]} . $$ {#eq-biomass-ratio}
#
# Each forecast draws a set of parameters and lognormal recruitments, and runs
# @eq-paloheimo-cohort on under a scenario's effort. The variance of log recruitment is that of the
# annual estimates within the model's years.
#
# ## The tuned VPA {#sec-vpa-methods}
#
# Each cohort is rebuilt backwards from its last catch, by solving the catch equation of
# @eq-paloheimo-cohort for $F$, or on request by Pope's approximation,
# $N_{y,a} = N_{y+1,a+1} e^{M} + C_{y,a} e^{M/2}$. Laurec–Shepherd tuning gives the starting values.
# In the last year, $F$ is effort times the geometric mean catchability at that age. At the oldest
# true age it is the geometric mean of the ages just below, and a plus group shares it. The two steps
# repeat until they agree.
#
# A zero catch means no fishing mortality, and is left out of the mean. A gap takes mean
# catchability times effort. In a year with only a gross catch, those mortalities are scaled together
# until they take that catch. The cohorts therefore pass through the year, and no age composition
# has to be invented for it.
#
# Catch limits apply the selectivity of the tuning to the survivors and to geometric mean recruitment.
# The newest cohorts are first drawn towards that mean: the two logarithms are weighted by the
# inverses of the variances of the tuning and of past recruitment. The bootstrap resamples the
# residuals of log catchability within each age, for the last year too, and tunes again.
#
# Biomass over unfished covers every age of the stock, above and below the line:
#
# $$ \frac{\sum_a N_{T,a} S_a w_a}{\bar R \sum_a S_a w_a \exp \left[ -\sum_{b < a} M_b \right]} . $$ {#eq-vpa-unfished}
#
# $\bar R$ is the arithmetic mean recruitment, and $w$ and $M$ are means of the last three years.
# Without a plus group, cohorts are carried on from the last fitted age to the stock's oldest, at
# that fitted age's $F$.
#
# ## Departures from the source
#
# The figures in this section are recomputed from the sea mullet data that @bell2005 print.

# %%
printed = published_stock()


def refit(inputs, form, recruitment):
    changes = {"catch_at_age": {"paloheimo": {"form": form, "recruitment": recruitment}}}
    return fit(build_model(inputs.with_settings(changes), "paloheimo"))


annual, constant = (refit(printed, "published", r) for r in ("annual", "constant"))
corrected = [Regression(refit(printed, "corrected", r)).rss for r in ("annual", "constant")]
test = recruitment_test(constant, annual)

# %%
index = printed.tables["indices"].set_index("year")["index"]
curves = longitudinal_curves(printed.tables["catch_at_age"], index, 4, 7)
ratios = [f.model.steady_state(f.values).biomass_ratio(0.95 - 0.33) for f in (annual, constant)]
variance = effort_forecasts(annual, constant, draws=2).recruitment_sd ** 2

# %% [markdown]
# - **Two corrections to the Paloheimo model.** The published form replaces
#   $\log [(1 - e^{-Z}) / Z]$ with $-Z / 2.05$. Its program also spares the cohorts of 1991 to 1994 one
#   year of natural mortality. The corrected form does neither. The sums of squares go from
#   {{ Regression(annual).rss | ".3f" }} to {{ corrected[0] | ".3f" }} with annual recruitment, and
#   from {{ Regression(constant).rss | ".3f" }} to {{ corrected[1] | ".3f" }} with constant
#   recruitment.
# - **The $F$ test** has {{ test.extra_parameters }} and {{ test.residual_df }} degrees of freedom,
#   and $F = {{ test.statistic | ".2f" }}$. The report gives 12 and 56, and 5.69. The conclusion is
#   the same.
# - **Catch curves** use the catch at age, since the samples by state were not printed. They give
#   $Z = {{ curves.total_mortality | ".3f" }}$, against 0.957. With fewer points, the cohorts' slopes
#   differ at $p = {{ curves.test.p_value | ".2f" }}$, against 0.03.
# - **The biomass ratio** recomputes to {{ ratios[0] | ".2f" }} with the selectivity of the annual
#   fit, and to {{ ratios[1] | ".2f" }} with that of the constant fit. The report gives 0.59, and does
#   not say which it used.
# - **Forecast recruitment** has a median, not a log mean, of 20.956 million: equation 5.1 cannot be
#   meant as printed. Its log variance recomputes to {{ variance | ".4f" }}, against 0.2598. Forecasts
#   take the effort of 2003, which ends in June, as that of the whole year, so they start with too
#   many survivors.

# %%
vpa = page.cached(fit, build_model(printed, "vpa"))
ours = vpa.model.at_age(vpa.values).set_index(["year", "age"])["fishing_mortality"]
table = published_vpa_mortality()
theirs = table.set_index(["year", "age"])["fishing_mortality"]
shifted = table.assign(age=table["age"] - 1).set_index(["year", "age"])["fishing_mortality"]
as_headed, one_on = (np.expm1(np.log(ours / other).abs().median()) for other in (theirs, shifted))
limits = vpa.derived["estimate"]

# %% [markdown]
# - **The VPA cannot be matched exactly.** The published run had a catch at age for 1997 and for
#   further ages, which were not printed. Here 1997 has only its gross catch, and the ages are 1 to 8.
#   The shrinkage and the bootstrap are Stockbook's own, as the report does not give their equations.
#   Its intervals are 90%, and these are 95%. With the mean weights of all years, the catch limits are
#   {{ limits.f01_catch_tonnes | tonnes }} at $F_{0.1}$ (published: 3,620 t) and
#   {{ limits.status_quo_catch_tonnes | tonnes }} at status quo (5,046 t). Exploitable biomass is
#   {{ limits.unfished_ratio | ".2f" }} of unfished (0.22), with the arithmetic mean recruitment.
# - **The ages of the report's Table 5.4 seem to be one more than the ring count.** Read as headed,
#   its fishing mortalities differ from these by a median of {{ as_headed | percent }}; moved by one
#   age, by {{ one_on | percent }} (@tbl-published-vpa). This is an inference, not the authors'
#   statement.

# %%
beside = pd.concat({"here": ours, "published": shifted}, axis=1).dropna()
cells = pd.Series(
    [Rounded(f"{a:.2f} ({b:.2f})", a, published=b) for a, b in beside.to_numpy()], beside.index
).unstack()
page.table(
    "published-vpa",
    cells.rename(columns=str).rename_axis("Year"),
    "Fishing mortality of sea mullet by ring count, with the published value for the next age in brackets.",
    rests_on=[],
)

# %% [markdown]
# - **The statistical catch-at-age model cannot be matched either** (@tbl-published-statistical). It
#   used landings from 1945 and ages 0 to 13, which were not printed. Here the ages are 1 to 8. The
#   harvests from 1988 are filled in as effort times catch rate, scaled to the 5,560 t of 1997, and
#   the earlier ones as the mean of 1988 and 1989. The early cohorts agree with the report's. The
#   recent ones, which ages alone hardly determine, do not: the report's trend changes with $M$, and
#   here mainly the scale does.

# %%
landed = printed.tables["effort"].set_index("year")["effort"] * index
harvest = (5560 * landed / landed[1997]).rename("tonnes").reset_index().assign(fleet="commercial")
filled_in = printed.with_tables(harvest=harvest, indices=None).with_settings(
    {"age_structured": {"warm_up_years": 43, "recruitment_years": [1989, 2001]}}
)
statistical = build_model(filled_in, "catch-at-age")

# %%
columns = {}
for mortality, published in published_statistical_fits().items():
    result = fit(statistical, fixed={"natural_mortality": mortality}, standard_errors=False)
    found = pd.Series(result.estimates)
    selected = found.vulnerability_50 + np.array([0, found.vulnerability_diff])
    recruits = np.exp(found["log_r0"] + [0, *found.filter(like="recruitment_deviation")]) / 1e6
    columns[f"M = {mortality:g}" + ("" if result.converged else " (not converged)")] = [
        Rounded(f"{significant(a, 3)} ({significant(b, 3)})", a, published=b)
        for a, b in zip([*selected, *recruits], published, strict=True)
    ]

# %%
quantities = [
    "Age at 50% selectivity",
    "Age at 95% selectivity",
    "Historical recruits",
    *(f"Recruits of {year}" for year in range(1989, 2002)),
]
page.table(
    "published-statistical",
    pd.DataFrame(columns, pd.Index(quantities, name="Quantity")),
    "The statistical model of sea mullet, with the report's Table 5.3 in brackets. Recruits are in millions at age 0.",
    rests_on=[],
)
