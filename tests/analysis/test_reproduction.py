import math
import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symtb.algebra.ring import is_zero
from symtb.analysis.reproduction import number as reproduction
from symtb.analysis.reproduction.definition import r0_definition
from symtb.analysis.reproduction.number import reproduction_number
from symtb.analysis.reproduction.split import next_generation
from symtb.catalog import find
from symtb.claims.prove import prove
from symtb.errors import OutOfBudget, OutOfScope
from symtb.system.build import build_system
from symtb.system.edit import with_values
from symtb.system.grammar import parse_expression

SIR = {"S": "L - c*S*I - m*S", "I": "c*S*I - g*I"}


def same(expression, text):
    return is_zero(expression - parse_expression(text).expr)


def groups(count):
    """Groups that all mix, each with its own recovery rate."""
    force = {i: " + ".join(f"c{i}{j}*I{j}" for j in range(count)) for i in range(count)}
    equations = {f"S{i}": f"1 - S{i} - S{i}*({force[i]})" for i in force}
    return equations | {f"I{i}": f"S{i}*({force[i]}) - g{i}*I{i}" for i in force}


@pytest.mark.parametrize(
    ("equations", "new"),
    [
        ({"I": "I*(c*S - g - m)"}, {"I": "c*S*I"}),
        ({"I": "g*I*(r*S - 1)"}, {"I": "g*r*S*I"}),
        ({"I": "c*(1 - S - I)*I - g*I"}, {"I": "c*(1 - S - I)*I"}),
        ({"E": "c*S*I - k*E + p*g*I", "I": "k*E - g*I"}, {"E": "c*S*I", "I": "0"}),
        ({"E": "c*S*I - k*E", "I": "(1 - p)*k*E - g*I"}, {"E": "c*S*I", "I": "0"}),
        ({"E": "c*S*I - k*E", "I": "k*E/3 - g*I"}, {"E": "c*S*I", "I": "0"}),
        ({"E": "(1 - p)*c*S*I - k*E", "I": "p*c*S*I + k*E - g*I"}, {"E": "(1 - p)*c*S*I", "I": "p*c*S*I"}),
        ({"E": "c*S*I + p*m*I - (k + m)*E", "I": "k*E - (g + m)*I"}, {"E": "c*S*I + p*m*I", "I": "0"}),
        ({"E": "c*S*I - k*E - n*E*I", "I": "k*E + n*E*I - g*I"}, {"E": "c*S*I", "I": "0"}),
        ({"I": "c*S*W - g*I", "W": "x*I - k*W"}, {"I": "c*S*W", "W": "x*I"}),
        ({"I": "c*S*W - g*I", "W": "n*g*I - k*W - c*S*W"}, {"I": "0", "W": "n*g*I"}),
    ],
)
def test_inferred_new_infections(equations, new):
    system = build_system({"S": "m - m*S", **equations}, infected=list(equations))
    split = next_generation(system)
    assert split.inferred
    for x in system.infected:
        assert same(split.new_infections[x], new[x.name])
        assert is_zero(split.new_infections[x] - split.transitions[x] - system.equations[x])


def test_a_share_that_relapses_is_a_transfer():
    equations = {"E": "c*I - k*E + p*g*I", "I": "k*E - g*I", "R": "(1 - p)*g*I - R"}
    assert same(reproduction_number(build_system(equations, infected=["E", "I"])).formula, "c/(g*(1 - p))")


def test_a_given_split_changes_r0_but_not_its_threshold():
    equations = {"S": "1 - S - c*S*W", "I": "c*S*W - g*I", "W": "x*I - k*W"}
    inferred = reproduction_number(build_system(equations, infected=["I", "W"]))
    chosen = reproduction_number(build_system(equations, infected=["I", "W"], new_infections={"I": "c*S*W"}))
    assert same(chosen.formula, "c*x/(g*k)") and same(inferred.formula**2, "c*x/(g*k)")


@settings(max_examples=15)
@given(st.integers(1, 3), st.randoms(use_true_random=False))
def test_r0_is_the_spectral_radius(count, draw):
    contacts = np.array([[draw.randint(1, 40) for _ in range(count)] for _ in range(count)])
    rates = np.array([draw.randint(1, 40) for _ in range(count)])
    values = {f"c{i}{j}": int(c) for (i, j), c in np.ndenumerate(contacts)}
    values |= {f"g{i}": int(g) for i, g in enumerate(rates)}
    system = build_system(groups(count), infected=[f"I{i}" for i in range(count)], parameters=values)
    found, expected = reproduction_number(system), max(abs(np.linalg.eigvals(contacts / rates)))
    assert found.value == pytest.approx(expected)
    roots = sp.Poly(found.polynomial.subs(system.values), found.variable).nroots(maxsteps=500)
    assert max(map(abs, roots)) == pytest.approx(expected)
    assert (found.formula is None) == (count == 3)
    assert count == 3 or found.formula.subs(system.values).evalf() == pytest.approx(expected)


