"""The population models, behind one protocol."""

from stockbook.models.registry import build_model

__all__ = ["build_model"]
