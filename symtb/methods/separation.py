"""Count and tell apart the real roots of a polynomial, for all parameter values at once.

The line is cut at points where the polynomial has a sign that never changes. Between opposite signs lies
a root; it is the only one if the degree allows no more, or if every root there has the same slope.
Numbers at one sample only choose the cuts: each fact is then proved.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import mpmath
import sympy as sp

from symtb.algebra.ring import factor, factors
from symtb.analysis.conditions import solved_for
from symtb.claims.argument import Argument, Point, Stop
from symtb.claims.quantities import divisors, nonzero, powers, put
from symtb.kernel.verdict import Verdict

_DIGITS = 60


@dataclass(frozen=True)
class Cell:
    """An open interval with a root in it, where the polynomial rises (slope 1) or falls (-1)."""

    low: sp.Expr
    high: sp.Expr
    slope: int

    def holds(self, x: sp.Symbol) -> sp.Basic:
        above = sp.true if self.low.is_infinite else x > self.low
        return above & (sp.true if self.high.is_infinite else x < self.high)


def separate(argument: Argument, polynomial: sp.Expr, x: sp.Symbol, side: int = 0) -> list[Cell]:
    """Cells with a root each, largest first, that cover the line, or its positive or negative `side`.

    Call `one_each` to show that there are no more roots than cells.
    """
    parts, point = powers(polynomial, x), argument.sample()
    argument.suspects.append(point)
    lead = _signed(argument, "the leading coefficient keeps its sign", parts[-1], point)
    roots = [r for r in _real_roots(parts, point) if not side or r * side > 0]
    slope = lead
    if side:
        at_zero = _signed(argument, f"at {x} = 0 the polynomial keeps its sign", parts[0], point)
        slope = at_zero if side < 0 else lead
    last = at_zero if side > 0 else lead * (-1) ** (len(parts) - 1)
    if slope * (-1) ** len(roots) != last:
        raise _unknown(f"the polynomial in {x} has a multiple root for some parameters")
    cuts = [sp.S.Zero if side < 0 else sp.oo]
    for number, (upper, lower) in enumerate(pairwise(roots), 1):
        cuts.append(_cut(argument, polynomial, x, point, (lower, upper), slope * (-1) ** number))
    cuts.append(sp.S.Zero if side > 0 else -sp.oo)
    for high, low in pairwise(cuts):
        if not (high.is_infinite or low.is_infinite):
            argument.show("the cuts keep their order", high > low)
    cells = [Cell(low, high, slope * (-1) ** i) for i, (high, low) in enumerate(pairwise(cuts))]
    return cells if roots else []


def one_each(
    argument: Argument, polynomial: sp.Expr, x: sp.Symbol, cells: Sequence[Cell], side: int = 0
) -> None:
    """Show that each cell has one root, a simple one. With no cells, that the `side` has none."""
    if len(cells) == len(powers(polynomial, x)) - 1:
        return
    if not cells:
        where = x * side > 0 if side else sp.true
        argument.show("the polynomial has no root there", sp.Ne(polynomial, 0), where)
    for cell in cells:
        text = f"at each root in its interval the polynomial {'rises' if cell.slope > 0 else 'falls'}"
        argument.show(text, cell.slope * polynomial.diff(x) > 0, cell.holds(x) & sp.Eq(polynomial, 0))


def _signed(argument: Argument, text: str, value: sp.Expr, point: Point) -> int:
    sign = -1 if _number(value, point) < 0 else 1
    argument.show(text, value > 0 if sign > 0 else value < 0)
    return sign


def _cut(
    argument: Argument, polynomial: sp.Expr, x: sp.Symbol, point: Point, gap: tuple[float, float], sign: int
) -> sp.Expr:
    for candidate in _candidates(argument, polynomial, x):
        if gap[0] < _number(candidate, point) < gap[1]:
            value = put(polynomial, {x: candidate})
            fact = value > 0 if sign > 0 else value < 0
            if verdict := argument.ask(fact & nonzero(divisors([candidate])), trial=True):
                text = f"the polynomial is {'positive' if sign > 0 else 'negative'} at this cut"
                argument.use(text, verdict, sp.Eq(x, candidate, evaluate=False), fact)
                return candidate
    advice = "Name one under `between`, or split the domain with `cases`"
    raise _unknown(f"no value of {x} was found that always lies between two of the roots. {advice}")


def _candidates(argument: Argument, polynomial: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """The claim's hints; zero; the mean of the roots; and values at which a parameter drops out."""
    setting, parts = argument.setting, powers(polynomial, x)
    found = [setting.constant("between", text).expr for text in setting.fields.texts("between")]
    found += [sp.S.Zero, factor(-parts[-2] / parts[-1] / (len(parts) - 1))]
    for parameter in sorted(polynomial.free_symbols - {x}, key=str):
        pieces = [f for c in powers(polynomial, parameter) if c != 0 for f, _ in factors(c)[1]]
        found += [solution[1] for f in pieces if (solution := solved_for(f, x))]
    return list(dict.fromkeys(found))


def _number(value: sp.Expr, point: Point) -> mpmath.mpf:
    values = {s: sp.N(point.get(s, 1), _DIGITS) for s in value.free_symbols}
    number = sp.N(value.xreplace(values), _DIGITS)
    with mpmath.workdps(_DIGITS):
        return mpmath.mpf(number) if number.is_Number and number.is_finite else mpmath.nan


def _real_roots(parts: Sequence[sp.Expr], point: Point) -> list[float]:
    with mpmath.workdps(_DIGITS):
        try:
            roots = mpmath.polyroots([_number(c, point) for c in parts[::-1]], maxsteps=500, extraprec=400)
        except (mpmath.libmp.NoConvergence, ZeroDivisionError):
            raise _unknown("the roots could not be told apart") from None
    return sorted((r.real for r in roots if not r.imag), reverse=True)


def _unknown(reason: str) -> Stop:
    return Stop(Verdict("unknown", reason=reason))
