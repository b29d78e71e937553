"""Options that the real models lack, against Stock Synthesis 3.30.24 on a small invented model.

Each case's figures are that program's, from `ss3 -maxfn 0 -nohess` on the files written here: the
last year's spawning output, and parts of the objective, all at the starting values.
"""

import pytest
from support.ss3_files import CONTROL, DATA, fixed, line, write_model

from stockbook import build_model, load_stock
from stockbook.exchange.ss3.writing import import_ss3

pytestmark = pytest.mark.usefixtures("unoptimised")


def rows(row, years=(2003, 2006, 2009)):
    return "".join(f"{year} 7 {row}\n" for year in years) + "-9999 0" + " 0" * len(row.split())


def short(*values):
    return "".join(f"-50 500 {value} 0 99 0 -1\n" for value in values)


def curve(option, *shape):
    return {"curve": f"{option} 1 0\n" + fixed(7.5), "steepness": fixed(*shape)}


def gear(pattern, *values, by_age=False):
    patterns = {f"patterns_by_{'age' if by_age else 'length'}": f"{pattern}\n0 0 0 0"}
    lines = "".join(line(value, bounds=(-1000, 500)) for value in values)
    return {"patterns_by_length": "0 0 0 0\n0 0 0 0", "selectivity": lines} | patterns


CATCHES = "".join(f"{year} 1 1 {5 * (year - 1990)} 0.01\n" for year in range(2002, 2011))
BASE = curve(3, 0.8) | {
    "catches": "-999 1 1 40 0.1\n" + CATCHES,
    "fishing": "0.2 -2001 3 3 4\n0 1 0.05 0 99 0 1",
    "adjustments": "4 1 10\n4 2 10\n5 1 20\n5 2 20\n-9999 0 0",
    "other_data": "1\n" + rows("1 3 0 1 0 25 30 38 24 29 36" + " 20" * 6) + "\n1\n"
    "2003 1 0.8\n2006 1 -0.5\n2009 1 0.3\n-9999 0 0\n0 0 0 0",
}
DISCARDS = {
    "discards": "1\n1 2 -3\n" + rows("1 0.1 0.5"),
    "body_sizes": "1 30\n" + rows("1 1 2 1 1"),
}

CASES = {
    "growth rates by age, Lorenzen mortality and Ricker": curve(2, 0.9) | {
        "growth_type": "3 1 6 0.3 0 3 1 3 5",
        "mortality_type": "2 4",
        "female_growth": fixed(20, 50, 0.25, 1.5, 0.6, 1.3),
        "male_growth": fixed(20, 45, 0.3, 0.7, 0, 1.2),
    } | gear("9 0 0 0", 30, 0.4, 50, 0.2, 3, 0),
    "growth rates of single ages, and mortality by maturity": curve(8, 0.7, 1.3) | {
        "growth_type": "5 1.5 7 0.3 0 2 3 2",
        "mortality_type": "5 3",
        "female_growth": fixed(20, 50, 0.25, 0.6, 1.3),
        "male_growth": fixed(20, 45, 0.3, 1.1, 1.2),
        "female_mortality": fixed(0.5, -1.5, 25, 0.25, 35, -0.3),
        "male_mortality": fixed(0.6, -1.2, 22, 0.3, 33, -0.2),
    } | gear("41 0 0 5", 2, 4, -1000, 0, 1, 0.5, -0.2, -999, by_age=True),
    "ageing error that changes, a catch multiplier and a logistic link": {
        "fleets": DATA["fleets"].replace("0 Trawl", "1 Trawl"),
        "ageing": "1\n" + "-1 " * 18,
        "blocks": "1 1 2006 2010",
        "other_biology": fixed(1, 2) + line(0.1, 2) + line(-0.6, 2, varying="0 0 0 0 0 1 2")
        + fixed(0, 0.3, 1.2, -0.1, 0.8, 0.5) + short(0.5),
        "selectivity": line(32, varying="401 0 0 0 0 0 0") + fixed(6) + short(0.2, 0.5),
    },
    "Richards growth, lognormal lengths, late spawning and domed retention": curve(9, 0.7, 1.4) | {
        "structure": "4 10 2 8 1 2",
        "settlement": "1 3 1 1",
        "growth_type": "2 1 6 0.3 0",
        "spread_type": "0 4",
        "female_growth": CONTROL["female_growth"] + fixed(0.6),
        "male_growth": fixed(20, 45, 0.3, -0.5),
    } | DISCARDS | gear("1 4 0 0", 25, 8, 28, 2, 3, 1, 50, 3, -2, 30, 4, 0.4, 1),
    "Richards growth that changes, and bins that do not line up": {
        "growth_type": "2 1.5 6 0.3 0",
        "length_bins": "4\n21 30 40.5 51",
        "blocks": "1 1 2004 2020",
        "female_growth": line(20, varying="0 0 0 0 0 1 2") + fixed(50, 0.25, 0.6),
        "male_growth": fixed(20, 45, 0.3, 1.3),
        "other_biology": CONTROL["other_biology"] + short(17),
    },
    "chained offsets, retention by age and a hockey stick": curve(5, 0.9, 0.2) | {
        "offsets": "3",
        "mortality_type": "1 2 2 6",
        "female_mortality": fixed(0.4, -0.3),
        "male_mortality": fixed(0.1, 0.2),
        "female_spread": fixed(0.1, -0.2),
        "male_growth": fixed(0.05, -0.1, 0.1),
        "male_spread": fixed(0.1, 0.3),
    } | DISCARDS | gear("12 2 0 0", 2, 2, 2, 0.7, 3, 0.3, 3, 1, 0.4, 0.2, by_age=True),
}  # fmt: skip

