"""Standard output and standard error that may be closed, full, or read by nobody."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any


class OutputFailed(BaseException):
    """No OSError, which rich and argparse would catch and turn into a status of their own."""

    def __init__(self, error: OSError) -> None:
        self.error = error


class _Guarded:
    """A stream whose failure ends the command, or, if it is not `essential`, is ignored."""

    def __init__(self, stream: Any, essential: bool) -> None:
        self._stream, self._essential = stream, essential

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @property
    def buffer(self) -> "_Guarded":
        return _Guarded(self._stream.buffer, self._essential)

    def write(self, content: Any) -> int:
        self._attempt("write", content)
        return len(content)

    def flush(self) -> None:
        self._attempt("flush")

    def _attempt(self, method: str, *arguments: Any) -> None:
        try:
            getattr(self._stream, method)(*arguments)
        except OSError as error:
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # or the flush at exit fails too
                os.dup2(nowhere.fileno(), self._stream.fileno())
            if self._essential:
                raise OutputFailed(error) from None


@contextmanager
def guarded_streams() -> Iterator[None]:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy console cannot show every name
            stream.reconfigure(errors="backslashreplace")
    output: Any = _Guarded(sys.stdout, essential=True)
    errors: Any = _Guarded(sys.stderr, essential=False)
    with redirect_stdout(output), redirect_stderr(errors):
        yield


def fill_closed_streams() -> None:
    """Give each closed stream a descriptor that refuses writes. Otherwise some other file would get it."""
    while (descriptor := os.open(os.devnull, os.O_RDONLY)) <= 2:
        os.set_inheritable(descriptor, True)
        if descriptor:
            stream = open(descriptor, "w", encoding="utf-8", closefd=False)  # noqa: SIM115
            setattr(sys, "stdout" if descriptor == 1 else "stderr", stream)
    os.close(descriptor)
