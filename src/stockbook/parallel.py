"""The one executor for stocks, scenarios, chains, jitters and simulation replicates.

On one machine the caller works through the tasks itself, and a helper process joins it for each
core that is free. Cores are counted by lock files that every nested call shares, a chapter's
included. So nesting never runs more tasks than there are cores, and a core that one stock has
finished with goes to the tasks of another.
"""

import atexit
import gc
import os
import pickle
import signal
import sys
import tempfile
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from stockbook.errors import InputError, Problem
from stockbook.files import locked
from stockbook.watch import outdated

Task = TypeVar("Task")
Result = TypeVar("Result")

_CORES = "STOCKBOOK_CORE_LOCKS"
_SCHEDULER = "STOCKBOOK_SCHEDULER"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_POLL_SECONDS = 0.1
_idle_helpers: deque[Any] = deque()
# Left for the interpreter to collect, a helper prints an error as its own modules are torn down.
atexit.register(_idle_helpers.clear)


def run_tasks(function: Callable[[Task], Result], tasks: Iterable[Task]) -> list[Result]:
    """Apply ``function`` to each task in parallel, and return the results in order.

    The function, tasks and results must pickle, and a task must not change what it is given. The
    first error is raised here, and stops the other tasks.
    """
    tasks = list(tasks)
    if tasks and (address := _scheduler()):
        return _on_cluster(address, function, tasks)
    from threadpoolctl import threadpool_limits

    with ExitStack() as stack:
        outermost = _CORES not in os.environ
        if outermost:
            folder = tempfile.TemporaryDirectory(prefix="stockbook-", ignore_cleanup_errors=True)
            stack.enter_context(_variable(_CORES, stack.enter_context(folder)))
        stack.enter_context(threadpool_limits(1))
        return _Batch(function, tasks).run(outermost)


def core_count() -> int:
    """The cores to use. The environment variable LOKY_MAX_CPU_COUNT lowers it."""
    from joblib import cpu_count

    return cpu_count()


def dismiss_helpers() -> None:
    """Free the memory of the helpers that wait for more tasks, and of what they have started."""
    while _idle_helpers:
        _idle_helpers.pop().shutdown()


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Send tasks to the Dask scheduler at ``address``, if there is one, inside this block."""
    with ExitStack() as stack:
        if address:
            _client(address).close()
            stack.enter_context(_variable(_SCHEDULER, address))
        yield


def child_environment() -> dict[str, str]:
    """The environment for a program that does a task's work, and may run tasks of its own."""
    address = _scheduler()
    return {**os.environ, **_ONE_THREAD, **({_SCHEDULER: address} if address else {})}


@contextmanager
def waiting() -> Iterator[None]:
    """Mark a task as waiting for others, so that on a cluster they can have its place."""
    if _worker() is None:
        yield
        return
    from distributed import worker_client

    with worker_client():
        yield


@contextmanager
def _variable(name: str, value: str) -> Iterator[None]:
    before = os.environ.get(name)
    os.environ[name] = value
    try:
        yield
    finally:
        os.environ.pop(name, None)
        os.environ.update({} if before is None else {name: before})


