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
import numpy as np
import pandas as pd

from stockbook.biology.aged_fish import monitoring_settings
from stockbook.biology.conversions import total_length
from stockbook.charts import per_recruit as charts
from stockbook.cohorts.sampled_ages import CatchAges, age_tables
from stockbook.inference.effort import effort_level
from stockbook.report import escape, listed, number, open_page, percent, significant

page = open_page(stock, effort)
tables, monitoring = page.stock.tables, monitoring_settings(page.stock)
aged_from = [name for name in ("fish", "readings") if name in tables]


def total(fork):
    return total_length(page.stock.settings.biology, fork)


# %%
if with_ages := age_tables(page.stock):
    page.text(r"""
    ## Catch curves

    Once fish are fully recruited, their numbers fall with age $a$ as $e^{-Za}$, where $Z$ is total
    mortality. All years are pooled. The limits leave out ageing error and the likeness of fish
    within a catch, so they are too narrow.
    """)
elif not monitoring.per_recruit:
    page.text("The records hold no ages from the fishery, so mortality cannot be estimated.")

for table in reversed(with_ages):
    ages, rests_on = CatchAges(page.stock, table), aged_from if table == "fish" else [table]
    curves = ages.catch_curves()
    which = "the fish records" if table == "fish" else "the tabulated age–length keys"
    if ages.notes or curves.notes:
        page.note(escape(" ".join(ages.notes + curves.notes)))
    caption = f"Numbers at age in {which}, and the regression from age {ages.recruited_age}."
    if table == "age_keys" and tables[table]["measured"].isna().all():
        caption += " The aged fish are taken to be a random sample of the catch."
    page.figure(
        f"{table}-curves", charts.sample_catch_curves(curves.points), caption, rests_on=rests_on
    )
    if len(curves.estimates):
        headers = ["Sample", "Method", "Fish", "$Z$", "SE", "2.5%", "97.5%"]
        page.table(
            f"{table}-mortality",
            curves.estimates,
            f"Total mortality per year from age {ages.recruited_age}, in {which}.",
            headers=dict(zip(curves.estimates, headers, strict=True)),
            formats={"fish": number} | dict.fromkeys(curves.estimates.columns[3:], ".2f"),
            rests_on=rests_on,
        )

# %%
from stockbook.biology.life_history import known_growth, natural_mortality_estimates

estimates = natural_mortality_estimates(page.stock, known_growth(page.stock))
rests_on = [*aged_from, *with_ages[:1]]
if len(estimates):
    page.text("""
    ## Natural mortality

    The rules of thumb in @tbl-natural-mortality come from comparing many species, and can be out by
    a factor of two for any one. Hoenig's includes some fishing mortality if old fish are fished out.
    """)
    headers = {"method": "Method", "basis": "From", "natural_mortality": "$M$ (per year)"}
    caption = "Natural mortality from life history."
    page.table(
        "natural-mortality",
        estimates,
        caption,
        headers=headers,
        formats={"natural_mortality": ".2f"},
        rests_on=rests_on,
    )

# %%
from stockbook.biology.per_recruit import best_limit, isopleths
from stockbook.cohorts.per_recruit_analysis import PerRecruitAnalysis

analysis = PerRecruitAnalysis(page.stock) if monitoring.per_recruit else None
if analysis:
    state, now = analysis.estimate, analysis.estimate.summary()
    fit, inputs = state.fit, analysis.inputs()
    page.text("""
    ## Yield and spawning per recruit

    A recruit is a fish at birth. It is followed through life under a fishing mortality $F$ that
    acts on fish of legal size (@eq-per-recruit), with the inputs of @tbl-inputs.
    """)
    shown = inputs if analysis.stochastic else inputs.drop(columns="varies")
    headers = {"input": "Input", "source": "Source", "varies": "Varies in the replicates"}
    page.table(
        "inputs", shown, "Inputs to the per-recruit analysis.", headers=headers, rests_on=rests_on
    )
    if fit and not fit.converged:
        page.caveat(
            "The fit of fishing mortality has not converged.",
            "The ages fall away faster than fishing can explain, or the search failed, so no yield is given.",
        )
    for note in analysis.notes():
        page.warning(escape(note))
    if fit and not fit.positive:
        page.caveat(
            "Natural mortality is more than the ages allow.",
            "It leaves no room for fishing, so the present yield and the best size limit are unknown.",
        )
    elif fit and fit.p_value < 0.05:
        page.warning(
            f"The model fits the ages poorly (chi-square {fit.chi_square:.1f}, $p$ < 0.05)."
        )
    if not analysis.size_limit:
        page.warning(
            "With no size limit, fish are taken to be caught from birth. If the gear spares small fish, "
            "give its length at first capture as the size limit."
        )
    if fit and np.isnan(fit.p_value):
        page.note(
            "There are no more age classes than estimates, so the fit to the ages cannot be tested."
        )
    if fit and len(state.sexes) == 2 and (unsexed := analysis.ages.numbers()[2].sum()) >= 0.5:
        page.note(f"{number(unsexed)} unsexed fish are left out of the fit of fishing mortality.")

