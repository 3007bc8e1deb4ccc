"""Write a long polynomial shortly, by collecting its terms in brackets."""

from functools import lru_cache

import sympy as sp

from symtb.algebra.polynomials import coefficients, degree
from symtb.algebra.ring import Ring
from symtb.display.layout import InOrder

_FEWEST_TERMS, _MOST_TERMS = 4, 80
_WORTHWHILE = 0.8  # of the symbols that there were


def compact(value: sp.Basic) -> sp.Basic:
    """An equal expression or condition. Only the grouping of its expanded sums changes."""
    if (
        value.is_Add
        and _FEWEST_TERMS <= len(value.args) <= _MOST_TERMS
        and all(map(_is_monomial, value.args))
    ):
        return _collected(value)
    if (
        value.is_Add
        or value.is_Mul
        or value.is_Pow
        or value.is_Relational
        or isinstance(value, sp.And | sp.Or)
    ):
        return value.func(*map(compact, value.args), evaluate=False)
    return InOrder(*map(compact, value.args)) if isinstance(value, InOrder) else value


def powers_of(polynomial: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """The factored coefficients, from the highest power down."""
    ring = Ring.over([polynomial], first=[variable])
    value = ring.fraction(polynomial)
    return [ring.factored(c) / ring.factored(value.den) for c in reversed(coefficients(value.num, 0))]


def _is_monomial(term: sp.Expr) -> bool:
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(term) if not factor.is_Rational)
    return all(base.is_Symbol and exponent.is_Integer and exponent > 0 for base, exponent in powers)


def _length(value: sp.Basic) -> int:
    return sum(part.is_Symbol for part in sp.preorder_traversal(value))


@lru_cache(maxsize=1024)
def _collected(polynomial: sp.Expr) -> sp.Expr:
    ring = Ring.over([polynomial])
    poly = ring.fraction(polynomial).num
    forms = [ring.collected(poly, i) for i in range(len(ring.generators)) if degree(poly, i) > 0]
    best = min(forms, key=_length)
    if _length(best) >= _length(polynomial):
        return polynomial
    best = sp.Add(*map(compact, sp.Add.make_args(best)), evaluate=False)
    return best if _length(best) <= _WORTHWHILE * _length(polynomial) else polynomial
