"""A proof in the making: what is known so far, and the steps that the kernel will be given."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.errors import OutOfBudget, OutOfScope
from symtb.kernel.checker import Rejected
from symtb.kernel.predicates import Property, as_basic
from symtb.kernel.rules.table import Application, application
from symtb.kernel.steps import Apply, Aside, Case, Cite, Claim, Goal, Have, Label, Reason, Step
from symtb.kernel.theorem import Fact, Facts, Theorem, after, assuming, leaving, replay
from symtb.kernel.verdict import Verdict
from symtb.language.branches import rank_label, slope_label
from symtb.language.reader import Reader
from symtb.language.scope import Scope
from symtb.language.statements import assumed, at_equilibrium
from symtb.language.wording import UNSAID
from symtb.prover.decide import VACUOUS, Clock, example, searched, undecided
from symtb.prover.moves import MOST_WORK, Mover, find_move
from symtb.prover.written import Written
from symtb.system.grammar import to_text
from symtb.system.system import System

Point = Mapping[sp.Symbol, sp.Expr]
_SHARE_OF_A_TRIAL = 0.2


class Stop(Exception):
    """The argument ends here without a proof."""

    def __init__(self, verdict: Verdict) -> None:
        super().__init__(verdict)
        self.verdict = verdict
        self.part = 0  # which part of a claim it concerns


def unknown(reason: str) -> Stop:
    return Stop(Verdict("unknown", reason=reason))


@dataclass(frozen=True)
class Hints:
    """What a claim suggests. Each is checked, never trusted."""

    between: tuple[str, ...] = ()
    lemmas: tuple[str, ...] = ()
    cases: tuple[str, ...] = ()
    example: tuple[Boolean, ...] = ()  # values to try first
    function: sp.Expr | None = None  # a Dulac function, or a first integral


class Argument:
    """Unless it `may_search`, each step must follow by one move."""

    def __init__(
        self, reader: Reader, assumptions: Mapping[Label, Boolean], clock: Clock, may_search: bool = True
    ) -> None:
        self.reader, self.clock, self.may_search = reader, clock, may_search
        self.assumptions = dict(assumptions)
        self.facts: Facts = assuming({}, assumptions)
        self.lines: dict[Label, Written] = {
            label: Written.of(c) for label, c in assumptions.items() if _is_stated(label)
        }
        self.steps: list[Step] = []
        self.hints = Hints()
        self.points: tuple[sp.Expr, ...] = ()  # at which the proof has cut the line so far
        self.roots = frozenset[Label]()  # the lines that name one
        self.lent = frozenset[Label]()
        self.unknowns: tuple[sp.Symbol, ...] = reader.system.states
        self.suspects: list[Point] = []  # where a step failed, so where the claim may fail
        self.provisos: list[str] = []  # limits on what is shown that the claim does not state
        self.written = self.unsaid = 0  # how many labels of each kind are taken
        self._reasons: dict[Goal, Reason] = {}

    @staticmethod
    def about(system: System, seconds: float) -> Argument:
        """For all parameter values that the model allows."""
        return Argument(Reader(Scope(system, system.origin)), assumed(system), Clock(seconds))

    @property
    def system(self) -> System:
        return self.reader.system

    def copy(self) -> Argument:
        twin = copy(self)
        twin.assumptions, twin.lines, twin.steps, twin._reasons = (
            dict(self.assumptions),
            dict(self.lines),
            list(self.steps),
            dict(self._reasons),
        )
        return twin

    def restore(self, earlier: Argument) -> None:
        """Go back to a copy."""
        self.__dict__.update(earlier.__dict__)

    def label(self, is_line: bool = True) -> Label:
        self.written, self.unsaid = self.written + is_line, self.unsaid + (not is_line)
        return str(self.written) if is_line else f"{UNSAID}{self.unsaid}"

    def add(self, step: Step, goal: Goal | None = None, written: Written | None = None) -> None:
        """`goal` is what the step makes known."""
        self.steps.append(step)
        if goal is not None:
            self.assume(step.label, goal, written)

    def assume(self, label: Label, goal: Goal, written: Written | None = None) -> None:
        self.facts = {**self.facts, label: Fact(goal)}
        if written is not None:
            self.lines[label] = written

    def move(self, goal: Goal, written: Written | None = None) -> Reason | None:
        """Where the search is there to fall back on, a move is not sought for long."""
        with self.clock.limit("the proof"):
            work = MOST_WORK / 8 if self.may_search else MOST_WORK
            return find_move(self.facts, goal, written, self.lines, work)

    def is_plain(self, goal: Goal) -> bool:
        """Whether known signs alone give it."""
        mover = Mover(self.facts, goal)
        return mover.base.given(mover.checker.read(mover.problem.denial)).is_absurd

    def knows(self, fact: Property) -> bool:
        return (
            any(f.goal.conclusion.has(fact) for f in self.facts.values())
            and self.move(Goal(fact)) is not None
        )

    def have(self, text: str) -> bool:
        """Add a line, if it follows by one move."""
        with self.clock.limit("the proof"):
            goal, written = self.reader.goal(text)
        if reason := self.move(goal, written):
            self.add(Have(self.label(), text, goal, reason), goal, written)
        return reason is not None

    def let(self, definition: str) -> None:
        self.reader = self.reader.defining(definition)[0]
        self.add(Aside(self.label(), "let", f"let {definition}"))

    @property
    def is_exact(self) -> bool:
        """Whether values that meet the comparisons among the assumptions meet all of them."""
        hidden = [label for label, assumption in self.assumptions.items() if assumption.has(Property)]
        return all(
            label.replace(rank_label(""), slope_label("")) in set(self.assumptions) - {label}
            for label in hidden
        )

    def relevant(self, goal: Goal) -> Facts:
        """The assumptions that are comparisons. A goal in the parameters is far easier without states."""
        has_states = sp.Tuple(goal.conclusion, *goal.conditions).has(*self.unknowns)
        return {
            label: fact
            for label, fact in self.facts.items()
            if (label in self.assumptions or label in self.roots | self.lent)
            and not fact.goal.conclusion.has(Property)
            and (has_states or not fact.goal.conclusion.has(*self.unknowns))
        }

    def decide(self, goal: Goal, trial: bool = False) -> Reason | Verdict:
        """Why the goal follows, or a verdict on why that was not shown. A `trial` gets part of the time."""
        known = self._reasons.get(goal)
        if reason := known if known and set(known.uses) <= set(self.facts) else self.move(goal):
            self._reasons[goal] = reason
            return reason
        if not self.may_search or goal.conclusion.has(Property):
            return Verdict("unknown", reason="that does not follow by one move")
        try:
            clock = Clock(self.clock.left * _SHARE_OF_A_TRIAL) if trial else self.clock
            found = searched(self.relevant(goal), goal, clock, self.unknowns)
        except (OutOfBudget, OutOfScope) as error:
            return undecided(error)
        if isinstance(found, Reason):
            self._reasons[goal] = found
            return found
        assert found is not None
        self.suspects.append(found)
        return Verdict("refuted", "exact substitution", counterexample=found)

    def holds(self, goal: Goal) -> bool:
        return isinstance(self.decide(goal, trial=True), Reason)

    def insist(self, goal: Goal) -> Reason:
        found = self.decide(goal)
        if isinstance(found, Reason):
            return found
        says = goal.says or ("an earlier result holds" if goal.conclusion.has(Property) else _briefly(goal))
        if found.counterexample is not None and goal.necessary:
            raise Stop(
                Verdict("refuted", found.method, f"here it is false that {says}", found.counterexample)
            )
        why = f"it fails at {describe(found.counterexample)}" if found.counterexample else found.reason
        raise unknown(f"the proof needs that {says}, but {why or 'that is false'}")

    def rule(self, name: str, *arguments: Any) -> Application:
        try:
            with self.clock.limit("the proof"):
                return application(self.system, name, tuple(map(as_basic, arguments)))
        except Rejected as error:
            raise unknown(str(error).rstrip(".")) from None

    def apply(self, name: str, *arguments: Any, text: str = "") -> None:
        """Use a rule, or stop at the first hypothesis that is not shown. With `text` it is a line."""
        rule = self.rule(name, *arguments)
        reasons = tuple(map(self.insist, rule.hypotheses))
        step = Apply(self.label(bool(text)), name, tuple(map(as_basic, arguments)), reasons, text)
        self.add(step, Goal(rule.conclusion.fact))

    @contextmanager
    def case(
        self, label: Label, text: str, assumptions: Mapping[Label, Boolean], written: Written | None = None
    ) -> Iterator[None]:
        outer = self.copy()
        self.assumptions |= assumptions
        self.facts, self.steps = assuming(self.facts, assumptions), []
        self.lines |= {name: written or Written.of(c) for name, c in assumptions.items() if _is_stated(name)}
        try:
            yield
        finally:
            inner = tuple(self.steps)
            self.facts = leaving(outer.facts, self.facts, assumptions)
            self.reader, self.assumptions, self._reasons = outer.reader, outer.assumptions, outer._reasons
            self.steps = [*outer.steps, Case(label, text, assumptions, inner)]

    @contextmanager
    def attempt(self) -> Iterator[list[Verdict]]:
        """Steps that are dropped again if they stop. The list then holds the reason."""
        failure: list[Verdict] = []
        before = self.copy()
        try:
            yield failure
        except Stop as stop:
            self.restore(before)
            failure.append(stop.verdict)

    def example(self, *conditions: Boolean) -> Point | None:
        """Values that meet the conditions, with the assumptions that bear on them."""
        given = (fact.goal.conclusion for fact in self.relevant(Goal(sp.true, conditions)).values())
        return example(sp.And(*given, *conditions), self.clock, self.unknowns)

    def sample(self, *conditions: Boolean) -> Point:
        """Stops if there are no such values."""
        point = self.example(*conditions)
        if point is None:
            raise unknown(VACUOUS)
        return point

    def refute_at_rest(self, where: Boolean, must: Boolean, otherwise: Verdict) -> Stop:
        """A claim about all solutions fails if it fails for one that rests at an equilibrium."""
        found = self.decide(Goal(must, (where, at_equilibrium(self.system))))
        if isinstance(found, Reason) or found.counterexample is None:
            return Stop(otherwise)
        point = {
            x: found.counterexample.get(x, sp.S.One) for x in (*self.system.parameters, *self.system.states)
        }
        return Stop(
            Verdict(
                "refuted", found.method, "the solution that rests at this equilibrium does not do so", point
            )
        )

    def cite(self, theorem: Theorem) -> None:
        """Its properties, without the working."""
        self.add(step := Cite(self.label(False), theorem))
        facts = after(self.system, self.facts, step).items()
        self.facts = {k: f for k, f in facts if k in self.facts or f.goal.conclusion.has(Property)}

    def lend(self, goal: Goal) -> None:
        """Show it, and let every later search use it."""
        self.add(Have(label := self.label(False), "", goal, self.insist(goal)), goal)
        self.lent |= {label}

    def remark(self, words: str) -> None:
        self.add(Aside(self.label(False), "remark", f"remark {words}"))

    def theorem(self, *conclusions: Boolean, name: str = "") -> Theorem:
        """What the kernel makes of the steps, once the conclusions are drawn from them."""
        parts = tuple(map(Goal, conclusions))
        for part in parts:
            self.add(Have(self.label(False), "", part, self.insist(part)), part)
        return checked(Claim(self.system, self.assumptions, parts, name), self.steps, self.clock)


def checked(claim: Claim, steps: Sequence[Step], clock: Clock) -> Theorem:
    try:
        with clock.limit("checking the proof"):
            return replay(claim, steps)
    except Rejected as error:
        raise unknown(f"the kernel rejected the proof: {error}") from None


def describe(point: Point) -> str:
    shown = {x: to_text(v) if v.is_Rational else f"{float(v):.6g}" for x, v in point.items()}
    return ", ".join(f"{x} = {value}" for x, value in shown.items())


def _is_stated(label: Label) -> bool:
    """Whether a person wrote the assumption. The equilibrium equations and the like come with the model."""
    return not label.startswith(("rate(", "the ", "parameters"))


def _briefly(goal: Goal) -> str:
    text = to_text(goal.conclusion)
    return text if len(text) < 200 else "a long condition holds"
