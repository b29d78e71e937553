"""``stockbook simulate``."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    stocks: Annotated[
        list[str] | None,
        typer.Argument(help="Names or folders. Default: every stock with a simulation.toml."),
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Replaces the recipe's seed.")] = None,
) -> None:
    """Draw a stock's simulated tables again. Tables of any other origin are never touched."""
    from stockbook.errors import InputError, Problem
    from stockbook.files import write_atomically
    from stockbook.simulate.recipe import RECIPE, redraw
    from stockbook.stock.folder import find_folder

    folders = [find_folder(stock) for stock in stocks or []]
    folders = folders or sorted(path.parent for path in Path("data").glob(f"*/{RECIPE}"))
    if not folders:
        raise InputError(Problem(f"No stock under data/ has a {RECIPE}.", "Name a stock's folder."))
    for folder in folders:
        for path, table in redraw(folder, seed).items():
            write_atomically(path, table.to_csv(index=False, lineterminator="\n"))
            print(f"{path}: {len(table):,} simulated rows")
