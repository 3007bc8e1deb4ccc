"""Figures of patches on a network."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from symtb.errors import InputError, OutOfScope
from symtb.numeric.inputs import Array
from symtb.numeric.network import Patches
from symtb.report.figures.arguments import Quantity, interval, quantity
from symtb.report.figures.canvas import BLUE, GREY, INK, Entries, axes, legend, stroke
from symtb.report.figures.diagrams import HEALTHY, arrow, blank
from symtb.report.figures.text import axis_label, plain, time_label, with_unit

_MOST_PATCHES, _MOST_NAMED = 200, 12
_TIMES, _RATES = 1001, 18
_ENDS = "host dies out"


def _checked(patches: Patches) -> Patches:
    if not isinstance(patches, Patches):
        raise InputError("the first argument must be a network, as from model.patches().")
    return patches


def patch_course(
    patches: Patches, /, until: float = 100, show: Quantity | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw one state or formula against time on every patch; by default the last infected state."""
    system = _checked(patches).system
    shown = quantity(system, (system.infected[::-1] or system.states)[0] if show is None else show, "show")
    run = patches.simulate(until, _TIMES)
    curves = run[shown].T
    ax = axes(ax)
    if len(curves) > _MOST_NAMED:
        ax.plot(run.time, curves.T, color=BLUE, linewidth=0.6, alpha=0.4)
    else:
        lines = [ax.plot(run.time, curve, **stroke(i))[0] for i, curve in enumerate(curves)]
        legend(ax, {f"patch {plain(name)}": line for name, line in zip(patches.names, lines, strict=True)})
    ax.set(xlabel=time_label(system), ylabel=axis_label(system, shown))
    ax.margins(x=0)
    return ax


def culling_curves(
    patches: Patches, /, plans: Mapping[str, Any] | Sequence[Any], up_to: float, *, ax: Axes | None = None
) -> Axes:
    """Draw R0 against the rate of culling, from 0 to `up_to`, for each choice of patches to cull.

    `plans` is a list of choices, such as [1, "even", "all"], or a mapping from a label to a choice.
    """
    system = _checked(patches).system
    if not isinstance(plans, Mapping):
        plans = {f"culling {plan}": plan for plan in ([plans] if isinstance(plans, str | int) else plans)}
    _, fastest = interval((0, up_to), "up_to")
    if patches.r0 is None:
        raise OutOfScope("the host dies out on every patch as it is, so there is no R0 to draw.")
    curves = {label: _under_culling(patches, plan, fastest) for label, plan in plans.items()}

    ax = axes(ax)
    earlier = sum(line.get_gid() == "plan" for line in ax.lines)
    entries: Entries = {}
    for i, (label, (rates, r0)) in enumerate(curves.items(), earlier):
        (entries[plain(str(label))],) = ax.plot(rates, r0, gid="plan", linewidth=1.8, **stroke(i))
        if len(rates) and rates[-1] < fastest:
            ax.plot(rates[-1], r0[-1], "x", gid="end", color=stroke(i)["color"], markeredgewidth=1.8)
    if any(line.get_gid() == "end" for line in ax.lines):
        entries[_ENDS] = Line2D([], [], marker="x", color=INK, linestyle="none")
    ax.axhline(1, color=GREY, linewidth=0.8)
    unit = system.units.get("time")
    ax.set(
        xlim=(0, fastest), xlabel=with_unit("culling rate", unit and f"per {unit.removesuffix('s') or unit}")
    )
    ax.set_ylabel("reproduction number $R_0$")
    ax.set_ylim(0, 1.06 * ax.dataLim.y1)
    legend(ax, entries)
    return ax


def _under_culling(patches: Patches, plan: Any, fastest: float) -> tuple[Array, Array]:
    """The rates that the host survives, closer together near the last, where R0 falls steeply."""
    last = fastest
    if np.isnan(patches.r0_under_culling(plan, fastest)):
        last, gone = 0.0, fastest
        for _ in range(9):
            middle = (last + gone) / 2
            last, gone = (
                (last, middle) if np.isnan(patches.r0_under_culling(plan, middle)) else (middle, gone)
            )
    rates = last * np.sin(np.linspace(0, np.pi / 2, _RATES)) ** 2
    r0 = patches.r0_under_culling(plan, rates)
    return rates[~np.isnan(r0)], r0[~np.isnan(r0)]


def network_diagram(patches: Patches, /, *, ax: Axes | None = None) -> Axes:
    """Draw the patches of `model.patches(...)` as circles, and movement between them as arrows."""
    count = len(_checked(patches).names)
    if count > _MOST_PATCHES:
        raise OutOfScope(f"a network diagram holds {_MOST_PATCHES} patches at most, not {count}.")
    links = {(int(start), int(end)) for start, end in patches.links}
    places = _arrange(count, links)
    ax = blank(ax, places, 0.45)
    circles = [ax.add_patch(Circle(place, 0.25, facecolor=HEALTHY, edgecolor=INK)) for place in places]
    scale = min(1.0, 5 / (np.ptp(places, axis=0).max() + 1))
    for name, place in zip(patches.names, places, strict=True):
        size = 12 * scale * min(1.0, 4 / len(str(name)))
        ax.text(place[0], place[1], plain(str(name)), ha="center", va="center", fontsize=size)
    for start, end in sorted(links):
        two_way = (end, start) in links
        if start < end or not two_way:
            ends: dict[str, Any] = {
                "patchA": circles[start],
                "patchB": circles[end],
                "mutation_scale": 12 * scale,
            }
            arrow(ax, places[start], places[end], 0, arrowstyle="<|-|>" if two_way else "-|>", **ends)
    return ax


def _arrange(count: int, links: set[tuple[int, int]]) -> Array:
    """A short chain in a line, a star round its hub, anything else on a circle. Neighbours are 1 apart."""
    if count <= 6 and all(abs(start - end) == 1 for start, end in links):
        return np.column_stack([np.arange(count), np.zeros(count)])
    hubs = [i for i in range(count) if len(links) > 2 and all(i in link for link in links)][:1]
    around = count - len(hubs)
    angles = np.pi / 2 - 2 * np.pi * np.arange(around) / around
    radius = max(0.5 / np.sin(np.pi / max(around, 2)), len(hubs))
    ring = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.insert(ring, hubs, 0, axis=0)
