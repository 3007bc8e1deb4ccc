"""Smaller systems with the same equilibria, for numerical work."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import sympy as sp

from symtb.analysis.conservation import conservation_laws
from symtb.errors import OutOfScope
from symtb.system.system import Frozen, System


def require_autonomous(system: System) -> None:
    if system.is_forced:
        raise OutOfScope(
            f"the equations depend on the time {system.time}, so no state stays at rest and there is no "
            "equilibrium analysis. Simulate the model, or set its forcing to zero."
        )


def substituted(system: System, rules: Mapping[sp.Symbol, sp.Expr]) -> System:
    """The system without these states and parameters, each replaced by its expression."""
    rules = dict(rules)

    def remaining(table: Mapping[sp.Symbol, sp.Expr]) -> Frozen[sp.Symbol, sp.Expr]:
        return Frozen({x: e.xreplace(rules) for x, e in table.items() if x not in rules})

    def conditions(given: tuple[sp.Basic, ...]) -> tuple[sp.Basic, ...]:
        return tuple(c for c in (c.xreplace(rules) for c in given) if c != sp.true)

    return replace(
        system,
        equations=remaining(system.equations),
        parameters=tuple(p for p in system.parameters if p not in rules),
        region=conditions(system.region),
        assume=conditions(system.assume),
        denominators=tuple(d.xreplace(rules) for d in system.denominators),
        infected=tuple(x for x in system.infected if x not in rules),
        new_infections=None,
        values=remaining(system.values),
        initial=remaining(system.initial),
        definitions=remaining(system.definitions),
        branch_names=Frozen({x: names for x, names in system.branch_names.items() if x not in rules}),
    )


@lru_cache(maxsize=32)
def on_level(system: System) -> tuple[System, Frozen[sp.Symbol, sp.Expr]]:
    """The system with each conserved total at its initial value, and the states that this removes."""
    laws = [
        law
        for law in conservation_laws(system)
        if law.free_symbols & set(system.states) <= set(system.initial)
    ]
    if not laws or len(laws) == len(system.states):
        return system, Frozen()
    # The last states go first, and the infected ones only if they must.
    order = sorted(system.states, key=lambda x: (x in system.infected, -system.states.index(x)))
    levels = [law - law.xreplace(dict(system.initial)) for law in laws]
    rows, pivots = sp.Matrix.hstack(*sp.linear_eq_to_matrix(levels, order)).rref()
    rules = {order[j]: order[j] - rows.row(i).dot([*order, -1]) for i, j in enumerate(pivots)}
    return substituted(system, rules), Frozen(rules)
