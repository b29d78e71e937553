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
from functools import partial

import pandas as pd

from stockbook.biology.samples import each_group
from stockbook.catch_rates import club_rates
from stockbook.catch_rates.club_sizes import club_sizes, weighed_trips
from stockbook.catch_rates.trend import change, end_years
from stockbook.charts.catch_rates import club_size_chart, index_chart, power_chart, residual_chart
from stockbook.errors import InputError
from stockbook.report import open_page
from stockbook.report.tabular import record_tables as tabulate
from stockbook.report.tabular.biology_tables import TESTS, f_tests

page = open_page(stock, effort, applies_rule=True)
settings, raw = page.stock.settings.clubs, ["club_trips"]

# %%
# The lines and ratios below would give a withheld year away, so its trips are left out.
clubs, rule, withheld = club_rates(page.stock), page.rule("club_trips"), page.withheld.clubs
page.reader_notes(*raw)
if withheld.whole:
    page.withhold_rest("all results from the club records", "club_trips")
elif withheld.years:
    page.say_withheld([f"the trips of {withheld.when}"], "club_trips")
    clubs = clubs.without(withheld.years)
trips = clubs.records

# %% [markdown] tags=["when: withheld.years and not withheld.whole"]
# This chapter's models are fitted without those years. An index that the population model is given
# has every year, and differs a little from the one here.

# %%
weighed = weighed_trips(trips)
scarce = rule.thin(weighed, ["year"])
page.say_withheld(["the sizes of fish in some years"] * bool(scarce.any()), "club_trips")
weighed = weighed[~scarce]

# %% [markdown] tags=["when: not withheld.whole"]
# ## Year effects
#
# There are {{ len(trips) | plural("trip") }} by {{ trips.club.nunique() | plural("club") }} in
# {{ trips.year.min() }}–{{ trips.year.max() }}. This stock was caught on
# {{ (trips.catch > 0).mean() | percent }} of them. One model is fitted to its catch, and another to
# the catch of all other species. The terms are {{ settings.terms }}, and the family is
# {{ tabulate.family_name(settings.family) }}. @fig-year-effects shows the year effects before any
# allowance for fishing power.

# %%
models = {"This stock": clubs.species, "Other species": clubs.others}
for name, model in models.items():
    page.notes(model.notes, title=name)
    if not model.converged:
        page.caveat("A club model has not converged.")
chart = index_chart({name: model.index for name, model in models.items()})
page.figure("year-effects", chart, "Year effects, with 95% limits.", rests_on=raw)

# %%
# Fishing power is a line through the logarithms of the other species' year effects.
try:
    power = clubs.offset_power()
except InputError as error:
    power = None
    page.warnings([error], title="No offset index")

# %% [markdown] tags=["when: power"]
# ## Fishing power

# %%
rise = power.set_index("year").power.loc[: settings.power_until]
models["This stock, with the offset"] = clubs.with_offset
if not clubs.with_offset.converged:
    page.caveat("The club model with an offset has not converged.")

# %% [markdown]
# If the other species held steady while their catch rate changed, the change was in the anglers. By
# {{ rise.index[-1] }}, fishing power on that reading was
# {{ rise.iloc[-1] / rise.iloc[0] | number(2) }} times its first value (@fig-power).

# %%
chart = power_chart(clubs.others.index, {"Fishing power": power})
caption = "The other species' year effects, with 95% limits, and the fishing power fitted."
page.figure("power", chart, caption, rests_on=raw)

# %% [markdown] tags=["when: not withheld.whole"]
# ## Indices of abundance
#
# The *ratio* index is this stock's year effects over the other species'. It allows for any change
# in fishing power that all species share, but it also moves with the other species' abundance. The
# *offset* index has the fitted fishing power as $P$ in @eq-clubs, and allows only for that trend.

# %%
indices = {} if power is None else {"Offset": clubs.offset_index()}
indices["Ratio"] = clubs.ratio_index()
few = end_years(indices.get(settings.index.capitalize(), indices["Ratio"]), most=5)
changes = {f"{name.lower()} index": change(index, few) for name, index in indices.items()}

# %% [markdown]
# The catch rate of the last {{ few | plural("year") }}, as a share of that of the first {{ few }}, is
# {{ changes | each("percent", named=True) }}; see @fig-indices.

# %%
titles = {"Offset": "With fishing power as an offset", "Ratio": "Relative to other species"}
chart = index_chart({titles[name]: index for name, index in indices.items()})
page.figure("indices", chart, "Club indices of abundance, with 95% limits.", rests_on=raw)

# %%
# Three assumptions about later fishing power, as shares of its earlier rate of rise.
later = {"No later rise": 0.0, "Half the earlier rate": 0.5, "The full earlier rate": 1.0}
try:
    corrected = {name: clubs.all_species_index(share) for name, share in later.items()}
    lines = {name: clubs.linear_power(share) for name, share in later.items()}
