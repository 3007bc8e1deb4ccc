"""The linearisation on a branch of equilibria, and the Routh-Hurwitz conditions."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any

import sympy as sp

from symtb.algebra.component import Component
from symtb.algebra.hurwitz import hurwitz_minor
from symtb.algebra.matrices import berkowitz, diagonal_blocks, to_rows
from symtb.algebra.polynomials import coefficients, degree, factorise
from symtb.algebra.ring import Fraction, Ring
from symtb.algebra.solve import Solution, fresh_symbol
from symtb.analysis.conditions import all_positive_when, parameter_signs
from symtb.analysis.conservation import on_level
from symtb.budget import STEP_SECONDS, time_limit
from symtb.display import Displayed
from symtb.system.system import System

# Past this many terms in all, the values of the states are left out and their names stand for them.
_MAX_SUBSTITUTED_TERMS = 60


@dataclass(frozen=True, repr=False)
class Linearisation(Displayed):
    """States in these expressions stand for their values on the branch."""

    system: System = field(compare=False)
    jacobian: sp.ImmutableMatrix  # within a level of the conservation laws
    variable: sp.Symbol
    factors: tuple[tuple[tuple[sp.Expr, ...], int], ...]  # ((1, a1, ..., an), multiplicity)
    cooperative: frozenset[tuple[sp.Expr, ...]] = (
        frozenset()
    )  # from blocks with no negative off-diagonal entry

    @property
    def characteristic_polynomial(self) -> sp.Expr:
        x = self.variable
        return sp.Mul(*(sp.Add(*(c * x**i for i, c in enumerate(a[::-1]))) ** m for a, m in self.factors))

    @cached_property
    def eigenvalues(self) -> tuple[sp.Expr, ...]:
        """Those that split off as linear factors, repeated by multiplicity."""
        linear = [(Ring.over(a), a[1], m) for a, m in self.factors if len(a) == 2]
        return tuple(ring.factored(-ring.fraction(a1)) for ring, a1, m in linear for _ in range(m))

    @cached_property
    def hurwitz(self) -> tuple[sp.Expr, ...]:
        """All are positive exactly when every eigenvalue has a negative real part."""
        with time_limit(STEP_SECONDS, "finding the Routh-Hurwitz conditions"):
            return tuple(dict.fromkeys(h for a, _ in self.factors for h in lienard_chipart(a)))

    @cached_property
    def stable_when(self) -> sp.Basic:
        with time_limit(STEP_SECONDS, "simplifying the Routh-Hurwitz conditions"):
            # By Perron and Frobenius a cooperative block's rightmost root is real: its coefficients decide.
            tests = [a[1:] if a in self.cooperative else lienard_chipart(a) for a, _ in self.factors]
            constants = [a[-1] for a, _ in self.factors]  # a threshold often implies all the rest
            return all_positive_when(self.system, [(h, True) for h in (*constants, *chain(*tests))])

    @cached_property
    def attracting_when(self) -> sp.Basic:
        """Exactly when every eigenvalue that is not zero throughout has a negative real part."""
        others = tuple((a, multiplicity) for a, multiplicity in self.factors if a != (1, 0))
        return replace(self, factors=others, cooperative=frozenset()).stable_when

    def _rows(self) -> list[tuple[str, Any]]:
        return [("Jacobian", self.jacobian), ("characteristic polynomial", self.characteristic_polynomial)]


def lienard_chipart(polynomial: tuple[sp.Expr, ...]) -> list[sp.Expr]:
    """The shortest form of the Routh-Hurwitz test: every other coefficient, and every other determinant."""
    n = len(polynomial) - 1
    ring = Ring.over(polynomial)
    values = [ring.fraction(c) for c in polynomial]
    plain = sorted({1, n, *range(n, 0, -2)})
    minors = [ring.factored(hurwitz_minor(values, order)) for order in range(n - 1, 1, -2)]
    return [*(polynomial[i] for i in plain), *reversed(minors)]


def linearise(system: System, solution: Solution) -> Linearisation:
    variable = fresh_symbol("lambda", [*system.states, *system.parameters, *system.definitions])
    with time_limit(STEP_SECONDS, "finding the characteristic polynomial"):
        ring, component = solution.within([*system.jacobian, *system.rhs, variable])
        reduced = _reduced_jacobian(system, solution, ring, component)
        level = on_level(system, sp.Matrix([[ring.factored(entry) for entry in row] for row in reduced]))
        rows = to_rows(level, ring)[1]
        found: dict[tuple[sp.Expr, ...], int] = {}
        cooperative, signs = set(), parameter_signs(system)
        for block in diagonal_blocks(rows):
            couplings = (level[i, j] for i in block for j in block if i != j)
            is_cooperative = all(signs.nonnegative(entry) for entry in couplings)
            monic = berkowitz([[rows[i][j] for j in block] for i in block], ring.fraction(1))
            if solution.free and solution.root:
                monic = [c if component.reduce(c) else c * 0 for c in monic]
            for factor, multiplicity in _split(monic, ring, variable):
                found[factor] = found.get(factor, 0) + multiplicity
                if is_cooperative:
                    cooperative.add(factor)
        jacobian = sp.ImmutableMatrix(len(rows), len(rows), [ring.factored(e) for row in rows for e in row])
    factors = tuple(sorted(found.items(), key=lambda pair: len(pair[0])))
    return Linearisation(system, jacobian, variable, factors, frozenset(cooperative))


def _reduced_jacobian(
    system: System, solution: Solution, ring: Ring, component: Component
) -> list[list[Fraction]]:
    values = component.values
    explicit = solution.root is None and sum(v.size for v in values.values()) <= _MAX_SUBSTITUTED_TERMS
    zeros = {x: value for x, value in values.items() if not value}
    known = values if explicit or solution.free else zeros
    rows = []
    for state, rate in system.equations.items():
        f, row = ring.fraction(rate), []
        for other in system.states:
            entry = f.diff(ring.index[other])
            forms = [entry.subs(known)]
            if other == state and known is zeros and solution.fraction(state):
                # The rate is zero here, so subtracting rate/state changes the look and not the value.
                shorter = (entry - f / ring.fraction(state)).subs(known)
                if len(system.states) <= 2 or degree(shorter.den, ring.index[state]) == 0:
                    forms.append(shorter)
            if solution.root is not None and forms[0] and _is_small(component):
                forms.append(component.reduce(forms[0]))
            row.append(min(forms, key=lambda form: form.size))
        rows.append(row)
    return rows


def _is_small(component: Component) -> bool:
    return sum(value.size for value in component.values.values()) <= _MAX_SUBSTITUTED_TERMS


def _split(monic: list[Fraction], ring: Ring, variable: sp.Symbol) -> list[tuple[tuple[sp.Expr, ...], int]]:
    x, total = ring.index[variable], ring.fraction(0)
    for coefficient in monic:
        total = total * ring.fraction(variable) + coefficient
    found = []
    for poly, multiplicity in factorise(total.num)[1]:
        if degree(poly, x) > 0:
            parts = coefficients(poly, x)[::-1]
            found.append((tuple(ring.factored(Fraction(c, parts[0])) for c in parts), multiplicity))
    return found
