"""What the sections of one derivation share."""

import re

import sympy as sp

from symtb.analysis.branch import Branch
from symtb.report.budgeted import Missing, number_at
from symtb.report.document import (
    Block,
    Exercise,
    Paragraph,
    Spoiler,
    Styled,
    Text,
    Theorem,
    listed,
    math,
    say,
    text,
)
from symtb.report.findings import Findings, Question
from symtb.report.notation import Notation
from symtb.report.theorems import evidence, sentence, theorem
from symtb.system.system import System

_ORDINALS = {"2": "second", "3": "third", "4": "fourth", "lower": "lower"}


class Context:
    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self.system = findings.system
        self.notation = Notation(findings.system)
        self.worked: list[Branch] = []  # those whose elimination has been shown
        self.jacobian = self.notation.symbol("J", "A", "M")
        self.eigenvalue = self.notation.symbol("lambda", "xi", "zeta", "z")
        self.identity = "Id" if "I" in self.notation.taken else sp.Symbol("I")
        if not isinstance(findings.thresholds, Missing):
            self.notation.taken |= set(findings.thresholds)

    def left_out(self, what: str, missing: Missing) -> Paragraph:
        opening = Styled("Over budget, so left out:" if missing.out_of_budget else "Left out:", "strong")
        return say("{} {}. {}", opening, what, self.notation.prose(sentence(missing.reason)))

    def about(self, expression: sp.Expr) -> Text:
        """A sentence with the value at the given parameters, if there is one."""
        value = number_at(self.system, expression) if expression.free_symbols else None
        return () if value is None else text("At the given values this is {}.", value)

    def theorems(self, topic: str) -> list[Block]:
        findings = self.findings
        blocks: list[Block] = [self._answer(q) for q in findings.questions if q.topic == topic]
        if topic in findings.unanswered and findings.unanswered[topic].out_of_budget:
            blocks.append(Spoiler((self.left_out("the standard arguments", findings.unanswered[topic]),)))
        return blocks + [
            theorem(o, self.system, self.notation) for o in findings.outcomes if o.claim.topic == topic
        ]

    def _answer(self, question: Question) -> Block:
        verdict, wording = question.verdict, self.notation.prose(sentence(question.wording))
        if verdict.verdict == "unknown":
            reason = self.notation.prose(sentence(verdict.reason))
            undecided = say(
                "{} {} {} {}", Styled("Not decided:", "strong"), wording, Styled("Why:", "strong"), reason
            )
            return Spoiler(
                () if self.findings.outcomes else (undecided,)
            )  # a recorded claim may well decide it
        heading = "Theorem" if verdict else "Not always true"
        blocks = (Paragraph(wording), *evidence(verdict, self.system, self.notation))
        return Exercise(text("Prove or refute: {}", wording), (Theorem((heading,), blocks, verdict.verdict),))


def called(branch: Branch) -> str:
    """How a sentence names a branch: "the disease-free state"."""
    return f"the {label(branch.name, branch.system)} {'family' if branch.free else 'state'}"


def all_called(branches: tuple[Branch, ...]) -> Text:
    if len(branches) == 1:
        return (called(branches[0]),)
    return text(
        "the {} {}",
        listed(label(b.name, b.system) for b in branches),
        "families" if branches[0].free else "states",
    )


def label(name: str, system: System) -> str:
    """endemic_I1 is "endemic (I1)", and disease_free_no_S_b is "disease-free (no S_b)"."""
    if " " in name:
        return re.sub(r"\w*_\w+", lambda word: label(word[0], system), name)
    states = sorted((re.escape(x.name) for x in system.states), key=len, reverse=True)
    first, *rest = re.findall("|".join(f"{word}(?=_|$)" for word in ("disease_free", *states, "[^_]+")), name)
    if rest and rest[-1] in _ORDINALS:
        return f"{_ORDINALS[rest[-1]]} {label(name.rpartition('_')[0], system)}"
    present, absent = (rest[: rest.index("no")], rest[rest.index("no") + 1 :]) if "no" in rest else (rest, [])
    if first == "only" and present:
        first, present = f"{', '.join(present)}-only", []
    details = ", ".join([*present, *(f"no {x}" for x in absent)])
    return first.replace("disease_free", "disease-free") + (f" ({details})" if details else "")


def heading(words: Text) -> Text:
    first, *rest = words
    return (first[:1].upper() + first[1:] if isinstance(first, str) else first, *rest)


def clauses(condition: sp.Basic) -> list[tuple[sp.Basic]]:
    """One formula for each condition that must hold."""
    return [(part,) for part in (condition.args if isinstance(condition, sp.And) else (condition,))]


def each(conditions: tuple[sp.Basic, ...], last: str = " and ") -> Text:
    return listed(map(math, conditions), last)
