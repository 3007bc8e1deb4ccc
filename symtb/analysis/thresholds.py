"""Thresholds: the parameter values at which two branches of equilibria cross."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import combinations, pairwise, product
from typing import Any

import sympy as sp

from symtb.algebra.component import Component
from symtb.algebra.polynomials import Poly, coefficients, degree, irreducibles, resultant
from symtb.algebra.ring import Fraction, Ring, factor
from symtb.algebra.signs import Signs
from symtb.algebra.solve import fresh_symbol
from symtb.analysis.branch import Branch, root_coefficients
from symtb.analysis.conditions import (
    control_parameters,
    open_factors,
    parameter_signs,
    positive_when,
    solved_for,
)
from symtb.analysis.equilibria import equilibria, never_feasible
from symtb.analysis.reproduction.disease_free import evaluated
from symtb.analysis.specialise import rationalised
from symtb.budget import STEP_SECONDS, time_limit
from symtb.display import Displayed
from symtb.errors import InputError, NotFound, suggestion
from symtb.system.system import System

Crossing = tuple[sp.Expr, Branch, Branch]  # the two branches meet where the expression is zero


@dataclass(frozen=True, repr=False)
class Threshold(Displayed):
    name: str
    parameter: sp.Symbol
    value: sp.Expr
    condition: sp.Eq
    branches: tuple[str, str]  # the second is for the given values, or "a or b" if they do not decide it
    roots: tuple[
        str, ...
    ] = ()  # the roots of its polynomial if the parameters decide which crosses; else the first
    largest_when: sp.Basic | None = None  # then, for a quadratic: where the first of them crosses
    allowed: bool = True  # False if, at the given values, the assumptions rule out `value`

    @property
    def note(self) -> str:
        notes = []
        if self.roots[1:]:
            notes.append(f"Which root crosses at {self.name} depends on the other parameters.")
            notes += (
                [f"At the given values it is {self.branches[1]}."] if self.branches[1] in self.roots else []
            )
        if not self.allowed:
            notes.append(
                f"At the given values {self.name} is outside the range that {self.parameter} may take."
            )
        return " ".join(notes)

    def limit(self, symbol: sp.Symbol | str) -> sp.Expr:
        """The value as another parameter grows without bound."""
        names = {s.name: s for s in self.value.free_symbols}
        if str(symbol) not in names:
            raise InputError(
                f"{self.name} does not depend on {symbol}. {suggestion(str(symbol), sorted(names))}"
            )
        return limit_at_infinity(self.value, names[str(symbol)])

    def _rows(self) -> list[tuple[str, Any]]:
        label = f"{self.branches[1]} crosses {self.branches[0]} when {self.parameter} is"
        rows = [(label, sp.Eq(sp.Symbol(self.name), self.value, evaluate=False))]
        return rows + ([(self.note, None)] if self.note else [])


@dataclass(frozen=True, repr=False, eq=False)
class Thresholds(Displayed, Mapping[str, Threshold]):
    """The thresholds by name. `implicit` holds the crossings that are linear in no parameter."""

    found: tuple[Threshold, ...]
    implicit: tuple[sp.Eq, ...] = ()

    def __getitem__(self, name: str) -> Threshold:
        for threshold in self.found:
            if threshold.name == name:
                return threshold
        raise NotFound.among(name, "threshold", self)

    def __iter__(self) -> Iterator[str]:
        return (threshold.name for threshold in self.found)

    def __len__(self) -> int:
        return len(self.found)

    @property
    def note(self) -> str:
        return " ".join(threshold.note for threshold in self.found if threshold.note)

    def _rows(self) -> list[tuple[str, Any]]:
        rows = [row for threshold in self.found for row in threshold._rows()]
        return rows + [("branches cross when", e) for e in self.implicit] or [("no thresholds", None)]


def limit_at_infinity(expression: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    ring = Ring.over([expression], first=[symbol])
    if ring.depending_on([symbol]) != [0]:
        with time_limit(STEP_SECONDS, "taking a limit"):
            return sp.limit(expression, symbol, sp.oo)
    value = ring.fraction(expression)
    excess = degree(value.num, 0) - degree(value.den, 0)
    if excess < 0:
        return sp.S.Zero
    leading = ring.factored(Fraction(coefficients(value.num, 0)[-1], coefficients(value.den, 0)[-1]))
    return leading if excess == 0 else sp.oo * sp.sign(leading)


@lru_cache(maxsize=64)
def thresholds(system: System) -> Thresholds:
    branches = equilibria(system)
    with time_limit(STEP_SECONDS, "finding the thresholds"):
        usable = [b for b in branches.distinct if not b.free and not never_feasible(system, b.solution)]
        usable.sort(key=lambda b: (b.has_infection, len(b.present), b.solution.degree))
        crossings: dict[sp.Expr, Crossing] = {}
        pairs = sorted(combinations(usable, 2), key=lambda pair: not pair[0].present)
        for simple, other in pairs:
            for condition in _meetings(system, simple, other):
                crossings.setdefault(condition, (condition, simple, other))
        return _named(system, list(crossings.values()))


def _norm(poly: Poly, part: Component) -> Poly:
    """A polynomial in the parameters that vanishes when this one does at some root."""
    value = part.reduce(Fraction(poly)).num
    return (
        value if part.root is None or part.modulus is None else resultant(part.modulus.num, value, part.root)
    )


def _meetings(system: System, simple: Branch, other: Branch) -> list[sp.Expr]:
    """Conditions under which the simple branch satisfies the other's equations and has a zero eigenvalue."""
    if simple.closed_form is None or other.root not in (None, *system.states):
        return []
    ring, signs, theirs = simple.solution.ring, parameter_signs(system), other.solution.component
    relations = [v.den * ring.context.gen(x) - v.num for x, v in theirs.values.items()]
    relations += [theirs.modulus.num] if theirs.modulus else []
    common = reduce(lambda a, b: a.gcd(b), (_norm(r, simple.solution.component) for r in relations))
    shared = [f for f in irreducibles(common) if len(signs.of_factor(ring, f)) > 1]
    found = []
    for polynomial, _ in simple.linearisation.factors if shared else ():
        at_branch = polynomial[-1] if simple.root is not None else simple.solution.reduce(polynomial[-1])
        for candidate, multiplicity in open_factors(signs, at_branch)[1]:
            norm = _norm(ring.fraction(candidate).num, simple.solution.component)
            if multiplicity > 0 and any(not norm.gcd(f).is_constant() for f in shared):
                found.append(candidate.xreplace(simple.closed_form))
    return found


