"""Each option means in the stock folder what Stock Synthesis's manual says that it means."""

import math
import re

import numpy as np
import pytest
from scipy import stats
from support.ss3_files import DATA, advanced, fixed, imported, line, starts, write_model

from stockbook.errors import InputError
from stockbook.exchange.ss3 import selectivity
from stockbook.exchange.ss3.control_selectivity import Selectivity
from stockbook.exchange.ss3.lines import Line
from stockbook.exchange.ss3.results import Results, published, quantities
from stockbook.exchange.ss3.writing import import_ss3
from stockbook.models import build_model
from stockbook.stock import load_stock

# By prior type: its mean and s.d. in the file, and its penalty between bounds of 0.25 and 0.95.
PRIORS = {
    1: ("0 2", lambda x: -2 * np.log((x - 0.25) * (0.95 - x))),
    2: ("0.6 0.1", lambda x: -stats.beta(5.625, 5.625, 0.25, 0.7).logpdf(x)),
    3: ("-0.7 0.4", lambda x: (np.log(x) + 0.7) ** 2 / 0.32),
    4: ("-0.7 0.4", lambda x: (np.log(x) + 0.7 + 0.08) ** 2 / 0.32),
    5: ("0.6 0.2", lambda x: -stats.gamma(9, scale=0.6 / 9).logpdf(x)),
    6: ("0.6 0.2", lambda x: (x - 0.6) ** 2 / 0.08),
}


@pytest.mark.parametrize("kind", PRIORS)
def test_a_prior_gives_the_same_penalty(tmp_path, kind):
    written, penalty = PRIORS[kind]
    own = line(0.5, 2, (0.25, 0.95), f"{written} {kind}")
    stock, left_out, _ = imported(tmp_path, female_mortality=own, steepness=own)
    parameters, x = build_model(stock).parameters, np.array([0.3, 0.5, 0.9])
    for name, values in (("natural_mortality_female", x), ("compensation_ratio", 4 * x / (1 - x))):
        found = [-parameters[name].log_prior(value)[0] for value in values]
        np.testing.assert_allclose(np.diff(found), np.diff(penalty(x)), rtol=1e-4)
    assert "priors on" not in left_out


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"female_mortality": line(0.3, 2, (0, 1), "-1 0.4 3")}, "Stock Synthesis ignores too"),
        ({"female_mortality": line(0.3, 2, (0.1, 1), "0.3 5 2")}, "on female natural mortality"),
        ({"female_spread": 2 * line(0.1, 2, prior="0.1 1 6")}, "on female spread"),
        ({"variation": line(0.5, 2, (0.1, 1), "0.5 0.1 6") + fixed(0, 0)}, "priors on sigma R"),
        (
            {"offsets": "2", "male_mortality": line(0.1, 2, prior="0 0.1 6")}
            | {"male_growth": fixed(0, 0, 0)},
            "priors on male natural mortality",
        ),
    ],
)
def test_a_prior_that_is_not_kept_is_listed(tmp_path, changes, words):
    assert words in imported(tmp_path, **changes)[1]


@pytest.mark.parametrize(
    ("option", "expected"),
    [
        ("3 0.1 0.3 0.5 1 1 1 1 1 1  2", [0, 0, 0.5, 1]),
        ("3 10 30 50 100 100 100 100 100 100  2", [0, 0, 0.5, 1]),
        ("4 1 2 4 8 8 8 8 8 8  2", [0.125, 0.25, 0.5, 1]),
        ("2 2", [0, 0, 0.5, 0.75]),
    ],
)
def test_maturity_by_age(tmp_path, option, expected):
    stock, _, _ = imported(tmp_path, maturity_type=option, maturity=fixed(2, -math.log(3)))
    assert stock.settings.biology.maturity.at_age[:4] == pytest.approx(expected)


def test_maturity_at_length_that_levels_off_below_one_keeps_its_middle(tmp_path):
    shares = 0.7 / (1 + np.exp(-0.4 * (np.arange(5, 72, 2) - 33)))
    stock, _, _ = imported(tmp_path, maturity_type=f"6 {' '.join(map(str, shares))} 1")
    maturity = stock.settings.biology.maturity
    assert (maturity.length_50, maturity.at_age) == (pytest.approx(33, abs=0.01), [0, 1])


def test_maturity_that_is_no_rising_curve_goes_by_age(tmp_path):
    stock, _, _ = imported(tmp_path, maturity=fixed(35, 0))
    assert stock.settings.biology.maturity.at_age == [0, 0] + 7 * [0.5]


