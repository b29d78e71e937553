"""What can and cannot be estimated from a stock that lacks a whole kind of data."""

from stockbook.stock.folder import Stock

_STATUS = "the stock's size, its share of unfished, MSY or a sustainable catch"


def _has(stock: Stock, column: str, *tables: str) -> bool:
    frames = (stock.tables[name] for name in tables if name in stock.tables)
    return any(frame[column].notna().any() for frame in frames)


def what_can_be_estimated(stock: Stock) -> list[str]:
    """Sentences for a stock with harvests and nothing else, or with no harvests; else none."""
    settings, tables = stock.settings, stock.tables
    unused = [name for name, index in settings.indices.items() if not index.use]
    harvest = "harvest" in tables or settings.reconstruction is not None
    trend = bool(settings.catch_rates or settings.clubs or "effort" in tables)
    trend |= "indices" in tables and not tables["indices"]["series"].isin(unused).all()
    ages = _has(stock, "age", "ages", "key_readings", "age_keys", "fish", "otoliths")
    lengths = _has(stock, "length", "lengths", "length_samples", "fish")
    if "catch_at_age" in tables or (harvest and (trend or ages or "lengths" in tables)):
        return []
    if harvest:
        return [
            "The stock has catches only, with no index of abundance and no lengths or ages to fit.",
            "Can be estimated: the history of the harvest, and its recent average.",
            f"Cannot be estimated: {_STATUS}. The same catches could come from a large stock "
            "that is lightly fished or from a small one that is depleted, so a model's results "
            "would rest on its fixed values and priors alone.",
            "To go further, add an index (or logbooks to make one from), or lengths or ages.",
        ]
    kinds = {"lengths": lengths, "ages": ages, "an index": trend}
    if not (given := [kind for kind, there in kinds.items() if there]):
        return []
    can = {
        "the sizes of the fish that were sampled": lengths,
        "the ages of the fish that were sampled": ages,
        "growth": _has(stock, "age", "fish", "age_keys"),
        "the trend in abundance": trend,
        "a quota, by its rule": settings.quota is not None,
    }
    only = " only" * (len(given) == 1)
    mortality = (
        " Nor can growth or mortality: that needs ages, since Stockbook has no method for lengths"
        " alone."
    )
    return [
        f"The stock has {' and '.join(given)}{only}, with no harvest.",
        f"Can be estimated: {'; '.join(what for what, there in can.items() if there)}.",
        f"Cannot be estimated: {_STATUS}, which all need the harvest."
        + mortality * (lengths and not ages),
        "To go further, add each year's harvest, from the start of fishing.",
    ]
