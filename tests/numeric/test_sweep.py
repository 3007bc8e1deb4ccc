import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from symtb.algebra.eigenvalues import ball_stability
from symtb.analysis.points import exact_equilibria
from symtb.catalog import find
from symtb.errors import InputError, OutOfBudget, OutOfScope
from symtb.numeric import sweep as sweeps
from symtb.numeric.sweep import sweep
from symtb.system.build import build_system
from symtb.system.edit import with_values

SIS = {"S": "-b*S*I + g*I", "I": "b*S*I - g*I"}


def test_grids_broadcast_across_blocks():
    alpha, beta = np.linspace(0.1, 0.9, 130), np.linspace(0.011, 0.9, 140)[:, None]
    found = sweep(find("sleeman2"), {"beta": beta, "alpha": alpha})
    linear = beta * (alpha - 0.2) - alpha * 0.02
    H = (-linear + np.sqrt(linear**2 - 0.08 * beta * alpha * (0.0475 - alpha))) / (0.04 * beta)
    np.testing.assert_allclose(found["endemic"].state["H"], H, rtol=1e-10)
    np.testing.assert_array_equal(found["endemic"].feasible, H < 10)
    np.testing.assert_array_equal(found["disease_free"].stable, H > 10)
    assert found.complete


@pytest.mark.parametrize("shape", [(), (0,), (1,), (2, 0), (2, 1, 3)])
@pytest.mark.parametrize("name", ["sleeman3", "sleeman4"])
def test_any_shape(name, shape):
    assert sweep(find(name), {"alpha": np.full(shape, 0.4)})["endemic"].state["H"].shape == shape


def test_points_where_a_branch_is_missing_or_meets_another():
    endemic = sweep(find("sleeman4"), {"alpha": 0.5, "k": [0.5, 0.6525, 0.7, np.nan]})["endemic"]
    assert endemic.exists.tolist() == [False, True, True, False]
    assert endemic.degenerate.tolist() == [True, True, False, False]
    assert endemic.stable.tolist() == [False, False, True, False]
    np.testing.assert_array_equal(endemic.state["D"][:2], [np.nan, 0])


def test_a_state_where_the_equations_are_undefined_is_no_equilibrium():
    system = with_values(find("sleeman4"), {"k": "181/240"})
    assert sweep(system, {"alpha": [0.5, 0.51]})["endemic"].exists.tolist() == [False, True]


@pytest.mark.parametrize(
    ("rate", "fold", "counts"),
    [
        ("k - x^2", 0, [0, 2, 2]),
        ("x^3 - 3*x + k", 2, [3, 3, 1]),
        ("x^3 - 3*x - k", 2, [3, 3, 1]),
        ("x^4 - 4*x + k", 3, [2, 2, 0]),
    ],
)
def test_roots_are_counted_on_each_side_of_a_fold(rate, fold, counts):
    found = sweep(build_system({"x": rate}, real=["k"]), {"k": [fold - 1e-15, fold, fold + 1e-15]})
    assert sum(branch.exists.astype(int) for branch in found.values()).tolist() == counts
    assert sum(branch.degenerate.astype(int) for branch in found.values()).tolist() == [0, 2, 0]


COEFFICIENT = st.builds(lambda m, e: float(f"{m}e{e}"), st.integers(-9, 9).filter(bool), st.integers(-6, 6))
NAMES = ["c0", "c1", "c2", "c3", "c4", "c5"]
POLYNOMIALS = {
    n: build_system({"x": " + ".join(f"c{i}*x^{i}" for i in range(n + 1))}, real=NAMES[: n + 1])
    for n in (2, 3, 5)
}
COMPETITION = build_system(
    {"x": "x*(c0 + c1*x + c2*y/(1 + x))", "y": "y*(c3 + c4*x + c5*z)", "z": "x - z"}, real=NAMES
)


@pytest.mark.parametrize("system", [*POLYNOMIALS.values(), COMPETITION])
@settings(max_examples=6)
@given(rows=st.lists(st.lists(COEFFICIENT, min_size=6, max_size=6), min_size=8, max_size=8))
def test_wild_scales_against_exact_root_isolation(system, rows):
    names = [p.name for p in system.parameters]
    found = sweep(system, dict(zip(names, np.transpose(rows), strict=False)))
    for i, row in enumerate(rows):
        if any(branch.degenerate[i] for branch in found.values()):
            continue
        exact = exact_equilibria(with_values(system, dict(zip(names, row, strict=False)))).isolated
        ours = sorted(
            ([x[i] for x in b.state.values()], b.feasible[i], b.stable[i])
            for b in found.values()
            if b.exists[i]
        )
        assert ours == [
            (pytest.approx(list(p.state.values()), rel=1e-9, abs=0), p.feasible, p.stable) for p in exact
        ]


