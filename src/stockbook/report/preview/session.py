"""Watching a project's files, and making a stock's pages again when one is saved."""

import os
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from stockbook.errors import InputError
from stockbook.files import file_digest, files_in, is_stray, remove_folder
from stockbook.inference.effort import effort_level
from stockbook.report.caching.sources import Sources
from stockbook.report.chapters import Chapter, chapter_files, read_chapters
from stockbook.report.preview.server import Site
from stockbook.report.project import Project
from stockbook.report.render import RenderError, builtin
from stockbook.report.render.assemble import assemble
from stockbook.report.render.config import read_config
from stockbook.report.running.execute import Job, Outcome
from stockbook.report.running.kernel import Kernel
from stockbook.report.running.progress import Display, Reporter
from stockbook.report.running.run import chosen_folders, execute_chapters, prepare

_SECONDS_BETWEEN_LOOKS = 0.1


class _Kernels(ExitStack):
    """Kernels that stay alive between runs, by the key of their stock."""

    def __init__(self) -> None:
        super().__init__()
        self.alive: dict[str, Kernel] = {}

    def close(self) -> None:
        self.alive.clear()
        super().close()


@dataclass(frozen=True)
class _WarmJob(Job):
    kernels: _Kernels = field(default_factory=_Kernels)

    def _kernel(self, key: str, code: str) -> Any:
        if key not in self.kernels.alive:
            kernel = Kernel(self._folder)
            self.kernels.alive[key] = self.kernels.enter_context(kernel)
        return nullcontext(self.kernels.alive[key])


class Session:
    """A preview of some stocks' ``folders``, which fills ``site``. See ``previewing``."""

    def __init__(
        self, project: Project, folders: list[Path], effort: str, scratch: Path, kernels: _Kernels
    ) -> None:
        self.site = Site()
        self._project, self._folders, self._effort = project, folders, effort
        self._scratch, self._kernels = scratch, kernels
        self._memory, self._code = builtin.Memory(), ""
        # Files that chapters or the settings name, wherever they are.
        self._named: set[Path] = set()
        self._chapters: dict[Path, tuple[str | None, Chapter]] = {}
        self._seen: dict[Path, object] | None = None

    def watch(self, tell: Callable[[str], None]) -> None:
        """Refresh the pages at every save, until interrupted."""
        while True:
            if self.changed():
                start = time.monotonic()
                self.refresh()
                for message in (*self.site.errors, *self.site.notes):
                    tell(message)
                outcome = "Failed" if self.site.errors else "Refreshed"
                tell(f"{outcome} in {time.monotonic() - start:.1f} s. Waiting for a change.")
            time.sleep(_SECONDS_BETWEEN_LOOKS)

    def changed(self) -> bool:
        """Whether a file has been saved since this was last asked. The cache judges the content."""
        before, self._seen = self._seen, self._states()
        return self._seen != before

    def _states(self) -> dict[Path, object]:
        root = self._project.root
        paths = [self._project.config, *root.glob("*.py"), *self._named]
        for top in (*self._folders, self._project.notebooks, root / "models"):
            for folder, inner, names in os.walk(top):
                inner[:] = [name for name in inner if not name.startswith((".", "__"))]
                paths += (Path(folder, name) for name in names if not name.endswith(".ipynb"))
        return {path: _state(path) for path in paths if not is_stray(path)}

    def refresh(self) -> None:
        """Make the pages again. If that fails, the last ones stay, with the error over them."""
        try:
            errors = self._make()
        except InputError as error:
            errors = [str(error)]
        except RenderError as error:
            errors = [f"{place}: {message}" for place, message in error.faults]
        except Exception:
            errors = [traceback.format_exc()]
        self.site.errors, self.site.doing = errors, str

    def _make(self) -> list[str]:
        project, site = self._project, self.site
        site.notes, site.doing = [], lambda: "Refreshing"
        config = read_config(project.config).only("html")
        self._watch({config.folder / name for name in config.files("html", "css")})
        # Python keeps a module as it was imported, so edited code needs new kernels.
        if (code := Sources(project).code(with_charts=True)) != self._code:
            self._kernels.close()
            self._code = code
        chapters = self._read_chapters()
        job = _WarmJob(
            project, self._effort, chapters, Reporter(self._scratch), True, self._kernels
        )
        display = Display(job.reporter)
        site.doing = lambda: ": ".join(["Refreshing", *display.running.copy().values()])
        assessed, book = execute_chapters(job, self._folders, display, here=True)
        site.doing = lambda: "Refreshing"
        self._watch(self._files_read([*assessed, *book]))
        if failures := [str(o.failure) for o in (*assessed, *book) if o.failure]:
            return failures
        own = [written for outcome in book for written in outcome.written]
        source, output = self._scratch / "book", self._scratch / "pages"
        draft = effort_level(self._effort).draft
        assembled = assemble(project, config, assessed, own, source, draft, preview=True)
        remove_folder(output)
        output.mkdir()
        site.notes = [*assembled.notes, *builtin.render(assembled, output, self._memory)]
        files = {
            path.relative_to(output).as_posix(): path.read_bytes() for path in files_in(output)
        }
        parts = [page.name for page in assembled.pages if page.role == "part"]
        home = parts[0] if len(parts) == 1 else "index"
        site.show(files, f"{home}.html")
        return []

    def _read_chapters(self) -> list[Chapter]:
        """The chapters, of which only those that have changed are parsed again."""
        folder, known = self._project.notebooks, self._chapters
        digests = {path: file_digest(path) for path in chapter_files(folder)}
        stale = [path for path in digests if path not in known or known[path][0] != digests[path]]
        if stale or not digests:
            for chapter in read_chapters(folder, stale[0].name if len(stale) == 1 else None):
                known[chapter.path] = digests.get(chapter.path), chapter
        return [known[path][1] for path in digests]

    def _files_read(self, outcomes: list[Outcome]) -> set[Path]:
        items = (i for outcome in outcomes for page in outcome.written for i in page.items("read"))
        return {self._project.root / name for item in items for name in item["files"]}

    def _watch(self, paths: set[Path]) -> None:
        """Watch some more files, without taking them for changed."""
        for path in paths - self._named:
            self._named.add(path)
            if self._seen is not None and not is_stray(path):
                self._seen.setdefault(path, _state(path))


def _state(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


@contextmanager
def previewing(project: Project, stocks: Sequence[str], effort: str) -> Iterator[Session]:
    """A session, whose kernels and working files go when the block ends."""
    effort_level(effort)
    folders = chosen_folders(project, stocks)
    prepare(project)
    with (
        tempfile.TemporaryDirectory(
            prefix=".preview-", dir=project.build, ignore_cleanup_errors=True
        ) as scratch,
        _Kernels() as kernels,
    ):
        yield Session(project, folders, effort, Path(scratch), kernels)
