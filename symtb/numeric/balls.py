"""For the few points that floats cannot settle: exact fractions, or else balls of known radius."""

import math
import operator
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import mpmath
import sympy as sp
from flint import arb, ctx, fmpq, fmpq_poly

from symtb.numeric.arithmetic import MPMATH, Arithmetic, to_mpmath

_UNDEFINED = arb("nan")


def from_float(value: float) -> fmpq:
    """The decimal that a float prints as."""
    return fmpq(*Decimal(repr(float(value))).as_integer_ratio())


def is_finite(value: Any) -> bool:
    return isinstance(value, fmpq) or value.is_finite()


def sign(value: Any) -> int:
    """A ball that holds zero counts as zero."""
    return int(value > 0) - int(value < 0)


def middle(value: Any) -> Any:
    """As an mpmath number, and exactly zero if the sign is."""
    if not is_finite(value):
        return mpmath.nan
    return mpmath.mpf(tuple(map(int, arb(value).mid().man_exp()))) if sign(value) else mpmath.mpf(0)


def to_float(value: Any) -> float:
    return float(arb(value)) if sign(value) else 0.0 if is_finite(value) else math.nan


def real_roots(coefficients: Sequence[Any]) -> list[Any] | None:
    """Largest first, a multiple root repeated; None if the leading coefficient is zero."""
    if not all(map(is_finite, coefficients)) or not sign(coefficients[0]):
        return None
    exact = all(isinstance(c, fmpq) for c in coefficients)
    rational = (
        coefficients if exact else [fmpq(*mpmath.libmp.to_rational(middle(c)._mpf_)) for c in coefficients]
    )
    found = [z for z, count in fmpq_poly(rational[::-1]).complex_roots() for _ in range(count)]
    if exact:
        roots = [z.real for z in found if z.imag == 0]
    else:  # the radii of the coefficients were dropped, which splits a multiple root
        near = arb(2) ** (-ctx.prec // 4)
        roots = [
            z.real * arb(1, near if sum(abs(z - w) < near * abs(z) for w in found) > 1 else near**2.5)
            for z in found
            if not abs(z.imag) > near * abs(z)
        ]
    return sorted(roots, key=arb.mid, reverse=True)


def _ball(value: Any) -> Any:
    if isinstance(value, bool):
        return value
    if not isinstance(value, mpmath.mpf | int) or not mpmath.isfinite(value):
        return _UNDEFINED
    return arb(mpmath.mpf(value)) * arb(1, (1, 16 - ctx.prec))


def _number(value: sp.Basic) -> Any:
    return fmpq(value.p, value.q) if value.is_Rational else _ball(to_mpmath(value))


def _through_mpmath(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *operands: _ball(function(*map(middle, operands)))


BALLS = Arithmetic(
    _number,
    {
        **{name: _through_mpmath(function) for name, function in MPMATH.operations.items()},
        **{
            name: MPMATH.operations[name]
            for name in ("add", "sub", "mul", "neg", "abs", "and", "or", "not", "where")
        },
        "div": lambda x, y: operator.truediv(x, y) if sign(y) else _UNDEFINED,
    },
)
