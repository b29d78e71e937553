"""The tables and charts of every further kind of data, on data drawn from a small model."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from support.chapters import run_chapter
from support.ss3_files import DATA, fixed, line, write_model

from stockbook import build_model, load_stock
from stockbook.exchange.ss3.writing import import_ss3
from stockbook.models.integrated import fits
from stockbook.models.recruitment import stock_recruitment
from stockbook.report.pages.stock_page import StockPage
from stockbook.simulate.integrated import simulated

pytestmark = pytest.mark.usefixtures("unoptimised")


def yearly(row, columns):
    return "".join(f"{year} 7 {row}\n" for year in range(2002, 2011)) + "-9999" + " 0" * columns


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("every-kind")
    at_age = yearly("1 3 2 1 0" + " 30" * 6 + " 20" * 6, 18)
    write_model(
        folder / "ss3",
        index_kinds="1 1 0 0\n2 36 -1 0",
        indices=DATA["indices"].replace(" 90 ", " -0.4 "),
        discards="1\n1 2 -2\n" + yearly("1 0.1 0.2", 4),
        body_sizes="1 30\n" + yearly("1 1 2 0.3 0.1", 6),
        other_data=f"1\n{at_age}\n0 0 0 0 0",
        fecundity_type="3 0",
        fecundity=fixed(2, 1.5),
        catchability="2 1 0 0 0 0\n-9999 0 0 0 0 0\n" + line(1),
        patterns_by_length="1 1 0 0\n0 0 0 0",
        selectivity=fixed(28, 6, 30, 2) + line(10, bounds=(-10, 10)) + fixed(0),
    )
    import_ss3(folder / "ss3", folder / "stock", "integrated")
    return build_model(load_stock(folder / "stock"))


@pytest.fixture
def unfitted(model):
    """What the pages read of a fit, at the starting values."""
    values, names = model.parameters.start, model.parameters.names
    series = pd.DataFrame(model.trajectories(values), pd.Index(model.years, name="year"))
    return SimpleNamespace(
        model=model,
        covariance=None,
        values=values,
        estimates=dict(zip(names, values, strict=True)),
        parameters=pd.DataFrame({"se": np.nan, "estimated": False}, names),
        trajectories=series.reset_index().melt("year", None, "quantity", "estimate"),
    )


def test_the_limits_of_each_kind_hold_95_percent_of_data_drawn_from_the_model(model):
    rng, values = np.random.default_rng(3), model.parameters.start
    drawn = [fits.observation_fits(simulated(model, values, rng), values) for _ in range(25)]
    for kind in ("discards", "mean_sizes", "sizes_at_age", "anomalies"):
        assert 0.88 < np.mean([fits.covered(each, kind) for each in drawn]) < 0.995, kind


def test_the_life_history_is_that_of_the_control_file(model):
    life = fits.life_history(model, model.parameters.start).set_index(["year", "sex", "age"])
    female, male = (life.loc[2010, sex, 6] for sex in ("female", "male"))
    lengths = np.linspace(20, 80, 600)
    shares = norm.pdf(lengths, 50, 5) / norm.pdf(lengths, 50, 5).sum()
    weight, mature = 1e-5 * lengths**3, 1 / (1 + np.exp(-0.25 * (lengths - 35)))
    expected = [shares @ weight, shares @ mature, shares @ (mature * 2 * weight**1.5), 0.3]
    assert list(female) == pytest.approx(expected, rel=0.005)
    assert male["mortality"] == pytest.approx(0.4) and np.isnan(male["maturity"])


def test_recruits_without_deviations_lie_on_the_drawn_curve(unfitted):
    points, curve, measure, _ = stock_recruitment(unfitted)
    plain = points[~points["year"].between(2003, 2010)]
    on_curve = np.interp(plain["spawning"], curve["spawning"], curve["recruitment"])
    assert measure == "spawning_output" and len(plain) == 2
    assert plain["recruitment"].to_numpy() == pytest.approx(on_curve, rel=1e-3)


def test_the_chapter_draws_each_kind(model, unfitted, monkeypatch):
    monkeypatch.setattr(StockPage, "fit", lambda *_, **__: unfitted)
    items = run_chapter(41, model.frame.stock.folder)
    kinds = ("life", "discards", "anomalies", "mean-sizes", "sizes-at-age", "retention-length")
    assert {f"fig-{kind}" for kind in kinds} <= {item.get("label") for item in items}
    assert "0.3 (female) and 0.4 (male) a year" in " ".join(item.get("text", "") for item in items)
