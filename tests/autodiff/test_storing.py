"""Machine code on disk is reused, and never when what went into it has changed."""

import os
import subprocess
import sys

import numpy as np
import pytest

from stockbook.models.autodiff import compiled
from stockbook.models.autodiff.storing import digest
from stockbook.models.integrated import fishing, forecast, population, selectivity
from stockbook.models.integrated.objective import equations
from stockbook.models.integrated.sampling import Members

SCRIPT = """
import sys
from pathlib import Path
import jax, numpy as np
from stockbook.models.autodiff import compiled, compiling
from stockbook.models.integrated import population

jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
home, traces = Path(sys.argv[1]), []
jax.monitoring.register_event_duration_secs_listener(
    lambda event, *_, **__: traces.append(event) if "jaxpr_trace" in event else None
)

def run():
    compiling._shared.cache_clear()
    traces.clear()
    print(compiled(population.aged)(np.array([[1.0, 2, 3]]))[0, 2], bool(traces))

run()
run()
for spoil in (lambda file: file.unlink(), lambda file: file.write_bytes(file.read_bytes()[:-9])):
    (file,) = home.glob("*.program")
    spoil(file)
    run()
    run()
"""


def test_code_is_loaded_untraced_and_a_lost_or_cut_file_is_made_again(tmp_path):
    environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(tmp_path)}
    run = subprocess.run(
        [sys.executable, "-c", SCRIPT, tmp_path], env=environment, capture_output=True, text=True
    )
    assert run.stdout.splitlines() == ["5.0 True", "5.0 False"] * 3, run.stderr


@pytest.mark.parametrize(
    "change",
    [
        lambda patch: patch.setattr(population, "aged", lambda survivors: survivors),
        lambda patch: patch.setattr(selectivity, "_OFF", -800),
        lambda patch: patch.setitem(selectivity._SHAPES, "dome", selectivity._plateau),
        lambda patch: patch.setattr(Members, "pooled", lambda self, each, rows: each),
        lambda patch: patch.setattr(fishing._mean_share, "jvp", lambda totals, changes: None),
        lambda patch: patch.setattr(forecast, "_GRID", forecast._GRID**2),
    ],
)
def test_a_change_to_anything_that_is_reached_changes_the_hash(monkeypatch, change):
    reached = equations, Members, forecast._equilibria
    before = digest(reached)
    assert digest(reached) == before
    change(monkeypatch)
    assert digest(reached) != before


def test_a_function_of_no_module_is_compiled():
    function = eval("lambda x: 2 * x", {})
    assert function.__module__ is None and compiled(function)(np.array(2.0)) == 4
