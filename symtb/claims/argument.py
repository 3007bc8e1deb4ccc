"""A proof in several steps, each one a question for the prover. Every exact kind is built on this."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import sympy as sp

from symtb.claims.prove import bundle, prove
from symtb.claims.scope import statement_of
from symtb.claims.setting import Setting
from symtb.errors import InputError, OutOfBudget
from symtb.kernel.formula import permitting
from symtb.kernel.verdict import ProofStep, Status, Verdict
from symtb.prover.decide import VACUOUS, Clock, decide, example
from symtb.system.grammar import Parsed, Statement, to_text
from symtb.system.system import System

Point = Mapping[sp.Symbol, sp.Expr]
_WORST_FIRST: tuple[Status, ...] = ("refuted", "differs", "unknown", "reproduced", "proved")
_SHARE_OF_A_TRIAL = 0.2


class Stop(Exception):
    """The argument ends here without a proof."""

    def __init__(self, verdict: Verdict) -> None:
        super().__init__(verdict)
        self.verdict = verdict


class Argument:
    """Everything is said for all parameters that satisfy `given`."""

    def __init__(self, setting: Setting, clock: Clock) -> None:
        self.setting, self.clock = setting, clock
        self.given = setting.given
        self.suspects: list[Point] = []  # where a step failed, so where the claim may fail
        self.provisos: list[str] = []
        self._steps: list[ProofStep] = []
        self._verdicts: list[Verdict] = []

    @property
    def seconds(self) -> float:
        if (left := self.clock.left) <= 0:
            raise OutOfBudget("the budget ran out before the last step of the argument")
        return left

    @property
    def _states(self) -> tuple[sp.Symbol, ...]:
        return self.setting.joined().states

    def settle(self, hypothesis: sp.Basic, conclusion: sp.Basic) -> Verdict:
        """Decide the claim itself, for all real states. A hypothesis that nothing meets gives `unknown`."""
        return decide(self.given & hypothesis, conclusion, budget=self.seconds, unknowns=self._states)

    def ask(self, conclusion: sp.Basic, where: sp.Basic = sp.true, trial: bool = False) -> Verdict:
        """Decide a step without using it. `where` need not be possible; a `trial` gets part of the time."""
        budget = self.seconds * (_SHARE_OF_A_TRIAL if trial else 1)
        verdict = decide(self.given, sp.Or(sp.Not(where), conclusion), budget=budget, unknowns=self._states)
        if verdict.counterexample is not None:
            self.suspects.append(verdict.counterexample)
        return verdict

    def ask_of_equilibria(
        self, hypothesis: sp.Basic, conclusion: sp.Basic, *sources: Parsed | Statement, system: System
    ) -> Verdict:
        statement = statement_of(sp.And(self.setting.domain, hypothesis), conclusion, *sources)
        try:
            verdict = prove(system, statement, budget=self.seconds)
        except InputError as error:
            raise InputError(error.cause, self.setting.fields.place) from None
        if verdict.counterexample is not None:
            self.suspects.append(verdict.counterexample)
        return verdict

    def show(self, text: str, conclusion: sp.Basic, where: sp.Basic = sp.true) -> None:
        """A step that the proof needs. Its failure says nothing about the claim."""
        if conclusion is not sp.true:
            self.use(text, self.ask(conclusion, where), conclusion)

    def insist(self, text: str, conclusion: sp.Basic, where: sp.Basic = sp.true) -> None:
        """A part of the claim itself, so its failure refutes the claim."""
        self.use(text, self.ask(conclusion, where), conclusion, refutes=True)

    def use(self, text: str, verdict: Verdict, *formulas: sp.Basic, refutes: bool = False) -> None:
        """Add a decided step, or stop. `text` is a clause, such as "the trace is zero"."""
        if verdict.verdict == "refuted" and refutes:
            raise Stop(replace(verdict, reason=f"here it is false that {text}"))
        if verdict.verdict != "proved":
            why = (
                f"it fails at {describe(verdict.counterexample)}"
                if verdict.counterexample
                else verdict.reason
            )
            raise Stop(
                Verdict("unknown", reason=f"the proof needs that {text}, but {why or 'that is false'}")
            )
        self._verdicts.append(verdict)
        first, *rest = text.split(" ", 1)
        sentence = " ".join(
            [first.capitalize() if first.isalpha() and first.islower() and len(first) > 1 else first, *rest]
        )
        self.say(f"{sentence}.", *(f for f in formulas if f not in (sp.true, sp.false)))

    def say(self, text: str, *formulas: sp.Basic) -> None:
        if (step := ProofStep(text, formulas)) not in self._steps:
            self._steps.append(step)

    @contextmanager
    def attempt(self) -> Iterator[list[Verdict]]:
        """Steps that are dropped again if they stop. The list then holds the reason."""
        failure: list[Verdict] = []
        steps, verdicts = len(self._steps), len(self._verdicts)
        try:
            yield failure
        except Stop as stop:
            del self._steps[steps:], self._verdicts[verdicts:]
            failure.append(stop.verdict)

    def sample(self, where: sp.Basic = sp.true) -> Point:
        """Some allowed values. Stops if there are none."""
        point = example(self.given & where, self.clock, self._states)
        if point is None:
            raise Stop(Verdict("unknown", reason=VACUOUS))
        return point

    def defined(self, divisors: Sequence[sp.Expr], where: sp.Basic = sp.true) -> None:
        """A formula that can divide by zero under its hypothesis is bad input."""
        for divisor in dict.fromkeys(divisors):
            if (
                example(permitting(self.given & where & sp.Eq(divisor, 0)), self.clock, self._states)
                is not None
            ):
                text = to_text(divisor)
                cause = f"the divisor {text} can be zero. Add the hypothesis {text} != 0."
                raise InputError(cause, self.setting.fields.place)

    def proved(self, method: str, *closing: str) -> Verdict:
        whole = combined([Verdict("proved", certificate=v.certificate) for v in self._verdicts])
        steps = (*self._steps, *map(ProofStep, closing))
        if solvers := _methods([v for v in self._verdicts if v.certificate is None]):
            method = f"{method}; {solvers}"
        proviso = "; ".join(self.provisos)
        return Verdict("proved", method, certificate=whole.certificate, proof=steps, proviso=proviso)

    def ending_in(self, verdict: Verdict) -> Verdict:
        """The prover's own verdict on the last step, after the steps that prepared it."""
        if verdict.verdict != "proved":
            return verdict
        whole = combined([verdict, *(replace(v, method="", proof=()) for v in self._verdicts)])
        return replace(whole, proof=(*self._steps, *verdict.proof), proviso="; ".join(self.provisos))

    def restrict(self, base: sp.Basic, conditions: Sequence[sp.Basic], why: str) -> None:
        """Say which of the conditions that the argument assumes go beyond `base`, which the claim states."""
        beyond = [c for c in conditions if not decide(base, c, budget=self.seconds, unknowns=self._states)]
        if beyond:
            self.provisos.append(f"only where {to_text(sp.And(*beyond))}, {why}")


