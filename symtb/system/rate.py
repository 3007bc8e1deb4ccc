"""Derivatives that are sure to exist: by one symbol, and along solutions."""

import sympy as sp

from symtb.errors import OutOfScope
from symtb.system.printing import to_text
from symtb.system.system import System

_SMOOTH = (sp.exp, sp.log, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.tanh, sp.atan)


def derivative(expression: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    for part in sp.preorder_traversal(expression):
        plain = part.is_Atom or part.is_Add or part.is_Mul or part.is_Pow or isinstance(part, _SMOOTH)
        if not plain and part.has(symbol):
            raise OutOfScope(f"{to_text(part)} may have no derivative in {symbol}.")
    return expression.diff(symbol)


def rate(system: System, expression: sp.Expr) -> sp.Expr:
    """The derivative along solutions."""
    flow = {**system.equations, **({system.time: sp.S.One} if system.time else {})}
    return sp.Add(*(derivative(expression, x) * f for x, f in flow.items()))
