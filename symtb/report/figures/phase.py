"""Phase portraits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes

from symtb.analysis.points import Point, Points, kind_of
from symtb.budget import STEP_SECONDS, time_limit
from symtb.errors import InputError, OutOfBudget
from symtb.numeric.equilibria import equilibria_at
from symtb.numeric.functions import lambdify
from symtb.numeric.inputs import Array
from symtb.report.figures.arguments import Quantity, interval, state
from symtb.report.figures.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    VERMILION,
    Entries,
    axes,
    caveat,
    legend,
    no_key,
)
from symtb.report.figures.orbits import Orbit, orbits
from symtb.report.figures.plane import Plane, draw_curves, draw_field, draw_region, planar_rates, zero_curves
from symtb.report.figures.text import axis_label, maths
from symtb.system.edit import require_values
from symtb.system.system import System

_NEAR = 5
_MARKERS: dict[str, dict[str, Any]] = {
    "stable": {"markeredgecolor": "white", "markersize": 9},
    "unstable": {"markerfacecolor": "white", "markersize": 7.5},
    "marginal": {"fillstyle": "left", "markerfacecoloralt": "white", "markersize": 7.5},
    "non-smooth": {"fillstyle": "bottom", "markerfacecoloralt": "white", "markersize": 7.5},
    "unconfirmed": {"markerfacecolor": "none", "markersize": 7.5, "alpha": 0.4},
}


def phase_portrait(
    system: System,
    /,
    x: Quantity | None = None,
    y: Quantity | None = None,
    *,
    xlim: tuple[float, float] | None = None,
    ylim: tuple[float, float] | None = None,
    starts: Sequence[Mapping[str, Any]] | None = None,
    until: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the plane of the states `x` and `y`: nullclines, feasible region, equilibria and orbits.

    An orbit runs from each of `starts`, such as {"H": 10, "D": 1}; by default from the model's initial
    values, or else from beside the unstable equilibria. With more than two states the picture is a
    projection, and the nullclines are those with the other states at rest. With one state it shows that
    state's rate against the state.
    """
    require_values(system, "a phase portrait")
    x, y = _choose(system, x, y)
    found = Points() if system.is_forced else equilibria_at(system)
    points = (*found.isolated, *found.on_level)
    # A search in a periodic model finds equilibria at any distance, and the far ones must not set the scale.
    near = points if found.complete else sorted(points, key=lambda p: max(map(abs, p.state.values())))[:_NEAR]
    paths = orbits(system, starts, until, near)
    xlim = _window(x, near, paths) if xlim is None else interval(xlim, "xlim")
    if y is None:
        return _phase_line(system, xlim, points, axes(ax))
    ylim = _window(y, near, paths) if ylim is None else interval(ylim, "ylim")
    plane = Plane(system, x, y, xlim, ylim)

    ax = axes(ax)
    entries = draw_region(ax, plane)
    if not system.is_forced:
        if plane.is_closed:
            draw_field(ax, plane)
        entries |= _draw_nullclines(ax, plane)
    for orbit in paths:
        entries |= _draw_orbit(ax, plane, orbit[x], orbit[y])
    placed = [(p, p.state[x], p.state[y]) for p in points]
    entries |= _mark_equilibria(ax, [place for place in placed if plane.shows(*place[1:])])
    entries |= _draw_families(ax, plane, found) | caveat(found.complete)
    ax.set(xlim=xlim, ylim=ylim, xlabel=axis_label(system, x), ylabel=axis_label(system, y))
    legend(ax, entries)
    return ax


def _choose(system: System, x: Quantity | None, y: Quantity | None) -> tuple[sp.Symbol, sp.Symbol | None]:
    """By default the first state, against the last infected state or else the second."""
    across, up = (None if name is None else state(system, name) for name in (x, y))
    if across is not None and across == up:
        raise InputError(f"{across} is on both axes. Choose two different states.")
    if len(system.states) == 1:
        return system.states[0], None
    across = across or next(name for name in system.states if name != up)
    return across, up or next(name for name in (*system.infected[::-1], *system.states) if name != across)


