"""The paths of single fish, against the growth that the model itself uses."""

import numpy as np
import pytest
from support.saige import GROWTH, plain_stock

from stockbook.models import build_model
from stockbook.models.saige.growth_types import growth_paths


def test_every_type_has_the_models_lengths_at_age_and_ranks_freeze_when_they_should():
    model = build_model(plain_stock())
    table, rate = model.growth(model.parameters.start), GROWTH["growth_rate"]
    paths = growth_paths((10, 3), (10 + 32 / -np.expm1(-8 * rate), 5), rate, 8, 3, fish=5000)
    for growth, last in (("random", 8), ("deterministic", 0), ("hybrid", 3)):
        wide = paths[paths["growth"] == growth].pivot(index="fish", columns="age", values="length")
        assert wide.mean().to_numpy() == pytest.approx(table["mean"].to_numpy(), abs=0.2)
        assert wide.std().to_numpy() == pytest.approx(table["sd"].to_numpy(), rel=0.04)
        moved = wide.rank().diff(axis="columns").iloc[:, 1:].any()
        assert moved.tolist() == [age <= last for age in range(1, 9)]
