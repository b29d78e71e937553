"""Maturity, fecundity and weight: the ``[biology]`` section."""

import math

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit

from stockbook.arrays import Floats
from stockbook.biology.conversions import LOG_19
from stockbook.exchange.ss3.account import Account
from stockbook.exchange.ss3.control_biology import BiologyControl, Sex
from stockbook.exchange.ss3.life_history import Unfished, weight
from stockbook.exchange.ss3.parameters import Entry

LENGTH_LOGISTIC, AGE_LOGISTIC, AT_AGE, EGGS_AT_AGE, FROM_FILE, AT_LENGTH = range(1, 7)
_POOR_MATCH = 0.1


def _eggs(biology: BiologyControl, female: Sex, lengths: Floats) -> Floats:
    (a, b), kilograms = (line.value for line in female.fecundity), weight(female, lengths)
    forms = {1: kilograms * (a + b * kilograms), 2: a * lengths**b, 3: a * kilograms**b}
    forms |= {4: a + b * lengths, 5: a + b * kilograms}
    return np.maximum(forms[biology.fecundity_type], 0)


def _by_length(
    biology: BiologyControl, female: Sex, stock: Unfished, account: Account
) -> Entry | Floats:
    """A rising logistic curve of length where one fits, and otherwise the share at each age."""
    lengths, (middle, slope) = stock.lengths, (line.value for line in female.maturity)
    shares = expit(-slope * (lengths - middle))
    diff, miss = -LOG_19 / (slope or 1e-9), 0.0
    if biology.maturity_type == AT_LENGTH:
        shares = biology.maturities[0] / biology.maturities[0].max()
        start = [lengths[np.argmax(shares >= 0.5)], np.ptp(lengths) / 10]
        best = least_squares(lambda p: expit(LOG_19 * (lengths - p[0]) / p[1]) - shares, start)
        (middle, diff), miss = best.x, np.abs(best.fun).max()
    if 0 < middle < 2 * stock.largest and diff > 0 and miss < _POOR_MATCH:
        if miss:
            account.changed.append(
                f"Maturity at length became a logistic curve, up to {miss:.2f} away."
            )
        return {"length_50": middle, "length_diff": diff}
    account.changed.append(
        "Maturity at length is no rising logistic, so it became maturity at age."
    )
    eggs = stock.numbers[0] * _eggs(biology, female, lengths)
    return (eggs @ shares) / np.maximum(eggs.sum(axis=1), 1e-300)


def _maturity(biology: BiologyControl, female: Sex, stock: Unfished, account: Account) -> Entry:
    kind, ages = biology.maturity_type, np.arange(stock.numbers.shape[1])
    # Fecundity at age is the one option that the first mature age does not cut off.
    first = 0 if kind == EGGS_AT_AGE else min(biology.first_mature_age, ages[-1])
    if kind in (AT_AGE, EGGS_AT_AGE):
        shares = np.maximum(biology.maturities[0], 0)
    elif kind == AGE_LOGISTIC:
        middle, slope = (line.value for line in female.maturity)
        shares = expit(-slope * (ages - middle))
    elif isinstance(found := _by_length(biology, female, stock, account), dict):
        return found | ({"at_age": [0.0] * first + [1.0]} if first else {})
    else:
        shares = found
    shares = shares * (ages >= first)
    # Only relative spawning output matters, so values that are no proportions are scaled.
    most = shares.max() if kind == EGGS_AT_AGE or not 0.01 < shares.max() <= 1 else 1
    return {"at_age": np.round(shares / most, 6)}


def _fecundity(
    biology: BiologyControl, female: Sex, largest: float, account: Account
) -> Entry | None:
    """Eggs as a power of length; None where they follow weight."""
    kind, (a, b) = biology.fecundity_type, (line.value for line in female.fecundity)
    coefficient, exponent = (line.value for line in female.weight)
    if biology.maturity_type == EGGS_AT_AGE:
        return {"coefficient": biology.maturities[0].max(), "exponent": 0.0}
    if (kind, b) in ((1, 0), (3, 1)) or (kind, a) == (5, 0):
        return None
    if kind == 2:
        return {"coefficient": a, "exponent": b}
    if kind == 3:
        return {"coefficient": a * coefficient**b, "exponent": exponent * b}
    if b == 0:
        return {"coefficient": a, "exponent": 0.0}
    lengths = np.linspace(0.6, 1.1, 20) * largest
    eggs = _eggs(biology, female, lengths)
    lengths, eggs = lengths[eggs > 0], eggs[eggs > 0]
    power = np.clip(np.polyfit(np.log(lengths), np.log(eggs), 1, w=eggs)[0].round(9), 0, 10)
    level = math.exp(np.average(np.log(eggs / lengths**power), weights=eggs**2))
    miss = np.abs(level * lengths**power - eggs).max() / eggs.max()
    account.changed.append(
        f"Fecundity became the nearest power of length, which among grown fish is up to {miss:.0%} "
        "of the greatest fecundity away."
    )
    return {"coefficient": level, "exponent": power}


def biology_section(
    biology: BiologyControl, sexes: list[Sex], stock: Unfished, account: Account
) -> Entry:
    section: Entry = {"sexes": len(sexes), "oldest_age": stock.numbers.shape[1] - 1}
    for key, sex in zip(("weight", "male_weight"), sexes, strict=False):
        section[key] = {"coefficient": sex.weight[0].value, "exponent": sex.weight[1].value}
    section["maturity"] = _maturity(biology, sexes[0], stock, account)
    if fecundity := _fecundity(biology, sexes[0], stock.largest, account):
        section["fecundity"] = fecundity
    if any(line.estimated for s in sexes for line in (*s.weight, *s.maturity, *s.fecundity)):
        account.left_out.append("The estimation of weight, maturity or fecundity: they are fixed.")
    return section


def spawning_per_recruit(
    biology: BiologyControl, female: Sex, stock: Unfished, maturity: Entry
) -> float:
    """The unfished spawning output of a female that starts age 0, in Stock Synthesis's units."""
    eggs = _eggs(biology, female, stock.lengths)
    if biology.maturity_type == EGGS_AT_AGE:
        eggs = np.full_like(eggs, biology.maturities[0].max())
    if "length_50" in maturity:
        eggs *= expit(LOG_19 * (stock.lengths - maturity["length_50"]) / maturity["length_diff"])
    by_age, shares = stock.numbers[0] @ eggs, maturity.get("at_age", [1.0])
    return float(by_age @ np.pad(shares, (0, len(by_age) - len(shares)), mode="edge"))
