"""Numbers at an algebraic point, as balls or exactly, so that one formula serves for both.

A ball that excludes 0 settles a sign. Only a quantity that is 0, or nearly, is worked out exactly.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import comb
from typing import Any

import flint
import sympy as sp

from symtb.algebra.roots import Number, RealPoint
from symtb.errors import OutOfScope

Scalar = Any  # flint.acb or Exact
Series = list[Scalar]  # the first Taylor coefficients


@dataclass(frozen=True)
class Exact:
    """re + im*i*omega, where re, im and omega^2 lie in the point's number field."""

    point: RealPoint
    re: Number
    im: Number
    omega_squared: Number  # matters only if im is not 0

    def _with(self, re: Number, im: Number, other: Exact | None = None) -> Exact:
        square = other.omega_squared if other is not None and other.im else self.omega_squared
        return Exact(self.point, re % self.point.modulus, im % self.point.modulus, square)

    def _lift(self, other: Any) -> Exact:
        return other if isinstance(other, Exact) else self._with(flint.fmpq_poly([other]), flint.fmpq_poly())

    def __add__(self, other: Any) -> Exact:
        other = self._lift(other)
        return self._with(self.re + other.re, self.im + other.im, other)

    def __mul__(self, other: Any) -> Exact:
        other = self._lift(other)
        re = self.re * other.re - self.im * other.im * self.omega_squared
        return self._with(re, self.re * other.im + self.im * other.re, other)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Exact:
        return self * -1

    def __sub__(self, other: Any) -> Exact:
        return self + -other

    def __truediv__(self, other: Any) -> Exact:
        other = self._lift(other)
        top, bottom = (self * other.conjugate(), other * other.conjugate()) if other.im else (self, other)
        reciprocal = self.point.divide(flint.fmpq_poly([1]), bottom.re)
        return self._with(top.re * reciprocal, top.im * reciprocal, top)

    def __pow__(self, exponent: int) -> Exact:
        if exponent < 2:
            return self if exponent else self._lift(1)
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def __bool__(self) -> bool:
        return bool(self.re or self.im)

    def conjugate(self) -> Exact:
        return self._with(self.re, -self.im)


class Arithmetic:
    """Evaluates rational expressions at a point: in balls of some precision, or exactly if `bits` is None."""

    def __init__(self, point: RealPoint, bits: int | None) -> None:
        self.point, self.bits = point, bits
        self.one = self.lift(flint.fmpq_poly([1]))
        self.zero = self.one * 0
        self._reciprocals: dict[sp.Expr, Scalar] = {}

    def lift(self, number: Number) -> Scalar:
        if self.bits is None:
            return Exact(self.point, number % self.point.modulus, flint.fmpq_poly(), flint.fmpq_poly())
        return flint.acb(self.point.enclose(number, self.bits))

    def series(self, expression: sp.Expr, known: dict[sp.Expr, Series], length: int) -> Series:
        """The Taylor series along a line, given those of the symbols. `known` grows as a cache."""
        if expression in known:
            return known[expression]
        if expression.is_Rational:
            found = [self.one * flint.fmpq(expression.p, expression.q), *[self.zero] * (length - 1)]
        elif expression.is_Pow and expression.exp.is_Integer:
            found = self._power(
                expression.base, self.series(expression.base, known, length), int(expression.exp)
            )
        elif not (expression.is_Add or expression.is_Mul):
            raise OutOfScope(
                f"{expression} is not a ratio of polynomials, so its sign is not decided exactly."
            )
        else:
            found, *rest = (self.series(part, known, length) for part in expression.args)
            for part in rest:
                found = (
                    [a + b for a, b in zip(found, part, strict=True)]
                    if expression.is_Add
                    else _times(found, part)
                )
        known[expression] = found
        return found

    def _power(self, name: sp.Expr, base: Series, exponent: int) -> Series:
        """By the binomial theorem, so that only the constant term is ever inverted, and that once."""
        if exponent < 0 and name not in self._reciprocals:
            self._reciprocals[name] = self.one / base[0]
        change = [self.zero, *base[1:]]
        term = [self.one, *[self.zero] * len(base[1:])]
        total = [self.zero] * len(base)
        for k in range(len(base) if exponent < 0 else min(len(base), exponent + 1)):
            if exponent < 0:
                scale = self._reciprocals[name] ** (k - exponent) * ((-1) ** k * comb(k - exponent - 1, k))
            else:
                scale = base[0] ** (exponent - k) * comb(exponent, k)
            total = [a + scale * b for a, b in zip(total, term, strict=True)]
            term = _times(term, change)
        return total


def _times(left: Series, right: Series) -> Series:
    return [sum((left[j] * right[k - j] for j in range(k)), left[k] * right[0]) for k in range(len(left))]
