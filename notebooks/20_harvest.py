# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: stock
#     needs:
#     - setting:reconstruction or table:diaries
# ---

# %% [markdown]
# # Harvest
#
# The model needs the weight $C_{f,t}$ that every fleet $f$ took in every year $t$, and no one
# source gives that. This chapter shows how the records became that series, and which values are
# estimates. The rules are set out in @sec-harvest-methods.

# %% tags=["parameters"]
stock = "whiting"
effort = "quick"

# %%
import pandas as pd

from stockbook.charts.harvest import fleet_harvest_chart, harvest_methods_chart
from stockbook.inputs.tables import reconstructed_harvest
from stockbook.report import escape, open_page, percent, tonnes
from stockbook.report.harvest_words import harvest_sentences
from stockbook.words import spans

page = open_page(stock, effort, applies_rule=True)
settings = page.stock.settings
raw = ["landings", "harvest_surveys", "effort_proxy", "logbooks"]
raw = [name for name in raw if name in page.stock.tables]
page.reader_notes(*raw, "diaries", "diary_effort")

result = None
if "harvest" in page.stock.tables:
    page.note("This stock brings a ready-made harvest table, so nothing is reconstructed.")
elif settings.reconstruction:
    result = reconstructed_harvest(page.stock)
    for note in result.notes:
        page.warning(escape(note))
    if result.values.detail.str.startswith("logbooks").any():
        page.rule("logbooks")
    withheld = page.withheld.harvest
    page.say_withheld(withheld.phrases())

# %%
if result:
    by_fleet, total = withheld.by_year(result.harvest)
    page.text(f"{harvest_sentences(by_fleet, total, settings)} @fig-fleets shows the series.")
    if settings.published and settings.published.recent_harvest_tonnes:
        shaped = "Simulated records cannot confirm that figure." if page.stock.simulated else ""
        page.text(f"""
        {escape(settings.published.source)} gave a recent mean of
        {tonnes(settings.published.recent_harvest_tonnes)}. {shaped}
        """)
    caption = f"Reconstructed harvest by fleet, {total.index[0]}–{total.index[-1]}."
    caption += " Shaded years are withheld." * bool(withheld.years)
    chart = fleet_harvest_chart(withheld.stacked(result.harvest), withheld.years, settings.fleets)
    page.figure("fleets", chart, caption, rests_on=raw)

# %% Each value carries the method that gave it.
if result:
    result = withheld.of(result)
    values = result.values
    from_records = values.method.isin(["recorded", "converted", "calibrated"])
    if withheld.series:
        share = f"Of the {len(values):,} yearly values, {percent(from_records.mean())} come"
    else:
        share = percent(values.tonnes[from_records].sum() / values.tonnes.sum())
        share = f"Of the {tonnes(values.tonnes.sum())} taken in all, {share} comes"
    page.text(f"""
    ## How each value was obtained

    {share} from a record of that
    year (@fig-methods). The rest is estimated from other years or from a proxy, as @tbl-methods
    sets out. The model takes every value as exact, so a doubt about them calls for a scenario.
    """)
    caption = """Each series, by how its values were obtained. A converted value is a record put
    into tonnes of this stock in calendar years. Dots mark zeros."""
    caption += " Shaded years are withheld." * bool(withheld.series)
    page.figure("methods", harvest_methods_chart(values), caption, rests_on=raw)

    rows = []
    for (series, method, detail), run in values.groupby(["series", "method", "detail"], sort=False):
        rows.append((series, spans(run.year), method, detail))
    methods = pd.DataFrame(rows, columns=["Series", "Years", "Method", "Detail"])
    page.table("methods", methods, "The source or rule behind each value.", rests_on=raw)

# %% What was estimated on the way, and what was left out.
if result and len(result.factors):
    page.text("@tbl-factors gives the factors that were estimated from the records themselves.")
    factors = page.blanks(result.factors).rename(columns=str.capitalize)
    page.table("factors", factors, "Estimated factors.", formats={"Value": ".3f"}, rests_on=raw)

if result and len(left_out := result.records[result.records.fate != "used"]):
    page.text(f"""
    @tbl-left-out lists the {len(left_out):,} of {len(result.records):,} landing and survey records
    that are not part of the harvest.
    """)
    columns = ["source", "year", "species", "form", "amount", "unit", "fate"]
    left_out = left_out[columns].dropna(axis=1, how="all").rename(columns={"fate": "reason"})
    page.table(
        "left-out",
        left_out.rename(columns=str.capitalize).reset_index(drop=True),
        "Records that were left out.",
        formats={"Amount": ",.10g"},
        rests_on=raw,
    )

# %%
if result:
    page.text("## The harvest that the model reads\n\n@tbl-harvest gives the series in full.")
    wide = page.blanks(by_fleet.assign(Total=total)).rename_axis(index="Year", columns=None)
    formats = dict.fromkeys(wide, ",.1f")
    page.table("harvest", wide, "Harvest by fleet, in tonnes.", formats=formats, rests_on=raw)

# %%
from stockbook.charts.diaries import diary_interval_chart
from stockbook.harvest.diary import diary_intervals

if "diaries" in page.stock.tables:
    diaries = diary_intervals(page.stock, resamples=1000 if effort == "quick" else 4000)
    level, records = percent(diaries.confidence), ["diaries", "diary_effort"]
    page.text(f"""
    ## Diary surveys

    A few fishers take most of the catch, so an interval that assumes normality is too low and too
    short. @tbl-diaries gives {level} bootstrap-*t* intervals, which cover best in the study of
    @sec-diary-intervals, and @fig-diaries compares all six kinds. The harvest above does not use
    these records.
    """)
    for note in diaries.notes:
        page.warning(escape(note))
    best = diaries.table.query("method == 'Bootstrap-t'").drop(columns="method")
    caption = f"Catch per diary and total catch, in the diaries' units, with {level} limits."
    page.table("diaries", best.rename(columns=str.capitalize), caption, rests_on=records)
    caption = f"Six {level} bootstrap intervals for the latest year. The line is the estimate."
    page.figure("diaries", diary_interval_chart(diaries.table), caption, rests_on=records)
