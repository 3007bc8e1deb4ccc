"""Decide one claim: pose its checks, prove or measure them, and certify the result."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from itertools import chain, takewhile
from typing import Any

from symtb.budget import time_limit
from symtb.claims.certify import certified, cited_by
from symtb.claims.claim import Claim, kind_of, read_claims
from symtb.claims.establish import found_proof, written_proof
from symtb.claims.fields import Fields, Task
from symtb.claims.marker import Lemma
from symtb.claims.marks import MarkedProof
from symtb.claims.parts import Part, Parts
from symtb.claims.registry import KINDS
from symtb.claims.setting import read_setting
from symtb.errors import InputError, OutOfBudget, OutOfScope, suggestion
from symtb.kernel.verdict import Verdict
from symtb.methods.argument import Stop
from symtb.prover.decide import undecided
from symtb.system.system import System

GRACE_SECONDS = 10.0  # for a worker to start, and to report that its budget ran out
_WORST_FIRST = ("refuted", "differs", "unknown", "reproduced", "proved")


def allowance(claim: Claim, budget: float) -> float:
    """Seconds for each check and each statement, for a written proof, and for checking what was found."""
    return budget * (
        sum(len(check.texts("statement")) or 1 for check in claim.checks) + 1 + (claim.proof is not None)
    )


def decide_claim(system: System, claim: Claim, budget: float, resolve: Callable[[str], System]) -> Verdict:
    return Decider(system, budget, resolve).decided(claim)[0]


def decide_check(task: Task) -> Verdict:
    """One check, as a claim of its own."""
    claim = Claim("check", "", "", "", "", None, "summary", "", "", "", (), (task.fields,))
    return decide_claim(task.system, claim, task.budget, task.resolve)


def pose_checks(tasks: Sequence[Task], name: str) -> Parts:
    parts: list[Part] = []
    for task in tasks:
        if (pose := KINDS[kind_of(task.fields)].pose) is None:
            raise InputError("a measured check has no proof.", task.fields.place)
        with _placed(task.fields):
            parts += pose(read_setting(task))
    return Parts(parts, name)


@contextmanager
def _placed(fields: Fields) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if error.place.startswith(fields.place):
            raise
        raise InputError(error.cause, fields.place) from None


class Decider:
    """The claims of one file, which may cite earlier ones."""

    def __init__(self, system: System, budget: float, resolve: Callable[[str], System]) -> None:
        self.system, self.budget, self.resolve = system, budget, resolve

    def decided(self, claim: Claim) -> tuple[Verdict, Lemma | None]:
        tasks = [Task(self.system, check, self.budget, self.resolve) for check in claim.checks]
        exact = [task for task in tasks if KINDS[kind_of(task.fields)].pose]
        if claim.proof is not None and not exact:
            raise InputError("a measured claim has no proof.", claim.checks[0].place)
        verdicts, lemma = [], None
        try:
            with time_limit(allowance(claim, self.budget) + GRACE_SECONDS / 2, "the check"):
                if exact:
                    verdict, lemma = self._exact(claim, exact)
                    verdicts.append(verdict)
                for task in tasks:
                    if decide := KINDS[kind_of(task.fields)].decide:
                        verdicts.append(_measured(decide, task))
        except (OutOfBudget, OutOfScope) as error:
            verdicts.append(undecided(error))
        return _of_all(verdicts), lemma

    def _exact(self, claim: Claim, tasks: list[Task]) -> tuple[Verdict, Lemma | None]:
        with time_limit(self.budget + GRACE_SECONDS / 2, "reading the claim"):
            parts = pose_checks(tasks, claim.id)
        if claim.proof is None:
            verdict, lemma = found_proof(parts, self.budget)
        else:
            origin = f"{tasks[0].fields.place.removesuffix(', part 1')}, proof"
            marked, lemma = written_proof(
                parts, claim.proof, origin, self.budget, partial(self.cited, by=claim.id), may_search=True
            )
            verdict = marked.verdict
            if not marked and (found := found_proof(parts, self.budget)[0]).verdict in ("refuted", "differs"):
                verdict = found
            elif not marked:
                faults = "".join(
                    f". Line {m.line}, {m.text}: {m.remark}" for m in marked.steps if m.status != "follows"
                )
                verdict = replace(
                    verdict, reason=f"its proof is not accepted: {verdict.reason}{faults[:600]}"
                )
        if lemma and claim in read_claims(self.system) and not _others(claim):  # another file may change
            _lemmas(self.system, repr(self.system.claims))[claim.id] = lemma
        return self.certified(verdict, {"claim": _keys(claim)}, _others(claim)), lemma

    def marked(self, claim: Claim, proof: str, origin: str) -> MarkedProof:
        """Someone's proof of a claim, in place of its own."""
        tasks = [Task(self.system, check, self.budget, self.resolve) for check in claim.checks]
        with time_limit(self.budget, "reading the claim"):
            parts = pose_checks(tasks, claim.id)
        marked = written_proof(parts, proof, origin, self.budget, partial(self.cited, by=claim.id))[0]
        return replace(
            marked, verdict=self.certified(marked.verdict, {"claim": _keys(claim)}, _others(claim))
        )

    def certified(self, verdict: Verdict, keys: Mapping[str, Any], others: Sequence[str] = ()) -> Verdict:
        """With each claim that its proof cites, and each other model that is named."""
        used = {theorem.claim.name for theorem in cited_by(verdict.theorem)} if verdict.theorem else set()
        cited = [claim for claim in read_claims(self.system) if claim.id in used] if used else []
        task = Task(self.system, Fields("", {}), self.budget, self.resolve)
        models = {name: task.model_named(name) for name in chain(others, *map(_others, cited))}
        return certified(verdict, self.system, keys, models, {c.id: {"claim": _keys(c)} for c in cited})

    def cited(self, name: str, by: str | None = None) -> Lemma:
        """The claim with this id, which must come before the one that cites it."""
        earlier = {each.id: each for each in takewhile(lambda c: c.id != by, read_claims(self.system))}
        if name not in earlier:
            raise InputError(f"no earlier claim has the id {name[:60]}. {suggestion(name, earlier)}")
        if (lemma := _lemmas(self.system, repr(self.system.claims)).get(name)) is None:
            verdict, lemma = self.decided(earlier[name])
            if lemma is None:
                raise Stop(replace(verdict, reason=verdict.reason or verdict.verdict))
        return lemma


