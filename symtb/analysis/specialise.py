"""Smaller systems: with the given values put in, or on the level of the initial state."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import sympy as sp

from symtb.analysis.conservation import conservation_laws
from symtb.system.system import Frozen, System

_DIGITS = 40


def replaced(system: System, rules: Mapping[sp.Symbol, sp.Expr]) -> System:
    """The system without these states and parameters, each replaced by its expression."""
    rules = dict(rules)

    def remaining(table: Mapping[sp.Symbol, sp.Expr]) -> Frozen[sp.Symbol, sp.Expr]:
        return Frozen({x: sp.S(e.xreplace(rules)) for x, e in table.items() if x not in rules})

    def conditions(given: tuple[sp.Basic, ...]) -> tuple[sp.Basic, ...]:
        return tuple(c for condition in given if (c := condition.xreplace(rules)) is not sp.true)

    return replace(
        system,
        equations=remaining(system.equations),
        parameters=tuple(p for p in system.parameters if p not in rules),
        real=tuple(p for p in system.real if p not in rules),
        region=conditions(system.region),
        assume=conditions(system.assume),
        denominators=tuple(d.xreplace(rules) for d in system.denominators),
        infected=tuple(x for x in system.infected if x not in rules),
        new_infections=system.new_infections and remaining(system.new_infections),
        values=remaining(system.values),
        initial=remaining(system.initial),
        definitions=remaining(system.definitions),
        branch_names=Frozen({x: names for x, names in system.branch_names.items() if x not in rules}),
    )


def substituted(system: System, parameters: Iterable[sp.Symbol] | None = None) -> System:
    """`system` with these parameters, or all that have values, replaced by their values."""
    chosen = system.parameters if parameters is None else parameters
    return replaced(system, {p: system.values[p] for p in chosen if p in system.values})


@lru_cache(maxsize=32)
def on_initial_level(system: System) -> tuple[System, Frozen[sp.Symbol, sp.Expr]]:
    """The system with each conserved total at its initial value, and the states that this removes."""
    known = set(system.initial)
    laws = [law for law in conservation_laws(system) if law.free_symbols & set(system.states) <= known]
    if not laws or len(laws) == len(system.states):
        return system, Frozen()
    # The last states go first, and the infected ones only if they must.
    order = sorted(system.states, key=lambda x: (x in system.infected, -system.states.index(x)))
    levels = [law - law.xreplace(dict(system.initial)) for law in laws]
    rows, pivots = sp.Matrix.hstack(*sp.linear_eq_to_matrix(levels, order)).rref()
    rules = {order[j]: order[j] - rows.row(i).dot([*order, -1]) for i, j in enumerate(pivots)}
    return replaced(system, rules), Frozen(rules)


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
