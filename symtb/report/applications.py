"""The words for a rule of the kernel, where a proof applies it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import sympy as sp

from symtb.algebra.ring import factor
from symtb.analysis.branch import Branch
from symtb.display.boxes import Box, joined
from symtb.display.layout import layout
from symtb.kernel import meaning
from symtb.kernel.predicates import Property, Spectrum
from symtb.kernel.rules.bounds import faces
from symtb.kernel.rules.roots import cells, monic
from symtb.kernel.rules.table import Application, application
from symtb.kernel.steps import Apply, Goal, Have, Reason, Step
from symtb.kernel.theorem import every_step
from symtb.kernel.verdict import ProofStep
from symtb.language import trees
from symtb.language.text import line_of
from symtb.language.wording import capital
from symtb.prover.decide import SEARCH
from symtb.report.chapter import Known
from symtb.report.document import Math, Text, formula, listed, math, text
from symtb.report.lines import is_call, is_equation, parsed, walk
from symtb.report.notation import given, is_short, rate
from symtb.report.page import in_rows
from symtb.system.rate import rate as rate_of
from symtb.system.substitution import powers

if TYPE_CHECKING:
    from symtb.report.proofs import Writer

_NUMBERS = ("no", "one", "two", "three", "four", "five", "six")
_INLINE_LINES, _DISPLAYED_LINES = 0.45, 1.5
_RECALLED = {
    "nagumo": "the region is invariant",
    "covering": "every solution in it is bounded",
    "falling": "every solution in the region is bounded",
}


def apply(writer: Writer, step: Apply, rule: Application) -> None:
    _WORDINGS.get(step.rule, _in_turn)(writer, step, rule)
    reasons = step.reasons
    if solvers := sorted({reason.solver for reason in reasons} - {""}):
        writer.page.say(text("Part of this rests on the word of the solver {}.", listed(solvers)))
    elif any(reason.move == SEARCH for reason in reasons):
        writer.page.say(("Part of this rests on a search of all cases, which the kernel has checked.",))
    if step.label not in writer.ledger.known:
        writer.ledger.record(step.label, Known())


def recall(writer: Writer, step: Apply, place: Text) -> None:
    if step.rule in _RECALLED:
        writer.page.say(text("By {}, {}.", place, _RECALLED[step.rule]))
    writer.ledger.record(step.label, Known())


def new_variable(writer: Writer, name: sp.Symbol) -> None:
    """A name for any real number. It may be one of the variables in which the equations are triangular."""
    steps = (step for step in every_step(writer.theorem.steps) if isinstance(step, Apply))
    if step := next((s for s in steps if s.rule == "triangular" and name in s.arguments[2]), None):
        _triangular_form(writer, step)
    else:
        writer.page.say(text("Let {} be any real number.", name))


def _uses(reasons: Iterable[Reason]) -> list[str]:
    """The lines among what they use. A rule speaks of all states, and of the assumptions in its own way."""
    return [use for reason in reasons for use in reason.uses if ":" in use or use.isdigit()]


def _by(
    writer: Writer, reasons: Iterable[Reason], clause: Text, node: Any = None, otherwise: str = ""
) -> Text:
    """A sentence, without its full stop."""
    grounds = writer.ledger.grounds(_uses(reasons), writer.setter, node)
    if grounds.refs:
        return text("By {}, {}", listed(grounds.refs), clause)
    first, *rest = clause
    if isinstance(first, str) and not otherwise:
        return (capital(first), *rest)
    return text("{} {}", "So" if grounds.goes_on else otherwise or "Now", clause)


def _count(number: int) -> str:
    return _NUMBERS[number] if number < len(_NUMBERS) else str(number)


def _simplified(writer: Writer, condition: sp.Basic) -> list[sp.Basic]:
    """Its inequalities with everything on the left and factored, if that can be read at a glance."""
    found = []
    for part in sp.ordered(sp.And.make_args(condition)):
        if not isinstance(part, sp.Rel) or isinstance(part, sp.Eq) or part.has(Property, Spectrum):
            return []
        gap = writer.chapter.notation.tidy(factor(part.lhs - part.rhs))
        found += [part.func(gap, 0, evaluate=False)] if gap.free_symbols else []
    return found if len(found) < 4 and all(is_short(part, _DISPLAYED_LINES) for part in found) else []


def _with_formulas(writer: Writer, words: Text, formulas: Sequence[Any], joint: str = ":") -> None:
    """Words that lead up to formulas, in the line if those are short."""
    page = writer.page
    if not formulas:
        page.say(text("{}.", words))
    elif all(
        is_short(f, _INLINE_LINES / len(formulas) ** 0.5) and not f.has(sp.ImmutableMatrix) for f in formulas
    ):
        page.say(text("{}{} {}.", words, joint, listed(formulas)))
    elif all(map(is_short, formulas)):
        page.display(text("{}{}", words, joint), in_rows([formula(f) for f in formulas]))
    else:
        page.say(text("{}{}", words, joint))
        parts = [(f.lhs, f.rel_op, f.rhs) if f.is_Relational else (f,) for f in formulas]
        page.blocks += writer.chapter.notation.show(*parts)


def _opening(writer: Writer, steps: Iterable[ProofStep]) -> None:
    for step in steps:
        words = writer.prose(step.text.rstrip(".:"))
        _with_formulas(writer, words, step.formulas, ":" if step.text.endswith(":") else "")


def _hypothesis(writer: Writer, goal: Goal, reason: Reason, shows: bool = True) -> None:
    is_stated = bool(_uses([reason]))
    formulas = _simplified(writer, goal.conclusion) if shows and not is_stated else []
    _with_formulas(writer, _by(writer, [reason], writer.prose(goal.says)), formulas)


def _said(step: Apply, rule: Application) -> list[tuple[Goal, Reason]]:
    pairs = zip(rule.hypotheses, step.reasons, strict=True)
    return list({goal.says: (goal, reason) for goal, reason in pairs if goal.says}.values())


def _premises(writer: Writer, step: Apply, rule: Application) -> None:
    """What the rule takes from a cited theorem."""
    for goal, reason in zip(rule.hypotheses, step.reasons, strict=True):
        names = {str(fact.args[0]) for fact in goal.conclusion.atoms(Property)}
        claims = [use.rpartition(":")[0] for use in reason.uses if ":" in use]
        if names and (new := [claim for claim in claims if claim not in writer.recalled]):
            writer.recalled |= set(new)
            writer.ledger.referred |= set(new)
            what = "stay in the region" if names == {"invariant"} else "stay in the region and are bounded"
            writer.page.say(
                text("By {}, solutions {}.", listed(map(writer.chapter.result, dict.fromkeys(new))), what)
            )


def _in_turn(writer: Writer, step: Apply, rule: Application) -> None:
    """Each hypothesis that has words, and then the conclusion."""
    _premises(writer, step, rule)
    _opening(writer, rule.conclusion.opening)
    for goal, reason in _said(step, rule):
        _hypothesis(writer, goal, reason, shows=step.rule != "comparison")
    writer.page.say(writer.prose(rule.conclusion.says))


def _old_region(writer: Writer, step: Apply) -> Text:
    """Where the chapter has shown its own region to be invariant, if the step's region is a part of that."""
    own = sp.And(*writer.chapter.system.region)
    needs, place = writer.chapter.shown.get(meaning.invariant(own), (frozenset(), ()))
    is_part = set(sp.And.make_args(own)) < set(sp.And.make_args(step.arguments[0]))
    return place if is_part and needs <= set(writer.ledger.assumptions.values()) else ()


