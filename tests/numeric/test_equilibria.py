import numpy as np
import pytest
from scipy.special import lambertw

from symtb.analysis.points import exact_equilibria
from symtb.catalog import find
from symtb.errors import OutOfScope
from symtb.numeric.equilibria import equilibria_at, search_equilibria
from symtb.numeric.reproduction import r0_at
from symtb.numeric.simulate import simulate
from symtb.system.build import build_system
from symtb.system.edit import with_values


def summary(points):
    return [(pytest.approx(list(p.state.values()), rel=1e-7), p.feasible, p.stable) for p in points]


@pytest.mark.parametrize("name", ["sleeman1", "sleeman2", "sleeman3", "sleeman4"])
def test_the_search_finds_what_algebra_does(name):
    found = search_equilibria(find(name), "").isolated
    exact = exact_equilibria(find(name)).isolated
    assert [(list(p.state.values()), p.feasible, p.stable) for p in found] == summary(exact)


def test_both_roots_of_a_transcendental_equation():
    found = equilibria_at(build_system({"x": "x*exp(-x) - 0.1"}))
    expected = [([-lambertw(-0.1, k).real], True, k == -1) for k in (0, -1)]
    assert summary(found.isolated) == expected
    assert not found.complete and "possibly incomplete" in found.note


@pytest.mark.parametrize("rate", ["exp(-x)", "1 - tanh(x)", "exp(x) + x^2", "1/log(x)"])
def test_a_rate_that_only_tends_to_zero_gives_no_equilibrium(rate):
    assert equilibria_at(build_system({"x": rate})).isolated == ()


def test_a_double_root_is_listed_once():
    found = equilibria_at(build_system({"x": "log(x) - x + 1"})).isolated
    assert summary(found) == [([1], True, False)]


def test_a_family_is_not_listed_as_many_points():
    found = equilibria_at(build_system({"x": "-x*tanh(y)", "y": "x*tanh(y) - y"}))
    assert found.isolated == () and repr(found).startswith("a family, for any x: (y = 0)\n")


def test_a_conserved_total_is_taken_from_the_initial_state():
    found = equilibria_at(
        build_system({"x": "y - sinh(x)", "y": "sinh(x) - y"}, initial={"x": 1, "y": "sinh(1)"})
    )
    assert summary(found.on_level) == [([1, np.sinh(1)], True, True)]


def test_an_exponent_that_is_whole_at_its_value_is_solved_exactly():
    found = equilibria_at(build_system({"x": "4 - x^n"}, parameters={"n": 2}))
    assert found.complete and summary(found.isolated) == [([-2], False, False), ([2], True, True)]


def test_a_forced_model_is_told_why_unless_its_forcing_is_zero():
    system = build_system({"x": "1 + e*cos(t) - x"}, parameters={"e": 1}, real=["e"])
    with pytest.raises(OutOfScope, match="depend on the time t"):
        equilibria_at(system)
    assert summary(equilibria_at(with_values(system, {"e": 0})).isolated) == [([1], True, True)]


@pytest.mark.parametrize(
    ("name", "r0", "slowest"), [("mena", 2.67362, -1.56499), ("mena_extended", 2.12376, -1.27647)]
)
def test_six_compartments_with_exp(name, r0, slowest):
    system = find(name)
    points = [p for p in equilibria_at(system).isolated if p.feasible]
    healthy, endemic = sorted(points, key=lambda p: p.stable)
    assert sum(healthy.state.values()) == pytest.approx(56.4378, abs=5e-5) and healthy.unstable
    assert list(endemic.state.values()) == pytest.approx([x[-1] for x in simulate(system, 60).values()])
    assert endemic.eigenvalues[0].real == pytest.approx(slowest, abs=5e-6)
    assert r0_at(system) == pytest.approx(r0, abs=5e-6)


def test_r0_is_taken_at_the_stable_disease_free_state():
    equations = {"S": "8*S*exp(-S) - S - b*S*I", "I": "b*S*I - 2*I"}
    assert r0_at(build_system(equations, infected=["I"], parameters={"b": 3})) == pytest.approx(
        1.5 * np.log(8)
    )
    assert r0_at(build_system(equations, infected=["I"])) is None
    assert r0_at(build_system(equations, parameters={"b": 3})) is None
