# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - setting:survival
# ---

# %% [markdown]
# # Survival by cohort
#
# Two catch-curve mixture models follow each cohort through the years in which it is fully
# recruited [@oneill2016]. Survival $S_q$ is the abundance of the cohort that became fully
# recruited in year $q$, over that of the next cohort in the same years. The share of year $k$'s
# fish at a recruited age $a \ge r$ is then
#
# $$ \pi_{ka} \propto \prod_{q = k - a + r}^{k - 1} S_q. $$ {#eq-catch-curve}
#
# $S_q$ is an index of survival: it also rises when a strong cohort is followed by a weak one.
# @sec-survival-methods gives the methods.

# %% tags=["parameters"]
stock = "stout-whiting"
effort = "quick"

# %%
import pandas as pd

from stockbook.charts.length_samples import boxes_chart
from stockbook.charts.survival import (
    age_fit_chart,
    age_proportions_chart,
    size_at_age_chart,
    survival_chart,
)
from stockbook.cohorts.length_weighting import WEIGHTINGS, box_summary
from stockbook.cohorts.survival.analysis import (
    GROWTH_SETTINGS,
    RESAMPLES,
    estimate_survival,
    source_tables,
)
from stockbook.report import Rounded, escape, number, open_page

page = open_page(stock, effort)
analysis = page.cached(estimate_survival, page.stock, RESAMPLES[effort])
samples, model_2, model_3 = analysis.samples, analysis.model_2, analysis.model_3
settings, tables = page.stock.settings.survival, source_tables(page.stock)

for name, fit in {"Model 2": model_2, "Model 3": model_3}.items():
    if not fit.converged:
        page.caveat(f"{name} has not converged.", "Do not rely on its numbers.")

# %% [markdown]
# ## Samples

# %%
fish = samples.fish
weighting = (
    "not weighted"
    if settings.weighting == "none"
    else f"weighted {WEIGHTINGS[settings.weighting].lower()}"
)
chosen = "as set" if settings.recruited_age is not None else "a year after the commonest age"
page.text(f"""
    The samples span {samples.years[0]} to {samples.years[-1]}. They hold
    {number(samples.measured.sum())} lengths, {number(fish["otolith_weight"].count())} otolith
    weights and {number(samples.aged.sum())} ages (@fig-ages). Ages run from {samples.ages[0]:g} to
    {samples.ages[-1]:g}, and fish are taken as fully recruited from age {samples.recruited_age},
    {chosen}. Length frequencies are {weighting}.
""")
if samples.notes:
    page.note("\n".join(f"- {escape(note)}" for note in samples.notes), title="About the samples")

caption = "Ages read, by year: the median, the quartiles and the extremes."
page.figure(
    "ages", boxes_chart(box_summary(fish, "age", ["year"]), "Age (years)"), caption, rests_on=tables
)
if fish["otolith_weight"].notna().any():
    boxes = box_summary(fish, "otolith_weight", ["year"])
    chart = boxes_chart(boxes, "Otolith weight (as recorded)")
    page.figure("otoliths", chart, "Otolith weights, by year.", rests_on=tables)

# %% [markdown]
# ## Model 2: lengths, otolith weights and ages
#
# Model 2 takes each year's lengths as a random sample of the stock. A fish that was not aged is
# shared among the ages by its size $y$, which is its length and any otolith
# weight (@eq-scores). That gives the survival in @fig-model-2 and the ages in @fig-proportions.
#
# $$ \tau_a = \frac{\pi_{ka} f_a(y)}{\sum_b \pi_{kb} f_b(y)}. $$ {#eq-scores}


# %%
def limits(row):
    """An interval in words. Where a resample lacks a cohort, the upper limit is unbounded."""
    return f"{row.lower:.2f} to " + (f"{row.upper:.2f}" if row.upper < 10 else "over 10")


def report(name, fit):
    """State a model's latest estimate, and anything that qualifies it."""
    last = fit.survival.iloc[-1]
    interval = f" (95% interval {limits(last)})" if pd.notna(last.lower) else ""
    page.text(f"""
        {name} {"converged" if fit.converged else "stopped without converging"} after
        {number(fit.iterations)} iterations. Its latest survival is {last.survival:.2f} for
        {last.year:.0f}{interval}, against a median of {fit.survival["survival"].median():.2f} over
        {len(fit.survival)} cohorts.
    """)
    if fit.notes:
        page.warning("\n".join(f"- {escape(note)}" for note in fit.notes), title=f"About {name}")


def survival_figure(label, fits, caption):
    """Plot the survival of several fits, by name."""
    estimates = pd.concat([fit.survival.assign(series=name) for name, fit in fits.items()])
    intervals = f"Bars are 95% intervals from {RESAMPLES[effort]} resamples, cut off at the top."
    page.figure(label, survival_chart(estimates), f"{caption} {intervals}", rests_on=tables)


report("Model 2", model_2)
if model_2.otolith_exponent:
    page.text(f"""
        Otolith weight rises as length to the power {model_2.otolith_exponent:.2f}. Once that is
        taken out, its correlation with length among fish of one age is
        {model_2.otolith_correlation:.2f}.
    """)
