# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - setting:catch_rates
# ---

# %% [markdown]
# # Commercial catch rates
#
# A day's catch depends on who fished, where, when and with what, as well as on how many fish there
# were. A model of the expected catch $\mu_i$ of record $i$ separates these:
#
# $$ g(\mu_i) = \alpha_{\text{year}(i)} + x_i^\top \beta $$ {#eq-catch-rate}
#
# The index of abundance is each year's prediction with the other variables $x$ held the same, scaled
# to a mean of 1. @sec-catch-rate-methods gives the link $g$ and the errors of each family.

# %% tags=["parameters"]
stock = "bream"
effort = "quick"

# %%
import datetime

import pandas as pd

from stockbook.catch_rates import standardise_series
from stockbook.catch_rates.families import compare_families
from stockbook.charts import catch_rates as charts
from stockbook.charts.withheld import placeholder
from stockbook.confidentiality.shown_series import ShownSeries
from stockbook.inputs.indices import ready_made
from stockbook.report import escape, listed, open_page, percent
from stockbook.report.tabular import record_tables as tabulate

page = open_page(stock, effort, applies_rule=True)
settings, raw = page.stock.settings, ["logbooks"]

# %%
ready = sorted(settings.catch_rates.keys() & ready_made(page.stock))
wanted = {name: series for name, series in settings.catch_rates.items() if name not in ready}
page.notes(f"The index {name} comes ready-made, and is not standardised here." for name in ready)
page.reader_notes(*raw)

# Each series has its own figures and tables, labelled by its number.
key = {name: number for number, name in enumerate(wanted, 1)}


def see(label, names):
    return listed(f"@{label}-{key[name]}" for name in names)


# %% tags=["when: settings.logbooks.first_month > 1"]
opens = datetime.date(2001, settings.logbooks.first_month, 1)
closes = opens - datetime.timedelta(days=1)

# %% [markdown] tags=["when: opens"]
# Years here are fishing years, from {{ opens | "%B" }} to {{ closes | "%B" }}, each named for the
# year in which it ends.

# %%
# Prepare the logbooks, and fit each series' model.
analyses = {name: standardise_series(page.stock, name) for name, s in wanted.items() if s.formula}
for name, analysis in analyses.items():
    if not analysis.result.converged:
        page.caveat(f"The catch-rate model for {escape(name)} has not converged.")

# %%
# From here on, what rests on too few boats is withheld.
rule = page.rule("logbooks") if "logbooks" in page.stock.tables else None
withheld = page.withheld.indices
page.say_withheld(f"all results of the series {name}" for name in wanted if withheld[name].whole)
public = [name for name in wanted if not withheld[name].whole]
combined = {name: wanted[name] for name in public if wanted[name].combine}
shown = {
    name: ShownSeries(analyses[name], wanted[name], withheld[name], rule)
    for name in public
    if name in analyses
}
facts = pd.DataFrame([series.facts for series in shown.values()], index=list(shown))

# %% [markdown] tags=["when: shown"]
# ## The standardised catch rates
#
# Results are shown for {{ len(shown) | plural("series", "series") }}, {{ list(shown) }}
# ({{ see("fig-index", shown) | markdown }}). In the last year, {{ facts.last_year | each }}, the
# index stood at {{ facts.latest | each("percent") }} of its long-term mean.
#
# Comparing the last {{ facts.end_years | each }} years shown with as many at the start, the index
# is at {{ facts.change | each("percent") }} of where it began. The nominal rate, which is the
# {{ facts.nominal | each }}, suggests {{ facts.nominal_change | each("percent") }}.

# %%
used = [name for name in shown if wanted[name].use]
unused = [name for name in shown if not wanted[name].use]

# %% [markdown] tags=["needs: model", "when: used", "continues"]
# The population model is fitted to {{ used }}.

# %% [markdown] tags=["needs: model", "when: unused", "continues"]
# The population model is not fitted to {{ unused | listed("or") }}.

# %%
# A year's records times its nominal rate is its catch, so they go if anything else does.
counted = not (page.withheld.harvest.series or any(withheld[name].parts for name in wanted))
parts = [f"{part} ({name})" for name in shown for part in withheld[name].parts]
page.say_withheld(parts + ["the records in each year"] * (not counted))

for name, series in shown.items():
    chart = charts.index_chart({"Standardised": series.index, "Nominal": series.nominal})
    caption = f"The standardised {escape(name)} index, with 95% limits, and the nominal rate."
    page.figure(f"index-{key[name]}", chart, caption, rests_on=raw)
zoned = facts.dropna(subset="zones")

# %% [markdown] tags=["when: zoned"]
# For {{ zoned.index }}, the index is the mean of {{ zoned.zones | each }} zones, weighted by area
# ({{ see("fig-zones", zoned.index) | markdown }}). Of the {{ zoned.strata | each }} year × zone
# strata, {{ zoned.imputed | each }} had too few records, and are imputed from the same zone's other
# years.

