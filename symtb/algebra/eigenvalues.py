"""The eigenvalues of a matrix at an exact point, with the exact sign of the largest real part."""

from collections.abc import Sequence
from typing import Any

import flint

from symtb.algebra.matrices import berkowitz, diagonal_blocks
from symtb.algebra.polynomials import Poly
from symtb.algebra.precision import precision
from symtb.algebra.ring import Fraction, Ring, poly_terms
from symtb.algebra.roots import RealPoint

Spectrum = tuple[int, list[complex]]

_BITS = 400  # a root repeated n times keeps only 1/n of the digits
_SHIFT = 0.381966  # any share would do that no simple pattern among the roots matches


def spectrum(
    point: RealPoint, ring: Ring, rows: Sequence[Sequence[Fraction]], zeros: int = 0
) -> tuple[int, tuple[complex, ...]]:
    """The sign, and the eigenvalues from the right, leaving out `zeros` that are known to be 0."""
    with precision(_BITS):
        sign, roots = _in_balls(point, ring, rows, zeros) or _exactly(point, ring, rows, zeros)
    return sign, _from_the_right(roots)


def ball_spectrum(rows: Sequence[Sequence[Any]]) -> tuple[int, tuple[complex, ...]]:
    """Of a matrix of balls, at the working precision. The sign is 0 unless every matrix in it has another."""
    signs, roots = [], []
    for block in _blocks(rows):
        monic = block.charpoly().coeffs()[::-1]
        sign = _routh(monic)
        while monic[-1].contains(0):
            monic.pop()
        found = _roots([0 * c.mid() if c.contains(0) else c for c in monic])
        rightmost = max((z.real for z in found), default=0.0)
        if sign is None and rightmost > 0:  # the array breaks down, but not for the roots moved to the left
            moved = block.charpoly()(flint.arb_poly([rightmost * _SHIFT, 1]))
            sign = max(_routh(moved.coeffs()[::-1]) or 0, 0)
        signs.append(sign or 0)
        roots += found + [0j] * (block.nrows() - len(found))
    return max(signs), _from_the_right(roots)


def ball_stability(rows: Sequence[Sequence[Any]]) -> tuple[bool, bool]:
    """Whether a matrix of balls is surely stable, and whether it may be singular."""
    polynomials = [block.charpoly().coeffs()[::-1] for block in _blocks(rows)]
    return all(_routh(p) == -1 for p in polynomials), any(p[-1].contains(0) for p in polynomials)


def _blocks(rows: Sequence[Sequence[Any]]) -> list[flint.arb_mat]:
    pattern = [[0 if entry == 0 else 1 for entry in row] for row in rows]
    return [flint.arb_mat([[rows[i][j] for j in block] for i in block]) for block in diagonal_blocks(pattern)]


def _routh(monic: list[flint.arb], bits: int = 1) -> int | None:
    """The sign of the rightmost root's real part. None if a pivot of the array has fewer correct bits."""
    upper, lower, sign = monic[::2], monic[1::2], -1
    while lower:
        if not lower[0].rel_accuracy_bits() > bits or lower[0].contains(0):
            return None
        sign = 1 if lower[0] < 0 else sign
        pairs = zip(upper[1:], [*lower[1:], 0], strict=False)
        upper, lower = lower, [a - upper[0] / lower[0] * b for a, b in pairs]
    return sign


def _from_the_right(roots: list[complex]) -> tuple[complex, ...]:
    return tuple(sorted(roots, key=lambda z: (-z.real, -z.imag)))


def _in_balls(
    point: RealPoint, ring: Ring, rows: Sequence[Sequence[Fraction]], zeros: int
) -> Spectrum | None:
    """Routh's array in ball arithmetic: much quicker, and certain unless a ball holds 0."""
    coordinates = [point.ball(x, _BITS) for x in ring.generators]

    def value(poly: Poly) -> flint.arb:
        total = flint.arb(0)
        for monomial, coefficient in poly_terms(poly):
            term = flint.arb(coefficient)
            for ball, exponent in zip(coordinates, monomial, strict=True):
                term *= ball**exponent if exponent else 1
            total += term
        return total

    matrix = flint.arb_mat([[value(entry.num) / value(entry.den) for entry in row] for row in rows])
    monic = matrix.charpoly().coeffs()[zeros:][::-1]
    sign = _routh(monic, _BITS // 2)
    return None if sign is None else (sign, _roots(monic))


def _exactly(point: RealPoint, ring: Ring, rows: Sequence[Sequence[Fraction]], zeros: int) -> Spectrum:
    numbers = [[point.evaluate(ring, entry) for entry in row] for row in rows]
    sign, roots = -1, []
    for block in diagonal_blocks(numbers):
        monic = berkowitz([[numbers[i][j] for j in block] for i in block], flint.fmpq_poly([1]))
        monic = [c % point.modulus for c in monic]
        while not monic[-1]:
            monic, zeros = monic[:-1], zeros - 1
        sign = max(sign, point.rightmost_sign(monic))
        roots += _roots([point.enclose(c, _BITS) for c in monic])
    return max(sign, 0 if zeros else -1), roots + [0j] * -zeros


def _roots(monic: list[flint.arb]) -> list[complex]:
    n = len(monic) - 1
    if n == 0:
        return []
    companion = [[-c for c in monic[1:]], *([int(i == j) for j in range(n)] for i in range(n - 1))]
    roots = [complex(z) for z in flint.acb_mat(companion).eig(algorithm="approx")]
    return [complex(_shown(z.real, z, 1e-30), _shown(z.imag, z, 1e-14)) for z in roots]


def _shown(part: float, whole: complex, noise: float) -> float:
    return part if abs(part) > noise * abs(whole) else 0.0
