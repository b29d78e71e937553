import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack, chdir

import numpy as np
import pandas as pd
import psutil
import pytest
from support.age_models import harvest_table, index_table, stock_of
from support.projects import add_chapter, add_stock, start
from support.tasks import draw, fail_in_helper, meet, nested_draws, tree

import stockbook as sb
from stockbook.advice.ensemble import Member, pooled
from stockbook.advice.outlook import outlook
from stockbook.advice.strategies import recent_harvest
from stockbook.errors import InputError
from stockbook.inference.sampling.mcmc import sample_posterior
from stockbook.parallel import cluster, core_count, dismiss_helpers, run_tasks
from stockbook.report.project import Project
from stockbook.report.running.run import make_report


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")
    if core_count() < 2:
        pytest.skip("This machine has one core")


def test_results_come_back_in_order():
    assert run_tasks(lambda x: x * x, iter(range(50))) == [x * x for x in range(50)]
    assert run_tasks(abs, []) == []


def test_tasks_run_at_once_in_two_processes(two_cores, tmp_path):
    assert len(set(run_tasks(meet, [(tmp_path, "a"), (tmp_path, "b")]))) == 2


def test_a_nested_call_gets_a_core_that_is_left_idle(two_cores, tmp_path):
    (processes,) = run_tasks(lambda _: run_tasks(meet, [(tmp_path, "a"), (tmp_path, "b")]), [0])
    assert len(set(processes)) == 2


def test_nested_calls_never_use_more_cores_than_there_are(two_cores, tmp_path):
    spans = [
        span for spans in run_tasks(tree, [(tmp_path, "a"), (tmp_path, "b")]) for span in spans
    ]
    assert max(sum(start <= at < end for start, end in spans) for at, _ in spans) == 2


def test_a_helper_that_imported_code_since_edited_is_not_used_again(
    two_cores, tmp_path, monkeypatch
):
    monkeypatch.syspath_prepend(tmp_path)
    caller = os.getpid()

    def scale(task):
        return __import__("edited").SCALE if meet(task) != caller else 0

    for value in (1, 20):
        (tmp_path / "edited.py").write_text(f"SCALE = {value}")
        (folder := tmp_path / str(value)).mkdir()
        assert sum(run_tasks(scale, [(folder, "a"), (folder, "b")])) == value


def test_an_error_in_a_helper_reaches_the_caller(two_cores, tmp_path):
    with pytest.raises(InputError, match="Mend it"):
        run_tasks(fail_in_helper, [(tmp_path, name, os.getpid()) for name in "ab"])
    assert run_tasks(draw, [1, 2]) == [draw(1), draw(2)]


def test_dismissed_helpers_are_gone_and_others_take_their_place(two_cores, tmp_path):
    def helper(name):
        (tmp_path / name).mkdir()
        (found,) = set(run_tasks(meet, [(tmp_path / name, task) for task in "ab"])) - {os.getpid()}
        return found

    first = helper("first")
    dismiss_helpers()
    assert not psutil.pid_exists(first) and helper("second") != first


def _free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """A real scheduler with two workers, all on loopback."""
    distributed = pytest.importorskip("distributed")
    folder, port = tmp_path_factory.mktemp("dask"), _free_port()
    address = f"tcp://127.0.0.1:{port}"
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", address, "--nthreads", "1", "--no-nanny", *common]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with ExitStack() as stack:
        for arguments in (["scheduler", "--port", str(port), *common], worker, worker):
            command = [sys.executable, "-m", "dask", *arguments]
            process = subprocess.Popen(
                command, cwd=folder, env=environment, stderr=subprocess.DEVNULL
            )
            stack.enter_context(process)
            stack.callback(process.kill)
        with distributed.Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address


def test_a_cluster_gives_the_local_results_even_when_nested(scheduler):
    with cluster(scheduler):
        assert os.getpid() not in run_tasks(lambda _: os.getpid(), range(4))
        remote = run_tasks(nested_draws, range(3))
    assert remote == [[draw((outer, inner)) for inner in range(3)] for outer in range(3)]