def is_on_old_face(writer: Writer, step: Apply, line: Step) -> bool:
    """Whether the line gives the flow on a face that has been tested before."""
    if not (isinstance(line, Have) and _old_region(writer, step)):
        return False
    there = {c.lhs: c.rhs for given in line.goal.conditions for c in given.atoms(sp.Eq)}
    system = writer.chapter.system
    return any(factor(g.xreplace(there)) == 0 for g in faces(system, sp.And(*system.region)))


def _nagumo(writer: Writer, step: Apply, rule: Application) -> None:
    if place := _old_region(writer, step):
        writer.page.say(("The faces of the feasible region itself have been tested above.",))
    flows = [c for known in writer.ledger.known.values() for c in known.words[:1]]
    if not flows:
        system = writer.theorem.claim.system
        for goal, _ in _said(step, rule):
            face = goal.conditions[-1]
            if not isinstance(face, sp.Eq) or (
                place and face.lhs - face.rhs in faces(system, sp.And(*system.region))
            ):
                continue
            g = face.lhs - face.rhs
            x = next(x for x in reversed(system.states) if g.has(x))
            lower, *slope = powers(g, x)
            there = {x: -lower / slope[0]} if len(slope) == 1 and slope[0].is_number else {}
            speed = sp.Add(*(g.diff(y) * rate(y) for y in system.states))
            flow = writer.chapter.notation.tidy(factor(rate_of(system, g).xreplace(there)))
            shown = [sp.Eq(speed, flow, evaluate=False)] if is_short(flow, _DISPLAYED_LINES) else []
            words = text(
                "On the face {}",
                math(*(next(iter(there.items()))[:1] if there else (g,)), "==", there.get(x, 0)),
            )
            _with_formulas(
                writer, text("{} {}", words, "we have" if shown else "the flow is inward"), shown, ""
            )
    writer.page.say(
        text(
            "{} on no face does the flow point outward. {}",
            "Then" if writer.page.may_go_on == "Then" else "So",
            writer.prose(rule.conclusion.says),
        )
    )


