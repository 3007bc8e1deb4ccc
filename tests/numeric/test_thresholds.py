"""The derived functions against mpmath, finite differences and simulation, on and beside the thresholds."""

from fractions import Fraction
from functools import cache

import mpmath as mp
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from symtb.analysis.equilibria import equilibria
from symtb.analysis.hopf import hopf_conditions
from symtb.analysis.thresholds import thresholds
from symtb.catalog import find
from symtb.numeric.functions import lambdify
from symtb.numeric.simulate import simulate
from symtb.numeric.sweep import sweep
from symtb.system.edit import with_values

MODELS = ["sleeman1", "sleeman2", "sleeman3", "sleeman4"]
ZERO = mp.mpf(10) ** -45
model = cache(find)


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(80):
        yield


def rates(name, x, a, b, s, alpha, beta=None, k=None, v=None):
    """The thesis's equations, typed apart from the model files."""
    H, D = x[0], x[-1]
    crowding = s * H**3 if name == "sleeman1" else s * H
    growth = H * (a - b - crowding) - alpha * D
    if name == "sleeman3":
        M = x[1]
        return [
            growth,
            beta * D * (H - M - D) - M * (v + b + crowding) + a * D / 2,
            v * M - D * (alpha + b + crowding),
        ]
    contact = k / H if name == "sleeman4" else beta
    return [growth, contact * D * (H - D) - D * (alpha + b + crowding) + a * D / 2]


def diseased_states(name, a, b, s, alpha, beta=None, k=None, v=None):
    """The real equilibria with disease, by falling H, from the equations as the thesis reduces them."""
    if name == "sleeman4":
        H = 0 if k == alpha else ((k - alpha) * (alpha + b) - a * (k - alpha / 2)) / ((alpha - k) * s)
        return [[H, H * (a - b - s * H) / alpha]] if abs(H) > ZERO else []
    if name == "sleeman3":
        H = np.poly1d(np.array([mp.mpf(1), 0], object))
        G = -(H * -s + (a - b)) * (H * s + (alpha + b + v)) + alpha * v
        coefficients = (H * G * beta - ((H * s + (alpha + b)) * (H * s + (v + b)) - a * v / 2) * alpha).coeffs
    elif name == "sleeman2":
        coefficients = [beta * s, beta * (alpha - a + b) - alpha * s, alpha * (a / 2 - alpha - b)]
    else:
        coefficients = [beta * s, -alpha * s, 0, beta * (alpha - a + b), alpha * (a / 2 - alpha - b)]
    roots = mp.polyroots(list(coefficients), maxsteps=500, extraprec=300)
    states = []
    for H in sorted((mp.re(z) for z in roots if abs(mp.im(z)) < ZERO), reverse=True):
        D = H * (a - b - s * H ** (3 if name == "sleeman1" else 1)) / alpha
        states.append([H, D * (alpha + b + s * H) / v, D] if name == "sleeman3" else [H, D])
    return states


def finite_differences(name, x, values):
    step = mp.mpf(10) ** -27

    def moved(j, sign):
        return mp.matrix(rates(name, [y + sign * step * (i == j) for i, y in enumerate(x)], **values))

    return mp.matrix([list((moved(j, 1) - moved(j, -1)) / (2 * step)) for j in range(len(x))]).T


def rightmost(name, x, values):
    return max(mp.re(z) for z in mp.eig(finite_differences(name, x, values), right=False))


def exactly(values):
    return {name: mp.mpf(repr(value)) for name, value in values.items()}


@cache
def threshold_functions(name):
    return [(t.parameter.name, lambdify(model(name), t)) for t in thresholds(model(name)).values()]


