"""Survival by cohort for a stock, by the catch-curve mixtures and its ``[survival]`` settings."""

from dataclasses import dataclass, replace

import pandas as pd

from stockbook.biology.samples import NoEstimateError
from stockbook.cohorts.length_weighting import weight_lengths
from stockbook.cohorts.survival.ages_at_length import fit_model_3
from stockbook.cohorts.survival.growth import SizeAtAge
from stockbook.cohorts.survival.mixture import SurvivalFit
from stockbook.cohorts.survival.partly_aged import fit_model_2
from stockbook.cohorts.survival.samples import SurvivalSamples, survival_samples
from stockbook.errors import setting_error
from stockbook.stock import Stock
from stockbook.stock.sections.quota import Survival
from stockbook.words import briefly

RESAMPLES = {"quick": 50, "standard": 500, "final": 2000}
GROWTH_SETTINGS = {
    "aged_fish": "Aged fish alone",
    "blend": "Model 2 curve, aged fish variance",
    "model_2": "Model 2",
    "given": "Given",
}
_GROWTH_DOUBT = (
    "Model 3's growth rests on the aged fish alone, at least for its variance. If they were chosen "
    "by length class, that overstates the level of survival."
)


def _settings(stock: Stock) -> Survival:
    return stock.settings.survival or Survival()


def source_tables(stock: Stock) -> list[str]:
    """The tables that survival is estimated from: of aged fish, then of lengths."""
    return [
        "otoliths" if "otoliths" in stock.tables else "ages",
        "length_samples" if "length_samples" in stock.tables else "lengths",
    ]


def _chosen(stock: Stock, table: str, notes: list[str]) -> pd.DataFrame | None:
    """A table's records within the stock's years, and of the fleets named."""
    if (records := stock.tables.get(table)) is None:
        return None
    first, fleets = (
        _settings(stock).first_year or stock.settings.first_year,
        _settings(stock).fleets,
    )
    kept = records["year"].between(first or 0, stock.settings.last_year or 9999)
    if fleets and table in ("ages", "lengths"):
        kept &= records["fleet"].isin(fleets)
        if absent := sorted(set(fleets) - set(records["fleet"][kept])):
            notes.append(
                f"survival.fleets names {briefly(absent)}, with no {table} in these years."
            )
    elif fleets:
        notes.append(f"survival.fleets does not apply to {table}, which names no fleets.")
    if not kept.all():
        notes.append(f"{(~kept).sum():,} rows of {table} are of other years or fleets.")
    records = records[kept]
    if table in ("ages", "lengths") and records["fleet"].nunique() > 1:
        notes.append(
            f"The {table} of {records['fleet'].nunique()} fleets are pooled. If their gear selects "
            "different fish, name one in survival.fleets."
        )
    return records


def stock_samples(stock: Stock) -> SurvivalSamples:
    """The otoliths (or else ages) and length_samples (or else lengths) tables, arranged."""
    settings, notes = _settings(stock), list[str]()
    fish, lengths = (_chosen(stock, table, notes) for table in source_tables(stock))
    if fish is None:
        cause = "Survival needs aged fish."
        raise setting_error("survival", cause, "Add an otoliths or an ages table.")
    if "otoliths" in stock.tables:
        fish = fish[["year", "length", "otolith_weight", "age"]]
        if (vague := fish["length"].isna()).any():
            notes.append(f"{vague.sum():,} otoliths have no length, and are left out.")
            fish = fish[~vague]
    elif (vague := fish["length"].isna() | (fish["length_to"] > fish["length"])).any():
        notes.append(f"{fish['count'][vague].sum():,.0f} aged fish of no one length are left out.")
        fish = fish[~vague]

    if "length_samples" in stock.tables:
        key = {"area": "areas", "zone_harvest": "harvests"}.get(settings.weighting)
        zones = getattr(stock.settings.length_weights, key) if key else None
        if zones and lengths is not None and (idle := sorted(set(zones) - set(lengths["zone"]))):
            notes.append(f"length_weights.{key} names {briefly(idle)}, where no fish was measured.")
        lengths = weight_lengths(lengths, settings.weighting, stock.settings.length_weights)

    oldest, (aged_table, length_table) = settings.oldest_age, source_tables(stock)
    pooled = stock.plus_group(aged_table) or stock.settings.samples.oldest_age
    if pooled is not None and fish["age"].max() == pooled and (oldest or pooled) >= pooled:
        oldest = int(pooled) - 1
        notes.append(f"Age {pooled} is taken for a plus group, which a catch curve cannot use.")
    for table in (aged_table, length_table):
        if longest := stock.plus_group(table, "length"):
            notes.append(
                f"The {table} pool their lengths at {longest:g} cm and over. The models take those "
                "fish to be of that length, which lowers growth and survival if they are many."
            )
    samples = survival_samples(
        fish,
        lengths,
        bins=stock.settings.samples,
        recruited_age=settings.recruited_age,
        oldest_age=oldest,
        fewest_fish=settings.fewest_fish,
    )
    return replace(samples, notes=(*notes, *samples.notes))


@dataclass(frozen=True, eq=False)
class SurvivalAnalysis:
    """Both models. Model 3 is fitted under each of ``GROWTH_SETTINGS`` that is at hand."""

    samples: SurvivalSamples
    model_2: SurvivalFit
    model_3_by_growth: dict[str, SurvivalFit]
    growth: str

    @property
    def model_3(self) -> SurvivalFit:
        """Model 3 under the growth that the settings choose."""
        return self.model_3_by_growth[self.growth]


def estimate_survival(stock: Stock, resamples: int = 500) -> SurvivalAnalysis:
    """Fit Models 2 and 3 to a stock. With no ``resamples`` there are no intervals."""
    settings, samples = _settings(stock), stock_samples(stock)
    effort = {
        "resamples": resamples,
        "seed": stock.settings.seed,
        "most_iterations": settings.most_iterations,
    }
    model_2 = fit_model_2(samples, otoliths_are_subsample=settings.otoliths_are_subsample, **effort)
    direct = samples.direct_growth()
    growths = {
        "aged_fish": direct,
        "blend": model_2.growth._replace(variance=direct.variance),
        "model_2": model_2.growth,
    }
    if settings.given_growth:
        growths["given"] = SizeAtAge.von_bertalanffy(**settings.given_growth.model_dump())
    fits = {}
    for name, growth in growths.items():
        try:
            fits[name] = fit_model_3(samples, growth, **effort)
        except NoEstimateError as error:
            if name == settings.growth:
                raise
            note = f"With the growth setting {name}: {error.problems[0].cause}"
            samples = replace(samples, notes=(*samples.notes, note))
    for name in fits.keys() - {"given"}:
        if name != "model_2" or not samples.measured.any():
            fits[name] = replace(fits[name], notes=(*fits[name].notes, _GROWTH_DOUBT))
    if not model_2.converged:
        note = (
            "Model 3 has not converged, in that its growth curve comes from Model 2, which has "
            "not. Mend Model 2, or choose another survival.growth."
        )
        for name in fits.keys() & {"blend", "model_2"}:
            fits[name] = replace(fits[name], converged=False, notes=(note, *fits[name].notes))
    return SurvivalAnalysis(samples, model_2, fits, settings.growth)
