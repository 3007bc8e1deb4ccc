"""Taking turns at a library that keeps its state in one place for the whole process."""

import threading

from symtb.budget.limit import checkpoint

_POLL_SECONDS = 0.02


class Turns:
    """A lock that one thread may take again, and whose wait a time limit can end."""

    def __init__(self) -> None:
        self._lock = threading.RLock()

    def __enter__(self) -> None:
        while not self._lock.acquire(timeout=_POLL_SECONDS):
            checkpoint()

    def __exit__(self, *error: object) -> None:
        self._lock.release()
