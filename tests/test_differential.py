"""A sample of the differential test, and wrong answers that it must catch. `make differential` runs more."""

import subprocess
import sys
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pytest
import sympy as sp
from differential.models import generate
from differential.run import analysed, compare

SAMPLE = (1, 2, 7, 9, 10, 11, 13, 16, 17, 35, 43, 50, 55, 57, 239, 409, 573, 656)
KINDS = """Jacobian, conservation laws, equilibrium, feasibility, eigenvalues, stability, level, family,
completeness, branch, closed form, feasible when, characteristic polynomial, eigenvalue formula, stable when,
branches complete, threshold, crossing branches, Hopf equation, Hopf point, no Hopf point, R0, R0 exists,
R0 side, R0 state, R0 conditions, R0 formula, sensitivity, sensitivity formula, critical value,
direction: forward, direction: backward, endemic theorem, endemic counterexample, flow on a face, face holds,
face fails, invariance, bounded region, bounded, rate of a total, total never rises, limit of a total,
convergence, extinction, global stability, document"""


@cache
def said(seed):
    return analysed(generate(seed), budget=120)  # ample, so that a slow machine compares as much


def test_the_sample_agrees_on_every_kind_of_statement():
    trials = {seed: compare(seed, generate(seed), said(seed)) for seed in SAMPLE}
    assert {seed: trial.disagreements for seed, trial in trials.items() if trial.disagreements} == {}
    compared = {kind for trial in trials.values() for kind in trial.compared}
    assert set(" ".join(KINDS.split()).split(", ")) - compared == set()
    features = {feature for seed in SAMPLE for feature in generate(seed).features}
    assert {"open", "closed", "kink", "saturation", "strains", "shedding", "non-rational"} <= features


def test_the_reference_loads_no_code_of_symtb():
    code = "import sys, differential.reference, differential.models; sys.exit('symtb' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parent / "support").returncode == 0


def altered(original, **changes):
    """A stand-in with some attributes changed, each by a function of its old value."""

    class Altered(SimpleNamespace):
        def __getattr__(self, name):
            return getattr(original, name)

        def __repr__(self):
            return "a planted answer"

    return Altered(**{name: change(getattr(original, name)) for name, change in changes.items()})


def within(**changes):
    return lambda part: altered(part, **changes)


def each(**changes):
    return lambda parts: tuple(altered(part, **changes) for part in parts)


def off(formula):
    return formula * sp.Rational(1001, 1000)


def moved(state):
    return {x: off(value) for x, value in state.items()}


def opposite(flag):
    return not flag


def theorem(topic, wording):
    return lambda _: [
        SimpleNamespace(topic=topic, wording=wording, verdict=SimpleNamespace(verdict="proved"))
    ]


def without_endemic(branches):
    return [found for found in branches if not found.branch.has_infection]


PLANTED = [
    ("Jacobian", 10, "jacobian", lambda matrix: matrix.T),
    ("conservation laws", 7, "laws", lambda _: ()),
    ("conservation laws", 10, "laws", lambda _: (sp.Symbol("S") + sp.Symbol("I"),)),
    ("equilibrium", 10, "points", within(isolated=each(state=moved))),
    ("completeness", 10, "points", within(isolated=lambda points: points[1:])),
    ("feasibility", 10, "points", within(isolated=each(feasible=opposite))),
    ("stability", 10, "points", within(isolated=each(stable=opposite))),
    ("eigenvalues", 10, "points", within(isolated=each(eigenvalues=lambda zs: [1.001 * z for z in zs]))),
    ("family", 7, "points", within(families=each(state=lambda s: {x: v + 1 for x, v in s.items()}))),
    ("branch", 10, "branches", each(branch=within(state=moved))),
    ("branches complete", 10, "branches", without_endemic),
    ("feasible when", 10, "branches", each(feasible_when=sp.Not)),
    ("stable when", 10, "branches", each(stable_when=sp.Not)),
    ("characteristic polynomial", 10, "branches", each(linearisation=within(characteristic_polynomial=off))),
    ("threshold", 10, "thresholds", lambda found: {k: altered(t, value=off) for k, t in found.items()}),
    (
        "crossing branches",
        16,
        "thresholds",
        lambda found: {k: altered(t, branches=lambda b: (b[0], "zero")) for k, t in found.items()},
    ),
    ("Hopf equation", 17, "hopf", each(equation=lambda e: sp.Eq(off(e.lhs), 0, evaluate=False))),
    ("Hopf point", 17, "hopf", each(omega_squared=off)),
    ("no Hopf point", 17, "hopf", each(possible=lambda _: False)),
    ("R0", 7, "reproduction", within(value=lambda value: 1.001 * value)),
    ("R0 side", 7, "reproduction", within(value=lambda value: 1 / value)),
    ("R0 exists", 7, "reproduction", within(value=lambda _: None)),
    ("R0 state", 7, "reproduction", within(point=moved)),
    ("R0 formula", 10, "reproduction", within(formula=off)),
    ("sensitivity", 10, "sensitivity", lambda found: dict(list(found.items())[1:])),
    ("sensitivity formula", 10, "sensitivity", lambda found: {p: (-f, x) for p, (f, x) in found.items()}),
    ("critical value", 10, "direction", within(critical=off)),
    ("direction: backward", 57, "direction", within(always=lambda _: "forward")),
    ("direction: forward", 10, "direction", within(backward_when=sp.Not)),
    ("flow on a face", 10, "invariance", within(faces=each(flow=off))),
    ("face holds", 9, "invariance", within(faces=each(holds=lambda _: True))),
    ("face fails", 10, "invariance", within(faces=each(holds=lambda _: False))),
    ("limit of a total", 10, "bounds", within(totals=each(limit=lambda limit: limit / 100))),
    (
        "total never rises",
        10,
        "bounds",
        within(totals=each(limit=lambda _: None, derivative=lambda _: sp.S.Zero)),
    ),
    ("endemic theorem", 17, "questions", theorem("stability", "An endemic state is stable.")),
    ("convergence", 17, "questions", theorem("global", "At the given values, S and I converge.")),
    ("extinction", 11, "questions", theorem("global", "At the given values, if R0 < 1, infection dies out.")),
]


@pytest.mark.parametrize(("kind", "seed", "part", "change"), PLANTED, ids=[row[0] for row in PLANTED])
def test_a_planted_wrong_answer_is_caught(kind, seed, part, change):
    trial = compare(seed, generate(seed), altered(said(seed), **{part: change}))
    assert kind in [found for found, _ in trial.disagreements]
