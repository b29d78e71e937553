"""``stockbook preview``."""

import signal
from typing import Annotated

import typer


def command(
    stocks: Annotated[
        list[str] | None,
        typer.Argument(help="Names under data/, or folders' paths. Default: every stock."),
    ] = None,
    effort: Annotated[str, typer.Option(help="quick (a draft), standard or final.")] = "quick",
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="Default: 4848, or else a free one.")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the pages in a browser.")] = True,
) -> None:
    """Show a stock's web pages, and refresh them whenever a file is saved."""
    import threading
    import webbrowser

    from stockbook.report.preview.server import serving
    from stockbook.report.preview.session import previewing
    from stockbook.report.project import Project

    # Being told to stop is handled as Ctrl+C is, so that no kernel is left running.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with (
            previewing(Project.find(), stocks or [], effort) as session,
            serving(session.site, port) as address,
        ):
            typer.echo(f"The preview is at {address} (Ctrl+C stops it).")
            if browser:
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
            session.watch(lambda message: typer.echo(message, err=True))
    except KeyboardInterrupt:
        typer.echo("Stopped.", err=True)
    finally:
        signal.signal(signal.SIGTERM, before)
