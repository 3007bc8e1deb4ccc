"""Read a model from a file: symtb's own TOML, XPPAUT or SBML."""

import os
from dataclasses import replace
from pathlib import Path

from symtb.errors import InputError, suggestion
from symtb.files import read_limited
from symtb.system import limits, toml_text
from symtb.system.build import assemble
from symtb.system.foreign import with_signed_states
from symtb.system.guards import last_resort
from symtb.system.source import Source
from symtb.system.spelling import decode, plain_lines
from symtb.system.system import System

_SBML = (".xml", ".sbml")
SUFFIXES = (".toml", ".ode", *_SBML)


def read_file(path: str | os.PathLike[str]) -> System:
    """The system in a file. Its suffix gives the format; any other suffix is read as TOML."""
    origin, suffix = os.fspath(path), Path(path).suffix.lower()
    data = _contents(origin, limits.SBML_FILE_BYTES if suffix in _SBML else limits.TEXT_FILE_BYTES)
    text, guess = decode(data, origin)
    note = f"The file is not UTF-8, and was read as {guess}. If that is wrong, save it as UTF-8."
    try:
        system = _read(plain_lines(text), origin, suffix)
    except InputError as error:
        if guess and (not error.cause.isascii() or "U+" in error.cause):
            raise InputError(f"{error.cause} {note}", error.place) from None
        raise
    names = [symbol.name for symbol in (*system.written, *system.parameters) if not symbol.name.isascii()]
    if guess and names:
        return replace(system, warnings=(*system.warnings, f"{origin}: check the name {names[0]}. {note}"))
    return system


def _read(text: str, origin: str, suffix: str) -> System:
    if suffix in _SBML or text.lstrip().startswith("<"):
        from symtb.system.sbml import describe
    elif suffix == ".ode":
        from symtb.system.xpp.reader import describe
    else:
        return read_text(text, origin)
    with last_resort(origin):
        return with_signed_states(assemble(describe(text, origin)))


def read_text(text: str, origin: str = "") -> System:
    """The system in the text of a model file. `origin` names the text in messages."""
    with last_resort(origin):
        data, lines = toml_text.load(plain_lines(text), origin or "<text>")
        return assemble(Source(data, origin or "<text>", lines))


def _contents(origin: str, limit: int) -> bytes:
    path = Path(origin)
    if os.path.isdir(path):
        raise InputError("is a folder. Name a model file in it.", origin)
    try:
        path.stat()
    except FileNotFoundError:
        guess = suggestion(path.name, sorted(p.name for s in SUFFIXES for p in path.parent.glob(f"*{s}")))
        raise InputError(
            f"there is no such file. {guess if 'Did' in guess else ''}".strip(), origin
        ) from None
    except (OSError, ValueError):
        pass  # reading gives the cause
    return read_limited(origin, limit)
