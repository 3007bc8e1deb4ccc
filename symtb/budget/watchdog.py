"""End a command that is stuck past its time limit in one call to C.

No thread of the process can run then, so a small forked process watches the clock. Only the command line
starts it, since it ends the whole process.
"""

import atexit
import ctypes
import mmap
import os
import select
import signal
import struct
import threading
import time
from collections.abc import Iterable
from contextlib import suppress

_LEAST_GRACE_SECONDS = 10.0
_POLL_SECONDS = 0.25
_RECORD = struct.Struct("d255p")  # when to give up, and what to say

_shared: mmap.mmap | None = None
_grace = 0.0


class Alarm:
    """When to give up on a limit. Ending loses the other steps too, so a slow call gets time to return."""

    def __init__(self, seconds: float, message: str) -> None:
        self.time = time.monotonic() + max(seconds, 0) + _grace
        self.message = message

    def postpone(self) -> None:
        """Python code still runs, so the limit will end it."""
        self.time = time.monotonic() + _grace


def expect(alarms: Iterable[Alarm]) -> None:
    """Set the alarms of the limits that are now open in this thread."""
    if _shared is not None and threading.current_thread() is threading.main_thread():
        first = min(alarms, key=lambda alarm: alarm.time, default=None)
        _RECORD.pack_into(_shared, 0, *((first.time, first.message.encode()) if first else (0, b"")))


def start(budget: float) -> None:
    """Call this before any thread starts. A stuck process then ends with status 3. Windows has no fork."""
    global _shared, _grace
    _grace = max(_LEAST_GRACE_SECONDS, budget)
    if not hasattr(os, "fork"):
        return
    with suppress(OSError):
        shared, parent = mmap.mmap(-1, _RECORD.size), os.getpid()
        parent_ended, parent_lives = os.pipe()
        if (child := os.fork()) == 0:
            try:
                os.close(parent_lives)
                _watch(shared, parent, parent_ended)
            finally:
                os._exit(0)
        os.close(parent_ended)
        atexit.register(_dismiss, child)
        # A handler in Python could not run either. C's _exit takes the signal's number, 3, as the status.
        libc = ctypes.CDLL(None)
        libc.signal(signal.SIGQUIT, libc._exit)
        _shared = shared


def _dismiss(child: int) -> None:
    """A container may have no process that would collect an orphan."""
    with suppress(OSError):
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)


def _watch(shared: mmap.mmap, parent: int, parent_ended: int) -> None:
    for number in (signal.SIGINT, signal.SIGQUIT):
        signal.signal(number, signal.SIG_IGN)
    overdue = 0  # polls in a row, so that a process which was only suspended has time to notice
    while not select.select([parent_ended], [], [], _POLL_SECONDS)[0]:
        when, message = _RECORD.unpack_from(shared)
        overdue = overdue + 1 if 0 < when < time.monotonic() else 0
        if overdue > 4 and os.getppid() == parent:
            with suppress(OSError):
                os.write(2, message + b", in a call that cannot be interrupted. The command ends here.\n")
            os.kill(parent, signal.SIGQUIT)
            return
