"""Real Stock Synthesis assessments, imported and refitted from their starting values.

Gives each one's time, memory and agreement with the original, in a process of its own. Name some
models to run only those. STOCKBOOK_REFERENCE_DATA must name the folder that holds stock-synthesis/.
``compile`` is short where the compiled code is on disk: set JAX_COMPILATION_CACHE_DIR to an empty
folder for a first run's.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from measure import finish, peak_megabytes, timed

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


def one(folder, known):
    import stockbook as sb
    from stockbook.exchange.ss3.writing import import_ss3
    from stockbook.models.integrated.original import compared_parts
    from stockbook.models.reference import reference_points

    with tempfile.TemporaryDirectory() as scratch:
        import_ss3(folder, Path(scratch) / "stock", "integrated")
        stock = sb.load_stock(Path(scratch) / "stock")
    model = sb.build_model(stock)
    start = model.parameters.start
    compiling = timed(lambda: (model.objective(start), model.derived(start)))
    gradient = timed(lambda: model.objective(start), 9)
    fitting = timed(lambda: sb.fit(model))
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
        "total": time.process_time(),
        "megabytes": peak_megabytes(),
        "converged": fit.converged,
        "objective": parts["ours"] - parts["original"],
        "depletion": found["spawning_depletion"] - known["depletion"],
        "msy": found.get(YIELDS[known["msy_basis"]], float("nan")) / known["landed_msy_tonnes"] - 1,
        "se": ratio - 1,
        "se_of": of.removeprefix("spawning_"),
        "failures": " ".join(fit.failures),
    }


def main(names):
    home = Path(os.environ["STOCKBOOK_REFERENCE_DATA"]) / "stock-synthesis"
    models = pd.read_csv(home / "models.csv", index_col="name")
    if names[:1] == ["--one"]:
        print(json.dumps(one(home / names[1], models.loc[names[1]])))
        return
    rows = {}
    for name in names or models.index[models["in_scope"] == "yes"]:
        run = subprocess.run(
            [sys.executable, __file__, "--one", name], capture_output=True, text=True
        )
        failed = {"converged": False, "failures": run.stderr.strip().rpartition("\n")[2]}
        rows[name] = failed if run.returncode else json.loads(run.stdout.splitlines()[-1])
        print(
            name,
            {k: round(v, 4) if isinstance(v, float) else v for k, v in rows[name].items()},
            flush=True,
        )
    table = pd.DataFrame.from_dict(rows, orient="index")
    close = table[["depletion", "msy", "se"]].abs().le([0.01, 0.02, 0.1]).all(axis=1)
    table["agrees"] = table["converged"] & close
    print("Times are CPU seconds. The objective and depletion are ours less the original's.")
    print(table.drop(columns="failures").to_string(float_format="{:.4g}".format))
    finish(
        models=len(table),
        agree=int(table["agrees"].sum()),
        cpu_seconds=float(table["total"].sum()),
        most_megabytes=float(table["megabytes"].max()),
    )


if __name__ == "__main__":
    main(sys.argv[1:])
