"""Warnings about a model that is valid, but probably not the one that its author meant."""

import sympy as sp

from symtb.system.spelling import likely
from symtb.system.system import System

_MEANT = {
    "t": 'If it is time, add time = "t".',
    "time": 'If it is time, add time = "time".',
    "pi": "For 3.14159... write pi().",
}


def slips(system: System) -> tuple[str, ...]:
    """A few parameters without a value, where the others have one, are likely typing slips."""
    lacking = system.unvalued
    if not lacking or len(lacking) > len(system.values):
        return ()
    return tuple(f"{_prefix(system)}{name} {_advice(system, name)}" for name in lacking)


def _prefix(system: System) -> str:
    return f"{system.origin}: " if system.origin else ""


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
    return f"has no value, though other parameters have one. {guess}"
