"""How often each diagnostic fails a model that is right, and how often one that is wrong.

Data are drawn from the model that then fits them, and the checks run as at standard effort. They
run again on the same data with an unseen rise in fishing power, and with catch unreported.
``plain`` rates are those of the usual rules, which make no allowance for chance.
"""

import argparse
from functools import partial

import drawn_stocks
import numpy as np
import pandas as pd
from measure import finish, timed

from stockbook.inference import fit
from stockbook.inference.diagnostics import checks
from stockbook.inference.diagnostics.hindcast import mase
from stockbook.inference.diagnostics.jitter import jitter
from stockbook.inference.diagnostics.profile import profiles
from stockbook.inference.diagnostics.residuals import (
    effective_sizes,
    overweighted,
    residual_series,
    runs_tests,
)
from stockbook.inference.diagnostics.retrospective import retrospective
from stockbook.inference.effort import effort_level
from stockbook.models import build_model
from stockbook.parallel import run_tasks

CASES = {
    "schaefer": drawn_stocks.schaefer,
    "age-length": drawn_stocks.small_age_length,
    "saige": drawn_stocks.small_saige,
    "paloheimo": drawn_stocks.paloheimo,
    "vpa": drawn_stocks.vpa,
    "bream": partial(drawn_stocks.example, "bream", "saige"),
    "flathead-moreton": partial(drawn_stocks.example, "flathead-moreton", "saige"),
    "tailor": partial(drawn_stocks.example, "tailor", "age_length"),
}
FAULTS = {"creep": drawn_stocks.with_creep, "unreported": drawn_stocks.with_unreported_catch}
LEVEL = effort_level("standard")


def alarms(stock, searches):
    """Whether each check fails. Jitters and profiles, the slow ones, need ``searches``."""
    found, limits = (
        fit(build_model(stock), standard_errors=False),
        stock.settings.diagnostics.mohn_rho_limits,
    )
    retro = retrospective(
        found, lambda year: build_model(stock.with_settings({"last_year": year})), LEVEL.peels
    )
    runs, sizes = runs_tests(residual_series(found)), effective_sizes(found)
    results = [*checks.fit_checks(found), checks.retrospective_check(retro, limits)]
    results += [checks.runs_check(runs)] if len(runs) else []
    others = {}
    if retro.mohn_rho is not None:
        others["plain rho"] = not limits[0] <= retro.mohn_rho <= limits[1]
    if (score := mase(retro.hindcasts)) is not None:
        results.append(checks.hindcast_check(retro))
        others["plain MASE"] = score >= 1
    if (sizes["model"] > 0).any():
        others["Sample weights"] = bool(len(overweighted(sizes)))
        others["plain weights"] = (sizes["francis"] < sizes["model"] / 2).any()
    if searches and found.hessian is not None:
        results.append(checks.jitter_check(jitter(found, LEVEL.jitters)))
        results.append(checks.profile_check(profiles(found, points=LEVEL.profile_points)))
    failed = {check.name: check.passed is False for check in results if not check.note}
    return failed | {"Any check": any(failed.values())} | others


def replicate(case, searched, wrong, seed):
    stock = CASES[case](np.random.default_rng(seed))
    rows = [{"data": "sound", **alarms(stock, seed < searched)}]
    if seed < wrong:
        rows += [{"data": name, **alarms(fault(stock), False)} for name, fault in FAULTS.items()]
    return rows


def main():
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    options.add_argument("--replicates", type=int, default=100)
    options.add_argument("--searched", type=int, default=20, help="with jitters and profiles")
    options.add_argument("--wrong", type=int, default=30, help="also run with each fault")
    chosen, figures = options.parse_args(), {}
    for case in chosen.cases:
        work = partial(replicate, case, chosen.searched, chosen.wrong)
        run = timed(partial(run_tasks, work, range(chosen.replicates)))
        rows = pd.DataFrame([row for found in run.result for row in found]).set_index("data")
        # A caution that is absent has not failed. Any other check counts only where it ran.
        cautions = rows.columns[rows.isna().any() & rows.astype(float).min().eq(1)]
        rows = rows.astype(float).fillna(dict.fromkeys(cautions, 0.0)).groupby("data", sort=False)
        counts = rows.sum().astype(int).astype(str) + "/" + rows.count().astype(str)
        print(f"\n{case} ({run.cpu_seconds:.0f} s of this process's CPU)\n{counts.T}", flush=True)
        figures |= {
            f"{case} {data} {check}": float(rate)
            for (data, check), rate in rows.mean().stack().dropna().items()
        }
    finish(**figures)


if __name__ == "__main__":
    main()
