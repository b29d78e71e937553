import os
import subprocess
import sys

INNER = """
from stockbook.compiled import kernel

@kernel
def inner():
    return {}
"""

OUTER = """
from inner import inner
from stockbook.compiled import kernel

@kernel
def outer():
    return inner() + 1

print(outer(), sum(outer.stats.cache_hits.values()))
"""


def test_editing_a_kernel_recompiles_its_caller_in_another_file(tmp_path):
    (tmp_path / "outer.py").write_text(OUTER)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run():
        command = [sys.executable, "-B", "outer.py"]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    (tmp_path / "inner.py").write_text(INNER.format(1))
    assert run() == ["2", "0"]
    assert run() == ["2", "1"]
    (tmp_path / "inner.py").write_text(INNER.format(5))
    assert run() == ["6", "0"]
