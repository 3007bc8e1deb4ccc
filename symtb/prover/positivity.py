"""Refute a case in positive variables by a sum that is identically zero, and yet positive.

Each term is a monomial times at most two of the inequalities, or times an equation or a square. A linear
program chooses the weights in floating point, and they are then solved for exactly.
"""

from functools import cache
from itertools import combinations, combinations_with_replacement, islice
from math import lcm, log, prod
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_mpoly

from symtb.prover.atoms import NONZERO, ZERO, arrays
from symtb.prover.case import Case
from symtb.prover.sample import between

Terms = list[list[fmpq_mpoly]]  # each is a product
_TARGETS = 3
_SQUARES = 24
_LARGEST_SUPPORT = 400


class _Product:
    """Something that is not negative in the case."""

    def __init__(self, parts: list[fmpq_mpoly], strict: bool) -> None:
        self.parts, self.strict = parts, strict
        self.polynomial: fmpq_mpoly = prod(parts)
        self.powers, self.logs, self.signs = arrays(self.polynomial)


Column = tuple[_Product, np.ndarray]  # and the powers of its monomial, which may be negative


def zero_sum(case: Case, slack: int, entries: int) -> Terms | None:
    """`slack` is how far degrees may exceed those of the facts, and `entries` bounds the program's size."""
    facts = [(f, signs) for f, signs in case.facts if signs != NONZERO]
    inequalities = [
        _Product([f.polynomial * (1 if 1 in s else -1)], 0 not in s) for f, s in facts if s != ZERO
    ]
    equations = [_Product([f.polynomial * sign], False) for f, s in facts if s == ZERO for sign in (1, -1)]
    pairs = [
        _Product(g.parts + h.parts, g.strict and h.strict)
        for g, h in combinations_with_replacement(inequalities, 2)
        if len(g.polynomial) * len(h.polynomial) <= entries / 50
    ]
    for target in (equations[-2:] + inequalities[::-1])[:_TARGETS]:
        products = inequalities + equations + _squares(target) + pairs
        degrees = np.array([f.degrees for f, _ in facts]).max(axis=0)
        columns = _columns(target, products, degrees, slack, entries)
        size = sum(len(g.powers) for g, _ in columns)
        case.space.spend(100 + size / 20)
        if terms := _exact(case, _weights(case, columns)):
            return terms
    return None


def _squares(target: _Product) -> list[_Product]:
    """Squares of binomials, for positive terms that lie halfway between two negative ones."""
    terms = dict(zip(map(tuple, target.powers.tolist()), target.polynomial.coeffs(), strict=True))
    negative = islice((powers for powers, c in terms.items() if c < 0), 200)
    squares: dict[str, _Product] = {}
    for left, right in combinations(negative, 2):
        middle = tuple((i + j) / 2 for i, j in zip(left, right, strict=True))
        if terms.get(middle, 0) > 0 and len(squares) < _SQUARES:
            x, y = (target.polynomial.context().term(1, tuple(map(int, p))) for p in (left, middle))
            for ratio in (fmpq(1), -terms[middle] / (2 * terms[left]), -2 * terms[right] / terms[middle]):
                binomial = (x - ratio * y) / x.gcd(y)
                squares[str(binomial)] = _Product([binomial, binomial], False)
    return list(squares.values())


def _keys(powers: np.ndarray) -> np.ndarray:
    """One integer for each monomial. A collision could only make the exact step fail."""
    return powers @ _multipliers(powers.shape[-1])


@cache
def _multipliers(count: int) -> np.ndarray:
    return np.random.RandomState(0).randint(2**52, size=count, dtype=np.int64)


def _columns(
    target: _Product, products: list[_Product], degrees: np.ndarray, slack: int, entries: int
) -> list[Column]:
    """Start from the target, and keep adding whatever has a negative term where one so far is positive."""
    low, high = target.powers.max(axis=0) - degrees - slack, degrees + slack
    columns = [(target, np.zeros_like(degrees))]
    taken: dict[_Product, set[int]] = {g: {0} if g is target else set() for g in products}
    needy, served = target.powers[target.signs > 0], set[int]()
    while len(needy):
        served.update(_keys(needy).tolist())
        following = [needy[:0]]
        for g in products:
            negative = g.powers[g.signs < 0]
            if len(needy) * len(negative) > 5 * entries or len(g.powers) > entries:
                continue
            shifts = (needy[:, None] - negative).reshape(-1, len(degrees))
            shifts = shifts[((shifts >= low) & (shifts + g.powers.max(axis=0) <= high)).all(axis=1)]
            keys, first = np.unique(_keys(shifts), return_index=True)
            shifts = shifts[np.sort(first[~np.isin(keys, list(taken[g]))])]
            if len(shifts) * len(g.powers) <= entries:
                entries -= len(shifts) * len(g.powers)
                taken[g].update(keys.tolist())
                columns += [(g, shift) for shift in shifts]
                following.append((shifts[:, None] + g.powers[g.signs > 0]).reshape(-1, len(degrees)))
        needy = np.concatenate(following)
        keys, first = np.unique(_keys(needy), return_index=True)
        needy = needy[np.sort(first[~np.isin(keys, list(served))])]
    return columns


