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
from symtb.algebra.signs import comparisons
from symtb.analysis.conditions import (
    all_positive_when,
    control_parameters,
    parameter_signs,
    positive_when,
    solved_for,
)
from symtb.analysis.conservation import law_weights
from symtb.analysis.kinks import has_switch, just_inside, settled
from symtb.analysis.reproduction.disease_free import evaluated, is_evident, is_ruled_out
from symtb.analysis.reproduction.number import reproduction_number
from symtb.analysis.reproduction.result import Reproduction, with_split
from symtb.analysis.reproduction.values import radius_at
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
    valid_when: sp.Basic = sp.true  # on the other parameters; elsewhere R0 is not 1 at `critical`

    def _rows(self) -> list[tuple[str, Any]]:
        rows: list[tuple[str, Any]] = [("R0 = 1 at", sp.Eq(self.parameter, self.critical, evaluate=False))]
        rows += [] if self.valid_when is sp.true else [("provided that", self.valid_when)]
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
    system = found.system  # its new infections are valid
    if fixed := [p for p in system.parameters if p not in found.given.parameters]:
        return _noted(bifurcation_direction(with_split(system, fixed), budget), found.note)
    rates = system.rhs
    if has_switch(system):
        inside = just_inside(system, found.state, signs=found.disease_free.signs(system))
        if fixed := [p for p in system.values if sp.Tuple(*inside.ties).has(p)]:
            values = ", ".join(f"{p} = {system.values[p]}" for p in fixed)
            return _noted(bifurcation_direction(with_split(system, fixed), budget), f"This is for {values}.")
        if inside.ties or not inside.smooth:
            raise OutOfScope("the equations may have no second derivative at the disease-free state.")
        rates = inside.expressions
    with time_limit(budget, "the critical value of the parameter"):
        crossing = _crossing(system, found)
    try:
        with time_limit(budget, "the condition for a backward bifurcation"):
            direction = _direction(system, rates, found, crossing)
    except OutOfBudget as error:
        others = [p for p in system.values if p != crossing.parameter]
        if not others:
            raise
        given = bifurcation_direction(with_split(system, others), budget)
        return _noted(replace(given, always=None), f"The given values were put in, since {error}.")
    return direction if direction.always else _decided(direction, found, crossing, budget / 3)


def _noted(direction: Direction, note: str) -> Direction:
    return replace(direction, note=f"{direction.note} {note}".strip())


class _Crossing(NamedTuple):
    rows: list[int]  # the infected states that turn unstable together
    parameter: sp.Symbol
    critical: sp.Expr
    allowed: list[sp.Basic]  # on the other parameters, for that value to be allowed and to give R0 = 1
    rivals: list[sp.Basic]  # the same, for every other strain to be below 1


def _crossing(system: System, found: Reproduction) -> _Crossing:
    growth = found.F - found.V
    groups = [rows for rows in blocks(growth) if any(found.F[i, j] != 0 for i in rows for j in rows)]
    if not groups:
        raise OutOfScope("the formula for R0 is 0, so it never crosses 1.")

    def strength(rows: list[int]) -> float:
        own = [b.matrix for b in found.blocks if system.infected.index(b.states[0]) in rows]
        return max((radius_at(matrix, found.sample) or 0 for matrix in own if found.sample), default=0)

    rows = max(groups, key=strength)
    signs = found.disease_free.signs(system)
    parts = [f for f, m in factors(determinant(growth.extract(rows, rows)))[1] if m > 0 and not signs.of(f)]
    fixed = sp.Tuple(*found.state.values(), found.root_polynomial or 0, *law_weights(system).values())
    # The zero eigenvalue is the rightmost one exactly when the smaller leading minors are positive.
    minors = _minors(growth, rows[:-1])
    rivals = [minor for other in groups if other != rows for minor in _minors(growth, other)]
    hypotheses = [*system.assumptions, *found.disease_free.stable_when, *found.disease_free.feasible_when]
    hypotheses += found.hypotheses.of_split
    movable = [p for p in control_parameters(system) if not fixed.has(p)]
    options = []
    for parameter in sorted(
        movable, key=lambda p: found.V.has(p) and p not in system.threshold_names.values()
    ):
        for critical in (line[1] for part in parts if (line := solved_for(part, parameter))):
            needed = [*(c for c in hypotheses if c.has(parameter)), *minors]
            allowed, below = ([evaluated(c, {parameter: critical}) for c in cs] for cs in (needed, rivals))
            crossing = _Crossing(rows, parameter, critical, allowed, below)
            if not is_ruled_out(signs, [*allowed, *below]):
                if found.sample is None or all(found.sample.holds(c) is not False for c in crossing.allowed):
                    return crossing
                options.append(crossing)
    if not options:
        raise OutOfScope(
            "R0 = 1 cannot be solved for a parameter that leaves the disease-free state in place."
        )
    return options[0]


