"""Say on standard error which step an analysis is at."""

import sys

from symtb.cli.common import note

_WIDTH = 70


class Progress:
    """A terminal shows the current step. A log gets each step once if `verbose`. Both get what ran out."""

    def __init__(self, verbose: bool) -> None:
        self._verbose = verbose
        self._said: set[str] = set()

    def __call__(self, message: str, lasting: bool) -> None:
        if sys.stderr.isatty():
            self._overwrite("" if lasting else f"{message} ...")
        elif self._verbose and not lasting:
            self._once(f"{message} ...")
        if lasting:
            self._once(message)

    def clear(self) -> None:
        if sys.stderr.isatty():
            self._overwrite("")

    def _overwrite(self, line: str) -> None:
        print(f"\r{line[:_WIDTH]:<{_WIDTH}}\r", end="", file=sys.stderr, flush=True)

    def _once(self, line: str) -> None:
        if line not in self._said:
            self._said.add(line)
            note(line)
