"""Runs the benchmarks in turn, and ends with all their figures as one line of JSON.

The slow ones are run by name: ``coverage.py``, ``samplers.py``, ``report_times.py`` and
``preview_times.py``.
"""

import json
import subprocess
import sys
from pathlib import Path

NAMES = (
    "saige_speed",
    "mcmc",
    "explorer",
    "commands",
    "reading",
    "catch_rates",
    "cohort_models",
    "age_models",
    "survival_mixture",
    "diary_coverage",
    "integrated_scaling",
    "integrated",
    "versus_tmb",
)


def main():
    results, failed = {}, []
    for name in NAMES:
        print(f"== {name}", flush=True)
        script = Path(__file__).with_name(f"{name}.py")
        run = subprocess.run([sys.executable, script], stdout=subprocess.PIPE, text=True)
        print(run.stdout, end="", flush=True)
        if run.returncode:
            failed.append(name)
        else:
            results[name] = json.loads(run.stdout.splitlines()[-1])
    print(json.dumps(results.pop("versus_tmb", {}) | results | {"failed": failed}))
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
