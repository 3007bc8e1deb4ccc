"""Totals worth trying, and upper estimates of a total's derivative that force a bound."""

from collections.abc import Iterator, Mapping
from itertools import permutations
from typing import NamedTuple

import sympy as sp

from symtb.algebra.calculus import is_rational_in, monomials
from symtb.algebra.ring import factor, factors, numer_denom
from symtb.algebra.signs import Signs
from symtb.analysis.reproduction.radius import largest
from symtb.methods.cone import Cone

Weights = Mapping[sp.Symbol, sp.Expr]  # positive, by coordinate

TOTAL = sp.Symbol("#total")


class Estimate(NamedTuple):
    """The total's derivative is at most `rate`, a function of TOTAL that is negative above `limit`."""

    rate: sp.Expr
    limit: sp.Expr


def total_of(weights: Weights) -> sp.Expr:
    return sp.Add(*(w * u for u, w in weights.items()))


def by_states(cone: Cone, expression: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The coefficient of each product of states."""
    found: dict[sp.Expr, sp.Expr] = {}
    for term in monomials(expression):
        coefficient, part = term.as_independent(*cone.coordinates, as_Add=False)
        found[part] = found.get(part, 0) + coefficient
    return {part: value for part, coefficient in found.items() if (value := factor(coefficient)) != 0}


def candidate_totals(cone: Cone, signs: Signs) -> list[Weights]:
    """States linked by flows; then by flows that convert, as from prey to predator; all; and each alone."""
    terms = {u: set(monomials(rate)) - {0} for u, rate in cone.rates.items()}
    parts = {u: by_states(cone, rate) for u, rate in cone.rates.items()}
    pairs = list(permutations(cone.coordinates, 2))
    flows = [(u, v, sp.S.One) for u, v in pairs if any(-term in terms[v] for term in terms[u])]
    conversions = [
        (u, v, ratio)
        for u, v in pairs
        for part, coefficient in parts[u].items()
        if part in parts[v]
        and not part.is_Atom
        and signs.of(ratio := factor(-coefficient / parts[v][part])) == 1
    ]
    everything = dict.fromkeys(cone.coordinates, sp.S.One)
    found = [*_linked(cone, flows), *_linked(cone, flows + conversions), everything]
    found += [{u: sp.S.One} for u in cone.coordinates]
    return [weights for i, weights in enumerate(found) if weights not in found[:i]]


def _linked(cone: Cone, links: list[tuple[sp.Symbol, sp.Symbol, sp.Expr]]) -> Iterator[Weights]:
    seen: set[sp.Symbol] = set()
    for first in cone.coordinates:
        weights = {first: sp.S.One}
        while link := next(((u, v, r) for u, v, r in links if u in weights and v not in weights), None):
            weights[link[1]] = weights[link[0]] * link[2]
        if first not in seen:
            yield {u: weights[u] for u in cone.coordinates if u in weights}
        seen |= set(weights)


def along_an_edge(cone: Cone, signs: Signs, weights: Weights, derivative: sp.Expr) -> Estimate | None:
    """The derivative when one coordinate holds the whole total, if it is never greater elsewhere."""
    for u, weight in weights.items():
        rate = derivative.xreplace({**dict.fromkeys(weights, sp.S.Zero), u: TOTAL / weight})
        if rate.has(sp.nan, sp.zoo, *cone.coordinates) or not is_rational_in(rate, (TOTAL,)):
            continue
        limit = _last_zero(rate, signs)
        if limit is not None and signs.nonnegative(rate.xreplace({TOTAL: total_of(weights)}) - derivative):
            return Estimate(factor(rate), limit)
    return None


def _last_zero(rate: sp.Expr, signs: Signs) -> sp.Expr | None:
    """A positive zero of a factor c - d*TOTAL^n, beyond which the rate is defined and negative."""
    positive, parts = signs.given(TOTAL > 0), factors(rate)[1]
    if not all(positive.of(part) for part, power in parts if power < 0):
        return None
    for part, _ in parts:
        lead, *middle, constant = sp.Poly(part, TOTAL).all_coeffs() if part.has(TOTAL) else (0, 0)
        if lead == 0 or any(middle) or signs.of(ratio := factor(-constant / lead)) != 1:
            continue
        if not middle and positive.of(rate.xreplace({TOTAL: ratio + TOTAL})) == -1:
            return ratio
        if positive.of(rate / (ratio - TOTAL ** (len(middle) + 1))) == 1:
            return ratio ** sp.Rational(1, len(middle) + 1)
    return None


def term_by_term(
    cone: Cone, signs: Signs, weights: Weights, limits: Mapping[sp.Symbol, sp.Expr]
) -> Estimate | None:
    """supply - loss*TOTAL. `limits` bounds other coordinates, by the names of earlier totals."""
    supply, linear, square = sp.S.Zero, dict.fromkeys(weights, sp.S.Zero), {}
    for part, coefficient in by_states(cone, cone.rate(total_of(weights))).items():
        term = coefficient * part
        if part == 1:
            supply += coefficient
        elif part in weights:
            linear[part] += coefficient
        elif part.is_Pow and part.base in weights and part.exp == 2 and signs.of(coefficient) == -1:
            square[part.base] = -coefficient
        elif signs.nonnegative(-term):
            continue
        elif (cap := _ceiling_under_limits(cone, signs, term, limits)) is not None or (
            cap := _ceiling(cone, signs, term)
        ) is not None:
            supply += cap
        elif caps := [(u, cap) for u in weights if part.has(u) and (cap := _ceiling(cone, signs, term / u))]:
            linear[caps[0][0]] += caps[0][1]
        else:
            return None
    losses = {u: factor(-linear[u] / weights[u]) for u in weights}
    growing = [u for u in weights if signs.of(losses[u]) != 1]
    if not set(growing) <= set(square):
        return None
    rates = [losses[u] for u in weights if u not in growing]
    rates = rates or [-rate for rate in losses.values() if signs.of(rate) == -1][:1] or [sp.S.One]
    least = largest([-rate for rate in rates], signs)
    loss = sp.Min(*(-rate for rate in least.args), evaluate=False) if isinstance(least, sp.Max) else -least
    supply += sp.Add(*(factor((linear[u] + loss * weights[u]) ** 2 / (4 * square[u])) for u in growing))
    return Estimate(supply - loss * TOTAL, supply / loss)


def _ceiling_under_limits(
    cone: Cone, signs: Signs, term: sp.Expr, limits: Mapping[sp.Symbol, sp.Expr]
) -> sp.Expr | None:
    """For a polynomial. Only a monomial is sure to rise with its states, so (1 - u)^2 is multiplied out."""
    present = [u for u in cone.coordinates if term.has(u)]
    if not set(present) <= set(limits) or not term.is_polynomial(*present):
        return None
    (expanded, divisor), ceiling = numer_denom(term), sp.S.Zero
    for monomial, coefficient in by_states(cone, expanded).items():
        if signs.nonnegative(share := factor(coefficient / divisor)):
            ceiling += share * monomial.xreplace(limits)
        elif not signs.nonnegative(-share):
            return None
    return ceiling


def _ceiling(cone: Cone, signs: Signs, term: sp.Expr) -> sp.Expr | None:
    """A constant that a saturating term never exceeds: its value at 0, or far along an edge."""
    origin = dict.fromkeys(cone.coordinates, sp.S.Zero)
    options = [term.xreplace(origin)]
    if is_rational_in(term, cone.coordinates):
        top, bottom = numer_denom(term)
        for u in (u for u in cone.coordinates if top.has(u) and bottom.has(u)):
            options.append((sp.Poly(top, u).LC() / sp.Poly(bottom, u).LC()).xreplace(origin))
    return next(
        (cap for cap in options if not cap.has(sp.nan, sp.zoo) and signs.nonnegative(cap - term)), None
    )
