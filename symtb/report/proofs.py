"""The steps that the kernel checked, as the prose of a written proof."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle, groupby
from typing import Any

import sympy as sp

from symtb.display.boxes import Box, width
from symtb.kernel.rules.table import application
from symtb.kernel.steps import PARAMETERS, Apply, Aside, Case, Cite, Have, Label, Reason, Root, Step
from symtb.kernel.theorem import Theorem, every_step
from symtb.language import trees
from symtb.language.reader import CONTRADICTION
from symtb.language.statements import assumed
from symtb.language.text import line_of
from symtb.language.wording import PRESUMED, UNSAID
from symtb.prover import moves
from symtb.prover.decide import SEARCH
from symtb.report import applications
from symtb.report.chapter import Chapter, Known, anchor, definition
from symtb.report.document import Block, Math, Proof, Ref, Styled, Text, listed, text
from symtb.report.lines import Setter, has_words, is_call, is_equation, names_in, parsed, walk
from symtb.report.page import Page, clausal, in_rows
from symtb.report.stated import Named, Stated

_INLINE, _WORTH_A_NUMBER = 17.0, 6.0  # widths in em
_MOST_RESTATED = 3
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_ORDERS = ("Put ", "Set ", "Substitute ", "Divide ", "Multiply ", "Add ", "Subtract ", "Eliminate ")
_DERIVED = ("trace", "det", "coefficient", "jacobian", "characteristic", "discriminant", "rate", "diff")
_DIFFERENTIATED = ("trace", "det", "coefficient", "jacobian", "characteristic", "diff")


@dataclass
class Grounds:
    """What a step rests on, as far as a reader needs to be told."""

    refs: list[Text] = field(default_factory=list)  # equations and results
    facts: list[Text] = field(default_factory=list)  # short ones, in their own words
    goes_on: bool = False  # it also uses what has just been said

    def __bool__(self) -> bool:
        return bool(self.refs or self.facts)


def proof(chapter: Chapter, theorem: Theorem, stated: Sequence[Stated] = (), name: str = "") -> list[Block]:
    """The proof, and then the figures that it is the first to mention. `name` is the claim's id."""
    writer = Writer(chapter, theorem, stated or (Stated(),), name)
    return [Proof(writer.whole()), *writer.figures]


def _lines(steps: Iterable[Step]) -> list[Any]:
    texts = (s.text for s in every_step(steps) if isinstance(s, Have))
    return [parsed(line_of(words).body) for words in texts if words not in ("", PRESUMED)]


def _reasons(step: Step) -> tuple[Reason, ...]:
    return (
        step.reasons if isinstance(step, Apply) else (step.reason,) if isinstance(step, Have | Root) else ()
    )


def _is_part(step: Step) -> bool:
    return isinstance(step, Case) and line_of(step.text).kind == "part"


def _is_case(step: Step) -> bool:
    return isinstance(step, Case) and not _is_part(step)


