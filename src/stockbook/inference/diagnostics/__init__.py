"""The tests that a reviewer asks of a fit."""
