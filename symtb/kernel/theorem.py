"""Replay the steps of a proof. Nothing else makes a theorem, or the verdict `proved`.

A fact is a goal that holds, for all real values, wherever its assumptions do. Each step adds facts, and
a claim is a theorem once each of its parts is a fact that rests on the claim's own assumptions alone.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.kernel.checker import Rejected, check
from symtb.kernel.formula import Formula, Problem, pose
from symtb.kernel.functions import StandIns, requirements
from symtb.kernel.predicates import Property
from symtb.kernel.rules.table import Application, application
from symtb.kernel.steps import Apply, Case, Cite, Claim, Evidence, Goal, Have, Label, Reason, Root, Step
from symtb.kernel.verdict import Verdict
from symtb.system.system import Frozen, System

_MOST_WAYS = 200
_NAMED = "named root"


@dataclass(frozen=True)
class Fact:
    goal: Goal
    assumptions: tuple[Boolean, ...] = ()
    solvers: frozenset[str] = frozenset()  # whose word it rests on

    def without(self, dropped: Iterable[Boolean]) -> Fact:
        """The same fact, with some assumptions turned into conditions."""
        moved = tuple(dict.fromkeys(a for a in dropped if a in self.assumptions))
        goal = Goal(self.goal.conclusion, (*moved, *self.goal.conditions))
        return Fact(goal, tuple(a for a in self.assumptions if a not in moved), self.solvers)


Facts = Mapping[Label, Fact]


@dataclass(frozen=True)
class Theorem:
    """Made in this file alone."""

    claim: Claim
    steps: tuple[Step, ...]
    facts: Facts  # its parts and its lines, with no assumptions left
    solvers: frozenset[str]

    def verdict(self, method: str, **details: Any) -> Verdict:
        """A theorem that rests on a solver's word says so, and has no certificate."""
        if self.solvers:
            method, details["certificate"] = (
                f"{method}; on the word of {' and '.join(sorted(self.solvers))}",
                None,
            )
        return Verdict("proved", method, theorem=self, **details)


def replay(claim: Claim, steps: Sequence[Step]) -> Theorem:
    """Raises Rejected unless every step holds, and together they show every part of the claim."""
    names = [step.name for step in every_step(steps) if isinstance(step, Root)]
    stated = sp.Tuple(
        *claim.assumptions.values(), *(c for p in claim.parts for c in (p.conclusion, *p.conditions))
    )
    if len(set(names)) < len(names) or stated.has(*names) or set(names) & _symbols(claim.system):
        raise Rejected("the name of a root already has a meaning")
    facts = assuming({}, claim.assumptions)
    for step in steps:
        facts = after(claim.system, facts, step)
    for part in claim.parts:
        if not any(
            f.goal.conclusion == part.conclusion and {*f.goal.conditions} <= {*part.conditions}
            for f in facts.values()
        ):
            raise Rejected("the conclusion is not reached")
    kept = {}
    for label, fact in facts.items():
        goal = fact.without(a for a in claim.assumptions.values() if a in fact.assumptions).goal
        if label not in claim.assumptions and not sp.Tuple(goal.conclusion, *goal.conditions).has(*names):
            kept[label] = Fact(goal, (), fact.solvers)
    return Theorem(claim, tuple(steps), kept, frozenset().union(*(fact.solvers for fact in facts.values())))


def refutation(names: list[str], formula: Formula, evidence: Evidence) -> Theorem:
    """That nothing satisfies a bare formula, which is all that a certificate of format 1 can hold."""
    check(names, formula, evidence)
    return Theorem(Claim(System(Frozen(), (), ()), {}, ()), (), {}, frozenset())


def assuming(facts: Facts, assumptions: Mapping[Label, Boolean]) -> dict[Label, Fact]:
    return {**facts, **{label: Fact(Goal(a), (a,)) for label, a in assumptions.items()}}


def leaving(outer: Facts, inner: Facts, assumptions: Mapping[Label, Boolean]) -> dict[Label, Fact]:
    """The facts after a case. Each that was shown inside keeps the case as a condition, used or not."""
    own = tuple(assumptions.values())
    shown = {label: fact for label, fact in inner.items() if label not in outer and label not in assumptions}
    return {
        **outer,
        **{label: replace(f, assumptions=(*f.assumptions, *own)).without(own) for label, f in shown.items()},
    }


