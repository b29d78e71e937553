"""Each likelihood, written out again from the published equations."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.saige import at_start, elaborate_stock, plain_stock


def test_indices_follow_equations_4_40_to_4_43():
    stock = elaborate_stock()
    indices = stock.tables["indices"].assign(cv=np.linspace(0.05, 0.3, 22))
    model, values = at_start(stock.with_tables(indices=indices))
    abundance, expected = model.abundance(values).set_index(["fleet", "year"]), 0.0
    for series, fleet, units in (("line", "line", "tonnes"), ("counts", "trawl", "numbers")):
        rows = indices[indices["series"] == series]
        residual = np.log(rows["index"].to_numpy() / abundance.loc[fleet].loc[rows["year"], units])
        weight, n = rows["cv"].to_numpy() ** -2, len(rows)
        variance = weight @ (residual - np.average(residual, weights=weight)) ** 2 / (n - 1)
        bounded = (variance + 1) / 2 + np.sqrt((variance - 1) ** 2 / 4 + 0.1**2)
        expected += (n - 1) * (np.log(np.sqrt(bounded)) + variance / bounded / 2)
        shown = model.index_fit(values).query("series == @series")
        np.testing.assert_allclose(shown["sd"], rows["cv"] * np.sqrt(bounded))
    assert model.components(values)["indices"] == pytest.approx(expected)


@pytest.mark.parametrize("sd", [0.02, 0.17, 0.8])
def test_recruitment_follows_equations_4_58_and_4_60(sd):
    as_published = {"saige": {"recruitment_deviations": {"bias_correction": False}}}
    model, values = at_start(elaborate_stock().with_settings(as_published))
    free = np.random.default_rng(1).normal(0, sd, 12)
    values[[p.role == "deviation" for p in model.parameters]] = free
    variance = (free @ free + free.sum() ** 2) / 12
    smooth = 4 * 0.1**2 * 0.1**4
    rise, fall = (
        np.sqrt((variance - 0.01) ** 2 + smooth),
        np.sqrt((0.0625 - variance) ** 2 + smooth),
    )
    bounded = (0.01 + 0.0625 + rise - fall) / 2
    expected = 12 * (np.log(np.sqrt(bounded)) + variance / bounded / 2)
    assert model.components(values)["recruitment"] == pytest.approx(expected)


def catch_of(model, values, year, fleet):
    groups = model.samples.groups
    (group,) = groups.index[(groups["year"] == year) & (groups["fleet"] == fleet)]
    return model.sampled_fish(values)[..., group]


@pytest.mark.parametrize("joint", [False, True])
def test_lengths_follow_equations_4_48_and_4_50(joint):
    stock = elaborate_stock(joint=joint).with_settings({"samples": {"floor": 1e-14}})
    model, values = at_start(stock)
    lengths, expected = stock.tables["lengths"].query("count > 0"), 0.0
    sample = lengths["sex"].where((lengths["sex"] == "unknown") | (not joint), "both")
    for (year, fleet, sexes), rows in lengths.groupby(["year", "fleet", sample]):
        female, male = catch_of(model, values, year, fleet).sum(axis=1)
        by_sex = {"female": female, "male": male, "unknown": female + male, "both": female + male}
        bins = (rows["length"] - 21) // 3
        predicted = np.array([by_sex[s][k] for s, k in zip(rows["sex"], bins, strict=True)])
        size, observed = rows["count"].sum(), rows["count"] / rows["count"].sum()
        estimate = (
            (len(rows) - 1) / 2 / (observed @ np.log(observed * by_sex[sexes].sum() / predicted))
        )
        effective = min(estimate, size, 1000)
        # The model measures effective size relative to actual size, which adds a constant.
        expected += (len(rows) - 1) / 2 * (effective / estimate - np.log(effective / size))
    assert model.components(values)["lengths"] == pytest.approx(expected, rel=1e-8)


def test_ages_follow_equations_4_54_and_4_56_through_ageing_error():
    stock = elaborate_stock().with_settings({"samples": {"floor": 1e-14}})
    model, values = at_start(stock)
    true, expected = np.arange(8), 0.0
    readers = {"a": (true, [0.2, 0.4, *[0.7] * 6]), "b": (true + np.array([0.2, *[0.3] * 7]), 0.5)}
    ages = stock.tables["ages"].query("count > 0").fillna({"length": 0})
    for (year, sex, reader), sample in ages.groupby(["year", "sex", "ageing_error"]):
        catch = catch_of(model, values, year, "trap")
        catch = {"female": catch[0], "male": catch[1], "unknown": catch.sum(axis=0)}[sex]
        below = stats.norm.cdf(np.arange(7)[:, None] + 0.5, *readers[reader])
        reading = np.diff(below, axis=0, prepend=0, append=1)
        freedom = divergence = 0.0
        for length, rows in sample.groupby("length"):
            bins = {27: slice(2, 3), 33: slice(4, 7), 0: slice(None)}[length]
            predicted = reading @ catch[:, bins].sum(axis=1)
            counts = rows.groupby(rows["age"].clip(upper=7))["count"].sum()
            freedom += len(counts) - 1
            ratio = counts / counts.sum() / (predicted[counts.index] / predicted.sum())
            divergence += counts @ np.log(ratio)
        estimate = freedom / 2 / divergence
        expected += freedom / 2 * (min(estimate, 1) / estimate - np.log(min(estimate, 1)))
    assert model.components(values)["ages"] == pytest.approx(expected, rel=1e-6)


def with_lengths(lengths, counts, **samples):
    table = {"year": 2010, "fleet": "net", "sex": "unknown", "length": lengths, "count": counts}
    return at_start(plain_stock(samples=samples).with_tables(lengths=pd.DataFrame(table)))


def test_wide_bins_hold_what_narrow_ones_add_up_to():
    narrow, values = with_lengths([20.0, 49.5], 1.0, length_bin=0.5)
    wide, _ = with_lengths([20.0, 45.0], 1.0, length_bin=5)
    summed = narrow.sample_fit(values)["predicted"].to_numpy().reshape(-1, 10).sum(axis=1)
    np.testing.assert_allclose(wide.sample_fit(values)["predicted"], summed, atol=1e-3)
    assert list(wide.sample_fit(values)["x"]) == [22.5, 27.5, 32.5, 37.5, 42.5, 47.5]


def test_lengths_rounded_to_the_nearest_are_the_middles_of_their_bins():
    model, values = with_lengths([24.0, 25.0, 27.0], [1.0, 2.0, 1.0], length_rounding="nearest")
    shown = model.sample_fit(values)
    assert list(shown["x"]) == [24, 25, 26, 27]
    assert list(shown["observed"]) == [0.25, 0.5, 0, 0.25]


@pytest.mark.parametrize(("fish", "effective"), [(300, 300), (50_000, 1000)])
def test_a_perfect_sample_counts_as_its_size_up_to_the_cap(fish, effective):
    lengths = np.arange(22.0, 50)
    model, values = with_lengths(lengths, 1.0)
    model, _ = with_lengths(lengths, fish * model.sample_fit(values)["predicted"].to_numpy())
    np.testing.assert_allclose(model.sample_fit(values)["effective_size"], effective)


def test_shown_proportions_sum_to_one():
    model, values = at_start(elaborate_stock(joint=True))
    sums = model.sample_fit(values).groupby(["kind", "year", "fleet", "sex"])
    np.testing.assert_allclose(sums[["observed", "predicted"]].sum(), 1)
    assert len(sums) == 4 * 3 + 2 * 3
