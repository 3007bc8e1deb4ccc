"""Operations on FLINT's multivariate polynomials. A variable is its index in the ring.

A time limit cannot interrupt FLINT, so each costly call first bounds the size of its input.
"""

from collections.abc import Iterable
from math import comb, prod
from typing import Any

from symtb.algebra import slow_calls
from symtb.errors import OutOfBudget

Poly = Any  # flint.fmpq_mpoly

_MAX_PRODUCT = 20_000_000
_MAX_TERMS = 200_000
_MAX_FACTORED_TERMS = 30_000
_MAX_DEGREE = 2_000


def require_small(size: int, limit: int) -> None:
    if size > limit:
        raise OutOfBudget("the polynomials grew too large")


def multiply(left: Poly, right: Poly) -> Poly:
    require_small(len(left) * len(right), _MAX_PRODUCT)
    product = left * right
    require_small(len(product), _MAX_TERMS)
    return product


def power(base: Poly, exponent: int) -> Poly:
    require_small(exponent * max(base.total_degree(), 1), _MAX_DEGREE)
    if len(base) > 1:
        dense = prod(int(d) * exponent + 1 for d in base.degrees())
        require_small(min(dense, comb(len(base) + exponent - 1, exponent)), _MAX_PRODUCT)
    return base**exponent


def degree(poly: Poly, variable: int) -> int:
    return int(poly.degrees()[variable])


def involves(poly: Poly, variables: Iterable[int]) -> bool:
    degrees = poly.degrees()
    return any(degrees[v] > 0 for v in variables)


def coefficients(poly: Poly, variable: int) -> list[Poly]:
    """The coefficients in one variable, from the constant up."""
    generator = poly.context().gen(variable)
    found = []
    while poly:
        poly, constant = divmod(poly, generator)
        found.append(constant)
    return found


def factorise(poly: Poly) -> tuple[Any, list[tuple[Poly, int]]]:
    """The content, and the irreducible factors with their multiplicities, simplest first."""
    require_small(len(poly), _MAX_FACTORED_TERMS)
    require_small(poly.total_degree(), _MAX_DEGREE)
    content, found = slow_calls.factor(poly)
    return content, sorted(((f, int(m)) for f, m in found), key=lambda pair: (len(pair[0]), str(pair[0])))


def irreducibles(poly: Poly) -> list[Poly]:
    return [] if poly.is_constant() else [f for f, _ in factorise(poly)[1]]


def substitute(poly: Poly, variable: int, numerator: Poly, denominator: Poly) -> Poly:
    """poly at variable = numerator/denominator, times denominator to the degree of poly."""
    *lower, result = coefficients(poly, variable) or [poly]
    scale = denominator**0
    for coefficient in reversed(lower):
        scale = multiply(scale, denominator)
        result = multiply(result, numerator) + multiply(coefficient, scale)
    return result


def pseudo_remainder(poly: Poly, divisor: Poly, variable: int) -> tuple[Poly, Poly]:
    """(r, m) with m*poly = r modulo divisor, r of lower degree, and m a product of factors of its lead."""
    if divisor.monomial(0)[variable] == divisor.total_degree():  # FLINT's own division then does this
        return poly % divisor, divisor**0
    lead = coefficients(divisor, variable)[-1]
    generator = poly.context().gen(variable)
    multiplier = lead**0
    while (excess := degree(poly, variable) - degree(divisor, variable)) >= 0:
        top = coefficients(poly, variable)[-1]
        common = top.gcd(lead)
        poly = multiply(poly, lead / common) - multiply(top / common * generator**excess, divisor)
        multiplier = multiply(multiplier, lead / common)
    return poly, multiplier


def resultant(left: Poly, right: Poly, variable: int) -> Poly:
    """Zero exactly where the two share a root in the variable, or both leading coefficients vanish."""
    m, n = max(degree(left, variable), 0), max(degree(right, variable), 0)
    if not (left and right):
        return left * right
    # Each term of the result is a product of n terms of one and m of the other.
    sparse = comb(len(left) + n - 1, n) * comb(len(right) + m - 1, m)
    pairs = enumerate(zip(left.degrees(), right.degrees(), strict=True))
    dense = prod(int(a) * n + int(b) * m + 1 for v, (a, b) in pairs if v != variable)
    require_small(min(sparse, dense), _MAX_PRODUCT)
    return slow_calls.resultant(left, right, variable, min(sparse, dense))
