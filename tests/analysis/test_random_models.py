"""Random small models. What is derived for symbolic parameters must agree with mpmath at random values."""

import os
import random

import mpmath
import pytest
import sympy as sp

from symtb import Model

p, q, r = PARAMETERS = sp.symbols("p q r")


def random_model(rng):
    states = sp.symbols("x y z")[: rng.choice([2, 2, 3])]

    def term(*factors):
        return rng.choice([1, -1, -1, 2]) * rng.choice([*PARAMETERS, 1]) * sp.Mul(*factors)

    def rate(x):
        growth = sp.Add(*(term(rng.choice([*states, 1])) for _ in range(3)))
        return x * growth + (term(rng.choice([*states, 1])) if rng.random() < 0.6 else 0)

    return Model({x: rate(x) for x in states})


def numeric_states(branch, values):
    """The branch's real points, by mpmath's root finder."""
    if branch.root is None:
        roots = [None]
    else:
        coefficients = sp.Poly(branch.polynomial.xreplace(values), branch.root).all_coeffs()
        found = mpmath.polyroots([mpmath.mpf(c.p) / c.q for c in coefficients], maxsteps=500, extraprec=300)
        roots = sorted((sp.Float(z.real, 50) for z in found if abs(z.imag) < 1e-35), reverse=True)
        roots = roots if branch.rank is None else roots[branch.rank : branch.rank + 1]
    for root in roots:
        at = values if root is None else {**values, branch.root: root}
        yield {**at, **{x: value.xreplace(at) for x, value in branch.state.items()}}


@pytest.mark.parametrize("seed", range(int(os.environ.get("SYMTB_SEEDS", 40))))
@mpmath.workdps(50)
def test_symbolic_conditions_agree_with_numbers(seed):
    rng = random.Random(seed)
    model = random_model(rng)
    values = {s: sp.Rational(rng.randint(100, 2500), 997) for s in model.parameters}
    points = model.points(values)
    seen = 0
    for branch in (b for b in model.equilibria.values() if not b.free):
        for at in numeric_states(branch, values):
            state = [float(at[x]) for x in model.states]
            (point,) = [pt for pt in points.isolated if list(pt.state.values()) == pytest.approx(state)]
            seen += 1
            assert all(abs(f.xreplace(at)) < 1e-30 for f in model.equations.values())
            assert bool(branch.feasible_when.xreplace(at)) == point.feasible == (min(state) >= 0)
            if branch.closed_form:
                assert [float(e.xreplace(values)) for e in branch.closed_form.values()] == pytest.approx(
                    state
                )
            jacobian = mpmath.matrix(model.jacobian.xreplace(at).evalf(50).tolist())
            rightmost = max(z.real for z in mpmath.eig(jacobian, right=False))
            if abs(rightmost) > 1e-12:
                assert bool(branch.stable_when.xreplace(at)) == point.stable == (rightmost < 0)
                assert point.unstable == (rightmost > 0)
                assert point.eigenvalues[0].real == pytest.approx(float(rightmost))
    assert seen == len(points.isolated)


@pytest.mark.parametrize("seed", range(int(os.environ.get("SYMTB_SEEDS", 40))))
def test_an_eigenvalue_is_zero_at_each_threshold(seed):
    model = random_model(random.Random(seed))
    for threshold in model.thresholds.values():
        state = model.equilibria[threshold.branches[0]].closed_form
        determinant = model.jacobian.det().xreplace(state).xreplace({threshold.parameter: threshold.value})
        value = determinant.xreplace({p: sp.S(7) / 5, q: sp.S(11) / 13, r: sp.S(17) / 7})
        assert abs(value.evalf(50, chop=1e-40)) < 1e-30
