"""What all figures share: colours, axes, legends, and the bytes of a file."""

from __future__ import annotations

import io
import re
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation
from PIL import Image

from symtb.budget.turns import Turns
from symtb.errors import InputError

# Okabe and Ito's palette, which stays distinct under each kind of colour blindness.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
INK, GREY, PALE = "#222222", "#8A8A8A", "#EFEFEA"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK)
DASHES = ("-", "--", "-.", ":")

SIZE = (6.4, 5.0)
_SETTINGS = Turns()  # matplotlib's are global
_DOTS_PER_INCH = 130
_UNDATED: dict[str, dict[str, None]] = {
    ".png": {},
    ".svg": {"Date": None, "Creator": None},
    ".pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}
_LETTERS_PER_INCH, _KEY_LETTERS = 15, 10  # in a legend; a key and its gaps count as letters

Entries = dict[str, Artist]


def stroke(index: int) -> dict[str, Any]:
    """The style of the n-th curve. Neighbours differ in colour and in dashes, so grey prints work too."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def panels(rows: int = 1, columns: int = 1, size: tuple[float, float] = SIZE) -> tuple[Figure, list[Axes]]:
    """A figure that pyplot does not know of, so it needs no display and no closing."""
    figure = Figure(figsize=size, layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def axes(ax: Axes | None) -> Axes:
    """The caller's axes, or those of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=SIZE, layout="constrained").subplots()
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def legend(ax: Axes, entries: Entries, *, one_column: bool = False) -> None:
    """Put a legend under the axes, where it hides nothing. It keeps the entries of an earlier call."""
    entries = {label: art for label, art in _take_legend(ax).items() if label not in entries} | entries
    if entries:
        below = ax.transAxes + ScaledTranslation(0, -0.5, ax.figure.dpi_scale_trans)
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        # Before the layout runs, axes are about four fifths as wide as they will be.
        inches = 0 if one_column else 1.2 * ax.bbox.width / ax.figure.dpi
        ax.legend(entries.values(), entries, **place, **_legend_style(entries, inches))


def caveat(complete: bool) -> Entries:
    """A line of the legend for equilibria that come from a search."""
    return {} if complete else {"some equilibria may be missing": no_key()}


def no_key() -> Artist:
    """For a line of a legend that is only words."""
    return Line2D([], [], linestyle="none")


def share_legend(figure: Figure) -> Figure:
    """Replace the legends of the panels by one under the figure."""
    entries: Entries = {}
    for ax in figure.axes:
        entries |= _take_legend(ax)
    style = _legend_style(entries, figure.get_figwidth())
    figure.legend(entries.values(), entries, loc="outside lower center", **style)
    return figure


def _take_legend(ax: Axes) -> Entries:
    old = ax.get_legend()
    if old is None:
        return {}
    old.remove()
    return {text.get_text(): art for text, art in zip(old.texts, old.legend_handles, strict=True) if art}


def width_of(label: str) -> int:
    """About how many characters wide a label is once typeset."""
    parts = re.split(r"(?<!\\)\$", label)
    parts[1::2] = [re.sub(r"\\(math[a-z]+|text|left|right|,)|[{}_^ ]", "", part) for part in parts[1::2]]
    parts[1::2] = [re.sub(r"\\[A-Za-z]+|[+-]", "xx", part) for part in parts[1::2]]
    return len("".join(parts))


def _legend_style(entries: Entries, inches: float) -> dict[str, Any]:
    longest = max(map(width_of, entries))
    most = max(1, int(inches * _LETTERS_PER_INCH / (longest + _KEY_LETTERS)))
    rows = -(-len(entries) // most)
    return {"ncols": -(-len(entries) // rows), "frameon": False, "fontsize": 9, "handlelength": 2.6}


def check_suffix(suffix: str, place: str = "") -> None:
    if suffix not in _UNDATED:
        raise InputError(f"a figure's file name must end in one of {', '.join(_UNDATED)}.", place)


def render(figure: Figure, suffix: str) -> bytes:
    """The figure as a .png, .svg or .pdf file. The same figure gives the same bytes."""
    check_suffix(suffix)
    file = io.BytesIO()
    if suffix == ".png":  # a palette makes the file a third of the size
        figure.savefig(file, format="tiff", dpi=_DOTS_PER_INCH)
        picture = Image.open(file).convert("RGB").quantize(256, dither=Image.Dither.NONE)
        file = io.BytesIO()
        picture.save(file, "png", dpi=(_DOTS_PER_INCH, _DOTS_PER_INCH))
    else:
        with _SETTINGS, mpl.rc_context({"svg.hashsalt": "symtb"}):
            figure.savefig(file, format=suffix[1:], metadata=_UNDATED[suffix])
    return file.getvalue()
