"""An invariant region, and bounds on totals that keep every solution in it bounded.

Totals and their limits are guessed from the equations. Each is kept only if its inequality is proved.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.algebra.calculus import is_affine, monomials, size_of, slope
from symtb.algebra.ring import factor
from symtb.algebra.signs import Signs
from symtb.algebra.solve import fresh_symbol
from symtb.analysis.conditions import parameter_signs, region_signs
from symtb.analysis.specialise import substituted
from symtb.budget import STEP_SECONDS, time_limit
from symtb.display import Displayed, plain
from symtb.errors import OutOfBudget, OutOfScope
from symtb.kernel import meaning
from symtb.kernel.rules.bounds import closure, poles
from symtb.kernel.steps import Goal
from symtb.kernel.theorem import Theorem
from symtb.kernel.verdict import ProofStep
from symtb.language.wording import sentences
from symtb.methods.argument import Argument, Stop, unknown
from symtb.methods.cone import Cone, assuming, cone
from symtb.methods.estimates import TOTAL, Weights, along_an_edge, candidate_totals, term_by_term, total_of
from symtb.methods.invariance import WHILE_IT_EXISTS, invariance, show_invariant
from symtb.system.system import System

Proposal = tuple[Any, ...]  # the name of a rule, and its arguments after the region


@dataclass(frozen=True, repr=False)
class Bound(Displayed):
    """The region stays invariant with `total <= limit` added, together with the bounds before this one."""

    total: sp.Expr
    limit: sp.Expr | None  # None: the total never rises above its initial value
    derivative: sp.Expr
    estimate: sp.Expr | None  # the derivative is at most this; None if only its sign is known
    attracting: bool  # whether limsup total <= limit along every solution that exists for all time
    explanation: str

    @property
    def step(self) -> ProofStep:
        """A summary. The checked steps are in `Bounds.proof`."""
        formulas = [self.derivative]
        if self.estimate not in (None, self.derivative):
            formulas = [sp.Le(self.derivative, self.estimate, evaluate=False)]
        if self.limit is not None:
            formulas.append(sp.Le(self.total, self.limit, evaluate=False))
        return ProofStep(self.explanation, tuple(formulas))

    def _rows(self) -> list[tuple[str, Any]]:
        if self.limit is None:
            return [("constant" if self.derivative == 0 else "never increasing", self.total)]
        label = "invariant and attracting" if self.attracting else "invariant"
        return [(label, sp.Le(self.total, self.limit, evaluate=False))]


@dataclass(frozen=True, repr=False)
class Bounds(Displayed):
    """What was proved. False means not proved, never disproved."""

    region: tuple[sp.Basic, ...]  # the model's region, with any inequalities that make it invariant
    invariant: bool
    totals: tuple[Bound, ...] = ()
    bounded: bool = False  # the totals cover every state
    at_values: bool = False  # proved at the given values only
    reason: str = ""  # why no more was proved
    lasting: bool = False  # every solution exists for all time; otherwise all this holds while it exists
    theorem: Theorem | None = field(default=None, compare=False)  # the steps that the kernel checked

    @property
    def proof(self) -> tuple[ProofStep, ...]:
        return sentences(self.theorem) if self.theorem else ()

    @property
    def inequalities(self) -> tuple[sp.Basic, ...]:
        """The smallest invariant region found."""
        limits = (bound.total <= bound.limit for bound in self.totals if bound.limit is not None)
        return tuple(dict.fromkeys((*self.region, *limits)))

    def _rows(self) -> list[tuple[str, Any]]:
        rows: list[tuple[str, Any]] = [("at the given values", None)] * self.at_values
        rows += [("invariant region", sp.And(*self.region))] * self.invariant
        rows += [row for bound in self.totals for row in bound._rows()]
        ending = "every solution that starts there is bounded" + ("" if self.lasting else " while it exists")
        return [*rows, (ending if self.bounded else self.reason, None)]


@lru_cache(maxsize=32)
def bounds(system: System, hypothesis: sp.Basic | None = None, budget: float = STEP_SECONDS) -> Bounds:
    """For all parameter values that meet the hypothesis. Without one, for the given values if need be."""
    general = _within(system if hypothesis is None else assuming(system, hypothesis), budget)
    if general.bounded or hypothesis is not None or not system.values:
        return general
    given = _within(substituted(system), budget)
    better = (given.bounded, given.invariant, len(given.totals)) > (
        False,
        general.invariant,
        len(general.totals),
    )
    return replace(given, at_values=True) if better else general


@lru_cache(maxsize=32)
def _within(system: System, budget: float) -> Bounds:
    found, argument = Bounds(system.region, invariant=False), Argument.about(system, budget)
    try:
        with time_limit(budget, "the search for bounds"):
            if system.is_forced:
                raise OutOfScope("the equations depend on time.")
            region = _with_invariant_region(system).region
            argument.apply("nagumo", sp.And(*region))
            found = Bounds(region, invariant=True, theorem=argument.theorem())
            found = show_bounds(argument, region)
            return replace(found, theorem=argument.theorem())
    except (OutOfBudget, OutOfScope) as error:
        return replace(found if found.theorem else Bounds(system.region, invariant=False), reason=str(error))
    except Stop as stop:
        return replace(
            found if found.theorem else Bounds(system.region, invariant=False),
            reason=f"{stop.verdict.reason}.",
        )


def show_bounds(argument: Argument, inequalities: tuple[sp.Basic, ...]) -> Bounds:
    """Bound what totals can be bounded, in a region that is known to be invariant."""
    region = sp.And(*inequalities)
    found = Bounds(inequalities, invariant=True)
    try:
        frame = cone(with_assumptions(argument, inequalities))
    except OutOfScope as error:
        return replace(found, reason=str(error))

    def is_proved(rule: Proposal) -> bool:
        with argument.attempt() as failure:
            argument.apply(rule[0], region, *rule[1:])
        return not failure

    totals = list(_totals(frame, is_proved))
    covered = {u for weights, _ in totals for u in weights}
    found = replace(found, totals=tuple(bound for _, bound in totals))
    if lacking := ", ".join(plain(face) for u, face in frame.meaning.items() if u not in covered):
        return replace(found, reason=f"no bound was found for {lacking}.")
    argument.apply("covering", region, [bound.total for bound in found.totals])
    return replace(found, bounded=True, lasting=_is_lasting(argument, region))


def show_lasting(argument: Argument, inequalities: tuple[sp.Basic, ...]) -> Bounds | None:
    """That every solution stays in the region, is bounded and never ends. Returns the bounds found."""
    region, found = sp.And(*inequalities), None
    with argument.attempt() as failure:
        show_invariant(argument, region)
    if failure:
        raise unknown("the region was not shown to be invariant")
    if (
        not argument.knows(meaning.bounded(region))
        and not (found := show_bounds(argument, inequalities)).bounded
    ):
        raise unknown(f"solutions were not shown to be bounded: {found.reason.rstrip('.')}")
    if not argument.knows(meaning.lasting(region)) and not _is_lasting(argument, region):
        raise unknown("a solution may approach a point where the equations are undefined")
    argument.provisos = [proviso for proviso in argument.provisos if proviso != WHILE_IT_EXISTS]
    return found


def show_ceiling(argument: Argument, region: Boolean, total: sp.Expr, limit: sp.Expr) -> None:
    """For a claim: solutions are bounded, and in the long run the total is at most the limit."""
    with argument.attempt() as failure:
        with argument.attempt() as leaving:
            show_invariant(argument, region)
        if leaving:
            raise unknown(f"the proof needs that the region is invariant: {leaving[0].reason}")
        argument.apply("falling", region, total, limit)
        argument.provisos = [proviso for proviso in argument.provisos if proviso != WHILE_IT_EXISTS]
        if not _is_lasting(argument, region):
            argument.provisos.append(WHILE_IT_EXISTS)
        return
    raise argument.refute_at_rest(region, total <= limit, failure[0])


def _is_lasting(argument: Argument, region: Boolean) -> bool:
    system = argument.system
    with argument.attempt() as failure:
        near = [
            pole
            for pole in poles(system)
            if not argument.holds(Goal(sp.Ne(pole, 0), closure(system, region)))
        ]
        argument.apply("continuation", region, near)
    return not failure


def with_assumptions(argument: Argument, region: tuple[sp.Basic, ...]) -> System:
    """The model with the argument's own domain, for the signs that guide the guesses."""
    system = argument.system
    parts = (part for c in argument.assumptions.values() for part in sp.ordered(sp.And.make_args(c)))
    extra = [
        p
        for p in parts
        if p not in system.assumptions and p is not sp.true and p.free_symbols <= set(system.parameters)
    ]
    return replace(system, region=region, assume=(*system.assume, *extra))


