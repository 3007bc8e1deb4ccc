"""Warnings about a model that is valid, but probably not the one that its author meant."""

from collections.abc import Iterator, Mapping

import sympy as sp

from symtb.system.spelling import likely
from symtb.system.system import System

_MEANT = {
    "t": 'If it is time, add time = "t".',
    "time": 'If it is time, add time = "time".',
    "pi": "For 3.14159... write pi().",
}
_LACKS = "has no value, though other parameters have one."


def slips(system: System, places: Mapping[sp.Symbol, str]) -> Iterator[str]:
    """A few parameters without a value, where the others have one, are likely typing slips."""
    few = len(system.unvalued) <= min(len(system.values), 20)
    for name in system.unvalued:
        if (state := sp.Symbol(f"d{name}")) in system.equations:
            warning = f"{state} is read as a state, and {name} as a parameter. Did you mean {state}/dt?"
        elif few:
            warning = f"{name} {_LACKS} {_advice(system, name)}"
        else:
            continue
        place = next((places[x] for x, parsed in system.written.items() if name.name in parsed.names), "")
        yield f"{place}: {warning}" if place else warning


def still_true(system: System) -> tuple[str, ...]:
    """The system's warnings, without those about a parameter that now has a value."""
    answered = [f" {name} {_LACKS}" for name in system.values]
    return tuple(w for w in system.warnings if not any(text in f" {w}" for text in answered))


def _advice(system: System, name: sp.Symbol) -> str:
    others = [symbol.name for symbol in (*system.states, *system.values, *system.definitions)]
    products = [f"{a}*{name.name[len(a) :]}" for a in others if name.name.removeprefix(a) in others]
    guess = likely(name.name, others)
    if name.name in _MEANT:
        guess = _MEANT[name.name]
    elif name.name == "e" and any(p.base == name for f in system.rhs for p in f.atoms(sp.Pow)):
        guess = "For the exponential write exp(x)."
    elif products:
        guess = f"Did you mean {products[0]}?"
    elif not guess.startswith("Did"):
        guess = "Give it one under [parameters], or check its spelling."
    return guess
