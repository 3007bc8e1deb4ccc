"""Count: the roots of a polynomial by sign, and the equilibria that meet a condition. Find examples."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.analysis.branch import Branch
from symtb.analysis.equilibria import equilibria
from symtb.analysis.points import exact_equilibria
from symtb.errors import OutOfScope
from symtb.kernel import meaning
from symtb.kernel.predicates import Hopf, Property, Spectrum, Stable
from symtb.kernel.rules.roots import cells
from symtb.kernel.steps import Aside, Goal, Have, Reason
from symtb.kernel.verdict import Verdict
from symtb.language.branches import on_formulas
from symtb.methods.argument import Argument, Point, Stop, unknown
from symtb.methods.separation import Cuts, find_cuts
from symtb.prover.decide import example
from symtb.system.printing import to_text
from symtb.system.substitution import powers
from symtb.system.system import Frozen

SIGNS = {"positive": 1, "zero": 0, "negative": -1}


def show_exists(argument: Argument, condition: Boolean) -> None:
    if not argument.may_search:
        raise unknown("no line gives the values. Add one, as in take NAME = VALUE, NAME = VALUE")
    if condition.has(Property):
        raise unknown("an example is found only on a branch whose polynomial is at most a cubic")
    pinned = (
        example(condition & hint, argument.clock, argument.unknowns)
        for hint in (*argument.hints.example, sp.true)
    )
    point = next((found for found in pinned if found is not None), None)
    if point is None:
        raise Stop(Verdict("refuted", "exact arithmetic", "there is none"))
    point = {
        x: point.get(x, sp.S.One)
        for x in sorted(condition.free_symbols, key=lambda x: (x in argument.unknowns, str(x)))
    }
    if all(value.is_Rational for value in point.values()):
        with argument.attempt():
            text = "take " + ", ".join(f"{x} = {to_text(value)}" for x, value in point.items())
            argument.apply("example", condition, list(point.items()), text=text if point else "")
            return
    shown = ", ".join(
        f"{x} = {value if value.is_Rational else sp.N(value, 15)}" for x, value in point.items()
    )
    argument.add(Aside(argument.label(False), "remark", f"remark It holds at {shown}."))
    goal = Goal(meaning.exists(condition))
    argument.add(
        Have(argument.label(False), "", goal, Reason("an exact example", (), solver="exact substitution")),
        goal,
    )


def show_real_roots(argument: Argument, polynomial: sp.Expr, x: sp.Symbol, counts: Any) -> None:
    claimed = {int(sign): count for sign, count in counts}

    def wrong(point: Point) -> str:
        exact = sp.Poly(polynomial.xreplace(point), x)
        if exact.is_zero or not (exact.domain.is_ZZ or exact.domain.is_QQ):
            return ""
        signs = [int(sp.sign(root)) for root in exact.real_roots(radicals=False)]
        found = ", ".join(f"{signs.count(sign)} {word}" for word, sign in SIGNS.items())
        return f"the real roots are {found}" if any(signs.count(s) != n for s, n in claimed.items()) else ""

    with argument.attempt() as failure:
        parts, zeros = powers(polynomial, x), 0
        while zeros < len(parts) - 1 and argument.holds(Goal(sp.Eq(parts[zeros], 0))):
            zeros += 1
        rest = sp.Add(*(c * x**k for k, c in enumerate(parts[zeros:])))
        argument.insist(Goal(sp.Ne(parts[zeros], 0), says="the lowest coefficient is not zero"))
        sides = [find_cuts(argument, rest, x, side) for side in (-1, 1) if side in claimed]
        cuts = (
            list(dict.fromkeys(cut for side in sides for cut in side)) or find_cuts(argument, rest, x, 1)[:1]
        )
        argument.apply("signs_of_roots", polynomial, x, counts, zeros, cuts)
        return
    raise _refuted_at_a_suspect(argument, wrong, failure[0])


def show_counted(argument: Argument, condition: Boolean, number: sp.Integer, exact: sp.Integer) -> None:
    def wrong(point: Point) -> str:
        found = _count_at(argument, condition, point)
        is_wrong = found is not None and (found != number if exact else found < number)
        return f"the number of such equilibria is {found}" if is_wrong else ""

    with argument.attempt() as failure:
        families, left = [], int(number)
        for branch in equilibria(argument.system).distinct if left else ():
            for values, cuts, chosen in _members(argument, branch, condition):
                if chosen := chosen[:left]:
                    families.append(
                        (values, branch.root, branch.polynomial, cuts, chosen) if cuts else (values,)
                    )
                    left -= len(chosen)
        argument.apply("counting", condition, number, exact, families)
        return
    raise _refuted_at_a_suspect(argument, wrong, failure[0])


def _members(
    argument: Argument, branch: Branch, condition: Boolean
) -> Iterator[tuple[list[sp.Expr], Cuts, list[int]]]:
    """The branch's formulas, its cuts, and the cells whose equilibria always count."""
    x, states = branch.root, argument.system.states
    values = [branch.state[y] for y in states]
    there = [sp.Eq(y, value, evaluate=False) for y, value in zip(states, values, strict=True) if y != value]
    if branch.free or x not in (None, *states):
        return
    if x is None:
        if argument.holds(Goal(condition, (sp.And(*there),))):
            yield values, [], [0]
        return
    if argument.holds(Goal(sp.false, (on_formulas(branch), condition))):
        return
    for side in (0, 1):  # the count of all roots may vary while that of the positive ones does not
        with argument.attempt():
            cuts = find_cuts(argument, branch.polynomial, x, side)
            roots = [sp.And(sp.Eq(branch.polynomial, 0), cell.holds(x), *there) for cell in cells(cuts)]
            chosen = [k for k, root in enumerate(roots) if argument.holds(Goal(condition, (root,)))]
            for goal in argument.rule(
                "counting", condition, len(chosen), 0, [(values, x, branch.polynomial, cuts, chosen)]
            ).hypotheses:
                argument.insist(goal)
            break
    else:
        return
    yield values, cuts, chosen


def _count_at(argument: Argument, condition: Boolean, point: Point) -> int | None:
    """By exact root isolation. None if that cannot say."""
    model = argument.system
    points = exact_equilibria(replace(model, values=Frozen({p: point[p] for p in model.parameters})))
    if points.families or points.note or condition.has(Hopf):
        return None
    count = 0
    for found in points.isolated:
        words = {
            w: sp.S(bool(found.stable if isinstance(w, Stable) else found.unstable))
            for w in condition.atoms(Spectrum)
        }
        assert found.exact is not None
        count += found.exact.holds(sp.S(condition.xreplace(words).xreplace(point)))
    return count


def _refuted_at_a_suspect(argument: Argument, wrong: Callable[[Point], str], otherwise: Verdict) -> Stop:
    """Count exactly wherever a step failed. `wrong` says what is wrong there, if anything."""
    given = sp.And(*argument.assumptions.values())
    parameters = dict.fromkeys((*argument.system.parameters, *sorted(given.free_symbols, key=str)))
    for suspect in [argument.sample(), *argument.suspects] if argument.may_search else []:
        point = {p: suspect.get(p, sp.S.One) for p in parameters}
        if all(value.is_Rational for value in point.values()) and given.xreplace(point) == sp.true:
            try:
                if reason := wrong(point):
                    return Stop(Verdict("refuted", "exact root isolation", reason, point))
            except (OutOfScope, ZeroDivisionError, TypeError):
                continue
    return Stop(otherwise)
