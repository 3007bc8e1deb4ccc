"""Each proved claim of the catalog as a property, and its mutants."""

import re

import numpy as np
import pytest
import sympy as sp
from oracle import DIGITS, Oracle, changed
from points import Space
from properties import search

from symtb.catalog import find, sources
from symtb.claims.claim import kind_of, read_claims
from symtb.claims.decision import decide_check
from symtb.claims.fields import Task
from symtb.errors import InputError

SYSTEMS = [find(path) for name in ("sleeman1991", "possum_plague") for path in sources()[name]]
CLAIMS = [(system, claim) for system in SYSTEMS for claim in read_claims(system)]
PROVED = [
    pytest.param(system, check, id=f"{claim.id}/{number}")
    for system, claim in CLAIMS
    for number, check in enumerate(claim.checks, 1)
    if claim.expected is None
]
FALSE = [pytest.param(s, claim.checks[0], id=claim.id) for s, claim in CLAIMS if claim.expected is not None]


def on_networks(expected):
    system = find("fulford")
    claims = [c for c in read_claims(system) if c.expected == expected and kind_of(c.checks[0]) == "always"]
    return [pytest.param(system, claim.checks[0], id=claim.id) for claim in claims]


def decided(system, check, budget=60):
    return decide_check(Task(system, check, budget, find))


def check_of(model, name):
    system = find(model)
    return system, next(claim.checks[0] for claim in read_claims(system) if claim.id == name)


def witness(verdict):
    """The values that the reader is given."""
    (values,) = (m[1] for step in verdict.proof if (m := re.search(r"(?:Take|holds at) (.*)\.$", step.text)))
    return {sp.Symbol(name): sp.Rational(value) for name, value in re.findall(r"(\w+) = ([^,]+)", values)}


def assert_no_counterexample(system, check, examples=None):
    found = search(system, check, examples=examples)
    assert found.counterexample is None, check.entries
    assert found.informative >= min(5, found.tried) > 0, "too few points met the hypothesis"


@pytest.mark.parametrize(("system", "check"), [*PROVED, *on_networks("proved")])
def test_a_proved_claim_holds_in_numbers(system, check):
    if kind_of(check) == "exists":
        assert Oracle(system, check).margin(witness(decided(system, check))) > 0
    else:
        assert_no_counterexample(system, check)


@pytest.mark.parametrize(("system", "check"), [*FALSE, *on_networks("refuted")])
def test_the_same_search_finds_each_false_claim(system, check):
    assert search(system, check, shrink=False).counterexample


def test_the_search_finds_a_hopf_point_of_model_3():
    system, check = check_of("sleeman3", "S-3.8.1")
    point = search(system, changed(check, statement="feasible => not hopf"), shrink=False).counterexample
    assert point
    # A Hopf point of three states, from the definition: the Jacobian there has a pair on the imaginary axis.
    oracle = Oracle(system, check)
    (rest,) = oracle.resting(point)
    eigenvalues = np.linalg.eigvals(np.array(system.jacobian.xreplace(rest), float))
    assert min(abs(z.real / z.imag) for z in eigenvalues if z.imag) < 1e-6


def test_a_counterexample_is_shrunk():
    system, check = check_of("sleeman2", "S-2.3.2")
    point = search(system, changed(check, statement="beta < 100*beta_t => stable")).counterexample
    assert sum(value == 1 for value in point.values()) >= len(point) - 2


@pytest.mark.parametrize(
    ("model", "name", "entries"),
    [
        ("possum_scaled", "P-invariant", {"domain": "c + r >= 0"}),
        ("possum_scaled", "P-centre", {"domain": "0 < c < 1 and c + r == 1.01"}),
        ("possum_scaled", "P-equilibria", {"domain": "c != 0", "condition": "x == 0 and y == 0"}),
        ("possum_sir", "P-sir.integral", {"quantity": "I + S - (a/b)*log(S)"}),
        ("possum_sir", "P-sir.threshold", {"statement": "I > 0 and S >= b/a => rate(I) > 0"}),
        ("possum_plague", "P-scaling", {"time": "beta"}),
        ("sleeman2", "S-2.2.bound", {"bound": "0.9*(a - b)/s"}),
        ("sleeman2", "S-2.4.1", {"domain": "alpha >= alpha_t"}),
        ("sleeman2", "S-2.5.1", {"at": "1.001*beta_t"}),
        ("sleeman4", "S-4.6.1.near", {"statement": "k < k_c => D > 0"}),
        ("sleeman4", "S-4.extinction", {"domain": "k > k_c"}),
    ],
)
def test_the_search_finds_a_false_claim_of_each_other_kind(model, name, entries):
    system, check = check_of(model, name)
    assert search(system, changed(check, **entries), shrink=False).counterexample


