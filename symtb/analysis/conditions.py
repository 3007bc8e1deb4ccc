"""Conditions on the parameters, with the factors of known sign left out."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import sympy as sp
from flint import fmpq

from symtb.algebra.polynomials import coefficients, degree
from symtb.algebra.ring import Fraction, Ring, readable_factors
from symtb.algebra.signs import Signs
from symtb.system.system import System

_MAX_SOLVED_TERMS = 200


@lru_cache(maxsize=64)
def parameter_signs(system: System) -> Signs:
    return Signs(system.positive, system.assume)


@lru_cache(maxsize=64)
def region_signs(system: System) -> Signs:
    """Signs for all allowed parameters and all feasible states."""
    return parameter_signs(system).given(*system.region)


@lru_cache(maxsize=64)
def control_parameters(system: System) -> tuple[sp.Symbol, ...]:
    """The parameters, starting with those that a threshold is best solved for.

    A named threshold decides. Otherwise transmission leads: a parameter that acts only with infection
    present, multiplies a product of states, and raises the growth of an infected state.
    """
    ring = Ring.over(system.rhs, first=system.parameters)
    fractions = dict(zip(system.states, map(ring.fraction, system.rhs), strict=True))
    states, infected = ring.depending_on(system.states), ring.depending_on(system.infected)

    # Any ordinary point with a little infection shows which way a parameter acts.
    point = [
        fmpq(1, 999 if i in infected else 5 if i in states else 2 + i % 2) for i in range(len(ring.index))
    ]

    def order(parameter: sp.Symbol) -> tuple[int, ...]:
        i = ring.index[parameter]
        slopes = {x: f.num.derivative(i) for x, f in fractions.items() if degree(f.num, i) > 0}
        terms = [monomial for slope in slopes.values() for monomial in slope.monoms()]
        in_denominator = any(degree(f.den, i) > 0 for f in fractions.values())
        effects = [slopes[x](*point) * fractions[x].den(*point) for x in system.infected if x in slopes]
        return (
            in_denominator or not terms,
            not all(any(m[j] for j in infected) for m in terms),
            sum(effects) <= 0,
            not any(sum(m[j] for j in states) > 1 for m in terms),
            min((sum(m) - sum(m[j] for j in states) for m in terms), default=0),
        )

    return tuple(dict.fromkeys((*system.threshold_names.values(), *sorted(system.parameters, key=order))))


def open_factors(signs: Signs, expression: sp.Expr) -> tuple[int, list[tuple[sp.Expr, int]]]:
    """The product of the known signs, and the factors whose sign is not known."""
    ring = Ring.over([expression])
    content, parts = readable_factors(ring.fraction(expression))
    sign, rest = (content > 0) - (content < 0), []
    for poly, multiplicity in parts:
        possible = signs.of_factor(ring, poly)
        if len(possible) == 1:
            sign *= next(iter(possible)) ** abs(multiplicity)
        else:
            rest.append((ring.expr(poly), multiplicity))
    return sign, rest


def solved_for(expression: sp.Expr, parameter: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """(slope, value) if the polynomial is slope*(parameter - value)."""
    ring = Ring.over([expression], first=[parameter])
    poly = ring.fraction(expression).num
    if degree(poly, 0) != 1 or ring.depending_on([parameter]) != [0]:
        return None
    constant, slope = coefficients(poly, 0)
    return ring.expr(slope), ring.factored(Fraction(-constant, slope))


def _inequality(system: System, signs: Signs, polynomial: sp.Expr, strict: bool) -> sp.Basic:
    above, below = (sp.Gt, sp.Lt) if strict else (sp.Ge, sp.Le)
    if polynomial.free_symbols <= set(system.parameters) and len(polynomial.args) <= _MAX_SOLVED_TERMS:
        for parameter in control_parameters(system):
            if (found := solved_for(polynomial, parameter)) and (slope := signs.of(found[0])):
                return (above if slope > 0 else below)(parameter, found[1], evaluate=False)
    if polynomial.could_extract_minus_sign():
        return below(-polynomial, 0, evaluate=False)
    return above(polynomial, 0, evaluate=False)


def positive_when(
    system: System, expression: sp.Expr, *, strict: bool = True, signs: Signs | None = None
) -> sp.Basic:
    """A condition equivalent to expression > 0 (or >= 0) under the assumptions, wherever it is defined."""
    signs = signs or parameter_signs(system)
    possible = signs.possible(expression)
    wanted = {1} if strict else {0, 1}
    if possible <= wanted or not possible & wanted:
        return sp.S(possible <= wanted)
    sign, rest = open_factors(signs, expression)
    if not rest:
        return sp.S(sign in wanted)
    odd = [f for f, m in rest if m % 2]
    squared = [f for f, m in rest if m % 2 == 0 and m > 0]
    if len(odd) == 1:
        main = _inequality(system, signs, odd[0] if sign > 0 else -odd[0], strict)
    elif odd:
        main = {(1, True): sp.Gt, (1, False): sp.Ge, (-1, True): sp.Lt, (-1, False): sp.Le}[sign, strict](
            sp.Mul(*odd), 0, evaluate=False
        )
    else:
        main = sp.S(sign > 0)
    if strict:
        return sp.And(main, *(sp.Ne(f, 0, evaluate=False) for f in squared))
    return sp.Or(main, *(sp.Eq(f, 0, evaluate=False) for f in squared))


def all_positive_when(system: System, expressions: Sequence[tuple[sp.Expr, bool]]) -> sp.Basic:
    """The conjunction over (expression, strict) pairs. Each condition is used to simplify the later ones."""
    signs, found = parameter_signs(system), []

    def complexity(pair: tuple[sp.Expr, bool]) -> int:
        return sum(m % 2 for _, m in open_factors(signs, pair[0])[1])

    for expression, strict in sorted(dict.fromkeys(expressions), key=complexity):
        condition = positive_when(system, expression, strict=strict, signs=signs)
        if condition is sp.false:
            return condition
        if condition is not sp.true:
            found.append(condition)
            signs = signs.given(condition)
    return sp.And(*found)


def vanishing(system: System, expressions: Iterable[sp.Expr]) -> tuple[sp.Eq, ...]:
    """The equations under which a factor of one of the expressions can be zero."""
    signs = parameter_signs(system)
    found = dict.fromkeys(f for e in expressions for f, _ in open_factors(signs, e)[1])
    return tuple(equation_for(system, f) for f in found)


def equation_for(system: System, polynomial: sp.Expr) -> sp.Eq:
    """polynomial = 0, solved for a parameter where that divides by nothing that can vanish."""
    for parameter in control_parameters(system):
        if (found := solved_for(polynomial, parameter)) and parameter_signs(system).of(found[0]):
            return sp.Eq(parameter, found[1], evaluate=False)
    return sp.Eq(polynomial, 0, evaluate=False)
