# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - table:vessel_positions
# ---

# %% [markdown]
# # Fishing and steaming
#
# A vessel monitoring system reports where a vessel is and how fast it is moving, but not whether
# it is fishing. Each vessel's speeds $v$ are fitted as a mixture of normal distributions,
#
# $$ f(v) = \sum_c p_c\, \mathrm{N}(v \mid \mu_c, \sigma_c^2), $$ {#eq-speeds}
#
# and the dominant slow component is taken for fishing (@sec-speed-methods). The places fished can
# then be checked against the logbooks.

# %% tags=["parameters"]
stock = "stout-whiting"
effort = "quick"

# %%
from dataclasses import replace

import pandas as pd

from stockbook.catch_rates import vessel_speeds
from stockbook.charts.vessel_speeds import grounds_chart, places_chart, speeds_chart
from stockbook.report import number, open_page, percent

page = open_page(stock, effort, applies_rule=True)
tables = [name for name in ("vessel_positions", "logbooks") if name in page.stock.tables]

# %%
reported = page.assessed("vessel_positions")
logbook = vessel_speeds.logbook_days(page.stock)
positions = reported if logbook is None else vessel_speeds.on_logbook_days(reported, logbook)
unlinked = reported.drop(positions.index)
settings = page.stock.settings.vessel_speeds
speeds = page.cached(vessel_speeds.classify_speeds, positions, settings, any_effort=True)

# %%
# A gear's rule is a mean over the operations that have a fishing speed, so it needs enough of them.
rule, operations = page.rule("vessel_positions"), speeds.operations
averaged = speeds.positions[speeds.positions.operation.isin(operations.dropna().operation)]
fleet = pd.concat([averaged, speeds.positions[~speeds.positions.gear.isin(averaged.gear)]])
thin = sorted(set(fleet.gear[rule.thin(fleet, ["gear"])]))
public = len(thin) < len(speeds.rules)

# With a gear withheld, or few vessels unlinked, a count would give theirs by subtraction.
counted = not thin and (unlinked.empty or rule.enough(unlinked))

# %% tags=["when: not public"]
page.withhold_rest("all results from the vessel positions")

# %% tags=["when: public and rule.on"]
gears = [f"all results for the gear {gear}" for gear in thin]
page.say_withheld([*gears, "each operation's speeds", "places where few vessels went"])
speeds = replace(
    speeds,
    positions=speeds.positions[~speeds.positions.gear.isin(thin)],
    rules=speeds.rules[~speeds.rules.gear.isin(thin)],
)

# %% [markdown] tags=["when: public"]
# ## Fishing speeds

# %% [markdown] tags=["when: counted"]
# There are {{ len(reported) | number }} positions.

# %% [markdown] tags=["when: counted and logbook is not None", "continues"]
# Of these, {{ len(unlinked) | number }} fall on days with no logbook record of this stock, and are left
# out as other fishing or time in port.

# %% [markdown] tags=["continues"]
# By the speed rules (@tbl-rules), vessels were fishing at
# {{ speeds.positions.fishing.sum() / len(speeds.positions) | percent }} of the positions analysed. An
# operation is one vessel with one gear.

# %% tags=["when: speeds.notes and rule.on"]
page.warning("""Some operations' speeds do not clearly tell fishing from steaming. A private
copy of this chapter, with `minimum_boats = 1`, says which.""")

# %% tags=["when: not rule.on"]
page.warnings(speeds.notes)

# %%
histograms = vessel_speeds.speed_histograms(speeds)
caption = "Each operation's speeds (bars), its fitted mixture (line) and its gear's rule (shaded)."

# %% tags=["when: histograms and rule.on"]
histograms = histograms.drop(columns="operation").groupby(["gear", "from", "to"]).mean()
histograms = histograms.reset_index()
caption = "Speeds (bars) and mixtures (line), averaged over operations, and the rule (shaded)."

# %% tags=["when: histograms"]
page.figure("speeds", speeds_chart(histograms, speeds.rules), caption, rests_on=tables)

# %% tags=["when: not rule.on"]
converged = operations.converged.map({True: "Yes", False: "No"})
page.table(
    "operations",
    operations.assign(converged=converged).rename(columns=str.capitalize),
    "The fishing component of each operation's mixture.",
    formats={"Positions": number, "Share": percent, "Mean": ".2f", "Sd": ".2f"},
    headers={"Mean": "Mean (knots)", "Sd": "SD (knots)"},
    rests_on=tables,
)

# %%
rules = speeds.rules.assign(given=speeds.rules.given.map({True: "Given", False: "Mean ± 2 SD"}))
page.table(
    "rules",
    rules.rename(columns=str.capitalize),
    "Fishing speeds by gear, in knots. The mean and SD are averages over operations.",
    formats=dict.fromkeys(["Mean", "Sd", "Lower", "Upper"], ".2f"),
    headers={"Sd": "SD", "Lower": "Fishing from", "Upper": "Fishing to", "Given": "Rule"},
    rests_on=tables,
)

# %%
place = ["latitude", "longitude"]
located = speeds.positions.dropna(subset=place)

# %% [markdown] tags=["when: located"]
# ## Where fishing took place
#
# @fig-grounds sets the positions at fishing speed beside all the positions.

# %%
fishing = speeds.positions[speeds.positions.fishing.fillna(False)]
grounds = {"All positions": speeds.positions, "At fishing speed": fishing}
days = (
    pd.DataFrame() if logbook is None else vessel_speeds.compare_places(speeds.positions, logbook)
)
if len(days):
    grounds["Logbooks, same days"] = days.assign(**{c: days[f"logbook_{c}"] for c in place})

few = f"three records or {rule.minimum} vessels" if rule.on else "three records"
caption = f"Shares among quarter-degree cells. Cells with fewer than {few} are left out."
page.figure("grounds", grounds_chart(grounds, rule=rule), caption, rests_on=tables)

# %% [markdown] tags=["when: len(days) >= 3 and rule.enough(days)"]
# ### Against the logbooks

# %%
agreement = {name: days[name].corr(days[f"logbook_{name}"]) for name in place}
apart = pd.concat([(days[name] - days[f"logbook_{name}"]).abs() for name in place], axis=1)

# %% [markdown]
# On {{ len(days) | number }} vessel-days the mean position at fishing speed can be compared with the
# logbook's (@fig-places). The correlation is {{ agreement["latitude"] | number(2) }} for latitude and
# {{ agreement["longitude"] | number(2) }} for longitude, and the two are within half a degree on
# {{ (apart.max(axis=1) <= 0.5).mean() | percent }} of days.

# %%
caption = "Tracked against logged position. On the dashed line they agree."
caption += f" Points of fewer than {rule.minimum} vessels are left out." * rule.on
page.figure("places", places_chart(days, rule), caption, rests_on=tables)
