"""``stockbook archive``."""

import contextlib
import io
import json
from pathlib import Path
from typing import Annotated

import typer


def command(
    stock: Annotated[str, typer.Argument(help="A name under data/, or a folder's path.")],
    name: Annotated[str, typer.Argument(help="What to call the assessment, such as 2024.")],
    effort: Annotated[
        str | None, typer.Option(help="quick, standard or final. By default, the last report's.")
    ] = None,
) -> None:
    """Keep a finished assessment, for later reports to compare with. Never overwrites."""
    from stockbook.exchange.archive import new_folder, write_archive
    from stockbook.report.pages.ensemble import ensemble_summary, pool_of
    from stockbook.report.pages.stock_page import open_page
    from stockbook.report.pages.summary import plain
    from stockbook.report.pages.uncertainty import posterior_of
    from stockbook.report.project import Project
    from stockbook.stock import load_stock

    project = Project.find()
    loaded = load_stock(project.stock_folder(stock))
    target = new_folder(loaded, name)
    effort = effort or _last_effort(project.results / loaded.key / "summary.json")
    # The report's page shares its cached fit and draws. What it would show is said below.
    with contextlib.redirect_stdout(io.StringIO()):
        page = open_page(stock, effort)
        fit = page.fit()
        posterior, pool = posterior_of(page, fit), pool_of(page, fit)
    summary = fit.summary() | ({"mcmc": posterior.summary()} if posterior else {})
    summary |= {"ensemble": ensemble_summary(page, fit, pool)} if pool else {}
    draws = {file: each for file, each in (("draws", posterior), ("ensemble", pool)) if each}
    archive = write_archive(target, page.inputs, fit, effort, plain(summary), draws)
    for warning in (*summary["warnings"], *(pool.failures if pool else ())):
        typer.echo(f"Warning: {warning}", err=True)
    print(f"Archived {archive.label} in {target}, with{'' if posterior else ' no'} MCMC draws.")


def _last_effort(summary: Path) -> str:
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        return str(json.loads(summary.read_bytes())["effort"])
    return "standard"
