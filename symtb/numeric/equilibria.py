"""The equilibria at a system's values: exactly where that is possible, and otherwise by a search."""

from functools import lru_cache

import numpy as np

from symtb.analysis.points import Point, Points, exact_equilibria
from symtb.analysis.specialise import on_initial_level, substituted
from symtb.budget import STEP_SECONDS, time_limit
from symtb.errors import OutOfBudget, OutOfScope
from symtb.numeric.arithmetic import FLOATS
from symtb.numeric.program import translate
from symtb.numeric.search import Search
from symtb.system.edit import require_values
from symtb.system.system import System

_STARTS = 600


def require_autonomous(system: System) -> None:
    if system.is_forced:
        raise OutOfScope(
            f"the equations depend on the time {system.time}, so no state stays at rest and there is no "
            "equilibrium analysis. Simulate the model, or set its forcing to zero."
        )


def at_values(system: System) -> System:
    """The system ready for a search. Forcing whose amplitude is zero is no forcing."""
    require_values(system, "finding the equilibria")
    fixed = substituted(system)
    require_autonomous(fixed)
    return fixed


@lru_cache(maxsize=32)
def equilibria_at(system: System, budget: float = STEP_SECONDS) -> Points:
    """All the equilibria; or, with `complete` false and a `note` that says why, those that a search found."""
    if system.is_forced or not system.is_rational:  # values may make it rational: an exponent of 2, say
        system = at_values(system)
    require_values(system, "finding the equilibria")
    try:
        with time_limit(budget, "finding the equilibria exactly"):
            return exact_equilibria(system)
    except OutOfBudget as error:
        return search_equilibria(system, str(error))
    except OutOfScope:
        return search_equilibria(system, "the equations are not ratios of polynomials")


def search_equilibria(system: System, reason: str) -> Points:
    reduced, removed = on_initial_level(at_values(system))
    search = Search(reduced)
    (found,) = search.everywhere(np.empty((1, 0)), _STARTS)
    found = found[~np.isnan(found[:, 0])]
    isolated = search.isolated(found, found[:, :0])
    found = found[isolated]
    found = found[np.lexsort(found.T[::-1])]
    whole = translate(reduced.states, [removed.get(x, x) for x in system.states]).bind(FLOATS)
    points = [
        Point(
            state={x: float(value) + 0.0 for x, value in zip(system.states, whole(*state), strict=True)},
            feasible=bool(feasible),
            stable=bool((eigenvalues.real < 0).all()),
            unstable=bool((eigenvalues.real > 0).any()),
            eigenvalues=tuple(map(complex, np.sort(eigenvalues)[::-1])),
        )
        for state, feasible, eigenvalues in zip(
            found, search.feasible(found, found[:, :0]), search.eigenvalues(found, found[:, :0]), strict=True
        )
    ]
    note = f"Found numerically, so possibly incomplete: {reason}."
    if not isolated.all():
        note += " There seem also to be equilibria that are not isolated, which are not listed."
    if removed:  # a conserved total makes each a member of a family
        return Points(complete=False, note=note, on_level=tuple(points))
    return Points(tuple(points), complete=False, note=note)
