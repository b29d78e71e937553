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

page = open_book(effort)
stocks = page.stocks
for failed in (stock for stock in stocks if stock.failure):
    page.warning(f"**{escape(failed.name)} could not be assessed.** {escape(failed.failure)}")


def remarks(stock):
    """What a reader must know before using the stock's numbers."""
    summary = stock.summary
    said = {
        "simulated": stock.simulated,
        "not converged": summary.get("converged") is False,
        "chains not mixed": summary.get("mcmc", {}).get("mixed") is False,
    }
    return [remark for remark, holds in said.items() if holds]


def result(stock, name):
    """The posterior median and interval, or else the best fit and its interval."""
    status = stock.summary.get("advice", {}).get("status", {}).get(name, {})
    best = stock.summary.get("derived", {}).get(name)
    median = status.get("median")
    return best if median is None else median, status.get("lower"), status.get("upper")


def ranged(stock, name, shown):
    central, lower, upper = result(stock, name)
    return rounded(central, shown, (lower, upper))


# %%
rows = []
for stock in (stock for stock in stocks if stock.summary.get("model")):
    advice, published = stock.summary.get("advice", {}), stock.settings.published
    basis = advice.get("basis", stock.settings.targets.basis)
    depletion, lower, upper = result(stock, f"{basis}_depletion")
    if depletion is not None:
        flags = f" ({', '.join(remarks(stock))})" if remarks(stock) else ""
        rows.append(
            {
                "assessed": stock,
                "stock": stock.name + flags,
                "link": stock.link + flags,
                "basis": basis,
                "depletion": depletion,
                "lower": lower,
                "upper": upper,
                "target": stock.settings.targets.biomass,
                "published": published and getattr(published, f"{basis}_depletion"),
                "published_msy": published and published.msy_tonnes,
                "recent": advice.get("recent_harvest_tonnes"),
            }
        )

count = f"{len(stocks)} stocks" if len(stocks) > 1 else "one stock"
page.text(f"This report covers {count}: {'; '.join(stock.link for stock in stocks)}.")

# %%
if rows:
    status, keys = pd.DataFrame(rows), [row["assessed"].key for row in rows]
    below = status.loc[status["depletion"] < status["target"], "stock"].map(escape)
    verdict = (
        f"Estimated to be below target: {'; '.join(below)}."
        if len(below)
        else "No stock is estimated to be below its target."
    )
    page.text(f"""
        ## Status

        A stock's status is its biomass as a share of what there would be with no fishing. *Spawning*
        biomass is that of mature females; *exploitable* biomass is that of the fish that can be
        caught and kept. The *maximum sustainable yield* (MSY) is the largest yearly harvest that a
        stock can bear for ever. A stock held at a higher target yields less, but gives better catch
        rates and runs less risk.

        **{verdict}**
        """)
    page.figure(
        "status",
        status_chart(status[["stock", "depletion", "lower", "upper", "target", "published"]]),
        "Biomass in each stock's last year, with its 95% interval, its target and any published "
        "estimate.",
        rests_on=keys,
    )
    if any(stock.simulated for stock in status["assessed"]):
        page.text(
            "A result from simulated records that lands near the published one does not confirm it, "
            "and one that lands far away does not refute it."
        )
    stated = list(zip(status["assessed"], status["basis"], strict=True))
    page.table(
        "status",
        pd.DataFrame(
            {
                "Stock": status["link"],
                "Biomass": status["basis"],
                "Share of unfished": [ranged(s, f"{b}_depletion", percent) for s, b in stated],
                "Published": status["published"].map(rounded, write=percent),
                "Target": status["target"].map(rounded, write=percent),
            }
        ),
        "Stock status, with 95% intervals. Figures are posterior medians where chains were run.",
        markdown=["Stock"],
        rests_on=keys,
    )
    page.table(
        "harvests",
        pd.DataFrame(
            {
                "Stock": status["link"],
                "Recent harvest": status["recent"].map(rounded, write=tonnes),
                "MSY": [ranged(s, "msy_tonnes", tonnes) for s, _ in stated],
                "Published MSY": status["published_msy"].map(rounded, write=tonnes),
                "Harvest at target": [
                    rounded(result(s, "target_yield_tonnes")[0], tonnes) for s, _ in stated
                ],
            }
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
    sentences = [escape(words) for words in summary.get("advice", {}).get("sentences", [])]
    if sentences and stock.simulated:
        sentences.insert(
            0, "*These results rest on simulated data, and are not advice for the real fishery.*"
        )
    harvest = settings.tables.get("harvest")
    if sentences and harvest and harvest.origin == "reconstructed":
        sentences.append("Its harvests were filled in from other figures, and are not records.")
    if warnings := summary.get("warnings"):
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
