"""Put values into formulas, and take formulas apart."""

from collections.abc import Iterable, Mapping

import sympy as sp

from symtb.algebra.calculus import is_rational_in
from symtb.algebra.polynomials import coefficients
from symtb.algebra.ring import Ring, factor, factors
from symtb.errors import OutOfScope
from symtb.system.printing import to_text


def powers(polynomial: sp.Expr, symbol: sp.Symbol) -> list[sp.Expr]:
    """The coefficients of the numerator, from the constant up."""
    if not is_rational_in(polynomial, (symbol,)):
        raise OutOfScope(f"{to_text(polynomial)} is not a ratio of polynomials in {symbol}.")
    ring = Ring.over([polynomial], first=[symbol])
    return [ring.factored(c) for c in coefficients(ring.fraction(polynomial).num, 0)] or [sp.S.Zero]


def divisors(expressions: Iterable[sp.Expr]) -> tuple[sp.Expr, ...]:
    """The factors of the denominators, in lowest terms."""
    return tuple(dict.fromkeys(f for e in expressions for f, power in factors(e)[1] if power < 0))


def put(expression: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Substitute all at once, and factor."""
    try:
        return factor(sp.S(expression.xreplace(values)))
    except ZeroDivisionError:
        where = ", ".join(f"{x} = {to_text(value)}" for x, value in values.items())
        raise OutOfScope(f"{to_text(expression)} is undefined at {where}.") from None
