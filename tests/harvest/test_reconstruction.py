import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stockbook.errors import InputError
from stockbook.harvest.filling import METHODS
from stockbook.harvest.reconstruction import reconstruct
from stockbook.stock.sections.reconstruction import Reconstruction


def records(source, amounts, unit="t", **columns):
    frame = {"source": source, "year": list(amounts), "amount": list(amounts.values())}
    return pd.DataFrame(frame | {"unit": unit} | columns)


def run(*frames, proxy=None, logbooks=None, source=None, line=None, **plan):
    plan = {
        "series": {"line": {"sources": ["a"]} | (line or {})},
        "sources": {"a": source or {}},
    } | plan
    tables = {"landings": pd.concat(frames)} if frames else {}
    if proxy:
        tables["effort_proxy"] = pd.DataFrame(
            {"series": "people", "year": list(proxy), "value": list(proxy.values())}
        )
    return reconstruct(Reconstruction.model_validate(plan), tables, logbooks)


def tonnes(result, series="line"):
    return result.values.query("series == @series").set_index("year")["tonnes"]


def test_pounds_and_processed_forms():
    forms = ["whole", "gutted", "trunk", "fillet"]
    result = run(
        records("a", {1970: 2204.62262}, "lb"),
        records("a", dict.fromkeys(range(1971, 1975), 1000), "kg", form=forms),
        records("a", {1971: 1}, form="fillet"),
    )
    np.testing.assert_allclose(tonnes(result), [1, 1 + 2.2, 1.1, 1.4, 2.2], rtol=1e-8)
    assert result.values["detail"][0] == "a; pounds to tonnes"


def test_numbers_take_their_periods_mean_weight_and_share():
    source = {"mean_weight": {2002: 0.571, 2003: 0.825}, "share": {1900: 1, 2004: 0.5}}
    result = run(records("a", dict.fromkeys(range(2001, 2005), 1000), "fish"), source=source)
    np.testing.assert_allclose(tonnes(result), [0.571, 0.571, 0.825, 0.4125])


def test_mixed_records_take_the_latest_species_split():
    result = run(
        records("a", {2000: 100, 2002: 20}, species="whiting"),
        records("a", {2001: 5, 2002: 30}, species="sand"),
        records("a", {2001: 5, 2002: 90}, species="trumpeter"),
        species="sand",
        groups={"whiting": ["sand", "trumpeter"]},
    )
    np.testing.assert_allclose(tonnes(result), [25, 5, 35])
    assert result.records["fate"].value_counts().to_dict() == {"used": 4, "another species": 2}


def test_calibration_and_interpolation_are_the_published_formulas():
    """Leigh et al. (2019), section 2.1, tasks 3 and 4."""
    result = run(
        records("a", {1997: 900, 1999: 800, 2002: 600, 2005: 500}),
        records("diary", {2000: 400, 2011: 150}),
        source={"calibrate_to": "diary"},
        line={"sources": ["diary", "a"]},
        last_year=2013,
    )
    factor, found = 400 / (800 ** (2 / 3) * 600 ** (1 / 3)), tonnes(result)
    assert result.factors["value"].tolist() == [pytest.approx(factor)]
    assert found[[1997, 2000, 2013]].tolist() == pytest.approx([900 * factor, 400, 150])
    assert found[2006] == pytest.approx((500 * factor) ** (5 / 6) * 150 ** (1 / 6))
    methods = result.values.set_index("year")["method"][[1997, 1998, 2000, 2013]]
    assert methods.tolist() == ["calibrated", "interpolated", "recorded", "carried over"]


def test_hindcast_from_a_proxy_with_a_ramp_to_zero():
    line = {"hindcast": "proxy", "proxy": "people", "power_increase": 0.03, "power_until": 1980}
    proxy = {1945: 1.0, 1980: 2.0, 1997: 4.0}
    found = tonnes(
        run(records("a", {1997: 400}), proxy=proxy, line=line, first_year=1945, ramp_from=1900)
    )
    start = 100 / 1.03**35
    assert found[[1980, 1945, 1915, 1900]].tolist() == pytest.approx([200, start, start / 3, 0])


@pytest.mark.parametrize(("rate", "published"), [(0.05, 182), (0.08, 120), (0.11, 79)])
def test_hindcast_by_growth_gives_the_tailor_scenarios(rate, published):
    """Leigh and O'Neill (2004), section 3.3. A plateau of 367 t is implied by all three."""
    line = {"hindcast": "growth", "growth_rate": rate, "growth_until": 1993, "gaps": "hindcast"}
    surveys = records("a", {1997: 900, 1999: 367 * 1.2, 2002: 367 / 1.2})
    result = run(
        surveys,
        source={"set_aside": [1997]},
        line=line | {"same_as": {2001: 2002}},
        first_year=1944,
    )
    found = tonnes(result)
    assert round(found[1979]) == published
    assert found[[1997, 2000, 2001]].tolist() == pytest.approx([367, 367, 367 / 1.2])


