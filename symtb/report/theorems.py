"""A verdict as a theorem with its proof, or as a claim with its counterexample."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import sympy as sp
from lark import Tree

from symtb.display.boxes import GREEK, split_name
from symtb.kernel.steps import Case
from symtb.kernel.theorem import every_step
from symtb.kernel.verdict import Comparison, Verdict
from symtb.language import trees
from symtb.language.quantities import FUNCTIONS
from symtb.language.wording import UNSAID, is_searched
from symtb.report.chapter import Chapter, anchor, definition
from symtb.report.document import (
    Block,
    Exercise,
    Math,
    Paragraph,
    Picture,
    Preset,
    Ref,
    Steps,
    Styled,
    Table,
    Target,
    Text,
    Theorem,
    explain,
    listed,
    say,
    table,
    text,
)
from symtb.report.lines import Setter, has_words, names_in, parsed, walk
from symtb.report.marking import accepted_text, to_be_marked
from symtb.report.measures import measured
from symtb.report.notation import Notation, given, is_short
from symtb.report.page import Page
from symtb.report.proofs import proof
from symtb.report.stated import Named, Stated
from symtb.system.guards import Refused
from symtb.system.system import System

if TYPE_CHECKING:
    from symtb.claims.verify import Outcome


_FEW_VALUES = 5


def sentence(words: str, *, capital: bool = True) -> str:
    """With a capital (unless it starts with a symbol) and a full stop."""
    first = words.split(" ", 1)[0]
    is_word = first.isalpha() and (len(first) > 1 or words.startswith("a ")) and first not in GREEK
    opened = words[:1].upper() + words[1:] if is_word and capital else words
    return opened if not opened or opened.endswith((".", "?", ":", ".)")) else opened + "."


def theorem(outcome: Outcome, chapter: Chapter) -> Exercise:
    claim, verdict, stated = outcome.claim, outcome.verdict, chapter.stated[outcome.claim.id]
    names = {named.name: named for part in stated for named in part.names}
    noun, _ = chapter.result(claim.id)
    is_own = claim.source in ("", "Lemma") or claim.id.endswith("-" + claim.source.removeprefix("Theorem "))
    remarks = [claim.source] * (not is_own) + [verdict.verdict] * (verdict.verdict != "proved")
    targets = [Target(anchor(o.claim.id), o.claim.id) for o in (outcome, *_corrections(outcome, chapter))]
    noun = "Note " if is_slip(outcome) else noun
    heading = text("{}{}{}{}", targets, noun, claim.id, f" ({'; '.join(remarks)})" if remarks else "")
    page = Page()
    page.say(wording := claimed(outcome, chapter))
    if verdict.proviso:
        page.say(chapter.prose(f"This is shown {verdict.proviso}."))
    is_calculation = _is_calculation(outcome, stated)
    identities = [
        p for p in stated if is_calculation and _squeezed(p.text("printed")) not in _squeezed(claim.wording)
    ]
    shown = [p.conclusion for p in (identities if claim.wording else stated) if p.conclusion is not None]
    identities = identities if claim.wording else []
    _define(page, chapter, outcome, names, shown)
    question = text("{}: {}", "Check" if verdict.comparisons else "Prove or refute", wording)
    question += to_be_marked(claim.id) if stated and not verdict.comparisons else ()
    for part in identities:
        _identity(page, chapter, part, is_first=part is identities[0])
    blocks: list[Block] = []
    if _is_misprint(outcome):
        page.say(text("{} {}", Styled("Correction:", "emphasis"), chapter.prose(claim.correction)))
        page.say(_see(chapter, outcome))
    elif not is_calculation:
        blocks = evidence(verdict, chapter, stated, claim.id)
    typed = [] if is_calculation else accepted_text(verdict)
    figures = [block for block in blocks if isinstance(block, Picture)]
    blocks = [*page.blocks, *(block for block in blocks if block not in figures)]
    if not _is_misprint(outcome):
        words = [chapter.prose(words, names.values()) for words in (claim.correction, claim.note) if words]
        words += [_see(chapter, outcome)] if _see(chapter, outcome) else []
        blocks += [say("{}", listed(words, " ", " "))] if words else []
    return Exercise(question, (Theorem(heading, tuple(blocks), verdict.verdict), *typed, *figures))


def is_slip(outcome: Outcome) -> bool:
    """Whether it is about a misprint or a step of the source's own proofs, and not about the model."""
    return _is_misprint(outcome) or outcome.claim.source.startswith("A step ")


def is_folded(outcome: Outcome, chapter: Chapter) -> bool:
    """Whether it only confirms the correction of a misprint, and so stands with that."""
    return any(outcome in _corrections(other, chapter) for other in chapter.findings.outcomes)


