"""The branches of a system as formulas to evaluate, and the names of their roots."""

from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp

from symtb.algebra.solve import Solution
from symtb.analysis.branch import root_coefficients
from symtb.analysis.equilibria import equilibria
from symtb.system.system import System


class Curve(NamedTuple):
    solution: Solution
    ranks: Mapping[str, int]  # by name; 0 is the largest real root


def curves(system: System, on_level: bool = False) -> list[Curve]:
    """A branch that stands for any root of its polynomial gives name[1], name[2], ..., largest first.

    `on_level` says that conserved totals stand for some states, so the origin here is not the model's.
    """
    found: dict[Solution, dict[str, int]] = {}
    for name, branch in equilibria(system).items():
        ranks = found.setdefault(branch.solution, {})
        if name == "zero" and on_level:
            name = (
                "disease_free" if system.infected and "disease_free" not in equilibria(system) else "boundary"
            )
        if branch.rank is None and branch.solution.degree > 1:
            ranks.update({f"{name}[{k + 1}]": k for k in range(branch.solution.degree)})
        else:
            ranks[name] = branch.rank or 0
    return [Curve(*pair) for pair in found.items()]


def special(system: System) -> list[sp.Expr]:
    """Where one of these is zero, the curves may not be all the equilibria."""
    leading = [c for curve in curves(system) for c in coefficients(curve.solution)[:1]]
    return [*equilibria(system).divided_by, *leading]


def coefficients(solution: Solution) -> list[sp.Expr]:
    """Of the polynomial that the root solves, highest power first; none without a root."""
    return [solution.ring.factored(c) for c in reversed(root_coefficients(solution))]
