"""Text for matplotlib, which reads anything between two dollar signs as mathematics."""

from __future__ import annotations

import textwrap
import unicodedata
from functools import lru_cache

import sympy as sp
from matplotlib.mathtext import MathTextParser

from symtb.display.layout import layout
from symtb.display.tex import to_tex
from symtb.system.grammar import to_text
from symtb.system.system import System

_LONGEST_LABEL = 56
_PARSER = MathTextParser("path")


def plain(text: str) -> str:
    """A user's words, to be shown as they are."""
    return " ".join(text.split()).replace("$", r"\$")


def two_lines(text: str, width: int) -> str:
    """The same, on two lines at most."""
    return "\n".join(map(plain, textwrap.wrap(text, width, max_lines=2, placeholder=" …")))


@lru_cache(maxsize=1024)
def maths(value: sp.Basic) -> str:
    """An expression, typeset if matplotlib can do so and otherwise as it would be typed."""
    letters = {unicodedata.name(c, "").partition(" ")[0] for c in str(value) if not c.isascii()}
    if letters & {"LATIN", "CYRILLIC"}:  # matplotlib has these letters, but not the TeX commands for them
        return plain(to_text(value))
    typeset = f"${to_tex(layout(value, linear=True))}$"
    try:
        _PARSER.parse(typeset)
    except ValueError:
        return plain(to_text(value))
    return typeset


def branch_title(name: str) -> str:
    return plain(name.replace("disease_free", "disease-free").replace("_", " "))


def described(system: System, value: sp.Basic) -> str:
    """A symbol with its meaning, such as "all possums H"."""
    return f"{two_lines(system.labels.get(value, ''), _LONGEST_LABEL)} {maths(value)}".strip()


def with_unit(words: str, unit: str | None) -> str:
    return f"{words} ({plain(unit)})" if unit else words


def axis_label(system: System, value: sp.Basic) -> str:
    """A symbol with its meaning and its unit."""
    return with_unit(described(system, value), system.units.get(str(value)))


def time_label(system: System) -> str:
    return with_unit("time", system.units.get("time"))
