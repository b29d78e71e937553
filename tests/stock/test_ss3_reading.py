"""The readers take whatever Stock Synthesis takes, in any release of 3.30, and keep it."""

import pytest
from support.ss3_files import CONTROL, DATA, STARTER, fixed, imported, line, write_model

from stockbook.errors import InputError
from stockbook.exchange.ss3.model_files import read_model

NO_LEAST_SIZE = "-1 0.0001 0 0 0 0\n" * 2
FIRST_RELEASES = {
    "index_kinds": "1 1 0\n2 0 0",
    "length_rules": "1\n" + NO_LEAST_SIZE,
    "age_rules": NO_LEAST_SIZE,
    "patterns": "0 1 1 1 1 1 0",
    "other_biology": fixed(0, 0, 0, 1, 0.5),
    "further": "0",
}
SAME_MODEL = {
    "a fraction for a prior type": {"male_mortality": line(0.4, prior="0 99 0.01")},
    "an unknown prior type": {"selectivity": line(32, 2, (10, 60), "1 1 9") + line(6, -2)},
    "a fraction for a switch": {"structure": "2 1 2 8.5 1 2", "mortality_type": "0.2"},
    "no fleet in an early row": {"indices": "-999 0 0 0 0\n" + DATA["indices"]},
    "no fleet in an early sample": {"lengths": "-1" + " 0" * 13 + "\n" + DATA["lengths"]},
    "one subseason": {"structure": "1 1 2 8 1 2"},
    "months that add up to 13": {"seasons": "1 13"},
    "negative counts": {"discards": "-1", "blocks": "-1", "body_sizes": "-1"},
    "switches above 1": {"generation": "1 3 3 3 3 3", "further": "0 2"},
    "a list ended by 0": {"catchability": CONTROL["catchability"].replace("-9999", "0")},
    "F method 5": {"fishing": "0.2 -2001 5 3"},
    "a youngest age that its pattern ignores": {"patterns_by_age": "310 0 0 0\n10 0 0 0"},
    "a link with no lines": {"male_mortality": line(0.4, varying="7 0 0 0 0 -4 0")},
    "a short request for errors": {"end_of_control": "2 0 0 0 0 0 0 0 0 0 0 0 999"},
    "a stale header": {"years": "#V3.24U\n#C Put into 3.30 form\n2001 2010"},
    "a stale starter": {"starter": STARTER["starter"].replace("3.30", "999")},
    "3.30.01": FIRST_RELEASES,
    "3.30.08": {"further": "1  1 2001 2005 1 3 1 0 2 3  0 1 1 0 9 0 -1  -9999 0 0 0 0 0 0 0 0  0"},
    "3.30.11": {"body_sizes": "1 30 2005 7 1 -2 35 0.1 -9999 0 0 0 0 0"},
}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return imported(tmp_path_factory.mktemp("plain"))[0]


@pytest.mark.parametrize("changes", SAME_MODEL.values(), ids=SAME_MODEL)
def test_another_way_to_write_the_same_model(tmp_path, plain, changes):
    stock, _, _ = imported(tmp_path, **changes)
    assert stock.settings == plain.settings
    assert all(table.equals(plain.tables[name]) for name, table in stock.tables.items())


def test_a_mirror_of_a_later_fleet(tmp_path):
    stock, _, _ = imported(tmp_path, patterns_by_length="15 0 0 2\n1 0 0 0")
    assert stock.settings.parameters["vulnerability_50_Trawl"].start == 32


def test_no_mortality_at_age_zero(tmp_path):
    by_age = "3\n" + ("0" + " 0.2" * 8 + "\n") * 2
    stock, _, _ = imported(tmp_path, mortality_type=by_age, female_mortality="", male_mortality="")
    assert stock.settings.parameters["natural_mortality_male"].start < 1e-5


OLD_FLEETS = {"structure": "1 1 1 1", "fleets": "Trawl%Survey 0.5 0.5 1 1"}


@pytest.mark.parametrize(
    "changes",
    [
        {"years": "#V3.24U\n2001 2010"},
        {"years": "#C A comment\n#_SS-V3.24S-safe;_07/24/2013\n2001 2010"},
        {"files": "#V3.24f\nmodel.dat model.ctl", "seasons": "1 12 1"},
        {"starter": STARTER["starter"].replace("3.30", "999"), "seasons": "1 12 1"},
        OLD_FLEETS,
    ],
)
def test_version_3_24_is_recognised(tmp_path, changes):
    with pytest.raises(InputError, match=r"(?s)version 3\.24.*ss_trans"):
        read_model(write_model(tmp_path, **changes))


def test_what_is_read_is_kept(tmp_path):
    changing = line(32, 2, varying="201 2 2003 2006 5 1 2") + line(6)
    changing += "".join(f"-9 99 {value} 0 9 0 -1\n" for value in (35, 0.1, 0.5, 0))
    model = read_model(
        write_model(
            tmp_path,
            blocks="1 1 2008 2010",
            selectivity=changing,
            discards="1 1 2 -1 2005 7 1 0.2 0.1 -9999 0 0 0 0",
            body_sizes="1 30 2005 7 1 2 1 35 0.1 -9999 0 0 0 0 0 0",
        )
    )
    base = model.control.by_length[1].curve[0]
    changes = model.control.variation[base.place]
    assert (base.first_deviation, base.last_deviation, base.block_function) == (2003, 2006, 2)
    assert [each.value for each in (*changes.blocks, *changes.environment)] == [35, 0.1]
    assert changes.deviations[0].value == 0.5
    assert model.data.discards.tolist() == [[2005, 7, 1, 0.2, 0.1]]
    assert model.data.body_sizes.tolist() == [[2005, 7, 1, 2, 1, 35, 0.1]]
