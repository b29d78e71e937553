"""What may be published from records of single boats."""

from pydantic import NonNegativeInt

from stockbook.reading.section import Section


class Confidentiality(Section):
    """A figure from logbooks, club records or positions needs ``minimum_boats`` behind it."""

    minimum_boats: NonNegativeInt = 5
