"""Three models on one population: age, age-length and catch-at-age.

The first two are those of Leigh and O'Neill (2004, chapters 7 and 8), and the third that of Bell et
al. (2005, section 4.3). A population is a flat array of cells, by age and then by length class; a
model of ages alone has one length class. Numbers are relative to unfished recruitment.
"""

from stockbook.models.age_structured.by_age import build_age
from stockbook.models.age_structured.by_length import build_age_length
from stockbook.models.age_structured.by_year_class import build_catch_at_age

__all__ = ["build_age", "build_age_length", "build_catch_at_age"]
