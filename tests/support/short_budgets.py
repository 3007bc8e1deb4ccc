"""Run symtb many times with budgets from 1 ms to 1 s, and check that each run ends cleanly.

    python tests/support/short_budgets.py [--runs 200] [--seed 0] [PYTHON ...]

Clean means: it ends, with a status that the command can have; nothing crashed or was given up by force; and
no verdict is wrong. In Python, unlimited calls then give what they give in a process that had no limit.
"""

import argparse
import json
import os
import random
import subprocess
import sys
import threading
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]
KINDS = ("analyze", "json", "prove", "verify", "bifurcations", "python", "thread")
MODELS = ("sleeman2", "sleeman3", "sleeman4", "possum_sir", "possum_scaled", "mena", "fulford")
STATEMENTS = (  # with the status of the right verdict
    ("sleeman2", "feasible and D > 0 => stable", 0),
    ("sleeman2", "feasible => stable", 1),
    ("sleeman3", "feasible and Y > 0 => stable", 1),
    ("possum_sir", "feasible => S >= 0", 0),
)
SIGNS_OF_TROUBLE = ("Traceback", "Exception ignored", "Warning:", "fault in symtb", "cannot be interrupted")
HANG_SECONDS = 180


def trouble(kind, budget, seed, python=sys.executable):
    """What went wrong in one run, or None."""
    choose = random.Random(seed).choice
    small, model = choose(MODELS[:2]), choose(MODELS)
    subject, statement, right = choose(STATEMENTS)
    arguments, statuses = {
        "analyze": (["analyze", model], {0}),
        "json": (["analyze", model, "--json"], {0}),
        "prove": (["prove", subject, statement, "--json"], {right, 3}),
        "verify": (["verify", choose(["sleeman1", "possum_sir", "possum_scaled"]), "--json"], {0, 3}),
        "bifurcations": (["bifurcations", small, "--vary", "beta=0.01:1"], {0, 3}),
    }.get(kind, (None, {0}))
    command = ["-m", "symtb", *arguments, "--budget"] if arguments else [__file__, "--inside", kind, small]
    command.append(f"{budget:.4g}")
    try:
        run = _run(python, command)
    except subprocess.TimeoutExpired:
        return f"{command} hung"
    if run.returncode not in statuses or any(sign in run.stderr for sign in SIGNS_OF_TROUBLE):
        return f"{command} gave status {run.returncode}:\n{run.stderr[-2000:]}"
    if "--json" in command:
        json.loads(run.stdout)
    if not arguments and run.stdout != _undisturbed(python, small):
        return f"{command} left the process changed:\n{run.stdout}"
    return None


def _run(python, command):
    # The debugging allocator turns a use of freed memory into a crash.
    extra = {"PYTHONPATH": str(ROOT), "PYTHONMALLOC": "debug", "PYTHONFAULTHANDLER": "1"}
    return subprocess.run(
        [python, *command], env=os.environ | extra, capture_output=True, text=True, timeout=HANG_SECONDS
    )


@cache
def _undisturbed(python, name):
    run = _run(python, [__file__, "--inside", "nothing", name, "0"])
    run.check_returncode()
    return run.stdout


def inside(kind, name, budget):
    """Calls under limits, and then the same calls without."""
    import symtb
    from symtb.budget import time_limit

    model = symtb.load(name)
    calls = (
        lambda: model.equilibria,
        lambda: model.thresholds,
        lambda: model.r0,
        lambda: model.points(),
        lambda: model.bifurcations("beta", 0.01, 1),
        lambda: model.prove("feasible and H > 0 => H <= (a - b)/s").verdict,
        lambda: model.simulate(1)["H"][-1].round(6),
    )

    def interrupted():
        for share in (0.1, 0.3, 1):
            for call in calls:
                with suppress(symtb.OutOfBudget), time_limit(share * budget, "the call"):
                    call()
        assert model.prove("feasible => stable", budget=budget).verdict != "proved"
        repr(model.report(budget=budget))

    if kind == "python":
        interrupted()
    elif kind == "thread":
        thread = threading.Thread(target=interrupted)
        thread.start()
        thread.join()

    import flint
    import mpmath

    print(*(repr(call()) for call in calls), mpmath.mp.prec, flint.ctx.prec, sys.gettrace(), sep="\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pythons", nargs="*", default=[sys.executable], metavar="PYTHON")
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options, failures = parser.parse_args(), 0
    budgets = [10 ** (-3 + 3 * k / max(options.runs - 1, 1)) for k in range(options.runs)]
    random.Random(options.seed).shuffle(budgets)
    for k, budget in enumerate(budgets):
        kind, python = KINDS[k % len(KINDS)], options.pythons[k % len(options.pythons)]
        start = time.monotonic()
        found = trouble(kind, budget, f"{options.seed} {k}", python)
        failures += found is not None
        print(
            f"{kind:<12} {budget:6.4f} s  {time.monotonic() - start:5.1f} s  {python}  {found or 'clean'}",
            flush=True,
        )
    print(f"{options.runs - failures} of {options.runs} runs ended cleanly.")
    return bool(failures)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--inside"]:
        inside(sys.argv[2], sys.argv[3], float(sys.argv[4]))
    else:
        sys.exit(main())
