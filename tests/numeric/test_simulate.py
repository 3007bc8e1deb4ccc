import pickle
import subprocess
import sys

import numpy as np
import pytest

from symtb import Model
from symtb.errors import InputError, OutOfBudget, OutOfScope
from symtb.numeric import integrator
from symtb.numeric.simulate import simulate
from symtb.system.build import build_system

CHAIN = {"layout": "chain", "count": 3, "movement": {"x": "x/100"}}


def course(equations, initial, until, points=201, **keys):
    return simulate(build_system(equations, initial=initial, **keys), until, points)


def test_logistic_growth_matches_its_solution():
    found = course({"N": "r*N*(1 - N/K)"}, {"N": "K/100"}, 30, parameters={"r": 0.5, "K": 10})
    np.testing.assert_allclose(found["N"], 10 / (1 + 99 * np.exp(-found.time / 2)), rtol=1e-9)


def test_robertsons_stiff_problem():
    equations = {"x": "-0.04*x + 1e4*y*z", "y": "0.04*x - 1e4*y*z - 3e7*y^2", "z": "3e7*y^2"}
    found = course(equations, {"x": 1, "y": 0, "z": 0}, 1e11)
    np.testing.assert_allclose([found["x"][-1], found["y"][-1]], [2.083340150e-8, 8.333360770e-14], rtol=1e-6)


def test_a_state_returns_from_far_below_any_absolute_tolerance():
    found = course({"x": "x*(u - 12)", "u": "1"}, {"x": 1, "u": 0}, 24)
    np.testing.assert_allclose(found["x"], np.exp(found.time**2 / 2 - 12 * found.time), rtol=1e-7)


def test_a_state_that_is_only_rounding_noise_does_not_stall():
    found = course({"x": "-x", "y": "-y", "z": "x/3 - y*0.1"}, {"x": 0.3, "y": 1, "z": 0}, 50)
    assert np.abs(found["z"]).max() < 1e-12


def test_a_rotation_that_starts_on_an_axis():
    equations = {
        "x": "3.14159*(x*(1 - x^2 - y^2) + 2*(x^2 + y^2)*y)",
        "y": "3.14159*(y*(1 - x^2 - y^2) - 2*(x^2 + y^2)*x)",
    }
    for until in (0.1, 20):
        found = course(equations, {"x": 1, "y": 0}, until)
        np.testing.assert_allclose(found["x"], np.cos(6.28318 * found.time), atol=1e-7)


def test_a_state_that_starts_at_rest_at_zero():
    found = course({"x": "-1", "y": "log(x)"}, {"x": 1, "y": 0}, 0.9)
    np.testing.assert_allclose(found["y"], -found.time - found["x"] * np.log(found["x"]), atol=1e-9)


def test_a_short_pulse_is_not_stepped_over():
    found = course({"x": "1000*heaviside(t - 50.0005)*heaviside(50.0015 - t)"}, {"x": 0}, 1000, time="t")
    assert found["x"][-1] == pytest.approx(1, rel=1e-8)


def test_every_pulse_of_a_train_counts():
    found = course({"x": "heaviside(0.001 - mod(t + 0.5, 1))"}, {"x": 0}, 137, time="t")
    assert found["x"][-1] == pytest.approx(0.137, rel=1e-8)


def test_smooth_forcing():
    found = course({"x": "cos(t) - x"}, {"x": 0.5}, 40)
    np.testing.assert_allclose(found["x"], (np.cos(found.time) + np.sin(found.time)) / 2, atol=1e-9)


def test_a_switch_on_the_state():
    found = course({"x": "1 + heaviside(x - 1)"}, {"x": 0}, 3)
    np.testing.assert_allclose(found["x"], np.maximum(found.time, 2 * found.time - 1), atol=1e-8)


def test_a_tank_empties_and_stays_empty():
    found = course({"x": "-sqrt(x)"}, {"x": 1}, 4)
    np.testing.assert_allclose(found["x"], np.maximum(1 - found.time / 2, 0) ** 2, atol=1e-8)


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        ("x^2", "x grows without bound near time 1\\."),
        ("1000*x", "x grows without bound"),
        ("1/(x - 1)", "x is undefined at time 0"),
        ("-1/x", "past time 0.5,"),
        ("1 - 2*heaviside(x - 1.5)", "past time 0.5,.*switches"),
    ],
)
def test_a_solution_that_ends_says_when_and_why(rate, message):
    with pytest.raises(OutOfScope, match=message):
        course({"x": rate}, {"x": 1}, 5)


