"""What happens at an equilibrium with a zero eigenvalue, or with a purely imaginary pair.

The formulas are those of the centre manifold, as in Kuznetsov's Elements of Applied Bifurcation Theory.
"""

from functools import cache
from itertools import product
from operator import methodcaller
from typing import Any

import sympy as sp

from symtb.algebra.calculus import slope
from symtb.algebra.precision import decimals
from symtb.algebra.signs import comparisons
from symtb.analysis.bifurcations.critical_point import Linear, Local, Site, Vector, dot
from symtb.analysis.bifurcations.numbers import Scalar

Kind = dict[str, Any]  # the fields of a Bifurcation that depend on its type

_CRITICALITY = {-1: "supercritical", 1: "subcritical", 0: "degenerate"}


def steady_kind(site: Site, infected: tuple[sp.Expr, ...]) -> Kind | None:
    """None at an inflection of a branch, where no equilibrium appears, vanishes or changes stability."""
    pairs = list(product(range(len(site.system.states)), repeat=2))
    entries = [lambda at, i=i, j=j: at.jacobian.adjugate(at.zero, at.unit(j))[i] for i, j in pairs]
    if (found := site.first_nonzero(entries)) is None:
        return {"type": "degenerate"}  # two or more null vectors
    i, j = pairs[found]

    @cache
    def right(at: Local) -> Vector:
        return at.jacobian.adjugate(at.zero, at.unit(j))

    @cache
    def left(at: Local) -> Vector:
        return at.jacobian.adjugate(at.zero, at.unit(i), left=True)

    def undo(at: Local, image: Vector) -> Vector:
        """A solution of A z = -image. Adding 1 to an entry whose cofactor is not 0 makes A invertible."""
        rows = [list(row) for row in at.jacobian.rows]
        rows[j][i] = rows[j][i] + at.one
        return Linear(rows, at.one).solve(at.zero, image)

    def form(at: Local, u: Vector, v: Vector) -> Scalar:
        return dot(left(at), at.bilinear(u, v))

    def cubic(at: Local) -> Scalar:
        w = right(at)
        return dot(left(at), at.taylor(w, 3)) + form(at, w, undo(at, at.taylor(w, 2)))

    def discriminant(at: Local) -> Scalar:
        w, z = right(at), [*undo(at, at.forcing), at.one]
        return form(at, w, z) ** 2 - form(at, w, w) * form(at, z, z)

    def side(face: sp.Expr) -> int:
        gradient = [sp.S(slope(face, x).xreplace(site.coordinates)) for x in site.system.states]
        return site.sign(lambda at: dot([at.of(c) for c in gradient], right(at)))

    quadratic = site.sign(lambda at: form(at, right(at), right(at)))
    if site.sign(lambda at: dot(left(at), at.forcing)):
        return {"type": "fold"} if quadratic else None if site.sign(cubic) else {"type": "degenerate"}
    pairing = site.sign(lambda at: dot(left(at), right(at)))
    if not pairing or site.sign(discriminant) <= 0:
        return {"type": "degenerate"}
    if not quadratic:
        bend = site.sign(cubic) * pairing
        return {"type": "pitchfork", "criticality": _CRITICALITY[bend]} if bend else {"type": "degenerate"}
    # Forward: the new branch is on the inner side of the face where the one on the face is unstable.
    states = site.system.states
    faces = [*infected, *(face for face, op in comparisons(site.system.region) if op != "!=")]
    faces = [*(face for face in faces if site.value(face).is_zero()), *infected, *states]
    inward = next(filter(None, map(side, faces)))
    return {
        "type": "transcritical",
        "direction": "backward" if quadratic * pairing * inward > 0 else "forward",
    }


def hopf_kind(site: Site) -> Kind | None:
    """None where the pair that sums to 0 is real."""
    degree = len(site.factor) - 1
    if not site.sign(lambda at: at.of(site.factor[-1])):
        return None  # reported for its zero eigenvalue
    if not site.sign(lambda at: at.hurwitz(degree - 2)):
        return {"type": "degenerate"} if _has_imaginary_pair(site) else None
    square = site.real_part(lambda at: at.omega_squared)
    if not square > 0:
        return None
    omega = float(square) ** 0.5
    plain = {"type": "hopf", "omega": omega, "criticality": "degenerate"}
    diagonal = range(len(site.system.states))
    j = site.first_nonzero(
        [lambda at, j=j: at.jacobian.adjugate(at.eigenvalue, at.unit(j))[j] for j in diagonal]
    )
    if j is None:
        return plain

    @cache
    def right(at: Local) -> Vector:
        return at.jacobian.adjugate(at.eigenvalue, at.unit(j))

    @cache
    def left(at: Local) -> Vector:
        return at.jacobian.adjugate(at.eigenvalue, at.unit(j), left=True)

    def project(at: Local, vector: Vector) -> Scalar:
        return dot(left(at), vector) / dot(left(at), right(at))

    def speed(at: Local) -> Scalar:
        """The derivative of the eigenvalue along the branch."""
        return project(at, at.bilinear(right(at), [*at.jacobian.solve(at.zero, at.forcing), at.one]))

    def lyapunov(at: Local) -> Scalar:
        """Its real part is 2*omega*l1, for an eigenvector q of length 1."""
        q = right(at)
        r = [entry.conjugate() for entry in q]
        plus, minus = (at.taylor([a + b * sign for a, b in zip(q, r, strict=True)], 3) for sign in (1, -1))
        third = [a - b - c * 2 for a, b, c in zip(plus, minus, at.taylor(r, 3), strict=True)]  # C(q, q, r)
        mean = at.bilinear(q, at.jacobian.solve(at.zero, at.bilinear(q, r)))
        double = at.bilinear(r, at.jacobian.solve(at.eigenvalue * 2, at.bilinear(q, q)))
        return project(at, [a + b * 2 + c for a, b, c in zip(third, mean, double, strict=True)]) / dot(q, r)

    divisors = (
        lambda at: dot(left(at), right(at)),
        lambda at: at.jacobian.horner(at.zero)[-1],
        lambda at: at.jacobian.horner(at.eigenvalue * 2)[-1],
    )
    if any(site.first_nonzero([divisor]) is None for divisor in divisors):
        return plain
    value = site.real_part(lyapunov)
    sign = int(value > 0) - int(value < 0) if site.sign(speed) else 0
    return {**plain, "l1": float(value) / (2 * omega), "criticality": _CRITICALITY[sign]}


def _has_imaginary_pair(site: Site) -> bool:
    """In floating point: this only decides whether a point that is not classified is worth listing."""
    values = [float(site.real_part(methodcaller("of", c))) for c in site.factor]
    with decimals(15) as mp:
        roots = mp.polyroots(values, maxsteps=500, extraprec=400)
    return any(abs(root.real) < 1e-7 * abs(root.imag) for root in map(complex, roots))
