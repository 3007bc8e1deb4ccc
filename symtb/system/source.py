"""A model's description before it is checked: the keys of a model file, and where each stands."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from symtb.errors import InputError
from symtb.system.evaluation import RESERVED
from symtb.system.spelling import NAME, likely, quoted, typed

FORMAT = 1
LISTS = ("infected", "region", "assume", "real")
TABLES = ("definitions", "equations", "new_infections", "parameters", "initial")
TABLES_OF_TEXT = ("branches", "thresholds", "labels", "units")
KEYS = ("format", "name", "time", *LISTS, *TABLES, *TABLES_OF_TEXT, "network", "claims")

_DERIVATIVE = re.compile(
    rf"({NAME}) *' *(?:\(t\))?|d *\(? *({NAME}) *(?:\(t\))?\)? */ *d *t"
    rf"|d */ *dt *\(? *({NAME}) *\)?|({NAME}) *\([t0]\)"
)


@dataclass(frozen=True)
class Source:
    """Every reader makes one of these, and `build.assemble` checks it."""

    data: Mapping[str, Any]
    origin: str = ""
    lines: Mapping[tuple[str | int, ...], int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    ignores_case: bool = False
    from_initial: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)

    def place(self, *path: str | int) -> str:
        """The file and line of a key, or of the nearest table around it."""
        while path and path not in self.lines:
            path = path[:-1]
        return f"{self.origin}:{self.lines[path]}" if path else self.origin

    def text(self, key: str) -> str:
        value = self.data.get(key, "")
        if not isinstance(value, str | sp.Symbol):
            raise InputError(f'{key} must be text in quotes, as in {key} = "...".', self.place(key))
        return str(value)

    def items(self, key: str) -> list[Any]:
        """A list. One item alone may stand for the list of it."""
        value = self.data.get(key, [])
        if isinstance(value, str | sp.Basic):
            return [value]
        if isinstance(value, Mapping) or not isinstance(value, Iterable):
            raise InputError(f'{key} must be a list, as in {key} = ["..."].', self.place(key))
        return sorted(value, key=str) if isinstance(value, set | frozenset) else list(value)

    def table(self, key: str) -> Iterator[tuple[sp.Symbol, Any, str]]:
        """The name, value and place of each entry."""
        entries = self.data.get(key, {})
        if not isinstance(entries, Mapping):
            raise InputError(f"{key} must be a table: [{key}], then name = value lines.", self.place(key))
        seen = set()
        for written, value in entries.items():
            place = self.place(key, str(written))
            if written in LISTS and isinstance(value, list) and key != "branches":
                cause = f"{written} stands under [{key}]. Move it above the first [heading]."
                raise InputError(cause, place)
            name = symbol(written, place, derivative=key in ("equations", "new_infections", "initial"))
            if name in seen:
                raise InputError(f"{name} is given twice under [{key}]. Keep one.", place)
            seen.add(name)
            yield name, value, place


def symbol(written: Any, place: str, derivative: bool = False) -> sp.Symbol:
    """The plain symbol for a name. With `derivative`, dH/dt and H' mean H."""
    if isinstance(written, sp.Symbol):
        written = written.name
    if not isinstance(written, str):
        raise InputError(f'a name must be text, such as "I", not {type(written).__name__}.', place)
    name = typed(written).strip()
    if derivative and len(name) < 200 and (found := _DERIVATIVE.fullmatch(name)):
        name = next(group for group in found.groups() if group)
    if derivative and (name.endswith("''") or re.match(r"d\^?\(?2", name) and "/" in name):
        raise InputError(
            f"{quoted(name)} is a second derivative. Give the first one a state of its own.", place
        )
    if not re.fullmatch(NAME, name):
        cause = "is not a name. A name is a letter, then letters, digits or _."
        raise InputError(f"{quoted(name)} {cause}", place)
    if name in RESERVED:
        raise InputError(f"{name} is a reserved word. Choose another name, such as {name}_.", place)
    return sp.Symbol(name)


def one_of(written: Any, choices: Iterable[sp.Symbol], kind: str, place: str) -> sp.Symbol:
    """The symbol for a name that must be among `choices`; `kind` is "a state" or the like."""
    name, known = symbol(written, place), list(choices)
    if name not in known:
        raise InputError(f"{name} is not {kind} of this model. {likely(name.name, map(str, known))}", place)
    return name
