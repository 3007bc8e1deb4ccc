"""Each proved claim of the catalog as a property, and its mutants."""

import random
import re

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import Oracle, changed

from symtb.catalog import find, sources
from symtb.claims.claim import kind_of, read_claims
from symtb.claims.fields import Task
from symtb.claims.verify import decide_check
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


def decided(system, check, budget=60):
    return decide_check(Task(system, check, budget, find))


def at_a_random_point(oracle, rng):
    """Whether the check holds at a point that meets its hypothesis, and that point."""
    for point in filter(None, (oracle.draw(rng) for _ in range(1000))):
        if (result := oracle.test(point, rng)) is not None:
            return bool(result), point
    return None, None


@pytest.mark.parametrize(("system", "check"), PROVED)
def test_a_proved_claim_holds_in_numbers(system, check):
    oracle = Oracle(system, check)
    if oracle.kind == "exists":
        (witness,) = decided(system, check).proof[-1].formulas
        assert oracle.test({e.lhs: sp.Rational(str(e.rhs)) for e in witness}, None)
        return

    @settings(max_examples=10)
    @given(st.randoms(use_true_random=True))
    def holds(rng):
        result, point = at_a_random_point(oracle, rng)
        assert result, point or "no point met the hypothesis"

    holds()


@pytest.mark.parametrize(("system", "check"), FALSE)
def test_a_counterexample_fails_in_numbers(system, check):
    oracle, point = Oracle(system, check), decided(system, check).counterexample
    parameters = {p: point.get(p, sp.S.One) for p in oracle.setting.system.parameters}
    assert oracle.holds(oracle.setting.given, parameters)
    assert oracle.test(parameters, random.Random(0)) is False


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
            oracle, rng = Oracle(system, mutant), random.Random(0)
            for result, point in (at_a_random_point(oracle, rng) for _ in range(20)):
                assert result, (mutant.entries, point)


@pytest.mark.parametrize(
    ("model", "name"), [("sleeman2", "S-2.3.2"), ("sleeman4", "S-4.3.1"), ("sleeman3", "S-3.4.2")]
)
def test_a_threshold_moved_by_a_sliver_is_refuted_and_the_numbers_see_it(model, name):
    system = find(model)
    (check,) = next(claim.checks for claim in read_claims(system) if claim.id == name)
    mutant = changed(check, statement=loosened(check.texts("statement")[0]))
    assert decided(system, mutant).verdict == "refuted"
    oracle, rng = Oracle(system, mutant), random.Random(0)
    assert any(at_a_random_point(oracle, rng)[0] is False for _ in range(100))
