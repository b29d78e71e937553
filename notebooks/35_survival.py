# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - setting:survival
# ---

# %% [markdown]
# # Survival by cohort
#
# Two catch-curve mixture models follow each cohort through the years in which it is fully
# recruited [@oneill2016]. Survival $S_q$ is the abundance of the cohort that became fully
# recruited in year $q$, over that of the next cohort in the same years. The share of year $k$'s
# fish at a recruited age $a \ge r$ is then
#
# $$ \pi_{ka} \propto \prod_{q = k - a + r}^{k - 1} S_q. $$ {#eq-catch-curve}
#
# $S_q$ is an index of survival: it also rises when a strong cohort is followed by a weak one.
# @sec-survival-methods gives the methods.

# %% tags=["parameters"]
stock = "stout-whiting"
effort = "quick"

# %%
import pandas as pd

from stockbook.charts import survival as charts
from stockbook.charts.length_samples import boxes_chart
from stockbook.cohorts.length_weighting import WEIGHTINGS, box_summary
from stockbook.cohorts.survival.analysis import (
    GROWTH_SETTINGS,
    RESAMPLES,
    estimate_survival,
    source_tables,
)
from stockbook.report import number, open_page
from stockbook.report.tabular import quota_tables as tabulate

page = open_page(stock, effort)
settings, tables = page.stock.settings.survival, source_tables(page.stock)

# %%
analysis = page.cached(estimate_survival, page.stock, RESAMPLES[effort])
samples, model_2, model_3 = analysis.samples, analysis.model_2, analysis.model_3
models, fish = {"Model 2": model_2, "Model 3": model_3}, samples.fish
weighting = WEIGHTINGS[settings.weighting].lower()
for name, fit in models.items():
    if not fit.converged:
        page.caveat(f"{name} has not converged.", "Do not rely on its numbers.")

# %% [markdown]
# ## Samples
#
# The samples span {{ samples.years[0] }} to {{ samples.years[-1] }}. They hold
# {{ samples.measured.sum() | number }} lengths, {{ fish.otolith_weight.count() | number }} otolith
# weights and {{ samples.aged.sum() | number }} ages (@fig-ages). Ages run from {{ samples.ages[0] }} to
# {{ samples.ages[-1] }}, and fish are taken as fully recruited from age {{ samples.recruited_age }},
# {{ "a year after the commonest age" if settings.recruited_age is None else "as set" }}. Length
# frequencies are {{ "not weighted" if settings.weighting == "none" else "weighted " + weighting }}.

# %%
page.notes(samples.notes, title="About the samples")
chart = boxes_chart(box_summary(fish, "age", ["year"]), "Age (years)")
caption = "Ages read, by year: the median, the quartiles and the extremes."
page.figure("ages", chart, caption, rests_on=tables)

# %% tags=["when: fish.otolith_weight.count()"]
chart = boxes_chart(box_summary(fish, "otolith_weight", ["year"]), "Otolith weight (as recorded)")
page.figure("otoliths", chart, "Otolith weights, by year.", rests_on=tables)

# %% [markdown]
# ## Model 2: lengths, otolith weights and ages
#
# Model 2 takes each year's lengths as a random sample of the stock. A fish that was not aged is
# shared among the ages by its size $y$, which is its length and any otolith
# weight (@eq-scores). That gives the survival in @fig-model-2 and the ages in @fig-proportions.
#
# $$ \tau_a = \frac{\pi_{ka} f_a(y)}{\sum_b \pi_{kb} f_b(y)}. $$ {#eq-scores}

# %%
survival = model_2.survival
last = survival.iloc[-1]

# %% [markdown]
# Model 2 {{ "converged" if model_2.converged else "stopped without converging" }} after
# {{ model_2.iterations | number }} iterations. Its latest survival is {{ last.survival | number(2) }}
# for {{ last.year }}, against a median of {{ survival.survival.median() | number(2) }} over
# {{ len(survival) }} cohorts.

# %% [markdown] tags=["when: pd.notna(last.lower)", "continues"]
# The latest has a 95% interval of {{ tabulate.survival_limits(last) }}.

# %% [markdown] tags=["when: model_2.otolith_exponent"]
# Otolith weight rises as length to the power {{ model_2.otolith_exponent | number(2) }}. Once that is
# taken out, its correlation with length among fish of one age is
# {{ model_2.otolith_correlation | number(2) }}.

# %%
page.warnings(model_2.notes, title="About Model 2")
bars = f"Bars are 95% intervals from {RESAMPLES[effort]} resamples, cut off at the top."
chart = charts.survival_chart(survival.assign(series="Model 2"))
page.figure("model-2", chart, f"Survival from Model 2. {bars}", rests_on=tables)
caption = "Proportions at age from Model 2, with 95% intervals."
page.figure("proportions", charts.age_proportions_chart(model_2.ages), caption, rests_on=tables)

