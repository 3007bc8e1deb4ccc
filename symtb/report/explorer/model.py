"""The explorer's arithmetic, generated from the equations and from the derived branches."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from symtb.algebra.solve import fresh_symbol
from symtb.analysis.specialise import on_initial_level
from symtb.analysis.thresholds import Threshold
from symtb.budget import STEP_SECONDS, time_limit
from symtb.errors import OutOfBudget, OutOfScope
from symtb.numeric.branch import margins
from symtb.numeric.curves import coefficients, curves, special
from symtb.numeric.slopes import real_jacobian, switches
from symtb.report.explorer.javascript import function
from symtb.system.system import Frozen, System

_LONGEST_FORMULAS = 200_000  # characters; past this a search is lighter, and no less accurate


def generate(system: System, thresholds: Sequence[Threshold]) -> tuple[str, dict[str, Any]]:
    """The `model` object as source text, and the facts that the scripts need about it."""
    taken = [*system.states, *system.parameters]
    starts = {x: fresh_symbol(f"{x}(0)", taken) for x in system.states}
    setting = [*system.parameters, *starts.values()]
    reduced, removed = _on_level(system, starts)
    clocked = (
        replace(system, equations=Frozen({**system.equations, system.time: sp.S.One}))
        if system.is_forced
        else system
    )
    balance = replace(
        system,
        equations=Frozen({x: removed[x] - x if x in removed else f for x, f in system.equations.items()}),
    )
    region = margins(system)

    def of_state(expressions: Iterable[sp.Basic]) -> str:
        return function(clocked.states, setting, expressions)

    members = {
        "rates": of_state(clocked.rhs),
        "jacobian": of_state(real_jacobian(clocked)),
        "margins": of_state(e for e, _ in region),
        "initial": of_state(system.initial.get(x, sp.S.One) for x in system.states),
        "assumptions": of_state(system.assumptions),
        "thresholds": of_state(t.value for t in thresholds),
    }
    facts: dict[str, Any] = {
        "forced": system.is_forced,
        "strict": [strict for _, strict in region],
        "flatRegion": not any(
            e.diff(x).has(*system.states) or e.has(sp.Piecewise) for e, _ in region for x in system.states
        ),
        "branches": [],
    }
    if not system.is_forced:
        members |= {
            "divisors": of_state(system.denominators),
            "switches": of_state(switches(system)),
            "balance": of_state(balance.rhs),  # zero at the equilibria on the initial state's level
            "balanceJacobian": of_state(real_jacobian(balance)),
            "levelJacobian": of_state(real_jacobian(reduced)),
        }
    if system.is_rational:
        formulas, facts["branches"] = _branches(
            reduced, [removed.get(x, x) for x in system.states], starts, setting
        )
        members |= formulas
    return "{\n" + "".join(f"  {name}: {text},\n" for name, text in members.items()) + "}", facts


def _on_level(
    system: System, starts: dict[sp.Symbol, sp.Symbol]
) -> tuple[System, Frozen[sp.Symbol, sp.Expr]]:
    """The reader can change the initial state, and so the conserved totals: they become parameters."""
    extra = tuple(starts.values())
    wider = replace(
        system, initial=Frozen(starts), parameters=system.parameters + extra, real=system.real + extra
    )
    reduced, removed = on_initial_level(wider)
    return (reduced if removed else system), removed


def _branches(
    system: System,
    states: Sequence[sp.Expr],
    starts: dict[sp.Symbol, sp.Symbol],
    setting: Sequence[sp.Symbol],
) -> tuple[dict[str, str], list[dict[str, Any]]]:
    """Nothing if the formulas are out of reach, and the page then searches."""
    try:
        with time_limit(STEP_SECONDS / 2, "solving for the equilibria"):
            found, generic = curves(system, len(states) > len(system.states)), special(system)
    except (OutOfBudget, OutOfScope):
        return {}, []
    texts, facts = [], []
    for solution, ranks in found:
        chosen = {x: starts[x] for x in solution.free}  # a family shows its member at the initial state
        polynomial = [c.xreplace(chosen) for c in coefficients(solution)]
        state = [e.xreplace(solution.values).xreplace(chosen) for e in states]
        texts.append(
            f"    {{ polynomial: {function([], setting, polynomial) if polynomial else 'null'},\n"
            f"      state: {function([solution.root or sp.Dummy()], setting, state)} }},\n"
        )
        names = {rank: name for name, rank in reversed(list(ranks.items()))}
        facts.append(
            {"names": [names.get(k, "other") for k in range(solution.degree)], "family": bool(chosen)}
        )
    if sum(map(len, texts)) > _LONGEST_FORMULAS:
        return {}, []
    return {
        "special": function([], setting, [e.xreplace(starts) for e in generic]),
        "branches": f"[\n{''.join(texts)}  ]",
    }, facts
