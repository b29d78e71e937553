"""What the forecast file says of reference points, and of the conditions of a forecast."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

from stockbook.errors import InputError
from stockbook.exchange.ss3.data_file import DataFile
from stockbook.exchange.ss3.tokens import Tokens

_BY_CHOSEN_UNITS, _LISTED, _FIRST_YEAR = 5, -12345, -999
_MORTALITY, _SELECTIVITY, _RELATIVE_F = 1, 10, 11  # among the things that a forecast can average
Span = tuple[int, int]


@dataclass(frozen=True)
class Average:
    """The years that are averaged. With none, the parameters carry on from the last year."""

    biology_years: Span | None = None
    selectivity_years: Span | None = None
    fishing_years: Span | None = None
    relative_f: dict[int, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Benchmarks:
    """``msy_units`` is 1 for dead catch, 2 for that less any excluded bycatch, 3 for landings."""

    msy_units: int
    spr: float
    biomass: float
    forecasts: bool
    reference: Average
    projections: Average


def _span(pair: list[float], data: DataFile) -> Span:
    years = (data.first_year if y == _FIRST_YEAR else y + data.last_year * (y <= 0) for y in pair)
    first, last = (int(min(max(year, data.first_year), data.last_year)) for year in years)
    return first, max(first, last)


def _forecast(tokens: Tokens, data: DataFile) -> Average:
    what = "the forecast's years"
    tokens.vector(2, "the forecast's length and multiplier")
    if (first := tokens.number(what)) == _LISTED:
        pairs = {row[0]: row[2:] for row in tokens.listing(4, what).tolist() if row[1] == 1}
    else:
        *years, varying = first, *tokens.vector(6, what)
        pairs = {_RELATIVE_F: years[2:4]} | ({} if varying else {_SELECTIVITY: years[:2]})
    if tokens.vector(3, "the control rule")[2] < 0:
        tokens.number("the level of protection")
    if tokens.number("the buffer") < 0:
        tokens.until_below(0, 2, "the buffers")
    rows = []
    if tokens.vector(12, "the forecast's options")[10] == 2:
        rows = tokens.listing(3, "the fleets' relative F").tolist()
    spans = {key: _span(pair, data) for key, pair in ({_RELATIVE_F: [0.0, 0.0]} | pairs).items()}
    shares = {int(fleet): share for _, fleet, share in rows}
    return Average(spans.get(_MORTALITY), spans.get(_SELECTIVITY), spans[_RELATIVE_F], shares)


def read_benchmarks(tokens: Tokens, data: DataFile) -> Benchmarks:
    what = "the options for reference points"
    kind, option, units = tokens.integer(what), tokens.integer(what), 2
    if option == _BY_CHOSEN_UNITS:
        units = tokens.integer(what)
        tokens.listing(4, "the costs and prices")
    spr, biomass, *_ = tokens.vector(2 + (kind == 3), what).tolist()
    pairs = tokens.matrix(5, 2, "the benchmark years").tolist()
    biology, selectivity, fishing, *_ = (_span(pair, data) for pair in pairs)
    reference, ahead = Average(biology, selectivity, fishing), Average()
    as_forecast, forecast = tokens.integer(what) == 2, tokens.integer("the kind of forecast")
    if forecast > 0 and as_forecast:
        ahead = _forecast(tokens, data)
        reference = replace(ahead, biology_years=biology, selectivity_years=selectivity)
    elif forecast > 0:
        with suppress(InputError):  # The reference points do not depend on it.
            ahead = _forecast(tokens, data)
    return Benchmarks(units, spr, biomass, forecast >= 0, reference, ahead)
