"""Look for a simple point of a case. Floating point suggests one, and exact arithmetic confirms it."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice
from math import log

import numpy as np
from flint import fmpq, fmpq_poly

from symtb.proof.case import Case
from symtb.proof.formula import ZERO, Factor
from symtb.proof.point import Point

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
        choices, signs = _draws(number, len(case.space.names))
        signs = signs.copy()
        for x in range(len(case.space.names)):
            allowed = case.sign_of_variable(x)
            if x not in case.variables or not {1, -1} <= allowed:
                signs[:, x] = max(allowed, key=lambda sign: (abs(sign), sign))
        logs = np.array([log(int(value.p) / int(value.q)) for value in pool])[choices]
        rows = np.arange(len(choices))
        for fact, wanted in case.facts:
            if wanted != ZERO:
                case.space.spend(fact.size * (len(rows) + 100) / 1000)
                rows = rows[np.isin(_signs(fact, logs[rows], signs[rows]), list(wanted))]
        if case.equations:  # a root is likeliest near a point where the rarer sign occurs
            seen = _signs(case.equations[0], logs[rows], signs[rows])
            counts = np.bincount(seen.astype(int) + 1)
            rows = rows[np.argsort(counts[seen.astype(int) + 1], kind="stable")]
            if np.count_nonzero(counts) == 1:
                rows = rows[: 1 if number == 0 else 0]
        for row in rows[:_EXACT_TRIALS]:
            values = [pool[k] * int(sign) for k, sign in zip(choices[row], signs[row], strict=True)]
            yield from _completed(case, Point.at(values))


@cache
def _draws(pool: int, variables: int) -> tuple[np.ndarray, np.ndarray]:
    values, count = _POOLS[pool]
    random = np.random.RandomState(pool)  # its stream never changes between versions
    choices, signs = (
        random.randint(len(values), size=(count, variables)),
        random.randint(3, size=(count, variables)),
    )
    return choices, np.where(signs, 1, -1)


def _signs(factor: Factor, logs: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """Its sign at each point, or 0 where rounding could decide it."""
    powers = np.array([powers for powers, _ in factor.terms], dtype=float).T
    terms = logs @ powers + [log(abs(int(c.p))) - log(int(c.q)) for _, c in factor.terms]
    terms = np.exp(terms - terms.max(axis=1, keepdims=True))
    if (signs[:, factor.variables] < 0).any():
        terms *= 1 - 2 * (((signs < 0) @ powers).astype(int) & 1)
    total = terms @ [1.0 if c > 0 else -1.0 for _, c in factor.terms]
    return np.where(abs(total) < 1e-11, 0, np.sign(total))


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
    for x in [x for x in range(len(point.values)) if point.values[x].degree() < 1] * 2:
        value = point.values[x][0]
        options = [fmpq(1), fmpq(-1), fmpq(2), *(_rounded(value, tolerance) for tolerance in _TOLERANCES)]
        moves = [point.moved(x, fmpq_poly([option])) for option in dict.fromkeys(options) if option != value]
        if x in case.variables:
            case.space.spend(len(moves))
        point = min(
            [point, *(p for p in moves[: 12 if value != 1 else 0] if p.satisfies(case.formula))], key=cost
        )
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