def _example(writer: Writer, step: Apply, rule: Application) -> None:
    system, setter = writer.theorem.claim.system, writer.setter.bare()
    order = (*system.parameters, *system.states)
    pairs = map(tuple, step.arguments[1])
    values = sorted(pairs, key=lambda pair: order.index(pair[0]) if pair[0] in order else len(order))
    shown = given(values) if all(value.is_number for _, value in values) else ()
    if not shown and step.text:
        nodes = parsed(f"list({line_of(step.text).body.replace('=', '==')})").children[1:]
        writer.define(*nodes)
        shown = listed(map(setter.inline, nodes))
    writer.page.say(text("Take {}.", shown or given(values)))
    if condition := writer.part.text("condition"):
        ranges = [f"({trees.as_text(clause)})" for clause in writer.part.domain if not is_equation(clause)]
        writer.define(node := parsed(" and ".join([f"({condition})", *ranges])))
        place = f"this is {setter.subject if writer.part.branch else 'an equilibrium'}, and that "
        place *= any(name in system.states for name, _ in values)
        writer.page.say(text("Exact substitution shows that {}{}.", place, setter.said(node, "it")))


def _polynomial(writer: Writer, node: Any) -> Text:
    """How a sentence names it."""
    if is_call(node, *writer.setter.functions):
        return (Math(writer.setter.name(str(node.children[0]))),)
    return (writer.setter.bare().inline(node),)


def _signs(name: Text, cuts: Sequence[Any], points: Sequence[Math]) -> Text:
    """Such as "q is negative at 0, and positive at K and far to either side"."""
    places: dict[int, list[Text]] = {}
    for (_, sign), point in zip([cut for cut in cuts if cut[0].is_finite is not False], points, strict=True):
        places.setdefault(int(sign), []).append(text("at {}", point))
    ends = {int(sp.sign(point)): int(sign) for point, sign in cuts if point.is_infinite}
    if len(ends) == 2 and len(set(ends.values())) == 1:
        places.setdefault(ends[1], []).append(("far to either side",))
    else:
        for side, sign in ends.items():
            places.setdefault(sign, []).append((f"far to the {'right' if side > 0 else 'left'}",))
    clauses = [
        text("{} {}", "positive" if sign > 0 else "negative", listed(at)) for sign, at in places.items()
    ]
    return text("{} is {}", name, listed(clauses, ", and "))


