# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - model:schaefer or model:age or model:age-length
# ---

# %% [markdown]
# # Production and age-structured models
#
# These models follow @leigh2004, and their equations are in @sec-age-methods. Each has one fishery
# and no random recruitment, so it cannot follow a run of strong or weak year classes.

# %% tags=["parameters"]
stock = "tailor"
effort = "quick"

# %%
import numpy as np
import pandas as pd

from stockbook.advice.age_models import mortality_cases, per_recruit_by_limit, without_indices
from stockbook.advice.equilibria import discard_mortalities, sizes_in_force, sizes_to_try
from stockbook.biology.conversions import total_length
from stockbook.charts import age_models as charts
from stockbook.charts.diagnostics import profile_panels
from stockbook.charts.fit import growth_chart, index_chart, vulnerability_chart
from stockbook.charts.samples import yearly_fit_chart
from stockbook.errors import InputError
from stockbook.inference.diagnostics.profile import RISE_95
from stockbook.models import build_model
from stockbook.report import escape, listed, open_page, percent, significant, tonnes
from stockbook.report.tabular import model_tables as tables

page = open_page(stock, effort)
settings = page.stock.settings
chosen = settings.age_structured and settings.age_structured.age_one_selectivity

fits = {}
for name in ("schaefer", "age", "age-length"):
    if name in (settings.model, *settings.other_models):
        try:
            fits[name] = page.fit(model=name)
        except InputError as error:
            page.warning(escape(str(error)), title=f"The {name} model could not be fitted")


def show_cautions(name):
    """Those of the stock's main model are in the chapter on its fit."""
    if name != settings.model and fits[name].cautions:
        page.warning("\n".join(f"- {escape(text)}" for text in fits[name].cautions.values()))


def show_runs(label, runs, names, heading, caption):
    table = tables.run_table(runs, names, heading)
    page.table(label, table, caption, headers=tables.headers(names))


# %%
if fit := fits.get("schaefer"):
    r, capacity = fit.estimates["intrinsic_growth_rate"], fit.estimates["carrying_capacity"]
    now, warm_up = fit.derived["estimate"], settings.schaefer.warm_up_years
    msy = (
        ", but it does not determine the stock's size, and so gives no MSY"
        if fit.undetermined
        else f", so MSY is {tonnes(now['msy_tonnes'])}, at a harvest rate of "
        f"{percent(now['msy_harvest_rate'])}"
    )
    page.text(
        rf"""## Surplus production

        The Schaefer model uses only the harvest $C_t$ and the indices:

        $$ B_{{t+1}} = B_t + r B_t \left(1 - B_t / K\right) - C_t . $$ {{#eq-schaefer}}

        The indices follow biomass at {"the start of the year" if settings.schaefer.biomass == "start" else "mid-year"}{f", after a warm-up of {warm_up} years" if warm_up else ""}.
        The fit has $r$ = {significant(r)} a year and $K$ = {tonnes(capacity)}{msy}. In
        {fit.model.years[-1]} biomass was {percent(now["exploitable_depletion"])} of $K$ and the
        harvest rate was {percent(now["harvest_rate"])} (@fig-production). The model has no ages, so
        it cannot allow for mature fish that the fishery does not select."""
    )
    show_cautions("schaefer")
    rates, forecast = np.linspace(0, r, 41), fit.model.forecast(fit.values)
    curve = pd.DataFrame([forecast.equilibrium(rate) for rate in rates])
    page.figure(
        "production",
        charts.production_chart(curve, fit.trajectories),
        "The Schaefer model's equilibrium yield (curve), and each year's harvest (points). A year "
        "above the curve took more than its harvest rate could sustain.",
    )
    if settings.model != "schaefer":
        caption = "The indices (points, with 95% limits) and the Schaefer model (line)."
        page.figure("schaefer-indices", index_chart(fit.model.index_fit(fit.values)), caption)

