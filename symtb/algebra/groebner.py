"""Finitely many solutions of dense equations with numeric coefficients, by a Groebner basis.

Pseudo-division squares the degrees with each unknown that it removes, which is too much from four dense
equations on. Here the quotient ring is found as a vector space, and one linear form that tells the solutions
apart gives a polynomial and back-substitutions. FLINT's own Buchberger cannot be interrupted, so the loop
is here.
"""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

import flint

from symtb.algebra.polynomials import Poly, require_small
from symtb.algebra.ring import poly_terms

Monomial = tuple[int, ...]
Univariate = Any  # flint.fmpq_poly
Shape = tuple[
    list[int], Univariate, list[Univariate]
]  # the form's weights, its polynomial, each unknown in it

_MAX_SOLUTIONS = 400
_MAX_BITS = 20_000_000  # in one polynomial


def shape(equations: Sequence[Poly], nonzero: Sequence[Poly], unknowns: Sequence[int]) -> Shape | None:
    """The distinct solutions, or None if there are infinitely many. Some may make `nonzero` vanish."""
    context = flint.fmpz_mpoly_ctx.get(("x", len(unknowns) + 1), "degrevlex")
    *variables, inverse = context.gens()

    def moved(poly: Poly) -> Poly:
        terms = poly_terms(poly)
        scale = flint.fmpq_poly([c for _, c in terms]).denom()
        return context.from_dict({(*(m[x] for x in unknowns), 0): (c * scale).p for m, c in terms})

    basis = _buchberger([], [*map(moved, equations)])
    if _is_finite(basis, len(variables)):
        basis.append(inverse)
    else:  # the infinite part may lie where a denominator vanishes
        product = inverse
        for poly in nonzero:
            product *= moved(poly)
        basis = _buchberger(basis, [product - 1])
        if not _is_finite(basis, len(variables) + 1):
            return None
    return _separate(basis, variables)


def _lead(poly: Poly) -> Monomial:
    return tuple(map(int, poly.monomial(0)))


def _divides(small: Monomial, large: Monomial) -> bool:
    return all(a <= b for a, b in zip(small, large, strict=True))


def _buchberger(basis: list[Poly], new: list[Poly]) -> list[Poly]:
    """A minimal Groebner basis, from one and more polynomials. Pairs are pruned by Buchberger's criteria."""
    basis, leads = list(basis), [_lead(poly) for poly in basis]
    pairs: dict[tuple[int, int], Monomial] = {}

    def minimal() -> list[Poly]:
        return [p for i, p in enumerate(basis) if not any(_divides(m, leads[i]) for m in leads[i + 1 :])]

    def candidates() -> Iterator[Poly]:
        yield from sorted(new, key=lambda poly: poly.total_degree())
        while pairs:
            i, j = min(pairs, key=lambda pair: (sum(pairs[pair]), [-e for e in reversed(pairs[pair])]))
            common = pairs.pop((i, j))
            between = (k for k, m in enumerate(leads) if k not in (i, j) and _divides(m, common))
            if not any(all((min(k, n), max(k, n)) not in pairs for n in (i, j)) for k in between):
                yield basis[i].spoly(basis[j])

    for poly in candidates():
        if basis:
            poly = poly.reduction_primitive_part(flint.fmpz_mpoly_vec(minimal(), poly.context()))
        if poly:
            require_small(len(poly) * poly.leading_coefficient().bit_length(), _MAX_BITS)
            lead = _lead(poly)
            for i, other in enumerate(leads):
                if any(a and b for a, b in zip(lead, other, strict=True)):
                    pairs[i, len(basis)] = tuple(map(max, lead, other))
            basis.append(poly)
            leads.append(lead)
            for i, other in enumerate(basis[:-1]):  # reduced tails keep the coefficients short
                if not _divides(lead, leads[i]) and sum(leads[i]) >= sum(lead):
                    basis[i] = other.reduction_primitive_part(flint.fmpz_mpoly_vec([poly], poly.context()))
    return minimal()


def _is_finite(basis: list[Poly], variables: int) -> bool:
    leads = [_lead(poly) for poly in basis]
    return all(any(m[x] == sum(m) for m in leads) for x in range(variables))


def _multiplication(basis: list[Poly], variables: int) -> list[flint.fmpq_mat]:
    """The matrix of each variable on the monomials that span the quotient ring. The first monomial is 1."""
    leads = [_lead(poly) for poly in basis]
    context = flint.fmpq_mpoly_ctx.get(("x", len(leads[0])), "degrevlex")
    divisors = [context.from_dict(poly.to_dict()) for poly in basis]
    spanning = [(0,) * len(leads[0])]
    for monomial in spanning:
        for x in range(len(monomial)):
            larger = tuple(e + (i == x) for i, e in enumerate(monomial))
            if larger not in spanning and not any(_divides(m, larger) for m in leads):
                spanning.append(larger)
                require_small(len(spanning), _MAX_SOLUTIONS)

    def coordinates(poly: Poly) -> list[Any]:
        while any(m not in spanning for m, _ in poly_terms(poly)):
            for divisor in divisors:
                poly %= divisor
        terms = dict(poly_terms(poly))
        return [terms.get(m, 0) for m in spanning]

    return [
        flint.fmpq_mat([coordinates(x * context.from_dict({m: 1})) for m in spanning]).transpose()
        for x in context.gens()[:variables]
    ]


def _separate(basis: list[Poly], variables: list[Poly]) -> Shape:
    size = len(variables)
    if any(poly.is_constant() for poly in basis):
        return [0] * size, flint.fmpq_poly([1]), []
    matrices = _multiplication(basis, size)
    for k in count():
        weights = [k**i for i in range(size)]
        form = sum((w * m for w, m in zip(weights[1:], matrices[1:], strict=True)), matrices[0])
        polynomial = form.charpoly()
        if polynomial.gcd(polynomial.derivative()).degree() == 0:
            break
        if k == 1:  # perhaps solutions repeat: by Seidenberg's lemma these equations remove the repeats
            radical = _buchberger(
                basis, [_squarefree(m.charpoly(), x) for m, x in zip(matrices, variables, strict=True)]
            )
            matrices = _multiplication(radical, size)
    n = form.nrows()
    powers = [flint.fmpq_mat(n, 1, [1] + [0] * (n - 1))]
    while len(powers) < n:
        powers.append(form * powers[-1])
    krylov = flint.fmpq_mat([power.entries() for power in powers]).transpose()
    return weights, polynomial, [flint.fmpq_poly(krylov.solve(m * powers[0]).entries()) for m in matrices]


def _squarefree(polynomial: Univariate, variable: Poly) -> Poly:
    result = variable * 0
    for coefficient in reversed((polynomial // polynomial.gcd(polynomial.derivative())).numer().coeffs()):
        result = result * variable + coefficient
    return result