survival_figure("model-2", {"Model 2": model_2}, "Survival from Model 2.")
caption = "Proportions at age from Model 2, with 95% intervals."
page.figure("proportions", age_proportions_chart(model_2.ages), caption, rests_on=tables)

# %% [markdown]
# ## Model 3: ages at each length
#
# Model 3 uses only the aged fish, and takes only their ages within a length class as random. Given
# the right growth curve, it is therefore safe from samples that favour large or small fish. It
# cannot estimate growth, so it is fitted under several growth settings (@tbl-growth, @fig-growth).

# %%
fits = {GROWTH_SETTINGS[name]: fit for name, fit in analysis.model_3_by_growth.items()}
growth = pd.DataFrame(
    {
        "Growth setting": name,
        "asymptote": fit.growth.asymptotic_length,
        "rate": fit.growth.growth_rate,
        "zero": fit.growth.age_at_zero,
        "variance": fit.growth.variance,
        "Median survival": fit.survival["survival"].median(),
        "Converged": "Yes" if fit.converged else "No",
    }
    for name, fit in fits.items()
)
page.table(
    "growth",
    growth,
    "Growth settings for Model 3, and the survival that each gives.",
    formats=dict.fromkeys(growth.columns[1:-1], ".3f"),
    headers={
        "asymptote": r"$L_\infty$ (cm)",
        "rate": r"$\kappa$ (/year)",
        "zero": "$t_0$ (years)",
        "variance": "$V$ (cm²)",
    },
    rests_on=tables,
)
aged = fish.groupby(["age", "length"], as_index=False)["count"].sum()
curves = pd.concat(
    pd.DataFrame({"series": name, "age": samples.ages, "length": fit.growth.means(samples.ages)})
    for name, fit in fits.items()
    if name != GROWTH_SETTINGS["blend"]
)
caption = "Aged fish, with area showing number, and mean length at age under each growth curve."
page.figure("growth", size_at_age_chart(aged, curves), caption, rests_on=tables)

# %%
page.text(f"""
    Median survival ranges from {growth["Median survival"].min():.2f} to
    {growth["Median survival"].max():.2f} with the growth setting (@fig-model-3). The setting carried
    forward is “{GROWTH_SETTINGS[analysis.growth]}”, and @fig-fit shows its fit to the ages.
""")
report("Model 3", model_3)
labelled = {name + ("" if fit.converged else " (not converged)"): fit for name, fit in fits.items()}
survival_figure("model-3", labelled, "Survival from Model 3 under each growth setting.")
caption = "Aged fish by year, observed (bars) and fitted by Model 3 (line)."
page.figure("fit", age_fit_chart(model_3.ages), caption, rests_on=tables)

# %% [markdown]
# ## The two models together
#
# Where the models disagree (@tbl-survival), the length frequencies and the ages tell different
# stories, and the lengths may not be a random sample.

# %%
columns = {}
for name, fit in {"Model 2": model_2, "Model 3": model_3}.items():
    rows = fit.survival.set_index("year")
    columns[name] = rows["survival"]
    columns[f"{name} interval"] = pd.Series(
        {
            row.Index: Rounded(limits(row), lower=row.lower, upper=row.upper)
            for row in rows.dropna().itertuples()
        },
        dtype=object,
    )
columns["Aged fish"] = model_3.survival.set_index("year")["fish"]
both = pd.DataFrame(columns).sort_index().rename_axis("Year")

gaps = (both["Model 2"] - both["Model 3"]).abs().dropna()
if len(gaps):
    page.text(f"""
        The models differ by {gaps.mean():.3f} on average, and most in {gaps.idxmax()}, by
        {gaps.max():.3f}.
    """)
page.table(
    "survival",
    both,
    "Survival with 95% intervals, and the aged fish in the two cohorts that each year compares.",
    formats={"Model 2": ".3f", "Model 3": ".3f", "Aged fish": number},
    rests_on=tables,
)

# %%
given = page.stock.tables.get("quota_indicators")
if given is not None and given["series"].isin(["model_2", "model_3"]).any():
    estimated = pd.concat(
        {"model_2": model_2.survival, "model_3": model_3.survival}, names=["series"]
    )
    beside = given.merge(estimated.reset_index("series"), on=["series", "year"])
    beside["series"] = beside["series"].map({"model_2": "Model 2", "model_3": "Model 3"})
    origin = page.stock.settings.tables["quota_indicators"].origin
    if origin != "simulated" and page.stock.settings.tables[tables[0]].origin == "simulated":
        page.text(f"""
            @tbl-given sets these estimates beside the {origin} ones. They come from different
            fish, so agreement would not confirm the method, nor disagreement fault it.
        """)
    page.table(
        "given",
        beside[["series", "year", "value", "survival"]],
        f"The {origin} survival given as quota indicators, beside this chapter's estimates.",
        formats={"value": ".3f", "survival": ".3f"},
        headers={
            "series": "Model",
            "year": "Year",
            "value": origin.capitalize(),
            "survival": "This chapter",
        },
        rests_on=[*tables, "quota_indicators"],
    )
