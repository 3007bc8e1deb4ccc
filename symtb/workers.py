"""Run a function in a child process that can be killed.

Workers are fresh interpreters, never forks, and do not import the caller's script, so this works from a
notebook too. They are reused between calls, and end when their parent does.
"""

import atexit
import ctypes
import faulthandler
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import IO, Any, TypeVar

from symtb.budget import checkpoint
from symtb.errors import OutOfBudget

T = TypeVar("T")

MEMORY_BYTES = 4 * 2**30
_POLL_SECONDS = 0.1
_LONGEST_SECONDS = 1e6
_PR_SET_PDEATHSIG = 1
_READY = b"symtb worker: replies follow\n"
_START = "import sys; sys.path[:] = sys.argv[1:]; from symtb.workers import _serve; _serve()"


def call(
    function: Callable[..., T],
    *arguments: Any,
    seconds: float,
    what: str = "the computation",
    stop: threading.Event | None = None,
) -> T:
    """`function(*arguments)` in a worker. The function must be importable, and the values must pickle.

    Its exceptions are raised here. OutOfBudget means too much time or memory, a crash, or `stop`.
    """
    checkpoint()
    if seconds <= 0:  # and a warm worker is not lost for it
        raise OutOfBudget(f"no time was left for {what}")
    request = pickle.dumps((function, arguments, seconds))
    worker = _take()
    try:
        failed, value = pickle.loads(worker.ask(request, seconds, what, stop))
    except BaseException:
        worker.kill()
        raise
    _idle.append(worker)
    if failed:
        raise value
    return value


def call_each(
    function: Callable[..., T],
    tasks: Iterable[tuple[Any, ...]],
    *,
    seconds: float,
    what: str = "the computation",
    jobs: int | None = None,
) -> Iterator[tuple[int, T | OutOfBudget]]:
    """`call` for each tuple of arguments, on every core. Yields (position, result) as each one ends."""
    stop = threading.Event()

    def run(position: int, arguments: tuple[Any, ...]) -> tuple[int, T | OutOfBudget]:
        try:
            return position, call(function, *arguments, seconds=seconds, what=what, stop=stop)
        except OutOfBudget as error:
            return position, error

    threads = ThreadPoolExecutor(jobs or cores())
    try:
        waiting = {threads.submit(run, *task) for task in enumerate(tasks)}
        while waiting:
            checkpoint()
            ended, waiting = wait(waiting, _POLL_SECONDS, FIRST_COMPLETED)
            yield from (future.result() for future in ended)
    finally:
        stop.set()
        threads.shutdown(cancel_futures=True)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    def __init__(self) -> None:
        self.owner = os.getpid()
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()
        self.process = self._replies.get()
        if isinstance(self.process, OSError):
            raise OutOfBudget(f"no child process could be started: {self.process}")
        _started.add(self)

    def _listen(self) -> None:
        # Started here because Linux ties a child's life to the thread that started it.
        try:
            process = subprocess.Popen(
                [sys.executable, "-c", _START, *map(os.path.abspath, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
                start_new_session=True,  # Ctrl-C reaches the parent alone, which then ends the child
            )
        except OSError as error:
            self._replies.put(error)
            return
        self._replies.put(process)
        assert process.stdout
        with suppress(OSError), process:
            for line in process.stdout:  # a sitecustomize or .pth file may print before the worker starts
                if line.endswith(_READY):
                    break
            while reply := _receive(process.stdout):
                self._replies.put(reply)
        self._replies.put(None)

    def ask(self, request: bytes, seconds: float, what: str, stop: threading.Event | None) -> bytes:
        deadline = time.monotonic() + seconds
        with suppress(OSError, ValueError):  # a dead worker is reported below
            _send(self.process.stdin, request)
        while (left := deadline - time.monotonic()) > 0 and not (stop and stop.is_set()):
            checkpoint()
            with suppress(queue.Empty):
                if reply := self._replies.get(timeout=min(left, _POLL_SECONDS)):
                    return reply
                raise OutOfBudget(f"{what} ended early, perhaps for lack of memory")
            if self._memory() > MEMORY_BYTES:
                raise OutOfBudget(f"{what} needed more than {MEMORY_BYTES / 2**30:g} GB of memory")
        raise OutOfBudget(f"{what} took more than {seconds:.3g} s")

    def _memory(self) -> int:
        import psutil  # unlike a resource limit, this works on Windows and macOS

        try:
            process = psutil.Process(self.process.pid)
            launched = process.children() if sys.platform == "win32" else []  # by a virtual environment
            return sum(p.memory_info().rss for p in (process, *launched))
        except psutil.Error:
            return 0

    def kill(self) -> None:
        _started.discard(self)
        if self.owner == os.getpid():
            self.process.kill()
            self.process.wait()


_idle: list[_Worker] = []
_started: set[_Worker] = set()


def _take() -> _Worker:
    with suppress(IndexError):
        while worker := _idle.pop():
            if worker.owner == os.getpid() and worker.process.poll() is None:
                return worker
    return _Worker()


@atexit.register
def _kill_all() -> None:
    for worker in list(_started):
        worker.kill()


def _send(stream: IO[bytes], message: bytes) -> None:
    stream.write(len(message).to_bytes(8) + message)
    stream.flush()


def _receive(stream: IO[bytes]) -> bytes:
    """One message, or nothing at the end of the stream."""
    size = int.from_bytes(stream.read(8))
    message = stream.read(size)
    return message if len(message) == size else b""


def _serve() -> None:
    """The worker's main loop."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1):  # so that no library disturbs the pipes
        os.dup2(nowhere, descriptor)
    outgoing.write(_READY)
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        while request := _receive(incoming):
            requests.put(request)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        reply = _answer(requests.get(), nowhere)
        with suppress(OSError):
            _send(outgoing, reply)


def _answer(request: bytes, nowhere: int) -> bytes:
    try:
        function, arguments, seconds = pickle.loads(request)
        # Ends an orphan even inside a C call that holds the interpreter's lock.
        faulthandler.dump_traceback_later(min(max(seconds, 0), _LONGEST_SECONDS) + 5, exit=True, file=nowhere)
        return pickle.dumps((False, function(*arguments)))
    except MemoryError:
        return pickle.dumps((True, OutOfBudget("the computation ran out of memory")))
    except Exception as error:
        error.add_note(f"In the worker:\n{traceback.format_exc()}")
        return pickle.dumps((True, error))
    finally:
        faulthandler.cancel_dump_traceback_later()
