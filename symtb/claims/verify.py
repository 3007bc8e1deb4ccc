"""Decide the claims of some models, on every core."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from typing import Any

from symtb.claims.claim import VERDICTS, Claim, read_claims
from symtb.claims.decision import GRACE_SECONDS, allowance, decide_claim
from symtb.claims.prove import seconds, verdict_json
from symtb.display import Displayed
from symtb.errors import OutOfBudget
from symtb.kernel.verdict import Verdict
from symtb.prover.decide import undecided
from symtb.system.grammar import to_text
from symtb.system.system import System
from symtb.workers import call_each


@dataclass(frozen=True, repr=False)
class Outcome(Displayed):
    claim: Claim
    model: str
    verdict: Verdict
    as_expected: bool

    def _rows(self) -> list[tuple[str, Any]]:
        surprise = "" if self.as_expected else f" (expected: {self.claim.expected or 'to hold'})"
        return [(self.claim.id + surprise, None), *self.verdict._rows()]


def verify(
    systems: Iterable[System],
    *,
    resolve: Callable[[str], System],
    budget: float = 60.0,
    jobs: int | None = None,
    progress: Callable[[Outcome, int, int], None] | None = None,
    only: Callable[[Claim], bool] = lambda claim: True,
) -> tuple[Outcome, ...]:
    """The outcomes in the order of the files. Each check has `budget` seconds.

    `resolve` finds a model by name and must be importable. `progress` is told each outcome as it comes,
    with the number done and the total.
    """
    budget, systems = seconds(budget), list(systems)
    claims = [(system, claim) for system in systems for claim in read_claims(system) if only(claim)]
    groups = _groups(claims)
    tasks = [(claims[group[0]][0], [claims[k][1] for k in group], budget, resolve) for group in groups]
    outcomes: dict[int, Outcome] = {}
    longest = max((sum(allowance(claim, budget) + GRACE_SECONDS for claim in t[1]) for t in tasks), default=0)
    for number, result in call_each(_decide_each, tasks, seconds=longest, what="the check", jobs=jobs):
        verdicts = repeat(undecided(result)) if isinstance(result, OutOfBudget) else result
        for position, verdict in zip(groups[number], verdicts, strict=False):
            system, claim = claims[position]
            as_expected = verdict.verdict == claim.expected if claim.expected else bool(verdict)
            outcomes[position] = Outcome(claim, system.name, verdict, as_expected)
            if progress:
                progress(outcomes[position], len(outcomes), len(claims))
    return tuple(outcomes[i] for i in range(len(claims)))


def _groups(claims: Sequence[tuple[System, Claim]]) -> list[list[int]]:
    """Claims that cite each other go to one worker, which then checks each proof once. The largest start."""
    groups: list[list[int]] = []
    for position, (system, claim) in enumerate(claims):
        cited = re.findall(r"^\s*cite\s+(\S+)", claim.proof or "", re.MULTILINE)
        linked = [g for g in groups if any(claims[k][0] is system and claims[k][1].id in cited for k in g)]
        groups = [*(g for g in groups if g not in linked), sorted([*chain(*linked), position])]
    return sorted(groups, key=lambda group: (-len(group), group[0]))


def _decide_each(
    system: System, claims: Sequence[Claim], budget: float, resolve: Callable[[str], System]
) -> list[Verdict]:
    return [decide_claim(system, claim, budget, resolve) for claim in claims]


def tally(outcomes: Sequence[Outcome]) -> dict[str, int]:
    """How many have each verdict; how many proofs have a certificate; how many verdicts are a surprise."""
    counts = Counter[str](outcome.verdict.verdict for outcome in outcomes)
    proved = [outcome.verdict for outcome in outcomes if outcome.verdict.verdict == "proved"]
    return {
        **{word: counts[word] for word in VERDICTS},
        "certified": sum(verdict.certificate is not None for verdict in proved),
        "unexpected": sum(not outcome.as_expected for outcome in outcomes),
    }


def outcome_json(outcome: Outcome) -> dict[str, Any]:
    claim = outcome.claim
    return {
        "id": claim.id,
        **verdict_json(outcome.verdict),
        "expected": claim.expected,
        "as_expected": outcome.as_expected,
        "model": outcome.model,
        "source": claim.source,
        "wording": claim.wording,
        "statement": claim.statement,
        "domain": claim.domain,
        "comparisons": [
            {"label": c.label, "printed": _text(c.printed), "computed": _text(c.computed), "agrees": c.agrees}
            for c in outcome.verdict.comparisons
        ],
    }


def _text(value: Any) -> str:
    return value if isinstance(value, str) else to_text(value)
