"""R-style model formulas, read by a closed grammar so that a formula can never run code.

A formula holds column names, numbers, operators and the functions of ``FUNCTIONS``. Between terms
``+ - * / : ^`` mean what they do in R; in the response and inside a function they are arithmetic.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NoReturn

# Each function's least and greatest number of arguments.
FUNCTIONS = {
    **dict.fromkeys(("factor", "offset", "I", "log", "log1p", "exp", "sqrt", "cbrt"), (1, 1)),
    "poly": (2, 2),
    "season": (1, 2),
    "lunar": (1, 2),
}
_SYNONYMS = {"C": "factor", "as.factor": "factor"}
_TOKEN = re.compile(r"`[^`]+`|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[^\W\d][\w.]*|\*\*|\S")
_MOST_TOKENS, _DEEPEST, _MOST_TERMS = 400, 20, 200


class FormulaError(ValueError):
    """A formula that the grammar does not allow."""


@dataclass(frozen=True)
class Expression:
    """A column or number (``kind`` says which), or a function or operator with its arguments."""

    kind: str
    text: str
    arguments: tuple["Expression", ...] = ()

    @property
    def column(self) -> str | None:
        """The column, if this is one or the factor of one."""
        if self.kind == "factor":
            return self.arguments[0].column
        return self.text.strip("`") if self.kind == "column" else None

    @property
    def columns(self) -> frozenset[str]:
        if self.kind == "column":
            return frozenset([self.text.strip("`")])
        return frozenset().union(*(argument.columns for argument in self.arguments))


Term = tuple[Expression, ...]


def term_label(term: Term) -> str:
    return ":".join(part.text for part in term)


def term_columns(term: Term) -> frozenset[str]:
    return frozenset().union(*(part.columns for part in term))


@dataclass(frozen=True)
class Formula:
    """``response ~ terms + offsets``, with main effects before interactions."""

    response: Expression | None
    terms: tuple[Term, ...]
    offsets: tuple[Expression, ...] = ()
    intercept: bool = True

    @property
    def predictors(self) -> list[Expression]:
        """Each variable of the terms, once."""
        return list(dict.fromkeys(part for term in self.terms for part in term))

    @property
    def columns(self) -> frozenset[str]:
        response = () if self.response is None else (self.response,)
        return term_columns((*response, *self.predictors, *self.offsets))

    def __str__(self) -> str:
        parts = [] if self.intercept else ["0"]
        parts += [*map(term_label, self.terms), *(f"offset({o.text})" for o in self.offsets)]
        right = " + ".join(parts) or "1"
        return right if self.response is None else f"{self.response.text} ~ {right}"


def _distinct(terms: Iterable[Term]) -> list[Term]:
    first: dict[frozenset[Expression], Term] = {}
    for term in terms:
        first.setdefault(frozenset(term), tuple(dict.fromkeys(term)))
        if len(first) > _MOST_TERMS:
            raise FormulaError(f"The formula expands to more than {_MOST_TERMS} terms.")
    return list(first.values())


def _crossed(left: list[Term], right: list[Term]) -> list[Term]:
    return _distinct(a + b for a in left for b in right)


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = ["^" if token == "**" else token for token in _TOKEN.findall(text)]
        self.position, self.depth, self.intercept = 0, 0, True
        if len(self.tokens) > _MOST_TOKENS:
            raise FormulaError("The formula is too long.")

    def peek(self) -> str:
        return self.tokens[self.position] if self.position < len(self.tokens) else ""

    def accept(self, *tokens: str) -> str:
        token = self.peek() if self.peek() in tokens else ""
        self.position += bool(token)
        return token

    def fail(self, wanted: str) -> NoReturn:
        found = f"has '{self.peek()}'" if self.peek() else "ends"
        raise FormulaError(f"The formula {found} where {wanted} should be.")

    def open(self) -> bool:
        opened = bool(self.accept("("))
        self.depth += opened
        if self.depth > _DEEPEST:
            raise FormulaError("The formula has too many brackets inside brackets.")
        return opened

    def close(self) -> None:
        self.depth -= 1
        if not self.accept(")"):
            self.fail("')'")

    def terms(self) -> list[Term]:
        terms: list[Term] = []
        sign = self.accept("+", "-") or "+"
        while sign:
            if constant := self.accept("0", "1"):
                self.intercept = (constant == "1") == (sign == "+")
            elif sign == "+":
                terms = _distinct(terms + self.product())
            else:
                unwanted = {frozenset(term) for term in self.product()}
                terms = [term for term in terms if frozenset(term) not in unwanted]
            sign = self.accept("+", "-")
        return terms

    def product(self) -> list[Term]:
        terms = self.interaction()
        while operator := self.accept("*", "/"):
            right = self.interaction()
            if operator == "*":
                terms = _distinct(terms + right + _crossed(terms, right))
            else:
                terms = _distinct(terms + _crossed([sum(terms, ())], right))
        return terms

    def interaction(self) -> list[Term]:
        terms = self.group()
        while self.accept(":"):
            terms = _crossed(terms, self.group())
        return terms

    def group(self) -> list[Term]:
        if not self.open():
            variable = self.value()
            if not variable.columns:
                raise FormulaError(f"The term '{variable.text}' uses no column.")
            if self.peek() == "^":
                raise FormulaError(f"A power of a column is written I({variable.text}^2).")
            return [(variable,)]
        terms = inner = self.terms()
        self.close()
        if self.accept("^"):
            for _ in range(int(self.accept("1", "2", "3", "4") or self.fail("1 to 4")) - 1):
                terms = _distinct(terms + _crossed(terms, inner))
        return terms

    def chain(self, operators: str, operand: Callable[[], Expression]) -> Expression:
        left = operand()
        while operator := self.accept(*operators):
            right = operand()
            left = Expression(operator, f"{left.text} {operator} {right.text}", (left, right))
        return left

    def arithmetic(self) -> Expression:
        return self.chain("+-", lambda: self.chain("*/", self.signed))

    def signed(self) -> Expression:
        negative = self.accept("-")
        value = self.value()
        if self.accept("^"):
            power = self.signed()
            value = Expression("^", f"{value.text}^{power.text}", (value, power))
        zero = Expression("number", "0")
        return Expression("-", f"-{value.text}", (zero, value)) if negative else value

    def value(self) -> Expression:
        if self.open():
            inner = self.arithmetic()
            self.close()
            return Expression("I", f"({inner.text})", (inner,))
        token = self.peek()
        if not re.match(r"`.|\.?\w", token):
            self.fail("a column, a number or a function")
        self.position += 1
        if re.match(r"\.?\d", token):
            return Expression("number", token)
        if not self.open():
            return Expression("column", token)
        name = _SYNONYMS.get(token, token.removeprefix("np."))
        if name not in FUNCTIONS:
            raise FormulaError(f"'{token}' is not among the functions {', '.join(FUNCTIONS)}.")
        arguments = [self.arithmetic()]
        while self.accept(","):
            arguments.append(self.arithmetic())
        self.close()
        if not FUNCTIONS[name][0] <= len(arguments) <= FUNCTIONS[name][1]:
            raise FormulaError(f"{name}() cannot take {len(arguments)} arguments.")
        return Expression(name, f"{name}({', '.join(a.text for a in arguments)})", tuple(arguments))


def parse_formula(text: str, *, response: bool = True) -> Formula:
    """Read ``response ~ terms``, or with ``response=False`` the terms alone."""
    parser = _Parser(text)
    left = parser.arithmetic() if response else None
    if not parser.accept("~") and response:
        parser.fail("'~'")
    terms = parser.terms()
    if parser.peek():
        parser.fail("an operator")
    offsets = [term for term in terms if any(part.kind == "offset" for part in term)]
    if any(len(term) > 1 for term in offsets):
        raise FormulaError("An offset cannot be part of an interaction.")
    ordered = sorted((term for term in terms if term not in offsets), key=len)
    inner = tuple(term[0].arguments[0] for term in offsets)
    return Formula(left, tuple(ordered), inner, parser.intercept)
