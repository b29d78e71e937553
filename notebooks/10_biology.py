# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - setting:biology.weight or setting:biology.maturity or setting:biology.fecundity or setting:biology.oldest_age or setting:monitoring.growth or table:fish or table:conversions or table:age_comparisons or table:age_keys or table:lengths or table:gonads
# ---

# %% [markdown]
# # Biology and conversions
#
# Lengths are fork lengths in centimetres, unless they are said to be otherwise.

# %% tags=["parameters"]
stock = "flathead-moreton"
effort = "quick"

# %%
from calendar import month_name

import numpy as np
import pandas as pd

from stockbook.biology import conversions
from stockbook.biology.aged_fish import monitoring_settings
from stockbook.biology.gonads import fit_fecundity, gonad_index
from stockbook.biology.length_shares import large_fish, measured_fish, sex_ratios
from stockbook.biology.samples import each_group
from stockbook.biology.schedules import age_range, by_age_alone, length_range
from stockbook.charts.biology import (
    FORK_LENGTH,
    curve_chart,
    fecundity_chart,
    gonad_index_chart,
    large_fish_chart,
    ogive_chart,
    schedule_panels,
    sex_ratio_chart,
)
from stockbook.report import listed, open_page, p_value, percent, significant
from stockbook.report.tabular import biology_tables as tabulate

page = open_page(stock, effort)
settings, tables = page.stock.settings, page.stock.tables

# %%
biology = settings.biology
weight, maturity, line = biology.weight, biology.maturity, biology.total_length
length, age = length_range(page.stock), age_range(biology)
converted = (line.intercept, line.slope) != (0, 1)
by_age = by_age_alone(settings)
by_length = settings.model and not by_age
curves = {}

# %%
measured, measured_in = measured_fish(page.stock)
ratios = sex_ratios(measured)
large = large_fish(measured, monitoring_settings(page.stock).large_length)
gonads = tables.get("gonads")

# %% [markdown]
# ## Weight, maturity and eggs

# %% [markdown] tags=["when: weight or maturity or biology.fecundity"]
# These curves are {{ "as the model uses them" if by_length else "as given for this stock" }}
# (@fig-schedules).

# %% [markdown] tags=["needs: not model:integrated", "when: not (weight or maturity or biology.fecundity)"]
# The stock's settings give no curves of weight, maturity or fecundity.

# %% [markdown] tags=["needs: model:integrated"]
# The integrated model's weight, maturity, fecundity and natural mortality at age are in
# @sec-integrated-biology.

# %% [markdown] tags=["when: weight", "continues"]
# A {{ "female" if biology.male_weight else "fish" }} of length $L$ weighs
# $W = {{ weight.coefficient | ".3e" }}\, L^{{ weight.exponent | ".5g" }}$ kg.

# %% [markdown] tags=["when: weight and biology.male_weight", "continues"]
# A male weighs
# ${{ biology.male_weight.coefficient | ".3e" }}\, L^{{ biology.male_weight.exponent | ".5g" }}$ kg.

# %% tags=["when: weight"]
curves[FORK_LENGTH, "Weight (kg)"] = pd.concat(
    pd.DataFrame(
        {"x": length, "y": conversions.weight_at_length(biology, length, sex), "series": sex}
    )
    for sex in (["female", "male"] if biology.male_weight else ["all"])
)

# %% [markdown] tags=["when: maturity and maturity.length_50", "continues"]
# Maturity is logistic in length: 50% at {{ maturity.length_50 | number(1) }} cm, and 95% at
# {{ maturity.length_50 + maturity.length_diff | number(1) }} cm.

# %% tags=["when: maturity and maturity.at_age"]
mature = conversions.maturity_at_age(biology, age)
curves["Age (years)", "Proportion mature"] = pd.DataFrame({"x": age, "y": mature})
half_mature = np.flatnonzero(np.array(maturity.at_age) >= 0.5)

# %% [markdown] tags=["when: maturity and maturity.at_age", "continues"]
# The proportion mature is given by
# age{{ ", and multiplies that by length" if maturity.length_50 else "" }}.

# %% [markdown] tags=["when: half_mature and not maturity.length_50", "continues"]
# At least half are mature from age {{ half_mature[0] }}.

# %% tags=["when: maturity and maturity.length_50"]
mature = conversions.maturity_at_length(biology, length)
curves[FORK_LENGTH, "Proportion mature"] = pd.DataFrame({"x": length, "y": mature})

