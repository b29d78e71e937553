"""Record preparation, generalised linear models and indices of abundance."""

from stockbook.catch_rates.clubs import ClubRates
from stockbook.catch_rates.result import Standardisation
from stockbook.catch_rates.sectors import combine_sectors
from stockbook.catch_rates.selection import forward_selection
from stockbook.catch_rates.series import club_rates, standardise_series
from stockbook.catch_rates.standardisation import standardise

__all__ = [
    "ClubRates",
    "Standardisation",
    "club_rates",
    "combine_sectors",
    "forward_selection",
    "standardise",
    "standardise_series",
]