def _separation(writer: Writer, step: Apply, rule: Application) -> None:
    polynomial, x, cuts, spare = step.arguments
    match = re.fullmatch(r"(.*?)\s+in\s+\S+(?:\s+at\s+(.*))?", line_of(step.text).body)
    setter, page = writer.setter.bare(), writer.page
    nodes = parsed(f"list({match[2] or ''})").children[1:] if match else []
    if match:
        writer.define(parsed(match[1]), *nodes)
        writer.page.say(writer.chapter.explanations([parsed(match[1])]))
    points = [setter.inline(node) for node in nodes] or [math(point) for point, _ in cuts[1:-1]]
    name = _polynomial(writer, parsed(match[1])) if match else text("{}", polynomial)
    values = None
    if match and is_call(called := parsed(match[1]), *setter.functions):
        values = parsed("list(" + ", ".join(f"{called.children[0]}({trees.as_text(n)})" for n in nodes) + ")")
    found = cells(cuts)
    is_all = bool(spare) or len(found) == len(powers(polynomial, x)) - 1
    roots = _root_names(writer, polynomial, x, len(found))[::-1]
    chain: list[Box] = []
    for (_, before), (_, after), point in zip(cuts, cuts[1:], [*points, None], strict=False):
        chain += [roots.pop(0)] if before != after else []
        chain += [point.box] if point else []
    is_repeat = bool(values) and (polynomial, x) in writer.chapter.separated
    writer.chapter.separated |= {(polynomial, x)} if is_all and not spare else set()
    sentence = _by(writer, step.reasons, _signs(name, cuts[1:-1] if is_repeat else cuts, points), values)
    said = [node for clause in writer.ledger.latest for node in walk(clause)]
    is_said = is_repeat and values and all(value in said for value in values.children[1:])
    page.say(() if is_said else text("{}.", sentence))
    if spare:
        page.say(("Between these points its slope has one sign at every root, so no interval holds two.",))
    if not is_all:
        page.say(("By the intermediate value theorem, each change of sign gives a root.",))
        return
    what = f"{_count(len(found))} simple real root{'s' if found[1:] else ''}"
    lead = "So" if is_repeat else f"By the intermediate value theorem it has {what}, with"
    ordering = joined(chain, "<")
    if not (found and points):
        page.say((f"So it has {what if found else 'no real root'}.",))
    elif step.label in writer.far:
        page.display((lead,), [ordering], ref := writer.label_for(step.label))
        writer.ledger.record(step.label, Known((Math(ordering),), ref))
    else:
        page.say(text("{} {}.", lead, Math(ordering)))
        writer.ledger.record(step.label, Known((Math(ordering),)))


def _branches_of(writer: Writer, polynomial: sp.Expr, x: sp.Symbol) -> list[Branch]:
    """Those whose polynomial has the same roots."""
    form = monic(polynomial, x)
    return [b for b in writer.chapter.branches if b.root == x and monic(b.polynomial, x) == form]


def _root_names(writer: Writer, polynomial: sp.Expr, x: sp.Symbol, number: int) -> list[Box]:
    """The largest first: after their branches, or else numbered."""
    chapter = writer.chapter
    branches = {
        b.rank: chapter.subscripts[b.name]
        for b in _branches_of(writer, polynomial, x)
        if b.name in chapter.subscripts
    }
    if all(rank in branches for rank in range(number)):
        return [layout(sp.Symbol(f"{x}_{branches[rank]}")) for rank in range(number)]
    letter = chapter.notation.letter(*(name for name in ("r", "rho", "z", "xi") if name not in writer.names))
    return [layout(sp.Symbol(f"{letter}_{number - rank}")) for rank in range(number)]


def _signs_of_roots(writer: Writer, step: Apply, rule: Application) -> None:
    polynomial, x, counts, zeros, cuts = step.arguments
    name: Text = ("the polynomial",)
    if zeros:
        writer.page.say(text("Zero is a root, so {} can be divided out.", x**zeros))
        name = ("what is left",)
    points = [math(point) for point, _ in cuts if not point.is_infinite]
    writer.page.say(text("{}.", _by(writer, step.reasons, _signs(name, cuts, points))))
    if any("root" in goal.says and "zero is" not in goal.says for goal in rule.hypotheses):
        writer.page.say(("Its slope has one sign at every root between two of these points.",))
    sides = {1: "positive", -1: "negative"}
    found = [
        f"{_count(int(n))} {sides[sign]} root{'s' if n > 1 else ''}" for sign, n in counts if sign in sides
    ]
    writer.page.say(text("So it has {}.", listed(found)) if found else ())


