"""Small models whose answers are known in closed form."""

import numpy as np
import pandas as pd

from stockbook.inference import Parameter, Parameters
from stockbook.models.forecast import Equilibrium, Projection
from stockbook.models.reference import reference_points


class Toy:
    """The rest of the model protocol, for a model that is only an objective."""

    name = "toy"
    years = range(2000, 2001)

    def components(self, values):
        return {"data": self.objective(values)[0]}

    def derived(self, values):
        return {"total": float(values.sum())}

    def trajectories(self, values):
        return {"first": values[:1].copy()}

    def index_fit(self, values):
        return pd.DataFrame(columns=["series", "year", "observed", "predicted", "sd"])

    def cautions(self, values):
        return {}


class Gaussian(Toy):
    """A normal likelihood for the parameters; flat where ``covariance`` is None."""

    def __init__(self, parameters, mean=0.0, covariance=None):
        self.parameters = Parameters(parameters)
        size = len(self.parameters)
        self.mean = np.zeros(size) + mean
        flat = covariance is None
        self.precision = np.zeros((size, size)) if flat else np.linalg.inv(covariance)

    def objective(self, values):
        gradient = self.precision @ (values - self.mean)
        return 0.5 * (values - self.mean) @ gradient, gradient


class TwoWells(Toy):
    """Minima near -1 and 1, the second lower by about twice ``tilt``."""

    def __init__(self, start, depth=40.0, tilt=0.5):
        self.parameters = Parameters([Parameter("x", start, -3, 3, role="scale")])
        self.depth, self.tilt = depth, tilt

    def objective(self, values):
        x = values[0]
        gradient = 4 * self.depth * x * (x**2 - 1) - self.tilt
        return self.depth * (x**2 - 1) ** 2 - self.tilt * x, np.array([gradient])


class Trend(Toy):
    """Log biomass is a straight line, seen through an index whose catchability is 1."""

    def __init__(self, index, last_year=None, sd=0.1):
        self.index = index.loc[:last_year]
        self.years = range(index.index[0], (last_year or index.index[-1]) + 1)
        self.sd = sd
        self.parameters = Parameters(
            [Parameter("level", 0, -20, 20, role="scale"), Parameter("slope", 0, -2, 2)]
        )

    def _log_biomass(self, values, years):
        return values[0] + values[1] * (np.array(years) - self.years[0])

    def objective(self, values):
        error = (self._log_biomass(values, self.index.index) - np.log(self.index.values)) / self.sd
        time = self.index.index.to_numpy() - self.years[0]
        return 0.5 * error @ error, np.array([error.sum(), error @ time]) / self.sd

    def trajectories(self, values):
        return {"spawning_biomass": np.exp(self._log_biomass(values, self.years))}

    def index_fit(self, values):
        predicted = np.exp(self._log_biomass(values, self.index.index))
        columns = {"year": self.index.index, "observed": self.index.values, "predicted": predicted}
        return pd.DataFrame({"series": "survey", **columns, "sd": self.sd})


class LogisticForecast:
    """Logistic growth, less the harvest: MSY is rK/4, at half of K and a rate of r/2."""

    largest_rate = 0.9

    def __init__(self, growth, capacity, depletion, recruitment_sd=0.0):
        self.growth, self.capacity, self.depletion = growth, capacity, depletion
        self.recruitment_sd = recruitment_sd

    def equilibrium(self, harvest_rate):
        ratio = max(1 - harvest_rate / self.growth, 0.0)
        return Equilibrium(harvest_rate, harvest_rate * ratio * self.capacity, *[ratio] * 4)

    def project(self, rule, deviations):
        ratio, rows = self.depletion, []
        for deviation in deviations:
            rate = rule.rate
            if rule.full_at > rule.closed_at:
                rate *= min(max((ratio - rule.closed_at) / (rule.full_at - rule.closed_at), 0), 1)
            taken = min(rule.tonnes / self.capacity + rate * ratio, self.largest_rate * ratio)
            rate = taken / ratio
            ratio = (ratio + self.growth * ratio * (1 - ratio) - taken) * np.exp(deviation)
            rows.append((taken * self.capacity, rate, ratio, ratio))
        return Projection(*np.array(rows).T)


class Logistic(Gaussian):
    """A logistic stock of 1,000 t whose growth rate is known and whose depletion is normal."""

    years = range(2011, 2021)

    def __init__(self, depletion, sd=0.03, growth=0.4, harvest=60.0, recruitment_sd=0.0):
        super().__init__([Parameter("now", depletion, 0.01, 1.0)], depletion, [[sd**2]])
        self.growth, self.harvest, self.recruitment_sd = growth, harvest, recruitment_sd

    def forecast(self, values):
        return LogisticForecast(self.growth, 1000.0, values[0], self.recruitment_sd)

    def trajectories(self, values):
        steady = np.ones(len(self.years))
        return {
            "spawning_depletion": values[0] * steady,
            "harvest_taken": self.harvest * steady,
            "harvest_rate": self.harvest / (1000 * values[0]) * steady,
        }

    def derived(self, values):
        latest = {"spawning_depletion": values[0], "harvest_rate": self.harvest / 1000 / values[0]}
        return latest | reference_points(self.forecast(values), "spawning", 0.6).as_derived()


class Sized(Logistic):
    """The logistic stock at 45%, whose size is known from one sight of its harvest rate, 0.06."""

    def __init__(self, sd):
        super().__init__(0.45)
        self.parameters = Parameters([Parameter("log_size", 7.0, 5.0, 20.0, role="scale")])
        self.sd = sd

    def objective(self, values):
        rate = self.harvest * np.exp(-values)
        error = (rate - 0.06) / self.sd
        return float(error @ error / 2), -rate * error / self.sd

    def forecast(self, values):
        return LogisticForecast(self.growth, np.exp(values[0]) / 0.45, 0.45)

    def trajectories(self, values):
        biomass = np.full(len(self.years), np.exp(values[0]))
        return super().trajectories([0.45]) | {"exploitable_biomass": biomass}

    def derived(self, values):
        return super().derived(values) | {"spawning_depletion": 0.45}
