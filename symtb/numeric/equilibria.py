"""The equilibria at a system's values: exactly where that is possible, and otherwise by a search."""

from contextlib import suppress
from functools import lru_cache
from itertools import compress

import numpy as np

from symtb.algebra.eigenvalues import ball_spectrum
from symtb.algebra.families import real_parts
from symtb.algebra.precision import precision
from symtb.analysis.points import Point, Points, exact_equilibria, irrational_constants
from symtb.analysis.specialise import on_initial_level, rationalised, substituted
from symtb.budget import STEP_SECONDS, time_limit
from symtb.errors import OutOfBudget, OutOfScope
from symtb.numeric.arithmetic import FLOATS
from symtb.numeric.balls import to_float
from symtb.numeric.confirm import BITS, Balls, Confirmation, Root
from symtb.numeric.families import families_on, lie_on
from symtb.numeric.inputs import Array
from symtb.numeric.intervals import INTERVALS
from symtb.numeric.program import translate
from symtb.numeric.search import Search, same
from symtb.system.edit import require_values
from symtb.system.system import System

_STARTS = 600
_SAMPLES = 20  # of the states that seem to lie on a family, to see whether any is more than rounding noise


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
    except (OutOfBudget, OutOfScope) as error:
        reason = str(error) if system.is_rational else "the equations are not ratios of polynomials"
        return search_equilibria(system, reason)


def search_equilibria(system: System, reason: str) -> Points:
    valued = at_values(system)
    reduced, removed = on_initial_level(valued)
    whole = translate(reduced.states, [removed.get(x, x) for x in system.states])

    def completed(states: Array) -> Array:
        return np.column_stack(np.broadcast_arrays(*whole.bind(FLOATS)(*states.T)))

    search = Search(reduced)
    guesses = _guesses(search)
    isolated = search.isolated(guesses, guesses[:, :0])
    faces = [tuple(compress(system.states, state == 0)) for state in completed(guesses[~isolated])]
    families = families_on(valued, [()] if valued.is_rational and (faces or removed) else faces, _confirmed)
    # A conserved total makes each point a member of a family. It is the larger families that hide points.
    larger = [family for family in families if len(family.free) > len(removed)]
    unlisted = ~lie_on(larger, completed(guesses))
    with precision(BITS):
        confirmation = Confirmation(reduced)
        roots = _distinct(list(filter(None, map(confirmation.root, guesses[isolated & unlisted]))))
        points = []
        for root in roots:
            point = _point(system, confirmation, root, whole.bind(INTERVALS)(*root.state))
            state = _floats(root)[None]
            is_simple = point.has_linearisation and 0 not in point.eigenvalues  # and so surely isolated
            if is_simple or search.isolated(state, state[:, :0], np.inf) & ~lie_on(larger, completed(state)):
                points.append(point)
        has_more = any(
            (near := confirmation.root(guess)) and same(_floats(near), guess)
            for guess in guesses[~isolated & unlisted][:_SAMPLES]
        )
    points.sort(key=lambda point: tuple(point.state.values()))
    note = f"Found numerically, so possibly incomplete: {reason}."
    if not all(point.confirmed for point in points):
        note += " Interval arithmetic could not show that a state marked unconfirmed is an equilibrium."
    if has_more:
        note += " There seem also to be equilibria that are not isolated, which are not listed."
    if removed:
        return Points((), tuple(families), False, note, tuple(points))
    return Points(tuple(points), tuple(families), False, note)


def _guesses(search: Search) -> Array:
    system = search.system
    (found,) = search.everywhere(np.empty((1, 0)), _STARTS)
    found = found[~np.isnan(found[:, 0])]
    if system.is_rational and irrational_constants(system.rhs):  # rounding them gives very good guesses
        with suppress(OutOfBudget, OutOfScope), time_limit(STEP_SECONDS / 4, "solving the rounded equations"):
            rhs, divisors = (list(map(rationalised, part)) for part in (system.rhs, system.denominators))
            points = real_parts(rhs, system.states, divisors)[0]
            found = np.vstack([*([point.value(x) for x in system.states] for point in points), found])
    return found


def _confirmed(system: System) -> list[Array]:
    search = Search(system)
    guesses = _guesses(search)
    with precision(BITS):
        roots = map(Confirmation(system).root, guesses[search.isolated(guesses, guesses[:, :0])])
        return [_floats(root) for root in _distinct(list(filter(None, roots))) if root.confirmed]


def _floats(root: Root) -> Array:
    return np.array([to_float(x) for x in root.state])


def _distinct(roots: list[Root]) -> list[Root]:
    kept: list[Root] = []
    for root in sorted(roots, key=lambda root: not root.confirmed):
        if root.confirmed:
            repeats = (not any(x != y for x, y in zip(root.state, k.state, strict=True)) for k in kept)
        else:
            repeats = (bool(same(_floats(root), _floats(k))) for k in kept)
        if not any(repeats):
            kept.append(root)
    return kept


def _point(system: System, confirmation: Confirmation, root: Root, whole: Balls) -> Point:
    jacobian = confirmation.jacobian(root.state) if root.confirmed else None
    sign, eigenvalues = (0, ()) if jacobian is None else ball_spectrum(jacobian)
    state = {x: to_float(value) for x, value in zip(system.states, whole, strict=True)}
    feasible = confirmation.is_feasible(root.state)
    return Point(state, feasible, sign < 0, sign > 0, eigenvalues, confirmed=root.confirmed)
