"""Decide whether a hypothesis implies a conclusion, for all real values of every symbol.

>>> import sympy as sp
>>> x = sp.Symbol("x")
>>> decide(x > 1, x**2 > x).verdict
'proved'
>>> decide(x > 0, sp.Ne(x**2, 2)).counterexample
{x: sqrt(2)}
"""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import sympy as sp

from symtb.budget import time_limit
from symtb.errors import OutOfBudget, OutOfScope
from symtb.kernel.formula import Formula, Problem, permitting, pose
from symtb.kernel.predicates import Property
from symtb.kernel.steps import Claim, Goal, Have, Reason
from symtb.kernel.theorem import Facts, posed, replay
from symtb.kernel.verdict import Verdict
from symtb.prover.counterexample import candidates
from symtb.prover.explain import explain, solvers_of
from symtb.prover.search import Answer, search
from symtb.system.system import Frozen, System
from symtb.workers import call

Values = Mapping[sp.Symbol, sp.Expr]
VACUOUS = "vacuous"
SEARCH = "a search of all cases"
_LONGEST_AT_HOME = 20_000  # characters; one long call into FLINT could not be ended here


class Clock:
    """What is left of a budget."""

    def __init__(self, budget: float) -> None:
        self.budget = budget
        self._end = time.monotonic() + budget

    @property
    def left(self) -> float:
        return self._end - time.monotonic()

    @contextmanager
    def limit(self, what: str) -> Iterator[None]:
        """For work in this process."""
        try:
            with time_limit(self.left, what):
                yield
        except OutOfBudget:
            if self.left > 0:
                raise
            raise OutOfBudget(f"{self.budget:.3g} s were not enough for {what}") from None


def decide(
    hypothesis: sp.Basic,
    conclusion: sp.Basic,
    *,
    budget: float | Clock = 60.0,
    unknowns: Sequence[sp.Symbol] = (),
) -> Verdict:
    """Nothing is assumed but the hypothesis. `unknowns` are the symbols best solved for, such as states.

    A point where a comparison of the hypothesis is undefined does not satisfy that comparison. If the
    conclusion is undefined somewhere under the hypothesis, the verdict is never `proved`.
    """
    clock = budget if isinstance(budget, Clock) else Clock(budget)
    goal = Goal(sp.S(conclusion), (sp.S(hypothesis),))
    try:
        found = searched({}, goal, clock, unknowns)
        if not isinstance(found, Reason):
            return Verdict("refuted", "exact substitution", counterexample=found)
        if not is_possible(sp.S(hypothesis), clock, unknowns):
            return Verdict("unknown", reason=VACUOUS)
        with clock.limit("checking the proof"):
            theorem = replay(Claim(System(Frozen(), (), ()), {}, (goal,)), [Have("", "", goal, found)])
    except (OutOfBudget, OutOfScope) as error:
        return undecided(error)
    return theorem.verdict(found.move, proof=found.trace)


def searched(
    facts: Facts, goal: Goal, clock: Clock, unknowns: Sequence[sp.Symbol] = (), quick: bool = False
) -> Reason | Values | None:
    """Why the goal follows, or exact values at which the facts hold and it fails.

    None only if `quick`, when a little work settled nothing. Raises OutOfBudget or OutOfScope.
    """
    with clock.limit("posing the problem"):
        problem = posed([fact.goal for fact in facts.values()], goal)
    answer = _ask(problem, problem.formula, unknowns, clock, certify=True, quick=quick)
    if answer.proof is not None:
        solvers = " and ".join(solvers_of(answer)) or ("" if answer.certified else "the search")
        evidence = () if solvers else (answer.proof,)
        spare = tuple(name for name in answer.names if name not in problem.symbols)
        return Reason(SEARCH, tuple(facts), evidence, spare, solvers, explain(problem, answer))
    if answer.point is None:
        return None
    plain = [
        f.goal.conclusion
        for f in facts.values()
        if not f.goal.conditions and not f.goal.conclusion.has(Property)
    ]
    return _real_point(problem, answer, sp.And(*plain, *goal.conditions), ~goal.conclusion, unknowns, clock)


