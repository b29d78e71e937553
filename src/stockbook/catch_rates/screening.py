"""Setting aside the records that a model cannot use, and keeping count."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from stockbook.arrays import Flags
from stockbook.catch_rates.variables import refusal


@dataclass
class Tally:
    """Each rule applied to some records, with how many it removed and how many remain."""

    rows: list[tuple[str, int, int]]

    @classmethod
    def of(cls, count: int) -> "Tally":
        return cls([("Records supplied", 0, count)])

    def note(self, rule: str, remaining: int) -> None:
        self.rows.append((rule, self.rows[-1][2] - remaining, remaining))
        if not remaining:
            raise refusal(f"No records are left after the rule '{rule}'.", "Check the records.")

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows, columns=["rule", "removed", "remaining"])


@dataclass
class Screen:
    """The records still in use, the count of the others, and what a reader should be told."""

    rows: Flags
    tally: Tally
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, count: int) -> "Screen":
        return cls(np.ones(count, bool), Tally.of(count))

    def remove(self, rule: str, unwanted: Flags) -> int:
        """Remove the flagged records, and say how many of them were still in use."""
        count = int(np.count_nonzero(self.rows & unwanted))
        if count:
            self.rows = self.rows & ~unwanted
            self.tally.note(rule, int(np.count_nonzero(self.rows)))
        return count
