"""Choose the command, run it, and turn its errors into an exit status.

Each command is a module with `configure(parser)` and `run(arguments) -> int`. A module imports the
mathematics inside `run`, so that `symtb --help` does not load SymPy.
"""

import argparse
import errno
import gc
import sys
from collections.abc import Sequence
from importlib import import_module

from symtb import __version__
from symtb.cli.common import BAD_INPUT, UNKNOWN, note
from symtb.cli.streams import OutputFailed, fill_closed_streams, guarded_streams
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
_USUAL_BUDGET = 60.0
_FAULT = 70  # Python's own status for a crash, 1, would read as "refuted"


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


def main(argv: Sequence[str] | None = None, *, owns_process: bool = False) -> int:
    with guarded_streams():
        try:
            try:
                arguments = _parser().parse_args(argv)
                if owns_process:
                    from symtb.budget import watchdog

                    watchdog.start(getattr(arguments, "budget", None) or _USUAL_BUDGET)
                return int(arguments.run(arguments))
            finally:
                sys.stdout.flush()
        except SymtbError as error:
            note(str(error))
            return UNKNOWN if isinstance(error, OutOfBudget) else BAD_INPUT
        except MemoryError:
            note("the command ran out of memory.")
            return UNKNOWN
        except KeyboardInterrupt:
            return _INTERRUPTED
        except BrokenPipeError:
            return _PIPE_CLOSED
        except OutputFailed as failure:
            if isinstance(failure.error, BrokenPipeError):
                return _PIPE_CLOSED
            cause = "it is closed" if failure.error.errno == errno.EBADF else failure.error.strerror
            note(f"standard output cannot be written: {cause}.")
            return BAD_INPUT


def console() -> int:
    """`main` as a whole process."""
    fill_closed_streams()
    gc.set_threshold(100_000)  # collecting SymPy's many long-lived objects only slows a short run
    try:
        return main(owns_process=True)
    except Exception:
        sys.excepthook(*sys.exc_info())
        return _FAULT
    finally:
        gc.freeze()