def is_possible(condition: sp.Basic, clock: Clock, unknowns: Sequence[sp.Symbol] = ()) -> bool:
    """False only if nothing satisfies it. Unlike `example`, this trusts the bounds on exp and its like."""
    with clock.limit("posing the problem"):
        problem = pose(condition, sp.false)
    return _ask(problem, problem.hypothesis, unknowns, clock, certify=False).proof is None


def example(condition: sp.Basic, clock: Clock, unknowns: Sequence[sp.Symbol] = ()) -> Values | None:
    """Exact values that satisfy the condition, or None if none do. Raises OutOfBudget or OutOfScope."""
    with clock.limit("posing the problem"):
        problem = pose(condition, sp.false)
    answer = _ask(problem, problem.hypothesis, unknowns, clock, certify=False)
    return None if answer.proof else _real_point(problem, answer, condition, sp.true, unknowns, clock)


def undecided(error: OutOfBudget | OutOfScope) -> Verdict:
    kind = "out of budget" if isinstance(error, OutOfBudget) else "out of scope"
    return Verdict("unknown", reason=f"{kind}: {error}")


def _ask(
    problem: Problem,
    formula: Formula,
    unknowns: Sequence[sp.Symbol],
    clock: Clock,
    certify: bool,
    quick: bool = False,
) -> Answer:
    names = [name for name, symbol in problem.symbols.items() if symbol in unknowns]
    if len(str(formula)) < _LONGEST_AT_HOME:  # most are settled sooner than a child process starts
        with clock.limit("the search"):
            answer = search(list(problem.symbols), formula, names, clock.left, certify, quick=True)
        if answer.point is not None or answer.certified or (answer.proof and not certify):
            return answer
    if quick:
        return Answer()
    seconds, goal = clock.left, "counterexample" if certify else "point that satisfies the conditions"
    try:  # the search stops itself a little early where it can, to say how far it got
        answer = call(search, list(problem.symbols), formula, names, 0.9 * seconds, certify, seconds=seconds)
    except OutOfBudget:
        if clock.left > 0:
            raise
        answer = Answer()
    if answer.point is None and answer.proof is None:
        seen = f"sampling saw no {goal}" if answer.sampled else "no sampling was reported"
        raise OutOfBudget(f"not decided in {clock.budget:.3g} s, and {seen}")
    return answer


def _values(problem: Problem, answer: Answer) -> dict[sp.Symbol, sp.Expr]:
    values = {}
    for symbol, (coefficients, rank) in zip(problem.symbols.values(), answer.point or (), strict=True):
        polynomial = sp.Poly(coefficients[::-1], sp.Symbol("x"))
        values[symbol] = sp.rootof(polynomial, rank, radicals=polynomial.degree() <= 2)
    return values


def _real_point(
    problem: Problem,
    answer: Answer,
    hypothesis: sp.Basic,
    denial: sp.Basic,
    unknowns: Sequence[sp.Symbol],
    clock: Clock,
) -> Values:
    """The search's point, unless it owes something to an undefined term or a loose stand-in."""
    condition = sp.And(hypothesis, denial)

    def first_point(narrower: sp.Basic) -> tuple[Problem, dict[sp.Symbol, sp.Expr]] | None:
        inner = pose(narrower, sp.false)
        found = _ask(inner, inner.hypothesis, unknowns, clock, certify=False)
        return None if found.proof else (inner, _values(inner, found))

    with clock.limit("writing down a counterexample"):
        values = _values(problem, answer)
    if permitting(denial) != permitting(denial, False):
        defined = first_point(condition)
        if defined is None:
            at = ", ".join(f"{x} = {value}" for x, value in values.items() if x in condition.free_symbols)
            raise OutOfScope(f"the conclusion is undefined at {at}")
        problem, values = defined
    if not problem.stand_ins.loose:
        stand_ins = problem.stand_ins.variables.values()
        return {x: value for x, value in values.items() if x not in stand_ins}
    with clock.limit("confirming a counterexample"):
        for candidate in candidates(condition, problem, values, unknowns, first_point):
            try:
                exact = pose(sp.true, condition.xreplace(candidate))
            except (TypeError, OutOfScope):  # it is undefined there
                continue
            if _ask(exact, exact.formula, (), clock, certify=False).proof:
                return candidate
    parts = ", ".join(map(str, problem.stand_ins.loose.values()))
    raise OutOfScope(f"only bounds are known for {parts}, and they settle nothing here")
