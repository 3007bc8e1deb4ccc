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
from symtb.algebra.solve import fresh_symbol
from symtb.analysis.branch import Branch, root_coefficients
from symtb.analysis.conditions import control_parameters, open_factors, parameter_signs, solved_for
from symtb.analysis.equilibria import equilibria, never_feasible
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
    branches: tuple[str, str]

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
        return [(label, sp.Eq(sp.Symbol(self.name), self.value, evaluate=False))]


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
        condition = sp.Eq(parameter, forms[parameter][1], evaluate=False)
        names = crossing[1].name, _crossing_root(system, crossing, condition)
        found.append(Threshold(name, parameter, condition.rhs, condition, names))
    return Thresholds(tuple(found), tuple(implicit))


def _crossing_root(system: System, crossing: Crossing, condition: sp.Eq) -> str:
    """Which of a polynomial's roots crosses. Descartes' rule counts those above the crossing, if it can."""
    _, simple, other = crossing
    siblings = [b.name for b in equilibria(system).values() if b.solution is other.solution]
    if len(siblings) == 1 or simple.closed_form is None:
        return other.name
    ring, start = other.solution.ring, simple.closed_form[other.root]
    parts = [ring.expr(c).xreplace({condition.lhs: condition.rhs}) for c in root_coefficients(other.solution)]
    signs = parameter_signs(system).given(
        *(c.xreplace({condition.lhs: condition.rhs}) for c in system.assumptions)
    )
    shifted = [
        signs.possible(
            factor(sp.Add(*(sp.binomial(j, k) * c * start ** (j - k) for j, c in enumerate(parts) if j >= k)))
        )
        for k in range(1, len(parts))
    ]
    if sum(len(possible) > 1 for possible in shifted) > 3:
        return other.name
    counts = {sum(a != b for a, b in pairwise(filter(None, choice))) for choice in product(*shifted)}
    return siblings[1] if counts == {1} else other.name
