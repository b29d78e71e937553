"""A small stock with known dynamics."""

import numpy as np
import pandas as pd
from support.projects import start

SETTINGS = """\
format_version = 1
name = "Reef <b>fish</b>"
model = "schaefer"
schaefer.biomass = "start"
tables.harvest.origin = "simulated"
tables.indices.origin = "simulated"
fleets.net = {}
fleets."hook & line" = {}

[scenarios.slow]
description = "A slow stock"
parameters.intrinsic_growth_rate = { start = 0.3, fixed = true }
"""


def write(project):
    """A new project's one stock: logistic (r = 0.4, K = 1000), with two fleets and two indices."""
    folder = start(project) / "data" / "reef"
    folder.mkdir(parents=True)
    (folder / "stock.toml").write_text(SETTINGS)
    years, tonnes = np.arange(1980, 2020), np.repeat([30.0, 120.0, 90.0, 60.0], 10)
    biomass = [1000.0]
    for harvest in tonnes[:-1]:
        biomass.append(biomass[-1] * (1.4 - 0.4 * biomass[-1] / 1000) - harvest)
    rng, harvests, indices = np.random.default_rng(1), [], []
    for fleet, share in (("net", 0.75), ("hook & line", 0.25)):
        harvests.append(pd.DataFrame({"year": years, "fleet": fleet, "tonnes": share * tonnes}))
        index = biomass * rng.lognormal(0, 0.05, 40)
        indices.append(pd.DataFrame({"series": fleet, "year": years, "index": index, "cv": 0.05}))
    pd.concat(harvests).to_csv(folder / "harvest.csv", index=False)
    pd.concat(indices).to_csv(folder / "indices.csv", index=False)
    return folder
