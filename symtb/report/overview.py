"""The pages that span publications: every verdict, the errata, the figures, and an index of it all."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import sympy as sp

from symtb.claims.claim import VERDICTS
from symtb.claims.verify import Outcome
from symtb.report.chapter import Chapter, anchor
from symtb.report.document import (
    Block,
    Document,
    Items,
    Link,
    Paragraph,
    Picture,
    Styled,
    Text,
    Theorem,
    listed,
    say,
    section,
    table,
    text,
)
from symtb.report.findings import Findings, Plate
from symtb.report.notation import Notation, is_short
from symtb.report.prose import prose
from symtb.report.theorems import claimed, compared, comparisons, counterexample, is_slip, names_of, sentence
from symtb.report.writers.formats import render
from symtb.system.system import System

_MEANINGS = {
    "proved": "true on the whole stated domain, by exact arithmetic",
    "refuted": "false, with a counterexample",
    "reproduced": "the printed number is the computed one, to the printed digits",
    "differs": "the printed number or formula is not the computed one",
    "unknown": "not decided; the reason is given",
}


@dataclass(frozen=True)
class Entry:
    """One built-in model, and what became of its claims."""

    source: str
    stem: str
    system: System
    outcomes: tuple[Outcome, ...]

    @cached_property
    def chapter(self) -> Chapter:
        """For the wording of its claims."""
        return Chapter(Findings(self.system, (), sp.ImmutableMatrix(), outcomes=self.outcomes))

    def link(self, outcome: Outcome) -> Link:
        return Link(outcome.claim.id, f"../derivations/{self.stem}.html#{anchor(outcome.claim.id)}")


def _publications(entries: Sequence[Entry]) -> dict[str, tuple[str, list[Entry]]]:
    """Each source's title, which is how its models' names begin, and its entries."""
    groups = {source: list(group) for source, group in groupby(entries, key=lambda entry: entry.source)}
    longest_first = sorted(groups.items(), key=lambda item: -len(_outcomes(item[1])))
    return {
        source: (re.split(r"(?<=\(\d{4}\))|[:,](?!.*\(\d{4}\))", group[0].system.name)[0], group)
        for source, group in longest_first
    }


def _outcomes(entries: Iterable[Entry]) -> list[Outcome]:
    return [outcome for entry in entries for outcome in entry.outcomes]


def _certified(outcomes: Iterable[Outcome]) -> int:
    return sum(o.verdict.verdict == "proved" and o.verdict.certificate is not None for o in outcomes)


def _tally(entries: Sequence[Entry]) -> Block:
    rows = []
    for title, group in [*_publications(entries).values(), ("all", entries)]:
        outcomes = _outcomes(group)
        counts: Counter[str] = Counter(outcome.verdict.verdict for outcome in outcomes)
        numbers = [len(outcomes), *(counts[verdict] for verdict in VERDICTS), _certified(outcomes)]
        rows.append([title, *map(str, numbers)])
    return table(("publication", "claims", *VERDICTS, "proved with a certificate"), rows)


def _basis(outcome: Outcome, notation: Notation) -> Text:
    verdict = outcome.verdict
    if verdict.verdict == "proved":
        kind = "no certificate" if verdict.certificate is None else "certificate"
        return text("{}: {}", Styled(kind, "strong"), notation.prose(verdict.method))
    if verdict.verdict == "refuted" and verdict.counterexample:
        return ("a counterexample",)
    return notation.prose(verdict.reason if verdict.verdict == "unknown" else verdict.method)


def verdicts_page(entries: Sequence[Entry]) -> Document:
    blocks: list[Block] = [
        _tally(entries),
        Items(tuple(text("{}: {}.", Styled(name, name), meaning) for name, meaning in _MEANINGS.items())),
        say(
            "{} confirms a certificate in exact arithmetic, without the search that "
            "found it. A proof with no "
            "certificate rests on the word of the solver or exact computation named beside it. Each id leads "
            "to the proof or counterexample.",
            Styled("symtb check", "code"),
        ),
    ]
    for title, group in _publications(entries).values():
        claims, numbers = [], []
        for entry in group:
            notation = Notation(entry.system)
            for outcome in entry.outcomes:
                name = outcome.verdict.verdict
                link = entry.link(outcome)
                claims.append(
                    (link, claimed(outcome, entry.chapter), Styled(name, name), _basis(outcome, notation))
                )
                numbers += [
                    (link, *cells) for cells in comparisons(outcome.verdict.comparisons, notation).rows
                ]
        parts: list[Block] = [table(("id", "claim", "verdict", "rests on"), claims)] if claims else []
        if numbers:
            header = ("id", "quantity", "printed", "computed", "agree")
            parts.append(section("Printed and computed, side by side", [table(header, numbers)]))
        blocks += [section(title, parts)] if parts else []
    return Document("Verdicts", "Every recorded claim of each publication", tuple(blocks))


def _is_erratum(outcome: Outcome) -> bool:
    """A true claim with a correction shows that some step of the publication does not follow."""
    return outcome.verdict.verdict in ("refuted", "differs") or bool(
        outcome.verdict and outcome.claim.correction
    )


def _erratum(entry: Entry, outcome: Outcome) -> Theorem:
    claim, verdict, notation = outcome.claim, outcome.verdict, Notation(entry.system)

    def labelled(label: str, words: Text) -> list[Block]:
        return [say("{} {}", Styled(label, "strong"), words)] if words else []

    blocks = labelled(
        "Shown:" if verdict else "Printed:",
        claimed(outcome, entry.chapter) + names_of(outcome, entry.chapter),
    )
    blocks += labelled("The gap:" if verdict else "What is true:", notation.prose(claim.correction))
    has_point = verdict.verdict == "refuted" and bool(verdict.counterexample)
    if has_point:
        blocks.append(counterexample(verdict, entry.system, notation))
    wrong = [] if has_point else [c for c in verdict.comparisons if not c.agrees]
    shown = [
        c for c in wrong if isinstance(c.printed, str) or is_short(c.printed, 2.5) or not claim.correction
    ]
    blocks += compared(shown, notation)
    if not (shown or has_point or claim.correction):
        blocks += labelled("Why:", notation.prose(sentence(verdict.reason)))
    blocks += labelled("What the publication establishes:", notation.prose(claim.established))
    blocks += [Paragraph(notation.prose(claim.note))] if claim.note else []
    related = [entry.link(other) for other in entry.outcomes if other.claim.id in claim.see]
    blocks += [say("See also {}.", listed(related))] if related else []
    heading = text("{}{}", entry.link(outcome), notation.prose(f" ({claim.source})" if claim.source else ""))
    return Theorem(heading, tuple(blocks), verdict.verdict)


def errata_page(entries: Sequence[Entry]) -> Document:
    blocks: list[Block] = [
        say(
            "Most of what these publications say holds. This page lists the statements that are false as "
            "stated, the steps of proofs that do not follow, and the numbers and formulas that come out "
            "differently. Where a slip may be a fault of our scanned copy, its entry says so."
        )
    ]
    for title, group in _publications(entries).values():
        outcomes = _outcomes(group)
        slips = [(e, o) for e in group for o in e.outcomes if _is_erratum(o)]
        held = sum(bool(outcome.verdict) for outcome in outcomes)
        ending = "" if slips else " There is nothing to correct."
        opening = say(f"Of the {len(outcomes)} claims recorded, {held} are proved or reproduced.{ending}")
        slips.sort(key=lambda slip: (slip[1].verdict.verdict == "differs", is_slip(slip[1])))
        blocks.append(section(title, [opening, *(_erratum(entry, outcome) for entry, outcome in slips)]))
    return Document("Errata", "What was printed, and what is true", tuple(blocks))


def figures_page(entries: Sequence[Entry], plates: Sequence[Plate]) -> Document:
    blocks = []
    for source, (title, group) in _publications(entries).items():
        names = {name for entry in group for name in Notation(entry.system).taken}
        pictures = [
            Picture(
                plate.address,
                text("{} {}", Styled(sentence(plate.title), "strong"), prose(plate.caption, names)),
            )
            for plate in plates
            if plate.source == source
        ]
        blocks += [section(title, pictures)] if pictures else []
    return Document("Figures", "Drawn again from the equations", tuple(blocks))


def index_page(entries: Sequence[Entry], suffix: str) -> Document:
    """Its links to the other reports end in `suffix`."""
    pages = {
        "Verdicts": "every claim, what became of it, and what that rests on",
        "Errata": "what was printed, what is true, and the counterexamples",
        "Figures": "the publications' figures, drawn again from the equations",
    }
    blocks: list[Block] = [
        say(
            "Everything here was derived from the models' equations by {}.", Styled("symtb reproduce", "code")
        ),
        Items(
            tuple(text("{}: {}.", Link(name, name.lower() + suffix), what) for name, what in pages.items())
        ),
        _tally(entries),
        say("Each model's page has its derivation and proofs, below sliders for exploring it in a browser."),
    ]
    for title, group in _publications(entries).values():
        links = [
            text(
                "{} ({}, {})",
                Link(entry.system.name, f"../derivations/{entry.stem}.html"),
                Styled(entry.stem, "code"),
                Link("LaTeX", f"../derivations/{entry.stem}.tex"),
            )
            for entry in group
        ]
        blocks.append(section(title, [Items(tuple(links))]))
    return Document(
        "The publications, reproduced",
        "Derivations, verdicts, errata and figures",
        tuple(blocks),
        numbered=False,
    )


def pages(entries: Sequence[Entry], plates: Sequence[Plate]) -> dict[str, str | bytes]:
    """Each file of reports/, as Markdown and as a web page."""
    shared = {
        "verdicts": verdicts_page(entries),
        "errata": errata_page(entries),
        "figures": figures_page(entries, plates),
    }
    return {
        f"reports/{name}{suffix}": render(document, suffix)
        for suffix in (".md", ".html")
        for name, document in {"index": index_page(entries, suffix), **shared}.items()
    }
