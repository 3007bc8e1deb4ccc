"""The derived formulas, against those that Sleeman (1991) and the textbooks print."""

import pickle

import pytest
import sympy as sp

import symtb
from symtb import Model

a, b, s, alpha, beta, k, v, H, D = sp.symbols("a b s alpha beta k v H D")
BETA_T, ALPHA_T = s * (alpha + a / 2) / (a - b), a / 2 - b


def same(left, right):
    return sp.cancel(left - right) == 0


def proportional(left, right):
    return sp.cancel(left / right).is_Number


@pytest.mark.parametrize(
    ("model", "name", "printed", "branches"),
    [
        ("sleeman2", "beta_t", BETA_T, ("disease_free", "endemic")),
        ("sleeman2", "alpha_t", ALPHA_T, ("zero", "wandering")),
        (
            "sleeman3",
            "beta_c",
            s * ((v + a) * (alpha + a) - a * v / 2) / (v * (a - b)),
            ("disease_free", "endemic"),
        ),
        ("sleeman3", "alpha_c", (v * (a - 2 * b) - 2 * b**2) / (2 * (v + b)), ("zero", "wandering")),
        ("sleeman4", "k_c", alpha + a / 2, ("disease_free", "endemic")),
    ],
)
def test_the_five_thresholds(model, name, printed, branches):
    threshold = symtb.load(model).thresholds[name]
    assert same(threshold.value, printed)
    assert threshold.branches == branches


def test_the_thresholds_tend_to_those_without_latency():
    thresholds = symtb.load("sleeman3").thresholds
    assert same(thresholds["beta_c"].limit("v"), BETA_T)
    assert same(thresholds["alpha_c"].limit(v), ALPHA_T)


def test_model_2_branch_and_hopf_condition():
    model = symtb.load("sleeman2")
    quadratic = beta * s * H**2 + (beta * (alpha - a + b) - alpha * s) * H + alpha * (a / 2 - alpha - b)
    trace_zero = (
        a * (b - a) * beta**2 / 2
        - s * (a**2 - 2 * a * (b + 2 * alpha) + 4 * alpha * (b + alpha)) * beta / 4
        - alpha * s**2 * (b + 2 * alpha)
    )
    assert list(model.equilibria) == ["zero", "disease_free", "endemic", "wandering"]
    assert proportional(model.equilibria["endemic"].polynomial, quadratic)
    assert str(model.equilibria["disease_free"].stable_when) == "beta < s*(a + 2*alpha)/(2*(a - b))"
    assert proportional(model.hopf_conditions[0].in_parameters.lhs, trace_zero)


def test_model_4_degenerates_where_k_is_alpha_and_its_eigenvalues_split():
    endemic = symtb.load("sleeman4").equilibria["endemic"]
    assert sp.Eq(k, alpha) in endemic.degenerate_when
    for eigenvalue in (alpha + a / 2 - k, -s * endemic.state[H]):
        assert any(same(eigenvalue, found) for found in endemic.linearisation.eigenvalues)


def test_model_3_hopf_condition_holds_at_the_known_point():
    model = symtb.load("sleeman3").with_values(alpha=3, v=5, beta="2.7891679685")
    (point,) = [p for p in model.points().isolated if p.feasible and p.state[sp.Symbol("Y")] > 0]
    (hopf,) = [h for h in model.hopf_conditions if h.branch == "endemic"]
    at = {**model.values, **point.state}
    assert abs(hopf.equation.lhs.xreplace(at)) < 1e-8
    assert float(hopf.omega_squared.xreplace(at)) == pytest.approx(0.56913811**2, rel=1e-7)
    assert all(condition.xreplace(at) for condition in hopf.inequalities)


@pytest.mark.parametrize("name", ["sleeman1", "sleeman2", "sleeman3", "sleeman4"])
def test_the_thesis_regions_are_invariant(name):
    assert symtb.load(name).invariance.holds is True


