"""Spectral radii of F V^-1 and of its blocks, without forming it: on a network it is dense."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from symtb.errors import OutOfScope
from symtb.numeric.inputs import Array

_DENSE = 100  # rows, up to which all eigenvalues are cheaper than an iteration
_ACCURACY = 1e-12
_COLUMNS_AT_ONCE = 64


def factorised(matrix: Any) -> Any:
    """A sparse LU factorisation, or None if the matrix is singular."""
    from scipy.sparse.linalg import splu

    try:
        # Pivoting on the full row of a hub would fill the factors in.
        return splu(matrix, diag_pivot_thresh=1e-8, options={"SymmetricMode": True})
    except RuntimeError:
        return None


def _positive_solution(matrix: Any, right: Array) -> Array | None:
    """For a Z-matrix and a positive right side, there is one just when the inverse is non-negative."""
    solver = factorised(matrix)
    found = None if solver is None else solver.solve(right)
    return found if found is not None and (found > 0).all() and np.isfinite(found).all() else None


def _radii(matrices: Array) -> Array:
    return np.abs(np.linalg.eigvals(matrices)).max(axis=-1)


@dataclass(frozen=True, eq=False)
class Generations:
    """F and V of a network, checked against van den Driessche and Watmough's (2002) conditions."""

    F: Any  # sparse, with blocks on the diagonal only
    V: Any
    count: int

    def __post_init__(self) -> None:
        if not (np.isfinite(self.F.data).all() and np.isfinite(self.V.data).all()):
            raise OutOfScope("R0 is undefined: F or V cannot be evaluated at the infection-free state.")
        if self.F.data.min() < -1e-12 * np.abs(self.F.data).max():
            raise OutOfScope("R0 is undefined: a rate of new infections is negative.")
        cells = self.V.tocoo()
        if (cells.data[cells.row != cells.col] > 1e-12 * np.abs(cells.data).max()).any():
            raise OutOfScope(
                "R0 is undefined: a transfer between infected states is negative. Check that movement is "
                "positive, and takes no more from a state than that state holds or gains."
            )
        if _positive_solution(self.V, np.ones(self.V.shape[0])) is None:
            raise OutOfScope("R0 is undefined: the infected states do not empty when new infections stop.")

    @cached_property
    def r0(self) -> float:
        size = self.V.shape[0]
        if size <= _DENSE:
            return float(_radii(self.F @ self._solver.solve(np.eye(size))))
        return self._bracketed()

    def _bracketed(self) -> float:
        """R0 < t just when V - F/t has a non-negative inverse, whatever the gaps in the spectrum.

        Each such t also gives a step of inverse iteration, whose Collatz-Wielandt bounds close in far
        faster than halving does (Noda 1971).
        """
        right = np.ones(self.V.shape[0])
        low, high = 0.0, 1.01 * (self.F @ self._solver.solve(right)).max()
        negligible, trial, probing = 1e-15 * high, high, False
        while high - low > _ACCURACY * high and high > negligible:
            found = _positive_solution(self.V - self.F / trial, right)
            if found is None:
                low = trial
            else:
                caused = np.maximum(self.F @ found, 0)
                parents = right + caused / trial  # V times found, without cancellation
                high = min(trial, (caused / parents).max())
                right = np.maximum(parents / parents.max(), 1e-100)
            # Halving guarantees progress; a probe just under the upper bound ends the search early.
            probing = not probing
            trial = high * (1 - _ACCURACY / 2) if probing else (low + high) / 2
        return float(high) if high > negligible else 0.0

    @cached_property
    def within(self) -> Array:
        """For each patch, the radius of its block on the diagonal."""
        return _radii(self._blocks(self.F) @ self._diagonal_of_inverse())

    @cached_property
    def incoming(self) -> Array:
        """For each patch, the radius of the sum of its row of blocks."""
        return _radii((self.F @ self._solver.solve(self._identities)).reshape(self._shape))

    @cached_property
    def outgoing(self) -> Array:
        """For each patch, the radius of the sum of its column of blocks."""
        return _radii(self._solver.solve(self.F.T @ self._identities, "T").reshape(self._shape))

    @property
    def _shape(self) -> tuple[int, int, int]:
        d = self.V.shape[0] // self.count
        return self.count, d, d

    @property
    def _identities(self) -> Array:
        return np.tile(np.eye(self._shape[1]), (self.count, 1))

    @property
    def _solver(self) -> Any:
        return factorised(self.V)  # not kept, since it does not pickle

    def _blocks(self, matrix: Any) -> Array:
        d, cells, blocks = self._shape[1], matrix.tocoo(), np.zeros(self._shape)
        own = cells.row // d == cells.col // d
        blocks[cells.row[own] // d, cells.row[own] % d, cells.col[own] % d] = cells.data[own]
        return blocks

    def _diagonal_of_inverse(self) -> Array:
        count, d, _ = self._shape
        if not self._can_return():
            return np.linalg.inv(self._blocks(self.V))
        solver, blocks = self._solver, np.empty(self._shape)
        for first in range(0, count * d, _COLUMNS_AT_ONCE):
            columns = np.arange(first, min(first + _COLUMNS_AT_ONCE, count * d))
            units, order = np.zeros((count * d, len(columns)), order="F"), np.arange(len(columns))
            units[columns, order] = 1
            blocks[columns // d, :, columns % d] = solver.solve(units).reshape(count, d, -1)[
                columns // d, :, order
            ]
        return blocks

    def _can_return(self) -> bool:
        """Whether an infected host that has moved could move again."""
        d, cells = self._shape[1], self.V.tocoo()
        moves = (cells.row // d != cells.col // d) & (cells.data != 0)
        arrived = np.zeros(self.V.shape[0])
        arrived[cells.row[moves]] = 1
        return bool(self._solver.solve(arrived)[cells.col[moves]].any())
