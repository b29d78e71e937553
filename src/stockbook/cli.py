"""The ``stockbook`` command. Exit status: 0 done, 2 bad input, 1 anything else."""

import sys

import typer

from stockbook.errors import InputError

app = typer.Typer(
    help="From a folder of fishery data to a stock assessment report.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def main() -> None:
    try:
        app()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"{error.filename or 'stockbook'}: {error.strerror or error}", file=sys.stderr)
        sys.exit(1)
