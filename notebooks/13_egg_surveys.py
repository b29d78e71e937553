# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - table:egg_tows
# ---

# %% [markdown]
# # Biology: egg surveys
#
# Plankton tows show where and when the stock spawns. If enough is known of the adults, the eggs
# spawned each day also give the spawning biomass, by @eq-egg-biomass.

# %% tags=["parameters"]
stock = "tailor"
effort = "quick"

# %%
from stockbook.biology.eggs import (
    density_by_depth,
    density_tests,
    egg_density,
    egg_production,
    tow_totals,
)
from stockbook.biology.samples import each_group
from stockbook.charts.biology import egg_density_chart
from stockbook.inference.effort import effort_level
from stockbook.report import open_page, percent, significant
from stockbook.report.tabular.biology_tables import TESTS

page = open_page(stock, effort)
settings, tows, raw = page.stock.settings, page.stock.tables["egg_tows"], ["egg_tows"]

# %%
stages = tow_totals(tows).groupby("life")
present = stages.density.agg(lambda density: (density > 0).mean())

# %% [markdown]
# ## Density
#
# The surveys made {{ stages.size() | each("number") }} tows, and the share with a catch was
# {{ present | each("percent", named=True) }}. @fig-eggs shows the densities.

# %%
caption = "Mean density under a square metre of sea, ± one standard error."
page.figure("eggs", egg_density_chart(egg_density(tows)), caption, rests_on=raw)

# %%
tests, too_few = each_group(stages, density_tests)
page.notes(too_few)
for life, test in tests.items():
    if len(test):
        caption = f"Tests of differences in the density of {life}, as ln(density + 1) and by rank."
        page.table(f"{life}-tests", test, caption, **TESTS, rests_on=raw)

# %% [markdown] tags=["when: tows.water_depth.count()"]
# ## By depth

# %%
by_depth = density_by_depth(tows)
densest = by_depth.groupby(["life", "depth"])["density"].mean().groupby("life").idxmax()

# %% [markdown]
# With each period counted equally, {{ [f"{life} are densest over {depth} m of water" for life, depth in densest] }}
# (@fig-depths). Eggs mark where the fish spawned, while larvae have had longer to drift.

# %%
caption = "Mean density by the depth of the water, ± one standard error, in tows that have a depth."
page.figure("depths", egg_density_chart(by_depth), caption, rests_on=raw)

# %% [markdown] tags=["needs: setting:monitoring.eggs"]
# ## Egg production

# %%
eggs, resamples = settings.monitoring.eggs, max(effort_level(effort).projections, 100)
production, notes = page.cached(egg_production, tows, eggs, resamples, settings.seed)
page.warnings(notes)
biomass = production.dropna(subset="lower").set_index("period")

# %% [markdown] tags=["when: production"]
# @tbl-egg-production gives the eggs spawned each day.

# %% [markdown] tags=["when: biomass", "continues"]
# The spawning biomass that they imply, in tonnes of both sexes within the areas surveyed, is
# {{ biomass.tonnes | each("significant", named=True) }}. Its 95% interval has a lower limit of
# {{ biomass.lower | each("significant") }}, and an upper of {{ biomass.upper | each("significant") }}.

# %% tags=["when: production"]
shown = production.assign(production=production.production / 1e9).drop(columns=["lower", "upper"])
headers = ["Period", "Tows", "Egg mortality (per day)", "Billion eggs a day", "CV"]
headers = dict(zip(shown, [*headers, "Spawning biomass (t)", "CV"], strict=True))
formats = {
    "mortality": ".2f",
    "production_cv": percent,
    "tonnes": significant,
    "tonnes_cv": percent,
}
caption = "Daily egg production, and spawning biomass where the adults' parameters are given."
page.table("egg-production", shown, caption, headers=headers, formats=formats, rests_on=raw)
