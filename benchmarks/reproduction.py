"""Symbolic R0, beside pyR0compute and PyGOM.

Every timing is a new process, so no cache is warm, and runs from the equations as text to the formula.
It is reported without and with the tool's imports; loading a parser on first use counts in both. PyGOM
takes flows and not equations, so it is given the terms paired up as flows.
More model files may be given as arguments.
"""

import json
import math
import pickle
import statistics
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import sympy as sp

from benchmarks.equilibria import CAP, MODELS, REPEATS
from symtb.algebra.calculus import monomials
from symtb.analysis.reproduction.number import reproduction_number
from symtb.analysis.reproduction.split import next_generation
from symtb.system.grammar import to_text
from symtb.system.read import read_file
from symtb.system.system import System

Times = tuple[float, float]  # seconds without and with imports

_TIMED = """
import json, pickle, sys, time
launch = time.perf_counter()
import sympy.tensor.tensor  # which SymPy otherwise imports at its first sum
{imports}
given = json.load(sys.stdin)
output, sys.stdout = sys.stdout.buffer, sys.stderr
start = time.perf_counter()
formula = {formula}
end = time.perf_counter()
pickle.dump(((end - start, end - launch), formula), output)
"""
_TOOLS = {
    "symtb": (
        "from symtb.analysis.reproduction import reproduction_number\n"
        "from symtb.system.build import build_system",
        "reproduction_number(build_system(given['equations'], infected=given['infected'], "
        "assume=given['assume'])).formula",
    ),
    "pyR0compute": (
        "from pyr0compute import R0Model",
        "R0Model(given['equations'], infected=given['infected']).R0",
    ),
    "PyGOM": (
        "from pygom import SimulateOde, Transition\nfrom pygom.model.epi_analysis import R0",
        "R0(SimulateOde(list(given['equations']), given['parameters'], "
        "transition=[Transition(**f) for f in given['flows'] if f['transition_type'] == 'T'], "
        "birth_death=[Transition(**f) for f in given['flows'] if f['transition_type'] != 'T']), "
        "given['infected'])",
    ),
}


def _problem(system: System) -> tuple[dict[str, Any], dict[str, float]]:
    """The model under names that no tool reserves, and its values."""
    names = {x: sp.Symbol(f"x{i}") for i, x in enumerate(system.states)}
    names |= {p: sp.Symbol(f"p{i}") for i, p in enumerate(system.parameters)}
    equations = {str(names[x]): f.xreplace(names) for x, f in system.equations.items()}
    terms = {x: list(monomials(f)) for x, f in equations.items()}
    flows = []
    for x in terms:
        for loss in [-term for term in terms[x] if term.could_extract_minus_sign()]:
            target = next((y for y in terms if y != x and loss in terms[y]), None)
            ends = {"destination": target, "transition_type": "T"} if target else {"transition_type": "D"}
            flows.append({"origin": x, "equation": str(loss), **ends})
            terms[x].remove(-loss)
            if target:
                terms[target].remove(loss)
    flows += [{"destination": x, "equation": str(t), "transition_type": "B"} for x in terms for t in terms[x]]
    given = {
        "equations": {x: str(f) for x, f in equations.items()},
        "infected": [str(names[x]) for x in system.infected],
        "parameters": [str(names[p]) for p in system.parameters],
        "assume": [to_text(condition.xreplace(names)) for condition in system.assume],
        "flows": flows,
    }
    return given, {str(names[p]): float(value) for p, value in system.values.items()}


def _run(tool: str, given: dict[str, Any], values: dict[str, float]) -> tuple[Times, float] | None:
    """The seconds taken and the formula's value; None if the tool fails, gives no number or hits the cap."""
    imports, formula = _TOOLS[tool]
    command = [sys.executable, "-c", _TIMED.format(imports=imports, formula=formula)]
    try:
        done = subprocess.run(
            command, input=json.dumps(given).encode(), capture_output=True, timeout=CAP, check=True
        )
        seconds, answer = pickle.loads(done.stdout)
        roots = map(sp.S, answer if isinstance(answer, list) else [answer])
        return seconds, max(abs(complex(r.subs({s: values[s.name] for s in r.free_symbols}))) for r in roots)
    except (subprocess.SubprocessError, KeyError, TypeError):
        return None


def _spectral_radius(system: System) -> float:
    """The reference: NumPy's eigenvalues of F V^-1, with F and V by SymPy's own derivatives."""
    import numpy as np

    split, point = next_generation(system), {**system.values, **(reproduction_number(system).point or {})}
    F, V = (
        np.array(sp.Matrix(list(flows.values())).jacobian(system.infected).subs(point), dtype=float)
        for flows in (split.new_infections, split.transitions)
    )
    return float(max(abs(np.linalg.eigvals(F @ np.linalg.inv(V)))))


def measure(system: System, tools: list[str]) -> dict[str, Times]:
    """The best times of each tool that is right. Counting shedding as a transition squares R0, validly."""
    given, values = _problem(system)
    expected, times = _spectral_radius(system), {}
    for tool in tools:
        first = _run(tool, given, values)
        if first and any(math.isclose(first[1], expected**n, rel_tol=1e-8) for n in (1, 2)):
            runs = [first, *(_run(tool, given, values) for _ in range(REPEATS - 1))]
            times[tool] = min(run[0] for run in runs if run)
    return times


def rows(paths: list[Path] = MODELS) -> list[dict[str, Any]]:
    peers = [tool for tool in _TOOLS if tool != "symtb"]
    installed = [tool for tool in peers if find_spec(tool.lower())]
    results = []
    for path in paths:
        system = read_file(path)
        if system.infected and reproduction_number(system).root is None:  # a root has no formula to compare
            results.append(measure(system, ["symtb", *installed]))
            print(path.stem, {tool: round(time[0], 3) for tool, time in results[-1].items()}, file=sys.stderr)
            if "symtb" not in results[-1]:
                raise AssertionError(f"the formula for {path.name} is not the spectral radius")

    def row(peer: str) -> dict[str, Any]:
        right = [result for result in results if peer in result]
        ratios, whole = ([result[peer][i] / result["symtb"][i] for result in right] for i in (0, 1))
        measured = "it is right on no model" if peer in installed else "not installed"
        if right:
            measured = (
                f"it is right on {len(right)}; it takes {statistics.geometric_mean(ratios):.2g} times as "
                f"long in geometric mean and {min(ratios):.2g} at least ({min(whole):.2g} with imports)"
            )
        return {
            "work": f"symbolic R0, {len(results)} models",
            "beside": peer,
            "target": "no slower on any model that it gets right",
            "measured": measured,
            "met": min(ratios) >= 1 if ratios else None,
        }

    return [row(peer) for peer in peers]


if __name__ == "__main__":
    print(*rows([Path(name) for name in sys.argv[1:]] or MODELS), sep="\n")
