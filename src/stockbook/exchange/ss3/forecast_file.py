"""What the forecast file says of reference points. Its forecasts are not read."""

from dataclasses import dataclass, field

from stockbook.exchange.ss3.data_file import DataFile
from stockbook.exchange.ss3.tokens import Tokens

_BY_CHOSEN_UNITS, _LISTED, _FIRST_YEAR = 5, -12345, -999
_RELATIVE_F = 11  # among the things that a forecast can average
Span = tuple[int, int]


@dataclass(frozen=True)
class Benchmarks:
    """``msy_units`` is 1 for dead catch, 2 for that less any excluded bycatch, 3 for landings."""

    msy_option: int
    msy_units: int
    spr: float
    biomass: float
    biology_years: Span
    selectivity_years: Span
    fishing_years: Span
    forecasts: bool
    relative_f: dict[int, float] = field(default_factory=dict)


def read_benchmarks(tokens: Tokens, data: DataFile) -> Benchmarks:
    what = "the options for reference points"

    def span(pair: list[float]) -> Span:
        years = (y + data.last_year if y <= 0 else y for y in pair)
        first, last = (int(min(max(year, data.first_year), data.last_year)) for year in years)
        first, last = (
            data.first_year if y == _FIRST_YEAR else own
            for y, own in zip(pair, (first, last), strict=True)
        )
        return first, max(first, last)

    kind, option, units = tokens.integer(what), tokens.integer(what), 2
    if option == _BY_CHOSEN_UNITS:
        units = tokens.integer(what)
        tokens.listing(4, "the costs and prices")
    spr, biomass, *_ = tokens.vector(2 + (kind == 3), what).tolist()
    biology, selectivity, fishing, *_ = map(
        span, tokens.matrix(5, 2, "the benchmark years").tolist()
    )
    as_forecast, forecast = tokens.integer(what) == 2, tokens.integer("the kind of forecast")
    relative = {}
    if as_forecast and forecast > 0:
        tokens.vector(2, "the forecast's length and multiplier")
        if (first := tokens.number("the forecast's years")) == _LISTED:
            rows = {row[0]: row[2:] for row in tokens.listing(4, "the forecast's years").tolist()}
            fishing = span(rows.get(_RELATIVE_F, [0, 0]))
        else:
            fishing = span([first, *tokens.vector(6, "the forecast's years")][2:4])
        if tokens.vector(3, "the control rule")[2] < 0:
            tokens.number("the level of protection")
        if tokens.number("the buffer") < 0:
            tokens.until_below(0, 2, "the buffers")
        if tokens.vector(12, "the forecast's options")[10] == 2:
            rows = tokens.listing(3, "the fleets' relative F").tolist()
            relative = {int(fleet): share for _, fleet, share in rows}
    return Benchmarks(
        option, units, spr, biomass, biology, selectivity, fishing, forecast >= 0, relative
    )
