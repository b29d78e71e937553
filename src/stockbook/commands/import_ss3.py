"""``stockbook import-ss3``."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    source: Annotated[
        Path, typer.Argument(metavar="FROM", help="The folder that holds starter.ss.")
    ],
    target: Annotated[Path, typer.Argument(metavar="TO", help="A new folder for the stock.")],
) -> None:
    """Make a stock folder from Stock Synthesis 3.30 files, and list what it leaves out."""
    from stockbook.exchange.ss3.conversion import NOTES
    from stockbook.exchange.ss3.writing import import_ss3

    typer.echo(import_ss3(source, target).markdown())
    typer.echo(f"Made {target}. This list is in {target / NOTES}.")
    typer.echo(f"Next: stockbook fit {target}")
