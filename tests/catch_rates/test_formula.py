import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.catch_records import gamma_catches

from stockbook.catch_rates import standardise
from stockbook.errors import InputError
from stockbook.reading.formula import FormulaError, parse_formula


@pytest.mark.parametrize(
    ("text", "expanded"),
    [
        ("y ~ a * b", "y ~ a + b + a:b"),
        ("y ~ a:b + b:a + c", "y ~ c + a:b"),
        ("y ~ (a + b + c)^2 - a:c", "y ~ a + b + c + a:b + b:c"),
        ("y ~ a / b", "y ~ a + a:b"),
        ("y ~ a * b:c", "y ~ a + b:c + a:b:c"),
        ("y/h ~ C(a) - 1 + offset(np.log(h))", "y / h ~ 0 + factor(a) + offset(log(h))"),
        ("y ~ `net length` + I(x**2)", "y ~ `net length` + I(x^2)"),
    ],
)
def test_terms_expand_as_in_r(text, expanded):
    assert str(parse_formula(text)) == expanded
    assert parse_formula(expanded) == parse_formula(text)


@pytest.mark.parametrize(
    "term",
    [
        "print(1)",
        "I(len(year))",
        "year.sum()",
        "{year}",
        "I('text')",
        "I(year[0])",
        "I(lambda: 1)",
        "log(year, base=2)",
        "hours^2",
        "offset(hours):zone",
        "(" * 30 + "zone" + ")" * 30,
        "*".join("abcdefghijkl"),
        "",
    ],
)
def test_anything_outside_the_grammar_is_refused(term):
    with pytest.raises(FormulaError):
        parse_formula(f"catch ~ year + {term}")


RECORDS = gamma_catches(0, 200)
WORDS = "year zone hours catch 1 0 2 log( factor( poly( season( lunar( offset( I( ( ) + - * / : ^ ,"


@settings(max_examples=150)
@given(st.lists(st.sampled_from(WORDS.split()), max_size=6))
def test_any_formula_gives_an_index_or_a_plain_refusal(words):
    text = " ".join(words)
    with contextlib.suppress(InputError):
        text = f"catch ~ year + {text}" + ")" * (text.count("(") - text.count(")"))
        assert standardise(RECORDS, text).index["index"].mean() == pytest.approx(1)
