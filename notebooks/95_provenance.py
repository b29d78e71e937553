# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: back
# ---

# %% [markdown]
# # Provenance {#sec-provenance}
#
# The same data, settings, seeds and software give the same results. This appendix records each.

# %% tags=["parameters"]
effort = "quick"

# %%
import platform
from importlib.metadata import version

import pandas as pd

from stockbook.confidentiality.rule import row_count
from stockbook.report import open_book
from stockbook.report.caching.fingerprint import LIBRARIES, fingerprint, package_digest

page = open_book(effort)
stocks = [entry for entry in page.stocks if entry.stock]

# %% [markdown]
# ## Runs
#
# A stock's hash in @tbl-runs covers its settings and every value in its tables. Its `summary.json`
# holds the same hash in full, as `digest`. The seed sets every random draw made for the stock.

# %%
runs = pd.DataFrame(
    {
        "Stock": entry.name,
        "Folder": entry.key,
        "Model": entry.settings.model,
        "Effort": effort,
        "Seed": entry.settings.seed,
        "Hash": entry.stock.digest[:12],
        "Run": "Failed" if entry.failure else "Complete",
    }
    for entry in stocks
)
page.table("runs", runs, "The run of each stock.", formats={"Seed": "d"}, rests_on=[])

# %% [markdown]
# ## Data
#
# An *observed* table holds the assessor's own records, a *published* one holds figures from an
# earlier report, a *reconstructed* one was filled in from other figures, and a
# *simulated* one was drawn from a model. A table's hash is of its values as
# read, so saving it in another file format does not change it.

# %%
for entry in stocks:
    tables = pd.DataFrame(
        {
            "Table": name,
            "Origin": setting.origin,
            "Rows": row_count(entry.stock, name),
            "Hash": fingerprint(entry.stock.tables[name].reset_index(drop=True))[:12],
            "Source": setting.source,
        }
        for name, setting in entry.settings.tables.items()
    )
    if len(tables):
        page.table(f"data {entry.key}", tables, f"The data of {entry.link}.", rests_on=[entry.key])

# %% [markdown]
# ## Software

# %%
software = {"Stockbook": f"{version('stockbook')} (source {package_digest(with_charts=True)[:12]})"}
software["Python"] = f"{platform.python_version()} on {platform.system()} {platform.machine()}"
software |= {name: version(name) for name in (*LIBRARIES, "papermill", "vl-convert-python")}
versions = pd.DataFrame(software.items(), columns=["Software", "Version"])
page.table("software", versions, "The software that computed the results.", rests_on=[])
