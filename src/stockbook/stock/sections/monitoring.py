"""Fish, otolith, diary and egg records from a monitoring program."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from stockbook.errors import Problem
from stockbook.stock.schema import Table
from stockbook.stock.sections.base import Section

if TYPE_CHECKING:
    import pandas as pd

    from stockbook.stock.settings import Settings


class Monitoring(Section):
    pass


TABLES: tuple[Table, ...] = ()


def check(settings: Settings, tables: Mapping[str, pd.DataFrame]) -> list[Problem]:
    return []
