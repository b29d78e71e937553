import pytest

from stockbook.models.autodiff import compiling


@pytest.fixture
def unoptimised(monkeypatch):
    """Machine code that takes a quarter of the time to make, and five times as long to run."""
    monkeypatch.setitem(compiling.OPTIONS, "xla_backend_optimization_level", 0)
