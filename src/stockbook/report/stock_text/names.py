"""Looking up a stock's values by their names in summary.json. Nothing is evaluated."""

import ast
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from stockbook.report.chapters import Chapter
from stockbook.report.pages.summary import summarise
from stockbook.report.prose.values import FILTERS, Mistake, formatted, suggestion
from stockbook.stock import Stock

# In an outline of a summary, this stands for a part whose names only a run can tell.
OPEN = object()

_KEY = r"""[\w-]+|\[-?\d+\]|\["[^"]*"\]|\['[^']*'\]"""
_NAME = re.compile(rf"(?:\.?(?:{_KEY}))++")
_FILTER = re.compile(
    r"""(?P<name>\w+)(?:\((?P<arguments>.*)\))?|["'](?P<form>\+?,?\.\d[fge%])["']"""
)
_ARGUMENT = re.compile(r"""\s*(?:(\d)|"([^"]*)"|'([^']*)')\s*(?:,|$)""")
_FORM = "Write a name from summary.json and any filter, as in {{ msy_tonnes | tonnes }}."


def looked_up(expression: str, summary: Mapping[str, Any]) -> Any:
    """The value that ``name.name[0] | filter(1)`` stands for. Raises Mistake."""
    name, *filters = (part.strip() for part in expression.split("|"))
    if not _NAME.fullmatch(name):
        raise Mistake(f"A stock's text can only name a value. {_FORM}")
    value: Any = summary
    within = ""
    for part in re.findall(_KEY, name):
        value = _member(value, part.strip("[]\"'"), within)
        within += part if part[0] == "[" or not within else f".{part}"
    for text in filters:
        value = _filtered(value, text)
    if isinstance(value, Mapping):
        raise Mistake(f"'{name}' holds several values. {suggestion('', value)}")
    return value


def _member(value: Any, key: str, within: str) -> Any:
    if value is None or value is OPEN:
        return value
    if isinstance(value, list) and re.fullmatch(r"-?\d+", key):
        if -len(value) <= int(key) < len(value):
            return value[int(key)]
        raise Mistake(f"'{within}' has {len(value)} values. Count them from 0.")
    if not isinstance(value, Mapping):
        raise Mistake(f"'{within}' has no parts. Leave out '{key}'.")
    if key not in value:
        place = f"'{within}'" if within else "This stock's summary"
        raise Mistake(f"{place} has no '{key}'. {suggestion(key, value)}")
    return value[key]


def _filtered(value: Any, text: str) -> Any:
    found = _FILTER.fullmatch(text)
    given = found["arguments"] or "" if found else ""
    if not found or _ARGUMENT.sub("", given):
        raise Mistake(f"'{text}' is not a filter. {_FORM}")
    name = found["name"]
    if name and name not in FILTERS:
        raise Mistake(f"There is no filter '{name}'. {suggestion(name, FILTERS)}")
    if isinstance(value, Mapping) and name != "each":
        return value
    if isinstance(value, Mapping) and OPEN in value.values():
        return OPEN
    if value is None or value is OPEN:
        return value
    arguments = [int(n) if n else a or b for n, a, b in _ARGUMENT.findall(given)]
    if name == "each" and arguments and arguments[0] not in FILTERS:
        # A format could ask for any width.
        _filtered(0.0, f"'{arguments[0]}'")
    try:
        return FILTERS[name](value, *arguments) if name else formatted(value, found["form"])
    except (TypeError, ValueError, ArithmeticError, AttributeError):
        raise Mistake(f"'{text}' does not suit this value. Use another filter.") from None


def outline(
    stock: Stock, chapters: Iterable[Chapter], parameters: Collection[str], results: Collection[str]
) -> dict[str, Any]:
    """The names that a stock's summary will have, as far as is known with nothing fitted.

    ``chapters`` are those that apply. The main model's ``parameters`` and ``results`` are empty
    if they are not known.
    """
    names = {key: value or OPEN for key, value in summarise(stock, "quick", None).items()}
    status = dict.fromkeys(results, _open("estimate median lower upper")) or OPEN
    if stock.settings.model:
        names |= _open("standard_errors components on_bounds warnings cautions undetermined")
        names |= {"parameters": _open(parameters) or OPEN, "derived": _open(results) or OPEN}
    chances = _open("at_target below_limit below_bmsy overfishing")
    # What Stockbook's own chapters record.
    usual = {
        "mcmc": _open("max_rhat min_ess divergences mixed sampler chains draws"),
        "diagnostics": _open("mohn_rho jitter_agreement mase failed checks"),
        "advice": _open("year basis target limit intervals reliable sentences")
        | _open("recent_harvest_tonnes recent_years")
        | {
            "status": status,
            "probabilities": chances,
            "rebuilding": _open("year probability tonnes reachable probability_with_no_harvest"),
            "lasting_risk": _open("tonnes year below_limit"),
        },
        "ensemble": _open("members reliable warnings")
        | {"status": status, "probabilities": chances},
        "quota": _open("year tonnes rule transformation options maximum_tonnes simulated")
        | _open("converged notes sentence"),
    }
    for chapter in chapters:
        for name, parts in _recorded(chapter).items():
            known, earlier = usual.get(name), names.get(name)
            if known:
                parts = (parts if isinstance(parts, dict) else {}) | known
            mergeable = isinstance(parts, dict) and isinstance(earlier, dict)
            names[name] = earlier | parts if mergeable else parts
    return names


def _open(names: str | Collection[str]) -> dict[str, Any]:
    return dict.fromkeys(names.split() if isinstance(names, str) else names, OPEN)


def names_of(model: Any) -> tuple[list[str], list[str]]:
    """A model's parameters; and its results at its starting values, with the usual ones."""
    if model is None:
        return [], []
    shared = "spawning_depletion exploitable_depletion msy_tonnes bmsy_ratio msy_harvest_rate"
    shared += " target_yield_tonnes target_harvest_rate harvest_rate"
    try:
        results = [*model.derived(model.parameters.starting_at({})), *shared.split()]
    except Exception:
        # A model need give no results before it is fitted.
        results = []
    return list(model.parameters.names), results


def _recorded(chapter: Chapter) -> dict[str, Any]:
    """The names that a chapter's code spells out in its calls of ``page.record``."""

    def parts(node: ast.expr) -> Any:
        if isinstance(node, ast.Dict) and all(isinstance(k, ast.Constant) for k in node.keys):
            pairs = zip(node.keys, node.values, strict=True)
            return {str(getattr(key, "value", "")): parts(value) for key, value in pairs}
        return OPEN

    names: dict[str, Any] = {}
    for cell in chapter.code:
        try:
            nodes = ast.walk(ast.parse(cell.source))
        except SyntaxError:
            continue
        for node in nodes:
            if isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "record":
                names |= {word.arg: parts(word.value) for word in node.keywords if word.arg}
    return names
