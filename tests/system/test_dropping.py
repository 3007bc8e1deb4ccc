"""A parameter that is set to 0 gives the model that one would write without its terms."""

import json
import pickle

import numpy as np
import pytest
import sympy as sp

import symtb
from symtb import InputError, Model

VALUES = {"L": 2, "b": 1, "m": 1, "g": 0.5}
KEYS = {"infected": ["I"], "initial": {"S": 1, "I": 0.5}}
FULL = Model(
    {"S": "L - b*S*I - m*S + g*I", "I": "b*S*I - (m + g)*I - d*I/(S + I)"},
    parameters=VALUES | {"d": 0.25},
    name="SIS",
    **KEYS,
)
BY_HAND = Model({"S": "L - b*S*I - m*S + g*I", "I": "b*S*I - (m + g)*I"}, parameters=VALUES, **KEYS)
TOTAL = "feasible => S + I == L/m"  # true only without the extra deaths


@pytest.fixture
def path(tmp_path):
    FULL.save(tmp_path / "m.toml")
    return tmp_path / "m.toml"


def test_the_results_are_those_of_the_model_written_without_the_term():
    model = FULL.with_values(d=0)
    assert (model.equations, model.parameters) == (BY_HAND.equations, BY_HAND.parameters)
    assert model.system.denominators == () and model.name == "SIS, with d = 0"
    L, b, m, g = sp.symbols("L b m g")
    assert sp.simplify(model.r0.formula - b * L / (m * (m + g))) == 0
    assert sorted(tuple(p.state.values()) for p in FULL.points(d=0).isolated) == [(1.5, 0.5), (2, 0)]
    np.testing.assert_allclose(model.simulate(3)["I"], BY_HAND.simulate(3)["I"])
    assert pickle.loads(pickle.dumps(model)).with_values(d=0.25) == FULL


def test_a_proof_and_its_certificate_are_about_that_model(cli, path):
    assert FULL.prove(TOTAL).verdict == "refuted"
    assert FULL.prove(f"{TOTAL} + d", {"d": 0}).verdict == "proved"
    assert FULL.with_values(d=0).prove(TOTAL, {"d": 0.25}).verdict == "refuted"
    assert FULL.prove("d > 0", {"d": 0}).verdict == "refuted"
    certificate = path.with_name("c.json")
    run = cli("prove", path, TOTAL, "--set", "d=0", "--certificate", certificate)
    assert run.status == 0 and "without the terms in d" in run.out
    checked = cli("check", certificate)
    assert checked.status == 0 and "with d = 0" in checked.out
    assert "d*I" not in json.dumps(json.loads(certificate.read_text()))


def test_every_command_takes_a_zero(cli, path):
    zero = ("--set", "d=0")
    data = cli("analyze", path, *zero, "--json").json
    assert data["r0"]["value"] == pytest.approx(4 / 3) and data["name"].endswith("with d = 0")
    assert cli("analyze", path, *zero).out.startswith("SIS, with d = 0")
    (point,) = cli("bifurcations", path, *zero, "--vary", "b=0.1:2", "--json").json["points"]
    assert point["value"] == pytest.approx(0.75)
    assert cli("simulate", path, *zero).status == 0
    assert cli("plot", path, "time", *zero, "-o", path.with_name("p.svg")).status == 0


def test_a_file_may_give_the_zero_and_the_term_can_be_brought_back(cli, path):
    FULL.with_values(d=0).save(path)
    model = symtb.load(path)
    assert model.equations == BY_HAND.equations and model.with_values(d=0.25) == FULL
    assert model.with_values(g=1).equations == BY_HAND.equations
    assert model.with_values(g=0).name == "SIS, with g = 0, d = 0"
    assert [p.value for p in model.bifurcations("d", 0, 2) if p.feasible] == pytest.approx([1])
    assert model.sweep(d=[0.1, 0.2]).shape == (2,)
    assert cli("plot", path, "bifurcation", "--vary", "d=0.1:2", "-o", path.with_name("p.svg")).status == 0


def test_a_divisor_that_only_cancels_stays():
    model = Model({"x": "x*x/(x + k) - x*x"}).with_values(k=0)
    assert model.system.denominators == (sp.Symbol("x"),)
    assert model.prove("feasible => x == 1").verdict == "proved"


def test_the_rest_of_the_model_follows():
    model = Model(
        {"x": "a - d*x - x"}, definitions={"life": "1/d"}, assume=["d < a - 1"], initial={"x": "a + d"}
    ).with_values(d=0, a=2)
    assert model.prove("a > 1").verdict == "proved" and model.simulate(1)["x"][0] == 2
    assert Model({"x": "d - x"}, real=["d"]).with_values(d=0).parameters == (sp.Symbol("d"),)


@pytest.mark.parametrize(
    "rate, keys, cause",
    [
        ("1 - x/d", {}, "divide by d"),
        ("1 - d*x/d", {}, "divide by d"),
        ("log(d) - x", {}, "with d = 0, the equation for x"),
        ("a - d*x", {"assume": ["d > a"]}, "the assumption .* fails with d = 0"),
        ("1 - d*x", {"assume": ["d > 0"]}, "the assumption .* fails with d = 0"),
        ("1 - d*x", {"region": ["x <= 1/d"]}, "with d = 0, the region"),
        ("1 - d*x", {"initial": {"x": "1/d"}}, "with d = 0, the initial value of x"),
    ],
)
def test_a_zero_that_the_model_cannot_take_is_refused(rate, keys, cause):
    model = Model({"x": rate}, **keys)
    for attempt in (lambda: model.with_values(d=0), lambda: model.prove("x > 0", {"d": 0})):
        with pytest.raises(InputError, match=cause):
            attempt()


def test_a_network_does_not_lose_its_own_values_silently():
    model = FULL.with_values(d=0)
    options = {"layout": "chain", "count": 2, "movement": {"S": "S/10"}}
    assert model.patches(**options, values={"d": 0}).r0 == pytest.approx(4 / 3)
    with pytest.raises(InputError, match="no patch can have another value"):
        model.patches(**options, values={"d": [0, 1]})


@pytest.mark.parametrize("values", [{}, {"k": 3}])
@pytest.mark.parametrize("definitions", [{}, {"loss": "d*x/(k + x)"}])
def test_a_parameter_of_the_dropped_term_alone_needs_no_value(values, definitions):
    term = "loss" if definitions else "d*x/(k + x)"
    model = Model({"x": f"-{term} + a - b*x"}, parameters={"a": 2, "b": 1, **values}, definitions=definitions)
    assert [list(p.state.values()) for p in model.points(d=0).isolated] == [[2]]
    (step,) = symtb.check(model.prove("feasible => x == a/b", {"d": 0}).certificate).proof[:1]
    assert "with d = 0" in step.text
