"""The thesis's implications, beside z3 and cvc5.

The solvers get the direct encoding: the assumptions, the equilibrium equations, the hypothesis and the
negated conclusion, with factored Routh-Hurwitz conditions for the words and no variable eliminated.
Every run is a child process under the same cap.
"""

import sys
import time
from typing import Any

from symtb.catalog import find
from symtb.claims.prove import prove
from symtb.errors import OutOfBudget
from symtb.kernel.formula import pose
from symtb.language.scope import Scope
from symtb.language.statements import meaning
from symtb.prover.atoms import Space
from symtb.prover.case import Case
from symtb.prover.smt import smt_lib
from symtb.system.edit import fixed_values
from symtb.workers import call

CAP = 20.0
THESIS = {"a": "0.305", "b": "0.105", "s": "0.02"}
STATEMENTS = [
    ("sleeman1", "feasible and D > 0 => stable", {}),
    ("sleeman2", "D == 0 and H > 0 and beta < beta_t => stable", {}),
    ("sleeman2", "feasible and D > 0 => beta > beta_t", {}),
    ("sleeman2", "feasible and D > 0 => stable", {}),
    ("sleeman2", "D < 0 => unstable", {}),
    ("sleeman2", "not hopf", {}),
    ("sleeman3", "Y == 0 and H > 0 and beta < beta_c => stable", {}),
    ("sleeman3", "feasible and Y > 0 => beta > beta_c", {}),
    ("sleeman3", "Y < 0 and H > 0 => unstable", {}),
    ("sleeman3", "Y > 0 and H > 0 and not feasible => unstable", {}),
    ("sleeman3", "H < 0 => unstable", {}),
    ("sleeman3", "feasible and Y > 0 => stable", THESIS),
    ("sleeman3", "feasible => not hopf", THESIS),
    ("sleeman3", "feasible and Y > 0 and alpha < 1 and beta < 1 => stable", THESIS),
    ("sleeman3", "feasible and alpha < 1 and beta < 1 => not hopf", THESIS),
    ("sleeman4", "D > 0 and alpha < 1 and k < 1 => feasible", THESIS),
    ("sleeman4", "D < 0 => unstable", {}),
    ("sleeman4", "not hopf", {}),
]
VERDICTS = {"sat": "refuted", "unsat": "proved"}


def encoding(name: str, statement: str, fixed: dict[str, str]) -> str:
    system = find(name)
    meant = meaning(system, Scope(system, "").statement(statement, keep_r0=True), fixed_values(system, fixed))
    problem = pose(meant.hypothesis, meant.goal)
    space = Space(list(problem.symbols))
    return f"(set-logic QF_NRA){smt_lib(Case(space, space.read(problem.formula)).expand())}"


def ask_z3(text: str) -> str:
    import z3

    solver = z3.SolverFor("QF_NRA", ctx=z3.Context())
    solver.from_string(text)
    return str(solver.check())


def ask_cvc5(text: str) -> str:
    import cvc5

    solver = cvc5.Solver(cvc5.TermManager())
    parser = cvc5.InputParser(solver)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, text, "problem")
    while not (command := parser.nextCommand()).isNull():
        command.invoke(solver, parser.getSymbolManager())
    return str(solver.checkSat())


def _decide(tool: str, name: str, statement: str, fixed: dict[str, str]) -> tuple[str, float]:
    text = "" if tool == "symtb" else encoding(name, statement, fixed)
    start = time.perf_counter()
    try:
        if tool == "symtb":
            verdict: str = prove(find(name), statement, fixed=fixed, budget=CAP).verdict
        else:
            verdict = VERDICTS.get(call({"z3": ask_z3, "cvc5": ask_cvc5}[tool], text, seconds=CAP), "unknown")
    except OutOfBudget:
        verdict = "unknown"
    return verdict, time.perf_counter() - start


def rows() -> list[dict[str, Any]]:
    runs = {tool: [_decide(tool, *case) for case in STATEMENTS] for tool in ("symtb", "z3", "cvc5")}
    for (name, statement, _), *results in zip(STATEMENTS, *runs.values(), strict=True):
        print(
            name,
            statement,
            *(f"| {verdict} {seconds:.1f} s" for verdict, seconds in results),
            file=sys.stderr,
        )
        if {"proved", "refuted"} <= {verdict for verdict, _ in results}:
            raise AssertionError(f"the tools disagree on {name}: {statement}")
    decided = {tool: sum(verdict != "unknown" for verdict, _ in results) for tool, results in runs.items()}
    seconds = {tool: sum(time for _, time in results) for tool, results in runs.items()}
    return [
        {
            "work": f"{len(STATEMENTS)} of the thesis's implications",
            "beside": f"z3 and cvc5 on the direct encoding, capped at {CAP:g} s",
            "target": "all that they decide, and those that they do not",
            "measured": "; ".join(
                f"{tool} decides {decided[tool]} in {seconds[tool]:.0f} s" for tool in runs
            ),
            "met": decided["symtb"] == len(STATEMENTS),
        }
    ]
