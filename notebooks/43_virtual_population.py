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
from stockbook.report import Rounded, escape, number, open_page, percent, tonnes

page = open_page(stock, effort)
result = page.fit(model="vpa")
model, derived, series = result.model, result.derived, result.trajectories
data, last = model.data, model.years[-1]
cells = model.at_age(result.values)

# %% [markdown]
# ## Fishing mortality and the stock

# %%
full = data.full_ages
natural = data.natural_mortalities(model.years, full).mean(axis=1)
mortality = series.query("quantity == 'fishing_mortality'")
page.text(
    f"The analysis covers {model.years[0]} to {last}. Mean fishing mortality at ages {full[0]} to {full[-1]} ran from "
    f"{mortality['estimate'].min():.2f} to {mortality['estimate'].max():.2f} a year (@tbl-vpa-mortality). It was above natural "
    f"mortality, {natural.mean():.2f}{' on average' * data.mortality_varies}, in {(mortality['estimate'] > natural).sum()} of the {len(mortality)} years.\n\n"
    + "\n".join(f"- {escape(caution)}" for caution in result.cautions.values())
)
by_age = cells.pivot(index="year", columns="age", values="fishing_mortality").rename_axis("Year")
by_age.columns = [f"{age}{'+' * (data.plus_group and age == data.ages[-1])}" for age in by_age]
page.table(
    "vpa-mortality",
    by_age,
    "Fishing mortality a year, by age.",
    formats=dict.fromkeys(by_age, ".2f"),
)

# %%
names = {"total_biomass": "All fitted ages", "exploitable_biomass": "Exploitable"}
names["spawning_biomass"] = "Spawning"
biomass = series[series["quantity"].isin(names)].assign(
    case=lambda rows: rows["quantity"].map(names)
)
recruits = series.query("quantity == 'recruitment'").assign(case=f"Age {data.ages[0]}")
recruits[["estimate", "lower", "upper"]] /= 1e6
bands = f"with 95% intervals from {data.settings.vpa.bootstraps:,} bootstrap runs"
page.text(
    "@fig-vpa-biomass and @fig-vpa-recruitment show the stock. Their intervals narrow towards the past because the catches "
    "and natural mortality are taken as exact, so they understate the uncertainty there."
)
page.figure(
    "vpa-biomass",
    charts.compared_series(biomass, "Biomass (t)"),
    f"Biomass at the start of each year, {bands}.",
    alt="Lines of biomass by year, with bands.",
)
page.figure(
    "vpa-recruitment",
    charts.compared_series(recruits, "Recruits (million)"),
    f"Recruitment, {bands}.",
    alt="A line of recruitment by year, with a band.",
)

# %%
yearly = cells.groupby("year")["residual"].mean().dropna()
page.text(
    f"The tuning assumes that catchability at each age is steady. Averaged over ages, it was lowest in {yearly.idxmin()}, at "
    f"{percent(np.exp(yearly.min()))} of its mean, and highest in {yearly.idxmax()}, at {percent(np.exp(yearly.max()))} (@fig-vpa-residuals). "
    "If catchability has been rising, the last year's fishing mortality is too low and the catch limits are too high."
)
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

# %%
cautious, status_quo = derived.loc["f01_catch_tonnes"], derived.loc["status_quo_catch_tonnes"]
if result.undetermined:
    page.warning(escape(NO_ADVICE))
else:
    page.text(
        f"For {last + 1}, fishing at $F_{{0.1}}$ would take {tonnes(cautious.estimate)}, and the status quo {tonnes(status_quo.estimate)} "
        f"(@tbl-vpa-limits and @fig-vpa-yield). Exploitable biomass in {last} was {percent(derived.at['unfished_ratio', 'estimate'])} of what "
        "mean recruitment would sustain with no fishing (@eq-vpa-unfished)."
        + " That is too high if the plus group would weigh more without fishing."
        * data.plus_group
    )
rows = {
    "fishing_mortality": (f"Fishing mortality in {last}", 1, 2),
    "f01": ("F0.1", 1, 2),
    "f01_catch_tonnes": (f"Catch in {last + 1} at F0.1 (t)", 1, 0),
    "status_quo_catch_tonnes": (f"Catch in {last + 1} at status quo (t)", 1, 0),
    "unfished_ratio": (f"Exploitable biomass in {last} over unfished", 1, 2),
    "mean_recruitment": ("Geometric mean recruitment (million)", 1e6, 2),
}
limits = pd.DataFrame(
    [
        [
            label,
            *(
                Rounded(number(x / unit, decimals), x / unit)
                for x in derived.loc[name, ["estimate", "lower", "upper"]]
            ),
        ]
        for name, (label, unit, decimals) in rows.items()
    ],
    columns=["Quantity", "Estimate", "Lower", "Upper"],
)
if not result.undetermined:
    page.table("vpa-limits", limits, f"Reference points and catch limits, {bands}.")
page.record(
    vpa={
        "year": last + 1,
        "converged": result.converged,
        "f01_catch_tonnes": None if result.undetermined else cautious.estimate,
        "status_quo_catch_tonnes": None if result.undetermined else status_quo.estimate,
    }
)
if (published := page.stock.settings.published) and published.note:
    page.note(f"{escape(published.source)}: {escape(published.note)}", title="For comparison")

# %%
marks = {
    "F0.1": derived.at["f01", "estimate"],
    "Status quo": derived.at["fishing_mortality", "estimate"],
}
steady, grid = (
    model.steady_state(result.values),
    np.linspace(0, 2 * np.nanmax(list(marks.values())), 81),
)
curve = pd.DataFrame(
    {"fishing_mortality": grid, "yield_per_recruit": [steady.yield_per_recruit(f) for f in grid]}
)
page.figure(
    "vpa-yield",
    charts.yield_curve(curve, marks),
    "Yield per recruit under the last year's selectivity.",
    alt="A curve of yield against fishing mortality, with two levels marked.",
)
