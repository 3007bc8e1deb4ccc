"""The real solutions of a system without parameters: isolated points, and families.

A complex curve such as x^2 + y^2 = 0 may have only isolated real points. They are singular points of the
curve, so they are found by solving again with the derivatives of its polynomial.
"""

from collections.abc import Sequence
from itertools import islice, pairwise, product
from typing import Any

import flint
import sympy as sp

from symtb.algebra.component import contains
from symtb.algebra.polynomials import Poly, coefficients, degree, resultant
from symtb.algebra.ring import poly_terms
from symtb.algebra.roots import RealPoint, real_points, real_roots, univariate
from symtb.algebra.solve import Solution, solve

_SAMPLE_BITS = 256
_MAX_SAMPLES = 2_000


def real_parts(
    equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], nonzero: Sequence[sp.Expr] = ()
) -> tuple[list[RealPoint], list[Solution], bool]:
    """The isolated real points; the families; and whether each family is known to be one over the reals."""
    waiting = list(solve(equations, unknowns, nonzero).solutions)
    finite: list[Solution] = []
    families: list[Solution] = []
    certain = True
    while waiting:
        solution = waiting.pop(0)
        is_real = _has_real_sheet(solution) if solution.free else None
        if not solution.free:
            finite.append(solution)
        elif is_real is False and solution.root in unknowns:
            waiting += solve([*equations, *_singular(solution)], unknowns, nonzero).solutions
        else:
            families.append(solution)
            certain = certain and is_real is True
    families = _outermost(families, [])
    points = [point for solution in _outermost(finite, families) for point in real_points(solution)]
    return points, families, certain


def _outermost(solutions: list[Solution], larger: list[Solution]) -> list[Solution]:
    kept: list[Solution] = []
    for solution in sorted(solutions, key=lambda s: -len(s.free)):
        if not any(contains(other.component, solution.component) for other in (*larger, *kept)):
            kept.append(solution)
    return kept


def _singular(solution: Solution) -> list[sp.Expr]:
    """Equations for the singular points of a family."""
    ring, part = solution.ring, solution.component
    assert part.modulus is not None
    poly = part.modulus.num
    relations = [value.den * ring.context.gen(x) - value.num for x, value in part.values.items()]
    slopes = [poly.derivative(x) for x in range(len(solution.unknowns))]
    return [ring.expr(p) for p in (poly, *slopes, *relations)]


def _has_real_sheet(solution: Solution) -> bool | None:
    """Whether the family has as many dimensions over the reals; None if that is not decided."""
    root, modulus = solution.component.root, solution.component.modulus
    if root is None or modulus is None:
        return True
    poly = modulus.num
    others = [x for x in range(len(solution.unknowns)) if x != root and degree(poly, x) > 0]
    if any(degree(poly, x) % 2 for x in (root, *others)):
        return True
    if len(others) == 1:
        samples = [(value,) for value in _one_in_each_interval(poly, root, others[0])]
    else:
        grid = [flint.fmpq(0), *(s * flint.fmpq(10) ** e / 3 for e in (0, 1, -1, 3, -3) for s in (1, -1))]
        samples = list(islice(product(grid, repeat=len(others)), _MAX_SAMPLES))
    for sample in samples:
        section = univariate(poly.subs(dict(zip(others, sample, strict=True))), root)
        if any(m % 2 and real_roots(f, 64) for f, m in section.factor_squarefree()[1]):
            return True  # the polynomial changes sign
    squares = all(c > 0 and not any(e % 2 for e in monomial) for monomial, c in poly_terms(poly))
    return False if len(others) <= 1 or squares else None


def _one_in_each_interval(poly: Poly, root: int, other: int) -> list[Any]:
    """A value of the other variable in each interval on which the number of real roots is constant."""
    critical = resultant(poly, poly.derivative(root), root) * coefficients(poly, root)[-1]
    balls = real_roots(univariate(critical, other), _SAMPLE_BITS)
    ends = [flint.fmpq(m) * flint.fmpq(2) ** int(e) for m, e in (ball.mid().man_exp() for ball in balls)]
    if not ends:
        return [flint.fmpq(0)]
    return [
        ends[0] - abs(ends[0]) - 1,
        *((a + b) / 2 for a, b in pairwise(ends)),
        ends[-1] + abs(ends[-1]) + 1,
    ]