# %%
usable = analysis and (not fit or (fit.positive and fit.converged))
if usable:
    limit = (
        f"a minimum size of {analysis.size_limit:.1f} cm total length"
        if analysis.size_limit
        else "no minimum size"
    )
    prose = [
        f"With $M$ = {now['natural_mortality']:.2f}, $F$ = {now['fishing_mortality']:.2f} and {limit}, "
        f"a recruit yields {significant(1000 * now['yield'])} g."
    ]
    if fit:
        years = sorted(set(analysis.ages.rows["year"]) - {""})
        when = f" ({'–'.join(dict.fromkeys([years[0], years[-1]]))})" if years else ""
        prose.append(f"This describes the fishery when its ages were sampled{when}.")
    if np.isfinite(state.fishing.maximum):
        prose.append(f"The maximum size stays at {total(state.fishing.maximum):.1f} cm throughout.")
    if monitoring.per_recruit.selectivity == "declining":
        prose.append(
            f"Selectivity falls by {percent(-np.expm1(-now['decline']), 1)} with each centimetre above the minimum."
        )
    if monitoring.per_recruit.proportion_female == "estimate":
        prose.append(
            f"The catch implies that {percent(now['proportion_female'])} of recruits are female."
        )
    fork = f" ({now['best_limit']:.1f} cm fork length)" if total(30) != 30 else ""
    prose.append(
        f"At that $F$, yield is greatest with a minimum of {total(now['best_limit']):.1f} cm total "
        f"length{fork}, where it is {percent(now['gain'], 1)} higher."
    )
    spawns = np.isfinite(now["spawning_ratio"])
    if spawns:
        prose.append(
            f"Spawning per recruit is {percent(now['spawning_ratio'])} of its unfished value, and would be "
            f"{percent(now['best_spawning_ratio'])} at the limit that is best for yield."
        )
    else:
        prose.append(
            "Maturity is not known for this stock, so spawning per recruit cannot be given."
        )
    page.text(" ".join(prose))
    if monitoring.per_recruit.published:
        page.note(escape(monitoring.per_recruit.published), title="Published result")

    rates = np.linspace(0, 1, 36) ** 1.5 * max(1.5, 1.5 * now["fishing_mortality"])
    surface = isopleths(state.sexes, state.fishing, rates, analysis.limits(36))
    surface = surface.assign(
        limit=total(surface["limit"]),
        grams=1000 * surface["yield"],
        spawning=100 * surface["spawning_ratio"],
    )
    best = [best_limit(state.sexes, state.fishing._replace(mortality=rate)) for rate in rates[1:]]
    ridge = pd.DataFrame({"mortality": rates[1:], "limit": total(best)})
    here = (now["fishing_mortality"], analysis.size_limit)
    caption = "Yield per recruit (g). The dot is the fishery, and the dashed line the best limit for each $F$."
    page.figure(
        "yield", charts.isopleth_chart(surface, "grams", here, ridge), caption, rests_on=rests_on
    )
    if spawns:
        caption = (
            "Spawning per recruit, as a percentage of its unfished value. The dot is the fishery."
        )
        page.figure(
            "spawning", charts.isopleth_chart(surface, "spawning", here), caption, rests_on=rests_on
        )

# %%
states = pd.DataFrame()
if analysis and not analysis.stochastic:
    page.text(
        "No uncertainty is given for growth or natural mortality, which matter most to the best "
        "limit, so these results have no intervals."
    )
elif usable:
    count = max(effort_level(effort).projections, 100)
    states, gains, rejected = page.keeper(count)(
        "per-recruit replicates", lambda: analysis.replicates(count)
    )
    page.text(f"""
    ## Uncertainty in the best size limit

    Each of {number(count)} replicates draws the inputs that @tbl-inputs marks as varying, and finds
    the best limit again.
    """)
    if rejected:
        reasons = listed(f"{times} because {reason}" for reason, times in rejected.items())
        page.warning(f"Some replicates are left out: {reasons}.")
    if monitoring.per_recruit.natural_mortality_prior is None:
        page.note(
            "Natural mortality has no prior, so the intervals leave out most of its uncertainty."
        )

# %%
if len(states) > 1:
    states = states.assign(limit=total(states["best_limit"]), grams=1000 * states["yield"])
    states[["gain", "spawning_ratio"]] *= 100
    names = {
        "natural_mortality": "Natural mortality (per year)",
        "fishing_mortality": "Fishing mortality (per year)",
        "grams": "Yield per recruit (g)",
        "spawning_ratio": "Spawning per recruit (% of unfished)",
        "limit": "Best limit, total length (cm)",
        "best_limit": "Best limit, fork length (cm)",
        "gain": "Gain in yield at the best limit (%)",
    }
    if np.allclose(states["limit"], states["best_limit"]):
        del names["best_limit"]
    spread = states[list(names)].dropna(axis="columns").describe(percentiles=[0.025, 0.5, 0.975]).T
    spread = (
        spread[["mean", "std", "2.5%", "50%", "97.5%"]].rename(index=names).rename_axis("Quantity")
    )
    low, middle, high = states["limit"].quantile([0.025, 0.5, 0.975])
    prose = (
        f"The best limit has a median of {middle:.1f} cm total length, and 95% of replicates lie between "
        f"{low:.1f} and {high:.1f} cm. It is above the fishery's limit in "
        f"{percent((states['limit'] > analysis.size_limit).mean())} of them."
    )
    if states["natural_mortality"].nunique() > 1 and high > low:
        prose += f" Its correlation with $M$ is {number(states['limit'].corr(states['natural_mortality']), 2)}."
    page.text(prose)
    page.table(
        "replicates",
        spread,
        f"The distribution of {number(len(states))} replicates.",
        headers={"mean": "Mean", "std": "SD", "50%": "Median"},
        formats=dict.fromkeys(spread, lambda value: number(value, 2 if value < 5 else 1)),
        rests_on=rests_on,
    )
    caption = "The best size limit in each replicate. The dashed line is the fishery's limit."
    page.figure(
        "best-limit",
        charts.best_limit_chart(states, analysis.size_limit),
        caption,
        rests_on=rests_on,
    )
    chart = charts.gain_chart(
        gains.set_axis(total(gains.columns), axis="columns"), analysis.size_limit
    )
    caption = "What another limit would do to yield: the median and 95% of replicates."
    page.figure("gain", chart, caption, rests_on=rests_on)
