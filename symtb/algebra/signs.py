"""Signs that can be read off coefficients. Cheap and sound, and far from complete.

Conditions are built in by a change of variables: with a > b, write a = b + z for a positive z.
"""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp

from symtb.algebra.polynomials import Poly, coefficients, degree
from symtb.algebra.ring import Fraction, Ring, poly_terms, readable_factors
from symtb.errors import OutOfBudget

Possible = frozenset[int]  # the signs that a quantity might have

ANY, POSITIVE, NONNEGATIVE = frozenset({-1, 0, 1}), frozenset({1}), frozenset({0, 1})
_MAX_QUADRATIC_TERMS = 40
_ALLOWED = {">": POSITIVE, ">=": NONNEGATIVE, "!=": frozenset({-1, 1})}


def _times(left: Possible, right: Possible) -> Possible:
    return frozenset(a * b for a in left for b in right)


def _power(base: Possible, exponent: int) -> Possible:
    return frozenset(s ** abs(exponent) for s in base if s or exponent > 0) or ANY


def comparisons(conditions: Iterable[sp.Basic]) -> list[tuple[sp.Expr, str]]:
    """The conditions that are single inequalities, as (g, op) for `g op 0`, with op one of > >= !=."""
    found = []
    for condition in conditions:
        for part in condition.args if isinstance(condition, sp.And) else [condition]:
            if isinstance(part, sp.Ne):
                found.append((part.lhs - part.rhs, "!="))
            elif isinstance(part, sp.Gt | sp.Lt | sp.Ge | sp.Le):
                found.append((part.gts - part.lts, ">" if isinstance(part, sp.Gt | sp.Lt) else ">="))
    return found


