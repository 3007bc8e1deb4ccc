"""Turn a triangular case into components: one irreducible polynomial, and back-substitutions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import count

from symtb.algebra.elimination import Case, Move
from symtb.algebra.polynomials import Poly, coefficients, degree, irreducibles, pseudo_remainder, resultant
from symtb.algebra.ring import Fraction


@dataclass(frozen=True)
class Component:
    values: Mapping[int, Fraction] = field(default_factory=dict)  # in parameters, free unknowns and root
    root: int | None = None
    modulus: Fraction | None = None  # irreducible, of degree two or more in the root

    def remainder(self, value: Fraction) -> Fraction:
        """An equal value of low degree in the root. Raises ZeroDivisionError where it is undefined."""
        if self.root is None or self.modulus is None:
            return value
        (top, above), (bottom, below) = (
            pseudo_remainder(part, self.modulus.num, self.root) for part in (value.num, value.den)
        )
        return Fraction(top, bottom) * Fraction(below, above)

    def reduce(self, value: Fraction) -> Fraction:
        return self.remainder(value.subs(self.values))

    def vanishes(self, poly: Poly) -> bool:
        return not self.remainder(Fraction(Fraction(poly).subs(self.values).num))

    def with_value(self, variable: int, value: Fraction) -> Component:
        rest = self.remainder(value)
        constant = self.root is not None and max(degree(p, self.root) for p in (rest.num, rest.den)) <= 0
        return replace(self, values={**self.values, variable: rest if constant else value})


def components(case: Case, spare: tuple[int, int]) -> Iterator[tuple[Component, tuple[Move, ...]]]:
    """The solutions of a case. The two spare variables serve as roots where no unknown can."""
    found = [Component()]
    for x, equation in reversed(case.chain):
        found = [larger for part in found for larger in _extend(part, equation.poly, x, spare)]
    nonlinear = [equation for x, equation in case.chain if degree(equation.poly, x) > 1]
    for part in found:
        if not any(part.vanishes(poly) for poly in case.nonzero):
            last = case.noting("root", nonlinear[0], part.root, part.modulus) if part.modulus else case
            yield part, last.moves


def _extend(part: Component, poly: Poly, x: int, spare: tuple[int, int]) -> list[Component]:
    if part.vanishes(coefficients(poly, x)[-1]):
        return []  # another case covers this
    poly = Fraction(poly).subs(part.values).num
    found = []
    for piece in [poly] if degree(poly, x) == 1 or part.root is not None else irreducibles(poly):
        if degree(piece, x) == 1:
            constant, lead = coefficients(piece, x)
            found.append(part.with_value(x, Fraction(-constant, lead)))
        elif degree(piece, x) > 1 and part.root is None:
            found.append(replace(part, root=x, modulus=Fraction(piece)))
        elif degree(piece, x) > 1:
            found.extend(_primitive(part, piece, x, spare))
    return found


def _primitive(part: Component, poly: Poly, x: int, spare: tuple[int, int]) -> list[Component]:
    """Describe a tower of two roots by one: t = x + k*root, for the first k that tells solutions apart."""
    assert part.root is not None and part.modulus is not None
    old, gen = part.root, poly.context().gen
    for k in count():
        t = spare[old == spare[0]] if k else x
        shift = {x: Fraction(gen(t) - k * gen(old))} if k else {}
        shifted = Fraction(poly).subs(shift).num
        found = []
        for modulus in irreducibles(resultant(part.modulus.num, shifted, old)):
            if degree(modulus, t) > 0:
                common = _gcd_modulo(part.modulus.num, shifted, old, modulus, t)
                if degree(common, old) != 1:
                    break
                constant, lead = coefficients(common, old)
                new = Component({}, t, Fraction(modulus)).with_value(old, Fraction(-constant, lead))
                for variable, value in {**part.values, **shift}.items():
                    new = new.with_value(variable, new.reduce(value))
                found.append(replace(new, values={v: f for v, f in new.values.items() if v not in spare}))
        else:
            return found
    raise AssertionError("unreachable")


def _gcd_modulo(left: Poly, right: Poly, x: int, modulus: Poly, root: int) -> Poly:
    def reduced(poly: Poly) -> Poly:
        poly = pseudo_remainder(poly, modulus, root)[0]
        content = poly * 0
        for coefficient in coefficients(poly, x):
            content = content.gcd(coefficient)
        return poly / content / (poly / content).leading_coefficient() if poly else poly

    left, right = reduced(left), reduced(right)
    while right:
        left, right = right, reduced(pseudo_remainder(left, right, x)[0])
    return left


def contains(outer: Component, inner: Component) -> bool:
    """Whether the formulas of one component are defined, and hold, throughout another."""
    if outer.modulus and not inner.vanishes(outer.modulus.num):
        return False
    for variable, value in outer.values.items():
        relation = value.den * value.den.context().gen(variable) - value.num
        if inner.vanishes(value.den) or not inner.vanishes(relation):
            return False
    return True
