"""The arithmetics that a program runs in. Each is real, and gives NaN where a step is undefined."""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symtb.algebra.precision import own_mpmath

_MP = own_mpmath()
_INVERSES = ("asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh")
_ELEMENTARY = ("sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "floor", "ceil", "sign")
SPECIAL = ("erf", "erfc", "gamma")
FUNCTIONS = ("abs", *_ELEMENTARY, *_INVERSES, *SPECIAL)

_OPERATORS: dict[str, Callable[..., Any]] = {
    name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "abs", "lt", "le", "eq", "ne")
}


@dataclass(frozen=True)
class Arithmetic:
    number: Callable[[sp.Basic], Any]
    operations: Mapping[str, Callable[..., Any]]


def to_float(value: sp.Basic) -> Any:
    """A SymPy constant as a NumPy scalar."""
    if value in (sp.true, sp.false):
        return np.bool_(bool(value))
    number = complex(math.nan if value is sp.zoo else value)
    return np.complex128(number) if number.imag and not math.isnan(number.imag) else np.float64(number.real)


def _special(name: str) -> Callable[[Any], Any]:
    def apply(x: Any) -> Any:
        from scipy import special

        return getattr(special, name)(x)

    return apply


FLOATS = Arithmetic(
    to_float,
    {
        **_OPERATORS,
        **{name: getattr(np, name) for name in _ELEMENTARY},
        **{name: getattr(np, f"arc{name[1:]}") for name in _INVERSES},
        **{name: _special(name) for name in SPECIAL},
        **{name: getattr(np, f"logical_{name}") for name in ("and", "or", "not")},
        "div": operator.truediv,
        "pow": operator.pow,
        "max": np.maximum,
        "min": np.minimum,
        "where": np.where,
    },
)


def to_mpmath(value: sp.Basic) -> Any:
    """A SymPy constant at the precision that `decimals` has set."""
    if value in (sp.true, sp.false):
        return bool(value)
    if value.is_Rational:
        return _MP.mpf(value.p) / value.q
    return _MP.nan if value in (sp.zoo, sp.nan) else _MP.convert(value.evalf(_MP.dps + 3))


def _real(function: Callable[..., Any]) -> Callable[..., Any]:
    def apply(*operands: Any) -> Any:
        try:
            value = function(*operands)
        except (ZeroDivisionError, ValueError):
            return _MP.nan
        left_the_reals = isinstance(value, _MP.mpc) and not any(isinstance(x, _MP.mpc) for x in operands)
        return _MP.nan if left_the_reals else value

    return apply


MPMATH = Arithmetic(
    to_mpmath,
    {
        **_OPERATORS,
        **{name: _real(getattr(_MP, name)) for name in (*_ELEMENTARY, *_INVERSES, *SPECIAL)},
        "div": _real(operator.truediv),
        "pow": _real(operator.pow),
        "max": max,
        "min": min,
        "and": operator.and_,
        "or": operator.or_,
        "not": operator.not_,
        "where": lambda condition, chosen, other: chosen if condition else other,
    },
)
