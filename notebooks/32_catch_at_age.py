# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - table:catch_at_age or setting:catch_at_age or model:paloheimo or model:vpa or model:catch-at-age
# ---

# %% [markdown]
# # Catch at age and catch curves
#
# The number of fish caught at each age shows which year classes were strong, and how fast they
# die away. This chapter sets out those numbers, and estimates mortality from them without a
# population model. The methods are in @sec-cohort-methods.

# %% tags=["parameters"]
stock = "sea-mullet"
effort = "quick"

# %%
import pandas as pd

from stockbook.biology.natural_mortality import hoenig_mortality
from stockbook.charts import cohorts as charts
from stockbook.cohorts.arranging import catch_data
from stockbook.cohorts.catch_curves import cross_sectional_curves, longitudinal_curves
from stockbook.cohorts.raising import keyed_catch
from stockbook.errors import InputError
from stockbook.inputs.effort import abundance_index
from stockbook.report import escape, listed, open_page, percent

page = open_page(stock, effort)

# %%
data = catch_data(page.inputs)
notes = dict(data.notes)
if differs := notes.pop("catch_weight_differs", None):
    page.warning(escape(differs))
at_age = data.table.groupby("age").number.sum()
unsampled = sorted(set(data.years) - set(data.table.year))

# %% [markdown]
# ## The catch at age
#
# The catch at age covers {{ data.years[0] }} to
# {{ data.years[-1] }}{{ ", except " if unsampled else "" }}{{ unsampled | listed }}. Age
# {{ at_age.idxmax() }} is the commonest, with {{ at_age.max() / at_age.sum() | percent }} of the
# fish. The models fit ages {{ data.ages[0] }} to
# {{ data.ages[-1] }}{{ ", the last of which includes all older fish" if data.plus_group else "" }}.
# A strong year class shows in @fig-catch-at-age as a rising diagonal of large circles.

# %%
page.figure(
    "catch-at-age",
    charts.catch_bubbles(data.table),
    "Fish caught, by year and age. The area of a circle is proportional to the number.",
    alt="Circles in a grid of years and ages, sized by the number of fish caught.",
)

# %%
headings = [f"{age}{'+' * (data.plus_group and age == data.ages[-1])}" for age in data.ages]
thousands = pd.DataFrame(data.numbers / 1000, pd.Index(data.years, name="Year"), headings)
formats = dict.fromkeys(headings, ",.0f" if thousands.median(axis=None) > 50 else ",.1f")
caption = "Thousands of fish caught at each fitted age. A dash is a gap in the data."
page.table("catch-at-age", thousands, caption, formats=formats)

# %% [markdown] tags=["needs: not table:catch_at_age"]
# ### From landings to ages
#
# @tbl-strata shows what each stratum rests on.

# %%
strata = keyed_catch(page.inputs).strata

# %% [markdown] tags=["when: strata.measured.any()", "continues"]
# Landings were turned into numbers at length with each fleet's length sample, and into ages with
# that year's age–length key (@eq-keyed-catch).

# %% [markdown] tags=["when: (strata.measured == 0).any()", "continues"]
# Where no fish were measured, the ages sampled were raised to the landings by the weights at age
# (@eq-aged-catch).

# %%
headers = {name: name.replace("_", " ").capitalize() for name in strata}
page.table(
    "strata",
    strata[strata.year.isin(data.years)],
    "The samples behind each stratum, and whose were borrowed. Unkeyed fish are of lengths at which none was aged.",
    formats={"unkeyed": percent} | dict.fromkeys(["tonnes", "number", "measured", "aged"], ",.0f"),
    headers=headers | {"number": "Fish landed", "lengths_from": "Sample from"},
)

# %% [markdown]
# ## Where the data come from, and what was filled in
#
# {{ page.stock.settings.description or "" }}

# %%
entries = page.stock.settings.tables
used = ["catch_at_age", "key_readings", "effort", "weight_at_age", "stock_weight_at_age"]
used += ["maturity_at_age", "natural_mortality_at_age", "indices", "harvest"]
points = [
    f"**{name.replace('_', ' ').capitalize()}** ({entries[name].origin}). {escape(entries[name].source or '')}"
    for name in used
    if name in entries
]
page.text("\n".join(f"- {point}" for point in [*points, *map(escape, notes.values())]))

# %% [markdown]
# ## Catch curves
#
# Once fish are fully selected, the logarithm of their number falls with age at the rate of total
# mortality, $Z$. A *cross-sectional* curve compares the ages within one year, so uneven recruitment
# bends it. A *longitudinal* curve follows one cohort through the years (@eq-longitudinal), so it
# is free of that, but it relies on an index of abundance.

# %%
first, last = data.curve_ages[0], data.curve_ages[-1]
index = abundance_index(page.inputs, data)
by_year = by_cohort = None
try:
    by_year = cross_sectional_curves(data.table, first, last)
    if index is None:
        page.note("There is no index of abundance, so there are no longitudinal curves.")
    else:
        indexed = data.table.year.isin(index.index)
        if years := listed(data.table.year[~indexed].unique()):
            page.note(
                f"The longitudinal curves leave out {years}, for want of an index of abundance."
            )
        by_cohort = longitudinal_curves(data.table[indexed], index, first, last)
except InputError as error:
    page.warning(f"Not every catch curve can be fitted. {escape(error)}")


