# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - setting:monitoring.per_recruit or table:age_keys or table:fish
# ---

# %% [markdown]
# # Mortality and yield per recruit
#
# These analyses assume that recruitment, growth and mortality do not change from year to year. They
# stand apart from any assessment model, and say nothing of how recruitment responds to fishing. The
# methods are in @sec-per-recruit-methods.

# %% tags=["parameters"]
stock = "flathead-moreton"
effort = "quick"

# %%
from functools import partial

import numpy as np
import pandas as pd

from stockbook.biology.aged_fish import age_sources
from stockbook.biology.conversions import total_length
from stockbook.charts import per_recruit as charts
from stockbook.cohorts.sampled_ages import CatchAges, age_tables
from stockbook.inference.effort import effort_level
from stockbook.report import escape, listed, number, open_page

page = open_page(stock, effort)
biology, with_ages = page.stock.settings.biology, age_tables(page.stock)
total = partial(total_length, biology)

# %% [markdown] tags=["needs: not setting:monitoring.per_recruit", "when: not with_ages"]
# The records hold no ages from the fishery, so mortality cannot be estimated.

# %% [markdown] tags=["when: with_ages"]
# ## Catch curves
#
# Once fish are fully recruited, their numbers fall with age $a$ as $e^{-Za}$, where $Z$ is total
# mortality. All years are pooled. The limits leave out ageing error and the likeness of fish within
# a catch, so they are too narrow.

# %%
samples = {table: CatchAges(page.stock, table) for table in reversed(with_ages)}
curves = {table: ages.catch_curves() for table, ages in samples.items()}
which = {"fish": "the fish records", "age_keys": "the tabulated age–length keys"}
sources = {"fish": age_sources(page.stock), "age_keys": ["age_keys"]}

# %%
for table, ages in samples.items():
    page.notes(ages.notes + curves[table].notes)
    caption = f"Numbers at age in {which[table]}, and the regression from age {ages.recruited_age}."
    if table == "age_keys" and page.stock.tables[table].measured.isna().all():
        caption += " The aged fish are taken to be a random sample of the catch."
    chart = charts.sample_catch_curves(curves[table].points)
    page.figure(f"{table}-curves", chart, caption, rests_on=sources[table])

# %%
for table, ages in samples.items():
    if len(found := curves[table].estimates):
        headers = ["Sample", "Method", "Fish", "$Z$", "SE", "2.5%", "97.5%"]
        page.table(
            f"{table}-mortality",
            found,
            f"Total mortality per year from age {ages.recruited_age}, in {which[table]}.",
            headers=dict(zip(found, headers, strict=True)),
            formats={"fish": number} | dict.fromkeys(found.columns[3:], ".2f"),
            rests_on=sources[table],
        )

# %% [markdown]
# ## Natural mortality

# %%
from stockbook.biology.life_history import known_growth, natural_mortality_estimates

estimates = natural_mortality_estimates(page.stock, known_growth(page.stock))
rests_on = [*age_sources(page.stock), *with_ages[:1]]

# %% [markdown] tags=["when: not estimates"]
# Too little is known of growth and longevity to estimate natural mortality from them.

# %% [markdown] tags=["when: estimates"]
# The rules of thumb in @tbl-natural-mortality come from comparing many species, and can be out by a
# factor of two for any one. Hoenig's includes some fishing mortality if old fish are fished out.

# %% tags=["when: estimates"]
page.table(
    "natural-mortality",
    estimates,
    "Natural mortality from life history.",
    headers={"method": "Method", "basis": "From", "natural_mortality": "$M$ (per year)"},
    formats={"natural_mortality": ".2f"},
    rests_on=rests_on,
)

# %% [markdown] tags=["needs: setting:monitoring.per_recruit"]
# ## Yield and spawning per recruit
#
# A recruit is a fish at birth. It is followed through life under a fishing mortality $F$ that acts
# on fish of legal size (@eq-per-recruit), with the inputs of @tbl-inputs.

