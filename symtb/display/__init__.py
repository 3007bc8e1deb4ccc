"""How mathematics looks, with users' names kept as text.

`layout` turns a SymPy object into the `boxes` that every format draws; `tex` draws them as LaTeX. Every
result type imports this module, so it loads those only when something is shown.
"""

from typing import Any


def latex(value: Any) -> str:
    """LaTeX for a SymPy expression, matrix or condition."""
    from symtb.display.layout import layout
    from symtb.display.tex import to_tex

    return to_tex(layout(value))


def plain(value: Any) -> str:
    """The same on one line, as it would be typed."""
    from symtb.display.boxes import to_plain
    from symtb.display.layout import layout

    return to_plain(layout(value, linear=True))


class Displayed:
    """A result that shows as labelled lines of mathematics, in a notebook and in a terminal."""

    def _rows(self) -> list[tuple[str, Any]]:
        """Pairs of a plain-text label and a SymPy object (or None, for words alone)."""
        raise NotImplementedError

    def _repr_latex_(self) -> str:
        from symtb.display.tex import math_text

        lines = [
            f"{math_text(label)} & {'' if value is None else latex(value)}" for label, value in self._rows()
        ]
        return r"$\displaystyle\begin{array}{ll}" + r" \\[1ex] ".join(lines) + r"\end{array}$"

    def __repr__(self) -> str:
        return "\n".join(name if value is None else f"{name}: {plain(value)}" for name, value in self._rows())
