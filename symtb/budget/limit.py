"""A time limit that nests, and works in any thread.

It costs nothing until it is overdue. Then a watcher has the working thread traced, and that thread itself
raises at the next point where it is safe to. Nothing is thrown into a thread from outside.

No trace reaches into a call to C. So solvers and FLINT's largest tasks run in a child process, and
`watchdog` ends a command that is stuck all the same.
"""

import sys
import threading
import time
from collections import defaultdict
from contextlib import suppress
from types import FrameType

from symtb.budget import watchdog
from symtb.budget.safe_points import callers, is_boundary, is_delicate, is_importing, is_protected
from symtb.budget.tracing import Tracer
from symtb.errors import OutOfBudget

STEP_SECONDS = 20.0
_TICK_SECONDS = 0.01
_LOOKS_PER_TICK = 100  # tracing is slow, so it pauses when this many places were unsafe
_PATIENT_TICKS = 10  # a delicate call that lasts longer is the work itself


class _Expired(BaseException):
    """No Exception, so that only the limit which it names catches it."""


class _Thread(threading.local):
    def __init__(self) -> None:
        self.limits: list[_Limit] = []  # outermost first


_this_thread = _Thread()


def time_limit(seconds: float, what: str) -> "_Limit":
    """A context manager: raise OutOfBudget, naming `what`, if the block runs longer than `seconds`."""
    return _Limit(seconds, what)


def is_limited() -> bool:
    return bool(_this_thread.limits)


def checkpoint() -> None:
    """End the work here if a limit is overdue. For code that waits, which a limit cannot interrupt."""
    for limit in _this_thread.limits:
        if time.monotonic() >= limit.deadline:
            limit.expire()


class _Limit:
    def __init__(self, seconds: float, what: str) -> None:
        self._seconds = seconds
        self._message = f"{what} took more than {seconds:g} s"
        self._expired = False
        self._ticks = self._looks = 0
        self._seen: defaultdict[FrameType, set[int]] = defaultdict(set)  # delicate frames, at which ticks

    def __enter__(self) -> None:
        self.deadline = time.monotonic() + self._seconds
        self._outside = set(callers(sys._getframe(1)))  # an interruption never unwinds these
        self._tracer = Tracer(self._look)
        self._finished = threading.Lock()
        self._finished.acquire()
        self._limits = _this_thread.limits
        self._watcher = threading.Thread(target=self._watch, name="symtb time limit", daemon=True)
        try:
            self._limits.append(self)
            self._alarm = watchdog.Alarm(self._seconds, self._message)
            self._tell_watchdog()
            self._watcher.start()
        except BaseException:  # such as Ctrl-C
            self._close()
            raise

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._close()
        is_own = isinstance(error, _Expired) and error.args[0] is self
        # Code that swallowed the interruption, or made another error of it, cannot be trusted.
        if is_own or (self._expired and (error is None or isinstance(error, Exception))):
            raise OutOfBudget(self._message) from None

    def expire(self) -> None:
        self._expired = True
        raise _Expired(self)

    def _close(self) -> None:
        self._finished.release()
        self._limits.remove(self)
        self._tracer.close()
        self._tell_watchdog()
        self._outside.clear()
        self._seen.clear()

    def _tell_watchdog(self) -> None:
        watchdog.expect(limit._alarm for limit in self._limits)

    def _watch(self) -> None:
        wait = min(max(self.deadline - time.monotonic(), 0.0), threading.TIMEOUT_MAX)
        while not self._finished.acquire(timeout=wait):  # again and again, in case it is swallowed
            self._ticks, self._looks, wait = self._ticks + 1, 0, _TICK_SECONDS
            self._tracer.start()

    def _look(self, frame: FrameType) -> None:
        """Runs in the working thread, before each of its instructions, while it is traced."""
        with suppress(RecursionError):  # too deep to look: the next place will do
            if self._looks == 0:
                self._looks = 1
                self._alarm.postpone()
                self._tell_watchdog()
                if any(is_importing(f) for f in callers(frame) if f not in self._outside):
                    self._looks = _LOOKS_PER_TICK
            if self._looks >= _LOOKS_PER_TICK:
                self._tracer.stop()
            elif is_boundary(frame):
                self._looks += 1
                if self._is_safe(frame):
                    self._tracer.stop()
                    self.expire()

    def _is_safe(self, innermost: FrameType) -> bool:
        stack = list(callers(innermost))
        if any(is_protected(frame) for frame in stack if frame not in self._outside):
            return False
        delicate = [self._seen[frame] for frame in stack if is_delicate(frame)]
        for ticks in delicate:
            ticks.add(self._ticks)
        return all(len(ticks) > _PATIENT_TICKS for ticks in delicate)
