import pytest


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    """These models are too small to repay starting another process."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