def _transcritical(writer: Writer, step: Apply, rule: Application) -> None:
    parameter, _, base, moving, _ = step.arguments
    called, pairs = writer.chapter.called, _said(step, rule)
    still, other = (called(str(curve[0])).removesuffix(" state") for curve in (base, moving))
    meeting = f"{still} state satisfies the equations of {other} branch, so the two meet"
    writer.page.say(text("{}.", _by(writer, step.reasons[:3], (meeting,))))
    if any("Descartes" in goal.says for goal, _ in pairs):
        above = "one root lies" if moving[2][2] else "no root lies"
        words = f"The root is simple, and by Descartes' rule of signs {above} above it, so it is {other} one."
        writer.page.say((words,))
    speed = next(goal for goal, _ in pairs if "speed" in goal.says).conclusion
    words = f"One eigenvalue is zero there, and it is simple. Along {still} branch its derivative in {{}} is"
    is_plain = isinstance(speed, sp.Ne) and speed.rhs == 0 and not speed.has(*writer.chapter.system.states)
    if is_plain and is_short(speed.lhs, _INLINE_LINES):
        writer.page.say(text(words + " {}, which is not zero.", parameter, speed.lhs))
    else:
        writer.page.say(text(words + " not zero.", parameter))
    writer.page.say(("The two branches also have different tangents, so the crossing is transcritical.",))


def _dulac(writer: Writer, step: Apply, rule: Application) -> None:
    _, function, sign, _ = step.arguments
    (divergence, _), *_, (no_loop, reason) = _said(step, rule)
    word = "positive" if sign > 0 else "negative"
    if any(is_call(n, "diff") for line in writer.lines for n in walk(line)):
        writer.page.say((f"So this divergence is {word} inside the region.",))
    else:
        words = text("With the Dulac function {}, the divergence is {} inside the region", function, word)
        _with_formulas(writer, words, _simplified(writer, divergence.conclusion))
    _premises(writer, step, rule)
    writer.page.say(
        ("The equilibria are finitely many, as no resultant of the equations is identically zero.",)
    )
    _hypothesis(writer, no_loop, reason, shows=False)
    writer.page.say(writer.prose(rule.conclusion.says.replace("Poincare-", "Poincaré–")))


def _chain_rule(writer: Writer, step: Apply, rule: Application) -> None:
    meanings, equations, speed, _, _ = step.arguments
    fields, page = writer.part.fields, writer.page
    written = fields.table("variables") if fields else {}
    setter = writer.setter.bare()
    new = [setter.inline(parsed(f"{y} == {value}")) for y, value in written.items() if y != value.strip()]
    new = new or [math(y, "==", value) for y, value in meanings if y != value]
    page.say(
        text("Put {}{}.", listed(new), () if speed == 1 else text(", and multiply the time by {}", speed))
    )
    rates = [formula(rate(y), "==", right) for y, right in equations]
    page.display(("By the chain rule,",), in_rows(rates))
    undoing = rule.hypotheses[-1].says
    page.say(
        text(
            "{}, so the two systems have the same solutions.",
            writer.prose(capital(undoing or "nothing is lost")),
        )
    )


def _closed_orbits(writer: Writer, step: Apply, rule: Application) -> None:
    system, (point, integral) = writer.theorem.claim.system, step.arguments
    determinant = next(goal for goal in rule.hypotheses if goal.says == "neither is zero").conclusion
    words = text(
        "At {} the Jacobian has zero trace and a positive determinant", math(system.states, "==", point)
    )
    _with_formulas(writer, words, _simplified(writer, determinant), ",")
    shown = layout(integral)
    if source := writer.part.text("integral"):
        writer.define(node := parsed(source))
        shown = writer.setter.bare().box(node)
    writer.page.display(("Consider the function",), [shown])
    writer.page.say(("It is smooth around the equilibrium, and its derivative along solutions is zero.",))
    writer.page.say(("There its gradient is zero and its Hessian is definite, so it has a strict extremum.",))
    writer.page.say(writer.prose(rule.conclusion.says))


def _falling(writer: Writer, step: Apply, rule: Application) -> None:
    _, total, limit = step.arguments
    _premises(writer, step, rule)
    bound = writer.setter.inline(parsed(source)) if (source := writer.part.text("bound")) else limit
    if not _uses(step.reasons[-1:]):
        words = text("In the region, {} falls wherever it is above {}", total, bound)
        _with_formulas(writer, words, _simplified(writer, rule.hypotheses[-1].conclusion))
    writer.page.say(text("Where {} is bounded, so is every state.", total))
    template = (
        "On a compact set above {} its rate keeps away from zero, so it ends up below any higher value."
    )
    writer.page.say(text(template, bound))


