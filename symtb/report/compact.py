"""Write an expression more shortly: in the model's own definitions, and with its terms collected."""

from functools import lru_cache

import sympy as sp

from symtb.algebra.polynomials import coefficients, degree
from symtb.algebra.ring import Ring
from symtb.display.layout import InOrder
from symtb.system.system import System

_FEWEST_TERMS, _MOST_TERMS = 3, 250
_WORTHWHILE = 0.9  # of the symbols that there were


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


def in_definitions(system: System, value: sp.Basic, absent: tuple[sp.Symbol, ...] = ()) -> sp.Basic:
    """With each definition's name in place of its value, where the `absent` states are zero."""
    for meaning, name in _abbreviations(system, absent):
        if meaning.free_symbols <= value.free_symbols:
            value = min(value, _abbreviated(value, meaning, name), key=_length)
    return value


def _abbreviated(value: sp.Basic, meaning: sp.Expr, name: sp.Symbol) -> sp.Basic:
    if value.is_Relational or isinstance(value, sp.And | sp.Or):
        return value.func(*(_abbreviated(part, meaning, name) for part in value.args), evaluate=False)
    return value.subs(meaning, name)  # unlike xreplace, this finds part of a sum or a product


@lru_cache(maxsize=16)
def _abbreviations(system: System, absent: tuple[sp.Symbol, ...]) -> tuple[tuple[sp.Expr, sp.Symbol], ...]:
    """The shortest first, each in terms of those before it."""
    zeros = dict.fromkeys(absent, sp.S.Zero)
    meanings = [(sp.S(value.xreplace(zeros)), name) for name, value in system.definitions.items()]
    found: list[tuple[sp.Expr, sp.Symbol]] = []
    for meaning, name in sorted(meanings, key=lambda pair: _length(pair[0])):
        for earlier in found:
            meaning = min(meaning, meaning.subs(*earlier), key=_length)
        if _length(meaning) > 1:
            found.append((meaning, name))
    return tuple(found)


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
    if len(sp.Add(*polynomial.args).args) != len(polynomial.args):  # left uncancelled on purpose, in a proof
        return polynomial
    ring = Ring.over([polynomial])
    poly = ring.fraction(polynomial).num
    forms = [ring.collected(poly, i) for i in range(len(ring.generators)) if degree(poly, i) > 0]
    best = min(forms, key=_length)
    if _length(best) >= _length(polynomial):
        return polynomial
    best = sp.Add(*map(compact, sp.Add.make_args(best)), evaluate=False)
    return best if _length(best) <= _WORTHWHILE * _length(polynomial) else polynomial
