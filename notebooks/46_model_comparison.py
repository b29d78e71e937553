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
#     - setting:other_models
# ---

# %% [markdown]
# # The models compared
#
# Models that read the same fishery in different ways show how far a result rests on the choice of
# model. They share data, so agreement is not independent confirmation. Their likelihoods cover
# different observations, and cannot be used to choose among them.

# %% tags=["parameters"]
stock = "tailor"
effort = "quick"

# %%
import numpy as np
import pandas as pd

from stockbook.charts.age_models import model_panels
from stockbook.charts.quantities import title
from stockbook.errors import InputError
from stockbook.report import escape, listed, open_page, percent, significant
from stockbook.report.tabular import model_tables as tables

page = open_page(stock, effort)
settings = page.stock.settings

fits = {settings.model: page.fit()}
for name in settings.other_models:
    try:
        fits[name] = page.fit(model=name)
    except InputError as error:
        page.warning(escape(str(error)), title=f"The {escape(name)} model could not be fitted")
main = fits[settings.model]
page.record(other_models={n: fit.summary() for n, fit in fits.items() if fit is not main})

# %%
page.text(f"The main model is {escape(settings.model)}. @tbl-models lists the fits.")
page.table(
    "models",
    pd.DataFrame(
        {
            "Model": name,
            "Years": f"{fit.model.years[0]}–{fit.model.years[-1]}",
            "Parameters estimated": int(fit.parameters["estimated"].sum()),
            "Converged": "yes" if fit.converged else "NO",
            "Cautions": "; ".join(
                [*fit.cautions, *(f"{p} on a bound" for p in fit.on_bounds)] or ["none"]
            ).replace("_", " "),
        }
        for name, fit in fits.items()
    ),
    "The models, and what each warns of.",
)
for name, fit in list(fits.items()):
    if fit.undetermined and fit is not main:
        page.warning(escape(fit.undetermined), title=f"The {escape(name)} model is left out below")
        del fits[name]

# %% [markdown]
# ## Results side by side

# %%
# The last year that every model reaches.
year = min(fit.model.years[-1] for fit in fits.values())
found = {tables.labelled(name, fit): tables.in_year(fit, year) for name, fit in fits.items()}
SERIES = [
    *("spawning_depletion", "exploitable_depletion", "spawning_biomass", "exploitable_biomass"),
    *("harvest_rate", "fishing_mortality"),
]
known = [
    name
    for name in (*SERIES, "msy_tonnes", "bmsy_ratio", "msy_harvest_rate", "target_yield_tonnes")
    if any(name in results.index for results in found.values())
]
page.table(
    "results",
    pd.DataFrame(
        {
            label: [tables.with_limits(results.T.get(name)) for name in known]
            for label, results in found.items()
        },
        pd.Index(map(title, known), name="Result"),
    ),
    f"Results for {year}, with approximate 95% limits. A dash marks a result that the model does not have.",
)

# %%
sentences = []
for name, words, written in (
    ("spawning_depletion", "spawning biomass relative to unfished", percent),
    ("exploitable_depletion", "exploitable biomass relative to unfished", percent),
    ("harvest_rate", "the harvest rate", percent),
    ("msy_tonnes", "MSY", lambda value: f"{significant(value)} t"),
):
    rows = pd.DataFrame({label: r.loc[name] for label, r in found.items() if name in r.index}).T
    if len(rows) < 2 or len(rows := rows.dropna(subset="estimate")) < 2:
        continue
    low, high = rows["estimate"].idxmin(), rows["estimate"].idxmax()
    apart = rows["lower"].max() > rows["upper"].min()
    sentences.append(
        f"- Estimates of {words} run from {written(rows.estimate[low])} ({escape(low)}) to "
        f"{written(rows.estimate[high])} ({escape(high)})."
        + (" **Their 95% limits do not all overlap.**" if apart else "")
    )
page.text("\n".join(sentences) or "No two models share a result for that year.")

targets = settings.targets
# Each model is judged on the target's own biomass if it has it, or else on what it does have.
ratios = [f"{targets.basis}_depletion", "exploitable_depletion", "unfished_ratio"]
sides = {}
for name, fit in fits.items():
    label = tables.labelled(name, fit)
    known = found[label]["estimate"].reindex(ratios).dropna()
    side = "No status comes from"
    if len(known) and not fit.undetermined:
        side = f"It is {'below' if known.iloc[0] < targets.biomass else 'at or above'} that according to"
        label += "" if known.index[0] == ratios[0] else " (on exploitable biomass)"
    sides.setdefault(side, []).append(escape(label))
if judged := [side for side in sides if side.startswith("It")]:
    page.text(
        f"The stock's target is {percent(targets.biomass)} of unfished {targets.basis} biomass. "
        + " ".join(f"{side} {listed(labels)}." for side, labels in sorted(sides.items()))
        + (" **The models disagree.**" if len(judged) > 1 else "")
    )

# %% [markdown]
# ## Trends
#
# Each model has its own idea of which fish are exploitable, and of the age at which they recruit.
# Levels can therefore differ where trends agree, and the last panels of @fig-series show trends
# alone.

# %%
series = tables.stacked_series(fits, SERIES)
series = series[series.groupby("quantity")["fit"].transform("nunique") >= min(len(fits), 2)]

trends = [tables.stacked_series(fits, ["exploitable_biomass"]), tables.year_classes(fits)]
trends = pd.concat(trends, ignore_index=True)
models = trends.groupby(["quantity", "year"])["fit"].transform("size")
trends = trends[models == models.groupby(trends["quantity"]).transform("max")]
means = trends.groupby(["quantity", "fit"])["estimate"].transform("mean")
trends = trends.assign(
    quantity=trends["quantity"] + "_trend",
    estimate=trends["estimate"] / means,
    lower=np.nan,
    upper=np.nan,
)
page.figure(
    "series",
    model_panels(
        pd.concat([series, trends]),
        {
            "exploitable_biomass_trend": "Exploitable biomass / its mean",
            "recruitment_trend": "Recruitment / its mean",
        },
    ),
    "Each model's estimates, with 95% limits; wide bands are cut off. Trends are over the years that "
    "the models share, with recruits shown in the year of their birth.",
)

# %%
indices = {
    tables.labelled(name, fit): fit.model.index_fit(fit.values) for name, fit in fits.items()
}
misfit = pd.DataFrame(
    {
        label: (np.log(rows["observed"] / rows["predicted"]) ** 2).groupby(rows["series"]).mean()
        ** 0.5
        for label, rows in indices.items()
        if len(rows)
    }
)
if misfit.shape[1] > 1:
    page.text(
        "## Fit to the indices\n\nA model with fewer other data to satisfy is freer to follow the "
        "indices, so a closer fit in @tbl-indices does not make it the better model."
    )
    page.table(
        "indices",
        misfit.rename_axis("Series"),
        "Root mean square of the log residuals of each index.",
        formats=dict.fromkeys(misfit.columns, ".3f"),
    )
