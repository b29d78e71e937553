"""``stockbook report``."""

import signal
from typing import Annotated

import typer


def command(
    stocks: Annotated[
        list[str] | None,
        typer.Argument(help="Names under data/, or folders' paths. Default: every stock."),
    ] = None,
    effort: Annotated[str, typer.Option(help="quick (a draft), standard or final.")] = "standard",
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="A Dask scheduler whose workers see this folder."),
    ] = None,
    chapter: Annotated[
        str | None,
        typer.Option(metavar="NUMBER", help="Preview this chapter alone, under build/preview/."),
    ] = None,
    quarto: Annotated[
        bool,
        typer.Option(help="Use Quarto if it is installed. The built-in renderer is quicker."),
    ] = True,
    from_quarto: Annotated[bool, typer.Option(hidden=True)] = False,
) -> None:
    """Run the chapters, and write the report in its formats. Fails if a fit does not converge."""
    from stockbook.report.project import Project
    from stockbook.report.running.run import Interrupted, make_report

    if from_quarto and _quarto_is_previewing():
        return
    project = Project.find()
    # Being told to stop is handled as Ctrl+C is, so that no kernel is left running.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        run = make_report(project, stocks or [], effort, scheduler, chapter, quarto=quarto)
    except KeyboardInterrupt as stop:
        where = f" in {stop}" if isinstance(stop, Interrupted) and str(stop) else ""
        typer.echo(f"Interrupted{where}. The last report is unchanged.", err=True)
        typer.echo("Run the command again to go on from the work that was finished.", err=True)
        raise typer.Exit(1) from None
    finally:
        signal.signal(signal.SIGTERM, before)
    for note in run.notes:
        typer.echo(f"Note: {note}", err=True)
    for failure in (*run.failures, *run.not_replaced):
        typer.echo(f"Failed: {failure}", err=True)
    for stock in run.not_converged:
        typer.echo(f"Failed: {stock}: the fit has not converged. Do not use its numbers.", err=True)
    if run.failures and chapter is None and project.report.exists():
        typer.echo("The last report is unchanged.", err=True)
    if run.folder:
        print(
            f"{'An incomplete report was r' if run.failures else 'R'}endered with {run.renderer}:"
        )
        for path in (run.folder / name for name in run.files):
            if path.exists():
                print(f"  {path}")
    if run.failures or run.not_converged or run.not_replaced:
        raise typer.Exit(2 if any(failure.bad_input for failure in run.failures) else 1)


def _quarto_is_previewing() -> bool:
    """Quarto runs a project's scripts before a preview too, and gives them no sign of it."""
    import psutil

    try:
        return any("preview" in each.cmdline() for each in psutil.Process().parents()[:3])
    except psutil.Error:
        return False
