"""A Paloheimo fit read as a nonlinear regression: intervals, parameter draws and the F test."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from stockbook.arrays import Floats
from stockbook.biology.linear_model import FTest, f_test
from stockbook.errors import InputError, Problem
from stockbook.inference import Fit
from stockbook.inference.sampling.posterior import bands
from stockbook.models.paloheimo.model import Paloheimo


class Regression:
    """The covariance is s² (JᵀJ)⁻¹ on the search scale, with s² = RSS / (n − p).

    It allows for the parameters estimated, so its intervals are wider than the fit's own. Priors
    add their curvature, and a parameter on a bound is held there.
    """

    def __init__(self, fit: Fit) -> None:
        if not isinstance(fit.model, Paloheimo):
            raise TypeError("This needs a fit of the paloheimo model.")
        self.fit, self.model = fit, fit.model
        estimated = fit.parameters["estimated"]
        held = fit.parameters["estimate"][~estimated | fit.parameters["on_bound"]]
        self._parameters = self.model.parameters.fixing(held.to_dict())
        self._point = self._parameters.point(fit.values)
        self._residuals = self.model.residuals(fit.values)
        self.rss = float(self._residuals @ self._residuals)
        self.df = len(self._residuals) - int(estimated.sum())

    @property
    def covariance(self) -> Floats:
        if not self.fit.converged:
            cause = f"The Paloheimo fit has not converged. {' '.join(self.fit.failures)}"
            raise InputError(Problem(cause, "It has no intervals or forecasts until it does."))
        parameters, steps = self._parameters, 1e-5 * np.eye(len(self._point))

        def slopes(point: Floats) -> Floats:
            values = parameters.values(point)
            prior = parameters.prior_penalty(values)[1][parameters.free] * parameters.slope(point)
            return np.concatenate([self.model.residuals(values), prior])

        change = np.array([slopes(self._point + h) - slopes(self._point - h) for h in steps]) / 2e-5
        jacobian, priors = np.split(change, [len(self._residuals)], axis=1)
        return np.linalg.inv(jacobian @ jacobian.T * self.df / self.rss + np.maximum(priors, 0))

    def limits(self) -> pd.DataFrame:
        """Estimate and 95% limits, by Student's t, of the estimated parameters and of age_95."""
        parameters, covariance = self._parameters, self.covariance
        t = stdtrit(self.df, 0.975)
        reach = t * np.sqrt(np.diag(covariance))
        points = {"estimate": 0, "lower": -reach, "upper": reach}
        table = pd.DataFrame(
            {name: parameters.values(self._point + move) for name, move in points.items()},
            index=parameters.names,
        )
        in_age_95 = [p.name in ("age_50", "age_diff") for p in parameters.estimated]
        slope = parameters.slope(self._point) * in_age_95
        age_95 = table["estimate"][["age_50", "age_diff"]].sum()
        table.loc["age_95"] = age_95 + t * np.sqrt(slope @ covariance @ slope) * np.array(
            [0, -1, 1]
        )
        return table

    def residuals(self) -> pd.DataFrame:
        """Year, age (blank for a gross catch), observed and predicted logs, and residual over s."""
        rows = self.model.design.observations
        standardised = self._residuals / np.sqrt(self.rss / self.df)
        return rows.assign(predicted=rows["observed"] - self._residuals, residual=standardised)

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        """Sets of parameter values, multivariate normal on the search scale and within bounds."""
        points = rng.multivariate_normal(self._point, self.covariance, count, method="cholesky")
        points = np.clip(points, *self._parameters.point_bounds())
        return np.array([self._parameters.values(point) for point in points])

    def trajectories(self, count: int = 1000, seed: int = 1) -> pd.DataFrame:
        """Columns quantity, year, estimate (the median of the draws), lower and upper (95%)."""
        runs = [self.model.trajectories(v) for v in self.draws(count, np.random.default_rng(seed))]
        series = {name: np.array([run[name] for run in runs]) for name in runs[0]}
        return bands(series, self.model.years).rename(columns={"median": "estimate"})


def recruitment_test(constant: Fit, annual: Fit) -> FTest:
    """Whether annual recruitment fits better than constant recruitment by more than chance."""
    simple, full = Regression(constant), Regression(annual)
    return f_test(simple.rss, simple.df, full.rss, full.df)
