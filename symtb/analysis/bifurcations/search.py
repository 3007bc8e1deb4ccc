"""The points of a curve of equilibria at which an eigenvalue can cross the imaginary axis."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from symtb.algebra.calculus import slope
from symtb.algebra.hurwitz import hurwitz_minor
from symtb.algebra.matrices import berkowitz, diagonal_blocks
from symtb.algebra.polynomials import coefficients, degree, irreducibles
from symtb.algebra.ring import Fraction, Ring
from symtb.algebra.roots import real_points
from symtb.algebra.solve import Solution, solve
from symtb.analysis.bifurcations.critical_point import Site
from symtb.system.system import System

_EIGENVALUE = sp.Symbol("#eigenvalue")
_SPARE = sp.Symbol("#spare")


@dataclass(frozen=True)
class Test:
    """One factor of the characteristic polynomial along a solution, and what must vanish."""

    is_hopf: bool
    factor: tuple[sp.Expr, ...]  # [1, a1, ..., am]
    expression: sp.Expr


def tests(system: System, solution: Solution) -> Iterator[Test]:
    """Factor by factor, or a pair such as 1 and -1 in one block would hide a crossing in another."""
    ring = Ring((_EIGENVALUE, *_unknowns(solution)))
    rows = [
        [ring.fraction(sp.S(slope(f, x).xreplace(solution.values))) for x in system.states]
        for f in system.rhs
    ]
    found = []
    for block in diagonal_blocks(rows):
        polynomial = ring.fraction(0)
        for coefficient in berkowitz([[rows[i][j] for j in block] for i in block], ring.fraction(1)):
            polynomial = polynomial * ring.fraction(_EIGENVALUE) + coefficient
        found += [part for part in irreducibles(polynomial.num) if degree(part, 0) > 0 and part not in found]
    for part in found:
        terms = [Fraction(c) for c in reversed(coefficients(part, 0))]
        factor = tuple(ring.expr(term / terms[0]) for term in terms)
        yield Test(False, factor, ring.expr(terms[-1]))
        if len(terms) > 2:
            yield Test(True, factor, ring.expr(hurwitz_minor(terms, len(terms) - 2)))


def sites(system: System, solution: Solution, test: Test) -> list[Site] | None:
    """Where the test vanishes; None if it does all along the curve."""
    unknowns = _unknowns(solution)
    equations = [test.expression, *([solution.polynomial] if solution.root else [])]
    equations += [_SPARE] * (unknowns == (_SPARE,))
    powers = [p.base for f in system.rhs for p in sp.ordered(f.atoms(sp.Pow)) if p.exp < 0]
    divisors = [sp.S(d.xreplace(solution.values)) for d in (*system.denominators, *powers)]
    divisors += [solution.ring.expr(solution.fraction(x).den) for x in solution.unknowns]
    found = solve(equations, unknowns, divisors).solutions
    if any(part.free for part in found):
        return None
    return [
        Site(system, point, solution.values, test.factor) for part in found for point in real_points(part)
    ]


def _unknowns(solution: Solution) -> tuple[sp.Symbol, ...]:
    return (*solution.free, *([solution.root] if solution.root else [])) or (_SPARE,)