# %%
INTRODUCTIONS = {
    "age": r"""## The age-structured model

        The fish of age $a$ that the fishery selects, a share $S_a$, are caught at the rate $U_y$:

        $$ N_{a+1,\,y+1} = N_{a,y} \left(1 - S_a U_y\right) e^{-M} . $$ {#eq-age}

        Ages and weights at age come from the samples; the model has no growth curve.""",
    "age-length": r"""## The age-and-length model

        Here selection is by length $l$, and every fish grows by $\delta$ a year:

        $$ N_{l+\delta,\,a+1,\,y+1} = N_{l,a,y} \left(1 - S_l U_y\right) e^{-M} . $$ {#eq-age-length}

        Hard fishing leaves the short fish of each age behind, so a scarcity of long fish is
        evidence of a high harvest rate.""",
}
PARAMETERS = [
    *("log_r0", "natural_mortality", "vulnerability_50", "vulnerability_diff"),
    *("length_at_one", "length_sd", "growth_increment"),
]
STATUS = ["age_one_selectivity", "spawning_depletion", "exploitable_depletion", "harvest_rate"]
EGGS = {"spawning_depletion": "Egg production / unfished"}


def named_cases(fit):
    """The fit, and the fits with M set by each rule that could be met."""
    cases = page.cached(mortality_cases, fit, chosen, any_effort=True)
    runs = {"Best fit": fit, "Low M": cases.lower, "High M": cases.upper}
    runs[f"Age 1 at {percent(chosen)}"] = cases.by_selectivity
    return cases, {label: run for label, run in runs.items() if run is not None}


def show_samples(name, fit):
    samples = fit.model.sample_fit(fit.values, by_weight=True)
    for kind, rows in samples.groupby("kind"):
        page.figure(
            f"{name}-{kind}s",
            yearly_fit_chart(rows),
            f"The {name} model's fit to the {kind}s, as shares of each sample's weight, which is "
            "how they are fitted. Bars are observed and lines predicted.",
        )
    if name == "age-length":
        caption = "Length at age in the unfished stock: the mean, and the range of 95% of fish."
        page.figure("growth", growth_chart(fit.model.growth(fit.values)), caption)
    if name != settings.model:
        for kind, rows in fit.model.vulnerability(fit.values).groupby("kind"):
            caption = f"Selectivity by {kind} in the {name} model."
            page.figure(f"{name}-selectivity-{kind}", vulnerability_chart(rows), caption)
        if len(indices := fit.model.index_fit(fit.values)):
            caption = f"The indices (points, with 95% limits) and the {name} model (line)."
            page.figure(f"{name}-indices", index_chart(indices), caption)


def show_mortality(name, fit):
    cases, runs = named_cases(fit)
    ends = [
        significant(end) if end else "beyond the values tried" for end in cases.profile.interval
    ]
    eggs = [run.derived.loc["spawning_depletion", "estimate"] for run in runs.values()]
    page.text(
        f"""### Natural mortality

        Many recruits that die quickly can leave much the same harvest and samples as fewer that
        live longer. The 95% profile interval of $M$ has a lower limit of {ends[0]} and an upper limit of
        {ends[1]} (@fig-{name}-profile); these are the low and high $M$ of the tables.
        {f"Another fit sets $M$ so that {percent(chosen)} of one-year-olds are selected." if cases.by_selectivity else ""}
        Over the fits in @tbl-{name}-status, egg production in
        {fit.model.years[-1]} runs from {percent(min(eggs))} to {percent(max(eggs))} of unfished."""
        + (
            f" No value of $M$ within its bounds selects {percent(chosen)} of one-year-olds."
            if chosen and cases.by_selectivity is None
            else ""
        )
    )
    changes = cases.profile.changes.assign(converged=cases.profile.results["converged"])
    page.figure(
        f"{name}-profile",
        profile_panels({"natural_mortality": changes}, RISE_95),
        f"The {name} model's likelihood profile for $M$. The total meets the dashed line at the "
        "95% limits.",
    )
    unit = "years" if name == "age" else "centimetres"
    caption = f"Parameters of the {name} model, with $M$ a year and sizes in {unit}."
    show_runs(f"{name}-parameters", runs, PARAMETERS, "Fit", caption)
    caption = f"Results of the {name} model for {fit.model.years[-1]}. Biomass is exploitable."
    show_runs(f"{name}-status", runs, ["natural_mortality", *STATUS], "Fit", caption)
    shown = ["exploitable_biomass", "harvest_rate", "spawning_depletion", "exploitable_depletion"]
    page.figure(
        f"{name}-series",
        charts.model_panels(
            tables.stacked_series(runs, shown).assign(lower=np.nan, upper=np.nan), EGGS
        ),
        f"The {name} model under each value of $M$.",
    )
    return runs


