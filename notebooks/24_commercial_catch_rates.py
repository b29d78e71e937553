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
from calendar import month_name
from functools import partial

from stockbook.catch_rates import standardise_series
from stockbook.catch_rates.strata import index_frame
from stockbook.charts import catch_rates as charts
from stockbook.charts.withheld import placeholder
from stockbook.confidentiality.rule import WITHHELD
from stockbook.inputs.tables import standardised_index
from stockbook.reading.formula import parse_formula
from stockbook.report import escape, listed, open_page, p_value, percent

page = open_page(stock, effort, applies_rule=True)
settings, raw = page.stock.settings, ["logbooks"]
ready = set(page.stock.tables["indices"].series) if "indices" in page.stock.tables else set()
wanted = {name: series for name, series in settings.catch_rates.items() if name not in ready}
for name in sorted(settings.catch_rates.keys() & ready):
    page.note(f"The index {escape(name)} comes ready-made, and is not standardised here.")
if (first := settings.logbooks.first_month) > 1:
    page.text(f"""
    Years here are fishing years, from {month_name[first]} to {month_name[first - 1]}, each named for
    the year in which it ends.
    """)
page.reader_notes(*raw)

# A year's records times its nominal rate is its catch, so they go if anything else does.
rule = page.rule("logbooks") if "logbooks" in page.stock.tables else None
withheld = page.withheld.indices
counted = not (page.withheld.harvest.series or any(withheld[name].parts for name in wanted))

# %% Prepare the logbooks and fit each series' model.
analyses = {name: standardise_series(page.stock, name) for name, s in wanted.items() if s.formula}
for name, analysis in analyses.items():
    if not analysis.result.converged:
        page.caveat(f"The catch-rate model for {escape(name)} has not converged.")


FAMILIES = {"quasipoisson": "quasi-Poisson", "negative_binomial": "negative binomial"}
FAMILIES |= {"two_part": "two-part", "cube_root_normal": "cube-root normal"}


def spaced(term, name):
    for variable in term.split(":"):
        name = name.replace(variable, f"{variable} ", 1)
    return name.replace(" :", ":").replace(":", " × ").strip()


def role(series):
    if not settings.model:
        return ""
    return f"The population model is {'fitted' if series.use else 'not fitted'} to it."


