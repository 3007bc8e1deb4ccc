"""Prove or refute a statement about a model, or mark a written proof of it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from symtb.claims.certify import certified
from symtb.claims.claim import read_claims
from symtb.claims.decision import Decider
from symtb.claims.establish import found_proof, written_proof
from symtb.claims.marks import MarkedProof
from symtb.claims.parts import Parts
from symtb.claims.statements import statement_part
from symtb.errors import InputError, OutOfBudget, OutOfScope
from symtb.kernel.verdict import Verdict
from symtb.language.reader import Reader
from symtb.language.scope import Scope
from symtb.language.statements import Values
from symtb.language.text import read_lines
from symtb.prover.decide import Clock, undecided
from symtb.system.edit import with_fixed
from symtb.system.evaluation import WORDS
from symtb.system.printing import to_text
from symtb.system.system import System


def prove(
    system: System, statement: str, *, fixed: Mapping[Any, Any] | None = None, budget: float = 60.0
) -> Verdict:
    """Decide the statement for all parameter values that the model allows, apart from the `fixed` ones."""
    clock, (system, values) = Clock(seconds(budget)), with_fixed(system, fixed or {})
    try:
        with clock.limit("reading the statement"):
            parts = pose_statement(system, statement, values)
    except (OutOfBudget, OutOfScope) as error:
        return undecided(error)
    return certified(found_proof(parts, clock.left)[0], system, _keys(statement, values))


def check_proof(
    system: System,
    statement: str,
    proof: str,
    *,
    fixed: Mapping[Any, Any] | None = None,
    budget: float = 60.0,
    origin: str = "proof",
    resolve: Callable[[str], System],
) -> MarkedProof:
    """Mark each line of a proof of a statement, or of the claim with that id.

    `origin` names the text in messages, and `resolve` finds a model by name.
    """
    clock, (system, values) = Clock(seconds(budget)), with_fixed(system, fixed or {})
    read_lines(proof, origin)
    claims = Decider(system, budget, resolve)
    try:
        if statement not in WORDS and any(table.entries.get("id") == statement for table in system.claims):
            if fixed:
                raise InputError(f"{statement} is a claim, whose domain says which values are fixed.")
            return claims.marked(next(c for c in read_claims(system) if c.id == statement), proof, origin)
        with clock.limit("reading the statement"):
            parts = pose_statement(system, statement, values)
    except (OutOfBudget, OutOfScope) as error:
        return MarkedProof((), undecided(error))
    marked = written_proof(parts, proof, origin, clock.left, claims.cited)[0]
    return replace(marked, verdict=claims.certified(marked.verdict, _keys(statement, values)))


def pose_statement(system: System, statement: str, fixed: Values) -> Parts:
    scope = Scope(system, "")
    return Parts([statement_part(Reader(scope), system, scope.statement(statement, keep_r0=True), fixed)])


def seconds(budget: Any) -> float:
    if isinstance(budget, bool) or not isinstance(budget, int | float) or not 0 < budget < math.inf:
        raise InputError("the budget must be a positive number of seconds.")
    return budget


def _keys(statement: str, fixed: Values) -> dict[str, Any]:
    return {"statement": statement, "set": {str(x): to_text(value) for x, value in fixed.items()}}


def verdict_json(verdict: Verdict) -> dict[str, Any]:
    point = verdict.counterexample
    return {
        "verdict": verdict.verdict,
        "method": verdict.method,
        "reason": verdict.reason,
        "proviso": verdict.proviso,
        "certified": verdict.certificate is not None,
        "counterexample": None if point is None else {str(x): float(value) for x, value in point.items()},
        "exact": None if point is None else {str(x): to_text(value) for x, value in point.items()},
        "text": verdict.text,
    }
