# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - table:readings or table:age_comparisons or table:age_keys or table:fish
#     - model or table:readings or table:fish
# ---

# %% [markdown]
# # Ageing
#
# Ages come from counting zones in otoliths. This chapter shows what the stock's records say of how
# far those counts can be trusted, and how age goes with length. The methods are in @sec-ageing-methods.

# %% tags=["parameters"]
stock = "flathead-moreton"
effort = "quick"

# %%
import calendar

import pandas as pd

from stockbook.biology.aged_fish import age_sources, aged_fish, fish_table, readable
from stockbook.biology.ageing import (
    age_bias_plots,
    compare_ages,
    method_summary,
    paired_readings,
    readability,
)
from stockbook.biology.samples import each_group
from stockbook.charts.ageing import (
    age_bias_chart,
    increment_chart,
    key_chart,
    readability_chart,
    score_difference_chart,
)
from stockbook.report import number, open_page
from stockbook.report.tabular.biology_tables import PAIRS, TESTS, source_of

page = open_page(stock, effort)
settings, tables, aged_from = page.stock.settings, page.stock.tables, age_sources(page.stock)

# %%
fish = fish_table(page.stock) if "fish" in tables else None
tabulated = tables.get("age_comparisons")
repeated = paired_readings(readable(page.stock)) if "readings" in tables else None

# %% [markdown] tags=["when: tabulated or repeated"]
# ## Precision and bias
#
# Average percent error (APE), the coefficient of variation (CV) and Chang's $D$ measure how far
# readings of one otolith differ (@eq-ageing-precision). Bowker's test asks whether they differ more
# often in one direction than the other. In "X against Y", Y is the reference, and a positive
# difference means that X gives older ages.


# %%
def compared(table, pairs):
    """Each comparison's precision, and the mean difference of those that are biased."""
    found, too_few = compare_ages(pairs)
    page.notes(too_few)
    marks = (page.stock.plus_group(table, age) for age in ("age", "first_age", "second_age"))
    if plus := min(filter(None, marks), default=None):
        page.warning(
            f"Ages are pooled at {plus}+, which hides differences among old fish. Precision is "
            "overstated, and a bias there cannot be seen."
        )
    return found, {r.comparison: r.difference for r in found.itertuples() if r.p_value < 0.05}


# %%
def show(table, pairs, found, which):
    caption = f"Precision of {which}, and Bowker's test. {source_of(settings, table)}"
    page.table(table, found, caption, **PAIRS, rests_on=[table])
    bias, worst = age_bias_plots(pairs), found.nsmallest(9, "p_value").comparison
    caption = f"Age-bias plots of {which}: the mean difference in age, with 95% intervals."
    if len(worst) < len(found):
        caption += f" These are the {len(worst)} comparisons with the most evidence of bias."
    chart = age_bias_chart(bias[bias.comparison.isin(worst)])
    page.figure(f"{table}-bias", chart, caption, rests_on=[table])


# %% tags=["when: tabulated"]
of_pairs, biased = compared("age_comparisons", tabulated)

# %% [markdown] tags=["when: of_pairs"]
# Among the tabulated pairs of ages, Bowker's test is made on {{ len(of_pairs) | plural("comparison") }}
# (@tbl-age-comparisons), and finds {{ "a bias at the 5% level" if biased else "no significant bias" }}.

# %% [markdown] tags=["when: of_pairs and biased", "continues"]
# Where it does, the mean difference in years is {{ biased | each(".2f", named=True) }}.

# %% tags=["when: of_pairs"]
show("age_comparisons", tabulated, of_pairs, "the tabulated pairs of ages")

# %% tags=["when: repeated"]
of_readings, biased = compared("readings", repeated)

# %% [markdown] tags=["when: of_readings"]
# Among the repeat readings, Bowker's test is made on {{ len(of_readings) | plural("comparison") }}
# (@tbl-readings), and finds {{ "a bias at the 5% level" if biased else "no significant bias" }}.

# %% [markdown] tags=["when: of_readings and biased", "continues"]
# Where it does, the mean difference in years is {{ biased | each(".2f", named=True) }}.

# %% tags=["when: of_readings"]
show("readings", repeated, of_readings, "the repeat readings")

# %% [markdown] tags=["needs: table:readings"]
# ## Methods of reading

# %%
by_method = readable(page.stock).fillna({"method": "all"}).groupby("method")
methods, too_few = each_group(by_method, lambda rows: method_summary(rows, fish))
page.notes(too_few)

# %% [markdown] tags=["when: methods"]
# @tbl-methods takes all the readings of each method together.

# %% tags=["when: methods"]
summary = pd.DataFrame({"method": name, **row} for name, row in methods.items())
caption = """Precision over all the readings of each method. Readability runs from 1 (unreadable)
to 5, and $r$ is the correlation of age with otolith weight."""
page.table("methods", summary.dropna(axis=1, how="all"), caption, **TESTS, rests_on=aged_from)

# %% tags=["needs: table:readings"]
clarity = readability(readable(page.stock))