@pytest.mark.parametrize(("system", "check"), FALSE)
def test_a_counterexample_of_the_prover_fails_in_numbers(system, check):
    oracle, point = Oracle(system, check), decided(system, check).counterexample
    point = {x: sp.Rational(str(sp.N(point.get(x, 1), DIGITS))) for x in Space(oracle).symbols} | {
        x: value for x, value in point.items() if value.is_Rational
    }
    assert oracle.holds(oracle.setting.given, point)
    assert oracle.margin(point) <= 0


def loosened(text):
    """The first strict or weak bound, moved outward by 1e-9."""
    return re.sub(r"(?<!=)(<=?|>=?)", lambda m: f"{m[1]} {'' if '<' in m[1] else '-'}1e-9 +", text, count=1)


def mutants(system, check):
    """Pairs of a mutant and whether it is certainly false, given that the original is true."""
    kind, text, state = kind_of(check), check.text, system.states[0]
    if "statement" in check:
        hypothesis, _, conclusion = check.texts("statement")[-1].rpartition("=>")
        yield changed(check, statement=f"{hypothesis or '0 == 0'} => not ({conclusion})", lemmas=None), True
        if loosened(hypothesis) != hypothesis:
            yield changed(check, statement=f"{loosened(hypothesis)} => {conclusion}"), False
        if hypothesis:
            yield changed(check, statement=conclusion), False
    if "domain" in check and kind != "exists" and "other" not in check:
        if loosened(text("domain")) != text("domain"):
            yield changed(check, domain=loosened(text("domain"))), kind in ("invariant", "everywhere")
        yield changed(check, domain=None), False
    for key in ("printed", "at", "bound"):
        if key in check:
            yield changed(check, **{key: f"{text(key)} - 1e-9"}), True
    for key in ("exactly", "positive"):
        if key in check:
            yield changed(check, **{key: check.entries[key] + 1}), True
    if kind == "exists":
        yield changed(check, condition=f"{text('condition')} and {state} < 0 and feasible"), True
    if kind == "equilibria":
        yield changed(check, condition=text("condition").replace("== 0", "== 1e-9", 1)), True
    if kind == "conserved":
        yield changed(check, quantity=f"{text('quantity')} + 1e-9*{state}"), True
    if kind == "centre":
        yield changed(check, domain=text("domain").replace("== 1", "== 1 + 1e-9")), True
    if kind == "converges":
        yield changed(check, dulac=f"1/({state} - 1)"), True  # no proof may rest on a function with a pole
    if kind == "invariant":
        yield changed(check, region=[f"{c.gts} - ({c.lts}) >= 1e-9" for c in system.region]), True
    for key in ("limits", "variables"):
        for name, formula in check.table(key).items():
            yield changed(check, **{key: {**check.table(key), name: f"{formula} + 1e-9"}}), True


@pytest.mark.parametrize(("system", "check"), PROVED)
def test_no_false_mutant_is_proved(system, check):
    found = list(mutants(system, check))
    assert found
    for mutant, is_false in found:
        try:
            verdict = decided(system, mutant, budget=10 if is_false else 3)
        except InputError as error:  # the mutant lost the hypothesis that kept a divisor from zero
            assert "!= 0" in error.cause
            continue
        if verdict:
            assert not is_false, mutant.entries
            assert_no_counterexample(system, mutant, examples=60)


@pytest.mark.parametrize(
    ("model", "name"), [("sleeman2", "S-2.3.2"), ("sleeman4", "S-4.3.1"), ("sleeman3", "S-3.4.2")]
)
def test_a_threshold_moved_by_a_sliver_is_refuted_and_the_numbers_see_it(model, name):
    system, check = check_of(model, name)
    mutant = changed(check, statement=loosened(check.texts("statement")[0]))
    assert decided(system, mutant).verdict == "refuted"
    assert search(system, mutant, shrink=False).counterexample
