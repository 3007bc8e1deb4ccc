"""Quantities against time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes

from symtb.errors import InputError
from symtb.numeric.functions import lambdify
from symtb.numeric.simulate import simulate
from symtb.report.figures.arguments import Quantity, quantity
from symtb.report.figures.canvas import axes, legend, stroke
from symtb.report.figures.text import axis_label, described, maths, time_label, with_unit
from symtb.system.grammar import to_text
from symtb.system.system import System

_POINTS = 20_001
_MOST_NAMES_ON_AN_AXIS = 6


def time_course(
    system: System,
    /,
    until: float = 100,
    show: Quantity | Sequence[Quantity] | None = None,
    *,
    initial: Mapping[str, Any] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the solution against time, from 0 to `until`.

    `show` is a state, a definition or a formula such as "D/H", or a list of them; by default every state.
    `initial` overrides the model's initial values.
    """
    asked = system.states if show is None else show if isinstance(show, list | tuple) else [show]
    shown = [quantity(system, item, "show") for item in asked]
    if not shown:
        raise InputError("name at least one quantity.", "show")
    run = simulate(system, until, _POINTS, initial)
    values = dict(run) | ({system.time.name: run.time} if system.time else {})
    curves = [lambdify(system, item)(**values) for item in shown]
    for item, curve in zip(shown, curves, strict=True):
        if not np.isfinite(curve).any():
            raise InputError(f"{to_text(item)} is undefined all along this solution.", "show")

    ax = axes(ax)
    earlier = len(ax.lines)
    lines = [ax.plot(run.time, curve, **stroke(earlier + i))[0] for i, curve in enumerate(curves)]
    ax.set(xlabel=time_label(system), xlim=(0, run.time[-1]))
    if len(shown) == 1:
        ax.set_ylabel(axis_label(system, shown[0]))
    else:
        _name_curves(system, ax, dict(zip(shown, lines, strict=True)))
    if np.nanmin(curves, initial=0) >= 0:
        ax.update_datalim([(0, 0)])
        lines[0].sticky_edges.y.append(0)
        ax.autoscale_view()
    return ax


def _name_curves(system: System, ax: Axes, lines: dict[sp.Expr, Any]) -> None:
    """A unit that all the curves share goes on the axis; otherwise each has its own in the legend."""
    units = {system.units.get(str(item)) for item in lines}
    names = ", ".join(map(maths, lines)) if len(lines) <= _MOST_NAMES_ON_AN_AXIS else "value"
    shared = len(units) == 1
    ax.set_ylabel(with_unit(names, units.pop() if shared else None))
    name = described if shared else axis_label
    legend(ax, {name(system, item): line for item, line in lines.items()})
