"""Prove or refute a statement about a model."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from symtb.analysis.reproduction.definition import r0_definition
from symtb.analysis.reproduction.disease_free import evaluated
from symtb.claims.check import check_certificate, linked
from symtb.claims.meaning import R0, Meaning, Values, meaning, read_statement
from symtb.errors import InputError, OutOfBudget, OutOfScope
from symtb.kernel.certificate import bundle
from symtb.kernel.formula import Whole
from symtb.kernel.verdict import Verdict
from symtb.prover.decide import Clock, decide, example, undecided
from symtb.system.edit import with_fixed
from symtb.system.grammar import Statement, to_text
from symtb.system.spelling import quoted
from symtb.system.system import System

__all__ = ["bundle", "check_certificate", "prove", "verdict_json"]


def prove(
    system: System,
    statement: str | Statement,
    *,
    fixed: Mapping[Any, Any] | None = None,
    budget: float = 60.0,
) -> Verdict:
    """Decide the statement for all parameter values that the model allows, apart from the `fixed` ones."""
    if isinstance(budget, bool) or not isinstance(budget, int | float) or not 0 < budget < math.inf:
        raise InputError("the budget must be a positive number of seconds.")
    clock = Clock(budget)
    system, values = with_fixed(system, fixed or {})
    parsed = read_statement(system, statement)
    try:
        with clock.limit("reading the statement"):
            meant = meaning(system, parsed, values)
            needs = _threshold_theorem(system, meant, values)
        _require_meaningful(replace(meant, granted=(*meant.granted, *needs)), parsed.text, clock)
    except (OutOfBudget, OutOfScope) as error:
        return undecided(error)
    verdict = decide(meant.hypothesis, meant.goal, budget=clock, unknowns=meant.unknowns)
    if verdict.counterexample is not None:
        return replace(verdict, counterexample=_listed(meant, verdict.counterexample))
    if verdict.certificate is not None:
        return replace(verdict, certificate=linked(verdict.certificate, system, parsed.text, values))
    return verdict


def _threshold_theorem(system: System, meant: Meaning, fixed: Values) -> list[tuple[sp.Basic, str]]:
    """The spectral radius is R0 only where F and V meet the theorem. Certificates are about the radius."""
    if R0 not in meant.unknowns or R0 in system.states:
        return []
    holds = evaluated(r0_definition(system).is_threshold, fixed)
    trouble = "the new infections give no R0, as F has a negative entry or V is no M-matrix,"
    return [] if holds is sp.true else [(holds, trouble)]


def _require_meaningful(meant: Meaning, text: str, clock: Clock) -> None:
    def failure(*conditions: sp.Basic) -> str | None:
        point = example(sp.And(meant.hypothesis, *conditions), clock, meant.unknowns)
        if point is None:
            return None
        return ", ".join(f"{x} = {_short(value)}" for x, value in _listed(meant, point).items())

    for count, need in enumerate(meant.defined):
        if (at := failure(*meant.defined[:count], ~need)) is not None:
            cause = f"{quoted(text)} is undefined under its own hypothesis, for instance at {at}."
            enough = need.xreplace(dict.fromkeys(need.atoms(Whole), sp.false))
            raise InputError(f'{cause} Add the hypothesis "{to_text(enough)}".')
    for condition, trouble in meant.granted:
        if (at := failure(~condition)) is not None:
            raise OutOfScope(f"{trouble} at {at}. Add a hypothesis that leaves such points out")


def _listed(meant: Meaning, point: Values) -> dict[sp.Symbol, sp.Expr]:
    return {x: point.get(x, sp.S.One) for x in meant.symbols}  # a symbol that is absent may be anything


def _short(value: sp.Expr) -> str:
    return str(value) if value.is_Rational else f"{float(value):.6g}"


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
    }