# %%
for name in zoned.index:
    strata = shown[name].strata
    chart = charts.strata_chart(strata) if strata["index"].count() else placeholder()
    caption = f"The {escape(name)} index by zone, with two standard errors either side."
    page.figure(f"zones-{key[name]}", chart, caption, rests_on=raw)

# %% [markdown] tags=["when: shown"]
# ## The records
#
# The logbooks have {{ len(page.stock.tables["logbooks"]) | number }} rows. Each series takes its
# records from them by a list of rules, applied in order ({{ see("tbl-rules", shown) | markdown }}).

# %% [markdown] tags=["when: facts.fishers.count()", "continues"]
# The records are of {{ facts.fishers.dropna() | each("number", named=len(shown) > 1) }} fishers or
# vessels.

# %%
for name, series in shown.items():
    page.notes(series.notes, title=f"About {name}")
    removed = withheld[name].removed(series.result).rename(columns=str.capitalize)
    caption = f"The records that each rule removed from {escape(name)}, in order."
    page.table(f"rules-{key[name]}", removed, caption, rests_on=raw)

# %% [markdown]
# The spread of the catches is in {{ see("fig-catches", shown) | markdown }}.

# %% [markdown] tags=["when: facts.top_tenth.count()", "continues"]
# The largest tenth of them make up
# {{ facts.top_tenth.dropna() | each("percent", named=len(shown) > 1) }} of their total.

# %%
for name, series in shown.items():
    catches = series.analysis.records.catch
    chart = charts.catch_distribution_chart(catches, "Catch per record (kg)", series.pooled)
    caption = f"Catches in the {escape(name)} series. Each class runs up to the next."
    page.figure(f"catches-{key[name]}", chart, caption, rests_on=raw)

# %% [markdown] tags=["when: shown"]
# ## The models
#
# @tbl-formulas gives each series' model. The terms explain {{ facts.explained | each("percent") }} of
# the deviance ({{ see("tbl-terms", shown) | markdown }}).

# %%
formulas = pd.DataFrame(
    {"Series": name, "Model": s.result.formula, "Family": tabulate.family_name(s.result.family)}
    for name, s in shown.items()
).join(facts[["dispersion", "shape"]].reset_index(drop=True).rename(columns=str.capitalize))
formulas, formats = formulas.dropna(axis=1, how="all"), {"Dispersion": ".3g", "Shape": ".3g"}
page.table("formulas", formulas, "The catch-rate models.", formats=formats, rests_on=raw)

# %%
for name, series in shown.items():
    caption = f"""The terms for {escape(name)}: each added in turn, and a Wald test of dropping it,
    with its interactions, from the whole model."""
    terms = tabulate.terms_table(series.result)
    page.table(f"terms-{key[name]}", terms, caption, **tabulate.TERMS, rests_on=raw)
selected = {name: s.analysis.selection for name, s in shown.items() if s.analysis.selection}

# %% [markdown] tags=["when: selected"]
# The terms for {{ list(selected) }} were chosen by forward selection
# ({{ see("tbl-selection", selected) | markdown }}).

# %%
columns = ["Term", "Coefficients", "Adjusted R²", "Gain", "Chosen"]
formats = {"Adjusted R²": ".3f", "Gain": percent}
for name, selection in selected.items():
    steps, caption = (
        selection.steps.set_axis(columns, axis=1),
        f"Forward selection: {escape(name)}.",
    )
    page.table(f"selection-{key[name]}", steps, caption, formats=formats, rests_on=raw)

# %% [markdown]
# If the family suits the records, the residuals are as widely spread at one fitted value as at
# another, and the bands of {{ see("fig-residuals", shown) | markdown }} are level.

# %%
for name, series in shown.items():
    chart = charts.residual_chart(series.result.residuals, series.pooled)
    caption = f"""Residuals of the {escape(name)} model. Left: their median, middle half and middle
    90% by fitted value. Right: their quantiles against the normal's."""
    page.figure(f"residuals-{key[name]}", chart, caption, rests_on=raw)
changed = facts.dropna(subset="strongest")

# %% [markdown] tags=["when: shown"]
# ## Other families of error
#
# No family of errors suits every set of records, so each model is fitted again under the others
# ({{ see("tbl-families", shown) | markdown }}). In a family that suits them, the residuals have little skew, and their size has little correlation
# with the fitted value (their spread). Adjusted $R^2$ is on each family's own scale, and is only a
# rough guide between them. What matters most is whether the index moves
# ({{ see("fig-families", shown) | markdown }}).

# %%
headers = {"family": "Family", "zeros": "Uses zeros", "adjusted_r2": "Adjusted $R^2$"}
headers |= {"skew": "Skew", "spread": "Spread", "gap": "Largest change", "converged": "Converged"}
for name in shown:
    records, _, result = analyses[name]
    families = compare_families(records, result, wanted[name], withheld[name].years)
    page.table(
        f"families-{key[name]}",
        families.table,
        f"The {escape(name)} model in each family, with the largest change in any year's index. "
        + escape(" ".join(families.notes)),
        headers=headers,
        formats=dict.fromkeys(["adjusted_r2", "skew", "spread"], ".2f") | {"gap": percent},
        rests_on=raw,
    )
    caption = f"The {escape(name)} index in each family, with a mean of 1 over the years shown."
    page.figure(
        f"families-{key[name]}", charts.index_chart(families.indices), caption, rests_on=raw
    )

