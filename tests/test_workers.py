import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from symtb import workers
from symtb.errors import OutOfBudget
from symtb.workers import call, call_each

# With no guard on __main__. The worker is busy in one C call, so none of its threads can run.
SCRIPT = """
import os
from symtb.workers import call
print(call(os.getpid, seconds=60), flush=True)
call(pow, 7, 10**9, seconds=600)
"""


def ends(pid):
    for _ in range(300):
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.1)
    return False


def test_results_and_errors_come_back_from_one_reused_worker():
    worker = call(os.getpid, seconds=60)
    assert worker != os.getpid()
    with pytest.raises(ZeroDivisionError):
        call(divmod, 1, 0, seconds=60)
    assert call(print, "this must not reach the pipe", seconds=60) is None
    assert call(os.getpid, seconds=60) == worker


def test_a_worker_that_runs_too_long_is_killed():
    worker = call(os.getpid, seconds=60)
    with pytest.raises(OutOfBudget, match="the nap took more than"):
        call(time.sleep, 600, seconds=0.2, what="the nap")
    assert ends(worker)


def test_a_worker_that_grows_too_large_is_killed(monkeypatch):
    monkeypatch.setattr(workers, "MEMORY_BYTES", 1000)
    with pytest.raises(OutOfBudget, match="memory"):
        call(time.sleep, 600, seconds=60)


def test_a_crash_is_reported():
    with pytest.raises(OutOfBudget, match="ended early"):
        call(os._exit, 1, seconds=60)


def test_each_task_is_answered():
    assert dict(call_each(pow, [(2, k) for k in range(5)], seconds=60, jobs=2)) == {k: 2**k for k in range(5)}


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a busy orphan ends with its budget")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_nothing_outlives_its_parent(tmp_path, how):
    script = tmp_path / "script.py"
    script.write_text("import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + SCRIPT)
    with subprocess.Popen(
        [sys.executable, script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as parent:
        worker = int(parent.stdout.readline())
        time.sleep(0.3)
        parent.send_signal(getattr(signal, how))
    assert ends(worker)


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_what_python_prints_as_it_starts_is_not_taken_for_a_reply(tmp_path, monkeypatch, unbuffered):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome to the cluster\\nquota', end=' ')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("PYTHONUNBUFFERED", unbuffered)
    monkeypatch.setattr(workers, "_idle", [])
    assert call(pow, 2, 5, seconds=20) == 32
