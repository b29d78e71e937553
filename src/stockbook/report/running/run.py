"""Making a report: plan, execute, assemble, render, and only then replace the last one."""

import json
import operator
import pickle
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from stockbook.errors import InputError, Problem
from stockbook.files import (
    is_read_only,
    locked,
    make_folder,
    remove_folder,
    replacing,
    unprotect,
    write_atomically,
)
from stockbook.inference.effort import effort_level
from stockbook.parallel import cluster, core_count, dismiss_helpers, run_tasks
from stockbook.report.caching.cache import results_folder
from stockbook.report.caching.fingerprint import fingerprint
from stockbook.report.chapters import read_chapters
from stockbook.report.pages.book import Assessed
from stockbook.report.project import Project
from stockbook.report.render import RenderError
from stockbook.report.render.assemble import assemble
from stockbook.report.render.config import Config, read_config
from stockbook.report.render.figures import NOT_DRAWN, drawn, stop_drawing, why_not_drawn
from stockbook.report.render.pages import slug
from stockbook.report.render.publish import NotReplaced, publish
from stockbook.report.running.execute import Failure, Job, Outcome, Written
from stockbook.report.running.kernel import stop_spare
from stockbook.report.running.pages import pages_folder
from stockbook.report.running.planning import fits_ahead, in_turn
from stockbook.report.running.progress import Display, Reporter
from stockbook.report.scaffold import pair_notebooks


@dataclass
class Run:
    """How a report went. ``folder`` is where it was written, if it was, with ``files`` to open.

    ``not_replaced`` tells of earlier files that are still in the place of this run's.
    """

    folder: Path | None = None
    files: list[str] = field(default_factory=list)
    renderer: str = ""
    failures: list[Failure] = field(default_factory=list)
    not_converged: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    not_replaced: list[str] = field(default_factory=list)


class Interrupted(KeyboardInterrupt):
    """The user stopped the run. The message says what was running."""


def make_report(
    project: Project,
    stocks: Sequence[str] = (),
    effort: str = "standard",
    scheduler: str | None = None,
    chapter: str | None = None,
    *,
    quarto: bool = True,
) -> Run:
    """Report on some stocks, or on all. With ``chapter``, make only a preview of that.

    With ``quarto`` false, the built-in renderer is used even where Quarto is installed.
    """
    draft = effort_level(effort).draft
    config = read_config(project.config)
    if chapter is not None and not (config.wants("html") or config.wants("typst")):
        config = config.only("html")
    folders = chosen_folders(project, stocks)
    chapters = read_chapters(project.notebooks, chapter)
    prepare(project)
    with tempfile.TemporaryDirectory(
        prefix=".run-", dir=project.build, ignore_cleanup_errors=True
    ) as scratch:
        job = Job(project, effort, chapters, Reporter(Path(scratch)), whole=chapter is None)
        try:
            with cluster(scheduler):
                assessed, book = execute_chapters(job, folders, Display(job.reporter))
        finally:
            stop_spare(job.reporter.folder)
    run = Run(failures=[o.failure for o in (*assessed, *book) if o.failure])
    run.not_converged = [o.key for o in assessed if o.summary.get("converged") is False]
    for outcome in assessed:
        caveats = (item["text"] for page in outcome.written for item in page.items("caveat"))
        run.notes += [f"{outcome.key}: {caveat}" for caveat in dict.fromkeys(caveats)]
    if job.whole and project.notebooks.parent == project.root:
        run.notes += pair_notebooks(project.notebooks)
    written = [w for outcome in book for w in outcome.written]
    to_render = job.whole or not run.failures
    pages = [*written, *(page for outcome in assessed for page in outcome.written)]
    figures = (item for page in pages for item in page.items("figure"))
    if any(drawn(item["spec"], project.cache) == NOT_DRAWN for item in figures if "spec" in item):
        run.failures.append(Failure("the charts", why_not_drawn()))
    if job.whole:
        source = project.build
        target = project.build / "incomplete" if run.failures else project.report
    else:
        name = "-".join(
            [*(folder.name for folder in folders[:1] if stocks), chapters[0].name]
        ).replace("_", "-")
        target = project.build / "preview" / slug(name)
        source = target.with_name(f".{target.name}")
    with locked(source / ".lock"):
        if job.whole:
            _save_results(project, assessed, run)
        if to_render:
            _render(run, job, config, assessed, written, source, target, draft, quarto)
        _log(run, [*assessed, *book], source / "report.log")
    if job.whole and not run.failures:
        _tidy(project)
    return run


def prepare(project: Project) -> None:
    """Make the working folders fit to write in, or say why not before any work is done."""
    for folder, working in ((project.build, True), (project.results, False), (project.cache, True)):
        try:
            if working and is_read_only(folder):
                unprotect(folder)
            make_folder(folder)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            cause = f"Stockbook works in this folder, and cannot write there ({error.strerror})."
            remedy = (
                "Move it aside, mend its permissions, or link it to a folder that you can write."
            )
            raise InputError(Problem(cause, remedy, file=str(folder))) from None


def chosen_folders(project: Project, stocks: Sequence[str]) -> list[Path]:
    folders = [project.stock_folder(stock) for stock in stocks] or project.stock_folders()
    folders = list(dict.fromkeys(folders))
    if not folders:
        remedy = "Name a stock's folder, or start a project with `stockbook new`."
        raise InputError(Problem(f"There is no stock under {project.root / 'data'}.", remedy))
    names = [folder.name.casefold() for folder in folders]
    if twice := [str(folder) for folder in folders if names.count(folder.name.casefold()) > 1]:
        cause = f"These stocks' folders have the same name: {', '.join(twice)}."
        raise InputError(Problem(cause, "Rename one."))
    return folders


