"""Models that are one function, differentiated by JAX. Importing this package imports JAX."""

from stockbook.models.autodiff.compiling import compiled
from stockbook.models.autodiff.model import AutodiffModel, Results
from stockbook.models.autodiff.named import vector
from stockbook.models.autodiff.records import Records, fit_indices

__all__ = ["AutodiffModel", "Records", "Results", "compiled", "fit_indices", "vector"]
