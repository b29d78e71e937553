# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: opening
# ---

# %% [markdown]
# # Summary {#sec-stock-summary}
#
# <!-- This goes on the stock's title page. It runs last, and reads what the other chapters record. -->

# %% tags=["parameters"]
stock = "bream"
effort = "quick"

# %%
from stockbook.charts.harvest import fleet_harvest_chart
from stockbook.charts.opening import HEIGHT, biomass_chart, relative_index_chart
from stockbook.report import open_page
from stockbook.report.pages import brief, opening

page = open_page(stock, effort, applies_rule=True)
results = opening.assessed(page)
advice = brief.advice_sentences(results)
cautions = brief.cautions(results)

# %%
biomass = opening.biomass_series(page, results)
harvest, harvest_tables = opening.harvest_series(page)
indices = opening.index_series(page)

# %% [markdown]
# **{{ brief.headline(results) }}**
#
# {{ " ".join(advice) }}

# %% [markdown] tags=["when: cautions", "continues"]
# Read this with the cautions below.

# %% [markdown] tags=["when: results.simulated and results.summary['model']", "continues"]
# *These results rest on simulated data, and are not advice for the real fishery.*

# %%
status = brief.status_table(results)

# %% tags=["when: status"]
caption = "The stock at a glance. Estimates are posterior medians where chains were run."
page.table("at-a-glance", status, caption)

# %% tags=["when: biomass"]
chart = biomass_chart(biomass.series, biomass.title, biomass.levels)
page.figure("summary-biomass", chart, biomass.caption)

# %% tags=["when: harvest"]
hidden = page.withheld.harvest.years
chart = fleet_harvest_chart(harvest, hidden, page.stock.settings.fleets).properties(height=HEIGHT)
caption = "The harvest." + " Shaded years are withheld." * bool(hidden)
page.figure("summary-harvest", chart, caption, rests_on=harvest_tables, caveats=False)

# %% tags=["when: indices"]
caption = "Catch rates and any other indices of abundance, each relative to its own mean."
chart = relative_index_chart(indices)
page.figure("summary-indices", chart, caption, rests_on=["indices"], caveats=False)

# %%
page.say_withheld(page.withheld.harvest.phrases())
page.say_withheld(page.withheld.index_phrases(page.withheld.indices))

# %% [markdown] tags=["when: cautions"]
# ## Cautions
#
# {{ brief.bullets(caution.full for caution in cautions) | markdown }}
