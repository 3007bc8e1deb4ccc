"""Systems that differ from a given one in their values or their infected states."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from symtb.errors import InputError
from symtb.system.build import infected_states
from symtb.system.dropping import without_zero_terms
from symtb.system.grammar import parse_number, to_text
from symtb.system.source import one_of, symbol
from symtb.system.spelling import quoted
from symtb.system.system import Frozen, System
from symtb.system.typos import still_true
from symtb.system.values import check_values


def with_values(system: System, values: Mapping[Any, Any], place: str = "") -> System:
    """`system` with new values of parameters, and new initial values of states. A 0 drops its terms."""
    if not values:
        return system
    system = system.whole or system
    given = _numbers(system, values, (*system.parameters, *system.states), "a parameter or a state", place)
    merged = {**system.values, **system.initial, **given}
    for p, formula in system.from_initial.items():
        if p not in given and formula.has(*given):
            merged[p] = parse_number(formula.xreplace(merged), place, f"the value of {p}")
    changed = replace(
        system,
        values=Frozen({p: merged[p] for p in system.parameters if p in merged}),
        initial=Frozen({x: merged[x] for x in system.states if x in merged}),
    )
    check_values(changed, changed.values, lambda names: place, zeros=True)
    return without_zero_terms(replace(changed, warnings=still_true(changed)), lambda names: place)


def with_fixed(
    system: System, values: Mapping[Any, Any], place: str = ""
) -> tuple[System, dict[sp.Symbol, sp.Expr]]:
    """The system without the terms that these values drop, and the `fixed_values` that remain."""
    whole = system.whole or system
    given = _numbers(whole, values, whole.parameters, "a parameter", place)
    zeros = {p: value for p, value in given.items() if value == 0 and p in whole.positive}
    if zeros or set(given) & set(system.dropped):
        check_values(whole, given, lambda names: place, zeros=True)
        whole = replace(whole, values=Frozen({**whole.values, **given}))
        system = without_zero_terms(whole, lambda names: place)
    return system, fixed_values(system, {p: value for p, value in given.items() if p not in zeros}, place)


def fixed_values(system: System, values: Mapping[Any, Any], place: str = "") -> dict[sp.Symbol, sp.Expr]:
    """Exact values of parameters, checked against the assumptions with no regard to the system's own."""
    given = _numbers(system, values, system.parameters, "a parameter", place)
    check_values(system, given, lambda names: place)
    return given


def with_infected(system: System, names: Iterable[Any], place: str = "--infected") -> System:
    """`system` with these infected states. A different set has its new infections inferred afresh."""
    listed = [names] if isinstance(names, str | sp.Basic) else names
    infected = infected_states((_named(system, name, place) for name in listed), system.states, place)
    same = set(infected) == set(system.infected)
    whole = system.whole and with_infected(system.whole, infected, place)
    return replace(
        system, infected=infected, new_infections=system.new_infections if same else None, whole=whole
    )


def require_values(system: System, purpose: str) -> None:
    """Raise InputError unless every parameter has a value. `purpose` is a noun, such as "a simulation"."""
    if lacking := system.unvalued:
        cause = f"{purpose} needs a value for {', '.join(map(str, lacking))}."
        advice = f"Add it under [parameters], or give --set {lacking[0]}=VALUE."
        raise InputError(f"{cause} {advice}", system.origin)


def _named(system: System, written: Any, place: str) -> sp.Symbol:
    name = symbol(written, place)
    names = (*system.states, *system.parameters, *system.definitions) if system.ignores_case else ()
    return next((own for own in names if own.name.lower() == name.name.lower()), name)


def _numbers(
    system: System, values: Mapping[Any, Any], choices: tuple[sp.Symbol, ...], kind: str, place: str
) -> dict[sp.Symbol, sp.Expr]:
    found = {}
    for written, value in values.items():
        name = _named(system, written, place)
        if name in system.definitions:
            meaning = quoted(to_text(system.definitions[name]))
            raise InputError(f"{name} is defined as {meaning}, so it cannot be given a value.", place)
        found[one_of(name, choices, kind, place)] = parse_number(value, place, f"the value of {name}")
    return found
