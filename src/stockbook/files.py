"""Writing files so that a reader sees the old content or the new, never a part; and locks."""

import hashlib
import itertools
import os
import shutil
import sqlite3
import stat
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

STRAY = (".", "~$", "#")
_SETTLED_SECONDS = 5
_code_digests: dict[str | Path, tuple[object, str | None]] = {}


def is_stray(path: Path) -> bool:
    """Whether a file is hidden, or is the lock or backup that an editor or Excel leaves."""
    return path.name.startswith(STRAY) or path.name.endswith("~")


def readable(paths: Iterable[Path]) -> list[Path]:
    """Those that can be inputs, in order: no stray, folder, pipe, dangling link or closed file."""
    return sorted(p for p in paths if not is_stray(p) and os.access(p, os.R_OK) and p.is_file())


def file_digest(path: Path) -> str | None:
    """A hash of a file's content. None if it is missing, unreadable, or a pipe or the like."""
    try:
        if not path.is_file():
            return None
        content = hashlib.sha256()
        with path.open("rb", buffering=0) as file:
            while block := file.read(2**18):
                content.update(block)
    except OSError:
        return None
    return content.hexdigest()[:32]


def code_digest(path: str | Path) -> str | None:
    """``file_digest`` for source files, which are asked about hundreds of times in a run.

    Every write sets a file's time of change, which no program can set back. So a file is read again
    unless that time is as it was, and was already old enough to tell a later write from.
    """
    try:
        status = os.stat(path)  # noqa: PTH116  (a Path costs more than the call)
    except OSError:
        return None
    mark = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    if (known := _code_digests.get(path)) and known[0] == mark:
        return known[1]
    # Windows gives the time of creation in its place.
    settled = os.name == "posix" and time.time() - status.st_ctime > _SETTLED_SECONDS
    digest = file_digest(Path(path))
    if settled:
        _code_digests[path] = mark, digest
    return digest


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write ``content`` (text as UTF-8) beside ``path``, then move it into place."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def user_cache() -> Path:
    """The folder for what is slow to make and the same for all of a user's projects."""
    import platformdirs

    return platformdirs.user_cache_path("stockbook")


def kernel_folder() -> Path:
    """Where compiled kernels are kept."""
    return Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache() / "kernels")


def is_read_only(path: Path) -> bool:
    """Whether a file or folder is marked read-only, even if this user could write it anyway."""
    return path.exists() and not path.stat().st_mode & stat.S_IWUSR


def make_folder(folder: Path) -> None:
    """Make a folder of Stockbook's own, or the one that a link names, fit to write in."""
    if folder.is_symlink() and not folder.exists():
        # Not its parents, which may be on a drive that is not mounted.
        folder.resolve().mkdir()
    folder.mkdir(parents=True, exist_ok=True)
    _allow_writing(folder)


def _allow_writing(path: Path) -> None:
    if is_read_only(path):
        path.chmod(path.stat().st_mode | stat.S_IWUSR)


def unprotect(folder: Path) -> None:
    """Take any read-only marks off a folder of Stockbook's own and all in it, but for links."""
    for parent, _, names in os.walk(folder):
        for path in (Path(parent), *(Path(parent, name) for name in names)):
            with suppress(OSError):
                if path == folder or not path.is_symlink():
                    _allow_writing(path)


def remove_folder(folder: Path) -> None:
    """Delete a folder of Stockbook's own, as far as that can be done. A link is left."""
    if not folder.is_symlink():
        unprotect(folder)
        shutil.rmtree(folder, ignore_errors=True)


def files_in(folder: Path) -> list[Path]:
    """The files and links at any depth in a folder."""
    return sorted(path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())


@contextmanager
def replacing(
    folder: Path, old: Iterable[Path] | None = None, notes: list[str] | None = None
) -> Iterator[Path]:
    """Give an empty folder to fill. Its files then replace the ``old`` ones in ``folder``, or all.

    The folder itself stays, since it may be a link or hold the user's files. If any file cannot be
    moved, as when Windows has it open, every other is put back. What was marked read-only, or was
    in the way and not ``old``, is kept in a folder alongside, and ``notes`` say so. Only one
    process may do this at a time.
    """
    work = folder / ".replacing"
    outgoing = list(files_in(folder) if old is None else old)
    outgoing = [path for path in outgoing if work not in path.parents]
    protected = bool(outgoing) and any(map(is_read_only, (folder, *outgoing)))
    draft, aside = work / "new", work / "old"

    def keep(reason: str) -> None:
        name = f"{folder.name}-before-{time.strftime('%Y%m%d-%H%M%S')}"
        home = folder.parent if os.access(folder.parent, os.W_OK) else folder
        kept = shutil.move(aside, unused_name(home / name))
        if notes is not None:
            notes.append(f"{folder} {reason}. The files that were replaced are in {kept}.")

    make_folder(folder)
    if files_in(aside):
        keep("was left part changed by an earlier run")
    remove_folder(work)
    draft.mkdir(parents=True)
    try:
        yield draft
        incoming = [folder / path.relative_to(draft) for path in files_in(draft)]
        in_the_way = {path for path in incoming if os.path.lexists(path)} - set(outgoing)
        moves = [(path, aside / path.relative_to(folder)) for path in (*outgoing, *in_the_way)]
        _move_all([*moves, *((draft / path.relative_to(folder), path) for path in incoming)])
        if protected or in_the_way:
            keep("was marked read-only" if protected else "had other files of the same names")
        remove_folder(aside)
        emptied = {p for path in outgoing for p in path.parents if folder in p.parents}
        for parent in sorted(emptied, reverse=True):
            with suppress(OSError):
                parent.rmdir()
    finally:
        remove_folder(draft if files_in(aside) else work)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Make every move, or none."""
    done = []
    try:
        for source, target in moves:
            _allow_writing(source.parent)
            make_folder(target.parent)
            source.rename(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.rename(source)
        raise


def unused_name(path: Path) -> Path:
    """``path``, with a number after it if that is taken."""
    names = (path.with_name(f"{path.name}-{i}") if i > 1 else path for i in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


@contextmanager
def locked(path: Path, *, wait: bool = True) -> Iterator[bool]:
    """Hold a lock that threads and processes share, and that ends if its holder dies.

    Gives whether the lock was taken, which without ``wait`` it may not be. The lock is SQLite's,
    since that works alike on every operating system.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as connection:
        while not (taken := _taken(connection)) and wait:
            time.sleep(0.05)
        yield taken


def _taken(connection: sqlite3.Connection) -> bool:
    try:
        connection.execute("PRAGMA journal_mode = OFF")
        connection.execute("BEGIN IMMEDIATE")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise OSError(f"A lock file cannot be used: {error}") from error
        return False
    return True