@st.composite
def settings_of(draw, name, offsets=(None, 0, 1e-15, 1e-12, 1e-9, 1e-6, 1e-3)):
    """Round values make a threshold a short decimal, so that an offset of 0 often lands exactly on it."""
    decimal = st.builds(
        lambda m, e: float(f"{m}e{e}"), st.sampled_from([1, 2, 5]) | st.integers(1, 99), st.integers(-3, -1)
    )
    values = {p.name: draw(decimal) for p in model(name).parameters}
    values["a"] = float(Fraction(repr(values["a"])) + Fraction(repr(values["b"])))
    if "v" in values:
        values["v"] = draw(st.sampled_from([0.25, 3.0, 1000.0, 1e6]))
    offset = draw(st.sampled_from(offsets))
    if offset is not None:
        parameter, function = draw(st.sampled_from(threshold_functions(name)))
        values[parameter] = float(
            function.precise(30, **values) * (1 + draw(st.sampled_from([-1, 1])) * offset)
        )
        assume(values[parameter] > 0)
    return values


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=50)
@given(data=st.data())
def test_a_sweep_agrees_with_mpmath(name, data):
    values = data.draw(settings_of(name))
    exact = exactly(values)
    found = sweep(model(name), values)
    capacity = ((exact["a"] - exact["b"]) / exact["s"]) ** (mp.mpf(1) / 3 if name == "sleeman1" else 1)
    expected = dict(zip(["endemic", "wandering", "negative"], diseased_states(name, **exact), strict=False))
    expected["disease_free"] = [capacity] + [0] * (len(model(name).states) - 1)
    assert {n for n in found if found[n].exists} - {"zero"} == set(expected)
    for branch, x in expected.items():
        x = [0 if abs(y) < ZERO else y for y in x]
        np.testing.assert_allclose(list(found[branch].state.values()), np.array(x, float), rtol=1e-9)
        assert found[branch].feasible == (min(x[1:]) >= 0 and sum(x[1:]) <= x[0] + ZERO)
        assert found[branch].stable == (rightmost(name, x, exact) < -1e-35)


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=20)
@given(data=st.data())
def test_a_branch_and_its_jacobian_at_any_precision(name, data):
    values = data.draw(settings_of(name))
    states = diseased_states(name, **exactly(values))
    assume(states)
    branch = equilibria(model(name))["endemic"]
    state = lambdify(model(name), branch).precise(50, **values)
    assert mp.norm(mp.matrix(list(state.values())) - mp.matrix(states[0])) <= 1e-50 * mp.norm(states[0])
    jacobian = lambdify(model(name), branch.linearisation).precise(50, **values, **state)
    assert mp.norm(jacobian - finite_differences(name, states[0], exactly(values))) <= 1e-30 * mp.norm(
        jacobian
    )


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=20)
@given(data=st.data())
def test_at_each_threshold_a_state_with_disease_loses_it(name, data):
    values = data.draw(settings_of(name, [None]))
    for parameter, function in threshold_functions(name):
        level = function.precise(70, **values)
        assert function(**values) == pytest.approx(float(level), rel=1e-9, abs=1e-12)
        if level > 0:
            states = diseased_states(name, **exactly(values) | {parameter: level})
            assert min(abs(x[-1]) for x in states) < ZERO


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=25)
@given(data=st.data())
def test_the_stability_condition_agrees_with_eigenvalues(name, data):
    values = data.draw(settings_of(name, [None, 1e-12, 1e-6]))
    for branch in (equilibria(model(name))[key] for key in ("disease_free", "endemic")):
        state = lambdify(model(name), branch).precise(60, **values)
        assume(mp.isfinite(state["H"]))
        growth = rightmost(name, list(state.values()), exactly(values))
        assume(abs(growth) > 1e-35)
        assert lambdify(model(name), branch.stable_when).precise(30, **values, **state) == (growth < 0)


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=5)
@given(alpha=st.floats(0.3, 0.9), factor=st.sampled_from([0.5, 0.95, 1.05, 1.1]))
def test_a_simulation_ends_at_the_state_that_is_feasible_and_stable(name, alpha, factor):
    parameter, function = next(pair for pair in threshold_functions(name) if pair[0] != "alpha")
    values = {"alpha": alpha, parameter: factor * float(function(alpha=alpha))}
    winners = [list(b.state.values()) for b in sweep(model(name), values).values() if b.feasible and b.stable]
    (winner,) = winners or [0]  # Model 4 has none where the disease kills the population
    course = simulate(with_values(model(name), values), 5000, 2)
    np.testing.assert_allclose([x[-1] for x in course.values()], winner, atol=1e-7)


def test_stability_is_lost_at_the_hopf_point_to_the_last_digit():
    system, fixed = model("sleeman3"), {"alpha": 3.0, "v": 5.0}
    exact = exactly({"a": 0.305, "b": 0.105, "s": 0.02} | fixed)

    def growth(beta):
        return rightmost(
            "sleeman3", diseased_states("sleeman3", **exact, beta=beta)[0], exact | {"beta": beta}
        )

    critical = mp.findroot(growth, (2.7, 2.8), tol=1e-60)
    betas = float(critical) * (1 + np.array([-1e-3, -1e-9, -1e-15, 1e-15, 1e-9, 1e-3]))
    assert list(sweep(system, {**fixed, "beta": betas})["endemic"].stable) == [True] * 3 + [False] * 3
    condition = next(c for c in hopf_conditions(system) if c.branch == "endemic")
    state = lambdify(system, equilibria(system)["endemic"]).precise(40, **fixed, beta=critical)
    assert abs(lambdify(system, condition).precise(40, **fixed, beta=critical, **state)) < 1e-20
