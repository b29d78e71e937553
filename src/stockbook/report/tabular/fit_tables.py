"""The tables and chart data of the chapters on a fit and on its posterior."""

from collections.abc import Mapping

import pandas as pd

from stockbook.charts.quantities import title
from stockbook.inference import Fit, Model
from stockbook.inference.protocol import Sampled
from stockbook.inference.sampling.density import prior_table
from stockbook.inference.sampling.posterior import MOST_DIVERGENT, Posterior
from stockbook.report.tabular.cells import Rounded, rounded
from stockbook.report.wording import number, percent, significant
from stockbook.stock.sections.analysis import Bounds

_SAMPLE = ["year", "fleet", "sex"]

# A layout is the formats and headers of a table, as arguments of ``page.table``.
PARAMETER_LAYOUT = {
    "formats": {"Value": lambda x: significant(x, 4), "Standard error": lambda x: significant(x, 2)}
}
PRIOR_LAYOUT = {
    "formats": dict.fromkeys(["lower", "upper"], ".4g"),
    "headers": {"parameter": "Parameter", "prior": "Prior", "lower": "From", "upper": "To"},
}
POSTERIOR_LAYOUT = {
    "formats": dict.fromkeys(["estimate", "median", "lower", "upper"], significant)
    | {"rhat": ".3f", "ess": number},
    "headers": {
        "quantity": "Quantity",
        "estimate": "Best fit",
        "median": "Median",
        "lower": "2.5%",
        "upper": "97.5%",
        "rhat": "R-hat",
        "ess": "Effective size",
    },
}


def parameter_table(fit: Fit) -> tuple[pd.DataFrame, str]:
    """Each parameter's value, error and status; and a caption that says which are left out."""
    table, parameters = fit.parameters, fit.model.parameters
    deviations = [p.name for p in parameters if p.role == "deviation"]
    idle = table.index.str.startswith("age_multiplier") & (table["estimate"] == 1)
    shown = table[~table.index.isin(deviations) & ~(idle & ~table["estimated"])]

    def status(name: str, row: pd.Series) -> str:
        if not row["estimated"]:
            return "fixed"
        words = "on a bound" if row["on_bound"] else "estimated"
        if prior := parameters[name].prior:
            of = f" on {prior.of}" if prior.of else ""
            words += f"; {prior.distribution} prior{of} ({prior.mean:.3g}, {prior.sd:.3g})"
        return words

    columns = {
        "Parameter": shown["description"].where(shown["description"] != "", shown.index),
        "Value": shown["estimate"],
        "Standard error": shown["se"],
        "Status": [status(str(name), row) for name, row in shown.iterrows()],
    }
    caption = "Parameters."
    if deviations:
        caption += f" The {len(deviations)} deviations are not listed."
    if deviations and len(fit.series("recruitment_deviation")):
        caption += " Those of recruitment are plotted above."
    if idle.any():
        caption += " Age multipliers that are not listed are 1."
    return pd.DataFrame(columns).reset_index(drop=True), caption


def component_table(fit: Fit) -> pd.DataFrame:
    parts = pd.Series(fit.components | {"total": fit.objective}, name="Objective")
    named = parts.rename(lambda name: name.replace("_", " ").capitalize())
    return named.rename_axis("Component").reset_index()


def scaled(series: pd.DataFrame, unit: float = 1) -> pd.DataFrame:
    """A trajectory's year, estimate, lower and upper, the last three as multiples of ``unit``."""
    return (series.set_index("year")[["estimate", "lower", "upper"]] * (1 / unit)).reset_index()


def growth(fit: Fit) -> pd.DataFrame | None:
    """Length at age (sex, age, mean and sd), from a model of samples that has ``growth``."""
    curve = getattr(fit.model, "growth", None)
    return curve(fit.values) if isinstance(fit.model, Sampled) and callable(curve) else None


def sample_sizes(fits: pd.DataFrame) -> pd.DataFrame:
    """Each sample's size and effective_size, from a ``sample_fit``; none unless all have both."""
    sizes = fits.groupby(_SAMPLE)[["size", "effective_size"]].first()
    return sizes if sizes.notna().all(axis=None) else sizes.iloc[:0]


def priors(model: Model, bounds: Mapping[str, Bounds]) -> pd.DataFrame:
    """``prior_table``, with one row for each run of deviations that are alike."""
    table = prior_table(model, bounds)
    deviations = table["role"].eq("deviation")
    alike = table[deviations].groupby(["prior", "lower", "upper"], as_index=False, sort=False)
    runs = alike["parameter"].agg(lambda names: " to ".join(names.iloc[[0, -1]].unique()))
    return pd.concat([table[~deviations], runs], ignore_index=True).drop(columns="role")


def mixing_table(posterior: Posterior) -> pd.DataFrame:
    """Each test of the chains: its worst value, what has that value, and what is needed."""
    level, table, share = posterior.effort, posterior.table, posterior.divergent.mean()
    rhat, ess, count = posterior.max_rhat, posterior.min_ess, posterior.divergences
    columns = {
        "Test": ["Largest R-hat", "Least effective sample size", "Divergent draws"],
        "Value": [
            rounded(rhat, ".3f"),
            rounded(ess, lambda n: number(n // 1)),
            Rounded(f"{count} ({percent(share, 1)})", count, share=share),
        ],
        "For": [title(str(table["rhat"].idxmax())), title(str(table["ess"].idxmin())), ""],
        "Needed": [
            f"{level.max_rhat} or less",
            f"{level.min_ess:,} or more",
            f"{percent(MOST_DIVERGENT)} or less",
        ],
        "Met": [rhat <= level.max_rhat, ess >= level.min_ess, share <= MOST_DIVERGENT],
    }
    return pd.DataFrame(columns).head(3 if posterior.sampler == "nuts" else 2)


def posterior_table(fit: Fit, posterior: Posterior) -> pd.DataFrame:
    """The best fit beside the posterior, for results, then parameters, and deviations last."""
    estimates = pd.concat([fit.derived["estimate"], fit.parameters["estimate"]])
    estimates = estimates[~estimates.index.duplicated()]
    order = [name for name in estimates.index if name in posterior.table.index]
    deviations = {p.name for p in fit.model.parameters if p.role == "deviation"}
    table = posterior.table.join(estimates).loc[sorted(order, key=deviations.__contains__)]
    return table[["estimate", "median", "lower", "upper", "rhat", "ess"]]
