"""The theorems that a paper states about its model, each proved for all parameter values where possible."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.analysis.direction import bifurcation_direction
from symtb.budget import checkpoint, time_limit
from symtb.claims.prove import prove
from symtb.claims.variants import Variant, at_values, on_a_level, simplified
from symtb.display import Displayed, plain
from symtb.errors import OutOfBudget, OutOfScope
from symtb.kernel.checker import Rejected
from symtb.kernel.rules.threshold import radius_power
from symtb.kernel.theorem import Theorem, every_step
from symtb.kernel.verdict import Verdict
from symtb.language.wording import sentences
from symtb.methods import extinction
from symtb.methods.argument import Stop
from symtb.methods.bounds import bounds
from symtb.methods.direction import direction
from symtb.methods.endemic import Wanting, endemic_attraction, none_outside
from symtb.methods.exclusion import exclusion
from symtb.methods.persistence import persistence
from symtb.methods.study import Study, threshold
from symtb.methods.trapping import trap
from symtb.system.system import System

ALWAYS, SECONDS = "always", 30.0
_MOST_STATES = 4  # for the Routh-Hurwitz conditions at an endemic state
_MOST_HYPOTHESES = 2


@dataclass(frozen=True, repr=False)
class Result(Displayed):
    """One theorem, or why there is none on its topic."""

    topic: str
    verdict: Verdict
    statement: str = ""
    when: str = ""  # its whole hypothesis on the parameters
    general: bool = True  # False: shown at the given values only
    applies: bool | None = None  # whether the given values meet `when`
    count: int | None = None  # of endemic equilibria, if it is known
    direction: str | None = None
    decided: str = ""  # the statement that was proved, if the proof is not by the rules
    is_sharp: bool = False  # whether its hypothesis is R0's side of 1 alone

    def _rows(self) -> list[tuple[str, Any]]:
        return [(f"{self.topic}: {self.statement}", None), *self.verdict._rows()]


def result_json(result: Result) -> dict[str, Any]:
    verdict = result.verdict
    return {
        "topic": result.topic,
        "verdict": verdict.verdict,
        **{
            key: getattr(result, key)
            for key in ("when", "general", "applies", "count", "direction", "statement")
        },
        "method": verdict.method,
        "reason": verdict.reason,
    }


@lru_cache(maxsize=8)
def survey(system: System, seconds: float) -> tuple[Result, ...]:
    """At least one result for each topic. Each topic has `seconds`."""
    whole = _Survey(on_a_level(system), seconds)
    found: list[Result] = []
    for topic in _TOPICS if system.infected else ("bounded",):
        results, reason = list[Result](), ""
        try:
            with time_limit(seconds, "this topic"):
                reason = whole.on(topic, results)
                _with_less(whole, topic, results)
        except OutOfBudget as error:
            reason = reason or str(error)
        found += results or [Result(topic, Verdict("unknown", reason=reason))]
    return tuple(found)


def _with_less(whole: _Survey, topic: str, results: list[Result]) -> None:
    """Add what holds for a simpler model, and then what holds at the given values."""
    for variant in simplified(whole.variant) if topic in _SIMPLER and not results else ():
        whole.within(variant).on(topic, results)
        if results:
            break
    is_settled = topic == "direction" or any(result.applies or result.is_sharp for result in results)
    if not is_settled and (given := at_values(whole.variant)):
        whole.within(given).on(topic, more := list[Result]())
        results += [result for result in more if result.applies]


class _Survey:
    def __init__(self, variant: Variant, seconds: float) -> None:
        self.variant, self.system, self.seconds = variant, variant.system, seconds
        self._within: dict[Variant, _Survey] = {}
        self._study: Study | OutOfScope | OutOfBudget | None = None
        self._reason = ""

    def within(self, variant: Variant) -> _Survey:
        return self._within.setdefault(variant, _Survey(variant, self.seconds))

    @property
    def study(self) -> Study:
        if self._study is None:
            try:
                with time_limit(self.seconds, "R0"):
                    self._study = Study(self.system, self.seconds)
            except (OutOfScope, OutOfBudget) as error:
                self._study = error
        if isinstance(self._study, Exception):
            raise self._study
        return self._study

    def on(self, topic: str, found: list[Result]) -> str:
        """Add what is proved, as it comes. Returns the first obstacle."""
        self._reason = ""
        try:
            for result in _TOPICS[topic](self):
                self._reason = self._reason or result.verdict.reason
                found += [replace(result, topic=topic)] if result.verdict else []
        except (Stop, OutOfScope, OutOfBudget, Rejected) as error:
            self._note(error)
        checkpoint()
        return self._reason or "no method fits this model"

    def _note(self, error: Exception) -> None:
        self._reason = self._reason or (
            error.verdict.reason if isinstance(error, Stop) else str(error)
        ).rstrip(".")

    def shown(self, find: Callable[..., Theorem], *arguments: Any) -> Theorem | None:
        try:
            return self.study.once(find, *arguments)
        except (Stop, OutOfScope, OutOfBudget, Rejected) as error:
            self._note(error)
            return None

    def result(
        self,
        proved: Theorem | Verdict,
        method: str,
        says: str,
        relation: str = "",
        *conditions: Boolean,
        strain: tuple[sp.Symbol, ...] | None = None,
    ) -> Result:
        """The theorem "If ..., `says`", where R0 or the strain's number has this relation to 1."""
        is_open = (relation or conditions) and not self.variant.is_numeric
        if is_open and not self.study.can_be(relation, strain, *conditions):
            return Result("", Verdict("unknown", reason="no parameters meet its hypothesis"))
        stated = [c for c in (*conditions, *self.variant.conditions) if c is not sp.true]
        number = [f"{self._number(strain)} {relation} 1"] if relation else []
        when = " and ".join([*number, *map(plain, stated)])
        opening = "At the given values, " if self.variant.is_numeric else f"If {when}, " if when else ""
        statement = f"{opening}{says}." if opening else f"{says[:1].upper()}{says[1:]}."
        verdict = proved if isinstance(proved, Verdict) else proved.verdict(method, proof=sentences(proved))
        side = self.variant.side_of_one(self.study, strain) if relation else 0
        is_met = None if side is None else not relation or bool(sp.Rel(side, 0, relation))
        met = [is_met, *(self.variant.meets(c, self.study if relation else None) for c in stated)]
        return Result(
            "",
            verdict,
            statement + self.variant.note,
            when.replace(" = ", " == ") or ALWAYS,
            not self.variant.is_numeric,
            None if None in met else all(met),
            is_sharp=not stated,
        )

    def _number(self, strain: tuple[sp.Symbol, ...] | None) -> str:
        if strain is None or len(self.study.strains) == 1:
            return "R0"
        with suppress(Rejected):
            return plain(radius_power(*self.study.matrices(strain)))
        return f"R0({', '.join(map(str, strain))})"

    def start(self, strain: tuple[sp.Symbol, ...] = (), within: Boolean = sp.true) -> str:
        """The solutions that a global theorem is about."""
        start = self.study.once(trap, ()).start & within
        extra = [c for c in sp.ordered(sp.And.make_args(start)) if c not in self.system.region]
        listed = " and ".join(map(plain, (*extra, *([sp.Add(*strain) > 0] if strain else []))))
        return "every feasible solution" + (f" that starts with {listed}" if listed else "")

    def bounded(self) -> Iterator[Result]:
        found = bounds(self.system, sp.true, self.seconds)
        if found.theorem is None or not found.bounded:
            raise OutOfScope(found.reason)
        if found.region != self.system.region:
            raise OutOfScope("only a part of the feasible region was shown to be invariant")
        says = "every feasible solution stays feasible and bounded" + (
            "" if found.lasting else " while it exists"
        )
        yield self.result(found.theorem, "Nagumo's theorem and comparison", says)

    def disease_free_local(self) -> Iterator[Result]:
        says = "the disease-free state is asymptotically stable. If R0 > 1, it is unstable"
        yield self.result(self.study.once(threshold), "next-generation matrix", says, "<")

    def disease_free_global(self) -> Iterator[Result]:
        says = f"{self.start()} converges to the disease-free state"
        for relation in ("<=", "<"):
            if theorem := self.shown(extinction.extinction, relation):
                yield self.result(theorem, "linear Lyapunov function", says, relation)
                return
        for new, transitions in extinction.overestimates(self.study):
            if theorem := self.shown(extinction.extinction_below, new, transitions):
                condition = radius_power(new.tolist(), transitions.tolist()) < 1
                yield self.result(theorem, "comparison", says, "", condition)
                return

    def endemic_exists(self) -> Iterator[Result]:
        study = self.study
        if len(study.strains) == 1 and (theorem := self.shown(endemic_attraction, sp.true)):
            says = "there is exactly one feasible equilibrium with infection"
            if self.shown(none_outside):
                yield replace(self.result(theorem, _method(theorem), says, ">"), count=1)
                return
        for strain in study.strains:
            if theorem := self.shown(persistence, strain, rivals := study.rivals(strain)):
                alone = f", and with {' = '.join(map(str, rivals))} = 0" if rivals else ""
                says = f"there is a feasible equilibrium with {plain(sp.Add(*strain) > 0)}{alone}"
                yield self.result(theorem, "uniform persistence", says, ">", strain=strain)

    def persistence(self) -> Iterator[Result]:
        if len(self.study.strains) != 1:
            raise OutOfScope("there is more than one strain")
        (strain,) = self.study.strains
        says = f"there is a positive level that {plain(sp.Add(*strain))} exceeds in the long run, along "
        theorem = self.study.once(persistence, strain, ())
        yield self.result(theorem, "uniform persistence", says + self.start(strain), ">")

    def _attracting(self) -> Iterator[tuple[Theorem, Boolean]]:
        try:
            yield self.study.once(endemic_attraction, sp.true), sp.true
        except Wanting as wanting:
            self._note(wanting)
            for condition in sorted(wanting.hypotheses, key=sp.count_ops)[:_MOST_HYPOTHESES]:
                if theorem := self.shown(endemic_attraction, condition):
                    yield theorem, condition
                    return

    def endemic_global(self) -> Iterator[Result]:
        study = self.study
        for theorem, condition in self._attracting() if len(study.strains) == 1 else ():
            says = f"one endemic equilibrium attracts {self.start(study.strains[0])}"
            yield self.result(theorem, _method(theorem), says, ">", condition)
        for strain in study.strains if len(study.strains) > 1 else ():
            with suppress(Rejected):
                own, *others = (
                    radius_power(*study.matrices(s)) for s in sorted(study.strains, key=strain.__ne__)
                )
                ahead = sp.And(*(own > other for other in others))
                exists = self.shown(persistence, strain, study.rivals(strain))
                if exists and (winning := self.shown(exclusion, strain, ahead)):
                    drawn = self.start(within=winning.claim.parts[0].conclusion.args[1])
                    says = f"the equilibrium with {plain(sp.Add(*strain))} alone attracts {drawn}"
                    found = self.result(winning, "Volterra function", says, ">", ahead, strain=strain)
                    yield replace(found, is_sharp=True)

    def endemic_local(self) -> Iterator[Result]:
        study, says = self.study, "a feasible endemic equilibrium exists, and is asymptotically stable"
        if len(study.strains) != 1:
            raise OutOfScope("there is more than one strain")
        (strain,) = study.strains
        attracting = None
        with suppress(Stop, OutOfScope, OutOfBudget):
            attracting = next(self._attracting(), None)
        if attracting and attracting[1] is sp.true:
            yield self.result(attracting[0], _method(attracting[0]), says, ">")
            return
        if len(self.system.states) <= _MOST_STATES and self.shown(persistence, strain, ()):
            statement = f"feasible and {plain(sp.Add(*strain))} > 0 => stable"
            if verdict := prove(self.system, statement, budget=self.seconds / 2):
                yield replace(
                    self.result(replace(verdict, certificate=None), "", says, ">"), decided=statement
                )
                return
        if attracting:
            yield self.result(attracting[0], _method(attracting[0]), says, ">", attracting[1])
        # The centre manifold knows nothing of the feasible region.
        says = "an endemic equilibrium lies close to the disease-free state, and is asymptotically stable"
        for theorem, sign, condition in self._directions():
            if sign < 0 and not self.variant.is_numeric:
                found = self.result(theorem, "centre manifold", says, ">", condition)
                when = found.when.replace("R0 > 1", "R0 > 1 and close enough to 1", 1)
                statement = found.statement.replace(found.when, when, 1)
                yield replace(found, when=when, statement=statement, applies=None, is_sharp=False)

    def _directions(self) -> Iterator[tuple[Theorem, int, Boolean]]:
        if len(self.study.strains) != 1 or not self.study.can_be("==", self.study.strains[0]):
            raise OutOfScope("there is more than one strain" if self.study.strains[1:] else "R0 cannot be 1")
        if theorem := self.shown(direction, -1, sp.true):
            yield theorem, -1, sp.true
            return
        if self.study.renamed:
            return
        with time_limit(self.seconds, "the direction"):
            backward = bifurcation_direction(self.variant.unvalued, self.seconds).backward_when
        is_short = isinstance(backward, sp.Gt | sp.Lt) and len(plain(backward)) < 200
        forward = backward.func(backward.rhs, backward.lhs) if is_short else None
        for sign, condition in ((1, backward), (-1, forward)):
            is_met = (is_short or condition is sp.true) and self.study.can_be(
                "==", self.study.strains[0], condition
            )
            if is_met and (theorem := self.shown(direction, sign, condition)):
                yield theorem, sign, condition

    def direction(self) -> Iterator[Result]:
        for theorem, sign, condition in self._directions():
            word = "forward" if sign < 0 else "backward"
            found = self.result(
                theorem, "centre manifold", f"the bifurcation at R0 = 1 is {word}", "", condition
            )
            yield replace(found, direction=word, is_sharp=not self.variant.conditions)


def _method(theorem: Theorem) -> str:
    rules = {getattr(step, "rule", "") for step in every_step(theorem.steps)}
    return "Dulac function" if "planar" in rules else "Volterra function"


_TOPICS: dict[str, Callable[[_Survey], Iterator[Result]]] = {
    topic.__name__: topic
    for topic in (
        *(_Survey.bounded, _Survey.disease_free_local, _Survey.disease_free_global, _Survey.persistence),
        *(_Survey.endemic_exists, _Survey.direction, _Survey.endemic_local, _Survey.endemic_global),
    )
}
_SIMPLER = ("disease_free_global", "direction", "endemic_global")
