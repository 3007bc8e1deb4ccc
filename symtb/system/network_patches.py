"""How a [network] table names patches: one by one, in groups, and with a value for each."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from symtb.errors import InputError, suggestion
from symtb.system.grammar import parse_number

GROUPS = {"all": slice(None), "odd": slice(0, None, 2), "even": slice(1, None, 2)}
_RANGE = re.compile(r"([0-9]{1,9})\s*[-–−]\s*([0-9]{1,9})")
_EXCEPT = "all but "


def is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


class Roster:
    """The patches of one network. People count them from 1; the positions returned count from 0."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self.names = names
        self._position = {str(k + 1): k for k in range(len(names))} | {n: k for k, n in enumerate(names)}

    def one(self, patch: Any, place: str) -> int:
        name = str(patch).strip()
        if name in self._position:
            return self._position[name]
        hint = f"They are numbered 1 to {len(self.names)}."
        if self.names[0] != "1":
            hint += " " + suggestion(name, self.names)
        raise InputError(f'there is no patch "{name}". {hint}', place)

    def select(self, selection: Any, place: str) -> list[int]:
        """Read 3, "north", [1, 12], "2-11", "1, 5", "all", "odd", "even" or "all but 1, 12"."""
        everyone = range(len(self.names))
        if is_list(selection):
            return sorted({k for part in selection for k in self.select(part, place)})
        text = str(selection).strip()
        if text.startswith(_EXCEPT):
            return sorted(set(everyone) - set(self.select(text.removeprefix(_EXCEPT), place)))
        if "," in text:
            return self.select(text.split(","), place)
        if text in GROUPS:
            return list(everyone[GROUPS[text]])
        if span := _RANGE.fullmatch(text):
            first, last = self.one(span[1], place), self.one(span[2], place)
            if first > last:
                raise InputError(f'the range "{text}" runs backwards.', place)
            return list(range(first, last + 1))
        return [self.one(text, place)]

    def spread(self, given: Any, default: sp.Expr | None, place: str) -> tuple[sp.Expr, ...]:
        """An exact number for each patch, from one number, a list, or a table of selection = number."""
        if is_list(given):
            numbers = tuple(parse_number(value, place) for value in given)
            if len(numbers) != len(self.names):
                raise InputError(f"has {len(numbers)} values for {len(self.names)} patches.", place)
            return numbers
        if not isinstance(given, Mapping):
            return (parse_number(given, place),) * len(self.names)
        found = [default] * len(self.names)
        for selection, value in given.items():
            number = parse_number(value, place)
            for k in self.select(selection, place):
                found[k] = number
        for name, value in zip(self.names, found, strict=True):
            if value is None:
                raise InputError(
                    f"patch {name} gets no value, and the model has none to fall back on.", place
                )
        return tuple(found)
