"""The sensitivity of R0 to each parameter."""

from __future__ import annotations

from matplotlib.axes import Axes

from symtb.errors import OutOfScope
from symtb.numeric.reproduction import reproduction_at
from symtb.report.figures.canvas import BLUE, INK, VERMILION, axes
from symtb.report.figures.text import described
from symtb.system.edit import require_values
from symtb.system.system import System


def sensitivity_indices(system: System, /, *, ax: Axes | None = None) -> Axes:
    """Draw a bar for each parameter p of length (p/R0) dR0/dp at the model's values, the longest on top."""
    require_values(system, "the sensitivity of R0")
    found = reproduction_at(system)
    if not found.sensitivity:
        raise OutOfScope("R0 has no sensitivity indices at these values: it is 0, or has no derivative.")
    ranked = sorted(found.sensitivity.items(), key=lambda item: (round(abs(item[1]), 9), item[0].name))
    indices = [index for _, index in ranked]
    ax = axes(ax)
    bars = ax.barh(range(len(ranked)), indices, color=[VERMILION if i > 0 else BLUE for i in indices])
    size = min(10, 220 / len(ranked))
    ax.bar_label(bars, [f"{i:+.3g}".replace("-", "−") if i else "0" for i in indices], padding=3, size=size)
    ax.set_yticks(range(len(ranked)), [described(system, parameter) for parameter, _ in ranked], size=size)
    ax.axvline(0, color=INK, linewidth=0.8)
    reach = max(map(abs, indices)) or 1.0
    ax.set_xlim(min(0, *indices) - 0.35 * reach, max(0, *indices) + 0.35 * reach)
    ax.set_xlabel(f"% change in $R_0$ = {found.value:.4g} for a 1% rise")
    return ax
