# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - table:fish
# ---

# %% [markdown]
# # Biology: growth and size
#
# Mean fork length $t$ years after birth follows the von Bertalanffy curve,
#
# $$ L(t) = L_\infty \left(1 - e^{-K (t - t_0)}\right), $$ {#eq-growth}
#
# which is fitted here to the stock's aged fish, apart from any assessment model. The methods are in
# @sec-monitoring-methods.

# %% tags=["parameters"]
stock = "flathead-moreton"
effort = "quick"

# %%
import numpy as np
import pandas as pd

from stockbook.biology.aged_fish import fish_table, growth_sample, of_sex
from stockbook.biology.growth import Growth, compare_growth, fit_growth
from stockbook.biology.growth_bootstrap import bootstrap_growth
from stockbook.biology.samples import each_group
from stockbook.charts.biology import FORK_LENGTH, curve_chart
from stockbook.inference.effort import effort_level
from stockbook.report import escape, number, open_page, p_value, percent, significant

page = open_page(stock, effort)
settings, fish = page.stock.settings, fish_table(page.stock)
aged_from = [name for name in ("fish", "readings") if name in page.stock.tables]
resamples = max(effort_level(effort).projections, 100)
SYMBOLS = dict(
    zip(Growth._fields, (r"$L_\infty$ (cm)", "$K$ (per year)", "$t_0$ (years)"), strict=True)
)


def tell(notes):
    if notes:
        page.note(escape(" ".join(notes)))


# %%
readings, notes = growth_sample(page.stock)
sexes = [sex for sex in ("female", "male") if (readings["sex"] == sex).any()]
if readings.empty:
    page.text("No fish has both an age and a length, so no curve can be fitted.")
fits = {}
if len(readings):
    groups = {sex: of_sex(page.stock, readings, sex) for sex in (*sexes, "both")}
    fits, too_few = each_group(
        groups.items(), lambda rows: fit_growth(rows["decimal_age"], rows["length"], rows["share"])
    )
    page.text(
        f"The fit is to {number(len(readings))} readings of {number(readings['fish'].nunique())} fish, "
        f"weighted so that each fish counts once. {escape(' '.join(notes))}"
    )
    tell(too_few)

# %%
rows = []
for sex, fit in fits.items():
    if not fit.converged:
        page.warning(f"There is no growth curve ({sex}). The fit has not converged: {fit.fault}.")
        continue
    draws = page.cached(bootstrap_growth, groups[sex], resamples, settings.seed)
    if failed := (~draws["converged"]).sum():
        page.warning(
            f"{failed} of {resamples} resamples ({sex}) did not converge and are left out, so the "
            r"upper limit of $L_\infty$ is too low."
        )
    limits = draws[draws["converged"]][list(SYMBOLS)].quantile([0.025, 0.975])
    for (name, symbol), value, se in zip(
        SYMBOLS.items(), fit.curve, fit.standard_errors, strict=True
    ):
        rows.append((sex, round(fit.fish), symbol, value, se, *limits[name]))
if rows:
    columns = ["Sex", "Fish", "Parameter", "Estimate", "SE", "2.5%", "97.5%"]
    page.table(
        "growth",
        pd.DataFrame(rows, columns=columns),
        f"Fitted growth. Limits are from {resamples} resamples of readings and fish.",
        formats=dict.fromkeys(columns[3:], significant),
        markdown=["Parameter"],
        rests_on=aged_from,
    )
    drawn = [sex for sex in sexes if sex in fits and fits[sex].converged]
    drawn = drawn or [sex for sex in fits if fits[sex].converged]
    age = np.linspace(readings["decimal_age"].min(), readings["decimal_age"].max())
    curves = pd.concat(
        pd.DataFrame({"x": age, "y": fits[s].curve.length(age), "series": s}) for s in drawn
    )
    points = readings.groupby("fish").agg(
        x=("decimal_age", "mean"), y=("length", "first"), series=("sex", "first")
    )
    points = points.assign(series="both") if drawn == ["both"] else points
    chart = curve_chart(curves, "Age (years)", FORK_LENGTH, points)
    caption = "Length at age, with each fish at the mean of its readings."
    page.figure("growth", chart, caption, rests_on=aged_from)

# %%
if fits:
    contrasts = {
        "sex": readings[readings["sex"] != "unknown"],
        "area": readings.dropna(subset="area"),
    }
    tests, too_few = each_group(
        ((by, (by, rows)) for by, rows in contrasts.items() if rows[by].nunique() > 1),
        lambda g: compare_growth(g[1]["decimal_age"], g[1]["length"], g[1][g[0]], g[1]["share"]),
    )
    tell(too_few)
    for by, test in tests.items():
        whole = test.set_index("shared").loc["all"]
        verdict = "differs" if whole["p_value"] < 0.05 else "does not differ significantly"
        if not whole["converged"]:
            page.note(f"Growth cannot be compared by {by}, for not every group has a curve.")
            continue
        page.text(f"Growth {verdict} by {by} (@tbl-growth-by-{by}).")
        page.table(
            f"growth-by-{by}",
            test.replace({"shared": SYMBOLS | {"all": "All three"}}),
            f"Likelihood-ratio tests that growth parameters are the same for each {by}. Fish of unknown {by} are left out.",
            headers=dict(zip(test, ["Shared", r"$\chi^2$", "df", "$p$", "Converged"], strict=True)),
            formats={"chi_square": ".2f", "p_value": p_value},
            markdown=["shared"],
            rests_on=aged_from,
        )

# %%
from stockbook.biology.catch_variation import catch_variation
from stockbook.charts.biology import catch_means_chart

F_TEST = {"term": "Term", "degrees_of_freedom": "df", "f_ratio": "$F$", "p_value": "$p$"}
F_TEST |= {"residual_freedom": "Error df"}
F_FORMATS = {"f_ratio": ".2f", "p_value": p_value}

landed = fish[(fish["source"] == "fishery") & fish[["catch", "length"]].notna().all(axis=1)]
if len(landed):
    page.text("## Variation among catches")
    found, too_few = each_group([("the fishery", landed)], catch_variation)
    tell(too_few)
    for variation in found.values():
        page.text(f"""
        Which catch a fish came from explains {percent(variation.explained)} of the variation in
        length, beyond year, gear and area (@tbl-catches). For estimating mean length, these
        {number(len(landed))} fish from {len(variation.catches)} catches are worth about
        {number(variation.effective_size)} drawn one at a time.
        """)
        caption = "Analysis of variance of length. Other terms than catch are tested among catches."
        page.table(
            "catches",
            variation.tests,
            caption,
            headers=F_TEST,
            formats=F_FORMATS,
            rests_on=["fish"],
        )
        catches = variation.catches.assign(series=variation.catches.get("gear", "catch"))
        chart = catch_means_chart(catches, landed["length"].mean())
        caption = "Mean length of each catch. The dashed line is the mean of all fish."
        page.figure("catches", chart, caption, rests_on=["fish"])
