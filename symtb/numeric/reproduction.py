"""The value of R0: from its formula, or else at a disease-free state found by a search."""

import numpy as np
import sympy as sp

from symtb.algebra.eigenvalues import ball_spectrum
from symtb.algebra.precision import precision
from symtb.analysis.reproduction.disease_free import NOT_FOUND, has_initial_hosts, is_extinct
from symtb.analysis.reproduction.levels import hosts, initial_level
from symtb.analysis.reproduction.number import reproduction_number
from symtb.analysis.reproduction.result import Reproduction
from symtb.analysis.specialise import replaced
from symtb.errors import OutOfBudget, OutOfScope
from symtb.numeric.balls import to_float
from symtb.numeric.confirm import BITS, Confirmation
from symtb.numeric.equilibria import at_values
from symtb.numeric.inputs import Array
from symtb.numeric.search import Search
from symtb.system.system import System

_STARTS = 150


def reproduction_at(system: System) -> Reproduction:
    """R0 with its value, if the parameters have theirs. Raises OutOfScope where it is undefined."""
    try:
        found = reproduction_number(system)
        if found.solved or system.unvalued or initial_level(system).is_empty:
            return found
    except OutOfBudget:
        if system.unvalued:
            raise
    state = disease_free_state(system)
    if state is None:
        raise OutOfScope(f"{NOT_FOUND}.")
    return reproduction_number(system, at=state)


def r0_at(system: System) -> float | None:
    """None where R0 does not apply, or lacks a value that it needs."""
    try:
        return reproduction_at(system).value
    except OutOfScope:
        return None


def _not_unstable(system: System, guesses: Array) -> Array:
    """Feasible equilibria with no growing direction. One on a kink is left for R0's own checks to decide."""
    kept = []
    with precision(BITS):
        confirmation = Confirmation(system)
        for root in filter(None, map(confirmation.root, guesses)):
            jacobian = confirmation.jacobian(root.state)
            if confirmation.is_feasible(root.state) and (jacobian is None or ball_spectrum(jacobian)[0] <= 0):
                kept.append([to_float(x) for x in root.state])
    return np.reshape(kept, (-1, len(system.states)))


def disease_free_state(system: System) -> dict[sp.Symbol, float] | None:
    """One that is feasible and attracts while infection is absent, chosen as `samples` does."""
    valued = at_values(system)
    healthy, level = hosts(valued), initial_level(valued)
    if level.is_empty:
        return None
    totals = sp.solve(level.equations, healthy.states[::-1], dict=True)[0] if level.totals else {}
    reduced, found = replaced(healthy, totals), np.empty((1, 0))
    if reduced.states:
        search = Search(reduced)
        (found,) = search.everywhere(np.empty((1, 0)), _STARTS)
        found = found[search.feasible(found, found[:, :0]) & ~np.isnan(found[:, 0])]
        found = _not_unstable(reduced, found)
        if has_initial_hosts(system):
            found = found[np.linalg.norm(found - search.initial, axis=1).argsort()]
        else:
            found = found[(-np.linalg.norm(found, axis=1)).argsort()]
    states = []
    for row in found:
        known = dict(zip(reduced.states, map(sp.Float, row), strict=True))
        states.append(
            {x: float(sp.S(totals.get(x, 0)).xreplace(known) + known.get(x, 0)) for x in system.states}
        )
    return min(states, key=lambda state: is_extinct(system, state), default=None)
