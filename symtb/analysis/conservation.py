"""Linear conservation laws that hold for all parameter values, and the Jacobian within a level."""

from collections.abc import Mapping
from functools import lru_cache

import sympy as sp

from symtb.algebra.matrices import kernel, row_reduce
from symtb.algebra.polynomials import multiply
from symtb.algebra.ring import Fraction, Ring, poly_terms
from symtb.system.system import System


@lru_cache(maxsize=64)
def law_weights(system: System) -> Mapping[int, tuple[sp.Expr, ...]]:
    """For each law, the state that it determines and its weights: 1 there, 0 at the other laws' states."""
    ring = Ring.over(system.rhs)
    rates = [ring.fraction(f) for f in system.rhs]
    varying = set(ring.depending_on([*system.states, *([system.time] if system.time else [])]))
    one = ring.fraction(1)
    common = one.num
    for rate in rates:
        common = multiply(common, rate.den / common.gcd(rate.den))
    # One linear equation in the weights for each product of states.
    terms: dict[tuple[int, ...], list[dict[tuple[int, ...], object]]] = {}
    for i, rate in enumerate(rates):
        for monomial, coefficient in poly_terms(multiply(rate.num, common / rate.den)):
            key = tuple(e if v in varying else 0 for v, e in enumerate(monomial))
            rest = tuple(e - k for e, k in zip(monomial, key, strict=True))
            terms.setdefault(key, [{} for _ in rates])[i][rest] = coefficient
    rows = [[Fraction(ring.context.from_dict(entry)) for entry in row] for row in terms.values()]
    if _full_rank_somewhere(ring, rows, len(rates)):
        return {}
    return {i: tuple(map(ring.factored, vector)) for i, vector in kernel(rows, len(rates), one).items()}


def _full_rank_somewhere(ring: Ring, rows: list[list[Fraction]], width: int) -> bool:
    """A shortcut for the usual case: full rank at one point rules out a law."""
    point = [sp.prime(i + 10) for i in range(ring.context.nvars())]
    numbers = [[Fraction(ring.context.constant(entry.num(*point))) for entry in row] for row in rows]
    return len(row_reduce(numbers)[1]) == width


def conservation_laws(system: System) -> tuple[sp.Expr, ...]:
    """Linear forms in the states that are constant along every solution."""
    return tuple(
        sp.Add(*(w * x for w, x in zip(weights, system.states, strict=True)))
        for weights in law_weights(system).values()
    )


def on_level(system: System, jacobian: sp.MatrixBase) -> sp.ImmutableMatrix:
    """A Jacobian restricted to a level, in the states that no law determines."""
    laws = law_weights(system)
    kept = [i for i in range(len(system.states)) if i not in laws]
    entries = [
        jacobian[i, j] - sp.Add(*(jacobian[i, k] * weights[j] for k, weights in laws.items()))
        for i in kept
        for j in kept
    ]
    return sp.ImmutableMatrix(len(kept), len(kept), entries)


def level_jacobian(system: System) -> sp.ImmutableMatrix:
    """Its characteristic polynomial is the full Jacobian's, less one zero root for each law."""
    return on_level(system, system.jacobian)
