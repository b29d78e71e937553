import os
import pickle
import runpy
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import numba
import numpy as np
import pytest

from stockbook.compiled import kernel
from stockbook.models import build_model
from stockbook.stock import load_stock

INNER = """
import numpy as np
from stockbook.compiled import kernel

RATE = {rate}
WEIGHTS = np.array([0, {weight}])
UNUSED = {unused}

@kernel
def inner():
    return deeper()

@kernel
def deeper():
    return {step}
"""

OUTER = """
import parts.inner
from parts import inner as module
from parts.inner import RATE, inner
from stockbook.compiled import kernel

@kernel
def by_name():
    return inner() + 1

@kernel
def by_module():
    return parts.inner.inner() + 1

@kernel
def constant():
    return RATE

@kernel
def by_attribute():
    return module.WEIGHTS[1]

for each in (by_name, by_module, constant, by_attribute):
    print(each(), "kept" if each.stats.cache_hits else "compiled")
"""


def test_an_edit_recompiles_the_kernels_that_reach_it_and_no_others(tmp_path):
    (tmp_path / "outer.py").write_text(OUTER)
    (tmp_path / "parts").mkdir()
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run(**values):
        (tmp_path / "parts" / "inner.py").write_text(INNER.format(**values))
        command = [sys.executable, "-B", "outer.py"]
        output = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
        return ", ".join(output.splitlines())

    first = run(step=1, rate=3, weight=4, unused=0)
    assert first == "2 compiled, 2 compiled, 3 compiled, 4 compiled"
    assert run(step=5, rate=3, weight=4, unused="1\n\n") == "6 compiled, 6 compiled, 3 kept, 4 kept"
    assert run(step=5, rate=7, weight=8, unused=2) == "6 kept, 6 kept, 7 compiled, 8 compiled"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def model(folder, rate):
    """The names in a project's model, which is run and not imported."""
    code = f"from stockbook.compiled import kernel\nRATE = {rate}\n"
    code += "@kernel\ndef rate(): return RATE\n@kernel\ndef twice(): return 2 * rate()\n"
    (folder / "mine.py").write_text(code)
    return runpy.run_path(str(folder / "mine.py"), run_name="<model mine>")


def test_a_projects_model_can_be_edited_under_a_running_process(cache, tmp_path):
    versions = [model(tmp_path, rate)["twice"] for rate in (1, 2, 1)]
    assert [twice() for twice in versions] == [2, 4, 2]
    assert [bool(twice.stats.cache_hits) for twice in versions] == [False, False, True]


def test_a_value_that_was_frozen_earlier_is_not_saved_as_its_successor(cache, tmp_path):
    names = model(tmp_path, 1)
    assert names["rate"]() == 1
    names["rate"].py_func.__globals__["RATE"] = 2
    assert names["twice"]() == 2
    assert model(tmp_path, 2)["twice"]() == 4


def test_the_order_of_an_arguments_fields_counts(cache):
    def first(pair):
        return pair.a

    assert kernel(first)(namedtuple("Pair", "a b")(1, 2)) == 1
    assert kernel(first)(namedtuple("Pair", "b a")(1, 2)) == 2


def test_a_cache_that_is_damaged_or_cannot_be_made_is_no_error(cache, tmp_path, monkeypatch):
    model(tmp_path, 1)["rate"]()
    (saved,) = cache.glob("*.kernel")
    saved.write_bytes(saved.read_bytes()[:50])
    assert model(tmp_path, 1)["rate"]() == 1
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(saved / "beneath a file"))
    assert model(tmp_path, 3)["rate"]() == 3


def test_a_loop_that_stores_and_sums_adds_in_its_written_order_wherever_its_arrays_lie():
    @kernel
    def squares(first, values, stored):
        total = 0.0
        for i in range(first, len(values)):
            stored[i] = values[i] / 3
            total += stored[i] * stored[i] + values[i]
        return total

    rng = np.random.default_rng(0)
    for n in range(3, 90):
        values = rng.normal(size=n)
        for gap in (0, 1, 4, 30, 200):
            neighbours = np.tile(values, (2, 2 + gap))[:, : n + gap].copy()[:, :n]
            for pair in (neighbours, neighbours[::-1]):
                pair[0] = values
                assert squares(0, *pair) == squares.__wrapped__(0, *pair)


@pytest.mark.parametrize(
    ("stock", "name"),
    [("tailor", "schaefer"), ("tailor", "age"), ("tailor", "age-length"), ("whiting", "saige")],
)
def test_an_objective_has_the_same_bits_however_the_heap_is_churned(stock, name):
    model = build_model(load_stock(Path(__file__).parents[1] / "data" / stock), name)
    rng, litter, results = np.random.default_rng(0), [None] * 50, set()
    for n in range(200):
        litter[rng.integers(50)] = np.empty(rng.integers(1, 150))
        model = model if n % 20 else pickle.loads(pickle.dumps(model))
        objective, gradient = model.objective(model.parameters.start.copy())
        results.add((objective, gradient.tobytes()))
    assert len(results) == 1


def test_two_processes_that_need_a_kernel_at_once_compile_it_once(tmp_path):
    session = """if True:
        import pathlib, sys, time
        from stockbook.compiled import kernel
        double = kernel(lambda x: 2 * x)
        pathlib.Path(sys.argv[1] + ".ready").touch()
        while len(list(pathlib.Path().glob("*.ready"))) < 2:
            time.sleep(0.01)
        print(double(2), len(double.stats.cache_misses))
    """
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    options = {"cwd": tmp_path, "env": environment, "stdout": subprocess.PIPE, "text": True}
    both = [subprocess.Popen([sys.executable, "-c", session, name], **options) for name in "ab"]
    assert sorted(each.communicate(timeout=300)[0] for each in both) == ["4 0\n", "4 1\n"]
