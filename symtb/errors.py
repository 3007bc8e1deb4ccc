"""Every error that symtb raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class SymtbError(Exception):
    """The root of symtb's errors."""


class InputError(SymtbError):
    """Bad input. The message says where, what, and what to do."""

    def __init__(self, cause: str, place: str = "") -> None:
        super().__init__(cause, place)
        self.cause = cause
        self.place = place

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}" if self.place else self.cause


class NotFound(InputError, KeyError):
    """A name that a result does not hold. It is a KeyError, so that `in` and `get` work."""

    @classmethod
    def among(cls, name: object, what: str, known: Iterable[str]) -> "NotFound":
        return cls(f"there is no {what} called {name}. {suggestion(str(name), known)}")


class OutOfScope(SymtbError):
    """The analysis does not apply to this model. The message says why."""


class OutOfBudget(SymtbError):
    """A step ran out of time or space. That says nothing about its answer."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that names the likely intended word, or else lists the choices."""
    choices = list(known)
    close = [c for c in choices if c.lower() == name.lower()] or get_close_matches(name, choices, n=1)
    if close:
        return f"Did you mean {close[0]}?"
    if not choices:
        return "There are none to choose from."
    return f"Choose from: {', '.join(choices[:30])}{', ...' if len(choices) > 30 else ''}."
