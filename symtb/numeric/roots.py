"""Real roots of many polynomials at once, each with a measure of how far it can be trusted.

Coefficients come highest power first, each with its magnitude (see `rounding`). A root's condition is the
factor by which it magnifies rounding. It is infinite where the root, its rank or its existence is in doubt.
"""

from collections.abc import Sequence

import numpy as np

from symtb.numeric.inputs import Array
from symtb.numeric.rounding import SIGN_IS_SAFE

Ranked = list[tuple[Array, Array]]  # for each rank asked for: the root (NaN if there is none), its condition
_SMALL_STEP = 1e-8  # after a Newton step this small, only rounding is left


def ranked_roots(coefficients: Sequence[Array], sizes: Sequence[Array], ranks: Sequence[int]) -> Ranked:
    """Rank 0 is the largest real root. Where the leading coefficient is zero, there are none."""
    if len(coefficients) not in (3, 4):
        return _by_eigenvalues(coefficients, sizes, ranks)
    found = (_quadratic if len(coefficients) == 3 else _cubic)(coefficients, sizes, ranks)
    doubtful = np.flatnonzero(~np.isfinite(sum(condition for _, condition in found)))
    if len(doubtful):
        again = _by_eigenvalues([c[doubtful] for c in coefficients], [m[doubtful] for m in sizes], ranks)
        for (root, condition), better in zip(found, again, strict=True):
            root[doubtful], condition[doubtful] = better
    return found


def _horner(coefficients: Sequence[Array], x: Array) -> Array:
    value = coefficients[0] * x
    for coefficient in coefficients[1:-1]:
        value += coefficient
        value *= x
    value += coefficients[-1]
    return value


def _value_and_slope(coefficients: Sequence[Array], x: Array) -> tuple[Array, Array]:
    slope = coefficients[0]
    value = slope * x + coefficients[1]
    for coefficient in coefficients[2:]:
        slope = slope * x + value
        value = value * x + coefficient
    return value, slope


def _polished(coefficients: Sequence[Array], sizes: Sequence[Array], x: Array) -> tuple[Array, Array, Array]:
    """The root after one Newton step, its condition, and the slope there."""
    value, slope = _value_and_slope(coefficients, x)
    step, size = value / slope, np.abs(x)
    condition = _horner(sizes, size) / np.abs(slope * x)
    condition[np.abs(step) > _SMALL_STEP * size] = np.inf
    return x - step, condition, slope


def _quadratic(coefficients: Sequence[Array], sizes: Sequence[Array], ranks: Sequence[int]) -> Ranked:
    a, b, c = coefficients
    discriminant = b * b - 4 * a * c
    none = discriminant < -SIGN_IS_SAFE * (sizes[1] ** 2 + 4 * sizes[0] * sizes[2])
    half = -0.5 * (b + np.copysign(np.sqrt(discriminant), b))
    found = []
    for rank in ranks:
        guess = (np.minimum if rank else np.maximum)(half / a, c / half)
        root, condition, _ = _polished(coefficients, sizes, guess)
        condition[none] = 1
        condition[np.abs(a) <= SIGN_IS_SAFE * sizes[0]] = np.inf
        found.append((root, condition))
    return found


def _cubic(coefficients: Sequence[Array], sizes: Sequence[Array], ranks: Sequence[int]) -> Ranked:
    """With x = y + centre the cubic is y^3 - 3*p*y - 2*q."""
    scale = -1 / coefficients[0]
    centre, third = coefficients[1] * scale * (1 / 3), coefficients[2] * scale * (1 / 3)
    square = centre * centre
    p = square + third
    q = centre * (square + 1.5 * third) + 0.5 * scale * coefficients[3]
    radius = np.sqrt(p)
    angle = np.arccos(q / (p * radius)) * (1 / 3)
    single = np.flatnonzero(np.isnan(angle))
    if len(single):
        u = np.cbrt(q[single] + np.copysign(np.sqrt(q[single] ** 2 - p[single] ** 3), q[single]))
        only = centre[single] + u + p[single] / u
        certain = _has_complex_roots([c[single] for c in coefficients], [m[single] for m in sizes])
    unsure_degree = np.abs(coefficients[0]) < SIGN_IS_SAFE * sizes[0]
    found: dict[int, tuple[Array, Array]] = {}
    for rank in sorted({*ranks, 1} if 2 in ranks else ranks):
        guess = centre + 2 * radius * np.cos(angle - rank * 2 * np.pi / 3 if rank else angle)
        if len(single) and rank == 0:
            guess[single] = only
        root, condition, slope = _polished(coefficients, sizes, guess)
        if rank == 2:  # there is a third root only if the two above it are real
            condition = np.maximum(condition, found[1][1])
        condition[(slope * scale > 0) != (rank == 1)] = np.inf  # the middle root alone has the other slope
        if len(single):
            condition[single] = np.where(certain, 1 if rank else condition[single], np.inf)
        condition[unsure_degree] = np.inf
        found[rank] = (root, condition)
    return [found[rank] for rank in ranks]


def _has_complex_roots(coefficients: Sequence[Array], sizes: Sequence[Array]) -> Array:
    """Where a cubic's discriminant is negative beyond doubt."""

    def parts(a: Array, b: Array, c: Array, d: Array) -> tuple[Array, Array]:
        return b * c * (b * c + 18 * a * d), 4 * (a * c * c * c + b * b * b * d) + 27 * (a * d) ** 2

    gain, loss = parts(*coefficients)
    return loss - gain > SIGN_IS_SAFE * sum(parts(*sizes))


def _by_eigenvalues(coefficients: Sequence[Array], sizes: Sequence[Array], ranks: Sequence[int]) -> Ranked:
    """Any degree. A disc about each root holds a true one; if no two overlap, the real ones are known."""
    degree, count = len(coefficients) - 1, len(coefficients[0])
    companion = np.zeros((count, degree, degree))
    companion[:, 0] = np.column_stack([-c / coefficients[0] for c in coefficients[1:]])
    companion[:, range(1, degree), range(degree - 1)] = 1
    companion[~np.isfinite(companion).all(axis=(1, 2))] = 0
    z = np.linalg.eigvals(companion).T.astype(complex)
    value, slope = _value_and_slope(coefficients, z)
    radius = degree * (np.abs(value) + SIGN_IS_SAFE * _horner(sizes, np.abs(z))) / np.abs(slope)
    first, second = np.triu_indices(degree, 1)
    apart = (np.abs(z[first] - z[second]) > radius[first] + radius[second]).all(axis=0)
    apart &= np.abs(coefficients[0]) > SIGN_IS_SAFE * sizes[0]
    real = -np.sort(np.where(z.imag == 0, -(z - value / slope).real, np.nan), axis=0)
    found = []
    for rank in ranks:
        root, condition, _ = _polished(coefficients, sizes, real[rank])
        condition[np.isnan(real[rank])] = 1
        condition[~apart | np.isnan(condition)] = np.inf
        found.append((root, condition))
    return found
