# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - table:readings or table:age_comparisons or table:age_keys or table:fish
#     - model or table:readings or table:fish
# ---

# %% [markdown]
# # Ageing
#
# Ages come from counting zones in otoliths. This chapter shows what the stock's records say of how
# far those counts can be trusted, and how age goes with length. The methods are in @sec-ageing-methods.

# %% tags=["parameters"]
stock = "flathead-moreton"
effort = "quick"

# %%
import calendar

import pandas as pd

from stockbook.biology.aged_fish import aged_fish, fish_table, readable
from stockbook.biology.ageing import age_bias_plots, compare_ages, method_summary, paired_readings
from stockbook.biology.samples import each_group
from stockbook.charts.ageing import age_bias_chart, increment_chart, key_chart
from stockbook.report import escape, listed, number, open_page, p_value

page = open_page(stock, effort)
tables = page.stock.tables
fish = fish_table(page.stock) if "fish" in tables else None
aged_from = [name for name in ("fish", "readings") if name in tables]


def tell(notes):
    if notes:
        page.note(escape(" ".join(notes)))


def source(table):
    given = page.stock.settings.tables[table].source
    return f"Source: {escape(given)}." if given else ""


HEADERS = {
    "comparison": "Comparison",
    "method": "Method",
    "fish": "Fish",
    "agreement": "Agree (%)",
    "ape": "APE (%)",
    "cv": "CV (%)",
    "changs_d": "$D$ (%)",
    "difference": "Mean difference",
    "unread": "Unread (%)",
    "readability": "Mean readability",
    "otolith_correlation": "$r$",
    "keys": "Keys",
    "chi_square": r"$\chi^2$",
    "degrees_of_freedom": "df",
    "p_value": "$p$",
    "length_classes": "Length classes",
    "term": "Term",
    "f_ratio": "$F$",
    "residual_freedom": "Error df",
}
FORMATS = dict.fromkeys(["agreement", "ape", "cv", "changs_d", "unread", "chi_square"], ".1f")
FORMATS |= dict.fromkeys(["difference", "readability", "otolith_correlation", "f_ratio"], ".2f")
style = {"headers": HEADERS, "formats": FORMATS | {"p_value": p_value}}

# %%
comparisons = {}
if "age_comparisons" in tables:
    comparisons["age_comparisons"] = tables["age_comparisons"]
if "readings" in tables and len(pairs := paired_readings(readable(page.stock))):
    comparisons["readings"] = pairs
if comparisons:
    page.text("""
    ## Precision and bias

    Average percent error (APE), the coefficient of variation (CV) and Chang's $D$ measure how far
    readings of one otolith differ (@eq-ageing-precision). Bowker's test asks whether they differ
    more often in one direction than the other. In "X against Y", Y is the reference, and a positive
    difference means that X gives older ages.
    """)

for table, pairs in comparisons.items():
    found, too_few = compare_ages(pairs)
    tell(too_few)
    marks = (page.stock.plus_group(table, age) for age in ("age", "first_age", "second_age"))
    if plus := min(filter(None, marks), default=None):
        page.warning(
            f"Ages are pooled at {plus}+, which hides differences among old fish. Precision is "
            "overstated, and a bias there cannot be seen."
        )
    if found.empty:
        continue
    which = "the repeat readings" if table == "readings" else "the tabulated pairs of ages"
    biased = found[found["p_value"] < 0.05]
    of_all = f", out of {len(found)} comparisons" if len(found) > 1 else ""
    differences = [
        f"{escape(r.comparison)} ({number(r.difference, 2)} years)" for r in biased.itertuples()
    ]
    verdict = (
        f"a bias at the 5% level in {listed(differences)}{of_all}"
        if differences
        else "no significant bias"
    )
    page.text(f"Among {which}, Bowker's test finds {verdict}; see @tbl-{table.replace('_', '-')}.")
    caption = f"Precision of {which}, and Bowker's test. {source(table)}"
    page.table(
        table,
        found,
        caption,
        headers=HEADERS | {"fish": "Pairs"},
        formats=style["formats"],
        rests_on=[table],
    )
    bias = age_bias_plots(pairs)
    shown = found.nsmallest(9, "p_value")["comparison"]
    caption = f"Age-bias plots of {which}: the mean difference in age, with 95% intervals."
    if len(shown) < len(found):
        caption += f" These are the {len(shown)} comparisons with the most evidence of bias."
    chart = age_bias_chart(bias[bias["comparison"].isin(shown)])
    page.figure(f"{table}-bias", chart, caption, rests_on=[table])

