"""The real roots of a polynomial of high degree, by Descartes' rule of signs and bisection.

FLINT would find every complex root too, in one call that no time limit reaches into.
"""

from collections.abc import Iterator
from itertools import pairwise

import flint
from flint import fmpq, fmpz_poly

from symtb.algebra.precision import precision

Interval = tuple[fmpq, fmpq]  # open and with one root inside, or a single point


def real_root_intervals(polynomial: flint.fmpq_poly, bits: int) -> list[Interval]:
    """One for each distinct root, no wider than 2^-bits of it, and with no point in common."""
    whole = polynomial.numer()
    simple = whole // whole.gcd(whole.derivative())
    found = [(fmpq(0), fmpq(0))] if simple[0] == 0 else []
    for side in (1, -1):
        mirrored = fmpz_poly([c * side**k for k, c in enumerate(simple.coeffs()[simple[0] == 0 :])])
        for interval in _positive(mirrored):
            low, high = _narrowed(mirrored, interval, bits)
            found.append((low, high) if side > 0 else (-high, -low))
    return sorted(found)


def _positive(poly: fmpz_poly) -> Iterator[Interval]:
    """Each task is the polynomial, with a part of the line stretched to (0, 1)."""
    *rest, lead = (abs(c).bit_length() for c in poly.coeffs())
    # By Fujiwara's bound, every root is below 2^size.
    size = 2 + max([0, *((bits - lead + 1) // (len(rest) - k) for k, bits in enumerate(rest))])
    tasks = [(fmpz_poly([c << size * k for k, c in enumerate(poly.coeffs())]), fmpq(0), fmpq(2**size))]
    while tasks:
        part, low, high = tasks.pop()
        signs = [c > 0 for c in _shifted(fmpz_poly(part.coeffs()[::-1])).coeffs() if c]
        changes, middle = sum(a != b for a, b in pairwise(signs)), (low + high) / 2
        if changes == 1:
            yield low, high
        elif changes:
            left = fmpz_poly([c << part.degree() - k for k, c in enumerate(part.coeffs())])
            left //= left.content()
            right = _shifted(left)
            if right[0] == 0:
                yield middle, middle
            tasks += [(left, low, middle), (right, middle, high)]


def _shifted(poly: fmpz_poly) -> fmpz_poly:
    return poly(fmpz_poly([1, 1]))


def _narrowed(poly: fmpz_poly, interval: Interval, bits: int) -> Interval:
    """Both ends move, since either may be a neighbour's end or another root."""
    low, high = interval
    rises = (_sign(poly, low, bits) or _sign(poly.derivative(), low, bits)) < 0
    while low < high and (low == interval[0] or high == interval[1] or (high - low) * 2**bits > low):
        middle = (low + high) / 2
        if (sign := _sign(poly, middle, bits)) == 0:
            return middle, middle
        low, high = (low, middle) if (sign > 0) == rises else (middle, high)
    return low, high


def _sign(poly: fmpz_poly, x: fmpq, bits: int) -> int:
    """A ball is far quicker than the exact value, and nearly always enough."""
    with precision(2 * bits + poly.degree()):
        value = flint.arb_poly(poly)(flint.arb(x))
    if 0 in value:
        value = poly(x)
    return (value > 0) - (value < 0)
