"""Runs the benchmarks one after another and rewrites the table in docs/benchmarks.md.

Name some of them as arguments to print only those. Each raises an error if the answers disagree.
"""

import os
import platform
import re
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from symtb.files import write_whole

BENCHMARKS = ("equilibria", "reproduction", "implications", "sweeps", "networks", "verification")
COLUMNS = ("work", "beside", "target", "measured", "met")
PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"
_TABLE = re.compile(r"(?<=<!-- table -->\n).*(?=<!-- end -->)", re.DOTALL)


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("sympy", "python-flint", "z3-solver", "numpy")
    )
    return (
        f"Measured on {cores} cores of {named[1] if named else platform.processor()}, {platform.system()}, "
        f"Python {platform.python_version()}, {libraries}."
    )


def table(names: list[str]) -> str:
    lines = [COLUMNS, ("---",) * len(COLUMNS)]
    for name in names:
        print(f"running {name}", file=sys.stderr, flush=True)
        for row in import_module(f"benchmarks.{name}").rows():
            met = {True: "yes", False: "**no**", None: ""}[row["met"]]
            lines.append((*(str(row[column]) for column in COLUMNS[:-1]), met))
    return "".join(f"| {' | '.join(line)} |\n" for line in lines) + f"\n{hardware()}\n"


if __name__ == "__main__":
    text = table(sys.argv[1:] or list(BENCHMARKS))
    print(text)
    if not sys.argv[1:]:
        write_whole(PAGE, _TABLE.sub(lambda _: text, PAGE.read_text("utf-8")))
