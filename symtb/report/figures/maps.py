"""Maps over two parameters: which equilibria are stable, and the contours of a quantity."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from symtb.analysis.reproduction.levels import initial_level
from symtb.analysis.reproduction.number import reproduction_number
from symtb.analysis.thresholds import thresholds
from symtb.errors import InputError, OutOfBudget, OutOfScope, suggestion
from symtb.numeric.functions import lambdify
from symtb.numeric.inputs import Array
from symtb.numeric.sweep import sweep
from symtb.report.figures.arguments import Quantity, Ranges, allowed, quantity, spans
from symtb.report.figures.canvas import DASHES, INK, PALE, Entries, axes, caveat, legend
from symtb.report.figures.plane import Plane, draw_curves, zero_curves
from symtb.report.figures.text import axis_label, branch_title, maths, plain
from symtb.system.system import System

_CELLS, _CELLS_IN_A_SEARCH = 420, 60
_R0 = sp.Symbol("R0")
_NONE = "none"
_USUAL = ("disease_free", "endemic")  # these have the first two tints in every map
_GREYS = (PALE, "#8C8C8C", "#D4D4D4", "#ADADAD", "#F3D9E6")  # beside contours, which have the colours
_TINTS = ("#A9D6F2", "#F5CB6B", "#7FCEB8", "#E6BCD3", "#F7F1A0", "#6FA8CF", "#EAAE7F")
_OUTLINE: dict[str, Any] = {"edgecolor": "#9A9A9A", "linewidth": 0.4}
_HALO = [withStroke(linewidth=3.4, foreground="white")]


@dataclass(frozen=True)
class _Map:
    plane: Plane
    grids: dict[str, Array]
    allowed: Array
    complete: bool

    @property
    def mesh(self) -> list[Array]:
        return list(np.broadcast_arrays(*self.grids.values()))


def stability_map(
    system: System, /, vary: Ranges, *, labels: Mapping[str, str] | None = None, ax: Axes | None = None
) -> Axes:
    """Colour the plane of two parameters by which feasible equilibria are stable, and add the thresholds.

    `vary` is such as {"alpha": (0, 1), "beta": (0, 1)}; the first is drawn across. `labels` renames regions
    in the legend. Its keys are names of branches, joined by " + " where several are stable, or "none".
    """
    chart = _chart(system, vary)
    regions = _regions(chart, sweep(system, chart.grids))
    names = _region_names(regions, labels)
    ax = axes(ax)
    entries = _shade(ax, chart, regions, names, _TINTS)
    return _finish(ax, chart, entries)


def contour_map(
    system: System,
    /,
    vary: Ranges,
    show: Quantity | None = None,
    *,
    levels: Sequence[float] | None = None,
    labels: Mapping[str, str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw contours of `show` over two parameters, with the thresholds. `vary` is as for `stability_map`.

    `show` is a state, a formula or "R0"; by default the first state. States are taken at the stable feasible
    equilibrium, which in a model of a disease must have infection. Where there is no such equilibrium, or
    more than one, the map is shaded and the legend says what is stable; `labels` renames those regions.
    """
    shown = quantity(system, system.states[0] if show is None else show, "show", extra=["R0"])
    formula = _written_out(system, shown, [span.parameter for span in spans(system, vary, 2)])
    chart = _chart(system, vary, formula.has(*system.states))
    heights, regions = _heights(chart, formula)
    names = _region_names(regions, labels)
    if levels is not None and (len(levels) < 2 or not (np.diff(levels) > 0).all()):
        raise InputError("give two or more numbers, in increasing order.", "levels")
    ax = axes(ax)
    entries = _shade(ax, chart, regions, names, _GREYS)
    if np.isfinite(heights).any():
        _draw_contours(ax, chart, np.ma.masked_invalid(heights), levels, axis_label(system, shown))
    return _finish(ax, chart, entries)


def _chart(system: System, vary: Ranges, of_states: bool = True) -> _Map:
    across, up = spans(system, vary, 2)
    plane = Plane(system, across.parameter, up.parameter, (across.low, across.high), (up.low, up.high))
    complete = not of_states or sweep(system, {s.parameter: s.grid(3)[1:2] for s in (across, up)}).complete
    cells = _CELLS if complete else _CELLS_IN_A_SEARCH
    grids = {plane.x.name: across.grid(cells), plane.y.name: up.grid(cells + 1)[:, None]}
    return _Map(plane, grids, allowed(system, grids), complete)


def _written_out(system: System, shown: sp.Expr, varied: list[sp.Symbol]) -> sp.Expr:
    shown = shown.xreplace(dict(system.definitions))
    if not shown.has(_R0) or _R0 in (*system.states, *system.parameters):
        return shown
    found = reproduction_number(system)
    if found.guarded is None or not found.solved or found.root:
        raise OutOfScope("R0 has no formula in the parameters alone, so it cannot be mapped.")
    if fixed := [p for p in varied if p not in found.given.parameters]:
        raise OutOfScope(f"R0 has a formula only at the given {fixed[0]}, so it cannot be mapped over that.")
    # In a family of disease-free states, the free ones follow the initial state.
    member = {**(found.point or {}), **(initial_level(system).totals if system.initial else {})}
    formula = found.guarded.xreplace({x: member[x] for x in found.disease_free.free if x in member})
    if formula.has(*system.states):
        raise OutOfScope("R0 depends on the initial state. Give it under [initial].")
    return shown.xreplace({_R0: formula})