def combined(verdicts: Sequence[Verdict]) -> Verdict:
    """The verdict on all the parts of a claim together. It has a certificate only if every part has one."""
    if len(verdicts) == 1:
        return verdicts[0]
    status = next(
        (word for word in _WORST_FIRST if any(v.verdict == word for v in verdicts)), _WORST_FIRST[-1]
    )
    comparisons = tuple(c for v in verdicts for c in v.comparisons)
    if status not in ("proved", "reproduced"):
        return replace(next(v for v in verdicts if v.verdict == status), comparisons=comparisons)
    certificates = [v.certificate for v in verdicts if v.certificate is not None]
    certificate = bundle(certificates) if certificates and len(certificates) == len(verdicts) else None
    steps = tuple(step for v in verdicts for step in v.proof)
    proviso = "; ".join(dict.fromkeys(v.proviso for v in verdicts if v.proviso))
    return Verdict(status, _methods(verdicts), "", None, certificate, steps, comparisons, proviso)


def describe(point: Point) -> str:
    shown = {x: to_text(v) if v.is_Rational else f"{float(v):.6g}" for x, v in point.items()}
    return ", ".join(f"{x} = {value}" for x, value in shown.items())


def _methods(verdicts: Sequence[Verdict]) -> str:
    return "; ".join(dict.fromkeys(m for v in verdicts for m in v.method.split("; ") if m))
