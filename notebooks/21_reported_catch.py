# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - table:reported_catch
# ---

# %% [markdown]
# # Reported catch and effort
#
# These yearly totals are given as background, and no model reads them. Catch per day is not
# standardised: it moves with the fleet, its gear and its markets as well as with the stock.

# %% tags=["parameters"]
stock = "bream"
effort = "quick"

# %%
from stockbook.report import escape, open_page

page = open_page(stock, effort)
reported = page.assessed("reported_catch")
source = page.stock.settings.tables["reported_catch"].source

# %%
years = reported.groupby("year").agg(total=("tonnes", "sum"), days=("days", "first"))
years["rate"] = 1000 * years["total"] / years["days"]
rates = years["rate"].dropna()

# %% [markdown]
# From {{ years.index[0] }} to {{ years.index[-1] }} the reported catch lay between
# {{ years.total.min() | tonnes }} and {{ years.total.max() | tonnes }} a year (@tbl-reported).

# %% [markdown] tags=["when: rates", "continues"]
# Effort lay between {{ years.days.min() | number }} and {{ years.days.max() | number }} days, and
# the catch per day was highest in {{ rates.idxmax() }}, at {{ rates.max() | number(1) }} kg.

# %%
by_method = reported.pivot(index="year", columns="method", values="tonnes")
shown = by_method.rename(columns=lambda method: f"{method.capitalize()} (t)").join(
    years.set_axis(["Total catch (t)", "Effort (days)", "Catch per day (kg)"], axis="columns")
)
page.table(
    "reported",
    shown.rename_axis(index="Year", columns=None),
    "Catch by fishing method, and effort." + (f" Source: {escape(source)}" if source else ""),
    formats=dict.fromkeys(shown, ",.10g") | {"Catch per day (kg)": ",.1f"},
    rests_on=["reported_catch"],
)