class Writer:
    def __init__(self, chapter: Chapter, theorem: Theorem, stated: Sequence[Stated], name: str) -> None:
        self.chapter, self.theorem, self.stated, self.name = chapter, theorem, stated, name
        self.key = name or f"_{len(chapter.names)}"  # a theorem that no claim records has no name
        self.page = Page()
        self.figures: list[Block] = []
        self.names = {named.name: named for part in stated for named in part.names}
        self.part = stated[0] if len({part.branch for part in stated}) == 1 else replace(stated[0], branch="")
        self.assumed = frozenset(theorem.claim.assumptions.values())
        self.known: dict[Label, Known] = {}  # the lines and the cases that are in force
        self.closed: dict[Label, Label] = {}  # a line of a finished case, and that case
        self.fresh: list[set[Label]] = []  # what each sentence so far has said
        self.named: list[set[Label]] = []  # what each has rested on
        self.standing = set(assumed(chapter.system))  # what the model assumes, for which once is enough
        self.last_grounds = Grounds()
        self.in_force = list(theorem.claim.assumptions)
        self.depth = 0  # of parts and cases
        self.cites: list[str] = []
        self.referred: set[str] = set()
        self.pending: list[Ref] = []  # figures that are still to be mentioned
        self.premises: set[str] = set()  # the cited theorems that have been recalled for a rule
        self.changes: set[Any] = set()  # the changes of variables that it has named
        self.quoted: list[Text] = []  # by the last sentence about a rule
        self.lines = _lines(theorem.steps)
        self.far = self._used_from_afar()
        self._hence = cycle(("Hence", "Thus", "Therefore"))
        self._by = cycle(("By {},", "From {} we get", "By {},", "It follows from {} that"))

    @property
    def setter(self) -> Setter:
        return self.chapter.setter_for(self.part, self.names.values(), sp.Tuple(*self.assumed).free_symbols)

    def prose(self, sentence: str) -> Text:
        return self.chapter.prose(sentence, self.names.values())

    def whole(self) -> tuple[Block, ...]:
        steps = self.theorem.steps
        for step in every_step(steps):
            if isinstance(step, Cite):
                self.cites.append(cited := step.theorem.claim.name)
                self.names = {**self.chapter.names.get(cited, {}), **self.names}
        conclusions = [part.conclusion for part in self.stated if part.conclusion is not None]
        self.page.say(self.chapter.explanations([*self.lines, *conclusions]))
        if not any(map(_is_part, steps)):
            self._open(self.part)
        self.steps(steps)
        self._mention_figures()
        if self.cites and not self.referred & set(self.cites):
            borrows = any(name in self.names for line in self.lines for name in names_in(line))
            words = "We keep the notation of {}." if borrows else "We use {}."
            self.page.begin_with(text(words, listed(map(self.chapter.result, self.cites))))
        self.chapter.names[self.key] = self.names
        return self.page.finished(("This is immediate from the equations.",))

    def steps(self, steps: Sequence[Step]) -> None:
        for is_case, run in groupby(self._needed(steps), key=_is_case):
            group = list(run)
            for number, step in enumerate(group, 1):
                match step:
                    case Case() if is_case:
                        self._case(step, number if group[1:] else 0)
                    case Case():
                        self._part(step)
                    case Have():
                        self._have(step)
                    case Root():
                        self._root(step)
                    case Apply():
                        self._apply(step)
                    case Aside():
                        self._aside(step)

    def _needed(self, steps: Sequence[Step]) -> list[Step]:
        """Without what goes without saying, and the working for what the chapter has already shown."""
        kept: list[Step] = []
        for step in steps:
            if isinstance(step, Apply) and step.rule == "nagumo" and self._shown_at(step):
                while kept and isinstance(kept[-1], Have) and "=> rate(" in kept[-1].text:
                    kept.pop()
            if not (isinstance(step, Have) and step.text == PRESUMED):
                kept.append(step)
        return kept

    def _used_from_afar(self) -> set[Label]:
        """The lines that some step other than the next one uses."""
        steps = [s for s in every_step(self.theorem.steps) if not isinstance(s, Aside | Cite)]
        own = {
            use
            for before, step in zip([None, *steps], steps, strict=False)
            for reason in _reasons(step)
            for use in reason.uses
            if (before is None or use != before.label) and getattr(step, "text", "") != PRESUMED
            if reason.move != moves.LOGIC or getattr(step, "text", "") != ""
        }
        return own | {line for claim, line in self.chapter.cited if claim == self.name}

    def define(self, *nodes: Any) -> None:
        """Whatever these formulas use that has not been defined yet."""
        used = [name for node in nodes for name in names_in(node)]
        self.page.let(*self._definitions(used))

    def _definitions(self, used: list[str]) -> tuple[list[Box], list[Box]]:
        return self.chapter.definitions(used, self.names, self.setter.bare())

    def _open(self, part: Stated, label: Text = ()) -> None:
        """What the part is about, and what it supposes."""
        given = (*part.domain, *part.hypothesis)
        self.page.paragraph(label) if label else None
        self.define(*given)
        supposed = listed(self.setter.said(clause) for clause in given)
        is_new = bool(label) and len({each.branch for each in self.stated}) > 1
        if part.branch and (is_new or (part.branch not in self.chapter.subscripts and not label)):
            self.page.say(text("Take {}.", self.chapter.called(part.branch)))
        if part.kind == "crossing":
            self.define(place := parsed(f"{part.text('parameter')} == {part.text('at')}"))
            self.page.say(text("Put {}.", self.setter.inline(place)))
        is_at_rest = any(use.startswith("rate(") for use in self.in_force) and part.kind == "statement"
        if is_at_rest and not part.branch and given and not any(map(has_words, given)):
            self.page.say(text("Take an equilibrium with {}.", supposed))
        elif is_at_rest and not part.branch and (given or has_words(part.conclusion)):
            self.page.say(
                text("Take an equilibrium{}.", text(", and suppose that {}", supposed) if given else ())
            )
        elif part.kind == "equilibria" and not part.hypothesis:
            self.page.say(
                text("Conversely, take an equilibrium{}.", text(" with {}", supposed) if given else ())
            )
        elif given:
            self.page.say(text("Suppose that {}." if any(map(has_words, given)) else "Let {}.", supposed))
        self.fresh.append({trees.as_text(clause) for clause in given})
        self.page.may_go_on = "Then" if given else ""

    def _part(self, step: Case) -> None:
        index, outer = int(line_of(step.text).body) - 1, (self.part, self.assumed, dict(self.names))
        self.part = self.stated[min(index, len(self.stated) - 1)]
        self.assumed |= frozenset(step.assumptions.values())
        self.names |= {named.name: named for named in self.part.names}
        self.in_force = [*self.theorem.claim.assumptions, *step.assumptions]
        self._open(
            self.part, (Styled(f"({_ROMAN[index] if index < len(_ROMAN) else index + 1})", "emphasis"),)
        )
        self._within(step)
        self.part, self.assumed, self.names = *outer[:2], {**self.names, **outer[2]}

    def _case(self, step: Case, number: int) -> None:
        self.define(condition := parsed(line_of(step.text).body))
        said, outer = self.setter.said(condition), self.assumed
        self.assumed |= frozenset(step.assumptions.values())
        if number:
            self.page.paragraph(text("{} {}.", Styled("Case", "emphasis"), said), unless_fresh=True)
        else:
            self.page.say(text("Suppose that {}.", said))
        self.known[step.label] = Known(said, clauses=(condition,))
        self.fresh.append({step.label})
        self.page.may_go_on = "Then"
        self._within(step)
        self.assumed = outer

    def _within(self, case: Case) -> None:
        outer = dict(self.known)
        self.depth += 1
        self.steps(case.steps)
        self.depth -= 1
        self.closed |= {step.label: case.label for step in every_step(case.steps)}
        self.known = {label: known for label, known in outer.items() if label != case.label}
        self.fresh.append(set())
        self.page.end_case()

    def _aside(self, step: Aside) -> None:
        body = line_of(step.text).body
        if step.kind == "figure":
            ref, pictures = self.chapter.figure(body)
            self.figures += pictures
            self.pending += [ref] if ref else []
        elif step.kind == "let" and "=" not in body:  # a new variable, which a rule's own words introduce
            if all(part.kind != "tends" for part in self.stated):
                self.page.say(text("Let {} be any real number.", sp.Symbol(body.split()[0])))
        elif step.kind == "let":
            head, _, formula = body.partition("=")
            named = Named.of(head, formula)
            self.define(named.body)
            self.names[named.name] = self.chapter.defined[named.name] = named
            setter = self.setter
            self.page.let([definition(named, replace(setter, linear=True))], [definition(named, setter)])
        else:
            used = [name for name in self.names if Math(self.setter.name(name)) in self.prose(body)]
            self.page.let(*self._definitions(used))
            self.page.say(self.prose(body))
            self.page.may_go_on = "Then" if body.startswith(_ORDERS) else ""

    def _mention_figures(self) -> None:
        if self.pending:
            self.page.aside(listed(("Figure ", ref) for ref in self.pending))
        self.pending = []

    def grounds(self, uses: Iterable[Label], node: Any = None, move: str = "") -> Grounds:
        """An identity for a quantity in the line `node` helps a reader, though the kernel needs none."""
        uses, found = list(dict.fromkeys(uses)), Grounds()
        if any(self._is_conditional(use) for use in uses):  # which uses them only to meet its own conditions
            uses = [use for use in uses if not use.startswith("rate(") and use not in self.standing]
        equations = [use for use in uses if use.startswith("rate(") and use not in self._stated_clauses()]
        for helpful in [] if move == moves.EIGENVALUES else self._identities(node, uses, equations):
            uses.append(helpful)
            equations = [each for each in equations if each != self._known(helpful).restates]
        latest, just_said = set().union(*self.fresh[-1:]), set().union(*self.fresh[-2:])
        recent = just_said.union(*self.named[-1:])
        order = {
            f"{claim}:{line}".removeprefix(f"{self.key}:"): n
            for n, (claim, line) in enumerate(self.chapter.lines)
        }
        results: list[Text] = []
        for use in sorted(dict.fromkeys(uses), key=lambda use: order.get(use, len(order))):
            claim, known = use.rpartition(":")[0], self._known(use)
            self.referred.add(claim)
            if use in latest:
                found.goes_on = True
            elif known.ref:
                found.refs.append((known.ref,))
            elif claim and not self._is_covered(claim, uses):
                results.append(self.chapter.result(claim))
            elif use in self.closed:
                results += self._earlier_part(use)
            elif use in self.standing and (move != moves.SIGNS or any(use in each for each in self.named)):
                continue
            elif known.words and not claim and use not in (recent if not use.isdigit() else just_said):
                found.facts.append(known.words)
        found.refs += results
        if equations and not set(equations) <= recent:
            one = text(
                "the equation {}" if found.facts or found.refs else "{}",
                self.setter.said(parsed(equations[0])),
            )
            found.refs.append(("the equilibrium equations",) if equations[1:] else one)
        found.refs, found.facts = list(dict.fromkeys(found.refs)), list(dict.fromkeys(found.facts))
        if len(found.facts) > _MOST_RESTATED:
            found.refs, found.facts = [*found.refs, ("the signs above",)], []
        self.named.append({use for use in uses if use not in self.standing or move == moves.SIGNS})
        return found

    def _is_conditional(self, use: Label) -> bool:
        """Whether it is a line of a finished part, or the conclusion of an earlier theorem."""
        return bool(self._earlier_part(use)) if use in self.closed else f":{UNSAID}" in use

    def _is_covered(self, claim: str, uses: list[Label]) -> bool:
        """Whether an equation that is quoted already gives what the theorem concludes."""
        concluded = [c for part in self.chapter.stated.get(claim, ()) for c in trees.clauses(part.conclusion)]
        quoted = [self._known(use) for use in uses if use.startswith(f"{claim}:")]
        return any(known.ref and any(clause in concluded for clause in known.clauses) for known in quoted)

    def _stated_clauses(self) -> dict[Label, Any]:
        given = (*self.part.domain, *self.part.hypothesis)
        return {trees.as_text(clause): clause for clause in given}

    def _known(self, use: Label) -> Known:
        claim, _, line = use.rpartition(":")
        if claim:
            return self.chapter.lines.get((claim, line), Known())
        if use in self.closed and self._earlier_part(use):
            return Known(ref=self.chapter.lines.get((self.key, use), Known()).ref)
        if use in self.known:
            return self.known[use]
        is_written = not use.startswith((UNSAID, "rate(", "the ", "on ", "at ", PARAMETERS, "hypothesis"))
        return Known(self.setter.said(parsed(use))) if is_written and not use.isdigit() else Known()

    def _earlier_part(self, use: Label) -> list[Text]:
        for step in self.theorem.steps:
            if isinstance(step, Case) and _is_part(step) and step.label == self.closed.get(use):
                index = int(line_of(step.text).body) - 1
                is_idle = any(s.label == use and getattr(s, "text", "") == PRESUMED for s in step.steps)
                return [] if is_idle or index >= len(_ROMAN) else [(f"part ({_ROMAN[index]})",)]
        return []

    def _identities(self, node: Any, uses: list[Label], equations: list[Label]) -> list[Label]:
        if node is None:
            return []
        cited = {
            f"{c}:{line}": k
            for (c, line), k in self.chapter.lines.items()
            if c in self.cites and k.is_general
        }
        visible = {
            label: known
            for label, known in {**cited, **self.known}.items()
            if known.ref and known.branch in ("", self.part.branch)
        }
        found = []
        given = [
            left for use in uses for clause in self._known(use).clauses for left in self._defines(clause)
        ]
        for quantity in (q for q in self._quantities(node) if q not in given):
            found += [
                label
                for label, known in visible.items()
                if any(quantity in self._defines(clause) for clause in known.clauses)
            ][-1:]
        nearby = [node, *(clause for use in reversed(uses) for clause in self._known(use).clauses)]
        for name in (n for each in nearby for n in names_in(each) if n in self.names):
            forms = [
                label
                for label, known in visible.items()
                if known.restates in equations and any(name in names_in(c) for c in known.clauses)
            ]
            if forms:
                return [*found, forms[0]]
        return found

    def _quantities(self, node: Any) -> list[Any]:
        return [n for n in walk(node) if is_call(n, *_DERIVED, *self.setter.functions)]

    def _defines(self, clause: Any) -> list[Any]:
        """The derived quantities that an identity gives: those that are a factor of its left side."""
        if not is_equation(clause):
            return []
        left = clause.children[0]
        factors = left.children[::2] if trees.kind(left) == "product" else [left]
        return [factor for factor in factors if factor in self._quantities(left)]

    def lead(self, grounds: Grounds, otherwise: str = "") -> Text:
        """The words before a formula."""
        refs, facts, opening = listed(grounds.refs), listed(grounds.facts), self.page.may_go_on
        is_repeat, self.last_grounds = bool(grounds) and grounds == self.last_grounds, grounds
        if is_repeat and opening == "so":
            return ("Likewise",)
        if refs and facts:
            return text("Since {}, {} {}", facts, refs, "give" if _is_plural(grounds.refs) else "gives")
        if facts:
            return text("{} {}, we have", "As" if self.page.count % 2 else "Since", facts)
        if refs:
            form = next(self._by)
            form = "By {}," if isinstance(refs[-1], str) else form
            return text(form if _ends_in_words(refs) else "From {} we get", refs)
        if opening == "Then" and (grounds.goes_on or not otherwise):
            return ("Then",)
        if grounds.goes_on:
            return (next(self._hence),)
        return (otherwise or ("Also" if opening == "so" else "We have"),)

    def _have(self, step: Have) -> None:
        reason, body = step.reason, line_of(step.text).body
        is_searched = bool(reason.solver) or reason.move == SEARCH
        if step.label.startswith(UNSAID) and body:
            if grounds := self.grounds(reason.uses):
                self.page.say(text("{} there is no other case.", clausal(self.lead(grounds))))
            return
        node = parsed(body) if body else self._left_to_conclude(step, is_searched)
        if node is None and not is_searched:
            return
        if is_searched:
            self._searched(step, node)
        elif body == CONTRADICTION:
            self._contradiction(self.grounds(reason.uses))
        else:
            self._assert(step, node)

    def _left_to_conclude(self, step: Have, is_searched: bool) -> Any:
        """The clauses of the conclusion that no line has said."""
        conclusion, reason = self.part.conclusion, step.reason
        own = [use for use in reason.uses if use.startswith(UNSAID) and use in self.closed]
        if conclusion is None or (own and reason.move == moves.LOGIC and not self._earlier_part(own[0])):
            return None
        said = [clause for known in self.known.values() for clause in known.clauses]
        if any(clause == CONTRADICTION for clause in said):
            return None
        rest = [clause for clause in trees.clauses(conclusion) if is_searched or clause not in said]
        return parsed(" and ".join(f"({trees.as_text(clause)})" for clause in rest)) if rest else None

    def _searched(self, step: Have, node: Any) -> None:
        solver = step.reason.solver
        how = f"The solver {solver}, whose word is taken here," if solver else "A search of all cases"
        how = how if solver else f"{how}, which the kernel has checked,"
        if node is None or node == CONTRADICTION:
            self.page.say((f"{how} shows {'this' if node is None else 'that this is impossible'}.",))
            return
        self.define(node)
        self._state(step, node, (f"{how} shows that",))

    def _contradiction(self, grounds: Grounds) -> None:
        against = listed([*grounds.refs, *grounds.facts])
        self.page.say(text("This contradicts {}.", against) if against else ("This is impossible.",))
        self.known[CONTRADICTION] = Known(clauses=(CONTRADICTION,))

    def _assert(self, step: Have, node: Any) -> None:
        self.define(node)
        move, conclusion = step.reason.move, trees.sides(node)[1]
        uses = [use for use in step.reason.uses if node is conclusion or use not in self.standing]
        grounds = self.grounds(uses, conclusion, move)
        is_direct = not any(use.isdigit() for use in uses)
        grounds.goes_on |= not step.text and not grounds
        calls = {str(n.children[0]) for n in walk(conclusion) if is_call(n)}
        is_identity = all(map(is_equation, trees.clauses(conclusion)))
        if move == moves.EIGENVALUES and not self._is_triangular(step.reason):
            grounds.refs.append(("the Routh–Hurwitz criterion",))
        elif move == moves.EIGENVALUES and grounds.goes_on:
            grounds = Grounds(goes_on=True)
        if any(use in self.closed for use in step.reason.uses) and not grounds:
            lead: Text = (
                "In every case," if len({*map(self.closed.get, step.reason.uses)}) > 2 else "Hence",
            )
        elif "on " + self.part.branch in uses and not (calls or grounds or grounds.goes_on and is_identity):
            lead = ("On this branch,",) if is_identity else ("By the formulas of the branch,",)
        elif not is_direct and not calls & {"jacobian"}:
            lead = self.lead(grounds)
        elif is_identity and calls & set(_DIFFERENTIATED):
            lead = self.lead(grounds, "Differentiating gives")
        else:
            lead = self.lead(
                grounds, "Multiplying out gives" if is_identity and not self.page.is_blank else ""
            )
        self._state(step, node, lead, grounds)

    def _is_triangular(self, reason: Reason) -> bool:
        """Whether the lines used give only entries of the Jacobian, so that no criterion is needed."""
        clauses = [clause for use in reason.uses for clause in self._known(use).clauses]
        calls = {str(n.children[0]) for clause in clauses for n in walk(clause) if is_call(n, *_DERIVED)}
        return calls == {"jacobian"}

    def _state(self, step: Have, node: Any, lead: Text, grounds: Grounds | None = None) -> None:
        setter, (hypothesis, conclusion) = self.setter, trees.sides(node)
        clauses, said = trees.clauses(conclusion), setter.said(conclusion)
        if hypothesis is not None:
            condition = setter.said(hypothesis)
            is_bare = grounds is not None and not grounds
            lead = (
                text("If {}, then", condition)
                if is_bare
                else text("{} if {}, then", clausal(lead), condition)
            )
        elif isinstance(said[0], str):
            lead = clausal(lead, before_words=True)
        ref, form = None, self._restated(step, node)
        is_quoted = step.label in self.far or (hypothesis is None and any(map(self._defines, clauses)))
        if self._is_displayed(clauses, is_quoted or bool(form and self.name in self.chapter.recalled)):
            ref = self.label_for(step.label)
            is_sequel = grounds is not None and not grounds and hypothesis is None
            self.page.display(lead, self._rows(clauses), ref, may_join=is_sequel)
        elif grounds is not None and grounds.goes_on and not grounds and hypothesis is None:
            self.page.conclude(lead, said)
        else:
            self.page.say(text("{} {}.", lead, said))
            self.page.may_go_on = "so" if hypothesis is None else ""
        words = said if hypothesis is None else text("{} when {}", said, setter.said(hypothesis))
        kept = tuple(clauses) if hypothesis is None else ()
        self.record(step.label, Known(words, ref, kept, form, self.part.branch, not self.depth))

    def label_for(self, line: Label) -> Ref:
        return Ref(f"{anchor(self.key)}:{line.replace(UNSAID, 'u')}", "equation")

    def record(self, label: Label, known: Known) -> None:
        self.known[label] = self.chapter.lines[self.key, label] = known
        self.fresh.append({label})

    def _restated(self, step: Have, node: Any) -> Label:
        """The equilibrium equation of which the line is another form, if there is one."""
        sources = {self._known(use).restates or use for use in step.reason.uses} - {
            PARAMETERS,
            *self.standing,
        }
        is_form = len(sources) == 1 and is_equation(node) and not self._quantities(node)
        return min(sources) if is_form and min(sources).startswith("rate(") else ""

    def _is_displayed(self, clauses: list[Any], is_quoted: bool) -> bool:
        if any(has_words(clause) or trees.kind(clause) != "comparison" for clause in clauses):
            return False
        flat = replace(self.setter, linear=True)
        widths = [width(flat.box(clause)) for clause in clauses]
        identities = [size for size, clause in zip(widths, clauses, strict=True) if is_equation(clause)]
        return max(widths) > _INLINE or (max(identities, default=0) > _WORTH_A_NUMBER and is_quoted)

    def _rows(self, clauses: list[Any]) -> list[Box]:
        boxes = [self.setter.box(clause) for clause in clauses]
        return in_rows(boxes)

    def _root(self, step: Root) -> None:
        _, formula, x, low, high = parsed(step.text.partition("=")[2]).children
        self.define(formula, low, high)
        setter, grounds = self.setter, self.grounds(step.reason.uses)
        name, ends = step.name.name, [setter.inline(end) for end in (low, high)]
        place = setter.said(parsed(f"({trees.as_text(low)}) < {name} < ({trees.as_text(high)})"))
        words = "{} {} changes sign between {} and {}, so it has a root {} with {}."
        lead = clausal(self.lead(grounds, "Note that"))
        self.page.say(text(words, lead, setter.bare().inline(formula), *ends, step.name, place))
        self.record(step.label, Known(text("{} is such a root", step.name)))

    def _shown_at(self, step: Apply) -> Text:
        """Where the chapter has drawn the same conclusion from no more assumptions."""
        fact = application(self.theorem.claim.system, step.rule, step.arguments).conclusion.fact
        needs, place = self.chapter.shown.get(fact, (frozenset(), ()))
        return place if needs <= {*self.assumed, *assumed(self.chapter.system).values()} else ()

    def _apply(self, step: Apply) -> None:
        rule = application(self.theorem.claim.system, step.rule, step.arguments)
        if not step.text and (place := self._shown_at(step)):
            applications.recall(self, step, place)
        else:
            applications.apply(self, step, rule)
            if self.theorem.claim.system == self.chapter.system:
                place = self.chapter.result(self.name) if self.name else ("an earlier theorem",)
                self.chapter.shown.setdefault(rule.conclusion.fact, (self.assumed, place))


def _is_plural(refs: list[Text]) -> bool:
    return len(refs) > 1 or refs[0] in (("the equilibrium equations",), ("the signs above",))


def _ends_in_words(words: Text) -> bool:
    """After a comma, one formula should not run into the next."""
    return not isinstance(words[-1], Math)
