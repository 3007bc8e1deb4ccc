"""The compartments of a model as boxes, and its flows as arrows."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, Patch, Rectangle

from symtb.budget import STEP_SECONDS, time_limit
from symtb.errors import InputError, OutOfScope
from symtb.numeric.inputs import Array
from symtb.report.figures.arguments import state
from symtb.report.figures.canvas import GREY, INK, Entries, axes, legend, no_key, width_of
from symtb.report.figures.flows import Flow, flows
from symtb.report.figures.text import maths
from symtb.system.system import System

HEALTHY, _INFECTED = "#CFE8F7", "#F9D9A8"
_BOX = 0.15  # half the side of a box, where neighbours are 1 apart
_ROW = 5
_MOST_STATES = 30
_ROOM, _LINE = 13, 85  # characters that fit on an arrow, and on a line of the list of longer rates
_LETTER = 0.055
_WAYS_OUT = (-90, -55, -125, 0, 55, 125, 90, 180)  # degrees, the best first; the ways in are opposite


def flow_diagram(
    system: System, /, rows: Sequence[Sequence[str]] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw each state as a box and each flow as an arrow with its rate, read off the equations.

    `rows` arranges the states, such as [["S", "I"], ["V"]]. By default they keep the model's order, with a
    new row where two in succession exchange nothing.
    """
    if len(system.states) > _MOST_STATES:
        raise OutOfScope(f"a flow diagram holds {_MOST_STATES} states at most, not {len(system.states)}.")
    with time_limit(STEP_SECONDS, "finding the flows"):
        found = flows(system)
    grid = _default_rows(system, found) if rows is None else _given_rows(system, rows)
    places = {x: np.array([i, -1.25 * j]) for j, row in enumerate(grid) for i, x in enumerate(row)}

    ax = blank(ax, list(places.values()), 0.8)
    scale = min(1.0, 3.6 / max(len(grid) + 1, max(map(len, grid)) + 0.6))
    boxes = {}
    for x, place in places.items():
        colour = _INFECTED if x in system.infected else HEALTHY
        boxes[x] = ax.add_patch(Rectangle(place - _BOX, 2 * _BOX, 2 * _BOX, facecolor=colour, edgecolor=INK))
        size = 15 * scale * min(1.0, 4 / len(x.name)) ** 0.8
        ax.text(place[0], place[1], maths(x), ha="center", va="center", fontsize=size)
    entries: Entries = {}
    labels = {flow: maths(flow.rate) for flow in found}
    for flow, label in labels.items():
        if width_of(label) > _ROOM:
            labels[flow] = f"({len(entries) + 1})"
            entries[f"{labels[flow]}  {label if width_of(label) < _LINE else 'too long to show'}"] = no_key()
    _Sheet(ax, places, boxes, 11 * scale**0.7).draw(labels)
    key: Entries = {"infected": Patch(facecolor=_INFECTED, edgecolor=INK)} if system.infected else {}
    legend(ax, key | entries, one_column=True)
    return ax


def _default_rows(system: System, found: list[Flow]) -> list[list[sp.Symbol]]:
    linked = {frozenset((flow.source, flow.target)) for flow in found}
    transfers = any(None not in ends for ends in linked)
    rows: list[list[sp.Symbol]] = []
    for x in system.states:
        exchanges = bool(rows) and frozenset((rows[-1][-1], x)) in linked
        if not rows or len(rows[-1]) == _ROW or (transfers and len(rows[-1]) > 1 and not exchanges):
            rows.append([])
        rows[-1].append(x)
    return rows


def _given_rows(system: System, rows: Sequence[Sequence[str]]) -> list[list[sp.Symbol]]:
    grid = [[state(system, name) for name in ([row] if isinstance(row, str) else row)] for row in rows]
    if sorted((x for row in grid for x in row), key=str) != sorted(system.states, key=str):
        raise InputError(f"name each state once: {', '.join(map(str, system.states))}.", "rows")
    return grid


