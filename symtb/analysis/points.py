"""All real equilibria at the given parameter values, by exact elimination and root isolation."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain
from math import prod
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

_MOST_CONJUGATES = 8  # the radicals multiply the number of solutions by this much at most
_IRRATIONAL = "some coefficients are irrational"


@dataclass(frozen=True, repr=False)
class Point(Displayed):
    state: Mapping[sp.Symbol, float]
    feasible: bool
    stable: bool  # every eigenvalue has a negative real part
    unstable: bool  # some eigenvalue has a positive real part
    eigenvalues: tuple[complex, ...] = ()  # within a level, rightmost first
    exact: RealPoint | None = field(default=None, compare=False)
    confirmed: bool = True  # by exact or interval arithmetic; if not, there may be no equilibrium here

    @property
    def has_linearisation(self) -> bool:
        """False at a jump, a kink or an infinite slope, and where the point is not confirmed."""
        return self.stable or bool(self.eigenvalues)

    def _rows(self) -> list[tuple[str, Any]]:
        kind = kind_of(self)
        values = sp.Tuple(*(sp.Eq(x, sp.Float(v, 6), evaluate=False) for x, v in self.state.items()))
        return [(kind if self.feasible else f"{kind}, not feasible", values)]


def kind_of(point: Point) -> str:
    if not point.has_linearisation:
        return "non-smooth" if point.confirmed else "unconfirmed"
    return "stable" if point.stable else "unstable" if point.unstable else "marginal"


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
        none = "no equilibria" if self.complete else "no isolated equilibrium was found"
        return (rows or [(none, None)]) + ([(self.note, None)] if self.note else [])


@lru_cache(maxsize=64)
def exact_equilibria(system: System) -> Points:
    """Raises OutOfScope unless the coefficients are fractions, or hold just a few radicals of fractions."""
    require_rational(system)
    require_values(system, "finding the equilibria as numbers")
    with time_limit(2 * STEP_SECONDS, "finding the equilibria at the given values"):
        valued = substituted(system)
        levels = [level.xreplace(dict(system.values)) for level in _initial_levels(system)]
        (rhs, divisors, levels), radicals = _without_radicals(valued.rhs, valued.denominators, levels)

        def solved(equations: list[sp.Expr]) -> tuple[list[RealPoint], list[Solution], bool]:
            unknowns = (*system.states, *radicals)
            points, families, complete = real_parts([*equations, *radicals.values()], unknowns, divisors)
            return [p for p in points if all(p.sign(z) > 0 for z in radicals)], families, complete

        points, families, complete = solved(rhs)
        if families and radicals:
            raise OutOfScope(_IRRATIONAL)
        on_level = solved([*rhs, *levels])[0] if levels else []
        laws = len(law_weights(system))
        isolated, members = (_described(valued, rhs, group, laws) for group in (points, on_level))
    note = "" if complete else "A family listed here may have only isolated real members, or none."
    listed = tuple(Family(s.values, s.free, s.root, s.polynomial, s) for s in families)
    return Points(isolated, listed, complete, note, members)


def irrational_constants(expressions: Iterable[sp.Expr]) -> list[sp.Expr]:
    return [g for g in Ring.over(expressions).generators if g.is_number]


def _without_radicals(*groups: Sequence[sp.Expr]) -> tuple[list[list[sp.Expr]], dict[sp.Symbol, sp.Expr]]:
    """The expressions with an unknown for each radical; and the polynomial whose positive root that is."""
    ring = Ring.over(chain(*groups))
    names = {g: sp.Dummy(f"radical{i}") for i, g in enumerate(irrational_constants(chain(*groups)))}
    if not names:
        return list(map(list, groups)), {}
    are_radicals = all(g.is_Pow and g.base.is_Rational and g.base > 0 and g.exp.is_Rational for g in names)
    if not are_radicals or prod(g.exp.q for g in names) > _MOST_CONJUGATES:
        raise OutOfScope(_IRRATIONAL)
    renamed = Ring(names.get(g, g) for g in ring.generators)
    polynomials = {z: z**g.exp.q - g.base**g.exp.p for g, z in names.items()}
    return [[renamed.expr(ring.fraction(e)) for e in group] for group in groups], polynomials


def _initial_levels(system: System) -> list[sp.Expr]:
    """Expressions that vanish on the initial state's level; none if a value is missing."""
    laws = conservation_laws(system)
    if any(law.has(x) for law in laws for x in system.states if x not in system.initial):
        return []
    return [law - law.xreplace(dict(system.initial)) for law in laws]


def _described(
    valued: System, rhs: list[sp.Expr], points: Sequence[RealPoint], laws: int
) -> tuple[Point, ...]:
    ring = Ring.over(rhs, first=valued.states)
    jacobian = [[ring.fraction(f).diff(j) for j in range(len(rhs))] for f in rhs] if points else []
    found = []
    for point in points:
        sign, eigenvalues = spectrum(point, ring, jacobian, laws)
        state = {x: point.value(x) for x in valued.states}
        found.append(Point(state, _in_region(valued, point), sign < 0, sign > 0, eigenvalues, point))
    return tuple(sorted(found, key=lambda p: tuple(p.state.values())))


def _in_region(valued: System, point: RealPoint) -> bool:
    def sign(quantity: sp.Expr) -> int:
        try:
            return point.sign(quantity)
        except OutOfScope:  # the region holds a radical or an exponential
            value = sp.expand(quantity.xreplace({x: point.exact(x) for x in valued.states}))
            return point.sign(rationalised(value))

    try:
        return all(truth(condition, sign) for condition in valued.region)
    except (ZeroDivisionError, OutOfScope):  # a condition is undefined here, or not real
        return False
