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
#     - setting:scenarios
# ---

# %% [markdown]
# # Doubt across scenarios {#sec-across-scenarios}
#
# An interval from one fit takes that fit's assumptions as true, yet those are often the largest
# doubt. This chapter shows how much the answer depends on them.

# %% tags=["parameters"]
stock = "flathead-moreton"
effort = "quick"

# %%
from stockbook.advice.ensemble import scenario_shifts
from stockbook.advice.status import status_probabilities, usable_targets
from stockbook.charts import scenarios as charts
from stockbook.charts.diagnostics import compared_fits
from stockbook.report import open_page
from stockbook.report.pages.ensemble import ensemble_summary, pool_of
from stockbook.report.pages.uncertainty import scenario_fits
from stockbook.report.tabular import scenario_tables as tables
from stockbook.report.tabular.model_tables import labelled

page = open_page(stock, effort)
fit = page.fit()
targets = usable_targets(fit, page.stock.settings.targets)
depletion = f"{targets.basis}_depletion"

# %%
fits = {labelled(name, each): each for name, each in scenario_fits(page).items()}
shifts = scenario_shifts(fit, fits, targets.basis)
moved = shifts[shifts.quantity == depletion]
yields = shifts[shifts.quantity == "msy_tonnes"]

# %% [markdown] tags=["when: not shifts"]
# The fits give no depletion or MSY to compare.

# %% [markdown] tags=["when: shifts"]
# ## What moves the answer
#
# @fig-shifts ranks the scenarios by how far they move the best fit from the base case.

# %% [markdown] tags=["when: moved", "continues"]
# Across them, {{ targets.basis }} biomass in {{ fit.model.years[-1] }} lies between
# {{ moved.estimate.min() | percent }} and {{ moved.estimate.max() | percent }} of unfished, against
# {{ moved.base.iloc[0] | percent }} in the base case.

# %% [markdown] tags=["when: yields", "continues"]
# MSY lies between {{ yields.estimate.min() | tonnes }} and {{ yields.estimate.max() | tonnes }}
# a year, against {{ yields.base.iloc[0] | tonnes }}.

# %%
caption = "How far each scenario moves status and MSY. Each bar starts at the base case's best fit."
page.figure("shifts", charts.shift_panels(shifts), caption)

# %% [markdown]
# ## One answer from several scenarios {#sec-ensemble}

# %%
pool = pool_of(page, fit)

# %% [markdown] tags=["needs: not setting:ensemble"]
# The scenarios are not pooled, so the advice and its intervals rest on the base case alone. To pool
# some, give them weights under `[ensemble]`.

# %% [markdown] tags=["needs: setting:ensemble", "when: not pool"]
# No member of the ensemble has a usable posterior, so nothing could be pooled.

# %% tags=["when: pool"]
now = pool.table.loc[depletion]
chances = status_probabilities(pool, targets)
page.record(ensemble=ensemble_summary(page, fit, pool))

# %% [markdown] tags=["when: pool"]
# The posterior of each member $m$ of the ensemble is sampled on its own, and the draws are mixed in
# proportion to the weights $w_m$:
#
# $$ p(x) = \sum_m w_m \, p_m(x). $$ {#eq-pool}
#
# The weights are the assessor's judgement, and the data do not change them. Pooled,
# {{ targets.basis }} biomass in {{ fit.model.years[-1] }} was {{ now["median"] | percent }} of
# unfished (95% interval {{ now.lower | percent }} to {{ now.upper | percent }}). The status,
# projections and advice of @sec-recommendations rest on this pool. @tbl-members, @fig-members and
# @fig-pooled show each member beside it.

# %% tags=["when: pool"]
caption = (
    "The members and the pool: posterior medians with 95% intervals, and the probabilities of "
    "being at or above the target and below the limit in the last year."
)
page.table("members", tables.member_table(pool, targets), caption)

# %% tags=["when: pool"]
chart = charts.member_panels(tables.member_results(pool, targets.basis), tables.POOL)
page.figure("members", chart, "Posterior medians and 95% intervals, by member and pooled.")

# %% tags=["when: pool"]
caption = "Posterior medians over time. The band is the pool's 95% interval."
page.figure("pooled", compared_fits(tables.pooled_series(pool, depletion)), caption)
