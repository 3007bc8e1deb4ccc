"""The stability of a matrix as steps of a program: no division, and no work on zero entries."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from symtb.algebra.hurwitz import hurwitz_minor
from symtb.algebra.matrices import determinant_of, diagonal_blocks
from symtb.numeric.program import Builder

# Rows. Past this the determinants are long and lose their digits, so eigenvalues are quicker.
_LARGEST_DENSE, _LARGEST_SPARSE = 7, 12


class _Polynomial:
    """A polynomial in the eigenvalue whose coefficients are slots, so that arithmetic on it writes steps."""

    def __init__(self, builder: Builder, terms: Iterable[tuple[int, int]]) -> None:
        self.builder = builder
        self.slots: dict[int, int] = {}  # by power
        for power, slot in terms:
            if slot != builder.constant(0):
                self.slots[power] = builder.apply("add", self.slots.get(power, builder.constant(0)), slot)

    def __bool__(self) -> bool:
        return bool(self.slots)

    def __add__(self, other: _Polynomial) -> _Polynomial:
        return _Polynomial(self.builder, [*self.slots.items(), *other.slots.items()])

    def __neg__(self) -> _Polynomial:
        return _Polynomial(self.builder, [(k, self.builder.apply("neg", s)) for k, s in self.slots.items()])

    def __sub__(self, other: _Polynomial) -> _Polynomial:
        return _Polynomial(self.builder, []) if other is self else self + -other

    def __mul__(self, other: _Polynomial | int) -> _Polynomial:
        theirs = {0: self.builder.constant(other)} if isinstance(other, int) else other.slots
        pairs = [(j + k, s, t) for j, s in self.slots.items() for k, t in theirs.items()]
        return _Polynomial(self.builder, [(power, self.builder.apply("mul", s, t)) for power, s, t in pairs])

    def __pow__(self, exponent: int) -> _Polynomial:
        return (
            self * self ** (exponent - 1)
            if exponent
            else _Polynomial(self.builder, [(0, self.builder.constant(1))])
        )


def stability_tests(
    builder: Builder, matrix: Sequence[Sequence[int]]
) -> tuple[list[int], list[int], list[list[list[int]]]]:
    """Two lists of slots, all positive just when the small blocks are stable; and the large blocks.

    This is Lienard and Chipart's criterion. An eigenvalue is zero just when a slot of the first list is.
    """
    zero, one = builder.constant(0), builder.constant(1)
    determinants, others, large = [], [], []
    for block in diagonal_blocks([[int(slot != zero) for slot in row] for row in matrix]):
        is_sparse = sum(matrix[i][j] != zero for i in block for j in block) <= 4 * len(block)
        if len(block) > (_LARGEST_SPARSE if is_sparse else _LARGEST_DENSE):
            large.append([[matrix[i][j] for j in block] for i in block])
            continue
        n = len(block)
        shifted = [
            [
                _Polynomial(builder, [(0, builder.apply("neg", matrix[i][j])), (1, one if i == j else zero)])
                for j in block
            ]
            for i in block
        ]
        found = determinant_of(shifted, _Polynomial(builder, [(0, one)])).slots
        coefficients = [_Polynomial(builder, [(0, found.get(n - k, zero))]) for k in range(n + 1)]
        tests = [*coefficients[n:0:-2], *(hurwitz_minor(coefficients, k) for k in range(n - 1, 0, -2))]
        determinants.append(tests[0].slots.get(0, zero))
        others += [test.slots.get(0, zero) for test in tests[1:]]
    return determinants, others, large