def _brackets(system: System) -> list[sp.Expr]:
    """Differences such as N - I - V in the equations, which usually stand for a state that was left out."""
    signs, found = parameter_signs(system), []
    for product in (node for f in system.rhs for node in sp.preorder_traversal(f) if node.is_Mul):
        for part in product.args:
            if part.is_Add and is_affine(part, system.states) and part not in found:
                slopes = [signs.of(slope(part, x)) for x in system.states]
                found += [part] if -1 in slopes and None not in slopes else []
    return found


def _with_invariant_region(system: System) -> System:
    if invariance(system).holds:
        return system
    flows = [face.flow for face in invariance(system).faces if not face.holds]
    if not flows or not system.is_rational:
        raise OutOfScope("the region was not shown to be invariant.")
    brackets = [part for part in _brackets(system) if any(part.free_symbols & f.free_symbols for f in flows)]
    brackets = [
        p for p in brackets if _has_unit_slopes(system, p) and not region_signs(system).nonnegative(p)
    ]
    for extra in [brackets] * (len(brackets) > 1) + [[part] for part in brackets] + [[]]:
        smaller = replace(system, region=(*system.region, *(part >= 0 for part in extra)))
        if invariance(smaller).holds:
            return smaller
        limits = [
            b.total <= b.limit for _, b in _totals(cone(smaller), lambda rule: True) if b.limit is not None
        ]
        smaller = replace(smaller, region=tuple(dict.fromkeys((*smaller.region, *limits))))
        if invariance(smaller).holds:
            return smaller
    raise OutOfScope("no invariant region was found.")


