"""The ``stockbook`` command. Exit status: 0 done, 2 bad input, 1 anything else."""

import atexit
import gc
import io
import pkgutil
import sys
from importlib import import_module

import typer

from stockbook import commands
from stockbook.errors import InputError

app = typer.Typer(
    help="From a folder of fishery data to a stock assessment report.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _module in pkgutil.iter_modules(commands.__path__):
    _command = import_module(f"{commands.__name__}.{_module.name}").command
    app.command(_module.name.rstrip("_").replace("_", "-"))(_command)


def main() -> None:
    # Imports make a great many objects that live to the end, and sweeping them again and again, and
    # once more at exit, is a good part of a short command's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Redirected output has the locale's encoding, which may lack a letter of a name.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"{error.filename or 'stockbook'}: {error.strerror or error}", file=sys.stderr)
        sys.exit(1)
