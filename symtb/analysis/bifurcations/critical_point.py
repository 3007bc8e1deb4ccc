"""An equilibrium at one value of the parameter: its derivatives, and the signs of formulas in them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import flint
import sympy as sp

from symtb.algebra.hurwitz import hurwitz_minor
from symtb.algebra.matrices import berkowitz
from symtb.algebra.precision import precision
from symtb.algebra.roots import RealPoint, truth, univariate
from symtb.analysis.bifurcations.numbers import Arithmetic, Exact, Scalar
from symtb.system.system import System

Vector = list[Scalar]
Formula = Callable[["Local"], Scalar]

_BALL_BITS = (200, 1500)
_ACCURACY = 110  # bits; enough to tell two points apart by their digits


def dot(left: Sequence[Scalar], right: Sequence[Scalar]) -> Scalar:
    first, *rest = (a * b for a, b in zip(left, right, strict=True))
    return sum(rest, first)


class Linear:
    """A square matrix A. Its algebra needs no pivots, which balls cannot choose."""

    def __init__(self, rows: list[Vector], one: Scalar) -> None:
        self.rows = rows
        self.coefficients = berkowitz(rows, one)

    def horner(self, z: Scalar) -> Vector:
        """The partial sums of Horner's rule for det(z - A), which is the last of them."""
        sums = [self.coefficients[0]]
        for coefficient in self.coefficients[1:]:
            sums.append(sums[-1] * z + coefficient)
        return sums

    def adjugate(self, z: Scalar, vector: Vector, *, left: bool = False) -> Vector:
        """adj(z - A) times the vector, by Cayley-Hamilton. At a simple eigenvalue this is an eigenvector."""
        rows = list(map(list, zip(*self.rows, strict=True))) if left else self.rows
        result = vector
        for partial in self.horner(z)[1:-1]:
            result = [dot(row, result) + partial * entry for row, entry in zip(rows, vector, strict=True)]
        return result

    def solve(self, z: Scalar, vector: Vector) -> Vector:
        """(z - A)^-1 times the vector."""
        scale = self.coefficients[0] / self.horner(z)[-1]
        return [entry * scale for entry in self.adjugate(z, vector)]


class Local:
    """The vector field near the site, in one arithmetic. A direction may end with the parameter's change."""

    def __init__(self, site: Site, arithmetic: Arithmetic) -> None:
        self.site, self.arithmetic = site, arithmetic
        self.zero, self.one = arithmetic.zero, arithmetic.one
        solution, self._known = site.point.solution, {}
        for x in solution.unknowns:  # dividing balls is far quicker than dividing in the number field
            value = solution.fraction(x)
            top, bottom = (
                arithmetic.lift(univariate(p, solution.component.root)) for p in (value.num, value.den)
            )
            self._known[x] = [top / bottom]

    def of(self, expression: sp.Expr) -> Scalar:
        """An expression in the unknowns of the site's exact point."""
        return self.arithmetic.series(expression, self._known, 1)[0]

    @cached_property
    def _centre(self) -> dict[sp.Expr, Scalar]:
        return {x: self.of(value) for x, value in self.site.coordinates.items()}

    def unit(self, index: int) -> Vector:
        return [self.one if i == index else self.zero for i in range(len(self.site.system.states))]

    def taylor(self, direction: Vector, order: int) -> Vector:
        """The coefficient of t^order in f(site + t*direction)."""
        moves = zip(self._centre.items(), [*direction, self.zero], strict=False)
        known = {x: [value, change, *[self.zero] * (order - 1)] for (x, value), change in moves}
        return [self.arithmetic.series(f, known, order + 1)[order] for f in self.site.system.rhs]

    def bilinear(self, u: Vector, v: Vector) -> Vector:
        """The second derivative B(u, v)."""
        u, v = ([*vector, self.zero][: len(self._centre)] for vector in (u, v))
        plus, minus = (self.taylor([a + b * sign for a, b in zip(u, v, strict=True)], 2) for sign in (1, -1))
        return [(a - b) / 2 for a, b in zip(plus, minus, strict=True)]

    @cached_property
    def jacobian(self) -> Linear:
        columns = [self.taylor(self.unit(i), 1) for i in range(len(self.site.system.states))]
        return Linear(list(map(list, zip(*columns, strict=True))), self.one)

    @cached_property
    def forcing(self) -> Vector:
        """The derivative in the parameter."""
        return self.taylor([*self.unit(-1), self.one], 1)

    def hurwitz(self, order: int) -> Scalar:
        return hurwitz_minor([self.of(c) for c in self.site.factor], order)

    @cached_property
    def omega_squared(self) -> Scalar:
        """Where one pair of the factor's roots sums to 0, minus the square of either."""
        degree = len(self.site.factor) - 1
        return self.of(self.site.factor[-1]) * self.hurwitz(degree - 3) / self.hurwitz(degree - 2)

    @cached_property
    def eigenvalue(self) -> Scalar:
        """i*omega."""
        square = self.omega_squared
        if isinstance(square, Exact):
            return Exact(square.point, flint.fmpq_poly(), flint.fmpq_poly([1]), square.re)
        return flint.acb(0, square.real.sqrt())


class Site:
    """An equilibrium where a factor of the characteristic polynomial has a root 0, or two of sum 0."""

    def __init__(
        self,
        system: System,
        point: RealPoint,
        coordinates: Mapping[sp.Symbol, sp.Expr],
        factor: tuple[sp.Expr, ...],
    ) -> None:
        self.system, self.point = system, point
        self.coordinates = coordinates  # the states and then the parameter, in the point's unknowns
        self.factor = factor  # [1, a1, ..., am] likewise
        self._locals: dict[int | None, Local] = {}

    def _local(self, bits: int | None) -> Local:
        if bits not in self._locals:
            self._locals[bits] = Local(self, Arithmetic(self.point, bits))
        return self._locals[bits]

    def _enclosure(self, formula: Formula) -> flint.arb | None:
        for bits in _BALL_BITS:
            with precision(bits):
                ball = formula(self._local(bits)).real
            if ball.is_zero() or ball.rel_accuracy_bits() > _ACCURACY:
                return ball
        return None

    def real_part(self, formula: Formula) -> flint.arb:
        """A ball that is exactly 0 if the value is, and otherwise excludes 0."""
        ball = self._enclosure(formula)
        return self.point.enclose(formula(self._local(None)).re, _ACCURACY) if ball is None else ball

    def sign(self, formula: Formula) -> int:
        ball = self.real_part(formula)
        return int(ball > 0) - int(ball < 0)

    def first_nonzero(self, formulas: Sequence[Formula]) -> int | None:
        """The index of a formula whose real or complex value is not 0."""
        sizes = [lambda local, f=f: (value := f(local)) * value.conjugate() for f in formulas]
        quick = (
            i for i, size in enumerate(sizes) if (ball := self._enclosure(size)) is not None and ball > 0
        )
        index = next(quick, None)
        return next((i for i, size in enumerate(sizes) if self.sign(size)), None) if index is None else index

    def value(self, expression: sp.Expr) -> flint.arb:
        """An expression in the states and the parameter."""
        return self.real_part(lambda local: local.of(sp.S(expression.xreplace(self.coordinates))))

    def holds(self, condition: sp.Basic) -> bool:
        return truth(condition, lambda e: int((ball := self.value(e)) > 0) - int(ball < 0))
