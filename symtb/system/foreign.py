"""What the readers of other programs' files share: a description that is filled in entry by entry."""

from collections.abc import Container
from dataclasses import replace
from typing import Any

import sympy as sp

from symtb.algebra.signs import Signs
from symtb.errors import InputError
from symtb.system.arithmetic import Parsed
from symtb.system.evaluation import RESERVED
from symtb.system.source import Source
from symtb.system.system import System


def unsupported(what: str, place: str) -> InputError:
    """The refusal of a feature that would change the dynamics if it were dropped."""
    return InputError(f"this is {what}. symtb reads only ordinary differential equations.", place)


def free_name(wanted: str, taken: Container[str]) -> str:
    while wanted in taken or wanted in RESERVED:
        wanted += "_"
    return wanted


def with_signed_states(system: System) -> System:
    """These formats have no region. A negative start shows that not every state is an amount.

    Then a state is taken as non-negative only if it starts so, and its equation evidently keeps it so.
    """
    starts = {x: value.xreplace(dict(system.values)) for x, value in system.initial.items()}
    amounts = [x for x in system.states if not starts.get(x, sp.S.Zero).is_negative]
    if len(amounts) == len(system.states):
        return system

    def stays(x: sp.Symbol) -> bool:
        try:
            signs = Signs(system.positive, [y >= 0 for y in amounts])
            return signs.nonnegative(system.equations[x].xreplace({x: sp.S.Zero}))
        except (ZeroDivisionError, TypeError, ValueError):  # the equation is undefined at zero
            return True

    while len(kept := list(filter(stays, amounts))) < len(amounts):
        amounts = kept
    return replace(system, region=tuple(x >= 0 for x in amounts))


class Draft:
    def __init__(self, origin: str) -> None:
        self.origin = origin
        self.tables: dict[str, dict[str, Any]] = {}
        self._lines: dict[tuple[str | int, ...], int] = {}
        self._warnings: dict[str, None] = {}

    def place(self, line: int) -> str:
        return f"{self.origin}:{line}" if line else self.origin

    def put(self, table: str, name: str, value: Any, line: int) -> None:
        self.tables.setdefault(table, {})[name] = value
        if line:
            self._lines[table, name] = line

    def warn(self, message: str, line: int) -> None:
        self._warnings[f"{self.place(line)}: {message}"] = None

    def source(self, name: str, time: str, ignores_case: bool = False) -> Source:
        """These formats assume nothing of a parameter, so one that is not positive may take either sign."""
        if "equations" not in self.tables:
            raise InputError("there is no differential equation in this file.", self.origin)
        values: dict[str, sp.Expr] = self.tables.get("parameters", {})
        entries = (entry for table in self.tables.values() for entry in table.values())
        used = {name for entry in entries if isinstance(entry, Parsed) for name in entry.names}
        for parameter in values:
            if parameter not in used and parameter not in self.tables.get("labels", {}):
                self.put("labels", parameter, "not used by the equations", 0)
        known = {*used, *(name for key, table in self.tables.items() if key != "labels" for name in table)}
        labels = {name: text for name, text in self.tables.get("labels", {}).items() if name in known}
        real = [parameter for parameter, value in values.items() if not value.is_positive]
        data = {**self.tables, "labels": labels, "name": name, "time": time, "real": real}
        return Source(data, self.origin, self._lines, tuple(self._warnings), ignores_case)
