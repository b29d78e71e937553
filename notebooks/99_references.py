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
# # References {#sec-references .unnumbered}
#
# <!-- The works that the chapters cite are listed here, from notebooks/references/*.bib. -->
#
# ::: {#refs}
# :::

# %% tags=["parameters"]
effort = "quick"
