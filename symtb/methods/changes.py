"""First integrals, and changes of variables."""

from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.algebra.solve import solve
from symtb.methods.argument import Argument, unknown
from symtb.system.substitution import put


def show_conserved(argument: Argument, quantity: sp.Expr, defined: Boolean) -> None:
    argument.apply("first_integral", quantity, defined)


def show_changes_into(
    argument: Argument, meanings: Any, equations: Any, speed: sp.Expr, allowed: Boolean
) -> None:
    new = dict(meanings)
    for goal in argument.rule(
        "chain_rule", meanings, equations, speed, allowed, [0] * len(equations)
    ).hypotheses:
        if goal.necessary:  # a wrong equation refutes the claim, whether or not there is an inverse
            argument.insist(goal)
    argument.apply(
        "chain_rule",
        meanings,
        equations,
        speed,
        allowed,
        inverse(argument, {y: new[y] for y, _ in equations}),
    )


def inverse(argument: Argument, change: Mapping[sp.Symbol, sp.Expr]) -> list[sp.Expr]:
    """The old states in terms of the new ones."""
    states = argument.system.states
    fresh = {y: sp.Dummy(y.name) for y in change}  # a new variable may keep an old one's name
    found = solve([fresh[y] - value for y, value in change.items()], states).solutions
    if len(found) != 1 or found[0].root is not None or found[0].free:
        raise unknown("the change of variables has no rational inverse")
    return [put(found[0].values[x], {d: y for y, d in fresh.items()}) for x in states]
