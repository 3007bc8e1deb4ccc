"""Let one thread start a function that runs in another, before each instruction of that other.

Python 3.12 has `sys.monitoring` for this. Python 3.11 has only a function of its C interface.
"""

import ctypes
import sys
import threading
from collections.abc import Callable
from types import CodeType, FrameType
from typing import Any

from symtb.budget.safe_points import callers

_visitors: dict[int, Callable[[FrameType], None]] = {}  # by thread


class Tracer:
    """Made, stopped and closed in the thread to be traced. Started from any thread."""

    def __init__(self, visit: Callable[[FrameType], None]) -> None:
        self._visit: Callable[[FrameType], None] | None = visit
        self._thread = _TracedThread()
        self._lock = threading.Lock()
        self._started = False

    def start(self) -> None:
        with self._lock:  # once closed, the thread may be gone
            if self._visit:
                self._started = True
                self._thread.start(self._visit)

    def stop(self) -> None:
        self._thread.stop()

    def close(self) -> None:
        with self._lock:
            self._visit = None
        if self._started:
            self.stop()


if sys.version_info >= (3, 12):
    _INSTRUCTION = sys.monitoring.events.INSTRUCTION
    _TOOL_IDS = (4, 3, 5, 2, 1, 0)  # the first two are reserved for no kind of tool
    _registering = threading.Lock()

    def _on_instruction(code: CodeType, offset: int) -> None:
        if visit := _visitors.get(threading.get_ident()):
            visit(sys._getframe(1))

    def _tool() -> int:
        owners = [sys.monitoring.get_tool(tool) for tool in _TOOL_IDS]
        if "symtb" in owners:
            return _TOOL_IDS[owners.index("symtb")]
        tool = _TOOL_IDS[owners.index(None)]
        sys.monitoring.use_tool_id(tool, "symtb")
        sys.monitoring.register_callback(tool, _INSTRUCTION, _on_instruction)
        return tool

    class _TracedThread:
        def __init__(self) -> None:
            self._ident = threading.get_ident()

        def start(self, visit: Callable[[FrameType], None]) -> None:
            with _registering:
                tool = _tool()
            _visitors[self._ident] = visit
            sys.monitoring.set_events(tool, _INSTRUCTION)

        def stop(self) -> None:
            # If this undoes another thread's start, its watcher starts it again.
            if _visitors.pop(self._ident, None) and not _visitors:
                sys.monitoring.set_events(_tool(), 0)

else:
    _current_state = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThreadState_Get", ctypes.pythonapi))
    _set_trace = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.py_object)(
        ("_PyEval_SetTrace", ctypes.pythonapi)
    )
    # The trace function must be C, or it could not raise. This one calls `__bool__` of its first argument.
    _ASK_TRUTH = ctypes.cast(ctypes.pythonapi.PyObject_IsTrue, ctypes.c_void_p)

    class _Hook:
        """There is one, and it is never freed: Python may call it again just after tracing has stopped."""

        def __bool__(self) -> bool:
            if visit := _visitors.get(threading.get_ident()):
                frame = sys._getframe(1)
                frame.f_trace_opcodes = True
                visit(frame)
            return False  # which is 0, for no error

    _HOOK = _Hook()

    class _TracedThread:
        def __init__(self) -> None:
            self._ident, self._state = threading.get_ident(), _current_state()
            earlier: object = sys.gettrace()  # of a debugger, or of a coverage tool
            self._earlier: Any = None if earlier is _HOOK else earlier

        def start(self, visit: Callable[[FrameType], None]) -> None:
            _visitors[self._ident] = visit
            _set_trace(self._state, _ASK_TRUTH, _HOOK)

        def stop(self) -> None:
            _visitors.pop(self._ident, None)
            sys.settrace(self._earlier)
            for frame in callers(sys._getframe()):
                frame.f_trace_opcodes = False
