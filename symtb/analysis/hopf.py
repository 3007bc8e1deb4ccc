"""Where a pair of eigenvalues lies on the imaginary axis, by Hurwitz determinants (Liu 1994)."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

from symtb.algebra.hurwitz import hurwitz_minor
from symtb.algebra.polynomials import involves, irreducibles, resultant
from symtb.algebra.ring import Ring
from symtb.analysis.branch import Branch
from symtb.analysis.conditions import open_factors, parameter_signs
from symtb.analysis.equilibria import equilibria, never_feasible
from symtb.budget import STEP_SECONDS, time_limit
from symtb.display import Displayed
from symtb.errors import OutOfBudget
from symtb.system.system import System

_MAX_ELIMINATED_TERMS = 60


@dataclass(frozen=True, repr=False)
class HopfCondition(Displayed):
    """For one factor of a characteristic polynomial. States stand for their values on the branch.

    Every imaginary pair satisfies `equation`. With `inequalities` the pair is +-i*omega and the factor's
    other roots lie to the left, as they do where a stable state starts to oscillate.
    """

    branch: str
    equation: sp.Eq
    inequalities: tuple[sp.Basic, ...]
    omega_squared: sp.Expr
    possible: bool | None  # False if the signs alone rule out an imaginary pair; None otherwise
    in_parameters: sp.Eq | None = None  # a consequence of `equation` with the states removed, if short

    def _rows(self) -> list[tuple[str, Any]]:
        if self.possible is False:
            return [(f"{self.branch} has no imaginary pair, which would need", self.equation)]
        rows = [(f"{self.branch} has an imaginary pair when", self.equation)]
        return [
            *rows,
            *(("and", c) for c in self.inequalities),
            ("with squared frequency", self.omega_squared),
        ]


@lru_cache(maxsize=64)
def hopf_conditions(system: System) -> tuple[HopfCondition, ...]:
    """The conditions on every branch that may be feasible. Linear factors have none."""
    branches = [b for b in equilibria(system).distinct if not never_feasible(system, b.solution)]
    with time_limit(STEP_SECONDS, "finding the Hopf conditions"):
        return tuple(_condition(b, a) for b in branches for a, _ in b.linearisation.factors if len(a) > 2)


def _condition(branch: Branch, polynomial: tuple[sp.Expr, ...]) -> HopfCondition:
    n, ring, signs = len(polynomial) - 1, Ring.over(polynomial), parameter_signs(branch.system)
    a = [ring.fraction(c) for c in polynomial]
    minors = {order: hurwitz_minor(a, order) for order in range(-1, n)}
    crossing = ring.factored(minors[n - 1])
    positive = [*(ring.factored(minors[order]) for order in range(1, n - 1)), polynomial[n]]
    omega_squared = ring.factored(a[n] * minors[n - 3] / minors[n - 2]) if minors[n - 2] else sp.nan
    ruled_out = 0 not in signs.possible(crossing) or (n == 2 and 1 not in signs.possible(polynomial[2]))
    return HopfCondition(
        branch.name,
        sp.Eq(crossing, 0, evaluate=False),
        tuple(sp.Gt(e, 0, evaluate=False) for e in positive if signs.of(e) != 1),
        omega_squared,
        False if ruled_out else None,
        None if ruled_out else _in_parameters(branch, crossing),
    )


def _in_parameters(branch: Branch, crossing: sp.Expr) -> sp.Eq | None:
    if branch.free or not crossing.has(*branch.system.states):
        return None
    ring, part = branch.solution.within([crossing])
    if ring.fraction(crossing).size + sum(v.size for v in part.values.values()) > _MAX_ELIMINATED_TERMS:
        return None
    with suppress(OutOfBudget):
        poly = part.reduce(ring.fraction(crossing)).num
        if part.root is not None and part.modulus is not None and involves(poly, [part.root]):
            poly = resultant(part.modulus.num, poly, part.root)
        if poly and sum(map(len, irreducibles(poly))) <= _MAX_ELIMINATED_TERMS:
            rest = open_factors(parameter_signs(branch.system), ring.expr(poly))[1]
            return sp.Eq(sp.Mul(*(f for f, _ in rest)), 0, evaluate=False) if rest else None
    return None
