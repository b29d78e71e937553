"""Working out a chapter's values and conditions, which are Python, from its variables."""

import ast
from collections.abc import Collection, Mapping, Sized
from typing import Any

import pandas as pd

from stockbook.errors import InputError
from stockbook.report.prose.values import FILTERS, Markdown, Mistake, formatted, suggestion

_FILTERS = FILTERS | {"markdown": Markdown}


def parsed(expression: str) -> ast.Expression:
    try:
        return ast.parse(f"({expression or '?'}\n)", mode="eval")
    except SyntaxError:
        raise Mistake("It is not a Python expression.") from None


def truth(value: Any) -> bool:
    """Whether there is something: not None, NaN, false, zero or empty, be it a table or array."""
    if isinstance(value, Sized) and getattr(value, "ndim", None) != 0:
        return len(value) > 0
    return not (pd.api.types.is_scalar(value) and pd.isna(value)) and bool(value)


def _call(name: str, *arguments: ast.expr, keywords: Collection[ast.keyword] = ()) -> ast.Call:
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), list(keywords))


class _Filters(ast.NodeTransformer):
    """Makes ``value | name(arguments)`` a call."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        right = node.right
        if not isinstance(node.op, ast.BitOr):
            return node
        if isinstance(right, ast.Constant) and isinstance(right.value, str):
            return _call("_formatted", node.left, right)
        call = right if isinstance(right, ast.Call) else ast.Call(right, [], [])
        if not isinstance(call.func, ast.Name):
            return node
        name = ast.Constant(call.func.id)
        return _call("_filtered", name, node.left, *call.args, keywords=call.keywords)

    def visit_IfExp(self, node: ast.IfExp) -> ast.expr:
        self.generic_visit(node)
        return ast.IfExp(_tested(node.test), node.body, node.orelse)


def _tested(node: ast.expr) -> ast.expr:
    if isinstance(node, ast.BoolOp):
        return ast.BoolOp(node.op, [_tested(value) for value in node.values])
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
        return ast.UnaryOp(node.op, _tested(node.operand))
    return _call("_truth", node)


def value_of(expression: str, variables: Mapping[str, Any], absent: Collection[str] = ()) -> Any:
    """A value, through its filters. Quoted words that it chooses are the author's own Markdown."""
    tree = parsed(expression)
    own = [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)]
    value = _evaluated(_Filters().visit(tree).body, variables, absent)
    return Markdown(value) if isinstance(value, str) and value in own else value


def holds(expression: str, variables: Mapping[str, Any], absent: Collection[str] = ()) -> bool:
    """Whether a condition holds. A name that only a skipped cell sets is ``absent``, and None."""
    return _evaluated(_tested(parsed(expression).body), {**dict.fromkeys(absent), **variables}, ())


def _evaluated(node: ast.expr, variables: Mapping[str, Any], absent: Collection[str]) -> Any:
    def filtered(name: str, value: object, /, *args: object, **kwargs: object) -> object:
        if not callable(function := _FILTERS.get(name) or variables.get(name)):
            raise Mistake(f"There is no filter '{name}'. {suggestion(name, _FILTERS)}")
        return function(value, *args, **kwargs)

    code = compile(ast.fix_missing_locations(ast.Expression(node)), "<value>", "eval")
    names = {**variables, "_filtered": filtered, "_formatted": formatted, "_truth": truth}
    try:
        return eval(code, names)
    except (Mistake, InputError):
        raise
    except NameError as error:
        name = error.name or ""
        if name in absent:
            remedy = "Give this cell the same tag."
            raise Mistake(f"'{name}' is set in a cell that does not apply. {remedy}") from None
        remedy = suggestion(name, variables, "Set it in a code cell above this one.")
        raise Mistake(f"There is no variable '{name}' here. {remedy}") from None
    except AttributeError as error:
        if error.obj is None or not error.name:
            raise Mistake(f"{error}. If that can be so, tag the cell `when: NAME`.") from None
        known = [*dir(error.obj), *getattr(error.obj, "keys", list)()]
        raise Mistake(f"{error}. {suggestion(error.name, known)}") from None
    except KeyError as error:
        held = (variables.get(name) for name in code.co_names)
        keys = [k for v in held if isinstance(v, dict | pd.Series | pd.DataFrame) for k in v.keys()]  # noqa: SIM118
        remedy = suggestion(str(error).strip("'"), keys, "Check its spelling.")
        raise Mistake(f"There is no {error} in it. {remedy}") from None
    except Exception as error:
        raise Mistake(f"{type(error).__name__}: {error}") from None
