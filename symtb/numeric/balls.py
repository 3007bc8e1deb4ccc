"""For the few points that floats cannot settle: exact fractions, or else balls of known radius."""

import math
import operator
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import mpmath
import sympy as sp
from flint import arb, ctx, fmpq, fmpq_poly

from symtb.numeric.arithmetic import FUNCTIONS, Arithmetic
from symtb.numeric.intervals import INTERVALS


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
    mantissa, exponent = map(int, arb(value).mid().man_exp()) if sign(value) else (0, 0)
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(mantissa, exponent))


def to_float(value: Any) -> float:
    return float(arb(value)) if sign(value) else 0.0 if is_finite(value) else math.nan


def real_roots(coefficients: Sequence[Any]) -> list[Any] | None:
    """Largest first, a multiple root repeated; None if the leading coefficient is zero."""
    if not all(map(is_finite, coefficients)) or not sign(coefficients[0]):
        return None
    exact = all(isinstance(c, fmpq) for c in coefficients)
    rational = [c if isinstance(c, fmpq) else c.mid().fmpq() if sign(c) else 0 for c in coefficients]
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


def _number(value: sp.Basic) -> Any:
    return bool(value) if value in (sp.true, sp.false) else INTERVALS.number(value)


def _snapped(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *operands: function(*(x if sign(x) or not is_finite(x) else fmpq(0) for x in operands))


def _compared(name: str) -> Callable[[Any, Any], bool]:
    def compare(x: Any, y: Any) -> bool:
        difference = fmpq(x - y) if isinstance(x, bool) else x - y
        return bool(getattr(operator, name)(sign(difference), 0)) if is_finite(difference) else name == "ne"

    return compare


# Interval arithmetic in which every condition is decided, since a ball that holds zero counts as zero.
BALLS = Arithmetic(
    _number,
    {
        **INTERVALS.operations,
        **{name: _snapped(INTERVALS.operations[name]) for name in (*FUNCTIONS, "pow")},
        **{name: _compared(name) for name in ("lt", "le", "eq", "ne")},
        "not": operator.not_,
    },
)
