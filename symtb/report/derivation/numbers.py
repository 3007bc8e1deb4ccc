"""The equilibria at the given values, and the summary."""

from collections import Counter
from math import isclose
from typing import Any, get_args

import sympy as sp
from flint import fmpq, fmpq_poly

from symtb.algebra.ring import rational
from symtb.algebra.roots import real_roots
from symtb.analysis.branch import Branch
from symtb.analysis.points import Family, Point, Points
from symtb.analysis.specialise import rationalised
from symtb.kernel.verdict import Status
from symtb.report.budgeted import Missing, number_at
from symtb.report.chapter import label
from symtb.report.compact import powers_of
from symtb.report.derivation import model, reproduction, thresholds
from symtb.report.derivation.context import Context, all_called, called, clauses, heading
from symtb.report.derivation.stability import never_stable
from symtb.report.document import Block, Exercise, Items, Spoiler, Text, listed, math, say, table, text
from symtb.report.notation import is_short

_TALLIED = {"differs": "that came out differently", "unknown": "not decided"}
_BITS = 200
_MOST_COLUMNS = 4
_MOST_OUTSIDE = 3
_NO_LINEARISATION = (
    "A state is marked as having no linearisation where a term has a jump, a kink or an infinite slope. The "
    "eigenvalues are undefined there, and the equilibrium may be stable or not."
)


def at_values(context: Context) -> list[Block]:
    found = context.findings.points
    if isinstance(found, Missing):
        return [context.left_out("the equilibria as numbers", found)]
    shown = _worth_showing(found.isolated)
    blocks: list[Block] = [say(_count(found, shown)), *(_points(context, shown) if shown else [])]
    blocks += [block for family in found.families for block in _family(context, family)]
    if found.on_level:
        blocks += [
            say("These have the same conserved totals as the initial state:"),
            *_points(context, found.on_level),
        ]
    if any(point.confirmed and not point.has_linearisation for point in (*shown, *found.on_level)):
        blocks.append(say(_NO_LINEARISATION))
    blocks += [say("{}", context.notation.prose(found.note))] if found.note else []
    return [
        Exercise(
            text("Find every equilibrium at the given values, and classify it by its eigenvalues."),
            tuple(blocks),
        )
    ]


def _worth_showing(points: tuple[Point, ...]) -> tuple[Point, ...]:
    """Which infeasible roots a search finds is a matter of luck. They matter if only they can attract."""
    outside = [] if any(p.feasible and p.stable for p in points) else [p for p in points if p.stable]
    nearest = sorted(outside, key=lambda p: max(map(abs, p.state.values())))[:_MOST_OUTSIDE]
    return tuple(point for point in points if point.feasible or point.exact or point in nearest)


def _count(found: Points, shown: tuple[Point, ...]) -> str:
    def counted(number: int, kind: str) -> str:
        return f"{number or 'no'} isolated {kind} {'equilibria' if number > 1 else 'equilibrium'}"

    if found.complete:
        verb = "are" if shown[1:] else "is"
        return f"Exact elimination shows that there {verb} {counted(len(shown), 'real')}."
    if any(family.solution for family in found.families):
        return f"Exact elimination found {counted(len(shown), 'real')}."
    confirmed = sum(point.feasible and point.confirmed for point in shown)
    unconfirmed = sum(not point.confirmed for point in shown)
    words = f"The search found {counted(confirmed, 'feasible')}"
    words += " that interval arithmetic confirms" if confirmed or unconfirmed else ""
    return words + (f", and {unconfirmed} that it does not." if unconfirmed else ".")


