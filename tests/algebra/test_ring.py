import pickle

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symtb.algebra import matrices
from symtb.algebra.hurwitz import hurwitz_determinants
from symtb.algebra.ring import Ring, factor, factors, is_zero
from symtb.errors import OutOfBudget

a, b, x, mu, tau = sp.symbols("a b x mu tau")
leaves = st.sampled_from([a, b, x, sp.exp(-mu * tau), sp.exp(2 * a), x**b, sp.sqrt(a), sp.S(2), sp.S(-3) / 7])
expressions = st.recursive(
    leaves,
    lambda inner: st.tuples(inner, inner).flatmap(
        lambda p: st.sampled_from([p[0] + p[1], p[0] - p[1], p[0] * p[1], p[0] / (1 + p[1] ** 2)])
    ),
    max_leaves=8,
)
POINT = {a: sp.S(3) / 11, b: sp.S(5) / 7, x: sp.S(13) / 9, mu: sp.S(1) / 3, tau: sp.S(2)}
square_matrices = st.integers(1, 4).flatmap(
    lambda n: st.lists(st.sampled_from([0, 0, 1, -2, a, a - b, 1 / b]), min_size=n * n, max_size=n * n).map(
        lambda entries: sp.Matrix(n, n, entries)
    )
)


@given(expressions)
def test_factoring_keeps_the_value(expression):
    before, after = (e.xreplace(POINT).evalf(40) for e in (expression, factor(expression)))
    assert abs(before - after) <= 1e-30 * (1 + abs(before))


def test_powers_of_one_exponential_share_a_generator():
    assert is_zero((sp.exp(-mu * tau) + 1) * (sp.exp(-mu * tau) - 1) - sp.exp(-2 * mu * tau) + 1)
    assert is_zero(x ** (b + 1) - x * x**b)
    assert not is_zero(sp.exp(-mu * tau) - sp.exp(mu * tau))


def test_a_denominator_has_negative_multiplicity():
    assert factors(3 * (a * a - b * b) / (2 * x**2 * (a + b))) == (sp.S(3) / 2, [(a - b, 1), (x, -2)])


def test_factoring_does_not_lengthen_a_binomial():
    assert factor(a + a * x**10) == a * (1 + x**10)


def test_a_huge_power_is_refused():
    with pytest.raises(OutOfBudget):
        is_zero((a + b + x + mu + tau + 1) ** 900)


def test_fractions_pickle():
    ring = Ring.over([a / (b + x)])
    assert pickle.loads(pickle.dumps(ring.fraction(a / (b + x)))) == ring.fraction(a / (b + x))


@settings(max_examples=40)
@given(square_matrices)
def test_matrix_functions_agree_with_sympy(matrix):
    numeric = matrix.xreplace(POINT)
    assert [
        c.xreplace(POINT) for c in matrices.characteristic_coefficients(matrix)
    ] == numeric.charpoly().all_coeffs()
    assert matrices.determinant(matrix).xreplace(POINT) == numeric.det()
    ring, rows = matrices.to_rows(matrix)
    basis = matrices.kernel(rows, matrix.cols, ring.fraction(1)).values()
    kernel = [sp.Matrix([ring.expr(entry) for entry in vector]) for vector in basis]
    assert len(kernel) == len(numeric.nullspace())
    assert all((numeric * v.xreplace(POINT)).is_zero_matrix for v in kernel)
    if not kernel:
        assert matrices.inverse(matrix).xreplace(POINT) == numeric.inv()


def test_hurwitz_determinants_of_a_quartic_are_the_textbook_ones():
    a1, a2, a3, a4 = sp.symbols("a1:5")
    third = a1 * a2 * a3 - a3**2 - a1**2 * a4
    found = hurwitz_determinants([sp.S.One, a1, a2, a3, a4])
    assert [sp.expand(d) for d in found] == [a1, a1 * a2 - a3, third, sp.expand(a4 * third)]
