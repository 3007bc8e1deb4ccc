"""False statements that hide in a gap of an argument, each beside a true neighbour that must stay proved."""

import pytest
import sympy as sp
from claimed import planar_convergence

from symtb.catalog import find
from symtb.claims.check import check_certificate
from symtb.claims.claim import read_claims
from symtb.claims.decision import decide_check
from symtb.claims.fields import Task
from symtb.claims.prove import prove
from symtb.errors import InputError
from symtb.methods.bounds import bounds
from symtb.methods.invariance import invariance
from symtb.system.build import build_system
from symtb.system.read import read_text

INFECTION = "b*S*I - g*I"
# Without infection a harvested host has a stable state only if a > 2.
HARVESTED = build_system({"S": "a*S - S^2 - 1 - b*S*I", "I": INFECTION}, infected=["I"])
CROWDED = build_system({"S": "a - S^2 - m*S - b*S*I", "I": INFECTION}, infected=["I"])
CUBIC = build_system({"S": "a - S^3 - S - b*S*I", "I": INFECTION}, infected=["I"])
STANDARD = {"S": "g*I - b*S*I/(S + I)", "I": "b*S*I/(S + I) - g*I"}
NARROW = build_system(STANDARD, infected=["I"], region=["b <= S <= g", "I >= 0"])
ROOT = build_system({"x": "sqrt(x) - x"})
POLE = build_system({"x": "a - x"}, region=["x/(a - 1) > 0"])


@pytest.mark.parametrize(
    ("system", "false", "true"),
    [
        (HARVESTED, "R0 > 0 and a > 2", "a > 2 => R0 > b/g"),
        (HARVESTED, "R0 > 0 or a < 1 => a > 1", "R0 > 0 => a > 2"),
        (CROWDED, "feasible => R0 > 1", "feasible and I > 0 => R0 > 1"),
        (CUBIC, "R0 > 1", "R0 >= 0 and feasible and I > 0 => R0 > 1"),
        (NARROW, "R0 > 0 and b <= g", "b <= 1 <= g => R0 == b/g"),
        (ROOT, "not unstable => x == 1", "x > 0 and not unstable => x == 1"),
        (POLE, "not feasible => a < 1", "not feasible => a <= 1"),
        (POLE, "a > 1 => exp((a + 1)*log(a)) < exp(a*log(a))", "exp((a + 1)*log(a)) > 0"),
    ],
)
def test_a_point_where_a_word_is_undefined_is_not_left_out(system, false, true):
    assert prove(system, false).verdict != "proved"
    verdict = prove(system, true)
    assert verdict.verdict == "proved"
    assert verdict.certificate is None or check_certificate(verdict.certificate)


@pytest.mark.parametrize(
    "equations",
    [{"x": "x - c^2*x^2", "y": "x - y"}, {"x": "x - c^2*x^2", "y": "1 - y - 2*x*y"}],
)
def test_a_limit_that_divides_by_zero_is_no_bound(equations):
    system, c = build_system(equations, real=["c"]), sp.Symbol("c")  # at c = 0, x grows exponentially
    assert not bounds(system).bounded
    assert planar_convergence(system).verdict == "unknown"
    assert bounds(system, sp.Ne(c, 0)).bounded
    assert planar_convergence(system, hypothesis=sp.Ne(c, 0)).verdict == "proved"


def test_a_dulac_function_must_be_defined_for_all_parameters():
    system = build_system({"x": "x*(1 - x - y)", "y": "y*(a*x - 1)"})
    a, x, y = sp.symbols("a x y")
    assert planar_convergence(system, 1 / (x * y * (a - 1) ** 2)).verdict == "unknown"
    assert planar_convergence(system, 1 / (x * y * (a + 1) ** 2)).verdict == "proved"


def test_a_solution_can_leave_a_region_through_a_pole():
    assert invariance(build_system({"x": "-1"}, region=["1/x >= 1"])).holds is not True
    assert invariance(build_system({"x": "-1"}, region=["x <= 1"])).holds is True


NEAR = 'kind = "near"\nparameter = "p"\nat = "a"\nstatement = "sqrt({0})*(a + 1) == a*sqrt({0}) + sqrt({0})"'
LIMIT = 'kind = "formula"\nderived = "limit((({0})*p + 1)/(({0})*p + 2), p)"\nprinted = "1"'
FORMULA = 'kind = "formula"\nderived = "a"\nprinted = "max(a, {0})*max(a - {0}, 0)/max(a - {0}, 0)"'


@pytest.mark.parametrize(
    ("rate", "claim", "verdict"),
    [
        ("a", 'kind = "exists"\ncondition = "rate(x) > 0"', "refuted"),  # there is no equilibrium
        ("a", 'kind = "exists"\ncondition = "trace() == 0"', "refuted"),
        ("a - x", 'kind = "exists"\ncondition = "trace() < 0"', "proved"),
        ("p - a*x", NEAR.format("p - a"), "unknown"),  # undefined below the threshold
        ("p - a*x", NEAR.format("p + a"), "proved"),
        ("a - x", FORMULA.format(1), "differs"),
        ("a - x", FORMULA.format(0), "proved"),
        ("p - a*x", LIMIT.format("a - 1"), "unknown"),  # at a = 1 the limit is 1/2
        ("p - a*x", LIMIT.format("a + 1"), "proved"),
    ],
)
def test_a_claim_is_not_excused_where_it_has_no_meaning(rate, claim, verdict):
    system = read_text(f'[equations]\nx = "{rate}"\n[[claims]]\nid = "c"\n{claim}')
    (check,) = read_claims(system)[0].checks
    assert decide_check(Task(system, check, 30, find)).verdict == verdict


@pytest.mark.parametrize("term", ["asin(a)", "acosh(a)", "atanh(a)", "(a - 1)^(-b)"])
def test_a_function_outside_its_domain_is_bad_input(term):
    system = build_system({"x": "a - b*x"})
    with pytest.raises(InputError, match="undefined"):
        prove(system, f"{term} > 0 or {term} <= 1")
