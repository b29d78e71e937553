"""Times Stock Synthesis on one model, as a peer for ``integrated.py``.

It gets each short cut that Stockbook takes. It starts from the control file's values, and finds
reference points and standard errors. It writes no reports, traces or new data files, and forecasts
for one year, which is the least that leaves its fit the same.
"""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

PROGRAM = shutil.which("ss3_opt") or shutil.which("ss3")
# In starter.ss, counted from 0: the parameter file, the display, the reports, the checkup, the
# trace, the cumulative report and the new data files.
_STARTER = dict.fromkeys((2, 3, 4, 5, 6, 7, 10), 0)
# In forecast.ss: reference points use their own years' mix of fleets, and the forecast is simple.
_FORECAST = {14: 1, 15: 0}


def _edit(file, changes):
    words = re.sub("#.*", "", file.read_text(errors="replace")).split()
    file.write_text("".join(f"{changes.get(i, word)}\n" for i, word in enumerate(words)))


def cpu_seconds(command, **more):
    """The CPU time of a command, and how it ended."""
    before = os.times()
    run = subprocess.run(command, capture_output=True, text=True, errors="replace", **more)
    return sum(os.times()[2:4]) - sum(before[2:4]), run


def peer(folder, limit, *arguments):
    """Its CPU seconds, whether it was cut off at ``limit`` of them, and its objective."""
    import resource

    def limited():
        resource.setrlimit(resource.RLIMIT_CPU, (limit, limit))

    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch)
        for file in folder.iterdir():
            if file.suffix not in (".par", ".sso"):
                shutil.copyfile(file, copy / file.name)
        _edit(copy / "starter.ss", _STARTER)
        _edit(copy / "forecast.ss", _FORECAST)
        seconds, run = cpu_seconds([PROGRAM, "-nox", *arguments], cwd=copy, preexec_fn=limited)
        if run.returncode and seconds > 0.95 * limit:
            return {"seconds": seconds, "cut_off": True}
        estimates = next(copy.glob("*.par"), None)
        if run.returncode or estimates is None:
            raise RuntimeError(f"Stock Synthesis failed on {folder.name}: {run.stdout[-400:]}")
        objective = re.search(r"function value = *(\S+)", estimates.read_text())
        errors = any(copy.glob("*.std"))
        return {"seconds": seconds, "cut_off": False, "objective": objective[1], "errors": errors}
