"""Where running code may be interrupted.

Only where a function or a turn of a loop begins. Code expects an exception there, as it does not between
two assignments, or between the end of a `with` block and the call that releases its lock.
"""

import dis
import gc
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from types import CodeType, FrameType

_IMPORTING = ("importlib.", "_frozen_importlib.", "_frozen_importlib_external.", "zipimport.")
# These take locks or own processes by hand, or run as callbacks whose exceptions are dropped.
_PROTECTED_MODULES = (
    *_IMPORTING,
    *("symtb.budget.", "symtb.workers."),
    *("threading.", "queue.", "concurrent.", "subprocess.", "logging.", "weakref.", "_weakrefset."),
)
_PROTECTED_FUNCTIONS = ("__enter__", "__exit__", "__del__")
_NO_FALLING_THROUGH = ("JUMP_FORWARD", "JUMP_BACKWARD", "RETURN_VALUE", "RETURN_CONST", "RAISE_", "RERAISE")


def callers(frame: FrameType | None) -> Iterator[FrameType]:
    """The frame, the one that called it, and so on."""
    while frame is not None:
        yield frame
        frame = frame.f_back


def is_boundary(frame: FrameType) -> bool:
    """Whether the next instruction begins a function or a turn of a loop."""
    return frame.f_lasti in _boundaries(frame.f_code)


def is_importing(frame: FrameType) -> bool:
    return _module(frame).startswith(_IMPORTING)


def is_protected(frame: FrameType) -> bool:
    """Whether the call must run to its end, with all that it calls."""
    code = frame.f_code
    return (
        code.co_name in _PROTECTED_FUNCTIONS
        or _module(frame).startswith(_PROTECTED_MODULES)
        or any(code is getattr(callback, "__code__", None) for callback in gc.callbacks)
    )


def is_delicate(frame: FrameType) -> bool:
    """Whether the call may be putting something back, such as a precision. If so it will soon end."""
    code = frame.f_code
    is_cleaning_up = bool(code.co_exceptiontable) and frame.f_lineno in _cleanup_lines(code)
    return is_cleaning_up or _module(frame).startswith("mpmath.")


def _module(frame: FrameType) -> str:
    return f"{frame.f_globals.get('__name__')}."


@lru_cache(maxsize=1024)
def _boundaries(code: CodeType) -> frozenset[int]:
    instructions = list(dis.get_instructions(code))
    starts = {after.offset for i, after in pairwise(instructions) if i.opname == "RESUME" and i.arg == 0}
    starts |= {i.argval for i in instructions if i.opcode in dis.hasjrel and i.argval <= i.offset}
    found, pending = set(), False
    for i, after in pairwise([*instructions, instructions[-1]]):
        pending = pending or i.offset in starts
        if pending and i.opname != "NOP":  # the NOP of a `try` line is outside every handler
            pending = False
            # A handler may jump back to the end of a `with` block, which begins by loading three Nones.
            if not all(j.opname == "LOAD_CONST" and j.argval is None for j in (i, after)):
                found.add(i.offset)
    return frozenset(found)


@lru_cache(maxsize=1024)
def _cleanup_lines(code: CodeType) -> frozenset[int | None]:
    """The lines that have instructions which only an exception leads to: `except`, `finally` and `with`."""
    instructions = list(dis.get_instructions(code))
    position = {i.offset: k for k, i in enumerate(instructions)}
    unreached, ahead = dict(enumerate(instructions)), [0]
    while ahead:
        if i := unreached.pop(k := ahead.pop(), None):
            if i.opcode in dis.hasjrel:
                ahead.append(position[i.argval])
            if not i.opname.startswith(_NO_FALLING_THROUGH):
                ahead.append(k + 1)
    return frozenset(i.positions.lineno for i in unreached.values() if i.positions)
