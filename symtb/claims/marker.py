"""Follow a proof text line by line, and mark each line."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace

import sympy as sp

from symtb.claims.marks import Mark
from symtb.claims.parts import Part, Parts
from symtb.errors import InputError, OutOfBudget, OutOfScope
from symtb.kernel.checker import Rejected
from symtb.kernel.predicates import Property
from symtb.kernel.steps import PARAMETERS, Apply, Aside, Case, Cite, Goal, Have, Reason, Root, Step
from symtb.kernel.theorem import Fact, Theorem, after, every_step, sign_change
from symtb.language import trees
from symtb.language.reader import Reader
from symtb.language.scope import Definition
from symtb.language.text import Line, line_of, rows_of
from symtb.language.wording import PRESUMED, UNSAID, because
from symtb.methods.argument import Argument, Point, Stop, unknown
from symtb.methods.direct import short_proof
from symtb.methods.separation import separate, signs_at
from symtb.methods.table import show
from symtb.prover.combination import work_limit
from symtb.prover.decide import Clock, searched
from symtb.prover.moves import MOST_WORK
from symtb.prover.written import Written

_ASIDES = ("remark", "figure")
_MOST_HINTS = 3


@dataclass(frozen=True)
class Lemma:
    """An earlier claim, as a later proof may cite it."""

    theorem: Theorem
    lines: Mapping[str, Written]
    definitions: tuple[tuple[str, Definition], ...]


def entering(outer: Reader, part: Part) -> Reader:
    """The part's own reader, with the names that the proof has defined so far."""
    reader = part.reader.borrowing(outer.scope.let.items())
    for symbol in outer.scope.symbols:
        reader = (
            reader
            if reader.scope.is_taken(symbol.name)
            else replace(reader, scope=reader.scope.defining(symbol.name, None))
        )
    return reader


def _private(steps: Sequence[Step]) -> Iterator[str]:
    """What a proof does not lend: the working inside its cases, and that its terms are defined."""
    for step in steps:
        if isinstance(step, Case):
            is_part = line_of(step.text).kind == "part"
            yield from _private(step.steps) if is_part else (s.label for s in every_step(step.steps))
        elif isinstance(step, Have) and step.text and step.label.startswith(UNSAID):
            yield step.label


