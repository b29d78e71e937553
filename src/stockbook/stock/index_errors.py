"""The cv of an index that comes without one."""

import re
from collections.abc import Sequence

import pandas as pd

from stockbook.reading import units
from stockbook.reading.findings import Findings, quoted
from stockbook.words import briefly

ASSUMED_CV = 0.2
_ASSUMED = "cv_assumed"
_ERROR = re.compile(
    r"(^|_)(c_?v|(log)?_?s_?[ed](log)?|rse|pse|std|stdev|stderr|err|error|sigma|var|variance"
    r"|variation|deviation|lower|upper|[lu]c[il]|ci)(_|$|\d)"
)


def with_cvs(frame: pd.DataFrame, unused: Sequence[str], found: Findings) -> pd.DataFrame:
    """A blank cv becomes the greatest of its series, or else ``ASSUMED_CV``."""
    blank = frame["cv"].isna()
    if not blank.any():
        return frame
    if blank.all() and (errors := [h for h in unused if _ERROR.search(units.plain(h))]):
        option = found.option(f'columns = {{ cv = "{errors[0]}" }}')
        cause = f"There is no column 'cv', but {quoted(errors[0])} looks like a measure of error."
        remedy = (
            f"If it is a cv, or the standard error of the index's logarithm, set {option}. "
            "Otherwise work out a cv from it, or list it under ignore there."
        )
        found.problem(cause, remedy)
        return frame
    greatest = frame.groupby("series")["cv"].transform("max")
    frame = frame.assign(cv=frame["cv"].fillna(greatest).fillna(ASSUMED_CV))
    if (gaps := blank & greatest.notna()).any():
        found.note(f"a blank cv was taken as the greatest of its series (rows: {gaps.sum():,}).")
    if greatest.isna().any():
        frame[_ASSUMED] = greatest.isna()
        found.note(cv_caution(frame)["index_cv_assumed"])
    return frame


def cv_caution(indices: pd.DataFrame) -> dict[str, str]:
    """A model's caution, if any of the rows that it fits had their cv assumed."""
    if _ASSUMED not in indices or not (rows := indices[_ASSUMED].eq(True)).any():
        return {}
    return {
        "index_cv_assumed": (
            f"No cv is given for {briefly(indices.loc[rows, 'series'].unique())}, so {ASSUMED_CV} "
            "was assumed in every year. A model that weighs indices by their cv raises it if the "
            "index scatters more, but never lowers it."
        )
    }
