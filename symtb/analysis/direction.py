"""Whether the bifurcation at R0 = 1 is forward or backward.

On the centre manifold the amount of infection u obeys u' = a u^2/2 + b u (p - critical) + ..., after
Castillo-Chavez and Song (2004). If a > 0 the endemic branch leaves towards R0 < 1: backward.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp

from symtb.algebra.calculus import slope
from symtb.algebra.matrices import blocks, determinant, kernel, to_rows
from symtb.algebra.ring import Fraction, Ring, factors
from symtb.analysis.conditions import control_parameters, positive_when, solved_for
from symtb.analysis.conservation import law_weights
from symtb.analysis.reproduction.disease_free import evaluated, is_ruled_out
from symtb.analysis.reproduction.number import Reproduction, reproduction_number, with_split
from symtb.budget import STEP_SECONDS, time_limit
from symtb.display import Displayed
from symtb.errors import OutOfBudget, OutOfScope
from symtb.system.system import System

_NAMES: dict[int | None, str] = {1: "backward", -1: "forward", 0: "degenerate"}


@dataclass(frozen=True, repr=False)
class Direction(Displayed):
    """The bifurcation as `parameter` passes `critical`, where R0 = 1. No formula here holds `parameter`."""

    parameter: sp.Symbol
    critical: sp.Expr
    a: sp.Expr
    b: sp.Expr
    backward_when: sp.Basic
    always: str | None  # "forward", "backward" or "degenerate" for all parameter values, if that is shown
    at_values: str | None
    note: str = ""

    def _rows(self) -> list[tuple[str, Any]]:
        rows: list[tuple[str, Any]] = [("R0 = 1 at", sp.Eq(self.parameter, self.critical, evaluate=False))]
        rows += [(f"always {self.always}", None)] if self.always else [("backward when", self.backward_when)]
        rows += (
            [(f"{self.at_values} at the given values", None)] if self.at_values and not self.always else []
        )
        return rows + ([(self.note, None)] if self.note else [])


@lru_cache(maxsize=32)
def bifurcation_direction(system: System, budget: float = STEP_SECONDS) -> Direction:
    """With several strains, this is for the one that sets R0. Raises OutOfScope if R0 cannot reach 1."""
    found = reproduction_number(system)
    if not found.solved:
        raise OutOfScope("the disease-free state has no exact form.")
    if fixed := [p for p in system.parameters if p not in found.given.parameters]:
        return replace(bifurcation_direction(with_split(system, fixed), budget), note=found.note)
    with time_limit(budget, "the critical value of the parameter"):
        crossing = _crossing(system, found)
    try:
        with time_limit(budget, "the condition for a backward bifurcation"):
            return _direction(system, found, crossing)
    except OutOfBudget as error:
        others = [p for p in system.values if p != crossing.parameter]
        if not others:
            raise
        given = bifurcation_direction(with_split(system, others), budget)
        return replace(given, always=None, note=f"The given values were put in, since {error}.")


class _Crossing(NamedTuple):
    rows: list[int]  # the infected states that turn unstable together
    parameter: sp.Symbol
    critical: sp.Expr
    allowed: list[sp.Basic]  # on the other parameters, for that value to be allowed and to give R0 = 1


def _crossing(system: System, found: Reproduction) -> _Crossing:
    growth = found.F - found.V
    groups = [rows for rows in blocks(growth) if any(found.F[i, j] != 0 for i in rows for j in rows)]
    if not groups:
        raise OutOfScope("R0 is 0 for all parameter values, so it never crosses 1.")

    def strength(rows: list[int]) -> float:
        numbers = [b.formula for b in found.blocks if b.states[0] in [system.infected[i] for i in rows]]
        return max((float(found.sample.number(n) or 0) for n in numbers if n and found.sample), default=0)

    rows = max(groups, key=strength)
    signs = found.disease_free.signs(system)
    parts = [f for f, m in factors(determinant(growth.extract(rows, rows)))[1] if m > 0 and not signs.of(f)]
    fixed = sp.Tuple(*found.state.values(), found.root_polynomial or 0, *law_weights(system).values())
    block = -growth.extract(rows, rows)
    # The zero eigenvalue is the rightmost one exactly when the smaller leading minors are positive.
    minors = [determinant(block[:size, :size]) > 0 for size in range(1, len(rows))]
    movable = [p for p in control_parameters(system) if not fixed.has(p)]
    options = []
    for parameter in sorted(
        movable, key=lambda p: found.V.has(p) and p not in system.threshold_names.values()
    ):
        for critical in (line[1] for part in parts if (line := solved_for(part, parameter))):
            needed = [c for c in (*system.assumptions, *minors) if c.has(parameter) or c in minors]
            crossing = _Crossing(
                rows, parameter, critical, [evaluated(c, {parameter: critical}) for c in needed]
            )
            if not is_ruled_out(signs, crossing.allowed):
                if found.sample is None or all(found.sample.holds(c) is not False for c in crossing.allowed):
                    return crossing
                options.append(crossing)
    if not options:
        raise OutOfScope(
            "R0 = 1 cannot be solved for a parameter that leaves the disease-free state in place."
        )
    return options[0]


def _direction(system: System, found: Reproduction, crossing: _Crossing) -> Direction:
    rows, parameter, critical, allowed = crossing
    states, state = system.states, found.disease_free
    first = [[slope(f, x) for x in states] for f in system.rhs]
    infected = [states.index(x) for x in system.infected]
    second = {
        (k, i, j): state.at(slope(first[k][i], states[j]))
        for k in infected
        for i in range(len(states))
        for j in range(i + 1)
    }
    mixed = {(k, i): state.at(slope(first[k][i], parameter)) for k in infected for i in infected}
    jacobian = sp.Matrix(
        [*([state.at(entry) for entry in row] for row in first), *law_weights(system).values()]
    )
    entries = [*jacobian, *second.values(), *mixed.values()]
    if any(entry.has(sp.nan, sp.zoo) for entry in entries):
        raise OutOfScope("the equations have no second derivative at the disease-free state.")
    ring = Ring.over([*entries, critical], first=[parameter])
    if ring.depending_on([parameter]) != [0]:
        raise OutOfScope(f"the equations are not rational in {parameter}.")

    def at(entry: sp.Expr) -> Fraction:
        return ring.fraction(entry).subs({0: ring.fraction(critical)})

    matrix = [
        [entry.subs({0: ring.fraction(critical)}) for entry in row] for row in to_rows(jacobian, ring)[1]
    ]
    w = _null_vector(ring, matrix, infected[rows[0]])
    left = _null_vector(ring, [[matrix[k][i] for k in infected] for i in infected], rows[0])
    v = dict(zip(infected, left, strict=True))
    zero = ring.fraction(0)
    bends = dict.fromkeys(infected, zero)
    for (k, i, j), entry in second.items():
        if entry != 0:
            bends[k] += at(entry) * w[i] * w[j] * (1 if i == j else 2)
    a = state.at(ring.factored(sum((v[k] * bends[k] for k in infected), zero)))
    b = state.at(ring.factored(sum((v[k] * at(entry) * w[i] for (k, i), entry in mixed.items()), zero)))

    signs = state.signs(system).given(*allowed)
    always = _NAMES.get(signs.of(a))
    sample, at_values = found.sample, None
    if sample is not None and all(sample.holds(condition) for condition in allowed):
        tests = {"backward": a > 0, "forward": a < 0, "degenerate": sp.Eq(a, 0)}
        at_values = next((name for name, test in tests.items() if sample.holds(test)), always)
    note = (
        "This is for the strain that sets R0, while the others are below 1." if len(found.blocks) > 1 else ""
    )
    return Direction(
        parameter, critical, a, b, positive_when(system, a, signs=signs), always, at_values, note
    )


def _null_vector(ring: Ring, rows: list[list[Fraction]], unit: int) -> list[Fraction]:
    """Scaled to 1 in a state of the critical block, so that by Perron-Frobenius that block is positive."""
    basis = list(kernel(rows, len(rows[0]), ring.fraction(1)).values())
    if len(basis) != 1 or not basis[0][unit]:
        raise OutOfScope("0 is not a simple eigenvalue at R0 = 1, so no single branch crosses there.")
    return [entry / basis[0][unit] for entry in basis[0]]
