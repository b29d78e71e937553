# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - model:integrated
# ---

# %% [markdown]
# # The integrated model in detail {#sec-integrated-fit}
#
# This chapter shows the biology, the gear, the treatment of recruitment, and the fit to each further
# kind of data. The equations are in @sec-integrated-methods. Points are observed, with 95% limits at the
# weight that the fit gives them, and lines are the model.

# %% tags=["parameters"]
stock = "bream"
effort = "quick"

# %%
from stockbook.charts.biology import schedule_panels
from stockbook.charts.integrated import gear_panels, observation_panels, ramp_chart
from stockbook.models.integrated import fits, tuning
from stockbook.report import open_page, significant

page = open_page(stock, effort)
fit = page.fit(model="integrated")
model, tune = fit.model, page.stock.settings.integrated.tune
seen = fits.observation_fits(model, fit.values)
curves = fits.gear_curves(model, fit.values)
changing = curves.groupby(["curve", "kind", "fleet"]).filter(
    lambda rows: rows.year.nunique() > 1 or rows.name[0] == "retention"
)

# %%
titles = {
    "weight": "Weight (kg)",
    "maturity": "Proportion of females mature",
    "fecundity": "Spawning output of one fish",
    "mortality": "Natural mortality (a year)",
}
life = fits.life_history(model, fit.values).dropna(axis="columns", how="all")
titles = {name: title for name, title in titles.items() if name in life}
spread = life.groupby(["sex", "age"])[list(titles)].std().max()
varying = [name for name in titles if spread[name] > 1e-6 * life[name].max()]
now = life[life.year == model.years[-1]]
rates = {
    sex: " to ".join(dict.fromkeys(f"{end:.3g}" for end in (rows.min(), rows.max())))
    for sex, rows in now.groupby("sex").mortality
}
half_mature = now.age[now.maturity >= now.maturity.max() / 2] if "maturity" in now else []


def by_age(name):
    """Each sex in the last year, and in the first too if it changes."""
    rows = life[life.year.isin([model.years[-1], model.years[0] * (name in varying)])]
    when = rows.year.astype(str) if name in varying else "every year" * bool(varying)
    series = (rows.sex.replace("all", "") + " " + when).str.strip()
    return rows.assign(x=rows.age, y=rows[name], series=series).dropna(subset="y")


# %% [markdown]
# ## Biology {#sec-integrated-biology}
#
# @fig-life gives the biology at the best fit, and @tbl-life its figures for {{ model.years[-1] }}.
# Natural mortality is then
# {{ rates | each }} a year.

# %% [markdown] tags=["when: len(half_mature)", "continues"]
# Maturity passes half of its greatest value at age {{ half_mature.min() | number }}.

# %% [markdown] tags=["needs: table:body_weights", "continues"]
# Weights and spawning output at age are observed, and that output includes maturity.

# %% [markdown] tags=["when: varying", "continues"]
# What changes in time ({{ varying }}) is drawn for the first year and the last.

# %%
panels = {("Age (years)", title): by_age(name) for name, title in titles.items()}
chart = schedule_panels({key: rows[["x", "y", "series"]] for key, rows in panels.items()})
page.figure("life", chart, "Biology by age. Weights are at the start of a year.")

# %%
oldest = now.age.max()
shown = now[(now.age % max(round(oldest / 10), 1) == 0) | (now.age == oldest)]
page.table(
    "life",
    shown[["sex", "age", *titles]].astype({"age": int}),
    f"Biology at some ages in {model.years[-1]}.",
    headers={"sex": "Sex", "age": "Age"} | titles,
    formats=dict.fromkeys(titles, significant),
)

# %% [markdown] tags=["when: changing"]
# ## Gear that changes or discards
#
# Selectivity is the share of fish that a fleet catches, and retention the share of those that it
# keeps. Each line is one form of a curve, coloured by the year in which it began.

# %%
for (curve, kind), rows in changing.groupby(["curve", "kind"], sort=False):
    page.figure(f"{curve}-{kind}", gear_panels(rows), f"{curve.capitalize()} by {kind}.")