# %% [markdown] tags=["when: biology.fecundity", "continues"]
# A mature female's egg output is
# ${{ biology.fecundity.coefficient | ".3e" }}\, L^{{ biology.fecundity.exponent | ".5g" }}$.

# %% [markdown] tags=["when: maturity and weight and not (biology.fecundity or by_age)", "continues"]
# A mature female's egg output is in proportion to her weight.

# %% tags=["when: biology.fecundity"]
eggs = conversions.fecundity_at_length(biology, length)
curves[FORK_LENGTH, "Egg output of a mature female"] = pd.DataFrame({"x": length, "y": eggs})

# %% [markdown] tags=["when: converted", "continues"]
# Total length is ${{ line.intercept | ".5g" }} + {{ line.slope | ".5g" }}\, L$ cm.

# %% [markdown] tags=["when: weight and settings.size_limits and not converted", "continues"]
# Total length and fork length are taken to be the same.

# %% tags=["when: converted"]
total = conversions.total_length(biology, length[5:])
curves[FORK_LENGTH, "Total length (cm)"] = pd.DataFrame({"x": length[5:], "y": total})

# %% [markdown] tags=["needs: table:weight_at_age", "when: by_age", "continues"]
# The model takes its weights from the table of weight at age.

# %% [markdown] tags=["needs: table:maturity_at_age", "when: by_age", "continues"]
# The model takes maturity from the table of maturity at age.

# %% [markdown] tags=["needs: model", "when: biology.oldest_age", "continues"]
# The model {{ "keeps the sexes apart" if biology.sexes == 2 else "pools the sexes" }}, and its
# oldest age is {{ biology.oldest_age }}.

# %% [markdown] tags=["when: by_length and not settings.size_limits", "continues"]
# The model has no legal size for this stock.

# %% tags=["when: curves"]
shown = listed(dict.fromkeys(title.split(" (")[0].lower() for _, title in curves))
page.figure("schedules", schedule_panels(curves), f"The curves for {shown}.", rests_on=[])

# %% [markdown] tags=["needs: setting:size_limits"]
# ## Legal sizes
#
# Legal sizes are set in total length, and @tbl-legal-sizes converts them to fork length.

# %%
limits = tabulate.legal_sizes_table(settings)
formats = dict.fromkeys(limits.filter(like="imum"), ".1f")
page.table("legal-sizes", limits, "Legal sizes (cm).", formats=formats, rests_on=[])

# %% [markdown] tags=["needs: table:conversions"]
# ## Conversions from elsewhere
#
# Each row of @tbl-conversions is a straight line: response = intercept + slope × predictor.

# %%
given = tables["conversions"]
caption = f"Conversions, with lengths in centimetres. {tabulate.source_of(settings, 'conversions')}"
rows = tabulate.conversions_table(given)
page.table("conversions", rows, caption, **tabulate.LINES, rests_on=["conversions"])

same_length = ["length"] if converted else ["length", "total_length"]
comparable = given[(given.response == "weight") & given.predictor.isin(same_length)]

# %% tags=["when: weight and comparable"]
other, typical = comparable.sort_values("predictor").iloc[0], round(length[-1] * 0.6)
by_table = np.exp(other.intercept) * typical**other.slope
by_curve = 1000 * float(conversions.weight_at_length(biology, typical))

# %% [markdown] tags=["when: weight and comparable"]
# By this table a fish of {{ typical }} cm weighs {{ by_table | significant }} g, and by the curve of
# @fig-schedules, {{ by_curve | significant }} g.

# %% [markdown] tags=["needs: table:fish"]
# ## Lengths and weights

# %%
from stockbook.biology.aged_fish import age_sources, fish_notes, fish_table, staged_fish
from stockbook.biology.allometry import fit_conversions

fish = fish_table(page.stock)
fitted, too_few = fit_conversions(fish)
staged = staged_fish(page.stock)

# %% [markdown]
# The records hold {{ fish.length.count() | number }} measured fish. Where two measurements were
# taken of enough of them, one is regressed on the other; for weight, both are logarithms. What is
# fitted here does not change the curves that a model uses.

# %%
page.notes(fish_notes(page.stock) + too_few)

# %% tags=["when: fitted"]
caption = "Conversions fitted to the fish records, with lengths in centimetres."
rows = tabulate.conversions_table(fitted)
page.table("fitted-conversions", rows, caption, **tabulate.LINES, rests_on=["fish"])
on_length = fitted.query("predictor == 'length' and response == 'weight'")