def _regions(chart: _Map, swept: Any) -> dict[str, Array]:
    """Where each set of branches is stable. A set that holds on a curve alone is left out."""
    stable = np.stack([b.exists & b.feasible & b.stable for b in swept.values()] or [~chart.allowed], axis=-1)
    packed = np.packbits(stable, axis=-1)
    _, first, kinds = np.unique(packed.view(f"V{packed.shape[-1]}"), return_index=True, return_inverse=True)
    regions: dict[str, Array] = {}
    for kind, members in reversed(list(enumerate(stable.reshape(-1, stable.shape[-1])[first]))):
        inside = (kinds.reshape(chart.allowed.shape) == kind) & chart.allowed
        key = " + ".join(name.partition("[")[0] for name, on in zip(swept, members, strict=False) if on)
        if (inside[1:, 1:] & inside[:-1, 1:] & inside[1:, :-1]).any():
            regions[key or _NONE] = regions.get(key or _NONE, False) | inside
    return regions


def _heights(chart: _Map, shown: sp.Expr) -> tuple[Array, dict[str, Array]]:
    """The quantity where it has one value, and the regions in which it has none."""
    system = chart.plane.system
    if not shown.has(*system.states):
        return np.where(chart.allowed, chart.plane.values(shown, *chart.mesh), np.nan), {}
    swept = sweep(system, chart.grids)
    height = lambdify(system, shown)
    heights, count = np.full(chart.allowed.shape, np.nan), np.zeros(chart.allowed.shape, int)
    for b in swept.values():
        infection = sum(b.state[x.name] != 0 for x in system.infected) if system.infected else 1
        chosen = b.exists & b.feasible & b.stable & (infection > 0) & chart.allowed
        if chosen.any():
            heights, count = np.where(chosen, height(**b.state, **chart.grids), heights), count + chosen
    regions = {key: inside & (count != 1) for key, inside in _regions(chart, swept).items()}
    return np.where(count == 1, heights, np.nan), {key: on for key, on in regions.items() if on.any()}


def _region_names(regions: dict[str, Array], labels: Mapping[str, str] | None) -> dict[str, str]:
    names = {key: f"{branch_title(key).replace(' + ', ' and ')} stable" for key in regions}
    if _NONE in names:
        names[_NONE] = "no stable feasible equilibrium"
    for key, words in (labels or {}).items():
        if key not in regions:
            raise InputError(f"this map has no region {key}. {suggestion(key, regions)}", "labels")
        names[key] = plain(words)
    return names


def _shade(
    ax: Axes, chart: _Map, regions: dict[str, Array], names: dict[str, str], palette: Sequence[str]
) -> Entries:
    entries: Entries = {}
    usual, tints = dict(zip(_USUAL, palette, strict=False)), cycle(palette[len(_USUAL) :])
    for key, inside in regions.items():
        tint, hatch = ("white", "////") if key == _NONE else (usual.get(key) or next(tints), "")
        fill = ax.contourf(*chart.mesh, inside, levels=[0.5, 1.5], colors=[tint], hatches=[hatch])
        fill.set(**_OUTLINE)
        entries[names[key]] = Patch(facecolor=tint, hatch=hatch, **_OUTLINE)
    return entries


def _draw_contours(ax: Axes, chart: _Map, heights: Any, levels: Sequence[float] | None, label: str) -> None:
    if levels is None:
        low, high = np.quantile(heights.compressed(), [0.01, 0.97])  # a pole must not take all the colours
        levels = list(MaxNLocator(12, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
    slack = 1e-9 * (levels[-1] - levels[0])
    under, over = bool(heights.min() < levels[0] - slack), bool(heights.max() > levels[-1] + slack)
    extend: Any = (("neither", "max"), ("min", "both"))[under][over]
    norm = BoundaryNorm(levels, 256, extend=extend)
    fill = ax.contourf(*chart.mesh, heights, levels=levels, cmap="viridis", norm=norm, extend=extend)
    ax.contour(fill, colors="white", linewidths=0.4, linestyles="-")
    ax.figure.colorbar(fill, ax=ax, label=label, format="%g", ticks=levels if len(levels) < 14 else None)


def _finish(ax: Axes, chart: _Map, entries: Entries) -> Axes:
    plane = chart.plane
    dashes = cycle(DASHES)
    with suppress(OutOfScope, OutOfBudget):  # the map stands without its thresholds
        for found in thresholds(plane.system).values():
            curves = zero_curves(plane, found.parameter - found.value)
            if curves:
                label = f"{maths(found.parameter)} = {maths(sp.Symbol(found.name))}"
                style = {"color": INK, "linestyle": next(dashes), "linewidth": 1.5, "path_effects": _HALO}
                entries |= draw_curves(ax, curves, label, **style)
    ax.set(xlim=plane.xlim, ylim=plane.ylim)
    ax.set(xlabel=axis_label(plane.system, plane.x), ylabel=axis_label(plane.system, plane.y))
    legend(ax, entries | caveat(chart.complete))
    return ax