class Signs:
    """What follows from some positive symbols and some conditions, wherever an expression is defined."""

    def __init__(self, positive: Iterable[sp.Symbol] = (), conditions: Iterable[sp.Basic] = ()) -> None:
        self._positive, self._conditions = tuple(positive), tuple(conditions)
        self._known: dict[sp.Expr, Possible] = dict.fromkeys(self._positive, POSITIVE)
        self._changes: list[tuple[sp.Expr, sp.Expr]] = []
        for quantity, op in sorted(comparisons(self._conditions), key=lambda c: len(c[0].free_symbols)):
            self._learn(quantity, _ALLOWED[op])

    def given(self, *conditions: sp.Basic) -> Signs:
        return Signs(self._positive, (*self._conditions, *conditions))

    def of(self, expression: sp.Expr) -> int | None:
        """1, -1 or 0, or None if the sign is not evident."""
        possible = self.possible(expression)
        return next(iter(possible)) if len(possible) == 1 else None

    def nonnegative(self, expression: sp.Expr) -> bool:
        return self.possible(expression) <= NONNEGATIVE

    def possible(self, expression: sp.Expr) -> Possible:
        try:
            ring = Ring.over([expression])
            if any(map(self._may_be_imaginary, ring.generators)):
                return ANY
            content, parts = readable_factors(ring.fraction(expression))
            result = frozenset({(content > 0) - (content < 0)})
            for poly, multiplicity in parts:
                result = _times(result, _power(self.of_factor(ring, poly), multiplicity))
        except (OutOfBudget, ZeroDivisionError):
            return ANY
        return result

    def of_factor(self, ring: Ring, poly: Poly) -> Possible:
        """The possible signs of a polynomial, without factoring it."""
        if any(degree(poly, i) > 0 and self._may_be_imaginary(g) for i, g in enumerate(ring.generators)):
            return ANY
        possible = self._by_terms(ring, poly)
        if len(possible) == 1:
            return possible
        expression = ring.expr(poly)
        possible &= self._known.get(expression, ANY)
        possible &= _times(self._known.get(-expression, ANY), frozenset({-1}))
        if len(possible) > 1:
            possible &= self.of_fraction(*self._changed(expression))
        if len(possible) > 1 and len(poly) <= _MAX_QUADRATIC_TERMS:
            possible &= self._by_discriminant(ring, poly)
        return possible or ANY  # empty only if the conditions contradict each other

    def _may_be_imaginary(self, generator: sp.Expr) -> bool:
        """The ring writes x^(2*n) as (x^n)^2, which is no square of a real number at x = -1, n = 1/2."""
        return bool(generator.is_Pow and not generator.exp.is_number and not self.nonnegative(generator.base))

    def _by_discriminant(self, ring: Ring, poly: Poly) -> Possible:
        """A quadratic without real roots has the sign of its leading coefficient."""
        for variable in range(len(ring.generators)):
            if degree(poly, variable) == 2:
                c, b, a = coefficients(poly, variable)
                if self._by_terms(ring, 4 * a * c - b * b) == POSITIVE:
                    return self._by_terms(ring, a) - {0}
        return ANY

    def of_fraction(self, ring: Ring, value: Fraction) -> Possible:
        return _times(self._by_terms(ring, value.num), _power(self._by_terms(ring, value.den), -1))

    def _changed(self, expression: sp.Expr) -> tuple[Ring, Fraction]:
        changes = list(self._changes)
        for generator in Ring.over([expression]).generators:
            if isinstance(generator, sp.exp) and (rate := self.possible(-generator.exp)) <= NONNEGATIVE:
                changes.append((generator, 1 / (1 + self._new_symbol(rate))))
        ring = Ring.over([expression, *(part for change in changes for part in change)])
        value = ring.fraction(expression)
        for old, new in changes:
            value = value.subs({ring.index[old]: ring.fraction(new)})
        return ring, value

    def _new_symbol(self, possible: Possible) -> sp.Symbol:
        symbol = sp.Dummy(f"z{len(self._known)}")
        self._known[symbol] = possible
        return symbol

    def _of_generator(self, generator: sp.Expr) -> Possible:
        possible = self._known.get(generator, ANY)
        if generator.is_Symbol or len(possible) == 1:
            return possible
        if isinstance(generator, sp.exp | sp.cosh) or generator.is_positive:
            return POSITIVE
        if generator.is_Pow and (base := self.possible(generator.base)) <= NONNEGATIVE:
            return base | POSITIVE
        if isinstance(generator, sp.Abs):
            return _power(self.possible(generator.args[0]), 2)
        if isinstance(generator, sp.tanh | sp.atan | sp.sinh):
            return self.possible(generator.args[0])
        if isinstance(generator, sp.Min | sp.Max):
            pick, parts = min if isinstance(generator, sp.Min) else max, [*map(self.possible, generator.args)]
            return frozenset(range(pick(map(min, parts)), pick(map(max, parts)) + 1))
        if isinstance(generator, sp.Piecewise):
            return frozenset().union(*(self.possible(piece.expr) for piece in generator.args))
        return possible

    def _by_terms(self, ring: Ring, poly: Poly) -> Possible:
        used = {i: self._of_generator(g) for i, g in enumerate(ring.generators) if degree(poly, i) > 0}
        doubtful = {i: possible for i, possible in used.items() if possible != POSITIVE}
        terms = set()
        for monomial, coefficient in poly_terms(poly):
            term = frozenset({1 if coefficient > 0 else -1})
            for i, possible in doubtful.items():
                term = _times(term, _power(possible, monomial[i])) if monomial[i] else term
            terms.add(term)
        seen = frozenset().union(*terms) - {0}
        if len(seen) == 2:
            return next(iter(terms)) if len(poly) == 1 else ANY
        return seen if any(0 not in term for term in terms) else seen | {0}

    def _learn(self, quantity: sp.Expr, allowed: Possible) -> None:
        ring = Ring.over([quantity])
        if any(map(self._may_be_imaginary, ring.generators)):
            return
        content, parts = readable_factors(ring.fraction(quantity))
        parts_with_signs = [(poly, m, self.of_factor(ring, poly)) for poly, m in parts]
        open_parts = [(poly, m) for poly, m, signs in parts_with_signs if len(signs) > 1 or 0 in signs]
        if len(open_parts) != 1 or open_parts[0][1] % 2 == 0:
            return
        sign = 1 if content > 0 else -1
        for _, multiplicity, signs in parts_with_signs:
            sign *= next(iter(signs)) ** abs(multiplicity) if len(signs) == 1 else 1
        quantity = ring.expr(open_parts[0][0] * sign)
        self._known[quantity] = self._known.get(quantity, ANY) & allowed or allowed
        plain = quantity.is_Symbol and all(old != quantity for old, _ in self._changes)
        if allowed <= NONNEGATIVE and not plain:
            self._change_variable(quantity, allowed)

    def _change_variable(self, quantity: sp.Expr, allowed: Possible) -> None:
        """Replace one symbol, so that the quantity has its sign for all values of the new one."""
        ring, value = self._changed(quantity)
        if self._by_terms(ring, value.den) != POSITIVE:
            return
        options = []
        for i, x in enumerate(ring.generators):
            if x.is_Symbol and degree(value.num, i) == 1:
                constant, lead = coefficients(value.num, i)
                slope, bound = self._by_terms(ring, lead), Fraction(-constant, lead)
                own, above = self._of_generator(x), self.of_fraction(ring, bound)
                if len(slope) > 1 or 0 in slope:
                    continue
                if own == ANY or (slope == POSITIVE and above <= NONNEGATIVE):
                    options.append((0, len(lead), i, ring.expr(bound), next(iter(slope))))
                elif own == POSITIVE and slope != POSITIVE:
                    options.append((1 if above == POSITIVE else 2, len(lead), i, ring.expr(bound), 0))
        if options:
            _, _, i, limit, direction = min(options, key=lambda option: option[:3])
            z = self._new_symbol(allowed)
            self._changes.append(
                (ring.generators[i], limit + direction * z if direction else limit / (1 + z))
            )
