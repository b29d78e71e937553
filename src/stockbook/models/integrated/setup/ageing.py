"""The ageing error of each row of a table."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from stockbook.arrays import Floats, Integers
from stockbook.models.integrated.ageing import Estimated
from stockbook.models.integrated.setup.book import Book
from stockbook.models.integrated.setup.frame import Frame, carried_on

PARAMETERS = {
    "bias_young": (0, -5, 5, "Ageing bias when young"),
    "bias_old": (0, -20, 20, "Ageing bias when old"),
    "bias_bend": (0, -5, 5, "Bend in the ageing bias"),
    "sd_young": (0.3, 0.001, 5, "S.d. of the age read when young"),
    "sd_old": (1, 0.001, 20, "S.d. of the age read when old"),
    "sd_bend": (0, -5, 5, "Bend in the s.d. of the age read"),
}


def age_edges(frame: Frame) -> Floats:
    """The youngest age of each bin of ages read."""
    samples = frame.settings.samples
    usual = np.arange(samples.youngest_age, (samples.oldest_age or frame.ages[-1]) + 1.0)
    return np.array(frame.section.age_edges or usual)


def _given(frame: Frame, name: str) -> Floats:
    """The chance of each bin of ages read, by [true age, bin]. A blank name means no error."""
    ages, mean, sd = frame.ages, frame.ages, np.zeros(len(frame.ages))
    if error := frame.settings.ageing_error.get(name):
        sd = carried_on(error.sd, len(ages))
        if error.mean:
            mean = ages + carried_on(list(error.mean - np.arange(len(error.mean))), len(ages))
    below = ndtr((age_edges(frame)[1:] - 0.5 - mean[:, None]) / np.maximum(sd, 1e-9)[:, None])
    return np.diff(below, prepend=0.0, append=1.0)


def ageing_places(book: Book, name: str) -> Integers:
    """Those of an error that is estimated, by [year, parameter]. At first only its bias is free."""
    each = (
        book.yearly(
            f"ageing_{key}_{name}", start, low, high, f"{about}, {name}", phase=5, fixed=i > 1
        )
        for i, (key, (start, low, high, about)) in enumerate(PARAMETERS.items())
    )
    return np.column_stack(list(each))[1:]


def ageing_errors(
    book: Book, frame: Frame, rows: pd.DataFrame
) -> tuple[Integers, Floats, Estimated | None]:
    """Which of the distinct errors each row has, their matrices, and those that are estimated."""
    from_ages, names = (
        frame.section.estimated_ageing,
        rows["ageing_error"].astype(object).fillna(""),
    )
    places = {name: ageing_places(book, name).tolist() for name in from_ages}
    keys = [
        (name, *places[name][year - frame.years[0]]) if name in places else (name,)
        for name, year in zip(names, rows["year"], strict=True)
    ]
    distinct = {key: i for i, key in enumerate(sorted(set(keys)))}
    error = np.array([distinct[key] for key in keys])
    given = np.array([_given(frame, key[0]) for key in distinct])
    own = [(i, key[1:], float(from_ages[key[0]])) for key, i in distinct.items() if key[1:]]
    if not own:
        return error, given, None
    errors, parameters, from_age = map(np.array, zip(*own, strict=True))
    return error, given, Estimated(errors, parameters, from_age, age_edges(frame))
