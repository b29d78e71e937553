"""The code and the files on which a saved result rests, and whether they are as they were."""

import os
import re
import sys
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from stockbook import watch
from stockbook.files import file_digest, is_stray, readable
from stockbook.reading.options import SUFFIXES
from stockbook.report.caching.fingerprint import (
    fingerprint,
    own_code_digest,
    own_code_files,
    package_digest,
    package_files,
)
from stockbook.report.project import PACKAGE, Project

# A file's name, from the stock's folder or the project's if it is in one, and its hash.
Files = dict[str, str | None]

_THIS_PROCESS = uuid.uuid4().hex
_DATA = (*SUFFIXES, ".json", ".toml", ".yml", ".yaml", ".md", ".parquet", ".db", ".sqlite")
_STOCK = "<stock>"


@dataclass(frozen=True)
class Sources:
    """What the work on a stock in ``folder``, or with None on the book, may draw on."""

    project: Project
    folder: Path | None = None

    def code(self, *, with_charts: bool = False) -> str:
        """A hash of Stockbook's code and the project's, as they are on disk."""
        return fingerprint(
            package_digest(with_charts=with_charts), own_code_digest(self.project.root)
        )

    def running_code(self) -> str:
        """As ``code``, unless this process imported another version: then a hash of its own."""
        changed = watch.outdated()
        used = [*self._modules(), *map(Path, package_files(with_charts=False))] if changed else []
        if not (changed := [path for path in changed if path in used]):
            return self.code()
        warnings.warn(
            f"{changed[0]} has changed since it was first imported. Restart the kernel to be sure "
            "of running it as it is. Until then, no report will use what is computed here.",
            stacklevel=1,
        )
        versions = [watch.imported()[path] for path in changed]
        return fingerprint(self.code(), _THIS_PROCESS, versions)

    @contextmanager
    def watching(self) -> Iterator[Files]:
        """Give, once the block ends, the files read in it and the user's modules then in use."""
        files: Files = {}
        with watch.reading(self._is_input) as reads:
            yield files
        # A module that was edited after its import is in ``running_code``.
        modules = {path: file_digest(path) for path in self._modules()}
        files |= {self._name(path): state for path, state in (modules | reads).items()}

    def unchanged(self, files: Mapping[str, str | None]) -> bool:
        """Whether some files are as they were. If so, they count as read by any enclosing work."""
        paths = {self._path(name): state for name, state in files.items()}
        if any(watch.state(path) != state for path, state in paths.items()):
            return False
        for path in paths:
            watch.note_read(path, paths.get)
        return True

    def named_in(self, code: str) -> Files:
        """The files directly in the stock's folder whose suffix ``code`` or an own module names.

        This finds a file that was looked for before it existed, or that is read outside Python.
        """
        own = readable(own_code_files(self.project.root))
        code += "".join(path.read_text("utf-8", errors="replace") for path in own)
        kinds = {kind.lower() for kind in re.findall(r"""(\.\w+)["']""", code)}
        paths = sorted(self.folder.iterdir()) if self.folder and kinds else []
        return {
            p.name: file_digest(p) for p in paths if p.suffix.lower() in kinds and not is_stray(p)
        }

    def _homes(self) -> list[Path]:
        return [self.folder, self.project.root] if self.folder else [self.project.root]

    def _modules(self) -> list[Path]:
        """The user's own modules that this process has imported, wherever they are kept."""
        within = _within(*self._homes(), *map(Path, filter(None, sys.path)))
        ours = _within(PACKAGE)
        return [path for path in watch.imported() if within(path) and not ours(path)]

    def _is_input(self, path: Path) -> bool:
        made = (self.project.results, self.project.build, self.project.report)
        if _within(*made, PACKAGE)(path) or is_stray(path) or path.suffix in (".pyc", ".kernel"):
            return False
        return _within(*self._homes())(path) or path.suffix.lower() in _DATA

    def _name(self, path: Path) -> str:
        if self.folder and path.is_relative_to(self.folder):
            return f"{_STOCK}/{path.relative_to(self.folder).as_posix()}"
        root = self.project.root
        return (path.relative_to(root) if path.is_relative_to(root) else path).as_posix()

    def _path(self, name: str) -> Path:
        if self.folder and name.startswith(f"{_STOCK}/"):
            return self.folder / name.removeprefix(f"{_STOCK}/")
        return self.project.root / name


def _within(*folders: Path) -> Callable[[Path], bool]:
    starts = tuple(f"{folder}{os.sep}" for folder in folders)
    return lambda path: str(path).startswith(starts)
