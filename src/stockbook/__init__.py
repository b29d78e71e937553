"""Stockbook: from a folder of fishery data to a stock assessment report."""

__version__ = "0.1.0"
