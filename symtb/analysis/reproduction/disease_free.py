"""The disease-free states, which of them are stable while infection is absent, and their values."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from symtb.algebra.calculus import is_rational_in, slope
from symtb.algebra.hurwitz import hurwitz_determinants
from symtb.algebra.matrices import blocks, characteristic_coefficients
from symtb.algebra.ring import is_zero
from symtb.algebra.roots import RealPoint, real_points
from symtb.algebra.signs import Signs, comparisons
from symtb.algebra.solve import Solution, solve
from symtb.analysis.conditions import parameter_signs
from symtb.analysis.specialise import rationalised
from symtb.errors import OutOfScope
from symtb.system.system import Frozen, System

DIGITS = 40
_SIGNS = {">": {1}, ">=": {0, 1}, "!=": {-1, 1}}


@dataclass(frozen=True)
class DiseaseFree:
    """An equilibrium without infection, or a family of them."""

    state: Frozen[sp.Symbol, sp.Expr]  # in the parameters, the free states and the root
    solution: Solution | None  # None: not solved, so each uninfected state stands for itself
    stable_when: tuple[sp.Basic, ...] = ()  # while infection is absent; along a family, across it
    feasible_when: tuple[sp.Basic, ...] = ()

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
        return None if known.free_symbols else bool(known)

    @property
    def counts(self) -> bool:
        """Whether the state is, or for lack of values may be, feasible and stable."""
        conditions = (*self.source.feasible_when, *self.source.stable_when)
        return all(self.holds(condition) is not False for condition in conditions)


def without_infection(system: System) -> dict[sp.Symbol, sp.Expr]:
    """Every equation with the infected states at 0."""
    absent = dict.fromkeys(system.infected, sp.S.Zero)
    powers = {p: sp.S.Zero for f in system.rhs for p in f.atoms(sp.Pow) if _vanishes(system, p)}
    return {x: f.xreplace({**absent, **powers}) for x, f in system.equations.items()}


def _vanishes(system: System, power: sp.Pow) -> bool:
    return power.base in system.infected and parameter_signs(system).of(power.exp) == 1


def unsolved(system: System) -> DiseaseFree:
    state = {x: sp.S.Zero if x in system.infected else x for x in system.states}
    return DiseaseFree(Frozen(state), None)


@lru_cache(maxsize=32)
def disease_free_states(system: System) -> tuple[tuple[DiseaseFree, ...], tuple[sp.Expr, ...]]:
    """Those that can be feasible and stable, fullest first; and the factors whose zeros change the list."""
    if system.is_forced:
        raise OutOfScope("the equations depend on time, so there is no disease-free equilibrium.")
    equations = without_infection(system)
    for x in system.infected:
        if equations[x].has(sp.nan, sp.zoo):
            raise OutOfScope(f"the equation for {x} is undefined without infection.")
    healthy = tuple(x for x in system.states if x not in system.infected)
    if not all(is_rational_in(f, healthy) for f in equations.values()):
        return (unsolved(system),), ()
    divisors = [d.xreplace(unsolved(system).state) for d in system.denominators]
    solved = solve(list(equations.values()), healthy, [d for d in divisors if is_rational_in(d, healthy)])
    jacobian = sp.Matrix(
        len(healthy), len(healthy), [slope(equations[y], x) for y in healthy for x in healthy]
    )
    found = [_described(system, solution, jacobian) for solution in solved.solutions]
    possible = [state for state in found if not _is_excluded(system, state)]
    return tuple(sorted(possible, key=lambda s: list(s.state.values()).count(0))), solved.special


def _described(system: System, solution: Solution, jacobian: sp.Matrix) -> DiseaseFree:
    state = {x: solution.values.get(x, sp.S.Zero) for x in system.states}
    reduced = jacobian.applyfunc(solution.reduce)
    neutral, stable_when = len(solution.free), []
    for rows in blocks(reduced) if reduced.rows else []:
        coefficients = [solution.reduce(c) for c in characteristic_coefficients(reduced.extract(rows, rows))]
        while neutral and len(coefficients) > 1 and is_zero(coefficients[-1]):  # directions along a family
            neutral, coefficients = neutral - 1, coefficients[:-1]
        tests = coefficients[1:] if len(coefficients) <= 3 else hurwitz_determinants(coefficients)
        stable_when += [test > 0 for test in tests]
    feasible_when = tuple(evaluated(condition, state) for condition in system.region)
    return DiseaseFree(Frozen(state), solution, tuple(stable_when), feasible_when)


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
    """The states that count at the given values, nearest to the initial state first."""
    start = {x: sp.S(system.initial.get(x, 0)).xreplace(system.values) for x in system.states}
    has_start = bool(system.initial) and not any(value.free_symbols for value in start.values())

    def distance(sample: Sample) -> sp.Expr:
        origin = start if has_start else dict.fromkeys(start, 0)
        found = sample.number(sp.Add(*((sample.source.state[x] - origin[x]) ** 2 for x in start)))
        return sp.oo if found is None else found if has_start else -found  # else the largest population

    found = [s for state in states for s in _members(system, state, start if has_start else None) if s.counts]
    return sorted(found, key=distance)


def _members(system: System, state: DiseaseFree, start: dict[sp.Symbol, sp.Expr] | None) -> Iterator[Sample]:
    values = dict(system.values)
    if state.free and start is not None:
        values |= _nearest_member(system, state, start)
    polynomial = state.polynomial and rationalised(state.polynomial.xreplace(values))
    if state.root is None or polynomial is None or polynomial.free_symbols != {state.root}:
        yield Sample(state, values)
        return
    for solution in solve([polynomial], [state.root]).solutions:
        yield from (Sample(state, values, point) for point in real_points(solution))


def _nearest_member(
    system: System, family: DiseaseFree, start: dict[sp.Symbol, sp.Expr]
) -> dict[sp.Symbol, sp.Expr]:
    """Values of the free states: where the distance is least, or failing that their initial values."""
    square = sp.Add(*((family.state[x] - start[x]) ** 2 for x in start)).xreplace(system.values)
    square, found = rationalised(square), []
    if family.root is None and square.free_symbols <= set(family.free):
        for solution in solve([slope(square, x) for x in family.free], family.free).solutions:
            points = [] if solution.free else real_points(solution)
            found += [{x: rationalised(point.exact(x)) for x in family.free} for point in points]
    found = [member for member in found if Sample(family, {**system.values, **member}).counts]
    return min(found, key=square.xreplace, default={x: start[x] for x in family.free})
