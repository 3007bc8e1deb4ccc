"""The steps of a theorem as plain sentences. `report.proofs` sets the same steps as a document."""

from collections.abc import Iterable, Iterator, Sequence

import sympy as sp

from symtb.kernel.predicates import Property, Spectrum
from symtb.kernel.rules.table import application
from symtb.kernel.steps import PARAMETERS, Apply, Aside, Case, Cite, Goal, Have, Label, Reason, Root, Step
from symtb.kernel.theorem import Theorem, every_step
from symtb.kernel.verdict import ProofStep
from symtb.prover import moves
from symtb.prover.decide import SEARCH
from symtb.system.system import System

UNSAID = "+"  # starts the label of a step that is no line of the text
PRESUMED = "(defined)"  # in place of a text: that the claim's own terms have a meaning
_PHRASES = {
    moves.LOGIC: "restating",
    moves.SIGNS: "the signs of its terms",
    moves.ALGEBRA: "multiplying out",
    moves.EQUATIONS: "combining equations",
    moves.SUM: "substituting, and the signs of the terms",
    moves.CASES: "each alternative in turn",
    moves.EIGENVALUES: "the Routh-Hurwitz criterion",
}
_LONGEST_SHOWN = 120  # operations


def named(label: Label) -> str:
    claim, _, line = label.rpartition(":")
    if line.startswith(UNSAID):
        return claim
    return f"line {line}{f' of {claim}' if claim else ''}" if line.isdigit() else label


def because(reason: Reason) -> str:
    """Such as "by combining equations, from line 3 and rate(H) == 0"."""
    if reason.solver:
        return f"on the word of {reason.solver}"
    if reason.move == SEARCH:
        return "by a search of all cases, which the kernel has checked"
    used = list(dict.fromkeys(filter(None, (named(label) for label in reason.uses if label != PARAMETERS))))
    sources = f"from {listed(used)}" if used else ""
    if reason.move == moves.LOGIC:
        return sources or "as shown"
    return f"by {_PHRASES.get(reason.move, reason.move)}{f', {sources}' if used else ''}"


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def is_searched(step: Step) -> bool:
    """Whether a reader could not follow it by one move. That a claim's terms are defined does not count."""
    reasons = (
        step.reasons if isinstance(step, Apply) else (step.reason,) if isinstance(step, Have | Root) else ()
    )
    return getattr(step, "text", "") != PRESUMED and any(r.solver or r.move == SEARCH for r in reasons)


def method_of(theorem: Theorem) -> str:
    """The classical theorems that it rests on, or else how its lines follow."""
    steps, system = list(every_step(theorem.steps)), theorem.claim.system
    rules = [
        application(system, s.rule, s.arguments).conclusion.source for s in steps if isinstance(s, Apply)
    ]
    if any(map(is_searched, steps)):
        return "; ".join(dict.fromkeys((*rules[-1:], "a search of all cases")))
    return rules[-1] if rules else "one move a line"


def shown(goal: Goal, reason: Reason) -> tuple[sp.Basic, ...]:
    """What to display of a rule's hypothesis. Nothing if a line has already said it, or it is too long."""
    is_stated = any(label.rpartition(":")[2].isdigit() for label in reason.uses)
    parts = [
        part for part in sp.And.make_args(goal.conclusion) if part.args and not part.has(Property, Spectrum)
    ]
    if is_stated or len(parts) > 4 or sum(map(sp.count_ops, parts)) > _LONGEST_SHOWN:
        return ()
    return tuple(sp.ordered(parts))


def sentences(theorem: Theorem, trace: bool = False) -> tuple[ProofStep, ...]:
    """With `trace`, each search is followed by its own steps."""
    return tuple(_sentences(theorem.claim.system, theorem.steps, trace))


def _sentences(system: System, steps: Iterable[Step], trace: bool) -> Iterator[ProofStep]:
    for step in steps:
        number = "" if step.label.startswith(UNSAID) else f"({step.label}) "
        match step:
            case Have(_, text, _, reason) if text != PRESUMED:
                yield ProofStep(
                    f"{number}{text}, {because(reason)}."
                    if text
                    else f"The statement follows {because(reason)}."
                )
                yield from reason.trace if trace else ()
            case Root(_, text, _, _, _, reason):
                yield ProofStep(
                    f"{number}{capital(text)}. There is one, as the sign changes, {because(reason)}."
                )
            case Case(_, text, _, inner):
                yield ProofStep(f"{number}{capital(text)}")
                yield from _sentences(system, inner, trace)
            case Apply(_, name, arguments, reasons, text):
                rule = application(system, name, arguments)
                yield from (ProofStep(f"{number}{capital(text)}."),) if text else rule.conclusion.opening
                for goal, reason in zip(rule.hypotheses, reasons, strict=True):
                    if goal.says:
                        yield ProofStep(f"{capital(goal.says)}.", shown(goal, reason))
                        yield from reason.trace if trace else ()
                yield from [ProofStep(rule.conclusion.says)] if rule.conclusion.says else ()
            case Cite(_, cited):
                yield ProofStep(f"Recall {cited.claim.name}.")
            case Aside(_, "let", text):
                yield ProofStep(f"{capital(text)}.")
            case Aside(_, "remark", text):
                yield ProofStep(text.removeprefix("remark "))


def capital(words: str) -> str:
    """Unless it starts with a symbol."""
    first = words.split(" ", 1)[0]
    return words[:1].upper() + words[1:] if first.isalpha() and (len(first) > 1 or first == "a") else words
