# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - table:fish
# ---

# %% [markdown]
# # Biology: growth and size
#
# Mean fork length $t$ years after birth follows the von Bertalanffy curve,
#
# $$ L(t) = L_\infty \left(1 - e^{-K (t - t_0)}\right), $$ {#eq-growth}
#
# which is fitted here to the stock's aged fish, apart from any assessment model. The methods are in
# @sec-monitoring-methods.

# %% tags=["parameters"]
stock = "flathead-moreton"
effort = "quick"

# %%
import numpy as np
import pandas as pd

from stockbook.biology.aged_fish import age_sources, by_sex, fish_table, growth_sample
from stockbook.biology.growth import compare_growth, fit_growth
from stockbook.biology.growth_bootstrap import bootstrap_growth
from stockbook.biology.samples import each_group
from stockbook.charts.biology import FORK_LENGTH, curve_chart
from stockbook.inference.effort import effort_level
from stockbook.report import open_page, p_value, significant
from stockbook.report.tabular.biology_tables import GROWTH_SYMBOLS, TESTS, growth_table

page = open_page(stock, effort)
readings, notes = growth_sample(page.stock)
aged_from = age_sources(page.stock)
landed = fish_table(page.stock).query("source == 'fishery'").dropna(subset=["catch", "length"])

# %% [markdown] tags=["when: not readings"]
# No fish has both an age and a length, so no curve can be fitted.

# %% [markdown] tags=["when: readings"]
# ## Length at age
#
# The fit is to {{ len(readings) | plural("reading") }} of {{ readings.fish.nunique() | number }}
# fish, weighted so that each fish counts once. {{ " ".join(notes) }}

# %%
groups = by_sex(page.stock, readings) | {"both": readings}
fits, too_few = each_group(
    groups.items(), lambda rows: fit_growth(rows.decimal_age, rows.length, rows.share)
)
page.notes(too_few)
curves = {sex: fit for sex, fit in fits.items() if fit.converged}
page.warnings(
    f"There is no growth curve ({sex}). The fit has not converged: {fit.fault}."
    for sex, fit in fits.items()
    if sex not in curves
)

# %% [markdown] tags=["when: curves"]
# The limits in @tbl-growth come from fitting the curve again to resamples of the readings and the
# fish. @fig-growth shows the fit.

# %% tags=["when: curves"]
resamples, seed = max(effort_level(effort).projections, 100), page.stock.settings.seed
draws = {sex: page.cached(bootstrap_growth, groups[sex], resamples, seed) for sex in curves}
for sex, drawn in draws.items():
    if failed := (~drawn.converged).sum():
        page.warning(
            f"{failed} of {resamples} resamples ({sex}) did not converge and are left out, so the "
            r"upper limit of $L_\infty$ is too low."
        )

# %% tags=["when: curves"]
table = growth_table(curves, draws)
caption = f"Fitted growth. Limits are from {resamples} resamples of readings and fish."
formats = dict.fromkeys(table.columns[3:], significant)
page.table("growth", table, caption, formats=formats, markdown=["Parameter"], rests_on=aged_from)

# %% tags=["when: curves"]
sexes = [sex for sex in curves if sex != "both"] or ["both"]
age = np.linspace(readings.decimal_age.min(), readings.decimal_age.max())
lines = [pd.DataFrame({"x": age, "y": curves[s].curve.length(age), "series": s}) for s in sexes]
points = readings.groupby("fish").agg(
    x=("decimal_age", "mean"), y=("length", "first"), series=("sex", "first")
)
points = points.assign(series="both") if sexes == ["both"] else points
chart = curve_chart(pd.concat(lines), "Age (years)", FORK_LENGTH, points)
caption = "Length at age, with each fish at the mean of its readings."
page.figure("growth", chart, caption, rests_on=aged_from)

# %% tags=["when: fits"]
# Does growth differ by sex, or by area?
known = {"sex": readings[readings.sex != "unknown"], "area": readings.dropna(subset="area")}
known = {by: rows.assign(group=rows[by]) for by, rows in known.items() if rows[by].nunique() > 1}
tests, too_few = each_group(
    known.items(),
    lambda rows: compare_growth(rows.decimal_age, rows.length, rows.group, rows.share),
)
whole = {by: test.set_index("shared").loc["all"] for by, test in tests.items()}
compared = {by: row.p_value for by, row in whole.items() if row.converged}
page.notes(too_few)
page.notes(
    f"Growth cannot be compared by {by}, for not every group has a curve."
    for by in tests
    if by not in compared
)

# %% [markdown] tags=["when: compared"]
# ## Differences in growth
#
# Separate curves are tested against curves that share one parameter, or all three.

# %% [markdown] tags=["when: 'sex' in compared", "continues"]
# Growth {{ "differs" if compared["sex"] < 0.05 else "does not differ significantly" }} by sex
# (@tbl-growth-by-sex).

# %% [markdown] tags=["when: 'area' in compared", "continues"]
# Growth {{ "differs" if compared["area"] < 0.05 else "does not differ significantly" }} by area
# (@tbl-growth-by-area).

# %%
for by in compared:
    page.table(
        f"growth-by-{by}",
        tests[by].replace({"shared": GROWTH_SYMBOLS | {"all": "All three"}}),
        f"Likelihood-ratio tests that growth parameters are the same for each {by}. Fish of unknown {by} are left out.",
        headers=TESTS["headers"] | {"shared": "Shared", "converged": "Converged"},
        formats={"chi_square": ".2f", "p_value": p_value},
        markdown=["shared"],
        rests_on=aged_from,
    )

# %% [markdown] tags=["when: landed"]
# ## Variation among catches
#
# Fish that are caught together tend to be alike, so a sample tells less than its size suggests.

# %%
from stockbook.biology.catch_variation import catch_variation
from stockbook.charts.biology import catch_means_chart

found, too_few = each_group([("the fishery", landed)], catch_variation)
variation = found.get("the fishery")
page.notes(too_few)

# %% [markdown] tags=["when: variation", "continues"]
# Which catch a fish came from explains {{ variation.explained | percent }} of the variation in
# length, beyond year, gear and area (@tbl-catches). For estimating mean length, these
# {{ len(landed) | number }} fish from {{ len(variation.catches) }} catches are worth about
# {{ variation.effective_size | number }} drawn one at a time.

# %% tags=["when: variation"]
caption = "Analysis of variance of length. Other terms than catch are tested among catches."
page.table("catches", variation.tests, caption, **TESTS, rests_on=["fish"])
catches = variation.catches.assign(series=variation.catches.get("gear", "catch"))
caption = "Mean length of each catch. The dashed line is the mean of all fish."
page.figure("catches", catch_means_chart(catches, landed.length.mean()), caption, rests_on=["fish"])
