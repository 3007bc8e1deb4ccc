"""Derivatives and terms of SymPy expressions, without the cost of `diff` and `expand`."""

from itertools import product
from math import prod

import sympy as sp

_MOST_TERMS = 2000


def slope(expression: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The derivative, several times faster than `diff` on sums and products, with x^p/x as x^(p - 1)."""
    if x not in expression.free_symbols:
        return sp.S.Zero
    if expression.is_Symbol:
        return sp.S.One
    parts = expression.args
    if expression.is_Add:
        return sp.Add(*(slope(part, x) for part in parts))
    if expression.is_Mul:
        slopes = ((i, slope(part, x)) for i, part in enumerate(parts))
        return sp.Add(*(sp.Mul(*parts[:i], d, *parts[i + 1 :]) for i, d in slopes if d != 0))
    if expression.is_Pow and x not in expression.exp.free_symbols:
        base, power = parts
        return power * base ** (power - 1) * slope(base, x)
    return expression.diff(x)


def monomials(expression: sp.Expr) -> tuple[sp.Expr, ...]:
    """The terms after multiplying out. Denominators and functions stay whole."""
    if expression.is_Add:
        terms = [term for part in expression.args for term in monomials(part)]
    elif expression.is_Mul:
        factors = [monomials(part) for part in expression.args]
        if prod(map(len, factors)) > _MOST_TERMS:
            return (expression,)
        terms = [sp.Mul(*choice) for choice in product(*factors)]
    else:
        return (expression,)
    return tuple(sp.Add.make_args(sp.Add(*terms)))


def size_of(expression: sp.Basic) -> int:
    return sum(1 for _ in sp.preorder_traversal(expression))


def is_rational_in(expression: sp.Expr, symbols: tuple[sp.Symbol, ...]) -> bool:
    if expression.is_Symbol or not expression.has(*symbols):
        return True
    if expression.is_Add or expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer):
        return all(is_rational_in(part, symbols) for part in expression.args)
    return False


def is_affine(expression: sp.Expr, symbols: tuple[sp.Symbol, ...]) -> bool:
    return is_rational_in(expression, symbols) and not any(
        slope(expression, x).has(*symbols) for x in symbols
    )
