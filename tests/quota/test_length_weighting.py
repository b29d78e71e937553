"""Weighted length frequencies against sums done on paper, and REML against analysis of variance."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.survival import BINS, tables

from stockbook.cohorts.length_variance import length_variance
from stockbook.cohorts.length_weighting import (
    box_summary,
    class_middles,
    length_frequencies,
    weight_lengths,
)
from stockbook.errors import InputError
from stockbook.stock.sections.fishery import Samples
from stockbook.stock.sections.quota import LengthWeights

# The north is sampled three times as hard as the south, whose fish are larger.
SAMPLES = pd.DataFrame(
    {
        "year": 2000,
        "sample": ["a", "b", "c"],
        "zone": ["north", "north", "south"],
        "harvest": [100.0, 100.0, 600.0],
        "sample_weight": np.nan,
        "length": [12.0, 14.0, 18.0],
        "count": [20.0, 10.0, 10.0],
    }
)
WEIGHTS = LengthWeights(areas={"north": 1, "south": 3}, harvests={"north": 9, "south": 1})


def test_each_weighting():
    shares = length_frequencies(SAMPLES, WEIGHTS, BINS).groupby("weighting")["proportion"].agg(list)
    assert shares["none"] == pytest.approx([1 / 2, 1 / 4, 1 / 4])
    assert shares["area"] == pytest.approx([1 / 6, 1 / 12, 3 / 4])
    assert shares["zone_harvest"] == pytest.approx([0.6, 0.3, 0.1])
    assert shares["sample_harvest"] == pytest.approx([2 / 9, 1 / 9, 6 / 9])


def test_weighting_counts_as_published():
    weights = WEIGHTS.model_copy(update={"within_zone": "counts"})
    weighted = weight_lengths(SAMPLES, "area", weights)["count"]
    assert weighted.tolist() == pytest.approx(np.array([20, 10, 30]) * 40 / 60)


def test_a_heavier_sample_stands_for_fewer_times_its_weight():
    weighted = weight_lengths(SAMPLES.assign(sample_weight=[10, 5, 30]), "sample_harvest")
    assert weighted["count"].tolist() == pytest.approx([40 / 3] * 3)


@given(st.floats(0.01, 100), st.floats(0.01, 100))
def test_area_weighting_ignores_how_hard_a_zone_was_sampled(effort, area):
    weights = LengthWeights(areas={"north": area, "south": 1})
    harder = SAMPLES.assign(count=SAMPLES["count"] * [effort, effort, 1])
    before, after = (weight_lengths(s, "area", weights)["count"] for s in (SAMPLES, harder))
    assert after.sum() == pytest.approx(harder["count"].sum())
    assert (after / after.sum()).tolist() == pytest.approx((before / before.sum()).tolist())


def test_missing_weights_are_named():
    with pytest.raises(InputError, match=r"length_weights\.areas.*south"):
        weight_lengths(SAMPLES, "area", LengthWeights(areas={"north": 1}))
    with pytest.raises(InputError, match="row 1, column 'harvest'"):
        weight_lengths(SAMPLES.assign(harvest=[1, np.nan, 1]), "sample_harvest")


def test_class_middles():
    lengths = pd.Series([0.3, 12.0, 12.4, 12.5])
    assert class_middles(lengths, Samples(length_bin=0.1))[0] == pytest.approx(0.35)
    assert class_middles(lengths, BINS).tolist() == [0.25, 12.25, 12.25, 12.75]
    nearest = Samples(length_bin=0.5, length_rounding="nearest")
    assert class_middles(lengths, nearest).tolist() == [0.5, 12.0, 12.5, 12.5]
    edges = Samples(length_edges=[10, 12, 12.5])
    assert class_middles(lengths, edges).tolist() == [11, 12.25, 12.25, 12.75]


def test_boxes_count_every_fish():
    box = box_summary(SAMPLES.assign(count=[2, 7, 1]), "length", ["year"]).iloc[0]
    assert box.tolist() == [2000, 10, 12, 14, 14, 14, 18]


def test_reml_equals_analysis_of_variance_in_a_balanced_design():
    rng = np.random.default_rng(4)
    shape = (3, 5, 4, 2, 6)  # years, zones, vessels, samples, fish
    lengths = 15 + rng.normal(0, 1.2, shape) + rng.normal(0, 0.5, (*shape[:4], 1))
    lengths += rng.normal(0, 0.8, (5, 1, 1, 1)) + rng.normal(0, 0.6, (4, 1, 1))
    lengths += np.array([0, 0.3, -0.2]).reshape(3, 1, 1, 1, 1)
    year, zone, vessel, box, _ = np.indices(shape).reshape(5, -1)
    records = {"year": year, "zone": zone, "vessel": vessel, "sample": box, "count": 1.0}
    fit = length_variance(pd.DataFrame({**records, "length": lengths.ravel()}))

    means = lengths.mean(4)
    squares = [lengths.size * means.mean(tuple({0, 1, 2, 3} - {axis})).var() for axis in range(3)]
    spare = means.size - 1 - 2 - 4 - 3
    among = (lengths.size * means.var() - sum(squares)) / spare
    within = lengths.var(4, ddof=1).mean()
    expected = [
        (squares[1] / 4 - among) / 144,
        (squares[2] / 3 - among) / 180,
        (among - within) / 6,
        within,
    ]
    assert fit.converged
    assert fit.components["variance"].tolist() == pytest.approx(expected, rel=1e-3)
    assert fit.year_f == pytest.approx(squares[0] / 2 / among, rel=1e-3)
    assert fit.year_df == (2, spare)
    zone_se = np.sqrt(2 * (squares[1] / 4) ** 2 / 4 + 2 * among**2 / spare) / 144
    assert fit.components["se"][0] == pytest.approx(zone_se, rel=0.01)


def test_one_sample_a_year_is_too_few_for_variance_components():
    with pytest.raises(InputError, match="Too few samples"):
        length_variance(tables(samples_a_year=1)["length_samples"])
