"""An exact real point: each coordinate is a polynomial in one real algebraic number."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import count
from typing import Any

from flint import arb, ctx, fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly, fmpz, fmpz_poly

from symtb.algebra.precision import precision
from symtb.prover.atoms import Atom, Joint, Node, coefficients

ROOT = fmpq_poly([0, 1])
_MATCHING_BITS = 400


def real_roots(polynomial: fmpq_poly) -> list[arb]:
    """Disjoint enclosures, smallest first, at the current precision or better."""
    return _real_roots(tuple(polynomial.numer().coeffs()), ctx.prec)


@lru_cache(maxsize=256)
def _real_roots(coefficients: tuple[fmpz, ...], bits: int) -> list[arb]:
    roots = [root.real for root, _ in fmpz_poly(list(coefficients)).complex_roots() if root.imag.is_zero()]
    return sorted(roots, key=lambda root: root.mid())


def rational(number: arb) -> fmpq:
    """The midpoint, exactly."""
    mantissa, exponent = number.mid().man_exp()
    return mantissa * fmpq(2) ** int(exponent)


def univariate(polynomial: fmpq_mpoly, variable: int) -> fmpq_poly:
    return fmpq_poly([c.leading_coefficient() if c else 0 for c in coefficients(polynomial, variable)])


def _at(polynomial: fmpq_poly, x: Any) -> Any:
    total = 0 * x
    for coefficient in reversed(polynomial.coeffs()):
        total = total * x + coefficient
    return total


@dataclass(frozen=True)
class Point:
    values: tuple[fmpq_poly, ...]
    minimal: fmpq_poly = field(default_factory=lambda: ROOT)  # irreducible, so only 0 has the value zero
    rank: int = 0  # which of its real roots, from the smallest

    @staticmethod
    def at(values: Sequence[fmpq]) -> Point:
        return Point(tuple(fmpq_poly([value]) for value in values))

    def moved(self, variable: int, value: fmpq_poly) -> Point:
        return replace(self, values=(*self.values[:variable], value, *self.values[variable + 1 :]))

    def value(self, polynomial: fmpq_mpoly) -> fmpq_poly:
        for i, coordinate in enumerate(self.values):
            if coordinate.degree() > 0 and polynomial.degrees()[i] > 0:
                total = fmpq_poly()
                for coefficient in reversed(coefficients(polynomial, i)):
                    total = (total * coordinate + self.value(coefficient)) % self.minimal
                return total
        return fmpq_poly([polynomial(*(coordinate[0] for coordinate in self.values))])

    def quotient(self, numerator: fmpq_poly, denominator: fmpq_poly) -> fmpq_poly:
        divisor, inverse, _ = denominator.xgcd(self.minimal)
        if divisor != 1:
            raise ZeroDivisionError
        return numerator * inverse % self.minimal

    def near(self, value: fmpq_poly, bits: int = 60) -> fmpq:
        """A rational number of the same sign that agrees with the value to so many bits."""
        working = 2 * bits
        while value.degree() > 0:
            with precision(working):
                ball = _at(value, real_roots(self.minimal)[self.rank])
                if ball.rel_accuracy_bits() >= bits:
                    return rational(ball)
            working *= 2
        return value[0]

    def sign(self, polynomial: fmpq_mpoly) -> int:
        value = self.near(self.value(polynomial), 30)
        return (value > 0) - (value < 0)

    def length(self, coordinates: int) -> int:
        """Roughly the binary digits that it takes to write down its first coordinates."""
        numbers = [c for value in (*self.values[:coordinates], self.minimal) for c in value.coeffs()]
        return sum(c.p.bit_length() + c.q.bit_length() for c in numbers) + 100 * (self.minimal.degree() - 1)

    def satisfies(self, node: Node) -> bool:
        if isinstance(node, Joint):
            return (all if node.every else any)(map(self.satisfies, node.parts))
        assert isinstance(node, Atom)
        sign = 1
        for factor, power in node.factors:
            sign *= self.sign(factor.polynomial) ** power
        return sign in node.signs

    def solutions(self, variable: int, equation: fmpq_mpoly) -> Iterator[Point]:
        """Move one coordinate of a rational point to each real root of the equation."""
        line = equation.subs({i: x[0] for i, x in enumerate(self.values) if i != variable})
        for factor, _ in sorted(univariate(line, variable).factor()[1], key=lambda f: f[0].degree()):
            for rank in range(len(real_roots(factor))):
                yield Point(self.values, factor, rank).moved(variable, ROOT % factor)

    def adjoined(self, variable: int, polynomial: fmpq_poly, estimate: fmpq) -> Point:
        """Move a coordinate to the root x of a square-free polynomial that is closest to an estimate.

        The new generator is t = x + c*r, where r is the old one. Since t is a root of the resultant R(t, c),
        r = -R_c/R_t wherever that root is simple.
        """
        r, t, c = fmpq_mpoly_ctx.get(("x", 3), "lex").gens()
        resultant = _at(self.minimal, r).resultant(_at(polynomial, t - c * r), 0)
        for shift in count(1):
            norm, by_t, by_c = (
                univariate(p.subs({2: shift}), 1) for p in (resultant, *map(resultant.derivative, (1, 2)))
            )
            if norm.gcd(by_t).degree() == 0:
                break
        field_ = Point((), *_closest_root(norm, estimate + shift * self.near(ROOT % self.minimal, 200)))
        old = field_.quotient(-by_c, by_t)
        values = tuple(_at(value, old) % field_.minimal for value in self.values)
        return replace(field_, values=values).moved(variable, (ROOT - shift * old) % field_.minimal)

    def coordinate(self, variable: int) -> tuple[list[int], int]:
        """Its minimal polynomial, constant first, and its rank among the real roots of that."""
        value, degree = self.values[variable], self.minimal.degree()
        rows = [value * ROOT**k % self.minimal for k in range(degree)]
        minimal = fmpq_mat([[row[k] for k in range(degree)] for row in rows]).minpoly()
        for bits in count(_MATCHING_BITS, _MATCHING_BITS):
            with precision(bits):
                ball = _at(value, real_roots(self.minimal)[self.rank])
                ranks = [k for k, root in enumerate(real_roots(minimal)) if root.overlaps(ball)]
            if len(ranks) == 1:
                break
        return [int(c) for c in minimal.numer().coeffs()], ranks[0]


def _closest_root(polynomial: fmpq_poly, estimate: fmpq) -> tuple[fmpq_poly, int]:
    with precision(_MATCHING_BITS):
        roots = [(f, *root) for f, _ in polynomial.factor()[1] for root in enumerate(real_roots(f))]
        factor, rank, _ = min(roots, key=lambda found: abs(rational(found[2]) - estimate))
    return factor, rank
