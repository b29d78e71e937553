"""A run of the model as series and tables, in ordinary units."""

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.models.plus_group import stunted_plus_group
from stockbook.models.saige.compositions import score
from stockbook.models.saige.curves import limbs, scales
from stockbook.models.saige.harvest_rates import HARVEST, TAKEN
from stockbook.models.saige.objective import Objective, empty_scores
from stockbook.models.saige.population import Population
from stockbook.models.saige.samples import Samples
from stockbook.stock import Settings


def trajectories(now: Population, settings: Settings) -> dict[str, Floats]:
    """With a fecundity curve there is ``spawning_output`` in its units, not a spawning biomass."""
    weight = now.exploitable(now.fishery.current)
    exploitable, taken = now.years.numbers @ weight, now.years.season[:, TAKEN].sum(axis=1)
    spawning = now.years.spawning * now.eggs_per_recruit * now.r0
    in_eggs = settings.biology.fecundity is not None
    # A year's harvest rate is of the biomass that was legal in that year.
    periods = range(len(now.fishery.layout.limits))
    legal = now.years.numbers @ np.column_stack([now.exploitable(p) for p in periods])
    return {
        **({"spawning_output": spawning} if in_eggs else {"spawning_biomass": spawning / 1000}),
        "exploitable_biomass": exploitable * now.r0,
        "spawning_depletion": now.years.spawning.copy(),
        "exploitable_depletion": exploitable / (now.unfished.numbers @ weight),
        "recruitment": now.past.recruits[-len(taken) :] * now.r0,
        "recruitment_deviation": now.inputs.deviations.copy(),
        "harvest_rate": taken / legal[np.arange(len(taken)), now.fishery.period],
        "harvest_taken": taken * now.r0,
    }


def years_short(now: Population) -> list[int]:
    """The years in which a fleet takes less than its recorded harvest."""
    short = now.years.season[:, TAKEN] < now.years.season[:, HARVEST] * (1 - 1e-6)
    return [year for year, fleets in zip(now.fishery.years, short, strict=True) if fleets.any()]


def plus_group(now: Population) -> dict[str, str]:
    """A caution where the oldest age is too young for growth to stop."""
    shape, layout = (*now.growth.mean.shape, -1), now.fishery.layout
    biomass = (now.unfished.numbers * now.cells.weight).reshape(shape).sum(axis=2)
    survival = now.unfished.survival[:, -1]
    return stunted_plus_group(biomass, now.growth.mean, layout.weight[:, 1], survival)


def abundance(now: Population) -> pd.DataFrame:
    fishery, middle = now.fishery, now.years.numbers * now.years.halfway * now.r0
    index = pd.MultiIndex.from_product([fishery.years, fishery.fleets], names=["year", "fleet"])
    columns = {
        name: np.einsum("tc,tfc->tf", middle, available[fishery.period]).ravel()
        for name, available in (("tonnes", now.cells.catchable), ("numbers", now.cells.kept))
    }
    return pd.DataFrame(columns, index=index).reset_index()


def index_fit(run: Objective, table: pd.DataFrame) -> pd.DataFrame:
    scale = np.repeat(np.sqrt(run.index_scores.variance), np.diff(run.data.indices.first))
    observed = table["index"].to_numpy(float)
    return (
        table[["series", "year"]]
        .assign(
            observed=observed,
            predicted=observed * np.exp(-run.index_scores.residual),
            sd=table["cv"].to_numpy(float) * scale,
        )
        .reset_index(drop=True)
    )


def sample_fit(run: Objective, samples: Samples) -> pd.DataFrame:
    if samples.classes.empty:
        columns = ["kind", "year", "fleet", "sex", "x", "observed", "predicted", "size"]
        return pd.DataFrame(columns=[*columns, "effective_size"])
    classes = samples.every_class()
    data = samples.arrange(classes)
    scores = empty_scores(data)
    score(data, run.sampled.fish, scores)
    return samples.comparison(classes, scores.predicted, scores.ratio).reset_index(drop=True)


def vulnerability(now: Population) -> pd.DataFrame:
    """Vulnerability to the gear, before size limits and age multipliers."""
    layout, curves = now.fishery.layout, now.inputs.vulnerability
    lengths = np.linspace(0, (now.growth.mean + 2 * now.growth.sd).max(), 121)
    scale = scales(curves, layout.falls)
    rows = [
        (fleet, "length", x, scale[f] * np.prod(limbs(x, curves, f, layout.falls[f])))
        for f, fleet in enumerate(now.fishery.fleets)
        for x in lengths
    ]
    return pd.DataFrame(rows, columns=["fleet", "kind", "x", "vulnerability"])


def growth(now: Population) -> pd.DataFrame:
    sexes, ages = now.growth.mean.shape
    labels = ["female", "male"] if sexes == 2 else ["unknown"]
    columns = {"mean": now.growth.mean, "sd": now.growth.sd, "multiplier": now.inputs.multiplier}
    index = pd.MultiIndex.from_product([labels, range(ages)], names=["sex", "age"])
    return pd.DataFrame({k: v.flatten() for k, v in columns.items()}, index=index).reset_index()
