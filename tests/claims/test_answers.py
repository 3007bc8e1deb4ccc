import pytest
import sympy as sp

from symtb.catalog import find
from symtb.claims.answers import check_answer
from symtb.errors import InputError

MODEL = find("sleeman2")
SQUARE = "beta^2*(alpha + b - a)^2 + alpha^2*s^2 + 2*alpha*beta*s*(alpha + b)"
ROOT = f"(alpha*s - beta*(alpha - a + b) %s sqrt({SQUARE}))/(2*beta*s)"


@pytest.mark.parametrize(
    ("target", "formula", "verdict"),
    [
        ("beta_t", "(2*alpha + a)/(2*(a - b)/s)", "proved"),
        ("alpha_t", sp.Symbol("a") / 2 - sp.Symbol("b"), "proved"),
        ("R0", "(beta*(a - b)/s + a/2)/(alpha + a)", "proved"),
        ("endemic.D", "H*(a - b - s*H)/alpha", "proved"),
        ("endemic.H", ROOT % "+", "proved"),
        ("endemic.H", ROOT % "-", "refuted"),
        ("disease_free.H", 10, "refuted"),  # right at the model's own values only
        ("alpha_t", "a/2 - b + 1e-20", "refuted"),
        ("alpha_t", "sqrt((a/2 - b)^2)", "refuted"),
        ("alpha_t", "sqrt(a/2 - b)^2", "refuted"),
    ],
)
def test_verdict(target, formula, verdict):
    assert check_answer(MODEL, target, formula).verdict == verdict


def test_a_wrong_answer_is_shown_values_but_not_the_formula():
    verdict = check_answer(MODEL, "beta_t", "s*(alpha + a)/(a - b)")
    assert verdict.reason == "at these values the answer gives 0.0805, but beta_t is 0.06525"
    assert verdict.counterexample == dict(MODEL.values) and not verdict.comparisons


@pytest.mark.parametrize(
    ("target", "formula", "message"),
    [
        ("beta_x", "1", "Did you mean beta_t"),
        ("beta_t", "beta_t", "itself"),
        ("endemic.D", "2*D - D", "itself"),
        ("R0", "beta*H", "parameters only"),
        ("R0", "bta", "Did you mean beta"),
        ("R0", "2 beta", "no operator"),
    ],
)
def test_bad_input(target, formula, message):
    with pytest.raises(InputError, match=message):
        check_answer(MODEL, target, formula)
