"""The stock folder: settings, tables and their checks."""

from stockbook.stock.folder import Stock, load_stock
from stockbook.stock.settings import Settings

__all__ = ["Settings", "Stock", "load_stock"]
