"""Choose the command, run it, and turn its errors into an exit status.

Each command is a module with `configure(parser)` and `run(arguments) -> int`. A module imports the
mathematics inside `run`, so that `symtb --help` does not load SymPy.
"""

import argparse
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from symtb import __version__
from symtb.cli.common import BAD_INPUT, UNKNOWN
from symtb.errors import OutOfBudget, SymtbError

COMMANDS = (
    "analyze",
    "prove",
    "check",
    "verify",
    "bifurcations",
    "simulate",
    "plot",
    "patches",
    "convert",
    "reproduce",
)
_INTERRUPTED, _PIPE_CLOSED = 130, 141  # as a shell reports them; never 0, which would read as "proved"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="symtb",
        description="Derive, prove and typeset the qualitative analysis of an ODE model.",
        epilog="Exit status: 0 done or proved, 1 refuted or failed, 2 bad input, 3 unknown.",
    )
    parser.add_argument("--version", action="version", version=f"symtb {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = import_module(f"symtb.cli.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.configure(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy console cannot show every name
            stream.reconfigure(errors="backslashreplace")
    arguments = _parser().parse_args(argv)
    try:
        status = int(arguments.run(arguments))
        sys.stdout.flush()
        return status
    except SymtbError as error:
        print(error, file=sys.stderr)
        return UNKNOWN if isinstance(error, OutOfBudget) else BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit fails too
        return _PIPE_CLOSED


def console() -> int:
    """`main` as a whole process. Collecting SymPy's many long-lived objects only slows a short run."""
    gc.set_threshold(100_000)
    try:
        return main()
    finally:
        gc.freeze()