def _is_misprint(outcome: Outcome) -> bool:
    formulas = [c for c in outcome.verdict.comparisons if not isinstance(c.printed, str)]
    return outcome.verdict.verdict == "differs" and bool(formulas and outcome.claim.correction)


def _corrections(misprint: Outcome, chapter: Chapter) -> list[Outcome]:
    return [
        o
        for o in (chapter.findings.outcomes if _is_misprint(misprint) else ())
        if o.claim.id in misprint.claim.see and o.claim.id.startswith(misprint.claim.id + ".")
        if _is_calculation(o, chapter.stated[o.claim.id])
        and not any(o.claim.id == c for c, _ in chapter.cited)
    ]


def _is_calculation(outcome: Outcome, stated: Sequence[Stated]) -> bool:
    """Formulas that need only multiplying out, for which a proof would say the same again."""
    checked = outcome.verdict.theorem
    if checked is None or outcome.claim.proof is not None or {p.kind for p in stated} != {"formula"}:
        return False
    steps = list(every_step(checked.steps))
    lines = [step for step in steps if not isinstance(step, Case) and not step.label.startswith(UNSAID)]
    return len(lines) <= len(stated) and not any(map(is_searched, steps))


def _squeezed(words: str) -> str:
    return "".join(words.split())


def _see(chapter: Chapter, outcome: Outcome) -> Text:
    folded = [o.claim.id for o in _corrections(outcome, chapter)]
    others = [name for name in outcome.claim.see if name not in folded]
    links = [Ref(anchor(name), "result", name) for name in others]
    proved = text("The corrected formula is proved as {}.", listed(folded)) if folded else ()
    return listed(filter(None, [proved, text("See also {}.", listed(links)) if links else ()]), " ")


def _define(
    page: Page, chapter: Chapter, outcome: Outcome, names: dict[str, Named], shown: list[Any]
) -> None:
    """The names in the statement that neither the chapter nor its own words have defined."""
    claim = outcome.claim
    words = f"{claim.wording or claim.statement} {claim.domain}"
    symbols = {name for name in (*names, *chapter.thresholds) if len(split_name(name)[0]) == 1}
    for name in symbols:
        named = names.get(name)
        start = f"{named.head}={trees.as_text(named.body)}" if named else f"{name}="
        if re.search(rf"(^|[a-z,:.] ){re.escape(name)}[ (]", words) and _squeezed(start) in _squeezed(words):
            chapter.defined[named.head if named else name] = named
    used = [word for word in re.findall(r"\w+", words) if word in symbols]
    used += [word for word in re.findall(r"\w+", claim.domain) if word in names]
    used += [name for node in shown for name in names_in(node)]
    page.let(*chapter.definitions(used, names, chapter.setter("", names.values())), opening="Here")
    page.say(chapter.explanations(shown))


def _identity(page: Page, chapter: Chapter, part: Stated, is_first: bool) -> None:
    setter = chapter.setter_for(part, part.names)
    where = listed(map(setter.said, part.domain))
    lead = text("If {}, then", where) if where else ("In symbols," if is_first else "Also",)
    page.display(lead, [setter.box(part.conclusion)], may_join=not (is_first or where))


def claimed(outcome: Outcome, chapter: Chapter) -> Text:
    claim, stated = outcome.claim, chapter.stated[outcome.claim.id]
    names = [named for part in stated for named in part.names]
    if claim.wording:
        words = chapter.prose(sentence(claim.wording), names)
    elif stated and all(part.kind in ("statement", "everywhere", "formula") for part in stated):
        words = listed((_in_words(part, chapter) for part in stated), " ", " ")
    else:
        words = listed(
            (chapter.prose(sentence(line), names) for line in claim.statement.split("\n")), " ", " "
        )
    if claim.domain.replace("==", "=") in claim.wording.replace("==", "="):
        return words
    return text("{} (Here {}.)", words, chapter.setter("", names).said(parsed(claim.domain)))


def names_of(outcome: Outcome, chapter: Chapter) -> Text:
    """For a page that quotes a claim alone: the plain formulas that the letters in its wording stand for."""
    names = {named.name: named for part in chapter.stated[outcome.claim.id] for named in part.names}
    setter, words = replace(chapter.setter("", names.values()), linear=True), outcome.claim.wording
    shown = [
        Math(definition(named, setter))
        for name, named in names.items()
        if name in re.findall(r"\w+", words) and f"{name} = " not in words
        if all(trees.kind(node) != "call" for node in walk(named.body))
    ]
    return text(" Here {}.", listed(shown)) if shown else ()


