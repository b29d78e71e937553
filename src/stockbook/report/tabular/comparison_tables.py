"""Different models of one stock, set side by side."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from stockbook.charts.quantities import title
from stockbook.inference import Fit
from stockbook.report.tabular.model_tables import (
    in_year,
    labelled,
    stacked_series,
    with_limits,
    year_classes,
)
from stockbook.report.wording import escape
from stockbook.stock.sections.assessment import Targets

SERIES = (
    *("spawning_depletion", "exploitable_depletion", "spawning_biomass", "exploitable_biomass"),
    *("harvest_rate", "fishing_mortality"),
)
_RESULTS = (*SERIES, "msy_tonnes", "bmsy_ratio", "msy_harvest_rate", "target_yield_tonnes")


class Comparison:
    """The results of some fits in ``year``, the last that all of them reach."""

    def __init__(self, fits: Mapping[str, Fit]) -> None:
        self.year = min(fit.model.years[-1] for fit in fits.values())
        self._fits = {labelled(name, fit): fit for name, fit in fits.items()}
        self._found = {label: in_year(fit, self.year) for label, fit in self._fits.items()}

    def table(self) -> pd.DataFrame:
        """A row for each result that any model has, and a column for each model."""
        known = [name for name in _RESULTS if any(name in r.index for r in self._found.values())]
        columns = {
            label: [with_limits(results.T.get(name)) for name in known]
            for label, results in self._found.items()
        }
        return pd.DataFrame(columns, pd.Index(map(title, known), name="Result"))

    def spread(self, name: str, write: Callable[[float], str]) -> str | None:
        """Markdown that ends a sentence with the lowest and highest estimates, if there are two."""
        rows = pd.DataFrame({k: r.loc[name] for k, r in self._found.items() if name in r.index}).T
        if len(rows) < 2 or len(rows := rows.dropna(subset="estimate")) < 2:
            return None
        estimates = rows["estimate"]
        low, high = (
            f"{write(estimates[label])} ({escape(label)})"
            for label in (estimates.idxmin(), estimates.idxmax())
        )
        apart = rows["lower"].max() > rows["upper"].min()
        return f"{low} to {high}." + (" **Their 95% limits do not all overlap.**" if apart else "")

    def sides(self, targets: Targets) -> tuple[list[str], list[str], list[str]]:
        """The models that put the stock at or above its target, below it, and nowhere.

        Each is judged on the target's own biomass if it has that, or else on what it does have.
        """
        ratios = [f"{targets.basis}_depletion", "exploitable_depletion", "unfished_ratio"]
        above: list[str] = []
        below: list[str] = []
        unknown: list[str] = []
        for label, results in self._found.items():
            known = results["estimate"].reindex(ratios).dropna()
            if known.empty or self._fits[label].undetermined:
                unknown.append(label)
            else:
                basis = "" if known.index[0] == ratios[0] else " (on exploitable biomass)"
                (below if known.iloc[0] < targets.biomass else above).append(label + basis)
        return above, below, unknown


def model_table(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """A row for each model: its years, its size, and what it warns of."""
    rows = []
    for name, fit in fits.items():
        cautions = [*fit.cautions, *(f"{parameter} on a bound" for parameter in fit.on_bounds)]
        rows.append(
            {
                "Model": name,
                "Years": f"{fit.model.years[0]}–{fit.model.years[-1]}",
                "Parameters estimated": int(fit.parameters["estimated"].sum()),
                "Converged": "yes" if fit.converged else "NO",
                "Cautions": "; ".join(cautions).replace("_", " ") or "none",
            }
        )
    return pd.DataFrame(rows)


def trends(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Exploitable biomass and recruitment over their means, in the years that the models share."""
    series = [stacked_series(fits, ["exploitable_biomass"]), year_classes(fits)]
    rows = pd.concat(series, ignore_index=True)
    models = rows.groupby(["quantity", "year"])["fit"].transform("size")
    rows = rows[models == models.groupby(rows["quantity"]).transform("max")]
    means = rows.groupby(["quantity", "fit"])["estimate"].transform("mean")
    relative = rows.assign(quantity=rows["quantity"] + "_trend", estimate=rows["estimate"] / means)
    return relative.assign(lower=np.nan, upper=np.nan)


def index_misfit(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """The root mean square of each index's log residuals, under each model that fits indices."""
    columns = {}
    for name, fit in fits.items():
        if len(rows := fit.model.index_fit(fit.values)):
            squares = (rows["observed"] / rows["predicted"]).apply(np.log) ** 2
            columns[labelled(name, fit)] = squares.groupby(rows["series"]).mean() ** 0.5
    return pd.DataFrame(columns).rename_axis("Series")
