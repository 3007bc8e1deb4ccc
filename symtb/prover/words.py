"""The words stable, unstable and hopf as signs of polynomials.

Each is exact for every degree, whatever vanishes. A characteristic polynomial's coefficients are listed
from the leading one, which is not zero but may have either sign.
"""

from collections.abc import Callable
from functools import cache
from math import comb

import numpy as np
from flint import fmpq_mpoly

from symtb.prover.atoms import (
    FALSE,
    NEGATIVE,
    NONZERO,
    POSITIVE,
    TRUE,
    ZERO,
    Eigenvalues,
    Node,
    Signs,
    Space,
    both,
    coefficients,
    either,
    join,
    negate,
)

Coefficients = list[fmpq_mpoly]


def expand(
    space: Space, condition: Eigenvalues, signs_of: Callable[[fmpq_mpoly], Signs], exact: bool
) -> Node:
    """Unless `exact`, it may give a weaker condition that is much smaller. Up to cubics it never does."""
    word, rows = condition.word.removeprefix("not "), condition.matrix.rows
    variable, parts = len(space.names) - 1, []
    for block in _blocks(rows):
        shifted = [
            [rows[i][0] * space.generators[-1] * int(i == j) - rows[i][j + 1] for j in block] for i in block
        ]
        off_diagonal = (rows[i][0] * rows[i][j + 1] for i in block for j in block if i != j)
        is_real = word != "hopf" and len(block) > 2 and all(-1 not in signs_of(p) for p in off_diagonal)
        for factor, _ in space.factor(_determinant(space, shifted))[1]:
            a = coefficients(factor.polynomial, variable)[::-1]
            if is_real:  # the rightmost eigenvalue is real (Perron-Frobenius), so the coefficients tell
                signs = POSITIVE if word == "stable" else NEGATIVE
                parts += [space.atom(signs, c, a[0]) for c in a[1:]]
            elif len(a) > 4 and word != "stable" and not exact:
                parts.append(_rough(space, a, condition.word))
            elif len(a) > 1:
                parts.append({"stable": _stable, "unstable": _unstable, "hopf": _hopf}[word](space, a))
    whole = join(word == "stable", parts)
    return whole if word == condition.word else negate(whole)


def _blocks(rows: list[list[fmpq_mpoly]]) -> list[list[int]]:
    """The diagonal blocks of the block-triangular form."""
    linked = np.array([[bool(entry) for entry in row[1:]] for row in rows]) | np.eye(len(rows), dtype=bool)
    reach = np.linalg.matrix_power(linked, len(rows))
    return [
        list(map(int, block))
        for block in dict.fromkeys(tuple(np.flatnonzero(row)) for row in reach & reach.T)
    ]


def _determinant(space: Space, matrix: list[list[fmpq_mpoly]]) -> fmpq_mpoly:
    @cache
    def minor(columns: tuple[int, ...]) -> fmpq_mpoly:
        total = space.context.constant(0 if columns else 1)
        for place, column in enumerate(columns):
            if entry := matrix[len(matrix) - len(columns)][column]:
                rest = minor(columns[:place] + columns[place + 1 :])
                space.spend(1 + len(rest) * len(entry) / 200)
                total += (-1) ** place * entry * rest
        return total

    return minor(tuple(range(len(matrix))))


def _stable(space: Space, a: Coefficients) -> Node:
    return both(*(space.atom(POSITIVE, *product) for product in _lienard_chipart(space, a)))


def _unstable(space: Space, a: Coefficients) -> Node:
    """Some root, or some sum of two roots, is positive. Either shows as a negative coefficient."""
    products = _lienard_chipart(space, a)
    if len(a) > 4:  # up to cubics the Hurwitz quantities already decide it
        products += [[c, *[a[0]] * (k % 2)] for k, c in enumerate(_sums_of_pairs(space, a))]
    return either(*(space.atom(NEGATIVE, *product) for product in products))


def _hopf(space: Space, a: Coefficients) -> Node:
    """The even and the odd part have a common negative root in L^2."""
    n = len(a) - 1
    if n < 2:
        return FALSE
    opposite_pair = space.atom(ZERO, _minor(space, a, n - 1))
    if n < 4:
        return both(opposite_pair, space.atom(POSITIVE, a[0], a[2]))
    return both(opposite_pair, _common_negative_root(space, a[0::2], a[1::2]))