def execute_chapters(
    job: Job, folders: list[Path], display: Display, here: bool = False
) -> tuple[list[Outcome], list[Outcome]]:
    """Run the stocks' chapters, then the book's own. With ``here``, all from this process."""

    def run(task: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        return list(map(task, items)) if here else run_tasks(task, items)

    each = sum(chapter.scope == "stock" for chapter in job.chapters)
    try:
        with display.watching({folder.name: each for folder in folders}):
            order = in_turn(folders)
            tasks: list[Callable[[], Any]] = [partial(job.run_stock, folder) for folder in order]
            tasks += fits_ahead(job.project, folders) if job.whole and not here else []
            done = run(operator.call, tasks)
        assessed = [done[order.index(folder)] for folder in folders]
        if all(outcome.failure for outcome in assessed):
            return assessed, []
        wanted = set().union(*(outcome.wanted for outcome in assessed))
        chapters = [chapter for chapter in job.chapters if chapter.name in wanted]
        if not chapters:
            return assessed, []
        stocks = [
            Assessed(o.key, o.stock, o.summary, o.failure.public if o.failure else None)
            for o in assessed
        ]
        stocks_file = job.reporter.folder / "stocks.pickle"
        stocks_file.write_bytes(pickle.dumps(stocks))
        digest = fingerprint(
            stocks, [o.stock and (o.stock.digest, o.stock.notes) for o in assessed]
        )
        # These chapters are not worth starting a kernel for, beyond those that the stocks have.
        lanes = 1 if here else max(min(core_count(), len(folders), len(chapters) // 3), 1)
        with display.watching({"": len(chapters)}):
            task = partial(job.run_book, stocks_file, digest)
            book = run(task, [chapters[lane::lanes] for lane in range(lanes)])
    except KeyboardInterrupt:
        places = [f"{key or 'the book'}, {place}" for key, place in display.running.items()]
        raise Interrupted("; ".join(places)) from None
    return assessed, [outcome for lane in book for outcome in lane]


def _save_results(project: Project, assessed: list[Outcome], run: Run) -> None:
    for outcome in (outcome for outcome in assessed if not outcome.failure):
        folder = project.results / outcome.key
        old = [*folder.glob("summary.json"), *(folder / "tables").glob("[0-9]*-*.csv")]
        try:
            with replacing(folder, old, run.notes) as draft:
                write_atomically(
                    draft / "summary.json", json.dumps(outcome.summary, indent=1) + "\n"
                )
                for written in outcome.written:
                    for table in written.items("table"):
                        name = f"{written.chapter.name}-{table['label'].removeprefix('tbl-')}.csv"
                        write_atomically(draft / "tables" / name, table["csv"].encode("utf-8-sig"))
            make_folder(folder / "tables")
        except OSError as error:
            run.not_replaced.append(_not_replaced(folder, error))


def _not_replaced(folder: Path, error: OSError) -> str:
    file = Path(error.filename or folder).name
    return (
        f"{folder} is as the last run left it, since {file} could not be replaced "
        f"({error.strerror or error}). Close any program that has it open, or check its "
        "permissions, and run the command again."
    )


def _render(
    run: Run,
    job: Job,
    config: Config,
    assessed: list[Outcome],
    written: list[Written],
    source: Path,
    target: Path,
    draft: bool,
    quarto: bool,
) -> None:
    if not written and not any(outcome.written for outcome in assessed):
        if not run.failures:
            message = "None applies to these stocks. See `needs` in the chapters' headers."
            run.failures.append(Failure("the chapters", message, bad_input=True))
        return
    written = sorted(written, key=lambda page: job.chapters.index(page.chapter))
    try:
        book = assemble(
            job.project, config, assessed, written, source, draft, not job.whole, job.whole
        )
        # Typesetting a long book needs their memory.
        stop_drawing()
        dismiss_helpers()
        run.notes += book.notes
        run.files = ["index.html", "report.pdf"]
        run.files += [each.stem + suffix for each in book.extracts for suffix in config.suffixes]
        run.renderer = publish(book, target, run.notes, quarto)
        run.folder = target
    except NotReplaced as stop:
        run.folder, run.renderer = stop.folder, stop.renderer
        run.not_replaced.append(
            f"{_not_replaced(target, stop.error)} The new report is in {stop.folder}."
        )
    except RenderError as error:
        run.failures += [Failure(place, message) for place, message in error.faults]


def _log(run: Run, outcomes: list[Outcome], path: Path) -> None:
    """Keep the tracebacks, and the warnings that were kept off the pages."""
    entries = [f"{failure}\n{failure.detail}" for failure in run.failures if failure.detail]
    entries += [
        f"{outcome.key or 'the book'}, chapter {written.chapter.name}:\n{item['text']}"
        for outcome in outcomes
        for written in outcome.written
        for item in written.items("stderr")
    ]
    write_atomically(path, "\n\n".join(entries))
    if entries:
        run.notes.append(f"Python's warnings and tracebacks are in {path}.")


def _tidy(project: Project) -> None:
    """Remove what other versions of the code cached, and any earlier incomplete report."""
    stale = {*project.cache.glob("results-*"), *project.cache.glob("pages-*")}
    stale -= {results_folder(project), pages_folder(project)}
    for folder in (*stale, project.build / "incomplete"):
        remove_folder(folder)
