"""The value of R0: from its formula, or else at a disease-free state found by a search."""

import numpy as np
import sympy as sp

from symtb.analysis.reproduction.number import Reproduction, reproduction_number
from symtb.analysis.specialise import replaced
from symtb.errors import OutOfBudget, OutOfScope
from symtb.numeric.equilibria import at_values
from symtb.numeric.search import Search
from symtb.system.system import System

_STARTS = 150


def reproduction_at(system: System) -> Reproduction:
    """R0 with its value, if the parameters have theirs. Raises OutOfScope where it is undefined."""
    try:
        found = reproduction_number(system)
        if found.solved or system.unvalued:
            return found
    except OutOfBudget:
        if system.unvalued:
            raise
    state = disease_free_state(system)
    if state is None:
        raise OutOfScope("a numerical search found no disease-free state that is stable without infection.")
    return reproduction_number(system, at=state)


def r0_at(system: System) -> float | None:
    """None where R0 does not apply, or lacks a value that it needs."""
    try:
        return reproduction_at(system).value
    except OutOfScope:
        return None


def disease_free_state(system: System) -> dict[sp.Symbol, float] | None:
    """Of those that are feasible and attract while infection is absent, the nearest to the initial state."""
    hosts = replaced(at_values(system), dict.fromkeys(system.infected, sp.S.Zero))
    state = dict.fromkeys(system.states, 0.0)
    if not hosts.states:
        return state
    search = Search(hosts)
    (found,) = search.everywhere(np.empty((1, 0)), _STARTS)
    found = found[search.feasible(found, found[:, :0]) & ~np.isnan(found[:, 0])]
    found = found[(search.eigenvalues(found, found[:, :0]).real <= 0).all(axis=1)]
    if not len(found):
        return None
    nearest = found[np.linalg.norm(found - search.initial, axis=1).argmin()]
    return state | dict(zip(hosts.states, map(float, nearest), strict=True))