@lru_cache(maxsize=16)
def _lemmas(system: System, claims: str) -> dict[str, Lemma]:
    """Those proved so far. Systems that differ only in their claims are equal, hence `claims`."""
    return {}


def _others(claim: Claim) -> list[str]:
    return [check.text(key) for check in claim.checks for key in ("other", "into") if key in check]


def _keys(claim: Claim) -> dict[str, Any]:
    """Its exact checks as JSON data."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items()}
        return list(map(plain, value)) if isinstance(value, list | tuple) else str(value)

    return {
        "id": claim.id,
        "checks": [plain(check.entries) for check in claim.checks if KINDS[kind_of(check)].pose],
    }


def _measured(decide: Callable[[Task], Verdict], task: Task) -> Verdict:
    try:
        with _placed(task.fields), time_limit(task.budget + GRACE_SECONDS / 2, "the check"):
            return decide(task)
    except (OutOfBudget, OutOfScope) as error:
        return undecided(error)


def _of_all(verdicts: Sequence[Verdict]) -> Verdict:
    """The worst of them, with all their comparisons."""
    worst = min(verdicts, key=lambda verdict: _WORST_FIRST.index(verdict.verdict))
    if len(verdicts) == 1:
        return worst
    comparisons = tuple(c for verdict in verdicts for c in verdict.comparisons)
    if not worst:
        return replace(worst, comparisons=comparisons)
    method = "; ".join(dict.fromkeys(verdict.method for verdict in verdicts))
    proof = tuple(step for verdict in verdicts for step in verdict.proof)
    return replace(
        worst, method=method, proof=proof, comparisons=comparisons, certificate=None, theorem=None, text=None
    )
