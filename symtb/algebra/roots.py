"""Real solutions as exact points, at which the sign of any rational function is decided.

A value is a polynomial in the root, reduced modulo its irreducible polynomial. So it is zero only if
that remainder is, and otherwise ball arithmetic at rising precision must find its sign.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import flint
import sympy as sp

from symtb.algebra.isolation import real_root_intervals
from symtb.algebra.polynomials import Poly
from symtb.algebra.precision import precision
from symtb.algebra.ring import Fraction, Ring, poly_terms, rational
from symtb.algebra.solve import Solution
from symtb.errors import OutOfBudget, OutOfScope

Number = Any  # flint.fmpq_poly in the root, of lower degree than its polynomial

_HIGH_DEGREE = 150
_SIGNS_ALLOWED = {"<": (-1,), "<=": (-1, 0), "==": (0,), "!=": (-1, 1), ">=": (0, 1), ">": (1,)}


def _precisions() -> Iterator[int]:
    yield from (128 << doublings for doublings in range(12))
    raise OutOfBudget("a number is too close to zero to find its sign")


def real_roots(polynomial: Number, bits: int) -> list[flint.arb]:
    """Disjoint balls around the distinct real roots, smallest first."""
    with precision(bits):
        if polynomial.degree() <= _HIGH_DEGREE:
            balls = [root.real for root, _ in polynomial.complex_roots() if root.imag.is_zero()]
            return sorted(balls, key=lambda root: root.mid())
    intervals = real_root_intervals(polynomial, bits)
    with precision(bits + max((end.height_bits() for pair in intervals for end in pair), default=0)):
        return [flint.arb((low + high) / 2, (high - low) / 2) for low, high in intervals]


def univariate(poly: Poly, variable: int | None) -> Number:
    terms = {}
    for monomial, coefficient in poly_terms(poly):
        exponent = 0 if variable is None else monomial[variable]
        if sum(monomial) != exponent:
            raise OutOfScope("an exact point needs a rational value for every symbol")
        terms[exponent] = coefficient
    return flint.fmpq_poly([terms.get(i, 0) for i in range(max(terms, default=0) + 1)])


def truth(condition: sp.Basic, sign: Callable[[sp.Expr], int]) -> bool:
    """Evaluate a condition, given the signs of expressions."""
    if isinstance(condition, sp.core.relational.Relational):
        return sign(condition.lhs - condition.rhs) in _SIGNS_ALLOWED[condition.rel_op]
    if isinstance(condition, sp.And | sp.Or):
        return (all if isinstance(condition, sp.And) else any)(truth(part, sign) for part in condition.args)
    if not getattr(condition, "args", ()):
        return bool(condition)
    return bool(condition.func(*(truth(part, sign) for part in condition.args)))


@dataclass(frozen=True, eq=False)
class RealPoint:
    """A solution without parameters or free unknowns, at its `index`-th smallest real root."""

    solution: Solution
    index: int = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return RealPoint, (self.solution, self.index)

    @cached_property
    def modulus(self) -> Number:
        part = self.solution.component
        return univariate(part.modulus.num, part.root) if part.modulus else flint.fmpq_poly([0, 1])

    @cached_property
    def _coordinates(self) -> dict[sp.Expr, Number]:
        root, found = self.solution.component.root, {}
        for x in self.solution.unknowns:
            value = self.solution.fraction(x)
            found[x] = self.divide(univariate(value.num, root), univariate(value.den, root))
        return found if root is None else {**found, self.solution.root: flint.fmpq_poly([0, 1])}

    @cached_property
    def _enclosures(self) -> dict[int, flint.arb]:
        return {}

    def divide(self, top: Number, bottom: Number) -> Number:
        bottom %= self.modulus
        if not bottom:
            raise ZeroDivisionError("the expression is undefined at this point")
        if bottom.degree() == 0:
            return top % self.modulus / bottom[0]
        return top * bottom.xgcd(self.modulus)[1] % self.modulus

    def number(self, expression: sp.Expr) -> Number:
        """The exact value. Raises ZeroDivisionError where the expression is undefined."""
        ring = Ring.over([expression])
        return self.evaluate(ring, ring.fraction(expression))

    def evaluate(self, ring: Ring, value: Fraction) -> Number:
        if unknown := [g for g in ring.generators if g not in self._coordinates]:
            raise OutOfScope(f"{unknown[0]} has no exact value at this point")
        coordinates = [self._coordinates[g] for g in ring.generators]

        def at_point(poly: Poly) -> Number:
            total = flint.fmpq_poly()
            for monomial, coefficient in poly_terms(poly):
                term = flint.fmpq_poly([coefficient])
                for coordinate, exponent in zip(coordinates, monomial, strict=False):
                    for _ in range(exponent):
                        term = term * coordinate % self.modulus
                total += term
            return total

        return self.divide(at_point(value.num), at_point(value.den))

    def enclose(self, number: Number, bits: int) -> flint.arb:
        """A ball around the number with `bits` correct bits; exactly 0 if the number is."""
        for working in _precisions():
            if working not in self._enclosures and working > bits:
                self._enclosures[working] = real_roots(self.modulus, working)[self.index]
            if working > bits:
                with precision(working):
                    ball = flint.arb_poly(number.coeffs())(self._enclosures[working])
                if ball.rel_accuracy_bits() >= bits:
                    break
        return ball

    def sign_of(self, number: Number) -> int:
        return 0 if not number else 1 if self.enclose(number, 4) > 0 else -1

    def sign(self, expression: sp.Expr) -> int:
        return self.sign_of(self.number(expression))

    def holds(self, condition: sp.Basic) -> bool:
        return truth(condition, self.sign)

    def ball(self, expression: sp.Expr, bits: int = 64) -> flint.arb:
        return self.enclose(self.number(expression), bits)

    def value(self, expression: sp.Expr) -> float:
        return float(self.ball(expression))

    def exact(self, expression: sp.Expr) -> sp.Expr:
        """The value as a rational, a square root or a numbered root of its minimal polynomial."""
        number = self.number(expression)
        if number.degree() < 1:
            return rational(number[0])
        size = self.modulus.degree()
        products = [number.left_shift(i) % self.modulus for i in range(size)]
        minimal = flint.fmpq_mat([[p[j] for j in range(size)] for p in products]).minpoly()
        for bits in _precisions():
            ball = self.enclose(number, bits)
            near = [i for i, root in enumerate(real_roots(minimal, bits)) if root.overlaps(ball)]
            if len(near) == 1:
                break
        if minimal.degree() == 2:
            centre = -rational(minimal[1]) / 2
            return centre + (2 * near[0] - 1) * sp.sqrt(centre**2 - rational(minimal[0]))
        integers = [int(c) for c in reversed(minimal.numer().coeffs())]
        return sp.CRootOf(sp.Poly(integers, sp.Symbol("x")), near[0])

    def rightmost_sign(self, coefficients: Sequence[Number]) -> int:
        """The sign of the largest real part among the roots of [1, a1, ..., an], by Routh's array."""
        values = [c % self.modulus for c in coefficients]
        upper, lower, result = values[::2], values[1::2], -1
        for order in range(len(values) - 1, 0, -1):
            if not any(lower):  # roots that are symmetric about 0: go on with the derivative
                lower, result = [c * (order - 2 * i) for i, c in enumerate(upper) if order > 2 * i], 0
            if self.sign_of(lower[0]) <= 0:
                return 1
            ratio = self.divide(upper[0], lower[0])
            pairs = zip(upper[1:], [*lower[1:], 0], strict=False)
            upper, lower = lower, [(a - ratio * b) % self.modulus for a, b in pairs]
        return result


def real_points(solution: Solution) -> list[RealPoint]:
    """The real points of a solution that has no parameters and no free unknowns, by increasing root."""
    if solution.free:
        raise OutOfScope("a family of solutions has no list of points")
    return [RealPoint(solution, i) for i in range(len(real_roots(RealPoint(solution).modulus, 64)))]
