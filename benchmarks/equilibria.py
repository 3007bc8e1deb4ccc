"""Symbolic equilibria, and the whole `symtb analyze --json`, beside `sympy.solve`.

Every timing is a new process, so no cache is warm. More model files may be given as arguments.
"""

import json
import pickle
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import sympy as sp

from symtb.catalog import sources
from symtb.system.read import read_file
from symtb.system.system import System

CAP = 20.0
REPEATS = 3
MODELS = [*sources()["sleeman1991"], *sorted((Path(__file__).parent / "models").glob("*.toml"))]

_SYMTB = """
import sys, time
from symtb.analysis.equilibria import equilibria
from symtb.system.read import read_file
system = read_file(sys.argv[1])
start = time.perf_counter()
formulas = [(branch.state, branch.polynomial) for branch in equilibria(system).values()]
print(time.perf_counter() - start)
"""
_SYMPY = """
import pickle, sys, time
import sympy
equations, states = pickle.load(sys.stdin.buffer)
start = time.perf_counter()
solutions = sympy.solve(equations, states, dict=True)
pickle.dump((time.perf_counter() - start, solutions), sys.stdout.buffer)
"""


def _run(*arguments: Any, given: bytes = b"") -> tuple[float, bytes | None]:
    """The wall time of a Python process and its output, which is None if it reached the cap."""
    start = time.perf_counter()
    try:
        done = subprocess.run(
            [sys.executable, *arguments], input=given, capture_output=True, timeout=CAP, check=True
        )
    except subprocess.TimeoutExpired:
        return CAP, None
    return time.perf_counter() - start, done.stdout


def _agree(system: System, solutions: list[dict[sp.Symbol, sp.Expr]], report: dict[str, Any]) -> bool:
    """Whether SymPy's real solutions, at the model's values, are the ones that symtb lists."""
    theirs = set()
    for solution in solutions:
        state = [complex(solution[x].evalf(40, subs=dict(system.values), chop=1e-25)) for x in system.states]
        if all(abs(z.imag) < 1e-12 for z in state):
            theirs.add(tuple(f"{z.real + 0.0:.6e}" for z in state))
    return theirs == {
        tuple(f"{v + 0.0:.6e}" for v in point["state"].values()) for point in report["equilibria"]
    }


def measure(path: Path) -> dict[str, Any]:
    system = read_file(path)
    problem = pickle.dumps((list(system.rhs), list(system.states)))
    first = _run("-c", _SYMPY, given=problem)
    peer = [first, *(_run("-c", _SYMPY, given=problem) for _ in range(REPEATS - 1) if first[0] < 3)]
    answers = [pickle.loads(output) for _, output in peer if output]
    whole = [_run("-m", "symtb", "analyze", path, "--json") for _ in range(REPEATS)]
    if answers and not _agree(system, answers[0][1], json.loads(whole[0][1] or "{}")):
        raise AssertionError(f"symtb and SymPy disagree on {path.name}")
    return {
        "solve": min(float(_run("-c", _SYMTB, path)[1] or CAP) for _ in range(REPEATS)),
        "peer solve": min((seconds for seconds, _ in answers), default=CAP),
        "process": min(seconds for seconds, _ in whole),
        "peer process": min(seconds for seconds, _ in peer),
    }


def rows(paths: list[Path] = MODELS) -> list[dict[str, Any]]:
    results = []
    for path in paths:
        results.append(measure(path))
        print(path.stem, {key: round(value, 3) for key, value in results[-1].items()}, file=sys.stderr)
    finished = [r for r in results if r["peer solve"] < CAP]

    def row(key: str, work: str, beside: str, factor: float, limit: float) -> dict[str, Any]:
        overall, fair = (
            statistics.geometric_mean(r[f"peer {key}"] / r[key] for r in rs) for rs in (results, finished)
        )
        slowest = max(r[key] for r in results)
        return {
            "work": f"{work}, {len(results)} models",
            "beside": beside,
            "target": f"{f'{factor:g} times faster' if factor > 1 else 'no slower'}; none over {limit:g} s",
            "measured": f"{overall:.3g} times faster ({fair:.2g} on the {len(finished)} that SymPy solves); "
            f"slowest {slowest:.2f} s",
            "met": overall >= factor and slowest <= limit,
        }

    return [
        row("solve", "symbolic equilibria", f"`sympy.solve`, capped at {CAP:g} s", 10, 5),
        row(
            "process", "`symtb analyze --json` as a process", "a process that only runs `sympy.solve`", 1, 20
        ),
    ]


if __name__ == "__main__":
    print(*rows([Path(name) for name in sys.argv[1:]] or MODELS), sep="\n")
