"""Random small formulas, decided by symtb's own routes and by z3 on an encoding written here."""

import operator
import random
from contextlib import suppress
from itertools import product

import pytest
import sympy as sp
import z3

from symtb.kernel import checker
from symtb.kernel.formula import pose
from symtb.prover import cells
from symtb.prover.atoms import Exhausted, Space
from symtb.prover.case import Case
from symtb.prover.decide import decide

SYMBOLS = sp.symbols("x y w")
RELATIONS = [
    (sp.Lt, operator.lt),
    (sp.Le, operator.le),
    (sp.Gt, operator.gt),
    (sp.Ge, operator.ge),
    (sp.Eq, operator.eq),
    (sp.Ne, operator.ne),
]


def polynomial(draw, variables, degree):
    """The same polynomial for SymPy and for z3."""
    ours, theirs = sp.S.Zero, z3.RealVal(0)
    for _ in range(draw.randint(1, 3)):
        term = other = draw.choice([-3, -2, -1, -1, 1, 1, 2, 3])
        for symbol in draw.choices(variables, k=draw.randint(0, degree)):
            term, other = term * symbol, other * z3.Real(symbol.name)
        ours, theirs = ours + term, theirs + other
    return ours, theirs


def condition(draw, pool, depth):
    if depth and draw.random() < 0.6:
        ours, theirs = zip(*(condition(draw, pool, depth - 1) for _ in range(2)), strict=True)
        return (sp.And(*ours), z3.And(*theirs)) if draw.random() < 0.6 else (sp.Or(*ours), z3.Or(*theirs))
    (p, p3), (q, q3) = draw.choices(pool, k=2)
    join = draw.choice([operator.mul, operator.add, lambda a, b: a, lambda a, b: a * a * b])
    symbolic, solver = draw.choice(RELATIONS)
    return symbolic(join(p, q), 0), solver(join(p3, q3), 0)


def satisfiable(*conditions):
    solver = z3.SolverFor("QF_NRA")
    solver.add(*conditions)
    answer = solver.check()
    assert answer != z3.unknown
    return answer == z3.sat


def compare(seed):
    draw = random.Random(seed)
    variables = SYMBOLS[: draw.randint(1, 3)]
    pool = [polynomial(draw, variables, 2) for _ in range(3)] + [(x, z3.Real(x.name)) for x in variables]
    (hypothesis, given), (conclusion, wanted) = condition(draw, pool, 2), condition(draw, pool, 1)
    verdict = decide(hypothesis, conclusion, unknowns=variables[:1])
    if not satisfiable(given):
        assert (verdict.verdict, verdict.reason) == ("unknown", "vacuous")
    else:
        assert verdict.verdict == ("refuted" if satisfiable(given, z3.Not(wanted)) else "proved")
    if certificate := verdict.certificate:
        checker.check(certificate["variables"], certificate["formula"], certificate["proof"])
    point = verdict.counterexample
    if point is not None and all(value.is_Rational for value in point.values()):
        assert hypothesis.xreplace(point) == sp.true and conclusion.xreplace(point) == sp.false
    return verdict


@pytest.mark.parametrize("batch", range(4))
def test_verdicts_agree(batch):
    verdicts = {compare(seed).verdict for seed in range(40 * batch, 40 * batch + 40)}
    assert {"proved", "refuted"} <= verdicts


def dense_conjunction(seed):
    """Three cubic inequalities in two positive variables, and whether z3 can satisfy them."""
    draw = random.Random(seed)
    ours, theirs = [x > 0 for x in SYMBOLS[:2]], [z3.Real(x.name) > 0 for x in SYMBOLS[:2]]
    for _ in range(3):
        (p, p3), (q, q3) = (polynomial(draw, SYMBOLS[:2], 3) for _ in range(2))
        symbolic, solver = draw.choice(RELATIONS[:4])
        ours.append(symbolic(p + q, 0))
        theirs.append(solver(p3 + q3, 0))
    return sp.And(*ours), satisfiable(*theirs)


def test_the_cell_search_agrees():
    seen = []
    for seed in range(80):
        condition, expected = dense_conjunction(seed)
        problem = pose(condition, sp.false)
        space = Space(list(problem.symbols))
        case = Case(space, space.read(problem.hypothesis))
        if not (case.impossible or case.open):
            with suppress(Exhausted):
                assert (cells.solve(case) is not None) == expected
                seen.append(expected)
    assert seen.count(True) > 3 and seen.count(False) > 3


def test_no_proof_is_accepted_for_a_formula_that_has_a_solution():
    """Each proof is tried on its own formula with one comparison left out or reversed."""
    rejected = 0
    for seed in range(60):
        condition, _ = dense_conjunction(seed)
        if (theorem := decide(sp.true, ~condition).theorem) and not theorem.solvers:
            reason = theorem.steps[0].reason
            names = [*pose(sp.true, ~condition).symbols, *reason.spare]
            for atom, swap in product(condition.atoms(sp.Rel), (lambda a: sp.true, lambda a: ~a)):
                mutant = condition.xreplace({atom: swap(atom)})
                if decide(sp.true, ~mutant).verdict == "refuted":
                    formula = pose(sp.true, ~mutant).formula
                    with pytest.raises(checker.Rejected):
                        checker.check(names, formula, *reason.evidence)
                    rejected += 1
        if rejected > 40:
            break
    assert rejected > 40
