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
            for target in _receivers(share, source):
                totals[source, target] += share[target] * carrier
                share[source] += share.pop(target)
        for state, coefficient in share.items():
            for term in _signed_parts(coefficient):
                if _is_loss(term):
                    totals[state, None] -= term * carrier
                else:
                    totals[None, state] += term * carrier
    return [Flow(*ends, _tidy(rate)) for ends, rate in totals.items() if rate != 0]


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


def _receivers(share: dict[sp.Symbol, sp.Expr], source: sp.Symbol) -> list[sp.Symbol]:
    """The states whose gains the source's loss covers: all at once (a split, as p and 1 - p), or singly."""
    gainers = [x for x, gain in share.items() if x != source and not all(map(_is_loss, _monomials(gain)))]
    lost = {m.as_coeff_Mul()[1]: -m.as_coeff_Mul()[0] for m in _monomials(share[source]) if _is_loss(m)}

    def covered(group: list[sp.Symbol]) -> bool:
        gained = [m.as_coeff_Mul() for m in _monomials(sp.Add(*(share[x] for x in group)))]
        return all(amount <= lost.get(monomial, 0) for amount, monomial in gained)

    if covered(gainers):
        return gainers
    chosen: list[sp.Symbol] = []
    for gainer in gainers:
        if covered([*chosen, gainer]):
            chosen.append(gainer)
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


def _tidy(rate: sp.Expr) -> sp.Expr:
    return sp.factor_terms(rate, clear=False)
