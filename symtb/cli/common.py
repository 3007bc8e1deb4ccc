"""Arguments and output that the commands share."""

from __future__ import annotations

import argparse
import json
import math
import sys
from typing import TYPE_CHECKING, Any

from symtb.errors import InputError
from symtb.files import check_writable

if TYPE_CHECKING:
    from symtb.system.system import System

DONE, FAILED, BAD_INPUT, UNKNOWN = 0, 1, 2, 3


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a .toml, .ode or SBML file, or a built-in name")
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="give a value; may repeat"
    )
    parser.add_argument("--infected", metavar="A,B", action="append", help="the infected states")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def seconds(text: str) -> float:
    """The type of a --budget argument."""
    value = float(text)
    if not 0 < value < math.inf:
        raise ValueError(text)
    return value


def assignments(texts: list[str], flag: str) -> dict[str, str]:
    """The NAME=VALUE arguments of one flag."""
    found = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError("write it as NAME=VALUE.", f"{flag} {text}")
        found[name] = value
    return found


def ranges(texts: list[str], flag: str) -> dict[str, tuple[str, str]]:
    """The NAME=LO:HI arguments of one flag."""
    found = {}
    for name, value in assignments(texts, flag).items():
        ends = value.split(":")
        if len(ends) != 2 or not all(ends):
            raise InputError("write it as NAME=LO:HI.", f"{flag} {name}={value}")
        found[name] = (ends[0], ends[1])
    return found


def read_system(arguments: argparse.Namespace, *, apply_set: bool = True) -> System:
    """The system that the arguments of `add_model` describe. Its warnings go to standard error.

    A file that the command could not write at its end is refused now.
    """
    from symtb.catalog import find
    from symtb.system.edit import with_infected, with_values

    system = find(arguments.model)
    for flag in ("output", "certificate"):
        if path := getattr(arguments, flag, None):
            check_writable(path, [system.origin])
    if arguments.infected:
        system = with_infected(system, ",".join(arguments.infected).replace(",", " ").split())
    if apply_set:
        system = with_values(system, assignments(arguments.set, "--set"), place="--set")
    for warning in system.warnings:
        note(f"warning: {warning}")
    return system


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def print_json(value: Any) -> None:
    print(json.dumps(_finite(value), indent=2))


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
