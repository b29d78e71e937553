# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - table:length_samples
# ---

# %% [markdown]
# # Length samples
#
# Samples from a fishery follow the fleet. When vessels move to other grounds, or one vessel
# replaces another, the lengths sampled can change while the stock does not. This chapter measures
# how much length varies from those causes, and weights the samples to offset
# them (@sec-length-weighting-methods).

# %% tags=["parameters"]
stock = "stout-whiting"
effort = "quick"

# %%
from stockbook.charts.length_samples import boxes_chart, weighted_lengths_chart
from stockbook.cohorts.length_variance import length_variance
from stockbook.cohorts.length_weighting import (
    WEIGHTINGS,
    box_summary,
    class_middles,
    length_frequencies,
)
from stockbook.errors import InputError
from stockbook.report import number, open_page

page = open_page(stock, effort, applies_rule=True)
settings, raw = page.stock.settings, ["length_samples"]
samples = page.assessed("length_samples")

# %% [markdown]
# In all, {{ samples["count"].sum() | number }} fish were measured in
# {{ samples.groupby(["year", "sample"]).ngroups | plural("sample") }} from {{ samples.year.min() }} to
# {{ samples.year.max() }} (@fig-years).

# %%
binned = samples.assign(length=class_middles(samples.length, settings.samples))
chart = boxes_chart(box_summary(binned, "length", ["year"]), "Length (cm)")
caption = "Lengths by year: the median, the quartiles and the extremes."
page.figure("years", chart, caption, rests_on=raw)

# %% tags=["when: binned.zone.nunique() > 1"]
boxes = box_summary(binned, "length", ["zone", "year"])
caption = "Lengths by zone and year. A zone has no box in a year when it was not sampled."
page.figure("zones", boxes_chart(boxes, "Length (cm)", "zone"), caption, rests_on=raw)

# %% tags=["when: binned.vessel.nunique() > 1"]
if page.rule("length_samples").on:
    page.say_withheld(["the lengths of each vessel"])
else:
    # Vessels are shown by rank, so that the report names none.
    ranked = binned.groupby("vessel")["count"].sum().nlargest(8)
    ranks = {vessel: f"Vessel {rank}" for rank, vessel in enumerate(ranked.index, 1)}
    boxes = box_summary(binned.assign(rank=binned.vessel.map(ranks)), "length", ["rank", "year"])
    caption = f"Lengths by year for the {len(ranks)} most sampled vessels, ranked by fish measured."
    page.figure("vessels", boxes_chart(boxes, "Length (cm)", "rank"), caption, rests_on=raw)

# %% [markdown]
# ## Sources of variation
#
# Length is modelled as a fixed effect of year plus random effects of zone, vessel and sample:
#
# $$ l = \mu_\text{year} + u_\text{zone} + v_\text{vessel} + s_\text{sample} + e. $$ {#eq-length-variance}

# %%
try:
    variance = page.cached(length_variance, samples, any_effort=True)
except InputError as error:
    variance = None
    page.warnings([error])

# %% tags=["when: variance"]
parts = variance.components
parts = parts.assign(
    source=parts.source.str.capitalize(), share=parts.variance / parts.variance.sum()
)
if not variance.converged:
    page.warning("The variance components have not converged. Do not rely on them.")

# %% [markdown] tags=["when: variance"]
# Differences among fish in one sample make up {{ parts.share.iloc[-1] | percent }} of the variance
# within a year (@tbl-variance). The rest is shared by fish caught together, so measuring more fish
# from the same catches does not average it away.

# %% [markdown] tags=["when: variance and variance.year_df[0]"]
# The test for differences among years gives $F = {{ variance.year_f | number(2) }}$ on
# {{ variance.year_df[0] }} and {{ variance.year_df[1] }} degrees of freedom
# ($p$ {{ "" if variance.year_p < 0.001 else "= " }}{{ variance.year_p | p_value }}).

# %% tags=["when: variance"]
caption = "Components of the variance in length, by restricted maximum likelihood."
caption += " The fit has not converged." * (not variance.converged)
headers = {"source": "Source", "levels": "Number", "variance": "Variance (cm²)"}
headers |= {"se": "Standard error", "share": "Share"}
formats = {"levels": number, "variance": ".3f", "se": ".3f", "share": ".1%"}
page.table("variance", parts, caption, formats=formats, headers=headers, rests_on=raw)

# %% [markdown]
# ## Weighted length frequencies
#
# The share of year $k$'s fish in length class $l$ is a weighted sum over samples $i$:
#
# $$ p_{kl} \propto \sum_i w_{ki}\, n_{kil}. $$ {#eq-weighted-lengths}

# %%
frequencies = length_frequencies(samples, settings.length_weights, settings.samples)
frequencies["weighting"] = frequencies.weighting.map(WEIGHTINGS)
moments = frequencies.assign(part=frequencies.length * frequencies.proportion)
means = moments.pivot_table("part", "year", "weighting", "sum", sort=False).sort_index()

shifts = means.sub(means[WEIGHTINGS["none"]], axis=0).abs().stack()
year, weighting = shifts.idxmax()
incomplete = samples.groupby("year").zone.nunique() < len(settings.length_weights.areas or ())

# %% [markdown] tags=["when: len(means.columns) > 1"]
# Weighting moves a year's mean length by up to {{ shifts.max() | number(2) }} cm (@fig-weighted,
# @tbl-means). That largest shift is in {{ year }}, when lengths are weighted {{ weighting | lower }}.

# %% [markdown] tags=["when: len(means.columns) == 1"]
# No weights are given for zones or catches, so @fig-weighted is as sampled.

# %% [markdown] tags=["when: incomplete.any()"]
# In {{ incomplete.sum() }} of {{ len(incomplete) }} years some zone was not sampled. No weighting can
# make up for that, and those years describe only the zones that were.

# %%
caption = "Length frequencies by year under each weighting."
page.figure("weighted", weighted_lengths_chart(frequencies), caption, rests_on=raw)

# %%
sampled = samples.groupby("year").agg(Samples=("sample", "nunique"), Fish=("count", "sum"))
caption = "Sample sizes, and mean length (cm) under each weighting."
formats = {"Fish": number, **dict.fromkeys(means, ".2f")}
page.table("means", sampled.join(means).rename_axis("Year"), caption, formats=formats, rests_on=raw)
