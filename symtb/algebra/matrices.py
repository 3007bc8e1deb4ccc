"""Exact linear algebra on matrices of rational functions."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from symtb.algebra.ring import Fraction, Ring

Rows = list[list[Any]]


def to_rows(matrix: sp.MatrixBase, ring: Ring | None = None) -> tuple[Ring, Rows]:
    ring = ring or Ring.over(matrix)
    return ring, [[ring.fraction(entry) for entry in row] for row in matrix.tolist()]


def berkowitz(rows: Rows, one: Any) -> list[Any]:
    """[1, a1, ..., an] of det(x*I - rows), without division, so over any commutative ring."""

    def dot(left: Sequence[Any], right: Sequence[Any]) -> Any:
        return sum((a * b for a, b in zip(left, right, strict=False) if a and b), one - one)

    result = [one]
    for k, row in enumerate(rows):
        column = [rows[i][k] for i in range(k)]
        toeplitz = [one, -row[k]]
        for step in range(k):
            toeplitz.append(-dot(row, column))
            if step < k - 1:
                column = [dot(rows[i], column) for i in range(k)]
        result = [dot(toeplitz[i::-1], result) for i in range(k + 2)]
    return result


def determinant_of(rows: Rows, one: Any) -> Any:
    """By expansion with remembered minors, which suits small sparse matrices of large entries."""
    if len(rows) > 12:
        return berkowitz(rows, one)[-1] * (-1) ** len(rows)
    minors = {0: one}  # by the set of columns used, as bits
    for row in rows:
        larger: dict[int, Any] = {}
        for used, minor in minors.items():
            for j, entry in enumerate(row):
                if entry and minor and not used >> j & 1:
                    term = minor * (-entry if (used >> j).bit_count() % 2 else entry)
                    key = used | 1 << j
                    larger[key] = larger[key] + term if key in larger else term
        minors = larger
    return next(iter(minors.values()), one - one)


def diagonal_blocks(rows: Rows) -> list[list[int]]:
    """The index sets of the diagonal blocks of the block-triangular form."""
    edges = [(i, j) for i, row in enumerate(rows) for j, entry in enumerate(row) if entry != 0]
    found = sp.utilities.iterables.strongly_connected_components((list(range(len(rows))), edges))
    return sorted(sorted(block) for block in found)


def row_reduce(rows: list[list[Fraction]]) -> tuple[list[list[Fraction]], list[int]]:
    """The reduced echelon form without its zero rows, and its pivot columns."""
    waiting = [list(row) for row in rows]
    done: list[list[Fraction]] = []
    pivots = []
    for j in range(len(rows[0]) if rows else 0):
        usable = [i for i, row in enumerate(waiting) if row[j]]
        if usable:
            row = waiting.pop(min(usable, key=lambda i: sum(e.size for e in waiting[i])))
            row = [entry / row[j] for entry in row]
            for other in (*waiting, *done):
                if scale := other[j]:
                    other[:] = [a - scale * b if b else a for a, b in zip(other, row, strict=True)]
            done.append(row)
            pivots.append(j)
    return done, pivots


def kernel(rows: list[list[Fraction]], width: int, one: Fraction) -> dict[int, list[Fraction]]:
    """A basis of the null space. Each vector is 1 at its key and 0 at the other keys."""
    reduced, pivots = row_reduce(rows)
    by_pivot = dict(zip(pivots, reduced, strict=True))
    return {
        j: [-by_pivot[i][j] if i in by_pivot else one * int(i == j) for i in range(width)]
        for j in range(width)
        if j not in by_pivot
    }


def characteristic_coefficients(matrix: sp.MatrixBase) -> list[sp.Expr]:
    """[1, a1, ..., an] of det(x*I - matrix), each factored."""
    ring, rows = to_rows(matrix)
    return [ring.factored(c) for c in berkowitz(rows, ring.fraction(1))]


def determinant(matrix: sp.MatrixBase) -> sp.Expr:
    ring, rows = to_rows(matrix)
    return ring.factored(determinant_of(rows, ring.fraction(1)))


def inverse(matrix: sp.MatrixBase) -> sp.ImmutableMatrix:
    """Raises ZeroDivisionError if the matrix is singular for all values of its symbols."""
    size = matrix.rows
    ring, rows = to_rows(matrix.row_join(sp.eye(size)))
    reduced, pivots = row_reduce(rows)
    if pivots != list(range(size)):
        raise ZeroDivisionError("the matrix is singular")
    return sp.ImmutableMatrix([[ring.factored(entry) for entry in row[size:]] for row in reduced])


def blocks(matrix: sp.MatrixBase) -> list[list[int]]:
    """The index sets of the diagonal blocks, whose eigenvalues together are the matrix's."""
    return diagonal_blocks(to_rows(matrix)[1])
