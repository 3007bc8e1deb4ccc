"""Read a model from a file: symtb's own TOML, XPPAUT or SBML."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from symtb.budget import time_limit
from symtb.errors import InputError, OutOfBudget, suggestion
from symtb.system import limits, toml_text
from symtb.system.build import assemble
from symtb.system.source import Source
from symtb.system.spelling import decode, plain_lines
from symtb.system.system import System

SUFFIXES = (".toml", ".ode", ".xml", ".sbml")


def read_file(path: str | os.PathLike[str]) -> System:
    """The system in a file. Its suffix gives the format; any other suffix is read as TOML."""
    origin, suffix = os.fspath(path), Path(path).suffix.lower()
    is_sbml = suffix in (".xml", ".sbml")
    data = _contents(origin, limits.SBML_FILE_BYTES if is_sbml else limits.TEXT_FILE_BYTES)
    text = plain_lines(decode(data, origin))
    if is_sbml or text.lstrip().startswith("<"):
        from symtb.system.sbml import describe
    elif suffix == ".ode":
        from symtb.system.xpp import describe
    else:
        return read_text(text, origin)
    with _last_resort(origin):
        return assemble(describe(text, origin))


def read_text(text: str, origin: str = "") -> System:
    """The system in the text of a model file. `origin` names the text in messages."""
    with _last_resort(origin):
        data, lines = toml_text.load(plain_lines(text), origin or "<text>")
        return assemble(Source(data, origin or "<text>", lines))


@contextmanager
def _last_resort(origin: str) -> Iterator[None]:
    try:
        with time_limit(limits.READING_SECONDS, "reading the model"):
            yield
    except OutOfBudget as error:
        raise InputError(f"{error}, which is the limit.", origin) from None


def _contents(origin: str, limit: int) -> bytes:
    path = Path(origin)
    try:
        if path.is_dir():
            raise InputError("is a folder. Name a model file in it.", origin)
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        guess = suggestion(path.name, sorted(p.name for s in SUFFIXES for p in path.parent.glob(f"*{s}")))
        raise InputError(
            f"there is no such file. {guess if 'Did' in guess else ''}".strip(), origin
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}.", origin) from None
    if len(data) > limit:
        raise InputError(f"is larger than {limit // 10**6} MB, which is the limit.", origin)
    return data
