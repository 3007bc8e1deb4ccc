"""Working precision. Nothing else in symtb may set one.

FLINT has one for the whole process, so threads take turns and each puts it back. mpmath's own belongs to
the user and to SymPy, so symtb computes in a context of its own.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import flint
import mpmath

from symtb.budget.turns import Turns

_TURNS = Turns()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """For FLINT's balls."""
    with _TURNS, flint.ctx.workprec(bits):
        yield


@contextmanager
def decimals(digits: int) -> Iterator[Any]:
    """Gives symtb's mpmath context, at this precision."""
    with _TURNS, own_mpmath().workdps(digits):
        yield own_mpmath()


def own_mpmath() -> Any:
    with _TURNS:
        return _context()


@cache
def _context() -> Any:
    return mpmath.MPContext()


def exported(value: Any) -> Any:
    """A number of that context as one of mpmath's own, with all its digits."""
    if hasattr(value, "_mpc_"):
        return mpmath.mp.make_mpc(value._mpc_)
    return mpmath.mp.make_mpf(value._mpf_) if hasattr(value, "_mpf_") else value
