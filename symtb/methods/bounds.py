"""An invariant region, and bounds on totals that keep every solution in it bounded.

Totals and their limits are guessed from the equations. Each is kept only if its inequality is proved.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import sympy as sp

from symtb.algebra.calculus import is_affine, monomials, size_of, slope
from symtb.algebra.ring import factor
from symtb.algebra.signs import Signs
from symtb.analysis.conditions import parameter_signs, region_signs
from symtb.analysis.invariance import invariance
from symtb.analysis.specialise import substituted
from symtb.budget import STEP_SECONDS, time_limit
from symtb.display import Displayed, plain
from symtb.errors import OutOfBudget, OutOfScope
from symtb.kernel.verdict import ProofStep
from symtb.methods.cone import Cone, assuming, cone
from symtb.methods.estimates import TOTAL, Weights, along_an_edge, candidate_totals, term_by_term, total_of
from symtb.system.system import System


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

    @property
    def inequalities(self) -> tuple[sp.Basic, ...]:
        """The smallest invariant region found."""
        limits = (bound.total <= bound.limit for bound in self.totals if bound.limit is not None)
        return tuple(dict.fromkeys((*self.region, *limits)))

    @property
    def proof(self) -> tuple[ProofStep, ...]:
        if not self.invariant:
            return ()
        opening = "No face of this region is crossed outward, so a solution that starts in it stays there."
        closing = [ProofStep("These totals cover every state, so each such solution is bounded.")]
        steps = [ProofStep(opening, self.region), *(bound.step for bound in self.totals)]
        return tuple(steps + closing * self.bounded)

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
    found = Bounds(system.region, invariant=False)
    try:
        with time_limit(budget, "the search for bounds"):
            if system.is_forced:
                raise OutOfScope("the equations depend on time.")
            system = _with_invariant_region(system)
            found = Bounds(system.region, invariant=True)
            frame, covered = cone(system), set()
            for weights, bound in _totals(frame):
                covered |= set(weights)
                found = replace(found, totals=(*found.totals, bound))
            found = replace(found, lasting=covered == set(frame.coordinates) and frame.stays_defined())
    except (OutOfBudget, OutOfScope) as error:
        return replace(found, reason=str(error))
    lacking = ", ".join(plain(face) for u, face in frame.meaning.items() if u not in covered)
    return replace(found, bounded=not lacking, reason=f"no bound was found for {lacking}." if lacking else "")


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
        limits = [b.total <= b.limit for _, b in _totals(cone(smaller)) if b.limit is not None]
        smaller = replace(smaller, region=tuple(dict.fromkeys((*smaller.region, *limits))))
        if invariance(smaller).holds:
            return smaller
    raise OutOfScope("no invariant region was found.")


def _has_unit_slopes(system: System, part: sp.Expr) -> bool:
    """A count of individuals, with room inside it: N - I - V or H - D, but not a rate such as a - s*H."""
    slopes = [slope(part, x) for x in system.states]
    constant = part.xreplace(dict.fromkeys(system.states, sp.S.Zero))
    return set(slopes) <= {-1, 0, 1} and (1 in slopes or parameter_signs(system).of(constant) == 1)


def _totals(frame: Cone) -> Iterator[tuple[Weights, Bound]]:
    signs = frame.signs()
    brackets = [part.xreplace(frame.states) for part in _brackets(frame.system)]
    attempts = [(weights, limit, True) for weights, limit in _as_totals(frame, frame.others)]
    attempts += [(weights, None, False) for weights in candidate_totals(frame, signs)]
    attempts += [(weights, limit, False) for weights, limit in _as_totals(frame, brackets)]
    limits: dict[sp.Symbol, sp.Expr] = {}
    covered: set[sp.Symbol] = set()
    while True:  # a bound on one total may allow a bound on the next
        for weights, limit, is_face in attempts:
            bound = None if set(weights) <= covered else _bound(frame, signs, weights, limit, is_face, limits)
            if bound and _is_always_defined(frame.system, bound):
                break
        else:
            return
        yield weights, bound
        covered |= set(weights)
        if bound.attracting and bound.limit is not None:
            limits = {**{u: bound.limit / w for u, w in weights.items()}, **limits}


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
    limits: Mapping[sp.Symbol, sp.Expr],
) -> Bound | None:
    rate = factor(frame.rate(total_of(weights)))
    total = sp.Add(*monomials(frame.in_states(total_of(weights))))
    written = sp.Add(*(slope(total, x) * f for x, f in frame.system.equations.items()))
    derivative = min(written, sp.Add(*monomials(written)), factor(written), key=size_of)
    opening = f"The derivative of {plain(total)}"
    if is_face:
        return Bound(
            total,
            guess,
            derivative,
            None,
            True,
            f"The region itself bounds {plain(total)}, whose derivative is below.",
        )
    if guess is not None:
        if not signs.given(total_of(weights) >= guess).nonnegative(-rate):
            return None
        text = f"{opening} is not positive once the total reaches this limit, so it cannot rise above it."
        return Bound(total, guess, derivative, None, False, text)
    if rate == 0:
        return Bound(total, None, rate, rate, False, f"{opening} is zero, so this total is constant.")
    estimate = along_an_edge(frame, signs, weights, rate)
    if estimate is None and signs.nonnegative(-rate):
        return Bound(total, None, derivative, sp.S.Zero, False, f"{opening} is never positive.")
    estimate = estimate or term_by_term(frame, signs, weights, limits)
    if estimate is None:
        return None
    ceiling = estimate.rate.xreplace({TOTAL: total})
    text = f"{opening} is negative above a limit, so the total stays below that limit or falls towards it."
    if estimate.uses_limits:
        text = (
            f"Where the bounds above hold, the derivative of {plain(total)} is negative above a limit. "
            "Every solution approaches those bounds, so in the long run this total meets its limit too."
        )
    return Bound(
        total,
        estimate.limit,
        derivative,
        derivative if factor(ceiling - written) == 0 else ceiling,
        True,
        text,
    )
