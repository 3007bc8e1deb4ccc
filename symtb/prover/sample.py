"""Look for a simple point of a case. Floating point suggests one, and exact arithmetic confirms it."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice

import numpy as np
from flint import fmpq, fmpq_poly

from symtb.prover.atoms import ZERO, Factor
from symtb.prover.case import Case
from symtb.prover.point import Point

# Pools of magnitudes, the simplest first, and how many points to draw from each.
_POOLS = (
    ([fmpq(1), fmpq(1), fmpq(2), fmpq(1, 2), fmpq(3)], 300),
    ([fmpq(n) ** k for n in (1, 2, 3, 4, 5, 10) for k in (1, -1)], 700),
    ([n * fmpq(10) ** k for n in range(1, 10) for k in range(-2, 2)], 1500),
    ([n * fmpq(10) ** k for n in (1, 2, 5) for k in range(-5, 6)], 1500),
)
_EXACT_TRIALS = 12
_TOLERANCES = [fmpq(1, 2), fmpq(1, 5), *(fmpq(1, 10**k) for k in (1, 2, 3, 4, 6, 9, 12, 18))]


def points(case: Case) -> Iterator[Point]:
    """Some points of a case that has no open conditions."""
    if len(case.equations) > 1:
        return
    for number, (pool, _) in enumerate(_POOLS):
        choices, logs, signs = _samples(case, number)
        rows = np.arange(len(choices))
        for fact, wanted in case.facts:
            if wanted != ZERO and len(rows):
                rows = rows[np.isin(_signs(case, fact, logs[rows], signs[rows]), list(wanted))]
        if case.equations:  # a root is likeliest near a point where the rarer sign occurs
            seen = _signs(case, case.equations[0], logs[rows], signs[rows]) + 1
            counts = np.bincount(seen)
            rows = rows[np.argsort(counts[seen], kind="stable")]
            if np.count_nonzero(counts) == 1:
                rows = rows[: 1 if number == 0 else 0]
        for row in rows[:_EXACT_TRIALS]:
            values = [pool[k] * int(sign) for k, sign in zip(choices[row], signs[row], strict=True)]
            yield from _completed(case, Point.at(values))


def core(case: Case) -> list[Factor]:
    """A few small facts that no sample satisfies together. Probably they are all that a proof needs."""
    if len(case.equations) > 1 or len(case.facts) < 3:
        return [fact for fact, _ in case.facts]
    logs, signs = (np.concatenate([_samples(case, pool)[k] for pool in (1, 2)]) for k in (1, 2))
    seen = {fact: _signs(case, fact, logs, signs) for fact, _ in case.facts}

    def satisfiable(facts: list[Factor]) -> bool:
        rows = np.ones(len(logs), dtype=bool)
        for fact in facts:
            if fact not in case.equations:
                rows &= np.isin(seen[fact], list(case.signs(fact) - ZERO))
        return bool(rows.any()) and all(len(set(seen[f][rows])) > 1 for f in facts if f in case.equations)

    kept = list(seen)
    for fact in reversed(seen):
        if not satisfiable(others := [f for f in kept if f is not fact]):
            kept = others
    return kept


def _samples(case: Case, pool: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each sample and variable: the place of its magnitude in the pool, the logarithm, and its sign."""
    choices, signs = _draws(pool, len(case.space.names))
    signs = signs.copy()
    for x in range(len(case.space.names)):
        allowed = case.sign_of_variable(x)
        if x not in case.variables or not {1, -1} <= allowed:
            signs[:, x] = max(allowed, key=lambda sign: (abs(sign), sign))
    return choices, np.log([float(value) for value in _POOLS[pool][0]])[choices], signs


@cache
def _draws(pool: int, variables: int) -> tuple[np.ndarray, np.ndarray]:
    values, count = _POOLS[pool]
    random = np.random.RandomState(pool)  # its stream never changes between versions
    choices, signs = (
        random.randint(len(values), size=(count, variables)),
        random.randint(3, size=(count, variables)),
    )
    return choices, np.where(signs, 1, -1)


def _signs(case: Case, factor: Factor, logs: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """Its sign at each point, or 0 where rounding could decide it."""
    case.space.spend(3 + factor.size * (len(logs) + 50) / 3000)
    powers, term_logs, term_signs = factor.arrays
    terms = logs @ powers.T.astype(float) + term_logs
    terms = np.exp(terms - terms.max(axis=1, keepdims=True))
    if (signs[:, factor.variables] < 0).any():
        terms *= 1 - 2 * (((signs < 0) @ powers.T.astype(float)).astype(int) & 1)
    total = terms @ term_signs
    return np.where(abs(total) < 1e-11, 0, np.sign(total)).astype(int)


def _completed(case: Case, start: Point) -> Iterator[Point]:
    """The rational point if it lies in the case, or else its moves along one axis onto the equation."""
    case.space.spend(sum(fact.size for fact, _ in case.facts) / 20 + 5)
    if start.satisfies(case.formula):
        yield start
    elif len(case.equations) == 1:
        (equation,) = case.equations
        for x in sorted(equation.variables, key=lambda x: equation.degrees[x]):
            case.space.spend(equation.size + 20 * equation.degrees[x] ** 2)
            yield from (p for p in start.solutions(x, equation.polynomial) if p.satisfies(case.formula))


def find(case: Case, cost: Callable[[Point], int]) -> Point | None:
    return min(islice(points(case), _EXACT_TRIALS), key=cost, default=None)


def simplify(case: Case, point: Point, cost: Callable[[Point], int]) -> Point:
    """A point of the same case that costs no more, found by rounding."""
    for tolerance in _TOLERANCES:
        rounded = Point.at([_rounded(point.near(value), tolerance) for value in point.values])
        if found := list(_completed(case, rounded)):
            point = min([point, *found], key=cost)
            break
    for x in 2 * case.variables:
        if point.values[x].degree() < 1:
            value = point.values[x][0]
            plain = [size if value > 0 else -size for size in _POOLS[1][0]]
            options = dict.fromkeys([*plain, *(_rounded(value, tolerance) for tolerance in _TOLERANCES)])
            case.space.spend(len(options))
            moves = [point.moved(x, fmpq_poly([option])) for option in options]
            point = min([point, *(p for p in moves if p.satisfies(case.formula))], key=cost)
    for x in sorted(
        set(range(case.space.own)) - set(case.variables)
    ):  # they matter only to what was solved for
        signs = case.sign_of_variable(x)
        moves = [point.moved(x, fmpq_poly([s * n])) for n in (1, 2, 3, 4) for s in (1, -1) if s in signs]
        point = min([point, *moves], key=cost)
    return point


def _rounded(value: fmpq, tolerance: fmpq) -> fmpq:
    return between(value - abs(value) * tolerance, value + abs(value) * tolerance) if value else value


def between(low: fmpq | None, high: fmpq | None) -> fmpq:
    """The simplest rational number in an open interval. None is an infinite end."""
    if (low is None or low < 0) and (high is None or high > 0):
        return fmpq(0)
    if low is None or low < 0:
        return -between(-high, None if low is None else -low)  # type: ignore[operator]
    wholes = []
    while high is not None and low.floor() + 1 >= high:
        wholes.append(whole := low.floor())
        low, high = 1 / (high - whole), None if low == whole else 1 / (low - whole)
    value = fmpq(low.floor() + 1)
    for whole in reversed(wholes):
        value = whole + 1 / value
    return value
