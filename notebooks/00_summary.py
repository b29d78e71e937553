# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: front
# ---

# %% [markdown]
# # Summary {#sec-summary}

# %% tags=["parameters"]
effort = "quick"

# %%
from stockbook.charts.overview import status_chart
from stockbook.report import escape, open_book
from stockbook.report.pages import brief

page = open_book(effort)
stocks = page.stocks
for failed in (stock for stock in stocks if stock.failure):
    page.warning(f"**{escape(failed.name)} could not be assessed.** {escape(failed.failure)}")

points = brief.status_points(stocks)
cautions = brief.caution_list(stocks)

# %% [markdown]
# This report covers {{ len(stocks) | plural("stock") }}. A stock's status is its biomass as a share
# of what there would be with no fishing.
#
# {{ brief.status_list(stocks) | markdown }}

# %% tags=["when: points"]
caption = "Biomass in the last year, with its target, and any 95% interval and published estimate."
page.figure("status", status_chart(points), caption, rests_on=list(points.index))

# %% [markdown]
# ## Advice

# %%
caption = "Status and advice. Figures are posterior medians where chains were run."
page.table("status", brief.overview_table(stocks), caption, markdown=["Stock"])

# %% [markdown] tags=["when: any(stock.simulated for stock in stocks)"]
# What rests on simulated data is not advice for the real fishery. Such a result that lands near the
# published one does not confirm it, and one that lands far away does not refute it.

# %% [markdown] tags=["when: cautions"]
# ## Cautions
#
# Each stock's own summary explains these.
#
# {{ cautions | markdown }}

# %% [markdown]
# ## Reading this report
#
# Each stock has its own part, which opens with a summary and runs from biology and data to advice.
# The methods follow, and then the checks against published results (@sec-validation). Intervals hold
# only if the model is right, and the real uncertainty is wider.
#
# - *Spawning* biomass is that of mature fish, or of the females among them. *Exploitable* biomass is
#   that of the fish that can be caught and kept.
# - The *maximum sustainable yield* (MSY) is the largest yearly harvest that a stock can bear for
#   ever. A stock held at a higher target yields less, but gives better catch rates and runs less risk.
#
# This report is not a government publication.
