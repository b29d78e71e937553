"""From raw records to the harvest and indices that a model reads.

A table made here says so in its ``source``, with a fingerprint of the records and settings behind
each series. It is made again only when that fingerprint changes, so rows removed from it stay
removed, and the years of a retrospective cost nothing. Its years are those that the stock had
when it was first made: narrowing them afterwards only cuts the finished table.
"""

from stockbook.errors import InputError, Problem
from stockbook.inputs.adjustments import adjustment_notes, with_harvest_multiplied
from stockbook.inputs.fingerprints import Fingerprints, made_series
from stockbook.inputs.harvest import reconstructed_harvest, table_notes, with_harvest
from stockbook.inputs.indices import index_with_notes, raw_table, standardised_index, with_indices
from stockbook.inputs.made import with_notes, withheld
from stockbook.stock import Stock
from stockbook.stock.sections.catch_rates import CLUB_SERIES

__all__ = [
    "reconstructed_harvest",
    "standardised_index",
    "with_model_inputs",
    "with_records_checked",
]


def with_model_inputs(stock: Stock) -> Stock:
    """The stock with ``harvest`` and ``indices`` made from raw records, where it has none ready.

    A ready-made harvest table replaces the whole reconstruction, and a ready-made index replaces
    the series of the same name. The harvest is multiplied as ``[adjustments]`` says. Calling this
    on its own result changes nothing.
    """
    settings = stock.settings
    if not made_series(stock, "harvest"):
        stock = with_notes(stock, "Harvest", table_notes(stock))
    if settings.reconstruction is None and not settings.catch_rates and settings.clubs is None:
        stock = with_harvest_multiplied(stock)
    else:
        prints = Fingerprints(stock)
        prints.stock = stock = with_harvest_multiplied(with_harvest(stock, prints))
        stock = with_indices(stock, prints)
    return with_notes(stock, "Adjustments", adjustment_notes(stock))


def with_records_checked(stock: Stock) -> Stock:
    """The stock ``with_model_inputs``, and with the notes of the series that no model is given.

    Raises InputError with the problems of the harvest and of every series.
    """
    problems, settings = list[Problem](), stock.settings
    try:
        stock = with_model_inputs(stock)
    except InputError as error:
        problems += error.problems
    prints = Fingerprints(stock)
    for name in [*settings.catch_rates, *[CLUB_SERIES] * (settings.clubs is not None)]:
        combined = name in settings.catch_rates and settings.catch_rates[name].combine
        if name in made_series(stock, "indices") or withheld(stock, raw_table(name)):
            continue
        try:
            notes = [] if combined and problems else index_with_notes(stock, name, prints)[1]
            stock = with_notes(stock, f"Index {name}", notes)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(dict.fromkeys(problems))
    return stock
