# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - setting:clubs
# ---

# %% [markdown]
# # Fishing-club catch rates
#
# Club records can reach back decades before any logbook, but anglers grew more effective over the
# same years. The catch of other species gauges that change. The expected catch $\mu_i$ on trip $i$
# is modelled as
#
# $$ \log \mu_i = \alpha_{\text{year}(i)} + x_i^\top \beta + \log P_{\text{year}(i)} $$ {#eq-clubs}
#
# where $x_i$ describes the trip and $P$ is fishing power, left out until it has been estimated.
# The methods are in @sec-club-methods.

# %% tags=["parameters"]
stock = "bream"
effort = "quick"

# %%
from dataclasses import replace
from functools import partial

import pandas as pd

from stockbook.catch_rates import club_rates
from stockbook.charts.catch_rates import index_chart, power_chart, residual_chart
from stockbook.errors import InputError
from stockbook.report import escape, listed, open_page, percent

page = open_page(stock, effort, applies_rule=True)
settings, raw = page.stock.settings.clubs, ["club_trips"]
clubs, rule, withheld = club_rates(page.stock), page.rule("club_trips"), page.withheld.clubs
page.reader_notes(*raw)

# %% The lines and ratios below would give a withheld year away, so its trips are left out here.
if withheld.whole:
    page.withhold_rest("all results from the club records", "club_trips")
elif withheld.years:
    page.say_withheld([f"the trips of {withheld.when}"], "club_trips")
    page.text("""This chapter's models are fitted without those years. An index that the population
    model is given has every year, and differs a little from the one here.""")
    clubs = replace(clubs, trips=clubs.trips[~clubs._records.year.isin(withheld.years)])
trips = clubs._records

# %% This stock, and the other species.
family = "quasi-Poisson" if settings.family == "quasipoisson" else "negative binomial"
models = {"This stock": clubs.species, "Other species": clubs.others}
if not all(model.converged for model in models.values()):
    page.caveat("A club model has not converged.")
page.text(f"""
There are {len(trips):,} trips by {trips.club.nunique()} clubs in
{trips.year.min()}–{trips.year.max()}. This stock was caught on {percent((trips.catch > 0).mean())} of them. The
terms are {escape(settings.terms)}, and the family is {family}.
@fig-year-effects shows the year effects before any allowance for fishing power.
""")
for name, model in models.items():
    if model.notes:
        page.note(escape(" ".join(model.notes)), title=name)
chart = index_chart({name: model.index for name, model in models.items()})
page.figure("year-effects", chart, "Year effects, with 95% limits.", rests_on=raw)

# %% Fishing power from the other species, and the two indices that allow for it.
indices = {}
try:
    power = clubs.offset_power()
except InputError as error:
    page.warning(escape(str(error)), title="No offset index")
else:
    models["This stock, with the offset"] = clubs.with_offset
    if not clubs.with_offset.converged:
        page.caveat("The club model with an offset has not converged.")
    indices["offset"] = clubs.offset_index()
    rise = power.set_index("year").power.loc[: settings.power_until]
    page.text(f"""
    ## Fishing power

    If the other species held steady while their catch rate changed, the change was in the anglers.
    By {rise.index[-1]}, fishing power on that reading was {rise.iloc[-1] / rise.iloc[0]:.2f} times
    its first value (@fig-power).
    """)
    caption = "The other species' year effects, with 95% limits, and the fishing power fitted."
    chart = power_chart(clubs.others.index, {"Fishing power": power})
    page.figure("power", chart, caption, rests_on=raw)
indices["ratio"] = clubs.ratio_index()