def _points(context: Context, points: tuple[Point, ...]) -> list[Block]:
    ordered = sorted(points, key=lambda point: not point.feasible)
    names = _names(context, points)
    states = context.system.states
    wide = len(states) > _MOST_COLUMNS
    first = [names.get(id(point), str(number)) for number, point in enumerate(ordered, 1)]
    values = [list(point.state.values()) for point in ordered]
    kinds = [_kind(point) + ("" if point.feasible else ", not feasible") for point in ordered]
    if wide:
        cells: list[Any] = [
            [listed((math(x, "==", v) for x, v in zip(states, row, strict=True)), ", ")] for row in values
        ]
    else:
        cells = values
    if len(states) <= 2 and all(point.eigenvalues for point in ordered):
        rows = zip(first, cells, kinds, map(_eigenvalues, ordered), strict=True)
        return [table(("", *states, "type", "eigenvalues"), [(n, *c, k, e) for n, c, k, e in rows])]
    places = table(
        ("", *(["state"] if wide else states), "type"),
        [(n, *c, k) for n, c, k in zip(first, cells, kinds, strict=True)],
    )
    spectra = [
        (name, _eigenvalues(point)) for name, point in zip(first, ordered, strict=True) if point.eigenvalues
    ]
    return [places, table(("", "eigenvalues"), spectra)] if spectra else [places]


def _eigenvalues(point: Point) -> Text:
    pairs = [(z.real, z.imag) for z in point.eigenvalues if z.imag >= 0]
    return listed(
        (math(*[real] * bool(real), "±", im, "*", sp.I) if im else math(real) for real, im in pairs), ", "
    )


def _kind(point: Point) -> str:
    if not point.has_linearisation:
        return "no linearisation" if point.confirmed else "unconfirmed"
    if not (point.stable or point.unstable):
        return "not decided by its eigenvalues"
    if point.unstable and len(point.state) == 2 and point.eigenvalues and point.eigenvalues[-1].real < 0:
        return "unstable saddle"
    spirals = bool(point.eigenvalues) and point.eigenvalues[0].imag != 0
    is_node = point.stable and len(point.eigenvalues) > 1 and not any(z.imag for z in point.eigenvalues)
    shape = " focus" if spirals else " node" if is_node else ""
    return ("stable" if point.stable else "unstable") + shape


def _names(context: Context, points: tuple[Point, ...]) -> dict[int, str]:
    """The branch that each point lies on, by the point's id."""
    names: dict[int, str] = {}
    ranks: dict[int, int] = {}
    for found in context.findings.branches:
        for point in points:
            rank = _rank_on(context, found.branch, point)
            if rank is not None and (found.branch.rank is None or rank < len(found.ranks)):
                ranks.setdefault(id(point), rank)
                names.setdefault(
                    id(point),
                    label(found.ranks[0 if found.branch.rank is None else rank].name, context.system),
                )
    repeated = Counter(names.values())
    seen: Counter[str] = Counter()
    for key, name in sorted(names.items(), key=lambda pair: ranks[pair[0]]):
        seen[name] += 1
        names[key] = f"{name} {seen[name]}" if repeated[name] > 1 else name
    return names


def _rank_on(context: Context, branch: Branch, point: Point) -> int | None:
    """Which real root of the branch gives the point, counting from the largest. None if none does."""
    if any((point.state[x] != 0) != (x in branch.present) for x in point.state) and not branch.free:
        return None
    here = {**context.system.values, **{x: sp.Rational(point.state[x]) for x in branch.free}}
    roots: list[dict[sp.Symbol, sp.Expr]] = [{}]
    if branch.root is not None and branch.polynomial is not None:
        parts = [rationalised(sp.S(c).xreplace(here)) for c in powers_of(branch.polynomial, branch.root)]
        if not all(c.is_Rational for c in parts) or not any(parts):
            return None
        balls = real_roots(fmpq_poly([fmpq(c.p, c.q) for c in reversed(parts)]), _BITS)
        roots = [{branch.root: rational(ball.mid().fmpq())} for ball in reversed(balls)]
    for rank, root in enumerate(roots):
        values = ((number_at(context.system, v.xreplace(here | root)), x) for x, v in branch.state.items())
        if all(value is not None and isclose(value, point.state[x], rel_tol=1e-9) for value, x in values):
            return rank
    return None


def _family(context: Context, family: Family) -> list[Block]:
    equations = [(x, value) for x, value in family.state.items() if x != value]
    equations += [] if family.polynomial is None else [(family.polynomial, sp.S.Zero)]
    opening = say("A family of equilibria has any {}{}", listed(family.free), ", with" if equations else ".")
    return [opening, *context.notation.equations(equations)]


