"""The one look of every chart. Importing this module turns it on.

The colours are Okabe and Ito's, which readers with any common colour blindness can tell apart.
"""

import functools
from typing import Any

import altair as alt
from altair.utils import schemapi

BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
YELLOW = "#F0E442"
INK = "#1F2933"
GREY = "#7B8794"
PALE = "#E4E7EB"
CATEGORIES = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, INK, GREY, "#8C6D31", "#332288")

OBSERVED = INK
FITTED = BLUE
TARGET = GREEN
LIMIT = RED
BAND_OPACITY = 0.2
DASH = (5, 4)

# The plotting area of a chart that spans the page, in pixels. Panels share the width.
WIDTH = 560
HEIGHT = 250
FONT = "Liberation Sans, Arial, Helvetica, sans-serif"


def config() -> dict[str, Any]:
    """The theme as a Vega-Lite configuration."""
    text = {"labelColor": INK, "titleColor": INK, "labelFontSize": 11, "titleFontSize": 12}
    return {
        "font": FONT,
        "background": "white",
        "view": {"continuousWidth": WIDTH, "continuousHeight": HEIGHT, "stroke": None},
        "mark": {"color": BLUE, "tooltip": True},
        "tooltipFormat": {"numberFormat": ".5~r"},
        "line": {"strokeWidth": 1.8},
        "point": {"filled": True, "size": 36},
        "rule": {"color": GREY},
        "text": {"color": INK, "fontSize": 11},
        "axis": {
            **text,
            "titleFontWeight": "normal",
            "titlePadding": 8,
            "gridColor": PALE,
            "domainColor": GREY,
            "tickColor": GREY,
            "labelOverlap": True,
            "labelSeparation": 4,
        },
        "axisX": {"grid": False},
        "legend": {**text, "titleFontWeight": "normal", "orient": "top", "labelLimit": 260},
        "header": {**text, "titleFontWeight": "normal", "labelFontWeight": "bold"},
        "title": {"color": INK, "fontSize": 12, "anchor": "start"},
        "facet": {"spacing": 14},
        "range": {
            "category": list(CATEGORIES),
            "ordinal": {"scheme": "viridis"},
            "ramp": {"scheme": "viridis"},
            "heatmap": {"scheme": "viridis"},
            "diverging": {"scheme": "blueorange"},
        },
    }


@alt.theme.register("stockbook", enable=True)
def _theme() -> Any:
    return {"config": config()}


# For each channel given as text, as in y="level:Q", Altair hashes the schemas of its hundreds of
# classes into a new table. That is a fifth of the work of making a chart, so the table is kept.
if _table := getattr(schemapi, "_FromDict", None):
    _kept: Any = functools.lru_cache(4)(_table)
    schemapi._FromDict = lambda classes: _kept(tuple(classes))  # type: ignore[assignment, misc]
