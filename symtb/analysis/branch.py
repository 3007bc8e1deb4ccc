"""One branch of equilibria, as the parameters vary."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp

from symtb.algebra.polynomials import coefficients, involves, irreducibles, resultant
from symtb.algebra.ring import Fraction
from symtb.algebra.signs import comparisons
from symtb.algebra.solve import Solution
from symtb.analysis.conditions import all_positive_when, parameter_signs, vanishing
from symtb.analysis.stability import Linearisation, linearise
from symtb.budget import STEP_SECONDS, time_limit
from symtb.display import Displayed
from symtb.system.system import System

_MAX_DISCRIMINANT_INPUT = 150  # terms; a longer polynomial's discriminant is too long to read

_linearise_once = lru_cache(maxsize=256)(linearise)  # the ranks of one polynomial share it


@dataclass(frozen=True, repr=False, eq=False)
class Branch(Displayed):
    """Each state is given by `state`, in the parameters, the `free` states, and a `root` of `polynomial`."""

    name: str
    system: System
    solution: Solution
    rank: int | None = None  # 0 is the largest real root; None is any

    @property
    def state(self) -> dict[sp.Symbol, sp.Expr]:
        return dict(self.solution.values)

    @property
    def root(self) -> sp.Symbol | None:
        return self.solution.root

    @property
    def polynomial(self) -> sp.Expr | None:
        return self.solution.polynomial

    @property
    def free(self) -> tuple[sp.Symbol, ...]:
        return self.solution.free

    @property
    def present(self) -> tuple[sp.Symbol, ...]:
        """The states that are not zero throughout."""
        return tuple(x for x in self.system.states if self.solution.fraction(x))

    @property
    def has_infection(self) -> bool:
        return any(x in self.system.infected for x in self.present)

    @cached_property
    def closed_form(self) -> dict[sp.Symbol, sp.Expr] | None:
        """The state in radicals, where that is readable: for a quadratic or a pure power."""
        if self.root is None:
            return self.state
        radical = self._radical()
        return (
            None if radical is None else {x: v.xreplace({self.root: radical}) for x, v in self.state.items()}
        )

    def _radical(self) -> sp.Expr | None:
        ring, signs, rank = self.solution.ring, parameter_signs(self.system), self.rank
        parts = root_coefficients(self.solution)
        n = len(parts) - 1
        if rank is None or rank > 1 - n % 2:
            return None
        if not any(parts[1:-1]):
            value = ring.factored(Fraction(-parts[0], parts[-1]))
            if n % 2 == 0 or signs.nonnegative(value):
                return (1 - 2 * rank) * value ** sp.Rational(1, n)
            return sp.sign(value) * sp.Abs(value) ** sp.Rational(1, n)
        if n != 2:
            return None
        c, b, a = (part / parts[-1].leading_coefficient() for part in parts)
        forms = ring.factored(b * b - 4 * a * c), ring.factored(b) ** 2 + ring.factored(-4 * a * c)
        spread = (1 - 2 * rank) * sp.sqrt(min(forms, key=sp.count_ops))
        if sign := signs.of(ring.expr(a)):
            return (ring.factored(-b * sign) + spread) / ring.factored(2 * a * sign)
        return ring.factored(Fraction(-b, 2 * a)) + spread / (2 * sp.Abs(ring.factored(a)))

    @property
    def _pure_power_form(self) -> dict[sp.Symbol, sp.Expr] | None:
        """The closed form of a root such as (a/s)^(1/3), which is as plain as a rational one."""
        return (
            self.closed_form
            if self.root is not None and not any(root_coefficients(self.solution)[1:-1])
            else None
        )

    @cached_property
    def degenerate_when(self) -> tuple[sp.Eq, ...]:
        """Where the branch goes to infinity, leaves the equations' domain, folds, or becomes a family."""
        solution, system = self.solution, self.system
        with time_limit(STEP_SECONDS, f"finding where {self.name} degenerates"):
            ring, part = solution.within(system.denominators)
            divisors = [part.reduce(ring.fraction(d)).num for d in system.denominators]
            divisors += [value.den for value in part.values.values()]
            if part.root is not None and part.modulus is not None:
                modulus, root = part.modulus.num, part.root
                pieces = [f for d in divisors for f in irreducibles(d)]
                if len(modulus) <= _MAX_DISCRIMINANT_INPUT:
                    pieces.append(modulus.derivative(root))
                divisors = [coefficients(modulus, root)[-1], *(resultant(modulus, f, root) for f in pieces)]
            states = ring.depending_on(system.states)
            found = [ring.expr(f) for d in divisors for f in irreducibles(d) if not involves(f, states)]
            return vanishing(system, [*found, *map(solution.ring.expr, solution.dropped)])

    @cached_property
    def feasible_when(self) -> sp.Basic:
        """The region's conditions on this branch. They hold the root, if there is one."""
        with time_limit(STEP_SECONDS, f"finding where {self.name} is feasible"):
            region = self.system.region
            state = self._pure_power_form or self.state
            inequalities = [
                (sp.S.Zero if self.solution.reduce(g) == 0 else g.xreplace(state), op == ">")
                for g, op in comparisons(region)
                if op != "!="
            ]
            others = [
                c.func(self.solution.reduce(c.lhs - c.rhs), 0) for c in region if isinstance(c, sp.Eq | sp.Ne)
            ]
            return sp.And(all_positive_when(self.system, inequalities), *others)

    @property
    def linearisation(self) -> Linearisation:
        return _linearise_once(self.system, self.solution)

    @cached_property
    def stable_when(self) -> sp.Basic:
        """Exactly when every eigenvalue has a negative real part. States stand for their values here."""
        if form := self._pure_power_form:
            return all_positive_when(
                self.system, [(h.xreplace(form), True) for h in self.linearisation.hurwitz]
            )
        return self.linearisation.stable_when

    def _rows(self) -> list[tuple[str, Any]]:
        fixed = [sp.Eq(x, value, evaluate=False) for x, value in self.state.items() if x != value]
        rows: list[tuple[str, Any]] = [(self.name, sp.Tuple(*fixed) if fixed else None)]
        if self.polynomial is not None:
            ranks = ["the largest", "the second largest", "the third largest"]
            ranks += [f"the {i}th largest" for i in range(4, self.solution.degree + 1)]
            which = "a" if self.rank is None else ranks[self.rank]
            rows.append((f"  where {self.root} is {which} real root of", self.polynomial))
        return rows + [("  for any", x) for x in self.free]


def root_coefficients(solution: Solution) -> list[Any]:
    """The coefficients of the solution's polynomial, from the constant up; none if it has no root."""
    part = solution.component
    return [] if part.root is None or part.modulus is None else coefficients(part.modulus.num, part.root)
