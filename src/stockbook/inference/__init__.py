"""Fitting, uncertainty and diagnostics for any model that follows the protocol."""

from stockbook.inference.estimation.fitting import fit
from stockbook.inference.parameters import Parameter, Parameters
from stockbook.inference.protocol import Model
from stockbook.inference.result import Fit

__all__ = ["Fit", "Model", "Parameter", "Parameters", "fit"]
