"""How a chart shows that something is withheld. It is never drawn as zero."""

from collections.abc import Collection

import altair as alt
import pandas as pd

from stockbook.charts import theme


def placeholder() -> alt.Chart:
    """What stands in for a figure that is withheld whole."""
    words = pd.DataFrame({"words": ["Withheld for confidentiality"]})
    return alt.Chart(words, width=theme.WIDTH, height=30).mark_text().encode(text="words:N")


def shaded(chart: alt.Chart, years: Collection[int]) -> alt.Chart | alt.LayerChart:
    """A chart by year, with a grey band over each of the withheld ``years``."""
    if not years:
        return chart
    bands = pd.DataFrame([(y - 0.5, y + 0.5) for y in sorted(years)], columns=["from", "to"])
    grey = alt.Chart(bands).mark_rect(color=theme.PALE, tooltip="Withheld")
    return alt.LayerChart(layer=[chart, grey.encode(x="from:Q", x2="to:Q")])