def _has_unit_slopes(system: System, part: sp.Expr) -> bool:
    """A count of individuals, with room inside it: N - I - V or H - D, but not a rate such as a - s*H."""
    slopes = [slope(part, x) for x in system.states]
    constant = part.xreplace(dict.fromkeys(system.states, sp.S.Zero))
    return set(slopes) <= {-1, 0, 1} and (1 in slopes or parameter_signs(system).of(constant) == 1)


def _totals(frame: Cone, is_proved: Callable[[Proposal], bool]) -> Iterator[tuple[Weights, Bound]]:
    signs = frame.signs()
    brackets = [part.xreplace(frame.states) for part in _brackets(frame.system)]
    attempts = [(weights, limit, True) for weights, limit in _as_totals(frame, frame.others)]
    attempts += [(weights, None, False) for weights in candidate_totals(frame, signs)]
    attempts += [(weights, limit, False) for weights, limit in _as_totals(frame, brackets)]
    earlier: dict[sp.Symbol, tuple[Weights, Bound]] = {}  # by a name for the total
    covered: set[sp.Symbol] = set()
    while True:  # a bound on one total may allow a bound on the next
        for weights, limit, is_face in attempts:
            found = (
                None if set(weights) <= covered else _bound(frame, signs, weights, limit, is_face, earlier)
            )
            if found and _is_always_defined(frame.system, bound := found[0]) and is_proved(found[1]):
                break
        else:
            return
        yield weights, bound
        covered |= set(weights)
        if bound.attracting and bound.limit is not None:
            earlier[_name(frame.system, f"U_{len(earlier) + 1}")] = weights, bound


