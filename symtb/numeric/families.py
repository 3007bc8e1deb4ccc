"""Formulas for equilibria that are not isolated, where the equations as a whole have no exact solution."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import sympy as sp

from symtb.algebra.calculus import is_rational_in
from symtb.algebra.solve import solve
from symtb.analysis.points import Family
from symtb.budget import STEP_SECONDS, time_limit
from symtb.errors import OutOfBudget, OutOfScope
from symtb.numeric.arithmetic import FLOATS
from symtb.numeric.inputs import Array
from symtb.numeric.program import translate
from symtb.system.system import Frozen, System

_UNDEFINED = (sp.nan, sp.zoo, sp.oo, -sp.oo)

Roots = Callable[[System], list[Array]]  # confirmed, isolated equilibria


def families_on(system: System, faces: Iterable[tuple[sp.Symbol, ...]], roots: Roots) -> list[Family]:
    """Those with explicit formulas. A face names the states that are zero, which often removes an exp."""
    found: list[Family] = []
    with suppress(OutOfBudget), time_limit(STEP_SECONDS / 8, "solving for the families"):
        for face in sorted(set(faces), key=lambda face: (len(face), str(face))):
            with suppress(OutOfScope, TypeError, ValueError):  # SymPy refuses to compare what is undefined
                found += [
                    f for f in _on_face(system, face, roots) if not any(_within(f, other) for other in found)
                ]
    return found


def _on_face(system: System, face: tuple[sp.Symbol, ...], roots: Roots) -> list[Family]:
    zeros = dict.fromkeys(face, sp.S.Zero)
    rest = [x for x in system.states if x not in zeros]
    rates, divisors = ([sp.S(e.xreplace(zeros)) for e in part] for part in (system.rhs, system.denominators))
    if not rest or any(e.has(*_UNDEFINED) for e in (*rates, *divisors)):
        return []
    if not all(is_rational_in(f, system.states) for f in rates):
        return _with_numbers(system, zeros, [f for f in rates if f != 0], divisors, roots)
    found = []
    for solution in solve(rates, rest, [d for d in divisors if is_rational_in(d, system.states)]).solutions:
        state = {x: (zeros | solution.values)[x] for x in system.states}
        # The solver took irrational constants for unrelated symbols, so a divisor may be zero after all.
        divided_by = [*solution.nonzero, *(d.xreplace(state) for d in divisors)]
        is_defined = all(d.is_zero is False if d.is_number else not d.has(*_UNDEFINED) for d in divided_by)
        if solution.free and solution.root is None and is_defined:
            found.append(Family(state, solution.free))
    return found


def _with_numbers(
    system: System,
    zeros: dict[sp.Symbol, sp.Expr],
    rates: list[sp.Expr],
    divisors: list[sp.Expr],
    roots: Roots,
) -> list[Family]:
    """The states that no equation names are free, if the equations are just enough to fix the others."""
    fixed = [x for x in system.states if any(f.has(x) for f in rates)]
    free = tuple(x for x in system.states if x not in fixed and x not in zeros)
    if not free or len(fixed) != len(rates):
        return []
    equations: Frozen[sp.Symbol, sp.Expr] = Frozen(zip(fixed, rates, strict=True))
    known = tuple(d for d in divisors if not d.has(*free))
    part = replace(system, equations=equations, denominators=known, region=(), infected=())
    numbers = (dict(zip(fixed, map(sp.Float, root), strict=True)) | zeros for root in roots(part))
    return [Family({x: values.get(x, x) for x in system.states}, free) for values in numbers]


def _within(inner: Family, outer: Family) -> bool:
    return all(sp.cancel((x - value).xreplace(inner.state)) == 0 for x, value in outer.state.items())


def lie_on(families: Sequence[Family], states: Array) -> Array:
    """For each row of states, whether it is a member of one of the families."""
    found = np.zeros(len(states), bool)
    for family in families:
        with np.errstate(all="ignore"):
            columns = translate(family.state, family.state.values()).bind(FLOATS)(*states.T)
        found |= np.isclose(np.column_stack(np.broadcast_arrays(*columns)), states, 1e-7, 0).all(axis=1)
    return found
