"""Fits compared with R's: stored values for real data, and R itself where it is installed."""

import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from support.catch_records import gamma_catches

from stockbook.catch_rates import standardise

DRIFTS = "fish_caught ~ factor(year) + factor(month) + area + site + offset(log(angler_hours))"


@pytest.fixture(scope="module")
def drifts(reference_data):
    rows = pd.read_csv(reference_data / "angling-drifts" / "drifts.csv")
    return rows.query("excluded == 0 and angler_hours > 0 and area in ['AN', 'PL', 'BL', 'PB']")


@pytest.mark.parametrize(
    ("family", "model"), [("quasipoisson",) * 2, ("negative_binomial", "negbin")]
)
def test_angling_drifts(drifts, reference_data, family, model):
    known = pd.read_csv(reference_data / "angling-drifts" / "reference_fit_R.csv")
    known = known[known["model"] == model]
    result = standardise(drifts, DRIFTS, family)
    assert len(result.residuals) == 5961
    assert result.coefficients["name"].tolist() == known["term"].tolist()
    for column in ("estimate", "se"):
        np.testing.assert_allclose(result.coefficients[column], known[column], rtol=5e-5)
    if family == "quasipoisson":
        assert result.deviance == pytest.approx(65281.44, abs=0.005)
        assert result.dispersion == pytest.approx(12.1185, abs=5e-5)
    else:
        assert result.shape == pytest.approx(1.988494, abs=1e-6)
        assert result.log_likelihood == pytest.approx(-22777.75, abs=0.005)


CASES = {
    "quasipoisson": ("sqrt(catch) ~ year + zone * log(hours) + fisher", "quasipoisson"),
    "gamma": ("catch ~ year + zone/hours + offset(log(hours))", "Gamma('log')"),
    "lognormal": ("log(catch) ~ year * zone + I(hours^2) - 1", "gaussian"),
    "cube_root_normal": ("cbrt(catch) ~ year + hours + zone:sqrt(hours)", "gaussian"),
}


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
@pytest.mark.parametrize("family", CASES)
def test_coefficients_residuals_and_terms(tmp_path, family):
    formula, r_family = CASES[family]
    records = gamma_catches(1, 800)
    records.to_csv(tmp_path / "records.csv", index=False)
    script = f"""
    d <- read.csv('records.csv'); d$year <- factor(d$year); cbrt <- function(x) x^(1/3)
    m <- glm({formula}, {r_family}, d, control = list(epsilon = 1e-14, maxit = 100))
    write.csv(coef(summary(m))[, 1:2]); cat('--\\n')
    write.csv(cbind(rstandard(m), hatvalues(m))); cat('--\\n')
    write.csv(anova(m, test = 'F')[-1, ])
    """
    (tmp_path / "fit.R").write_text(script)
    run = subprocess.run(
        ["Rscript", "fit.R"], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    coefficients, residuals, anova = (
        pd.read_csv(io.StringIO(part), index_col=0) for part in run.stdout.split("--\n")
    )
    result = standardise(records, formula, family)
    np.testing.assert_allclose(result.coefficients[["estimate", "se"]], coefficients, atol=1e-6)
    np.testing.assert_allclose(result.residuals[["residual", "leverage"]], residuals, atol=1e-6)
    # Without an intercept, R measures the first term from zero rather than from the mean.
    terms = slice(1 if "- 1" in formula else 0, None)
    np.testing.assert_allclose(
        result.terms[["df", "deviance", "p_value"]][terms],
        anova[["Df", "Deviance", "Pr(>F)"]][terms],
        rtol=1e-4,
    )
