"""How a publication's figure is recorded."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from symtb.catalog import find
from symtb.system.edit import with_values
from symtb.system.system import Frozen, System

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Recipe:
    name: str  # the stem of its file
    source: str  # the catalog folder
    title: str
    caption: str  # plain text, with formulas as a model file has them
    draw: Callable[[], Figure]
    shown_in: Mapping[str, str] = Frozen()  # a model's chapter, and the topic under which it stands there


_read = cache(find)


def built_in(name: str, /, **values: Any) -> System:
    return with_values(_read(name), values)
