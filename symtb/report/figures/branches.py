"""Bifurcation diagrams."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from symtb.analysis.bifurcations.scan import bifurcations
from symtb.errors import OutOfBudget, OutOfScope
from symtb.numeric.functions import lambdify
from symtb.numeric.inputs import Array, as_exact
from symtb.numeric.sweep import sweep
from symtb.report.figures.arguments import Quantity, Ranges, Span, allowed, interval, quantity, spans
from symtb.report.figures.canvas import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    VERMILION,
    Entries,
    axes,
    caveat,
    legend,
    no_key,
)
from symtb.report.figures.text import axis_label, branch_title
from symtb.system.system import System

_POINTS, _FINER = 500, 60
_SPECIAL = {"transcritical": "D", "fold": "s", "pitchfork": "^", "hopf": "*"}
_FAINT = 0.35
_STABLE: dict[str, Any] = {"linewidth": 2.2}
# The gaps are opaque, or two dashed branches at one height would add up to a solid one.
_NOT_STABLE: dict[str, Any] = {"linestyle": "--", "linewidth": 1.5, "gapcolor": "white"}


@dataclass(frozen=True)
class _Branch:
    name: str
    height: Array  # NaN where the branch does not exist
    feasible: Array
    stable: Array


def bifurcation_diagram(
    system: System,
    /,
    vary: Ranges,
    show: Quantity | None = None,
    *,
    ylim: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw every branch of equilibria against one parameter, such as `vary={"beta": (0, 1)}`.

    `show` is a state or a formula; by default the last infected state, or else the first state. A branch is
    solid where it is stable, dashed where it is not, and faint where it is not feasible.
    """
    (span,) = spans(system, vary, 1)
    shown = quantity(system, (system.infected[::-1] or system.states)[0] if show is None else show, "show")
    limits = None if ylim is None else interval(ylim, "ylim")
    values = _grid(system, span)
    grids = {span.parameter.name: values}
    inside, swept, height = allowed(system, grids), sweep(system, grids), lambdify(system, shown)
    branches = [
        _Branch(name, np.where(b.exists & inside, height(**b.state, **grids), np.nan), b.feasible, b.stable)
        for name, b in swept.items()
    ]
    special = _special_points(system, span, shown)
    low, high = limits or _window(values, branches)

    ax = axes(ax)
    entries = _draw_branches(ax, values, branches, low, high)
    entries |= _draw_special(ax, [point for point in special if low <= point[2] <= high])
    entries |= caveat(swept.complete)
    ax.set_ylim(low, high)
    ax.set(xlim=(span.low, span.high), xlabel=axis_label(system, span.parameter))
    ax.set_ylabel(axis_label(system, shown))
    legend(ax, entries)
    return ax


def _grid(system: System, span: Span) -> Array:
    """Finer where a branch ends or changes its kind, so that a fold closes and a crossing is sharp."""
    coarse = span.grid(_POINTS)
    changes = np.zeros(_POINTS - 1, bool)
    for b in sweep(system, {span.parameter: coarse}).values():
        changes |= np.diff(b.exists) | np.diff(b.feasible) | np.diff(b.stable)
    cells = np.flatnonzero(changes)[: _POINTS // 10]
    return np.unique(np.append(coarse, np.linspace(coarse[cells], coarse[cells + 1], _FINER)))


def _window(values: Array, branches: list[_Branch]) -> tuple[float, float]:
    """Holds the feasible parts, though not the whole of one that runs off to infinity."""
    low = high = 0.0
    for branch in branches:
        kept = branch.feasible & np.isfinite(branch.height)
        if kept.any():
            heights = branch.height[kept]
            even = np.interp(np.linspace(values[kept][0], values[kept][-1], _POINTS), values[kept], heights)
            most = 5 * np.quantile(abs(even), 0.9)
            low, high = min(low, max(heights.min(), -most)), max(high, min(heights.max(), most))
    width = (high - low) or 1.0
    return low - 0.2 * width, high + 0.2 * width


def _draw_branches(ax: Axes, values: Array, branches: list[_Branch], low: float, high: float) -> Entries:
    entries: Entries = {}
    colours = {"disease-free": BLUE, "endemic": VERMILION, "zero": GREY}  # the same in every diagram
    others = cycle([colour for colour in COLOURS if colour not in colours.values()])
    faint = False
    for branch in branches:
        visible = (low <= branch.height) & (branch.height <= high)
        if not visible.any():
            continue
        title = branch_title(branch.name.partition("[")[0])  # the roots of one polynomial are one curve
        colour = colours[title] = colours.get(title) or next(others)
        entries[title] = Line2D([], [], color=colour, linewidth=4)
        faint |= bool((visible & ~branch.feasible).any())
        for piece in _pieces(values, branch, high - low):
            stable, feasible = branch.stable[piece.start], branch.feasible[piece.start]
            style = _STABLE if stable else _NOT_STABLE
            alpha, order = (1.0 if feasible else _FAINT), 2 + 0.2 * feasible + 0.1 * stable
            ax.plot(values[piece], branch.height[piece], color=colour, alpha=alpha, zorder=order, **style)
    if not entries:
        return {"no equilibria in this window": no_key()}
    entries["stable"] = Line2D([], [], color=INK, **_STABLE)
    entries["not stable"] = Line2D([], [], color=INK, linestyle="--")
    if faint:
        entries["not feasible (faint)"] = Line2D([], [], color=INK, alpha=_FAINT)
    return entries


def _pieces(values: Array, branch: _Branch, window: float) -> list[slice]:
    """Stretches of one kind. A jump ends one too: a pole, or two new roots that shift the ranks."""
    steps = np.nan_to_num(abs(np.diff(branch.height)), nan=np.inf, posinf=np.inf)
    with np.errstate(all="ignore"):
        slopes = steps / np.diff(values)
        beside = np.maximum(np.append(0, slopes[:-1]), np.append(slopes[1:], 0))
        jumps = (steps > window) | ((steps > 0.01 * window) & (slopes > 4 * beside))
    changes = (np.diff(branch.stable) | np.diff(branch.feasible)) & ~jumps
    ends = np.flatnonzero(jumps | changes)
    firsts, lasts = [0, *(ends + 1)], [*(ends + 1 + changes[ends]), len(branch.height)]
    return [slice(first, last) for first, last in zip(firsts, lasts, strict=True) if last - first > 1]


def _special_points(system: System, span: Span, shown: sp.Expr) -> list[tuple[str, float, float]]:
    """The feasible bifurcations. The branches still show them if finding them exactly takes too long."""
    height = lambdify(system, shown)
    with suppress(OutOfScope, OutOfBudget):
        found = bifurcations(system, span.parameter, as_exact(span.low), as_exact(span.high))
        return [
            (p.type, p.value, height(**{span.parameter.name: p.value}, **_by_name(p.state)))
            for p in found
            if p.feasible
        ]
    return []


def _draw_special(ax: Axes, points: list[tuple[str, float, float]]) -> Entries:
    entries: Entries = {}
    for kind, x, y in points:
        size = 12 if kind == "hopf" else 6
        style: dict[str, Any] = {"color": INK, "markerfacecolor": "white", "markersize": size, "zorder": 4}
        (entries["Hopf" if kind == "hopf" else kind],) = ax.plot(x, y, _SPECIAL.get(kind, "o"), **style)
    return entries


def _by_name(state: Mapping[sp.Symbol, float]) -> dict[str, float]:
    return {x.name: value for x, value in state.items()}
