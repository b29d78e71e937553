"""A run of the model as series and tables, in ordinary units."""

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.compiled.lanes import pad, padded
from stockbook.compiled.records import carve
from stockbook.models.plus_group import stunted_plus_group
from stockbook.models.saige.compositions import score
from stockbook.models.saige.curves import fill_gear
from stockbook.models.saige.harvest_rates import HARVEST, TAKEN
from stockbook.models.saige.objective import Objective, empty_scores
from stockbook.models.saige.population import Population, gear_shapes
from stockbook.models.saige.records import Gear
from stockbook.models.saige.samples import Samples
from stockbook.stock import Settings


def trajectories(run: Population, settings: Settings) -> dict[str, Floats]:
    """With a fecundity curve there is ``spawning_output`` in its units, not a spawning biomass."""
    weights, current, r0 = run.exploitable(), run.fishery.current, run.r0
    biomass, taken = weights @ run.years.numbers.T, run.years.season[:, TAKEN].sum(axis=1)
    spawning = run.years.spawning * (run.now.unfished.eggs[0] * r0)
    in_eggs = settings.biology.fecundity is not None
    return {
        **({"spawning_output": spawning} if in_eggs else {"spawning_biomass": spawning / 1000}),
        "exploitable_biomass": biomass[current] * r0,
        "spawning_depletion": run.years.spawning.copy(),
        "exploitable_depletion": biomass[current] / (run.now.unfished.numbers @ weights[current]),
        "recruitment": run.past.recruits[-len(taken) :] * r0,
        "recruitment_deviation": run.now.inputs.deviations.copy(),
        # A year's harvest rate is of the biomass that was legal in that year.
        "harvest_rate": taken / biomass[run.fishery.period, np.arange(len(taken))],
        "harvest_taken": taken * r0,
    }


def years_short(run: Population) -> list[int]:
    """The years in which a fleet takes less than its recorded harvest."""
    short = run.years.season[:, TAKEN] < run.years.season[:, HARVEST] * (1 - 1e-6)
    return [year for year, fleets in zip(run.fishery.years, short, strict=True) if fleets.any()]


def plus_group(run: Population) -> dict[str, str]:
    """A caution where the oldest age is too young for growth to stop."""
    shape, layout = (*run.now.growth.mean.shape, -1), run.fishery.layout
    biomass = (run.now.unfished.numbers * run.now.cells.weight).reshape(shape).sum(axis=2)
    survival = run.now.unfished.survival[:, -1]
    return stunted_plus_group(biomass, run.now.growth.mean, layout.weight[:, 1], survival)


def abundance(run: Population) -> pd.DataFrame:
    fishery, middle = run.fishery, run.years.numbers * run.years.halfway * run.r0
    index = pd.MultiIndex.from_product([fishery.years, fishery.fleets], names=["year", "fleet"])
    columns = {
        name: np.einsum("tc,tfc->tf", middle, available[fishery.period]).ravel()
        for name, available in (
            ("tonnes", run.now.cells.catchable),
            ("numbers", run.now.cells.kept),
        )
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
    score(data, run.sampled, scores)
    predicted = scores.predicted[: len(classes)]
    return samples.comparison(classes, predicted, scores.ratio).reset_index(drop=True)


def vulnerability(run: Population) -> pd.DataFrame:
    """Vulnerability to the gear, before size limits and age multipliers."""
    layout, now = run.fishery.layout, run.now
    lengths = np.linspace(0, (now.growth.mean + 2 * now.growth.sd).max(), 121)
    gear = Gear(*carve(*gear_shapes(layout, padded(len(lengths))))[1])
    gear.length[:] = pad(lengths)
    fill_gear(layout, now.inputs, gear)
    rows = [
        (fleet, "length", x, gear.vulnerability[f, i])
        for f, fleet in enumerate(run.fishery.fleets)
        for i, x in enumerate(lengths)
    ]
    return pd.DataFrame(rows, columns=["fleet", "kind", "x", "vulnerability"])


def growth(run: Population) -> pd.DataFrame:
    sexes, ages = run.now.growth.mean.shape
    labels = ["female", "male"] if sexes == 2 else ["unknown"]
    columns = {
        "mean": run.now.growth.mean,
        "sd": run.now.growth.sd,
        "multiplier": run.now.inputs.multiplier,
    }
    index = pd.MultiIndex.from_product([labels, range(ages)], names=["sex", "age"])
    return pd.DataFrame({k: v.flatten() for k, v in columns.items()}, index=index).reset_index()