class _Sheet:
    """Draws arrows and labels, each in the first of its possible places that is clear of what is there."""

    def __init__(self, ax: Axes, places: dict[Any, Array], boxes: dict[Any, Any], size: float) -> None:
        self.ax, self.places, self.boxes, self.size = ax, places, boxes, size
        corners = _BOX * np.array(list(product((-1, 0, 1), repeat=2)))
        self.solid = np.concatenate([place + corners for place in places.values()])  # boxes and labels
        self.lines = self.solid

    def draw(self, labels: dict[Flow, str]) -> None:
        pairs = {(flow.source, flow.target) for flow in labels}
        inner = [flow for flow in labels if flow.source is not None and flow.target is not None]
        paths = {flow: self._transfer(flow, (flow.target, flow.source) in pairs) for flow in inner}
        for flow, path in paths.items():
            spots = path[[10, 7, 13, 6, 14]]
            if path[0, 1] == path[-1, 1]:  # within a row a label goes beside its arrow, and otherwise on it
                spots = spots + [0, -0.09 if path[10, 1] < path[0, 1] else 0.09]
            self._write(spots[self._clearest([_extent(spot, labels[flow]) for spot in spots])], labels[flow])
        for flow, label in labels.items():
            if flow not in paths:
                self._exchange(flow, label)

    def _transfer(self, flow: Flow, two_way: bool) -> Array:
        start, end = self.places[flow.source], self.places[flow.target]
        step = end - start
        passes_a_box = any(_between(place, start, end) for place in self.places.values())
        bend = (0.9 if passes_a_box else 0.22 if two_way else 0) / np.hypot(*step)
        arrow(self.ax, start, end, bend, patchA=self.boxes[flow.source], patchB=self.boxes[flow.target])
        t = np.linspace(0, 1, 21)[:, None]
        path = start + t * step + 2 * t * (1 - t) * bend * np.array([step[1], -step[0]])
        self.lines = np.concatenate([self.lines, path])
        return path

    def _exchange(self, flow: Flow, label: str) -> None:
        """An arrow from or to the outside."""
        inward = flow.source is None
        x = flow.target if inward else flow.source
        place, box = self.places[x], self.boxes[x]
        options = []
        for angle in np.radians(_WAYS_OUT) + np.pi * inward:
            way = np.array([np.cos(angle), np.sin(angle)])
            far = place + 0.5 * way
            spot = far + way * [0.05 + _LETTER * width_of(label) / 2, 0.09]
            options.append((far, spot, np.concatenate([[far, far - 0.12 * way], _extent(spot, label)])))
        far, spot, _ = options[self._clearest([points for *_, points in options])]
        if inward:
            arrow(self.ax, far, place, 0, GREY, patchB=box)
        else:
            arrow(self.ax, place, far, 0, GREY, patchA=box)
        self.lines = np.concatenate([self.lines, np.linspace(place, far, 6)])
        self._write(spot, label)

    def _clearest(self, options: list[Array]) -> int:
        def crowding(points: Array, others: Array) -> float:
            gaps = np.linalg.norm(points[:, None] - others, axis=2).min(axis=1)
            return float(np.maximum(0.14 - gaps, 0).sum())

        return int(
            np.argmin([round(crowding(p, self.lines) + 5 * crowding(p, self.solid), 2) for p in options])
        )

    def _write(self, spot: Array, label: str) -> None:
        backing = {"facecolor": "white", "linewidth": 0, "pad": 0.8}
        self.ax.text(spot[0], spot[1], label, ha="center", va="center", fontsize=self.size, bbox=backing)
        self.solid = np.concatenate([self.solid, _extent(spot, label)])


def _extent(spot: Array, label: str) -> Array:
    """Points along a label that is centred on `spot`."""
    half = np.array([_LETTER * width_of(label) / 2, 0])
    return np.linspace(spot - half, spot + half, 7)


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
