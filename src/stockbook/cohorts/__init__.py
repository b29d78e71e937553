"""Catch at age, catch curves, and the length samples behind them.

For the models, ``raising`` turns landings and samples into a catch at age, and ``arranging`` makes
that, or a given table, into the record that ``catch_data`` defines. ``sampled_ages`` stands apart:
it holds the ages of a monitoring study, which has no landings.
"""
