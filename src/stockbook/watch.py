"""Which code this process has imported, and which files a piece of work has read.

A saved result must be known by the code and files that really made it. Python keeps a module as it
was when imported, whatever has happened to its file since. So an audit hook notes the content of
each module as it is imported, and of each file as it is opened. Installed libraries are left out.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import Any

from stockbook.files import code_digest, file_digest, readable

PACKAGE = Path(__file__).parent
Reads = dict[Path, str | None]

_OURS = f"{PACKAGE}{os.sep}"
_STANDARD = f"{Path(os.__file__).parent}{os.sep}"
_BYTECODE = f".{sys.implementation.cache_tag}.pyc"
_READS = ("open", "sqlite3.connect")
_SEARCHES = {"glob.glob": "{}", "pathlib.Path.glob": "{}/{}", "pathlib.Path.rglob": "{}/**/{}"}
_EVENTS = frozenset(("exec", *_READS, *_SEARCHES))

# Each version that was imported of a module's file, and of a file that it read on being imported.
_imported: dict[Path, set[str | None]] = {}
_watchers: list[tuple[Callable[[Path], bool], Reads]] = []
_in_hook = threading.local()


def is_library(file: str | None) -> bool:
    """Whether a file is part of Python or of an installed package other than Stockbook."""
    if not file or file.startswith("<frozen"):
        return True
    installed = file.startswith(_STANDARD) or "site-packages" in file or "dist-packages" in file
    return installed and not file.startswith(_OURS)


def state(path: Path) -> str | None:
    """A hash of a file's content or, for a pattern such as ``*.csv``, the files that match."""
    wild = next((i for i, part in enumerate(path.parts) if "*" in part), None)
    if wild is None or path.exists():
        return file_digest(path)
    folder = Path(*path.parts[:wild])
    found = readable(folder.glob("/".join(path.parts[wild:])))
    return "|".join(match.relative_to(folder).as_posix() for match in found)


def imported() -> dict[Path, set[str | None]]:
    """The files from which this process took its code, with the hash of each version taken."""
    return {path: set(versions) for path, versions in list(_imported.items())}


def outdated() -> list[Path]:
    """The files that are not as they were when this process took code from them."""
    return [path for path, versions in imported().items() if versions != {code_digest(path)}]


@contextmanager
def reading(wanted: Callable[[Path], bool]) -> Iterator[Reads]:
    """Give the ``state`` of each ``wanted`` file or pattern that is read inside this block."""
    watcher: tuple[Callable[[Path], bool], Reads] = (wanted, {})
    _watchers.append(watcher)
    try:
        yield watcher[1]
    finally:
        del _watchers[[other is watcher for other in _watchers].index(True)]


def note_read(path: Path, content: Callable[[Path], str | None] = state) -> None:
    """Count a file as read, in every block that is watching for it."""
    for wanted, reads in list(_watchers):
        if path not in reads and wanted(path):
            reads[path] = content(path)


def _absolute(file: Any) -> Path:
    return Path(os.path.normpath(Path(os.fsdecode(file)).absolute()))


def _is_import(frame: FrameType | None) -> bool:
    return frame is not None and frame.f_code.co_name == "_call_with_frames_removed"


def _importing_own_module(frame: FrameType | None) -> bool:
    """Whether the innermost module that is being imported, if any, is the user's."""
    while frame is not None:
        if frame.f_code.co_name == "<module>" and _is_import(frame.f_back):
            file = frame.f_code.co_filename
            return not is_library(file) and not file.startswith(_OURS)
        frame = frame.f_back
    return False


def _note_import(path: Path) -> None:
    _imported.setdefault(path, set()).add(code_digest(path))


def _noted(event: str, arguments: tuple[Any, ...], caller: FrameType) -> bool:
    """Take note of an event. Returns whether it opens bytecode that is better not trusted."""
    subject = arguments[0]
    if event == "exec":
        if _is_import(caller) and not is_library(subject.co_filename):
            _note_import(_absolute(subject.co_filename))
    elif event in _SEARCHES:
        if _watchers and not is_library(str(subject)):
            note_read(_absolute(_SEARCHES[event].format(*arguments)))
    elif not isinstance(subject, int) and not is_library(name := os.fsdecode(subject)):
        path = _absolute(name.removeprefix("file:").partition("?")[0] if ":" in name else name)
        if name.endswith(_BYTECODE):
            in_project = any((folder / "_quarto.yml").exists() for folder in path.parents)
            return in_project and not name.startswith(_OURS) and caller.f_code.co_name == "get_data"
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_TRUNC)
        if not writes and path.suffix != ".py" and not name.startswith(_OURS):
            if _importing_own_module(caller) and path.is_file():
                _note_import(path)
            note_read(path)
    return False


def _hook(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in _EVENTS or getattr(_in_hook, "busy", False):
        return
    _in_hook.busy, refused = True, False
    # What is wrong with a call is for the call itself to say.
    with suppress(OSError, TypeError, ValueError, AttributeError, NotImplementedError):
        try:
            refused = _noted(event, arguments, sys._getframe(1))
        finally:
            _in_hook.busy = False
    if refused:
        # Python trusts bytecode by its source's size and time. Without it, the source is read.
        raise FileNotFoundError(arguments[0])


def _note_earlier_imports() -> None:
    """Of a module imported before Stockbook, only a file untouched all along can be vouched for."""
    files = (getattr(module, "__dict__", {}).get("__file__") for module in _named_modules())
    for file in (file for file in files if isinstance(file, str) and not is_library(file)):
        with suppress(OSError):
            path = _absolute(file)
            if not file.startswith(_OURS) and path.stat().st_ctime > _started():
                _imported[path] = {"unknown"}
            else:
                _note_import(path)


def _named_modules() -> list[object]:
    return [module for name, module in list(sys.modules.items()) if not name.startswith("__")]


def _started() -> float:
    import psutil

    started = psutil.Process().create_time()
    if sys.platform == "linux":
        # There it is rounded down to a hundredth of a second, from a boot time in whole seconds.
        started += time.time() - time.clock_gettime(time.CLOCK_BOOTTIME) - psutil.boot_time() + 0.01
    return started


_note_earlier_imports()
sys.addaudithook(_hook)
