"""A standardised index, and the tables that explain it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from stockbook.arrays import Flags
from stockbook.catch_rates.design import term_keys
from stockbook.catch_rates.distributions import NegativeBinomial
from stockbook.catch_rates.model import CatchModel
from stockbook.catch_rates.strata import Strata, indices
from stockbook.catch_rates.terms import coefficient_table, term_table
from stockbook.catch_rates.variables import Factor, refusal
from stockbook.errors import InputError
from stockbook.reading.formula import Term, term_columns, term_label

# Columns that say when and where fishing took place, rather than how well it was done.
_TIME_AND_PLACE = frozenset({"date", "month", "zone", "location", "depth"})
_PUBLIC = frozenset({"month", "zone", "location", "gear", "mesh", "net_length", "zero_catch"})


@dataclass(frozen=True, eq=False)
class Standardisation:
    """What ``standardise`` returns.

    ``index`` has year, index (mean 1), cv, and lower and upper 95% limits. ``strata`` has year,
    zone, records, index, se and imputed. ``nominal`` has year, records, catch, effort and the index
    of their ratio. ``removed`` counts the records that each rule left out, and ``left_out`` has
    their row labels. ``notes`` name whatever could not be estimated, and never a fisher.
    """

    formula: str
    family: str
    index: pd.DataFrame = field(repr=False)
    strata: pd.DataFrame = field(repr=False)
    nominal: pd.DataFrame = field(repr=False)
    removed: pd.DataFrame = field(repr=False)
    notes: tuple[str, ...]
    _model: CatchModel = field(repr=False)
    _strata: Strata = field(repr=False)
    _linked: Flags = field(repr=False)
    _years: pd.Series = field(repr=False)
    left_out: tuple[pd.Index, ...] = field(default=(), repr=False)

    @property
    def converged(self) -> bool:
        return all(part.converged for part in self._model.parts.values())

    @property
    def dispersion(self) -> float:
        """The catch model's dispersion; for a normal model, the mean residual variance."""
        return self._model.variance

    @property
    def deviance(self) -> float:
        return self._model.catch.deviance

    @property
    def shape(self) -> float | None:
        """The negative binomial's θ, in variance = μ + μ² / θ."""
        return getattr(self._model.catch.distribution, "shape", None)

    @property
    def log_likelihood(self) -> float | None:
        """The negative binomial's log-likelihood."""
        fit = self._model.catch
        counts = fit.distribution
        return (
            counts.log_likelihood(fit.y, fit.mu) if isinstance(counts, NegativeBinomial) else None
        )

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """part, term, name (R's), estimate, se and aliased. The names include fishers'."""
        tables = [coefficient_table(name, part) for name, part in self._model.parts.items()]
        return pd.concat(tables, ignore_index=True)

    @property
    def public_coefficients(self) -> pd.DataFrame:
        """The coefficients that cannot identify a fisher, but for the years'.

        These are the covariates', and those of month, zone, location, gear, mesh and net_length.
        """
        public = {"(Intercept)"}
        for part in self._model.parts.values():
            for term in part.design.terms:
                factors = [e for e in term if isinstance(part.design.variables[e], Factor)]
                if term_columns(tuple(factors)) <= _PUBLIC:
                    public.add(term_label(term))
        return self.coefficients[self.coefficients["term"].isin(public)].reset_index(drop=True)

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """year, observed, fitted, standardised deviance residual and leverage, by record.

        Observed and fitted values are on the scale modelled: a root or logarithm, if one was taken.
        """
        fit = self._model.catch
        columns = {"observed": fit.y, "fitted": fit.mu, "residual": fit.residuals()}
        return self._years.to_frame("year").assign(**columns, leverage=fit.leverages)

    @cached_property
    def _growing(self) -> list[CatchModel]:
        terms = self._model.catch.design.terms
        return [self._model.with_terms(terms[:n], terms[n:]) for n in range(1, len(terms) + 1)]

    @cached_property
    def terms(self) -> pd.DataFrame:
        """For each term: the deviance it removes when added in turn, and a Wald test of it.

        The columns are part, term, df, deviance, explained (a share of the null deviance),
        p_value, and wald, wald_df and wald_p_value for dropping the term, with the interactions
        that contain it, from the full model.
        """
        done = {"catch": [model.catch for model in self._growing]}
        tables = [
            term_table(name, part, done.get(name)) for name, part in self._model.parts.items()
        ]
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def steps(self) -> pd.DataFrame:
        """step, term, year and index, as each term joins the model.

        A step whose model is too poor to compare any two years is left out.
        """
        frames = []
        for step, model in enumerate(self._growing):
            prediction = model.predict(self._strata.levels, self._linked)
            try:
                index = indices(self._strata, prediction).index[["year", "index"]]
            except InputError:
                continue
            frames.append(
                index.assign(step=step + 1, term=term_label(model.catch.design.terms[-1]))
            )
        return pd.concat(frames, ignore_index=True)[["step", "term", "year", "index"]]

    def _multiplier(self, terms: Sequence[Term]) -> pd.Series:
        """How each year's mix of these terms moves the catch rate, with a geometric mean of 1."""
        fit = self._model.catch
        coefficients = np.zeros_like(fit.coefficients)
        columns = fit.design.columns_of(terms)
        coefficients[columns] = fit.coefficients[columns]
        effect = pd.Series(fit.design.times(coefficients))
        shift = (effect - effect.mean()).groupby(self._years.to_numpy()).mean()
        shift = shift.loc[self.index["year"]]
        rates, _ = self._model.rate(float(np.mean(fit.eta - fit.offset)) + shift.to_numpy())
        rates = np.maximum(rates, 1e-6 * rates.max())
        return pd.Series(rates / np.exp(np.log(rates).mean()), shift.index.rename("year"))

    @cached_property
    def _groups(self) -> dict[str, list[Term]]:
        """The terms, each interaction together with its main effects, by label.

        How an effect is shared within such a group depends on the coding, so only the sum means
        anything. A group that interacts with year has no effect apart from the year's.
        """
        design, groups = self._model.catch.design, list[list[Term]]()
        keys = {term: term_keys(term, design.variables) for term in design.terms}
        for term in design.terms:
            joined = [group for group in groups if any(keys[t] < keys[term] for t in group)]
            groups = [group for group in groups if group not in joined]
            groups.append([*(t for group in joined for t in group), term])
        return {
            " * ".join(dict.fromkeys(part.text for term in group for part in term)): group
            for group in groups
            if self._strata.year not in term_columns(sum(group, ()))
        }

    @cached_property
    def influence(self) -> pd.DataFrame:
        """term, year and influence; above 1, a term raised that year's nominal rate.

        An interaction counts together with its main effects, and terms that interact with year
        are left out. In a two-part model this is the influence on the positive catches.
        """
        rows = [
            (label, year, value)
            for label, group in self._groups.items()
            for year, value in self._multiplier(group).items()
        ]
        return pd.DataFrame(rows, columns=["term", "year", "influence"])

    def fishing_power(self, columns: Collection[str] | None = None) -> pd.DataFrame:
        """year and power (mean 1): the joint influence of the terms that use ``columns``.

        By default these are the terms that use any but date, month, zone, location and depth.
        """
        groups = [(term_columns(sum(group, ())), group) for group in self._groups.values()]
        used = frozenset().union(*(names for names, _ in groups))
        wanted = used - _TIME_AND_PLACE - {self._strata.zone} if columns is None else set(columns)
        if unknown := sorted(wanted - used):
            remedy = f"Use: {', '.join(sorted(used))}."
            raise refusal(f"No term of fishing power uses {', '.join(unknown)}.", remedy)
        power = self._multiplier([t for names, group in groups if names & wanted for t in group])
        return (power / power.mean()).reset_index(name="power")
