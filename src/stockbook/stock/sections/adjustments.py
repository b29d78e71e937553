"""Changes to what a model is given, for trying out doubts about the data."""

from typing import Literal, Self

from pydantic import Field, model_validator

from stockbook.reading import limits
from stockbook.reading.section import Section

Source = Literal[
    "indices", "lengths", "ages", "discards", "mean_sizes", "sizes_at_age", "anomalies"
]


class Multiplier(Section):
    """The harvest of ``fleet``, or of all, is ``times`` what was recorded in these years."""

    times: float = Field(ge=0.001, le=1000)
    fleet: str | None = None
    first_year: int = limits.FIRST_YEAR
    last_year: int = limits.LAST_YEAR

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.last_year < self.first_year:
            raise ValueError("last_year must not come before first_year")
        return self

    def __str__(self) -> str:
        start = f" from {self.first_year}" * (self.first_year != limits.FIRST_YEAR)
        end = f" up to {self.last_year}" * (self.last_year != limits.LAST_YEAR)
        whose = self.fleet or "all fleets"
        return f"the harvest of {whose}{start}{end} is multiplied by {self.times:g}"


class Adjustments(Section):
    """The ``[adjustments]`` section. Where multipliers of the ``harvest`` overlap, all apply.

    ``leave_out`` lists, by table, the series or the fleets whose rows no model is given.
    """

    harvest: list[Multiplier] = Field(default_factory=list)
    leave_out: dict[Source, list[str]] = Field(default_factory=dict)

    def phrases(self) -> list[str]:
        """Each adjustment in plain words."""
        left_out = [(table, name) for table, names in self.leave_out.items() for name in names]
        return [*map(str, self.harvest), *(f"{described(*each)} left out" for each in left_out)]


def label_column(table: str) -> str:
    """The column by which a table's rows are left out."""
    return "series" if table in ("indices", "anomalies") else "fleet"


def described(table: str, name: str) -> str:
    return f"{name} {'index' if table == 'indices' else table.replace('_', ' ')}"
