"""Check a student's formula for a threshold, an equilibrium or R0."""

from dataclasses import replace
from typing import Any

import sympy as sp

from symtb.analysis.equilibria import equilibria
from symtb.analysis.thresholds import thresholds
from symtb.claims.decision import decide_check
from symtb.claims.fields import Fields, Task
from symtb.errors import InputError, suggestion
from symtb.kernel.verdict import Verdict
from symtb.language.scope import Scope
from symtb.system.grammar import parse_expression, to_text
from symtb.system.system import System

_BUDGET_SECONDS = 60.0


def check_answer(system: System, target: str, formula: Any) -> Verdict:
    """`proved` if the formula is the derived one, and otherwise `refuted` with values where they differ.

    `target` is a threshold's name, "R0", or a branch and a state, as in "endemic.I". A state's formula may
    use the other states. The verdict does not give the derived formula away.
    """
    answer = parse_expression(formula, what="the answer")
    text = formula if isinstance(formula, str) else to_text(answer.expr)
    entries = _target(system, str(target).strip())
    if entries["derived"] in answer.names:
        raise InputError(f"the answer for {target} cannot use {entries['derived']} itself.")
    states = [x for x in system.states if x.name in answer.names]
    if states and "branch" not in entries:
        raise InputError(f"the answer for {target} may use parameters only, not {states[0]}.")
    value = Scope(system, "").expression(text).expr
    # The model's own values are tried first, because a student can check those by hand.
    example = {p.name: to_text(number) for p, number in system.values.items()}
    fields = Fields("", {"kind": "formula", "printed": text, "example": example, **entries})
    verdict = decide_check(Task(system, fields, _BUDGET_SECONDS, lambda name: system))
    if verdict.verdict != "differs":
        return replace(verdict, comparisons=(), proof=(), text=None, theorem=None)
    point = verdict.counterexample or {}
    given, right = (sp.N(sp.S(f).xreplace(point)) for f in (value, verdict.comparisons[0].computed))
    reason = "the answer is wrong at these values"
    if given.is_Number and right.is_Number:
        digits = next((d for d in range(6, 15) if f"{float(given):.{d}g}" != f"{float(right):.{d}g}"), 15)
        gives, should = (f"{float(number):.{digits}g}" for number in (given, right))
        reason = f"at these values the answer gives {gives}, but {target} is {should}"
    return Verdict("refuted", verdict.method, reason, point)


def _target(system: System, target: str) -> dict[str, str]:
    if target == "R0":
        if not system.infected and sp.Symbol("R0") not in system.definitions:
            raise InputError("R0 needs the infected states. List them as infected = [...].")
        return {"derived": target}
    states = {f"{branch}.{x}": (branch, x.name) for branch in equilibria(system) for x in system.states}
    if target in states:
        return {"branch": states[target][0], "derived": states[target][1]}
    if target in thresholds(system):
        return {"derived": target}
    known = [*thresholds(system), *["R0"] * bool(system.infected), *states]
    raise InputError(f"there is nothing called {target[:60]} to check. {suggestion(target, known)}")