def test_a_cycle_of_three_hosts_gives_a_cube_root():
    equations = {"x": "a*z*(1 - x) - x", "y": "b*x*(1 - y) - y", "z": "c*y*(1 - z) - z"}
    assert same(reproduction_number(build_system(equations, infected=list("xyz"))).formula ** 3, "a*b*c")


def test_the_factor_with_the_largest_root_is_picked():
    equations = {"x": "a*x + b*y + b*z - g*x", "y": "b*x + a*y + b*z - g*y", "z": "b*x + b*y + a*z - g*z"}
    assert same(reproduction_number(build_system(equations, infected=list("xyz"))).formula, "(a + 2*b)/g")


@pytest.mark.parametrize(("start", "nearest"), [(0.2, 2), (2.4, 2), (3.9, 4)])
def test_the_value_is_for_the_stable_state_with_hosts_nearest_the_start(start, nearest):
    equations = {"S": "-S*(S - 1)*(S - 2)*(S - 3)*(S - 4) - c*S*I", "I": "c*S*I - I"}
    system = build_system(equations, infected=["I"], parameters={"c": 5}, initial={"S": start, "I": 0.1})
    found = reproduction_number(system)
    assert found.value == 5 * nearest
    assert sorted(r.value for r in (found, *found.others)) == [0, 10, 20]


def test_a_slanted_family_keeps_its_total():
    equations = {"S": "V - 2*S - S*I", "V": "2*S - V", "I": "S*I - I", "R": "I"}
    found = reproduction_number(
        build_system(equations, infected=["I"], initial={"S": 10, "V": 0, "I": 1, "R": 0})
    )
    assert found.value == pytest.approx(10 / 3)  # V = 2*S, and S + V stays 10


def test_a_value_at_which_the_states_change_is_treated_apart():
    initial = {"S": 3, "I": 1}
    values = {"m": 0, "c": 2, "g": 1}
    equations = {"S": "m*(1 - S) - c*S*I", "I": "c*S*I - g*I"}
    assert reproduction_number(
        build_system(equations, infected=["I"], real=["m"], parameters=values, initial=initial)
    ).value == pytest.approx(6)


def test_a_host_that_grows_without_bound_has_no_r0():
    with pytest.raises(OutOfScope, match="stable"):
        reproduction_number(build_system({"S": "r*S - c*S*I", "I": "c*S*I - I"}, infected=["I"]))


def test_an_infected_state_that_is_never_left_is_named_as_the_cause():
    with pytest.raises(OutOfScope, match="never left"):
        reproduction_number(build_system({"S": "1 - S - S*I", "I": "S*I"}, infected=["I"]))


def test_exponents_take_their_values():
    equations = {"S": "S*(1 - (S/K)^n) - c*S*I", "I": "c*S*I - I"}
    found = reproduction_number(build_system(equations, infected=["I"], parameters={"K": 4, "n": 3, "c": 2}))
    assert same(found.formula, "c*K") and found.value == 8 and "n = 3" in found.note


def test_an_exponent_of_the_infected_has_no_sensitivity():
    equations = {"S": "1 - S - c*S*I^n", "I": "c*S*I^n - I"}
    found = reproduction_number(build_system(equations, infected=["I"], parameters={"n": 1, "c": 2}))
    assert found.value == 2 and found.sensitivity == {sp.Symbol("c"): 1}


def test_a_state_without_exact_form_stands_for_itself():
    equations = {"S": "b*S*exp(-S) - S - c*S*I", "I": "c*S*I - I"}
    system = build_system(equations, infected=["I"], parameters={"b": 5, "c": 2})
    found = reproduction_number(system)
    assert same(found.formula, "c*S") and not found.solved and found.value is None
    valued = reproduction_number(system, at={sp.Symbol("S"): math.log(5)})
    assert valued.value == pytest.approx(2 * math.log(5))
    assert valued.sensitivity[sp.Symbol("b")] == pytest.approx(1 / math.log(5))


@pytest.mark.parametrize("name", ["sleeman1", "sleeman3"])
def test_sensitivity_indices_match_finite_differences(name):
    system = find(name)
    found = reproduction_number(system)
    for p, value in system.values.items():
        up, down = (
            reproduction_number(with_values(system, {p: value * (10**5 + h) / 10**5})).value for h in (1, -1)
        )
        assert found.sensitivity[p] == pytest.approx((up - down) * 1e5 / (2 * found.value), abs=1e-7)
    for p, formula in found.sensitivity_formulas.items():
        assert float(formula.subs(system.values)) == pytest.approx(found.sensitivity[p])


def test_tied_strains_have_no_sensitivity():
    equations = {"x": "a*x*(1 - x - y) - x", "y": "b*y*(1 - x - y) - y"}
    found = reproduction_number(build_system(equations, infected=["x", "y"], parameters={"a": 2, "b": 2}))
    assert found.value == 2 and not found.sensitivity


