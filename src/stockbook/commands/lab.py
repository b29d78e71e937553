"""``stockbook lab``."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def command(
    port: Annotated[int | None, typer.Option(help="The port to serve on.")] = None,
    browser: Annotated[bool, typer.Option(help="Open a browser.")] = True,
    options: Annotated[
        list[str] | None, typer.Argument(help="Options for JupyterLab itself, after --.")
    ] = None,
) -> None:
    """Open the chapters in JupyterLab. Saving a notebook updates its .py file."""
    from stockbook.errors import InputError, Problem
    from stockbook.report import lab
    from stockbook.report.project import Project
    from stockbook.report.scaffold import pair_notebooks

    root = Project.find().root
    if not (root / "notebooks").is_dir():
        cause = f"There are no chapters to edit in {root}."
        raise InputError(Problem(cause, "Run `stockbook new .` there, or go to a project."))
    for note in pair_notebooks(root / "notebooks"):
        typer.echo(f"Note: {note}", err=True)
    arguments = [
        f"--ServerApp.root_dir={root}",
        "--LabApp.default_url=/lab/tree/notebooks",
        f"--LabApp.extra_labextensions_path={Path(lab.__file__).with_name('extension')}",
        # JupyterLab would otherwise ask the internet for news, updates and extensions.
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
        *([] if port is None else [f"--port={port}"]),
        *([] if browser else ["--no-browser"]),
        *(options or []),
    ]
    from jupyterlab.labapp import main

    sys.exit(main(arguments))