def _named(system: System, crossings: list[Crossing]) -> Thresholds:
    def solvable(crossing: Crossing, parameter: sp.Symbol) -> bool:
        return solved_for(crossing[0], parameter) is not None

    chosen: dict[int, tuple[str, sp.Symbol]] = {}
    # The name with the fewest candidates picks first.
    wishes = sorted(system.threshold_names.items(), key=lambda w: sum(solvable(c, w[1]) for c in crossings))
    for name, parameter in wishes:
        fitting = [i for i, c in enumerate(crossings) if i not in chosen and solvable(c, parameter)]
        if fitting:
            chosen[fitting[0]] = name, parameter
    taken = [*system.states, *system.parameters, *system.definitions, *map(sp.Symbol, system.threshold_names)]
    found, implicit, signs = [], [], parameter_signs(system)
    for i, crossing in enumerate(crossings):
        forms = {p: form for p in control_parameters(system) if (form := solved_for(crossing[0], p))}
        if not forms:
            implicit.append(sp.Eq(crossing[0], 0, evaluate=False))
            continue
        if i not in chosen:
            parameter = min(forms, key=lambda p: not signs.of(forms[p][0]))
            taken.append(fresh_symbol(f"{parameter}_c", taken))
            chosen[i] = taken[-1].name, parameter
        name, parameter = chosen[i]
        found.append(
            _threshold(system, name, crossing, sp.Eq(parameter, forms[parameter][1], evaluate=False))
        )
    return Thresholds(tuple(found), tuple(implicit))


def _threshold(system: System, name: str, crossing: Crossing, condition: sp.Eq) -> Threshold:
    _, simple, other = crossing
    there = {condition.lhs: condition.rhs}
    allowed = [evaluated(c, there) for c in system.assumptions]
    roots: tuple[str, ...] = (other.name,)
    crosses, largest_when = other.name, None
    if other.rank is not None and (
        other.solution.degree % 2 == 0 or any(root_coefficients(other.solution)[1:-1])
    ):
        names = [b.name for b in equilibria(system).values() if b.solution is other.solution]
        names += [f"root {i + 1} of {other.name}" for i in range(len(names), other.solution.degree)]
        signs = parameter_signs(system).given(*allowed)
        shifted = [factor(c.xreplace(there)) for c in _shifted(simple, other)]
        rank = _rank_by_signs(signs, shifted)
        if rank is None and len(shifted) == 2:
            largest_when = positive_when(system, shifted[0] * shifted[1], signs=signs)
        if rank is not None:
            crosses = names[rank]
        else:
            roots, rank = tuple(names), _rank_at_values(system, shifted)
            crosses = " or ".join(names) if rank is None else names[rank]
    is_allowed = all(evaluated(c, system.values) is not sp.false for c in allowed)
    branches = simple.name, crosses
    return Threshold(name, condition.lhs, condition.rhs, condition, branches, roots, largest_when, is_allowed)


def _shifted(simple: Branch, other: Branch) -> list[sp.Expr]:
    """The other's polynomial about the crossing, less that root. Its positive roots are those above it."""
    assert simple.closed_form is not None
    start = simple.closed_form[other.root]
    parts = [other.solution.ring.expr(c) for c in root_coefficients(other.solution)]
    return [
        sp.Add(*(sp.binomial(j, k) * c * start ** (j - k) for j, c in enumerate(parts) if j >= k))
        for k in range(1, len(parts))
    ]


def _rank_by_signs(signs: Signs, shifted: list[sp.Expr]) -> int | None:
    """Descartes' rule counts the positive roots exactly if it gives 0 or 1."""
    possible = [signs.possible(c) for c in shifted]
    if sum(len(options) > 1 for options in possible) > 3:
        return None
    counts = {sum(a != b for a, b in pairwise(filter(None, choice))) for choice in product(*possible)}
    return counts.pop() if counts in ({0}, {1}) else None


def _rank_at_values(system: System, shifted: list[sp.Expr]) -> int | None:
    numbers = [rationalised(c.xreplace(system.values)) for c in shifted]
    if not all(c.is_Rational for c in numbers) or 0 in (numbers[0], numbers[-1]):
        return None
    return int(sp.Poly(numbers[::-1], sp.Dummy()).count_roots(0))
