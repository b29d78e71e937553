# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - model:integrated
#     - table:original
# ---

# %% [markdown]
# # Beside the original assessment {#sec-original}
#
# This stock was imported from another program, whose results came with it. The fit never reads
# them, and here they are set beside its own. The two should agree until the data or settings are
# edited. The stock folder's import notes list anything that was not carried over.

# %% tags=["parameters"]
stock = "bream"
effort = "quick"

# %%
from stockbook.charts.integrated import beside_original
from stockbook.charts.quantities import title
from stockbook.models.integrated import comparison
from stockbook.report import open_page, significant

page = open_page(stock, effort)
fit = page.fit(model="integrated")
series = comparison.series(fit)
results, parts = comparison.results(fit), comparison.parts(fit)
parameters = comparison.parameters(fit)
names = {"ours": "Stockbook", "original": "Original", "se": "Stockbook's s.e."}
names |= {"original_se": "Original's s.e.", "difference": "Difference"}

# %% [markdown] tags=["when: results"]
# ## Results
#
# @tbl-results gives the results that both programs report. Those of a series are for its last year.

# %%
page.table(
    "results",
    results.rename(index=title).rename_axis("Result"),
    "Results of the two fits, with standard errors.",
    headers=names,
    formats=dict.fromkeys(results, lambda x: significant(x, 4)),
)

# %% [markdown] tags=["when: series"]
# ## Series
#
# Over the years that they share, the two fits differ by at most
# {{ [f"{100 * gap:.3f}% in {name.replace('_', ' ')}" for name, gap in comparison.gaps(series).items()] }}.
# Where one line hides the other, they agree.

# %%
for name, rows in series.groupby("quantity", sort=False):
    caption = f"{title(name)}, from each program. Thin lines are 95% limits."
    page.figure(name, beside_original(rows, title(name)), caption)

# %% [markdown] tags=["when: parts"]
# ## The objective
#
# @tbl-parts compares the negative log-likelihoods, each at its own program's best fit. Constants
# that only the original counts are added to ours. The totals differ by
# {{ abs(parts.difference["total"]) | number(3) }}.

# %%
page.table(
    "parts",
    parts.rename(index=lambda name: name.replace("_", " ").capitalize()).rename_axis("Part"),
    "The objective by part. The priors include any push away from the bounds.",
    headers=names,
    formats=dict.fromkeys(parts, lambda x: f"{round(x, 3) + 0:,.3f}"),
)

# %% [markdown] tags=["when: parameters"]
# ## Parameters
#
# The two programs estimate {{ len(parameters) | plural("parameter") }} in common. None differs by
# more than {{ parameters.difference.abs().max() | significant(2) }} of the original's standard
# error (@tbl-parameters).

# %%
page.table(
    "parameters",
    parameters.head(8).drop(columns="se").rename_axis("Parameter"),
    "The parameters that differ most. The difference is in the original's standard errors.",
    headers=names,
    formats=dict.fromkeys(parameters, lambda x: significant(x, 4)) | {"difference": ".4f"},
)
