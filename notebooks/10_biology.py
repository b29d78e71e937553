# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - setting:biology.weight or setting:biology.maturity or setting:biology.fecundity or setting:biology.oldest_age or setting:monitoring.growth or table:fish or table:conversions or table:age_comparisons or table:age_keys
# ---

# %% [markdown]
# # Biology and conversions
#
# Lengths are fork lengths in centimetres, unless they are said to be otherwise.

# %% tags=["parameters"]
stock = "flathead-moreton"
effort = "quick"

# %%
import numpy as np
import pandas as pd

from stockbook.biology import conversions
from stockbook.biology.aged_fish import fish_notes, fish_table, monitoring_settings
from stockbook.biology.samples import each_group
from stockbook.charts.biology import FORK_LENGTH, curve_chart, schedule_panels
from stockbook.report import escape, listed, number, open_page, p_value, significant

page = open_page(stock, effort)
settings, tables = page.stock.settings, page.stock.tables
biology, monitoring = settings.biology, monitoring_settings(page.stock)
fish = fish_table(page.stock) if "fish" in tables else None


def tell(notes):
    if notes:
        page.note(escape(" ".join(notes)))


def signed(value):
    return f"{'-' if value < 0 else '+'} {abs(value):.5g}"


def power(curve):
    mantissa, exponent = f"{curve.coefficient:.3e}".split("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}\, L^{{{curve.exponent:.5g}}}"


# %%
sampled = [
    tables[name]["length"] for name in ("lengths", "ages", "fish", "age_keys") if name in tables
]
sizes = [lengths.max() for lengths in sampled if lengths.notna().any()]
sizes += [curve.asymptotic_length for curve in monitoring.growth.values()]
sizes = sizes or [2 * (limit.minimum or limit.maximum or 25) for limit in settings.size_limits]
length = np.linspace(0, max(sizes, default=100), 61)
maturity, line = biology.maturity, biology.total_length
# The cohort models read weights at age, and use neither lengths nor legal sizes.
by_age = settings.model in ("paloheimo", "vpa", "catch-at-age")
statements = []

if biology.weight:
    statement = f"A fish of length $L$ weighs $W = {power(biology.weight)}$ kg"
    if biology.male_weight:
        statement += f" if female, and ${power(biology.male_weight)}$ kg if male"
    statements.append(statement + ".")
    if (line.intercept, line.slope) == (0, 1) and settings.size_limits:
        statements.append("Total length and fork length are taken to be the same.")
if (line.intercept, line.slope) != (0, 1):
    statements.append(f"Total length is ${line.slope:.5g}\\, L {signed(line.intercept)}$ cm.")
if maturity and maturity.length_50:
    statements.append(
        f"Maturity is logistic in length: 50% at {maturity.length_50:.1f} cm, and 95% at "
        f"{maturity.length_50 + maturity.length_diff:.1f} cm."
    )
if maturity and maturity.at_age:
    older = ", and multiplies that by length" if maturity.length_50 else ""
    half = next((age for age, share in enumerate(maturity.at_age) if share >= 0.5), None)
    reached = "" if half is None or older else f", and at least half are mature from age {half}"
    statements.append(f"The proportion mature is given by age{older}{reached}.")
if biology.fecundity:
    statements.append(f"A mature female's egg output is ${power(biology.fecundity)}$.")
elif maturity and biology.weight and not by_age:
    statements.append("A mature female's egg output is in proportion to her weight.")
if by_age and "weight_at_age" in tables:
    statements.append("The model takes its weights from the table of weight at age.")
if by_age and "maturity_at_age" in tables:
    statements.append("The model takes maturity from the table of maturity at age.")
if settings.model and biology.oldest_age:
    sexes = "keeps the sexes apart" if biology.sexes == 2 else "pools the sexes"
    statements.append(f"The model {sexes}, and its oldest age is {biology.oldest_age}.")
if statements:
    heading = (
        "As the model uses them" if settings.model and not by_age else "As given for this stock"
    )
    page.text(f"## {heading}\n\n" + " ".join(statements))
else:
    page.text("The stock's settings give no curves of weight, maturity or fecundity.")

# %%
panels = {}
if biology.weight:
    sexes = ["female", "male"] if biology.male_weight else ["all"]
    panels[FORK_LENGTH, "Weight (kg)"] = pd.concat(
        pd.DataFrame(
            {"x": length, "y": conversions.weight_at_length(biology, length, sex), "series": sex}
        )
        for sex in sexes
    )
if maturity and maturity.at_age:
    age = np.arange(max(len(maturity.at_age), biology.oldest_age or 0) + 1)
    age = age[: (biology.oldest_age or len(age)) + 1]
    mature = conversions.maturity_at_age(biology, age)
    panels["Age (years)", "Proportion mature"] = pd.DataFrame({"x": age, "y": mature})
if maturity and maturity.length_50:
    mature = conversions.maturity_at_length(biology, length)
    panels[FORK_LENGTH, "Proportion mature"] = pd.DataFrame({"x": length, "y": mature})
if biology.fecundity:
    eggs = conversions.fecundity_at_length(biology, length)
    panels[FORK_LENGTH, "Egg output of a mature female"] = pd.DataFrame({"x": length, "y": eggs})
if (line.intercept, line.slope) != (0, 1):
    total = conversions.total_length(biology, length[5:])
    panels[FORK_LENGTH, "Total length (cm)"] = pd.DataFrame({"x": length[5:], "y": total})
if panels:
    shown = listed(dict.fromkeys(y.split(" (")[0].lower() for _, y in panels))
    page.figure("schedules", schedule_panels(panels), f"The curves for {shown}.", rests_on=[])

# %%
if settings.size_limits:
    limits = pd.DataFrame(
        {
            "From": str(limit.start),
            "First model year": limit.first_year,
            "Fleets": listed(limit.fleets or ["all"]),
            "Minimum total": limit.minimum,
            "Maximum total": limit.maximum,
        }
        for limit in sorted(settings.size_limits, key=lambda limit: limit.first_year)
    ).astype({"Minimum total": float, "Maximum total": float})
    for end in ("Minimum", "Maximum"):
        limits[f"{end} fork"] = conversions.fork_length(biology, limits[f"{end} total"])
    limits = limits.dropna(axis="columns", how="all")
    if not settings.model:
        limits = limits.drop(columns="First model year")
    page.text("Legal sizes are set in total length, and @tbl-legal-sizes converts them.")
    decimals = {name: ".1f" for name in limits if name.startswith("M")}
    page.table("legal-sizes", limits, "Legal sizes (cm).", formats=decimals, rests_on=[])
elif settings.model and not by_age:
    page.text("The model has no legal size for this stock.")

# %%
from stockbook.biology.allometry import GRAMS, fit_conversions


def show_conversions(label, rows, caption, table):
    names = {"length": "fork length", "weight": "ln weight (g)"}
    logged = np.where(rows["response"] == "weight", "ln ", "")
    rows = rows.assign(
        response=rows["response"].replace(names).str.replace("_", " "),
        predictor=logged + rows["predictor"].replace(names).str.replace("_", " "),
    )[["response", "predictor", "intercept", "intercept_se", "slope", "slope_se", "fish"]]
    headers = {name: "SE" if name.endswith("_se") else name.capitalize() for name in rows}
    formats = dict.fromkeys(rows.columns[2:6], ".3f")
    page.table(label, rows, caption, headers=headers, formats=formats, rests_on=[table])


if "conversions" in tables:
    given = tables["conversions"]
    page.text("""
    ## Conversions from elsewhere

    Each row of @tbl-conversions is a straight line: response = intercept + slope × predictor.
    """)
    source = escape(settings.tables["conversions"].source or "not stated")
    caption = f"Conversions, with lengths in centimetres. Source: {source}."
    show_conversions("conversions", given, caption, "conversions")
    same = ["length", "total_length"] if (line.intercept, line.slope) == (0, 1) else ["length"]
    by_weight = given[(given["response"] == "weight") & given["predictor"].isin(same)]
    if biology.weight and len(by_weight):
        row, typical = by_weight.sort_values("predictor").iloc[0], round(length[-1] * 0.6)
        grams = np.exp(row["intercept"]) * typical ** row["slope"]
        ours = conversions.weight_at_length(biology, typical) * GRAMS
        page.text(
            f"By this table a fish of {typical} cm weighs {significant(grams)} g, and by the curve "
            f"of @fig-schedules, {significant(float(ours))} g."
        )

# %%
fitted, notes = (pd.DataFrame(), []) if fish is None else fit_conversions(fish)
if len(fitted) or notes:
    page.text(
        f"## Lengths and weights\n\nThe records hold {number(fish['length'].count())} measured fish. What is fitted to them does not change the curves that a model uses."
    )
    tell(fish_notes(page.stock) + notes)
if len(fitted):
    caption = "Conversions fitted to the fish records, with lengths in centimetres."
    show_conversions("fitted-conversions", fitted, caption, "fish")
    for row in fitted.query("predictor == 'length' and response == 'weight'").itertuples():
        weighed = fish.dropna(subset=["length", "weight"]).rename(
            columns={"length": "x", "weight": "y"}
        )
        x = np.linspace(weighed["x"].min(), weighed["x"].max())
        curve = pd.DataFrame({"x": x, "y": np.exp(row.intercept) * x**row.slope / GRAMS})
        points = weighed[["x", "y"]].assign(series="fish")
        chart = curve_chart(curve.assign(series="fish"), FORK_LENGTH, "Weight (kg)", points)
        page.figure("length-weight", chart, "Weight at length, and its fit.", rests_on=["fish"])

# %%
from stockbook.biology.age_length_key import length_class
from stockbook.biology.aged_fish import aged_fish, of_sex
from stockbook.biology.maturity import fit_maturity
from stockbook.charts.biology import ogive_chart

aged_from = [name for name in ("fish", "readings") if name in tables]
sexes = [] if fish is None else [sex for sex in ("female", "male") if (fish["sex"] == sex).any()]
if fish is not None and fish["mature"].notna().any():
    page.text(
        "## Maturity\n\nThe proportion mature is fitted as a logistic curve of length, and of age "
        "(@sec-monitoring-methods)."
    )
    mean_age = aged_fish(page.stock).readings.groupby("fish")["decimal_age"].mean()
    staged = fish.dropna(subset="mature").astype({"mature": float})
    staged["age"] = staged["fish"].map(mean_age).astype(float)
    groups = {sex: of_sex(page.stock, staged, sex) for sex in sexes or ["both"]}
    rows = []
    for size, unit in (("length", "cm"), ("age", "years")):
        if staged[size].isna().all():
            continue
        ogives, notes = each_group(
            groups.items(), lambda g, by=size: fit_maturity(g[by], g["mature"])
        )
        tell(notes and [f"Maturity by {size}.", *notes])
        for sex, ogive in ogives.items():
            at = (*ogive.size_at(0.5), *ogive.size_at(0.95))
            rows.append((sex, f"{size} ({unit})", ogive.fish, *at, ogive.converged))
            if not ogive.converged:
                page.caveat(f"The {sex} maturity curve by {size} has not converged.")
        if ogives and size == "length":
            width = max(round(staged["length"].max() / 25), 1)
            curves = pd.concat(
                ogive.curve(length).assign(series=sex) for sex, ogive in ogives.items()
            )
            observed = pd.concat(
                groups[sex]
                .groupby(length_class(groups[sex]["length"], width))
                .agg(size=("length", "mean"), proportion=("mature", "mean"), fish=("fish", "size"))
                .assign(series=sex)
                for sex in ogives
            )
            caption = (
                f"Maturity at length, with 95% bands. Points are {width} cm classes, sized by fish."
            )
            page.figure(
                "ogives", ogive_chart(curves, observed, FORK_LENGTH), caption, rests_on=["fish"]
            )
    if rows:
        columns = ["Sex", "By", "Fish", "50%", "SE of 50%", "95%", "SE of 95%", "Converged"]
        page.table(
            "maturity",
            pd.DataFrame(rows, columns=columns),
            "The lengths and ages at which 50% and 95% of fish are mature.",
            formats=dict.fromkeys(columns[3:7], ".2f"),
            rests_on=aged_from,
        )

# %%
if monitoring.growth:
    page.text(r"""
    ## Growth from other studies

    Mean length $t$ years after birth is $L_\infty (1 - e^{-K (t - t_0)})$. These curves serve the
    per-recruit analysis and the estimates of natural mortality; no assessment model reads them.
    """)
    headers = {
        "asymptotic_length": r"$L_\infty$ (cm)",
        "growth_rate": "$K$ (per year)",
        "age_at_zero": "$t_0$ (years)",
    }
    rows = [
        {"Sex": sex, **curve.model_dump(include=set(headers)), "Source": curve.source}
        for sex, curve in monitoring.growth.items()
    ]
    caption, formats = "Von Bertalanffy growth parameters.", dict.fromkeys(headers, "g")
    page.table(
        "given-growth", pd.DataFrame(rows), caption, headers=headers, formats=formats, rests_on=[]
    )

# %%
# A stock with no model and no records of single fish has no ageing chapter.
from stockbook.biology.ageing import age_bias_plots, compare_ages
from stockbook.charts.ageing import age_bias_chart, key_chart
from stockbook.cohorts.sampled_ages import CatchAges, key_name

if not (settings.model or aged_from) and {"age_comparisons", "age_keys"} & set(tables):
    page.text("## Ageing\n\nThe measures here are defined in @sec-ageing-methods.")
    if "age_comparisons" in tables:
        found, too_few = compare_ages(tables["age_comparisons"])
        tell(too_few)
        for row in found.itertuples():
            page.text(f"""
            Of {number(row.fish)} pairs of ages ({escape(row.comparison)}), {row.agreement:.0f}% agree.
            The APE is {row.ape:.1f}%, the CV {row.cv:.1f}% and Chang's $D$ {row.changs_d:.1f}%. The
            mean difference is {number(row.difference, 2)} years, and Bowker's test finds
            {"a bias" if row.p_value < 0.05 else "no significant bias"} ($p$ {"= " * (row.p_value >= 0.001)}{p_value(row.p_value)}).
            """)
        if len(found):
            source = escape(settings.tables["age_comparisons"].source or "not stated")
            caption = f"Mean difference in age, with 95% intervals. Source: {source}."
            chart = age_bias_chart(age_bias_plots(tables["age_comparisons"]))
            page.figure("age-bias", chart, caption, rests_on=["age_comparisons"])
    if "age_keys" in tables:
        keys = {
            key_name(name): key for name, key in CatchAges(page.stock, "age_keys").keys().items()
        }
        source = escape(settings.tables["age_keys"].source or "not stated")
        page.figure(
            "keys", key_chart(keys), f"Age at length. Source: {source}.", rests_on=["age_keys"]
        )
