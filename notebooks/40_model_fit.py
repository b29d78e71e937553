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
# ---

# %% [markdown]
# # Model fit

# %% tags=["parameters"]
stock = "bream"
effort = "quick"

# %%
import pandas as pd

from stockbook.advice.published import far_from_published
from stockbook.charts.fit import (
    growth_chart,
    index_chart,
    index_residual_chart,
    trajectory_chart,
    vulnerability_chart,
)
from stockbook.charts.samples import pooled_fit_chart, residual_chart, yearly_fit_chart
from stockbook.inference.protocol import Iterated, Sampled
from stockbook.report import escape, listed, number, open_page, percent, significant
from stockbook.report.pages.uncertainty import flagged

page = open_page(stock, effort)
settings = page.stock.settings

# %%
# page.fit() is stockbook.inference.fit(stockbook.models.build_model(page.stock)), cached.
fit = page.fit()
model, estimated = fit.model, fit.parameters[fit.parameters["estimated"]]

if model.name == "saige":
    page.text(
        r"""The SAIGE model (@sec-saige-methods) follows the numbers $N$ of fish by year, age and
        length, from an unfished state. Each year every fleet $f$ takes its harvest at a rate $U_f$
        from the fish that are vulnerable to it, and the spawning stock $S$ gives the next year's
        recruits $R$, with a deviation $d$:

        $$ N^\text{end} = N \prod_f \left(1 - U_f V_f\right), \qquad
        \frac{R_{t+1}}{R_0} = \frac{r\,S_t/S_0}{1 + (r - 1)\,S_t/S_0}\, e^{d_{t+1}}. $$ {#eq-year}"""
    )
page.text(
    f"The model ({escape(model.name)}) was fitted over {model.years[0]}–{model.years[-1]}, with "
    f"{len(estimated)} parameter{'' if len(estimated) == 1 else 's'} estimated. It "
    + ("converged" if fit.converged else "**has not converged**")
    + (
        f"; the largest gradient is {significant(fit.max_gradient, 1)}."
        if pd.notna(fit.max_gradient)
        else "."
    )
)
if cautions := list(filter(None, [*fit.cautions.values(), far_from_published(fit, settings)])):
    page.warning("\n\n".join(map(escape, cautions)))
if fit.on_bounds:
    page.warning(
        f"On a bound: {listed([escape(name) for name in fit.on_bounds])}. The data would take "
        "such an estimate further, and the standard errors here treat it as known."
    )

# %% [markdown]
# ## Trajectories

# %%
method = (
    "from the model's own resampling"
    if isinstance(model, Iterated)
    else "by the delta method, which takes the likelihood to be normal about its peak"
)
page.text(
    f"Lines are the best fit. Any bands are 95% limits {method}; a band is cut off at three times "
    "the highest estimate."
)
series = dict(list(fit.trajectories.groupby("quantity")))
targets = settings.targets
for basis in ("spawning", "exploitable"):
    if (depletion := series.get(f"{basis}_depletion")) is None:
        continue
    last, lowest = depletion.iloc[-1], depletion.loc[depletion["estimate"].idxmin()]
    limits = f" (95% limits {percent(last.lower)} to {percent(last.upper)})" if last.se > 0 else ""
    what = (
        "spawning output"
        if basis == "spawning" and "spawning_output" in series
        else f"{basis} biomass"
    )
    story = (
        f"In {last.year} {what} was {percent(last.estimate)} of unfished{limits}. "
        + (
            "That is its lowest level"
            if lowest.year == last.year
            else f"It was lowest in {lowest.year}, at {percent(lowest.estimate)}"
        )
        + f" (@fig-{basis})."
    )
    page.text(flagged(story, fit))
    levels = {"Target": targets.biomass, "Limit": targets.limit} if basis == targets.basis else {}
    page.figure(
        basis,
        trajectory_chart(depletion, f"{what.capitalize()} ÷ unfished", levels),
        f"{what.capitalize()}, relative to the unfished stock."
        + (
            " All years are measured under the last year's size limits."
            if basis == "exploitable" and model.name == "saige" and settings.size_limits
            else ""
        ),
    )

# %%
many = "recruitment" in series and series["recruitment"]["estimate"].max() > 1e6
recruits = ("Recruits (millions)", 1e-6) if many else ("Recruits (thousands)", 1e-3)
others = {
    "exploitable_biomass": ("Exploitable biomass (t)", 1, "Exploitable biomass."),
    "harvest_rate": ("Harvest rate", 1, "Harvest as a share of the exploitable biomass."),
    "recruitment": (*recruits, "Recruitment."),
    "recruitment_deviation": ("Log deviation", 1, "Deviations from expected recruitment."),
}
for name, (title, scale, caption) in others.items():
    if name in series:
        scaled = series[name].set_index("year")[["estimate", "lower", "upper"]] * scale
        page.figure(name, trajectory_chart(scaled.reset_index(), title, height=130), caption)