# %% [markdown]
# ## Recruitment and its bias correction
#
# Log recruitment has a standard deviation of {{ fit.estimates["recruitment_sd"] | number(2) }}
# about its curve.

# %%
shares = tuning.information(fit)
ramp = tuning.suggested_ramp(shares)

# %% [markdown] tags=["when: ramp", "continues"]
# The points of @fig-ramp show how much the data say of each year's recruitment, from nothing (0) to
# all (1). The bias correction should follow them (@eq-int-ramp). The ramp that does so best is
# `ramp` = [{{ ", ".join(map(str, ramp.years)) }}], with `greatest_adjustment` =
# {{ ramp.greatest | number(2) }}.
# {{ "The fit was repeated until the ramp in use agreed with it." if "bias_ramp" in tune else "To adopt it, enter those under `[integrated.recruitment]`, or add `bias_ramp` to `integrated.tune`." }}

# %% tags=["when: ramp"]
ramps = {"In use": model.ramp.at(shares.index), "Suggested": ramp.at(shares.index)}
page.figure(
    "ramp",
    ramp_chart(shares.reset_index(name="share").assign(**ramps)),
    "The bias correction of recruitment, and the share of each deviation's variance that the data "
    "remove.",
)

# %% [markdown] tags=["when: 'catches' in seen"]
# ## Landings
#
# The model takes the recorded landings almost exactly, unless they are given a wide error or the
# stock cannot supply them (@fig-catches).

# %%
chart = observation_panels(seen["catches"], "Landings")
page.figure("catches", chart, "Fit to the landings.", rests_on=["harvest"])

# %% [markdown] tags=["when: 'discards' in seen"]
# ## Discards
#
# Discards (@fig-discards) tell the model what share of the catch is kept.

# %%
chart = observation_panels(seen["discards"], "Discards")
page.figure("discards", chart, "Fit to the discards, dead and alive.")

# %% [markdown] tags=["when: 'anomalies' in seen"]
# ## Indices that can be negative
#
# The series of @fig-anomalies have normal errors, and are fitted on their own scale.

# %%
page.figure("anomalies", observation_panels(seen["anomalies"], "Index"), "Fit to the anomalies.")

# %% [markdown] tags=["when: 'mean_lengths' in seen or 'mean_ages' in seen"]
# ## Mean length and age of the samples
#
# If the samples have the right weight, the line passes through about 19 of every 20 intervals. It
# passes through {{ fits.covered(seen, "mean_lengths", "mean_ages") | percent }} of them.

# %% [markdown] tags=["when: 'francis' in tune", "continues"]
# The multinomial samples have been reweighted by Francis's method.

# %% tags=["when: 'mean_lengths' in seen"]
chart = observation_panels(seen["mean_lengths"], "Mean length (cm)")
page.figure("mean-lengths", chart, "Fit to the mean length of each year's samples.")

# %% tags=["when: 'mean_ages' in seen"]
chart = observation_panels(seen["mean_ages"], "Mean age (years)")
page.figure("mean-ages", chart, "Fit to the mean age of each year's samples.")

# %% [markdown] tags=["when: 'ages_at_length' in seen"]
# ## Ages at length
#
# These samples tell the model how fish grow. Points that leave the line at one end of
# @fig-ages-at-length would mean that its growth curve has the wrong shape.

# %%
chart = observation_panels(seen["ages_at_length"], "Mean age (years)", "Length (cm)")
page.figure("ages-at-length", chart, "Fit to the mean age at each length, over all years.")

# %% [markdown] tags=["when: 'mean_sizes' in seen or 'sizes_at_age' in seen"]
# ## Mean sizes

# %% tags=["when: 'mean_sizes' in seen"]
chart = observation_panels(seen["mean_sizes"], "Mean size")
page.figure("mean-sizes", chart, "Fit to the mean weight or length of the fish caught.")

# %% tags=["when: 'sizes_at_age' in seen"]
chart = observation_panels(seen["sizes_at_age"], "Mean size", "Age (years)")
page.figure("sizes-at-age", chart, "Fit to the mean size at each age read, over all years.")

# %% [markdown]
# ## The basis of reference points and projections
#
# {{ model.conditions }} The method is in @sec-integrated-reference.