@pytest.mark.parametrize(("share", "expected"), [(1, [10, 20, 40]), (0.25, [10, 12.5, 25])])
def test_financial_years(share, expected):
    result = run(records("a", {1955: 10, 1956: 20, 1957: 40}), source={"first_half_share": share})
    assert tonnes(result).tolist() == expected


def test_a_gap_can_take_the_mean_of_its_neighbours_or_end_in_zero():
    amounts = {
        1976: 1000,
        **dict.fromkeys(range(1977, 1982), 10),
        **dict.fromkeys(range(1988, 1993), 20),
    }
    assert set(
        tonnes(run(records("a", amounts | {1993: 1000}), line={"gaps": "mean"})).loc[1982:1987]
    ) == {15}
    assert tonnes(run(records("a", {2000: 0, 2002: 8})))[2001] == 4


def test_one_sector_as_a_ratio_of_another_in_the_same_fleet():
    series = {
        "south": {"sources": ["b"], "ratio_of": "line", "fleet": "line"},
        "line": {"sources": ["a"]},
    }
    result = run(
        records("a", {1999: 10, 2000: 20, 2001: 40}), records("b", {2000: 10}), series=series
    )
    assert tonnes(result, "south").tolist() == [5, 10, 20]
    assert result.harvest["tonnes"].tolist() == [15, 30, 60]


def totals(*rows):
    return pd.DataFrame(rows, columns=["year", "gear", "tonnes", "row", "months"])


LOGBOOKS = totals(
    (2000, "net", 5, 2, 12),
    (2001, "net", 6, 3, 12),
    (2001, "trap", 1, 4, 9),
    (2002, "net", 2, 5, 4),
)


def test_logbooks_by_gear_with_a_warning_of_a_part_year():
    series = {gear: {"sources": ["logbooks"], "gears": [gear]} for gear in ("net", "trap")}
    result = run(logbooks=LOGBOOKS, series=series, sources={})
    assert result.harvest["tonnes"].tolist() == [5, 6, 2, 0, 1, 0]
    assert "4 months of 2002" in result.notes[0]
    result = run(logbooks=LOGBOOKS, series=series, sources={"logbooks": {"set_aside": [2002]}})
    assert (tonnes(result, "net")[2002], result.notes) == (6, ())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"first_year": 1990}, "hindcast': The records start in 2000"),
        (
            {
                "first_year": 1990,
                "line": {"hindcast": "proxy", "proxy": "people"},
                "proxy": {1995: 1, 2000: 2},
            },
            "does not cover 1990",
        ),
        ({"source": {"set_aside": [1990]}}, "has no 1990"),
        ({"source": {"set_aside": [2000, 2001]}}, "All its records are set aside"),
        ({"source": {"calibrate_to": "a"}}, "depend on each other"),
        ({"line": {"ratio_of": "other"}}, "There is no 'other'"),
        ({"line": {"same_as": {2000: 2001}}}, "year without a record"),
        ({"ramp_from": 2000}, "not before the first year"),
        (
            {"logbooks": LOGBOOKS, "line": {"sources": ["logbooks"], "gears": ["net"]}},
            "row 4, column 'gear'",
        ),
        (
            {"logbooks": LOGBOOKS, "series": {name: {"sources": ["logbooks"]} for name in "ab"}},
            "would each count",
        ),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        run(records("a", {2000: 1, 2001: 2}), **options)


@given(
    st.dictionaries(st.integers(1950, 2000), st.floats(0, 1e4), min_size=1, max_size=8),
    st.sampled_from(["log_linear", "mean"]),
)
def test_records_are_kept_and_estimates_stay_within_them(amounts, gaps):
    line = {"hindcast": "constant", "gaps": gaps}
    result = run(records("a", amounts), line=line, first_year=1945, last_year=2005)
    found = tonnes(result)
    assert found.index.tolist() == list(range(1945, 2006))
    assert found[list(amounts)].tolist() == list(amounts.values())
    assert found.between(
        min(amounts.values()) * (1 - 1e-9), max(amounts.values()) * (1 + 1e-9)
    ).all()
    assert set(result.values["method"]) <= set(METHODS)
