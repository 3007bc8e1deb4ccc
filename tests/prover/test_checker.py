"""Each rule of the checker refuses an unsound use. Every formula here has a solution."""

import ast
from pathlib import Path

import pytest

from symtb.kernel import checker, eigenvalues
from symtb.kernel.checker import Rejected, check

NAMES = ["x", "y", "z"]
END = {"rule": "signs"}


def split(polynomial, *relations, proof=END):
    cases = [{"relation": relation, "proof": proof} for relation in relations]
    return {"rule": "split", "polynomial": polynomial, "cases": cases}


def solve(variable, equation):
    return {"rule": "solve", "variable": variable, "equation": equation, "proof": END}


def change(old, new, numerator, denominator):
    step = {"rule": "change", "variable": old, "new": new, "proof": END}
    return step | {"numerator": numerator, "denominator": denominator}


def total(*terms):
    return {"rule": "sum", "terms": list(terms)}


EXPAND = {"rule": "expand", "proof": END}
UNSOUND = {
    "no contradiction": ([[">", "x"]], END),
    "a sum of zeros is not positive": ([[">=", "x"], ["<=", "x + y^2"]], END),
    "a square may be zero": ([["<=", "x^2"]], END),
    "a missing case": ([["==", "x"]], split("x", "<", ">")),
    "no cases": ([[">", "x"]], split("x")),
    "an unknown equation": ([[">", "x"]], solve("x", "x + 1")),
    "a slope that may vanish": ([["==", "x*y + z"], ["<=", "y^2 + z^2"]], solve("x", "x*y + z")),
    "a square taken for linear": ([["==", "x^2 - 2"], [">", "x"]], solve("x", "x^2 - 2")),
    "a negative slope": ([["==", "x*y + 1"], ["<", "y"], [">", "x"]], solve("x", "x*y + 1")),
    "a variable in use": ([[">", "x"], [">", "y - x"], [">", "x - 1"]], change("x", "y", "x", "1")),
    "a denominator that may vanish": ([[">", "x"], ["<=", "y^2"]], change("x", "z", "x", "y")),
    "a sum that is not zero": ([[">", "x"]], total(["x"])),
    "an empty sum": ([[">", "x"]], total()),
    "a sum with no strict term": ([["==", "x - y"]], total(["x - y"], ["y - x"])),
    "a sum with a negative term": ([[">", "x"]], total(["x"], ["-1", "x"])),
    "a negative power": ([[">", "x"]], total(["x^-1"])),
    "a solver's word": ([[">", "x"]], {"rule": "z3"}),
    "a centre is not unstable": ([["not unstable", ["1", "0", "1"], ["1", "-1", "0"]]], EXPAND),
    "a centre has an imaginary pair": ([["hopf", ["1", "0", "1"], ["1", "-1", "0"]]], EXPAND),
    "a saddle has none": ([["not hopf", ["1", "0", "2"], ["1", "1", "0"]]], EXPAND),
    "positive coefficients are not enough": (
        [["unstable", ["1", "-1", "-1", "-3"], ["1", "1", "0", "0"], ["1", "0", "1", "0"]]],
        EXPAND,
    ),
    "a negative denominator": ([["stable", ["-1", "1"]]], EXPAND),
    "code for a polynomial": ([[">", "x"]], total(["exit()"])),
    "no step": ([[">", "x"]], None),
}


@pytest.mark.parametrize("fault", UNSOUND)
def test_unsound_steps_are_rejected(fault):
    atoms, proof = UNSOUND[fault]
    with pytest.raises(Rejected):
        check(NAMES, ["and", *atoms], proof)


@pytest.mark.parametrize(
    ("true", "false", "proof"),
    [
        (
            [["==", "x*y + 1"], ["<", "y"], ["<", "x"]],
            [["==", "x*y + 1"], [">", "y"], ["<", "x"]],
            solve("x", "x*y + 1"),
        ),
        ([[">", "x - 2"], [">", "1 - x"]], [[">", "x - 2"], [">", "3 - x"]], change("x", "z", "x - 2", "1")),
        ([[">", "x - y"], [">=", "y - x"]], [[">=", "x - y"], [">=", "y - x"]], total(["x - y"], ["y - x"])),
    ],
)
def test_a_proof_serves_only_the_formula_that_has_no_solution(true, false, proof):
    check(NAMES, ["and", *true], proof)
    with pytest.raises(Rejected):
        check(NAMES, ["and", *false], proof)


def test_the_checker_imports_nothing_of_the_search():
    trees = [ast.parse(Path(module.__file__).read_text()) for module in (checker, eigenvalues)]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    imported = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    imported += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert {name for name in imported if "symtb" in name} == {"symtb.kernel.eigenvalues"}