# %% [markdown] tags=["when: clarity"]
# ## Readability
#
# Readers score each otolith from 1, for unreadable, to 5 (@fig-readability). Readings below
# `least_readability` give no age, so a reader who scores low also changes which fish are aged.

# %%
caption = "The readability scores of each reader and reading."
page.figure("readability", readability_chart(clarity.scores), caption, rests_on=["readings"])

# %% [markdown] tags=["when: clarity.tests"]
# Two scores of one otolith agree in {{ clarity.tests.agreement.min() | number }}% to
# {{ clarity.tests.agreement.max() | number }}% of pairs (@tbl-readability). Bowker's test finds one
# side the more confident in {{ (clarity.tests.p_value < 0.05).sum() }} of
# {{ len(clarity.tests) | plural("comparison") }}.

# %% tags=["when: clarity.tests"]
page.table(
    "readability",
    clarity.tests,
    "Readability scores compared within readers, between readers and between methods.",
    **PAIRS,
    rests_on=["readings"],
)
uneven = clarity.tests.nsmallest(9, "p_value")["comparison"]
chart = score_difference_chart(clarity.differences[clarity.differences["comparison"].isin(uneven)])
caption = "Differences between two scores of one otolith, in up to nine comparisons of lowest $p$."
page.figure("score-differences", chart, caption, rests_on=["readings"])

# %% [markdown] tags=["when: fish and fish.otolith_radius.count()"]
# ## Marginal increments

# %%
from stockbook.biology.increments import increment_model, marginal_increments, monthly_increments

zones = aged_fish(page.stock).readings.groupby("fish").age.median()
increments = marginal_increments(fish, zones)
models, too_few = each_group([("all fish", increments)], increment_model)
model = models.get("all fish")

# %% [markdown]
# If one zone forms each year, the growth beyond the last zone rises through the year and falls once.
# Of {{ fish.otolith_radius.count() | number }} measured otoliths, {{ len(increments) | number }} have
# the date, age and zone radii that this needs.

# %%
page.notes(too_few)

# %% tags=["when: increments"]
chart = increment_chart(monthly_increments(increments))
caption = "Mean marginal increment by month, with 95% intervals."
page.figure("increments", chart, caption, rests_on=aged_from)

# %% tags=["when: model"]
months = model.months.set_axis([calendar.month_name[month] for month in model.months.month])
least = months.loc[months["mean"].idxmin()]
alike = months.index[months.p_value >= 0.05]

# %% [markdown] tags=["when: model"]
# Allowing for the other terms of @tbl-increments, the increment is least in {{ least.name }}
# ({{ least["mean"] | number(2) }}, standard error {{ least.se | number(2) }}).

# %% [markdown] tags=["when: model and alike", "continues"]
# By Tukey's test it cannot be told from that of {{ alike }}.

# %% [markdown] tags=["when: model and not alike", "continues"]
# By Tukey's test it is greater in every other month sampled.

# %% tags=["when: model"]
caption = "Tests of month, and of the terms that forward selection added to it."
page.table("increments", model.tests, caption, **TESTS, rests_on=aged_from)

# %% [markdown]
# ## Age–length keys

# %%
from stockbook.cohorts.sampled_ages import CatchAges, age_tables, key_name

samples = {table: CatchAges(page.stock, table) for table in reversed(age_tables(page.stock))}
keyed = {table: ages for table, ages in samples.items() if ages.keys()}
which = {"fish": "made from the fish records", "age_keys": "as tabulated"}
rests_on = {"fish": aged_from, "age_keys": ["age_keys"]}

# %% [markdown] tags=["when: not samples"]
# The records hold no ages from the fishery, so there is no key.
# {{ "" if tabulated or repeated else "Nor was any otolith read twice." }}

# %% [markdown] tags=["when: samples"]
# A key gives the ages of the fish in each length class.

# %% tags=["when: len(keyed) < len(samples)"]
page.note("No aged fish from the fishery has a length, so there is no key.")

# %%
most = 9
for table, ages in keyed.items():
    page.notes(ages.notes)
    keys = [(key_name(name), key) for name, key in ages.keys().items()]
    caption = f"Age–length keys {which[table]}, from {number(ages.rows.share.sum())} fish in {ages.width:g} cm classes."
    caption += f" These are the last {most} of {len(keys)}." * (len(keys) > most)
    caption += f" {source_of(settings, table)}"
    page.figure(f"{table}-keys", key_chart(dict(keys[-most:])), caption, rests_on=rests_on[table])

# %% [markdown] tags=["when: keyed"]
# Keys that do not differ can be pooled. Years often do differ, as strong and weak cohorts pass
# through.

# %%
for table, ages in keyed.items():
    tests, too_few = ages.key_comparisons()
    page.notes(too_few)
    if len(tests):
        caption = f"Tests that the keys {which[table]} have the same ages at each length."
        page.table(f"{table}-tests", tests, caption, **TESTS, rests_on=rests_on[table])
