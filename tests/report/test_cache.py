import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import pytest
from support.projects import add_stock, start, take_log

from stockbook.files import locked, replacing
from stockbook.report import open_page
from stockbook.report.caching.fingerprint import fingerprint

MEAN = 'model = "mean"'


@pytest.fixture
def project(tmp_path, monkeypatch):
    add_stock(start(tmp_path), "cod", more=MEAN)
    monkeypatch.chdir(tmp_path / "notebooks")
    return tmp_path


def in_notebook(source, **variables):
    """The `work` that a notebook's cell defines."""
    namespace = {"__name__": "__main__", **variables}
    exec(source, namespace)
    return namespace["work"]


def token():
    return os.urandom(8)


@dataclass
class Point:
    x: float


def test_values_that_differ_have_different_fingerprints():
    frame = pd.DataFrame({"a": [1.0, 2.0], "b": ["x", "y"]})

    def values():
        return [
            *(None, 1, 1.0, True, "1", b"1", [1], (1,), {1}, {1: 1}, [[1], 1], [[1, 1]], 1 + 1e-15),
            *(np.zeros(4), np.zeros((2, 2)), np.zeros(4, int), np.arange(5000), np.float32(1)),
            *(np.where(np.arange(5000) == 2500, 0, np.arange(5000)), Point(1), Point(2)),
            *(frame.copy(), frame[::-1], frame.rename(columns={"a": "c"}), frame.assign(b="x")),
            *(
                frame.set_axis([5, 6]),
                frame.rename_axis("row"),
                frame.a,
                frame.b.astype("category"),
            ),
            *(frame.a.astype("Int64"), pd.to_datetime(frame.a), partial(max, 1), partial(max, 2)),
            *(
                np.exp,
                np.log,
                np.mean,
                np.median,
                np.random.default_rng(1),
                np.random.default_rng(2),
            ),
        ]

    prints = [fingerprint(value) for value in values()]
    assert len(set(prints)) == len(prints)
    assert prints == [fingerprint(value) for value in values()]


def test_a_notebooks_function_is_known_by_its_code_and_all_that_it_reads():
    source = "def helper(x=1): return [x * scale for _ in 'a']\ndef work(): return helper() + [2]"
    usual = fingerprint(in_notebook(source, scale=1))
    assert fingerprint(in_notebook(f"\n# Moved down.\n{source}", scale=1, unread=5)) == usual
    assert fingerprint(in_notebook(source, scale=2)) != usual
    for old, new in (("[2]", "[3]"), ("x * scale", "x / scale"), ("x=1", "x=2")):
        assert fingerprint(in_notebook(source.replace(old, new), scale=1)) != usual
    method = "class A:\n def f(self): return 1\ndef work(): return work, A().f()"
    assert fingerprint(in_notebook(method)) != fingerprint(in_notebook(method.replace("1", "2")))


def test_a_fingerprint_is_the_same_in_another_process():
    code = "from stockbook.report.caching.fingerprint import fingerprint\n"
    code += "print(fingerprint(lambda x: x in {'a', 'b', 'c'}))"
    prints = {
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": s}
        )
        for s in "12"
    }
    assert len(prints) == 1


def test_a_result_is_kept_until_data_seed_effort_or_code_change(project):
    def result(effort="quick"):
        return open_page("cod", effort).cached(token)

    seen = [result()]
    add_stock(project, "cod", more=f'{MEAN}\ndescription = "Words."')
    assert result() == seen[0]
    seen.append(result("standard"))
    add_stock(project, "cod", (10, 20, 61), more=MEAN)
    seen.append(result())
    add_stock(project, "cod", more=f"{MEAN}\nseed = 2")
    seen.append(result())
    (project / "notebooks" / "helpers.py").write_text("SCALE = 2")
    seen.append(result())
    assert len(set(seen)) == 5
    assert (
        len({open_page("cod", e).cached(token, any_effort=True) for e in ("quick", "final")}) == 1
    )


def test_a_fit_is_redone_only_for_what_it_depends_on(project):
    assert open_page("cod").fit().estimates["mean"] == pytest.approx(30)
    more = f"{MEAN}\n[projections]\nyears = 7\n[scenarios.later]\nseed = 5"
    add_stock(project, "cod", name="Renamed", more=more)
    page = open_page("cod", "quick")
    assert page.cached(lambda fit: token(), page.fit()) == page.cached(
        lambda fit: token(), page.fit()
    )
    assert page.inputs.settings.projections.years == 7
    assert take_log(project) == ["fit cod"]
    page.fit("later")
    assert take_log(project) == ["fit cod"]
    add_stock(project, "cod", (10, 20, 90), more=MEAN)
    assert open_page("cod").fit().estimates["mean"] == pytest.approx(40)


def test_a_long_job_resumes_from_its_pieces(project):
    first = open_page("cod", "quick").keeper("job")("piece", token)
    assert open_page("cod", "quick").keeper("job")("piece", token) == first
    others = [("standard", "job", "piece"), ("quick", "other", "piece"), ("quick", "job", "other")]
    assert all(open_page("cod", e).keeper(job)(name, token) != first for e, job, name in others)


def test_two_that_ask_at_once_compute_once(project):
    together = threading.Barrier(2)

    def ask(_):
        keep = open_page("cod").keeper()
        together.wait()
        return keep("slow", lambda: (time.sleep(0.3), token())[1])

    with ThreadPoolExecutor(2) as threads:
        assert len(set(threads.map(ask, "ab"))) == 1


def test_a_damaged_or_failed_result_is_computed_again(project):
    page = open_page("cod")
    with pytest.raises(ZeroDivisionError):
        page.keeper()("piece", lambda: 1 / 0)
    assert page.keeper()("piece", lambda: 1) == 1
    (saved,) = (project / "results").rglob("*.pickle")
    saved.write_bytes(saved.read_bytes()[:3])
    assert page.keeper()("piece", lambda: 2) == 2


def test_a_lock_ends_with_its_holder(tmp_path):
    code = (
        "import pathlib, sys\nfrom stockbook.files import locked\n"
        "with locked(pathlib.Path(sys.argv[1])): print(flush=True); input()"
    )
    command = [sys.executable, "-c", code, tmp_path / "lock"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with locked(tmp_path / "lock", wait=False) as taken:
            assert not taken
        holder.kill()
    with locked(tmp_path / "lock", wait=False) as taken:
        assert taken


def test_a_folder_is_replaced_whole_or_not_at_all(tmp_path):
    folder = tmp_path / "report"
    with replacing(folder) as new:
        (new / "first").touch()
    with pytest.raises(KeyboardInterrupt), replacing(folder) as new:
        (new / "second").touch()
        raise KeyboardInterrupt
    assert [path.name for path in tmp_path.rglob("*")] == ["report", "first"]
    with replacing(folder) as new:
        (new / "third").touch()
    assert [path.name for path in tmp_path.rglob("*")] == ["report", "third"]
