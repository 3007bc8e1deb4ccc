import pickle

import pytest
import sympy as sp

from symtb.kernel.formula import pose
from symtb.kernel.verdict import ProofStep
from symtb.prover import cells
from symtb.prover.atoms import Space
from symtb.prover.case import Case
from symtb.prover.decide import decide

x, y, w = sp.symbols("x y w")
TINY = sp.Rational(1, 10**9)


def refuted_at(hypothesis, conclusion):
    verdict = decide(hypothesis, conclusion)
    assert verdict.verdict == "refuted"
    return verdict.counterexample


@pytest.mark.parametrize(
    ("hypothesis", "conclusion"),
    [
        (x > 1, x**2 > x),
        (sp.true, x**2 + y**2 >= 2 * x * y),
        (sp.true, x**2 - x * y + y**2 >= 0),
        ((x > 0) & (y > 0), x / y + y / x >= 2),
        (sp.Eq(x**2, 2) & (x > 0), x > sp.Rational(14142135623, 10**10)),
        (sp.Eq(x**2 + y**2, 1), x * y <= sp.S.Half),
        (sp.true, x**4 * y**2 + x**2 * y**4 + 1 >= 3 * x**2 * y**2),  # Motzkin: no sum of squares
        (x >= 0, sp.sqrt(x**2 + 1) > x),
        (sp.true, sp.Max(x, y) + sp.Min(x, y) >= x + y),
        ((x > 0) & (y > 0), sp.exp(-x * y) < 1),
        (sp.true, (sp.pi > sp.Rational(333, 106)) & (sp.pi < sp.Rational(355, 113))),
    ],
)
def test_true_statements_are_proved(hypothesis, conclusion):
    verdict = decide(hypothesis, conclusion)
    assert verdict.verdict == "proved" and verdict.method and verdict.proof


def test_a_boundary_refutes_a_strict_inequality():
    point = refuted_at((x > 0) & (y > 0), x / y + y / x > 2)
    assert point[x] == point[y]


def test_a_sliver_is_found():
    third = sp.Rational(1, 3)
    assert third < refuted_at(x > 0, (x - third) * (x - third - TINY) >= 0)[x] < third + TINY


def test_a_small_disc_round_an_irrational_point_is_found():
    distance = (x**2 - 2) ** 2 + (y**3 - 3) ** 2
    assert distance.xreplace(refuted_at((x > 0) & (y > 0), distance >= TINY**2)) < TINY**2


def test_a_single_irrational_point_is_found():
    assert refuted_at(x > 0, (x**2 - 2) ** 2 > 0) == {x: sp.sqrt(2)}
    point = refuted_at((x > 0) & (y > 0), (x**2 - 2) ** 2 + (y**3 - 3) ** 2 > 0)
    assert point[x] == sp.sqrt(2) and sp.minimal_polynomial(point[y], y) == y**3 - 3


def test_a_counterexample_is_simple_and_off_the_boundary():
    point = refuted_at((x > 0) & (y > 0), x < y)
    assert point[x] > point[y] and all(value.p + value.q <= 4 for value in point.values())


@pytest.mark.parametrize("hypothesis", [sp.false, x**2 < 0, (x > y) & (y > w) & (w > x), sp.Eq(x**2 + 1, 0)])
def test_an_empty_hypothesis_is_vacuous(hypothesis):
    verdict = decide(hypothesis, x > 0)
    assert (verdict.verdict, verdict.reason) == ("unknown", "vacuous")


def test_an_undefined_conclusion_is_not_proved():
    verdict = decide(x >= 0, 1 / x > 0)
    assert verdict.verdict == "unknown" and "undefined at x = 0" in verdict.reason
    assert refuted_at(x >= 0, 1 / x > 1)[x] >= 1


def test_a_point_counts_if_one_alternative_holds_there():
    assert refuted_at(sp.Eq(x, 0) | (1 / x > 0), x > 0) == {x: 0}


def test_exp_is_never_refuted_at_a_value_that_it_cannot_take():
    assert decide(x > 0, sp.exp(-x) > 1 - x).verdict != "refuted"
    assert decide(sp.true, sp.sin(x) ** 2 + sp.cos(x) ** 2 <= 1).verdict != "refuted"
    assert sp.exp(-refuted_at(x > 0, sp.exp(-x) > sp.S.Half)[x]) <= sp.S.Half


def test_a_budget_that_is_too_small_gives_unknown():
    verdict = decide(x > 1, x**2 > x, budget=1e-6)
    assert verdict.verdict == "unknown" and "budget" in verdict.reason


def by_cells(condition):
    problem = pose(condition & (x > 0) & (y > 0), sp.false)
    space = Space(list(problem.symbols))
    point = cells.solve(Case(space, space.read(problem.hypothesis)))
    return point and {s: sp.Rational(str(v[0])) for s, v in zip((x, y), point.values, strict=False)}


@pytest.mark.parametrize("gap", [TINY, sp.S.One / 10])
def test_cells_tell_discs_that_overlap_from_discs_that_do_not(gap):
    def discs(radius):  # their centres are 5 apart
        return ((x - 1) ** 2 + (y - 1) ** 2 < 4) & ((x - 4) ** 2 + (y - 5) ** 2 < radius**2)

    assert by_cells(discs(3 - gap)) is None
    assert discs(3 + gap).xreplace(by_cells(discs(3 + gap))) == sp.true


def test_cells_exclude_a_boundary_only_with_a_margin():
    bowl = (x - y) ** 2 + (x * y - 2) ** 2
    assert by_cells(sp.Eq(bowl + 1, 0)) is None
    with pytest.raises(cells.Exhausted):  # its one point is in no open cell
        by_cells(bowl <= 0)


def test_the_identities_of_a_proof_survive_pickling():
    steps = decide(sp.Eq(x**2, 2) & (x > 0), x**3 > 2).proof + (
        ProofStep("An identity.", (sp.Eq(sp.Add(x, -x, evaluate=False), 0, evaluate=False),)),
    )
    assert pickle.loads(pickle.dumps(steps)) == steps
