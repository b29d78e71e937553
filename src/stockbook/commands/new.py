"""``stockbook new``."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The project's folder.")],
) -> None:
    """Start a project with chapters to edit and a simulated example stock. Overwrites nothing."""
    from stockbook.report.project import EXAMPLE
    from stockbook.report.scaffold import start_project

    written, kept = start_project(folder)
    for path in kept:
        print(f"Kept {path}, which was there already.")
    print(f"Wrote {len(written)} files in {folder}.")
    print(f"The example stock, {EXAMPLE}, has simulated data. Put your own stocks beside it.")
    print("In that folder, run `stockbook report --effort quick`, or `stockbook lab` to edit.")
