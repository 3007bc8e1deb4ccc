"""What a kind of claim is, and what it is given to decide."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from symtb.errors import InputError, suggestion
from symtb.kernel.verdict import Verdict
from symtb.system.system import System


@dataclass(frozen=True)
class Fields:
    """The keys of one check as the file gives them, read with their types checked."""

    place: str
    entries: Mapping[str, Any]

    def __contains__(self, key: str) -> bool:
        return key in self.entries

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{key} {cause}", self.place)

    def text(self, key: str, default: str = "") -> str:
        """Text; a number counts, since it is a formula too."""
        return self._as_text(key, self.entries.get(key, default))

    def texts(self, key: str) -> tuple[str, ...]:
        """One text or a list of them; nothing if the key is absent."""
        value = self.entries.get(key, ())
        items = value if isinstance(value, list | tuple) else [value]
        if key in self and not items:
            raise self.error(key, "is an empty list.")
        return tuple(self._as_text(key, item) for item in items)

    def table(self, key: str) -> dict[str, str]:
        """Names with a text each; nothing if the key is absent."""
        value = self.entries.get(key, {})
        if not isinstance(value, Mapping):
            raise self.error(key, f'must be a table, as in {key} = {{ name = "formula" }}.')
        return {name: self._as_text(f"{key}.{name}", item) for name, item in value.items()}

    def choice(self, key: str, choices: tuple[str, ...], default: str) -> str:
        value = self.text(key, default)
        if value not in choices:
            raise self.error(key, f'cannot be "{value}". {suggestion(value, choices)}')
        return value

    def _as_text(self, key: str, value: Any) -> str:
        if isinstance(value, bool | list | tuple | Mapping):
            raise self.error(key, "must be text in quotes.")
        return str(value)


@dataclass(frozen=True)
class Task:
    """One check of one claim."""

    system: System
    fields: Fields
    budget: float  # seconds
    resolve: Callable[[str], System]  # another model, by built-in name or by path

    def model_named(self, name: str) -> System:
        """A built-in model, or a file beside the one that holds the claim."""
        return self.resolve(str(Path(self.system.origin).parent / name) if Path(name).suffix else name)


@dataclass(frozen=True)
class Kind:
    """An exact kind is posed for the kernel; a measured one decides itself. Either may raise InputError."""

    describe: Callable[[Fields], str]  # the formal statement, as text
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    pose: Callable[[Any], Sequence[Any]] | None = None  # from a Setting to its Parts
    decide: Callable[[Task], Verdict] | None = None
