"""What a stock's main model can do, and so whether the stock meets a cell's needs."""

import os
import pickle
from collections.abc import Iterable
from pathlib import Path

from stockbook.report.caching.cache import Cache
from stockbook.report.markup import STOCK_VARIABLE, STOCKS_VARIABLE
from stockbook.report.needs import Needs, meets
from stockbook.report.output import emit
from stockbook.report.project import Project
from stockbook.stock import Stock


def abilities(stock: Stock) -> dict[str, bool]:
    return abilities_of(Cache(Project.find(), stock).fit(stock).model)


def abilities_of(model: object) -> dict[str, bool]:
    from stockbook.inference.protocol import Iterated, Sampled
    from stockbook.models.forecast import Forecasting

    return {
        "likelihood": not isinstance(model, Iterated),
        "forecast": isinstance(model, Forecasting),
        "samples": isinstance(model, Sampled),
    }


def met_by_any(stocks: Iterable[Stock], needs: Needs) -> bool:
    def met(stock: Stock) -> bool:
        return meets(stock, needs, lambda ability: abilities(stock)[ability])

    return any(map(met, stocks))


def stock_of_run() -> Stock | None:
    """The stock for which a report runs this kernel, as the report read it."""
    saved = os.environ.get(STOCK_VARIABLE)
    return pickle.loads(Path(saved).read_bytes()) if saved else None


def stocks_of_run() -> list[Stock] | None:
    """That stock, or else the book's stocks that were assessed. Outside a report, None."""
    if stock := stock_of_run():
        return [stock]
    if saved := os.environ.get(STOCKS_VARIABLE):
        emit({"kind": "reads stocks"})
        return [each.stock for each in pickle.loads(Path(saved).read_bytes()) if not each.failure]
    return None
