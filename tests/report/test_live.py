"""Values in a chapter's prose, and cells that say when they apply."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from support.projects import add_chapter, add_stock, start, take_log

from stockbook.errors import InputError
from stockbook.report.chapters import read_chapters
from stockbook.report.project import Project
from stockbook.report.prose.expressions import holds, value_of
from stockbook.report.prose.values import Mistake, substituted, written
from stockbook.report.running.execute import Job
from stockbook.report.running.progress import Reporter
from stockbook.report.wording import escape

VARIABLES = {
    "recent": SimpleNamespace(tonnes=1234.6, years=range(2001, 2004)),
    "frame": pd.DataFrame({"year": [2001.0, 2002.0], "rate": [-0.25, np.nan]}),
    "empty": pd.DataFrame(),
    "name": "*a* <b> @c",
    "escaped": escape("O'Hara"),
    "tonnes": 3,
    "nothing": None,
    "twice": lambda x: 2 * x,
}


def read(text):
    return substituted(text, lambda v: written(value_of(v.expression, VARIABLES), v.in_maths))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{{ recent.tonnes | tonnes }}.", "1,235\u00a0t."),
        ("{{tonnes}} {{ tonnes / 8\n| percent(1) }}", "3 37.5%"),
        ("{{ frame.year[0] }} {{ frame.rate[0] }} {{ frame.rate[1] }}", "2001 −0.250 –"),
        ("{{ recent.years | spans }}; {{ recent.years }}", "2001–2003; 2001, 2002 and 2003"),
        ("{{ frame.rate[0] | '.1f' }} {{ tonnes | twice | plural('day') }}", "−0.2 6 days"),
        ("{{ name }}", "&#42;a&#42; &#60;b&#62; &#64;c"),
        ("{{ name | markdown }} {{ escaped }}", "*a* <b> @c O&#39;Hara"),
        ("a{{ '' if empty else ' (@fig-a)' }}", "a (@fig-a)"),
        (r"$x^{{2}} = {{ recent.tonnes | tonnes }}$", r"$x^{{2}} = {1{,}235\ \text{t}}$"),
        ("$$ {{ 1.2e-7 }} $$ {#eq-a}", r"$$ {1.20\ \times\ 10^{-7}} $$ {#eq-a}"),
        ("$5 for {{ tonnes }} and $6", "$5 for 3 and $6"),
        *((same, same) for same in ["`{{ a }}`", r"\{{ a }}", "{{< pagebreak >}}"]),
        *((same, same) for same in [r"$$\frac{{a}}{{ \bar b }}$$", "```\n{{ a }}\n\n```"]),
    ],
)
def test_values_are_written_in_place(text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{{ recnet }}", "no variable 'recnet' here. Did you mean 'recent'"),
        ("{{ recent.tones }}", "Did you mean 'tonnes'"),
        ("{{ frame['yaer'] }}", "Did you mean 'year'"),
        ("{{ tonnes | percnt }}", "no filter 'percnt'. Did you mean 'percent'"),
        ("{{ nothing.year }}", "when: NAME"),
        ("{{ frame.rate | percent }}", "percent takes one number, not a Series"),
        ("{{ frame }}", "It is a DataFrame"),
        ("{{ frame.rate.min }}", "Call it"),
        ("${{ name }}$", "Only a number"),
        ("{{ }}", "not a Python expression"),
        ("{{ tonnes } and", "not closed"),
    ],
)
def test_a_mistake_is_never_printed(text, message):
    with pytest.raises(Mistake, match=message):
        read(text)


def test_conditions():
    true = ["frame", "not empty", "not skipped", "frame and tonnes > 2", "not frame.rate[1]"]
    false = ["nothing", "skipped and skipped.year", "empty or not frame", "frame.rate[0] > 0"]
    assert [holds(c, VARIABLES, {"skipped"}) for c in true + false] == [True] * 5 + [False] * 4
    with pytest.raises(Mistake, match="Did you mean 'frame'"):
        holds("not frme", VARIABLES)


def chapter(root, cells):
    path = add_chapter(root, "10_mine", "# Mine")
    path.write_text(f"{path.read_text()}\n{cells}")
    return path


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ('# %% tags=["need: forecast"]\n1', "Cell 4: .* is no condition"),
        ('# %% tags=["needs: table:harvests"]\n1', "Cell 4: .* Use: harvest"),
        ('# %% tags=["when: a b"]\n1', "Cell 4: .* not a Python expression"),
        ('# %% [md] tags=["when: a"]\n# ## A\n\n# %% [md]\n# a\n#\n# ## B', "Cell 5: A heading"),
    ],
)
def test_a_faulty_tag_is_refused_before_anything_runs(tmp_path, cells, message):
    with pytest.raises(InputError, match=f"10_mine.py: {message}"):
        read_chapters(chapter(start(tmp_path), cells).parent)


SECTIONS = """\
# %%
print("ran", file=open("../work.log", "a"), flush=True)
assert __import__("stockbook.stock").stock.load_stock(stock).digest == page.stock.digest
mean = page.fit().derived.estimate["msy_tonnes"]

# %% [markdown]
# The mean of {{ stock }} is {{ mean | tonnes }}.

# %%
mean = 0

# %% [markdown] tags=["needs: likelihood", "needs: stock:cod", "continues"]
# Then it is {{ mean }}.

# %% [markdown] tags=["needs: forecast"]
# ## Ahead

# %%
ahead = 1 / mean

# %% [markdown]
# ### Far ahead {{ ahead }}

# %% [markdown] tags=["when: not ahead"]
# ## Behind

# %%
page.text("Shown.")

# %% tags=["when: mean"]
page.text("Hidden.")
"""


def test_a_report_fills_prose_and_runs_only_for_a_new_value(tmp_path):
    root = start(tmp_path / "project")
    folder = add_stock(tmp_path / "elsewhere", "cod", more='model = "mean"')
    path = chapter(root, SECTIONS)

    def run(old="", new=""):
        path.write_text(path.read_text().replace(old, new))
        job = Job(Project(root), "quick", read_chapters(path.parent), Reporter(tmp_path), False)
        outcome = job.run_stock(folder)
        blocks = [block for page in outcome.written for block in page.blocks()]
        return outcome.failure or [block["text"] for block in blocks if block["kind"] == "text"]

    assert run() == [
        "# Mine",
        "The mean of cod is 30.0\u00a0t.\nThen it is 0.",
        "## Behind",
        "Shown.",
    ]
    assert take_log(root) == ["fit cod", "ran"]
    assert "The average of cod is 30.0" in run("The mean", "The average")[1]
    assert take_log(root) == []
    assert "cod is 30.\n" in run("| tonnes", "| number")[1]
    assert take_log(root) == ["ran"]
    failure = run("it is {{ mean", "it is {{ maen")
    assert failure.bad_input
    assert failure.place.startswith("cod, chapter 10_mine, cell 7 (line ")
    assert "{{ maen }}: There is no variable 'maen' here. Did you mean 'mean'?" in failure.message
