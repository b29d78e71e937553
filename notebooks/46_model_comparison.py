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
import pandas as pd

from stockbook.charts.age_models import model_panels
from stockbook.charts.recruitment import stock_recruitment_chart
from stockbook.models.recruitment import stock_recruitment
from stockbook.report import escape, open_page, percent, significant
from stockbook.report.pages.uncertainty import model_fits
from stockbook.report.tabular import comparison_tables as tables
from stockbook.report.tabular.model_tables import stacked_series

page = open_page(stock, effort)
settings, targets = page.stock.settings, page.stock.settings.targets

# %%
main = page.fit()
others = model_fits(page, [name for name in settings.other_models if name != settings.model])
page.record(other_models={name: fit.summary() for name, fit in others.items()})
fits = {settings.model: main, **others}

# %% [markdown]
# The main model is {{ settings.model }}. @tbl-models lists the fits.

# %%
page.table("models", tables.model_table(fits), "The models, and what each warns of.")
for name, fit in others.items():
    if fit.undetermined:
        page.warning(escape(fit.undetermined), title=f"The {name} model is left out below")
        del fits[name]

# %% [markdown]
# ## Results side by side
#
# @tbl-results is for the last year that every model reaches.

# %%
compared = tables.Comparison(fits)
page.table(
    "results",
    compared.table(),
    f"Results for {compared.year}, with approximate 95% limits. A dash marks a result that the "
    "model does not have.",
)

# %%
spawning = compared.spread("spawning_depletion", percent)
exploitable = compared.spread("exploitable_depletion", percent)
rate = compared.spread("harvest_rate", percent)
msy = compared.spread("msy_tonnes", lambda value: f"{significant(value)} t")
above, below, unknown = compared.sides(targets)

# %% [markdown] tags=["when: not (spawning or exploitable or rate or msy)"]
# No two models share a result for that year.

# %% [markdown] tags=["when: spawning"]
# - Estimates of spawning biomass relative to unfished run from {{ spawning | markdown }}

# %% [markdown] tags=["when: exploitable"]
# - Estimates of exploitable biomass relative to unfished run from {{ exploitable | markdown }}

# %% [markdown] tags=["when: rate"]
# - Estimates of the harvest rate run from {{ rate | markdown }}

# %% [markdown] tags=["when: msy"]
# - Estimates of MSY run from {{ msy | markdown }}

# %% [markdown] tags=["when: above or below"]
# The stock's target is {{ targets.biomass | percent }} of unfished {{ targets.basis }} biomass.

# %% [markdown] tags=["when: above", "continues"]
# It is at or above that according to {{ above }}.

# %% [markdown] tags=["when: below", "continues"]
# It is below that according to {{ below }}.

# %% [markdown] tags=["when: unknown and (above or below)", "continues"]
# No status comes from {{ unknown }}.

# %% [markdown] tags=["when: above and below", "continues"]
# **The models disagree.**

# %% [markdown]
# ## Trends
#
# Each model has its own idea of which fish are exploitable, and of the age at which they recruit.
# Levels can therefore differ where trends agree, and the last panels of @fig-series show trends
# alone.

# %%
series = stacked_series(fits, tables.SERIES)
shared = series[series.groupby("quantity").fit.transform("nunique") >= min(len(fits), 2)]
titles = {
    "exploitable_biomass_trend": "Exploitable biomass / its mean",
    "recruitment_trend": "Recruitment / its mean",
}
page.figure(
    "series",
    model_panels(pd.concat([shared, tables.trends(fits)]), titles),
    "Each model's estimates, with 95% limits; wide bands are cut off. Trends are over the years "
    "that the models share, with recruits shown in the year of their birth.",
)

# %%
misfit = tables.index_misfit(fits)
renewals = {name: stock_recruitment(fit) for name, fit in fits.items() if fit is not main}
renewals = {name: renewal for name, renewal in renewals.items() if renewal}

# %% [markdown] tags=["when: len(misfit.columns) > 1"]
# ## Fit to the indices
#
# A model with fewer other data to satisfy is freer to follow the indices, so a closer fit in
# @tbl-indices does not make it the better model.

# %%
caption = "Root mean square of the log residuals of each index."
page.table("indices", misfit, caption, formats=dict.fromkeys(misfit, ".3f"))

# %% [markdown] tags=["when: renewals"]
# ## Spawners and recruits
#
# Each of the other models that follows recruits has its own account of where they came from. A line
# is a model's stock–recruitment curve.

# %%
for name, renewal in renewals.items():
    caption = f"Recruitment against the spawning that produced it, in the {escape(name)} model."
    page.figure(f"stock-recruitment-{name}", stock_recruitment_chart(renewal), caption)
