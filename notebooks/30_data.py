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
from stockbook.report import escape, listed, number, open_page
from stockbook.report.harvest_words import harvest_sentences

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
if notes := page.withheld.notes(page.inputs.notes):
    notes = "\n".join(f"- {escape(note)}" for note in notes)
    page.note(notes, title="Set aside or converted when the data were read")

# An imported stock lists what its Stock Synthesis files had that it lacks.
if (imported := page.stock.folder / "import-notes.md").is_file():
    for part in imported.read_text("utf-8-sig", errors="replace").split("\n## ")[1:]:
        title, *items = part.split("\n- ")
        notes = "\n".join(f"- {escape(' '.join(item.split()))}" for item in items)
        page.note(
            notes or "Nothing.", title=f"From Stock Synthesis: {title.splitlines()[0].lower()}"
        )

# %%
kinds = {
    "harvest": ("Harvest", "fleet", "tonnes"),
    "indices": ("Index", "series", "index"),
    "lengths": ("Lengths", "fleet", "count"),
    "ages": ("Ages", "fleet", "count"),
}
coverage = [
    pd.DataFrame({"kind": kind, "source": rows[source], "year": rows["year"]}).drop_duplicates()
    for name, (kind, source, amount) in kinds.items()
    if name in tables and len(rows := tables[name][tables[name][amount] > 0])
]
coverage += [
    pd.DataFrame({"kind": kind, "source": "all", "year": tables[name]["year"].unique()})
    for name, kind in (("catch_at_age", "Catch at age"), ("effort", "Effort"))
    if name in tables
]
if coverage:
    page.figure(
        "coverage",
        coverage_chart(pd.concat(coverage)),
        "The years that each source of data covers.",
        rests_on=[name for name in kinds if name in tables],
    )
    years = pd.concat(coverage)["year"]
    if settings.first_year or settings.last_year:
        page.text(
            f"The model runs from {settings.first_year or years.min()} to "
            f"{settings.last_year or years.max()}, and leaves out any data of other years."
        )

# %%
if "harvest" in tables:
    withheld = page.withheld.harvest
    by_fleet, total = withheld.by_year(tables["harvest"])
    page.text(
        f"""## Harvest

        The series runs from {total.index[0]} to {total.index[-1]} (@fig-harvest).
        {harvest_sentences(by_fleet, total, settings)}"""
    )
    page.say_withheld(withheld.phrases())
    chart = fleet_harvest_chart(
        withheld.stacked(tables["harvest"]), withheld.years, settings.fleets
    )
    caption = "Harvest by fleet." + " Shaded years are withheld." * bool(withheld.years)
    page.figure("harvest", chart, caption, rests_on=["harvest"])

# %%
if "indices" in tables and len(indices := tables["indices"]):
    unused = [escape(name) for name, series in settings.indices.items() if not series.use]
    page.text(
        "## Abundance indices\n\nThe indices are in @fig-indices. A model that uses one takes it to "
        "be proportional to the abundance of the fish that its fleet can catch."
        + (f" The base case leaves out {listed(unused)}." if unused else "")
    )
    page.say_withheld(page.withheld.index_phrases(set(indices["series"])))
    shown = page.withheld.of_indices(indices).rename(columns={"index": "observed", "cv": "sd"})
    shown = shown[shown.groupby("series")["observed"].transform("count") > 0]
    page.figure(
        "indices",
        index_chart(shown) if len(shown) else placeholder(),
        "Abundance indices, with 95% limits from their coefficients of variation.",
        rests_on=["indices"],
    )

# %%
sampled = {name: tables[name] for name in ("lengths", "ages") if len(tables.get(name, []))}
if sampled:
    sizes = pd.concat(
        [
            rows.groupby("fleet")
            .agg(
                First=("year", "min"),
                Last=("year", "max"),
                Years=("year", "nunique"),
                Fish=("count", "sum"),
            )
            .reset_index(names="Fleet")
            .assign(Sample=name.capitalize())
            for name, rows in sampled.items()
        ]
    )
    page.text(
        "## Length and age samples\n\n@tbl-samples counts the fish that were measured and aged."
    )
    page.table(
        "samples",
        sizes[["Sample", "Fleet", "First", "Last", "Years", "Fish"]],
        "Length and age samples by fleet.",
        formats={"First": "d", "Last": "d", "Fish": number},
        rests_on=list(sampled),
    )
if "lengths" in sampled:
    caption = "Lengths of the fish measured, over all years."
    page.figure(
        "lengths",
        length_chart(sampled["lengths"], list(settings.fleets)),
        caption,
        rests_on=["lengths"],
    )
if "ages" in sampled and sampled["ages"]["length"].notna().any():
    caption = "Age and length of the fish aged, over all years and fleets."
    page.figure("ages", age_length_chart(sampled["ages"]), caption, rests_on=["ages"])
