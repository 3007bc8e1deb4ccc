"""What the sections of one derivation share."""

import sympy as sp

from symtb.analysis.branch import Branch
from symtb.kernel.theorem import every_step
from symtb.report.budgeted import Missing, number_at
from symtb.report.chapter import Chapter, label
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
from symtb.report.lines import has_words, names_in
from symtb.report.marking import accepted_text, to_be_marked
from symtb.report.stated import Stated, statement
from symtb.report.theorems import evidence, is_folded, is_slip, sentence, theorem

SLIPS = "slips"  # the topic of the last section


class Context:
    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self.system = findings.system
        self.chapter = Chapter(findings)
        self.notation = self.chapter.notation
        self.worked: list[Branch] = []  # those whose elimination has been shown
        self.jacobian = sp.Symbol(self.chapter.letters.jacobian)
        self.eigenvalue = self.notation.symbol("lambda", "xi", "zeta", "z")
        self.identity = "Id" if "I" in self.notation.taken else sp.Symbol("I")

    def proved(self, kind: str) -> list[Stated]:
        """The parts of recorded theorems about this model alone, which no section need work out too."""
        return [
            part
            for outcome in self.findings.outcomes
            if outcome.verdict.theorem and "==" not in outcome.claim.domain
            for part in self.chapter.stated[outcome.claim.id]
            if part.kind == kind and not (part.fields and {"other", "region"} & set(part.fields.entries))
        ]

    def results_on(self, branch: Branch) -> list[Text]:
        """The recorded theorems that say where it is feasible or stable, for all values."""
        return [
            self.chapter.result(o.claim.id)
            for o in self.findings.outcomes
            if o.verdict.theorem and "==" not in o.claim.domain
            if any(
                p.branch == branch.name and has_words(p.conclusion) for p in self.chapter.stated[o.claim.id]
            )
        ]

    def has_lemma(self, topic: str) -> bool:
        """Whether the section's own lemmas derive its formulas."""
        lemmas = (o for o in self.findings.outcomes if o.claim.source == "Lemma" and o.verdict.theorem)
        return any(lemma.claim.topic == topic for lemma in lemmas)

    def concludes(self, branches: tuple[Branch, ...], *words: str) -> bool:
        """Whether a recorded theorem concludes one of these words, of one of the branches."""
        names = {branch.name for branch in branches}
        return any(
            (part.branch in names or (not part.branch and any(b.has_infection for b in branches)))
            and set(words) & set(names_in(part.conclusion))
            for part in self.proved("statement")
        )

    def left_out(self, what: str, missing: Missing) -> Paragraph:
        opening = Styled("Over budget, so left out:" if missing.out_of_budget else "Left out:", "strong")
        return say("{} {}. {}", opening, what, self.notation.prose(sentence(missing.reason)))

    def about(self, expression: sp.Expr) -> Text:
        """A sentence with the value at the given parameters, if there is one."""
        value = number_at(self.system, expression) if expression.free_symbols else None
        return () if value is None else text("At the given values this is {}.", value)

    def theorems(self, topic: str) -> list[Block]:
        findings = self.findings
        is_settled = bool(self.proved("converges"))
        questions = [q for q in findings.questions if not (is_settled and "converge" in q.wording)]
        blocks: list[Block] = [self._answer(q) for q in questions if q.topic == topic]
        if topic in findings.unanswered and findings.unanswered[topic].out_of_budget:
            blocks.append(Spoiler((self.left_out("the standard arguments", findings.unanswered[topic]),)))
        chosen = [o for o in findings.outcomes if (SLIPS if is_slip(o) else o.claim.topic) == topic]
        chosen = [o for o in chosen if not is_folded(o, self.chapter)]
        return blocks + [theorem(outcome, self.chapter) for outcome in chosen]

    def figures(self, topic: str) -> list[Block]:
        """Those of the section that no proof places."""
        theorems = (o.verdict.theorem for o in self.findings.outcomes if o.verdict.theorem)
        asked = {getattr(step, "text", "") for checked in theorems for step in every_step(checked.steps)}
        names = [p.name for p in self.findings.plates if p.topic == topic and f"figure {p.name}" not in asked]
        return [Spoiler(tuple(self.chapter.figure(name)[1])) for name in names]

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
        stated = [statement(question.statement)] if question.statement else []
        name, title = self.chapter.new_theorem() if verdict else ("", ("Not always true",))
        blocks = (Paragraph(wording), *evidence(verdict, self.chapter, stated, name))
        asked = text("Prove or refute: {}{}", wording, to_be_marked(question.statement) if stated else ())
        typed = accepted_text(verdict) if stated else []
        return Exercise(asked, (Theorem(title, blocks, verdict.verdict), *typed))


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


def heading(words: Text) -> Text:
    first, *rest = words
    return (first[:1].upper() + first[1:] if isinstance(first, str) else first, *rest)


def clauses(condition: sp.Basic) -> list[tuple[sp.Basic]]:
    """One formula for each condition that must hold."""
    return [(part,) for part in (condition.args if isinstance(condition, sp.And) else (condition,))]


def each(conditions: tuple[sp.Basic, ...], last: str = " and ") -> Text:
    return listed(map(math, conditions), last)
