"""Interval tests on many matrices at once, in floats. Each matrix is a centre and a bound on its error.

A test that fails decides nothing, and leaves that point to ball arithmetic.
"""

import numpy as np

from symtb.algebra.matrices import diagonal_blocks
from symtb.numeric.inputs import Array
from symtb.numeric.rounding import ROUNDING


def inverses(matrices: Array) -> Array:
    """Approximate. The identity stands in where there is none, and then no test passes wrongly."""
    unit = np.eye(matrices.shape[1])
    finite = np.where(np.isfinite(matrices).all(axis=(1, 2), keepdims=True), matrices, unit)
    return np.linalg.inv(np.where((np.linalg.slogdet(finite)[0] != 0)[:, None, None], finite, unit))


def defect(inverse: Array, centre: Array, error: Array | float = 0.0) -> Array:
    """A bound on each entry of 1 - inverse @ matrix."""
    n = centre.shape[1]
    return np.abs(np.eye(n) - inverse @ centre) + np.abs(inverse) @ (error + _lost(n) * np.abs(centre))


def stability(centre: Array, error: Array) -> tuple[Array, Array]:
    """Whether each matrix is stable; and whether that is sure, with no eigenvalue on the imaginary axis.

    In the basis of its computed eigenvectors a matrix is nearly diagonal, and Gershgorin's discs are small.
    """
    sure = np.isfinite(centre + error).all(axis=(1, 2))
    stable = sure.copy()
    centre, error = (np.where(sure[:, None, None], part, 0.0) for part in (centre, error))
    for block in diagonal_blocks(((centre != 0) | (error != 0)).any(axis=0).astype(int).tolist()):
        matrix, slack = (part[:, block][:, :, block] for part in (centre, error))
        values, vectors = np.linalg.eig(matrix)
        inverse, scaled, lost = inverses(vectors), vectors * values[:, None, :], _lost(len(block))
        residual = np.abs(matrix @ vectors - scaled) + lost * np.abs(scaled)
        residual += (slack + lost * np.abs(matrix)) @ np.abs(vectors)
        radius = 2 * _norm(np.abs(inverse) @ residual)
        sure &= (_norm(defect(inverse, vectors)) < 0.4) & (np.abs(values.real).min(axis=1) > radius)
        stable &= (values.real < 0).all(axis=1)
    return stable, sure


def _lost(terms: int) -> float:
    """The share of a sum of products that rounding can lose, complex ones included."""
    return 2 * (terms + 2) * ROUNDING


def _norm(matrices: Array) -> Array:
    return np.asarray(matrices.sum(axis=2).max(axis=1))
