import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symtb import Model
from symtb.catalog import find, model_files
from symtb.report.figures.flows import flows


def arrows(equations, **keys):
    found = flows(Model(equations, **keys).system)
    return {f"{flow.source or ''}>{flow.target or ''}": str(sp.expand(flow.rate)) for flow in found}


def assert_adds_up(system):
    found = flows(system)
    names = sorted({*system.states, *system.parameters}, key=str)
    point = {x: sp.Rational(3 + i, 41) for i, x in enumerate(names)}
    for x, rate in system.equations.items():
        net = sum((f.rate * ((f.target == x) - (f.source == x)) for f in found), sp.S.Zero)
        assert abs((net.xreplace(dict(system.definitions)) - rate).xreplace(point).evalf()) < 1e-12


def test_transfers_births_and_deaths_are_told_apart():
    assert arrows({"S": "L - beta*S*I - m*S", "I": "beta*S*I - (g + m)*I", "R": "g*I - m*R"}) == {
        ">S": "L",
        "S>I": "I*S*beta",
        "I>R": "I*g",
        "S>": "S*m",
        "I>": "I*m",
        "R>": "R*m",
    }


def test_a_split_is_two_transfers_and_nothing_else():
    found = arrows({"S": "-b*S*I", "E": "(1 - p)*b*S*I", "I": "p*b*S*I"})
    assert found == {"S>E": "-I*S*b*p + I*S*b", "S>I": "I*S*b*p"}


def test_births_to_the_infected_are_no_recovery():
    assert arrows({"S": "b*I", "I": "-m*I"}) == {">S": "I*b", "I>": "I*m"}


def test_a_definition_keeps_its_name():
    found = arrows({"S": "-force*S", "I": "force*S"}, definitions={"force": "b*I/(S + I)"})
    assert found == {"S>I": "S*force"}


@pytest.mark.parametrize("name", model_files())
def test_the_flows_of_each_built_in_model_add_up_to_its_equations(name):
    assert_adds_up(find(name))


TERMS = st.tuples(
    st.sampled_from(["1", "-1", "a", "-a", "(1 - a)*b", "-(a + b)", "2*b", "-b"]),
    st.sampled_from(["1", "x", "y", "x*y", "(x + z)*y", "z/(1 + x)", "x*exp(-y)"]),
).map(lambda pair: f"({pair[0]})*{pair[1]}")


@settings(max_examples=40)
@given(st.lists(st.lists(TERMS, min_size=1, max_size=4), min_size=3, max_size=3))
def test_the_flows_of_any_model_add_up(terms):
    assert_adds_up(Model(dict(zip("xyz", map(" + ".join, terms), strict=True))).system)
