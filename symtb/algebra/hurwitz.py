"""The Hurwitz determinants of a characteristic polynomial."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from symtb.algebra.matrices import determinant_of
from symtb.algebra.ring import Ring


def hurwitz_minor(coefficients: Sequence[Any], order: int) -> Any:
    """The leading minor of the Hurwitz matrix of [1, a1, ..., an]; 1 if the order is below 1."""
    one = coefficients[0] ** 0
    padded = dict(enumerate(coefficients))
    rows = [[padded.get(2 * j - i + 1, one - one) for j in range(order)] for i in range(order)]
    return determinant_of(rows, one)


def hurwitz_determinants(coefficients: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The n leading minors for [1, a1, ..., an]. All are positive exactly when the polynomial is stable."""
    ring = Ring.over(coefficients)
    values = [ring.fraction(c) for c in coefficients]
    return [ring.factored(hurwitz_minor(values, order)) for order in range(1, len(values))]
