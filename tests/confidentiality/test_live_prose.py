"""Values in Markdown cells, and pictures, are held to the rule as what a page is given is."""

import pytest
from support.boats import YEARS, fleet, trips, write
from support.projects import add_chapter, start

from stockbook.report.chapters import read_chapters
from stockbook.report.project import Project
from stockbook.report.running.execute import Job
from stockbook.report.running.progress import Reporter

CELLS = """
# %%
totals = page.inputs.tables["harvest"].groupby("year").tonnes.sum()
page.figure("all", "drawn.svg", "Of the harvest.")
page.figure("map", "drawn.svg", "A map.", rests_on=[])

# %% [markdown]
# The harvest in {{ 2008 }} was {{ totals[2008] | tonnes }}.
# The harvest in 2003 was {{ totals[2003] | tonnes }}.

# %%
page.withhold_rest("the rest")

# %% [markdown]
# It is {{ totals[2008] }}.
"""


@pytest.fixture
def job(tmp_path):
    start(tmp_path)
    (tmp_path / "notebooks" / "drawn.svg").write_text("<svg/>")
    path = add_chapter(tmp_path, "10_mine", "# Mine")
    path.write_text(path.read_text() + CELLS)
    return Job(Project(tmp_path), "quick", read_chapters(path.parent), Reporter(tmp_path))


def test_a_thin_years_harvest_reaches_neither_prose_nor_a_picture(tmp_path, job):
    others = fleet([year for year in YEARS if year != 2008])
    (page,) = job.run_stock(write(tmp_path / "data/bay", others, trips(["lone"], [2008]))).written
    total = others.loc[others["date"].str.startswith("2003"), "catch"].sum() / 1000
    assert [block["text"] for block in page.blocks() if block["kind"] == "text"] == [
        "# Mine",
        f"The harvest in 2008 was (withheld).\nThe harvest in 2003 was {total:.1f}\u00a0t.",
    ]
    assert ["image" in figure for figure in page.items("figure")] == [False, True]
