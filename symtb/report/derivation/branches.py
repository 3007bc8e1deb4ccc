"""How each branch of equilibria is found, and where it lies."""

from collections.abc import Iterator

import sympy as sp

from symtb.algebra.solve import Step
from symtb.analysis.conditions import parameter_signs
from symtb.report.budgeted import Missing
from symtb.report.chapter import label
from symtb.report.compact import powers_of
from symtb.report.derivation.context import Context, all_called, called, clauses, heading
from symtb.report.derivation.stability import of_branch
from symtb.report.document import (
    Block,
    Exercise,
    Formulas,
    Spoiler,
    Steps,
    Text,
    explain,
    formula,
    listed,
    math,
    parts_of,
    say,
    section,
    text,
)
from symtb.report.findings import BranchFindings
from symtb.report.notation import is_short, polynomial, rate
from symtb.report.theorems import sentence

_RANKS = ("largest", "second largest", "third largest")
_CONDITION_LINES = 4


def without_disease(context: Context) -> list[Block]:
    """Each with its stability. Without infected states this is every branch, and stability waits."""
    findings = context.findings
    if isinstance(findings.equilibria, Missing):
        return [_no_formulas(context, findings.equilibria)]
    if not findings.branches:
        return [say("For general values of the parameters there is no equilibrium."), *_special(context)]
    blocks: list[Block] = [
        explain(
            "At an equilibrium every right-hand side is zero. We clear the denominators "
            "and factor: a product is "
            "zero when one of its factors is, so each factor is a case. Within a case we "
            "solve for the states one "
            "at a time, and drop the factors that cannot be zero. Each case ends in a branch of equilibria."
        )
    ]
    chosen = [found for found in findings.branches if not found.branch.has_infection]
    if not chosen:
        blocks.append(say("For general values of the parameters, every equilibrium has some infection."))
    for found in chosen:
        stability = of_branch(context, found) if context.system.infected and found.may_be_feasible else []
        blocks.append(section(heading(all_called(found.ranks)), [*_branch(context, found), *stability]))
    return blocks if context.system.infected else blocks + _special(context)


def with_disease(context: Context) -> list[Block]:
    findings = context.findings
    if not (findings.branches and context.system.infected):
        return []
    blocks: list[Block] = [
        section(heading(all_called(found.ranks)), _branch(context, found))
        for found in findings.branches
        if found.branch.has_infection
    ]
    return (blocks or [say("For general values of the parameters there is none.")]) + _special(context)


def _no_formulas(context: Context, missing: Missing) -> Block:
    reason = context.notation.prose(sentence(missing.reason))
    if isinstance(context.findings.points, Missing):
        return say("{}", reason)
    return say("{} The equilibria are found at the given values instead, in a later section.", reason)


def _special(context: Context) -> list[Block]:
    found = context.findings.equilibria
    if (
        isinstance(found, Missing)
        or not found.special
        or context.proved("equilibria")
        or context.has_lemma("endemic")
    ):
        return []
    words = say(
        "The elimination leaves out these special values, at which there may be more or fewer equilibria:"
    )
    return [
        Spoiler((section("Special values", [words, *context.notation.show(*[(e,) for e in found.special])]),))
    ]


def _branch(context: Context, found: BranchFindings) -> list[Block]:
    branch, notation = found.branch, context.notation
    known = {x: value for x, value in branch.state.items() if x != value}
    is_derived = branch.has_infection and (context.has_lemma("endemic") or context.proved("equilibria"))
    answer: list[Block] = [] if is_derived else [Steps("Working", tuple(_working(context, found)))]
    if branch.polynomial is None:
        free = text(", for any {},", listed(branch.free)) if branch.free else ()
        answer += [
            say("{} is{}", heading((called(branch),)), free)
            if known
            else say("Every state at which the equations are defined is an equilibrium.")
        ]
        answer += notation.values(known)
    else:
        answer += _root(context, found)
        if known:
            answer += [
                say(
                    "Each root gives the other states:"
                    if found.ranks[1:] or not found.closed_form
                    else "The other states are"
                    if len(known) > 1
                    else "Also"
                ),
                *notation.equations(known.items()),
            ]
    answer += (
        _degenerate(context, found)
        if found.may_be_feasible and not is_derived and not context.proved("equilibria")
        else []
    )
    if not found.may_be_feasible:
        answer.append(say("These values are never feasible, so the branch is not followed further."))
    absent = [x for x in context.system.states if x not in branch.present]
    hint = (
        text(", at which {} {} zero", listed(absent), "are" if absent[1:] else "is")
        if absent and branch.present
        else ()
    )
    if branch.root is None:
        question = (
            text("Find {}{}.", called(branch), hint)
            if branch.present
            else text("Show that the origin is an equilibrium.")
        )
    else:
        question = text(
            "For {}{}, find a polynomial in {}, and the other states in terms of its root.",
            all_called(found.ranks),
            hint,
            branch.root,
        )
    return [Exercise(question, tuple(answer), tuple(formula(x, "==") for x in known if x in branch.present))]


