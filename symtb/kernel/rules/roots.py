"""Rules that find and count: examples, the real roots of a polynomial, and equilibria."""

from collections.abc import Generator, Sequence
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.algebra.ring import factor
from symtb.display import plain
from symtb.kernel import meaning
from symtb.kernel.checker import require
from symtb.kernel.functions import defined, nonzero, requirements
from symtb.kernel.steps import Conclusion, Goal, Rule
from symtb.kernel.verdict import ProofStep
from symtb.system.printing import to_text
from symtb.system.substitution import powers
from symtb.system.system import System

Cuts = Sequence[Sequence[sp.Expr]]  # rising points, perhaps infinite, each with the polynomial's sign there
_BOLZANO = "the intermediate value theorem"


def example(system: System, condition: Boolean, values: Sequence[tuple[sp.Symbol, sp.Expr]]) -> Rule:
    """One set of values shows that there are some."""
    point = dict(map(tuple, values))
    yield Goal(defined(*point.values()))
    for part in (*requirements(condition), *sp.ordered(sp.And.make_args(condition))):
        yield Goal(part.xreplace(point))
    return Conclusion(meaning.exists(condition), "These values meet every condition.", "an exact example")


class Cell(NamedTuple):
    """An open interval with a root in it, where the polynomial rises (slope 1) or falls (-1)."""

    low: sp.Expr
    high: sp.Expr
    slope: sp.Expr

    def holds(self, x: sp.Symbol) -> Boolean:
        return (sp.true if self.low.is_infinite else x > self.low) & (
            sp.true if self.high.is_infinite else x < self.high
        )

    def root(self, polynomial: sp.Expr, x: sp.Symbol) -> Boolean:
        return self.holds(x) & (self.slope * polynomial.diff(x) > 0)


def cells(cuts: Cuts) -> list[Cell]:
    """The intervals across which the sign changes, the highest first."""
    return [Cell(low, high, after) for (low, before), (high, after) in pairwise(cuts) if before != after][
        ::-1
    ]


def _sign_changes(polynomial: sp.Expr, x: sp.Symbol, cuts: Cuts) -> Generator[Goal, None, bool]:
    """Each cell then holds a root. Returns whether the degree leaves room for no other."""
    require(x.is_Symbol and polynomial.is_polynomial(x), "the roots are not those of a polynomial")
    require(all(sign in (1, -1) and not point.has(x) for point, sign in cuts), "a cut is malformed")
    require(all(point.is_finite is not False for point, _ in cuts[1:-1]), "a cut is malformed")
    require(cuts[0][0] != sp.oo and cuts[-1][0] != -sp.oo, "a cut is malformed")
    degree = len(powers(polynomial, x)) - 1
    lead = factor(polynomial.diff(x, degree) / sp.factorial(degree))
    yield Goal(defined(polynomial, *(point for point, _ in cuts if point not in (-sp.oo, sp.oo))))
    for point, sign in cuts:
        if point.is_infinite:
            yield Goal(sign * lead * (-1 if point < 0 else 1) ** degree > 0)
        else:
            word = "positive" if sign > 0 else "negative"
            yield Goal(
                sign * polynomial.xreplace({x: point}) > 0,
                says=f"the polynomial is {word} at {plain(point)}",
            )
    for (low, _), (high, _) in pairwise(cuts):
        if not (low.is_infinite or high.is_infinite):
            yield Goal(low < high)
    return len(cells(cuts)) == degree


def _no_others(polynomial: sp.Expr, x: sp.Symbol, cuts: Cuts) -> Generator[Goal]:
    """Between two roots with the same slope lies a third with another, so each cell has one, a simple one."""
    for (low, before), (high, after) in pairwise(cuts):
        cell = Cell(low, high, after)
        if before == after:
            yield Goal(sp.Ne(polynomial, 0), (cell.holds(x),), "the polynomial has no root elsewhere")
        else:
            course = "rises" if after > 0 else "falls"
            says = f"the polynomial {course} at each root with {to_text(cell.holds(x))}"
            yield Goal(
                after * polynomial.diff(x) > 0,
                (cell.holds(x), sp.Eq(polynomial, 0)),
                says.removesuffix(" with 0 == 0"),
            )


