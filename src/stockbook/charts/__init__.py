"""Charts: a data frame in, an Altair chart out."""

import sys
from importlib import import_module

# Altair and nbformat import jsonschema, which spends two seconds building a parser for web
# addresses if JupyterLab's rfc3987-syntax is installed. Neither uses it, so jsonschema is
# imported here first, with that package hidden.
if "jsonschema" not in sys.modules and "rfc3987_syntax" not in sys.modules:
    sys.modules["rfc3987_syntax"] = None  # type: ignore[assignment]
    try:
        import_module("jsonschema")
    finally:
        del sys.modules["rfc3987_syntax"]
