"""Check the values of parameters against what the model assumes of them."""

from collections.abc import Callable, Mapping

import sympy as sp

from symtb.errors import InputError
from symtb.system.arithmetic import Parsed, write_out
from symtb.system.guards import refusals
from symtb.system.printing import decimal_text, to_text
from symtb.system.system import System

_SMALLEST = sp.Rational(1, 10**308)  # values are also used as floats


def check_assumptions(system: System, place: str) -> None:
    """Refuse an assumption that plainly cannot hold, since every parameter is positive unless listed."""
    positive = {p: sp.Symbol(p.name, positive=True) for p in system.positive}
    for condition in system.assume:
        if condition.xreplace(positive) is sp.false:
            names = ", ".join(f'"{p}"' for p in system.positive if condition.has(p))
            cause = f"{to_text(condition)} cannot hold while parameters are positive."
            raise InputError(f"{cause} To allow either sign, list them: real = [{names}].", place)


def check_values(
    system: System,
    values: Mapping[sp.Symbol, sp.Expr],
    place: Callable[[list[sp.Symbol]], str],
    *,
    zeros: bool = False,
) -> None:
    """Refuse values that break an assumption or leave an equation undefined. `place` locates parameters.

    With `zeros`, a positive parameter may be 0. The caller must then not assume that it is positive.
    """
    for name, value in values.items():
        if value.is_Rational and value != 0 and not _SMALLEST < abs(value) < 1 / _SMALLEST:
            raise InputError(
                f"the size of {name} is outside 1e-308 to 1e308, which is the limit.", place([name])
            )
        if (
            name not in system.real
            and not (zeros and value == 0)
            and not value.is_positive
            and not value.evalf(30) > 0
        ):
            cause = f"{name} = {_shown(value)} breaks the assumption {name} > 0."
            raise InputError(f'{cause} To allow either sign, list it: real = ["{name}"].', place([name]))
    meanings = {name: Parsed(value) for name, value in values.items()}

    def at_values(expression: sp.Basic, subject: str) -> tuple[sp.Basic, str, str]:
        used = [name for name in values if name in expression.free_symbols]
        given = ", ".join(f"{name} = {_shown(values[name])}" for name in used)
        with refusals(f"with {given}, {subject}", place(used)):
            result = write_out(Parsed(expression, (), tuple(map(str, used))), meanings).expr
        return result, given, place(used)

    for condition in system.assume:
        holds, given, where = at_values(condition, "an assumption")
        if holds is sp.false:
            raise InputError(f"the assumption {to_text(condition)} fails with {given}.", where)
    for divisor in system.denominators:
        value, given, where = at_values(divisor, "a divisor")
        if value == 0:
            raise InputError(
                f"with {given}, the equations divide by {to_text(divisor)}, which is zero.", where
            )
    for expression in (*system.rhs, *system.initial.values()):
        for power in _powers(expression):
            at_values(power, "a power in the model")


def _powers(expression: sp.Basic) -> list[sp.Expr]:
    """The powers that values could make too large, leaving out those that a condition guards."""
    if isinstance(expression, sp.Piecewise):
        return []
    if expression.is_Pow and not expression.exp.is_number:
        return [expression]
    return [power for part in expression.args for power in _powers(part)]


def _shown(value: sp.Expr) -> str:
    return decimal_text(value) or to_text(value)
