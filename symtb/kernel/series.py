"""Quantities along a branch, as series in a parameter's distance from its threshold."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.algebra.calculus import is_rational_in
from symtb.algebra.hurwitz import hurwitz_determinants
from symtb.algebra.ring import factor, numer_denom
from symtb.algebra.signs import Signs
from symtb.algebra.solve import fresh_symbol
from symtb.errors import OutOfScope
from symtb.kernel.functions import nonzero, requirements
from symtb.kernel.meaning import Curve
from symtb.kernel.verdict import ProofStep
from symtb.system.grammar import FEASIBLE, HOPF, STABLE, UNSTABLE
from symtb.system.rate import derivative
from symtb.system.substitution import divisors, put
from symtb.system.system import System

_ORDERS = 3
_SHOWN_OPERATIONS = 120


def state_of(system: System, curve: Curve | None) -> dict[sp.Symbol, sp.Expr]:
    return dict(zip(system.states, curve.values, strict=True)) if curve else {}


@dataclass(frozen=True)
class Place:
    """A parameter at its threshold, on the branch `base` if there is one."""

    system: System
    parameter: sp.Symbol
    value: sp.Expr
    base: Curve | None

    def at(self, expression: sp.Expr) -> sp.Expr:
        return put(put(expression, state_of(self.system, self.base)), {self.parameter: self.value})

    def along(self, curve: Curve | None, expression: sp.Expr) -> sp.Expr:
        """The derivative in the parameter of a function of the curve's root."""
        change = derivative(expression, self.parameter)
        if not (curve and curve.root):
            return change
        x, polynomial = curve.root[:2]
        return change - derivative(expression, x) * derivative(polynomial, self.parameter) / derivative(
            polynomial, x
        )


class Series:
    def __init__(
        self,
        system: System,
        parameter: sp.Symbol,
        value: sp.Expr,
        curves: Sequence[Any],
        characteristic: Sequence[sp.Expr],
    ) -> None:
        self.curve, base, *_ = (*(Curve(*curve) for curve in curves), None, None)
        self.system, self.place, self.characteristic = (
            system,
            Place(system, parameter, value, base),
            characteristic,
        )
        self._terms: dict[sp.Expr, list[list[sp.Expr]]] = {}  # of the numerator and the denominator
        self._names: dict[sp.Symbol, sp.Expr] = {}  # for the Routh-Hurwitz quantities

    def sufficient(self, condition: Boolean) -> list[Boolean]:
        """Conditions at the threshold that are enough for this one to hold just below it, and just above."""
        exists = nonzero([*divisors(self.curve.values), *self.system.denominators] if self.curve else [])
        plain = self._without_words(
            sp.to_nnf(sp.And(exists, *requirements(condition), condition), simplify=False)
        )
        return [self._on_side(plain, side) for side in (-1, 1)]

    def first_terms(self) -> ProofStep:
        system, parameter = self.system, self.place.parameter
        step, shown = fresh_symbol("epsilon", [*system.states, *system.parameters]), []
        for quantity, parts in self._terms.items():
            top, bottom = ([t * step**k for k, t in enumerate(terms) if t != 0] for terms in parts)
            if top and bottom and not quantity.free_symbols <= set(system.parameters):
                shown.append(sp.Eq(quantity, factor(top[0] / bottom[0]), evaluate=False))
        text = f"Let {step} be {parameter} less its threshold. To leading order in {step}, along the branch,"
        if self._names:
            text = f"Write c_i and Delta_i for the Routh-Hurwitz coefficients and determinants. {text}"
        return ProofStep(text, tuple(e for e in shown if sp.count_ops(e.rhs) <= _SHOWN_OPERATIONS))

    def _on_side(self, condition: Boolean, side: int) -> Boolean:
        if isinstance(condition, sp.And | sp.Or):
            return condition.func(*(self._on_side(part, side) for part in condition.args))
        if not isinstance(condition, sp.Rel):
            return sp.S(condition is sp.true)
        condition = condition.reversed if condition.lhs == 0 else condition
        gap, relation = condition.lhs - condition.rhs, condition.rel_op
        value = gap.xreplace(self._names)
        parts = numer_denom(put(value, state_of(self.system, self.curve)))
        root = self.curve.root if self.curve else ()
        is_rational = is_rational_in(value, (self.place.parameter, *self.system.states))
        if parts[0] == 0 or (root and is_rational and not numer_denom(parts[0] / root[1])[1].has(root[0])):
            return sp.S(relation in ("==", "<=", ">="))  # it is zero all along the branch
        if not is_rational:
            raise OutOfScope("near a threshold, only ratios of polynomials are decided.")
        if gap not in self._terms:
            self._terms[gap] = [self._taylor(part) for part in parts]
        top, bottom = ([term * side**k for k, term in enumerate(terms)] for terms in self._terms[gap])
        signs = {"==": [], "!=": [1, -1]}.get(relation, [1 if ">" in relation else -1])
        return sp.Or(*(_leads(top, s * below) & _leads(bottom, below) for s in signs for below in (1, -1)))

    def _taylor(self, function: sp.Expr) -> list[sp.Expr]:
        """The coefficients, as far as the first that is evidently not zero."""
        terms, signs = [self.place.at(function)], Signs(self.system.positive, self.system.assume)
        while len(terms) <= _ORDERS and not signs.of(terms[-1]):
            function = factor(self.place.along(self.curve, function) / len(terms))
            terms.append(self.place.at(function))
        return terms

    def _without_words(self, condition: Boolean) -> Boolean:
        """Inequalities that imply the condition, which is in negation normal form."""
        if isinstance(condition, sp.And | sp.Or):
            return condition.func(*map(self._without_words, condition.args))
        if condition.has(FEASIBLE):
            return sp.to_nnf(condition.xreplace({FEASIBLE: sp.And(*self.system.region)}), simplify=False)
        if not condition.has(STABLE, UNSTABLE, HOPF):
            return condition
        parts, taken = self.characteristic, (*self.system.states, *self.system.parameters)
        minors = hurwitz_determinants(parts)
        self._names = {fresh_symbol(f"c_{i}", taken): c for i, c in enumerate(parts) if i}
        self._names |= {fresh_symbol(f"Delta_{i}", taken): d for i, d in enumerate(minors[1:-1], 2)}
        stable = sp.And(*(q > 0 for q in self._names))
        return {
            STABLE: stable,
            ~STABLE: sp.Or(*(q <= 0 for q in self._names)),
            UNSTABLE: sp.Or(*(q < 0 for q in self._names)),
            ~UNSTABLE: stable,
            HOPF: sp.false,
            ~HOPF: nonzero(minors[-2:-1]),  # Orlando: this minor is the product of the sums of two roots
        }[condition]


def _leads(terms: list[sp.Expr], sign: int) -> Boolean:
    """The first term that is not zero has this sign."""
    return sp.Or(*(sp.And(sign * t > 0, *(sp.Eq(z, 0) for z in terms[:k])) for k, t in enumerate(terms)))
