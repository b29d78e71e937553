"""Putting the whole of a stock's data together for the equations."""

from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from stockbook.arrays import Integers
from stockbook.errors import setting_error
from stockbook.inference.parameters import Parameters
from stockbook.models.integrated.data import Data
from stockbook.models.integrated.setup import life, records
from stockbook.models.integrated.setup.book import Book
from stockbook.models.integrated.setup.dynamics import fishing_arrays, recruitment_arrays
from stockbook.models.integrated.setup.frame import Frame
from stockbook.models.integrated.setup.gear import Bank
from stockbook.models.integrated.setup.occasions import Diary
from stockbook.models.integrated.setup.samples import sample_arrays
from stockbook.models.integrated.state import Periods
from stockbook.stock import Stock


class Arranged(NamedTuple):
    """``labels`` has a table for each kind of data, with a row for each observation or sample."""

    frame: Frame
    parameters: Parameters
    data: Data
    labels: dict[str, pd.DataFrame]


def _years(stock: Stock) -> range:
    if "harvest" not in stock.tables:
        raise setting_error("tables.harvest", "The integrated model needs this.", "Add it.")
    recorded, settings = stock.tables["harvest"]["year"], stock.settings
    first, last = settings.first_year or recorded.min(), settings.last_year or recorded.max()
    return range(int(first), int(last) + 1)


def _distinct(yearly: Periods) -> tuple[Periods, Integers]:
    """The distinct years in order of first appearance, and which of them each year is."""
    flat = np.hstack([leaf.reshape(len(leaf), -1) for leaf in jax.tree.leaves(yearly)])
    seen: dict[bytes, int] = {}
    period = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in flat])
    firsts = np.unique(period, return_index=True)[1]
    return jax.tree.map(lambda leaf: leaf[firsts], yearly), period


def arrange(stock: Stock) -> Arranged:
    frame = Frame(stock, _years(stock))
    book = Book(stock, frame.years)
    lives = life.life_places(book, frame)
    recruitment, fishing = recruitment_arrays(book, frame), fishing_arrays(book, frame)
    banks = [Bank(book, frame, axis) for axis in ("length", "age")]
    (by_length, length_rows), (by_age, age_rows) = (bank.arranged() for bank in banks)
    changing = life.growth_changing(lives.curve)
    varies = bool(changing.any())
    periods = Periods(lives, length_rows, age_rows, life.observed_weights(frame), changing)
    periods, period = (periods, np.arange(len(changing))) if varies else _distinct(periods)
    diary = Diary(frame, period)
    found: dict[str, tuple[Any, pd.DataFrame] | None] = {
        "indices": records.index_arrays(book, diary),
        "discards": records.discard_arrays(diary),
        "mean_sizes": records.mean_size_arrays(diary),
        "sizes_at_age": records.size_at_age_arrays(book, diary),
        "lengths": sample_arrays(book, diary, "lengths"),
        "ages": sample_arrays(book, diary, "ages"),
    }
    labels = {kind: each[1] for kind, each in found.items() if each}
    occasions, sampled_keys = diary.arranged(varies)
    parameters, soft_bounds = book.closed()
    data = Data(
        changes=tuple(book.steps),
        fields=tuple(field for bank in banks for field in bank.fields),
        changes_weight=frame.section.changes_weight,
        soft_bounds=soft_bounds,
        growth=life.growth_arrays(frame, diary.steps, varies),
        biology=life.biology_arrays(frame, diary.steps),
        by_length=by_length,
        by_age=by_age,
        periods=periods,
        period=period,
        recruitment=recruitment,
        fishing=fishing,
        last=np.array(len(period) - 1),
        log_sd=float(frame.section.count_log_sd),
        occasions=occasions,
        sampled_keys=sampled_keys,
        plotted_indices=int(labels["indices"]["logged"].sum()) if "indices" in labels else 0,
        **{kind: each[0] if each else None for kind, each in found.items()},
    )
    return Arranged(frame, parameters, data, labels)
