"""A stock's harvest and indices as arrays, and the likelihood of those indices."""

from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
import pandas as pd

from stockbook.arrays import Floats, Integers
from stockbook.errors import setting_error
from stockbook.models.lognormal_indices import index_table
from stockbook.models.total_harvest import total_harvest
from stockbook.stock import Stock


class Records(NamedTuple):
    """``harvest`` is the tonnes of all fleets in each of ``years``. The rest is by index value.

    ``step`` is its place in ``years``, and ``series`` [series, value] is 1 for the series that it
    belongs to. ``used`` is 1, or 0 for a value that a peel must not see.
    """

    years: range
    harvest: Floats
    index: Floats  # type: ignore[assignment]
    cv: Floats
    step: Integers
    series: Floats
    used: Floats

    @classmethod
    def of(cls, stock: Stock) -> Self:
        harvest = total_harvest(stock, 0, "")
        table = index_table(stock, harvest.years)
        if table.empty:
            cause = "The model needs an index with two or more values in the years assessed."
            raise setting_error("tables.indices", cause, "Add one.")
        return cls(
            years=harvest.years,
            harvest=harvest.tonnes,
            index=table["index"].to_numpy(float),
            cv=table["cv"].to_numpy(float),
            step=table["year"].to_numpy(np.int64) - harvest.years[0],
            series=pd.get_dummies(table["series"]).to_numpy(float).T,
            used=np.ones(len(table)),
        )

    def through(self, year: int) -> Self:
        """The same shapes, with no harvest and no index in use after ``year``."""
        last = year - self.years[0]
        used = self.used * (self.step <= last)
        used = used * ((self.series @ used) @ self.series > 1)
        return self._replace(harvest=self.harvest * (np.arange(len(self.years)) <= last), used=used)


def fit_indices(data: Records, abundance: Any, least: float = 1.0) -> tuple[Any, tuple[Any, Any]]:
    """The indices' negative log-likelihood, and ``index`` for Results, from abundance by year.

    Errors are lognormal. Each series has its own catchability, and its own variance: the squared
    cv times a factor that is never below ``least``. Both are at their best values, in closed form.
    """

    def series_mean(values: Any, weight: Any) -> Any:
        total = data.series @ weight
        return (data.series @ (weight * values) / jnp.where(total > 0, total, 1.0)) @ data.series

    log_ratio = jnp.log(data.index / abundance[data.step])
    residual = log_ratio - series_mean(log_ratio, data.used / data.cv**2)
    factor = jnp.maximum(series_mean((residual / data.cv) ** 2, data.used), max(least, 1e-12))
    sd = data.cv * jnp.sqrt(factor)
    objective = data.used @ (jnp.log(sd) + (residual / sd) ** 2 / 2)
    return objective, (data.index * jnp.exp(-residual), sd)
