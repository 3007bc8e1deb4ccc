"""The Jacobian for numerical work, and the surfaces on which it does not hold."""

from functools import lru_cache
from itertools import combinations

import sympy as sp

from symtb.algebra.calculus import slope
from symtb.system.system import System


@lru_cache(maxsize=32)
def real_jacobian(system: System) -> sp.ImmutableMatrix:
    """The Jacobian, with floor and ceiling constant between their jumps."""
    steps = {step: sp.Dummy() for f in system.rhs for step in f.atoms(sp.floor, sp.ceiling)}
    rows = [[slope(f.xreplace(steps), x) for x in system.states] for f in system.rhs]
    return sp.ImmutableMatrix(rows).xreplace({constant: step for step, constant in steps.items()})


def jumps(system: System) -> list[sp.Expr]:
    """The equations are continuous where they are defined and none of these is zero."""
    found = [c.lhs - c.rhs for c in _parts(system, sp.Rel)]
    return found + [e.args[0] - sp.floor(e.args[0] + sp.S.Half) for e in _parts(system, sp.floor, sp.ceiling)]


def switches(system: System) -> list[sp.Expr]:
    """The equations keep one formula near a state at which none of these is zero."""
    pairs = (pair for e in _parts(system, sp.Max, sp.Min) for pair in combinations(e.args, 2))
    return jumps(system) + [a - b for a, b in pairs if (a - b).has(*system.states)]


def _parts(system: System, *kinds: type) -> list[sp.Basic]:
    found = {part for f in system.rhs for part in f.atoms(*kinds) if part.has(*system.states)}
    return sorted(found, key=sp.default_sort_key)
