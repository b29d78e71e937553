# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - model
#     - archives
# ---

# %% [markdown]
# # This assessment against earlier ones {#sec-earlier}

# %% tags=["parameters"]
stock = "bream"
effort = "quick"

# %%
from stockbook.advice.bridge import bridge, bridge_table
from stockbook.advice.status import usable_targets
from stockbook.charts.diagnostics import compared_fits
from stockbook.charts.scenarios import bridge_chart
from stockbook.exchange.archive import model_inputs_alone, read_archives
from stockbook.report import open_page, percent, tonnes
from stockbook.report.tabular import scenario_tables as tables

page = open_page(stock, effort)
fit = page.fit()
archives = read_archives(page.stock)
latest = archives[-1]
targets = usable_targets(fit, page.stock.settings.targets)
quantity = (
    "unfished_ratio" if "unfished_ratio" in fit.derived.index else f"{targets.basis}_depletion"
)

# %% [markdown]
# The stock has {{ len(archives) | plural("archived assessment") }}. The latest is
# {{ latest.label }}, with data to {{ latest.last_year }}. @tbl-earlier sets what each one found for
# its last year beside what this one finds for that year, and @fig-earlier overlays them. All are the
# best fits of the base case.

# %%
caption = "Earlier assessments, each as it was archived, and this one."
page.table("earlier", tables.assessment_table(fit, archives, quantity), caption)

# %%
names = [quantity, f"{targets.basis}_biomass", "recruitment", "harvest_rate"]
chart = compared_fits(tables.assessment_series(fit, archives, names), ends=True)
page.figure("earlier", chart, "This assessment, with its 95% interval, and the earlier ones.")

# %% [markdown]
# ## From the last assessment to this one
#
# The bridge starts from {{ latest.label }}, and changes one thing at a time. First the old inputs
# are fitted with today's code. Then come the new harvests, indices and samples, and last the new
# settings, which gives this assessment. A step's effect can depend on the order of the steps.

# %%
steps = page.cached(bridge, latest.stock, latest.estimates, model_inputs_alone(page.inputs), fit)
effects = bridge_table(latest.results, latest.last_year, steps, quantity)
changes = effects["change"].dropna()
shown = tables.step_table(effects, latest, steps)

# %% [markdown] tags=["when: changes and changes.abs().max() >= 0.005"]
# Biomass went from {{ effects.now.iloc[0] | percent }} of unfished in {{ latest.last_year }} to
# {{ effects.now.iloc[-1] | percent }} in {{ fit.model.years[-1] }}. The largest step was
# *{{ changes.abs().idxmax() | lower }}*, which
# {{ "raised" if changes.max() > -changes.min() else "lowered" }} it by
# {{ 100 * changes.abs().max() | number(1) }} points (@fig-bridge).

# %% [markdown] tags=["when: changes and changes.abs().max() < 0.005"]
# No step moves biomass by as much as half a point (@fig-bridge).

# %% [markdown]
# New harvests also bring new years. So @tbl-bridge gives biomass in {{ latest.last_year }} at every
# step too, which shows revision alone.

# %%
headers = {"step": "Step", "year": "Last year", "then": f"Biomass in {latest.last_year}"}
headers |= {
    "now": "Biomass in last year",
    "change": "Change",
    "msy_tonnes": "MSY",
    "remark": "Remark",
}
formats = dict.fromkeys(["then", "now", "change"], lambda share: percent(share, 1))
formats |= {"year": ".0f", "msy_tonnes": tonnes}
caption = "The bridge, step by step. Biomass is a share of unfished."
page.table("bridge", shown, caption, headers=headers, formats=formats)

# %% tags=["when: changes"]
caption = "Where each step leaves the stock. The dashed line is the target."
page.figure("bridge", bridge_chart(shown, quantity, targets.biomass), caption)
