from itertools import pairwise
from math import prod

import flint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from symtb.algebra.isolation import real_root_intervals
from symtb.algebra.roots import real_roots
from symtb.budget import time_limit
from symtb.errors import OutOfBudget

x = flint.fmpq_poly([0, 1])
coefficients = st.integers(-4, 4) | st.integers(-(10**9), 10**9)
factors = st.lists(coefficients, min_size=2, max_size=5).filter(any).map(flint.fmpq_poly)


@given(st.lists(st.tuples(factors, st.integers(1, 2)), min_size=1, max_size=5))
def test_the_intervals_hold_the_roots_that_flint_finds(parts):
    polynomial = prod(part**power for part, power in parts) / 3
    intervals = real_root_intervals(polynomial, 40)
    assert all(left[1] < right[0] for left, right in pairwise(intervals))
    balls = real_roots(polynomial, 300)
    with flint.ctx.workprec(400):
        for (low, high), ball in zip(intervals, balls, strict=True):
            assert not ball < low and not ball > high and (high - low) * 2**40 <= abs(low)


def test_a_high_degree_gives_narrow_balls_around_its_real_roots():
    polynomial = x * (x - 1) ** 2 * (x**2 - 2) * (3 * x - 1) * (x**900 + x**30 + 1)
    balls = real_roots(polynomial, 200)
    with flint.ctx.workprec(400):
        roots = [-flint.arb(2).sqrt(), 0, flint.arb(1) / 3, 1, flint.arb(2).sqrt()]
        assert all(
            ball.contains(root) and ball.rad() < 1e-55 for ball, root in zip(balls, roots, strict=True)
        )


def test_a_limit_ends_a_search_that_would_take_minutes():
    with pytest.raises(OutOfBudget, match="isolating took"), time_limit(0.5, "isolating"):
        real_roots(x**700 - 2 * (100 * x - 1) ** 2, 128)  # two roots differ by about 1e-700
