# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - setting:reconstruction or table:diaries
# ---

# %% [markdown]
# # Harvest
#
# The model needs the weight $C_{f,t}$ that every fleet $f$ took in every year $t$, and no one
# source gives that. This chapter shows how the records became that series, and which values are
# estimates. The rules are set out in @sec-harvest-methods.

# %% tags=["parameters"]
stock = "whiting"
effort = "quick"

# %%
from stockbook.charts.harvest import fleet_harvest_chart, harvest_methods_chart
from stockbook.inputs.tables import reconstructed_harvest
from stockbook.report import open_page, percent
from stockbook.report.harvest_words import harvest_sentences
from stockbook.report.tabular.record_tables import left_out_table, methods_table

page = open_page(stock, effort, applies_rule=True)
settings = page.stock.settings
raw = ["landings", "harvest_surveys", "effort_proxy", "logbooks"]
raw = [name for name in raw if name in page.stock.tables]
page.reader_notes(*raw, "diaries", "diary_effort")

# %% tags=["needs: table:harvest"]
page.note("This stock brings a ready-made harvest table, so nothing is reconstructed.")

# %% tags=["needs: setting:reconstruction", "needs: not table:harvest"]
result = reconstructed_harvest(page.stock)
page.warnings(result.notes)

# %% tags=["when: result"]
# What rests on too few boats is missing from `shown`, `by_fleet` and `total`.
if result.values.detail.str.startswith("logbooks").any():
    page.rule("logbooks")
withheld = page.withheld.harvest
page.say_withheld(withheld.phrases())
shown = withheld.of(result)
by_fleet, total = withheld.by_year(result.harvest)
peak_and_recent = harvest_sentences(by_fleet, total, settings)

# %% [markdown] tags=["when: result"]
# ## The harvest by fleet
#
# @fig-fleets shows the series, from {{ total.index[0] }} to {{ total.index[-1] }}.
# {{ peak_and_recent | markdown }}

# %% [markdown] tags=["needs: setting:published.recent_harvest_tonnes"]
# {{ settings.published.source }} gave a recent mean of
# {{ settings.published.recent_harvest_tonnes | tonnes }}.
# {{ "Simulated records cannot confirm that figure." if page.stock.simulated else "" }}

# %%
chart = fleet_harvest_chart(withheld.stacked(result.harvest), withheld.years, settings.fleets)
caption = f"Reconstructed harvest by fleet, {total.index[0]}–{total.index[-1]}."
caption += " Shaded years are withheld." * bool(withheld.years)
caption += " In the HTML report, tick the fleets to show." * (len(by_fleet.columns) > 1)
page.figure("fleets", chart, caption, rests_on=raw)

# %% [markdown] tags=["when: result"]
# ## How each value was obtained

# %%
values, recorded = shown.values, shown.from_records

# %% [markdown] tags=["when: not withheld.series"]
# Of the {{ values.tonnes.sum() | tonnes }} taken in all,
# {{ values.tonnes[recorded].sum() / values.tonnes.sum() | percent }} comes from a record of that
# year (@fig-methods).

# %% [markdown] tags=["when: withheld.series"]
# Of the {{ len(values) | number }} yearly values, {{ recorded.mean() | percent }} come from a record
# of that year (@fig-methods).

# %% [markdown] tags=["continues"]
# The rest is estimated from other years or from a proxy, as @tbl-methods sets out. The model takes
# every value as exact, so a doubt about them calls for a scenario.

# %%
caption = """Each series, by how its values were obtained. A converted value is a record put
into tonnes of this stock in calendar years. Dots mark zeros."""
caption += " Shaded years are withheld." * bool(withheld.series)
page.figure("methods", harvest_methods_chart(values), caption, rests_on=raw)
page.table("methods", methods_table(shown), "The source or rule behind each value.", rests_on=raw)

# %% [markdown] tags=["when: shown.factors"]
# @tbl-factors gives the factors that were estimated from the records themselves.

# %% tags=["when: shown.factors"]
factors = page.blanks(shown.factors).rename(columns=str.capitalize)
page.table("factors", factors, "Estimated factors.", formats={"Value": ".3f"}, rests_on=raw)

# %%
left_out = left_out_table(shown)

# %% [markdown] tags=["when: left_out"]
# @tbl-left-out lists the {{ len(left_out) | number }} of {{ len(shown.records) | number }} landing
# and survey records that are not part of the harvest.

# %% tags=["when: left_out"]
formats = {"Amount": ",.10g"}
page.table("left-out", left_out, "Records that were left out.", formats=formats, rests_on=raw)

# %% [markdown] tags=["when: result"]
# ## The harvest that the model reads
#
# @tbl-harvest gives the series in full.

# %%
wide = page.blanks(by_fleet.assign(Total=total)).rename_axis(index="Year", columns=None)
formats = dict.fromkeys(wide, ",.1f")
page.table("harvest", wide, "Harvest by fleet, in tonnes.", formats=formats, rests_on=raw)

# %% [markdown] tags=["needs: table:diaries"]
# ## Diary surveys

# %%
from stockbook.charts.diaries import diary_interval_chart
from stockbook.harvest.diary import diary_intervals

diaries = diary_intervals(page.stock, resamples=1000 if effort == "quick" else 4000)
level, records = percent(diaries.confidence), ["diaries", "diary_effort"]

# %% [markdown]
# A few fishers take most of the catch, so an interval that assumes normality is too low and too
# short. @tbl-diaries gives {{ level }} bootstrap-*t* intervals, which cover best in the study of
# @sec-diary-intervals, and @fig-diaries compares all six kinds. The harvest above does not use
# these records.

# %%
page.warnings(diaries.notes)
best = diaries.table.query("method == 'Bootstrap-t'").drop(columns="method")
caption = f"Catch per diary and total catch, in the diaries' units, with {level} limits."
page.table("diaries", best.rename(columns=str.capitalize), caption, rests_on=records)
caption = f"Six {level} bootstrap intervals for the latest year. The line is the estimate."
page.figure("diaries", diary_interval_chart(diaries.table), caption, rests_on=records)
