"""A seeded sample of the mutants that `make mutants` tries, and bugs in the kernel that it must catch."""

from collections import Counter
from functools import cache

import pytest
from judge import judge
from proof_mutants import assertions, attack, attack_the_text, certificate_of, read, written_proofs

from symtb.kernel import checker, formula, theorem
from symtb.kernel.steps import Goal
from symtb.system.read import read_text

PROOFS = {claim.id: (system, claim) for system, claim in written_proofs()}
SAMPLE = ("P-endemic", "S-2.2.bound", "S-2.roots", "S-2.5.trace", "P-equilibria")
SIS = read_text('[equations]\nH = "a - H - D"\nD = "D*(H - D - b)"')
STATEMENT = "D > 0 => a > b and trace() < 0"
TEXT = """\
let x = H - b
x == D
a - b == 2*D
trace() == -1 - D
"""
IN_CASES = """\
case H > 1:
    H^2 > 1
case H <= 1:
    H < 2
"""


@cache
def certificate(name):
    return certificate_of(*PROOFS[name])


def outcomes(results):
    return Counter(outcome for _, outcome, _ in results)


@pytest.mark.parametrize("name", SAMPLE)
def test_no_false_mutant_is_accepted(name):
    answers = [judge(*pair) for pair in assertions(read(certificate(name)))]
    assert False not in answers and True in answers
    found = outcomes(attack(certificate(name), 8))
    assert not found["false"] and found["true"] > found["not judged"] and found["rejected"] > 20


@pytest.mark.parametrize(("statement", "text"), [(STATEMENT, TEXT), ("H^2 > 1 or H < 2", IN_CASES)])
def test_no_false_text_is_accepted(statement, text):
    found = outcomes(attack_the_text(SIS, statement, text, 20))
    assert not found["false"] and found["true"] and found["rejected"]


def _forgetting_the_case(outer, inner, assumptions):
    return {**inner, **outer}


def _cancelling(self, key, of_variables, by_terms=checker.Checker._by_terms):
    found = by_terms(self, key, of_variables)
    return frozenset([0]) if len(found) == 3 and len(self.factors[key]) > 2 else found


def _on_trust(facts, rule, reasons):
    return theorem.Fact(Goal(rule.conclusion.fact))


@pytest.mark.parametrize(
    ("proof", "slip", "module", "name", "bug"),
    [
        ("P-equilibria", "a fact outside its case", theorem, "leaving", _forgetting_the_case),
        ("P-endemic", "a division by zero", formula, "requirements", lambda expression: []),
        ("S-2.2.bound", "a sign", checker, "_SIGNS", checker._SIGNS | {"<=": {-1}, ">=": {1}}),
        ("P-endemic", "a coefficient", checker.Checker, "_by_terms", _cancelling),
        ("P-sir.integral", "the claim's text", theorem, "_applied", _on_trust),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_planted_bug_is_caught(monkeypatch, request, proof, slip, module, name, bug):
    sound = certificate(proof)
    monkeypatch.setattr(module, name, bug)
    formula.pose.cache_clear()
    request.addfinalizer(formula.pose.cache_clear)
    assert any(outcome == "false" for _, outcome, _ in attack(sound, 80, only=slip))
