"""Claims that count: the roots of a polynomial by sign, and the equilibria that meet a condition."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations

import sympy as sp

from symtb.algebra.ring import numer_denom
from symtb.analysis.branch import Branch
from symtb.analysis.equilibria import equilibria
from symtb.analysis.points import exact_equilibria
from symtb.claims.argument import Argument, Point, Stop
from symtb.claims.fields import Fields
from symtb.claims.meaning import at_equilibrium
from symtb.claims.quantities import divisors, nonzero, powers
from symtb.errors import OutOfScope
from symtb.kernel.verdict import Verdict
from symtb.methods.direct import about_equilibria
from symtb.methods.membership import in_cell, on_formulas
from symtb.methods.separation import one_each, separate
from symtb.system.grammar import FEASIBLE, HOPF, STABLE, UNSTABLE, Parsed
from symtb.system.system import Frozen

SIGNS = {"positive": 1, "zero": 0, "negative": -1}


def decide_roots(argument: Argument) -> Verdict:
    """How many real roots, counted with multiplicity, have each sign."""
    setting, fields = argument.setting, argument.setting.fields
    claimed = {sign: _whole(fields, word) for word, sign in SIGNS.items() if word in fields}
    if not claimed:
        raise fields.error("polynomial", "needs a count of its roots: positive, zero or negative.")
    parsed, x = setting.expression("polynomial"), setting.scope.symbol(fields.text("variable"))
    polynomial, below = numer_denom(parsed.expr)
    constants = set(setting.system.parameters) - {x}
    if below.has(x) or not polynomial.has(x) or not parsed.expr.free_symbols <= {x, *constants}:
        raise fields.error("polynomial", f"must be a polynomial in {x}, with only parameters beside it.")
    if setting.domain.has(x) or x in setting.model.parameters:
        raise fields.error(
            "variable", "must be a state, or a name under forall that the domain does not use."
        )
    argument.defined(parsed.denominators)

    def wrong(point: Point) -> str:
        exact = sp.Poly(polynomial.xreplace(point), x)
        if exact.is_zero or not (exact.domain.is_ZZ or exact.domain.is_QQ):
            return ""
        signs = [int(sp.sign(root)) for root in exact.real_roots(radicals=False)]
        found = ", ".join(f"{signs.count(sign)} {word}" for word, sign in SIGNS.items())
        return f"the real roots are {found}" if any(signs.count(s) != n for s, n in claimed.items()) else ""

    with argument.attempt() as failure:
        if all(
            n == claimed.get(sign, n) for sign, n in _count_roots(argument, polynomial, x, claimed).items()
        ):
            return argument.proved("sign changes of the polynomial", "Each change of sign gives one root.")
    return _refuted_at_a_suspect(argument, wrong, failure)


def _count_roots(
    argument: Argument, polynomial: sp.Expr, x: sp.Symbol, wanted: dict[int, int]
) -> dict[int, int]:
    parts, zeros = powers(polynomial, x), 0
    while len(parts) > 1 and (verdict := argument.ask(sp.Eq(parts[0], 0))):
        argument.use(
            f"the lowest coefficient is zero, so {x} can be divided out", verdict, sp.Eq(parts[0], 0)
        )
        parts, zeros = parts[1:], zeros + 1
    argument.show("the lowest coefficient is not zero", nonzero(parts[:1]))
    rest = sp.Add(*(c * x**k for k, c in enumerate(parts)))
    cells = {side: separate(argument, rest, x, side) for side in wanted if side}
    if sum(map(len, cells.values())) < len(parts) - 1:
        for side, found in cells.items():
            one_each(argument, rest, x, found, side)
    return {0: zeros, **{side: len(found) for side, found in cells.items()}}


def decide_count(argument: Argument) -> Verdict:
    """For all parameters, exactly or at least so many real equilibria meet the condition."""
    setting, fields = argument.setting, argument.setting.fields
    if ("exactly" in fields) == ("at_least" in fields):
        raise fields.error("exactly", "or at_least must give the count, and only one of them.")
    exact = "exactly" in fields
    claimed = _whole(fields, "exactly" if exact else "at_least")
    condition = setting.scope.condition(fields.text("condition", "0 == 0"), words=True)

    def wrong(point: Point) -> str:
        found = _count_at(argument, condition.expr, point)
        is_wrong = found is not None and (found != claimed if exact else found < claimed)
        return f"the number of such equilibria is {found}" if is_wrong else ""

    with argument.attempt() as failure:
        members = [m for b in equilibria(setting.model).distinct for m in _members(argument, b, condition)]
        members = members if exact else members[:claimed]
        for one, another in combinations(members, 2):
            argument.use("two of these are never the same state", argument.ask(~one, another))
        if len(members) == claimed:
            if exact:
                others = _of_equilibria(argument, condition.expr, sp.Or(*members), condition)
                argument.use(f"no {'other ' * bool(members)}equilibrium meets the condition", others)
            return argument.proved("separation of the branches")
    return _refuted_at_a_suspect(argument, wrong, failure)


def _members(argument: Argument, branch: Branch, condition: Parsed) -> list[sp.Basic]:
    """Conditions that each describe exactly one equilibrium of this polynomial, which always counts."""
    x, model = branch.root, argument.setting.model
    if branch.free or x not in (None, *model.states):
        return []
    if x is None:
        return [member] if (member := _member(argument, branch, sp.true, condition)) is not None else []
    if _of_equilibria(argument, on_formulas(branch), ~condition.expr, condition):
        return []
    for side in (0, 1):  # the count of all roots may vary while that of the positive ones does not
        with argument.attempt():
            cells = separate(argument, branch.polynomial, x, side)
            one_each(argument, branch.polynomial, x, cells, side)
            roots = [sp.Eq(branch.polynomial, 0) & in_cell(branch, cell) for cell in cells]
            return [m for root in roots if (m := _member(argument, branch, root, condition)) is not None]
    return []


def _member(argument: Argument, branch: Branch, root: sp.Basic, condition: Parsed) -> sp.Basic | None:
    state, model = branch.state, branch.system
    member = on_formulas(branch) & root
    with argument.attempt():
        meets = _of_equilibria(argument, member, condition.expr, condition)
        shown = [sp.Eq(x, value, evaluate=False) for x, value in state.items() if x != value]
        argument.use("the condition holds at this equilibrium", meets, *root.args, *shown)
        argument.use("its formulas are defined", argument.ask(nonzero(divisors(state.values())), root))
        at_rest = argument.ask(at_equilibrium(model, {}), sp.And(root, *shown))
        argument.use("the equations are defined there, and hold", at_rest)
        return member
    return None


def _of_equilibria(argument: Argument, where: sp.Basic, conclusion: sp.Basic, source: Parsed) -> Verdict:
    system = argument.setting.system
    implication = sp.Or(sp.Not(where), conclusion)
    return argument.ask_of_equilibria(sp.true, implication, source, about_equilibria(system), system=system)


def _count_at(argument: Argument, condition: sp.Basic, point: Point) -> int | None:
    """By exact root isolation. None if that cannot say."""
    model = argument.setting.model
    points = exact_equilibria(replace(model, values=Frozen({p: point[p] for p in model.parameters})))
    if points.families or points.note or condition.has(HOPF):
        return None
    count = 0
    for found in points.isolated:
        words = {FEASIBLE: sp.S(found.feasible), STABLE: sp.S(found.stable), UNSTABLE: sp.S(found.unstable)}
        assert found.exact is not None
        count += found.exact.holds(sp.S(condition.xreplace({**point, **words})))
    return count


def _refuted_at_a_suspect(
    argument: Argument, wrong: Callable[[Point], str], failure: list[Verdict]
) -> Verdict:
    """Count exactly wherever a step failed. `wrong` says what is wrong there, if anything."""
    parameters = [p for p in argument.setting.system.parameters if argument.given.has(p)]
    spare = dict.fromkeys(argument.setting.model.parameters, sp.S.One)
    for suspect in [argument.sample(), *argument.suspects]:
        point = {p: suspect[p] for p in (*spare, *parameters) if p in suspect}
        point = {**spare, **point}
        if all(value.is_Rational for value in point.values()) and argument.given.xreplace(point) == sp.true:
            try:
                if reason := wrong(point):
                    return Verdict("refuted", "exact root isolation", reason, point)
            except (OutOfScope, ZeroDivisionError):
                continue
    raise Stop(
        failure[0] if failure else Verdict("unknown", reason="the count was neither shown nor refuted")
    )


def _whole(fields: Fields, key: str) -> int:
    text = fields.text(key)
    if not (text.isascii() and text.isdigit() and len(text) < 6):
        raise fields.error(key, "must be a whole number, such as 1.")
    return int(text)
