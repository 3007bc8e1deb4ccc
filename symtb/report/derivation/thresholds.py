"""Where branches cross."""

from typing import Any

import sympy as sp

from symtb.algebra.calculus import is_rational_in
from symtb.algebra.ring import factor
from symtb.analysis.equilibria import Equilibria
from symtb.analysis.thresholds import Threshold, limit_at_infinity
from symtb.report.budgeted import Missing
from symtb.report.chapter import label
from symtb.report.derivation.context import Context, called, clauses
from symtb.report.document import (
    Block,
    Exercise,
    Paragraph,
    Spoiler,
    Steps,
    Text,
    explain,
    formula,
    math,
    say,
    text,
)
from symtb.report.notation import is_short
from symtb.system.system import System


def crossings(context: Context) -> list[Block]:
    findings, found = context.findings, context.findings.thresholds
    if isinstance(found, Missing):
        missing = [context.left_out("the thresholds in general", found)] if found.out_of_budget else []
        return [*missing, *_at_values(context)]
    if not (found or found.implicit):
        return (
            [Spoiler((say("No crossing of two isolated branches was found."),))]
            if findings.branches[1:] and all(o.claim.topic != "bifurcations" for o in findings.outcomes)
            else []
        )
    assert not isinstance(findings.equilibria, Missing)
    blocks: list[Block] = [
        explain(
            "Where two branches cross, an eigenvalue passes through zero and they can "
            "exchange their stability. "
            "Each crossing gives a threshold for one parameter."
        )
    ]
    blocks += [_threshold(context, findings.equilibria, threshold) for threshold in found.values()]
    if found.implicit:
        shown = context.notation.show(*[(equation,) for equation in found.implicit])
        blocks.append(
            Spoiler((say("Branches also cross where" if found else "Branches cross where"), *shown))
        )
    return blocks


def _threshold(context: Context, branches: Equilibria, threshold: Threshold) -> Exercise:
    name, notation = sp.Symbol(threshold.name), context.notation
    simple, crosses = branches[threshold.branches[0]], _subject(context, threshold)
    is_settled, is_defined = _is_settled(context, threshold), threshold.name in context.chapter.defined
    crosses = label(threshold.branches[1], context.system) if is_settled else crosses
    opening = text("The {} branch crosses {} at", crosses, called(simple))
    answer: list[Block] = [say("{} {}.", opening, math(threshold.parameter, "==", name))]
    if not (is_settled and is_defined):
        answer = [
            say("{}", opening),
            *notation.show((threshold.parameter, "==", name, "==", threshold.value)),
        ]
    context.chapter.defined[threshold.name] = None
    if (value := context.about(threshold.value)) and isinstance(last := answer[-1], Paragraph):
        answer[-1] = say("{} {}", last.text, value)
    elif value:
        answer.append(say("{}", value))
    if (
        not is_settled
        and threshold.largest_when is not None
        and is_short(notation.tidy(threshold.largest_when), 4)
    ):
        answer.append(
            say("The one that crosses is the {} branch when", label(threshold.roots[0], context.system))
        )
        answer += notation.show(*clauses(threshold.largest_when))
    if not is_settled and threshold.roots[1:] and " or " not in threshold.branches[1]:
        answer.append(
            say("At the given values the {} branch crosses.", label(threshold.branches[1], context.system))
        )
    if not threshold.allowed:
        answer.append(say("At the given values {} may not take that value.", threshold.parameter))
    answer += [] if is_settled else [Steps("Working", tuple(_working(context, branches, threshold)))]
    for rate in [] if is_settled else _stage_rates(context.system):
        limit = limit_at_infinity(threshold.value, rate) if is_rational_in(threshold.value, (rate,)) else None
        if (
            limit is not None
            and threshold.value.has(rate)
            and not limit.has(sp.oo, -sp.oo)
            and is_short(limit, 0.5)
        ):
            answer.append(say("As {} grows without bound,", rate))
            answer += notation.show((name, "->", limit))
    words = "Find the value {} of {} at which the {} branch crosses {}."
    question = text(words, name, threshold.parameter, crosses, called(simple))
    return Exercise(question, tuple(answer), (formula(name, "=="),))


def _is_settled(context: Context, threshold: Threshold) -> bool:
    """Whether a recorded theorem says that these two branches cross."""
    return any(
        part.fields and {*part.fields.texts("branches")} == {*threshold.branches}
        for part in context.proved("crossing")
        if part.text("parameter") == threshold.parameter.name
    )


def _subject(context: Context, threshold: Threshold) -> str:
    """The branch that crosses, whatever the values."""
    return label(
        " or ".join(threshold.roots) if threshold.roots[1:] else threshold.branches[1], context.system
    )


def conclusion(context: Context, threshold: Threshold, place: Any) -> Text:
    """One sentence for the crossing at `place`."""
    simple, other = (label(name, context.system) for name in threshold.branches)
    ending = "" if threshold.allowed else ", outside the allowed range at the given values"
    if " or " in other:
        return text("The {} branch crosses the {} one at {}{}.", other, simple, place, ending)
    scope = "With the other parameters at their given values, the" if threshold.roots[1:] else "The"
    return text("{} {} and {} branches cross at {}{}.", scope, simple, other, place, ending)


def _working(context: Context, branches: Equilibria, threshold: Threshold) -> list[Block]:
    simple, other = branches[threshold.branches[0]], branches[threshold.roots[0]]
    state, crossing = simple.closed_form or {}, {threshold.parameter: threshold.value}
    if other.polynomial is not None and other.root in state:
        opening = say(
            "At {} we have {}. This is a root of the other branch's polynomial when",
            called(simple),
            math(other.root, "==", state[other.root]),
        )
        differences = [(opening, simple.solution.reduce(other.polynomial))]
    else:
        words = "At {} we have {}. The other branch has the same {} when"
        differences = [
            (say(words, called(simple), math(x, "==", value), x), other.state[x] - value)
            for x, value in sorted(state.items(), key=lambda item: item[1] != 0)
        ]
    for opening, difference in differences:
        shown = factor(difference)
        if (
            shown != 0
            and is_short(shown, 4)
            and factor(sp.numer(shown).xreplace(state).xreplace(crossing)) == 0
        ):
            ending = say("Solve this for {}.", threshold.parameter)
            return [opening, *context.notation.show((shown, "==", 0)), ending]
    return [
        say(
            "Set the eigenvalue of {} that changes sign to zero, and solve for {}.",
            called(simple),
            threshold.parameter,
        )
    ]


def _stage_rates(system: System) -> list[sp.Symbol]:
    """The parameters that only move individuals from one infected state to another."""
    total = factor(sp.Add(*(system.equations[x] for x in system.infected)))
    others = [f for x, f in system.equations.items() if x not in system.infected]
    return [p for p in system.parameters if not any(f.has(p) for f in (total, *others))]


def _at_values(context: Context) -> list[Block]:
    found = context.findings.thresholds_at_values
    if not found:
        return []
    words = "With the other parameters at their given values, the {} and {} branches cross at {}."
    blocks: list[Block] = []
    for t in found.values():
        if t.allowed and t.value.is_real is not False:
            names = (label(name, context.system) for name in t.branches)
            blocks.append(Spoiler((say(words, *names, math(t.parameter, "≈", t.value.evalf(15))),)))
    return blocks
