import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symtb.analysis.bifurcations.scan import bifurcations
from symtb.analysis.direction import bifurcation_direction
from symtb.analysis.points import exact_equilibria
from symtb.catalog import find
from symtb.errors import InputError, OutOfScope
from symtb.system.build import build_system
from symtb.system.edit import with_values

TREATED = {"S": "1 - S - c*S*I", "I": "c*S*I - I - t*I/(1 + h*I)"}


def search(equations, low=-2, high=2, **options):
    return bifurcations(build_system(equations, real=["p"], **options), "p", low, high)


def summary(found):
    return [(point.type, point.value, point.direction or point.criticality) for point in found]


def spiral(cubic, rate="p"):
    return {
        "x": f"({rate})*x - 2*y + ({cubic})*x*(x^2 + y^2)",
        "y": f"2*x + ({rate})*y + ({cubic})*y*(x^2 + y^2)",
    }


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("p - x^2", [("fold", 0, None)]),
        ("p*x - x^2", [("transcritical", 0, "forward")]),
        ("-p*x - x^2", [("transcritical", 0, "forward")]),
        ("p*x + x^2", [("transcritical", 0, "backward")]),
        ("p*x - x^3", [("pitchfork", 0, "supercritical")]),
        ("p*x + x^3 - x^5", [("fold", -0.25, None)] * 2 + [("pitchfork", 0, "subcritical")]),
        ("p - x^3", []),
        ("1 - p^2 - (x - 5)^2", [("fold", -1, None), ("fold", 1, None)]),  # an isolated ring
        ("1/10^20 - (p - 1)^2 - x^2", [("fold", 1 - 1e-10, None), ("fold", 1 + 1e-10, None)]),
        ("p^2 + x^2", [("degenerate", 0, None)]),
        ("p - 2 - x^2", [("fold", 2, None)]),
        ("(p*x - x^2)/x", []),  # undefined where the branches would cross
        ("x*p - 1", []),
    ],
)
def test_normal_forms(rate, expected):
    assert summary(search({"x": rate, "y": "x^2 - y"})) == expected


@pytest.mark.parametrize(
    ("cubic", "criticality"),
    [
        ("-1", "supercritical"),
        ("1/10^15", "subcritical"),
        ("-1/10^300", "supercritical"),
        ("0", "degenerate"),
    ],
)
def test_the_sign_of_l1_is_exact(cubic, criticality):
    (point,) = search(spiral(cubic))
    assert (point.type, point.value, point.omega, point.criticality) == ("hopf", 0, 2, criticality)
    assert point.l1 == pytest.approx(float(sp.Rational(sp.sympify(cubic))), abs=0)


def test_l1_is_exactly_zero_at_an_irrational_point():
    found = search(spiral("p^2 - 2", rate="p^2 - 2"), 0, 2)
    assert [(p.value, p.l1) for p in found if p.type == "hopf"] == [(pytest.approx(2**0.5), 0)]


def test_a_pair_that_only_touches_the_axis_is_degenerate():
    assert summary(search(spiral("1", rate="p^2"))) == [("hopf", 0, "degenerate")]


def test_centres_and_neutral_saddles_are_no_hopf_bifurcations():
    cycles = search({"x": "x*(p + 3 - y)", "y": "y*(x - 1)"})
    assert not cycles and "centre" in cycles.notes[0]
    assert not search({"x": "p*x + y + x^2*y", "y": "2*x"})
    crossing = bifurcations(with_values(find("possum_scaled"), {"r": 0.5}), "c", 0.1, 0.9)
    assert summary(crossing) == [("hopf", 0.5, "degenerate")]


def test_a_constant_pair_of_opposite_eigenvalues_hides_nothing():
    assert summary(search({**spiral("-1"), "u": "v", "v": "u"})) == [("hopf", 0, "supercritical")]


@settings(max_examples=10)
@given(st.lists(st.integers(-3, 3), min_size=6, max_size=6))
def test_l1_matches_the_planar_formula(c):
    """Guckenheimer and Holmes's coefficient, which is half of l1 when omega = 1."""
    quadratic = "({})*x^2 + ({})*x*y + ({})*y^2"
    equations = {"x": f"p*x - y + {quadratic.format(*c[:3])}", "y": f"x + p*y + {quadratic.format(*c[3:])}"}
    fxx, fxy, fyy, gxx, gxy, gyy = np.multiply(c, [2, 1, 2] * 2)
    expected = (fxy * (fxx + fyy) - gxy * (gxx + gyy) - fxx * gxx + fyy * gyy) / 8
    (point,) = (p for p in search(equations, -0.01, 0.01) if not any(p.state.values()))
    assert point.l1 == pytest.approx(expected, abs=0)


