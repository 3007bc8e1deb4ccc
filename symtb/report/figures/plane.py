"""A model seen on the plane of two of its states: nullclines, the feasible region, and the flow."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from symtb.algebra.ring import factor, factors, numer_denom
from symtb.numeric.functions import lambdify
from symtb.numeric.inputs import Array
from symtb.report.figures.canvas import GREY, PALE, Entries
from symtb.system.system import System

_FINE, _ARROWS = 300, 17


@dataclass(frozen=True)
class Plane:
    """Two of a model's symbols, and the window in which they are drawn."""

    system: System
    x: sp.Symbol
    y: sp.Symbol
    xlim: tuple[float, float]
    ylim: tuple[float, float]

    @property
    def size(self) -> Array:
        return np.array([self.xlim[1] - self.xlim[0], self.ylim[1] - self.ylim[0]])

    @property
    def is_closed(self) -> bool:
        """Whether the rates of x and y depend on no other state, so that the plane has a flow of its own."""
        hidden = [name for name in self.system.states if name not in (self.x, self.y)]
        return not any(self.system.equations[name].has(*hidden) for name in (self.x, self.y))

    def mesh(self, count: int = _FINE) -> list[Array]:
        """The centres of a grid of cells, which keeps off the edges, where terms are often undefined."""
        centres = (np.arange(count) + 0.5) / count
        return list(np.meshgrid(self.xlim[0] + centres * self.size[0], self.ylim[0] + centres * self.size[1]))

    def values(self, result: sp.Basic, xs: Any, ys: Any) -> Any:
        return lambdify(self.system, result)(**{self.x.name: xs, self.y.name: ys})

    def shows(self, x: Any, y: Any) -> Any:
        return (self.xlim[0] <= x) & (x <= self.xlim[1]) & (self.ylim[0] <= y) & (y <= self.ylim[1])


def zero_curves(plane: Plane, expression: sp.Expr) -> list[Array]:
    """Where an expression vanishes, factor by factor: poles are left out and crossings stay sharp."""
    xs, ys = plane.mesh()
    curves: list[Any] = []
    for part, multiplicity in factors(expression)[1]:
        if multiplicity > 0 and part.has(plane.x, plane.y):
            heights = np.ma.masked_invalid(plane.values(part, xs, ys))
            curves += contour_generator(xs, ys, heights, line_type="Separate").lines(0)
    return curves


def draw_curves(ax: Axes, curves: list[Array], label: str, **style: Any) -> Entries:
    if not curves:
        return {}
    ax.add_collection(LineCollection(curves, **style), autolim=False)
    return {label: Line2D([], [], **style)}


def planar_rates(plane: Plane) -> list[sp.Expr]:
    """The rates of x and y while every other state is at rest; none unless each can be solved for in turn."""
    system, shown = plane.system, (plane.x, plane.y)
    rates = {name: rate.xreplace(dict(system.values)) for name, rate in system.equations.items()}
    for hidden in [] if plane.is_closed else [name for name in system.states if name not in shown]:
        if not system.is_rational:
            return []
        if not any(rate.has(hidden) for name, rate in rates.items() if name != hidden):
            del rates[hidden]
            continue
        own, _ = numer_denom(rates.pop(hidden))
        slope = own.diff(hidden)
        if slope == 0 or slope.has(hidden) or own.xreplace({hidden: 0}) == 0:
            return []
        rest = -own.xreplace({hidden: 0}) / slope
        rates = {name: factor(rate.xreplace({hidden: rest})) for name, rate in rates.items()}
    return [rates[name] for name in shown]


def region_margins(plane: Plane) -> list[sp.Expr]:
    """Expressions in x and y that are positive inside the region's shadow on the plane.

    Other states go by Fourier-Motzkin elimination. A condition that is not linear in them is dropped.
    """
    system = plane.system
    margins = [(c.gts - c.lts).xreplace(dict(system.values)) for c in system.region if hasattr(c, "gts")]
    for hidden in [name for name in system.states if name not in (plane.x, plane.y)]:
        slopes = {m: m.diff(hidden) for m in margins if m.diff(hidden).is_number}
        margins = [m for m, slope in slopes.items() if slope == 0] + [
            sp.expand(lower / up - upper / down)
            for lower, up in slopes.items()
            for upper, down in slopes.items()
            if up > 0 > down
        ]
    return [m for m in margins if m.has(plane.x, plane.y)]


def depth(plane: Plane, margins: list[sp.Expr], xs: Array, ys: Array) -> Array:
    """Positive inside the region and negative outside."""
    return np.min([np.ones_like(xs), *(plane.values(m, xs, ys) for m in margins)], axis=0)


def draw_region(ax: Axes, plane: Plane) -> Entries:
    margins = region_margins(plane)
    xs, ys = plane.mesh()
    inside = np.ma.masked_invalid(depth(plane, margins, xs, ys))
    if not margins or not (inside > 0).any():
        return {}
    ax.contourf(xs, ys, inside, levels=[0, 2], colors=[PALE], zorder=0)
    edges = contour_generator(xs, ys, inside, line_type="Separate").lines(0)
    draw_curves(ax, list(edges), "", color=GREY, linewidth=0.8, zorder=1)  # type: ignore[arg-type]
    return {"feasible region": Patch(facecolor=PALE, edgecolor=GREY, linewidth=0.8)}


def draw_arrows(ax: Axes, plane: Plane, xs: Array, ys: Array, length: float, **style: Any) -> None:
    """Arrows of one length, as a share of the window, in the direction of the flow."""
    rates = np.array([plane.values(plane.system.equations[name], xs, ys) for name in (plane.x, plane.y)])
    with np.errstate(all="ignore"):
        across, up = length * rates / np.hypot(rates[0] / plane.size[0], rates[1] / plane.size[1])
    ax.quiver(xs, ys, across, up, angles="xy", scale_units="xy", scale=1, headwidth=4, **style)


def draw_field(ax: Axes, plane: Plane) -> None:
    xs, ys = plane.mesh(_ARROWS)
    inside = depth(plane, region_margins(plane), xs, ys) >= 0
    if inside.any():
        draw_arrows(ax, plane, xs[inside], ys[inside], 0.035, color="#B4B4B4", width=0.003, pivot="mid")
