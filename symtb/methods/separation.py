"""Tell apart the real roots of a polynomial, for all parameter values at once.

The line is cut at points where the polynomial has a sign that never changes. Numbers at one sample only
choose the cuts: the kernel's rule then asks for each sign to be shown.
"""

from collections.abc import Sequence
from itertools import pairwise

import sympy as sp

from symtb.algebra.ring import factor, factors
from symtb.algebra.solve import fresh_symbol
from symtb.analysis.conditions import solved_for
from symtb.kernel.functions import nonzero
from symtb.kernel.rules.roots import cells
from symtb.kernel.steps import Goal
from symtb.methods.argument import Argument, Point, unknown
from symtb.system.printing import to_text
from symtb.system.substitution import divisors, powers, put

Cuts = list[tuple[sp.Expr, int]]  # rising points, each with the polynomial's sign there
_DIGITS = 60


def find_cuts(argument: Argument, polynomial: sp.Expr, x: sp.Symbol, side: int = 0) -> Cuts:
    """Cuts with one root between each two, over the whole line, or its positive or negative `side`."""
    parts, point = powers(polynomial, x), argument.sample()
    argument.suspects.append(point)
    lead, at_zero = (-1 if _number(value, point) < 0 else 1 for value in (parts[-1], parts[0]))
    roots = [root for root in _real_roots(parts, point) if not side or root * side > 0]
    low, first = (sp.S.Zero, at_zero) if side > 0 else (-sp.oo, lead * (-1) ** (len(parts) - 1))
    high, last = (sp.S.Zero, at_zero) if side < 0 else (sp.oo, lead)
    if first * (-1) ** len(roots) != last:
        raise unknown(f"the polynomial in {x} has a multiple root for some parameters")
    signs = [first * (-1) ** k for k in range(1, len(roots))]
    inner = [
        (_cut(argument, polynomial, x, point, gap, sign), sign)
        for gap, sign in zip(pairwise(roots), signs, strict=True)
    ]
    return [(low, first), *inner, (high, last)]


def signs_at(argument: Argument, polynomial: sp.Expr, x: sp.Symbol, points: Sequence[sp.Expr]) -> Cuts:
    """The cuts at points that a writer chose, over the whole line."""
    degree = len(powers(polynomial, x)) - 1
    lead, cuts = factor(polynomial.diff(x, degree)), []
    for point, value in (
        (-sp.oo, lead * (-1) ** degree),
        *((p, polynomial.xreplace({x: p})) for p in points),
        (sp.oo, lead),
    ):
        likely = (-1, 1) if argument.is_plain(Goal(value < 0)) else (1, -1)
        sign = next((sign for sign in likely if argument.holds(Goal(sign * value > 0))), None)
        if sign is None:
            where = "of the leading coefficient" if point.is_infinite else f"at {to_text(point)}"
            raise unknown(f"the sign {where} does not follow by one move")
        cuts.append((point, sign))
    return cuts


def separate(argument: Argument, polynomial: sp.Expr, x: sp.Symbol, cuts: Cuts, text: str) -> bool:
    """Apply the rule. Returns whether it shows that there are no other roots."""
    if len(cells(cuts)) < len(powers(polynomial, x)) - 1:
        taken = sp.Tuple(
            *(fact.goal.conclusion for fact in argument.facts.values()), polynomial, *cuts
        ).free_symbols
        with argument.attempt():
            argument.apply("separation", polynomial, x, cuts, [fresh_symbol("t", taken)], text=text)
            return True
    argument.apply("separation", polynomial, x, cuts, [], text=text)
    return len(cells(cuts)) == len(powers(polynomial, x)) - 1


def _cut(
    argument: Argument,
    polynomial: sp.Expr,
    x: sp.Symbol,
    point: Point,
    gap: tuple[sp.Expr, sp.Expr],
    sign: int,
) -> sp.Expr:
    for candidate in _candidates(argument, polynomial, x):
        is_inside = (number := _number(candidate, point)) is not sp.nan and gap[0] < number < gap[1]
        if is_inside and argument.holds(
            Goal((sign * put(polynomial, {x: candidate}) > 0) & nonzero(divisors([candidate])))
        ):
            return candidate
    advice = "Name one under `between`, or split the domain with `cases`"
    raise unknown(f"no value of {x} was found that always lies between two of the roots. {advice}")


def _candidates(argument: Argument, polynomial: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Points that the proof or claim names; zero; the mean of the roots; where a parameter drops out."""
    reader, parts = argument.reader, powers(polynomial, x)
    found = [
        *argument.points,
        *(reader.value(reader.scope.tree(text), text) for text in argument.hints.between),
    ]
    found += [sp.S.Zero, factor(-parts[-2] / parts[-1] / (len(parts) - 1))]
    for parameter in sorted(polynomial.free_symbols - {x}, key=str):
        pieces = [f for c in powers(polynomial, parameter) if c != 0 for f, _ in factors(c)[1]]
        found += [solution[1] for f in pieces if (solution := solved_for(f, x))]
    return list(dict.fromkeys(found))


def _number(value: sp.Expr, point: Point) -> sp.Expr:
    number = sp.N(value.xreplace({s: sp.N(point.get(s, 1), _DIGITS) for s in value.free_symbols}), _DIGITS)
    return number if number.is_Number and number.is_finite else sp.nan


def _real_roots(parts: Sequence[sp.Expr], point: Point) -> list[sp.Expr]:
    """Rising, with the coefficients rounded to rational numbers."""
    numbers = [_number(c, point) for c in parts[::-1]]
    if sp.nan in numbers or not any(numbers):
        raise unknown("the roots could not be told apart")
    rounded = sp.Poly([sp.Rational(c) for c in numbers], sp.Dummy())
    return [(low + high) / 2 for (low, high), _ in rounded.intervals(eps=sp.Rational(1, 10**20), fast=True)]