def separation(
    system: System, polynomial: sp.Expr, x: sp.Symbol, cuts: Cuts, spare: Sequence[sp.Symbol]
) -> Rule:
    """Each change of sign gives a root. If the degree allows no more, that places every root.

    With a `spare` variable, the slopes show that there are no more. Otherwise they may be higher than said.
    """
    require((cuts[0][0], cuts[-1][0]) == (-sp.oo, sp.oo), "the cuts do not cover the line")
    is_all = yield from _sign_changes(polynomial, x, cuts)
    for t in spare:
        require(not sp.Tuple(polynomial, *(point for point, _ in cuts)).has(t), "a spare variable is in use")
        yield from _no_others(polynomial.xreplace({x: t}), t, cuts)
    found, leading = cells(cuts), monic(polynomial, x)
    if is_all or spare:
        places = [cell.root(polynomial, x) for cell in found]
        facts = [sp.Or(sp.Ne(polynomial, 0), *places)]
        says = "So each change of sign gives one root, a simple one, and there are no others."
    else:
        places, facts = [cell._replace(high=sp.oo).holds(x) for cell in found], []
        says = "So each change of sign gives a root."
    facts += [~meaning.ranked(leading, x, rank) | place for rank, place in enumerate(places)]
    return Conclusion(sp.And(*facts), says, _BOLZANO, tuple(spare))


def monic(polynomial: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """One form for all polynomials with the same roots."""
    parts = powers(polynomial, x)
    return sp.Add(*(factor(c / parts[-1]) * x**k for k, c in enumerate(parts)))


def signs_of_roots(
    system: System, polynomial: sp.Expr, x: sp.Symbol, counts: meaning.Pairs, zeros: sp.Integer, cuts: Cuts
) -> Rule:
    """Divide out the roots at zero, and count the changes of sign on each side of it."""
    parts = powers(polynomial, x)
    require(
        polynomial.is_polynomial(x) and 0 <= zeros < len(parts), "the roots are not those of a polynomial"
    )
    for part in parts[:zeros]:
        yield Goal(sp.Eq(part, 0), says=f"zero is a root, so {x} can be divided out")
    rest = sp.Add(*(c * x**k for k, c in enumerate(parts[zeros:])))
    yield Goal(nonzero([parts[zeros]]))
    if not (yield from _sign_changes(rest, x, cuts)):
        yield from _no_others(rest, x, cuts)
    points = [point for point, _ in cuts]
    origin = points.index(0)
    found = {0: zeros, -1: len(cells(cuts[: origin + 1])), 1: len(cells(cuts[origin:]))}
    for sign, count in counts:
        require(
            found[sign] == count and (sign == 0 or sign * sp.oo in points),
            "the roots are not as many as stated",
        )
    says = "Each change of sign gives one root, and there are no others."
    return Conclusion(meaning.real_roots(polynomial, x, counts), says, _BOLZANO, (x,))


def counting(
    system: System, condition: Boolean, number: sp.Integer, exact: sp.Integer, families: Sequence[Any]
) -> Rule:
    """List the states. Each family is (values,), or (values, x, polynomial, cuts, the cells that count).

    A cell holds one root x, and the other states are functions of it, so each member is one state.
    """
    members, opening = [], []
    for values, *root in families:
        point = dict(zip(system.states, values, strict=True))
        places, x = [sp.true], root[0] if root else None
        require(not sp.Tuple(*values).free_symbols & set(system.states) - {x}, "a state is left open")
        if root:
            _, polynomial, cuts, chosen = root
            require(x in point and point[x] == x, "the root is not a state")
            require(
                not sp.Tuple(polynomial, *(c for c, _ in cuts)).free_symbols & set(system.states) - {x},
                "a state is left open",
            )
            if not (yield from _sign_changes(polynomial, x, cuts)):
                yield from _no_others(polynomial, x, cuts)
            places = [sp.Eq(polynomial, 0) & cells(cuts)[k].holds(x) for k in chosen]
        formulas = [sp.Eq(y, value, evaluate=False) for y, value in point.items() if y != x]
        opening.append(ProofStep("Take the state with", (*formulas, *([sp.Eq(root[1], 0)] if root else []))))
        for place in places:
            yield Goal(defined(*values), (place,))
            members.append(sp.And(place, *formulas))
            yield Goal(condition, (members[-1],), "it is an equilibrium that meets the condition")
    require(len(members) == number, "the states are not as many as stated")
    for one, another in combinations(members, 2):
        yield Goal(sp.false, (one, another), "no two of these are the same")
    if exact:
        yield Goal(sp.Or(*members), (condition,), f"no {'other ' if members else ''}equilibrium does")
    says = f"So their number is {'exactly' if exact else 'at least'} {number}."
    return Conclusion(
        meaning.counted(condition, number, exact),
        says,
        "a list of the equilibria",
        system.states,
        tuple(opening),
    )
