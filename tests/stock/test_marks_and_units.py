"""Plus groups, decimal ages, and units that are out by 1,000."""

import pytest

LINE = "[fleets.line]\n"
SIXES = ["6+", "6 +", "6 plus", "6plus", ">=6", "≥6", "+6", "6 and over", "6 or older", ">5"]


@pytest.mark.parametrize("mark", [*SIXES, "Age 6+", "age_6_plus", "+gp", "X6.", "6+ years"])
def test_a_plus_group_in_a_heading(stock_of, mark):
    stock = stock_of(LINE, ages=f"year,fleet,4,5,{mark}\n2001,line,1,2,3")
    assert stock.plus_group("ages") == 6 and stock.tables["ages"]["age"].tolist() == [4, 5, 6]


@pytest.mark.parametrize("mark", SIXES)
def test_a_plus_group_in_a_cell(stock_of, mark):
    text = "year,fleet,age,count\n2001,line,5,1\n2001,line,{},1"
    marked, plain = (stock_of(LINE, ages=text.format(age)) for age in (mark, 6))
    assert (marked.plus_group("ages"), plain.plus_group("ages")) == (6, None)
    assert marked.tables["ages"].equals(plain.tables["ages"]) and marked.digest != plain.digest


def test_a_doubtful_plus_group_is_refused(refusal):
    assert "may or may not" in refusal(LINE, ages="year,fleet,4,5,>6\n2001,line,1,2,3")
    assert "lies below" in refusal(LINE, lengths="year,fleet,40+,50\n2001,line,1,2")


def test_a_plus_group_of_lengths_must_be_the_last_bin(stock_of, refusal):
    lengths = "year,fleet,380 mm,390 mm,400+ mm\n2001,line,1,2,3"
    assert stock_of(LINE, lengths=lengths).plus_group("lengths", "length") == 40
    ages = "year,fleet,length,age,count\n2001,line,45,5,1"
    assert "ending at 40" in refusal(LINE, lengths=lengths, ages=ages)
    edges = LINE + "[samples]\nlength_edges = [38, 39, 40{}]"
    assert "begins at 41" in refusal(edges.format(", 41"), lengths=lengths)
    assert stock_of(edges.format(""), lengths=lengths, ages=ages).plus_group("ages") is None


def test_decimal_ages_count_as_completed_years(stock_of):
    rows = "".join(f"2001,line,{age},2\n" for age in (0.9, 1.2, 1.7, 2))
    stock = stock_of(LINE, ages=f"year,fleet,age,count\n{rows}")
    assert stock.tables["ages"][["age", "count"]].to_numpy().tolist() == [[0, 2], [1, 4], [2, 2]]
    assert stock.tables["ages"]["age"].dtype == "int64" and "rounded down" in stock.notes[0]


@pytest.mark.parametrize(
    "table",
    [
        ("year,fleet,age,count\n2001,line,1,2.5", 'units.count = "thousands"'),
        ("year,fleet,age,count\n2001,line,1,0.0025", 'units.count = "millions"'),
        "year,fleet,age,count ('000)\n2001,line,1,2.5",
        "year,fleet,age,Count x 10^3\n2001,line,1,2.5",
        "year,fleet,age,count in thousands\n2001,line,1,2.5",
        "year,fleet,age,count\n,,,(000s)\n2001,line,1,2.5",
        "year,fleet,1 (thousands)\n2001,line,2.5",
        "year,fleet,1\n,,thousands\n2001,line,2.5",
    ],
)
def test_counts_in_thousands(stock_of, table):
    assert stock_of(LINE, ages=table).tables["ages"]["count"].tolist() == [2500]


@pytest.mark.parametrize(
    "table",
    [
        ("year,line\n2001,2.5", 'units.tonnes = "thousand tonnes"'),
        ("year,fleet,Catch ('000 t)\n2001,line,2.5", 'columns.tonnes = "Catch (\'000 t)"'),
        "year,fleet,tonnes (thousands)\n2001,line,2.5",
        "year,line (kt)\n2001,2.5",
        "year,line\n2001,2500000 kg",
        "From logbooks (kg)\nyear,fleet,tonnes\n2001,line,2500",
    ],
)
def test_harvests_in_other_units(stock_of, table):
    assert stock_of(LINE, harvest=table).tables["harvest"]["tonnes"].tolist() == [2500]


def harvests(*tonnes):
    return "year,line\n" + "".join(f"{year},{t}\n" for year, t in enumerate(tonnes, 2001))


@pytest.mark.parametrize(
    ("name", "text", "words", "meant"),
    [
        ("harvest", "Landings (kg)\n" + harvests(5), "speaks of kg", 'tonnes = "t"'),
        ("harvest", harvests(43e6), "more than any fishery", 'tonnes = "t"'),
        ("harvest", harvests(50, 60, 55000, 40, 45), "917 times", 'tonnes = "t"'),
        ("ages", "Numbers in thousands\nyear,fleet,1\n2001,line,2", "thousands", 'count = "fish"'),
        ("ages", "Catch ('000)\nyear,fleet,1\n2001,line,2", "'000", 'count = "thousands"'),
        ("lengths", "year,fleet,length,count\n2001,line,0.3,1", "like metres", 'length = "cm"'),
        (
            "indices",
            "series,year,index,cv (%)\nline,2001,1,0.2\nline,2002,1,0.3",
            "as a proportion would be",
            'cv = "percent"',
        ),
    ],
)
def test_a_doubtful_unit_is_queried_until_it_is_stated(stock_of, refusal, name, text, words, meant):
    assert words in refusal(LINE, **{name: text})
    assert name in stock_of(LINE, **{name: (text, f"units = {{ {meant} }}")}).tables


def test_harvests_that_may_be_out_by_1000_are_noted(stock_of):
    def noted(settings="", **tables):
        return " ".join(
            note for note in stock_of(LINE + settings, **tables).notes if "Check" in note
        )

    assert "300-fold in 2003" in noted(harvest=harvests(50, 60, 55000, 40000))
    assert "300-fold in 2003" in noted(harvest=harvests(50, 60, 0.055, 0.04))
    assert noted(harvest=harvests(0.001, 2, 30, 400, 0, 300)) == ""
    weight = "[biology]\nweight = { coefficient = 1e-5, exponent = 3 }"
    lengths = "year,fleet,length,count\n2001,line,50,800"  # 1.25 kg each
    assert "would weigh 1 t" in noted(weight, harvest=harvests(0.05), lengths=lengths)
    assert noted(weight, harvest=harvests(50), lengths=lengths) == ""
    published = '[published]\nsource = "A report"\nmsy_tonnes = 60'
    assert "[published]" in noted(published, harvest=harvests(50000))
    assert noted(published, harvest=harvests(50)) == ""


def test_weight_curves_in_two_units_are_refused(refusal):
    curves = "weight = { coefficient = 1e-6, exponent = 3 }\n"
    curves += "male_weight = { coefficient = 1e-3, exponent = 3 }"
    assert "times as much as a female" in refusal(f"[biology]\n{curves}")
