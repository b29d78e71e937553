"""The modified Paloheimo model: catch at age from recruitment, effort and selectivity."""

from stockbook.models.paloheimo.model import Paloheimo, build

__all__ = ["Paloheimo", "build"]