# %% tags=["when: on_length"]
fit, weighed = on_length.iloc[0], fish.dropna(subset=["length", "weight"])
x = np.linspace(weighed.length.min(), weighed.length.max())
curve = pd.DataFrame({"x": x, "y": np.exp(fit.intercept) * x**fit.slope / 1000, "series": "fish"})
points = pd.DataFrame({"x": weighed.length, "y": weighed.weight, "series": "fish"})
chart = curve_chart(curve, FORK_LENGTH, "Weight (kg)", points)
page.figure("length-weight", chart, "Weight at length, and its fit.", rests_on=["fish"])

# %% [markdown] tags=["when: staged"]
# ## Maturity
#
# The proportion mature is fitted as a logistic curve of length, and of age
# (@sec-monitoring-methods).

# %%
from stockbook.biology.maturity import fit_maturity, observed_maturity


def ogives_by(size):
    ogives, too_few = each_group(staged.items(), lambda rows: fit_maturity(rows[size], rows.mature))
    page.notes(too_few, title=f"Maturity by {size}")
    for sex, ogive in ogives.items():
        if not ogive.converged:
            page.caveat(f"The {sex} maturity curve by {size} has not converged.")
    return ogives


# %%
everyone = pd.concat(staged)
at_length = ogives_by("length") if everyone.length.count() else {}
at_age = ogives_by("age") if everyone.age.count() else {}
half = {sex: ogive.size_at(0.5)[0] for sex, ogive in at_length.items()}

# %% [markdown] tags=["when: at_length", "continues"]
# The length in centimetres at which half are mature (@fig-ogives) is
# {{ half | each(".1f", named=True) }}.

# %% tags=["when: at_length"]
width = max(round(fish.length[fish.mature.notna()].max() / 25), 1)
lines = pd.concat(ogive.curve(length).assign(series=sex) for sex, ogive in at_length.items())
points = pd.concat(observed_maturity(staged[sex], width).assign(series=sex) for sex in at_length)
caption = f"Maturity at length, with 95% bands. Points are {width} cm classes, sized by fish."
page.figure("ogives", ogive_chart(lines, points, FORK_LENGTH), caption, rests_on=["fish"])

# %% tags=["when: at_length or at_age"]
sizes = tabulate.maturity_table({"length (cm)": at_length, "age (years)": at_age})
caption = "The lengths and ages at which 50% and 95% of fish are mature."
formats = dict.fromkeys(sizes.filter(like="%"), ".2f")
page.table("maturity", sizes, caption, formats=formats, rests_on=age_sources(page.stock))

# %% [markdown] tags=["when: ratios"]
# ## Sex ratio
#
# Of the measured fish, {{ 1 - ratios.unsexed | percent }} were sexed. The share female was
# {{ [f"{percent(row.share)} for {row.fleet}" for row in ratios.overall.itertuples()] }}. This is the
# ratio in the samples, and not in the stock: gear and size limits favour the sex that grows larger.

# %% tags=["when: ratios.by_length"]
caption = f"""The share of sexed fish that are female, in {ratios.width} cm classes and by year, where
there are ten or more. The 95% intervals take the fish to be independent."""
page.figure("sex-ratio", sex_ratio_chart(ratios), caption, rests_on=measured_in)

# %% [markdown] tags=["when: large"]
# ## Large fish
#
# Heavier fishing leaves fewer fish to grow large. @fig-large-fish follows the share of measured fish
# of {{ large.length | "g" }} cm or more, and @tbl-large-fish gives its trend. A strong year class, or a
# change of gear or legal size, moves that share too.

# %%
caption = "The share of large fish, with 95% sampling intervals and a straight line in its logit."
page.figure("large-fish", large_fish_chart(large), caption, rests_on=measured_in)
page.table(
    "large-fish",
    large.trends.set_axis(["Fleet", "Years", "Change", "Lower", "Upper", "p"], axis="columns"),
    "The yearly change in the odds that a measured fish is large, with 95% limits.",
    formats=dict.fromkeys(["Change", "Lower", "Upper"], lambda x: percent(x, 1)) | {"p": p_value},
    headers={"p": "$p$"},
    rests_on=measured_in,
)
page.notes(large.notes)

# %% [markdown] tags=["when: gonads is not None and gonads.fecundity.count()"]
# ## Fecundity

# %%
fecundities, too_few = each_group([("the counts of eggs", gonads)], fit_fecundity)
fecundity = next(iter(fecundities.values()), None)
page.notes(too_few)