def test_conditions_hold_for_a_sound_split_and_an_unsound_one_is_replaced():
    assert all(check.holds for check in reproduction_number(build_system(SIR, infected=["I"])).conditions)
    values = {"L": 1, "m": 1, "c": 3, "g": 1}
    unsound = build_system(SIR, infected=["I"], new_infections={"I": "c*S*I/2"}, parameters=values)
    found = reproduction_number(unsound)
    assert found.value == 3 and "as given fail" in found.note


def test_out_of_budget_falls_back_to_the_values(monkeypatch):
    derived = reproduction._derived

    def slow(system, at):
        if system.parameters:
            raise OutOfBudget("the formula took too long")
        return derived(system, at)

    monkeypatch.setattr(reproduction, "_derived", slow)
    found = reproduction_number(
        build_system(SIR, infected=["I"], parameters={"L": 7, "m": 1, "c": 3, "g": 2})
    )
    assert found.value == 10.5 and "given values" in found.note


@pytest.mark.parametrize(
    ("equations", "true", "false"),
    [
        ({"x": "a*y*(1 - x) - x", "y": "b*x*(1 - y) - y"}, "a*b > 1 => R0 > 1", "a > 1 => R0 > 1"),
        ({"x": "a*x*(1 - x - y) - x", "y": "b*y*(1 - x - y) - y"}, "R0 < 1 => b < 1", "a < 1 => R0 < 1"),
        ({"x": "a*x + b*y - x", "y": "b*x + c*y - y"}, "R0 > a and R0 > b", "R0 > a + b"),
    ],
)
def test_the_definition_decides_statements(equations, true, false):
    system = build_system(equations, infected=list(equations), new_infections=_gains(equations))
    assert [prove(system, text).verdict for text in (true, false)] == ["proved", "refuted"]


def _gains(equations):
    return {x: f"{f} + {x}" for x, f in equations.items()}


def test_the_definition_is_a_modulus_where_the_sign_is_open():
    system = build_system({"x": "(a - b)*x - x"}, infected=["x"], new_infections={"x": "(a - b)*x"})
    definition = r0_definition(system)
    at = definition.condition.subs({"a": 1, "b": 3})
    assert [bool(at.subs(definition.symbol, value)) for value in (-2, 2)] == [False, True]


def test_the_result_pickles():
    found = reproduction_number(find("sleeman1"))
    assert pickle.loads(pickle.dumps(found)).sensitivity == found.sensitivity


@pytest.mark.parametrize(
    ("births", "others"),
    [("L", {}), ("m*(S + E + I)", {}), ("L", {"M": "k*I - M"}), ("m*(S + E + I)", {"M": "k*I - M"})],
)
def test_infected_births_are_new_infections(births, others):
    equations = {
        "S": f"{births} - p*m*I - b*S*I/(S + E + I) - m*S",
        "E": "b*S*I/(S + E + I) + p*m*I - (k + m)*E",
        "I": "k*E - m*I",
    }
    values = {"b": 2, "p": 0.5, "m": 1, "k": 3} | ({"L": 1} if births == "L" else {})
    system = build_system(equations | others, infected=["E", "I"], parameters=values, initial={"S": 1})
    assert reproduction_number(system).value == pytest.approx((2 + 0.5) * 3 / 4)


def test_a_share_of_those_who_grow_up_is_no_new_infection():
    equations = {
        "X": "1 - (a + 1)*X",
        "Y": "b*X*I - (a + 1)*Y",
        "S": "s*a*X - S",
        "I": "s*a*Y - I",
    }
    system = build_system(equations, infected=["Y", "I"], parameters={"a": 1, "b": 16, "s": 0.5})
    assert reproduction_number(system).value == pytest.approx(2)


@pytest.mark.parametrize(
    ("initial", "value"), [({"I": 1, "R": 0}, 3), ({"I": 1, "R": 50}, 1.5), ({"I": 1}, None)]
)
def test_with_the_susceptibles_left_out_no_recovered_is_a_full_population(initial, value):
    equations, values = {"I": "b*(N - I - R)*I/N - g*I", "R": "g*I"}, {"b": 3, "g": 1, "N": 100}
    system = build_system(equations, infected=["I"], parameters=values, initial=initial)
    assert reproduction_number(system).value == value


@pytest.mark.parametrize("order", ["VIR", "RIV"])
@pytest.mark.parametrize(("recovered", "value"), [(0, 2), (60, 0.8)])
def test_the_recovered_stay_put_while_vaccination_settles(order, recovered, value):
    rates = {"V": "f*(N - V - I - R) - w*V", "I": "b*(N - V - I - R)*I/N - I", "R": "I"}
    system = build_system(
        {x: rates[x] for x in order},
        infected=["I"],
        parameters={"b": 8, "f": 3, "w": 1, "N": 100},
        initial={"V": 5, "I": 1, "R": recovered},
    )
    assert reproduction_number(system).value == pytest.approx(value)  # S = (N - R)/4