def _window(name: sp.Symbol, points: Sequence[Point], paths: list[Orbit]) -> tuple[float, float]:
    """Holds 0, the feasible equilibria and the orbits, though not all of an orbit that runs away."""
    marks = [0.0, *(p.state[name] for p in points if p.feasible), *(orbit[name][0] for orbit in paths)]
    scale = max([*map(abs, marks), *(abs(values[0]) for orbit in paths for values in orbit.values())]) or 1.0
    low, high = min(marks), max(marks)
    for course in (orbit[name] for orbit in paths):
        if abs(course).max() > 50 * scale and abs(course).argmax() == len(course) - 1:
            course = course.clip(-3 * scale, 3 * scale)
        low, high = min(low, course.min()), max(high, course.max())
    width = (high - low) or scale
    return low - 0.04 * width, low + (1.15 if paths else 1.6) * width


def _draw_nullclines(ax: Axes, plane: Plane) -> Entries:
    try:
        with time_limit(STEP_SECONDS, "finding the nullclines"):
            curves = [zero_curves(plane, rate) for rate in planar_rates(plane)]
    except OutOfBudget:
        return {"the nullclines took too long": no_key()}
    entries: Entries = {}
    styles = ({"color": BLUE}, {"color": VERMILION, "linestyle": "--"})
    for name, found, style in zip((plane.x, plane.y), curves, styles, strict=False):
        label = f"{maths(name)}′ = 0" + ("" if plane.is_closed else ", others at rest")
        entries |= draw_curves(ax, found, label, linewidth=1.7, **style)
    return entries


def _draw_families(ax: Axes, plane: Plane, found: Points) -> Entries:
    """Lines of equilibria, where one coordinate is a function of the other."""
    curves = []
    for family in found.families:
        for free, other, order in ((plane.x, plane.y, 1), (plane.y, plane.x, -1)):
            if free in family.free and family.state[other].free_symbols <= {free}:
                along = np.linspace(*(plane.xlim, plane.ylim)[order < 0], 200)
                across = lambdify(plane.system, family.state[other])(**{free.name: along})
                curves.append(np.column_stack([along, across][::order]))
    return draw_curves(ax, curves, "line of equilibria", color=GREEN, linewidth=5, alpha=0.55, zorder=1.5)


def _draw_orbit(ax: Axes, plane: Plane, xs: Array, ys: Array) -> Entries:
    (line,) = ax.plot(xs, ys, color=INK, linewidth=0.9, zorder=3)
    ax.plot(xs[0], ys[0], "s", color=INK, markersize=3, zorder=3)
    steps = np.hypot(np.diff(xs) / plane.size[0], np.diff(ys) / plane.size[1])
    travelled = np.cumsum(np.where(plane.shows(xs[1:], ys[1:]), steps, 0))
    if travelled[-1] > 0.05:
        at = int(np.searchsorted(travelled, min(0.3, travelled[-1] / 2)))
        head = {"arrowstyle": "-|>", "color": INK, "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", (xs[at + 1], ys[at + 1]), (xs[at], ys[at]), arrowprops=head, size=13)
    return {"orbit": line}


def _mark_equilibria(ax: Axes, placed: list[tuple[Point, float, float]]) -> Entries:
    """Discs, or grey diamonds if not feasible: in a projection those can fall inside the region's shadow."""
    entries: Entries = {}
    for point, x, y in placed:
        kind = kind_of(point)
        label = f"{kind} equilibrium" if point.feasible else f"{kind}, not feasible"
        shape, colour = ("o", INK) if point.feasible else ("d", GREY)
        (entries[label],) = ax.plot(x, y, shape, color=colour, zorder=5 + point.feasible, **_MARKERS[kind])
    return dict(sorted(entries.items()))


def _phase_line(system: System, xlim: tuple[float, float], points: Sequence[Point], ax: Axes) -> Axes:
    (x,) = system.states
    xs = np.linspace(*xlim, 500)
    at_start = {system.time.name: 0} if system.time else {}
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.plot(xs, lambdify(system, system.rhs[0])(**{x.name: xs}, **at_start), color=BLUE)
    ax.set(xlim=xlim, xlabel=axis_label(system, x), ylabel=f"rate of change {maths(x)}′")
    legend(ax, _mark_equilibria(ax, [(p, p.state[x], 0.0) for p in points]))
    return ax
