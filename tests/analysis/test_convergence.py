import numpy as np
import pytest
import sympy as sp
from claimed import planar_convergence

from symtb.algebra.ring import is_zero
from symtb.catalog import find
from symtb.methods.bounds import bounds
from symtb.methods.convergence import global_stability
from symtb.numeric.simulate import simulate
from symtb.system.build import build_system
from symtb.system.edit import with_values
from symtb.system.grammar import parse_condition, parse_expression

PREDATOR = {"x": "r*x*(1 - x/K) - a*x*y/(1 + x)", "y": "e*a*x*y/(1 + x) - d*y"}
LATENT = {"S": "L - c*S*I - m*S", "E": "c*S*I - (k + m)*E", "I": "k*E - (g + m)*I"}
BOUNDED = {
    "latent": (LATENT, {"S + E + I": "L/m"}),
    "predator": (PREDATOR, {"x": "K", "x + y/e": "K*(r + d)^2/(4*r*d)"}),
    "cascade": ({"x": "a/(1 + y^4) - b*x", "y": "c*x - y"}, {"x": "a/b", "y": "a*c/b"}),
    "two death rates": ({"S": "L - c*S*I - m*S", "I": "c*S*I - g*I"}, {"S + I": "L/min(g, m)"}),
    "shares": ({"x": "a*y*(1 - x) - x", "y": "b*x*(1 - y) - y"}, {"x": "1", "y": "1"}),
    "hidden susceptibles": ({"I": "c*(N - I - V)*I - I", "V": "p*(N - I - V) - V"}, {"I + V": "N"}),
    "births to the sick": ({"S": "m - m*I/2 - c*S*I - m*S", "I": "c*S*I + m*I/2 - m*I"}, {"S + I": "1"}),
}


def expr(text):
    return parse_expression(text).expr


@pytest.mark.parametrize("name", BOUNDED)
def test_bounds_are_found_and_solutions_keep_them(name):
    equations, expected = BOUNDED[name]
    system = build_system(equations)
    found = bounds(system)
    assert found.bounded and not found.at_values
    assert [bound.total for bound in found.totals] == list(map(expr, expected))
    assert all(
        is_zero(b.limit.doit() - expr(text)) for b, text in zip(found.totals, expected.values(), strict=True)
    )
    draw = np.random.default_rng(0)
    for _ in range(3):
        valued = with_values(system, {p: round(draw.uniform(0.5, 4), 2) for p in system.parameters})
        path = simulate(valued, 30, 100, initial={x.name: 0.01 for x in system.states})
        for bound in found.totals:
            totals = sp.lambdify(system.states, bound.total.subs(valued.values))(
                *(path[x.name] for x in system.states)
            )
            assert max(totals) <= float(bound.limit.subs(valued.values)) * (1 + 1e-7)


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "a*x - x*y", "y": "x*y - y"},  # each orbit is bounded, but no total is
        {"x": "x*(1 - x + a*y)", "y": "y*(1 - y + a*x)"},  # runs away when a > 1
        {"x": "1 - x/(1 + x)"},
        {"x": "x*(x - 1)"},
        {"x": "1 - x + y", "y": "x - a*y"},
        {"x": "-1 - x"},
    ],
)
def test_no_bound_is_claimed_where_none_holds(equations):
    assert not bounds(build_system(equations)).bounded


@pytest.mark.parametrize(
    "supply",
    [
        "(1 - x)^2",
        "(x - 2)^2",
        "x*(1 - x)^2",
        "(c - x)^2",
        "(1 - x)^4",
        "(1 - x - y)^2",
        "-(x - 1)^3*x^2*(1 - x)",
    ],
)
def test_a_supply_that_does_not_rise_with_its_states_is_not_bounded_by_its_end(supply):
    system = build_system({"x": "1 - x - 3*x*y", "y": "3*x*y - y", "z": f"{supply} - z"})
    found = bounds(system)
    assert found.bounded and found.lasting and found.totals[-1].explanation.startswith("Where the bounds")
    (x, y, _), limit = system.states, found.totals[-1].limit
    grid = [sp.Rational(i, 6) for i in range(7)]
    for point in ({x: u, y: v, sp.Symbol("c"): 3} for u in grid for v in grid if u + v <= 1):
        assert expr(supply).xreplace(point) <= limit.xreplace(point)


def test_a_solution_that_ends_at_a_pole_is_bounded_only_while_it_exists():
    system = build_system({"x": "-x", "y": "-y/(x - 1)^2"})
    found = bounds(system)
    assert found.bounded and not found.lasting and "while it exists" in str(found)


def test_a_closed_population_has_no_globally_stable_state():
    equations = {"S": "g*I - c*S*I/(1 + S + I)", "I": "c*S*I/(1 + S + I) - g*I"}
    system = build_system(equations, infected=["I"], parameters={"c": 1, "g": 2}, initial={"S": 1, "I": 1})
    assert not any(r.verdict and "globally" in r.statement for r in global_stability(system))