# %%
def show(curves, kind, group, title, axis):
    chart = charts.catch_curves(curves.points, title, axis)
    alt = f"Small panels, one for each {group}, of points that fall with age and two fitted lines."
    page.figure(f"{group}-curves", chart, f"{kind} catch curves, one for each {group}.", alt)
    headers = {"group": title, "points": "Ages", "total_mortality": "$Z$", "se": "Standard error"}
    page.table(
        f"{group}-slopes",
        curves.slopes,
        f"Total mortality a year for each {group} seen at two ages or more, with 95% limits.",
        formats={"group": "d"} | dict.fromkeys(["total_mortality", "se", "lower", "upper"], ".2f"),
        headers=headers | {"lower": "Lower", "upper": "Upper"},
    )


# %% [markdown] tags=["when: by_year"]
# ### Cross-sectional curves

# %%
slopes, test = by_year.slopes.total_mortality, by_year.test

# %% [markdown]
# Over ages {{ first }} to {{ last }}, the years (@fig-year-curves) give a common $Z$ of
# {{ by_year.total_mortality | number(2) }} a year (95% interval {{ by_year.lower | number(2) }} to
# {{ by_year.upper | number(2) }}). With a slope for each year, $Z$ runs from
# {{ slopes.min() | number(2) }} to {{ slopes.max() | number(2) }} (@tbl-year-slopes).

# %% [markdown] tags=["when: test", "continues"]
# The slopes {{ "differ" if test.p_value < 0.05 else "do not differ" }} by more than chance
# ($F$ = {{ test.statistic | number(2) }} on {{ test.extra_parameters }} and {{ test.residual_df }}
# degrees of freedom, $p$ {{ "" if test.p_value < 0.001 else "= " }}{{ test.p_value | p_value }}).

# %% [markdown] tags=["when: slopes.hasnans", "continues"]
# The numbers of {{ slopes.isna().sum() | plural("year") }} do not fall with age, and give no
# estimate.

# %% [markdown] tags=["when: by_year.empty", "continues"]
# Zero catches ({{ by_year.empty }}) are left out, which tends to lower $Z$.

# %%
show(by_year, "Cross-sectional", "year", "Year", "Log proportion")

# %% [markdown] tags=["when: by_cohort"]
# ### Longitudinal curves

# %%
slopes, test = by_cohort.slopes.total_mortality, by_cohort.test

# %% [markdown]
# Over the same ages, the cohorts (@fig-cohort-curves) give a common $Z$ of
# {{ by_cohort.total_mortality | number(2) }} a year (95% interval {{ by_cohort.lower | number(2) }} to
# {{ by_cohort.upper | number(2) }}). With a slope for each cohort, $Z$ runs from
# {{ slopes.min() | number(2) }} to {{ slopes.max() | number(2) }} (@tbl-cohort-slopes).

# %% [markdown] tags=["when: test", "continues"]
# The slopes {{ "differ" if test.p_value < 0.05 else "do not differ" }} by more than chance
# ($F$ = {{ test.statistic | number(2) }} on {{ test.extra_parameters }} and {{ test.residual_df }}
# degrees of freedom, $p$ {{ "" if test.p_value < 0.001 else "= " }}{{ test.p_value | p_value }}).

# %% [markdown] tags=["when: slopes.hasnans", "continues"]
# The numbers of {{ slopes.isna().sum() | plural("cohort") }} do not fall with age, and give no
# estimate.

# %% [markdown] tags=["when: by_cohort.empty", "continues"]
# Zero catches ({{ by_cohort.empty }}) are left out, which tends to lower $Z$.

# %%
show(by_cohort, "Longitudinal", "cohort", "Year at age 0", "Log abundance")

# %% [markdown]
# ## Natural and fishing mortality

# %%
hoenig = hoenig_mortality(data.longevity) if data.longevity_known else None
natural = data.natural_mortalities(data.years, data.curve_ages).mean()
if hoenig is None and "natural_mortality_assumed" in notes:
    natural = None

# %% [markdown] tags=["when: hoenig"]
# For an oldest age of {{ data.longevity | "g" }}, Hoenig's estimator (@eq-hoenig) gives a natural
# mortality of {{ hoenig | number(3) }} a year.

# %% [markdown] tags=["when: not hoenig"]
# The plus group hides the oldest age, so Hoenig's estimator cannot be used.

# %% [markdown] tags=["when: natural", "continues"]
# The models use $M = {{ natural | number(2) }}$ at the fully selected
# ages{{ ", on average over the years" if data.mortality_varies else "" }}.

# %% [markdown] tags=["when: not natural", "continues"]
# Natural mortality is not given.

# %% tags=["when: by_year"]
kind = "longitudinal" if by_cohort else "cross-sectional"
total = (by_cohort or by_year).total_mortality
page.record(catch_curve={"total_mortality": total, "hoenig_mortality": hoenig})

# %% [markdown] tags=["when: by_year and natural and total > natural"]
# The {{ kind }} curves then leave a fishing mortality of $Z - M = {{ total - natural | number(2) }}$ a
# year. Fishing would cause {{ 1 - natural / total | percent }} of the deaths of fully selected fish.
# That is too high if old fish avoid the gear, and too low if they are caught more readily.

# %% tags=["when: by_year and natural and total <= natural"]
page.warning(
    f"The {kind} curves give a total mortality no higher than $M$. One of the two is wrong."
)
