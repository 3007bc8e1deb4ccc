"""The steps that the kernel checked, as the prose of a written proof."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import cycle, groupby, takewhile
from operator import gt
from typing import Any

import sympy as sp
from lark import Tree

from symtb.display.boxes import to_plain, width
from symtb.kernel.rules.table import application
from symtb.kernel.steps import Apply, Aside, Case, Have, Label, Reason, Root, Step
from symtb.kernel.theorem import Theorem, every_step
from symtb.language import trees
from symtb.language.reader import CONTRADICTION
from symtb.language.statements import assumed
from symtb.language.text import line_of
from symtb.language.wording import PRESUMED, UNSAID, is_searched
from symtb.prover import moves
from symtb.report import applications
from symtb.report.chapter import Chapter, Known, anchor, definition
from symtb.report.document import Block, Math, Proof, Ref, Styled, Text, listed, text
from symtb.report.grounds import Grounds, Ledger, given_by, is_identity, numeral, part_number, quantities
from symtb.report.lines import Setter, has_words, is_equation, names_in, parsed
from symtb.report.page import Page, clausal, in_rows
from symtb.report.stated import Named, Stated

_INLINE, _WORTH_A_NUMBER = 17.0, 6.0  # widths in em
_ORDERS = ("Put ", "Set ", "Substitute ", "Divide ", "Multiply ", "Add ", "Subtract ", "Eliminate ")
_DIFFERENTIATED = {"trace", "det", "coefficient", "jacobian", "characteristic", "diff"}


def proof(chapter: Chapter, theorem: Theorem, stated: Sequence[Stated] = (), name: str = "") -> list[Block]:
    """The proof, and then the figures that it is the first to mention. `name` is the theorem's."""
    writer = Writer(chapter, theorem, stated or (Stated(),), name)
    return [Proof(writer.whole()), *writer.figures]


def _reasons(step: Step) -> tuple[Reason, ...]:
    if isinstance(step, Apply):
        return step.reasons
    return (step.reason,) if isinstance(step, Have | Root) else ()


def _is_case(step: Step) -> bool:
    return isinstance(step, Case) and part_number(step) is None


def _is_among(clause: Any, said: list[Any], setter: Setter) -> bool:
    """Whether it has been said, or one of its alternatives has."""
    alternatives = clause.children if trees.kind(clause) == "either" else []
    shown = {to_plain(setter.inline(each).box) for each in said}
    return to_plain(setter.inline(clause).box) in shown or any(
        all(each in said for each in trees.clauses(one)) for one in alternatives
    )


def _conjunction(clauses: list[Any]) -> Any:
    return Tree("both", clauses) if clauses[1:] else clauses[0]


def _is_let(step: Step) -> bool:
    return isinstance(step, Aside) and step.kind == "let"


def _in_order(steps: list[Step]) -> list[Step]:
    """Parts in the order of the statement, unless one would then use a later one."""
    ordered = sorted(steps, key=lambda step: part_number(step) or 0)
    later: set[Label] = set()
    for part in reversed(ordered) if ordered != steps else ():
        inner = [step for step in every_step([part]) if getattr(step, "text", "") != PRESUMED]
        if any(use in later for step in inner for reason in _reasons(step) for use in reason.uses):
            return steps
        later |= {step.label for step in inner}
    return ordered


def _calls(node: Any) -> set[str]:
    return {str(quantity.children[0]) for quantity in quantities(node, ())}