# %% The result.
def show_index(name, series, result):
    shown = {"Standardised": result.index, "Nominal": result.nominal}
    shown = {kind: withheld[name].by_year(frame) for kind, frame in shown.items()}
    index, nominal = (frame.set_index("year")["index"].dropna() for frame in shown.values())
    unit = (
        "total catch over total effort" if "offset(" in result.formula else "mean catch per record"
    )
    few = max(1, min(3, len(index) // 2))
    page.text(f"""
    ## Series: {escape(name)}

    The model is {escape(result.formula)}, in the {FAMILIES.get(result.family, result.family)} family.
    The index for {index.index[-1]} is {percent(index.iloc[-1])} of the long-term mean
    (@fig-index-{label[name]}). The last {few} years{" shown" * bool(withheld[name].years)} stand at
    {percent(index.tail(few).mean() / index.head(few).mean())} of the first {few}, where the nominal
    rate ({unit}) suggests
    {percent(nominal.tail(few).mean() / nominal.head(few).mean())}. {role(series)}
    """)
    page.say_withheld(withheld[name].parts + ["the records in each year"] * (not counted))
    chart = charts.index_chart(shown)
    caption = f"The standardised {escape(name)} index, with 95% limits, and the nominal rate."
    page.figure(f"index-{label[name]}", chart, caption, rests_on=raw)
    if series.areas:
        page.text(f"""
        The index is the mean of {len(series.areas)} zones, weighted by area. Of the
        {len(result.strata)} year × zone strata, {result.strata.imputed.sum()} had too few records
        and are imputed from the same zone's other years (@fig-zones-{label[name]}).
        """)
        caption = f"The {escape(name)} index by zone, with two standard errors either side."
        strata = withheld[name].by_year(result.strata)
        chart = charts.strata_chart(strata) if strata["index"].count() else placeholder()
        page.figure(f"zones-{label[name]}", chart, caption, rests_on=raw)


# %% The records, and what each rule removed.
def show_records(name, records, result):
    key, removed = label[name], withheld[name].removed(result)
    fishers, largest = records.fisher.nunique(), records.nlargest(len(records) // 10, "catch")
    share = percent(largest.catch.sum() / records.catch.sum())
    page.text(f"""
    ### Records

    @tbl-rules-{key} shows how {len(page.stock.tables["logbooks"]):,} logbook rows became
    records{f" of {fishers:,} fishers or vessels" * bool(fishers)}, and @fig-catches-{key} their catches.
    {f"The largest tenth of the catches make up {share} of their total." * rule.enough(largest)}
    """)
    if result.notes:
        page.note("\n".join(f"- {escape(withheld[name].note(note))}" for note in result.notes))
    caption = f"The records that each rule removed from {escape(name)}, in order."
    page.table(f"rules-{key}", removed.rename(columns=str.capitalize), caption, rests_on=raw)
    pool = partial(rule.pooled, records)
    chart = charts.catch_distribution_chart(records.catch, "Catch per record (kg)", pool)
    page.figure(
        f"catches-{key}",
        chart,
        f"Catches in the {escape(name)} series. Each class runs up to the next.",
        rests_on=raw,
    )


# %% The terms, and the residuals.
def show_model(name, records, selection, result):
    key, terms = label[name], result.terms
    spread = f"The dispersion is {result.dispersion:.3g}"
    if result.shape:
        spread = f"The shape is {result.shape:.3g}"
    page.text(f"""
    ### Model

    The terms explain {percent(terms.explained[terms.part == "catch"].sum())} of the deviance
    (@tbl-terms-{key}). {spread}. If the family suits the records, the bands of
    @fig-residuals-{key} are level.
    """)
    headers = {"part": "Part", "term": "Term", "explained": "Deviance explained", "p_value": "*P*"}
    headers |= {"wald": "Wald $\\chi^2$", "wald_df": "Wald df", "wald_p_value": "Wald *P*"}
    shown = terms.drop(columns=["deviance", *(["part"] if terms.part.nunique() == 1 else [])])
    formats = {
        "explained": lambda x: percent(x, 1),
        "wald": ",.1f",
        "p_value": p_value,
        "wald_p_value": p_value,
    }
    caption = f"""The terms for {escape(name)}: each added in turn, and a Wald test of dropping it,
    with its interactions, from the whole model."""
    page.table(f"terms-{key}", shown, caption, formats=formats, headers=headers, rests_on=raw)
    if selection:
        steps = selection.steps.set_axis(
            ["Term", "Coefficients", "Adjusted R²", "Gain", "Chosen"], axis=1
        )
        page.text(f"The terms were chosen by forward selection (@tbl-selection-{key}).")
        formats = {"Adjusted R²": ".3f", "Gain": percent}
        page.table(f"selection-{key}", steps, "Forward selection.", formats=formats, rests_on=raw)
    caption = f"""Residuals of the {escape(name)} model. Left: their median, middle half and middle 90% by
    fitted value. Right: their quantiles against the normal's."""
    chart = charts.residual_chart(result.residuals, partial(rule.pooled, records))
    page.figure(f"residuals-{key}", chart, caption, rests_on=raw)


# %% Why the standardised rate differs from the nominal one.
def show_influence(name, series, result):
    key, shown = label[name], withheld[name].by_year
    influence = shown(result.influence)
    if influence.empty:
        return
    strongest = (influence.influence - 1).abs().groupby(influence.term).mean().idxmax()
    # Forward selection may have dropped some of the columns that make up fishing power.
    columns = series.fishing_power and parse_formula(result.formula).columns & {
        *series.fishing_power
    }
    power = shown(result.fishing_power(columns)).dropna()
    page.text(f"""
    ### What the standardisation changed

    @fig-steps-{key} builds the index up a term at a time. @fig-influence-{key} shows how each year's
    mix of a term's values raised or lowered the nominal rate. The term with the most influence
    is {escape(strongest)}. The fleet's fishing power in {power.year.iloc[-1]} was
    {power.power.iloc[-1] / power.power.iloc[0]:.2f} times that of {power.year.iloc[0]}
    (@fig-power-{key}). Any gain that the logbooks do not record is still in the index, where it
    passes for abundance.
    """)
    caption = f"The {escape(name)} index as each term is added. The step before is dashed."
    page.figure(f"steps-{key}", charts.step_chart(shown(result.steps)), caption, rests_on=raw)
    caption = f"Each term's influence on the nominal {escape(name)} rate; 1 is none."
    page.figure(f"influence-{key}", charts.influence_chart(influence), caption, rests_on=raw)
    chart = charts.index_chart(
        {name: power.rename(columns={"power": "index"})}, "Fishing power (mean = 1)"
    )
    caption = f"Fishing power in the {escape(name)} series: the joint influence of fishers, gear and effort."
    page.figure(f"power-{key}", chart.properties(height=150), caption, rests_on=raw)


# %% The numbers.
def show_values(name, index, result=None):
    key, table = label[name], index.set_index("year")
    page.text(f"@tbl-index-{key} gives the index.")
    if result:
        nominal = result.nominal.set_index("year")
        table = table.assign(nominal=nominal["index"])
        table = table.assign(records=nominal.records) if counted else table
    table = table.astype(object)
    table.loc[sorted(withheld[name].years)] = WITHHELD
    table = table.rename(columns=str.capitalize).rename(columns={"Cv": "CV"}).rename_axis("Year")
    formats = {column: ".3f" for column in table if column != "Records"}
    caption = f"The {escape(name)} index, with 95% limits."
    if wanted[name].extra_cv:
        caption += f" For the model, a CV of {wanted[name].extra_cv:g} is added in quadrature."
    page.table(f"index-{key}", table, caption, formats=formats, rests_on=raw if result else None)
    if result and len(effects := withheld[name].effects(result).query("~aliased")) > 1:
        page.text(
            f"@tbl-effects-{key} gives the coefficients that cannot identify a fisher or a boat."
        )
        effects = effects.assign(name=list(map(spaced, effects.term, effects["name"])))
        effects = effects[["part", "name", "estimate", "se"]].reset_index(drop=True)
        effects = effects.drop(columns="part") if effects.part.nunique() == 1 else effects
        page.table(
            f"effects-{key}",
            effects,
            f"Coefficients for {escape(name)}, on the scale of the link. A factor's first level is 0."
            + " Those that rest on too few boats are withheld." * bool(withheld[name].coefficients),
            formats={"estimate": ".3f", "se": ".3f"},
            headers={"part": "Part", "name": "Coefficient", "estimate": "Estimate", "se": "SE"},
            rests_on=raw,
        )


# %%
label = {name: number for number, name in enumerate(wanted, 1)}
for name in (name for name in wanted if withheld[name].whole):
    page.say_withheld([f"all results of the series {name}"])
for name, (records, selection, result) in analyses.items():
    if withheld[name].whole:
        continue
    show_index(name, wanted[name], result)
    show_records(name, records, result)
    show_model(name, records, selection, result)
    show_influence(name, wanted[name], result)
    page.text("### Values")
    show_values(name, result.index, result)

# %% Series that combine others.
for name, series in wanted.items():
    if series.combine and not withheld[name].whole:
        combined = standardised_index(page.stock, name)
        members = {member: standardised_index(page.stock, member) for member in series.combine}
        how = "as total catch over total standardised effort"
        if series.areas:
            weights = [percent(series.areas[m] / sum(series.areas.values())) for m in members]
            how = f"by area, with weights of {listed(weights)}"
        page.text(f"""
        ## Series: {escape(name)}

        This index joins {listed([escape(member) for member in members])} {how}
        (@fig-index-{label[name]}). A year that lacks one of them rests on the others. {role(series)}
        """)
        page.say_withheld(withheld[name].parts)
        parts = {
            m: index_frame(i.year, i["index"], i.cv)[["year", "index"]] for m, i in members.items()
        }
        parts = {m: withheld[m].by_year(i) if m in withheld else i for m, i in parts.items()}
        caption = (
            f"The {escape(name)} index, with 95% limits, and its parts, each with a mean of 1."
        )
        chart = charts.index_chart({name: withheld[name].by_year(combined), **parts})
        page.figure(f"index-{label[name]}", chart, caption)
        show_values(name, combined)
