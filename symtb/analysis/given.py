"""A system with its given values put in, for when the symbolic question is too large or has no one answer."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import sympy as sp

from symtb.system.system import Frozen, System

_DIGITS = 40


def substituted(system: System, parameters: Iterable[sp.Symbol] | None = None) -> System:
    """`system` with these parameters, or all that have values, replaced by their values."""
    chosen = system.parameters if parameters is None else tuple(parameters)
    values = {p: system.values[p] for p in chosen if p in system.values}

    def put(mapping: Frozen[sp.Symbol, sp.Expr]) -> Frozen[sp.Symbol, sp.Expr]:
        return Frozen({key: sp.S(value.xreplace(values)) for key, value in mapping.items()})

    def conditions(given: tuple[sp.Basic, ...]) -> tuple[sp.Basic, ...]:
        return tuple(c for condition in given if (c := condition.xreplace(values)) is not sp.true)

    return replace(
        system,
        equations=put(system.equations),
        parameters=tuple(p for p in system.parameters if p not in values),
        real=tuple(p for p in system.real if p not in values),
        region=conditions(system.region),
        assume=conditions(system.assume),
        denominators=tuple(d.xreplace(values) for d in system.denominators),
        new_infections=system.new_infections and put(system.new_infections),
        values=Frozen({p: value for p, value in system.values.items() if p not in values}),
        initial=put(system.initial),
        definitions=put(system.definitions),
    )


def rationalised(expression: Any) -> Any:
    """The expression with each irrational constant, such as exp(-1/10), rounded to 40 digits."""
    expression = sp.S(expression)
    if expression.is_Rational:
        return expression
    if (
        isinstance(expression, sp.Expr)
        and expression.is_number
        and not (expression.is_Add or expression.is_Mul)
    ):
        value = expression.evalf(_DIGITS)
        return sp.Rational(str(value)) if value.is_Float else value
    parts = tuple(map(rationalised, expression.args))
    return expression if parts == expression.args else expression.func(*parts)
