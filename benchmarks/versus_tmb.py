"""SAIGE beside the same objective in TMB: do they agree, and which is quicker?

Times are CPU seconds. run.R says how TMB is given the same short cuts.
"""

import hashlib
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from measure import finish, timed

from stockbook.inference import fit
from stockbook.inference.estimation.optimise import Surface
from stockbook.models import build_model
from stockbook.stock import load_stock

HERE = Path(__file__).parent
AGREEMENT = 1e-6
INSTALL = (
    "R with TMB is needed. On Debian or Ubuntu: apt-get install r-base-core r-cran-tmb g++. "
    'Elsewhere, install R and run install.packages("TMB").'
)


def in_r(value):
    if isinstance(value, dict):
        return "list(" + ",\n".join(f"{name} = {in_r(v)}" for name, v in value.items()) + ")"
    numbers = ", ".join(map(repr, np.ravel(value).astype(float).tolist())).replace("inf", "Inf")
    return f"as.numeric(c({numbers}))"


def data_for(model):
    parameters, data, fishery = model.parameters, model.data, model.fishery
    layout, slices, deviations = fishery.layout, data.slices, data.deviations
    return {
        "start": parameters.start,
        "free": parameters.free,
        "logged": [p.floor is not None for p in parameters.estimated],
        "floors": [p.floor or 0.0 for p in parameters.estimated],
        "deviation_parameters": model._arrangement.deviations,
        "places": model._arrangement._places,
        **layout.as_dict(),
        # Stockbook pads some arrays to whole vectors, which would be wasted work for TMB.
        "z": layout.z[: layout.lengths],
        "share": layout.share[: layout.lengths],
        "harvest": fishery.harvest,
        "period": fishery.period,
        **{f"index_{name}": value for name, value in data.indices.as_dict().items()},
        **{f"slice_{name}": value for name, value in slices.as_dict().items()},
        "slice_edges": slices.edges[: len(slices.bin) + 1],
        "slice_legal": slices.legal[:, : len(slices.year)],
        **data.compositions.as_dict(),
        "first_deviation": deviations.first,
        "deviations": deviations.count,
        "deviation_variance": [deviations.least, deviations.most],
        "bias_correction": deviations.bias_correction,
    }


def run_tmb(model, trial, timing):
    source = (HERE / "tmb" / "saige.cpp").read_bytes()
    folder = HERE.parent / "build" / "tmb" / hashlib.sha256(source).hexdigest()[:12]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "saige.cpp").write_bytes(source)
    lower, upper = model.parameters.point_bounds()
    start = model.parameters.point(model.parameters.start)
    case = {"start": start, "trial": trial, "lower": lower, "upper": upper, "timed": timing}
    (folder / "case.R").write_text(in_r({"data": data_for(model), **case}))
    run = subprocess.run(
        ["Rscript", HERE / "tmb" / "run.R", folder], capture_output=True, text=True
    )
    if run.returncode:
        sys.exit(run.stderr[-4000:])
    lines = [line.split() for line in run.stdout.splitlines() if line.startswith("result ")]
    return {name: np.array(numbers, dtype=float).squeeze() for _, name, *numbers in lines}


def compare(stock, timing):
    """TMB's results, and the largest disagreement at a point away from the optimum."""
    model = build_model(stock)
    surface, start = Surface(model), model.parameters.point(model.parameters.start)
    trial = start + np.random.default_rng(1).normal(0, 0.05, len(start))
    theirs, (objective, gradient) = run_tmb(model, trial, timing), surface(trial)
    ours, other = np.append(gradient, objective), np.array([theirs["pruned"], theirs["whole"]])
    difference = float((np.abs(ours - other) / np.maximum(np.abs(other), 1)).max())
    print(f"{stock.key}: the objective and gradient differ from TMB's by {difference:.1e}")
    return model, trial, theirs, difference


def least_seconds(work, tries):
    """The two programs take turns, so each is timed when the machine disturbs it least."""
    return min(timed(work).cpu_seconds for _ in range(tries))


def main():
    has_r = shutil.which("Rscript")
    if (
        not has_r
        or subprocess.run(["Rscript", "-e", "library(TMB)"], capture_output=True).returncode
    ):
        print(INSTALL)
        finish(gradient_speedup_vs_tmb=None, fit_speedup_vs_tmb=None)
        return
    # Flathead adds two sexes, joint samples, a maximum legal size and wholly random growth.
    # Here it takes a double logistic too, and the source's form of recruitment.
    flathead = load_stock(HERE.parent / "data" / "flathead-moreton")
    saige = {"growth": "random", "recruitment_deviations": {"bias_correction": False}}
    changes = {"saige": saige, "fleets": {"line": {"vulnerability": "double_logistic"}}}
    sexed = compare(flathead.with_settings(changes), timing=False)[-1]
    model, trial, theirs, difference = compare(load_stock(HERE.parent / "data" / "bream"), True)
    surface = Surface(model)
    gradient_seconds = least_seconds(lambda: [surface(trial) for _ in range(200)], 15) / 200
    ours, fit_seconds = fit(model), least_seconds(lambda: fit(model), 10)
    errors = np.sqrt(np.diag(ours.covariance))
    finish(
        largest_difference_from_tmb=max(difference, sexed),
        optimum_difference_from_tmb=float(theirs["fit_objective"] - ours.objective),
        standard_error_difference_from_tmb=float(np.abs(errors / theirs["fit_se"] - 1).max()),
        gradient_seconds=gradient_seconds,
        tmb_gradient_seconds=float(theirs["gradient_seconds"]),
        gradient_speedup_vs_tmb=float(theirs["gradient_seconds"] / gradient_seconds),
        tmb_whole_gradient_seconds=float(theirs["whole_gradient_seconds"]),
        fit_seconds=fit_seconds,
        tmb_fit_seconds=float(theirs["fit_seconds"]),
        tmb_fit_iterations=int(theirs["fit_iterations"]),
        tmb_tape_seconds=float(theirs["tape_seconds"]),
        fit_speedup_vs_tmb=float(theirs["fit_seconds"] / fit_seconds),
    )
    if not max(difference, sexed) <= AGREEMENT:
        sys.exit(f"Stockbook and TMB disagree by more than {AGREEMENT}.")


if __name__ == "__main__":
    main()
