"""The integrated model, bound to a stock."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.models.autodiff import AutodiffModel
from stockbook.models.integrated.changes import ZERO
from stockbook.models.integrated.objective import Details, equations
from stockbook.models.integrated.recruitment import recruits
from stockbook.models.integrated.setup.arrange import arrange
from stockbook.models.integrated.setup.book import NAME
from stockbook.stock import Stock
from stockbook.stock.index_errors import cv_caution
from stockbook.words import spans


class Integrated(AutodiffModel):
    """``rows`` has a table for each kind of data, in the order of its arrays in ``data``."""

    checks_harvest = True

    def __init__(self, stock: Stock) -> None:
        self.frame, parameters, data, self.rows = arrange(stock)
        self.settings, self.fleets = stock.settings, self.frame.fleets
        indices = self.rows.get("indices", pd.DataFrame(columns=["series", "year", "index"]))
        plotted = indices[: data.plotted_indices]
        centred = set(data.recruitment.deviations[data.recruitment.centred > 0])
        listed = (replace(p, centred=True) if i in centred else p for i, p in enumerate(parameters))
        super().__init__(NAME, listed, equations, data, years=self.frame.years, indices=plotted)
        first = data.recruitment.deviations[: len(self.frame.ages) - 1]
        unfished = (data.fishing.initial < 0).all() and (first < 0).all()
        self.earlier_fishing = "give a fleet its initial_catch" if unfished else None

    @property
    def recruitment_lag(self) -> int:
        """The recruitment series goes by the year of spawning."""
        return 0

    def recruitment_curve(self, values: Floats, depletion: Floats) -> Floats:
        """Mean recruitment, in fish, at these shares of unfished spawning output."""
        curve, r = self.details(values).history.unfished, self.data.recruitment
        return 1000 * np.asarray(recruits(r.curve, curve, depletion * curve.spawning))

    def details(self, values: Floats) -> Details:
        return self.run(values).extra

    def components(self, values: Floats) -> dict[str, float]:
        """The parts of the objective that this stock has."""
        data, parts = self.data, super().components(values)
        r, indices = data.recruitment, data.indices
        present = {
            "recruitment": r.weight.any() or r.bias.any() or r.centred.any(),
            "late_recruitment": r.late_weight.any(),
            "initial_catch": data.fishing.catch[0].any(),
            "initial_regime": r.places[1, 3] != ZERO or r.sum_weight,
            "changes": data.fields
            or any(getattr(step, "deviations", None) for step in data.changes),
            "catchability_priors": indices
            and (indices.q_priors[:, 1] + indices.q_bounds[:, 2]).any(),
            "soft_bounds": len(data.soft_bounds.places),
        }
        return {name: part for name, part in parts.items() if present.get(name, True)}

    def cautions(self, values: Floats) -> dict[str, str]:
        return super().cautions(values) | cv_caution(self.indices) | self._short_catches(values)

    def _short_catches(self, values: Floats) -> dict[str, str]:
        fishing, details = self.data.fishing, self.details(values)
        recorded = 1 if fishing.multiplier is None else details.values[fishing.multiplier]
        # A catch that is estimated may also fall short by three of its standard errors.
        least = 0.98 * fishing.catch * np.exp(-3 * fishing.cv * (fishing.places != ZERO))
        short = (details.landed * recorded < least).any(1)[1 : len(self.years) + 1]
        if not short.any():
            return {}
        years = spans(np.array(self.years)[short])
        return {
            "harvest_not_taken": f"The model does not take the whole recorded harvest in {years}."
        }