def _counting(writer: Writer, step: Apply, rule: Application) -> None:
    _, number, exact, families = step.arguments
    page, source = writer.page, writer.part.text("condition")
    if source:
        writer.define(parsed(source))
    clauses = trees.clauses(parsed(source)) if source else []
    for opening, (values, *root) in zip(rule.conclusion.opening, families, strict=True):
        same = [b for b in writer.chapter.branches if not root and tuple(b.state.values()) == tuple(values)]
        if same:
            page.say(text("The formulas for {} are then defined.", writer.chapter.called(same[0].name)))
        elif root and _branches_of(writer, root[1], root[0]):
            page.say(text("Each real root of the polynomial for {} gives one equilibrium.", root[0]))
        else:
            words = "The equilibrium equations reduce to" if root else "The equilibrium equations hold at"
            _with_formulas(writer, (words,), [_tidied(writer, f) for f in opening.formulas], "")
    if any("polynomial is" in goal.says for goal in rule.hypotheses):
        signs = [
            writer.prose(goal.says.removeprefix("the polynomial is "))
            for goal, _ in _said(step, rule)
            if "polynomial is" in goal.says
        ]
        page.say(
            text(
                "The polynomial is {}, and its leading term gives its sign far to either side.", listed(signs)
            )
        )
    if any("each root" in goal.says for goal in rule.hypotheses):
        page.say(
            ("Its slope has one sign at every root between two of these points, so no interval holds two.",)
        )
    counted = writer.setter.bare().equilibrium(clauses, _count(int(number)))
    if number:
        page.say(text("This gives {}.", counted))
    if exact:
        rest = text("there is no other") if number else text("there is {}", counted)
        page.say(
            text("{}.", _by(writer, step.reasons[-1:], rest, otherwise="Factoring the equations shows that"))
        )


def _tidied(writer: Writer, equation: sp.Eq) -> sp.Eq:
    return sp.Eq(*map(writer.chapter.notation.tidy, equation.args), evaluate=False)


def _taylor(writer: Writer, step: Apply, rule: Application) -> None:
    (opening,) = rule.conclusion.opening
    parameter, _, curves, _, _ = step.arguments
    if curves[1:]:
        base, moving = (writer.chapter.called(str(curve[0])) for curve in curves[::-1])
        writer.page.say((f"At the threshold {moving} is {base}, and its branch is smooth there.",))
    if not any(f.lhs.has(sp.Symbol("Delta_2")) for f in opening.formulas):
        opening = replace(
            opening, text=opening.text.replace(" and Delta_i", "").replace(" and determinants", "")
        )
    words = writer.prose(opening.text)
    if place := writer.part.text("at"):
        gap = Math(writer.setter.inline(parsed(f"{parameter} - ({place})".removesuffix(" - (0)"))).box)
        before, _, after = opening.text.partition(f" be {parameter} less its threshold")
        words = text("{} be {}{}", writer.prose(before), gap, writer.prose(after))
    terms = [formula(f.lhs, "≈", writer.chapter.notation.tidy(f.rhs)) for f in opening.formulas]
    writer.page.display(words, in_rows(terms)) if terms else None
    ending = "Close to the threshold each quantity has the sign of its leading term"
    how = "so the Routh–Hurwitz criterion" if "Routh" in opening.text else "which"
    writer.page.say((f"{ending}, {how} gives the statement.",))


def _triangular_form(writer: Writer, step: Apply) -> dict[sp.Symbol, sp.Expr]:
    """Say what the new equations are, once. Returns the old name of each new variable that is an old one."""
    system, page = writer.theorem.claim.system, writer.page
    rule, (_, limits, names, _, _) = application(system, step.rule, step.arguments), step.arguments
    change = tuple(zip(names, (quantity for quantity, _ in limits), strict=True))
    plain = {y: quantity for y, quantity in change if quantity in system.states}
    if place := writer.chapter.changes.get(change):
        page.say(text("Use the triangular form {}.", place) if change not in writer.recalled else ())
    else:
        new = [math(y, "==", quantity) for y, quantity in change if y not in plain]
        rates = [
            formula(rate(plain.get(y, y)), "==", writer.chapter.notation.tidy(factor(f.rhs.xreplace(plain))))
            for y, f in zip(names, rule.conclusion.opening[1].formulas, strict=True)
        ]
        lead = (
            text("With {} the equations are triangular:", listed(new))
            if new
            else ("The equations are triangular:",)
        )
        page.display(lead, in_rows(rates), ref := writer.label_for(step.label))
        writer.chapter.changes[change] = ref
    writer.recalled.add(change)
    return plain