def test_a_report_on_a_cluster_survives_a_stopped_worker_and_equals_a_local_one(
    scheduler, tmp_path, monkeypatch
):
    """The first stock's chapter stops its worker, after which one worker does everything."""
    monkeypatch.setattr("stockbook.report.render.publish.find_quarto", lambda: None)
    code = """
    import os, pathlib, psutil, numpy as np
    from stockbook.parallel import run_tasks

    stopped = pathlib.Path("../stopped")
    on_cluster = "STOCKBOOK_SCHEDULER" in os.environ
    if on_cluster and page.stock.key == "cod" and not stopped.exists():
        stopped.touch()
        psutil.Process().parent().kill()
        os._exit(1)
    page.record(draws=run_tasks(lambda seed: np.random.default_rng(seed).random(), range(4)))
    """
    summaries = []
    for name, address in (("remote", scheduler), ("local", None)):
        project = start(tmp_path / name)
        add_stock(project, "cod", more='model = "mean"')
        add_chapter(project, "10_draws", "# Draws", code)
        with chdir(project):
            run = make_report(Project(project), [], "quick", address)
        assert not run.failures and (project / "stopped").exists() == bool(address)
        summaries.append(json.loads((project / "results/cod/summary.json").read_text()))
    assert summaries[0] == summaries[1]
    assert summaries[0]["draws"] == [np.random.default_rng(seed).random() for seed in range(4)]


def integrated_stock():
    """Only its size is estimated, from an index that falls by half under a steady harvest."""
    years, ages = np.arange(2000, 2020), np.arange(7)
    kilograms = (1 - np.exp(-0.4 * (ages + 0.5))) ** 3
    at_age = pd.DataFrame({"year": 2000, "age": ages})
    tables = {
        "harvest": harvest_table(np.full(20, 100.0), years, "trawl"),
        "indices": index_table(0.5 + 0.5 * 0.8 ** np.arange(20), years, "trawl", cv=0.1),
        "body_weights": at_age.assign(kilograms=kilograms, fleet=None, sex=None),
        "fecundities": at_age.assign(fecundity=kilograms * (ages >= 2)),
    }
    held = {"age_50_trawl": 2.0, "age_diff_trawl": 1.0, "steepness": 0.7, "natural_mortality": 0.3}
    return stock_of(
        tables,
        model="integrated",
        fleets={"trawl": {}},
        biology={"oldest_age": 6, "sexes": 1},
        parameters={name: {"start": value, "fixed": True} for name, value in held.items()},
        integrated={"fleets": {"trawl": {"by_age": {"shape": "logistic"}}}},
        scenarios={"slow": {"parameters": {"natural_mortality": {"start": 0.2, "fixed": True}}}},
    )


def assessed(stock):
    """Two scenarios fitted, sampled, pooled and projected, each step through the executor."""
    fits = run_tasks(lambda name: sb.fit(sb.build_model(stock.with_scenario(name))), [None, "slow"])
    members = [Member(f"{i}", 1, fit, sample_posterior(fit, "quick")) for i, fit in enumerate(fits)]
    pool = pooled(members, fits[0], "spawning")
    return fits, pool, outlook(stock, fits[0], pool, recent_harvest(stock, fits[0]), "quick")


def test_an_ensemble_of_integrated_models_is_the_same_on_a_cluster(scheduler, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    stock = integrated_stock()
    fits, pool, ahead = assessed(stock)
    with cluster(scheduler):
        remote_fits, remote_pool, remote_ahead = assessed(stock)
    assert all(fit.converged for fit in fits) and pool.draws["msy_tonnes"].nunique() > 50
    assert all(a.derived.equals(b.derived) for a, b in zip(fits, remote_fits, strict=True))
    assert pool.draws.equals(remote_pool.draws)
    assert ahead.performance.equals(remote_ahead.performance)


def test_an_address_that_is_not_one_is_bad_input():
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="No Dask scheduler"), cluster("nonsense://127.0.0.1"):
        pass
