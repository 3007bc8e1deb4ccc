"""What a reader should be told that a step rests on: fewer things than the kernel used, and some others."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from symtb.algebra.ring import is_zero
from symtb.errors import OutOfScope
from symtb.kernel.steps import PARAMETERS, Case, Cite, Goal, Have, Label
from symtb.kernel.theorem import Fact, Theorem, every_step
from symtb.language import trees
from symtb.language.statements import DEFINED, DEFINITION_OF_R0, R0, assumed
from symtb.language.text import line_of
from symtb.language.wording import PRESUMED, UNSAID
from symtb.prover import moves
from symtb.prover.atoms import Exhausted
from symtb.report.chapter import Chapter, Known
from symtb.report.document import Text, text
from symtb.report.lines import Setter, is_call, is_equation, names_in, parsed, walk

DERIVED = ("trace", "det", "coefficient", "jacobian", "characteristic", "discriminant", "rate", "diff")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_MOST_RESTATED = 3
_NOT_WRITTEN = (UNSAID, "the ", "on ", "at ", PARAMETERS, "hypothesis")
_ALL_EQUATIONS, _MANY_SIGNS = ("the equilibrium equations",), ("the signs above",)


@dataclass
class Grounds:
    refs: list[Text] = field(default_factory=list)  # equations and results
    facts: list[Text] = field(default_factory=list)  # short ones, in their own words
    goes_on: bool = False  # it also uses what has just been said

    def __bool__(self) -> bool:
        return bool(self.refs or self.facts)

    @property
    def is_plural(self) -> bool:
        return len(self.refs) > 1 or self.refs[0] in (_ALL_EQUATIONS, _MANY_SIGNS)


def part_number(step: Any) -> int | None:
    """From 0. None for a step that is no part."""
    line = line_of(step.text) if isinstance(step, Case) else None
    return int(line.body) - 1 if line and line.kind == "part" else None


def numeral(index: int) -> str:
    return f"({_ROMAN[index] if index < len(_ROMAN) else index + 1})"


def is_identity(step: Have) -> bool:
    """Whether its equations hold for all values, so that they rest on nothing."""
    equations = [part for part in sp.And.make_args(step.goal.conclusion) if not isinstance(part, sp.Ne)]
    with suppress(OutOfScope, ZeroDivisionError):
        return all(
            part is sp.true or (isinstance(part, sp.Eq) and is_zero(part.lhs - part.rhs))
            for part in equations
        )
    return False


def quantities(node: Any, functions: Iterable[str]) -> list[Any]:
    return [n for n in walk(node) if is_call(n, *DERIVED, *functions)]


def given_by(clause: Any, functions: Iterable[str]) -> list[Any]:
    """The derived quantities that an equation gives: those that are a factor of its left side."""
    if not is_equation(clause):
        return []
    left = clause.children[0]
    factors = left.children[::2] if trees.kind(left) == "product" else [left]
    return [factor for factor in factors if is_call(factor, *DERIVED, *functions)]


class Ledger:
    """What one proof has said so far."""

    def __init__(self, chapter: Chapter, theorem: Theorem, key: str) -> None:
        self.chapter, self.key = chapter, key
        self.cited = {
            s.theorem.claim.name: s.theorem for s in every_step(theorem.steps) if isinstance(s, Cite)
        }
        self.assumptions = dict(theorem.claim.assumptions)  # those in force
        self.known: dict[Label, Known] = {}  # the lines and the cases that are in force
        self.closed: dict[Label, Case] = {}  # each line of a finished case or part
        self.referred: set[str] = set()  # the cited claims that the text has pointed to
        self._goals = {s.label: s.goal for s in every_step(theorem.steps) if isinstance(s, Have)}
        self._idle = {s.label for s in every_step(theorem.steps) if getattr(s, "text", "") == PRESUMED}
        self._standing = set(assumed(chapter.system))  # what the model assumes, for which once is enough
        self._said: list[set[Label]] = []  # by each sentence
        self._named: list[set[Label]] = []  # what each has rested on

    def record(self, label: Label, known: Known) -> None:
        self.known[label] = self.chapter.lines[self.key, label] = known
        self._said.append({label})

    def suppose(self, labels: Iterable[Label]) -> None:
        self._said.append(set(labels))

    @property
    def latest(self) -> list[Any]:
        """The clauses of the last line."""
        return [c for said in self._said[-1:] for use in said for c in self.known.get(use, Known()).clauses]

    @property
    def identity_before(self) -> list[Label]:
        return [use for said in self._said[-1:] for use in said if self.known.get(use, Known()).is_identity]

    def uses_of(self, step: Have) -> list[Label]:
        """An identity uses nothing. An equation may have served only to show that a divisor is not zero."""
        uses = list(step.reason.uses)
        if is_identity(step) and any(use != PARAMETERS for use in uses):
            return []
        goals = {**{label: Goal(c) for label, c in self.assumptions.items()}, **self._goals}
        if DEFINED not in goals or any(use not in goals or use in self.closed for use in uses):
            return uses
        for equation in [use for use in uses if _is_equilibrium(use)]:
            rest = [use for use in uses if use != equation]
            facts = {use: Fact(goals[use]) for use in (DEFINED, *rest)}
            with suppress(Exhausted):
                uses = rest if moves.find_move(facts, step.goal, work=moves.MOST_WORK / 8) else uses
        return uses

    def restated(self, uses: Iterable[Label], node: Any) -> Label:
        """The equilibrium equation of which the line is another form, if there is one."""
        sources = {self._known(use).restates or use for use in uses} - self._standing - self._idle - {DEFINED}
        is_form = len(sources) == 1 and is_equation(node) and not quantities(node, ())
        return min(sources) if is_form and _is_equilibrium(min(sources)) else ""

    def clauses(self, uses: Iterable[Label]) -> list[Any]:
        return [clause for use in uses for clause in self._known(use).clauses]

    def grounds(self, uses: Iterable[Label], setter: Setter, node: Any = None, move: str = "") -> Grounds:
        """An identity for a quantity in the line `node` helps a reader, though the kernel needs none."""
        uses, found = self._beyond_conditions(list(dict.fromkeys(uses))), Grounds()
        equations = [use for use in uses if _is_equilibrium(use)]
        for helpful in self._identities(node, uses, equations, setter) if node is not None else ():
            uses.append(helpful)
            equations = [each for each in equations if each != self._known(helpful).restates]
        latest, just_said = set().union(*self._said[-1:]), set().union(*self._said[-2:])
        recent = just_said.union(*self._named[-2:])
        order = {
            f"{c}:{line}".removeprefix(f"{self.key}:"): n for n, (c, line) in enumerate(self.chapter.lines)
        }
        results: list[Text] = []
        for use in sorted(dict.fromkeys(uses), key=lambda use: order.get(use, len(order))):
            claim, known = use.rpartition(":")[0], self._known(use)
            self.referred.add(claim)
            if use in latest:
                found.goes_on = True
            elif known.ref:
                found.refs.append((known.ref,))
            elif claim:
                results += (
                    [] if use in recent or self._is_covered(claim, uses) else [self.chapter.result(claim)]
                )
            elif use in self.closed:
                index = part_number(self.closed[use])
                results += [] if index is None else [(f"part {numeral(index)}",)]
            elif use in self._standing and (move != moves.SIGNS or any(use in each for each in self._named)):
                continue
            elif (
                any(trees.sides(clause)[1] == node for clause in known.clauses)
                or use in just_said
                and use.isdigit()
            ):
                found.goes_on = True
            elif use not in (() if use.isdigit() else recent) and not _is_equilibrium(use):
                found.facts += self._words(use, node, setter)
        found.refs += results
        found.refs += [text("the formula for {}", R0)] * (
            DEFINITION_OF_R0 in uses and DEFINITION_OF_R0 not in recent
        )
        if equations and not set(equations) <= recent:
            one = text("the equation {}" if found else "{}", setter.said(parsed(equations[0])))
            found.refs.append(_ALL_EQUATIONS if equations[1:] else one)
        found.refs, found.facts = list(dict.fromkeys(found.refs)), list(dict.fromkeys(found.facts))
        if len(found.facts) > _MOST_RESTATED:
            found.refs, found.facts = [*found.refs, _MANY_SIGNS], []
        self._named.append({use for use in uses if use not in self._standing or move == moves.SIGNS})
        return found

    def _beyond_conditions(self, uses: list[Label]) -> list[Label]:
        """Without the assumptions that only meet the conditions of a line from elsewhere."""
        conditions: set[sp.Basic] = set()
        for use in uses:
            claim, _, line = use.rpartition(":")
            if claim in self.cited and line in self.cited[claim].facts:
                conditions |= set(self.cited[claim].facts[line].goal.conditions)
            elif use in self.closed and use not in self._idle:
                conditions |= set(self.closed[use].assumptions.values())
        return [use for use in uses if self.assumptions.get(use) not in conditions and use not in self._idle]

    def _known(self, use: Label) -> Known:
        claim, _, line = use.rpartition(":")
        if use in self.known or not (claim or use in self.closed):
            return self.known.get(use, Known())
        found = self.chapter.lines.get((claim or self.key, line), Known())
        return found if claim or part_number(self.closed[use]) is not None else replace(found, ref=None)

    def _words(self, use: Label, node: Any, setter: Setter) -> list[Text]:
        """Of a line with several clauses, those that are about the same quantities as `node`, if any are."""
        if use not in self.known:
            return [] if use.startswith(_NOT_WRITTEN) or use.isdigit() else [setter.said(parsed(use))]
        known, wanted = self.known[use], quantities(node, setter.functions)
        about = [c for c in known.clauses if any(q in wanted for q in quantities(c, setter.functions))]
        clauses = about or known.clauses
        return [setter.said(clause) for clause in clauses] if clauses else [known.words] * bool(known.words)

    def _concluded(self, claim: str) -> list[Any]:
        return [c for part in self.chapter.stated.get(claim, ()) for c in trees.clauses(part.conclusion)]

    def _is_covered(self, claim: str, uses: list[Label]) -> bool:
        """Whether an equation that is quoted already gives what the theorem concludes."""
        quoted = [self._known(use) for use in uses if use.startswith(f"{claim}:")]
        return any(k.ref and any(clause in self._concluded(claim) for clause in k.clauses) for k in quoted)

    def _identities(
        self, node: Any, uses: list[Label], equations: list[Label], setter: Setter
    ) -> list[Label]:
        visible, functions = self._visible(setter), setter.functions
        given = [quantity for clause in self.clauses(uses) for quantity in quantities(clause, functions)]
        found = []
        for quantity in (q for q in quantities(node, functions) if q not in given):
            sources = [
                use
                for use, k in visible.items()
                if any(quantity in given_by(c, functions) for c in k.clauses)
            ]
            found += sources[-1:]
        forms = {use: known for use, known in visible.items() if known.restates in equations}
        for name in (n for each in (node, *self.clauses(reversed(uses))) for n in names_in(each)):
            if (
                self.chapter.defined.get(name) or name in functions
            ):  # the form that has the same names is the one to look at
                for use, known in forms.items():
                    if any(name in names_in(clause) for clause in known.clauses):
                        return [*found, use]
        return found

    def _visible(self, setter: Setter) -> Mapping[Label, Known]:
        """The displayed lines that hold here: its own, and of a cited proof those that need nothing more."""
        found = {}
        for (claim, line), known in self.chapter.lines.items():
            if claim in self.cited and known.ref and known.subject in ("the state", setter.subject):
                stated = self.chapter.stated.get(claim, ())
                is_free = known.is_general and not all(part.hypothesis for part in stated)
                if is_free or known.is_identity or any(c in self._concluded(claim) for c in known.clauses):
                    found[f"{claim}:{line}"] = known
        return found | {use: known for use, known in self.known.items() if known.ref}


def _is_equilibrium(use: Label) -> bool:
    return use.startswith("rate(") and use.endswith(") == 0")
