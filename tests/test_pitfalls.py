"""Small models on which computer algebra and R0 tools have been known to go wrong."""

import math

import numpy as np
import pytest
import sympy as sp

from symtb import Model
from symtb.algebra.ring import is_zero
from symtb.analysis.conservation import conservation_laws
from symtb.analysis.equilibria import equilibria
from symtb.analysis.points import exact_equilibria
from symtb.analysis.reproduction.number import reproduction_number
from symtb.numeric.sweep import sweep
from symtb.system.build import build_system
from symtb.system.grammar import parse_expression


def same(expression, text):
    return is_zero(expression - parse_expression(text).expr)


def test_a_closed_epidemic_has_an_r0_along_its_family_of_states():
    equations = {"U": "-c*U*W", "W": "c*U*W - r*W", "Z": "r*W"}
    system = build_system(equations, infected=["W"], parameters={"c": 0.002, "r": 0.5})
    found = reproduction_number(system)
    assert same(found.formula, "c*U/r")
    assert found.value is None and "family" in found.note
    assert [len(family.free) for family in exact_equilibria(system).families] == [2]
    started = build_system(
        equations, infected=["W"], parameters=system.values, initial={"U": 800, "W": 1, "Z": 0}
    )
    assert reproduction_number(started).value == pytest.approx(3.2)


def test_r0_needs_no_list_of_flows():
    equations = {"U": "m - U*(c*W + m)", "L": "c*U*W - m*L - k*L", "W": "k*L - W*(m + r)", "Z": "r*W - m*Z"}
    assert same(
        reproduction_number(build_system(equations, infected=["L", "W"])).formula, "c*k/((m + k)*(m + r))"
    )


def test_a_conserved_total_does_not_spoil_stability():
    system = build_system({"shut": "off*ajar - on*shut", "ajar": "on*shut - off*ajar"})
    (law,) = conservation_laws(system)
    assert same(law, "shut + ajar")
    assert [branch.stable_when for branch in equilibria(system).values()] == [sp.true]


def test_a_plane_of_equilibria_is_not_lost():
    u = sp.Symbol("u")
    families = exact_equilibria(build_system({"u": "u*v", "v": "u*w", "w": "-u*w"})).families
    assert sorted((len(family.free), family.state[u]) for family in families) == [(1, u), (2, 0)]


def test_an_equilibrium_needs_no_radicals():
    (point,) = exact_equilibria(build_system({"u": "1 + u - u^5", "v": "u - v"})).isolated
    (root,) = (z.real for z in np.roots([-1, 0, 0, 0, 1, 1]) if z.imag == 0)
    assert list(point.state.values()) == pytest.approx([root, root], rel=1e-12)


def test_a_special_value_that_adds_a_line_is_recorded():
    equations = {"u": "(c - 1)*u + v", "v": "u - v"}
    general = equilibria(build_system(equations, real=["c"]))
    assert [set(branch.state.values()) for branch in general.values()] == [{0}]
    assert sp.Eq(sp.Symbol("c"), 0) in general.special
    special = exact_equilibria(build_system(equations, real=["c"], parameters={"c": 0}))
    (line,) = special.families
    assert len(line.free) == 1 and len(set(line.state.values())) == 1 and not special.isolated


def test_names_that_mean_something_to_sympy_or_python_are_plain():
    equations = {"S": "lambda*(N - S) - beta*S*I", "E": "beta*S*I - (gamma + lambda)*E", "I": "gamma*E - Q*I"}
    values = {"lambda": 1, "N": 6, "beta": 2, "gamma": 3, "Q": 4}
    found = reproduction_number(build_system(equations, infected=["E", "I"], parameters=values))
    assert {symbol.name for symbol in found.formula.free_symbols} == set(values)
    assert found.value == pytest.approx(2 * 6 * 3 / (4 * 4))


def test_stability_needs_no_formula_for_the_eigenvalues():
    chain = {f"u{i}": f"u{i + 1}" for i in range(1, 5)}
    (origin,) = equilibria(build_system({**chain, "u5": "c*u1 + u2"})).values()
    linear = origin.linearisation
    assert is_zero(linear.characteristic_polynomial - (linear.variable**5 - linear.variable - sp.Symbol("c")))
    assert not linear.eigenvalues
    assert origin.stable_when is sp.false


def test_three_real_roots_of_a_cubic_evaluate_without_complex_numbers():
    system = build_system({"u": "u^3 - 3*u + c"}, parameters={"c": 1})
    roots = sorted(2 * math.cos(2 * math.pi * k / 9) for k in (1, 2, 4))
    assert sorted(p.state[sp.Symbol("u")] for p in exact_equilibria(system).isolated) == pytest.approx(roots)
    swept = sweep(system, {"c": [1.0]})
    assert sorted(branch.state["u"][0] for branch in swept.values()) == pytest.approx(roots)


def test_a_survival_factor_is_a_positive_number_below_1():
    equations = {"U": "m - m*U - c*U*W", "W": "c*exp(-m*lag)*U*W - r*W"}
    model = Model(equations, infected=["W"])
    assert same(reproduction_number(model.system).formula, "c*exp(-m*lag)/r")
    assert model.prove("0 < R0 < c/r").verdict == "proved"
    assert model.prove("feasible and W > 0 => stable").verdict == "proved"


def test_the_disease_free_population_is_inflow_over_death_rate():
    equations = {"U": "inflow - c*U*W - m*U", "L": "c*U*W - (k + m)*L", "W": "k*L - (r + m)*W"}
    found = reproduction_number(build_system(equations, infected=["L", "W"]))
    assert same(found.state[sp.Symbol("U")], "inflow/m")
    assert same(found.formula, "c*inflow*k/(m*(k + m)*(r + m))")
