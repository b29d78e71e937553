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
from stockbook.biology.aged_fish import monitoring_settings
from stockbook.biology.eggs import density_tests, egg_density, egg_production, tow_totals
from stockbook.biology.samples import each_group
from stockbook.charts.biology import egg_density_chart
from stockbook.inference.effort import effort_level
from stockbook.report import escape, listed, number, open_page, p_value, percent, significant

page = open_page(stock, effort)
settings, tables, monitoring = (
    page.stock.settings,
    page.stock.tables,
    monitoring_settings(page.stock),
)
resamples = max(effort_level(effort).projections, 100)


def tell(notes):
    if notes:
        page.note(escape(" ".join(notes)))


F_TEST = {"term": "Term", "degrees_of_freedom": "df", "f_ratio": "$F$", "p_value": "$p$"}
F_TEST |= {"residual_freedom": "Error df", "kruskal_wallis": "Kruskal–Wallis $p$"}
F_FORMATS = {"f_ratio": ".2f", "p_value": p_value, "kruskal_wallis": p_value}

# %%
tows, totals = tables["egg_tows"], tow_totals(tables["egg_tows"])
found_in = listed(
    f"{life} in {percent((rows['density'] > 0).mean())} of {number(len(rows))} tows"
    for life, rows in totals.groupby("life")
)
page.text(f"The surveys found {found_in} (@fig-eggs).")
caption = "Mean density under a square metre of sea, ± one standard error."
page.figure("eggs", egg_density_chart(egg_density(tows)), caption, rests_on=["egg_tows"])
tests, too_few = each_group(totals.groupby("life"), density_tests)
tell(too_few)
for life, test in tests.items():
    if len(test):
        caption = f"Tests of differences in the density of {life}, as ln(density + 1) and by rank."
        page.table(
            f"{life}-tests",
            test,
            caption,
            headers=F_TEST,
            formats=F_FORMATS,
            rests_on=["egg_tows"],
        )

# %%
if monitoring.eggs:
    production, notes = page.cached(egg_production, tows, monitoring.eggs, resamples, settings.seed)
    for note in notes:
        page.warning(escape(note))
    for row in production.dropna(subset="lower").itertuples():
        page.text(
            f"Egg production in {escape(row.period)} implies a spawning biomass of "
            f"{significant(row.tonnes)} t, of both sexes, within the areas surveyed (95% interval "
            f"{significant(row.lower)} to {significant(row.upper)} t)."
        )
    if len(production):
        shown = production.assign(production=production["production"] / 1e9).drop(
            columns=["lower", "upper"]
        )
        headers = [
            "Period",
            "Tows",
            "Egg mortality (per day)",
            "Billion eggs a day",
            "CV",
            "Spawning biomass (t)",
            "CV",
        ]
        page.table(
            "egg-production",
            shown,
            "Daily egg production, and spawning biomass where the adults' parameters are given.",
            headers=dict(zip(shown, headers, strict=True)),
            formats={
                "mortality": ".2f",
                "production_cv": percent,
                "tonnes_cv": percent,
                "tonnes": significant,
            },
            rests_on=["egg_tows"],
        )
