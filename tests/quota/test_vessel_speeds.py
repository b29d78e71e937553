"""Speed mixtures against the distributions that the speeds were drawn from."""

import numpy as np
import pandas as pd
import pytest

from stockbook.catch_rates.vessel_speeds import (
    classify_speeds,
    compare_places,
    fit_speed_mixture,
    on_logbook_days,
    speed_histograms,
)
from stockbook.errors import InputError
from stockbook.stock.sections.quota import VesselSpeeds


def track(vessel="A", gear="trawl", fishing=(1.5, 0.2), share=0.6, size=3000, seed=1):
    rng = np.random.default_rng(seed)
    truth = rng.random(size) < share
    speed = np.where(truth, rng.normal(*fishing, size), rng.normal(7.5, 1.0, size))
    return pd.DataFrame(
        {"vessel": vessel, "gear": gear, "speed": abs(speed).round(1), "truth": truth}
    )


def test_the_mixture_is_recovered():
    mixture = fit_speed_mixture(track()["speed"].to_numpy())
    assert mixture.converged
    assert mixture.means == pytest.approx([1.5, 7.5], abs=0.06)
    assert mixture.sds == pytest.approx([0.2, 1.0], rel=0.06)
    assert mixture.shares == pytest.approx([0.6, 0.4], abs=0.02)


def test_each_gear_gets_its_own_rule_though_steaming_is_commoner():
    tracks = [track(share=0.3), track("B", seed=2), track("C", "seine", (0.6, 0.2), seed=3)]
    result = classify_speeds(pd.concat(tracks, ignore_index=True))
    limits = result.rules.set_index("gear")[["lower", "upper"]]
    assert limits.loc["trawl"].tolist() == pytest.approx([1.1, 1.9], abs=0.03)
    assert limits.loc["seine"].tolist() == pytest.approx([0.2, 1.0], abs=0.03)
    assert (result.positions["fishing"] == result.positions["truth"]).mean() > 0.95
    assert not result.notes


def test_operation_numbers_do_not_follow_the_vessels_codes():
    for small, large in ("AB", "BA"):
        result = classify_speeds(pd.concat([track(small, size=100), track(large, size=200)]))
        assert result.operations["positions"].tolist() == [200, 100]


def test_histograms_hold_all_the_density():
    bars = speed_histograms(classify_speeds(track()))
    width = (bars["to"] - bars["from"]).max()
    assert (bars[["observed", "fitted"]].sum() * width).tolist() == pytest.approx([1, 1], abs=0.002)


def test_a_given_rule_replaces_the_estimate_and_serves_a_short_track():
    short = track(size=20)
    unruled = classify_speeds(short)
    assert unruled.positions["fishing"].isna().all()
    assert "too few positions (20)" in unruled.notes[0]
    ruled = classify_speeds(
        short, VesselSpeeds(fishing_knots={"trawl": {"lower": 0.5, "upper": 3}})
    )
    assert ruled.positions["fishing"].tolist() == short["truth"].tolist()


def test_time_at_anchor_is_doubted():
    assert "mostly stopped" in classify_speeds(track(fishing=(0, 0.01))).notes[0]


def test_a_vessel_that_only_steams_has_no_fishing_speed():
    assert "no component at or below 5 knots" in classify_speeds(track(share=0)).notes[0]


def test_em_that_stops_short_says_so():
    assert not fit_speed_mixture(track()["speed"].to_numpy(), most_iterations=1).converged


def test_positions_link_to_the_logbook_by_vessel_and_day():
    times = pd.to_datetime(["2015-01-01 03:00"] * 3 + ["2015-01-02 03:00", "2015-01-01 03:00"])
    positions = pd.DataFrame(
        {
            "vessel": ["A", "A", "A", "A", "B"],
            "date": times,
            "fishing": [True, True, False, True, True],
            "latitude": [-25.0, -25.2, -27, -28, -29],
            "longitude": 153.0,
        }
    )
    logbook = positions.iloc[:1].assign(date=pd.Timestamp("2015-01-01"), latitude=-25.25)
    assert on_logbook_days(positions, logbook).index.tolist() == [0, 1, 2]
    days = compare_places(positions, logbook)
    assert days[["latitude", "logbook_latitude"]].to_numpy().tolist() == [[-25.1, -25.25]]
    with pytest.raises(InputError, match="No vessel position matches"):
        on_logbook_days(positions, logbook.assign(vessel="Z"))
