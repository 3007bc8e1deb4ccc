import json

import numpy as np
import pytest
import sympy as sp

from symtb.catalog import find
from symtb.claims.prove import prove
from symtb.errors import InputError
from symtb.system.build import build_system

THESIS = {"a": "0.305", "b": "0.105", "s": "0.02"}
SEIR = {"S": "L - mu*S - beta*S*I", "E": "beta*S*I - (mu + k)*E", "I": "k*E - (mu + g)*I"}
LORENZ = {"x": "sigma*(y - x)", "y": "x*(rho - z) - y", "z": "x*y - beta*z"}
DELAYED = {"S": "L - mu*S - b*S*I", "I": "b*exp(-mu*tau)*S*I - (g + mu)*I"}


def verdict(equations, statement, fixed=None, **keys):
    return prove(build_system(equations, **keys), statement, fixed=fixed).verdict


def eigenvalues_at_counterexample(system, statement, fixed):
    """In floating point, after checking that the point is an equilibrium."""
    point = {sp.Symbol(name): sp.Rational(value) for name, value in fixed.items()}
    point |= prove(system, statement, fixed=fixed).counterexample
    point = {x: value.evalf(40) for x, value in point.items()}
    assert all(abs(rate.xreplace(point)) < 1e-30 for rate in system.rhs)
    assert all(condition.xreplace(point) for condition in (*system.assumptions, *system.region))
    return np.linalg.eigvals(np.array(system.jacobian.xreplace(point), dtype=float))


def test_model_3_has_a_hopf_point_and_unstable_endemic_states():
    system = find("sleeman3")
    roots = eigenvalues_at_counterexample(system, "feasible => not hopf", THESIS)
    assert any(abs(root.real) < 1e-9 * abs(root.imag) for root in roots)
    assert max(eigenvalues_at_counterexample(system, "feasible and Y > 0 => stable", THESIS).real) > 1e-9


def test_model_3_has_no_hopf_point_in_the_ranges_of_the_thesis():
    found = prove(find("sleeman3"), "feasible and alpha < 1 and beta < 1 => not hopf", fixed=THESIS)
    assert found.verdict == "proved" and found.certificate["kind"] == "statement"


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("D == 0 and H > 0 and beta < beta_t => stable", "proved"),
        ("D == 0 and H > 0 and beta <= beta_t => stable", "refuted"),
        ("D == 0 and H > 0 and beta <= beta_t => not unstable", "proved"),
        ("D == 0 and H > 0 and beta < beta_t + 1e-9 => not unstable", "refuted"),
        ("D == 0 and beta < beta_t => stable", "refuted"),
        ("feasible and D > 0 => R0 > 1", "proved"),
        ("feasible and D > 0 => R0 > 1 + 1e-9", "refuted"),
        ("H > 0 and feasible => D/H < 1", "proved"),
        ("beta == 0.5", "refuted"),  # the values in the file play no part
    ],
)
def test_thresholds_are_sharp(statement, expected):
    assert prove(find("sleeman2"), statement).verdict == expected


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("feasible and I > 0 => stable and R0 > 1", "proved"),
        ("I == 0 and R0 < 1 => stable", "proved"),
        ("I == 0 and R0 == 1 => not stable and not unstable and not hopf", "proved"),
        ("R0 == beta*L*k/(mu*(mu + k)*(mu + g))", "proved"),
        ("R0 == beta*L/(mu*(mu + g))", "refuted"),
        ("I != 0 => stable", "refuted"),  # equilibria outside the region count
    ],
)
def test_seir(statement, expected):
    assert verdict(SEIR, statement, infected=["E", "I"]) == expected


def test_the_verdict_follows_the_equations():
    assert verdict({"x": "r*x*(1 - x)"}, "x > 0 => stable") == "proved"
    assert verdict({"x": "r*x*(x - 1)"}, "x > 0 => stable") == "refuted"
    assert verdict({"x": "r*x*(1 - x)"}, "x > 0 => stable", real=["r"]) == "refuted"


def test_lorenz_has_its_known_hopf_point():
    assert verdict(LORENZ, "hopf => rho*(sigma - beta - 1) == sigma*(sigma + beta + 3)") == "proved"
    classic = {"sigma": 10, "beta": "8/3"}
    assert verdict(LORENZ, "x != 0 and rho < 470/19 => stable", classic) == "proved"
    assert verdict(LORENZ, "x != 0 and rho <= 470/19 => stable", classic) == "refuted"


