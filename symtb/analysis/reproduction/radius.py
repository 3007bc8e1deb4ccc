"""The spectral radius of a next-generation matrix, as a formula."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from math import gcd

import sympy as sp

from symtb.algebra.calculus import monomials, size_of
from symtb.algebra.matrices import blocks, characteristic_coefficients, determinant, inverse
from symtb.algebra.precision import decimals
from symtb.algebra.ring import Ring, factor, factors, is_zero, numer_denom
from symtb.algebra.signs import Signs

Sampler = Callable[[sp.Expr], sp.Expr]  # the value at one typical point
_MOST_FACTORED = 300


@dataclass(frozen=True)
class Strain:
    """States whose infections all lead to each other: an irreducible block of the matrix."""

    states: tuple[sp.Symbol, ...]
    matrix: sp.ImmutableMatrix
    polynomial: sp.Expr  # monic; the block's reproduction number is its largest real root
    formula: sp.Expr | None  # that root, where square roots or one radical give it

    def written_out(self, meaning: dict[sp.Symbol, sp.Expr]) -> "Strain":
        formula = self.formula and self.formula.xreplace(meaning)
        return Strain(self.states, self.matrix.xreplace(meaning), self.polynomial.xreplace(meaning), formula)


def spectrum(
    F: sp.Matrix,
    V: sp.Matrix,
    infected: tuple[sp.Symbol, ...],
    variable: sp.Symbol,
    sample: Sampler,
    simplify: bool,
) -> tuple[sp.ImmutableMatrix, tuple[Strain, ...]]:
    """F V^-1 and its blocks that are not zero. Raises ZeroDivisionError if V has no inverse.

    Sums such as gamma + mu are single symbols meanwhile, so that the result reads as a sum over the
    routes of infection. Without `simplify` they stay so to the end, which is far quicker.
    """
    names: dict[sp.Expr, sp.Symbol] = {}

    def named(part: sp.Expr) -> sp.Expr:
        if part.is_Mul or (part.is_Pow and part.exp.is_Integer):
            return part.func(*map(named, part.args))
        if part.is_Add and part.as_coeff_Add()[0] < 0:  # keep 1 - p whole, not p - 1
            return -named(-part)
        return part if part.is_Atom else names.setdefault(part, sp.Symbol(f"#{len(names)}"))

    entering, times = F.applyfunc(named), inverse(V.applyfunc(named))
    meaning = {name: part for part, name in names.items()}
    size = range(F.rows)
    routes = [
        [[r for k in size for r in monomials(entering[i, k] * times[k, j])] for j in size] for i in size
    ]
    if not simplify:
        matrix = sp.ImmutableMatrix([[sp.Add(*terms) for terms in row] for row in routes])
        found = _strains(matrix, infected, variable, lambda e: sample(e.xreplace(meaning)))
        return matrix.xreplace(meaning), tuple(strain.written_out(meaning) for strain in found)
    if meaning and determinant(V) == 0:
        raise ZeroDivisionError("the matrix is singular")
    matrix = sp.ImmutableMatrix(
        [[_shortest([r.xreplace(meaning) for r in terms]) for terms in row] for row in routes]
    )
    return matrix, _strains(matrix, infected, variable, sample)


def _strains(
    matrix: sp.Matrix, infected: tuple[sp.Symbol, ...], variable: sp.Symbol, sample: Sampler
) -> tuple[Strain, ...]:
    found = []
    for rows in blocks(matrix):
        block = sp.ImmutableMatrix(matrix.extract(rows, rows))
        if any(entry != 0 for entry in block):
            polynomial, formula = _perron_root(block, variable, sample)
            found.append(Strain(tuple(infected[i] for i in rows), block, polynomial, formula))
    return tuple(found)


def largest(numbers: list[sp.Expr], signs: Signs) -> sp.Expr:
    """The maximum, without those that never exceed another."""
    kept: list[sp.Expr] = []
    for number in numbers:
        if not any(signs.nonnegative(other - number) for other in kept):
            kept = [other for other in kept if not signs.nonnegative(number - other)] + [number]
    return sp.Max(*kept, evaluate=False) if len(kept) > 1 else sp.Add(*kept)


def _shortest(terms: list[sp.Expr]) -> sp.Expr:
    """The sum as it stands, with its common factors taken out, or factored."""
    total = sp.Add(*terms)
    if total == 0:
        return total
    common = sp.Mul(*(f for f in sp.Mul.make_args(terms[0]) if all(f in sp.Mul.make_args(t) for t in terms)))
    forms = [common * sp.Add(*(term / common for term in terms)), total]
    ring = Ring.over([total])
    value = ring.fraction(total)
    return min([ring.factored(value), *forms] if len(value.num) <= _MOST_FACTORED else forms, key=size_of)


def _perron_root(block: sp.Matrix, variable: sp.Symbol, sample: Sampler) -> tuple[sp.Expr, sp.Expr | None]:
    if block.rows == 1:
        return variable - block[0], block[0]
    (p, q), (r, s) = block[:2, :2].tolist()
    if block.rows == 2 and p != s and not is_zero(p * s - q * r):
        polynomial = variable**2 - (p + s) * variable + (p * s - q * r)
        return polynomial, (p + s + sp.sqrt((p - s) ** 2 + 4 * _shortest([q * r]))) / 2
    coefficients = list(characteristic_coefficients(block))
    while len(coefficients) > 2 and is_zero(coefficients[-1]):
        coefficients.pop()
    if len(coefficients) == 2:
        trace = _shortest([term for entry in block.diagonal() for term in sp.Add.make_args(entry)])
        return variable - trace, trace
    coefficients = [factor(c) for c in _perron_factor(block, coefficients, variable, sample)]
    return _polynomial(coefficients, variable), _largest_root(coefficients)


def _perron_factor(
    block: sp.Matrix, coefficients: list[sp.Expr], variable: sp.Symbol, sample: Sampler
) -> list[sp.Expr]:
    """The Perron root of an irreducible matrix is simple, so it never moves from one factor to another."""
    numerator = numer_denom(_polynomial(coefficients, variable))[0]
    parts = [sp.Poly(part, variable) for part, _ in factors(numerator)[1] if part.has(variable)]
    if len(parts) == 1 or not all(entry.is_number and entry >= 0 for entry in map(sample, block)):
        return coefficients

    def top(part: sp.Poly) -> float:
        values = sp.Poly([sample(c) for c in part.all_coeffs()], variable).all_coeffs()
        with decimals(30) as mp:
            roots = mp.polyroots([mp.mpf(c.evalf(30)) for c in values], maxsteps=500, extraprec=400)
        return max(complex(root).real for root in roots)

    chosen = max(parts, key=top).all_coeffs()
    return [c / chosen[0] for c in chosen]


def _polynomial(coefficients: list[sp.Expr], variable: sp.Symbol) -> sp.Expr:
    return sp.Add(*(c * variable**power for power, c in enumerate(reversed(coefficients))))


def _largest_root(coefficients: list[sp.Expr]) -> sp.Expr | None:
    """Where infection passes round a cycle of hosts, the polynomial is one in a power of the variable."""
    period = reduce(gcd, (i for i, c in enumerate(coefficients) if c != 0))
    power = sp.Rational(1, period)
    match coefficients[::period]:
        case [_, c]:
            return factor(-c) ** power
        case [_, b, c]:
            return ((factor(-b) + sp.sqrt(b**2 + 4 * factor(-c))) / 2) ** power
    return None
