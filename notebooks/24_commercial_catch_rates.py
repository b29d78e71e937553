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

from stockbook.catch_rates import standardise_series
from stockbook.catch_rates.strata import index_frame
from stockbook.charts import catch_rates as charts
from stockbook.models.inputs import standardised_index
from stockbook.report import escape, listed, open_page, p_value, percent
from stockbook.stock.formula import parse_formula

page = open_page(stock, effort)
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
    index, nominal = (
        result.index.set_index("year")["index"],
        result.nominal.set_index("year")["index"],
    )
    unit = (
        "total catch over total effort" if "offset(" in result.formula else "mean catch per record"
    )
    few = max(1, min(3, len(index) // 2))
    page.text(f"""
    ## Series: {escape(name)}

    The model is {escape(result.formula)}, in the {FAMILIES.get(result.family, result.family)} family.
    The index for {index.index[-1]} is {percent(index.iloc[-1])} of the long-term mean
    (@fig-index-{label[name]}). The last {few} years stand at
    {percent(index.tail(few).mean() / index.head(few).mean())} of the first {few}, where the nominal
    rate ({unit}) suggests
    {percent(nominal.tail(few).mean() / nominal.head(few).mean())}. {role(series)}
    """)
    chart = charts.index_chart({"Standardised": result.index, "Nominal": result.nominal})
    caption = f"The standardised {escape(name)} index, with 95% limits, and the nominal rate."
    page.figure(f"index-{label[name]}", chart, caption, rests_on=raw)
    if series.areas:
        page.text(f"""
        The index is the mean of {len(series.areas)} zones, weighted by area. Of the
        {len(result.strata)} year × zone strata, {result.strata.imputed.sum()} had too few records
        and are imputed from the same zone's other years (@fig-zones-{label[name]}).
        """)
        caption = f"The {escape(name)} index by zone, with two standard errors either side."
        page.figure(
            f"zones-{label[name]}", charts.strata_chart(result.strata), caption, rests_on=raw
        )


# %% The records, and what each rule removed.
def show_records(name, records, result):
    key, counts = label[name], result.removed.remaining
    page.text(f"""
    ### Records

    The {counts.iloc[0]:,} logbook rows gave {counts.iloc[-1]:,} records (@tbl-rules-{key}), from
    {records.fisher.nunique():,} fishers or vessels. The largest tenth of the catches make up
    {percent(records.catch.nlargest(len(records) // 10).sum() / records.catch.sum())} of their total
    (@fig-catches-{key}).
    """)
    if result.notes:
        page.note("\n".join(f"- {escape(note)}" for note in result.notes))
    caption = f"The records that each rule removed from {escape(name)}, in order."
    page.table(f"rules-{key}", result.removed.rename(columns=str.capitalize), caption, rests_on=raw)
    chart = charts.catch_distribution_chart(records.catch, "Catch per record (kg)")
    page.figure(
        f"catches-{key}",
        chart,
        f"Catches in the {escape(name)} series. Each class starts at twice the one before.",
        rests_on=raw,
    )


# %% The terms, and the residuals.
def show_model(name, selection, result):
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
    page.figure(f"residuals-{key}", charts.residual_chart(result.residuals), caption, rests_on=raw)


# %% Why the standardised rate differs from the nominal one.
def show_influence(name, series, result):
    key, influence = label[name], result.influence
    if influence.empty:
        return
    strongest = (influence.influence - 1).abs().groupby(influence.term).mean().idxmax()
    # Forward selection may have dropped some of the columns that make up fishing power.
    columns = series.fishing_power and parse_formula(result.formula).columns & {
        *series.fishing_power
    }
    power = result.fishing_power(columns)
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
    page.figure(f"steps-{key}", charts.step_chart(result.steps), caption, rests_on=raw)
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
        table = table.assign(nominal=nominal["index"], records=nominal.records)
    table = table.rename(columns=str.capitalize).rename(columns={"Cv": "CV"}).rename_axis("Year")
    formats = {column: ".3f" for column in table if column != "Records"}
    caption = f"The {escape(name)} index, with 95% limits."
    if wanted[name].extra_cv:
        caption += f" For the model, a CV of {wanted[name].extra_cv:g} is added in quadrature."
    page.table(f"index-{key}", table, caption, formats=formats, rests_on=raw if result else None)
    if result and len(effects := result.public_coefficients.query("~aliased")) > 1:
        page.text(f"@tbl-effects-{key} gives the coefficients that cannot identify a fisher.")
        effects = effects.assign(name=list(map(spaced, effects.term, effects["name"])))
        effects = effects[["part", "name", "estimate", "se"]].reset_index(drop=True)
        effects = effects.drop(columns="part") if effects.part.nunique() == 1 else effects
        page.table(
            f"effects-{key}",
            effects,
            f"Coefficients for {escape(name)}, on the scale of the link. A factor's first level is 0.",
            formats={"estimate": ".3f", "se": ".3f"},
            headers={"part": "Part", "name": "Coefficient", "estimate": "Estimate", "se": "SE"},
            rests_on=raw,
        )


# %%
label = {name: number for number, name in enumerate(wanted, 1)}
for name, (records, selection, result) in analyses.items():
    show_index(name, wanted[name], result)
    show_records(name, records, result)
    show_model(name, selection, result)
    show_influence(name, wanted[name], result)
    page.text("### Values")
    show_values(name, result.index, result)

# %% Series that combine others.
for name, series in wanted.items():
    if series.combine:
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
        parts = {
            m: index_frame(i.year, i["index"], i.cv)[["year", "index"]] for m, i in members.items()
        }
        caption = (
            f"The {escape(name)} index, with 95% limits, and its parts, each with a mean of 1."
        )
        page.figure(f"index-{label[name]}", charts.index_chart({name: combined, **parts}), caption)
        show_values(name, combined)