def after(system: System, facts: Facts, step: Step) -> dict[Label, Fact]:
    """The facts once a step is taken. Raises Rejected if it does not hold."""
    match step:
        case Have(label, _, goal, reason):
            return {**facts, label: follows(facts, goal, reason)}
        case Case(_, _, assumptions, steps):
            inner = assuming(facts, assumptions)
            for each in steps:
                inner = after(system, inner, each)
            return leaving(facts, inner, assumptions)
        case Apply(label, rule, arguments, reasons):
            return {**facts, label: _applied(facts, application(system, rule, arguments), reasons)}
        case Root(label, _, name, polynomial, (low, high), reason):
            # The intermediate value theorem. The name stands for a function of the parameters, and the
            # added assumption keeps any rule from treating it as arbitrary.
            found = follows(facts, sign_change(system, name, polynomial, (low, high)), reason)
            is_root = sp.Eq(polynomial, 0) & (low < name) & (name < high)
            definition = Property(_NAMED, name, polynomial, low, high)
            return {**facts, label: Fact(Goal(is_root), (*found.assumptions, definition), found.solvers)}
        case Cite(_, theorem):
            if theorem.claim.system != system:
                raise Rejected("a theorem about another model is cited")
            cited = {
                f"{theorem.claim.name}:{label}": fact
                for label, fact in theorem.facts.items()
                if ":" not in label
            }
            return {**facts, **cited}
    return dict(facts)


def sign_change(system: System, name: sp.Symbol, polynomial: sp.Expr, ends: tuple[sp.Expr, sp.Expr]) -> Goal:
    low, high = ends
    constants = (polynomial.free_symbols - {name}) | low.free_symbols | high.free_symbols
    if not (polynomial.is_polynomial(name) and constants <= set(system.parameters)):
        raise Rejected("a root needs a polynomial and two ends that depend on the parameters alone")
    left, right = (polynomial.xreplace({name: end}) for end in ends)
    defined = requirements(sp.Tuple(polynomial, low, high))
    return Goal(
        sp.And(*defined, low < high, left * right < 0), says="the polynomial changes sign between the ends"
    )


def follows(facts: Facts, goal: Goal, reason: Reason) -> Fact:
    """The goal, if the evidence shows that it cannot fail where the facts that it uses hold."""
    if not set(reason.uses) <= set(facts):
        raise Rejected("a step uses a line that is not known there")
    used = [facts[label] for label in reason.uses]
    if not reason.solver:
        problem = posed([fact.goal for fact in used], goal)
        denials = ways_to_fail(problem.denial) if len(reason.evidence) != 1 else [problem.denial]
        if len(denials) != len(reason.evidence):
            raise Rejected("a step leaves out a way in which it could fail")
        for denial, evidence in zip(denials, reason.evidence, strict=True):
            check(
                [*dict.fromkeys([*problem.symbols, *reason.spare])],
                ["and", problem.hypothesis, denial],
                evidence,
            )
    return _from(used, Goal(goal.conclusion, goal.conditions), {reason.solver} - {""})


def _applied(facts: Facts, rule: Application, reasons: Sequence[Reason]) -> Fact:
    if len(reasons) != len(rule.hypotheses):
        raise Rejected("a hypothesis of a rule is left out")
    found = _from(
        [follows(facts, *pair) for pair in zip(rule.hypotheses, reasons, strict=True)],
        Goal(rule.conclusion.fact),
    )
    if sp.Tuple(*found.assumptions).free_symbols & set(rule.conclusion.for_all):
        raise Rejected("a rule needs its hypotheses for all states, but they were shown for some")
    return found


def _from(used: Sequence[Fact], goal: Goal, solvers: Iterable[str] = ()) -> Fact:
    assumptions = tuple(dict.fromkeys(a for fact in used for a in fact.assumptions))
    return Fact(goal, assumptions, frozenset(solvers).union(*(fact.solvers for fact in used)))


def posed(known: Iterable[Goal], goal: Goal) -> Problem:
    """One problem for the checker: what is known and the goal's conditions hold, and its conclusion fails."""
    pieces: list[Problem] = []

    def written(condition: Boolean, holds: bool) -> Formula:
        pieces.append(pose(condition, sp.true) if holds else pose(sp.true, condition))
        return pieces[-1].given if holds else pieces[-1].denial

    given = [
        ["or", *(written(c, False) for c in fact.conditions), written(fact.conclusion, True)]
        for fact in known
    ]
    given += [written(condition, True) for condition in goal.conditions]
    denial, stand_ins = written(goal.conclusion, False), StandIns()
    for piece in pieces:
        stand_ins.variables |= piece.stand_ins.variables
        stand_ins.loose |= piece.stand_ins.loose
    symbols = dict(sorted(item for piece in pieces for item in piece.symbols.items()))
    bounds = {str(bound): bound for piece in pieces for bound in piece.bounds}
    return Problem(symbols, ["and", *given], denial, stand_ins, tuple(bounds.values()))


def ways_to_fail(denial: Formula) -> list[Formula]:
    """Conjunctions, of which one holds wherever the denial does."""
    head, *parts = denial
    if head == "or":
        return [way for part in parts for way in ways_to_fail(part)]
    if head == "and" and prod(map(len, ways := list(map(ways_to_fail, parts)))) <= _MOST_WAYS:
        return [["and", *choice] for choice in product(*ways)]
    return [denial]


def every_step(steps: Iterable[Step]) -> Iterator[Step]:
    for step in steps:
        yield step
        if isinstance(step, Case):
            yield from every_step(step.steps)


def _symbols(system: System) -> set[sp.Symbol]:
    return {*system.states, *system.parameters, *([system.time] if system.time else [])}