# %% [markdown] tags=["when: changed"]
# ## What the standardisation changed
#
# To see why an index differs from the nominal rate, it is built up a term at a time
# ({{ see("fig-steps", changed.index) | markdown }}). A term's *influence* is how far each year's mix
# of its values raised or lowered the nominal rate
# ({{ see("fig-influence", changed.index) | markdown }}). The term with the most influence is
# {{ changed.strongest | each(named=len(changed) < len(shown)) }}.

# %%
for name in changed.index:
    caption = f"The {escape(name)} index as each term is added. The step before is dashed."
    page.figure(f"steps-{key[name]}", charts.step_chart(shown[name].steps), caption, rests_on=raw)
    chart = charts.influence_chart(shown[name].influence)
    caption = f"Each term's influence on the nominal {escape(name)} rate; 1 is none."
    page.figure(f"influence-{key[name]}", chart, caption, rests_on=raw)

# %% [markdown]
# The joint influence of fishers, gear and effort is the fleet's fishing power
# ({{ see("fig-power", changed.index) | markdown }}). In {{ changed.power_to | each }} it was
# {{ changed.gain | each(".2f", named=len(shown) > 1) }} times that of
# {{ changed.power_from | each }}. Any gain that the logbooks do not record is still in the index,
# where it passes for abundance.

# %%
for name in changed.index:
    power = shown[name].power.rename(columns={"power": "index"})
    chart = charts.index_chart({name: power}, "Fishing power (mean = 1)").properties(height=150)
    caption = f"Fishing power in the {escape(name)} series: the joint influence of fishers, gear and effort."
    page.figure(f"power-{key[name]}", chart, caption, rests_on=raw)

# %% [markdown] tags=["when: combined"]
# ## Combined series
#
# A combined index joins other series ({{ see("fig-index", combined) | markdown }}). A year that lacks
# one of them rests on the others.

# %%
from stockbook.catch_rates.strata import index_frame
from stockbook.inputs.tables import standardised_index

for name, series in combined.items():
    how = "as total catch over total standardised effort"
    if series.areas:
        weights = [percent(series.areas[m] / sum(series.areas.values())) for m in series.combine]
        how = f"by area, with weights of {listed(weights)}"
    role = f"The population model is {'fitted' if series.use else 'not fitted'} to it."
    members = escape(listed(series.combine))
    page.text(f"The index {escape(name)} joins {members} {how}. {role * bool(settings.model)}")
page.say_withheld(f"{part} ({name})" for name in combined for part in withheld[name].parts)

# %%
for name, series in combined.items():
    lines = {name: withheld[name].by_year(standardised_index(page.stock, name))}
    for member in series.combine:
        index = standardised_index(page.stock, member)
        index = index_frame(index.year, index["index"], index.cv)[["year", "index"]]
        lines[member] = withheld[member].by_year(index) if member in withheld else index
    caption = f"The {escape(name)} index, with 95% limits, and its parts, each with a mean of 1."
    page.figure(f"index-{key[name]}", charts.index_chart(lines), caption)

# %% [markdown] tags=["when: public"]
# ## Values
#
# Each index is given year by year in {{ see("tbl-index", [*shown, *combined]) | markdown }}.


# %%
def show_index(name, index, nominal=None, rests_on=None):
    table = tabulate.index_table(index, withheld[name].years, nominal)
    caption = f"The {escape(name)} index, with 95% limits."
    if extra := wanted[name].extra_cv:
        caption += f" For the model, a CV of {extra:g} is added in quadrature."
    formats = {column: ".3f" for column in table if column != "Records"}
    page.table(f"index-{key[name]}", table, caption, formats=formats, rests_on=rests_on)


for name, series in shown.items():
    nominal = series.result.nominal[["year", "index", *["records"] * counted]]
    show_index(name, series.result.index, nominal, raw)
for name in combined:
    show_index(name, standardised_index(page.stock, name))

# %%
effects = {name: tabulate.effects_table(series) for name, series in shown.items()}
effects = {name: table for name, table in effects.items() if len(table) > 1}

# %% [markdown] tags=["when: effects"]
# The coefficients that cannot identify a fisher or a boat are in
# {{ see("tbl-effects", effects) | markdown }}.

# %%
for name, table in effects.items():
    caption = (
        f"Coefficients for {escape(name)}, on the scale of the link. A factor's first level is 0."
    )
    caption += " Those that rest on too few boats are withheld." * bool(withheld[name].coefficients)
    page.table(f"effects-{key[name]}", table, caption, **tabulate.TERMS, rests_on=raw)
