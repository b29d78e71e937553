"""Virtual population analysis, tuned to effort by the method of Laurec and Shepherd."""

from stockbook.models.vpa.model import Vpa, build

__all__ = ["Vpa", "build"]
