"""Where branches cross."""

import sympy as sp

from symtb.algebra.calculus import is_rational_in
from symtb.algebra.ring import factor
from symtb.analysis.equilibria import Equilibria
from symtb.analysis.thresholds import Threshold, limit_at_infinity
from symtb.report.budgeted import Missing
from symtb.report.derivation.context import Context, called, label
from symtb.report.document import Block, Exercise, Spoiler, Steps, explain, formula, math, say, text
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
            if findings.branches[1:]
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
    simple, other = (branches[branch] for branch in threshold.branches)
    answer: list[Block] = [say("The {} branch crosses {} at", label(other.name), called(simple))]
    answer += notation.show((threshold.parameter, "==", name, "==", threshold.value))
    answer += [say("{}", value)] if (value := context.about(threshold.value)) else []
    answer.append(Steps("Working", tuple(_working(context, branches, threshold))))
    for rate in _stage_rates(context.system):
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
    question = text(words, name, threshold.parameter, label(other.name), called(simple))
    return Exercise(question, tuple(answer), (formula(name, "=="),))


def _working(context: Context, branches: Equilibria, threshold: Threshold) -> list[Block]:
    simple, other = (branches[branch] for branch in threshold.branches)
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
    return [
        Spoiler((say(words, *map(label, t.branches), math(t.parameter, "≈", t.value.evalf(15))),))
        for t in found.values()
    ]
