"""A fishery of eight net boats, in which a test can plant the records of a lone one."""

import numpy as np
import pandas as pd

YEARS = range(2001, 2017)

SETTINGS = """\
format_version = 1
name = "Bay"
{top}
[tables.logbooks]
origin = "simulated"
[fleets.net]
[reconstruction.series.net]
sources = ["logbooks"]
gears = ["net"]
[catch_rates.net]
formula = "{formula}"
keep = {{ gear = ["net"] }}
{more}
"""
TRAPS = """\
[fleets.trap]
[reconstruction.series.trap]
sources = ["logbooks"]
gears = ["trap"]
"""


def trips(boats, years=YEARS, gear="net", scale=1.0, zones=("north", "south"), seed=0):
    """Twelve days a year for each boat, at a catch rate that falls and partly recovers."""
    rng = np.random.default_rng(seed)
    rows = pd.MultiIndex.from_product([years, boats, range(1, 13)], names=["y", "vessel", "m"])
    rows = rows.to_frame(index=False)
    level = np.interp(rows["y"], [2001, 2010, 2016], [900, 450, 600]) * scale
    return pd.DataFrame(
        {
            "date": [f"{y}-{m:02}-15" for y, m in zip(rows["y"], rows["m"], strict=True)],
            "fisher": "skipper of " + rows["vessel"],
            "vessel": rows["vessel"],
            "gear": gear,
            "zone": np.array(zones)[rows["m"] % len(zones)],
            "catch": (level * rng.lognormal(0, 0.3, len(rows))).round(1),
        }
    )


def fleet(years=YEARS, count=8, **options):
    return trips([f"hull{n}" for n in range(count)], years, **options)


def write(folder, *logbooks, top="", more="", formula="catch ~ year + fisher + zone"):
    folder.mkdir(parents=True, exist_ok=True)
    pd.concat(logbooks).to_csv(folder / "logbooks.csv", index=False)
    (folder / "stock.toml").write_text(SETTINGS.format(top=top, more=more, formula=formula))
    return folder
