"""A verdict as a theorem with its proof, or as a claim with its counterexample."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

import sympy as sp

from symtb.display.boxes import GREEK
from symtb.kernel.verdict import Comparison, ProofStep, Verdict
from symtb.report.document import (
    Block,
    Exercise,
    Paragraph,
    Preset,
    Steps,
    Styled,
    Table,
    Text,
    Theorem,
    explain,
    listed,
    say,
    table,
    text,
)
from symtb.report.notation import Notation, given, is_short
from symtb.system.system import System

if TYPE_CHECKING:
    from symtb.claims.verify import Outcome


_SIGNPOST = re.compile(r"Case [\d.]+:|Part \d+\.|To show:")
_INLINE_LINES = 0.45
_FEW_VALUES = 5


def sentence(words: str, *, capital: bool = True) -> str:
    """With a capital (unless it starts with a symbol) and a full stop."""
    first = words.split(" ", 1)[0]
    is_word = first.isalpha() and (len(first) > 1 or words.startswith("a ")) and first not in GREEK
    opened = words[:1].upper() + words[1:] if is_word and capital else words
    return opened if not opened or opened.endswith((".", "?", ":", ".)")) else opened + "."


def anchor(claim_id: str) -> str:
    return "claim-" + quote(claim_id, safe="").replace("%", "_")


def theorem(outcome: Outcome, system: System, notation: Notation) -> Exercise:
    claim, verdict = outcome.claim, outcome.verdict
    wording = claimed(outcome, notation)
    noun = "Theorem" if verdict.verdict == "proved" else "Claim"
    remarks = [claim.source] * bool(claim.source) + [verdict.verdict] * (verdict.verdict != "proved")
    heading = text("{} {}{}", noun, claim.id, notation.prose(f" ({'; '.join(remarks)})" if remarks else ""))
    formal = listed(map(notation.prose, claim.statement.split("\n")), "; ", "; ") if claim.wording else ()
    if verdict.proviso:
        wording = text("{} {}", wording, notation.prose(f"This is shown {verdict.proviso}."))
    blocks = [Paragraph(wording), *evidence(verdict, system, notation, formal)]
    blocks += [Paragraph(notation.prose(words)) for words in (claim.correction, claim.note) if words]
    if claim.see:
        blocks.append(say("See also {}.", listed(claim.see)))
    task = "Check" if verdict.comparisons else "Prove or refute"
    return Exercise(
        text("{}: {}", task, wording),
        (Theorem(heading, tuple(blocks), verdict.verdict, anchor(claim.id)),),
    )


def claimed(outcome: Outcome, notation: Notation) -> Text:
    claim = outcome.claim
    words = notation.prose(sentence(claim.wording)) if claim.wording else (Styled(claim.statement, "code"),)
    if claim.domain in claim.wording:
        return words
    domain = (
        claim.domain
        if " or " in claim.domain or "not" in claim.domain
        else claim.domain.replace(" and ", ", ")
    )
    return text("{} (Here {}.)", words, notation.prose(domain))


def evidence(verdict: Verdict, system: System, notation: Notation, formal: Text = ()) -> list[Block]:
    """What a verdict rests on. `formal` is the statement as it was decided."""
    blocks: list[Block] = compared(verdict.comparisons, notation)
    is_misprint = verdict.verdict == "differs" and bool(verdict.comparisons)  # the table says it all
    if verdict.counterexample and not is_misprint:
        blocks.append(counterexample(verdict, system, notation))
    elif verdict.reason and not is_misprint:
        blocks.append(say("{} {}", Styled("Why:", "strong"), notation.prose(sentence(verdict.reason))))
    steps = [step for step in verdict.proof if step.formulas or step.text != verdict.reason]
    footing = [text("Formally: {}. ", formal)] if formal and not verdict.comparisons else []
    if verdict.method and not is_misprint:
        footing.append(text("Method: {}", notation.prose(sentence(verdict.method, capital=False))))
    footing += [_assurance(verdict)] if verdict.verdict == "proved" else []
    working = proof_steps(steps, notation) + [explain("{}", footing)] * bool(footing)
    if verdict.verdict == "proved":
        return [*blocks, Steps("Proof", tuple(working))]
    return blocks + ([Steps("Details", tuple(working))] if steps else working)


def _assurance(verdict: Verdict) -> Text:
    if verdict.certificate is None:
        return (" There is no certificate, so this rests on that method's word.",)
    return text(" There is a certificate, which {} confirms.", Styled("symtb check", "code"))


def proof_steps(steps: Iterable[ProofStep], notation: Notation) -> list[Block]:
    blocks: list[Block] = []
    for step in (part for whole in steps for part in _at_signposts(whole)):
        parts = (f.args if isinstance(f, sp.And) else (f,) for f in step.formulas)
        formulas = [formula for part in parts for formula in part if formula is not sp.true]
        label = signpost[0] if (signpost := _SIGNPOST.match(step.text)) else ""
        words = step.text.removeprefix(label).strip()
        start = [Styled(label, "strong"), " "] if label else []
        is_flat = not any(formula.has(sp.ImmutableMatrix) for formula in formulas)
        if (
            formulas
            and is_flat
            and all(is_short(formula, _INLINE_LINES / len(formulas) ** 0.5) for formula in formulas)
        ):
            opening = notation.prose(words.rstrip(".:") + ": ") if words else ()
            blocks.append(say("{}{}{}.", start, opening, listed(formulas, ", ")))
        elif formulas or not words.endswith(":") or not step.formulas:
            blocks.append(say("{}{}", start, notation.prose(words)))
            blocks += notation.show(*_side_by_side(formulas, notation), regroup=False)
    return blocks


def _at_signposts(step: ProofStep) -> list[ProofStep]:
    """Each case starts a paragraph."""
    *earlier, last = re.split(f" (?={_SIGNPOST.pattern})", step.text)
    return [*map(ProofStep, earlier), ProofStep(last, step.formulas)]


def _side_by_side(formulas: list[sp.Basic], notation: Notation) -> list[list[Any]]:
    """Short formulas share a line. A step may speak of a sum's terms, so regrouping is a last resort."""
    lines: list[list[Any]] = []
    for formula in formulas:
        if isinstance(formula, sp.Eq) and isinstance(formula.rhs, sp.MatrixBase):
            lines.append([formula.lhs, "==", formula.rhs])
        elif lines and "==" not in lines[-1] and is_short(sp.Tuple(*lines[-1][::2], formula), 0.8):
            lines[-1] += [";", formula]
        else:
            is_kept = is_short(formula, 2) or (isinstance(formula, sp.Eq) and formula.rhs == 0)
            lines.append([formula if is_kept else notation.tidy(formula)])
    return lines


def counterexample(verdict: Verdict, system: System, notation: Notation) -> Paragraph:
    point = dict(verdict.counterexample or {})
    known = (*system.parameters, *system.states)
    ordered = sorted(point.items(), key=lambda item: known.index(item[0]) if item[0] in known else len(known))
    sliders = tuple((name.name, float(f"{float(v):.12g}")) for name, v in ordered if name in known)
    reason = notation.prose(sentence(verdict.reason))
    link = [Preset("Set the sliders to it.", sliders)] if sliders else []
    changed = [(name, value) for name, value in ordered if system.values.get(name) != value]
    shown = given(ordered)
    if changed and len(ordered) - len(changed) > _FEW_VALUES:
        shown = text("{}, with the other parameters at their given values", given(changed))
    return say("{} {}. {} {}", Styled("Counterexample:", "strong"), shown, reason, link)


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
            notation.prose(c.label),
            cell(c.printed),
            cell(c.computed),
            "yes" if c.agrees else Styled("no", "differs"),
        )
        for c in found
    ]
    return table(("quantity", "printed", "computed", "agree"), rows)