def test_lorenz():
    system = build_system({"x": "10*(y - x)", "y": "x*(r - z) - y", "z": "x*y - 8*z/3"})
    found = bifurcations(system, "r", 0, 30)
    assert summary(found) == [("pitchfork", 1, "supercritical"), *[("hopf", 470 / 19, "subcritical")] * 2]
    assert [point.feasible for point in found] == [True, True, False]
    assert pickle.loads(pickle.dumps(found)) == found


@pytest.mark.parametrize(
    ("system", "name", "low", "high"),
    [
        (build_system(TREATED, parameters={"t": 20, "h": 200, "c": 1}), "c", 0.1, 30),
        (with_values(find("sleeman3"), {"alpha": 3, "v": 5}), "beta", 0.01, 5),
    ],
)
def test_equilibria_change_at_the_points_and_nowhere_else(system, name, low, high):
    def picture(value):
        points = exact_equilibria(with_values(system, {name: round(value, 6)})).isolated
        return sorted((point.feasible, sum(z.real > 0 for z in point.eigenvalues)) for point in points)

    values = [point.value for point in bifurcations(system, name, low, high)]
    grid = np.geomspace(low, high, 25)
    pictures = [picture(float(value)) for value in grid]
    assert len(values) >= 2
    for i in range(len(grid) - 1):
        assert (pictures[i] != pictures[i + 1]) == any(grid[i] < value < grid[i + 1] for value in values)


def test_a_conserved_total_is_held_at_its_initial_value():
    equations = {"S": "I - p*S*I", "I": "p*S*I - I"}
    assert summary(search(equations, 0.1, 2, initial={"S": 3, "I": 1})) == [
        ("transcritical", 0.25, "forward")
    ]
    with pytest.raises(InputError, match="initial"):
        search(equations)


def test_equations_that_are_not_rational_are_refused():
    with pytest.raises(OutOfScope, match="ratios of polynomials"):
        search({"x": "p - x*exp(-x)"})


@settings(max_examples=10)
@given(st.integers(1, 30), st.integers(1, 30))
def test_the_direction_agrees_with_the_equilibria_just_below_the_threshold(t, h):
    system = build_system(TREATED, infected=["I"], parameters={"t": t, "h": h, "c": 1})
    direction, infected = bifurcation_direction(system), sp.Symbol("I")
    below = with_values(system, {"c": direction.critical.subs(system.values) - sp.Rational(1, 10**9)})
    is_backward = any(point.state[infected] > 0 for point in exact_equilibria(below).isolated)
    assert direction.always is None
    assert (
        (direction.at_values == "backward")
        == bool(direction.backward_when.subs(system.values))
        == is_backward
    )
    for name in ("c", "t"):
        at_threshold = with_values(system, {"c": t + 1})
        kinds = {p.direction for p in bifurcations(at_threshold, name, 0, 100) if p.state[infected] == 0}
        assert ("backward" in kinds) == is_backward


@pytest.mark.parametrize("name", ["sleeman1", "sleeman2", "sleeman3", "sleeman4"])
def test_the_possum_models_are_always_forward(name):
    assert bifurcation_direction(find(name)).always == "forward"


def test_command(cli):
    run = cli("bifurcations", "sleeman3", "--set", "alpha=3", "--set", "v=5", "--vary", "beta=1:5", "--json")
    (point,) = run.json["points"]
    assert (run.status, point["type"], point["criticality"], point["feasible"]) == (
        0,
        "hopf",
        "supercritical",
        True,
    )
    assert [point["value"], point["omega"]] == pytest.approx([2.7891679685, 0.56913811])
    assert "forward transcritical at 0.06525" in cli("bifurcations", "sleeman2", "--vary", "beta=0:1").out


@pytest.mark.parametrize(
    ("span", "cause"),
    [
        ("bta=0:1", "Did you mean beta"),
        ("H=0:1", "parameter"),
        ("beta=1:0", "lower value"),
        ("beta=-1:1", "positive"),
        ("beta=0:x", "x"),
        ("beta=1", "LO:HI"),
        ("a=0:0.1", "a > "),
    ],
)
def test_bad_ranges(cli, span, cause):
    run = cli("bifurcations", "sleeman2", "--vary", span)
    assert run.status == 2 and run.err.startswith("--vary") and cause in run.err


def test_rounded_coefficients_are_not_called_complete():
    found = bifurcations(build_system({"x": "x*(r - log(3) - x)"}), "r", 0, 2)
    assert [point.value for point in found] == pytest.approx([1.0986122886681098])
    assert found.searched and not found.complete