def _weights(case: Case, columns: list[Column]) -> list[tuple[Column, float]]:
    """Weights, as logarithms, that leave no positive coefficient in the sum. Empty if none are found."""
    column = np.repeat(np.arange(len(columns)), [len(g.powers) for g, _ in columns])
    row = np.unique(_keys(np.concatenate([g.powers + shift for g, shift in columns])), return_inverse=True)[1]
    signs, logs = np.concatenate([g.signs for g, _ in columns]), np.concatenate([g.logs for g, _ in columns])
    while len(hopeless := column[(signs > 0) & ~np.isin(row, row[signs < 0])]):
        keep = ~np.isin(column, hopeless)
        column, row, signs, logs = column[keep], row[keep], signs[keep], logs[keep]
    if not len(column):
        return []

    from scipy.optimize import linprog
    from scipy.sparse import csc_array, vstack

    case.space.spend(200 + len(column) / 3)
    (kept, column), row = np.unique(column, return_inverse=True), np.unique(row, return_inverse=True)[1]
    scale = np.zeros(len(kept))
    for _ in range(8):  # bring the entries near 1, since coefficients may span many powers of ten
        logs -= (np.bincount(row, logs) / np.bincount(row))[row]
        scale -= (mean := np.bincount(column, logs) / np.bincount(column))
        logs -= mean[column]
    matrix = csc_array((signs * np.exp(np.clip(logs, -30, 30)), (row, column)))
    positivity = np.array([columns[k][0].strict for k in kept]) - matrix.sum(axis=0)
    result = linprog(
        np.bincount(column) * (1 + kept / len(columns)),  # few and early terms read best
        A_ub=vstack([matrix, csc_array(-positivity[None])]),
        b_ub=[0] * matrix.shape[0] + [-1],
        method="highs-ds",
        options={"maxiter": 5000},
    )
    if result.status != 0:
        return []
    support = np.flatnonzero(result.x > 1e-10 * result.x.max())
    return [(columns[kept[j]], log(result.x[j]) + scale[j]) for j in support]


def _exact(case: Case, weighted: list[tuple[Column, float]]) -> Terms | None:
    """Make the coefficients that nearly cancel cancel exactly, and check the outcome."""
    if not 0 < len(weighted) <= _LARGEST_SUPPORT:
        return None
    context, top = case.space.context, max(weight for _, weight in weighted)
    lowest = np.min([shift for (_, shift), _ in weighted], axis=0)
    monomials = [context.term(1, tuple((shift - lowest).tolist())) for (_, shift), _ in weighted]
    products = [g for (g, _), _ in weighted]
    estimates = [fmpq(*float(np.exp(weight - top)).as_integer_ratio()) for _, weight in weighted]
    rows: dict[Any, dict[int, fmpq]] = {}
    for j, (monomial, g) in enumerate(zip(monomials, products, strict=True)):
        for powers, c in (monomial * g.polynomial).terms():
            rows.setdefault(powers, {})[j] = c
    tight = []
    for row in rows.values():
        parts = [c * estimates[j] for j, c in row.items()]
        if sum(parts) * 10**7 > -sum(map(abs, parts)):
            tight.append([row.get(j, 0) for j in range(len(products))])
    weights = in_nullspace(tight, estimates)
    common = lcm(*(int(weight.q) for weight in weights))
    cofactors: dict[_Product, fmpq_mpoly] = {}
    for g, monomial, weight in zip(products, monomials, weights, strict=True):
        if weight:
            cofactors[g] = cofactors.get(g, 0) + weight * common * monomial
    rest = context.constant(0) - sum(cofactor * g.polynomial for g, cofactor in cofactors.items())
    if min(weights + rest.coeffs()) < 0 or not (rest or any(g.strict for g in cofactors)):
        return None
    return [[cofactor, *g.parts] for g, cofactor in cofactors.items()] + [[rest]] * bool(rest)


def in_nullspace(rows: list[list[fmpq]], estimates: list[fmpq]) -> list[fmpq]:
    reduced, rank = fmpq_mat(len(rows), len(estimates), [c for row in rows for c in row]).rref()
    pivots = [next(j for j in range(len(estimates)) if reduced[i, j]) for i in range(rank)]
    free = [j for j in range(len(estimates)) if j not in pivots and estimates[j]]
    weights = [fmpq(0)] * len(estimates)
    for j in free:
        ratio = estimates[j] / estimates[free[0]]
        weights[j] = between(ratio * (1 - fmpq(1, 10**9)), ratio * (1 + fmpq(1, 10**9)))
    for i, j in enumerate(pivots):
        weights[j] = -sum((reduced[i, k] * weights[k] for k in free), fmpq(0))
    return weights
