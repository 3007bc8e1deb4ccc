"""All real equilibria at the given parameter values, by exact elimination and root isolation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import flint
import sympy as sp

from symtb.algebra.families import real_parts
from symtb.algebra.matrices import berkowitz, diagonal_blocks
from symtb.algebra.ring import Ring
from symtb.algebra.roots import RealPoint, real_points, truth
from symtb.algebra.solve import Solution, solve
from symtb.analysis.conservation import conservation_laws, law_weights
from symtb.analysis.equilibria import require_rational
from symtb.budget import STEP_SECONDS, time_limit
from symtb.display import Displayed
from symtb.errors import InputError, OutOfScope
from symtb.system.edit import require_values
from symtb.system.system import System

_DIGITS = 60
_EIGENVALUE_BITS = 400  # a root repeated n times keeps only 1/n of the digits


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


@dataclass
class _Values:
    """Puts the parameters' values into expressions, and notes if an irrational one had to be rounded."""

    system: System
    rounded: bool = False

    def __call__(self, expression: sp.Expr) -> sp.Expr:
        expression = expression.xreplace(dict(self.system.values))
        constants = [g for g in Ring.over([expression]).generators if not g.free_symbols]
        return self._rounding(expression) if constants else expression

    def _rounding(self, expression: sp.Expr) -> sp.Expr:
        if expression.is_Rational or expression.is_Symbol:
            return expression
        if expression.free_symbols or expression.is_Add or expression.is_Mul:
            return expression.func(*map(self._rounding, expression.args))
        number = expression.evalf(_DIGITS)
        if not (number.is_Number and number.is_finite):
            raise InputError(f"at the given values the equations hold {expression}, which is no real number.")
        self.rounded = True
        return sp.Rational(number)


@lru_cache(maxsize=64)
def exact_equilibria(system: System) -> Points:
    require_rational(system)
    require_values(system, "finding the equilibria as numbers")
    with time_limit(2 * STEP_SECONDS, "finding the equilibria at the given values"):
        valued = _Values(system)
        rhs, divisors = [valued(f) for f in system.rhs], [valued(d) for d in system.denominators]
        points, families, complete = real_parts(rhs, system.states, divisors)
        on_level = [p for s in _level_solutions(system, valued, rhs, divisors) for p in real_points(s)]
        described = [tuple(_described(system, valued, rhs, group)) for group in (points, on_level)]
    notes = [] if complete else ["A family listed here may have only isolated real members, or none."]
    if valued.rounded:
        notes.append(f"Irrational coefficients were rounded to {_DIGITS} digits.")
    listed = tuple(Family(s.values, s.free, s.root, s.polynomial, s) for s in families)
    return Points(described[0], listed, complete, " ".join(notes), described[1])


def _level_solutions(
    system: System, valued: _Values, rhs: list[sp.Expr], divisors: list[sp.Expr]
) -> list[Solution]:
    laws = conservation_laws(system)
    if not laws or any(
        x not in system.initial for law in laws for x in law.free_symbols & set(system.states)
    ):
        return []
    levels = [valued(law - law.xreplace(dict(system.initial))) for law in laws]
    return [s for s in solve([*rhs, *levels], system.states, divisors).solutions if not s.free]


def _described(
    system: System, valued: _Values, rhs: list[sp.Expr], points: Sequence[RealPoint]
) -> Iterator[Point]:
    ring = Ring.over(rhs, first=system.states)
    size = len(rhs)
    jacobian = [[ring.fraction(f).diff(j) for j in range(size)] for f in rhs] if points else []
    found = []
    for point in points:
        rows = [[point.evaluate(ring, entry) for entry in row] for row in jacobian]
        sign, eigenvalues = _spectrum(point, rows, len(law_weights(system)))
        feasible = _in_region(system, valued, point)
        state = {x: point.value(x) for x in system.states}
        found.append(
            Point(state, feasible, sign < 0, sign > 0, eigenvalues, None if valued.rounded else point)
        )
    yield from sorted(found, key=lambda p: tuple(p.state.values()))


def _in_region(system: System, valued: _Values, point: RealPoint) -> bool:
    def sign(quantity: sp.Expr) -> int:
        try:
            return point.sign(valued(quantity))
        except OutOfScope:  # the region holds a radical or an exponential
            return int(sp.sign(valued(valued(quantity).xreplace({x: point.exact(x) for x in system.states}))))

    try:
        return all(truth(condition, sign) for condition in system.region)
    except (ZeroDivisionError, InputError):  # a condition is undefined here
        return False


def _spectrum(point: RealPoint, rows: list[list[Any]], laws: int) -> tuple[int, tuple[complex, ...]]:
    """The exact sign of the rightmost real part, and the eigenvalues, less one zero for each law."""
    sign, zeros = -1, 0
    eigenvalues: list[complex] = []
    for block in diagonal_blocks(rows):
        monic = berkowitz([[rows[i][j] for j in block] for i in block], flint.fmpq_poly([1]))
        monic = [c % point.modulus for c in monic]
        while not monic[-1]:
            monic, zeros = monic[:-1], zeros + 1
        sign = max(sign, point.rightmost_sign(monic))
        eigenvalues += _roots([point.enclose(c, _EIGENVALUE_BITS) for c in monic])
    eigenvalues += [0j] * (zeros - laws)
    ordered = tuple(sorted(eigenvalues, key=lambda z: (-z.real, -z.imag)))
    return max(sign, 0 if zeros > laws else -1), ordered


def _roots(monic: list[flint.arb]) -> list[complex]:
    n = len(monic) - 1
    if n == 0:
        return []
    with flint.ctx.workprec(_EIGENVALUE_BITS):
        companion = [[-c for c in monic[1:]], *([int(i == j) for j in range(n)] for i in range(n - 1))]
        roots = [complex(z) for z in flint.acb_mat(companion).eig(algorithm="approx")]
    return [
        complex(*(part if abs(part) > 1e-30 * abs(z) else 0.0 for part in (z.real, z.imag))) for z in roots
    ]
