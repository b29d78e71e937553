"""The long run without chance: the yield curve, years to rebuild, and other size limits."""

from collections.abc import Sequence
from datetime import MAXYEAR

import numpy as np
import pandas as pd

from stockbook.advice.rebuilding import HORIZON, depletion, years_to_collapse, years_to_rebuild
from stockbook.advice.strategies import Strategy
from stockbook.biology.legal_sizes import discard_mortality, limits_in_force
from stockbook.inference import Fit
from stockbook.models.forecast import Forecast, SizeLimited
from stockbook.models.reference import reference_points
from stockbook.stock import Stock
from stockbook.stock.sections.analysis import LegalSizes


def yield_curve(forecast: Forecast, points: int = 60) -> pd.DataFrame:
    """Equilibria from no fishing to the rate that collapses the stock, one field a column."""
    low, high = 0.0, forecast.largest_rate
    if not forecast.equilibrium(high).yield_tonnes > 0:
        for _ in range(20):
            middle = (low + high) / 2
            alive = forecast.equilibrium(middle).yield_tonnes > 0
            low, high = (middle, high) if alive else (low, middle)
    # Biomass falls fastest at low rates, so the rates crowd there.
    rates = high * np.linspace(0, 1, points) ** 1.5
    return pd.DataFrame([forecast.equilibrium(float(rate)) for rate in rates])


def rebuilding_times(
    forecast: Forecast, strategies: Sequence[Strategy], basis: str, now: float, target: float
) -> pd.DataFrame:
    """With recruitment on its curve: years to the target, and the depletion and harvest at the end.

    ``years`` is 0 for a stock that is at its target and stays there, and NaN for one that is below
    it after ``HORIZON`` years. ``attrs["collapse"]`` has each strategy's ``years_to_collapse``.
    """
    rows, collapse = [], {}
    for strategy in strategies:
        projection = forecast.project(strategy.rule, np.zeros(HORIZON))
        path = depletion(projection, basis)
        years = years_to_rebuild(path, now, target)
        collapse[strategy.name] = years_to_collapse(path)
        rows.append((years, projection.harvest[0], projection.harvest[-1], path[-1]))
    index = pd.Index([strategy.name for strategy in strategies], name="strategy")
    columns = ["years", "first_harvest", "last_harvest", "depletion"]
    times = pd.DataFrame(rows, index, columns, dtype=float)
    times.attrs["collapse"] = collapse
    return times


def _fishing_fleets(stock: Stock) -> list[str]:
    return [name for name, fleet in stock.settings.fleets.items() if not fleet.survey]


def sizes_in_force(stock: Stock, year: int) -> set[LegalSizes]:
    """The legal sizes of the fishing fleets in ``year``: more than one if the fleets differ."""
    limits = limits_in_force(stock.settings, year, _fishing_fleets(stock))
    return {LegalSizes(minimum=low, maximum=high) for low, high in limits.values()}


def unlike_measures(stock: Stock, last_year: int | None = None) -> str:
    """A caution on any scenarios that measure exploitable biomass otherwise than the base case."""

    def measure(case: Stock) -> tuple[object, ...]:
        settings = case.settings
        year = settings.last_year or last_year or MAXYEAR
        return year, sizes_in_force(case, year), settings.targets.recent_years

    scenarios, base = stock.settings.scenarios, measure(stock)
    unlike = [name for name in scenarios if measure(stock.with_settings(scenarios[name])) != base]
    if not unlike:
        return ""
    return (
        "Each fit measures exploitable biomass under the legal sizes of its own last year and the "
        f"fleets' shares in its recent years. Those years or sizes differ from the base case's in "
        f"{', '.join(unlike)}, so compare spawning biomass, and in the same year."
    )


def discard_mortalities(stock: Stock) -> dict[str, float]:
    """The share of released fish that die, for each fishing fleet."""
    return {name: discard_mortality(stock.settings, name) for name in _fishing_fleets(stock)}


def sizes_to_try(stock: Stock, year: int) -> list[LegalSizes]:
    """Those of stock.toml; or else no limit, and minimum sizes around the present one.

    With no minimum in force, the minimum sizes are quantiles of the lengths sampled.
    """
    if (chosen := stock.settings.projections.size_limits) is not None:
        return chosen
    in_force = sizes_in_force(stock, year)
    minimum = max((sizes.minimum or 0 for sizes in in_force), default=0)
    maximum = min((sizes.maximum for sizes in in_force if sizes.maximum), default=None)
    minima = minimum * np.array([0.9, 1.1, 1.2, 1.3]) if minimum else np.empty(0)
    if not minimum and "lengths" in stock.tables and stock.tables["lengths"]["count"].sum() > 0:
        lengths, counts = (stock.tables["lengths"][c].to_numpy(float) for c in ("length", "count"))
        minima = np.quantile(lengths, [0.1, 0.25, 0.5], weights=counts, method="inverted_cdf")
    options = [LegalSizes()]
    options += [
        LegalSizes(minimum=size, maximum=maximum)
        for size in np.unique(minima.round())
        if 0 < size < (maximum or np.inf)
    ]
    options += [LegalSizes(minimum=minimum)] if minimum and maximum else []
    return [sizes for sizes in options if {sizes} != in_force]


def size_limit_effects(
    fit: Fit, options: Sequence[LegalSizes], rate: float, target: float
) -> pd.DataFrame:
    """Equilibria under the present limits (the first row), and under each of ``options``.

    yield_tonnes and spawning are at the harvest ``rate``, a share of the legal biomass and so the
    same effort. target_yield_tonnes holds *spawning* biomass at ``target``, since exploitable
    biomass changes its meaning with the limits; it is NaN where no rate takes the stock that low.
    """
    model = fit.model
    if not isinstance(model, SizeLimited):
        raise TypeError(f"The {model.name} model has no lengths, and so no size limits.")
    forecasts = [model.forecast(fit.values)]  # type: ignore[attr-defined]
    forecasts += [model.forecast_with_limits(fit.values, o.minimum, o.maximum) for o in options]
    rows = []
    for sizes, forecast in zip([LegalSizes(), *options], forecasts, strict=True):
        steady, points = forecast.equilibrium(rate), reference_points(forecast, "spawning", target)
        at_target = points.target.yield_tonnes if points.target else None
        results = (steady.yield_tonnes, steady.spawning, points.msy.yield_tonnes, at_target)
        rows.append((sizes.minimum, sizes.maximum, *results))
    columns = [
        "minimum",
        "maximum",
        "yield_tonnes",
        "spawning",
        "msy_tonnes",
        "target_yield_tonnes",
    ]
    return pd.DataFrame(rows, columns=columns, dtype=float)
