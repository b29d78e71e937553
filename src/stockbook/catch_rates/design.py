"""A model matrix that is never formed.

Each record has at most one non-zero entry in each block of columns, so a block is a column number
and a value for each record. Memory and time grow with records × terms, whatever the levels.
"""

import itertools
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stockbook.arrays import Floats, Integers
from stockbook.catch_rates.variables import Covariate, Factor, Variables, refusal
from stockbook.reading.formula import Term, term_label
from stockbook.reading.matching import level_label

_CHUNK = 32_768  # Records at a time: few enough to stay in the processor's cache.
_MOST_COLUMNS = 12_000

Levels = Mapping[str | None, Hashable]


@dataclass(frozen=True, eq=False)
class Block:
    """One term's columns for one combination of its covariates.

    ``cells`` numbers the combinations of levels that have a column. A code equal to their count
    means no column: a reference level. ``labels`` has a factor's name, or a covariate's whole name.
    """

    term: Term
    labels: tuple[tuple[str, Factor | None], ...]
    factors: tuple[tuple[Factor, bool], ...]
    cells: Integers
    codes: Integers
    values: Floats | None

    @property
    def width(self) -> int:
        return len(self.cells)

    def names(self) -> list[str]:
        """The columns' names, as R gives them."""
        names = []
        for cell in self.cells.tolist():
            parts = []
            for text, factor in self.labels:
                if factor is not None:
                    cell, code = divmod(cell, len(factor.levels))
                    text += level_label(factor.levels[code])
                parts.append(text)
            names.append(":".join(parts) or "(Intercept)")
        return names

    def depends_on(self, levels: Levels) -> bool:
        return any(factor.column in levels for factor, _ in self.factors)

    def codes_at(self, levels: Levels) -> Integers | None:
        """The codes had every record these levels; None if that needs an unseen combination."""
        if any(f.column in levels and levels[f.column] not in f.levels for f, _ in self.factors):
            return None
        cells = _cells(self.factors, levels)
        if not np.isin(cells[cells >= 0], self.cells).all():
            return None
        return np.where(cells < 0, self.width, np.searchsorted(self.cells, cells))


def _cells(factors: Sequence[tuple[Factor, bool]], levels: Levels) -> Integers:
    """Each record's combination of levels; -1 at the reference level of a factor in contrasts."""
    cells, stride, reference = np.zeros(1, np.int64), 1, np.zeros(1, bool)
    for factor, contrasts in factors:
        codes = factor.codes
        if factor.column in levels:
            codes = np.array([factor.levels.get_loc(levels[factor.column])])
        cells, stride = cells + stride * codes, stride * len(factor.levels)
        if contrasts:
            reference = reference | (codes == 0)
    return np.where(reference, -1, cells)


def _coded(factors: Sequence[tuple[Factor, bool]], size: int) -> tuple[Integers, Integers]:
    if len(factors) == 1:
        (factor, contrasts), count = factors[0], len(factors[0][0].levels)
        codes = np.roll(np.arange(count), 1)[factor.codes] if contrasts else factor.codes
        return np.arange(int(contrasts), count), codes
    if not factors:
        return np.zeros(1, np.int64), np.zeros(size, np.int64)
    cells, codes = np.unique(_cells(factors, {}), return_inverse=True)
    return (cells[1:], (codes - 1) % len(cells)) if cells[0] < 0 else (cells, codes)


def term_keys(term: Term, variables: Variables) -> frozenset[str]:
    """A term's variables, with ``year`` and ``factor(year)`` as one."""
    return frozenset(getattr(variables[part], "column", None) or f"={part.text}" for part in term)


