# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - model
# ---

# %% [markdown]
# # Data
#
# These are the data as the model reads them, with where each table came from.

# %% tags=["parameters"]
stock = "bream"
effort = "quick"

# %%
import pandas as pd

from stockbook.charts.fit import index_chart
from stockbook.charts.harvest import fleet_harvest_chart
from stockbook.charts.samples import age_length_chart, coverage_chart, length_chart
from stockbook.charts.withheld import placeholder
from stockbook.confidentiality.rule import row_count
from stockbook.report import number, open_page
from stockbook.report.harvest_words import harvest_sentences
from stockbook.report.tabular.record_tables import coverage_table, samples_table

page = open_page(stock, effort, applies_rule=True)
settings, tables = page.stock.settings, page.inputs.tables

# %%
sources = pd.DataFrame(
    [
        (name.replace("_", " "), entry.origin, row_count(page.stock, name), entry.source or "")
        for name, entry in settings.tables.items()
    ],
    columns=["Table", "Origin", "Rows", "Source"],
)
page.table("sources", sources, "The stock's tables and their origins.", rests_on=[])
notes = page.withheld.notes(page.inputs.notes)
page.notes(notes, title="Set aside or converted when the data were read")

# %%
# An imported stock lists what its Stock Synthesis files had that it lacks.
if (imported := page.stock.folder / "import-notes.md").is_file():
    for part in imported.read_text("utf-8-sig", errors="replace").split("\n## ")[1:]:
        title, *items = part.split("\n- ")
        title = f"From Stock Synthesis: {title.splitlines()[0].lower()}"
        page.notes(items or ["Nothing."], title)

# %%
coverage = coverage_table(tables)
harvest, indices = tables.get("harvest"), tables.get("indices")
samples = {name: tables[name] for name in ("lengths", "ages") if len(tables.get(name, []))}

# %% [markdown] tags=["when: coverage"]
# ## Years covered
#
# @fig-coverage shows the years in which each source has data.

# %% [markdown] tags=["needs: setting:first_year or setting:last_year", "continues"]
# The model runs from {{ settings.first_year or coverage.year.min() }} to
# {{ settings.last_year or coverage.year.max() }}, and leaves out any data of other years.

# %%
rests_on = [name for name in ("harvest", "indices", "lengths", "ages") if name in tables]
caption = "The years that each source of data covers."
page.figure("coverage", coverage_chart(coverage), caption, rests_on=rests_on)

# %% [markdown] tags=["when: harvest"]
# ## Harvest

# %%
withheld = page.withheld.harvest
by_fleet, total = withheld.by_year(harvest)
peak_and_recent = harvest_sentences(by_fleet, total, settings)

# %% [markdown]
# The series runs from {{ total.index[0] }} to {{ total.index[-1] }} (@fig-harvest).
# {{ peak_and_recent | markdown }}

# %%
page.say_withheld(withheld.phrases())
chart = fleet_harvest_chart(withheld.stacked(harvest), withheld.years, settings.fleets)
caption = "Harvest by fleet." + " Shaded years are withheld." * bool(withheld.years)
caption += " In the HTML report, tick the fleets to show." * (len(by_fleet.columns) > 1)
page.figure("harvest", chart, caption, rests_on=["harvest"])

# %% [markdown] tags=["when: indices"]
# ## Abundance indices
#
# The indices are in @fig-indices. A model that uses one takes it to be proportional to the abundance
# of the fish that its fleet can catch.

# %%
unused = [name for name, series in settings.indices.items() if not series.use]
shown = page.withheld.of_indices(indices).rename(columns={"index": "observed", "cv": "sd"})
shown = shown[shown.groupby("series")["observed"].transform("count") > 0]

# %% [markdown] tags=["when: unused", "continues"]
# The base case leaves out {{ unused }}.

# %%
page.say_withheld(page.withheld.index_phrases(set(indices.series)))
chart = index_chart(shown) if len(shown) else placeholder()
caption = "Abundance indices, with 95% limits from their coefficients of variation."
page.figure("indices", chart, caption, rests_on=["indices"])

# %% [markdown] tags=["when: samples"]
# ## Length and age samples
#
# @tbl-samples counts the fish that were measured and aged.

# %%
caption, formats = "Length and age samples by fleet.", {"First": "d", "Last": "d", "Fish": number}
page.table("samples", samples_table(samples), caption, formats=formats, rests_on=list(samples))

# %% tags=["when: 'lengths' in samples"]
chart = length_chart(samples["lengths"], list(settings.fleets))
page.figure("lengths", chart, "Lengths of the fish measured, over all years.", rests_on=["lengths"])

# %% tags=["when: 'ages' in samples and samples['ages'].length.count()"]
caption = "Age and length of the fish aged, over all years and fleets."
page.figure("ages", age_length_chart(samples["ages"]), caption, rests_on=["ages"])
