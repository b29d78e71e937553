"""A Jupyter kernel of this Python, and keeping one from one task of a report to the next.

Starting a kernel and importing the libraries takes longer than most chapters do, so chapters share
one. Each starts with no variables, and with the usual settings put back.
"""

import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from stockbook.parallel import child_environment

# An idle kernel holds half a gigabyte, which the tasks that are still running may need.
_SPARE_SECONDS = 10


class Kernel:
    """A kernel that is started when first needed, and stopped on leaving the block.

    ``expressions`` are evaluated in it after each cell that succeeds, and come with the reply.
    """

    def __init__(self, folder: Path) -> None:
        self.expressions: dict[str, str] = {}
        self._folder = folder
        self._manager: Any = None
        self._client: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        # Given time, the kernel tidies up after its own helper processes.
        self.stop(now=error is not None)

    def manager(self) -> Any:
        """The running kernel's manager, for papermill."""
        # Two kernels that start at once can choose the same port, and then one of them dies.
        for tries_left in (2, 1, 0):
            try:
                self._connect()
                break
            except RuntimeError:
                self.stop()
                if not tries_left:
                    raise
        return self._manager

    def disconnect(self) -> None:
        """Leave the kernel running, so that another thread may take it up."""
        client, self._client = self._client, None
        if client is not None:
            client.stop_channels()

    def stop(self, now: bool = True) -> None:
        self.disconnect()
        manager, self._manager = self._manager, None
        if manager is not None and manager.has_kernel:
            from jupyter_core.utils import run_sync

            run_sync(manager.shutdown_kernel)(now=now)

    def _connect(self) -> None:
        from jupyter_client.asynchronous import AsyncKernelClient
        from jupyter_client.kernelspec import KernelSpecManager
        from jupyter_client.manager import AsyncKernelManager
        from jupyter_core.utils import run_sync

        kernel = self

        # Papermill asks for a new client for each chapter, and waits a while for it to settle.
        class Client(AsyncKernelClient):
            def start_channels(self, *_: Any, **__: Any) -> None:
                pass

            async def wait_for_ready(self, timeout: float | None = None) -> None:
                pass

            def execute(self, code: str, **options: Any) -> str:  # type: ignore[override]
                return super().execute(code, user_expressions=kernel.expressions, **options)

        class Manager(AsyncKernelManager):
            def client(self, **options: Any) -> Any:
                return kernel._client or super().client(**options)

        async def answer() -> None:
            self._client = self._manager.client()
            AsyncKernelClient.start_channels(self._client, hb=False)
            await AsyncKernelClient.wait_for_ready(self._client, timeout=300)

        if self._manager is None:
            # With nowhere to look for another, the kernel is the one in this Python.
            specs = KernelSpecManager(kernel_dirs=[])
            self._manager = Manager(kernel_spec_manager=specs, client_factory=Client)
            run_sync(self._manager.start_kernel)(
                cwd=str(self._folder),
                env=child_environment(),
                extra_arguments=["--HistoryManager.enabled=False"],
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
        if self._client is None:
            run_sync(answer)()


# The kernels that this process has finished with, each with its run's folder and its code's hash.
_spare: dict[Kernel, tuple[Path, str]] = {}


@contextmanager
def shared_kernel(folder: Path, run: Path, code: str) -> Iterator[Kernel]:
    """A kernel that may have served an earlier task of the run, if ``code`` was then the same.

    It is then kept for a later task, until ``stop_spare`` or for a few seconds.
    """
    fitting = (kernel for kernel, use in list(_spare.items()) if use == (run, code))
    kernel = next((kernel for kernel in fitting if _taken(kernel)), Kernel(folder))
    try:
        yield kernel
    except BaseException:
        kernel.stop()
        raise
    kernel.disconnect()
    _spare[kernel] = use = (run, code)
    threading.Thread(target=_stop_if_unwanted, args=(kernel, use), daemon=True).start()


def stop_spare(run: Path) -> None:
    for kernel, (folder, _) in list(_spare.items()):
        if folder == run and _taken(kernel):
            kernel.stop(now=False)


def _taken(kernel: Kernel) -> bool:
    """Take a kernel from the spare ones. Of two threads that try, only one succeeds."""
    return _spare.pop(kernel, None) is not None


def _stop_if_unwanted(kernel: Kernel, use: tuple[Path, str]) -> None:
    # A helper process or a Dask worker is not told that it has had its last task.
    until = time.monotonic() + _SPARE_SECONDS
    while _spare.get(kernel) is use and use[0].exists() and time.monotonic() < until:
        time.sleep(0.2)
    if _spare.get(kernel) is use and _taken(kernel):
        kernel.stop(now=False)
