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
from stockbook.report import escape, number, open_page, tonnes

page = open_page(stock, effort)
reported = page.assessed("reported_catch")
years = reported.groupby("year").agg(total=("tonnes", "sum"), days=("days", "first"))
years["rate"] = 1000 * years["total"] / years["days"]
page.text(f"""
From {years.index[0]} to {years.index[-1]} the reported catch lay between
{tonnes(years["total"].min())} and {tonnes(years["total"].max())} a year, and effort between
{number(years["days"].min())} and {number(years["days"].max())} days (@tbl-reported).
""")

# %%
by_method = reported.pivot(index="year", columns="method", values="tonnes")
shown = by_method.rename(columns=lambda method: f"{method.capitalize()} (t)").join(
    years.set_axis(["Total catch (t)", "Effort (days)", "Catch per day (kg)"], axis="columns")
)
source = page.stock.settings.tables["reported_catch"].source
page.table(
    "reported",
    shown.rename_axis(index="Year", columns=None),
    "Catch by fishing method, and effort." + (f" Source: {escape(source)}" if source else ""),
    formats=dict.fromkeys(shown, ",.10g") | {"Catch per day (kg)": ",.1f"},
    rests_on=["reported_catch"],
)