@pytest.mark.parametrize(
    ("option", "a", "b", "eggs"),
    [
        (1, 2, 0.5, lambda length, kg: kg * (2 + 0.5 * kg)),
        (2, 3, 3.5, lambda length, kg: 3 * length**3.5),
        (3, 3, 1.2, lambda length, kg: 3 * kg**1.2),
        (4, -10, 1, lambda length, kg: length - 10),
        (4, 7, 0, lambda length, kg: 7 + 0 * length),
        (5, 0.2, 2, lambda length, kg: 0.2 + 2 * kg),
    ],
)
def test_fecundity(tmp_path, option, a, b, eggs):
    """A power of length is exact, and any other curve is as near as the account says."""
    stock, _, changed = imported(tmp_path, fecundity_type=f"{option} 0", fecundity=fixed(a, b))
    lengths, curve = np.array([35.0, 45.0, 55.0, 61.0]), stock.settings.biology.fecundity
    expected = eggs(lengths, 1e-5 * lengths**3)
    miss = np.abs(curve.coefficient * lengths**curve.exponent - expected).max() / expected.max()
    stated = re.search(r"up to (\d)% of the greatest fecundity", changed)
    assert miss < ((int(stated[1]) + 0.5) / 100 if stated else 1e-5)


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        (0, {("unknown", 20): 20}),
        (1, {("female", 20): 20}),
        (2, {("male", 30): 20}),
        (3, {("female", 20): 5, ("male", 30): 15}),
    ],
)
def test_codes_for_sex(tmp_path, code, expected):
    stock, _, _ = imported(tmp_path, lengths=f"2005 7 1 {code} 0 40  1 0 0 0  0 3 0 0")
    assert stock.tables["lengths"].set_index(["sex", "length"])["count"].to_dict() == expected


def test_partitions(tmp_path):
    rows = "".join(f"{2001 + part} 7 1 1 {part} 40  1 1 0 0  0 0 0 0\n" for part in range(4))
    stock, left_out, _ = imported(tmp_path, lengths=rows)
    assert set(stock.tables["lengths"]["year"]) == {2001, 2003}
    assert "of discarded fish" in left_out and "unknown partition" in left_out


def pattern(number, *values, special=0):
    lines = [Line("", 0, 0, 0, value, 0, 0, 0, -1, False) for value in values]
    return Selectivity(number, 0, 0, special, 0, lines)


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        (pattern(11, 2, 3), [0, 0, 1, 1, 0, 0]),
        (pattern(17, -1000, 0, math.log(2), -999, 0, special=4), [0, 0.25, 0.5, 1, 1, 1]),
        (pattern(41, 1, 2, -1000, 0, math.log(2), special=-2), [0, 0.5, 1, 0, 0, 0]),
        (pattern(44, 1, 1, 2, math.log(2), -999, special=2), [0, 0.25, 0.5, 1, 1, 1]),
        (pattern(45, 1, 2, 3, -8, 0, 0, special=3), [0, 0.5, 1, 1, 1, 1]),
        # A plateau at 2 and 3, zero to age 1, and level from age 4.
        (pattern(20, 2, -30, 0, 0, -1002, -1004), [0, 0, 1, 1, 1 / math.e, 1 / math.e]),
        # Each limb is half way at its inflection: ages 1 and 4.
        (pattern(18, 2, 0.2, 0, 1, 0, 0, 1, 1), [0.2, 0.6, 1, 1, 0.75, 0.5]),
        (pattern(27, 10, 0, 0, 2, 3, 4, -3, -3, -3, special=3), [0, 0, 1, 1, 1, 1]),
    ],
)
def test_selectivity_by_age(entry, expected):
    assert selectivity.at_age(entry, 6) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("1 0 0 0", (120, 20)),
        ("6 0 0 3", (20, 50, 0, -1, -6)),
        ("8 0 0 0", (30, 0.01, 0, -1, -4, -1, -1, 2)),
        ("9 0 0 0", (50, 0.2, 10, 0.3, 1, 0)),
        ("21 0 0 3", (20, 30, 60, 0.001, 0.008, 0.001)),
        ("22 0 0 0", (25, -9, 3, 4)),
        ("23 0 0 0", (25, -9, 3, 6, -999, 0.05)),
        ("24 0 0 0", (22, -9, 1, 6, -999, -3)),
        ("25 0 0 0", (0.5, 0.3, 0.1)),
        ("27 0 0 3", (0, 0.5, -0.1, 20, 30, 50, -3, 0, -3)),
    ],
)
def test_every_curve_is_high_for_some_fish(tmp_path, header, values):
    changes = {"patterns_by_length": f"{header}\n0 0 0 0", "selectivity": fixed(*values)}
    stock, left_out, _ = imported(tmp_path, **changes)
    model = build_model(stock)
    curve = model.vulnerability(model.parameters.start).query("fleet == 'Trawl'")["vulnerability"]
    assert curve.max() > (0.3 if header == "1 0 0 0" else 0.99) and "guessed" not in left_out


