import copy
import math
import os
import pickle
import subprocess
import sys

import cloudpickle
import numpy as np
import pytest
from numba.core.errors import TypingError
from scipy.stats import norm
from support.saige import at_start, elaborate_stock

from stockbook.arrays import Floats
from stockbook.compiled import kernel
from stockbook.compiled.functions import dot, exp, log, normal_tail
from stockbook.compiled.lanes import lanes
from stockbook.compiled.records import Record, carve
from stockbook.models.forecast import HarvestRule


class Table(Record):
    x: Floats
    results: Floats


class Holder(Record):
    table: Table
    row: int
    factor: float
    wanted: bool


@kernel
def tabulate(table):
    for c in lanes(len(table.x)):
        table.results[0, c], table.results[1, c] = exp(table.x[c]), log(abs(table.x[c]))
        table.results[2, c], table.results[3, c] = normal_tail(table.x[c])


@kernel
def weighted(holder):
    table = holder.table
    return holder.factor * dot(table.x, table.results[holder.row]) if holder.wanted else -1.0


def tabulated(x):
    table = Table(np.array(x, dtype=float), np.zeros((4, len(x))))
    tabulate(table)
    return table.results


def test_the_functions_match_numpy_and_scipy_to_rounding():
    rng = np.random.default_rng(0)
    wide, near = rng.uniform(-700, 700, 4000), rng.uniform(-9, 9, 4000)
    positive = np.concatenate([10 ** rng.uniform(-300, 300, 4000), 1 + near * 1e-9])
    np.testing.assert_allclose(tabulated(wide)[0], np.exp(wide), rtol=1e-15)
    np.testing.assert_allclose(tabulated(positive)[1], np.log(positive), rtol=1e-15)
    np.testing.assert_allclose(
        tabulated(near)[2:], [norm.sf(abs(near)), norm.pdf(near)], rtol=5e-14
    )


def test_extremes_stay_finite_and_nan_stays_nan():
    results = tabulated([-np.inf, -1e9, -800, 800, 1e9, np.inf, 0, np.nan])
    assert results[0, :7] == pytest.approx(np.exp([-700] * 3 + [700] * 3 + [0]), rel=1e-15, abs=0)
    assert (results[2, :6] < 1e-300).all()
    assert results[2, 6] == pytest.approx(0.5, rel=1e-14)
    assert np.isnan(results[:, 7]).all()


def test_a_dot_product_takes_ordinary_vectors_of_any_length():
    product = kernel(lambda first, second: dot(first, second))
    squares = [product(np.arange(1.0, n + 1), np.arange(1.0, 40)) for n in range(30)]
    assert squares == [n * (n + 1) * (2 * n + 1) / 6 for n in range(30)]


def test_a_copy_of_a_record_reads_its_own_arrays():
    holder = Holder(Table(np.arange(16.0), np.arange(32.0).reshape(2, 16)), 1, -0.5, True)
    expected = -0.5 * np.arange(16) @ np.arange(16, 32)
    copies = [pickle.loads(pickle.dumps(holder)), copy.deepcopy(holder)]
    holder.table.x[:] = 0
    assert [weighted(each) for each in (holder, *copies)] == [0, expected, expected]
    assert weighted(Holder(holder.table, 1, -0.5, False)) == -1


def test_arrays_that_a_kernel_would_misread_are_refused():
    with pytest.raises(ValueError, match="contiguous"):
        Table(np.zeros(16)[::2], np.zeros((4, 8)))
    with pytest.raises(TypingError):
        tabulate(Table(np.zeros(8, dtype=np.int64), np.zeros((4, 8))))


def test_carved_arrays_are_aligned_and_do_not_overlap():
    shapes = [(3,), (0, 4), (5, 7), (8,)]
    block, arrays = carve(*shapes)
    for array in arrays:
        array += 1
    assert [array.shape for array in arrays] == shapes
    assert np.count_nonzero(block) == block.sum() == sum(map(math.prod, shapes))
    assert not any(array.ctypes.data % 64 for array in arrays if array.size)


UNCOMPILED = "import pickle as p, sys; p.dump(p.load(sys.stdin.buffer)(), sys.stdout.buffer)"


def test_saige_is_the_same_as_plain_python_where_numpy_checks_every_index():
    coarse = {"saige": {"reference_lengths": 11}, "discards": {"retention_diff": 4.0}}
    model, values = at_start(elaborate_stock("hybrid", scale=4.0).with_settings(coarse))

    def results():
        forecast = model.forecast(values)
        ahead = forecast.project(HarvestRule(9.0, 0.3, 0.1, 0.9), [0.1, -0.2, 0.0])
        return *model.objective(values), forecast.equilibrium(0.01), ahead

    plain = subprocess.check_output(
        [sys.executable, "-c", UNCOMPILED],
        input=cloudpickle.dumps(results),
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
    )
    for ours, theirs in zip(results(), pickle.loads(plain), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-10)