def test_r0_may_be_a_square_root():
    vector = {"I": "b*(1 - I)*V - g*I", "V": "c*(1 - V)*I - m*V"}
    assert verdict(vector, "R0^2 == b*c/(g*m) and R0 > 0", infected=["I", "V"]) == "proved"
    assert verdict(vector, "R0 == sqrt(b*c/(g*m))", infected=["I", "V"]) == "proved"


def test_a_model_keeps_its_own_r0():
    assert verdict({"x": "R0 - x"}, "x == R0") == "proved"


def test_eigenvalues_are_those_within_a_level():
    assert verdict({"X": "q*Y - p*X", "Y": "p*X - q*Y"}, "stable") == "proved"
    assert verdict({"X": "0"}, "stable and not unstable and not hopf") == "proved"
    scaled = {"X": "q*Y - p*X", "Y": "(p*X - q*Y)*c"}
    assert verdict(scaled, "c > 0 => stable", real=["c"]) == "proved"
    assert verdict(scaled, "c == 0 => stable", real=["c"]) == "proved"


def test_a_law_that_holds_only_at_the_set_values_is_not_removed():
    leaky = {"X": "q*Y - p*X", "Y": "p*X - q*Y - d*Y"}
    assert verdict(leaky, "stable", {"d": 0}, real=["d"]) == "refuted"


def test_a_point_where_an_equation_is_undefined_is_no_equilibrium():
    assert verdict({"x": "x*(1 - x)*x/x"}, "x == 1") == "proved"
    assert verdict({"x": "x*(1 - x)"}, "x == 1") == "refuted"


@pytest.mark.parametrize("statement", ["D/H < 1", "D/H > 0 => stable", "H/H == 1", "H >= 0 => not (D/H > 1)"])
def test_a_denominator_that_can_vanish_is_bad_input(statement):
    with pytest.raises(InputError, match='Add the hypothesis "H != 0"'):
        prove(find("sleeman2"), statement)


@pytest.mark.parametrize(
    ("statement", "message"),
    [("D > 0 => stabel", "stable"), ("beta > beta_c", "Did you mean beta"), ("1/(a - 1) > 0", "undefined")],
)
def test_other_bad_statements(statement, message):
    with pytest.raises(InputError, match=message):
        prove(find("sleeman2"), statement, fixed={"a": 1})


def test_a_coefficient_that_is_not_rational():
    assert verdict(DELAYED, "I > 0 => stable and b*L > mu*(g + mu)") == "proved"
    system = build_system(DELAYED)
    for fixed in ({}, {"mu": 1, "tau": 1}):
        point = prove(system, "I != 0 and b*L > mu*(g + mu) => I > 0", fixed=fixed).counterexample
        point |= {sp.Symbol(name): value for name, value in fixed.items()}
        assert all(sp.simplify(rate.subs(point)) == 0 for rate in system.rhs) and point[sp.Symbol("I")] < 0


def test_what_is_out_of_scope_is_unknown():
    assert verdict({"x": "sin(t) - x"}, "x > 0", time="t") == "unknown"
    assert verdict({"x": "1 - abs(x)"}, "x > 0 => stable") == "unknown"
    assert verdict({"x": "1 - abs(x)"}, "x^2 == 1") == "proved"


def test_the_command(cli, tmp_path):
    file = tmp_path / "proof.json"
    assert cli("prove", "sleeman2", "not hopf", "--certificate", file).status == 0
    assert json.loads(file.read_text())["statement"] == "not hopf"
    assert cli("check", file).status == 0

    run = cli("prove", "sleeman4", "D > 0 => feasible", "--set", "a=0.305", "--set", "b=0.105", "--json")
    point = run.json["counterexample"]
    assert (run.status, set(point)) == (1, {"s", "alpha", "k", "H", "D"}) and point["D"] > max(point["H"], 0)
    assert {name: float(sp.Rational(text)) for name, text in run.json["exact"].items()} == point

    run = cli("prove", "sleeman2", "a < b => stable", "--json")
    assert (run.status, run.json["reason"]) == (3, "vacuous")
    assert cli("prove", "sleeman2", "stable", "--set", "bta=1").status == 2
