"""Mathematics as LaTeX, with users' names kept as text; and how results show in a notebook."""

from typing import Any

import sympy as sp


def latex(value: Any) -> str:
    """LaTeX for a SymPy expression, matrix or condition."""
    return str(sp.latex(value))


class Displayed:
    """A result that shows as labelled lines of mathematics, in a notebook and in a terminal."""

    def _rows(self) -> list[tuple[str, Any]]:
        """Pairs of a plain-text label and a SymPy object (or None, for words alone)."""
        raise NotImplementedError

    def _repr_latex_(self) -> str:
        lines = [
            rf"\text{{{label}}} & {'' if value is None else latex(value)}" for label, value in self._rows()
        ]
        return r"$\begin{array}{ll}" + r" \\ ".join(lines) + r"\end{array}$"

    def __repr__(self) -> str:
        return "\n".join(label if value is None else f"{label}: {value}" for label, value in self._rows())
