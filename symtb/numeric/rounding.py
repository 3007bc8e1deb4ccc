"""Which floating-point results can be trusted.

The magnitude of an expression is its value with every subtraction made an addition. Rounding changes the
value by a small multiple of 1e-16 times the magnitude, so their ratio says how many digits are left.
That costs little, but overstates the loss where one cancellation follows another.
`TRACKED` is tighter and slower.
"""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from symtb.numeric.arithmetic import FLOATS, Arithmetic
from symtb.numeric.program import Builder, Program

SIGN_IS_SAFE = 1e-13  # the least |value|/magnitude at which the sign is right
VALUE_IS_SAFE = 1e-6  # and at which about ten digits are
ROUNDING = 2.3e-16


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
    def apply(*operands: tuple[Any, Any]) -> tuple[Any, Any]:
        value = FLOATS.operations[name](*(x for x, _ in operands))
        (x, dx), (y, dy) = operands[0], operands[-1]
        if name in ("add", "sub"):
            carried = dx + dy
        elif name == "mul":
            carried = np.abs(x) * dy + np.abs(y) * dx + dx * dy
        elif name == "div":
            carried = (dx + np.abs(value) * dy) / np.maximum(np.abs(y) - dy, 0)
        else:  # as far as the value moves when its operands do
            moved = FLOATS.operations[name](*(x + dx if np.any(dx) else x for x, dx in operands))
            if value.dtype == bool:
                return value, 0.0
            carried = np.abs(moved - value)
        return value, carried + ROUNDING * np.abs(value)

    return apply


def rounded(value: Any, condition: Any = 1.0) -> tuple[Any, Any]:
    return value, 0.0 if value.dtype == bool else ROUNDING * condition * np.abs(value)


# Pairs of a value and a bound on its error.
TRACKED = Arithmetic(
    lambda c: rounded(FLOATS.number(c)), {name: _tracked(name) for name in FLOATS.operations}
)
