"""The compartments of a model as boxes, and its flows as arrows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, Patch, Rectangle

from symtb.budget import STEP_SECONDS, time_limit
from symtb.errors import InputError, OutOfScope
from symtb.numeric.inputs import Array
from symtb.report.figures.arguments import state
from symtb.report.figures.canvas import GREY, INK, axes, legend
from symtb.report.figures.flows import Flow, flows
from symtb.report.figures.text import maths
from symtb.system.grammar import to_text
from symtb.system.system import System

HEALTHY, _INFECTED = "#CFE8F7", "#F9D9A8"
_BOX = 0.15  # half the side of a box, where neighbours are 1 apart
_ROW = 5
_MOST_STATES = 30
_ROOM = 16  # characters of a rate that fit on an arrow; a longer one is numbered and listed below


def flow_diagram(
    system: System, /, rows: Sequence[Sequence[str]] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw each state as a box and each flow as an arrow with its rate, read off the equations.

    `rows` arranges the states, such as [["S", "I"], ["V"]]. By default they keep the model's order, with a
    new row wherever two in succession exchange nothing.
    """
    if len(system.states) > _MOST_STATES:
        raise OutOfScope(f"a flow diagram holds {_MOST_STATES} states at most, not {len(system.states)}.")
    with time_limit(STEP_SECONDS, "finding the flows"):
        found = flows(system)
    grid = _default_rows(system, found) if rows is None else _given_rows(system, rows)
    places = {x: np.array([i, -1.1 * j]) for j, row in enumerate(grid) for i, x in enumerate(row)}

    ax = blank(ax, list(places.values()), 0.8)
    scale = min(1.0, 3.6 / max(len(grid) + 1, max(map(len, grid)) + 0.6))
    boxes = {}
    for x, place in places.items():
        colour = _INFECTED if x in system.infected else HEALTHY
        boxes[x] = ax.add_patch(Rectangle(place - _BOX, 2 * _BOX, 2 * _BOX, facecolor=colour, edgecolor=INK))
        size = 15 * scale * min(1.0, 4 / len(x.name)) ** 0.8
        ax.text(*place, maths(x), ha="center", va="center", fontsize=size)
    notes: list[str] = []
    for flow in found:
        label = maths(flow.rate)
        if _width(flow.rate) > _ROOM:
            notes.append(f"({len(notes) + 1})  {label}")
            label = f"({len(notes)})"
        _draw_flow(ax, flow, label, places, boxes, found, 11 * scale**0.7)
    if notes:
        ax.text(0.5, 0, "\n".join(notes), transform=ax.transAxes, ha="center", va="top", ma="left")
    elif system.infected:
        legend(ax, {"infected": Patch(facecolor=_INFECTED, edgecolor=INK)})
    return ax


def _width(rate: sp.Expr) -> int:
    """About how many characters wide a rate is once typeset, where a name is about two."""
    short = rate.xreplace(
        {
            x: sp.Symbol(f"{i:x}"[-1] * min(len(x.name), 2))
            for i, x in enumerate(sorted(rate.free_symbols, key=str))
        }
    )
    return len(to_text(short).replace("*", "").replace(" ", ""))


def _default_rows(system: System, found: list[Flow]) -> list[list[sp.Symbol]]:
    linked = {frozenset((flow.source, flow.target)) for flow in found}
    rows: list[list[sp.Symbol]] = []
    for x in system.states:
        if not rows or len(rows[-1]) == _ROW or frozenset((rows[-1][-1], x)) not in linked:
            rows.append([])
        rows[-1].append(x)
    if all(len(row) == 1 for row in rows):
        return [list(system.states[i : i + _ROW]) for i in range(0, len(rows), _ROW)]
    return rows


def _given_rows(system: System, rows: Sequence[Sequence[str]]) -> list[list[sp.Symbol]]:
    grid = [[state(system, name) for name in ([row] if isinstance(row, str) else row)] for row in rows]
    if sorted((x for row in grid for x in row), key=str) != sorted(system.states, key=str):
        raise InputError(f"name each state once: {', '.join(map(str, system.states))}.", "rows")
    return grid


def _draw_flow(
    ax: Axes,
    flow: Flow,
    label: str,
    places: dict[sp.Symbol, Array],
    boxes: dict[sp.Symbol, Any],
    found: list[Flow],
    size: float,
) -> None:
    text: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": size}
    if flow.source is not None and flow.target is not None:
        start, end = places[flow.source], places[flow.target]
        step = end - start
        passes_a_box = any(_between(place, start, end) for place in places.values())
        two_way = any((other.source, other.target) == (flow.target, flow.source) for other in found)
        bend = 0.8 / np.hypot(*step) if passes_a_box else 0.25 / np.hypot(*step) if two_way else 0.0
        arrow(ax, start, end, bend, patchA=boxes[flow.source], patchB=boxes[flow.target])
        middle = (start + end) / 2 + bend / 2 * np.array([step[1], -step[0]])
        if step[1] == 0 and not passes_a_box:
            side = -1 if bend * step[0] > 0 else 1
            ax.text(middle[0], middle[1] + side * 0.09, label, **text)
        else:
            ax.text(*middle, label, bbox={"facecolor": "white", "linewidth": 0, "pad": 1.5}, **text)
        return
    # Flows from and to the outside slant, which keeps them off the straight arrows between boxes.
    x = flow.target if flow.source is None else flow.source
    reach = np.array([-0.3, 0.45] if flow.source is None else [0.3, -0.45])
    far = places[x] + reach
    if flow.source is None:
        arrow(ax, far, places[x], 0, GREY, patchB=boxes[x])
    else:
        arrow(ax, places[x], far, 0, GREY, patchA=boxes[x])
    ax.text(*(far + [0.12 * np.sign(reach[0]), 0.07 * np.sign(reach[1])]), label, **text)


def _between(place: Array, start: Array, end: Array) -> bool:
    step, offset = end - start, place - start
    along = offset @ step / (step @ step)
    return bool(0.01 < along < 0.99 and np.hypot(*(offset - along * step)) < 1.5 * _BOX)


def arrow(ax: Axes, start: Any, end: Any, bend: float, colour: str = INK, **options: Any) -> None:
    style: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 12, "shrinkA": 1, "shrinkB": 1} | options
    ax.add_patch(FancyArrowPatch(start, end, connectionstyle=f"arc3,rad={bend}", color=colour, **style))


def blank(ax: Axes | None, places: Any, margin: float) -> Axes:
    ax = axes(ax)
    low, high = np.min(places, axis=0) - margin, np.max(places, axis=0) + margin
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()
    return ax