def _name(system: System, stem: str) -> sp.Symbol:
    return fresh_symbol(stem, (*system.states, *system.parameters))


def _is_always_defined(system: System, bound: Bound) -> bool:
    """Signs hold only where a formula is defined, and a limit of 1/c^2 is no bound at c = 0."""
    signs = parameter_signs(system).given(*(sp.Ne(d, 0) for d in system.denominators))
    formulas = sp.Tuple(*(f for f in (bound.total, bound.limit, bound.estimate) if f is not None))
    divisors = (p.base for p in formulas.atoms(sp.Pow) if p.exp.is_negative and not p.has(*system.states))
    return all(0 not in signs.possible(divisor) for divisor in divisors)


def _as_totals(frame: Cone, quantities: Iterable[sp.Expr]) -> Iterator[tuple[Weights, sp.Expr]]:
    """Those of the form limit - total."""
    signs = parameter_signs(frame.system)
    for quantity in quantities:
        weights = {u: w for u in frame.coordinates if (w := factor(-slope(quantity, u))) != 0}
        limit = quantity.xreplace(dict.fromkeys(frame.coordinates, sp.S.Zero))
        if weights and all(signs.of(value) == 1 for value in (limit, *weights.values())):
            scale = next(iter(weights.values()))
            yield {u: w / scale for u, w in weights.items()}, limit / scale


def _bound(
    frame: Cone,
    signs: Signs,
    weights: Weights,
    guess: sp.Expr | None,
    is_face: bool,
    earlier: Mapping[sp.Symbol, tuple[Weights, Bound]],
) -> tuple[Bound, Proposal] | None:
    """A likely bound, and the rule that would prove it."""
    rate = factor(frame.rate(total_of(weights)))
    total = sp.Add(*monomials(frame.in_states(total_of(weights))))
    written = sp.Add(*(slope(total, x) * f for x, f in frame.system.equations.items()))
    derivative = min(written, sp.Add(*monomials(written)), factor(written), key=size_of)
    opening = f"The derivative of {plain(total)}"
    if is_face:
        return Bound(total, guess, derivative, None, True, f"The region itself bounds {plain(total)}."), (
            "enclosure",
            total,
            guess,
        )
    if guess is not None:
        if not signs.given(total_of(weights) >= guess).nonnegative(-rate):
            return None
        text = f"{opening} is not positive once the total reaches this limit."
        return Bound(total, guess, derivative, None, False, text), ("barrier", total, [guess])
    if rate == 0:
        return Bound(total, None, rate, rate, False, f"{opening} is zero."), ("constant", total)
    estimate = along_an_edge(frame, signs, weights, rate)
    if estimate is None and signs.nonnegative(-rate):
        return Bound(total, None, derivative, sp.S.Zero, False, f"{opening} is never positive."), (
            "barrier",
            total,
            [],
        )
    shares = {u: name / w for name, (parts, _) in reversed(list(earlier.items())) for u, w in parts.items()}
    estimate = estimate or term_by_term(frame, signs, weights, shares)
    if estimate is None:
        return None
    used = [
        (name, bound.total, bound.limit) for name, (_, bound) in earlier.items() if estimate.rate.has(name)
    ]
    limits, size = {name: limit for name, _, limit in used}, _name(frame.system, "T")
    limit, ceiling = estimate.limit.xreplace(limits), estimate.rate.xreplace({TOTAL: total, **limits})
    text = (
        f"{'Where the bounds above hold, the' + opening[3:] if used else opening} is negative above a limit."
    )
    bound = Bound(
        total, limit, derivative, derivative if factor(ceiling - written) == 0 else ceiling, True, text
    )
    return bound, ("comparison", total, limit, size, estimate.rate.xreplace({TOTAL: size}), used)