PARTS = (
    "spawning",
    "initial_catch",
    "indices",
    "lengths",
    "ages",
    "sizes_at_age",
    "discards",
    "mean_sizes",
)
FIGURES = [
    (447.02, 1.90138, -5.15429, 337.17, 190.064, 320.733),
    (0.210511, 50.4851, 54.2091, 197.341, 202.015, 112.242),
    (1037.25, 38.4529, -4.90039, 338.401, 279.02, 263.382),
    (855.725, 0.487754, -4.94663, 264.514, 871.124, 261.698, 132.98, 0.000766014),
    (1198.6, 30.522, -4.82558, 675.159, 564.703, 132.511),
    (365.197, 0.0265332, -5.15133, 285.071, 203.301, 110.818, 3.26804, 0.497125),
]


@pytest.mark.parametrize(("case", "figures"), [*zip(CASES, FIGURES, strict=True)], ids=CASES)
def test_the_figures_are_those_of_stock_synthesis(tmp_path, case, figures):
    source = write_model(tmp_path / "ss3", **BASE | CASES[case])
    import_ss3(source, tmp_path / "stock", "integrated")
    model = build_model(load_stock(tmp_path / "stock"))
    start, figures = model.parameters.start, dict(zip(PARTS, figures, strict=False))
    ours = model.components(start) | {"spawning": model.run(start).series["spawning_output"][-1]}
    assert {name: ours[name] for name in figures} == pytest.approx(figures, rel=1e-4, abs=1e-3)


def test_estimates_are_matched_though_the_run_drops_and_makes_lines(tmp_path):
    """It drops the three lines that share out recruits, and makes that of a block."""
    changes = {
        "patterns": "0 1 1 2 1 1 0",
        "other_biology": fixed(0, 0, 0, 1, 0.5),
        "blocks": "1 1 2006 2010",
        "generation": "1 1 1 1 1 0",
        "selectivity": line(32, 2, (10, 60), varying="0 0 0 0 0 1 2") + fixed(6),
    }
    source = write_model(tmp_path / "ss3", **changes)
    lines = [f"Line{i}x {i} 1\n" for i in range(31)] + ["Line29x_BLK1repl_2006 40 2\n"]
    summary = f"#_PARAMETERS\n{''.join(lines)}#_Derived_Quantities\nSSB_Virgin 9 0\nSSB_2010 5 0\n"
    (source / "ss_summary.sso").write_text(summary)
    import_ss3(source, tmp_path / "stock", "integrated")
    found = load_stock(tmp_path / "stock").tables["original"].set_index("name")["value"]
    assert list(found[["log_r0", "length_50_Trawl", "length_50_Trawl_from_2006"]]) == [22, 29, 40]