# %% [markdown]
# ## Model 3: ages at each length
#
# Model 3 uses only the aged fish, and takes only their ages within a length class as random. Given
# the right growth curve, it is therefore safe from samples that favour large or small fish. It
# cannot estimate growth, so it is fitted under several growth settings (@tbl-growth, @fig-growth).

# %%
fits = {GROWTH_SETTINGS[name]: fit for name, fit in analysis.model_3_by_growth.items()}
growth = tabulate.growth_settings_table(fits)
headers = {"asymptote": r"$L_\infty$ (cm)", "rate": r"$\kappa$ (/year)"}
headers |= {"zero": "$t_0$ (years)", "variance": "$V$ (cm²)"}
caption = "Growth settings for Model 3, and the survival that each gives."
formats = dict.fromkeys(growth.columns[1:-1], ".3f")
page.table("growth", growth, caption, formats=formats, headers=headers, rests_on=tables)

# %%
aged = fish.groupby(["age", "length"], as_index=False)["count"].sum()
curves = pd.concat(
    pd.DataFrame({"series": name, "age": samples.ages, "length": fit.growth.means(samples.ages)})
    for name, fit in fits.items()
    if name != GROWTH_SETTINGS["blend"]
)
caption = "Aged fish, with area showing number, and mean length at age under each growth curve."
page.figure("growth", charts.size_at_age_chart(aged, curves), caption, rests_on=tables)

# %%
survival = model_3.survival
last = survival.iloc[-1]

# %% [markdown]
# Median survival ranges from {{ growth["Median survival"].min() | number(2) }} to
# {{ growth["Median survival"].max() | number(2) }} with the growth setting (@fig-model-3). The setting
# carried forward is “{{ GROWTH_SETTINGS[analysis.growth] }}”, and @fig-fit shows its fit to the ages.
#
# Model 3 {{ "converged" if model_3.converged else "stopped without converging" }} after
# {{ model_3.iterations | number }} iterations. Its latest survival is {{ last.survival | number(2) }}
# for {{ last.year }}, against a median of {{ survival.survival.median() | number(2) }} over
# {{ len(survival) }} cohorts.

# %% [markdown] tags=["when: pd.notna(last.lower)", "continues"]
# The latest has a 95% interval of {{ tabulate.survival_limits(last) }}.

# %%
page.warnings(model_3.notes, title="About Model 3")
estimates = pd.concat(
    fit.survival.assign(series=name + " (not converged)" * (not fit.converged))
    for name, fit in fits.items()
)
caption = f"Survival from Model 3 under each growth setting. {bars}"
page.figure("model-3", charts.survival_chart(estimates), caption, rests_on=tables)
caption = "Aged fish by year, observed (bars) and fitted by Model 3 (line)."
page.figure("fit", charts.age_fit_chart(model_3.ages), caption, rests_on=tables)

# %% [markdown]
# ## The two models together
#
# Where the models disagree (@tbl-survival), the length frequencies and the ages tell different
# stories, and the lengths may not be a random sample.

# %%
both = tabulate.survival_table(model_2.survival, model_3.survival)
gaps = (both["Model 2"] - both["Model 3"]).abs().dropna()

# %% [markdown] tags=["when: gaps", "continues"]
# They differ by {{ gaps.mean() | number(3) }} on average, and most in {{ gaps.idxmax() }}, by
# {{ gaps.max() | number(3) }}.

# %%
caption = (
    "Survival with 95% intervals, and the aged fish in the two cohorts that each year compares."
)
formats = {"Model 2": ".3f", "Model 3": ".3f", "Aged fish": number}
page.table("survival", both, caption, formats=formats, rests_on=tables)

# %% tags=["needs: table:quota_indicators"]
given = page.stock.tables["quota_indicators"]
given = given.assign(series=given.series.map({"model_2": "Model 2", "model_3": "Model 3"}))
given = given.dropna(subset="series")
origin, own = (page.stock.settings.tables[name].origin for name in ("quota_indicators", tables[0]))

# %% [markdown] tags=["when: given and origin != 'simulated' and own == 'simulated'"]
# @tbl-given sets these estimates beside the {{ origin }} ones. They come from different fish, so
# agreement would not confirm the method, nor disagreement fault it.

# %% tags=["when: given"]
estimated = pd.concat(fit.survival.assign(series=name) for name, fit in models.items())
headers = {
    "series": "Model",
    "year": "Year",
    "value": origin.capitalize(),
    "survival": "This chapter",
}
page.table(
    "given",
    given.merge(estimated, on=["series", "year"])[list(headers)],
    f"The {origin} survival given as quota indicators, beside this chapter's estimates.",
    formats={"value": ".3f", "survival": ".3f"},
    headers=headers,
    rests_on=[*tables, "quota_indicators"],
)