def _rough(space: Space, a: Coefficients, word: str) -> Node:
    """Something that the word implies; or, before a "not", something that implies it."""
    if word == "unstable":
        return negate(_stable(space, a))
    if word == "not unstable":
        return either(*(space.atom(NEGATIVE, *product) for product in _lienard_chipart(space, a)))
    return space.atom(ZERO, _minor(space, a, len(a) - 2)) if word == "hopf" else FALSE


def _lienard_chipart(space: Space, a: Coefficients) -> list[list[fmpq_mpoly]]:
    """Products that are all positive exactly when the polynomial is stable."""
    minors = [[_minor(space, a, k), *[a[0]] * (k % 2)] for k in range(len(a) - 2, 1, -2)]
    return [[c, a[0]] for c in a[1:]] + minors


def _minor(space: Space, a: Coefficients, size: int) -> fmpq_mpoly:
    """A leading minor of the Hurwitz matrix."""
    padded = dict(enumerate(a))
    return _determinant(space, [[padded.get(2 * j + 1 - i, 0) for j in range(size)] for i in range(size)])


def _sums_of_pairs(space: Space, a: Coefficients) -> Coefficients:
    """The monic polynomial whose roots are a0*(L_i + L_j) for i < j, by Newton's identities."""
    n, one = len(a) - 1, space.context.constant(1)
    monic = [one] + [c * a[0] ** k for k, c in enumerate(a[1:])]
    powers, pair_powers, result = [n * one], [comb(n, 2) * one], [one]
    for k in range(1, comb(n, 2) + 1):
        space.spend(len(powers[-1]) ** 2 / 1000)
        earlier = sum(monic[j] * powers[k - j] for j in range(1, min(k - 1, n) + 1))
        powers.append(-earlier - (k * monic[k] if k <= n else 0))
        ordered_pairs = sum(comb(k, j) * powers[j] * powers[k - j] for j in range(k + 1))
        pair_powers.append((ordered_pairs - 2**k * powers[k]) / 2)
        result.append(-sum(result[k - j] * pair_powers[j] for j in range(1, k + 1)) / k)
    return result


def _common_negative_root(space: Space, f: Coefficients, g: Coefficients) -> Node:
    """Euclid's algorithm, with a case for each leading coefficient that may vanish."""
    if len(f) == 1:
        return FALSE
    if not g:
        return _negative_root(space, f)
    cases = [both(space.atom(ZERO, g[0]), _common_negative_root(space, f, g[1:]))]
    if g[0]:
        cases += [both(space.atom(NONZERO, g[0]), _common_negative_root(space, g, _remainder(space, f, g)))]
    return either(*cases)


def _negative_root(space: Space, f: Coefficients) -> Node:
    if len(f) < 3:
        return space.atom(POSITIVE, *f) if len(f) == 2 else FALSE
    n = len(f) - 1
    even = [c for k, c in enumerate(f) for c in ((-1) ** k * c, 0 * c)][:-1]  # f(-t^2), up to sign
    slope = [(2 * n - k) * c for k, c in enumerate(even[:-1])]
    return either(
        both(space.atom(ZERO, f[-1]), _negative_root(space, f[:-1])),
        both(space.atom(NONZERO, f[-1]), _sturm(space, even, slope, 0)),
    )


def _sturm(space: Space, f: Coefficients, g: Coefficients, count: int) -> Node:
    """Whether Sturm's sequence, continued from f and g, counts any real root."""
    if not g:
        return TRUE if count > 0 else FALSE
    vanishes = space.atom(ZERO, g[0])
    cases = [] if vanishes == FALSE else [both(vanishes, _sturm(space, f, g[1:], count))]
    for sign in (1, -1):
        if (agrees := space.atom(frozenset([sign]), f[0], g[0])) != FALSE:
            following = [-c for c in _remainder(space, f, g)]
            cases.append(both(agrees, _sturm(space, g, following, count + sign * ((len(f) - len(g)) % 2))))
    return either(*cases)


def _remainder(space: Space, f: Coefficients, g: Coefficients) -> Coefficients:
    """The remainder of f by g, times an even power of g's leading coefficient."""
    if len(g) == 1:
        return []
    steps = len(f) - len(g) + 1
    space.spend(10 + sum(map(len, f)) * len(g[0]) ** 2 / 1000)
    for _ in range(steps):
        f = [g[0] * c - (f[0] * g[k] if k < len(g) else 0) for k, c in enumerate(f)][1:]
    return [c * g[0] ** (steps % 2) for c in f]
