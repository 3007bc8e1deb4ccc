"""Conditions on the eigenvalues of a real matrix, as SymPy Booleans that `decide` understands."""

from typing import Any, ClassVar

import sympy as sp
from sympy.logic.boolalg import Boolean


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
