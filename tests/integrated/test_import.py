"""Importing options that the real models lack, on a small invented model."""

import numpy as np
import pytest
from support.ss3_files import DATA, advanced, fixed, line, write_model

from stockbook import build_model, load_stock
from stockbook.errors import InputError
from stockbook.exchange.ss3.writing import import_ss3

pytestmark = pytest.mark.usefixtures("unoptimised")


def imported(folder, **changes):
    import_ss3(write_model(folder / "ss3", **changes), folder / "stock", "integrated")
    return build_model(load_stock(folder / "stock"))


def test_the_command_imports_into_either_model(tmp_path, stockbook):
    source = write_model(tmp_path / "ss3")
    for name, words in (("integrated", ()), ("saige", ("--model", "saige"))):
        outcome = stockbook("import", source, tmp_path / name, *words)
        assert outcome.status == 0 and "Not carried over" in outcome.out
        assert load_stock(tmp_path / name).settings.model == name


@pytest.mark.parametrize(
    ("words", "changes"),
    [
        (
            "share of females changes",
            {
                "blocks": "1 1 2005 2010",
                "other_biology": line(1) + line(0.5, varying="0 0 0 0 0 1 2") + "0 1 0.4 0 99 0 -1",
            },
        ),
        (
            "another term in sigma R",
            {
                "deviations": advanced(adjustment=-1),
                "variation": line(0.5, 4, (0.1, 2)) + fixed(0, 0),
            },
        ),
    ],
)
def test_a_known_difference_from_the_original_is_listed(tmp_path, words, changes):
    for name, own in (("plain", {}), ("changed", changes)):
        source = write_model(tmp_path / name, **own)
        account = import_ss3(source, tmp_path / f"{name}-stock", "integrated")
        assert (words in " ".join(account.changed)) == bool(own)


def test_samples_that_would_collide_are_kept_apart(tmp_path):
    repeated = (
        DATA["lengths"] + "\n2005 7 1 3 0 25  1 1 1 1  1 1 1 1\n2006 2 2 1 0 8  1 1 0 0  0 0 0 0"
    )
    model = imported(tmp_path, lengths=repeated)
    rows = model.rows["lengths"].assign(size=model.data.lengths.size)
    assert rows.set_index(["fleet", "year", "sex"])["size"].to_dict() == pytest.approx(
        {
            ("Trawl", 2005, "both"): 20,
            ("Trawl", 2006, "unknown"): 10,
            ("Trawl_2", 2005, "both"): 12.5,
            ("Survey", 2006, "both"): 10,
            ("Survey_2", 2006, "female"): 8,
        }
    )
    assert model.settings.integrated.fleets["Survey_2"].month == 2


def test_a_shorter_span_sets_aside_what_it_no_longer_reaches(tmp_path):
    blocked = line(32, 2, (10, 60), varying="0 0 0 0 0 1 2") + line(6, -2) + "10 60 35 0 99 0 3"
    stock = imported(tmp_path, blocks="1 1 2008 2010", selectivity=blocked).frame.stock
    assert not build_model(stock).parameters["length_50_Trawl_from_2008"].fixed
    early = build_model(stock.with_settings({"last_year": 2002})).parameters
    assert early["length_50_Trawl_from_2008"].fixed and "extra_sd_Survey" not in early


def test_rare_options_together_have_an_exact_gradient(tmp_path):
    """Richards, Lorenzen, late spawning, Ricker, a fished start, a dogleg and misread ages."""
    model = imported(
        tmp_path,
        structure="4 10 2 8 1 2",
        settlement="1 3 1 1",
        catches="-999 1 1 8 0.1\n" + DATA["catches"],
        fishing="0.2 2005 3 3 4\n0 1 0.05 0 99 0 1",
        mortality_type="2 4",
        ageing="1\n" + "-1 " * 18,
        other_biology=fixed(1, 1) + "".join(line(x, 2) for x in (0, -1, 0, 0.3, 1, 0)) + fixed(0.5),
        growth_type="2 1 6 0.3 0",
        spread_type="0 4",
        female_growth=line(20, 2) + line(50, 2) + line(0.25, 2) + line(0.8, 2),
        male_growth=fixed(20, 45, 0.3, 0),
        curve="2 1 0\n" + line(7, 1, (3, 12)),
        variation=fixed(0.5, 0) + line(0.3, 3, (-0.9, 0.9)),
        patterns_by_length="24 0 1 0\n0 0 0 0",
        selectivity="".join(line(x, 2) for x in (35, -1, 4, 5, -999, 0, 30, 0, -0.2, -0.6)),
    )
    noise = np.random.default_rng(1).normal(size=(2, len(model.parameters)))
    free = np.isin(np.arange(len(model.parameters)), model.parameters.free)
    values, direction = model.parameters.start + 0.01 * noise[0] * free, 1e-6 * noise[1] * free
    slope = model.objective(values + direction)[0] - model.objective(values - direction)[0]
    assert model.objective(values)[1] @ direction == pytest.approx(slope / 2, rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"patterns_by_length": "8 0 0 0\n0 0 0 0", "selectivity": fixed(*8 * [1])}, "pattern 8"),
        (
            {"selectivity": line(32, varying="-201 0 0 0 0 0 0") + line(6) + "0 1 0 0 9 0 2"},
            "depend on density",
        ),
        (
            {
                "growth_type": "8 0 999 0.3 0",
                "female_growth": fixed(10, 55, 8, 1),
                "male_growth": line(10, varying="0 1 2003 2005 2 0 0") + fixed(50, 8, 1),
                "generation": "1 0 1 1 1 1",
            },
            "changes in growth cessation",
        ),
        ({"curve": "10 0 0\n" + fixed(7, 0.7, 1)}, "recruitment option 10"),
    ],
)
def test_what_is_not_built_is_refused_by_name(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        imported(tmp_path, **changes)
    assert not (tmp_path / "stock").exists()
