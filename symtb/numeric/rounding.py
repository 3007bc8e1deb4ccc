"""Which floating-point results can be trusted.

The magnitude of an expression is its value with every subtraction made an addition. Rounding changes the
value by a small multiple of 1e-16 times the magnitude, so their ratio says how many digits are left.
That costs little, but overstates the loss where one cancellation follows another.
`TRACKED` is tighter and slower: interval arithmetic on arrays, in which NaN is an error without bound.
"""

from collections.abc import Callable, Collection, Sequence
from functools import reduce
from typing import Any

import numpy as np

from symtb.numeric.arithmetic import FLOATS, Arithmetic
from symtb.numeric.program import Builder, Program

SIGN_IS_SAFE = 1e-13  # the least |value|/magnitude at which the sign is right
VALUE_IS_SAFE = 1e-6  # and at which about ten digits are
ROUNDING = 2.3e-16
_LIBRARY = 16  # roundings that NumPy's elementary functions may be off by; they promise 4
_UNDERFLOW = 1e-300
_MONOTONE = ("sqrt", "exp", "log", "sinh", "tanh", "asin", "acos", "atan", "asinh", "acosh", "atanh", "erf")


def with_magnitudes(builder: Builder, slots: Sequence[int], nonnegative: Collection[int] = ()) -> Program:
    """A program for the slots and then their magnitudes. `nonnegative` lists inputs that are never negative.

    A slot that cannot cancel is its own magnitude, and costs nothing more.
    """
    size: list[int] = []
    for slot, (operation, operands, detail) in enumerate(builder.steps[: max(slots, default=0) + 1]):
        sizes = [size[s] for s in operands]
        if operation == "input" and detail in nonnegative:
            size.append(slot)
        elif operation == "constant" and detail.is_Number:
            size.append(builder.constant(abs(detail)))
        elif operation in ("add", "sub"):
            size.append(builder.apply("add", *sizes))
        elif operation == "mul":
            size.append(builder.apply("mul", *sizes))
        elif operation == "neg":
            size.append(sizes[0])
        elif operation == "where":
            size.append(builder.apply("where", operands[0], *sizes[1:]))
        elif operation in ("max", "min"):
            size.append(builder.apply("where", builder.apply("eq", slot, operands[0]), *sizes))
        elif operation == "div":
            divisor = operands[1] if sizes[1] == operands[1] else builder.apply("abs", operands[1])
            quotient = builder.apply("div", sizes[0], divisor)
            if divisor != sizes[1]:  # digits lost in the divisor are lost in the quotient
                quotient = builder.apply("mul", quotient, builder.apply("div", sizes[1], divisor))
            size.append(quotient)
        else:
            size.append(builder.apply("abs", slot))
    return builder.finish([*slots, *(size[slot] for slot in slots)])


def _tracked(name: str) -> Callable[..., tuple[Any, Any]]:
    function = FLOATS.operations[name]

    def apply(*operands: tuple[Any, Any]) -> tuple[Any, Any]:
        value = function(*(x for x, _ in operands))
        (x, dx), (y, dy) = operands[0], operands[-1]
        if name == "where":
            return value, np.where(dx == 0, np.where(x, operands[1][1], dy), np.nan)
        if value.dtype == bool:  # its error is not zero where it is in doubt
            is_clear = False if x.dtype == bool else np.abs(x - y) > 2 * (dx + dy)
            return value, np.where(is_clear | (dx + dy == 0), 0.0, np.nan)
        if name in ("neg", "abs", "max", "min"):
            return value, np.maximum(dx, dy)
        if name in ("add", "sub"):
            return value, dx + dy + ROUNDING * np.abs(value)
        error = _carried(name, value, x, dx, y, dy) + _UNDERFLOW * ((x != 0) & (y != 0))
        return value, error + (1 if name in ("mul", "div") else 3 * _LIBRARY) * ROUNDING * np.abs(value)

    return apply


def _carried(name: str, value: Any, x: Any, dx: Any, y: Any, dy: Any) -> Any:
    """How far the value can move when its operands do."""
    if name == "mul":
        return np.abs(x) * dy + np.abs(y) * dx + dx * dy
    if name == "div":
        return (dx + np.abs(value) * dy) / np.maximum(np.abs(y) - dy, 0)
    if name in ("sin", "cos"):
        return dx
    if name in (*_MONOTONE, "floor", "ceil", "sign"):
        ends = [FLOATS.operations[name](end) for end in _ends(x, dx)]
    elif name == "cosh":
        ends = [np.cosh(np.maximum(end, 0)) for end in _ends(np.abs(x), dx)]
    elif name == "pow":  # monotone in each operand while the base is not negative
        ends = [np.where(a >= 0, a, np.nan) ** b for a in _ends(x, dx) for b in _ends(y, dy)]
    else:
        return np.nan * value
    return reduce(np.maximum, (np.abs(end - value) for end in ends))


def _ends(x: Any, dx: Any) -> tuple[Any, Any]:
    reach = dx + ROUNDING * np.abs(x) * (dx > 0)
    return x - reach, x + reach


def rounded(value: Any, condition: Any = 1.0) -> tuple[Any, Any]:
    return value, 0.0 if value.dtype == bool else ROUNDING * condition * np.abs(value)


# Pairs of a value and a bound on its error.
TRACKED = Arithmetic(
    lambda c: rounded(FLOATS.number(c)), {name: _tracked(name) for name in FLOATS.operations}
)