class Writer:
    def __init__(self, chapter: Chapter, theorem: Theorem, stated: Sequence[Stated], name: str) -> None:
        self.chapter, self.theorem, self.stated, self.name = chapter, theorem, stated, name
        self.page, self.ledger = Page(), Ledger(chapter, theorem, name)
        self.figures: list[Block] = []
        self.names = {n.name: n for claim in self.ledger.cited for n in chapter.names.get(claim, {}).values()}
        self.names |= {named.name: named for part in stated for named in part.names}
        self.part = stated[0] if len({part.branch for part in stated}) == 1 else replace(stated[0], branch="")
        texts = (step.text for step in every_step(theorem.steps) if isinstance(step, Have))
        self.lines = [parsed(line_of(words).body) for words in texts if words not in ("", PRESUMED)]
        shared = [c for c in self._given(stated[0]) if all(c in self._given(part) for part in stated)]
        self._shared = shared if stated[1:] else []  # what every part supposes
        self._pending: Text = ()  # a remark that leads up to the next line
        self.far = self._used_from_afar()
        self.recalled: set[Any] = set()  # what the words for a rule have already taken from elsewhere
        self._open_cases: list[Case] = []  # and parts
        self._mentioned: list[Ref] = []  # figures
        self._last = self._displayed = Grounds()  # of the last sentence, and of the last display
        self._hence = cycle(("Hence", "Thus", "Therefore"))
        self._by = cycle(("By {},", "From {} we get", "By {},", "It follows from {} that"))
        self._direct = cycle(("Multiplying out gives", "We also have", "A direct calculation gives", "Next,"))

    @property
    def setter(self) -> Setter:
        symbols = sp.Tuple(*self.ledger.assumptions.values()).free_symbols
        return self.chapter.setter_for(self.part, self.names.values(), symbols)

    def prose(self, sentence: str) -> Text:
        return self.chapter.prose(sentence, self.names.values())

    def whole(self) -> tuple[Block, ...]:
        steps, cited = self.theorem.steps, self.ledger.cited
        conclusions = [part.conclusion for part in self.stated if part.conclusion is not None]
        self.page.say(self.chapter.explanations([*self.lines, *conclusions]))
        if all(part_number(step) is None for step in steps):
            self._open(self._given(self.part))
        elif self._shared:
            self._open(self._shared)
        self._steps(steps)
        if self._mentioned:
            self.page.aside(listed(("Figure ", ref) for ref in self._mentioned))
        if cited and not self.ledger.referred & set(cited):
            self.page.begin_with(text("We build on {}.", listed(map(self.chapter.result, cited))))
        self.chapter.names[self.name] = self.names
        return self.page.finished(("This is immediate from the equations.",))

    def define(self, *nodes: Any) -> None:
        """Whatever these formulas use that has not been defined yet."""
        self._define([name for node in nodes for name in names_in(node)])

    def label_for(self, line: Label) -> Ref:
        return Ref(f"{anchor(self.name)}:{line.replace(UNSAID, 'u')}", "equation")

    def _define(self, used: list[str]) -> None:
        self.page.say(self.chapter.explanations(self.names[name].body for name in used if name in self.names))
        self.page.let(*self.chapter.definitions(used, self.names, self.setter.bare()))

    def _steps(self, steps: Sequence[Step]) -> None:
        for is_case, run in groupby(self._needed(steps), key=_is_case):
            group = list(run)
            for number, step in enumerate(group):
                if not (isinstance(step, Have) and step.text) and not _is_let(step):
                    self._end_remark()
                match step:
                    case Case() if is_case:
                        self._case(step, number, len(group))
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
        self._end_remark()

    def _end_remark(self) -> None:
        if self._pending:
            self.page.say(text("{}.", self._pending))
        self._pending = ()

    def _needed(self, steps: Sequence[Step]) -> list[Step]:
        """Without what goes without saying, and the working for what the chapter has already shown."""
        kept: list[Step] = []
        for step in steps:
            if isinstance(step, Apply) and step.rule == "nagumo":
                flows = list(
                    takewhile(lambda s: isinstance(s, Have) and "=> rate(" in s.text, reversed(kept))
                )
                old = [s for s in flows if self._shown_at(step) or applications.is_on_old_face(self, step, s)]
                kept = [s for s in kept if not any(s is each for each in old)]
            if not (isinstance(step, Have) and step.text == PRESUMED):
                kept.append(step)
        return [
            step
            for _, run in groupby(kept, key=lambda s: part_number(s) is None)
            for step in _in_order([*run])
        ]

    def _used_from_afar(self) -> set[Label]:
        """The lines that some step other than the next one uses."""
        steps = [
            s for s in every_step(self.theorem.steps) if _reasons(s) and getattr(s, "text", "") != PRESUMED
        ]
        own = {
            use
            for before, step in zip(steps, steps[1:], strict=False)
            for reason in _reasons(step)
            if reason.move != moves.LOGIC or not step.label.startswith(UNSAID)
            for use in reason.uses
            if use != before.label
        }
        return own | {line for claim, line in self.chapter.cited if claim == self.name and line.isdigit()}

    @staticmethod
    def _given(part: Stated) -> list[Any]:
        """An example supposes nothing: it must meet the domain too."""
        return [] if part.kind == "exists" else [*part.domain, *part.hypothesis]

    def _open(self, given: list[Any], label: Text = ()) -> None:
        """What the part is about, and what it supposes."""
        part, page = self.part, self.page
        if label:
            page.paragraph(label)
        self.define(*given)
        count = page.count
        supposed, in_words = listed(map(self.setter.said, given)), any(map(has_words, given))
        is_new = bool(label) and len({each.branch for each in self.stated}) > 1
        if (
            part.branch
            and (is_new or part.branch not in self.chapter.subscripts)
            and part.conclusion is not None
        ):
            page.say(text("Take {}.", self.chapter.called(part.branch)))
        if part.kind == "crossing":
            self.define(place := parsed(f"{part.text('parameter')} == {part.text('at')}"))
            page.say(text("Put {}.", self.setter.inline(place)))
        is_at_rest = any(use.startswith("rate(") for use in self.ledger.assumptions) and not part.branch
        is_at_rest &= not (label and self._shared)
        if is_at_rest and part.kind == "equilibria":
            page.say(text("Conversely, take an equilibrium{}.", text(" with {}", supposed) if given else ()))
        elif is_at_rest and part.kind == "statement" and (given or has_words(part.conclusion)):
            page.say(text("Take {}.", self.setter.equilibrium(given)))
        elif given:
            page.say(text("Suppose that {}." if in_words else "Let {}.", supposed))
        self.ledger.suppose([*map(trees.as_text, given), " and ".join(map(trees.as_text, part.hypothesis))])
        page.may_go_on = "Then" if given or page.count > count else ""

    def _part(self, step: Case) -> None:
        index, outer, names = part_number(step) or 0, self.part, dict(self.names)
        self.part = self.stated[min(index, len(self.stated) - 1)]
        self.names |= {named.name: named for named in self.part.names}
        given = [clause for clause in self._given(self.part) if clause not in self._shared]
        self._within(step, lambda: self._open(given, (Styled(numeral(index), "emphasis"),)))
        self.part, self.names = outer, {**self.names, **names}

    def _case(self, step: Case, number: int, count: int) -> None:
        self.define(condition := parsed(line_of(step.text).body))
        said, is_nested = self.setter.said(condition), any(map(_is_case, self._open_cases))

        def opening() -> None:
            if count > 1 and not is_nested:
                self.page.paragraph(text("{} {}.", Styled("Case", "emphasis"), said), unless_fresh=True)
            else:
                self.page.say(
                    text("Suppose {}that {}.", "" if count == 1 else "next " if number else "first ", said)
                )
            self.ledger.known[step.label] = Known(said, clauses=(condition,))
            self.ledger.suppose([step.label])
            self.page.may_go_on = "Then"

        self._within(step, opening)
        if is_nested or count == 1:
            self.page.keep_paragraph()

    def _within(self, case: Case, opening: Callable[[], None]) -> None:
        ledger = self.ledger
        outer = dict(ledger.known), dict(ledger.assumptions)
        ledger.assumptions |= case.assumptions
        opening()
        self._open_cases.append(case)
        count = self.page.count
        self._steps(case.steps)
        self.page.say(("This is shown above.",) if count == self.page.count else ())
        self._open_cases.pop()
        ledger.closed |= {step.label: case for step in every_step(case.steps)}
        ledger.known, ledger.assumptions = outer
        ledger.suppose(())
        self.page.end_case()

    def _aside(self, step: Aside) -> None:
        body = line_of(step.text).body
        if step.kind == "figure":
            ref, pictures = self.chapter.figure(body)
            self.figures += pictures
            self._mentioned += [ref] if ref else []
        elif step.kind == "let" and "=" not in body:
            applications.new_variable(self, sp.Symbol(body.split()[0]))
        elif step.kind == "let":
            named = Named.of(*body.partition("=")[::2])
            self.page.say(self.chapter.explanations([named.body]))
            self.define(named.body)
            self.names[named.name] = self.chapter.defined[named.head] = named
            if named.is_alias:
                return
            setter = self.setter
            self.page.let([definition(named, replace(setter, linear=True))], [definition(named, setter)])
        else:
            words = self.prose(body)
            self._define([name for name in self.names if Math(self.setter.name(name)) in words])
            if not body.endswith((".", "?", "!", ".)")):
                self._pending = words
                return
            self.page.say(words)
            self.page.may_go_on = "Then" if body.startswith(_ORDERS) else "remark"

    def _lead(self, grounds: Grounds, otherwise: str = "") -> Text:
        """The words before a formula."""
        refs, facts, opening = listed(grounds.refs), listed(grounds.facts), self.page.may_go_on
        is_repeat, self._last = bool(grounds) and grounds == self._last, grounds
        if is_repeat and opening == "so":
            return ("Likewise",)
        if refs and facts and all(isinstance(fact[0], Math) for fact in grounds.facts):
            return text("Using {} with {}, we get", refs, facts)
        if refs and facts:
            return text("Since {}, {} {}", facts, refs, "give" if grounds.is_plural else "gives")
        if facts:
            return text("{} {}, we have", "As" if self.page.count % 2 else "Since", facts)
        if refs:
            form = "By {}," if isinstance(refs[-1], str) else next(self._by)
            return text("From {} we get" if isinstance(refs[-1], Math) else form, refs)
        if opening == "Then" and (grounds.goes_on or not otherwise):
            return ("Then",)
        if grounds.goes_on and not (opening == "remark" and otherwise):
            return (next(self._hence),)
        return (otherwise or ("Also" if opening == "so" else "We have"),)

    def _have(self, step: Have) -> None:
        body, searched = line_of(step.text).body, is_searched(step)
        if step.label.startswith(UNSAID) and body:  # that the cases cover everything
            if any(
                use.isdigit() or use.startswith(("the ", "rate(")) or ":" in use for use in step.reason.uses
            ):
                self.page.say(("No other case is possible.",))
            return
        node = parsed(body) if body else self._left_to_conclude(step, searched)
        if searched:
            self._searched(step, node)
        elif body == CONTRADICTION:
            grounds = self.ledger.grounds(self.ledger.uses_of(step), self.setter)
            against = listed([*grounds.refs, *grounds.facts])
            self.page.say(text("This contradicts {}.", against) if against else ("This is impossible.",))
            self.ledger.known[CONTRADICTION] = Known()
        elif node is not None:
            self._assert(step, node)

    def _left_to_conclude(self, step: Have, searched: bool) -> Any:
        """The clauses of the conclusion that no line has said."""
        ledger, conclusion = self.ledger, self.part.conclusion
        cases = [
            ledger.closed[use] for use in step.reason.uses if use.startswith(UNSAID) and use in ledger.closed
        ]
        is_done = step.reason.move == moves.LOGIC and any(map(_is_case, cases))
        if conclusion is None or is_done or CONTRADICTION in ledger.known:
            return None
        said = [] if searched else [clause for known in ledger.known.values() for clause in known.clauses]
        rest = [clause for clause in trees.clauses(conclusion) if not _is_among(clause, said, self.setter)]
        return _conjunction(rest) if rest else None

    def _searched(self, step: Have, node: Any) -> None:
        how = "A search of all cases, which the kernel has checked,"
        how = f"The solver {step.reason.solver}, whose word is taken here," if step.reason.solver else how
        if node == CONTRADICTION:
            self.page.say((f"{how} shows that this is impossible.",))
        elif node is None:
            self.page.say(() if how in self.recalled else (f"{how} settles the signs that this needs.",))
            self.recalled.add(how)
        else:
            self.define(node)
            self._state(step, node, (f"{how} shows that",), Grounds(refs=[(how,)]))

    def _assert(self, step: Have, node: Any) -> None:
        worded = [clause for clause in trees.clauses(node) if has_words(clause)]
        if step.reason.move == moves.EIGENVALUES and 0 < len(worded) < len(trees.clauses(node)):
            self._assert(step, _conjunction(worded))
            self.define(rest := _conjunction([c for c in trees.clauses(node) if c not in worded]))
            self.page.say(text("The lines above also give {}.", self.setter.said(rest)))
            return
        self.define(node)
        ledger, move, (hypothesis, conclusion) = self.ledger, step.reason.move, trees.sides(node)
        are_equations, calls = all(map(is_equation, trees.clauses(conclusion))), _calls(conclusion)
        uses = ledger.uses_of(step)
        if are_equations and not step.text:  # not the lines that are other clauses of the conclusion
            stated = trees.clauses(self.part.conclusion)
            uses = [use for use in uses if not any(c in stated for c in ledger.clauses([use]))]
        is_direct = are_equations and is_identity(step)
        # The kernel multiplies out for itself, but a reader takes a sign from the identity before it.
        uses += ledger.identity_before if not are_equations and move != moves.EIGENVALUES else []
        is_eigenvalues = move == moves.EIGENVALUES
        grounds = ledger.grounds(
            uses,
            self.setter,
            None if is_eigenvalues or is_direct else conclusion,
            move if hypothesis is None else "",
        )
        grounds.goes_on |= bool(ledger.identity_before) and not (grounds or is_direct)
        grounds.goes_on |= (
            not (step.text or grounds or is_direct or "jacobian" in calls) and not self.page.is_blank
        )
        if is_eigenvalues and {name for c in ledger.clauses(uses) for name in _calls(c)} == {"jacobian"}:
            grounds = (
                Grounds(goes_on=True) if grounds.goes_on else grounds
            )  # the diagonal has the eigenvalues
        elif is_eigenvalues:
            grounds.refs.append(("the Routh–Hurwitz criterion",))
            grounds.facts = [] if grounds.goes_on else grounds.facts
        cases = {
            id(ledger.closed[use]) for use in uses if use in ledger.closed and _is_case(ledger.closed[use])
        }
        if cases and not grounds:
            lead: Text = ("In every case," if len(cases) > 1 else "Hence",)
        elif f"on {self.part.branch}" in uses and not (
            calls or grounds or (grounds.goes_on and are_equations)
        ):
            lead = ("On this branch," if are_equations else "By the formulas of the branch,",)
        elif are_equations and (calls & _DIFFERENTIATED) and (is_direct or "jacobian" in calls):
            how = "Expanding the determinant" if "characteristic" in calls else "Differentiating"
            lead = self._lead(grounds, f"{how} gives")
        else:
            lead = self._lead(grounds, next(self._direct) if is_direct and not grounds else "")
        self._state(step, node, lead, grounds, ledger.restated(uses, node))

    def _state(self, step: Have, node: Any, lead: Text, grounds: Grounds, form: Label = "") -> None:
        setter, page, (hypothesis, conclusion) = self.setter, self.page, trees.sides(node)
        clauses, said = trees.clauses(conclusion), setter.said(conclusion)
        if self._pending:
            lead, grounds, self._pending = self._pending, Grounds(refs=[self._pending]), ()
        is_sequel = not grounds and hypothesis is None
        if (
            hypothesis is not None
            and [hypothesis] == [trees.sides(c)[0] for c in self.ledger.latest]
            and not grounds
        ):
            lead = ("In that case also",)
        elif hypothesis is not None:
            lead = ("Likewise,",) if lead == ("Likewise",) else lead
            condition = setter.said(hypothesis)
            lead = (
                text("{} if {}, then", clausal(lead), condition)
                if grounds
                else text("If {}, then", condition)
            )
        elif isinstance(said[0], str):
            lead = clausal(lead, before_words=True)
        defines = (
            bool(step.text) and hypothesis is None and any(given_by(c, setter.functions) for c in clauses)
        )
        is_quoted = step.label in self.far or defines or bool(form and self.name in self.chapter.recalled)
        ref = self.label_for(step.label) if self._is_displayed(clauses, is_quoted) else None
        if ref:
            count = page.count
            page.display(
                lead,
                in_rows([setter.box(clause) for clause in clauses]),
                ref,
                may_join=is_sequel and (grounds.goes_on or not self._displayed),
            )
            self._displayed = self._displayed if page.count == count else grounds
        elif is_sequel and grounds.goes_on:
            page.conclude(lead, said)
        else:
            page.say(text("{} {}.", lead, said))
            page.may_go_on = "so" if hypothesis is None else ""
        words = said if hypothesis is None else text("{} when {}", said, setter.said(hypothesis))
        kept = tuple(clauses) if hypothesis is None else (node,)
        self.ledger.record(
            step.label, Known(words, ref, kept, form, setter.subject, not self._open_cases, is_identity(step))
        )

    def _is_displayed(self, clauses: list[Any], is_quoted: bool) -> bool:
        if any(has_words(clause) or trees.kind(clause) != "comparison" for clause in clauses):
            return False
        flat = replace(self.setter, linear=True)
        widths = [width(flat.box(clause)) for clause in clauses]
        least = [_WORTH_A_NUMBER if is_equation(clause) else 1.5 * _WORTH_A_NUMBER for clause in clauses]
        return max(widths) > _INLINE or (is_quoted and any(map(gt, widths, least)))

    def _root(self, step: Root) -> None:
        _, formula, _, low, high = parsed(step.text.partition("=")[2]).children
        self.define(formula, low, high)
        setter = self.setter.bare()
        lead = clausal(self._lead(self.ledger.grounds(step.reason.uses, setter), "Note that"))
        words = "{} {} changes sign between {} and {}, so it has a root {} there."
        self.page.say(text(words, lead, *map(setter.inline, (formula, low, high)), step.name))
        self.ledger.record(step.label, Known(text("{} is that root", step.name)))

    def _shown_at(self, step: Apply) -> Text:
        """Where the chapter has drawn the same conclusion from no more assumptions."""
        fact = application(self.theorem.claim.system, step.rule, step.arguments).conclusion.fact
        needs, place = self.chapter.shown.get(fact, (frozenset(), ()))
        granted = {*self.ledger.assumptions.values(), *assumed(self.chapter.system).values()}
        return place if needs <= granted else ()

    def _apply(self, step: Apply) -> None:
        rule = application(self.theorem.claim.system, step.rule, step.arguments)
        if not step.text and (place := self._shown_at(step)):
            applications.recall(self, step, place)
            return
        applications.apply(self, step, rule)
        if self.theorem.claim.system == self.chapter.system:
            needs = frozenset(self.ledger.assumptions.values())
            self.chapter.shown.setdefault(rule.conclusion.fact, (needs, self.chapter.result(self.name)))
