"""Results as a cell's last line, and pictures as figures."""

import base64
from dataclasses import replace

import pytest
from support.projects import add_stock, start

from stockbook.inference import fit
from stockbook.inference.sampling.mcmc import sample_posterior
from stockbook.models import build_model
from stockbook.report import open_page
from stockbook.report.markup import ITEM
from stockbook.stock import load_stock


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(start(tmp_path))
    return tmp_path


@pytest.mark.parametrize("origin", ["observed", "simulated"])
def test_a_stock_a_fit_and_a_posterior_show_their_flags(project, origin):
    more = 'model = "mean"'
    stock = load_stock(add_stock(project, "cod", name="<i>Cod</i>", origin=origin, more=more))
    best = fit(build_model(stock))
    posterior = sample_posterior(best, "quick", stock.settings.mcmc, seed=1)
    cards = [each._repr_html_() for each in (stock, best, posterior)]
    assert ["Simulated data" in card for card in cards] == [origin == "simulated"] * 3
    assert "&lt;i&gt;Cod" in cards[0]
    assert "2001–2003" in cards[0]
    assert "<td>30</td>" in cards[1]
    assert "not converged" not in cards[1]
    assert "not converged. &lt;b&gt;" in replace(best, failures=("<b>",))._repr_html_()
    stuck = replace(posterior, table=posterior.table.assign(rhat=1.5))
    assert "have not mixed: R-hat reaches 1.500" in stuck._repr_html_()


def test_a_figure_may_be_matplotlibs_or_a_file(project, monkeypatch):
    figures = pytest.importorskip("matplotlib.figure")
    add_stock(project, "cod", origin="simulated")
    items = []
    monkeypatch.setattr("stockbook.report.output.display", lambda b, raw: items.append(b[ITEM]))
    page, axes = open_page("cod"), figures.Figure().subplots()
    axes.plot([1, 2])
    axes.figure.savefig("line.png")
    for chart in (axes, axes.figure, "line.png"):
        page.figure("line", chart, "A line.")
    first, again, file = (item for item in items if item["kind"] == "figure")
    assert first == again
    assert (first["suffix"], file["suffix"]) == (".svg", ".png")
    assert base64.b64decode(file["image"]) == (project / "line.png").read_bytes()
    assert "imulated data" in file["caption"]
    with pytest.raises(ValueError, match="not a PNG, JPEG or SVG"):
        page.figure("table", project / "data/cod/harvest.csv", "A table.")
