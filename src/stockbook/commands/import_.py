"""``stockbook import``."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

Source = Annotated[Path, typer.Argument(metavar="FROM", help="The folder that holds starter.ss.")]
Target = Annotated[Path, typer.Argument(metavar="TO", help="A new folder for the stock.")]


class Into(StrEnum):
    INTEGRATED = "integrated"
    SAIGE = "saige"


def command(
    source: Source,
    target: Target,
    model: Annotated[
        Into, typer.Option(help="integrated holds the model whole; saige approximates it.")
    ] = Into.INTEGRATED,
) -> None:
    """Make a stock folder from Stock Synthesis 3.30 files, and list what it leaves out."""
    from stockbook.exchange.ss3.conversion import NOTES
    from stockbook.exchange.ss3.writing import import_ss3

    typer.echo(import_ss3(source, target, model.value).markdown())
    typer.echo(f"Made {target}. This list is in {target / NOTES}.")
    typer.echo(f"Next: stockbook fit {target}")
