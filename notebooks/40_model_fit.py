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
import stockbook as sb
from stockbook.advice.published import all_cautions
from stockbook.advice.status import unreliable
from stockbook.charts import fit as charts
from stockbook.charts.recruitment import stock_recruitment_chart
from stockbook.charts.samples import pooled_fit_chart, residual_chart, yearly_fit_chart
from stockbook.models.forecast import SizeLimited
from stockbook.models.recruitment import stock_recruitment
from stockbook.report import escape, listed, open_page, percent
from stockbook.report.tabular import fit_tables as tables

page = open_page(stock, effort)
settings, targets = page.stock.settings, page.stock.settings.targets

# %%
# page.fit() is stockbook.inference.fit(stockbook.models.build_model(page.stock)), cached.
fit = page.fit()
model, doubts, renewal = fit.model, unreliable(fit), stock_recruitment(fit)
fit

# %% [markdown] tags=["needs: main:saige"]
# The SAIGE model (@sec-saige-methods) follows the numbers $N$ of fish by year, age and length, from
# an unfished state. Each year every fleet $f$ takes its harvest at a rate $U_f$ from the fish that
# are vulnerable to it, and the spawning stock $S$ gives the next year's recruits $R$, with a
# deviation $d$:
#
# $$ N^\text{end} = N \prod_f \left(1 - U_f V_f\right), \qquad
# \frac{R_{t+1}}{R_0} = \frac{r\,S_t/S_0}{1 + (r - 1)\,S_t/S_0}\, e^{d_{t+1}}. $$ {#eq-year}

# %% [markdown]
# The model ({{ model.name }}) was fitted over {{ model.years[0] }}–{{ model.years[-1] }}, with
# {{ fit.parameters.estimated.sum() | plural("parameter") }} estimated. It
# {{ "converged" if fit.converged else "**has not converged**" }}.

# %% [markdown] tags=["when: fit.max_gradient >= 0", "continues"]
# The largest gradient, which at a true optimum is zero, is {{ fit.max_gradient | significant(1) }}.

# %%
page.warnings(all_cautions(fit, settings))

# %% tags=["when: fit.on_bounds"]
page.warning(
    f"On a bound: {escape(listed(fit.on_bounds))}. The data would take such an estimate further, "
    "and the standard errors here treat it as known."
)

# %%
# In JupyterLab, drag the sliders to refit (docs/exploring.md). A report shows nothing for this.
sb.explore(fit)

# %% [markdown] tags=["when: fit.trajectories"]
# ## Trajectories
#
# The figures trace the stock's history. Lines are the best fit, and any bands are 95% limits, cut
# off at three times the highest estimate.

# %% [markdown] tags=["needs: likelihood", "continues"]
# The limits are by the delta method, which takes the likelihood to be normal about its peak.

# %% [markdown] tags=["needs: not likelihood", "continues"]
# The limits are from the model's own resampling.

# %%
spawning, exploitable = fit.series("spawning_depletion"), fit.series("exploitable_depletion")
spawners = "spawning output" if len(fit.series("spawning_output")) else "spawning biomass"
# The target and the limit are drawn on the biomass that they are set for.
levels = {targets.basis: {"Target": targets.biomass, "Limit": targets.limit}}


def of_unfished(row):
    limits = f" (95% limits {percent(row.lower)} to {percent(row.upper)})" if row.se > 0 else ""
    return f"{percent(row.estimate)} of unfished{limits}"


# %% tags=["when: spawning"]
last, lowest = spawning.iloc[-1], spawning.loc[spawning.estimate.idxmin()]

# %% [markdown] tags=["when: spawning"]
# In {{ last.year }} {{ spawners }} was {{ last | of_unfished }}. Its lowest level was
# {{ lowest.estimate | percent }}, in {{ lowest.year }} (@fig-spawning). {{ doubts }}

# %% tags=["when: spawning"]
name = spawners.capitalize()
chart = charts.trajectory_chart(spawning, f"{name} ÷ unfished", levels.get("spawning"))
page.figure("spawning", chart, f"{name}, relative to the unfished stock.")

# %% tags=["when: exploitable"]
last, lowest = exploitable.iloc[-1], exploitable.loc[exploitable.estimate.idxmin()]

# %% [markdown] tags=["when: exploitable"]
# Exploitable biomass is the weight of the fish that the fishery can take. In {{ last.year }} it was
# {{ last | of_unfished }}. Its lowest level was {{ lowest.estimate | percent }}, in
# {{ lowest.year }} (@fig-exploitable). {{ doubts }}

# %% tags=["when: exploitable"]
limited = isinstance(model, SizeLimited) and settings.size_limits
page.figure(
    "exploitable",
    charts.trajectory_chart(
        exploitable, "Exploitable biomass ÷ unfished", levels.get("exploitable")
    ),
    "Exploitable biomass, relative to the unfished stock."
    + (" All years are measured under the last year's size limits." if limited else ""),
)

# %%
many = fit.series("recruitment").estimate.max() > 1e6
recruits = ("Recruits (millions)", 1e6) if many else ("Recruits (thousands)", 1e3)
others = {
    "exploitable_biomass": ("Exploitable biomass (t)", 1, "Exploitable biomass."),
    "harvest_rate": ("Harvest rate", 1, "Harvest as a share of the exploitable biomass."),
    "recruitment": (*recruits, "Recruitment."),
    "recruitment_deviation": ("Log deviation", 1, "Deviations from expected recruitment."),
}
for name, (title, unit, caption) in others.items():
    if len(series := tables.scaled(fit.series(name), unit)):
        page.figure(name, charts.trajectory_chart(series, title, height=130), caption)