def _triangular(writer: Writer, step: Apply, rule: Application) -> None:
    page, plain, (_, limits, names, _, walls) = writer.page, _triangular_form(writer, step), step.arguments
    written = list(writer.part.fields.table("limits").values()) if writer.part.fields else []
    for number, (y, (_, end), wall) in enumerate(zip(names, limits, walls, strict=True)):
        shown = writer.setter.bare().inline(node := parsed(written[number])) if written else math(end)
        writer.define(node) if written else None
        name = plain.get(y, y)
        once = (
            text("Once {} has settled,", plain.get(names[number - 1], names[number - 1]))
            if number
            else ("Now",)
        )
        if wall:
            words = "{} {} cannot cross {}, and on the side where it starts its rate points towards {}."
            page.say(text(words, once, name, factor(wall[0]), shown))
        else:
            page.say(text("{} the rate of {} points towards {}.", once, name, shown))
    why = (
        "" if step.rule in writer.recalled else "by Markus's theorem on asymptotically autonomous equations, "
    )
    writer.recalled.add(step.rule)
    page.say((f"So {why}each tends to its limit.",))


def _enclosure(writer: Writer, step: Apply, rule: Application) -> None:
    """Several in a row share a sentence."""
    steps = [s for s in every_step(writer.theorem.steps) if isinstance(s, Apply) and s.rule == step.rule]
    if step is steps[-1]:
        limits = [math(s.arguments[1], "<=", s.arguments[2]) for s in steps]
        writer.page.say(text("The region itself keeps {}.", listed(dict.fromkeys(limits))))


def _covering(writer: Writer, step: Apply, rule: Application) -> None:
    totals = listed(step.arguments[1])
    words = text("Bounds on {} bound" if step.arguments[1][1:] else "A bound on {} bounds", totals)
    writer.page.say(
        text(
            "{} every state of the region, so every solution in it is bounded.",
            words if totals else "The faces bound",
        )
    )


def _linear_lyapunov(writer: Writer, step: Apply, rule: Application) -> None:
    page, notation, (function, linear_rate) = writer.page, writer.chapter.notation, rule.conclusion.opening
    F, V, L = (
        notation.symbol("F", "G", "Phi"),
        notation.symbol("V", "T", "Psi"),
        notation.symbol("L", "W", "U"),
    )
    infected = writer.theorem.claim.system.infected
    page.end_case()
    words = "The matrix {} of new infections has no negative entry, and {} is a non-singular M-matrix."
    page.say(text(words, F, V))
    gaps = [
        gap
        for goal in rule.hypotheses
        if "falls short" in goal.says
        for gap in _simplified(writer, goal.conclusion)
    ]
    total = sum("falls short" in goal.says for goal in rule.hypotheses) < len(infected)
    subject = (
        text("the rate of {}", sp.Add(*infected))
        if total or not infected[1:]
        else ("each infected state's rate",)
    )
    words = "In the region, {} is at most its linear part at the disease-free state, which {} gives"
    _with_formulas(writer, text(words + (", since" if gaps else ""), subject, math(F, "-", V)), gaps, "")
    _with_formulas(
        writer, ("Take the Lyapunov function",), [sp.Eq(L, function.formulas[0], evaluate=False)], ""
    )
    bound = sp.Le(rate(L), notation.tidy(factor(linear_rate.formulas[0])), evaluate=False)
    words = "If {}, none of its weights is negative, and the linear part gives"
    _with_formulas(writer, text(words, math(sp.Symbol("R0"), "<", 1)), [bound], "")
    page.say(
        ("That is not positive, and by comparison with the linear system every infected state tends to 0.",)
    )


_WORDINGS: dict[str, Callable[[Writer, Apply, Application], None]] = {
    "nagumo": _nagumo,
    "example": _example,
    "separation": _separation,
    "signs_of_roots": _signs_of_roots,
    "transcritical": _transcritical,
    "dulac": _dulac,
    "enclosure": _enclosure,
    "covering": _covering,
    "linear_lyapunov": _linear_lyapunov,
    "counting": _counting,
    "taylor": _taylor,
    "triangular": _triangular,
    "chain_rule": _chain_rule,
    "closed_orbits": _closed_orbits,
    "falling": _falling,
}
