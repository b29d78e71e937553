"""Natural mortality from life history."""

import numpy as np

from stockbook.errors import InputError, Problem


def hoenig_mortality(oldest_age: float) -> float:
    """Mortality from the oldest age seen: log M = 1.44 − 0.984 log(age).

    This is the estimator of Hoenig (1983) with the coefficients that Bell et al. (2005) give. In a
    stock that has long been fished, it includes some fishing mortality.
    """
    if not oldest_age > 0:
        raise InputError(
            Problem("Hoenig's estimator needs an oldest age above 0.", "Correct the age.")
        )
    return float(np.exp(1.44 - 0.984 * np.log(oldest_age)))


def pauly_mortality(asymptotic_length: float, growth_rate: float, temperature: float) -> float:
    """Natural mortality by Pauly (1980), from L∞ in centimetres, K a year and mean water °C."""
    if not (asymptotic_length > 0 and growth_rate > 0 and temperature > 0):
        cause = "Pauly's estimator needs a length, growth rate and temperature above 0."
        raise InputError(Problem(cause, "Correct them, or use Hoenig's estimator."))
    return 10**-0.0066 * asymptotic_length**-0.279 * growth_rate**0.6543 * temperature**0.4634
