"""The disease-free states, which of them are stable while infection is absent, and their values."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

from symtb.algebra.calculus import is_rational_in, slope
from symtb.algebra.hurwitz import hurwitz_determinants
from symtb.algebra.matrices import blocks, characteristic_coefficients
from symtb.algebra.ring import is_zero
from symtb.algebra.roots import RealPoint, real_points
from symtb.algebra.signs import Signs, comparisons
from symtb.algebra.solve import Solution, solve
from symtb.analysis.conditions import parameter_signs
from symtb.analysis.reproduction.levels import initial_level, susceptible, uninfected, without_infection
from symtb.analysis.reproduction.split import undefined
from symtb.analysis.specialise import rationalised
from symtb.errors import OutOfScope
from symtb.system.system import Frozen, System

DIGITS = 40
NOT_FOUND = "a numerical search found no disease-free state that is stable without infection"
_SIGNS = {">": {1}, ">=": {0, 1}, "!=": {-1, 1}}


@dataclass(frozen=True)
class DiseaseFree:
    """An equilibrium without infection, or a family of them."""

    state: Frozen[sp.Symbol, sp.Expr]  # in the parameters, the free states and the root
    solution: Solution | None  # None: not solved, so each uninfected state stands for itself
    stable_when: tuple[sp.Basic, ...] = ()  # while infection is absent; along a family, across it
    feasible_when: tuple[sp.Basic, ...] = ()
    neutral: int = 0  # the dimension of its family, before any totals were fixed

    @property
    def root(self) -> sp.Symbol | None:
        return self.solution and self.solution.root

    @property
    def polynomial(self) -> sp.Expr | None:
        return self.solution and self.solution.polynomial

    @property
    def free(self) -> tuple[sp.Symbol, ...]:
        return self.solution.free if self.solution else ()

    def at(self, expression: sp.Expr) -> sp.Expr:
        """The expression at this state."""
        if self.solution is None or self.root is None:
            return expression.xreplace(self.state)
        absent = {x: value for x, value in self.state.items() if value == 0}
        return self.solution.reduce(expression.xreplace(absent))

    def signs(self, system: System) -> Signs:
        return parameter_signs(system).given(*self.feasible_when, *self.stable_when)


@dataclass(frozen=True)
class Sample:
    """A disease-free state at the given values, as far as there are any."""

    source: DiseaseFree
    values: Mapping[sp.Symbol, sp.Expr]
    point: RealPoint | None = None  # the root, if the state has one

    def number(self, expression: sp.Expr) -> sp.Expr | None:
        """The value, exact or to many digits; None if it is undefined or needs a missing value."""
        value = sp.S(expression.xreplace(self.values))
        if self.point is not None:
            root = self.source.root
            value = value.xreplace(
                {root: sp.Float(self.point.ball(root, 4 * DIGITS).str(DIGITS, radius=False), DIGITS)}
            )
        if value.free_symbols:
            return None
        value = value if value.is_Rational else value.evalf(DIGITS)
        return value if value.is_real else None

    def holds(self, condition: sp.Basic) -> bool | None:
        known = rationalised(evaluated(condition, self.values))
        if self.point is not None and known.free_symbols <= {self.source.root}:
            try:
                return self.point.holds(known)
            except ZeroDivisionError:
                return False
            except OutOfScope:  # a function of the root
                known = evaluated(known, {self.source.root: self.number(self.source.root)})
        return None if known.free_symbols else bool(known)

    @property
    def counts(self) -> bool:
        """Whether the state is, or for lack of values may be, feasible and stable."""
        conditions = (*self.source.feasible_when, *self.source.stable_when)
        return all(self.holds(condition) is not False for condition in conditions)


def unsolved(system: System) -> DiseaseFree:
    state = {x: sp.S.Zero if x in system.infected else x for x in system.states}
    return DiseaseFree(Frozen(state), None)


@lru_cache(maxsize=32)
def disease_free_states(
    system: System, totals: tuple[sp.Expr, ...] = ()
) -> tuple[tuple[DiseaseFree, ...], tuple[sp.Expr, ...]]:
    """Those that can be feasible and stable, fullest first; and the factors whose zeros change the list.

    Each of `totals` is 0 there, and fixes one conserved quantity. So do the region's equalities.
    """
    if system.is_forced:
        raise OutOfScope("the equations depend on time, so there is no disease-free equilibrium.")
    equations = without_infection(system)
    for x in system.infected:
        if equations[x].has(sp.nan, sp.zoo):
            raise OutOfScope(f"the equation for {x} is undefined without infection.")
        if not is_zero(equations[x]):
            sources = ", ".join(y.name for y in system.states if equations[x].has(y))
            hint = f" If {sources} carries infection, list it under `infected`." if sources else ""
            raise OutOfScope(undefined(f"A4 fails: {x} changes while every infected state is 0") + hint)
    healthy = tuple(x for x in system.states if x not in system.infected)
    rates = [equations[x] for x in healthy]
    if not all(is_rational_in(f, healthy) for f in rates):
        return (unsolved(system),), ()
    divisors = [uninfected(system, d) for d in system.denominators]
    if any(d == 0 for d in divisors):
        raise OutOfScope(undefined("the equations divide by 0 without infection"))
    divisors = [d for d in divisors if is_rational_in(d, healthy)]
    solved = solve([*equations.values(), *totals], healthy, divisors)
    if not totals and any(solution.free for solution in solved.solutions):
        fixed = (uninfected(system, c.lhs - c.rhs) for c in system.region if isinstance(c, sp.Eq))
        if totals := tuple(g for g in fixed if g.has(*healthy) and is_rational_in(g, healthy)):
            return disease_free_states(system, totals)
    jacobian = sp.Matrix(len(healthy), len(healthy), [slope(f, x) for f in rates for x in healthy])
    found = [_described(system, solution, jacobian, len(totals)) for solution in solved.solutions]
    possible = [state for state in found if not _is_excluded(system, state)]
    return tuple(sorted(possible, key=lambda s: list(s.state.values()).count(0))), solved.special


def _described(system: System, solution: Solution, jacobian: sp.Matrix, fixed: int) -> DiseaseFree:
    state = {x: solution.values.get(x, sp.S.Zero) for x in system.states}
    reduced = jacobian.applyfunc(solution.reduce)
    neutral, stable_when = len(solution.free) + fixed, []
    for rows in blocks(reduced) if reduced.rows else []:
        coefficients = [solution.reduce(c) for c in characteristic_coefficients(reduced.extract(rows, rows))]
        while neutral and len(coefficients) > 1 and is_zero(coefficients[-1]):  # directions along a family
            neutral, coefficients = neutral - 1, coefficients[:-1]
        tests = coefficients[1:] if len(coefficients) <= 3 else hurwitz_determinants(coefficients)
        stable_when += [test > 0 for test in tests]
    feasible_when = tuple(
        sp.true
        if isinstance(c, sp.Eq) and solution.reduce(uninfected(system, c.lhs - c.rhs)) == 0
        else evaluated(c, state)
        for c in system.region
    )
    return DiseaseFree(Frozen(state), solution, tuple(stable_when), feasible_when, len(solution.free) + fixed)


def is_extinct(system: System, state: Mapping[sp.Symbol, Any]) -> bool:
    """Whether some infected state can be infected, and nobody is left to infect."""
    needed = susceptible(system)
    return bool(needed) and all(state[x] == 0 for x in needed)


def evaluated(condition: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """The condition with the values put in; false where that leaves it undefined."""
    try:
        return condition.xreplace(values)
    except TypeError:  # SymPy's refusal to compare 1/0
        return sp.false


def _is_excluded(system: System, state: DiseaseFree) -> bool:
    signs = parameter_signs(system).given(*state.feasible_when) if state.root else parameter_signs(system)
    return is_ruled_out(signs, [*state.feasible_when, *state.stable_when])


def is_evident(signs: Signs, conditions: Iterable[sp.Basic]) -> bool:
    """Whether the signs alone show that every condition holds."""
    return all(
        c is sp.true or any(signs.possible(g) <= _SIGNS[op] for g, op in _single(c)) for c in conditions
    )


def is_ruled_out(signs: Signs, conditions: Iterable[sp.Basic]) -> bool:
    """Whether the signs alone show that some condition fails."""
    return any(
        c is sp.false or any(not signs.possible(g) & _SIGNS[op] for g, op in _single(c)) for c in conditions
    )


def _single(condition: sp.Basic) -> list[tuple[sp.Expr, str]]:
    return comparisons([condition]) if condition.is_Relational else []


def samples(system: System, states: tuple[DiseaseFree, ...]) -> list[Sample]:
    """The states that count at the given values, nearest to the initial one first, and extinction last."""
    start = {x: sp.S(system.initial.get(x, 0)).xreplace(system.values) for x in system.states}
    has_start = has_initial_hosts(system) and not any(value.free_symbols for value in start.values())

    def distance(sample: Sample) -> sp.Expr:
        origin = start if has_start else dict.fromkeys(start, 0)
        found = sample.number(sp.Add(*((sample.source.state[x] - origin[x]) ** 2 for x in start)))
        return sp.oo if found is None else found if has_start else -found  # else the largest population

    found = [s for state in states for s in _members(system, state, start if has_start else None) if s.counts]
    return sorted(found, key=lambda sample: (is_extinct(system, sample.source.state), distance(sample)))


def has_initial_hosts(system: System) -> bool:
    """An XPPAUT file without initial values starts at 0, which says nothing about the hosts."""
    healthy = (value for x, value in system.initial.items() if x not in system.infected)
    return any(value != 0 for value in healthy) and not initial_level(system).is_empty


def _members(system: System, state: DiseaseFree, start: dict[sp.Symbol, sp.Expr] | None) -> Iterator[Sample]:
    values = dict(system.values)
    level = initial_level(system)
    if level.is_member and system.initial:
        values |= {x: level.totals[x].xreplace(system.values) for x in state.free if x in level.totals}
    if start is not None and any(x not in values for x in state.free):
        values |= _nearest_member(system, state, start, values)
    polynomial = state.polynomial and rationalised(state.polynomial.xreplace(values))
    if state.root is None or polynomial is None or polynomial.free_symbols != {state.root}:
        yield Sample(state, values)
        return
    for solution in solve([polynomial], [state.root]).solutions:
        yield from (Sample(state, values, point) for point in real_points(solution))


def _nearest_member(
    system: System, family: DiseaseFree, start: dict[sp.Symbol, sp.Expr], values: dict[sp.Symbol, sp.Expr]
) -> dict[sp.Symbol, sp.Expr]:
    """Values of the states that are still free: where the distance is least, or else their initial values."""
    free = [x for x in family.free if x not in values]
    square = sp.Add(*((family.state[x] - start[x]) ** 2 for x in start)).xreplace(values)
    square, found = rationalised(square), []
    if family.root is None and square.free_symbols <= set(free):
        for solution in solve([slope(square, x) for x in free], free).solutions:
            points = [] if solution.free else real_points(solution)
            found += [{x: rationalised(point.exact(x)) for x in free} for point in points]
    found = [member for member in found if Sample(family, {**values, **member}).counts]
    return min(found, key=square.xreplace, default={x: start[x] for x in free})