structured, mortality_runs = [name for name in INTRODUCTIONS if name in fits], {}
for name in structured:
    fit = fits[name]
    now = tables.results(fit)
    page.text(INTRODUCTIONS[name])
    page.text(
        f"""The fit has $M$ = {significant(now["natural_mortality"])} a year, and the gear selects
        {percent(now["age_one_selectivity"])} of one-year-olds. In {fit.model.years[-1]} the harvest
        rate was {percent(now["harvest_rate"])}, exploitable biomass was
        {percent(now["exploitable_depletion"])} of unfished, and egg production was
        {percent(now["spawning_depletion"])}."""
    )
    show_cautions(name)
    show_samples(name, fit)
    mortality_runs[name] = show_mortality(name, fit)

# %%
# The fuller of the two models serves for the remaining analyses.
fuller = structured[-1] if structured else None
fit = fits.get(fuller)
if fit and "indices" in fit.components and set(fit.components) - {"indices", "harvest_not_taken"}:
    unused = {name: {"use": False} for name in fit.model.index_fit(fit.values)["series"].unique()}
    samples_only = build_model(page.inputs.with_settings({"indices": unused}), fuller)
    test = page.cached(without_indices, fit, samples_only, any_effort=True)
    verdicts = tables.hyperstability_sentences(test.exponents)
    page.text(
        rf"""## Are the catch rates hyperstable?

        Fish that school can keep catch rates high while the stock falls. To test for this, the
        {fuller} model was fitted to the samples alone, with $M$ held at
        {significant(fit.estimates["natural_mortality"])}. It then puts exploitable biomass at
        {percent(test.fit.derived.loc["exploitable_depletion", "estimate"])} of unfished, against
        {percent(fit.derived.loc["exploitable_depletion", "estimate"])} with the indices.
        @fig-hyperstability sets its abundance $B$ beside the indices $I$ that it has not seen. In
        $I \propto B^\beta$, an exponent below 1 is hyperstability; 95% limits are in brackets.
        {verdicts} Every series is judged against the same estimate of abundance, so chance
        in the samples moves all the exponents together. The limits leave out the uncertainty of
        $M$, and a result just outside them is a reason to look further, not a finding."""
    )
    if not test.fit.converged:
        page.warning(
            f"The fit to the samples alone has not converged. {escape(' '.join(test.fit.failures))}"
        )
    page.figure(
        "hyperstability",
        index_chart(test.indices),
        "The indices (points), and the abundance from a fit that left them out (line)."
        + ("" if test.fit.converged else " That fit has not converged."),
    )

