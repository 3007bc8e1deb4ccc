"""A time limit ends its block, and leaves the process as it should be."""

import gc
import importlib
import itertools
import os
import queue
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import flint
import mpmath
import psutil
import pytest
from short_budgets import KINDS, trouble

from symtb.budget import time_limit
from symtb.errors import OutOfBudget
from symtb.workers import call, call_each


def spin(seconds=30.0):
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        pass


def interrupt(work, times=1):
    for trial in range(times):
        with pytest.raises(OutOfBudget, match="the step took more"), time_limit(trial % 5 / 2000, "the step"):
            work()


def forever(step):
    def work():
        while True:
            step()

    return work


def bare_loop():
    while True:
        pass


def loop_of_try():
    while True:
        try:
            x = 1
        finally:
            x = None
        del x


def comprehension():
    return [x for x in itertools.count() if x < 0]


def recursion(depth=60):
    return depth and recursion(depth - 1) + recursion(depth - 1)


def in_a_handler():
    try:
        raise KeyError
    except KeyError:
        bare_loop()


def in_mpmath():
    mpmath.nsum(lambda k: bare_loop(), [1, mpmath.inf])


@pytest.mark.parametrize("work", [bare_loop, loop_of_try, comprehension, recursion, in_a_handler, in_mpmath])
def test_endless_work_ends_in_any_thread(work):
    interrupt(work)
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(interrupt, [work] * 3))


def test_only_the_overdue_thread_is_interrupted():
    with ThreadPoolExecutor(1) as threads, time_limit(600, "the other step"):
        other = threads.submit(interrupt, bare_loop, 5)
        while not other.done():
            recursion(3)
    other.result()


def test_an_inner_limit_does_not_catch_the_outer_one():
    def inner():
        with suppress(OutOfBudget), time_limit(600, "the inner step"):
            recursion(2)

    interrupt(forever(inner), 40)
    with time_limit(600, "the outer step"):
        interrupt(bare_loop)
        spin(0.05)


def test_a_limit_that_ends_in_a_call_to_c_raises_nothing_else_and_nothing_later():
    for size in range(0, 400_000, 10_000):
        with suppress(OutOfBudget), time_limit(0.0005, "the step"):
            sum(range(size))
        recursion(5)


def test_no_lock_stays_held():
    lock, condition, line = threading.Lock(), threading.Condition(), queue.Queue()

    def step():
        with lock, suppress(KeyError):
            raise KeyError(recursion(1))
        with condition:
            line.put(line.qsize())
            line.get()

    for _ in range(40):
        interrupt(forever(step))
        assert not lock.locked() and not line.mutex.locked() and not condition._is_owned()


def test_cleanup_runs_to_its_end():
    opened = []

    def close():
        recursion(4)
        opened.pop()

    @contextmanager
    def managed():
        opened.append(1)
        yield recursion(4)

    def step():
        opened.append(1)
        try:
            recursion(1)
        finally:
            close()
        entered = managed()
        with entered:
            opened.pop()

    interrupt(forever(step), 30)
    assert not opened


def test_precisions_are_put_back():
    def step():
        with mpmath.workdps(40), flint.ctx.workprec(200):
            mpmath.hyp2f1(1, 2, 3.5, 0.25)
        recursion(2)

    before = mpmath.mp.prec, flint.ctx.prec
    interrupt(forever(step), 30)
    assert (mpmath.mp.prec, flint.ctx.prec) == before


def test_an_import_is_finished_first(tmp_path, monkeypatch):
    text = "import time\nend = time.monotonic() + 0.3\nwhile time.monotonic() < end: pass\nwhole = True\n"
    (tmp_path / "slow_to_import.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(OutOfBudget), time_limit(0.1, "the step"):
        importlib.import_module("slow_to_import")
        spin()
    assert sys.modules.pop("slow_to_import").whole


@pytest.mark.filterwarnings("error")
def test_a_finaliser_is_not_interrupted():
    class Slow:
        def __del__(self):
            spin(0.1)

    def collecting(phase, details):
        spin(0.02)

    interrupt(forever(Slow))
    gc.callbacks.append(collecting)
    try:
        interrupt(forever(lambda: gc.collect(0)))
    finally:
        gc.callbacks.remove(collecting)


def test_an_interruption_cannot_be_swallowed_or_disguised():
    def swallow():
        with suppress(BaseException):
            bare_loop()

    def disguise():
        try:
            bare_loop()
        except BaseException as error:
            raise ValueError from error

    for work in (swallow, disguise, lambda: (swallow(), swallow(), bare_loop())):
        interrupt(work)


def test_a_debugger_keeps_its_trace_function():
    def tracer(frame, event, argument):
        return None

    earlier = sys.gettrace()
    sys.settrace(tracer)
    try:
        interrupt(bare_loop)
        assert sys.gettrace() is tracer
    finally:
        sys.settrace(earlier)


def test_a_limit_ends_the_wait_for_a_worker_and_the_worker():
    worker = call(os.getpid, seconds=60)
    with pytest.raises(OutOfBudget, match="the step"), time_limit(0.2, "the step"):
        call(time.sleep, 600, seconds=600)
    assert not psutil.pid_exists(worker)
    interrupt(lambda: list(call_each(time.sleep, [(600,)], seconds=600)))
    assert call(pow, 2, 5, seconds=60) == 32


@pytest.mark.skipif(not hasattr(os, "fork"), reason="the watchdog is forked")
def test_a_command_that_is_stuck_in_c_ends_as_out_of_budget():
    script = """
from symtb.budget import time_limit, watchdog
watchdog._LEAST_GRACE_SECONDS = watchdog._POLL_SECONDS = 0.05
watchdog.start(0.05)
with time_limit(0.1, "the sum"):
    sum(range(10**15))
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert run.returncode == 3
    assert run.stderr.startswith("the sum took more than 0.1 s")


def test_tracing_touches_no_freed_memory():
    script = """
import contextlib, mpmath
from symtb.budget import time_limit
for _ in range(30):
    with contextlib.suppress(Exception), time_limit(0.001, "the step"):
        while True:
            mpmath.hyp2f1(1, 2, 3.5, 0.25)
"""
    assert subprocess.run([sys.executable, "-X", "dev", "-c", script], timeout=120).returncode == 0


@pytest.mark.parametrize(
    ("kind", "budget"), list(zip(KINDS, [0.003, 0.02, 0.1, 0.001, 0.01, 0.005, 0.03], strict=True))
)
def test_a_run_with_a_short_budget_ends_cleanly(kind, budget):
    assert trouble(kind, budget, seed=1) is None
