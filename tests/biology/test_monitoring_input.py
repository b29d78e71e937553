import pandas as pd
import pytest
from support.monitoring import GROWTH, WEIGHT, saved_stock

from stockbook.errors import InputError

FISH = "fish,length\na,30\n"
TOWS = "period,area,tow,age_from,age_to,density\n"


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"fish": "fish,length,total_length\na,30,33\nb,30,3.3\n"}, "row 3.*greater than total"),
        ({"fish": "fish,length,source\na,30,shop\n"}, "fishery or survey"),
        ({"fish": "fish,length,last_zone,previous_zone\na,30,1,2\n"}, "not inside last_zone"),
        ({"fish": FISH, "readings": "fish,reader,age\nz,A,3\n"}, "not in the fish table"),
        ({"age_keys": "length,age,count,measured\n20,1,1,5\n20,2,1,6\n"}, "differs within"),
        ({"conversions": "predictor,response,intercept,slope\ngirth,weight,1,1\n"}, "Unknown meas"),
        ({"diary_effort": "year,effort,cv\n2001,5,0.1\n"}, "no diaries table"),
        (
            {
                "diaries": "year,stratum,catch,count\n2001,a,0,5\n2001,b,1,5\n",
                "diary_effort": "year,stratum,effort,cv\n2001,a,5,0.1\n",
            },
            "row 3.*has no effort",
        ),
        (
            {"reported_catch": "year,method,tonnes,days\n2001,net,5,10\n2001,line,1,3\n"},
            "differs within a year",
        ),
        ({"egg_tows": TOWS + "p,a,1,2,1,5\n"}, "not after age_from"),
    ],
)
def test_records_that_contradict_one_another_are_refused(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        saved_stock(tmp_path, tables)


def wanting(**changes):
    per_recruit = {"natural_mortality": 0.3, "fishing_mortality": 0.2} | changes
    return {"growth": {"both": GROWTH}, "per_recruit": {k: v for k, v in per_recruit.items() if v}}


@pytest.mark.parametrize(
    ("monitoring", "message"),
    [
        ({"birthday": "15-07"}, "month and then the day"),
        ({"growth": {"both": GROWTH | {"correlations": [0.9, 0.9, -0.9]}}}, "these correlations"),
        (wanting(natural_mortality="pauly"), "water_temperature"),
        (wanting(natural_mortality="hoenig"), "longevity"),
        (wanting(fishing_mortality=None), "no ages to fit"),
        (wanting(sexes=2), "growth.female"),
        (wanting(selectivity="declining"), "leave fishing_mortality out"),
        ({"eggs": {"areas": {"elsewhere": 1}}}, "size of 'a' is not given"),
        ({"eggs": {"areas": {"a": 1}}}, "ages, in days"),
    ],
)
def test_settings_that_cannot_be_met_are_refused(tmp_path, monitoring, message):
    tables = {"egg_tows": TOWS + "p,a,1,,,5\n"}
    with pytest.raises(InputError, match=message):
        saved_stock(tmp_path, tables, biology={"weight": WEIGHT}, monitoring=monitoring)


@pytest.mark.parametrize(
    ("stock", "rows", "fish", "percentages"),
    [
        ("whiting", "year == 1997", 471, {1: 32.80, 2: 36.73, 4: 6.58}),
        ("golden-lined-whiting", "year == 1996", 119, {1: 12.39, 2: 49.58, 5: 1.47}),
        ("flathead-moreton", "year == 1996", 215, {0: 5.03, 3: 23.88, 6: 0.83}),
        ("flathead-moreton", "sex == 'unknown'", 43, {0: 6.98, 2: 34.88, 8: 2.33}),
        ("flathead-moreton", "sex == 'male'", 151, {1: 30.46, 2: 36.09, 6: 0.33}),
        ("flathead-moreton", "sex == 'female' and year == 1997", 529, {2: 37.90, 9: 0.19}),
    ],
)
def test_published_keys_add_up_to_their_printed_totals(examples, stock, rows, fish, percentages):
    at_age = (
        pd.read_csv(examples / stock / "age_keys.csv").query(rows).groupby("age")["count"].sum()
    )
    assert at_age.sum() == pytest.approx(fish, abs=0.6)
    assert (100 * at_age / fish)[list(percentages)].to_dict() == pytest.approx(
        percentages, abs=0.04
    )


def test_reported_flathead_adds_up_to_the_total_in_the_sources_prose(examples):
    reported = pd.read_csv(examples / "flathead-moreton" / "reported_catch.csv")
    # Thirty values, each rounded to a tonne, have a standard error of 1.6 t in their sum.
    assert reported["tonnes"].sum() == pytest.approx(648, abs=5)
