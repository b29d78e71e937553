import numpy as np
import pandas as pd
import pytest

from stockbook.catch_rates import ClubRates
from stockbook.errors import InputError
from stockbook.stock.sections.catch_rates import Clubs

YEARS = np.arange(1960, 1980)


def trips(ours, others):
    """Two clubs, one twice as good, with catches that scatter evenly about their means."""
    rows = [
        (pd.Timestamp(year, 6, 1), club, skill * luck * a, skill * (2 - luck) * b)
        for year, a, b in zip(YEARS, ours, others, strict=True)
        for club, skill in (("first", 1), ("second", 2))
        for luck in (0.8, 1.2)
    ]
    return pd.DataFrame(rows, columns=["date", "club", "catch", "other_catch"])


def scaled(values):
    return values / values.mean()


def test_both_indices_remove_a_rise_in_fishing_power():
    abundance, power = np.linspace(10, 4, 20), np.exp(0.05 * np.clip(YEARS, 1962, 1970))
    settings = Clubs(terms="year + club", power_from=1962, power_until=1970)
    clubs = ClubRates(trips(abundance * scaled(power), 7 * scaled(power)), settings)
    np.testing.assert_allclose(clubs.species.index["index"], scaled(abundance * power), rtol=1e-6)
    np.testing.assert_allclose(clubs.ratio_index()["index"], scaled(abundance), rtol=1e-6)
    np.testing.assert_allclose(clubs.offset_index()["index"], scaled(abundance), rtol=1e-6)


def test_only_the_ratio_follows_a_later_change_in_other_species():
    others = np.where(YEARS > 1975, 4.0, 8.0)
    clubs = ClubRates(trips(np.full(20, 5.0), others), Clubs(terms="year + club", power_until=1970))
    np.testing.assert_allclose(clubs.offset_index()["index"], 1, rtol=1e-6)
    np.testing.assert_allclose(clubs.ratio_index()["index"], scaled(1 / others), rtol=1e-6)


@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_each_scenario_continues_the_line_at_its_share(share):
    power = 2 + 0.3 * (np.minimum(YEARS, 1970) - 1960)
    settings = Clubs(
        terms="year + club", power_until=1970, power_continues=share, index="all_species"
    )
    index, _ = ClubRates(trips(power, 3 * power), settings).chosen()
    assumed = power + 0.3 * share * np.maximum(YEARS - 1970, 0)
    np.testing.assert_allclose(index["index"], scaled(power / assumed), rtol=1e-6)


def test_a_rise_before_the_records_is_refused():
    clubs = ClubRates(trips(np.ones(20), np.ones(20)), Clubs(terms="year + club", power_until=1961))
    with pytest.raises(InputError, match="under three years"):
        clubs.offset_index()
