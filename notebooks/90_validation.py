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
# # Validation {#sec-validation}
#
# Parts of the software that made this report can be checked against the assessments whose methods
# it implements [@leigh2019; @bell2005; @leigh2004; @oneill2016; @hoyle2000]. Each result below is
# computed afresh from inputs printed in those reports. `stockbook validate` prints the same
# comparison.
#
# The checks cover SAIGE's equilibria, the fit of the Paloheimo model, catch curves, selectivity in
# the age and age-length models, the quota rules and the diary intervals. **They do not cover**
# SAIGE's likelihood or its yearly dynamics, the fit of any other model, the virtual population
# analysis, catch-rate standardisation or MCMC, because the reports do not print the data for those.
# The software's own tests check them against simulations, closed forms and other programs.

# %% tags=["parameters"]
effort = "quick"

# %%
import pandas as pd

from stockbook.report import open_book, significant
from stockbook.validation import validate

page = open_book(effort)
comparisons = page.cached(validate, any_effort=True)
results = pd.DataFrame(comparisons).assign(passed=[row.passed for row in comparisons])

# %% [markdown]
# **{{ results.passed.sum() }} of {{ len(results) }} results are within tolerance.**

# %% tags=["when: not results.passed.all()"]
page.warning("Do not rely on a method that fails its check until the cause is known.")

# %% [markdown]
# A tolerance is the largest absolute difference allowed. It is wide where a report leaves out
# something that the calculation needs. The SAIGE reference points, for one, depend on oldest ages
# and on shares of the harvest by gear that were not published. The oldest ages were inferred, in
# part from these same results, so agreement there shows that the equations and parameters can be
# read consistently. It is no independent test, and no reproduction of the assessments.

# %%
subjects = {
    "biology": "Length and weight",
    "saige": "Bream, whiting and flathead reference points",
    "mullet": "Sea mullet",
    "tailor": "Tailor",
    "quota": "Stout whiting quota",
    "diary": "Diary surveys",
}
results["subject"] = results["id"].str.partition(".")[0]
results["check"] = results.passed.map({True: "pass", False: "FAIL"})

# %%
shown = results[["meaning", "published", "computed", "tolerance", "check"]]
shown.columns = ["Result", "Published", "Computed", "Tolerance", "Check"]
formats = {"Published": "g", "Computed": lambda x: significant(x, 5), "Tolerance": "g"}
for subject in dict.fromkeys([*subjects, *sorted(results.subject)]):
    table = shown[results.subject == subject]
    page.table(subject, table, f"{subjects.get(subject, subject)}.", formats=formats, rests_on=[])

# %% [markdown]
# ## Departures from the sources
#
# Each methods chapter ends with the places where it departs from its source, and why. These matter
# most for advice:
#
# - **Bream, whiting and flathead.** The published biomass ratios match per-recruit ratios, which
#   leave out the fall in recruitment. Advice here uses true ratios, so the harvest that holds a
#   stock at its target is lower than the published one. The published harvest-rate equation also
#   leaves part of each harvest in the water. The equilibria above take all of it, which lowers
#   MSY a little.
# - **Sea mullet.** The published fit spares four cohorts a year of natural mortality. That form is
#   what is checked above, and a corrected form is shown beside it. The virtual population analysis
#   and the statistical model used data that were not printed, and cannot be matched exactly.
# - **Monitoring program.** Its natural mortality by Pauly's formula recomputes only with lengths in
#   millimetres. The formula takes centimetres, which are used here.
# - **No raw data** are published for bream, whiting, flathead, tailor or stout whiting. A fit to
#   simulated records shows that a method works, and says nothing about the real stock.
