"""The steps that simplify a case, and the choice of the next one. No choice here affects soundness."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from math import log2
from typing import Any

from flint import fmpq, fmpq_mpoly

from symtb.prover.atoms import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Atom,
    Factor,
    Node,
    Signs,
    coefficients,
    leaves,
    times,
)
from symtb.prover.case import Case

_SMALL = 40  # terms
_LOOKAHEAD = 6


@dataclass(frozen=True)
class Split:
    factor: Factor
    cases: tuple[Signs, ...]
    forget: bool = False  # the last case only passes on to the rest of an "or", which does not need it


@dataclass(frozen=True)
class Solve:
    variable: int
    equation: Factor


@dataclass(frozen=True, eq=False)
class Change:
    old: int
    new: int
    numerator: fmpq_mpoly
    denominator: fmpq_mpoly


@dataclass(frozen=True)
class Order:
    """How to use the equations. A problem that is hard in one order is often easy in another."""

    parameters_first: bool = False  # those that an equation shows to have their assumed sign; else unknowns
    rank: int = 0  # of the choice for the last equation, from the one that leaves least


ORDERS = (Order(), Order(rank=1), Order(parameters_first=True), Order(rank=2))


def cases(case: Case, split: Split) -> list[Case]:
    found = [case.assume(split.factor, signs) for signs in split.cases]
    if split.forget:
        known = {factor: signs for factor, signs in found[-1].known.items() if factor is not split.factor}
        found[-1] = Case(case.space, found[-1].rest, known)
    return found


def elimination(case: Case, unknowns: Collection[int], order: Order) -> Split | Solve | None:
    """Use an equation: factor it, or solve it for a variable of degree one."""
    for factor, signs in case.bounds + case.facts:
        if signs == ZERO and factor.size <= 2 and sum(factor.degrees) == 1:
            return Solve(factor.variables[0], factor)
    for node in case.open:
        if isinstance(node, Atom) and node.signs == ZERO:
            return _zero_or_not(node.factors[0][0])
    options = [
        _Option(case, Solve(x, equation), unknowns)
        for equation in case.equations
        for x in equation.variables
        if equation.degrees[x] == 1
    ]
    options = sorted((option for option in options if option.slope_signs != ZERO), key=lambda o: o.growth)
    if order.parameters_first:
        options = [option for option in options if option.is_free_parameter] or options
    elif plain := [option for option in options if option.is_plain_unknown]:
        return plain[0].move
    if not options:
        return None
    if len(options) > 1:
        options = sorted(options[:_LOOKAHEAD], key=_Option.outcome)
    best = options[order.rank if order.rank < len(options) and len(case.equations) == 1 else 0]
    return Split(best.doubtful[0], (NONZERO, ZERO)) if best.doubtful else best.move


class _Option:
    """One way to solve an equation."""

    def __init__(self, case: Case, move: Solve, unknowns: Collection[int]) -> None:
        self.case, self.move = case, move
        x, equation = move.variable, move.equation
        constant, slope = coefficients(equation.polynomial, x)
        self.slope_signs = case.signs_of(slope)
        self.doubtful = [f for f, _ in case.space.factor(slope)[1] if 0 in case.signs(f)]
        signed = times(case.signs_of(-constant), self.slope_signs) - ZERO <= case.sign_of_variable(x)
        self.is_free_parameter = x not in unknowns and signed
        self.is_plain_unknown = x in unknowns and not (
            self.doubtful or any(slope.degrees()[y] for y in unknowns)
        )
        others = sum(f.degrees[x] ** 2 for f in case.factors if f is not equation)
        self.growth = ((equation.size - 2) * others, len(slope))

    def outcome(self) -> tuple[int, int]:
        """How many equations are then of degree one in nothing, and how large everything is."""
        case = self.case
        for factor in self.doubtful:
            case = case.assume(factor, NONZERO)
        case = case.solve(self.move.variable, self.move.equation.polynomial)
        size = sum(f.size for f in case.factors)
        return sum(1 not in f.degrees for f in case.equations), size


def branching(case: Case) -> Split | None:
    """Split the simplest open condition."""
    if not case.open:
        return None
    node = min(case.open, key=_size)
    atom = min(leaves(node), key=_size)
    assert isinstance(atom, Atom)
    factor, power = atom.factors[0]
    if len(atom.factors) == power == 1:
        uses = [f for leaf in leaves(case.formula) if isinstance(leaf, Atom) for f, _ in leaf.factors]
        forget = uses.count(factor) == 1 and factor.size > 1 and atom.signs != NONZERO
        return Split(factor, (atom.signs, ANY - atom.signs), forget)
    if power == 2 or atom.signs in (ZERO, NONZERO):
        return _zero_or_not(factor)
    return _by_sign(case, factor)


def orientation(case: Case) -> Split | Change | None:
    """Make every variable positive."""
    for x in case.variables:
        if case.sign_of_variable(x) == NEGATIVE:
            return Change(x, _unused(case), -case.space.generators[x], case.space.context.constant(1))
    for x in case.variables:
        if case.sign_of_variable(x) != POSITIVE:
            return _by_sign(case, case.space.variables[x])
    return None


def absorption(case: Case, splits: bool) -> Split | Change | None:
    """Turn an inequality of degree one in a positive variable into the sign of a new variable.

    Above a lower bound, x = bound + z. Below an upper bound, x = bound/(1 + z). With `splits`, first
    settle the sign of a coefficient if that is what stands in the way.
    """
    best = min(_absorptions(case, splits), key=lambda option: option[0], default=None)
    return best and best[1]


def _absorptions(case: Case, splits: bool) -> Iterator[tuple[Any, Split | Change]]:
    space = case.space
    for fact, signs in case.facts:
        if signs in (ZERO, NONZERO) or fact.size > 4 * _SMALL:
            continue
        positive = fact.polynomial * (1 if 1 in signs else -1)
        for x in fact.variables:
            if fact.degrees[x] != 1 or case.sign_of_variable(x) != POSITIVE:
                continue
            constant, slope = coefficients(positive, x)
            at_zero, rise = case.signs_of(constant), case.signs_of(slope)
            scale = slope if slope.is_constant() else space.context.constant(1)
            growth = sum(f.degrees[x] * f.size for f, _ in case.facts if f is not fact)
            if rise == POSITIVE and at_zero <= NONPOSITIVE:
                yield (0, fact.size, 0, growth, len(slope)), Change(x, _unused(case), positive, scale)
            elif rise == NEGATIVE:
                cost = (0, fact.size, 1 + (at_zero != POSITIVE), growth, len(slope))
                yield cost, Change(x, _unused(case), positive, -slope * space.generators[x])
            elif splits and fact.size <= _SMALL and not (rise <= NONNEGATIVE and at_zero <= NONNEGATIVE):
                obstacle = constant if rise == POSITIVE else slope
                doubtful = [f for f, _ in space.factor(obstacle)[1] if len(case.signs(f)) > 1]
                if doubtful:
                    yield (1, doubtful[0].size, fact.size, growth), _by_sign(case, doubtful[0])


def subdivision(case: Case) -> Split | None:
    """Cut the range of the variable that leaves the fewest troublesome terms in the largest inequality."""
    fact, signs = case.facts[-1]
    if signs == NONZERO:
        return None
    # The aim is that every term is negative. For an equation, take the sign that most terms have.
    above = 1 in signs if signs != ZERO else sum(1 if c > 0 else -1 for c in fact.polynomial.coeffs()) < 0
    positive = fact.polynomial * (1 if above else -1)
    options = []
    for x in fact.variables:
        parts, generator = coefficients(positive, x), case.space.generators[x]
        low, high = (sum(map(abs, part.coeffs())) for part in (parts[0], parts[-1]))
        pivot = fmpq(2) ** round((_log2(low) - _log2(high)) / fact.degrees[x])
        case.space.spend(fact.size)
        trouble = fmpq(0)
        for half in (parts, [part * pivot ** (2 * k) for k, part in enumerate(parts)][::-1]):
            shift = (generator + 1) * (pivot if half is parts else 1 / pivot)
            terms = sum((part * shift**k for k, part in enumerate(half)), 0 * shift).coeffs()
            trouble += fmpq(sum(c > 0 for c in terms), len(terms))
        options.append((trouble, x, generator - pivot))
    cut = min(options, key=lambda option: option[:2])[2]
    return _by_sign(case, case.space.factor(cut)[1][0][0])


def _log2(number: fmpq) -> float:
    return log2(int(number.p)) - log2(int(number.q))


def _zero_or_not(factor: Factor) -> Split:
    return Split(factor, (ZERO, NONZERO))


def _by_sign(case: Case, factor: Factor) -> Split:
    return Split(factor, tuple(signs for signs in (POSITIVE, NEGATIVE, ZERO) if signs <= case.signs(factor)))


def _size(node: Node) -> int:
    return sum(f.size for leaf in leaves(node) if isinstance(leaf, Atom) for f, _ in leaf.factors)


def _unused(case: Case) -> int:
    """A spare variable, if possible one that this chain of changes has not used before."""
    spare = range(case.space.own, len(case.space.names) - 1)
    live = [z for z in spare if case.sign_of_variable(z) != ANY or z in case.variables]
    return min((z for z in spare if z not in live), key=lambda z: z < max(live, default=0))
