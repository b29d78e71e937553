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
data = catch_data(page.inputs)
if "catch_weight_differs" in data.notes:
    page.warning(escape(data.notes["catch_weight_differs"]))

# %% [markdown]
# ## The catch at age

# %%
at_age = data.table.groupby("age")["number"].sum()
unsampled = [str(year) for year in data.years if year not in set(data.table["year"])]
page.text(
    f"The catch at age covers {data.years[0]} to {data.years[-1]}"
    + (f", except {listed(unsampled)}" if unsampled else "")
    + f". Age {at_age.idxmax()} is the commonest, with {percent(at_age.max() / at_age.sum())} of the fish. "
    f"The models fit ages {data.ages[0]} to {data.ages[-1]}"
    + (", the last of which includes all older fish." if data.plus_group else ".")
    + " A strong year class shows in @fig-catch-at-age as a rising diagonal of large circles."
)
page.figure(
    "catch-at-age",
    charts.catch_bubbles(data.table),
    "Fish caught, by year and age. The area of a circle is proportional to the number.",
    alt="Circles in a grid of years and ages, sized by the number of fish caught.",
)
headings = [f"{age}{'+' * (data.plus_group and age == data.ages[-1])}" for age in data.ages]
thousands = pd.DataFrame(data.numbers / 1000, pd.Index(data.years, name="Year"), headings)
page.table(
    "catch-at-age",
    thousands,
    "Thousands of fish caught at each fitted age. A dash is a gap in the data.",
    formats=dict.fromkeys(headings, ",.0f" if thousands.median(axis=None) > 50 else ",.1f"),
)

# %%
if "catch_at_age" not in page.inputs.tables:
    strata = keyed_catch(page.inputs).strata
    page.text(
        "Landings were turned into numbers at length with each fleet's length sample, and into "
        "ages with that year's age–length key (@eq-keyed-catch). "
        * bool(strata["measured"].any())
        + "Where no fish were measured, the ages sampled were raised to the landings by the "
        "weights at age (@eq-aged-catch). "
        * bool((strata["measured"] == 0).any())
        + "@tbl-strata shows what each stratum rests on."
    )
    page.table(
        "strata",
        strata[strata["year"].isin(data.years)],
        "The samples behind each stratum, and whose were borrowed. Unkeyed fish are of lengths at which none was aged.",
        formats={"unkeyed": percent}
        | dict.fromkeys(["tonnes", "number", "measured", "aged"], ",.0f"),
        headers={name: name.replace("_", " ").capitalize() for name in strata}
        | {"number": "Fish landed", "lengths_from": "Sample from"},
    )

# %% [markdown]
# ## Where the data come from, and what was filled in

# %%
entries = page.stock.settings.tables
used = ["catch_at_age", "key_readings", "effort", "weight_at_age", "stock_weight_at_age"]
used += ["maturity_at_age", "natural_mortality_at_age", "indices", "harvest"]
points = [
    f"**{name.replace('_', ' ').capitalize()}** ({entries[name].origin}). {escape(entries[name].source or '')}"
    for name in used
    if name in entries
]
points += [escape(note) for kind, note in data.notes.items() if kind != "catch_weight_differs"]
page.text(escape(page.stock.settings.description or ""))
page.text("\n".join(f"- {point}" for point in points))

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
curves = {}
try:
    curves["Cross-sectional"] = cross_sectional_curves(data.table, first, last)
    if index is None:
        page.note("There is no index of abundance, so there are no longitudinal curves.")
    else:
        indexed = data.table["year"].isin(index.index)
        if not indexed.all():
            years = listed([str(year) for year in data.table["year"][~indexed].unique()])
            page.note(
                f"The longitudinal curves leave out {years}, for want of an index of abundance."
            )
        curves["Longitudinal"] = longitudinal_curves(data.table[indexed], index, first, last)
except InputError as error:
    page.warning(f"Not every catch curve can be fitted. {escape(str(error))}")

# %%
for kind, found in curves.items():
    group = "cohort" if kind == "Longitudinal" else "year"
    slopes, test = found.slopes["total_mortality"], found.test
    sentences = [
        f"**{kind} curves** over ages {first} to {last} (@fig-{group}-curves) give a common $Z$ of "
        f"{found.total_mortality:.2f} a year (95% interval {found.lower:.2f} to {found.upper:.2f}). "
        f"With a slope for each {group}, $Z$ runs from {slopes.min():.2f} to {slopes.max():.2f} (@tbl-{group}-slopes)."
    ]
    if test:
        chance = "p < 0.001" if test.p_value < 0.001 else f"p = {test.p_value:.3f}"
        sentences.append(
            f"The slopes {'differ' if test.p_value < 0.05 else 'do not differ'} by more than chance "
            f"($F_{{{test.extra_parameters},{test.residual_df}}} = {test.statistic:.2f}$, ${chance}$)."
        )
    if rising := slopes.isna().sum():
        sentences.append(
            f"The numbers of {rising} {group}{'s' * (rising > 1)} do not fall with age, and give no estimate."
        )
    if found.empty:
        sentences.append(f"Zero catches ({found.empty}) are left out, which tends to lower $Z$.")
    page.text(" ".join(sentences))
    title = "Year at age 0" if group == "cohort" else "Year"
    page.figure(
        f"{group}-curves",
        charts.catch_curves(
            found.points, title, "Log abundance" if group == "cohort" else "Log proportion"
        ),
        f"{kind} catch curves, one for each {group}.",
        alt=f"Small panels, one for each {group}, of points that fall with age and two fitted lines.",
    )
    page.table(
        f"{group}-slopes",
        found.slopes,
        f"Total mortality a year for each {group} seen at two ages or more, with 95% limits.",
        formats={"group": "d"} | dict.fromkeys(["total_mortality", "se", "lower", "upper"], ".2f"),
        headers={
            "group": title,
            "points": "Ages",
            "total_mortality": "$Z$",
            "se": "Standard error",
            "lower": "Lower",
            "upper": "Upper",
        },
    )

# %% [markdown]
# ## Natural and fishing mortality

# %%
hoenig = hoenig_mortality(data.longevity) if data.longevity_known else None
natural = data.natural_mortalities(data.years, data.curve_ages).mean()
if hoenig is None and "natural_mortality_assumed" in data.notes:
    natural = None
page.text(
    (
        f"For an oldest age of {data.longevity:g}, Hoenig's estimator (@eq-hoenig) gives a natural mortality of {hoenig:.3f} a year. "
        if hoenig
        else "The plus group hides the oldest age, so Hoenig's estimator cannot be used. "
    )
    + (
        f"The models use $M = {natural:.2f}$ at the fully selected ages{', on average over the years' * data.mortality_varies}."
        if natural
        else "Natural mortality is not given."
    )
)
if curves:
    kind = list(curves)[-1]
    total = curves[kind].total_mortality
    page.record(catch_curve={"total_mortality": total, "hoenig_mortality": hoenig})
    if natural and total > natural:
        page.text(
            f"The {kind.lower()} curves then leave a fishing mortality of $Z - M = {total - natural:.2f}$ a year. "
            f"Fishing would cause {percent(1 - natural / total)} of the deaths of fully selected fish. "
            "That is too high if old fish avoid the gear, and too low if they are caught more readily."
        )
    elif natural:
        page.warning(
            f"The {kind.lower()} curves give a total mortality no higher than $M$. One of the two is wrong."
        )