class Design:
    """The model matrix of some terms, with treatment contrasts by R's rules."""

    def __init__(
        self, terms: Sequence[Term], variables: Variables, size: int, intercept: bool = True
    ) -> None:
        self.terms, self.variables, self.size = tuple(terms), variables, size
        self.intercept = intercept
        self.blocks = [Block((), (), (), *_coded((), size), None)] if intercept else []
        earlier = [frozenset[str]()] if intercept else []
        for term in terms:
            keys = term_keys(term, variables)
            factors = []
            for part in term:
                if isinstance(factor := variables[part], Factor):
                    rest = keys - term_keys((part,), variables)
                    spanned = any(rest <= e and (rest or "=" not in "".join(e)) for e in earlier)
                    factors.append((factor, spanned))
            self.blocks += self._blocks(term, tuple(factors))
            earlier.append(keys)
        edges = np.cumsum([0, *(block.width for block in self.blocks)]).tolist()
        self.spans = [slice(a, b) for a, b in itertools.pairwise(edges)]
        self.width = edges[-1]
        if self.width > _MOST_COLUMNS:
            widest = term_label(max(self.blocks, key=lambda block: block.width).term)
            cause = f"The model has {self.width:,} coefficients, most of them for {widest}."
            raise refusal(cause, "Group that term's levels, or make it a number.")

    def _blocks(self, term: Term, factors: tuple[tuple[Factor, bool], ...]) -> list[Block]:
        cells, codes = _coded(factors, self.size)
        parts = [(part, self.variables[part]) for part in term]
        covariates = {part: v.values for part, v in parts if isinstance(v, Covariate)}
        blocks = []
        for suffixes in itertools.product(*covariates.values()):
            chosen = dict(zip(covariates, suffixes, strict=True))
            columns = [covariates[part][suffix] for part, suffix in chosen.items()]
            labels = tuple(
                (part.text + chosen.get(part, ""), v if isinstance(v, Factor) else None)
                for part, v in parts
            )
            values = np.asarray(math.prod(columns)) if columns else None
            blocks.append(Block(term, labels, factors, cells, codes, values))
        return blocks

    def columns_of(self, terms: Sequence[Term]) -> Integers:
        owned = np.repeat([b.term in terms for b in self.blocks], [b.width for b in self.blocks])
        return np.flatnonzero(owned)

    @cached_property
    def _chunks(self) -> list[slice]:
        return [slice(start, start + _CHUNK) for start in range(0, self.size, _CHUNK)]

    def times(self, coefficients: Floats) -> Floats:
        """X β."""
        total = np.zeros(self.size)
        padded = [np.append(coefficients[span], 0.0) for span in self.spans]
        for rows in self._chunks:
            for block, effects in zip(self.blocks, padded, strict=True):
                part = effects[block.codes[rows]]
                total[rows] += part if block.values is None else part * block.values[rows]
        return total

    def totals(self, weights: Floats) -> Floats:
        """X' w."""
        total = np.zeros(self.width)
        for rows in self._chunks:
            for block, span in zip(self.blocks, self.spans, strict=True):
                part = weights[rows] if block.values is None else weights[rows] * block.values[rows]
                total[span] += np.bincount(block.codes[rows], part, block.width + 1)[:-1]
        return total

    def gram(self, weights: Floats) -> Floats:
        """X' diag(w) X."""
        upper = np.zeros((self.width, self.width))
        for rows in self._chunks:
            for i, (a, across) in enumerate(zip(self.blocks, self.spans, strict=True)):
                left = weights[rows] if a.values is None else weights[rows] * a.values[rows]
                own = left if a.values is None else left * a.values[rows]
                diagonal = np.arange(across.start, across.stop)
                upper[diagonal, diagonal] += np.bincount(a.codes[rows], own, a.width + 1)[:-1] / 2
                for b, down in zip(self.blocks[i + 1 :], self.spans[i + 1 :], strict=True):
                    both = left if b.values is None else left * b.values[rows]
                    pairs = a.codes[rows] * (b.width + 1) + b.codes[rows]
                    table = np.bincount(pairs, both, (a.width + 1) * (b.width + 1))
                    upper[across, down] += table.reshape(a.width + 1, -1)[:-1, :-1]
        return upper + upper.T

    def quadratic(self, matrix: Floats) -> Floats:
        """The diagonal of X M X', for a symmetric M."""
        total = np.zeros(self.size)
        pairs = itertools.combinations_with_replacement(
            zip(self.blocks, self.spans, strict=True), 2
        )
        for (a, across), (b, down) in pairs:
            part = np.pad(matrix[across, down], (0, 1))[a.codes, b.codes] * (1 if a is b else 2)
            total += math.prod((v for v in (a.values, b.values) if v is not None), start=part)
        return total

    @cached_property
    def _mean_row(self) -> Floats:
        return self.totals(np.full(self.size, 1 / self.size))

    def mean_row(self, levels: Levels, weights: Floats | None = None) -> Floats | None:
        """The mean row of X, or of diag(w) X, had every record these levels.

        None if that needs a combination of levels that no record has.
        """
        row = self._mean_row.copy() if weights is None else self.totals(weights / self.size)
        for block, span in zip(self.blocks, self.spans, strict=True):
            if block.depends_on(levels):
                if (codes := block.codes_at(levels)) is None:
                    return None
                given = [v for v in (block.values, weights) if v is not None]
                codes, values = np.broadcast_arrays(codes, math.prod(given, start=np.ones(1)))
                row[span] = np.bincount(codes, values, block.width + 1)[:-1] / len(codes)
        return row

    def change_at(self, levels: Levels, coefficients: Floats) -> Floats | None:
        """How X β would change had every record these levels."""
        change = np.zeros(self.size)
        for block, span in zip(self.blocks, self.spans, strict=True):
            if block.depends_on(levels):
                if (codes := block.codes_at(levels)) is None:
                    return None
                effects = np.append(coefficients[span], 0.0)
                part = effects[codes] - effects[block.codes]
                change += part if block.values is None else part * block.values
        return change
