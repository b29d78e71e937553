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
from stockbook.charts.samples import age_length_chart, coverage_chart, harvest_chart, length_chart
from stockbook.report import escape, listed, number, open_page, percent, tonnes

page = open_page(stock, effort)
settings, tables = page.stock.settings, page.inputs.tables

# %%
sources = pd.DataFrame(
    [
        (name.replace("_", " "), entry.origin, len(page.stock.tables[name]), entry.source or "")
        for name, entry in settings.tables.items()
    ],
    columns=["Table", "Origin", "Rows", "Source"],
)
page.table("sources", sources, "The stock's tables and their origins.", rests_on=[])
if page.inputs.notes:
    notes = "\n".join(f"- {escape(note)}" for note in page.inputs.notes)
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
    outside = (years < (settings.first_year or years.min())) | (
        years > (settings.last_year or years.max())
    )
    if outside.any():
        page.text(
            f"The model runs from {settings.first_year or years.min()} to "
            f"{settings.last_year or years.max()}, and leaves out the data of other years."
        )

# %%
if "harvest" in tables:
    harvest = tables["harvest"]
    by_fleet = harvest.pivot(index="year", columns="fleet", values="tonnes")
    total, recent = by_fleet.sum(axis=1), by_fleet.tail(settings.targets.recent_years)
    shares = (recent.sum() / recent.sum().sum()).dropna().sort_values(ascending=False)
    split = listed([f"{escape(fleet)} {percent(share)}" for fleet, share in shares.items()])
    page.text(
        f"""## Harvest

        The series runs from {total.index[0]} to {total.index[-1]}, and peaks at
        {tonnes(total.max())} in {total.idxmax()} (@fig-harvest). From {recent.index[0]} the harvest
        averaged {tonnes(recent.sum(axis=1).mean())} a year{f": {split}" if len(shares) > 1 else ""}."""
    )
    chart = harvest_chart(harvest, list(settings.fleets))
    page.figure("harvest", chart, "Harvest by fleet.", rests_on=["harvest"])

# %%
if "indices" in tables and len(indices := tables["indices"]):
    unused = [escape(name) for name, series in settings.indices.items() if not series.use]
    page.text(
        "## Abundance indices\n\nThe indices are in @fig-indices. A model that uses one takes it to "
        "be proportional to the abundance of the fish that its fleet can catch."
        + (f" The base case leaves out {listed(unused)}." if unused else "")
    )
    page.figure(
        "indices",
        index_chart(indices.rename(columns={"index": "observed", "cv": "sd"})),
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