names = {"offset": "With fishing power as an offset", "ratio": "Relative to other species"}
chosen = indices.get(settings.index, indices["ratio"])
few = max(1, min(5, len(chosen) // 2))
changes = [
    f"{percent(index['index'].tail(few).mean() / index['index'].head(few).mean())} by the {name} index"
    for name, index in indices.items()
]
page.text(f"""
## Indices of abundance

The last {few} years' catch rate, as a share of the first {few} years', is {listed(changes)}
(@fig-indices). The ratio allows for any change in fishing power that all species share, but it also
moves with the other species' abundance. The offset allows only for the fitted trend.
""")
chart = index_chart({names[name]: index for name, index in indices.items()})
page.figure("indices", chart, "Club indices of abundance, with 95% limits.", rests_on=raw)

# %% Three assumptions about later fishing power.
scenarios = {"No later rise": 0.0, "Half the earlier rate": 0.5, "The full earlier rate": 1.0}
try:
    corrected = {name: clubs.all_species_index(share) for name, share in scenarios.items()}
    lines = {name: clubs.linear_power(share) for name, share in scenarios.items()}
except InputError as error:
    page.warning(escape(str(error)), title="No fishing-power scenarios")
else:
    models["All species"] = clubs.all_species
    if not clubs.all_species.converged:
        page.caveat("The club model of all species has not converged.")
    indices["all_species"] = clubs.all_species_index()
    last = [
        index["index"].tail(few).mean() / index["index"].head(few).mean()
        for index in corrected.values()
    ]
    page.text(f"""
    ## If fishing power kept rising

    The records cannot tell a later rise in fishing power from a fall in abundance. Following
    @leigh2004, a straight line is fitted to the catch rate of all species together up to
    {settings.power_until}, and continued in three ways (@fig-scenario-power). Under them the last
    {few} years stand at {listed([percent(share) for share in last])} of the first {few}
    (@fig-scenarios).
    """)
    caption = "The catch rate of all species, on trips that caught this stock, and three lines."
    page.figure(
        "scenario-power", power_chart(clubs.all_species.index, lines), caption, rests_on=raw
    )
    chart = index_chart({name: index[["year", "index"]] for name, index in corrected.items()})
    page.figure("scenarios", chart, "This stock's catch rate over each line.", rests_on=raw)

# %% The models.
page.text("""
## The models

@tbl-models and @tbl-terms describe the fits, and @fig-residuals shows this stock's residuals. Small
counts make residuals lumpy and skewed even under a sound model; a spread that widens with the fitted
value would call for the negative binomial.
""")
summary = pd.DataFrame(
    [
        (name, len(m.residuals), len(trips) - len(m.residuals), m.dispersion, m.shape)
        for name, m in models.items()
    ],
    columns=["Response", "Trips used", "Left out", "Dispersion", "Shape"],
).dropna(axis=1, how="all")
formats = {column: ".2f" for column in ("Dispersion", "Shape") if column in summary}
page.table("models", summary, "The club models.", formats=formats, rests_on=raw)
terms = pd.concat([models[name].terms.assign(response=name) for name in list(models)[:2]])
terms = terms[["response", "term", "df", "explained", "p_value"]].reset_index(drop=True)
page.table(
    "terms",
    terms,
    "Each term, added in turn.",
    formats={
        "explained": lambda x: percent(x, 1),
        "p_value": lambda p: "<0.001" if p < 0.001 else f"{p:.3f}",
    },
    headers={
        "response": "Response",
        "term": "Term",
        "explained": "Deviance explained",
        "p_value": "*P*",
    },
    rests_on=raw,
)
caption = """Left: the median, middle half and middle 90% of the residuals by fitted value. Right:
their quantiles against the normal's."""
chart = residual_chart(clubs.species.residuals, partial(rule.pooled, trips))
page.figure("residuals", chart, caption, rests_on=raw)

# %% What the population model does with them.
feeding = [
    name
    for name in page.stock.settings.scenarios
    if (other := page.stock.with_scenario(name).settings.clubs) and other.use
]
which = f"the {settings.index.replace('_', '-')} index"
if settings.use:
    use = f"The population model is fitted to {which}."
elif feeding:
    use = f"The base case is not fitted to these indices. A club index is fitted in scenario {listed([f'“{escape(name)}”' for name in feeding])}."
else:
    use = "The population model is not fitted to these indices."
page.text(f"""
## Use in the assessment

{use} Changes in club scoring, in self-imposed size limits and in the places that anglers could reach
are not in the models, and could bias every index in @tbl-indices.
""")
table = (
    pd.concat(
        [
            index.set_index("year")[["index", "cv"]].set_axis([label, f"{label} CV"], axis=1)
            for name, index in indices.items()
            for label in [name.replace("_", " ").capitalize()]
        ],
        axis=1,
    )
    .sort_index()
    .rename_axis("Year")
)
page.table("indices", table, "The club indices.", formats=dict.fromkeys(table, ".3f"), rests_on=raw)
