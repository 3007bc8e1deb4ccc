"""The equilibria at the given values, and the summary."""

from collections import Counter
from math import isclose
from typing import Any, get_args

import sympy as sp

from symtb.analysis.branch import Branch
from symtb.analysis.points import Family, Point
from symtb.kernel.verdict import Status
from symtb.report.budgeted import Missing, number_at
from symtb.report.derivation.context import Context, all_called, clauses, heading, label
from symtb.report.document import Block, Exercise, Items, Spoiler, Text, listed, math, say, table, text
from symtb.report.notation import is_short

_NOISE = 1e-9  # relative to the largest of a set of numbers that were found numerically
_MOST_COLUMNS = 4


def at_values(context: Context) -> list[Block]:
    found = context.findings.points
    if isinstance(found, Missing):
        return [context.left_out("the equilibria as numbers", found)]
    # Which far-off, infeasible roots a search finds is a matter of luck.
    shown = tuple(point for point in found.isolated if point.feasible or found.complete or point.exact)
    count = f"{len(shown) or 'no'} isolated {{}} {'equilibria' if shown[1:] else 'equilibrium'}"
    if found.complete:
        opening = f"Exact elimination shows that there {'are' if shown[1:] else 'is'} {count.format('real')}."
    else:
        kind = "real" if any(point.exact for point in shown) else "feasible"
        opening = f"The search found {count.format(kind)}."
    blocks: list[Block] = [say(opening), *(_points(context, shown) if shown else [])]
    blocks += [block for family in found.families for block in _family(context, family)]
    if found.on_level:
        blocks += [
            say("These have the same conserved totals as the initial state:"),
            *_points(context, found.on_level),
        ]
    blocks += [say("{}", context.notation.prose(found.note))] if found.note else []
    return [
        Exercise(
            text("Find every equilibrium at the given values, and classify it by its eigenvalues."),
            tuple(blocks),
        )
    ]


def _points(context: Context, points: tuple[Point, ...]) -> list[Block]:
    ordered = sorted(points, key=lambda point: not point.feasible)
    names = _names(context, points)
    states = context.system.states
    wide = len(states) > _MOST_COLUMNS
    first = [names.get(id(point), str(number)) for number, point in enumerate(ordered, 1)]
    values = [_cleaned(list(point.state.values()), point) for point in ordered]
    kinds = [_kind(point) + ("" if point.feasible else ", not feasible") for point in ordered]
    if wide:
        cells: list[Any] = [
            [listed((math(x, "==", v) for x, v in zip(states, row, strict=True)), ", ")] for row in values
        ]
    else:
        cells = values
    places = table(
        ("", *(["state"] if wide else states), "type"),
        [(n, *c, k) for n, c, k in zip(first, cells, kinds, strict=True)],
    )
    spectra = [
        (name, _eigenvalues(point)) for name, point in zip(first, ordered, strict=True) if point.eigenvalues
    ]
    return [places, table(("", "eigenvalues"), spectra)] if spectra else [places]


def _cleaned(values: list[float], point: Point) -> list[float]:
    """Rounding errors differ between machines, so they show as 0."""
    floor = 0.0 if point.exact else _NOISE * max(1.0, *map(abs, values))
    return [value if abs(value) > floor else 0.0 for value in values]


def _eigenvalues(point: Point) -> Text:
    parts = _cleaned([part for z in point.eigenvalues for part in (z.real, z.imag)], point)
    pairs = [
        (real, imaginary) for real, imaginary in zip(parts[::2], parts[1::2], strict=True) if imaginary >= 0
    ]
    return listed(
        (math(*[real] * bool(real), "±", im, "*", sp.I) if im else math(real) for real, im in pairs), ", "
    )


def _kind(point: Point) -> str:
    if not (point.stable or point.unstable):
        return "not decided by its eigenvalues"
    if point.unstable and len(point.state) == 2 and point.eigenvalues and point.eigenvalues[-1].real < 0:
        return "unstable saddle"
    spirals = bool(point.eigenvalues) and abs(point.eigenvalues[0].imag) > _NOISE * abs(point.eigenvalues[0])
    is_node = point.stable and len(point.eigenvalues) > 1 and not any(z.imag for z in point.eigenvalues)
    shape = " focus" if spirals else " node" if is_node else ""
    return ("stable" if point.stable else "unstable") + shape


