"""Small projects for testing the report."""

import shutil
import textwrap
from pathlib import Path

ROOT = Path(__file__).parents[2]

SETTINGS = """\
format_version = 1
name = {name}
{more}
[tables.harvest]
origin = "{origin}"

[tables.indices]
origin = "observed"

[fleets.net]

[indices.net]
fleet = "net"
"""

# A model whose one parameter is the mean harvest. It notes each time that it is fitted.
MODEL = """\
from pathlib import Path

import numpy as np
import pandas as pd

from stockbook.inference import Parameter, Parameters


class Mean:
    name = "mean"
    years = range(0)
    parameters = Parameters([Parameter("mean", 1.0, -1e4, 1e4)])

    def __init__(self, stock):
        self.harvest = stock.tables["harvest"]["tonnes"].to_numpy()
        # With no harvest at all, the data say nothing and the fit cannot converge.
        self.weight = float(self.harvest.any())

    def objective(self, values):
        gaps = values[0] - self.harvest
        return self.weight * gaps @ gaps / 2, np.array([self.weight * gaps.sum()])

    def components(self, values):
        return {"harvest": self.objective(values)[0]}

    def derived(self, values):
        return {"msy_tonnes": values[0]}

    def trajectories(self, values):
        return {}

    def index_fit(self, values):
        return pd.DataFrame()

    def cautions(self, values):
        return {}


def build(stock):
    with (Path(__file__).parents[1] / "work.log").open("a") as log:
        print("fit", stock.key, file=log)
    return Mean(stock)
"""


def start(folder):
    """A project with the model `mean`, and no chapters or stocks."""
    (folder / "notebooks" / "references").mkdir(parents=True)
    (folder / "models").mkdir()
    (folder / "models" / "mean.py").write_text(MODEL)
    for name in ("_quarto.yml", "notebooks/jupytext.toml", "notebooks/references/sources.bib"):
        shutil.copyfile(ROOT / name, folder / name)
    return folder


def add_stock(project, key, tonnes=(10, 20, 60), name=None, origin="observed", more=""):
    folder = project / "data" / key
    folder.mkdir(parents=True, exist_ok=True)
    settings = SETTINGS.format(name=f"'''{name or key.title()}'''", origin=origin, more=more)
    (folder / "stock.toml").write_text(settings, "utf-8")
    rows = [f"{2001 + i},net,{value}\n" for i, value in enumerate(tonnes)]
    (folder / "harvest.csv").write_text("year,fleet,tonnes\n" + "".join(rows))
    (folder / "indices.csv").write_text("series,year,index,cv\nnet,2001,1,0.1\nnet,2002,2,0.1\n")
    return folder


def add_chapter(project, name, prose, *code, scope="stock", needs=()):
    """Write a chapter of one Markdown cell and some code cells, which have `page`."""
    opening = "open_page(stock, effort)" if scope == "stock" else "open_book(effort)"
    header = f"---\njupyter:\n  stockbook:\n    scope: {scope}\n    needs: {list(needs)}\n---\n"
    cells = [
        textwrap.indent(header, "# "),
        "# %% [markdown]\n" + textwrap.indent(textwrap.dedent(prose), "# ", lambda _: True) + "\n",
        '# %% tags=["parameters"]\nstock = "none"\neffort = "quick"\n',
        f"# %%\nfrom stockbook.report import *\n\npage = {opening}\n",
        *(f"# %%\n{textwrap.dedent(cell).strip()}\n" for cell in code),
    ]
    path = project / "notebooks" / f"{name}.py"
    path.write_text("\n".join(cells), "utf-8")
    return path


def take_log(project):
    """The work that was noted since this was last called."""
    path = project / "work.log"
    lines = path.read_text().splitlines() if path.exists() else []
    path.unlink(missing_ok=True)
    return sorted(lines)
