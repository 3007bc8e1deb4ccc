"""Exact rational functions: SymPy outside, FLINT inside.

A part that is not rational, such as exp(-mu*tau), becomes one more generator. Generators count as
independent, so an identity found here is true, but one that needs sqrt(a)^2 = a may be missed.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import flint
import sympy as sp

from symtb.algebra.polynomials import Poly, coefficients, degree, factorise, multiply, power, substitute

_MAX_REJOINED_TERMS = 30


class Fraction:
    """A ratio of polynomials in lowest terms, whose denominator has leading coefficient 1."""

    __slots__ = ("den", "num")

    def __init__(self, num: Poly, den: Poly | None = None) -> None:
        if den is None:
            den = num.context().constant(1)
        elif not den:
            raise ZeroDivisionError("division by a polynomial that is zero")
        elif not den.is_one():
            common = num.gcd(den) * den.leading_coefficient()
            num, den = num / common, den / common
        self.num, self.den = num, den

    def _lift(self, other: Any) -> Fraction:
        return other if isinstance(other, Fraction) else Fraction(self.den**0 * other)

    def __add__(self, other: Any) -> Fraction:
        other = self._lift(other)
        if self.den == other.den:
            return Fraction(self.num + other.num, self.den)
        common = self.den.gcd(other.den)
        mine, theirs = other.den / common, self.den / common
        return Fraction(multiply(self.num, mine) + multiply(other.num, theirs), multiply(self.den, mine))

    def __mul__(self, other: Any) -> Fraction:
        other = self._lift(other)
        return Fraction(multiply(self.num, other.num), multiply(self.den, other.den))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Fraction:
        return Fraction(-self.num, self.den)

    def __sub__(self, other: Any) -> Fraction:
        return self + -self._lift(other)

    def __rsub__(self, other: Any) -> Fraction:
        return -self + other

    def __truediv__(self, other: Any) -> Fraction:
        return self * self._lift(other) ** -1

    def __pow__(self, exponent: int) -> Fraction:
        top, bottom = (self.num, self.den) if exponent >= 0 else (self.den, self.num)
        return Fraction(power(top, abs(exponent)), power(bottom, abs(exponent)))

    def __bool__(self) -> bool:
        return bool(self.num)

    def __eq__(self, other: object) -> bool:
        other = self._lift(other)
        return bool(self.num == other.num and self.den == other.den)

    def __repr__(self) -> str:
        return f"({self.num})/({self.den})"

    def __reduce__(self) -> tuple[Any, ...]:
        terms = [{m: (int(c.p), int(c.q)) for m, c in poly_terms(p)} for p in (self.num, self.den)]
        return _unpickle_fraction, (self.num.context().nvars(), terms)

    @property
    def size(self) -> int:
        return len(self.num) + len(self.den)

    def diff(self, variable: int) -> Fraction:
        top = multiply(self.num.derivative(variable), self.den)
        return Fraction(top - multiply(self.num, self.den.derivative(variable)), power(self.den, 2))

    def subs(self, values: Mapping[int, Fraction]) -> Fraction:
        """Replace variables one after another. Raises ZeroDivisionError if the denominator vanishes."""
        result = self
        for variable, value in values.items():
            degrees = degree(result.num, variable), degree(result.den, variable)
            if max(degrees) > 0:
                num, den = (substitute(p, variable, value.num, value.den) for p in (result.num, result.den))
                result = Fraction(num, den) * Fraction(value.den) ** (degrees[1] - degrees[0])
        return result


def poly_terms(poly: Poly) -> list[tuple[tuple[int, ...], Any]]:
    """Pairs of exponents and a coefficient."""
    return [(tuple(map(int, monomial)), coefficient) for monomial, coefficient in poly.terms()]


def _context(size: int) -> Any:
    return flint.fmpq_mpoly_ctx.get(("x", max(size, 1)), "lex")


def _unpickle_fraction(size: int, terms: list[dict[tuple[int, ...], tuple[int, int]]]) -> Fraction:
    num, den = (_context(size).from_dict({m: flint.fmpq(*c) for m, c in t.items()}) for t in terms)
    return Fraction(num, den)


def _as_powers(expression: sp.Expr) -> list[tuple[sp.Expr, int]]:
    """A non-rational part as integer powers, so that exp(2*x) and exp(-x) share one generator."""
    if not (expression.is_Pow or isinstance(expression, sp.exp)):
        return [(expression, 1)]
    base, exponent = expression.as_base_exp()
    powers = []
    for term in sp.Add.make_args(exponent):
        ratio, rest = term.as_coeff_Mul(rational=True)
        sign = -1 if base is sp.E else 1  # decay is the usual form
        powers.append((base ** (sign * rest / ratio.q), sign * int(ratio.p)))
    return powers


def _collect_generators(expression: sp.Expr, found: set[sp.Expr], seen: set[sp.Expr]) -> None:
    if expression.is_Number or expression in seen:
        return
    seen.add(expression)
    if expression.is_Add or expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer):
        for part in expression.args:
            _collect_generators(part, found, seen)
        return
    for part, _ in _as_powers(expression):
        if _as_powers(part) == [(part, 1)] and not (part.is_Add or part.is_Mul or part.is_Number):
            found.add(part)
        else:
            _collect_generators(part, found, seen)
    if not expression.is_Symbol and any(part == expression for part, _ in _as_powers(expression)):
        found.add(expression)


class Ring:
    """The rational functions of some generators."""

    def __init__(self, generators: Iterable[sp.Expr]) -> None:
        self.generators = tuple(generators)
        self.context = _context(len(self.generators))
        self.index = {generator: i for i, generator in enumerate(self.generators)}
        self._known = {g: Fraction(self.context.gen(i)) for g, i in self.index.items()}

    def __reduce__(self) -> tuple[Any, ...]:
        return Ring, (self.generators,)

    @classmethod
    def over(cls, expressions: Iterable[sp.Expr], first: Iterable[sp.Expr] = ()) -> Ring:
        """The smallest ring that holds the expressions. Its generators start with `first`."""
        found: set[sp.Expr] = set()
        seen: set[sp.Expr] = set()
        for expression in expressions:
            _collect_generators(sp.S(expression) if isinstance(expression, int) else expression, found, seen)
        leading = tuple(dict.fromkeys(first))
        rest = sorted(found.difference(leading), key=lambda g: (0, g.name) if g.is_Symbol else (1, str(g)))
        return cls((*leading, *rest))

    def depending_on(self, symbols: Iterable[sp.Symbol]) -> list[int]:
        """The variables that are, or contain, one of the symbols."""
        wanted = set(symbols)
        return [i for i, generator in enumerate(self.generators) if generator.free_symbols & wanted]

    def fraction(self, expression: sp.Expr | int) -> Fraction:
        if isinstance(expression, int):
            return Fraction(self.context.constant(expression))
        if expression not in self._known:
            self._known[expression] = self._convert(expression)
        return self._known[expression]

    def _convert(self, expression: sp.Expr) -> Fraction:
        if expression.is_Number or expression is sp.zoo:
            if not expression.is_finite:
                raise ZeroDivisionError("the expression is undefined")
            exact = sp.Rational(str(expression)) if expression.is_Float else expression
            return Fraction(self.context.constant(flint.fmpq(int(exact.p), int(exact.q))))
        if expression.is_Add:
            terms = [self.fraction(term) for term in expression.args]
            while len(terms) > 1:  # in pairs, or a long sum takes quadratic time
                terms = [sum(terms[i + 1 : i + 2], terms[i]) for i in range(0, len(terms), 2)]
            return terms[0]
        if expression.is_Mul:
            powers = [(part, 1) for part in expression.args]
        elif expression.is_Pow and expression.exp.is_Integer:
            powers = [(expression.base, int(expression.exp))]
        else:
            powers = _as_powers(expression)
            if any(part == expression for part, _ in powers):
                raise KeyError(f"{expression} is not in the ring")
        result = self.fraction(1)
        for part, exponent in powers:
            result *= self.fraction(part) if exponent == 1 else self.fraction(part) ** exponent
        return result

    def expr(self, value: Poly | Fraction) -> sp.Expr:
        """The expanded form."""
        if isinstance(value, Fraction):
            return self.expr(value.num) / self.expr(value.den)
        return sp.Add(
            *(
                sp.Mul(rational(c), *(g**e for g, e in zip(self.generators, monomial, strict=False) if e))
                for monomial, c in poly_terms(value)
            )
        )

    def factored(self, value: Poly | Fraction) -> sp.Expr:
        content, parts = readable_factors(value)
        mixed = [i for i, (f, m) in enumerate(parts) if m % 2 and min(f.coeffs()) < 0]
        if content < 0 and mixed:  # x*(b - a) reads better than -x*(a - b)
            i = max(mixed, key=lambda i: (len(parts[i][0]), parts[i][1]))
            content, parts[i] = -content, (-parts[i][0], parts[i][1])
        return sp.Mul(rational(content), *(self.expr(f) ** m for f, m in parts))

    def collected(self, poly: Poly, variable: int) -> sp.Expr:
        """A polynomial by powers of one variable, with factored coefficients."""
        x = self.generators[variable]
        return sp.Add(*(self.factored(c) * x**i for i, c in enumerate(coefficients(poly, variable))))


def rational(number: Any) -> sp.Rational:
    return sp.Rational(int(number.p), int(number.q))


def factor_list(value: Poly | Fraction) -> tuple[Any, list[tuple[Poly, int]]]:
    """As `factorise`; the factors of a denominator have negative multiplicities."""
    if not isinstance(value, Fraction):
        return factorise(value)
    (top, above), (bottom, below) = factorise(value.num), factorise(value.den)
    return top / bottom, above + [(f, -m) for f, m in below]


def readable_factors(value: Poly | Fraction) -> tuple[Any, list[tuple[Poly, int]]]:
    """As `factor_list`, but 1 + z^10 stays whole: factors are rejoined where that makes them shorter."""
    content, waiting = factor_list(value)
    parts: list[tuple[Poly, int]] = []
    for poly, multiplicity in waiting:
        for i, (other, m) in enumerate(parts):
            if m == multiplicity and len(poly) <= _MAX_REJOINED_TERMS and len(poly * other) < len(poly):
                parts[i] = poly * other, m
                break
        else:
            parts.append((poly, multiplicity))
    return content, parts


def factor(expression: sp.Expr) -> sp.Expr:
    ring = Ring.over([expression])
    return ring.factored(ring.fraction(expression))


def factors(expression: sp.Expr) -> tuple[sp.Rational, list[tuple[sp.Expr, int]]]:
    """The content and the (factor, multiplicity) pairs; a denominator's multiplicities are negative."""
    ring = Ring.over([expression])
    content, parts = factor_list(ring.fraction(expression))
    return rational(content), [(ring.expr(f), m) for f, m in parts]


def is_zero(expression: sp.Expr) -> bool:
    return not Ring.over([expression]).fraction(expression)


def numer_denom(expression: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Expanded, and in lowest terms."""
    ring = Ring.over([expression])
    value = ring.fraction(expression)
    return ring.expr(value.num), ring.expr(value.den)
