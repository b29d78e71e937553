import pytest
from support.reef import write


@pytest.fixture
def reef(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write(tmp_path)
