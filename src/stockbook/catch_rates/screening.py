"""Setting aside the records that a model cannot use, and keeping count."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from stockbook.arrays import Flags
from stockbook.catch_rates.variables import refusal


@dataclass
class Tally:
    """Each rule applied to some records, with how many it removed and how many remain."""

    rows: list[tuple[str, int, int]]
    left_out: list[pd.Index]

    @classmethod
    def of(cls, labels: pd.Index) -> "Tally":
        return cls([("Records supplied", 0, len(labels))], [labels[:0]])

    def note(self, rule: str, removed: pd.Index, doubts: Sequence[str] = ()) -> None:
        """Count the rows that a rule removed. If none is left, the ``doubts`` may say why."""
        remaining = self.rows[-1][2] - len(removed)
        self.rows.append((rule, len(removed), remaining))
        self.left_out.append(removed)
        if not remaining:
            cause = " ".join([f"No records are left after the rule '{rule}'.", *doubts])
            raise refusal(cause, "Check the records.")

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows, columns=["rule", "removed", "remaining"])


@dataclass
class Screen:
    """The records still in use, the count of the others, and what a reader should be told."""

    rows: Flags
    labels: pd.Index
    tally: Tally
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, labels: pd.Index) -> "Screen":
        return cls(np.ones(len(labels), bool), labels, Tally.of(labels))

    def remove(self, rule: str, unwanted: Flags) -> int:
        """Remove the flagged records, and say how many of them were still in use."""
        count = int(np.count_nonzero(self.rows & unwanted))
        if count:
            self.tally.note(rule, self.labels[self.rows & unwanted])
            self.rows = self.rows & ~unwanted
        return count
