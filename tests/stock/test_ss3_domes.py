"""A double logistic peaks at 1 however far its limbs overlap."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime
from support.saige import at_start, plain_stock, starts


def domed(rise, descent, descent_diff=4.0, **tables):
    curve = {"vulnerability_50_net": rise, "vulnerability_diff_net": 4.0}
    curve |= {"descent_50_net": descent, "descent_diff_net": descent_diff}
    fleets = {"net": {"vulnerability": "double_logistic"}}
    return at_start(plain_stock(fleets=fleets, parameters=starts(**curve)).with_tables(**tables))


@pytest.mark.parametrize("curve", [(20, 45), (30, 30), (34, 26), (25, 0, 20)])
def test_the_peak_is_one(curve):
    model, values = domed(*curve)
    drawn = model.vulnerability(values).query("fleet == 'net'")["vulnerability"]
    assert 0.99 < drawn.max() <= 1 + 1e-12


def test_curves_of_one_shape_give_one_msy():
    """With equal widths, swapping the limbs' middles lowers the product 360 times and no more."""
    apart, crossed = (model.derived(values) for model, values in (domed(26, 34), domed(34, 26)))
    for name in ("msy_tonnes", "msy_harvest_rate"):
        assert crossed[name] == pytest.approx(apart[name], rel=1e-5)


def test_gradient_with_crossed_limbs():
    lengths = {"year": 2005, "fleet": "net", "sex": "unknown", "length": range(24, 40), "count": 5}
    model, values = domed(32, 27, 7, lengths=pd.DataFrame(lengths))
    curve = [i for name, i in model.parameters.position.items() if name.endswith("_net")]
    expected = approx_fprime(values, model.value, 1e-6)[curve]
    np.testing.assert_allclose(model.objective(values)[1][curve], expected, rtol=1e-3)