def _names(context: Context, points: tuple[Point, ...]) -> dict[int, str]:
    """The branch that each point lies on, by the point's id."""
    names: dict[int, str] = {}
    for found in context.findings.branches:
        root = found.branch.root
        members = [point for point in points if _lies_on(context, found.branch, point)]
        members.sort(key=lambda point: -point.state.get(root, 0.0))
        for rank, point in enumerate(members):
            is_ranked = found.branch.rank is not None and len(members) >= len(found.ranks) > rank
            names.setdefault(id(point), label(found.ranks[rank if is_ranked else 0].name))
    repeated = Counter(names.values())
    seen: Counter[str] = Counter()
    for key, name in names.items():
        seen[name] += 1
        names[key] = f"{name} {seen[name]}" if repeated[name] > 1 else name
    return names


def _lies_on(context: Context, branch: Branch, point: Point) -> bool:
    if any((point.state[x] != 0) != (x in branch.present) for x in point.state) and not branch.free:
        return False
    if branch.root is not None and branch.root not in point.state:
        return True
    here = {x: sp.Float(value, 17) for x, value in point.state.items()}
    values = (
        (number_at(context.system, value.xreplace(here)), point.state[x]) for x, value in branch.state.items()
    )
    if not all(value is not None and isclose(value, known, rel_tol=1e-6) for value, known in values):
        return False
    terms = [
        number_at(context.system, term.xreplace(here)) or 0.0
        for term in sp.Add.make_args(branch.polynomial or 0)
    ]
    return abs(sum(terms)) <= 1e-6 * sum(map(abs, terms))


def _family(context: Context, family: Family) -> list[Block]:
    equations = [(x, value) for x, value in family.state.items() if x != value]
    equations += [] if family.polynomial is None else [(family.polynomial, sp.S.Zero)]
    opening = say("A family of equilibria has any {}{}", listed(family.free), ", with" if equations else ".")
    return [opening, *context.notation.equations(equations)]


def summary(context: Context) -> list[Block]:
    findings, notation = context.findings, context.notation
    items: list[Text] = []
    if not isinstance(findings.invariance, Missing) and findings.invariance.holds and context.system.region:
        items.append(("The feasible region is forward invariant.",))
    for found in findings.branches:
        parts = [
            _short(context, word, c)
            for word, c in (
                ("feasible", found.feasible_when),
                ("attracting" if found.drifts else "stable", found.stable_when),
            )
        ]
        if found.may_be_feasible and any(parts) and not found.ranks[1:]:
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
        items.append(text("The {} and {} branches cross at {}.", *map(label, threshold.branches), shown))
    reproduction = findings.reproduction
    if not isinstance(reproduction, Missing):
        formula = (
            _if_short(notation.tidy(reproduction.formula))
            if reproduction.formula is not None and reproduction.solved
            else []
        )
        if formula or reproduction.value is not None:
            items.append(
                text(
                    "The basic reproduction number is {}.",
                    math(reproduction.variable, *formula, *_near(reproduction.value)),
                )
            )
    if not isinstance(findings.points, Missing) and findings.points.isolated:
        names = _names(context, findings.points.isolated)
        stable = [point for point in findings.points.isolated if point.feasible and point.stable]
        described = [
            text(
                "{}{}",
                f"{names[id(p)]}, " if id(p) in names else "",
                math(tuple(p.state), "≈", tuple(_cleaned(list(p.state.values()), p))),
            )
            for p in stable
        ]
        verb = "equilibria are" if stable[1:] else "equilibrium is"
        scope = "At the given values" + ("" if findings.points.complete else ", of those found numerically,")
        items.append(
            text("{} the stable feasible {} {}.", scope, verb, listed(described, "; and "))
            if stable
            else (f"{scope} no isolated feasible equilibrium is stable.",)
        )
    counts = Counter(outcome.verdict.verdict for outcome in findings.outcomes)
    if counts:
        tally = listed(f"{counts[verdict]} {verdict}" for verdict in get_args(Status) if counts[verdict])
        items.append(text("The verdicts on the recorded claims: {}.", tally))
    return [Spoiler((Items(tuple(items)),))] if items else []


def _if_short(value: sp.Expr) -> list[Any]:
    return ["==", value] if is_short(value) else []


def _near(value: float | None) -> list[Any]:
    return [] if value is None else ["≈", value]


def _short(context: Context, word: str, condition: sp.Basic | Missing) -> Text:
    if isinstance(condition, Missing) or condition.has(*context.system.states):
        return ()
    if condition in (sp.true, sp.false):
        return (f"always {word}" if condition is sp.true else f"never {word}",)
    shown = context.notation.tidy(condition)
    return text("{} when {}", word, listed(clauses(shown))) if is_short(shown, 1.5) else ()
