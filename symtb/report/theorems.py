"""A verdict as a theorem with its proof, or as a claim with its counterexample."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

import sympy as sp

from symtb.display.boxes import GREEK
from symtb.proof.verdict import Comparison, ProofStep, Verdict
from symtb.report.document import (
    Block,
    Exercise,
    Items,
    Paragraph,
    Preset,
    Steps,
    Styled,
    Table,
    Text,
    Theorem,
    listed,
    say,
    table,
    text,
)
from symtb.report.notation import Notation, given
from symtb.system.system import System

if TYPE_CHECKING:
    from symtb.claims.verify import Outcome


def sentence(words: str) -> str:
    """With a capital (unless it starts with a symbol) and a full stop."""
    first = words.split(" ", 1)[0]
    is_word = first.isalpha() and (len(first) > 1 or words.startswith("a ")) and first not in GREEK
    opened = words[:1].upper() + words[1:] if is_word else words
    return opened if not opened or opened.endswith((".", "?", ":", ".)")) else opened + "."


def anchor(claim_id: str) -> str:
    return "claim-" + quote(claim_id, safe="").replace("%", "_")


def theorem(outcome: Outcome, system: System, notation: Notation) -> Exercise:
    claim, verdict = outcome.claim, outcome.verdict
    wording = claimed(outcome, notation)
    noun = "Theorem" if verdict.verdict == "proved" else "Claim"
    remarks = [claim.source] * bool(claim.source) + [verdict.verdict] * (verdict.verdict != "proved")
    heading = f"{noun} {claim.id}" + (f" ({'; '.join(remarks)})" if remarks else "")
    formal: list[Block] = [say("Formally: {}", Styled(claim.statement, "code"))]
    if "\n" in claim.statement:
        formal = [
            say("Formally:"),
            Items(tuple((Styled(line, "code"),) for line in claim.statement.split("\n"))),
        ]
    blocks = [Paragraph(wording), *evidence(verdict, system, notation, formal if claim.wording else [])]
    blocks += [Paragraph(notation.prose(words)) for words in (claim.correction, claim.note) if words]
    if claim.see:
        blocks.append(say("See also {}.", listed(claim.see)))
    task = "Check" if verdict.comparisons else "Prove or refute"
    return Exercise(
        text("{}: {}", task, wording),
        (Theorem((heading,), tuple(blocks), verdict.verdict, anchor(claim.id)),),
    )


def claimed(outcome: Outcome, notation: Notation) -> Text:
    claim = outcome.claim
    words = notation.prose(sentence(claim.wording)) if claim.wording else (Styled(claim.statement, "code"),)
    return text("{} (For {}.)", words, notation.prose(claim.domain)) if claim.domain else words


def evidence(
    verdict: Verdict, system: System, notation: Notation, first: Iterable[Block] = ()
) -> list[Block]:
    """What a verdict rests on. `first` opens the working."""
    blocks: list[Block] = [comparisons(verdict.comparisons, notation)] if verdict.comparisons else []
    if verdict.counterexample:
        blocks.append(counterexample(verdict, system, notation))
    elif verdict.reason:
        label = [Styled("Why:", "strong"), " "] if verdict.verdict in ("unknown", "refuted") else []
        blocks.append(say("{}{}", label, notation.prose(sentence(verdict.reason))))
    working = [*first, *proof_steps(verdict.proof, notation)]
    if verdict.verdict == "proved":
        working.append(say("Method: {}. {}", notation.prose(verdict.method), _assurance(verdict)))
    return blocks + [Steps("Proof" if verdict.verdict == "proved" else "Details", tuple(working))] * bool(
        working
    )


def _assurance(verdict: Verdict) -> Text:
    if verdict.certificate is None:
        return ("There is no certificate, so this rests on the solver's word.",)
    return text("It has a certificate, which {} confirms in exact arithmetic.", Styled("symtb check", "code"))


def proof_steps(steps: Iterable[ProofStep], notation: Notation) -> list[Block]:
    blocks: list[Block] = []
    for step in steps:
        blocks += [
            Paragraph(notation.prose(step.text)),
            *notation.show(*[(f,) for f in step.formulas], regroup=False),
        ]
    return blocks


def counterexample(verdict: Verdict, system: System, notation: Notation) -> Paragraph:
    point = dict(verdict.counterexample or {})
    known = (*system.parameters, *system.states)
    ordered = sorted(point.items(), key=lambda item: known.index(item[0]) if item[0] in known else len(known))
    sliders = tuple(
        (name.name, float(f"{float(v):.12g}")) for name, v in ordered if name in system.parameters
    )
    reason = notation.prose(sentence(verdict.reason))
    link = [Preset("Set the sliders to it.", sliders)] if sliders else []
    return say("{} {}. {} {}", Styled("Counterexample:", "strong"), given(ordered), reason, link)


def comparisons(compared: Iterable[Comparison], notation: Notation) -> Table:
    def cell(value: str | sp.Basic) -> Any:
        return notation.prose(value) if isinstance(value, str) else value

    rows = [
        (
            notation.prose(c.label),
            cell(c.printed),
            cell(c.computed),
            "yes" if c.agrees else Styled("no", "differs"),
        )
        for c in compared
    ]
    return table(("quantity", "printed", "computed", "agree"), rows)
