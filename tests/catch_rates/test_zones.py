import numpy as np
import pandas as pd
import pytest
from support.catch_records import cell_records

from stockbook.catch_rates import combine_sectors, standardise
from stockbook.catch_rates.sectors import combine_areas
from stockbook.catch_rates.strata import imputation
from stockbook.errors import InputError


def test_imputation_follows_the_published_list():
    """Zone w33 of O'Neill and Leigh (2016), Table 9."""
    years = np.arange(1991, 2016)
    rates = pd.Series(np.random.default_rng(0).uniform(1, 2, len(years)), years)
    known = ~np.isin(years, [1991, 1992, 2004, 2011, 2014, 2015])
    filled = pd.Series(imputation(known) @ rates.to_numpy(), years)
    np.testing.assert_allclose(filled[known], rates[known])
    np.testing.assert_allclose(filled[[1991, 1992]], rates.loc[1993:1995].mean())
    assert filled[2004] == pytest.approx(rates[[2003, 2005]].mean())
    assert filled[2011] == pytest.approx(rates[[2010, 2012]].mean())
    np.testing.assert_allclose(filled[[2014, 2015]], filled.loc[2011:2013].mean())


def test_zones_are_weighted_by_area_and_thin_ones_imputed():
    rates = {
        (1, "a"): 10,
        (2, "a"): 8,
        (3, "a"): 6,
        (4, "a"): 0,
        (1, "b"): 2,
        (3, "b"): 4,
        (4, "b"): 5,
    }
    records = pd.concat([cell_records(rates), cell_records({(2, "b"): 100}, 18)])
    result = standardise(records, "catch ~ year * zone", areas={"a": 1, "b": 3})
    expected = np.array([10 + 3 * 2, 8 + 3 * 3, 6 + 3 * 4, 0 + 3 * 5])
    np.testing.assert_allclose(result.index["index"], expected / expected.mean())
    imputed = result.strata[result.strata["imputed"]]
    assert imputed[["year", "zone", "records"]].to_numpy().tolist() == [[2, "b", 18]]
    assert imputed["se"].item() > result.strata.query("zone == 'b' and not imputed")["se"].max()


def test_propagated_errors_match_the_scatter_of_repeated_fits():
    rng = np.random.default_rng(1)
    records = cell_records({(y, z): (1 + y) * z for y in range(4) for z in (5, 20)}, 30)
    means = records.groupby(["year", "zone"])["catch"].transform("mean").to_numpy()
    fits = [
        standardise(
            records.assign(catch=3 * rng.poisson(means / 3)),
            "catch ~ year * zone",
            areas={5: 4, 20: 1},
        ).index
        for _ in range(150)
    ]
    scatter = np.log([fit["index"] for fit in fits]).std(axis=0)
    np.testing.assert_allclose(np.mean([fit["cv"] for fit in fits], axis=0), scatter, rtol=0.15)


def frame(values, cv=0.1):
    return pd.DataFrame({"year": list(values), "index": list(values.values()), "cv": cv})


def test_sectors_combine_as_total_catch_over_total_effort():
    indices = {"net": frame({2: 4, 3: 2}), "line": frame({1: 3, 2: 1, 3: 2})}
    catches = {"net": pd.Series({1: 99, 2: 10, 3: 30}), "line": pd.Series({1: 5, 2: 20, 3: 20})}
    combined = combine_sectors(indices, catches, base_year=2)
    expected = np.array([3, 1, 50 / (30 / 0.5 + 20 / 2)])
    np.testing.assert_allclose(combined["index"], expected / expected.mean())
    np.testing.assert_allclose(combined["cv"][[0, 2]], [0.1, 0.1 * np.hypot(6 / 7, 1 / 7)])
    with pytest.raises(InputError, match="Not every sector has an index in 1"):
        combine_sectors(indices, catches, base_year=1)


def test_analyses_combine_by_area_on_the_scale_of_their_shared_years():
    combined = combine_areas(
        {"a": frame({1: 8, 2: 3, 3: 1}), "b": frame({2: 10, 3: 30})}, {"a": 3, "b": 1}
    )
    expected = np.array([4, 0.75 * 1.5 + 0.25 * 0.5, 0.75 * 0.5 + 0.25 * 1.5])
    np.testing.assert_allclose(combined["index"], expected / expected.mean())
