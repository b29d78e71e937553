"""One catch-rate model under each family of errors (O'Neill and Leigh 2016, Table 11)."""

from collections.abc import Collection
from typing import NamedTuple

import pandas as pd

from stockbook.catch_rates.result import Standardisation
from stockbook.catch_rates.specification import specify
from stockbook.catch_rates.standardisation import standardise
from stockbook.errors import InputError
from stockbook.stock.sections.catch_rates import CatchRates

# With fewer zeros than this share, the chance of a catch is too poorly known to be worth a model.
_MANY_ZEROS = 0.05
FAMILIES = {
    "quasipoisson": "quasi-Poisson",
    "lognormal": "lognormal",
    "gamma": "gamma",
    "negative_binomial": "negative binomial",
    "two_part": "two-part",
    "cube_root_normal": "cube-root normal",
}


class Families(NamedTuple):
    """``indices`` has each family's year and index, and the first is the one in use.

    ``table`` has family, zeros (whether it uses zero catches), adjusted_r2, the skew of the
    residuals, spread (the rank correlation of their size with the fitted value), gap (the largest
    relative difference from the index in use) and converged.
    """

    table: pd.DataFrame
    indices: dict[str, pd.DataFrame]
    notes: list[str]


def adjusted_r2(result: Standardisation) -> float:
    """The share of deviance that the catch model explains, allowing for its coefficients."""
    full = result._model.catch
    null = full.with_terms([])
    return 1 - (full.deviance / full.residual_df) / (null.deviance / null.residual_df)


def compare_families(
    records: pd.DataFrame, used: Standardisation, series: CatchRates, without: Collection[int] = ()
) -> Families:
    """Refit the terms of ``used`` to the untransformed catch, in each family that suits it.

    Every index has a mean of 1 over the years that they all share, less those ``without``.
    """
    spec = specify(records, used.formula, used.family, "year", None, None, None)
    formula = f"{spec.response} ~{used.formula.partition('~')[2]}"
    families = ["quasipoisson", "lognormal", "gamma"]
    families += ["cube_root_normal"] * (not spec.formula.offsets)
    families += ["two_part"] * bool((spec.catch == 0).mean() >= _MANY_ZEROS)
    root = {2: " on square roots", 3: " on cube roots"}.get(spec.root, "")
    root *= used.family == "quasipoisson"
    fits, notes = {f"{FAMILIES[used.family]}{root} (used)": used}, []
    for family in (family for family in families if root or family != used.family):
        try:
            fits[FAMILIES[family]] = standardise(
                records, formula, family, areas=series.areas, min_records=series.min_records
            )
        except InputError:
            notes.append(f"The {FAMILIES[family]} family gives no index from these records.")
    wide = pd.DataFrame({name: fit.index.set_index("year")["index"] for name, fit in fits.items()})
    wide = wide.drop(index=list(without), errors="ignore").dropna()
    wide /= wide.mean()
    rows = []
    for name, fit in fits.items():
        residual, fitted = fit.residuals["residual"], fit.residuals["fitted"]
        rows.append(
            {
                "family": name,
                "zeros": fit.family not in ("lognormal", "gamma"),
                "adjusted_r2": adjusted_r2(fit),
                "skew": residual.skew(),
                "spread": residual.abs().rank().corr(fitted.rank()),
                "gap": (wide[name] / wide.iloc[:, 0] - 1).abs().max(),
                "converged": fit.converged,
            }
        )
    indices = {name: wide[name].reset_index(name="index") for name in wide}
    return Families(pd.DataFrame(rows), indices, notes)