# %%
from stockbook.biology.per_recruit import best_limit, isopleths
from stockbook.cohorts.per_recruit_analysis import PerRecruitAnalysis

analysis = PerRecruitAnalysis(page.stock)
state, settings, usable = analysis.estimate, analysis.settings, analysis.usable
fit, now = state.fit, pd.Series(state.summary())

inputs = analysis.inputs() if analysis.stochastic else analysis.inputs().drop(columns="varies")
headers = {"input": "Input", "source": "Source", "varies": "Varies in the replicates"}
caption = "Inputs to the per-recruit analysis."
page.table("inputs", inputs, caption, headers=headers, rests_on=rests_on)
page.warnings(analysis.notes())

# %% tags=["when: fit and not fit.converged"]
page.caveat(
    "The fit of fishing mortality has not converged.",
    "The ages fall away faster than fishing can explain, or the search failed, so no yield is given.",
)

# %% tags=["when: fit and not fit.positive"]
page.caveat(
    "Natural mortality is more than the ages allow.",
    "It leaves no room for fishing, so the present yield and the best size limit are unknown.",
)

# %% tags=["when: fit and fit.positive and fit.p_value < 0.05"]
page.warning(f"The model fits the ages poorly (chi-square {fit.chi_square:.1f}, $p$ < 0.05).")

# %% tags=["when: not analysis.size_limit"]
page.warning(
    "With no size limit, fish are taken to be caught from birth. If the gear spares small fish, "
    "give its length at first capture as the size limit."
)

# %% tags=["when: fit"]
if np.isnan(fit.p_value):
    page.note(
        "There are no more age classes than estimates, so the fit to the ages cannot be tested."
    )
if len(state.sexes) == 2 and (unsexed := analysis.ages.numbers()[2].sum()) >= 0.5:
    page.note(f"{number(unsexed)} unsexed fish are left out of the fit of fishing mortality.")

# %% [markdown] tags=["when: usable"]
# ### The fishery as it is
#
# With $M$ = {{ now.natural_mortality | number(2) }} and $F$ = {{ now.fishing_mortality | number(2) }},
# a recruit yields {{ 1000 * now["yield"] | significant }} g.

# %% [markdown] tags=["when: analysis.size_limit", "continues"]
# The minimum size is {{ analysis.size_limit | number(1) }} cm total length.

# %% [markdown] tags=["when: not analysis.size_limit", "continues"]
# There is no minimum size.

# %% [markdown] tags=["when: np.isfinite(state.fishing.maximum)", "continues"]
# The maximum size stays at {{ total(state.fishing.maximum) | number(1) }} cm throughout.

# %% [markdown] tags=["when: settings.selectivity == 'declining'", "continues"]
# Selectivity falls by {{ 1 - np.exp(-now.decline) | percent(1) }} with each centimetre above the
# minimum.

# %% [markdown] tags=["when: settings.proportion_female == 'estimate'", "continues"]
# The catch implies that {{ now.proportion_female | percent }} of recruits are female.

# %% [markdown] tags=["when: fit", "continues"]
# This describes the fishery when its ages were
# sampled{{ ", in " if analysis.sampled_years else "" }}{{ "–".join(analysis.sampled_years) }}.

# %% [markdown] tags=["when: usable"]
# ### The best size limit
#
# At that $F$, yield is greatest with a minimum of {{ total(now.best_limit) | number(1) }} cm total
# length, where it is {{ now.gain | percent(1) }} higher (@fig-yield).

# %% [markdown] tags=["when: total(30) != 30", "continues"]
# That is a fork length of {{ now.best_limit | number(1) }} cm.

# %% [markdown] tags=["when: np.isfinite(now.spawning_ratio)", "continues"]
# Spawning per recruit is {{ now.spawning_ratio | percent }} of its unfished value, and would be
# {{ now.best_spawning_ratio | percent }} at the limit that is best for yield (@fig-spawning).

# %% [markdown] tags=["when: not np.isfinite(now.spawning_ratio)", "continues"]
# Maturity is not known for this stock, so spawning per recruit cannot be given.