@pytest.mark.parametrize(
    ("equations", "region", "holds"),
    [
        ({"x": "r*x*(1 - x) - h"}, ["x >= 0"], False),
        ({"x": "x*(r - x)"}, ["0 <= x <= 1"], False),
        ({"x": "-1"}, ["x^3 >= 0"], None),
        ({"x": "-sqrt(abs(x))"}, ["x >= 0"], None),
        ({"x": "-x - y", "y": "x - y"}, ["x^2 + y^2 <= 1"], True),
        ({"x": "1 - exp(-y) - x", "y": "x - y"}, ["x >= 0", "y >= 0"], True),
    ],
)
def test_invariance_is_claimed_only_where_the_face_test_is_valid(equations, region, holds):
    assert Model(equations, region=region).invariance.holds is holds


@pytest.mark.parametrize(
    ("equations", "region", "may_end"),
    [
        ({"x": "-1/x"}, ["x >= 0"], True),
        ({"S": "-h*S/(S + I)", "I": "-h*I/(S + I)"}, ["S > 0", "I > 0"], True),
        ({"x": "-x/(1 + x)"}, ["x >= 0"], False),
        ({"x": "1/(1 + x^30) - x"}, ["x >= 0"], False),
    ],
)
def test_a_region_that_touches_a_pole_is_invariant_only_while_a_solution_exists(equations, region, may_end):
    model = Model(equations, region=region, claims=[{"id": "stays", "kind": "invariant"}])
    (outcome,) = model.verify()
    assert model.invariance.holds and outcome.verdict.verdict == "proved"
    for answer in (model.invariance, outcome.verdict):
        assert ("while the solution exists" in str(answer)) is may_end


def test_an_equality_in_the_region_gets_one_answer():
    equations, claims = {"S": "g*I - c*S*I", "I": "c*S*I - g*I"}, [{"id": "stays", "kind": "invariant"}]
    model = Model(equations, region=["S >= 0", "I >= 0", "S + I == 1"], claims=claims)
    assert model.invariance.holds is True and model.verify()[0].verdict.verdict == "proved"


def test_a_power_of_zero_on_a_face_is_zero():
    (face,) = Model({"x": "a + r*x^p/(h^p + x^p) - b*x"}).invariance.faces
    assert face.flow == sp.Symbol("a")


def test_a_conservation_law_may_have_parameters_in_its_weights():
    model = Model({"x": "-p*x*y + q*y", "y": "c*(p*x*y - q*y)"})
    (law,) = model.conservation_laws
    assert sp.cancel(sum(law.diff(x) * f for x, f in model.equations.items())) == 0
    assert law.has(sp.Symbol("c"))
    assert Model({"x": "-p*x + q*y", "y": "r*x - q*y"}).conservation_laws == ()


def test_branches_are_named_by_what_is_present():
    strains = {"S": "m - m*S - (p*I + q*J)*S", "I": "p*I*S - g*I + n*I*J", "J": "q*J*S - h*J - n*I*J"}
    assert set(Model(strains, infected=["I", "J"]).equilibria) >= {"disease_free", "endemic", "endemic_I"}
    assert list(Model({"N": "N*(1 - N - P)", "P": "P*(N - d)"}).equilibria) == ["zero", "interior", "only_N"]


def test_an_unknown_name_suggests_the_right_one():
    equilibria = symtb.load("sleeman2").equilibria
    assert "endemik" not in equilibria
    with pytest.raises(symtb.InputError, match=r"Did you mean endemic\?"):
        equilibria["endemik"]


def test_results_pickle():
    model = symtb.load("sleeman3")
    for result in (model, model.equilibria, model.thresholds, model.points(), model.hopf_conditions):
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_roots_that_are_never_real_are_no_branch():
    assert list(Model({"x": "x*(k + x^2)"}).equilibria) == ["zero"]
    assert len(Model({"x": "x*(k + x^2)"}, real=["k"]).equilibria) == 3