def summary(context: Context) -> list[Block]:
    findings, notation = context.findings, context.notation
    items: list[Text] = []
    if not isinstance(findings.invariance, Missing) and findings.invariance.holds and context.system.region:
        items.append((f"The feasible region is forward invariant{model.while_solutions_exist(context)}.",))
    for found in findings.branches:
        parts = [
            _short(context, found.branch, "feasible", found.feasible_when),
            (never_stable(context, found.linearisation),)
            if found.stable_when is sp.false and not isinstance(found.linearisation, Missing)
            else _short(context, found.branch, "attracting" if found.drifts else "stable", found.stable_when),
        ]
        settled = [
            (b, results) for b in found.ranks if b.has_infection and (results := context.results_on(b))
        ]
        items += [text("On {}, see {}.", called(branch), listed(results)) for branch, results in settled]
        if (
            found.may_be_feasible
            and any(parts)
            and not found.ranks[1:]
            and len(context.results_on(found.branch)) < 2
        ):
            items.append(
                text("{} is {}.", heading(all_called(found.ranks)), listed(filter(None, parts), ", and "))
            )
    for threshold in () if isinstance(findings.thresholds, Missing) else findings.thresholds.values():
        value = notation.tidy(threshold.value)
        shown = math(
            threshold.parameter,
            "==",
            sp.Symbol(threshold.name),
            *_if_short(value),
            *_near(None if value.is_Integer else number_at(context.system, threshold.value)),
        )
        items.append(thresholds.conclusion(context, threshold, shown))
    if about_r0 := reproduction.conclusion(context):
        items.append(about_r0)
    if not isinstance(findings.points, Missing) and findings.points.isolated:
        items.append(_stable_points(context, findings.points))
    counts = Counter(outcome.verdict.verdict for outcome in findings.outcomes)
    if counts:
        tally = listed(
            f"{counts[verdict]} {_TALLIED.get(verdict, verdict)}"
            for verdict in get_args(Status)
            if counts[verdict]
        )
        items.append(text("The verdicts on the recorded claims: {}.", tally))
    return [Spoiler((Items(tuple(items)),))] if items else []


def _stable_points(context: Context, found: Points) -> Text:
    names = _names(context, found.isolated)
    feasible = [point for point in found.isolated if point.feasible]
    described = [
        text(
            "{}{}",
            f"{names[id(p)]}, " if id(p) in names else "",
            math(tuple(p.state), "≈", tuple(p.state.values())),
        )
        for p in feasible
        if p.stable
    ]
    undecided = sum(not (point.stable or point.unstable) for point in feasible)
    scope = "At the given values" + ("" if found.complete else ", of those found numerically,")
    if described:
        verb = "equilibria are" if described[1:] else "equilibrium is"
        also = f" The stability of {undecided} more is not decided by eigenvalues." if undecided else ""
        kind = "linearly stable" if undecided else "stable"
        return text("{} the {} feasible {} {}.{}", scope, kind, verb, listed(described, "; and "), also)
    if not undecided:
        return (f"{scope} no isolated feasible equilibrium is stable.",)
    which = f"{undecided} isolated feasible {'equilibria' if undecided > 1 else 'equilibrium'}"
    rest = " The others are unstable." if len(feasible) > undecided else ""
    return (f"{scope} the stability of {which} is not decided by eigenvalues.{rest}",)


def _if_short(value: sp.Expr) -> list[Any]:
    return ["==", value] if is_short(value) else []


def _near(value: float | None) -> list[Any]:
    return [] if value is None else ["≈", value]


def _short(context: Context, branch: Branch, word: str, condition: sp.Basic | Missing) -> Text:
    if isinstance(condition, Missing) or condition.free_symbols - set(context.system.parameters):
        return ()
    if condition is not sp.false and branch.solution.degree % 2 == 0:  # the root may not be real
        word += " (where it is real)"
    if condition in (sp.true, sp.false):
        return (f"always {word}" if condition is sp.true else f"never {word}",)
    shown = context.notation.tidy(condition)
    return text("{} when {}", word, listed(clauses(shown))) if is_short(shown, 1.5) else ()
