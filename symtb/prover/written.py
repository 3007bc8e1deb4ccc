"""The shape in which a line was written."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp


@dataclass(frozen=True)
class Written:
    """A line's own sums show why it has a sign, which its expanded form may hide."""

    sums: tuple[tuple[sp.Expr, ...], ...] = ()  # the terms of each, innermost first
    comparisons: tuple[tuple[tuple[sp.Expr, ...], tuple[sp.Expr, ...]], ...] = ()  # the terms of both sides

    @staticmethod
    def of(condition: sp.Basic) -> Written:
        parts = list(dict.fromkeys(sp.postorder_traversal(condition)))
        sides = [tuple(map(sp.Add.make_args, part.args)) for part in parts if isinstance(part, sp.Rel)]
        return Written(
            tuple(part.args for part in parts if isinstance(part, sp.Add)), tuple((a, b) for a, b in sides)
        )