def _in_words(part: Stated, chapter: Chapter) -> Text:
    setter = replace(chapter.setter_for(part, part.names).bare(), subject="the state")
    given = listed(map(setter.said, (*part.domain, *part.hypothesis)))
    said = text("{}{}", text("if {}, then ", given) if given else (), setter.said(part.conclusion))
    nodes = (*part.hypothesis, part.conclusion)
    has_states = any(has_words(n) or set(names_in(n)) & {*setter.states, *FUNCTIONS} for n in nodes)
    place = "At every equilibrium" if part.kind == "statement" and has_states else "For all values"
    return text("{}, {}.", f"At {chapter.called(part.branch)}" if part.branch else place, said)


def evidence(
    verdict: Verdict, chapter: Chapter, stated: Sequence[Stated] = (), name: str = ""
) -> list[Block]:
    """What a verdict rests on."""
    system, notation = chapter.system, chapter.notation
    if verdict.theorem and (stated or not verdict.comparisons):
        return proof(chapter, verdict.theorem, stated, name)
    blocks: list[Block] = compared(verdict.comparisons, notation)
    is_tabled = verdict.verdict == "differs" and bool(verdict.comparisons)  # the table says it all
    if verdict.counterexample and not is_tabled:
        point = replace(verdict, reason="") if verdict.comparisons else verdict  # the table has the reason
        return [*blocks, counterexample(point, system, notation)]
    if verdict.reason and not is_tabled:
        blocks.append(say("{} {}", Styled("Why:", "strong"), chapter.prose(sentence(verdict.reason))))
    working: list[Block] = []
    for step in () if verdict.theorem else verdict.proof:  # of a measurement, which the kernel does not see
        if step.formulas or step.text != verdict.reason:
            working += [Paragraph(chapter.prose(step.text)), *notation.show(*[(f,) for f in step.formulas])]
    if verdict.method and not is_tabled and verdict.method != chapter.method:
        chapter.method, method = verdict.method, chapter.prose(sentence(verdict.method, capital=False))
        working.append(explain("Method, here and below until another is named: {}", method))
    return blocks + ([Steps("Details", tuple(working))] if working[1:] else working)


def counterexample(verdict: Verdict, system: System, notation: Notation) -> Paragraph:
    point = dict(verdict.counterexample or {})
    known = (*system.parameters, *system.states)
    ordered = sorted(point.items(), key=lambda item: known.index(item[0]) if item[0] in known else len(known))
    sliders = tuple((name.name, float(f"{float(v):.12g}")) for name, v in ordered if name in known)
    reason = _failure(verdict.reason, notation)
    link = [Preset("Set the sliders to it.", sliders)] if sliders else []
    changed = [(name, value) for name, value in ordered if system.values.get(name) != value]
    shown = given(ordered)
    if changed and len(ordered) - len(changed) > _FEW_VALUES:
        shown = text("{}, with the other parameters at their given values", given(changed))
    return say(
        "{} {}.{}{}",
        Styled("Counterexample:", "strong"),
        shown,
        [" ", reason] if reason else (),
        [" ", *link],
    )


def _failure(reason: str, notation: Notation) -> Text:
    """The reason may end with the statement that fails."""
    words, _, source = reason.rpartition(": ")
    try:
        hypothesis, conclusion = trees.sides(parsed(source if words else ""))
    except Refused:
        return notation.prose(sentence(reason))
    setter = Setter(tuple(x.name for x in notation.system.states))
    opening = () if words == "here it is false" else (*notation.prose(sentence(words)), " ")
    given = () if hypothesis is None else text("{}, but ", setter.said(hypothesis))
    return text("{}Here {}{}.", opening, given, setter.said(Tree("negation", [conclusion])))


def compared(found: Sequence[Comparison], notation: Notation) -> list[Block]:
    """A table of the numbers and short formulas, and then the long formulas in full."""
    long = [
        c
        for c in found
        if any(isinstance(v, sp.Basic) and not is_short(v, 0.7) for v in (c.printed, c.computed))
    ]
    short = [c for c in found if c not in long]
    blocks: list[Block] = [comparisons(short, notation)] if short else []
    for c in long:
        outcome = "is as printed" if c.agrees else Styled("differs", "differs")
        sides = [("printed", c.printed)] + [("computed", notation.tidy(c.computed))] * (not c.agrees)
        blocks += [
            say("The formula for {} {}:", notation.prose(c.label), outcome),
            *notation.equations(sides, regroup=False),
        ]
    return blocks


def comparisons(found: Iterable[Comparison], notation: Notation) -> Table:
    def cell(value: str | sp.Basic) -> Any:
        return notation.prose(value) if isinstance(value, str) else value

    rows = [
        (
            measured(c.label, notation.prose) if isinstance(c.printed, str) else notation.prose(c.label),
            cell(c.printed),
            cell(c.computed),
            "yes" if c.agrees else Styled("no", "differs"),
        )
        for c in found
    ]
    return table(("quantity", "printed", "computed", "agree"), rows)
