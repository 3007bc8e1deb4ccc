"""One-sided slopes, against hand algebra."""

import pytest
import sympy as sp

from symtb import Model
from symtb.analysis.kinks import NoLinearisation, just_inside

x, y, a, c = sp.symbols("x y a c")


def near(rate, at=(0, 1), **options):
    system = Model({"x": rate, "y": "1 - y"}, **options).system
    return just_inside(system, dict(zip((x, y), at, strict=True)))


@pytest.mark.parametrize(
    ("rate", "slopes"),
    [
        ("a*y*max(x, 0)", [a, 0]),
        ("a*abs(x)", [a, 0]),
        ("abs(-a*x*(y - 2))", [a, 0]),
        ("min(a*x, c, 5)", [a, 0]),
        ("piecewise(a*x, x > 0, 0)", [a, 0]),
        ("piecewise(0, x <= 0, a*x, x < c and y > 0.5, c)", [a, 0]),
        ("a*x*sign(x)", [a, 0]),
        ("min(max(a*x, 0), c)", [a, 0]),
        ("x*max(y - 1, 0)", [0, 0]),
        ("x*floor(y + 1.5) + floor(x)", [2, 0]),
        ("x^(1 + a)", [0, 0]),
    ],
)
def test_slopes_are_taken_from_inside(rate, slopes):
    assert list(near(rate).slopes.row(0)) == slopes


def test_an_upper_face_is_approached_from_below():
    assert list(near("min(y, 1)", region=["x >= 0", "0 <= y <= 1"]).slopes.row(0)) == [0, 1]


@pytest.mark.parametrize(
    ("rate", "cause"),
    [
        ("piecewise(-a, x > 0, 0)", "jump"),
        ("ceiling(x)", "jump"),
        ("x*heaviside(y - 1)", "kink"),
        ("piecewise(y - 1, x > 0, 0)", "jump"),
        ("abs(y - 1)", "kink"),
        ("min(x, y - 1)", "kink"),
        ("sqrt(x)", "no finite slope"),
        ("x^a", "exponent"),
        ("x/(x + y - 1)", "undefined"),
    ],
)
def test_no_linearisation(rate, cause):
    with pytest.raises(NoLinearisation, match=cause):
        near(rate)


def test_a_switch_that_the_parameters_decide_is_kept():
    found = near("x*min(y, c)")
    assert found.slopes[0, 0] == sp.Min(1, c)
    assert [abs(tie.subs(c, 3)) for tie in found.ties] == [2]


def test_a_rounded_state_is_on_the_kink():
    with pytest.raises(NoLinearisation, match="kink"):
        near("abs(y - 1)", at=(0, 1 + 1e-14))
    assert near("abs(y - 1)", at=(0, 0.999)).slopes[0, 1] == -1
