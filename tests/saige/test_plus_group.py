import numpy as np
import pytest
from support.age_models import YEARS, catch_stock
from support.saige import at_start, plain_stock, starts

from stockbook.models import build_model
from stockbook.models.plus_group import growth_left_out


def length(age):
    return 50 - 40 * np.exp(-0.12 * age)


def unfished(oldest):
    """Biomass at age, with M = 0.15."""
    ages = np.arange(oldest + 1)
    return length(ages) ** 3 * np.exp(-0.15 * ages) / np.where(ages < oldest, 1, -np.expm1(-0.15))


@pytest.mark.parametrize("oldest", [2, 8, 30])
def test_the_growth_left_out_is_what_a_far_older_plus_group_adds(oldest):
    lengths, survival = length(np.arange(oldest + 1))[None], np.exp([-0.15])
    gain = growth_left_out(unfished(oldest)[None], lengths, np.array([3.0]), survival)
    assert gain == pytest.approx(unfished(400).sum() / unfished(oldest).sum() - 1, rel=1e-6)


def saige(oldest):
    growth = starts(length_at_oldest=length(oldest), growth_rate=0.12, natural_mortality=0.15)
    growth |= starts(length_at_zero_sd=0.2, asymptotic_length_sd=0.2)
    return at_start(plain_stock(biology={"oldest_age": oldest}, parameters=growth))


def age(oldest):
    weights, catches = 1e-5 * length(np.arange(oldest + 1)) ** 3, np.ones((len(YEARS), oldest))
    given = {"model": "age", "parameters": starts(natural_mortality=0.15)}
    model = build_model(catch_stock(catches, weights, 10.0, YEARS, range(1, oldest), **given))
    return model, model.parameters.start


@pytest.mark.parametrize("build", [saige, age])
def test_a_young_plus_group_is_cautioned_and_an_old_one_is_not(build):
    model, values = build(8)
    share, gain = unfished(8)[-1] / unfished(8).sum(), unfished(400).sum() / unfished(8).sum() - 1
    caution = model.cautions(values)["plus_group_young"]
    assert "at age 8" in caution and f"holds {share:.0%}" in caution
    assert f"about {gain:.0%} greater" in caution
    model, values = build(30)
    assert "plus_group_young" not in model.cautions(values)
