"""From the parts of a claim, and perhaps a written proof, to a verdict."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import sympy as sp

from symtb.claims.finder import find
from symtb.claims.marker import Lemma, Marker
from symtb.claims.marks import MarkedProof
from symtb.claims.parts import Part, Parts
from symtb.errors import InputError, OutOfBudget, OutOfScope
from symtb.kernel.formula import permitting
from symtb.kernel.predicates import Property, Whole
from symtb.kernel.rules.table import application
from symtb.kernel.steps import Apply, Case, Step
from symtb.kernel.theorem import Theorem, every_step
from symtb.kernel.verdict import Comparison, Verdict
from symtb.language.statements import threshold_theorem
from symtb.language.text import read_lines
from symtb.language.wording import UNSAID, is_searched, method_of, sentences
from symtb.methods.argument import Point, Stop, checked, describe, unknown
from symtb.prover.decide import VACUOUS, Clock, decide, example, is_possible, undecided
from symtb.system.printing import to_text
from symtb.system.spelling import quoted


def found_proof(parts: Parts, budget: float) -> tuple[Verdict, Lemma | None]:
    """Each part has `budget` seconds. The verdict has no certificate yet."""
    marker = Marker(parts, Clock(budget))
    try:
        _require_meaningful(parts, marker.argument.clock)
        find(marker)
        marker.argument.clock = Clock(budget)
        return _proved(marker, None)
    except (OutOfBudget, OutOfScope) as error:
        return undecided(error), None
    except Stop as stop:
        return _of_the_part(stop.verdict, parts, stop.part), None


def written_proof(
    parts: Parts,
    text: str,
    origin: str,
    budget: float,
    cite: Callable[[str], Lemma],
    may_search: bool = False,
) -> tuple[MarkedProof, Lemma | None]:
    lines, lemma = read_lines(text, origin), None
    marker = Marker(parts, Clock(budget), origin, cite, may_search)
    try:
        reasons = []
        for step in (lambda: _require_meaningful(parts, marker.argument.clock), lambda: marker.whole(lines)):
            try:
                step()
            except Stop as stop:
                reasons.append(stop.verdict.reason)
            except InputError:
                if not marker.lacks_a_lemma:
                    raise
        faults = [
            f"line {mark.line} is {'false' if mark.status == 'false' else 'a gap'}"
            for mark in marker.marks
            if mark.status != "follows"
        ]
        if faults or reasons:
            raise unknown("; ".join([*faults[:3], *reasons]))
        verdict, lemma = _proved(marker, text)
    except (OutOfBudget, OutOfScope) as error:
        verdict = undecided(error)
    except Stop as stop:
        verdict = stop.verdict
    return MarkedProof(tuple(marker.marks), verdict), lemma


def _proved(marker: Marker, text: str | None) -> tuple[Verdict, Lemma]:
    argument, parts = marker.argument, marker.parts
    theorem = checked(parts.claim, argument.steps, argument.clock)
    provisos = [
        *argument.provisos,
        *(found for part in parts for found in _restrictions(part, argument.clock)),
    ]
    verdict = theorem.verdict(
        method_of(theorem),
        proof=sentences(theorem),
        text=_text(theorem) if text is None else text,
        proviso="; ".join(dict.fromkeys(provisos)),
        comparisons=tuple(Comparison(*part.formulas, True) for part in parts if part.formulas),
    )
    definitions = {**marker.definitions, **argument.reader.scope.let}
    return verdict, Lemma(theorem, argument.lines, tuple(definitions.items()))


def _text(theorem: Theorem) -> str | None:
    """None if some step is more than one move."""

    def rows(steps: Sequence[Step], depth: int) -> Iterator[str]:
        for step in steps:
            is_line = not step.label.startswith(UNSAID)
            if is_line:
                yield "    " * depth + getattr(step, "text", "")
            if isinstance(step, Case):
                yield from rows(step.steps, depth + is_line)

    if any(map(is_searched, every_step(theorem.steps))):
        return None
    system = theorem.claim.system
    rules = [
        application(system, s.rule, s.arguments).conclusion.source
        for s in every_step(theorem.steps)
        if isinstance(s, Apply) and not s.text
    ]
    lines = list(rows(theorem.steps, 0))
    ending = (
        [f"# The conclusion follows by {rules[-1]}."]
        if rules
        else []
        if lines
        else ["# The conclusion follows by one move."]
    )
    return "".join(f"{row}\n" for row in (*lines, *ending))


def _of_the_part(verdict: Verdict, parts: Parts, index: int) -> Verdict:
    """A refutation, with a value for each of the claim's symbols and for nothing else."""
    part = parts[index]
    if verdict.verdict != "refuted":
        return verdict
    if verdict.counterexample is not None and part.meant:
        verdict = replace(verdict, counterexample=_listed(part, verdict.counterexample))
    if part.formulas:
        others = (Comparison(*p.formulas, True) for p in list(parts)[:index] if p.formulas)
        reason = "the printed formula is not the derived one"
        return replace(
            verdict,
            verdict="differs",
            reason=reason,
            comparisons=(*others, Comparison(*part.formulas, False)),
        )
    if part.statement and len(parts) > 1:
        return replace(verdict, reason=f"{verdict.reason or 'here it is false'}: {part.statement}")
    return verdict


