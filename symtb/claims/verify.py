"""Decide the claims of some models, on every core."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from symtb.budget import time_limit
from symtb.claims.argument import combined
from symtb.claims.claim import VERDICTS, Claim, kind_of, read_claims
from symtb.claims.fields import Task
from symtb.claims.prove import verdict_json
from symtb.claims.registry import KINDS
from symtb.display import Displayed
from symtb.errors import InputError, OutOfBudget, OutOfScope
from symtb.kernel.verdict import ProofStep, Verdict
from symtb.prover.decide import undecided
from symtb.system.grammar import to_text
from symtb.system.system import System
from symtb.workers import call_each

_GRACE_SECONDS = 10.0  # for a worker to start, and to report that its budget ran out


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
    if isinstance(budget, bool) or not isinstance(budget, int | float) or not 0 < budget < float("inf"):
        raise InputError("the budget must be a positive number of seconds.")
    claims = [(system, claim) for system in systems for claim in read_claims(system) if only(claim)]
    checks = [(i, check) for i, (_, claim) in enumerate(claims) for check in claim.checks]
    tasks = [(Task(claims[i][0], check, budget, resolve),) for i, check in checks]
    verdicts: list[dict[int, Verdict]] = [{} for _ in claims]
    outcomes: dict[int, Outcome] = {}
    seconds = budget + _GRACE_SECONDS
    for position, result in call_each(decide_check, tasks, seconds=seconds, what="the check", jobs=jobs):
        i = checks[position][0]
        (system, claim), parts = claims[i], verdicts[i]
        parts[position] = undecided(result) if isinstance(result, OutOfBudget) else result
        if len(parts) == len(claim.checks):
            verdict = _of_all_parts([parts[k] for k in sorted(parts)])
            as_expected = verdict.verdict == claim.expected if claim.expected else bool(verdict)
            outcomes[i] = Outcome(claim, system.name, verdict, as_expected)
            if progress:
                progress(outcomes[i], len(outcomes), len(claims))
    return tuple(outcomes[i] for i in range(len(claims)))


def _of_all_parts(verdicts: list[Verdict]) -> Verdict:
    if len(verdicts) > 1 and all(verdict.verdict == "proved" for verdict in verdicts):
        verdicts = [replace(v, proof=(ProofStep(f"Part {k}."), *v.proof)) for k, v in enumerate(verdicts, 1)]
    return combined(verdicts)


def decide_check(task: Task) -> Verdict:
    try:
        with time_limit(task.budget + _GRACE_SECONDS / 2, "the check"):
            return KINDS[kind_of(task.fields)].decide(task)
    except (OutOfBudget, OutOfScope) as error:
        return undecided(error)
    except InputError as error:
        if error.place.startswith(task.fields.place):
            raise
        raise InputError(error.cause, task.fields.place) from None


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
