"""A time limit for symbolic work done in this process.

It interrupts Python code on any platform and in any thread. It cannot interrupt one long call into a C
library, so `algebra` bounds the size of what it hands to FLINT, and solvers run in a child process.
"""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from symtb.errors import OutOfBudget

STEP_SECONDS = 20.0
_REPEAT_SECONDS = 0.5


@contextmanager
def time_limit(seconds: float, what: str) -> Iterator[None]:
    """Raise OutOfBudget, naming `what`, if the block runs longer than `seconds`. Limits may nest."""

    class Expired(BaseException):
        """One class for each limit, and no Exception, so that only this limit catches it."""

    thread = ctypes.c_ulong(threading.get_ident())
    finished = threading.Lock()
    finished.acquire()

    def watch() -> None:
        wait = min(max(seconds, 0.0), threading.TIMEOUT_MAX)
        # Repeats, because an exception that lands in a finaliser is dropped.
        while not finished.acquire(timeout=wait):
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(Expired))
            wait = _REPEAT_SECONDS

    watcher = threading.Thread(target=watch, daemon=True)
    try:
        try:
            watcher.start()
            yield
        finally:
            finished.release()
            watcher.join()
    except Expired:
        raise OutOfBudget(f"{what} took more than {seconds:g} s") from None
