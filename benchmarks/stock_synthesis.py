"""Times Stock Synthesis on one model, as a peer for ``integrated.py``.

It gets each short cut that Stockbook takes. It starts from the control file's values, and finds
reference points and standard errors. It writes no reports, traces or new data files, and forecasts
for one year, which is the least that leaves its fit the same. If it cannot run from the control
file's values, it starts from its own estimates, with the forecast that they belong to.
"""

import math
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

PROGRAM = shutil.which("ss3_opt") or shutil.which("ss3")
# In starter.ss, counted from 0: the display, the reports, the checkup, the trace, the cumulative
# report and the new data files. At 2 is whether it starts from the parameter file.
_STARTER = dict.fromkeys((3, 4, 5, 6, 7, 10), 0)
_MOST_SECONDS = 150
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


def peer(folder, from_estimates=False):
    """Its CPU seconds, and a note if they are too few: it was cut off, or began at its answer."""
    import resource

    def limited():
        resource.setrlimit(resource.RLIMIT_CPU, (_MOST_SECONDS, _MOST_SECONDS))

    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch)
        for file in folder.iterdir():
            if file.suffix != ".sso" and (from_estimates or file.suffix != ".par"):
                shutil.copyfile(file, copy / file.name)
        _edit(copy / "starter.ss", _STARTER | {2: int(from_estimates)})
        _edit(copy / "forecast.ss", {} if from_estimates else _FORECAST)
        seconds, run = cpu_seconds([PROGRAM, "-nox"], cwd=copy, preexec_fn=limited)
        if run.returncode < 0 and seconds > _MOST_SECONDS / 2:
            return {"seconds": seconds, "note": "cut off"}
        if run.returncode == 0 and any(copy.glob("*.std")):
            return {"seconds": seconds, "note": "from its estimates" * from_estimates}
    return {"seconds": math.nan, "note": "failed"} if from_estimates else peer(folder, True)
