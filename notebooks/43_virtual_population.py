# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - model:vpa
# ---

# %% [markdown]
# # Virtual population analysis
#
# A virtual population analysis (VPA) takes the catches as exact, and adds them back, with natural
# deaths, to find how large each cohort was. It needs a fishing mortality $F$ to start from. For the
# last year $T$, that comes from effort $E$ and the past catchability at each age $a$:
#
# $$ F_{T,a} = \bar q_a E_T, \qquad \log \bar q_a = \operatorname{mean}_{y < T} \log \frac{F_{y,a}}{E_y} . $$ {#eq-vpa-tuning}
#
# The early years hardly depend on that start; the last few depend on it heavily. The methods are
# in @sec-vpa-methods.

# %% tags=["parameters"]
stock = "sea-mullet"
effort = "quick"

# %%
import numpy as np
import pandas as pd

from stockbook.advice.status import NO_ADVICE
from stockbook.charts import cohorts as charts
from stockbook.report import escape, open_page
from stockbook.report.tabular import cohort_model_tables as tables

page = open_page(stock, effort)
fit = page.fit(model="vpa")
model, data, derived, last = fit.model, fit.model.data, fit.derived.estimate, fit.model.years[-1]
fit

# %%
cells = model.at_age(fit.values)
fishing = fit.series("fishing_mortality").estimate
natural = data.natural_mortalities(model.years, data.full_ages).mean(axis=1)

# %% [markdown]
# ## Fishing mortality and the stock
#
# The analysis covers {{ model.years[0] }} to {{ last }}. Mean fishing mortality at ages
# {{ data.full_ages[0] }} to {{ data.full_ages[-1] }} ran from {{ fishing.min() | ".2f" }} to
# {{ fishing.max() | ".2f" }} a year (@tbl-vpa-mortality). It was above natural mortality,
# {{ natural.mean() | ".2f" }}{{ " on average" if data.mortality_varies else "" }}, in
# {{ (fishing > natural).sum() }} of the {{ len(fishing) }} years.

# %%
page.notes(fit.cautions.values())

# %%
by_age = cells.pivot(index="year", columns="age", values="fishing_mortality").rename_axis("Year")
by_age.columns = [f"{age}{'+' * (data.plus_group and age == data.ages[-1])}" for age in by_age]
caption = "Fishing mortality a year, by age."
page.table("vpa-mortality", by_age, caption, formats=dict.fromkeys(by_age, ".2f"))

# %% [markdown]
# @fig-vpa-biomass and @fig-vpa-recruitment show the stock. Their intervals narrow towards the past
# because the catches and natural mortality are taken as exact, so they understate the uncertainty
# there.

# %%
bands = f"with 95% intervals from {data.settings.vpa.bootstraps:,} bootstrap runs"
names = {
    "total_biomass": "All fitted ages",
    "exploitable_biomass": "Exploitable",
    "spawning_biomass": "Spawning",
}
page.figure(
    "vpa-biomass",
    charts.compared_series(tables.named_series(fit.trajectories, names), "Biomass (t)"),
    f"Biomass at the start of each year, {bands}.",
    alt="Lines of biomass by year, with bands.",
)

# %%
recruits = fit.series("recruitment").assign(case=f"Age {data.ages[0]}")
recruits[["estimate", "lower", "upper"]] /= 1e6
page.figure(
    "vpa-recruitment",
    charts.compared_series(recruits, "Recruits (million)"),
    f"Recruitment, {bands}.",
    alt="A line of recruitment by year, with a band.",
)

# %%
catchability = np.exp(cells.groupby("year").residual.mean().dropna())

# %% [markdown]
# The tuning assumes that catchability at each age is steady. Averaged over ages, it was lowest in
# {{ catchability.idxmin() }}, at {{ catchability.min() | percent }} of its mean, and highest in
# {{ catchability.idxmax() }}, at {{ catchability.max() | percent }} (@fig-vpa-residuals). If
# catchability has been rising, the last year's fishing mortality is too low and the catch limits are
# too high.

# %%
page.figure(
    "vpa-residuals",
    charts.residual_bubbles(cells, "Log catchability residual"),
    "Departures of log catchability from its mean at each age, in the cells used for tuning.",
    alt="Circles in a grid of years and ages, coloured by sign.",
)

# %% [markdown]
# ## Catch limits {#sec-vpa-limits}
#
# At $F_{0.1}$, yield per recruit rises with fishing mortality a tenth as fast as it does in an
# unfished stock. The status quo holds the last year's effort. Neither is a maximum
# sustainable yield: both ignore the effect of the spawning stock on recruitment.

# %% tags=["when: fit.undetermined"]
page.warning(escape(NO_ADVICE))

# %% [markdown] tags=["when: not fit.undetermined"]
# For {{ last + 1 }}, fishing at $F_{0.1}$ would take {{ derived.f01_catch_tonnes | tonnes }}, and
# the status quo {{ derived.status_quo_catch_tonnes | tonnes }} (@tbl-vpa-limits and @fig-vpa-yield).
# Exploitable biomass in {{ last }} was {{ derived.unfished_ratio | percent }} of what mean
# recruitment would sustain with no fishing (@eq-vpa-unfished).

# %% [markdown] tags=["when: data.plus_group and not fit.undetermined", "continues"]
# That is too high if the plus group would weigh more without fishing.

# %% tags=["when: not fit.undetermined"]
page.table("vpa-limits", tables.vpa_limits(fit), f"Reference points and catch limits, {bands}.")

# %%
names = ["f01_catch_tonnes", "status_quo_catch_tonnes"]
limits = {name: None if fit.undetermined else derived[name] for name in names}
page.record(vpa={"year": last + 1, "converged": fit.converged, **limits})
published = page.stock.settings.published

# %% tags=["when: published and published.note"]
page.note(f"{escape(published.source)}: {escape(published.note)}", title="For comparison")

# %%
marks = {"F0.1": derived.f01, "Status quo": derived.fishing_mortality}
rates = np.linspace(0, 2 * np.nanmax(list(marks.values())), 81)
yields = list(map(model.steady_state(fit.values).yield_per_recruit, rates))
curve = pd.DataFrame({"fishing_mortality": rates, "yield_per_recruit": yields})
page.figure(
    "vpa-yield",
    charts.yield_curve(curve, marks),
    "Yield per recruit under the last year's selectivity.",
    alt="A curve of yield against fishing mortality, with two levels marked.",
)