# %% [markdown] tags=["when: fecundity"]
# Eggs were counted in {{ len(fecundity.points) | plural("female") }}. @tbl-fecundity fits their mean
# number at length $L$ as $a e^{b L}$, and as $a L^b$ (@fig-fecundity). A model uses such a curve only
# if it is copied into stock.toml.

# %% tags=["when: fecundity"]
page.figure("fecundity", fecundity_chart(fecundity), "Fecundity at length.", rests_on=["gonads"])
page.table(
    "fecundity",
    fecundity.fits,
    "Curves of fecundity, fitted to the logarithm of the number of eggs.",
    headers=dict(
        zip(
            fecundity.fits,
            ["Form", "$a$", "$b$", "SE of $b$", "Residual s.d.", "Fish"],
            strict=True,
        )
    ),
    formats=dict.fromkeys(fecundity.fits.columns[1:5], significant),
    rests_on=["gonads"],
)

# %% [markdown] tags=["when: gonads is not None and gonads.gonad_weight.count()"]
# ## Spawning season

# %%
ripeness = gonad_index(gonads)
peaks = [f"{month_name[month]} for {sex} fish" for sex, month in ripeness.peaks.items()]
page.notes(ripeness.notes)

# %% [markdown] tags=["when: ripeness.months"]
# Gonads are heaviest just before spawning. Allowing for body weight and year (@tbl-gonad-index), the
# gonad index of @fig-gonad-index peaks in {{ peaks }}.

# %% tags=["when: ripeness.months"]
caption = "The gonad index by month, for a fish of its sex's mean weight, with 95% intervals."
page.figure("gonad-index", gonad_index_chart(ripeness), caption, rests_on=["gonads"])
caption = "Tests of each term for the square root of gonad weight, given the others."
tests = tabulate.f_tests(ripeness.tests)
page.table("gonad-index", tests, caption, **tabulate.TESTS, rests_on=["gonads"])

# %% [markdown] tags=["needs: setting:monitoring.growth"]
# ## Growth from other studies
#
# Mean length $t$ years after birth is $L_\infty (1 - e^{-K (t - t_0)})$. The curves of
# @tbl-given-growth serve the per-recruit analysis and the estimates of natural mortality; no
# assessment model reads them.

# %%
symbols = tabulate.GROWTH_SYMBOLS
growth = pd.DataFrame(
    {"Sex": sex, **curve.model_dump(include=set(symbols)), "Source": curve.source}
    for sex, curve in monitoring_settings(page.stock).growth.items()
)
caption, formats = "Von Bertalanffy growth parameters.", dict.fromkeys(symbols, "g")
page.table("given-growth", growth, caption, headers=symbols, formats=formats, rests_on=[])

# %% [markdown] tags=["needs: table:age_comparisons or table:age_keys", "needs: not model", "needs: not table:fish", "needs: not table:readings"]
# ## Ageing
#
# Ages come from counting zones in otoliths. The measures here are defined in @sec-ageing-methods.

# %%
from stockbook.biology.ageing import age_bias_plots, compare_ages
from stockbook.charts.ageing import age_bias_chart, key_chart
from stockbook.cohorts.sampled_ages import CatchAges, key_name

# %% tags=["needs: table:age_comparisons"]
precision, too_few = compare_ages(tables["age_comparisons"])
page.notes(too_few)

# %% [markdown] tags=["when: precision"]
# @tbl-age-comparisons shows how well two ages of one fish agree. Bowker's test finds
# {{ "a bias in" if (precision.p_value < 0.05).any() else "no significant bias" }}
# {{ precision.comparison[precision.p_value < 0.05] | listed }} (@fig-age-bias).

# %% tags=["when: precision"]
source, rests_on = tabulate.source_of(settings, "age_comparisons"), ["age_comparisons"]
caption = f"Precision of the pairs of ages, and Bowker's test. {source}"
page.table("age-comparisons", precision, caption, **tabulate.PAIRS, rests_on=rests_on)
chart = age_bias_chart(age_bias_plots(tables["age_comparisons"]))
caption = f"Mean difference in age, with 95% intervals. {source}"
page.figure("age-bias", chart, caption, rests_on=rests_on)

# %% [markdown] tags=["needs: table:age_keys"]
# @fig-keys shows the ages of the fish in each length class.

# %% tags=["needs: table:age_keys"]
keys = {key_name(name): key for name, key in CatchAges(page.stock, "age_keys").keys().items()}
caption = f"Age at length. {tabulate.source_of(settings, 'age_keys')}"
page.figure("keys", key_chart(keys), caption, rests_on=["age_keys"])
