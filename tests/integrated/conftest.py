from functools import partial
from types import SimpleNamespace

import jax
import pytest

from stockbook.models.autodiff import compiling


@pytest.fixture
def unoptimised(monkeypatch):
    """Machine code that takes a quarter of the time to make, and five times as long to run."""
    options = {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}
    quick = SimpleNamespace(**vars(jax) | {"jit": partial(jax.jit, compiler_options=options)})
    monkeypatch.setattr(compiling, "jax", quick)
