# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - table:logbooks
# ---

# %% [markdown]
# # The fleet {#sec-fleet}
#
# Catch rates can move because the fleet changed, and not the stock. This chapter describes the
# logbooks as they stand, before any rule or model is applied to them. A day is one on which a boat
# caught this stock, unless it is said otherwise. The methods are in @sec-fleet-methods.

# %% tags=["parameters"]
stock = "bream"
effort = "quick"

# %%

from calendar import month_name

import pandas as pd

from stockbook.catch_rates.fleet import suspect_records
from stockbook.charts import fleet as charts
from stockbook.confidentiality.fleet import fleet_profile, logbook_rows
from stockbook.report import open_page, percent
from stockbook.words import briefly

page = open_page(stock, effort, applies_rule=True)
rule, raw = page.rule("logbooks"), ["logbooks"]
fleet = fleet_profile(page.stock, page.withheld)
named = fleet and fleet.years["boats"].max() > 0
page.say_withheld(fleet.withheld if fleet else ["the profile of the fleet"] * rule.on)

# %% [markdown] tags=["when: fleet"]
# ## When and where

# %%
years = fleet.years.dropna().set_index("year")

# %% [markdown] tags=["when: named"]
# The fleet had {{ years.boats.iloc[0] | plural("boat") }} in {{ years.index[0] }} and
# {{ years.boats.iloc[-1] | number }} in {{ years.index[-1] }}. The most in any year was
# {{ years.boats.max() | number }} (@fig-years).

# %% [markdown] tags=["when: not named"]
# The logbooks name no boats, so each row counts as a day (@fig-years).

# %%
caption = "The size of the fleet by year. A year with no bar has no records, or is withheld."
page.figure("years", charts.years_chart(fleet.years), caption, rests_on=raw)
months = fleet.months.dropna()
busiest = len(months) and month_name[int(months["month"][months["share"].idxmax()])]

# %% [markdown] tags=["when: months"]
# The busiest month is {{ busiest }}, with
# {{ months.share.max() | percent }} of the days (@fig-months).

# %% tags=["when: months"]
caption = "The fleet by month, over all years."
page.figure("months", charts.months_chart(fleet.months), caption, rests_on=raw)

# %% [markdown] tags=["when: fleet.areas"]
# If effort has moved between areas (@fig-grounds), the catch-rate model needs a term for them. Where
# an area went unfished for some years, the logbooks say nothing of its fish in those years.

# %% tags=["when: fleet.areas"]
caption = "Where each year's days were fished. Grey is withheld, and white was not fished."
page.figure("grounds", charts.grounds_chart(fleet.grounds), caption, rests_on=raw)
page.table(
    "areas",
    page.blanks(fleet.areas).rename(columns=str.capitalize),
    "The fleet by area, over all years.",
    formats={"Boats": ",.0f", "Days": ",.0f", "Share": percent},
    rests_on=raw,
)

# %% [markdown] tags=["when: named"]
# ## Who fishes

# %% [markdown] tags=["when: fleet.turnover"]
# A model tells a year from a boat only through the boats that fish on from one year to the next.
# @fig-turnover shows how fast they came and went.

# %% tags=["when: fleet.turnover"]
caption = """Boats in their first year in the records (above), and in their last (below). Years are
joined until each bar has enough boats."""
page.figure("turnover", charts.turnover_chart(fleet.turnover), caption, rests_on=raw)

# %% [markdown] tags=["when: fleet.ranks"]
# Over all years, the {{ fleet.ranks.boats.iloc[0] | percent }} of boats that caught most took
# {{ fleet.ranks.catch.iloc[0] | percent }} of the catch. Within a year, Gini's coefficient of the
# boats' catches averages {{ years.gini.mean() | number(2) }}, where 0 means equal shares
# (@fig-concentration).

# %% tags=["when: fleet.ranks"]
chart = charts.concentration_chart(fleet.ranks, fleet.years)
caption = "How concentrated the catch is: over all years (dashed if shared equally), and by year."
page.figure("concentration", chart, caption, rests_on=raw)

# %% [markdown] tags=["when: fleet.effort"]
# Boats that seldom catch the stock may not be looking for it. @fig-effort shows how many there are.

# %% tags=["when: fleet.effort"]
chart = charts.classes_chart(fleet.effort, "Days in the year", "Share of boat-years")
caption = "Days fished by a boat in a year. Each class stops short of its upper edge."
page.figure("effort", chart, caption, rests_on=raw)

# %% [markdown] tags=["when: fleet and len(fleet.species)"]
# ## Species caught together
#
# Logbooks seldom record a catch of nothing. A species that is often caught with this stock
# (@tbl-species) can mark the days on which it was sought and missed, as one of the
# `associated_species` of a catch rate. @fig-mixing shows whether large catches come clean or mixed.

# %%
species = fleet.species.pivot(index="species", columns="together", values=["share", "catch"])
headers = {
    ("share", True): "Days with this stock",
    ("catch", True): "Kg on those days",
    ("share", False): "Days without it",
    ("catch", False): "Kg on those",
}
species = species.reindex(columns=list(headers)).set_axis(list(headers.values()), axis="columns")
page.table(
    "species",
    species.dropna(axis="columns", how="all").rename_axis("Species"),
    """The share of days on which each other species was caught, and its mean catch when it was. A
    dash is for too few boats, or none.""",
    formats={name: percent if name.startswith("Days") else ",.0f" for name in species},
    rests_on=raw,
)
caption = "All days in the logbooks, by their catch of this stock. The first class holds the zeros."
page.figure("mixing", charts.mixing_chart(fleet.mixing), caption, rests_on=raw)

# %% [markdown] tags=["when: fleet and len(fleet.gear)"]
# ## Gear
#
# Separate peaks in @fig-gear point to different kinds of gear, or to different units.

# %%
caption = "Gear and effort as they were recorded. Each class stops short of its upper edge."
page.figure("gear", charts.gear_chart(fleet.gear), caption, rests_on=raw)

# %% [markdown]
# ## Suspect records

# %%
rows = logbook_rows(page.stock)
suspects = suspect_records(rows, page.stock.tables["logbooks"].loc[rows.index])
flagged = set().union(*suspects.values())
checks = [(check, len(found), briefly(found, 4)) for check, found in suspects.items()]

# %% [markdown]
# The checks of @tbl-suspects flag {{ len(flagged) | plural("row") }}. Nothing is changed or left out
# for being flagged. Look those rows up, and then correct them, or set a catch rate's `valid` or
# `exclude`.

# %%
page.table(
    "suspects",
    pd.DataFrame(checks, columns=["Check", "Rows", "Row numbers"]),
    "Checks of the logbooks, and the rows of the file that each flags.",
    rests_on=raw,
)