# %%
if "readings" in tables:
    by_method = readable(page.stock).fillna({"method": "all"}).groupby("method")
    methods, too_few = each_group(by_method, lambda rows: method_summary(rows, fish))
    tell(too_few)
    if methods:
        summary = pd.DataFrame([{"method": name, **row} for name, row in methods.items()])
        page.table(
            "methods",
            summary.dropna(axis="columns", how="all"),
            "Precision over all the readings of each method. Readability runs from 1 (unreadable) "
            "to 5, and $r$ is the correlation of age with otolith weight.",
            **style,
            rests_on=aged_from,
        )

# %%
from stockbook.biology.increments import increment_model, marginal_increments, monthly_increments

if fish is not None and fish["otolith_radius"].notna().any():
    zones = aged_fish(page.stock).readings.groupby("fish")["age"].median()
    increments = marginal_increments(fish, zones)
    page.text(f"""
    ## Marginal increments

    If one zone forms each year, the growth beyond the last zone rises through the year and falls
    once. Of {number(fish["otolith_radius"].count())} measured otoliths, {number(len(increments))}
    have the date, age and zone radii that this needs.
    """)
    models, too_few = each_group([("all fish", increments)], increment_model)
    tell(too_few)
    if len(increments):
        caption = "Mean marginal increment by month, with 95% intervals."
        page.figure(
            "increments",
            increment_chart(monthly_increments(increments)),
            caption,
            rests_on=aged_from,
        )
    for model in models.values():
        months = model.months.assign(name=[calendar.month_name[m] for m in model.months["month"]])
        lowest = months.loc[months["mean"].idxmin()]
        alike = months[months["p_value"] >= 0.05]["name"]
        page.text(
            f"Allowing for the other terms of @tbl-increments, the increment is least in {lowest['name']} "
            f"({lowest['mean']:.2f}, standard error {lowest['se']:.2f}). By Tukey's test "
            + (
                f"it cannot be told from that of {listed(alike)}."
                if len(alike)
                else "it is greater in every other month sampled."
            )
        )
        caption = "Tests of month, and of the terms that forward selection added to it."
        page.table("increments", model.tests, caption, **style, rests_on=aged_from)

# %%
from stockbook.cohorts.sampled_ages import CatchAges, age_tables, key_name

MOST_KEYS = 9
if with_ages := age_tables(page.stock):
    page.text("""
    ## Age–length keys

    A key gives the ages of the fish in each length class. Keys that do not differ can be pooled.
    Years often do differ, as strong and weak cohorts pass through.
    """)
elif not comparisons:
    page.text("The records hold no ages from the fishery, and no otolith was read twice.")

for table in reversed(with_ages):
    ages, rests_on = CatchAges(page.stock, table), aged_from if table == "fish" else [table]
    keys = {key_name(name): key for name, key in ages.keys().items()}
    if not keys:
        page.note("No aged fish from the fishery has a length, so there is no key.")
        continue
    tell(ages.notes)
    which = "made from the fish records" if table == "fish" else "as tabulated"
    caption = f"Age–length keys {which}, from {number(ages.rows['share'].sum())} fish in {ages.width:g} cm classes."
    if len(keys) > MOST_KEYS:
        caption += f" These are the last {MOST_KEYS} of {len(keys)}."
    chart = key_chart(dict(list(keys.items())[-MOST_KEYS:]))
    page.figure(f"{table}-keys", chart, f"{caption} {source(table)}", rests_on=rests_on)
    tests, too_few = ages.key_comparisons()
    tell(too_few)
    if len(tests):
        caption = f"Tests that the keys {which} have the same ages at each length."
        page.table(f"{table}-tests", tests, caption, **style, rests_on=rests_on)
