"""The publications' figures. Each catalog folder has a `figures.py` whose `RECIPES` redraw its own."""

from __future__ import annotations

from importlib import import_module

from symtb.catalog import sources
from symtb.catalog.recipe import Recipe


def recipes() -> tuple[Recipe, ...]:
    """Every figure, by source and then in the source's order. Nothing is computed until `draw()`."""
    return tuple(r for source in sources() for r in import_module(f"symtb.catalog.{source}.figures").RECIPES)