def _degenerate(context: Context, found: BranchFindings) -> list[Block]:
    equations = found.degenerate_when
    if isinstance(equations, Missing):
        return [context.left_out("where the branch degenerates", equations)]
    readable = [(e,) for e in equations if is_short(context.notation.tidy(e), 2)]
    meeting = "two roots meet, " if found.branch.root else ""
    how = f"The branch can degenerate ({meeting}a denominator vanishes, or a dropped factor is zero)"
    if not readable:
        return [say(f"{how} only on a set whose equation is too long to print.")] if equations else []
    rest = [say("and on a set whose equation is too long to print.")] * (len(readable) < len(equations))
    return [say(f"{how} where"), *context.notation.show(*readable), *rest]


def _root(context: Context, found: BranchFindings) -> list[Block]:
    branch, notation = found.branch, context.notation
    assert branch.root is not None and branch.polynomial is not None
    root, coefficients = branch.root, powers_of(branch.polynomial, branch.root)
    kind = {2: "quadratic", 3: "cubic", 4: "quartic"}.get(len(coefficients) - 1, "polynomial")
    free = text("For any {}, ", listed(branch.free)) if branch.free else ("Here ",)
    blocks: list[Block] = [say("{}{} is a real root of the {}", free, root, kind)]
    whole = notation.tidy(polynomial(coefficients, root))
    if branch.has_infection and context.has_lemma("endemic"):
        blocks = [say("{}{} is a real root of a {}, which is derived below.", free, root, kind)]
    elif is_short(whole, 1.1):
        blocks += notation.show((whole, "==", 0))
    else:
        letter, top = notation.letter("p", "q", "c", "u"), len(coefficients) - 1
        names = [sp.Symbol(f"{letter}_{top - n}") if c != 0 else c for n, c in enumerate(coefficients)]
        blocks += [*notation.show((polynomial(names, root), "==", 0)), say("with the coefficients")]
        blocks += notation.equations((name, c) for name, c in zip(names, coefficients, strict=True) if c != 0)
    ranked = [b for b in found.ranks if b.rank is not None]
    if len(ranked) > 1:
        places = (_RANKS[n] if n < len(_RANKS) else f"{n + 1}th largest" for n in range(len(ranked)))
        parts = [f"the {place} is {label(b.name, b.system)}" for place, b in zip(places, ranked, strict=True)]
        blocks.append(say("The roots are named by size: {}.", listed(parts)))
    if (
        found.closed_form
        and not context.has_lemma("endemic")
        and root in found.closed_form
        and is_short(notation.tidy(found.closed_form[root]), 2)
    ):
        other = ", and the other root has the other sign before the radical" if len(ranked) == 2 else ""
        blocks.append(say("In closed form, {} is as follows{}:", called(branch), other))
        blocks += notation.show((root, "==", found.closed_form[root]))
        powers = found.closed_form[root].atoms(sp.Pow)
        radicands = [p.base for p in powers if p.exp.is_Rational and p.exp.q % 2 == 0]
        if not all(map(parameter_signs(context.system).nonnegative, radicands)):
            blocks.append(
                say("It is an equilibrium only where the quantity under the radical is not negative.")
            )
    return blocks


