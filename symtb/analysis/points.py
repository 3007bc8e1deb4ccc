"""All real equilibria at the given parameter values, by exact elimination and root isolation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import sympy as sp

from symtb.algebra.eigenvalues import spectrum
from symtb.algebra.families import real_parts
from symtb.algebra.ring import Ring
from symtb.algebra.roots import RealPoint, truth
from symtb.algebra.solve import Solution
from symtb.analysis.conservation import conservation_laws, law_weights
from symtb.analysis.equilibria import require_rational
from symtb.analysis.specialise import rationalised, substituted
from symtb.budget import STEP_SECONDS, time_limit
from symtb.display import Displayed
from symtb.errors import OutOfScope
from symtb.system.edit import require_values
from symtb.system.system import System


@dataclass(frozen=True, repr=False)
class Point(Displayed):
    state: Mapping[sp.Symbol, float]
    feasible: bool
    stable: bool  # every eigenvalue has a negative real part
    unstable: bool  # some eigenvalue has a positive real part
    eigenvalues: tuple[complex, ...] = ()  # within a level, rightmost first
    exact: RealPoint | None = field(default=None, compare=False)

    def _rows(self) -> list[tuple[str, Any]]:
        kind = "stable" if self.stable else "unstable" if self.unstable else "marginal"
        values = sp.Tuple(*(sp.Eq(x, sp.Float(v, 6), evaluate=False) for x, v in self.state.items()))
        return [(kind if self.feasible else f"{kind}, not feasible", values)]


@dataclass(frozen=True, repr=False)
class Family(Displayed):
    """Equilibria that are not isolated: `state` for any `free` states and any real `root` of `polynomial`."""

    state: Mapping[sp.Symbol, sp.Expr]
    free: tuple[sp.Symbol, ...]
    root: sp.Symbol | None = None
    polynomial: sp.Expr | None = None
    solution: Solution | None = field(default=None, compare=False)

    def _rows(self) -> list[tuple[str, Any]]:
        equations = [sp.Eq(x, value, evaluate=False) for x, value in self.state.items() if x != value]
        equations += [] if self.polynomial is None else [sp.Eq(self.polynomial, 0, evaluate=False)]
        return [(f"a family, for any {', '.join(map(str, self.free))}", sp.Tuple(*equations))]


@dataclass(frozen=True, repr=False)
class Points(Displayed):
    isolated: tuple[Point, ...] = ()
    families: tuple[Family, ...] = ()
    complete: bool = True  # whether it is certain that none is missed
    note: str = ""
    on_level: tuple[Point, ...] = ()  # the families' members that share the initial state's conserved totals

    def _rows(self) -> list[tuple[str, Any]]:
        rows = [row for part in (*self.isolated, *self.families) for row in part._rows()]
        rows += [(f"on the initial level, {label}", v) for p in self.on_level for label, v in p._rows()]
        return (rows or [("no equilibria", None)]) + ([(self.note, None)] if self.note else [])


@lru_cache(maxsize=64)
def exact_equilibria(system: System) -> Points:
    require_rational(system)
    require_values(system, "finding the equilibria as numbers")
    with time_limit(2 * STEP_SECONDS, "finding the equilibria at the given values"):
        valued = substituted(system)
        rhs, divisors = [rationalised(f) for f in valued.rhs], [rationalised(d) for d in valued.denominators]
        rounded = tuple(rhs) != valued.rhs
        points, families, complete = real_parts(rhs, system.states, divisors)
        levels = [rationalised(level.xreplace(dict(system.values))) for level in _initial_levels(system)]
        on_level = real_parts([*rhs, *levels], system.states, divisors)[0] if levels else []
        laws = len(law_weights(system))
        isolated, members = (_described(valued, rhs, group, laws, rounded) for group in (points, on_level))
    notes = [] if complete else ["A family listed here may have only isolated real members, or none."]
    if rounded:
        notes.append("Irrational coefficients were rounded, far below the digits shown.")
    listed = tuple(Family(s.values, s.free, s.root, s.polynomial, s) for s in families)
    return Points(isolated, listed, complete, " ".join(notes), members)


def _initial_levels(system: System) -> list[sp.Expr]:
    """Expressions that vanish on the initial state's level; none if a value is missing."""
    laws = conservation_laws(system)
    if any(law.has(x) for law in laws for x in system.states if x not in system.initial):
        return []
    return [law - law.xreplace(dict(system.initial)) for law in laws]


def _described(
    valued: System, rhs: list[sp.Expr], points: Sequence[RealPoint], laws: int, rounded: bool
) -> tuple[Point, ...]:
    ring = Ring.over(rhs, first=valued.states)
    jacobian = [[ring.fraction(f).diff(j) for j in range(len(rhs))] for f in rhs] if points else []
    found = []
    for point in points:
        sign, eigenvalues = spectrum(point, ring, jacobian, laws)
        state = {x: point.value(x) for x in valued.states}
        exact = None if rounded else point
        found.append(Point(state, _in_region(valued, point), sign < 0, sign > 0, eigenvalues, exact))
    return tuple(sorted(found, key=lambda p: tuple(p.state.values())))


def _in_region(valued: System, point: RealPoint) -> bool:
    def sign(quantity: sp.Expr) -> int:
        try:
            return point.sign(rationalised(quantity))
        except OutOfScope:  # the region holds a radical or an exponential of the states
            value = rationalised(quantity.xreplace({x: point.exact(x) for x in valued.states}))
            return point.sign(value)

    try:
        return all(truth(condition, sign) for condition in valued.region)
    except (ZeroDivisionError, OutOfScope):  # a condition is undefined here, or not real
        return False
