"""Global behaviour, where a standard argument proves it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations
from typing import Any

import sympy as sp

from symtb.analysis.reproduction.result import with_split
from symtb.analysis.specialise import substituted
from symtb.budget import STEP_SECONDS, time_limit
from symtb.display import Displayed, plain
from symtb.errors import OutOfBudget, OutOfScope
from symtb.kernel import meaning
from symtb.kernel.predicates import Property
from symtb.kernel.verdict import Verdict
from symtb.language.wording import sentences
from symtb.methods.argument import Argument, Stop
from symtb.methods.bounds import bounds
from symtb.methods.dulac import show_converges
from symtb.methods.lyapunov import show_dies_out
from symtb.system.system import Frozen, System

_DULAC = "a Dulac function and the Poincare-Bendixson theorem"
_LYAPUNOV = "a linear Lyapunov function"


@dataclass(frozen=True, repr=False)
class GlobalResult(Displayed):
    statement: str
    verdict: Verdict  # proved, or unknown with the hypothesis that was not shown
    at_values: bool = False  # proved at the given values only

    def _rows(self) -> list[tuple[str, Any]]:
        return [(self.statement, None), *self.verdict._rows()]


@lru_cache(maxsize=32)
def global_stability(system: System, budget: float = STEP_SECONDS) -> tuple[GlobalResult, ...]:
    """One result for each argument that fits the shape of the model, proved or not."""
    if system.is_forced:
        return ()
    arguments: list[tuple[Callable[[System, float], GlobalResult], Callable[[System], System], System]] = []
    if (plane := _plane(system)) is not None:
        arguments.append((_converges, substituted, plane))
    if system.infected:
        arguments.append((_dies_out, with_split, system))
    results = []
    for argument, valued, subject in arguments:
        result = argument(subject, budget)
        if not result.verdict and subject.values and (given := argument(valued(subject), budget)).verdict:
            statement = f"At the given values, {given.statement[0].lower()}{given.statement[1:]}"
            result = GlobalResult(statement, given.verdict, at_values=True)
        if argument is _converges and len(system.states) > 2:
            result = replace(
                result, statement=f"{result.statement} This is said of their two equations alone."
            )
        results.append(result)
    return tuple(results)


def _plane(system: System) -> System | None:
    """The model if it has two states, or two of its states whose equations name no other."""
    for pair in combinations(system.states, 2):
        rest = [x for x in system.states if x not in pair]
        parts = [*(system.equations[x] for x in pair), *(c for c in system.region if c.has(*pair))]
        if not any(part.has(*rest) for part in parts) and set(system.infected) <= set(pair):
            return replace(
                system,
                equations=Frozen({x: system.equations[x] for x in pair}),
                region=tuple(c for c in system.region if not c.has(*rest)),
                denominators=tuple(d for d in system.denominators if not d.has(*rest)),
            )
    return None


def _converges(system: System, budget: float) -> GlobalResult:
    x, y = system.states
    region = bounds(system, sp.true, budget).region

    def show(argument: Argument) -> Property:
        show_converges(argument, sp.And(*region))
        return meaning.converges(sp.And(*region))

    statement = f"From every state in {_within(system, region)}, {x} and {y} converge to an equilibrium."
    return GlobalResult(statement, _decided(system, show, _DULAC, budget))


def _dies_out(system: System, budget: float) -> GlobalResult:
    verdict = _decided(system, show_dies_out, _LYAPUNOV, budget)
    if verdict.theorem is None:
        return GlobalResult("If R0 < 1, the infection dies out from every feasible state.", verdict)
    name, region, *_ = verdict.theorem.claim.parts[0].conclusion.args
    claim = (
        "the disease-free state is globally asymptotically stable"
        if str(name) == "attracts"
        else "the infection dies out"
    )
    return GlobalResult(
        f"If R0 < 1, {claim} in {_within(system, tuple(sp.ordered(sp.And.make_args(region))))}.", verdict
    )


def _decided(system: System, show: Callable[[Argument], Property], method: str, budget: float) -> Verdict:
    try:
        with time_limit(budget, f"the search for {method}"):
            argument = Argument.about(system, budget)
            argument.sample()
            theorem = argument.theorem(show(argument))
    except (OutOfBudget, OutOfScope) as error:
        return Verdict("unknown", method, reason=str(error))
    except Stop as stop:
        return Verdict("unknown", method, reason=f"{stop.verdict.reason}.")
    return theorem.verdict(method, proof=sentences(theorem))


def _within(system: System, region: tuple[sp.Basic, ...]) -> str:
    extra = " and ".join(plain(condition) for condition in region if condition not in system.region)
    return f"the invariant part of the feasible region where {extra}" if extra else "the feasible region"