def _working(context: Context, found: BranchFindings) -> Iterator[Block]:
    steps, show = found.branch.solution.steps, context.notation.show
    shared = {_shared_steps(steps, earlier.solution.steps): earlier for earlier in reversed(context.worked)}
    start = max(shared, default=0)
    context.worked.append(found.branch)
    if start:
        yield say("Begin as for {}, until the cases part.", called(shared[start]))
    for number, step in list(enumerate(steps))[start:]:
        before = steps[number - 1] if number else None
        equation = math(rate(context.system.states[step.source]), "==", 0)
        opening = text("The equation {} now reads" if number else "The equation {} can be written", equation)
        if step.kind == "root" and before and before.kind == "case" and before.source == step.source:
            yield say("This is a polynomial in {} alone.", step.unknown)
        elif step.kind == "root":
            yield say(
                "Substitute this into what is left of {}. That leaves a polynomial in {} alone.",
                equation,
                step.unknown,
            )
        elif step.kind == "case":
            yield from _equation(context, opening, step.equation)
            yield from _clause(context, "Take the case", step.result, "==", 0)
        elif step.kind == "eliminate":
            words = (
                "Divide what is left of {} by the equation of lowest degree in {}. The remainder is zero too:"
            )
            yield from [say(words, equation, step.unknown), *show((step.result, "==", 0))]
        elif before and _continues(before, step):
            if not before.result.is_Symbol:
                yield from _clause(context, "It gives", step.unknown, "==", step.result)
        elif step.equation.is_Symbol:
            yield say("{} {}.", opening, math(step.unknown, "==", 0))
        else:
            yield from _equation(context, opening, step.equation)
            yield from _clause(context, "This is linear in {}, and gives", step.unknown, "==", step.result)
    is_nested = any(step.kind == "solve" and step.result.has(*context.system.states) for step in steps[:-1])
    if is_nested and found.branch.root is None:
        yield say("Substitute back for the other states.")


def _equation(context: Context, opening: Text, left: sp.Expr) -> list[Block]:
    left = context.notation.tidy(left)
    if is_short(left, 0.4):
        return [say("{} {}.", opening, math(left, "==", 0))]
    return [say("{}", opening), *context.notation.show((left, "==", 0), regroup=False)]


def _shared_steps(one: tuple[Step, ...], other: tuple[Step, ...]) -> int:
    return next((n for n, (left, right) in enumerate(zip(one, other, strict=False)) if left != right), 0)


def _continues(before: Step, step: Step) -> bool:
    return (
        before.kind == "case"
        and before.source == step.source
        and step.equation in (before.result, -before.result)
    )


def _clause(context: Context, words: str, *parts: object) -> list[Block]:
    """Words that end in a formula: in the line if it is short, and displayed if not."""
    opening = text(words, *parts[: words.count("{}")])
    if all(is_short(part, 0.4) for part in parts if isinstance(part, sp.Basic)):
        return [say("{} {}.", opening, math(*parts))]
    return [say("{}", opening), *context.notation.show(parts)]


def location(context: Context) -> list[Block]:
    blocks: list[Block] = []
    for found in context.findings.branches:
        is_settled = context.concludes(found.ranks, "feasible")
        if found.may_be_feasible and found.branch.present and not is_settled:
            question = text(
                "When {} {} feasible?", "are" if found.ranks[1:] else "is", all_called(found.ranks)
            )
            blocks.append(Exercise(question, tuple(_feasible(context, found))))
    opening = explain(
        "A branch is feasible where its values satisfy the region's inequalities. Factors "
        "of known sign are left out."
    )
    is_simplified = any(isinstance(part, Formulas) for part in parts_of(tuple(blocks)))
    return [opening, *blocks] if is_simplified else blocks


def _feasible(context: Context, found: BranchFindings) -> list[Block]:
    condition, branch = found.feasible_when, found.branch
    if isinstance(condition, Missing):
        return [context.left_out(f"where {called(branch)} is feasible", condition)]
    by_root = branch.root is not None and (
        condition.has(branch.root) or len(found.ranks) == 1 and not found.closed_form
    )
    subject = (
        text("A real root {} for {}", branch.root, all_called(found.ranks))
        if by_root
        else heading((called(branch),))
    )
    if (found.ranks[1:] or branch.solution.degree % 2 == 0) and not by_root:
        subject = text("Where it is real, {}", called(branch))
    if condition in (sp.true, sp.false):
        return [say("{} is {} feasible.", subject, "always" if condition is sp.true else "never")]
    if not all(is_short(part, _CONDITION_LINES) for (part,) in clauses(condition)):
        return [
            say(
                "{} is feasible when its values lie in the region. Written out, that is too long to read.",
                subject,
            )
        ]
    ending = "all of these hold:" if len(clauses(condition)) > 1 else ""
    return [
        say("{} is feasible exactly when {}", subject, ending),
        *context.notation.show(*clauses(condition)),
    ]
