"""Stockbook: from a folder of fishery data to a stock assessment report."""

from stockbook import watch  # noqa: F401  (it must see every import that follows)

__version__ = "0.1.0"
