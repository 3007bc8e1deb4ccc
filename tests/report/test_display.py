import re

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from symtb.display import latex, plain
from symtb.display.boxes import LINE, Row, lines, to_plain, width
from symtb.display.layout import layout
from symtb.report.document import Math, plain_text
from symtb.report.prose import prose
from symtb.system.grammar import parse_expression

a, b, s, H, D, alpha = sp.symbols("a b s H D alpha")

leaves = st.sampled_from([a, b, H, alpha]) | st.fractions(-9, 9, max_denominator=4).map(sp.Rational)
expressions = st.recursive(
    leaves,
    lambda inner: (
        st.builds(sp.Add, inner, inner, inner)
        | st.builds(sp.Mul, inner, inner)
        | st.builds(lambda x, y: x - y, inner, inner)
        | st.builds(sp.Pow, inner, st.sampled_from([-2, -1, 2, 3]))
    ),
    max_leaves=14,
).filter(lambda e: not e.has(sp.zoo, sp.nan))
POINT = {a: sp.Rational(101, 37), b: sp.Rational(53, 97), H: sp.Rational(211, 13), alpha: sp.Rational(7, 103)}


def value_of(typed):
    return parse_expression(typed).expr.xreplace(POINT)


@given(expressions)
def test_rearranging_for_display_keeps_the_value(expression):
    expected = expression.xreplace(POINT)
    assert value_of(plain(expression)) == expected
    assert value_of(to_plain(layout(expression))) == expected


@pytest.mark.parametrize("wrap", [lambda p: p, lambda p: p / (p + 1), lambda p: a * p**2 * (p - 1)])
def test_broken_lines_fit_and_keep_the_value(wrap):
    expression = wrap(sp.expand((a - b + H + alpha) ** 5))
    broken = lines(layout(expression))
    assert len(broken) > 3
    assert max(map(width, broken)) <= LINE + 1.25
    assert value_of(to_plain(Row(tuple(broken)))) == expression.xreplace(POINT)


@pytest.mark.parametrize(
    ("expression", "typed"),
    [
        (H * (a - b - s * H) - alpha * D, "H*(a - b - s*H) - alpha*D"),
        (sp.factor(H * (a - b - s * H) / alpha), "H*(a - b - s*H)/alpha"),
        (s * (a + 2 * alpha) / (2 * (a - b)), "s*(a + 2*alpha)/(2*(a - b))"),
        (-(a + b) / s, "-(a + b)/s"),
        (1.23456e-9, "1.235e-9"),
        (12345.678, "12346"),
    ],
)
def test_order_is_that_of_a_textbook(expression, typed):
    assert plain(expression) == typed


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("beta_t", r"\beta_{t}"),
        ("R0", "R_{0}"),
        ("α", r"\alpha"),
        ("muH", r"\mu_{H}"),
        ("Sj", r"\mathit{Sj}"),
    ],
)
def test_names(name, shown):
    assert latex(sp.Symbol(name)) == shown


@given(st.text(min_size=1))
def test_no_name_becomes_a_command(name):
    shown = latex(sp.Symbol(r"\input{" + name))
    assert shown.isascii() and r"\input" not in shown
    bare = re.sub(r"\\.", "", shown)
    assert bare.count("{") == bare.count("}") and not set(bare) & set("$%&#")


@pytest.mark.parametrize(
    ("sentence", "formulas"),
    [
        ("It is stable if beta < beta_t, and a saddle if H > K.", ["beta < beta_t", "H > K"]),
        ("A disease-free state has a root, e.g. in (2.3) or S-2.8.", []),
        ("Then s*(a - b)/H^2 = 0 for all v.", ["s*(a - b)/H^2 = 0", "v"]),
    ],
)
def test_formulas_are_found_in_sentences(sentence, formulas):
    parts = prose(sentence)
    assert [to_plain(part.box) for part in parts if isinstance(part, Math)] == formulas
    assert plain_text(parts) == sentence


@given(st.text("ab H1.()^*-+/<=, _'", max_size=25))
def test_a_sentence_loses_nothing(sentence):
    def bare(words):
        return words.replace(" ", "").replace("**", "^").replace("==", "=")

    assert bare(plain_text(prose(sentence))) == bare(sentence)
