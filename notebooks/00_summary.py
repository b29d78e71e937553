# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     scope: front
# ---

# %% [markdown]
# # Summary {#sec-summary}

# %% tags=["parameters"]
effort = "quick"

# %%
import pandas as pd

from stockbook.charts.overview import status_chart
from stockbook.report import escape, listed, open_book, percent, rounded, tonnes
from stockbook.report.pages.book import result, standing, verdict

page = open_book(effort)
stocks = page.stocks
for failed in (stock for stock in stocks if stock.failure):
    page.warning(f"**{escape(failed.name)} could not be assessed.** {escape(failed.failure)}")

count = f"{len(stocks)} stocks" if len(stocks) > 1 else "one stock"
page.text(f"This report covers {count}: {'; '.join(stock.link for stock in stocks)}.")

# %% [markdown]
# ## Status
#
# A stock's status is its biomass as a share of what there would be with no fishing. *Spawning*
# biomass is that of mature fish, or of the females among them; *exploitable* biomass is that of the
# fish that can be caught and kept. The *maximum sustainable yield* (MSY) is the largest yearly
# harvest that a stock can bear for ever. A stock held at a higher target yields less, but gives
# better catch rates and runs less risk.

# %%
page.text(f"**{escape(verdict(stocks))}**")
known = [found for found in map(standing, stocks) if found]
keys = [found.stock.key for found in known]


def ranged(found, shown):
    return rounded(found.central, shown, (found.lower, found.upper))


if known:
    points = [(s.stock.name + s.flags, *s.share, s.target, s.published) for s in known]
    columns = ["stock", "depletion", "lower", "upper", "target", "published"]
    page.figure(
        "status",
        status_chart(pd.DataFrame(points, columns=columns)),
        "Biomass in each stock's last year, with its target, and any 95% interval and published "
        "estimate.",
        rests_on=keys,
    )
    if any(found.stock.simulated for found in known):
        page.text(
            "A result from simulated records that lands near the published one does not confirm it, "
            "and one that lands far away does not refute it."
        )
    page.table(
        "status",
        pd.DataFrame(
            {
                "Stock": found.stock.link + found.flags,
                "Biomass": found.biomass,
                "Share of unfished": ranged(found.share, percent),
                "Published": rounded(found.published, percent),
                "Target": rounded(found.target, percent),
            }
            for found in known
        ),
        "Stock status, with any 95% intervals. Figures are posterior medians where chains were run."
        + (
            " A virtual population analysis (VPA) takes unfished recruitment to be the mean of its "
            "own years, so it overstates the status of a stock whose recruitment had already fallen."
            if any("VPA" in found.biomass for found in known)
            else ""
        ),
        markdown=["Stock"],
        rests_on=keys,
    )

# %%
if known:
    page.table(
        "harvests",
        pd.DataFrame(
            {
                "Stock": stock.link + flags,
                "Recent harvest": rounded(
                    stock.summary.get("advice", {}).get("recent_harvest_tonnes"), tonnes
                ),
                "MSY": ranged(result(stock, "msy_tonnes"), tonnes),
                "Published MSY": rounded(
                    getattr(stock.settings.published, "msy_tonnes", None), tonnes
                ),
                "Harvest at target": rounded(result(stock, "target_yield_tonnes").central, tonnes),
            }
            for stock, flags in ((found.stock, found.flags) for found in known)
        ),
        "Yearly harvests. The last is what the stock can bear once it is at its target.",
        markdown=["Stock"],
        rests_on=keys,
    )

# %% [markdown]
# ## Stock by stock

# %%
for stock in (stock for stock in stocks if not stock.failure):
    summary, settings = stock.summary, stock.settings
    advice = summary.get("advice", {}).get("sentences", [])
    sentences = [escape(words) for words in advice]
    if sentences and stock.simulated:
        sentences.insert(
            0, "*These results rest on simulated data, and are not advice for the real fishery.*"
        )
    harvest = settings.tables.get("harvest")
    if sentences and harvest and harvest.origin == "reconstructed":
        sentences.append("Its harvests were filled in from other figures, and are not records.")
    if warnings := [w for w in summary.get("warnings", []) if w not in " ".join(advice)]:
        sentences.append(f"**Cautions.** {escape(' '.join(warnings))}")
    if quota := summary.get("quota"):
        sentences.append(escape(quota["sentence"]))
    if failed := summary.get("diagnostics", {}).get("failed"):
        sentences.append(
            f"**Diagnostics that it fails:** {listed([escape(name.lower()) for name in failed])}."
        )
    if not sentences:
        sentences = [
            "See its chapters."
            if settings.model
            else "It has no population model, so there is no estimate of its status."
        ]
    species = f" (*{escape(settings.species)}*)" if settings.species else ""
    page.text(f"**{stock.link}**{species}. " + "\n\n".join(sentences))

# %% [markdown]
# ## Reading this report
#
# Each stock has its own part, which runs from biology and data to advice. The methods follow, each
# stated once with its departures from the source, and then the checks against published results
# (@sec-validation). Intervals hold only if the model is right, and the real uncertainty is wider.
# This report is not a government publication.
