import math

import pytest
import sympy as sp

from symtb.errors import InputError
from symtb.system.build import build_system
from symtb.system.grammar import (
    FEASIBLE,
    STABLE,
    expand,
    parse_condition,
    parse_expression,
    parse_number,
    parse_statement,
    to_text,
)

a, b, x, y = sp.symbols("a b x y")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2**3^2", 512),
        ("2^-1*4", 2),
        ("12/2/3 - 1 - 2", -1),
        ("12/(2*-3)", -2),
        ("12/-(2*3)*2", -4),
        ("1--2 + .5 + 5. + 1E-1", 8.6),
        ("log(8, 2) + log10(100) + ln(exp(1))", 6),
        ("abs(-3) + min(1, 2, -1) + max(4, sqrt(2))", 6),
        ("sign(-2) + heaviside(0) + mod(-1, 3) + floor(-1.5) + ceiling(0.2) + factorial(3)", 7),
        ("atan2(1, -1) + atan2(-1, -2) + atan2(-1, 0)", math.atan2(1, -1) + math.atan2(-1, -2) - math.pi / 2),
        ("piecewise(1, 2 < 1, 2, 1 < 2 < 3 and not 1 == 2, 3)", 2),
        ("12^0.123456789", 12**0.123456789),
        ("cos(pi)", -1),
    ],
)
def test_arithmetic(text, value):
    assert float(parse_number(text)) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize("value", ["0.305", 0.305, "3.05e-1", "61/200", sp.Float(0.305)])
def test_decimals_are_exact(value):
    assert parse_number(value) == sp.Rational(61, 200)


@pytest.mark.parametrize(
    "name",
    [
        "S",
        "E",
        "I",
        "N",
        "O",
        "Q",
        "beta",
        "gamma",
        "lambda",
        "Pi",
        "pi",
        "e",
        "α",
        "nan",
        "oo",
        "None",
        "if",
        "order",
        "note",
        "android",
    ],
)
def test_every_name_is_a_plain_symbol(name):
    assert parse_expression(f"2*{name}").expr == 2 * sp.Symbol(name)


@pytest.mark.parametrize(
    ("pasted", "clean"),
    [
        ("a − b×x·y – 1", "a - b*x*y - 1"),
        ("x² + y⁻¹", "x^2 + 1/y"),
        ("½*x", "x/2"),
        ("µ*R₀", "μ*R0"),
        ("𝛽\u00a0∗\u200b𝑥", "β*x"),
    ],
)
def test_pasted_signs(pasted, clean):
    assert parse_expression(pasted) == parse_expression(clean)


@pytest.mark.parametrize(
    "text",
    ["x/x", "x*x^-1", "1/(1/x)", "0/x", "1/x - 1/x", "y/(y*x)*x", "sqrt(x - 1)^2", "exp(log(x))", "0*log(x)"],
)
def test_a_point_where_the_text_is_undefined_is_remembered(text):
    divisors = parse_expression(text).denominators
    assert any(d.subs({x: 0, y: 1}) == 0 for d in divisors)
    assert all(d.subs({x: 2, y: 1}) != 0 for d in divisors)


@pytest.mark.parametrize("text", ["piecewise(1/(x*y), x > 0, 0)", "piecewise(0, x <= 0, 1, 1/(x*y) > 1, 2)"])
def test_a_divisor_counts_only_in_its_own_case(text):
    divisors = parse_expression(text).denominators
    assert all(d.subs({x: 0, y: 1}) != 0 for d in divisors)
    assert any(d.subs({x: 1, y: 0}) == 0 for d in divisors)


def test_abs_differentiates_as_a_real_function():
    assert parse_expression("abs(x)").expr.diff(x).subs(x, -2) == -1


def test_a_statement_keeps_the_names_that_cancel():
    statement = parse_statement("feasible and x/x > y - y => stable or 0 < a <= b")
    assert statement.hypothesis == FEASIBLE
    assert statement.conclusion == STABLE | (sp.Lt(0, a) & (a <= b))
    assert statement.names == ("feasible", "x", "y", "stable", "a", "b")
    assert statement.denominators == (x,)


def test_definitions_bring_their_divisors_and_states_into_a_statement():
    system = build_system({"x": "-a*x"}, definitions={"one": "x/x", "two": "2*one", "root": "sqrt(x)"})
    assert system.denominators == ()
    statement = expand(system, parse_statement("two - two == 0"))
    assert (statement.denominators, statement.names) == ((x,), ("x",))
    assert expand(system, parse_expression("root^2")).denominators[0].subs(x, -1) == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 beta*X", "has no operator after 2. Did you mean 2*beta*X?"),
        ("2beta", "Did you mean 2*beta?"),
        ("(a + b)(x + y)", "Did you mean (a + b)*(x + y)?"),
        ("beta(S + I)", "Did you mean beta*(S + I)?"),
        ("0,5*x", "Did you mean 0.5*x?"),
        ("exp(-0,5*x)", "Did you mean exp(-0.5*x)?"),
        ("1,000*x", "separates thousands"),
        ("Exp(x)", "Did you mean exp?"),
        ("S(t)", "without (t)"),
        ("a*(x + 1", "never closed"),
        ("a*x)", "closes nothing"),
        ("a*", "ends after *"),
        ("a*[x + 1]", "round brackets"),
        ("x > 0", "condition where a number belongs"),
        ("x/(1 - 1)", "divides by zero"),
        ("sqrt(-1)", "not a real number"),
        ("stable*x", "word of statements"),
        ("", "is empty"),
        ("__import__('os')", "character '"),
    ],
)
def test_a_bad_expression_gets_its_place_cause_and_fix(text, message):
    with pytest.raises(InputError) as error:
        parse_expression(text, "fox.toml:7")
    assert str(error.value).startswith("fox.toml:7: ")
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = 0", "Write =="),
        ("x > 0 && a > 0", "the word and"),
        ("x > 0 -> stable", "Write =>"),
        ("x > 0 => a > 0 => stable", "two =>"),
        ("stabel", "feasible, stable"),
        ("stable + 1 > 0", "condition where a number belongs"),
        ("alhpa - alhpa == 0", "Did you mean alpha?"),
        ("α > 0", "Did you mean alpha?"),
    ],
)
def test_a_bad_statement(text, message):
    with pytest.raises(InputError) as error:
        parse_statement(text, known=["x", "a", "alpha"])
    assert message in str(error.value)


@pytest.mark.parametrize(
    "text", ["not (a > 0 or x == 1) and (b != 2 or y < 3)", "1 < 2", "2 < 1", "a > 1 => b > 1"]
)
def test_conditions_print_and_parse_back(text):
    condition = parse_condition(text).expr
    assert parse_condition(to_text(condition)).expr == condition
