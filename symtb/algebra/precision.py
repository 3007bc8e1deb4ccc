"""The working precision of FLINT and mpmath. Each has one for the whole process, so threads take turns."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import flint
import mpmath

_TURN = threading.RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Balls of this many bits, and mpmath with some to spare. Nothing else may set either precision."""
    with _TURN, flint.ctx.workprec(bits), mpmath.workprec(bits + 64):
        yield
