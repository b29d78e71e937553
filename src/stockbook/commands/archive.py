"""``stockbook archive``."""

import contextlib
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
    from stockbook.inference.effort import effort_level
    from stockbook.report.caching import draws
    from stockbook.report.caching.cache import Cache
    from stockbook.report.caching.kept import Kept
    from stockbook.report.pages.summary import plain
    from stockbook.report.project import Project
    from stockbook.stock import load_stock
    from stockbook.stock.years import within_years

    project = Project.find()
    loaded = load_stock(project.stock_folder(stock))
    target = new_folder(loaded, name)
    effort = effort or _last_effort(project.results / loaded.key / "summary.json")
    cache = Cache(project, loaded)
    kept, settings, fit = Kept(effort_level(effort).name, cache), loaded.settings, cache.fit(loaded)
    posterior = None if draws.why_unsampled(settings, fit) else draws.sampled(kept, fit, settings)
    members = draws.members_of(kept, loaded, lambda name: cache.fit(loaded.with_scenario(name)))
    pool = draws.pool(kept, settings, fit, members)
    summary = fit.summary() | ({"mcmc": posterior.summary()} if posterior else {})
    summary |= {"ensemble": draws.pool_summary(settings, fit, pool)} if pool else {}
    files = {file: each for file, each in (("draws", posterior), ("ensemble", pool)) if each}
    inputs = within_years(cache.inputs(loaded))
    archive = write_archive(target, inputs, fit, effort, plain(summary), files)
    for warning in (*summary["warnings"], *(pool.failures if pool else ())):
        typer.echo(f"Warning: {warning}", err=True)
    print(f"Archived {archive.label} in {target}, with{'' if posterior else ' no'} MCMC draws.")


def _last_effort(summary: Path) -> str:
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        return str(json.loads(summary.read_bytes())["effort"])
    return "standard"
