"""The right-hand sides as flows between compartments. The flows always add up to the equations."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import sympy as sp

from symtb.system.system import System


@dataclass(frozen=True)
class Flow:
    """`source` is None for a flow in from outside, and `target` is None for a flow out."""

    source: sp.Symbol | None
    target: sp.Symbol | None
    rate: sp.Expr


def flows(system: System) -> list[Flow]:
    """A gain is a transfer if another state loses the same term and that state is a factor of the term."""
    shares: dict[sp.Expr, dict[sp.Symbol, sp.Expr]] = defaultdict(lambda: defaultdict(lambda: sp.S.Zero))
    for state, rate in system.equations.items():
        for term in _terms(_with_names(system, rate), system.states):
            coefficient, carrier = term.as_independent(*system.states, as_Add=False)
            shares[carrier][state] += coefficient

    totals: dict[tuple[sp.Symbol | None, sp.Symbol | None], sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for carrier, share in shares.items():
        for source in [x for x in share if carrier.has(x)]:
            for target, gain in _transfers(share, source).items():
                totals[source, target] += gain * carrier
                share[source] += gain
                share[target] -= gain
        for state, coefficient in share.items():
            for term in _signed_parts(coefficient):
                if _is_loss(term):
                    totals[state, None] -= term * carrier
                else:
                    totals[None, state] += term * carrier
    found = [Flow(*ends, sp.factor_terms(rate, clear=False)) for ends, rate in totals.items() if rate != 0]
    order = [None, *system.states].index
    return sorted(found, key=lambda flow: (order(flow.source), order(flow.target)))


def _with_names(system: System, rate: sp.Expr) -> sp.Expr:
    """Put the definitions back, the largest first, so that a force of infection is one symbol again."""
    for name, value in sorted(system.definitions.items(), key=lambda item: -sp.count_ops(item[1])):
        if not value.is_Atom:
            rate = rate.subs(value, name)
    return rate


def _terms(rate: sp.Expr, states: tuple[sp.Symbol, ...]) -> list[sp.Expr]:
    """Multiply out the sums that hold a state; leave other sums and all denominators alone."""
    if rate.is_Add:
        return [term for part in rate.args for term in _terms(part, states)]
    for part in sp.Mul.make_args(rate):
        if part.is_Add and part.has(*states):
            return [term for piece in part.args for term in _terms(piece * (rate / part), states)]
    return [rate]


def _transfers(share: dict[sp.Symbol, sp.Expr], source: sp.Symbol) -> dict[sp.Symbol, sp.Expr]:
    """The gains that the source's loss covers: all at once (a split, as p and 1 - p), or one by one."""
    gains = {x: sp.Add(*(t for t in sp.Add.make_args(c) if not _is_loss(t))) for x, c in share.items()}
    gains = {x: gain for x, gain in gains.items() if x != source and gain != 0}
    lost = sp.expand_mul(-share[source]).as_coefficients_dict()

    def covered(group: dict[sp.Symbol, sp.Expr]) -> bool:
        gained = sp.expand_mul(sp.Add(*group.values())).as_coefficients_dict()
        return all(min(0, lost[m]) <= amount <= max(0, lost[m]) for m, amount in gained.items())

    if covered(gains):
        return gains
    chosen: dict[sp.Symbol, sp.Expr] = {}
    for target, gain in gains.items():
        if covered(chosen | {target: gain}):
            chosen[target] = gain
    return chosen


def _monomials(coefficient: sp.Expr) -> tuple[sp.Expr, ...]:
    return tuple(m for m in sp.Add.make_args(sp.expand_mul(coefficient)) if m != 0)


def _signed_parts(coefficient: sp.Expr) -> tuple[sp.Expr, ...]:
    """The terms as written, unless multiplying out cancels some, as after a split into p and 1 - p."""
    written = sp.Add.make_args(coefficient)
    cancels = len(_monomials(coefficient)) < sum(len(_monomials(term)) for term in written)
    return _monomials(coefficient) if cancels else written


def _is_loss(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)
