"""The cost of the integrated model's gradient at ten times the years, ages, fleets and samples.

The stock is invented, with two sexes, an index, lengths and ages at length. Each case multiplies
one thing, so no ratio need pass 10. The cases are timed in turns, as a machine's speed wanders.
"""

from itertools import product

import numpy as np
import pandas as pd
from measure import finish, timed

from stockbook import build_model
from stockbook.stock import Settings, Stock

BASE = {"years": 40, "ages": 20, "fleets": 2, "samples": 4}
LENGTHS = range(20, 60, 2)


def table(**columns):
    return pd.DataFrame(product(*columns.values()), columns=list(columns))


def model_of(years, ages, fleets, samples):
    """``samples`` is the number of years in which the first two fleets' fish are sampled."""
    calendar, names = range(2021 - years, 2021), [f"fleet_{i}" for i in range(fleets)]
    sampled = {"year": calendar[-samples:], "fleet": names[:2], "sex": ["female", "male"]}
    tables = {
        "harvest": table(year=calendar, fleet=names, tonnes=[200 / fleets]),
        "indices": table(series=names[:1], year=calendar[-20:], index=[1.0], cv=[0.2]),
        "lengths": table(**sampled, length=LENGTHS, count=[5.0]),
        "ages": table(**sampled, length=LENGTHS, age=[2, 5, 9], count=[1.0]),
    }
    fleet = {kind: {"likelihood": "multinomial"} for kind in ("lengths", "ages")}
    settings = {
        "format_version": 1,
        "name": "Invented",
        "model": "integrated",
        "fleets": {name: {} for name in names},
        "biology": {
            "oldest_age": ages - 1,
            "sexes": 2,
            "weight": {"coefficient": 1.2e-5, "exponent": 3.0},
            "maturity": {"at_age": [0, 0, 0.5, 1]},
        },
        "integrated": {
            "fleets": dict.fromkeys(names, fleet),
            "recruitment": {"main": {"years": [calendar[0], calendar[-1]]}},
        },
    }
    return build_model(Stock("invented", Settings.model_validate(settings), tables))


def main():
    cases = {"base": BASE} | {name: BASE | {name: 10 * size} for name, size in BASE.items()}
    models = {name: model_of(**sizes) for name, sizes in cases.items()}
    times = dict.fromkeys(cases, np.inf)
    for _, (name, model) in product(range(6), models.items()):
        run = timed(lambda model=model: model.objective(model.parameters.start), 15)
        assert np.isfinite(run.result[1]).all(), name
        times[name] = min(times[name], run.cpu_seconds)
    base = times.pop("base")
    print(f"A gradient of {BASE} takes {1000 * base:.2f} CPU ms.")
    for name, seconds in times.items():
        print(f"Ten times the {name}: {seconds / base:.1f} times the cost.")
    finish(gradient_ms=1000 * base, **{f"{name}_cost": each / base for name, each in times.items()})


if __name__ == "__main__":
    main()
