"""The ``[biology]`` section: what is known of the fish before any model is fitted."""

from typing import Annotated, Self

from pydantic import Field, PositiveFloat, model_validator

from stockbook.reading.section import Section

Proportion = Annotated[float, Field(ge=0, le=1)]


class PowerCurve(Section):
    """``coefficient × length ^ exponent``, with length in centimetres."""

    coefficient: PositiveFloat
    exponent: float = Field(ge=0, le=10)


class TotalLength(Section):
    """Total length = ``intercept + slope ×`` fork length, in centimetres."""

    intercept: float = 0.0
    slope: PositiveFloat = 1.0


class Maturity(Section):
    """Proportion mature: by age from age 0 (the last value carries on), by length, or both."""

    at_age: list[Proportion] | None = Field(None, min_length=1)
    length_50: PositiveFloat | None = None
    length_diff: PositiveFloat | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.length_50 is None) != (self.length_diff is None):
            raise ValueError("length_50 and length_diff must be given together")
        if self.at_age is None and self.length_50 is None:
            raise ValueError("give at_age, or length_50 and length_diff")
        return self


class Biology(Section):
    """``weight`` is in kilograms. Without ``fecundity``, egg production follows weight."""

    sexes: int = Field(1, ge=1, le=2)
    oldest_age: int | None = Field(None, ge=1, le=200)
    weight: PowerCurve | None = None
    male_weight: PowerCurve | None = None
    total_length: TotalLength = TotalLength()
    maturity: Maturity | None = None
    fecundity: PowerCurve | None = None
