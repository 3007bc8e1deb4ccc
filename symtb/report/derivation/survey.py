"""The standard theorems about a model: a summary, and then each with the steps that the kernel checked."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import count
from typing import TYPE_CHECKING, Any

import sympy as sp

from symtb.algebra.ring import factor
from symtb.display.layout import InOrder
from symtb.kernel import theorem as kernel
from symtb.kernel.predicates import Property
from symtb.kernel.rules.table import application
from symtb.kernel.steps import Apply, Aside, Cite, Goal
from symtb.language.wording import is_searched
from symtb.report.derivation.context import Context
from symtb.report.document import (
    Block,
    Exercise,
    Items,
    Paragraph,
    Proof,
    Styled,
    Text,
    Theorem,
    listed,
    say,
    text,
)
from symtb.report.notation import is_short, rate
from symtb.report.stated import statement as statement_of
from symtb.report.theorems import evidence, sentence

if TYPE_CHECKING:
    from symtb.claims.survey import Result

_OPEN = {
    "bounded": "boundedness",
    "disease_free_local": "the local stability of the disease-free state",
    "disease_free_global": "the global stability of the disease-free state",
    "persistence": "persistence",
    "endemic_exists": "the existence of an endemic state",
    "direction": "the direction of the bifurcation",
    "endemic_local": "the local stability of an endemic state",
    "endemic_global": "the global stability of an endemic state",
}


def summary(context: Context) -> list[Block]:
    def item(result: Result) -> Text:
        if result.verdict:
            where = {True: " The given values meet this.", False: " The given values do not meet this."}
            ending = where[result.applies] if result.applies is not None and result.general else ""
            return context.notation.prose(result.statement + (ending if result.when != "always" else ""))
        reason = context.notation.prose(sentence(result.verdict.reason))
        return text("{} {}. {}", Styled("Not decided:", "strong"), _OPEN[result.topic], reason)

    results = context.findings.theorems
    return [
        Exercise(("State the theorems that hold for this model.",), (Items(tuple(map(item, results))),))
    ] * bool(results)


def proofs(context: Context) -> list[Block]:
    writer = _Writer(context)
    return [
        block for result in context.findings.theorems if result.verdict for block in writer.result(result)
    ]


class _Writer:
    def __init__(self, context: Context) -> None:
        self.context, self.prose = context, context.notation.prose
        self.called: dict[int, Text] = {}  # by the identity of a theorem
        self.stated = {id(r.verdict.theorem): r for r in reversed(context.findings.theorems)}
        self.lemmas = count(1)

    def result(self, result: Result) -> Iterator[Block]:
        theorem, statement = result.verdict.theorem, Paragraph(self.prose(result.statement))
        assert theorem is not None
        if result.topic == "bounded":  # it stands with the region
            return
        yield from self._lemmas(theorem)
        name, heading = self.context.chapter.new_theorem()
        if earlier := self.called.get(id(theorem)):
            proof: list[Block] = [Proof((say("This was shown in the proof of {}.", earlier),))]
        elif theorem.claim.name:
            proof = [self._proof(theorem)]
        else:
            proof = evidence(result.verdict, self.context.chapter, [statement_of(result.decided)], name)
        self.called.setdefault(id(theorem), self.context.chapter.result(name))
        yield Exercise(text("Prove: {}", statement.text), (Theorem(heading, (statement, *proof), "proved"),))

    def _lemmas(self, theorem: kernel.Theorem) -> Iterator[Block]:
        for cited in _cited(theorem):
            if id(cited) not in self.called:
                yield from self._lemmas(cited)
                self.called[id(cited)] = (name := f"Lemma {next(self.lemmas)}",)
                about = "" if cited.claim.system == self.context.system else "For this form of the model, "
                words = Paragraph(text("{}{}", about, self._statement(cited, bool(about))))
                yield Exercise(
                    text("Prove: {}", words.text), (Theorem((name,), (words, self._proof(cited)), "proved"),)
                )

    def _statement(self, lemma: kernel.Theorem, continues: bool) -> Text:
        kind = lemma.claim.name.partition("-")[0]
        fact = lemma.claim.parts[0].conclusion
        region = set(lemma.claim.system.region)
        extra = [[c for c in sp.ordered(sp.And.make_args(a)) if c not in region] for a in fact.args[1:3]]
        words = {
            "threshold": "the disease-free state is stable if R0 < 1, and unstable if R0 > 1.",
            "recovery": "the disease-free state is the only compact invariant set without infection",
            "persistence": "if the strain's reproduction number is above 1, it persists",
        }.get(kind, "all feasible solutions")
        found = self.prose(words if continues else words[:1].upper() + words[1:])
        if kind == "trap":
            start = text(" that start with {}", listed(extra[0])) if extra[0] else ()
            core = text(", in which {}", listed(extra[1])) if extra[1] else ()
            return text("{}{} exist for all time, and approach one compact set{}.", found, start, core)
        if kind in ("recovery", "persistence"):  # neither holds where hosts are absent, or a rival is not
            trap = next(cited for cited in _cited(lemma) if cited.claim.name.startswith("trap"))
            return text("{} among the solutions of {}.", found, self.called[id(trap)])
        return found

    def _proof(self, theorem: kernel.Theorem) -> Proof:
        used = [self.called[id(cited)] for cited in _cited(theorem)]
        blocks: list[Block] = [say("We build on {}.", listed(used))] if used else []
        steps = list(kernel.every_step(theorem.steps))
        if any(getattr(step, "rule", "") in ("extremum", "tangency", "dying") for step in steps):
            blocks.append(say("Take any compact invariant set that is in question, such as a limit set."))
        for position, step in enumerate(steps):
            if isinstance(step, Aside):
                blocks.append(Paragraph(self.prose(step.text.removeprefix("remark "))))
            elif isinstance(step, Apply):
                later = [s for s in steps[position:] if isinstance(s, Apply) and s.rule == "volterra"]
                still = (
                    application(theorem.claim.system, "volterra", later[0].arguments).hypotheses[-1]
                    if later
                    else None
                )
                before = steps[position - 1]
                if (
                    still
                    and still.conclusion.args[1] == step.arguments[0] != getattr(before, "arguments", [0])[0]
                ):
                    blocks += self._function(*later[0].arguments[2:6])
                blocks += self._rule(theorem, step)
        if theorem.solvers:
            blocks.append(say("Part of this rests on the word of {}.", listed(sorted(theorem.solvers))))
        elif any(map(is_searched, steps)):
            blocks.append(
                say("Some of these signs were found by a search of all cases, which the kernel has checked.")
            )
        return Proof(tuple(blocks) or (say("This follows from the bounds above."),))

    def _rule(self, theorem: kernel.Theorem, step: Apply) -> Iterator[Block]:
        rule = application(theorem.claim.system, step.rule, step.arguments)
        yield from (Paragraph(self.prose(opening.text)) for opening in rule.conclusion.opening)
        for goal in (goal for goal in rule.hypotheses if goal.says):
            shown, words = _shown(goal, step.rule), self.prose(sentence(goal.says).rstrip("."))
            if not shown:
                yield say("{}.", words if step.rule != "tangency" else text("{} what we need", words))
            elif all(is_short(part, 0.5) for part in shown):
                yield say("{}{} {}.", words, "" if step.rule == "tangency" else ", since", listed(shown))
            else:
                yield say("{}{}", words, "" if step.rule == "tangency" else ", since")
                yield from self.context.notation.show(
                    *((p.lhs, p.rel_op, p.rhs) for p in shown), regroup=False
                )
        if rule.conclusion.says:
            yield Paragraph(self.prose(rule.conclusion.says))

    def _function(self, function: sp.Expr, ratios: Any, means: Any, losses: Any) -> Iterator[Block]:
        notation = self.context.notation
        name, g = notation.symbol("L", "W", "U"), sp.Function(notation.letter("g", "h", "phi"))
        z = notation.symbol("z", "u", "xi")
        products = ((w, sp.Mul(*(u**k for u, k in zip(ratios, powers, strict=True)))) for w, *powers in means)
        terms = [*(-w * g(product) for w, product in products), *(-w * term for w, term in losses)]
        parts = function.replace(lambda e: e.is_Add and e.has(sp.log), lambda e: _volterra(e, g))
        yield say("Take the function")
        yield from notation.show((name, "==", parts), regroup=False)
        if means or parts.has(g):
            yield say("where {}, which is positive unless {}.", sp.Eq(g(z), z - 1 - sp.log(z)), sp.Eq(z, 1))
        yield say("With the equilibrium equations, its derivative is")
        yield from notation.show((rate(name), "==", InOrder(*terms)), regroup=False)
        yield say("No term of this is positive. Now consider the invariant sets on which it is zero.")


def _volterra(total: sp.Expr, g: Any) -> sp.Expr:
    """x - c - c*log(x/c) as c*g(x/c)."""
    for logarithm in sp.ordered(total.atoms(sp.log)):
        ratio, weight = logarithm.args[0], -total.coeff(logarithm)
        if weight:
            rest = total - sp.Add(*(term for term in total.args if logarithm in sp.Mul.make_args(term)))
            total = rest - sp.expand(weight * (ratio - 1)) + weight * g(ratio)
    return total


def _cited(theorem: kernel.Theorem) -> list[kernel.Theorem]:
    """Boundedness is shown with the region."""
    return [s.theorem for s in theorem.steps if isinstance(s, Cite) and s.theorem.claim.name != "bounded"]


def _shown(goal: Goal, rule: str) -> Sequence[Any]:
    parts = list(sp.ordered(sp.And.make_args(goal.conclusion)))
    if rule in ("next_generation", "persistence", "invariant_face") or goal.conclusion.has(Property):
        return []
    if not all(isinstance(part, sp.Rel) for part in parts):
        return []
    if rule != "tangency":
        parts = [part.func(factor(part.lhs - part.rhs), 0, evaluate=False) for part in parts]
    return parts if all(is_short(part, 3) for part in parts) else []
