"""How a result shows itself as the last line of a notebook's cell."""

from collections.abc import Iterable
from html import escape

import pandas as pd

LIMITS = {"lower": "2.5%", "upper": "97.5%"}
SIMULATED = "Simulated data: what rests on them does not describe the real fishery."


def card(title: str, about: str, warnings: Iterable[str], *tables: pd.DataFrame) -> str:
    """HTML with a title, a line about it, a box for each warning and some tables. All is text."""
    parts = [f"<p><strong>{escape(title)}</strong><br>{escape(about)}</p>"]
    parts += [f'<div class="alert alert-warning">{escape(text)}</div>' for text in warnings]
    parts += [
        table.rename_axis(index=None).to_html(
            na_rep="–", float_format=_figures, border=0, escape=True
        )
        for table in tables
        if len(table)
    ]
    # A notebook would set what lies between two dollar signs as an equation.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _figures(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.3g}"