except InputError as error:
    lines = None
    page.warnings([error], title="No fishing-power scenarios")

# %% [markdown] tags=["when: lines"]
# ## If fishing power kept rising

# %%
models["All species"], indices["All species"] = clubs.all_species, clubs.all_species_index()
changes = {name.lower(): change(index, few) for name, index in corrected.items()}
if not clubs.all_species.converged:
    page.caveat("The club model of all species has not converged.")

# %% [markdown]
# The records cannot tell a later rise in fishing power from a fall in abundance. Following
# @leigh2004, a straight line is fitted to the catch rate of all species together up to
# {{ settings.power_until }}, and continued in three ways (@fig-scenario-power). Dividing this
# stock's catch rate by each line (@fig-scenarios) puts the last {{ few | plural("year") }} at
# {{ changes | each("percent", named=True) }} of the first {{ few }}.

# %%
caption = "The catch rate of all species, on trips that caught this stock, and three lines."
page.figure("scenario-power", power_chart(clubs.all_species.index, lines), caption, rests_on=raw)
chart = index_chart({name: index[["year", "index"]] for name, index in corrected.items()})
page.figure("scenarios", chart, "This stock's catch rate over each line.", rests_on=raw)

# %% [markdown] tags=["when: not withheld.whole"]
# ## The models
#
# @tbl-models and @tbl-terms describe the fits, and @fig-residuals shows this stock's residuals. Small
# counts make residuals lumpy and skewed even under a sound model; a spread that widens with the fitted
# value would call for the negative binomial.

# %%
fits, formats = (
    tabulate.club_models_table(models, len(trips)),
    {"Dispersion": ".2f", "Shape": ".2f"},
)
page.table("models", fits, "The club models.", formats=formats, rests_on=raw)

terms = pd.concat(models[name].terms.assign(response=name) for name in list(models)[:2])
terms = terms[["response", "term", "df", "explained", "p_value"]].reset_index(drop=True)
page.table("terms", terms, "Each term, added in turn.", **tabulate.TERMS, rests_on=raw)

# %%
chart = residual_chart(clubs.species.residuals, partial(rule.pooled, trips))
caption = """Left: the median, middle half and middle 90% of the residuals by fitted value. Right:
their quantiles against the normal's."""
page.figure("residuals", chart, caption, rests_on=raw)

# %% [markdown] tags=["when: weighed and not withheld.whole"]
# ## The size of the fish

# %%
curve = page.stock.settings.biology.weight
found, too_few = each_group([("club catches", weighed)], lambda rows: club_sizes(rows, curve))
sizes = found.get("club catches")
page.notes(too_few)

# %% [markdown] tags=["when: sizes"]
# The catch was weighed on {{ len(weighed) | plural("trip") }}, which gives the size of each one's
# average fish. Allowing for the other terms of @tbl-sizes, that size changed by
# {{ sizes.trend[0] | significant(2) }} {{ sizes.unit }} a year (95% interval
# {{ sizes.trend[1] | significant(2) }} to {{ sizes.trend[2] | significant(2) }}; @fig-sizes). That
# interval allows for the differences between years. The table's test of a line does not, and so
# overstates the evidence. Anglers who learn to find large fish can hide a fall in the stock's sizes.

# %% tags=["when: sizes"]
caption = "The mean size of the clubs' fish, with 95% intervals, and its trend."
page.figure("sizes", club_size_chart(sizes.years, sizes.unit), caption, rests_on=raw)
caption = "Tests of each term for the size of a trip's average fish, given the others."
page.table("sizes", f_tests(sizes.tests), caption, **TESTS, rests_on=raw)

# %% [markdown] tags=["when: not withheld.whole"]
# ## Use in the assessment

# %%
scenarios = {name: page.stock.with_scenario(name) for name in page.stock.settings.scenarios}
using = [f"“{name}”" for name, s in scenarios.items() if s.settings.clubs and s.settings.clubs.use]

# %% [markdown] tags=["when: settings.use"]
# The population model is fitted to the {{ settings.index.replace("_", "-") }} index.

# %% [markdown] tags=["when: using and not settings.use"]
# The base case is not fitted to these indices. A club index is fitted in scenario {{ using }}.

# %% [markdown] tags=["when: not (using or settings.use)"]
# The population model is not fitted to these indices.

# %% [markdown] tags=["continues"]
# Changes in club scoring, in self-imposed size limits and in the places that anglers could reach are
# not in the models, and could bias every index in @tbl-indices.

# %%
table = tabulate.club_indices_table(indices)
page.table("indices", table, "The club indices.", formats=dict.fromkeys(table, ".3f"), rests_on=raw)
