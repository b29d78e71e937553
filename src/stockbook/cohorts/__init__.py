"""Catch at age, catch curves, and the length samples behind them."""
