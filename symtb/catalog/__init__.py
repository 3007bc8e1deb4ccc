"""The publications: one folder each, with model files, claims and figure recipes."""

import os
from pathlib import Path

from symtb.errors import InputError, suggestion
from symtb.system.read import read_file
from symtb.system.system import System

_FOLDER = Path(__file__).parent


def model_files() -> dict[str, Path]:
    """The built-in models by name."""
    return {path.stem: path for path in sorted(_FOLDER.glob("*/*.toml"))}


def sources() -> dict[str, list[Path]]:
    """Each publication's model files."""
    found: dict[str, list[Path]] = {}
    for path in model_files().values():
        found.setdefault(path.parent.name, []).append(path)
    return found


def find(name: str | os.PathLike[str]) -> System:
    """The system with this built-in name, or in this file."""
    built_in = model_files()
    if isinstance(name, str) and name in built_in:
        return read_file(built_in[name])
    path = Path(name)
    if path.name == str(name) and not path.suffix and not os.path.exists(path):
        raise InputError(f"no such file or built-in model. {suggestion(path.name, built_in)}", path.name)
    return read_file(path)