def test_an_endless_run_stops(monkeypatch):
    monkeypatch.setattr(integrator, "SECONDS", 0.05)
    with pytest.raises(OutOfBudget, match="reached only time"):
        course({"x": "y", "y": "-x"}, {"x": 1, "y": 0}, 1e9)


def test_definitions_and_pickling():
    found = course({"x": "-x", "y": "x"}, {"x": 2, "y": 1}, 5, definitions={"N": "x + y"})
    found = pickle.loads(pickle.dumps(found))
    assert list(found) == ["x", "y"]
    np.testing.assert_allclose(found["N"], 3)


def test_missing_values_are_named():
    with pytest.raises(InputError, match="needs a value for r, y"):
        course({"x": "r*x", "y": "x"}, {"x": 1}, 1)


def test_the_command_writes_csv(cli):
    rows = cli("simulate", "sleeman2", "--until", 2, "--points", 3, "--set", "D=0").out.splitlines()
    assert rows == ["time,H,D", "0,10,0", "1,10,0", "2,10,0"]


@pytest.mark.parametrize(
    "flag", ["--until=0", "--until=nan", "--until=x", "--points=1", "--points=99999999999"]
)
def test_a_bad_flag_leaves_the_output_alone(cli, tmp_path, flag):
    output = tmp_path / "course.csv"
    output.write_text("earlier")
    result = cli("simulate", "sleeman2", flag, "-o", output)
    assert (result.status, output.read_text()) == (2, "earlier")
    assert result.err.startswith(flag.split("=")[0])


def test_a_definition_can_join_the_columns(cli, tmp_path):
    path = tmp_path / "rise.toml"
    path.write_text('[equations]\nx = "k"\n[definitions]\ny = "x^2"\n[parameters]\nk = 3\n[initial]\nx = 0\n')
    run = cli("simulate", path, "--until", 1, "--points", 2, "--also", "y", "--also", "k")
    assert run.out.splitlines() == ["time,x,y,k", "0,0,0,3", "1,3,9,3"]
    assert cli("simulate", path, "--also", "z").status == 2


@pytest.mark.parametrize(
    ("pulse", "total"),
    [
        ("piecewise(500, t > 31.07 and t < 31.072, 0)", 1),
        ("piecewise(500, abs(t - 31.07) < 0.001, 0)", 1),
        ("piecewise(500, (t - 31.07)^2 < 10^(-6), 0)", 1),
        ("1000*max(0, 1 - 1000*abs(t - 31.07))", 1),
        ("1000*exp(-(1000*(t - 31.07))^2)", np.sqrt(np.pi)),
        ("250*(tanh(10^5*(t - 31.07)) - tanh(10^5*(t - 31.072)))", 1),
    ],
)
def test_a_pulse_of_any_shape_counts_alone_and_on_a_network(pulse, total):
    model = Model({"x": pulse}, initial={"x": 1}, time="t", network=CHAIN)
    assert model.simulate(200)["x"][-1] == pytest.approx(1 + total, rel=1e-7)
    assert model.patches().simulate(200)["x"][-1].mean() == pytest.approx(1 + total, rel=1e-7)


def test_each_patch_of_a_large_network_has_its_own_pulse():
    model = Model(
        {"x": "piecewise(500, t > a and t < a + 0.002, 0)"},
        initial={"x": 1},
        parameters={"a": 1},
        time="t",
        network=CHAIN,
    )
    network = model.patches(count=320, values={"a": [7.03, 31.07, 400, 55.5] * 80}, movement={"x": "0"})
    assert network.simulate(200, 2)["x"][-1] == pytest.approx([2, 2, 1, 2] * 80, rel=1e-6)


@pytest.mark.parametrize("rate", ["x^3", "exp(x)", "-1/x"])
def test_a_failure_prints_and_warns_of_nothing(rate):
    """In a new process, since SciPy's Fortran holds its text back until the end."""
    script = (
        "import symtb\n"
        f"try: symtb.Model({{'x': {rate!r}}}, initial={{'x': 1}}).simulate(5)\n"
        "except symtb.errors.OutOfScope: print('stopped')"
    )
    run = subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", script], capture_output=True)
    assert (run.stdout.split(), run.stderr) == ([b"stopped"], b"")
