"""Conditions that are no comparisons, as SymPy Booleans."""

from typing import Any, ClassVar

import sympy as sp
from sympy.logic.boolalg import Boolean


class Property(Boolean):
    """Something that only a rule can show, such as that a region is invariant. `meaning` lists them.

    Its first argument is its name. To the algebra it is one more unknown truth value.
    """

    def __new__(cls, name: str | sp.Symbol, *arguments: Any) -> Any:
        return sp.Basic.__new__(cls, sp.core.symbol.Str(str(name)), *map(as_basic, arguments))


def as_basic(value: Any) -> sp.Basic:
    return (
        sp.Tuple(*map(as_basic, value)) if isinstance(value, list | tuple) else sp.sympify(value, strict=True)
    )


class Whole(Boolean):
    """Its argument is a whole number. No polynomial can say so, and a proof may use neither answer."""

    def __new__(cls, value: sp.Expr) -> Any:
        if value.is_number and value.is_integer is not None:
            return sp.S(value.is_integer)
        return sp.Basic.__new__(cls, value)


class Spectrum(Boolean):
    """Made from a square matrix. Its arguments are the rows."""

    word: ClassVar[str]

    def __new__(cls, *rows: Any) -> Any:
        listed = rows[0].tolist() if rows and isinstance(rows[0], sp.MatrixBase) else rows
        return sp.Basic.__new__(cls, *(sp.Tuple(*row) for row in listed))


class Stable(Spectrum):
    """Every eigenvalue has negative real part."""

    word = "stable"


class Unstable(Spectrum):
    """Some eigenvalue has positive real part."""

    word = "unstable"


class Hopf(Spectrum):
    """Some pair of eigenvalues is purely imaginary and not zero."""

    word = "hopf"


def companion(coefficients: list[sp.Expr]) -> sp.Matrix:
    """A matrix whose characteristic polynomial has the coefficients [1, a1, ..., an]."""
    n = len(coefficients) - 1
    return sp.Matrix(n, n, lambda i, j: -coefficients[j + 1] if i == 0 else int(i == j + 1))