# %% [markdown] tags=["when: renewal"]
# ## Spawners and recruits
#
# @fig-stock-recruitment sets each year class against the spawning that produced it,
# {{ (renewal.lag | plural("year")) + " before" if renewal.lag else "in the same year" }}.

# %% [markdown] tags=["when: renewal.curve", "continues"]
# The line is the model's stock–recruitment curve. A year class whose strength is not estimated lies on
# it by assumption, and is no evidence for it.

# %% [markdown] tags=["when: not renewal.curve", "continues"]
# The model assumes no link between them. Their rank correlation over {{ len(renewal.points) }} years
# is {{ renewal.correlation | number(2) }}, but both are estimates from one fit, so it is weak evidence.

# %%
caption = "Recruitment against spawning, at the best fit."
page.figure("stock-recruitment", stock_recruitment_chart(renewal), caption)

# %% [markdown]
# ## Parameters
#
# @tbl-parameters lists what was estimated and what was fixed. A fixed value is an assumption: the
# limits in this chapter take it as known, however doubtful it is.

# %%
parameters, caption = tables.parameter_table(fit)
page.table("parameters", parameters, caption, **tables.PARAMETER_LAYOUT)

# %% [markdown] tags=["when: fit.components"]
# The fit makes the total in @tbl-components as small as it can. Each part leaves out its own
# constant, so a part's size does not say how well those data are fitted.

# %% tags=["when: fit.components"]
caption = "The objective (negative log-likelihood, less constants) by component."
page.table("components", tables.component_table(fit), caption, formats={"Objective": ".2f"})

# %%
growth = tables.growth(fit)
indices = model.index_fit(fit.values)

# %% [markdown] tags=["when: growth"]
# The parameters of growth give the lengths at age in @fig-growth.

# %% tags=["when: growth"]
caption = "Fitted length at age before fishing: the mean, and the range of 95% of fish."
page.figure("growth", charts.growth_chart(growth), caption)

# %% tags=["needs: samples"]
vulnerability = model.vulnerability(fit.values)

# %% [markdown] tags=["when: vulnerability"]
# Vulnerability is the relative chance that the gear catches a fish of a given size or age. It links
# the samples, which show the catch, to the population.

# %% [markdown] tags=["needs: main:integrated", "when: vulnerability and vulnerability.kind.nunique() > 1", "continues"]
# A fish's vulnerability is the product of its fleet's curves by age and by length.

# %% tags=["when: vulnerability"]
for kind, curves in vulnerability.groupby("kind"):
    caption = f"Vulnerability to the gear, by {kind}."
    page.figure(f"vulnerability-{kind}", charts.vulnerability_chart(curves), caption)

# %% tags=["needs: samples"]
samples = model.sample_fit(fit.values)
lengths, ages = samples[samples.kind == "length"], samples[samples.kind == "age"]


def show_samples(kind, fits):
    page.figure(f"{kind}-pooled", pooled_fit_chart(fits), f"Fit to the {kind}s, over all years.")
    if (fits.effective_size > 0).any():
        caption = f"Pearson residuals of the {kind}s. A streak marks a misfit that persists."
        page.figure(f"{kind}-residuals", residual_chart(fits), caption)
    for n, ((fleet, sex), yearly) in enumerate(fits.groupby(["fleet", "sex"]), start=1):
        source = escape(fleet) + ("" if sex == "unknown" else f", {sex}s")
        caption = f"Fit to the {kind}s by year: {source}."
        page.figure(f"{kind}-{n}", yearly_fit_chart(yearly), caption)


# %% [markdown] tags=["when: indices"]
# ## Fit to the indices
#
# The indices tell the model how abundance has changed. In @fig-indices its line should pass within
# the limits of most points. Long runs of residuals on one side of zero in @fig-index-residuals would
# mean that it misses a trend.

# %%
caption = "Indices (points, with 95% limits at the fitted variance) and the model (line)."
page.figure("indices", charts.index_chart(indices), caption)

# %%
caption = "Residuals of the log indices."
page.figure("index-residuals", charts.index_residual_chart(indices), caption)

# %% [markdown] tags=["when: lengths"]
# ## Fit to the lengths
#
# Bars are observed and lines predicted. A misfit in one year may be chance, but one that remains
# over all years (@fig-length-pooled) points to the wrong growth or vulnerability.

# %%
sizes = tables.sample_sizes(lengths)

# %% [markdown] tags=["when: sizes", "continues"]
# In all, {{ sizes["size"].sum() | number }} fish were measured, in
# {{ len(sizes) | plural("sample") }}, and are worth {{ sizes.effective_size.sum() | number }}
# independent ones.

# %%
show_samples("length", lengths)

# %% [markdown] tags=["when: ages"]
# ## Fit to the ages
#
# Bars are observed and lines predicted. The share of old fish tells the model how fast fish die, so
# look at the older ages in @fig-age-pooled as well as at the peak.

# %%
sizes = tables.sample_sizes(ages)

# %% [markdown] tags=["when: sizes", "continues"]
# In all, {{ sizes["size"].sum() | number }} fish were aged, in {{ len(sizes) | plural("sample") }},
# and are worth {{ sizes.effective_size.sum() | number }} independent ones.

# %% [markdown] tags=["needs: main:saige", "continues"]
# Ages are those of the fish that were aged, predicted from their lengths.

# %%
show_samples("age", ages)