# %%
if fit := fits.get("age-length"):
    year, rate = fit.model.years[-1], fit.derived.loc["harvest_rate", "estimate"]
    present = max((s.minimum or 0 for s in sizes_in_force(page.stock, year)), default=0) or None
    half = float(total_length(settings.biology, fit.estimates["vulnerability_50"]))
    minima = np.linspace(min(0.7 * half, present or half), max(1.7 * half, present or 0), 41)
    curves = pd.concat(
        per_recruit_by_limit(run, minima).assign(case=tables.labelled(label, run))
        for label, run in mortality_runs["age-length"].items()
    )
    best = per_recruit_by_limit(fit, minima).set_index("minimum")["yield_kg"]
    near_best = best.index[best >= 0.99 * best.max()]
    dying = sorted(set(discard_mortalities(page.stock).values()))
    page.text(
        f"""## Yield and eggs per recruit

        @fig-per-recruit shows what one age-0 fish yields and spawns under each minimum legal size,
        if legal fish go on being caught at the harvest rate of {year} ({percent(rate)} in the best
        fit). Yield is within 1% of its greatest for limits
        {"up" if near_best[0] == minima[0] else f"from {near_best[0]:.0f} cm"} to {near_best[-1]:.0f} cm.
        The model takes {listed([percent(share) for share in dying] or ["0%"])} of released fish to
        die; if more do, a higher limit protects fewer eggs than is shown."""
    )
    page.figure(
        "per-recruit",
        charts.per_recruit_panels(curves, present),
        "Yield and eggs per recruit against the minimum legal size, for each value of $M$."
        + (" The dashed line is the present limit." if present else ""),
    )
    sizes = {present, *(s.minimum for s in sizes_to_try(page.inputs, year))} - {None}
    page.table(
        "per-recruit",
        per_recruit_by_limit(fit, sorted(sizes)),
        "Yield and eggs per recruit in the best fit.",
        headers={
            "minimum": "Minimum total length (cm)",
            "yield_kg": "Yield (kg)",
            "eggs": "Eggs / unfished",
        },
        formats={"minimum": "g", "yield_kg": significant, "eggs": percent},
    )

# %%
SHOWN = {
    "schaefer": ["intrinsic_growth_rate", "carrying_capacity", *STATUS, "msy_tonnes"],
    **dict.fromkeys(structured, ("log_r0", "natural_mortality", *STATUS)),
}
scenarios = {name: {} for name in fits if settings.scenarios}
for name, runs in scenarios.items():
    for scenario in settings.scenarios:
        try:
            runs[scenario] = page.fit(scenario, name)
        except InputError as error:
            title = f"The {name} model could not be fitted in scenario {escape(scenario)}"
            page.warning(escape(str(error)), title=title)
scenarios = {name: runs for name, runs in scenarios.items() if runs}

if scenarios:
    page.text(
        "## Scenarios\n\nEach model was fitted in every scenario "
        "(@fig-scenarios). Log-likelihoods can be compared only where the data are the same."
    )
    for axis, levels in settings.scenario_grid.items():
        said = [
            f"- **{escape(k)}:** {escape(v.get('description', 'as set'))}"
            for k, v in levels.items()
        ]
        page.text(f"{escape(axis.replace('_', ' ').capitalize())}:\n\n" + "\n".join(said))
    results = tables.scenario_results(scenarios, ["exploitable_depletion", "harvest_rate"])
    page.figure(
        "scenarios", charts.scenario_panels(results), "The last year, by scenario and model."
    )
    for name, runs in scenarios.items():
        caption = f"The {name} model in each scenario. Biomass is exploitable, in the last year."
        show_runs(f"{name}-scenarios", runs, SHOWN[name], "Scenario", caption)

# %%
if len(runs := scenarios.get(fuller, {})) > 1:
    eggs = pd.Series(
        {name: tables.results(run)["spawning_depletion"] for name, run in runs.items()}
    )
    extremes = {
        f"{scenario}, {label[0].lower()}{label[1:]}": run
        for scenario in dict.fromkeys([eggs.idxmax(), eggs.idxmin()])
        for label, run in named_cases(runs[scenario])[1].items()
    }
    eggs = [tables.results(run)["spawning_depletion"] for run in extremes.values()]
    page.text(
        f"""@tbl-extremes takes the scenarios with the most and the least egg production, and varies
        $M$ within each. Together these put egg production between {percent(min(eggs))} and
        {percent(max(eggs))} of unfished."""
    )
    caption = f"The {fuller} model in the two extreme scenarios, for each value of $M$."
    show_runs("extremes", extremes, SHOWN[fuller], "Fit", caption)