@pytest.mark.parametrize(("adjustment", "corrected"), [(0.8, True), (-1, True), (0, False)])
def test_bias_is_corrected_where_it_was(tmp_path, adjustment, corrected):
    stock, left_out, _ = imported(tmp_path, deviations=advanced("2001 3", adjustment))
    span = stock.settings.saige.recruitment_deviations
    assert (span.first_year, span.last_year, span.bias_correction) == (2001, 2010, corrected)
    assert "initial age" not in left_out


def test_a_hockey_stick_keeps_its_recruitment_at_a_fifth_of_unfished(tmp_path):
    stock, _, _ = imported(tmp_path, curve="5 0 0\n" + line(7, 1), steepness=fixed(0.4, 0))
    assert starts(stock)["compensation_ratio"] == pytest.approx(4)


def test_alpha_and_beta_give_the_curve_that_they_stand_for(tmp_path):
    """Every female that sees the middle of age 8 or more lays one egg each year."""
    per_recruit = 0.5 * math.exp(-0.3 * 8.5) / -math.expm1(-0.3)
    alpha, beta = 6 / per_recruit, 5 / (per_recruit * math.exp(7))
    curve = {"curve": "10 0 0", "steepness": fixed(1, 1, math.log(alpha), math.log(beta))}
    stock, _, _ = imported(tmp_path, maturity_type="4 0 0 0 0 0 0 0 0 1  0", **curve)
    plain, _, _ = imported(tmp_path / "plain")
    assert starts(stock)["compensation_ratio"] == pytest.approx(6, rel=1e-5)
    assert starts(stock)["log_r0"] == pytest.approx(starts(plain)["log_r0"], rel=1e-5)


def test_weights_at_age_take_the_place_of_the_curves(tmp_path):
    placeholders = {"female_weight": fixed(2, 3), "male_weight": fixed(2, 3)}
    changes = {"patterns": "1 1 1 4 1 1 0", "maturity_type": "5 0"} | placeholders
    source = write_model(tmp_path / "ss3", **changes)
    with pytest.raises(InputError, match=r"Add the model's wtatage\.ss"):
        import_ss3(source, tmp_path / "stock")
    asymptote = 20 + 30 / -math.expm1(-1.25)
    kg = 3e-5 * (asymptote - (asymptote - 20) * np.exp(-0.25 * (np.arange(9) - 0.5))) ** 2.8
    mature = np.array([0, 0, 0.5, *6 * [1]])
    rows = [(1, -2, 7 * kg * mature), (1, 1, kg), (2, 1, kg)]
    text = "".join(f"-2001 1 {s} 1 1 {f} {' '.join(map(str, at))}\n" for s, f, at in rows)
    (source / "wtatage.ss").write_text(f"8\n{text}-9999{' 0' * 14}")
    import_ss3(source, tmp_path / "stock")
    biology = load_stock(tmp_path / "stock").settings.biology
    assert (biology.weight.coefficient, biology.weight.exponent) == pytest.approx((3e-5, 2.8))
    assert biology.maturity.at_age == pytest.approx(mature) and biology.fecundity is None


def test_a_negative_catch_is_none(tmp_path):
    stock, _, changed = imported(tmp_path, catches="2001 1 1 -4 0.01\n" + DATA["catches"])
    assert stock.tables["harvest"]["tonnes"].iloc[0] == 0 and "negative catch" in changed


SUMMARY = """SSB_Virgin 200 9\nSSB_2010 90 9\nSSB_unfished 160 9\nSSB_SPR 70 5\nSSB_Btgt 64 5
SSB_MSY 48 5\nDead_Catch_MSY 12 1\nRet_Catch_MSY 10 1\n"""


@pytest.mark.parametrize(
    ("text", "option", "units", "msy"),
    [
        (SUMMARY, 2, 0, 10),
        (SUMMARY, None, None, 10),
        (SUMMARY, 5, 2, 10),
        (SUMMARY.replace("SSB_2", " SPB_2").replace("Ret_Catch", "RetYield"), 2, 0, 10),
        (SUMMARY, 5, 3, None),
        (SUMMARY, 4, 0, None),
        (SUMMARY.replace("MSY 48", "MSY 70"), None, None, None),
        (SUMMARY.replace("MSY 48", "MSY 64"), 2, 0, None),
    ],
)
def test_published_msy_is_landed_and_no_proxy(text, option, units, msy):
    figures = published(Results("ss_summary.sso", quantities(text), option, units), 2010, 0)
    assert figures["spawning_depletion"] == 0.45
    assert (figures.get("msy_tonnes"), figures.get("bmsy_ratio")) == (msy, msy and 0.3)
    assert ("which lands 10 t" in figures["note"]) == (msy is None)
