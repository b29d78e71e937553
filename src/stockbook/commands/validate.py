"""``stockbook validate``."""

import json
import textwrap
from typing import Annotated

import typer

_LIMITS = (
    "Only the Paloheimo model is fitted here. SAIGE's likelihood and yearly dynamics, the other "
    "models' fits and the catch-rate models are not checked, as their inputs were not published. "
    "The saige rows use oldest ages that were inferred from these same results."
)


def command(
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")] = False,
) -> None:
    """Recompute published results from published inputs. Fails if one is out of tolerance."""
    from stockbook.validation import validate

    rows = validate()
    if as_json:
        fields = ("id", "published", "computed", "tolerance")
        print(json.dumps([{name: getattr(row, name) for name in fields} for row in rows], indent=1))
    else:
        width = max(len(row.id) for row in rows)
        print(f"{'':{width}} {'published':>11} {'computed':>11} {'tolerance':>10}")
        for row in rows:
            figures = f"{row.published:11.5g} {row.computed:11.5g} {row.tolerance:10.3g}"
            print(f"{row.id:{width}} {figures}  {'pass' if row.passed else 'FAIL'}")
        print(f"{sum(row.passed for row in rows)} of {len(rows)} are within tolerance.")
        print(textwrap.fill(_LIMITS, 80))
    if not all(row.passed for row in rows):
        raise typer.Exit(1)