class _Batch:
    """One call's tasks, which the caller and its helpers take from a queue."""

    def __init__(self, function: Callable[[Any], Any], tasks: list[Any]) -> None:
        self.function, self.tasks = function, tasks
        self.cores = [Path(os.environ[_CORES]) / str(i) for i in range(core_count())]
        self.queue = deque(range(len(tasks)))
        self.results: dict[int, Any] = {}
        self.errors: list[BaseException] = []
        self.busy: set[Any] = set()
        self.over = threading.Event()

    def run(self, outermost: bool) -> list[Any]:
        try:
            with ExitStack() as own_core:
                # A nested call runs on the core of the task that made it.
                if outermost:
                    own_core.enter_context(locked(self.cores[0]))
                for _ in range(min(len(self.cores), len(self.tasks)) - 1):
                    threading.Thread(target=self._find_core, daemon=True).start()
                for i in self._next_tasks():
                    self.results[i] = self.function(self.tasks[i])
            while len(self.results) < len(self.tasks) and not self.errors:
                self.over.wait(0.01)
            if self.errors:
                raise self.errors[0]
        except BaseException:
            self.queue.clear()
            for helper in list(self.busy):
                helper.shutdown(wait=False, kill_workers=True)
            raise
        finally:
            self.over.set()
        return [self.results[i] for i in range(len(self.tasks))]

    def _next_tasks(self) -> Iterator[int]:
        while not self.errors:
            try:
                yield self.queue.popleft()
            except IndexError:
                return

    def _find_core(self) -> None:
        # Tasks that are over in a moment are not worth starting a process for.
        self.over.wait(0 if _idle_helpers else 3 * _POLL_SECONDS)
        while self.queue:
            for core in self.cores:
                with suppress(OSError), locked(core, wait=False) as taken:
                    if taken:
                        self._help()
                        return
            self.over.wait(_POLL_SECONDS)

    def _help(self) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        # A helper that has grown large or sat idle is replaced between tasks, and loses none.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs", UserWarning)
        helper = _idle_helper() or ProcessPoolExecutor(
            1, timeout=120, env=_ONE_THREAD, initializer=_start_helper
        )
        try:
            # The helper takes no task until it has imported what a task needs.
            self._send(helper, len, (self.function, self.tasks[-1]))
        except Exception as error:
            helper.shutdown(wait=False)
            if self.queue:
                warnings.warn(f"These tasks cannot run in parallel: {error!r}", stacklevel=1)
            return
        self.busy.add(helper)
        try:
            for i in self._next_tasks():
                self.results[i] = self._send(helper, self.function, self.tasks[i])
        except BaseException as error:
            self.errors.append(error)
        self.busy.discard(helper)
        if self.errors:
            helper.shutdown(wait=False)
        else:
            _idle_helpers.append(helper)

    def _send(self, helper: Any, function: Callable[[Any], Any], task: Any) -> Any:
        import cloudpickle

        work = cloudpickle.dumps((function, task))
        return helper.submit(_as_caller, work, child_environment(), Path.cwd(), sys.path).result()


def _idle_helper() -> Any:
    """A helper from an earlier call, unless code that it imported has been edited since."""
    try:
        helper = _idle_helpers.pop()
    except IndexError:
        return None
    with suppress(RuntimeError):
        if not helper.submit(outdated).result():
            return helper
    helper.shutdown(wait=False)
    return None


def _start_helper() -> None:
    # Ctrl+C reaches every process of a terminal, and it is the caller that stops its helpers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(100_000)  # Importing makes many objects, and frees few.


def _as_caller(work: bytes, environment: dict[str, str], folder: Path, path: list[str]) -> Any:
    """Do a task in a helper, with the surroundings that its caller has now."""
    for name in set(os.environ) - set(environment):
        del os.environ[name]
    os.environ.update(environment)
    os.chdir(folder)
    sys.path[:] = path
    function, task = pickle.loads(work)
    return function(task)


def _worker() -> Any:
    """The Dask worker on which this task is running, if it is on one."""
    with suppress(KeyError, ValueError):
        return sys.modules["distributed"].get_worker()
    return None


def _scheduler() -> str | None:
    worker = _worker()
    return worker.scheduler.address if worker else os.environ.get(_SCHEDULER)


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        remedy = "Install the extra: pip install 'stockbook[dask]'."
        raise InputError(Problem("A scheduler needs Dask.", remedy)) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        remedy = "Give the address that `dask scheduler` printed."
        raise InputError(Problem(f"No Dask scheduler answers at {address}.", remedy)) from error
    try:
        client.wait_for_workers(1, timeout=60)
    except TimeoutError:
        client.close()
        remedy = f"Start some with `dask worker {address}`."
        raise InputError(Problem(f"The scheduler at {address} has no workers.", remedy)) from None
    return client


def _on_cluster(address: str, function: Callable[[Any], Any], tasks: list[Any]) -> list[Any]:
    """Dask runs again any task whose worker stops, and a result is fetched as soon as it exists."""
    import cloudpickle

    queue = deque(enumerate(tasks))
    running: dict[Any, int] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    results = {}
    with waiting(), _client(address) as client:
        while queue or running:
            # A waiting task gives up its place, so the cluster would otherwise start them all.
            places = max(sum(client.nthreads().values()), 1)
            while queue and len(running) < places:
                i, task = queue.popleft()
                work = cloudpickle.dumps((function, task))
                future = client.submit(_on_worker, work, pure=False)
                running[future] = i
                future.add_done_callback(finished.put)
            # Windows cannot interrupt a wait that has no time limit.
            with suppress(Empty):
                future = finished.get(timeout=1)
                results[running.pop(future)] = pickle.loads(future.result())
    return [results[i] for i in range(len(tasks))]


def _on_worker(work: bytes) -> bytes:
    import cloudpickle
    from threadpoolctl import threadpool_limits

    if changed := outdated():
        cause = f"{changed[0]} has changed since a Dask worker imported it."
        raise InputError(Problem(cause, "Restart the workers."))
    function, task = pickle.loads(work)
    with threadpool_limits(1):
        return cloudpickle.dumps(function(task))
