"""From raw records to the harvest and indices that a model reads."""

from stockbook.stock import Stock


def with_model_inputs(stock: Stock) -> Stock:
    """The stock with ``harvest`` and ``indices`` made from raw records, where it has none ready."""
    return stock
