"""The ``[integrated]`` section, and the tables that only the integrated model reads."""

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from stockbook.reading.schema import Column, Table
from stockbook.reading.section import Section


def _in_order(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("the first value must not exceed the second")
    return pair


def _rising(values: list[float]) -> list[float]:
    if any(low >= high for low, high in pairwise(values)):
        raise ValueError("the values must rise")
    return values


Span = Annotated[tuple[int, int], AfterValidator(_in_order)]
Range = Annotated[tuple[float, float], AfterValidator(_in_order)]
Rising = Annotated[list[float], AfterValidator(_rising)]
Month = Annotated[float, Field(ge=1, lt=13)]
Correlation = Annotated[float, Field(gt=-1, lt=1)]
Part = Literal["all", "landed", "discarded"]


class Growth(Section):
    """``length_young`` and ``length_old`` are the mean lengths at these ages since settlement.

    Lengths at age are worked out at the start of each of a year's ``steps``. Each of ``rate_ages``
    has a multiplier of the growth rate, which also reaches the ages that ``rate_reach`` names.
    """

    curve: Literal["von_bertalanffy", "richards", "cessation"] = "von_bertalanffy"
    young_age: float = 0.0
    old_age: PositiveFloat | Literal["infinite"] | None = None
    spread: Literal["cv_by_length", "cv_by_age", "sd_by_length", "sd_by_age", "lognormal"] = (
        "cv_by_length"
    )
    added_sd: NonNegativeFloat = 0.0
    plus_group: Literal["decay", "linear", "none"] = "decay"
    plus_group_mortality: PositiveFloat = 0.2
    plus_group_updates: bool | Literal["growing"] = True
    rate_ages: list[NonNegativeInt] = Field(default_factory=list)
    rate_reach: Literal["older", "younger", "own"] = "older"
    steps: int = Field(12, ge=1, le=366)


class Mortality(Section):
    """``ages`` are the breaks of ``by_age``, or the age or range that Lorenzen's curve is set at.

    ``relative`` multiplies mortality at each age from 0, and its last value carries on.
    """

    form: Literal["constant", "by_age", "lorenzen", "lorenzen_mean", "maturing"] = "constant"
    ages: list[NonNegativeFloat] = Field(default_factory=list)
    relative: list[NonNegativeFloat] = Field([1.0], min_length=1)
    male_relative: list[NonNegativeFloat] | None = Field(None, min_length=1)


class Spawning(Section):
    """Eggs are the product of whichever of these are given. They default to ``[biology]``."""

    month: Month = 1.0
    maturity: Literal["length", "age"] | None = None
    at_age: list[NonNegativeFloat] | None = Field(None, min_length=1)
    at_length: list[NonNegativeFloat] | None = Field(None, min_length=1)
    first_age: int = Field(0, ge=0)
    fecundity: (
        Literal[
            "weight", "per_kilogram", "length_power", "weight_power", "length_line", "weight_line",
            "none",
        ]
        | None
    ) = None  # fmt: skip
    females_only: bool = False


class Era(Section):
    """Years with a recruitment deviation. Those before the first year shape the initial ages."""

    years: Span
    fixed: bool = False
    phase: int = 3
    weight: NonNegativeFloat = 1.0


class Recruitment(Section):
    """``ramp`` holds the last year of no bias adjustment, the first and last of the greatest, and
    the first of none again. ``spawning_offset`` is added to spawning output in the curve.
    """

    curve: Literal[
        "beverton_holt", "flat_topped", "ricker", "ricker_power", "shepherd", "hockey_stick",
        "survival", "constant",
    ] = "beverton_holt"  # fmt: skip
    month: Month = 1.0
    age: int = Field(0, ge=0, le=1)
    early: Era | None = None
    main: Era | Literal[False] | None = None
    late: Era | None = None
    sum_to_zero: bool = False
    sum_weight: NonNegativeFloat = 0.0
    bounds: Range = (-5.0, 5.0)
    ramp: tuple[float, float, float, float] | None = None
    greatest_adjustment: NonNegativeFloat = 1.0
    adjust_initial_ages: bool = True
    curve_at_start: bool = True
    spawning_offset: NonNegativeFloat = 0.0
    weight: NonNegativeFloat = 1.0
    regime_weight: NonNegativeFloat = 1.0


class Ballpark(Section):
    """A loose prior, with a log s.d. of 1, on one year's fishing mortality over some ages."""

    year: int
    f: PositiveFloat
    ages: Span
    weight: NonNegativeFloat = 1.0


class Fishing(Section):
    """``largest`` caps each fleet's fishing mortality, or under Pope's method its harvest rate."""

    method: Literal["continuous", "pope"] = "continuous"
    largest: PositiveFloat | None = None
    iterations: int = Field(4, ge=1, le=20)
    ballpark: Ballpark | None = None


class CurveDeviations(Section):
    """Lognormal changes in a curve, by year and by age or length. The last ``sd`` carries on."""

    years: Span
    over: Range
    sd: list[PositiveFloat] = Field(min_length=1)
    year_correlation: Correlation = 0.0
    bin_correlation: Correlation = 0.0
    before: Literal["none", "nearest"] = "none"
    after: Literal["none", "nearest"] = "none"
    fixed: bool = False
    phase: int = 5


class Curve(Section):
    """Selectivity by length or age. Outside ``zero_below`` and ``zero_above`` it is ``floor``."""

    shape: Literal[
        "flat", "logistic", "dome", "double_logistic", "two_slopes", "double_normal", "plateau",
        "half_normal", "exponential_logistic", "spline", "segments", "lines", "steps", "free",
    ] = "flat"  # fmt: skip
    same_as: str | None = None
    knots: Rising = Field(default_factory=list)
    natural_ends: tuple[bool, bool] = (False, False)
    scaled_over: Range | None = None
    zero_below: float | None = None
    zero_above: float | None = None
    flat_above: float | None = None
    taper_below: PositiveFloat | None = None
    floor: NonNegativeFloat = 0.0
    last: Literal["scaled", "logit", "direct"] = "scaled"
    descent_from_ascent: bool = False
    offset_sex: Literal["female", "male"] | None = None
    offset: Literal["parameters", "dogleg"] = "parameters"
    deviations: CurveDeviations | None = None


class Observed(Section):
    """``weight`` multiplies a likelihood. ``pooled`` gives, for the year of an observation that
    stands for several years, the share of each.
    """

    weight: NonNegativeFloat = 1.0
    pooled: dict[int, dict[int, NonNegativeFloat]] = Field(default_factory=dict)


class Compositions(Observed):
    """A fleet's lengths or ages. A sample's size is its count times ``multiplier``."""

    part: Part = "landed"
    by_sex: Literal["separate", "joint"] | None = None
    likelihood: Literal["multinomial", "dirichlet", "saturating_dirichlet"] = "dirichlet"
    dispersion: str | None = None
    multiplier: NonNegativeFloat = 1.0
    least_size: NonNegativeFloat = 0.0
    added: PositiveFloat | None = None
    tails: float | None = None
    unsexed_bins: int = Field(0, ge=0)
    pooled_bins: int = Field(0, ge=0)


class Discarded(Observed):
    """``catch`` means the units of the fleet's catch. With ``freedom``, errors are Student's."""

    units: Literal["catch", "fraction", "thousands"] = "catch"
    error: Literal["normal", "lognormal", "truncated"] = "normal"
    freedom: PositiveFloat | None = None


class Fleet(Section):
    """What the integrated model needs of a fleet beyond ``[fleets]``.

    A survey with ``samples_of`` is another set of samples from that fleet's fish.
    """

    samples_of: str | None = None
    month: Month | None = None
    months: dict[int, Month] = Field(default_factory=dict)

    by_length: Curve | None = None
    by_age: Curve = Curve()
    retention: Literal["all", "none", "logistic", "dome"] = "all"
    retention_by: Literal["length", "age"] = "length"
    retention_as: str | None = None
    discard_mortality: Literal["constant", "logistic"] = "constant"

    catch_units: Literal["tonnes", "thousands"] = "tonnes"
    fishing: Literal["exact", "deviations", "free"] = "exact"
    fishing_years: list[Span] | None = None
    fishing_phase: int = 4
    catch_cv: PositiveFloat = 0.01
    catch_weight: NonNegativeFloat = 1.0
    catch_multiplier: bool = False
    initial_catch: PositiveFloat | None = None
    initial_catch_cv: PositiveFloat = 0.1
    initial_catch_weight: NonNegativeFloat = 1.0
    in_msy: bool = True
    reference_f: NonNegativeFloat | Span | None = None

    lengths: Compositions = Compositions()
    ages: Compositions = Compositions()
    discards: Discarded = Discarded()
    mean_size_weight: NonNegativeFloat = 1.0
    size_at_age_weight: NonNegativeFloat = 1.0


class NormalPrior(Section):
    mean: float
    sd: PositiveFloat


class Index(Observed):
    """An index is q × (what it ``measures`` + offset) ^ (1 + power).

    One that ``continues`` another shares its settings and its parameters. ``log_q_bounds`` are
    soft bounds on an analytic q, and then their strength.
    """

    measures: Literal[
        "catch_rate", "effort", "spawners", "depletion", "recruits", "recruitment_multiplier",
        "spawners_by_multiplier", "recruitment_deviation", "parameter_deviation",
    ] = "catch_rate"  # fmt: skip
    of: str | None = None
    continues: str | None = None
    catchability: Literal["analytic", "analytic_mean", "parameter"] = "analytic"
    catchability_as: str | None = None
    log_q_prior: NormalPrior | None = None
    log_q_bounds: tuple[float, float, PositiveFloat] | None = None
    ratio: bool = False
    power: bool = False
    offset: bool = False
    extra_sd: bool = True
    freedom: PositiveFloat | None = None
    mean_unbiased: bool = False


class Change(Section):
    """How one parameter changes in time: by blocks or a trend, a covariate, then deviations."""

    blocks: list[Span] = Field(default_factory=list)
    block_effect: Literal["replace", "add", "multiply", "accumulate"] = "replace"
    trend: Literal["direct", "logit", "fraction"] | None = None
    covariate: str | None = None
    link: Literal["multiply", "add", "bounded", "logistic"] = "multiply"
    deviations: Span | None = None
    deviation_effect: Literal["multiply", "add", "walk", "reverting", "bounded"] = "multiply"
    persists: bool = False
    fixed: bool = False
    phase: int = 5
    bounds: Range | None = None


class Average(Section):
    """The years that an average year is made from. ``relative_f`` replaces ``fishing_years``."""

    biology_years: Span | None = None
    selectivity_years: Span | None = None
    fishing_years: Span | None = None
    relative_f: dict[str, NonNegativeFloat] | None = None


class Reference(Average):
    """The average year of reference points, and the catch that MSY makes greatest.

    If ``rebased``, R0 and steepness are taken to belong to its biology.
    """

    rebased: bool = False
    spr: float = Field(0.4, gt=0, lt=1)
    msy_of: Literal["landed", "dead"] = "landed"


class Integrated(Section):
    """The ``[integrated]`` section.

    A parameter named in ``same_as`` takes another's value, and one in ``relative_to`` is the log
    of its ratio to another. ``soft_bounds`` gives the strength of a push away from the bounds.
    An ageing error named in ``estimated_ageing`` follows from parameters, from the age given.
    """

    length_edges: Annotated[Rising, Field(min_length=2, max_length=2000)] | None = None
    age_edges: Annotated[Rising, Field(min_length=1)] | None = None
    aged_lengths: Literal["sample_bins", "population_bins"] = "sample_bins"
    estimated_ageing: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    mean_size_freedom: PositiveFloat = 30
    tune: list[Literal["francis", "bias_ramp"]] = Field(default_factory=list)
    count_log_sd: bool = True
    changes_weight: NonNegativeFloat = 1.0

    growth: Growth = Growth()
    mortality: Mortality = Mortality()
    spawning: Spawning = Spawning()
    recruitment: Recruitment = Recruitment()
    fishing: Fishing = Fishing()
    reference: Reference = Reference()
    projections: Average = Average()
    fleets: dict[str, Fleet] = Field(default_factory=dict)
    indices: dict[str, Index] = Field(default_factory=dict)
    changes: dict[str, Change] = Field(default_factory=dict)
    same_as: dict[str, str] = Field(default_factory=dict)
    relative_to: dict[str, str] = Field(default_factory=dict)
    soft_bounds: dict[str, PositiveFloat] = Field(default_factory=dict)


def _number(name: str, optional: bool = False, **limits: float) -> Column:
    return Column(name, "number", optional, optional, limits.get("least"), None, "above" in limits)


_YEAR, _FLEET, _AGE = Column("year", "year"), Column("fleet", "label"), Column("age", "integer")
_SEX = Column("sex", "sex", optional=True, blank=True)
_MEASURE, _MEAN = Column("measure", "label"), _number("mean", above=0)
_PART = Column("part", "label", optional=True, blank=True)
_SERIES, _VALUE, _SD = Column("series", "label"), _number("value"), _number("sd", above=0)

TABLES = (
    Table(
        "catch_details",
        (_YEAR, _FLEET, _number("thousands", True, least=0), _number("cv", True, above=0)),
        key=("year", "fleet"),
    ),
    Table("discards", (_YEAR, _FLEET, _number("amount", least=0), _SD)),
    Table("anomalies", (_SERIES, _YEAR, _VALUE, _SD), key=("series", "year")),
    Table("covariates", (_SERIES, _YEAR, _VALUE), key=("series", "year")),
    Table("mean_sizes", (_YEAR, _FLEET, _PART, _MEASURE, _MEAN, _number("cv", above=0))),
    Table(
        "sizes_at_age",
        (
            *(_YEAR, _FLEET, _PART, _SEX, _AGE),
            Column("ageing_error", "label", optional=True, blank=True),
            *(_MEASURE, _MEAN, _number("count", above=0)),
        ),
    ),
    Table(
        "body_weights",
        (_YEAR, Column("fleet", "label", True, True), _SEX, _AGE, _number("kilograms", least=0)),
        key=("year", "fleet", "sex", "age"),
    ),
    Table("fecundities", (_YEAR, _AGE, _number("fecundity", least=0)), key=("year", "age")),
    # What the program that a stock was imported from found. No model reads it.
    Table(
        "original",
        (
            *(Column("kind", "label"), Column("name", "label"), Column("year", "year", True, True)),
            *(_VALUE, _number("se", True), _number("constant", True)),
        ),
    ),
)
