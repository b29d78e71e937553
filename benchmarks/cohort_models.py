"""Time and memory of the Paloheimo model and the VPA. Each fit should take under 5 s and 500 MB.

They are fitted to sea mullet, and to a simulated stock with a far larger table.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from measure import finish, peak_megabytes, timed

from stockbook.advice.effort_forecast import effort_forecasts
from stockbook.inference import Fit, fit
from stockbook.models import build_model
from stockbook.simulate.catch_at_age import draw
from stockbook.stock import Settings, Stock, load_stock


def simulated(years: int, ages: int) -> Stock:
    section = {"natural_mortality": 0.2}
    settings = Settings.model_validate(
        {"format_version": 1, "name": "Big", "catch_at_age": section}
    )
    recipe = {
        "first_year": 1950,
        "effort": list(100 + 50 * np.sin(np.arange(years) / 4)),
        "weights": list((1 - np.exp(-0.25 * np.arange(1, ages + 1))) ** 3),
        "catchability": 0.003,
        "age_50": 3.0,
        "age_diff": 1.5,
        "natural_mortality": 0.2,
        "recruitment": 1e8,
        "recruitment_sd": 0.5,
        "catchability_sd": 0.1,
        "catch_sd": 0.1,
    }
    stock = Stock("big", settings, {})
    return stock.with_tables(**draw(stock, recipe, np.random.default_rng(1)))


def fitted(stock: Stock, model: str) -> Fit:
    result = fit(build_model(stock, model))
    if not result.converged:
        raise SystemExit(f"The {model} model did not converge: {' '.join(result.failures)}")
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=50, help="of the simulated stock")
    parser.add_argument("--ages", type=int, default=15, help="of the simulated stock")
    size = parser.parse_args()
    mullet = load_stock(Path(__file__).parents[1] / "data" / "sea-mullet")
    large = simulated(size.years, size.ages)
    cases = {
        "paloheimo": (mullet, "paloheimo"),
        "paloheimo_constant": (mullet.with_scenario("constant-recruitment"), "paloheimo"),
        "vpa": (mullet, "vpa"),
        "large_paloheimo": (large, "paloheimo"),
        "large_vpa": (large, "vpa"),
    }
    timings = {name: timed(partial(fitted, *case)) for name, case in cases.items()}
    fits = timings["paloheimo"].result, timings["paloheimo_constant"].result
    timings["forecasts"] = timed(partial(effort_forecasts, *fits))
    finish(
        **{f"{name}_seconds": timing.seconds for name, timing in timings.items()},
        slowest_cpu_seconds=max(timing.cpu_seconds for timing in timings.values()),
        peak_megabytes=peak_megabytes(),
    )


if __name__ == "__main__":
    main()