def _minors(growth: sp.Matrix, rows: list[int]) -> list[sp.Basic]:
    return [determinant(-growth.extract(rows[:size], rows[:size])) > 0 for size in range(1, len(rows) + 1)]


def _direction(
    system: System, rates: tuple[sp.Expr, ...], found: Reproduction, crossing: _Crossing
) -> Direction:
    rows, parameter, critical, allowed, rivals = crossing
    states, state = system.states, found.disease_free
    first = [[slope(f, x) for x in states] for f in rates]

    def value(entry: sp.Expr) -> sp.Expr:
        return settled(sp.S(state.at(entry)), parameter_signs(system))

    infected = [states.index(x) for x in system.infected]
    second = {
        (k, i, j): value(slope(first[k][i], states[j]))
        for k in infected
        for i in range(len(states))
        for j in range(i + 1)
    }
    mixed = {(k, i): value(slope(first[k][i], parameter)) for k in infected for i in infected}
    jacobian = sp.Matrix([*([value(entry) for entry in row] for row in first), *law_weights(system).values()])
    entries = [*jacobian, *second.values(), *mixed.values()]
    if any(entry.has(sp.nan, sp.zoo) or any(p.base == 0 for p in entry.atoms(sp.Pow)) for entry in entries):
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

    needs = [c for c in (*allowed, *rivals) if not is_evident(state.signs(system), [c])]
    signs = state.signs(system).given(*needs)
    always = _NAMES.get(signs.of(a))
    sample, at_values, notes = found.sample, None, []
    if len(found.blocks) > 1:
        strain = ", ".join(system.infected[i].name for i in rows)
        notes.append(f"This is for the strain in {strain}, while the others are below 1.")
    truths = [sample.holds(condition) for condition in needs] if sample else [None]
    if False in truths:
        notes.append(
            f"At the given values of the other parameters, that value of {parameter} does not give R0 = 1."
        )
    elif sample is not None and all(truths):
        tests = {"backward": a > 0, "forward": a < 0, "degenerate": sp.Eq(a, 0)}
        at_values = next((name for name, test in tests.items() if sample.holds(test)), always)
    inequalities = [(g, op == ">") for g, op in comparisons(needs) if op != "!="]
    others = [c for c in needs if not isinstance(c, sp.Gt | sp.Ge | sp.Lt | sp.Le)]
    valid_when = sp.And(all_positive_when(system, inequalities), *others)
    backward_when = positive_when(system, a, signs=signs)
    return Direction(parameter, critical, a, b, backward_when, always, at_values, " ".join(notes), valid_when)


def _decided(direction: Direction, found: Reproduction, crossing: _Crossing, budget: float) -> Direction:
    """The signs alone may miss that the condition never holds, or always does. Ask the prover."""
    from symtb.prover.decide import decide

    state = found.disease_free
    known = [*found.system.assumptions, *state.feasible_when, *state.stable_when, *found.hypotheses.of_split]
    known = [c for c in known if not c.has(crossing.parameter)] + crossing.allowed + crossing.rivals
    known += [sp.Eq(state.polynomial, 0)] if state.root else []
    known += [sp.Ne(power.base, 0) for power in direction.a.atoms(sp.Pow) if power.exp.is_negative]
    unknowns = [x for x in (state.root, *state.free) if x is not None]
    for name, test in (("forward", direction.a < 0), ("backward", direction.a > 0)):
        if direction.at_values in (None, name):
            verdict = decide(sp.And(*known), test, budget=budget, unknowns=unknowns).verdict
            if verdict == "proved":
                return replace(direction, always=name, backward_when=sp.S(name == "backward"))
            if verdict == "unknown" and name == "forward":
                return _noted(direction, "Whether it is backward for any values was not decided.")
    return direction


def _null_vector(ring: Ring, rows: list[list[Fraction]], unit: int) -> list[Fraction]:
    """Scaled to 1 in a state of the critical block, so that by Perron-Frobenius that block is positive."""
    basis = list(kernel(rows, len(rows[0]), ring.fraction(1)).values())
    if len(basis) != 1 or not basis[0][unit]:
        raise OutOfScope("0 is not a simple eigenvalue at R0 = 1, so no single branch crosses there.")
    return [entry / basis[0][unit] for entry in basis[0]]
