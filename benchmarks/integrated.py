"""Real Stock Synthesis assessments, imported and refitted from their starting values.

Gives each one's time, memory and agreement with the original, in a process of its own. Name some
models to run only those. STOCKBOOK_REFERENCE_DATA must name the folder that holds stock-synthesis/.
``compile`` is short where the compiled code is on disk: set JAX_COMPILATION_CACHE_DIR to an empty
folder for a first run's. ``fit`` has standard errors, and ``command`` is all of ``stockbook fit``.

If Stock Synthesis is on the PATH, as ss3_opt or ss3, it is timed too.
"""

import argparse
import json
import os
import sys
import tempfile
from pathlib import Path

import pandas as pd
from measure import finish, peak_megabytes, timed
from stock_synthesis import PROGRAM, cpu_seconds, peer

# Our name for the landed yield that the original reports as its MSY.
YIELDS = {
    "MSY": "msy_tonnes",
    "Btarget proxy": "target_yield_tonnes",
    "SPR proxy": "spr_yield_tonnes",
}


def error_ratio(fit, original):
    """Our standard error of last depletion over the original's, or else that of spawning output."""
    year, ours = fit.model.years[-1], fit.trajectories.set_index(["quantity", "year"])["se"]
    theirs = original[original["year"] == year].set_index("name")["se"].dropna()
    name = next((n for n in ("spawning_depletion", "spawning_output") if n in theirs), None)
    return (ours[name, year] / theirs[name], name) if name else (float("nan"), "none")


def one(folder, known, scratch):
    import stockbook as sb
    from stockbook.exchange.ss3.writing import import_ss3
    from stockbook.models.integrated.original import compared_parts
    from stockbook.models.reference import reference_points

    import_ss3(folder, scratch, "integrated")
    stock = sb.load_stock(scratch)
    model = sb.build_model(stock)
    start = model.parameters.start
    compiling = timed(lambda: (model.objective(start), model.derived(start)))
    fitting = timed(lambda: sb.fit(model))
    gradient = timed(lambda: model.objective(start), 31)
    fit, found = fitting.result, fitting.result.derived["estimate"]
    if known["msy_basis"] == "Btarget proxy" and stock.settings.integrated.reference.rebased:
        # There the original's target is a share of what the average year's stock would be unfished.
        forecast = model.forecast(fit.values)
        target = stock.settings.targets.biomass * forecast.equilibrium(0).spawning
        found = found.to_dict() | reference_points(forecast, "spawning", target).as_derived()
    ratio, of = error_ratio(fit, stock.tables["original"])
    parts = compared_parts(model, fit.values).sum()
    return {
        "parameters": len(model.parameters.estimated),
        "compile": compiling.cpu_seconds,
        "gradient_ms": 1000 * gradient.cpu_seconds,
        "gradients": fit.evaluations,
        "fit": fitting.cpu_seconds,
        "megabytes": peak_megabytes(),
        "converged": fit.converged,
        "objective": parts["ours"] - parts["original"],
        "depletion": found["spawning_depletion"] - known["depletion"],
        "msy": found.get(YIELDS[known["msy_basis"]], float("nan")) / known["landed_msy_tonnes"] - 1,
        "se": ratio - 1,
        "se_of": of.removeprefix("spawning_"),
        "failures": " ".join(fit.failures),
    }


def measured(name):
    with tempfile.TemporaryDirectory() as scratch:
        stock = Path(scratch) / "stock"
        _, run = cpu_seconds([sys.executable, __file__, name, "--one", stock])
        if run.returncode:
            return {"converged": False, "failures": run.stderr.strip().rpartition("\n")[2]}
        seconds, _ = cpu_seconds([sys.executable, "-m", "stockbook", "fit", stock])
    return json.loads(run.stdout.splitlines()[-1]) | {"command": seconds}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--peer-times", type=Path, help="a file that keeps Stock Synthesis's times")
    parser.add_argument("--one", type=Path, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if "STOCKBOOK_REFERENCE_DATA" not in os.environ:
        print("Skipped: STOCKBOOK_REFERENCE_DATA does not name the folder of reference data.")
        return finish()
    home = Path(os.environ["STOCKBOOK_REFERENCE_DATA"]) / "stock-synthesis"
    models = pd.read_csv(home / "models.csv", index_col="name")
    if given.one:
        return print(json.dumps(one(home / given.names[0], models.loc[given.names[0]], given.one)))
    kept, rows = given.peer_times, {}
    peers = json.loads(kept.read_text()) if kept and kept.exists() else {}
    if not PROGRAM:
        print("Stock Synthesis is not on the PATH, as ss3_opt or ss3, so it is not run.")
    for name in given.names or models.index[models["in_scope"] == "yes"]:
        if PROGRAM and name not in peers:
            peers[name] = peer(home / name)
            if kept:
                kept.write_text(json.dumps(peers))
        row = measured(name) | {f"ss3_{key}": value for key, value in peers.get(name, {}).items()}
        rows[name] = row
        print(name, {k: round(v, 4) if type(v) is float else v for k, v in row.items()}, flush=True)
    table, ratios = pd.DataFrame.from_dict(rows, orient="index"), {}
    close = table[["depletion", "msy", "se"]].abs().le([0.01, 0.02, 0.1]).all(axis=1)
    table["agrees"] = table["converged"] & close
    for work in ("fit", "command") if "ss3_seconds" in table else ():
        table[f"{work}_speedup"] = table["ss3_seconds"] / table[work]
        ratios[f"median_{work}_speedup"] = float(table[f"{work}_speedup"].median())
    print("Times are CPU seconds. The objective and depletion are ours less the original's.")
    print(table.drop(columns="failures").to_string(float_format="{:.4g}".format))
    return finish(
        models=len(table),
        agree=int(table["agrees"].sum()),
        cpu_seconds=float(table["command"].sum()),
        most_megabytes=float(table["megabytes"].max()),
        **ratios,
    )


if __name__ == "__main__":
    main()
