"""Conditions on the roots of a real polynomial, as SymPy Booleans that `decide` understands."""

from typing import Any, ClassVar

import sympy as sp
from sympy.logic.boolalg import Boolean


class Spectrum(Boolean):
    """Its arguments are the coefficients 1, a1, ..., an of a characteristic polynomial."""

    word: ClassVar[str]

    def __new__(cls, *coefficients: Any) -> Any:
        return sp.Basic.__new__(cls, *map(sp.S, coefficients))


class Stable(Spectrum):
    """Every root has negative real part."""

    word = "stable"


class Unstable(Spectrum):
    """Some root has positive real part."""

    word = "unstable"


class Hopf(Spectrum):
    """Some pair of roots is purely imaginary and not zero."""

    word = "hopf"
