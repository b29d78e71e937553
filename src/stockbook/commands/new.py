"""``stockbook new``."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[
        Path | None, typer.Argument(metavar="DIR", help="The project's folder.")
    ] = None,
    update: Annotated[
        bool, typer.Option("--update", help="Bring a project's unedited chapters up to date.")
    ] = False,
) -> None:
    """Start a project with chapters to edit and a simulated example stock. Overwrites no edit."""
    from stockbook.report.project import EXAMPLE, Project, template
    from stockbook.report.scaffold import start_project, update_project

    if update:
        done = update_project(folder or Project.find().root)
        lines = [f"Updated {name}." for name in done.updated]
        lines += [f"Added {name}." for name in done.added]
        lines += [f"Left out {name}, which you have deleted." for name in done.deleted]
        lines += [f"Kept {name}, which you have edited." for name in done.edited]
        lines += [f"To compare, see the latest files in {template()}."] if done.edited else []
        print("\n".join(lines) or "The chapters are up to date.")
        return
    if folder is None:
        raise typer.BadParameter("Name the project's folder.", param_hint="DIR")
    written, kept = start_project(folder)
    for path in kept:
        print(f"Kept {path}, which was there already.")
    print(f"Wrote {len(written)} files in {folder}.")
    print(f"The example stock, {EXAMPLE}, has simulated data. Put your own stocks beside it.")
    print("In that folder, run `stockbook report --effort quick`, or `stockbook lab` to edit.")