# %% tags=["when: settings.published"]
page.note(escape(settings.published), title="Published result")

# %%
rates = np.linspace(0, 1, 36) ** 1.5 * max(1.5, 1.5 * now.fishing_mortality)
surface = isopleths(state.sexes, state.fishing, rates, analysis.limits(36))
surface = surface.assign(
    limit=total(surface.limit), grams=1000 * surface["yield"], spawning=100 * surface.spawning_ratio
)
best = [best_limit(state.sexes, state.fishing._replace(mortality=rate)) for rate in rates[1:]]
ridge = pd.DataFrame({"mortality": rates[1:], "limit": total(best)})
here = (now.fishing_mortality, analysis.size_limit)

chart = charts.isopleth_chart(surface, "grams", here, ridge)
caption = "Yield per recruit (g). The dot is the fishery, and the dashed line the best limit for each $F$."
page.figure("yield", chart, caption, rests_on=rests_on)

# %% tags=["when: np.isfinite(now.spawning_ratio)"]
chart = charts.isopleth_chart(surface, "spawning", here)
caption = "Spawning per recruit, as a percentage of its unfished value. The dot is the fishery."
page.figure("spawning", chart, caption, rests_on=rests_on)

# %% [markdown] tags=["when: analysis and (usable or not analysis.stochastic)"]
# ## Uncertainty in the best size limit

# %% [markdown] tags=["when: not analysis.stochastic"]
# No uncertainty is given for growth or natural mortality, which matter most to the best limit, so
# these results have no intervals.

# %% tags=["when: analysis.stochastic"]
count = max(effort_level(effort).projections, 100)
keep = page.keeper(count)
states, gains, rejected = keep("per-recruit replicates", lambda: analysis.replicates(count))
limits = pd.Series(total(states.best_limit)) if len(states) > 1 else None

# %% [markdown] tags=["when: analysis.stochastic"]
# Each of {{ count | number }} replicates draws the inputs that @tbl-inputs marks as varying, and finds
# the best limit again.

# %% [markdown] tags=["when: limits", "continues"]
# The best limit has a median of {{ limits.median() | number(1) }} cm total length, and 95% of
# replicates lie between {{ limits.quantile(0.025) | number(1) }} and
# {{ limits.quantile(0.975) | number(1) }} cm (@tbl-replicates). It is above the fishery's limit in
# {{ (limits > analysis.size_limit).mean() | percent }} of them.

# %% [markdown] tags=["when: limits and states.natural_mortality.nunique() > 1", "when: limits.quantile(0.975) > limits.quantile(0.025)", "continues"]
# Its correlation with $M$ is {{ limits.corr(states.natural_mortality) | number(2) }}.

# %% tags=["when: rejected"]
reasons = listed(f"{times} because {reason}" for reason, times in rejected.items())
page.warning(f"Some replicates are left out: {reasons}.")

# %% tags=["when: analysis.stochastic and not settings.natural_mortality_prior"]
page.note("Natural mortality has no prior, so the intervals leave out most of its uncertainty.")

# %% tags=["when: limits"]
from stockbook.report.tabular.biology_tables import replicates_table

spread = replicates_table(states, biology)
page.table(
    "replicates",
    spread,
    f"The distribution of {number(len(states))} replicates.",
    headers={"mean": "Mean", "std": "SD", "50%": "Median"},
    formats=dict.fromkeys(spread, lambda value: number(value, 2 if value < 5 else 1)),
    rests_on=rests_on,
)

# %% tags=["when: limits"]
chart = charts.best_limit_chart(states.assign(limit=limits), analysis.size_limit)
caption = "The best size limit in each replicate. The dashed line is the fishery's limit."
page.figure("best-limit", chart, caption, rests_on=rests_on)

chart = charts.gain_chart(gains.set_axis(total(gains.columns), axis=1), analysis.size_limit)
caption = "What another limit would do to yield: the median and 95% of replicates."
page.figure("gain", chart, caption, rests_on=rests_on)