def test_a_conserved_total_keeps_its_initial_value():
    system = build_system(SIS, infected=["I"], parameters={"b": 1, "g": 2}, initial={"S": 9, "I": 1})
    found = sweep(system, {"b": [0.1, 0.5]})
    np.testing.assert_allclose(found["endemic"].state["I"], [-10, 6])
    assert found["disease_free"].stable.tolist() == [True, False]


def test_a_free_state_takes_a_grid():
    system = build_system(SIS, infected=["I"], parameters={"b": 1, "g": 2})
    found = sweep(system, {"S": [1, 3]})
    assert found["disease_free"].stable.tolist() == [True, False]
    assert not found.complete and "pass I=" in found.note


def test_a_fixed_value_that_lowers_the_degree():
    system = build_system({"x": "k - x - c*x^2"}, real=["c"], parameters={"c": 0, "k": 1})
    (branch,) = sweep(system, {"k": [2, 3]}).values()
    assert branch.state["x"].tolist() == [2, 3]


def test_a_coefficient_that_is_not_rational():
    system = build_system({"x": "exp(-m) - x^2"})
    found = sweep(system, {"m": [1e-9, 2]})["interior"]
    np.testing.assert_allclose(found.state["x"], np.exp([-5e-10, -1]), rtol=1e-12)


def test_equations_with_exp_are_searched():
    system = build_system({"I": "b*I*exp(-I) - I"}, infected=["I"])
    b = np.linspace(0.205, 5, 300)
    found = sweep(system, {"b": b})
    np.testing.assert_allclose(found["endemic"].state["I"], np.where(b > 1, np.log(b), np.nan), rtol=1e-9)
    np.testing.assert_array_equal(found["zero"].stable, b < 1)
    assert not found.complete and "possibly incomplete" in found.note


@pytest.mark.parametrize("step", ["curves", "evaluator"])
def test_when_algebra_runs_out_of_time_a_search_takes_over(monkeypatch, step):
    def too_slow(*_):
        raise OutOfBudget("it took too long")

    grids, system = {"beta": np.linspace(0.1, 0.9, 20)}, find("sleeman3")
    exact = sweep(system, grids)["endemic"]
    monkeypatch.setattr(sweeps, step, too_slow)
    found = sweep(with_values(system, {"M": len(step)}), grids)  # a system that no cache holds
    np.testing.assert_allclose(found["endemic"].state["Y"], exact.state["Y"], rtol=1e-9)
    assert "it took too long" in found.note


def test_memory_beyond_the_result_does_not_grow():
    def extra(rows):
        grids = {"alpha": np.linspace(0.1, 0.9, 500), "beta": np.linspace(0.1, 0.9, rows)[:, None]}
        tracemalloc.start()
        found = sweep(find("sleeman3"), grids, "endemic")
        kept, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert list(found) == ["endemic"]
        return peak - kept

    extra(1)
    assert extra(2000) < extra(200) + 500_000


@pytest.mark.parametrize(
    ("grids", "branches", "message"),
    [
        ({"bta": 1}, None, "Did you mean beta"),
        ({"beta": [1, 2], "alpha": [1, 2, 3]}, None, r"\[:, None\]"),
        ({"beta": [1j]}, None, "beta: must be a real number"),
        ({"H": [1]}, None, "H is a state"),
        ({"beta": 1}, ["endmic"], "Did you mean endemic"),
    ],
)
def test_bad_input(grids, branches, message):
    with pytest.raises(InputError, match=message):
        sweep(find("sleeman2"), grids, branches)


def test_a_forced_model_is_told_why():
    with pytest.raises(OutOfScope, match="depend on the time"):
        sweep(build_system({"x": "k*sin(t) - x"}), {"k": [1, 2]})


def test_a_sweep_pickles():
    found = sweep(find("sleeman2"), {"beta": [0.01, 0.5]})
    assert pickle.loads(pickle.dumps(found))["endemic"].stable.tolist() == [False, True]


@pytest.mark.parametrize("stages", [14, 30])
def test_a_long_chain_agrees_with_its_characteristic_equation(stages, monkeypatch):
    """A loop with gain k has the eigenvalues -1 + k^(1/n)*exp(i*pi*(2*j + 1)/n)."""
    equations = {"x0": f"1 - x0 - k*x{stages - 1}", **{f"x{i}": f"x{i - 1} - x{i}" for i in range(1, stages)}}
    critical = np.cos(np.pi / stages) ** -stages
    gains = critical * np.array([*np.linspace(0.5, 1.5, 40), 1 - 1e-14 * stages, 1 + 1e-14 * stages])
    slow = []
    monkeypatch.setattr("symtb.numeric.branch.ball_stability", lambda m: slow.append(m) or ball_stability(m))
    (branch,) = sweep(build_system(equations), {"k": gains}).values()
    assert (branch.stable == (gains < critical)).all() and not branch.degenerate.any()
    assert len(slow) == 2  # only the two points beside the Hopf point needed balls