# %% [markdown]
# ## Parameters

# %%
deviations = [p.name for p in model.parameters if p.role == "deviation"]
idle = fit.parameters.index.str.startswith("age_multiplier") & (fit.parameters["estimate"] == 1)
shown = fit.parameters[
    ~fit.parameters.index.isin(deviations) & ~(idle & ~fit.parameters["estimated"])
]
priors = {p.name: p.prior for p in model.parameters if p.prior and not p.fixed}


def status(name, row):
    if not row.estimated:
        return "fixed"
    prior = priors.get(name)
    return ("on a bound" if row.on_bound else "estimated") + (
        f"; {prior.distribution} prior{f' on {prior.of}' if prior.of else ''} "
        f"({prior.mean:.3g}, {prior.sd:.3g})"
        if prior
        else ""
    )


parameters = pd.DataFrame(
    {
        "Parameter": shown["description"].where(shown["description"] != "", shown.index),
        "Value": shown["estimate"],
        "Standard error": shown["se"],
        "Status": [status(name, row) for name, row in shown.iterrows()],
    }
).reset_index(drop=True)
page.table(
    "parameters",
    parameters,
    "Parameters."
    + (
        f" The {len(deviations)} free recruitment parameters are plotted above."
        if deviations
        else ""
    )
    + (" Age multipliers that are not listed are 1." if idle.any() else ""),
    formats={"Value": lambda x: significant(x, 4), "Standard error": lambda x: significant(x, 2)},
)

# %%
if fit.components:
    components = pd.Series(fit.components | {"total": fit.objective}, name="Objective")
    page.table(
        "components",
        components.rename(lambda name: name.replace("_", " ").capitalize())
        .rename_axis("Component")
        .reset_index(),
        "The objective (negative log-likelihood, less constants) by component.",
        formats={"Objective": ".2f"},
    )

# %%
if model.name == "saige":
    caption = "Fitted length at age before fishing: the mean, and the range of 95% of fish."
    page.figure("growth", growth_chart(model.growth(fit.values)), caption)
if isinstance(model, Sampled):
    for kind, curves in model.vulnerability(fit.values).groupby("kind"):
        caption = f"Vulnerability to the gear, by {kind}."
        page.figure(f"vulnerability-{kind}", vulnerability_chart(curves), caption)

# %%
indices = model.index_fit(fit.values)
if len(indices):
    page.text(
        "## Fit to the indices\n\nLong runs of residuals on one side of zero in "
        "@fig-index-residuals would mean that the model misses a trend."
    )
    caption = "Indices (points, with 95% limits at the fitted variance) and the model (line)."
    page.figure("indices", index_chart(indices), caption)
    page.figure("index-residuals", index_residual_chart(indices), "Residuals of the log indices.")

# %%
samples = model.sample_fit(fit.values) if isinstance(model, Sampled) else pd.DataFrame({"kind": []})
for kind, fits in reversed(list(samples.groupby("kind"))):
    sizes = fits.groupby(["year", "fleet", "sex"])[["size", "effective_size"]].first()
    page.text(
        f"## Fit to the {kind}s\n\nBars are observed and lines predicted."
        + (
            f" The {len(sizes)} samples hold {number(sizes['size'].sum())} fish, and carry the "
            f"weight of {number(sizes['effective_size'].sum())} independent ones."
            if sizes.notna().all(axis=None) and model.name == "saige"
            else ""
        )
        + (
            " Ages are those of the fish that were aged, predicted from their lengths."
            if kind == "age" and model.name == "saige"
            else ""
        )
    )
    page.figure(f"{kind}-pooled", pooled_fit_chart(fits), f"Fit to the {kind}s, over all years.")
    if (fits["effective_size"] > 0).any():
        caption = f"Pearson residuals of the {kind}s. A streak marks a misfit that persists."
        page.figure(f"{kind}-residuals", residual_chart(fits), caption)
    for n, ((fleet, sex), yearly) in enumerate(fits.groupby(["fleet", "sex"]), start=1):
        source = escape(fleet) + ("" if sex == "unknown" else f", {sex}s")
        page.figure(
            f"{kind}-{n}", yearly_fit_chart(yearly), f"Fit to the {kind}s by year: {source}."
        )