def _listed(part: Part, point: Point) -> Point:
    assert part.meant is not None
    own = (*part.reader.system.parameters, *point)
    # Any value will do for a symbol that is absent.
    return {x: point.get(x, sp.S.One) for x in part.meant.symbols if x in own or x in part.unknowns}


def _require_meaningful(parts: Parts, clock: Clock) -> None:
    """A formula that can divide by zero is bad input, and a claim about nothing is not proved."""
    for part in parts:
        place, comparisons = (
            part.reader.scope.place,
            [c for c in part.assumptions.values() if not c.has(Property)],
        )
        for divisor, where in dict.fromkeys(part.divisors):
            if example(permitting(part.given & where & sp.Eq(divisor, 0)), clock, part.unknowns) is not None:
                text = to_text(divisor)
                raise InputError(f"the divisor {text} can be zero. Add the hypothesis {text} != 0.", place)
        if part.meant and part.assumptions:
            _require_defined(part, sp.And(*comparisons), clock)
        for condition in part.possible or (sp.true,):
            given = [part.given] if part.may_be_vacuous else comparisons
            if not is_possible(sp.And(*given, condition), clock, part.unknowns):
                raise unknown(VACUOUS)


def _require_defined(part: Part, hypothesis: sp.Basic, clock: Clock) -> None:
    meant = part.meant
    assert meant is not None

    def failure(*conditions: sp.Basic) -> str | None:
        point = example(sp.And(hypothesis, *conditions), clock, part.unknowns)
        return None if point is None else describe(_listed(part, point))

    for count, need in enumerate(meant.defined):
        if (at := failure(*meant.defined[:count], ~need)) is not None:
            cause = f"{quoted(part.statement)} is undefined under its own hypothesis, for instance at {at}."
            enough = need.xreplace(dict.fromkeys(need.atoms(Whole), sp.false))
            raise InputError(f'{cause} Add the hypothesis "{to_text(enough)}".', part.reader.scope.place)
    for condition, trouble in (
        *meant.granted,
        *threshold_theorem(part.reader.system, meant, part.reader.fixed),
    ):
        if (at := failure(~condition)) is not None:
            raise OutOfScope(f"{trouble} at {at}. Add a hypothesis that leaves such points out")


def _restrictions(part: Part, clock: Clock) -> Iterator[str]:
    for found in part.restrictions:
        if beyond := [
            c for c in found.assumed if not decide(found.stated, c, budget=clock, unknowns=part.unknowns)
        ]:
            yield f"only where {to_text(sp.And(*beyond))}, {found.why}"
