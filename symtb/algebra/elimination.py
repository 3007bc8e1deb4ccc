"""Split a polynomial system into disjoint triangular cases.

Each round factors the equations and then does the cheapest of: split a product into cases, solve for an
unknown that occurs linearly, or lower a degree by pseudo-division. Nothing is divided by unless it is
recorded as non-zero, and the case where it vanishes is followed too.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any, NamedTuple

from symtb.algebra.groebner import shape
from symtb.algebra.polynomials import (
    Poly,
    coefficients,
    degree,
    involves,
    irreducibles,
    pseudo_remainder,
    substitute,
)
from symtb.algebra.ring import Fraction

# Pseudo-division is the quicker with fewer unknowns, and with higher degrees.
_DENSE_UNKNOWNS = 4
_MAX_DEGREE_PRODUCT = 100


class Equation(NamedTuple):
    source: int  # which of the given equations it comes from
    poly: Poly
    factors: tuple[Poly, ...] = ()  # those that involve an unknown; empty until they are found


class Move(NamedTuple):
    """A record of one step. It holds fractions because they pickle."""

    kind: str
    source: int
    equation: Fraction
    variable: int | None
    result: Fraction


@dataclass(frozen=True)
class Case:
    equations: tuple[Equation, ...]
    nonzero: tuple[Poly, ...] = ()  # irreducible; those free of unknowns are conditions on parameters
    dropped: tuple[Poly, ...] = ()  # factors of equations that are free of unknowns
    chain: tuple[tuple[int, Equation], ...] = ()  # each unknown is absent from the later equations
    moves: tuple[Move, ...] = ()
    lowering: int | None = None  # the unknown whose degree is being lowered

    def assuming(self, *polys: Poly) -> Case:
        return replace(self, nonzero=merged(self.nonzero, [f for p in polys for f in irreducibles(p)]))

    def noting(self, kind: str, equation: Equation, variable: int | None, result: Fraction) -> Case:
        move = Move(kind, equation.source, Fraction(equation.poly), variable, result)
        return replace(self, moves=(*self.moves, move))


def merged(known: Sequence[Poly], more: Sequence[Poly]) -> tuple[Poly, ...]:
    result = list(known)
    result.extend(poly for poly in more if poly not in result)
    return tuple(result)


@dataclass
class Elimination:
    unknowns: Sequence[int]  # later ones are eliminated first, other things being equal
    spare: int  # the variable after the unknowns, which may serve as a root
    keep: Sequence[int] = ()  # eliminated only if need be
    special: tuple[Poly, ...] = field(default=(), init=False)  # every parameter factor taken as non-zero

    def cases(self, start: Case) -> Iterator[Case]:
        stack = [start]
        while stack:
            case = self._factored(stack.pop())
            if case and case.equations:
                stack.extend(reversed(self._advance(case)))
            elif case:
                yield case

    def _factored(self, case: Case) -> Case | None:
        """The case with each equation's possible factors, or None if one has none."""
        equations: list[Equation] = []
        dropped = case.dropped
        for source, poly, known in sorted(case.equations, key=lambda e: len(e.poly)):
            if not poly:
                continue
            found = [f for f in known or irreducibles(poly) if f not in case.nonzero]
            constant = [f for f in found if not involves(f, self.unknowns)]
            dropped, self.special = merged(dropped, constant), merged(self.special, constant)
            factors = tuple(f for f in found if f not in constant)
            if not factors:
                return None
            equations.append(Equation(source, poly, factors))
        certain = [e.factors[0] for e in equations if len(e.factors) == 1]
        needed: list[Equation] = []
        for equation in sorted(equations, key=lambda e: e.source):
            factors = equation.factors
            implied = len(factors) > 1 and any(f in certain for f in factors)
            if not implied and all(factors != other.factors for other in needed):
                needed.append(equation)
        return replace(case, equations=tuple(needed), dropped=dropped)

    def _advance(self, case: Case) -> list[Case]:
        single = [Equation(e.source, e.factors[0], e.factors) for e in case.equations if len(e.factors) == 1]
        products = [e for e in case.equations if len(e.factors) > 1]
        case = replace(case, equations=(*single, *products))
        pivots = [(e, x) for e in single for x in self.unknowns if degree(e.poly, x) == 1]
        best = min(pivots, key=lambda pivot: self._cost(case, *pivot), default=None)
        if products and not (best is not None and len(best[0].poly) == 1):
            return self._split(case, min(products, key=lambda e: (len(e.factors), len(e.poly))))
        is_dense = best is None or involves(coefficients(best[0].poly, best[1])[-1], self.unknowns)
        if is_dense and (finite := self._all_at_once(case)) is not None:
            return finite
        equation, x = best or self._lowest_degree(case)
        lead = coefficients(equation.poly, x)[-1]
        others = tuple(e for e in case.equations if e is not equation)
        general = replace(case, equations=others).assuming(lead)
        self.special = merged(self.special, [f for f in general.nonzero if not involves(f, self.unknowns)])
        found = self._solve(general, equation, x) if best else self._lower(general, equation, x)
        if self._may_vanish(case, lead):
            rest = equation.poly - lead * lead.context().gen(x) ** degree(equation.poly, x)
            parts = (Equation(equation.source, lead), Equation(equation.source, rest))
            vanishing = case.noting("case", equation, None, Fraction(lead))
            found.append(replace(vanishing, equations=(*others, *parts)))
        return found

    def _all_at_once(self, case: Case) -> list[Case] | None:
        """Finish by a Groebner basis, if several equations with finitely many solutions hold no parameter."""
        polys = [e.poly for e in case.equations]
        used = [x for x in range(self.spare) if any(degree(p, x) > 0 for p in polys)]
        others = [x for x in range(polys[0].context().nvars()) if x not in used]
        if not _DENSE_UNKNOWNS <= len(used) <= len(polys) or any(involves(p, others) for p in polys):
            return None
        if prod(p.total_degree() for p in polys) > _MAX_DEGREE_PRODUCT:
            return None
        used.sort(key=lambda x: x not in self.keep)
        found = shape(polys, [p for p in case.nonzero if not involves(p, others)], used)
        if found is None:
            return None
        weights, polynomial, values = found
        root = self.spare if any(weights[1:]) else used[0]
        gen, source = polys[0].context().gen, case.equations[0].source

        def in_root(univariate: Any) -> Poly:
            return sum((c * gen(root) ** i for i, c in enumerate(univariate.coeffs())), gen(root) * 0)

        cases = []
        for factor, _ in polynomial.factor()[1]:
            links = {x: gen(x) - in_root(value % factor) for x, value in zip(used, values, strict=True)}
            if factor.degree() > 1:
                links = {**{x: link for x, link in links.items() if x != root}, root: in_root(factor)}
            chain = (*case.chain, *((x, Equation(source, link)) for x, link in links.items()))
            cases.append(replace(case, equations=(), chain=chain))
        return cases

    def _may_vanish(self, case: Case, poly: Poly) -> bool:
        return involves(poly, self.unknowns) and any(
            involves(f, self.unknowns) and f not in case.nonzero for f in irreducibles(poly)
        )

    def _cost(self, case: Case, equation: Equation, x: int) -> tuple[int, ...]:
        lead = coefficients(equation.poly, x)[-1]
        varies = involves(lead, self.unknowns)
        alone = not involves(equation.poly, [u for u in self.unknowns if u != x])
        mixed_signs = min(lead.coeffs()) < 0 < max(lead.coeffs())  # may vanish, though nothing happens there
        return (
            not alone,
            varies + self._may_vanish(case, lead),
            x in self.keep,
            mixed_signs,
            max(degree(e.poly, x) for e in case.equations),
            len(equation.poly),
            len(lead),
            -self.unknowns.index(x),
        )

    def _lowest_degree(self, case: Case) -> tuple[Equation, int]:
        def cost(x: int) -> tuple[int, ...]:
            degrees = [d for e in case.equations if (d := degree(e.poly, x))]
            return len(degrees) > 1, x != case.lowering, x in self.keep, min(degrees), sum(degrees), -x

        x = min((u for u in self.unknowns if any(degree(e.poly, u) for e in case.equations)), key=cost)
        holding = [e for e in case.equations if degree(e.poly, x)]
        return min(holding, key=lambda e: (degree(e.poly, x), len(e.poly))), x

    def _split(self, case: Case, equation: Equation) -> list[Case]:
        others = tuple(e for e in case.equations if e is not equation)
        factors = equation.factors
        return [
            replace(
                case.noting("case", equation, None, Fraction(factor)),
                equations=(*others, Equation(equation.source, factor, (factor,))),
                nonzero=merged(case.nonzero, factors[:i]),
            )
            for i, factor in enumerate(factors)
        ]

    def _solve(self, case: Case, equation: Equation, x: int) -> list[Case]:
        constant, lead = coefficients(equation.poly, x)
        changed = [substitute(p, x, -constant, lead) for p in case.nonzero if degree(p, x)]
        if not all(changed):
            return []
        equations = tuple(
            Equation(e.source, substitute(e.poly, x, -constant, lead)) if degree(e.poly, x) > 0 else e
            for e in case.equations
        )
        case = replace(
            case.noting("solve", equation, x, Fraction(-constant, lead)),
            equations=equations,
            nonzero=tuple(p for p in case.nonzero if not degree(p, x)),
            chain=(*case.chain, (x, equation)),
        )
        return [case.assuming(*changed)]

    def _lower(self, case: Case, pivot: Equation, x: int) -> list[Case]:
        holding = [e for e in case.equations if degree(e.poly, x)]
        if not holding:
            return [replace(case, chain=(*case.chain, (x, pivot)), lowering=None)]
        equations = [pivot, *(e for e in case.equations if not degree(e.poly, x))]
        for equation in holding:
            remainder = pseudo_remainder(equation.poly, pivot.poly, x)[0]
            equations.append(Equation(equation.source, remainder))
            case = case.noting("eliminate", equation, x, Fraction(remainder))
        return [replace(case, equations=tuple(equations), lowering=x)]
