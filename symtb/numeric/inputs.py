"""Numbers that a caller gives by name, checked and converted."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from numpy.typing import NDArray

from symtb.errors import InputError, suggestion
from symtb.system.grammar import parse_number
from symtb.system.system import System

Array = NDArray[Any]


def by_symbol(given: Mapping[Any, Any], known: Iterable[sp.Symbol], kind: str) -> dict[sp.Symbol, Any]:
    symbols = {symbol.name: symbol for symbol in known}
    for name in map(str, given):
        if name not in symbols:
            raise InputError(f"{name} is not {kind}. {suggestion(name, symbols)}")
    return {symbols[str(name)]: value for name, value in given.items()}


def as_array(value: Any, name: object) -> Array:
    """Real floats, without a copy where they already are."""
    try:
        array = np.asarray(parse_number(value, str(name)) if isinstance(value, str) else value)
        if value is not None and array.dtype.kind in "biufO":
            return array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError("must be a real number, or an array of them.", str(name))


def as_exact(value: Any, name: object = "") -> sp.Expr:
    """One number. A float stands for the decimal that it prints as, so 0.305 is 61/200."""
    if isinstance(value, sp.Expr) and value.is_number and not value.is_Float:
        return value
    if isinstance(value, mpmath.mpf) and mpmath.isfinite(value):
        return sp.Rational(*mpmath.libmp.to_rational(value._mpf_))
    if isinstance(value, str):
        return parse_number(value, str(name))
    if isinstance(value, int | Fraction):
        return sp.Rational(value.numerator, value.denominator)
    array = as_array(value, name)
    if array.ndim or not np.isfinite(array):
        raise InputError("must be one finite number.", str(name))
    return sp.Rational(*Fraction(repr(float(array))).as_integer_ratio())


def common_shape(arrays: Mapping[sp.Symbol, Array]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise InputError(
            f"the shapes do not broadcast: {shapes}. For a grid, make one a column with [:, None]."
        ) from None


def require(symbols: Iterable[sp.Symbol], values: Mapping[sp.Symbol, Any]) -> None:
    missing = [symbol.name for symbol in symbols if symbol not in values]
    if missing:
        raise InputError(f"no value for {', '.join(missing)}. Pass {missing[0]}=...")


def initial_state(system: System) -> dict[sp.Symbol, sp.Expr]:
    """The initial values that are numbers at the system's values."""
    found = {x: system.initial[x].xreplace(dict(system.values)) for x in system.states if x in system.initial}
    return {x: value for x, value in found.items() if value.is_number}
