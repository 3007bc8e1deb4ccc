"""The steps that simplify a case, and the choice of the next one. No choice here affects soundness."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from math import log2
from typing import Any

from flint import fmpq, fmpq_mpoly

from symtb.proof.case import Case
from symtb.proof.formula import (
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

_SMALL = 40  # terms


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


def cases(case: Case, split: Split) -> list[Case]:
    found = [case.assume(split.factor, signs) for signs in split.cases]
    if split.forget:
        known = {factor: signs for factor, signs in found[-1].known.items() if factor is not split.factor}
        found[-1] = Case(case.space, found[-1].rest, known)
    return found


def elimination(case: Case, unknowns: Collection[int]) -> Split | Solve | None:
    """Use an equation: factor it, or solve it for a variable of degree one, by choice one of `unknowns`."""
    for factor, signs in case.bounds:
        if signs == ZERO:
            return Solve(factor.variables[0], factor)
    for node in case.open:
        if isinstance(node, Atom) and node.signs == ZERO:
            return _zero_or_not(node.factors[0][0])
    best = min(_solutions(case, unknowns), key=lambda option: option[0], default=None)
    return best and best[1]


def _solutions(case: Case, unknowns: Collection[int]) -> Iterator[tuple[Any, Split | Solve]]:
    for equation in case.equations:
        for x in equation.variables:
            if equation.degrees[x] != 1:
                continue
            constant, slope = coefficients(equation.polynomial, x)
            if (slope_signs := case.signs_of(slope)) == ZERO:
                continue
            solution_signs = times(case.signs_of(-constant), slope_signs)
            new_condition = not solution_signs <= case.sign_of_variable(x)
            growth = (equation.size - 2) * sum(f.degrees[x] ** 2 for f, _ in case.facts if f is not equation)
            nonlinear = any(slope.degrees()[y] for y in unknowns)
            cost = (x not in unknowns, nonlinear, new_condition, growth, len(slope))
            if 0 in slope_signs:
                doubtful = next(f for f, _ in case.space.factor(slope)[1] if 0 in case.signs(f))
                yield (True, doubtful.size, *cost), _zero_or_not(doubtful)
            else:
                yield (False, 0, *cost), Solve(x, equation)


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
    if signs in (ZERO, NONZERO):
        return None
    positive = fact.polynomial * (1 if 1 in signs else -1)
    options = []
    for x in fact.variables:
        parts, generator = coefficients(positive, x), case.space.generators[x]
        low, high = (sum(map(abs, part.coeffs())) for part in (parts[0], parts[-1]))
        pivot = fmpq(2) ** round((_log2(low) - _log2(high)) / fact.degrees[x])
        case.space.spend(fact.size)
        trouble = fmpq(0)
        for half in (parts, [part * pivot ** (2 * k) for k, part in enumerate(parts)][::-1]):
            shift = (generator + 1) * (pivot if half is parts else 1 / pivot)
            terms = sum(part * shift**k for k, part in enumerate(half)).coeffs()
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