def test_a_bound_may_hold_under_a_hypothesis_or_at_the_values_only():
    system = build_system({"x": "1 + (a - b)*x"}, parameters={"a": 1, "b": 3})
    assert not bounds(system, sp.true).bounded
    assert bounds(system, parse_condition("a < b").expr).bounded
    assert bounds(system).at_values and bounds(system).totals[0].limit == sp.S.Half


@pytest.mark.parametrize("name", ["sleeman1", "sleeman2"])
def test_the_two_state_possum_models_converge(name):
    assert planar_convergence(find(name)).verdict == "proved"
    assert planar_convergence(find(name), expr("1/(D*(H - D))")).verdict == "proved"


def test_a_divisor_that_recruitment_keeps_positive_is_allowed():
    system = build_system({"S": "L - c*S*I/(S + I) + g*I - m*S", "I": "c*S*I/(S + I) - (g + m)*I"})
    assert planar_convergence(system).verdict == "proved"


def test_a_hypothesis_can_rule_out_the_cycle():
    system, dulac = build_system(PREDATOR), expr("(1 + x)/(x*y)")
    assert planar_convergence(system, dulac, parse_condition("K < 1").expr).verdict == "proved"
    assert planar_convergence(system, dulac).verdict == "unknown"


@pytest.mark.parametrize(
    ("system", "dulac", "hypothesis", "cause"),
    [
        (build_system(PREDATOR), None, "K > 0", "Dulac"),
        (build_system(PREDATOR), "1/(x - 1)", "K > 0", "smooth"),
        (find("sleeman2"), None, "a < b", "vacuous"),
        (find("sleeman2"), "0", "a > b", "one sign"),
        (find("sleeman4"), None, "a > b", "undefined"),  # the host can die out, at no equilibrium
        (build_system({"x": "1", "y": "-a*y"}), None, "a > 0", "bounded"),
        (build_system({"x": "-1 - x", "y": "-a*y"}), None, "a > 0", "invariant"),
        (build_system({"x": "-a*x*y", "y": "a*x*y - y"}), None, "a > 0", "finitely many"),
        (
            # Every interior solution winds out to the four edges of the square.
            build_system(
                {"x": "x*(1 - x)*(1 - 2*y + a*(2*x - 1))", "y": "y*(1 - y)*(2*x - 1)"},
                region=["0 <= x <= 1", "0 <= y <= 1"],
            ),
            None,
            "a < 1",
            "boundary",
        ),
    ],
)
def test_each_hypothesis_of_the_theorem_is_needed(system, dulac, hypothesis, cause):
    verdict = planar_convergence(system, dulac and expr(dulac), parse_condition(hypothesis).expr)
    assert verdict.verdict == "unknown" and cause in verdict.reason


def test_the_lyapunov_function_decreases_where_it_is_said_to():
    system = build_system(LATENT, infected=["E", "I"])
    (result,) = global_stability(system)
    assert result.verdict.verdict == "proved" and "globally asymptotically stable" in result.statement
    start = next(k for k, step in enumerate(result.verdict.proof) if "Lyapunov function" in step.text)
    (function,), (ceiling,) = (step.formulas for step in result.verdict.proof[start : start + 2])
    region = sp.And.make_args(result.verdict.theorem.claim.parts[0].conclusion.args[1])
    rate = sum(function.diff(x) * f for x, f in system.equations.items())
    draw, names, tried = np.random.default_rng(0), (*system.states, *system.parameters), 0
    for values in draw.uniform(0, 1, (300, len(names))):
        at = dict(zip(names, map(sp.Float, values), strict=True))
        if all(condition.xreplace(at) for condition in region):
            tried += 1
            assert function.xreplace(at) > 0 and rate.xreplace(at) <= ceiling.xreplace(at)
    assert tried > 20


def test_no_lyapunov_function_is_claimed_under_a_backward_bifurcation():
    equations = {"S": "1 - S - c*S*I", "I": "c*S*I - I - t*I/(1 + h*I)"}
    system = build_system(equations, infected=["I"], parameters={"c": 10, "t": 20, "h": 200})
    assert simulate(system, 50, initial={"S": 0.3, "I": 0.6})["I"][-1] > 0.5  # though R0 = 10/21
    assert global_stability(system)[-1].verdict.verdict == "unknown"


def test_a_proof_at_the_given_values_says_so():
    equations = {
        "S": "1 - S - c*S*I/(S + I + R)",
        "I": "(c*S + e*R)*I/(S + I + R) - 3*I",
        "R": "2*I - R - e*R*I/(S + I + R)",
    }
    (result,) = global_stability(build_system(equations, infected=["I"], parameters={"c": 2, "e": 1}))
    assert result.verdict and result.at_values and result.statement.startswith("At the given values")
