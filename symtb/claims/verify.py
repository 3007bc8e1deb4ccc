"""Decide the claims of some models."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from symtb.claims.claim import Claim, kind_of, read_claims
from symtb.claims.kind import Task
from symtb.claims.kinds import KINDS
from symtb.errors import OutOfBudget, OutOfScope
from symtb.proof.verdict import Verdict
from symtb.system.system import System


@dataclass(frozen=True)
class Outcome:
    claim: Claim
    model: str
    verdict: Verdict
    as_expected: bool


def verify(
    systems: Iterable[System],
    *,
    resolve: Callable[[str], System],
    budget: float = 60.0,
    jobs: int | None = None,
    progress: Callable[[Outcome, int, int], None] | None = None,
) -> tuple[Outcome, ...]:
    pairs = [(system, claim) for system in systems for claim in read_claims(system)]
    outcomes = []
    for system, claim in pairs:
        for check in claim.checks:
            try:
                verdict = KINDS[kind_of(check)].decide(Task(system, check, budget, resolve))
            except (OutOfScope, OutOfBudget) as error:
                verdict = Verdict("unknown", reason=str(error))
            if not verdict:
                break
        expected = verdict.verdict == claim.expected if claim.expected else bool(verdict)
        outcomes.append(Outcome(claim, system.name, verdict, expected))
        if progress:
            progress(outcomes[-1], len(outcomes), len(pairs))
    return tuple(outcomes)
