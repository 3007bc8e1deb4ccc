import pickle

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

from symtb.analysis.equilibria import equilibria
from symtb.analysis.reproduction.number import reproduction_number
from symtb.analysis.thresholds import thresholds
from symtb.catalog import find
from symtb.errors import InputError
from symtb.methods.invariance import invariance
from symtb.numeric.functions import lambdify
from symtb.system.build import build_system
from symtb.system.functions import FUNCTIONS

SYSTEM = build_system({"x": "k - x", "y": "x - y"}, parameters={"k": "1/3"}, definitions={"N": "x + y"})
x, y, k = sp.symbols("x y k")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_function_of_the_grammar_agrees_with_sympy(name):
    count = next(n for n in range(3) if n in FUNCTIONS[name].counts)
    point = {"x": "1.7" if name == "acosh" else "0.7", "y": "0.3"}
    system = build_system({"x": f"{name}({', '.join('xy'[:count])})", "y": "x"})
    expected = system.rhs[0].subs({x: sp.Rational(point["x"]), y: sp.Rational(point["y"])}).evalf(60)
    function = lambdify(system, system.rhs[0])
    assert function(**point) == pytest.approx(float(expected), rel=1e-14)
    assert abs(sp.Float(function.precise(50, **point), 60) - expected) < 1e-50


def test_constants_conditions_and_matrices_broadcast():
    xs, ys = np.arange(3.0), np.arange(2.0)[:, None]
    constant, condition, matrix = lambdify(SYSTEM, [k, (x > y) & (x < 2), sp.Matrix([[1, x, y]])])(x=xs, y=ys)
    np.testing.assert_array_equal(constant, np.full((2, 3), 1 / 3))
    assert condition.tolist() == [[False, True, False], [False, False, False]]
    assert matrix.shape == (2, 3, 1, 3) and matrix[1, 2].tolist() == [[1, 2, 1]]


def test_text_may_use_definitions():
    assert lambdify(SYSTEM, "y/N")(x=3, y=1) == 0.25


def test_what_is_undefined_is_nan_in_both_arithmetics():
    function = lambdify(SYSTEM, sp.sqrt(x) + y / sp.log(y + 1))
    for point in ({"x": -1, "y": 1}, {"x": 1, "y": 0}):
        assert np.isnan(function(**point)) and mp.isnan(function.precise(20, **point))


def test_precision_survives_cancellation():
    assert lambdify(SYSTEM, sp.exp(x) - 1 - x).precise(20, x=1e-40) / mp.mpf("5e-81") == pytest.approx(1)
    assert lambdify(SYSTEM, 3 * x - y).precise(20, x=0.1, y=0.3) == 0


def test_names_are_never_code():
    names = ["self", "digits", "lambda", "np", "α"]
    system = build_system({"x": f"{' + '.join(names)} - x"})
    function = lambdify(system, system.rhs[0] + sp.Symbol("1/0; exit()"))
    values = dict.fromkeys([*names, "x", "1/0; exit()"], 2)
    assert function(**values) == function.precise(20, **values) == 10


def test_named_results_become_functions_that_pickle():
    system = find("sleeman2")
    results = [equilibria(system), thresholds(system), reproduction_number(system), invariance(system)]
    states, levels, r0, flows = pickle.loads(pickle.dumps(lambdify(system, results)))(beta=0.06525, H=1, D=1)
    assert levels == pytest.approx({"beta_t": 0.06525, "alpha_t": 0.0475})
    assert states["endemic"] == states["disease_free"] == {"H": 10, "D": 0}
    assert r0 == pytest.approx(1)
    assert sorted(flows) == pytest.approx([0, 0.1525])


def test_an_unranked_branch_gives_every_root():
    system = build_system({"x": "x^3 - 3*x + k"})
    (branch,) = equilibria(system).values()
    roots = lambdify(system, branch)(k=[1, 18])["x"]
    np.testing.assert_allclose(roots, [[1.5320889, 0.3472964, -1.8793852], [-3, np.nan, np.nan]], rtol=2e-7)


@pytest.mark.parametrize(
    ("values", "message"),
    [({}, "no value for x"), ({"X": 1}, "Did you mean x"), ({"x": None}, "real number")],
)
def test_bad_input(values, message):
    with pytest.raises(InputError, match=message):
        lambdify(SYSTEM, k * x)(**values)
