"""stable, unstable and hopf, on polynomials that are built from known roots."""

import random

import numpy as np
import pytest
import sympy as sp

from symtb.kernel.predicates import Hopf, Stable, Unstable, companion
from symtb.prover.decide import decide

L, k = sp.symbols("L k")
# A factor, and whether it is stable, unstable, and has a purely imaginary pair.
FACTORS = [
    (L + 1, (True, False, False)),
    (L, (False, False, False)),
    (L - 2, (False, True, False)),
    (L**2 + 2, (False, False, True)),
    (L**2 - 2, (False, True, False)),
    (L**2 + L + 3, (True, False, False)),
    (L**2 - L + 3, (False, True, False)),
    (L**3 + L + 1, (False, True, False)),
    (L**4 + 1, (False, True, False)),
    (L**4 + 3 * L**2 + 1, (False, False, True)),
    (L**4 + L**2 - 1, (False, True, True)),
    (L**4 - 3 * L**2 + 1, (False, True, False)),
    (L**4 + L**2 + 2, (False, True, False)),
]


def matrix(polynomial):
    return companion(sp.Poly(polynomial, L).all_coeffs())


def assert_words(hypothesis, square, expected):
    for word, holds in zip((Stable, Unstable, Hopf), expected, strict=True):
        assert decide(hypothesis, word(square)).verdict == ("proved" if holds else "refuted")
        assert decide(hypothesis, ~word(square)).verdict == ("refuted" if holds else "proved")


def products(count, most):
    draw = random.Random(most)
    while count:
        factors, facts = zip(*draw.choices(FACTORS, k=draw.randint(1, 3)), strict=True)
        if sp.degree(sp.Mul(*factors), L) <= most:
            stable, unstable, hopf = zip(*facts, strict=True)
            count -= 1
            yield sp.Mul(*factors), (all(stable), any(unstable), any(hopf))


@pytest.mark.parametrize(("polynomial", "expected"), [*FACTORS, *products(12, 9)], ids=str)
def test_degenerate_polynomials(polynomial, expected):
    assert_words(sp.true, matrix(polynomial), expected)


@pytest.mark.parametrize(("polynomial", "expected"), list(products(12, 6)), ids=str)
def test_polynomials_that_degenerate_only_at_an_irrational_parameter(polynomial, expected):
    """Here nothing factors, so the general formulas must cope with zero determinants."""
    blur = (k**2 - 2) * (k + L ** (sp.degree(polynomial, L) - 1))
    assert_words(sp.Eq(k**2, 2), matrix(polynomial + blur), expected)


@pytest.mark.parametrize("seed", range(12))
def test_random_matrices_agree_with_numpy(seed):
    draw = np.random.default_rng(seed)
    size = 3 + seed % 4
    entries = draw.integers(0 if seed % 2 else -3, 4, (size, size)) * (draw.random((size, size)) < 0.7)
    rightmost = max(np.linalg.eigvals(entries).real)
    for shift, stable in ((np.floor(rightmost + 1.01), True), (np.ceil(rightmost - 1.01), False)):
        square = sp.Matrix(entries) - int(shift) * sp.eye(size)
        assert bool(decide(sp.true, Stable(square))) == stable
        assert bool(decide(sp.true, Unstable(square))) != stable


def test_a_quintic_needs_no_formula_for_its_roots():
    assert decide(k > 0, Unstable(matrix(L**5 - L - k)) & ~Hopf(matrix(L**5 - L - k)))
    assert decide(sp.true, ~Hopf(matrix(L**5 - L - k))).counterexample == {k: 0}
