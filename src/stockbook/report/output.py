"""How a chapter's cell hands an item of its page to the report, and shows it in a notebook."""

import json
import os
from collections.abc import Mapping
from typing import Any

from IPython.display import display

from stockbook.report.markup import ITEM, STOCK_VARIABLE, STOCKS_VARIABLE


def in_report() -> bool:
    """Whether a report is running this chapter, so that nobody is looking at its notebook."""
    return bool(os.environ.get(STOCK_VARIABLE) or os.environ.get(STOCKS_VARIABLE))


def emit(item: Mapping[str, Any], view: Mapping[str, Any] | None = None) -> None:
    """Output an item for the report to collect, with what a notebook should show for it."""
    if not in_report():
        display({ITEM: item, "text/plain": "", **(view or {})}, raw=True)
    elif item["kind"] != "aside":
        from jupyter_client.jsonutil import json_default

        # As one string, a chart's rows are not copied and checked at each step of their way.
        display({ITEM: json.dumps(item, default=json_default)}, raw=True)