class Marker:
    """`cite` finds an earlier claim by its id. With `may_search`, a line may be left to the search."""

    def __init__(
        self,
        parts: Parts,
        clock: Clock,
        origin: str = "",
        cite: Callable[[str], Lemma] | None = None,
        may_search: bool = False,
    ) -> None:
        self.parts, self.origin, self.cite, self.may_search = parts, origin, cite, may_search
        self.argument = Argument(parts[0].reader, parts.common, clock, may_search=False)
        self.marks: list[Mark] = []
        self.definitions: dict[str, Definition] = {}
        self.inside: int | None = None  # the part that is open
        self.concluded: set[int] = set()
        self.lacks_a_lemma = False  # then later lines may use names that it would have lent
        self._false: dict[str, tuple[Goal, Written]] = {}
        self._root_names: set[sp.Symbol] = set()
        self._use(parts[0])

    def _use(self, part: Part) -> None:
        self.argument.hints, self.argument.unknowns = part.hints, part.unknowns

    @contextmanager
    def part(self, index: int, line: Line | None = None) -> Iterator[None]:
        """Within one part. A claim of one part needs no block, unless the text opens one."""
        argument, part, outer = self.argument, self.parts[index], self.inside
        self._use(part)
        self.inside = index
        try:
            if outer is not None or (len(self.parts) == 1 and line is None):
                self._presume(part)
                yield
                return
            label = self._label(line) if line else argument.label(False)
            with argument.case(label, f"part {index + 1}:", self.parts.own(index)):
                argument.reader = entering(argument.reader, part)
                self._presume(part)
                yield
                self.definitions |= argument.reader.scope.let
        finally:
            self.inside = outer

    def _presume(self, part: Part) -> None:
        """That the claim's own terms have a meaning is not the writer's to show."""
        goal, argument = Goal(part.presumed, says="the terms of the statement are defined"), self.argument
        shown = (fact.goal for label, fact in argument.facts.items() if label not in argument.assumptions)
        if part.presumed is not sp.true and goal not in shown:
            with self.searching():
                argument.add(Have(argument.label(False), PRESUMED, goal, argument.insist(goal)), goal)

    @contextmanager
    def searching(self) -> Iterator[None]:
        before, self.argument.may_search = self.argument.may_search, True
        try:
            yield
        finally:
            self.argument.may_search = before

    def whole(self, lines: Sequence[Line]) -> None:
        """Mark every line. Raises Stop if the conclusion is not reached."""
        if len(self.parts) == 1 and not any(line.kind == "part" for line in lines):
            with self.part(0):
                self.close(lines)
        else:
            self.close(lines)

    def close(self, lines: Sequence[Line]) -> None:
        """A block at whose end the conclusion is due: there, or in each of its closing cases."""
        said = [line for line in lines if line.kind not in _ASIDES]
        closing = said[max((k + 1 for k, line in enumerate(said) if line.kind != "case"), default=0) :]
        failures: list[str] = []
        for line in lines:
            try:
                self.line(line, closes=any(line is case for case in closing))
            except Stop as stop:
                failures.append(f"in the {line.kind} at line {line.number}, {stop.verdict.reason}")
        if closing and not self.covered(closing):
            failures.append(f"the cases from line {closing[0].number} on were not shown to cover everything")
        for index in (
            [self.inside] if self.inside is not None else sorted(set(range(len(self.parts))) - self.concluded)
        ):
            try:
                with self.part(index):
                    self.conclude(self.parts[index])
            except Stop as stop:
                which = f"for part {index + 1}, " if len(self.parts) > 1 and self.inside is None else ""
                raise unknown(failures[0] if failures else which + stop.verdict.reason) from None

    def covered(self, cases: Sequence[Line]) -> bool:
        text, argument = " or ".join(f"({case.body})" for case in cases), self.argument
        goal, written = argument.reader.goal(text)
        if reason := argument.move(goal, written):
            argument.add(Have(argument.label(False), text, goal, reason), goal)
        return reason is not None

    def conclude(self, part: Part) -> None:
        argument, goal = self.argument, Goal(part.conclusion)
        for fact in sorted(part.conclusion.atoms(Property), key=lambda fact: str(fact.args[0]), reverse=True):
            show(argument, fact)
        written = None
        if part.statement:
            with suppress(InputError):  # the proof may have given one of its names another meaning
                written = part.reader.condition(
                    trees.as_text(trees.sides(part.reader.scope.tree(part.statement))[1])
                )[1]
        if (reason := argument.move(goal, written)) is None:
            raise unknown("the conclusion does not follow from the lines by one move")
        argument.add(Have(argument.label(False), "", goal, reason), goal)

    def _label(self, line: Line) -> str:
        """A written line has its own number, and a found one takes the next."""
        self.argument.written = line.number - 1 if line.number else self.argument.written
        return self.argument.label()

    def line(self, line: Line, closes: bool = False) -> None:
        argument = self.argument
        argument.reader = reader = argument.reader.at(f"{self.origin}:{line.number}")
        if line.is_searched and not self.may_search:
            raise reader.error("the search is no move. Only a claim's own proof may leave a line to it.")
        if line.kind == "part":
            self._part(line)
            return
        label = self._label(line)
        if line.kind == "case":
            condition, written = reader.condition(line.body)
            concluded = set(self.concluded)
            try:
                with argument.case(label, line.text, {label: condition}, written):
                    self.close(line.block) if closes else self.lines(line.block)
            finally:
                self.concluded = concluded
        elif line.kind in _ASIDES:
            argument.add(Aside(label, line.kind, line.text))
        elif line.kind == "let":
            self._let(label, line)
        elif line.kind == "cite":
            self._cite(label, line)
        elif line.kind in ("separate", "take"):
            with self.searching() if line.is_searched else nullcontext():
                self._rule(line)
        else:
            self._have(label, line, *reader.goal(line.body))

    def lines(self, lines: Sequence[Line]) -> None:
        for line in lines:
            with suppress(Stop):
                self.line(line)

    def _part(self, line: Line) -> None:
        numbers = [str(k + 1) for k in range(len(self.parts))]
        if line.body not in numbers or self.inside is not None:
            cause = (
                "a part cannot stand inside another."
                if self.inside is not None
                else f"the parts are numbered from 1 to {len(numbers)}."
            )
            raise self.argument.reader.error(cause)
        with self.part(index := int(line.body) - 1, line):
            self.close(line.block)
        self.concluded.add(index)

    def _let(self, label: str, line: Line) -> None:
        argument = self.argument
        argument.reader, root = argument.reader.defining(line.body)
        if root is None:
            argument.add(Aside(label, "let", line.text))
            return
        try:
            goal = sign_change(argument.system, *root)
        except Rejected as error:
            raise argument.reader.error(f"{error}.") from None
        name, polynomial, (low, high) = root
        if name in self._root_names:
            raise argument.reader.error(f"{name} already names a root in another block. Choose a new name.")
        self._root_names.add(name)
        if reason := argument.move(goal):
            argument.add(Root(label, line.text, *root, reason))
        self._mark(
            line,
            reason,
            "the polynomial was not shown to change sign between the ends, with the lower end first",
        )
        argument.assume(label, Goal(sp.Eq(polynomial, 0) & (low < name) & (name < high)), Written())
        argument.roots |= {label}

    def _cite(self, label: str, line: Line) -> None:
        argument = self.argument
        assert self.cite is not None
        try:
            lemma = self.cite(line.body)
        except InputError as error:
            raise error if error.place else argument.reader.error(error.cause) from None
        except Stop as stop:
            self.lacks_a_lemma = True
            self._mark(line, None, f"{line.body} is not proved: {stop.verdict.reason}")
            return
        argument.add(step := Cite(label, lemma.theorem))
        hidden = {f"{line.body}:{name}" for name in _private(lemma.theorem.steps)}
        facts = after(argument.system, argument.facts, step)
        argument.facts = {name: fact for name, fact in facts.items() if name not in hidden}
        argument.lines |= {f"{line.body}:{name}": written for name, written in lemma.lines.items()}
        argument.reader = argument.reader.borrowing(lemma.definitions)

    def _rule(self, line: Line) -> None:
        argument, count = self.argument, self.argument.written
        argument.written -= 1  # the rule takes this label
        with argument.attempt() as failure:
            if line.kind == "separate":
                polynomial, x, points = argument.reader.separation(line.body)
                if not (polynomial.is_polynomial(x) and polynomial.has(x)):
                    raise argument.reader.error(f"this is not a polynomial in {x}.")
                argument.points = (*argument.points, *points)
                separate(argument, polynomial, x, signs_at(argument, polynomial, x, points), line.text)
            else:
                fact = self.parts[self.inside or 0].conclusion
                if not (isinstance(fact, Property) and str(fact.args[0]) == "exists"):
                    raise argument.reader.error("take gives the values for a claim that something exists.")
                values = argument.reader.values(line.body, fact.args[1])
                argument.apply("example", fact.args[1], list(values.items()), text=line.text)
        argument.written = count
        step = argument.steps[-1] if not failure else None
        uses = (
            dict.fromkeys(label for reason in step.reasons for label in reason.uses)
            if isinstance(step, Apply)
            else {}
        )
        move = "the intermediate value theorem" if line.kind == "separate" else "putting in the values"
        self._mark(line, None if failure else Reason(move, tuple(uses)), failure[0].reason if failure else "")

    def _have(self, label: str, line: Line, goal: Goal, written: Written) -> None:
        argument, reason, point, trouble = self.argument, None, None, "it does not follow by one move"
        try:
            reason = argument.move(goal, written)
            if reason is None and line.is_searched:
                found = searched(self._plain_facts(goal), goal, argument.clock, argument.unknowns)
                reason = found if isinstance(found, Reason) else None
            if reason is None and line.number:
                point, is_true = self._counterexample(goal)
                trouble = "it is true, but does not follow by one move" if is_true else trouble
        except (OutOfBudget, OutOfScope) as error:
            trouble = f"{trouble}, and {error}"
        if reason is not None:
            argument.add(Have(label, line.text, goal, reason), goal, written)
            self._mark(line, reason)
        elif point is not None:
            self._false[label] = (goal, written)
            self.marks.append(
                Mark(line.number, line.text, "false", "it fails at these values", counterexample=point)
            )
        else:
            self._gap(line, goal, written, trouble)
            argument.assume(label, goal, written)

    def _plain_facts(self, goal: Goal) -> dict[str, Fact]:
        """For a search: the assumptions, and what the lines have shown without conditions."""
        argument = self.argument
        lines = {
            label: f
            for label, f in argument.facts.items()
            if label in argument.lines and label not in argument.assumptions and not f.goal.conditions
        }
        return {**argument.relevant(goal), **lines}

    def _counterexample(self, goal: Goal) -> tuple[Point | None, bool]:
        """From the assumptions alone, since an earlier line may be false. Also whether the goal is true."""
        argument = self.argument
        roots = {label: fact for label, fact in argument.facts.items() if label in argument.roots}
        given = {
            label: argument.facts[label]
            for label in argument.assumptions
            if not argument.facts[label].goal.conclusion.has(Property)
        }
        found = searched({**given, **roots}, goal, Clock(argument.clock.left / 3), argument.unknowns)
        if isinstance(found, Reason) or found is None or not argument.is_exact:
            return None, isinstance(found, Reason)
        return {x: found[x] for x in (*argument.reader.scope.symbols, *found) if x in found}, False

    def _gap(self, line: Line, goal: Goal, written: Written, trouble: str) -> None:
        """A line that rests on a false one is not blamed for that."""
        trial, hint = self.argument.copy(), None
        trial.clock = Clock(trial.clock.left / 4)
        with suppress(OutOfBudget):
            if self._false:
                for label, (false, its_form) in self._false.items():
                    trial.assume(label, false, its_form)
                if (reason := trial.move(goal, written)) and trial.move(Goal(sp.false)) is None:
                    self._mark(line, reason)
                    return
                trial.facts = self.argument.facts
            is_early = sum(mark.status == "gap" for mark in self.marks) < _MOST_HINTS
            if line.number and is_early and not goal.conditions and goal.conclusion is not sp.false:
                with work_limit(2 * MOST_WORK):
                    hint = short_proof(trial, line.body)
        rows = [row for row in rows_of(hint or []) if row.replace(" ", "") != line.body.replace(" ", "")]
        self.marks.append(Mark(line.number, line.text, "gap", trouble, hint=tuple(rows)))

    def _mark(self, line: Line, reason: Reason | None, trouble: str = "") -> None:
        if reason is None:
            self.marks.append(Mark(line.number, line.text, "gap", trouble))
        else:
            uses = tuple(label for label in reason.uses if label != PARAMETERS)
            self.marks.append(Mark(line.number, line.text, "follows", because(reason), reason.move, uses))
