import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def examples():
    """The folder of example stocks."""
    return ROOT / "data"


@pytest.fixture(scope="session")
def reference_data():
    """Public data with known answers, which the project may not redistribute."""
    folder = os.environ.get("STOCKBOOK_REFERENCE_DATA")
    if not folder:
        pytest.skip("STOCKBOOK_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder)
