"""Decide inequalities in positive variables by testing one rational point in each open cell.

Projection by leading and trailing coefficients, discriminants and resultants cuts the orthant into open
cells, on each of which every polynomial keeps its sign. What is left out has no interior, so it cannot
hold all the solutions of strict inequalities.
"""

from itertools import combinations, count, zip_longest
from math import prod

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_poly

from symtb.algebra.precision import precision
from symtb.prover.atoms import NONNEGATIVE, NONPOSITIVE, NONZERO, Exhausted, Factor, Space, coefficients
from symtb.prover.case import Case
from symtb.prover.point import Point, rational, real_roots, univariate
from symtb.prover.sample import between

_MARGINS = (fmpq(1, 2**8), fmpq(1, 2**40))


def solve(case: Case) -> Point | None:
    """A point of the case, or None if it has none. Raises Exhausted if open cells cannot tell."""
    if not case.equations:
        return _solve_inequalities(case)
    if len(case.equations) == 1:  # it has no root if it keeps one sign
        for side in (NONPOSITIVE, NONNEGATIVE):
            half = Case(case.space, case.rest, case.known | {case.equations[0]: side})
            if half.impossible or _solve_inequalities(half) is None:
                return None
    raise Exhausted


def _solve_inequalities(case: Case) -> Point | None:
    """p >= 0 is widened to p + margin*|p| > 0, where |p| has the absolute values of p's coefficients.

    That is strict, and holds wherever p >= 0 does. If it has no solution, the boundary p = 0 has none.
    """
    facts = [(f.polynomial * (1 if 1 in s else -1), 0 in s) for f, s in case.facts if s != NONZERO]
    for margin in (*_MARGINS, fmpq(0)):
        widened = [p + margin * _absolute(p) if closed else p for p, closed in facts]
        values = _open_point(case.space, widened, [f.polynomial for f, s in case.facts if s == NONZERO])
        if values is None and margin:
            return None
        if values is not None:
            signs = map(case.sign_of_variable, range(len(case.space.names)))
            point = Point.at([values.get(x, fmpq(max(s))) for x, s in enumerate(signs)])
            if point.satisfies(case.formula):
                return point
    raise Exhausted


def _absolute(polynomial: fmpq_mpoly) -> fmpq_mpoly:
    return polynomial.context().from_dict({powers: abs(c) for powers, c in polynomial.terms()})


def _open_point(
    space: Space, positive: list[fmpq_mpoly], nonzero: list[fmpq_mpoly]
) -> dict[int, fmpq] | None:
    units = dict.fromkeys(_scalable(positive + nonzero), fmpq(1))
    positive, nonzero = ([p.subs(units) for p in group] for group in (positive, nonzero))
    factors, levels = _with_roots(space, positive + nonzero), []
    while factors:
        variables = sorted({x for f in factors for x in f.variables})
        x = min(variables, key=lambda x: sorted((f.degrees[x] for f in factors), reverse=True))
        level = [f for f in factors if f.degrees[x]]
        levels.append((x, level))
        shadow = _with_roots(space, _projection(space, level, x))
        factors = list(dict.fromkeys([f for f in factors if not f.degrees[x]] + shadow))
    used = {x for x, _ in levels}
    idle = {
        x for p in positive + nonzero for x, degree in enumerate(p.degrees()) if degree > 0 and x not in used
    }
    levels += [(x, []) for x in sorted(idle)]
    values = _lift(space, levels[::-1], positive, {})
    return None if values is None else units | values


def _scalable(polynomials: list[fmpq_mpoly]) -> list[int]:
    """Variables that a change of units can set to 1 without changing any sign."""
    steps = [[a - b for a, b in zip(m, p.monoms()[0], strict=True)] for p in polynomials for m in p.monoms()]
    if not steps:
        return []
    degrees = [max(p.degrees()[x] for p in polynomials) for x in range(len(steps[0]))]
    order = sorted((x for x, degree in enumerate(degrees) if degree > 0), key=lambda x: degrees[x])
    reduced, rank = fmpq_mat([[step[x] for x in order] for step in steps]).rref()
    pivots = {next(j for j in range(len(order)) if reduced[i, j]) for i in range(rank)}
    return [x for j, x in enumerate(order) if j not in pivots]


def _with_roots(space: Space, polynomials: list[fmpq_mpoly]) -> list[Factor]:
    """Their factors, without those whose coefficients share a sign."""
    factors = [f for p in polynomials if _mixed(p) for f, _ in space.factor(p)[1] if _mixed(f.polynomial)]
    return sorted(set(factors), key=lambda f: f.order)


def _mixed(polynomial: fmpq_mpoly | fmpq_poly) -> bool:
    return bool(polynomial) and min(polynomial.coeffs()) < 0 < max(polynomial.coeffs())


def _projection(space: Space, level: list[Factor], x: int) -> list[fmpq_mpoly]:
    if all(f.variables == (x,) for f in level):
        return []
    pairs = [(f, f) for f in level if f.degrees[x] > 1] + list(combinations(level, 2))
    for f, g in pairs:  # paid for in advance, because one resultant cannot be interrupted
        degrees = [a * g.degrees[x] + b * f.degrees[x] for a, b in zip(f.degrees, g.degrees, strict=True)]
        terms = prod(d + 1 for i, d in enumerate(degrees) if i != x)
        bits = max(c.p.bit_length() for h in (f, g) for c in h.polynomial.coeffs())
        order = f.degrees[x] + g.degrees[x]
        space.spend(terms * order * (1000 + order**2 * bits) // 10_000)
    ends = [coefficients(f.polynomial, x)[k] for f in level for k in (0, -1)]
    return ends + [
        f.polynomial.discriminant(x) if f is g else f.polynomial.resultant(g.polynomial, x) for f, g in pairs
    ]


def _lift(
    space: Space, levels: list[tuple[int, list[Factor]]], positive: list[fmpq_mpoly], values: dict[int, fmpq]
) -> dict[int, fmpq] | None:
    if any(not p or max(p.coeffs()) < 0 for p in positive):
        return None
    if not levels:
        return values
    (x, level), *above = levels
    for value in _samples(space, [univariate(f.polynomial.subs(values), x) for f in level]):
        if (
            found := _lift(space, above, [p.subs({x: value}) for p in positive], values | {x: value})
        ) is not None:
            return found
    return None


def _samples(space: Space, polynomials: list[fmpq_poly]) -> list[fmpq]:
    """One positive number from each interval between the positive roots."""
    space.spend(5 + sum(p.degree() ** 2 * (1 + p.degree() / 20) for p in polynomials) / 5)
    factors = {str(f): f for p in polynomials if _mixed(p) for f, _ in p.factor()[1] if _mixed(f)}
    for doublings in count():
        with precision(64 << doublings):
            balls = [root for f in factors.values() for root in real_roots(f) if not root < 0]
            ends = sorted((rational(root.lower()), rational(root.upper())) for root in balls)
        lows, highs = [fmpq(0), *(high for _, high in ends)], [low for low, _ in ends]
        if all(low < high for low, high in zip(lows, highs, strict=False)):
            break
    return sorted(
        (between(low, high) for low, high in zip_longest(lows, highs)), key=lambda value: value.p + value.q
    )
