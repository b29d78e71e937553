"""SAIGE's gradient and fit, how they scale, and the error of the hybrid threshold."""

import os
import tempfile
from pathlib import Path

import pandas as pd
from measure import finish, peak_megabytes, timed

from stockbook.exchange.ss3.writing import import_ss3
from stockbook.inference import fit
from stockbook.inputs.tables import with_model_inputs
from stockbook.models import build_model
from stockbook.stock import Stock, load_stock

DATA = Path(__file__).parents[1] / "data"


def gradient_seconds(stock):
    model = build_model(stock)
    model.objective(model.parameters.start)
    return timed(lambda: model.objective(model.parameters.start), repeats=40).seconds


def scaling(bream):
    """The cost of a gradient at ten times each size, over that at the usual size."""
    tables = {name: bream.tables[name] for name in ("harvest", "indices", "lengths", "ages")}
    plain = bream.settings.model_copy(
        update={"reconstruction": None, "catch_rates": {}, "clubs": None}
    )
    stock = Stock(bream.key, plain, tables)

    def tenfold(name, step):
        table = tables[name]
        return pd.concat([table.assign(year=table["year"] - step * n) for n in range(10)])

    span = tables["harvest"]["year"].nunique()
    longer = stock.with_tables(harvest=tenfold("harvest", span))
    sampled = longer.with_tables(lengths=tenfold("lengths", 10), ages=tenfold("ages", 10))
    finer = {"saige": {"reference_lengths": 10 * plain.saige.reference_lengths}}
    even = stock.with_settings({"saige": {"growth": "deterministic"}})
    usual, long = gradient_seconds(stock), gradient_seconds(longer)
    return {
        "cost_at_10x_years": long / usual,
        # More samples need more years to put them in, whose own cost is taken off.
        "cost_at_10x_samples": (gradient_seconds(sampled) - long + usual) / usual,
        "cost_at_10x_reference_lengths": gradient_seconds(stock.with_settings(finer)) / usual,
        "cost_at_10x_reference_lengths_deterministic": gradient_seconds(even.with_settings(finer))
        / gradient_seconds(even),
    }


def vermilion(reference):
    with tempfile.TemporaryDirectory() as folder:
        import_ss3(reference / "vermilion-rockfish", Path(folder) / "vermilion")
        stock = load_stock(Path(folder) / "vermilion")
    run = timed(lambda: fit(build_model(stock)))
    figures = {
        "vermilion_fit_cpu_seconds": run.cpu_seconds,
        "vermilion_megabytes": peak_megabytes(),
    }
    for name in ("spawning_depletion", "msy_tonnes"):
        figures[f"vermilion_{name}"] = run.result.derived["estimate"][name]
    return figures | {"vermilion_hybrid_error": hybrid_error(stock, run.result)}


def hybrid_error(stock, hybrid):
    """The largest relative change in depletion or MSY on refitting with wholly random growth."""
    whole = fit(build_model(stock.with_settings({"saige": {"growth": "random"}})), hybrid)
    assert hybrid.converged and whole.converged
    ratios = hybrid.derived["estimate"] / whole.derived["estimate"]
    return float(
        (ratios[["spawning_depletion", "exploitable_depletion", "msy_tonnes"]] - 1).abs().max()
    )


def main():
    bream = with_model_inputs(load_stock(DATA / "bream"))
    model = build_model(bream)
    values = fit(model).values
    alone = timed(lambda: model.value(values), repeats=200).seconds
    both = timed(lambda: model.objective(values), repeats=200).seconds
    figures = {
        "bream_objective_seconds": alone,
        "bream_gradient_over_objective": both / alone,
        "bream_fit_seconds": timed(lambda: fit(build_model(bream)), repeats=3).seconds,
        "bream_megabytes": peak_megabytes(),
    }
    if reference := os.environ.get("STOCKBOOK_REFERENCE_DATA"):
        figures |= vermilion(Path(reference))
    else:
        print("Vermilion rockfish is left out: STOCKBOOK_REFERENCE_DATA is not set.")
    for name in ("bream", "whiting", "flathead-moreton", "flathead-fraser"):
        stock = load_stock(DATA / name)
        figures[f"{name}_hybrid_error"] = hybrid_error(stock, fit(build_model(stock)))
    finish(**figures, **scaling(bream))


if __name__ == "__main__":
    main()
