"""Certificates of format 2: what they show, and that no edit makes them show something false."""

import copy
import json
from pathlib import Path

import pytest

import symtb
from symtb.kernel.certificate import checksum

MODEL = """
infected = ["I"]
assume = ["mu < 1"]
region = ["S >= 0", "I >= 0"]

[definitions]
loss = "gamma + mu"

[equations]
S = "mu - beta*S*I - mu*S"
I = "beta*S*I - loss*I"
"""
CLAIMS = '''
[[claims]]
id = "level"
statement = "I > 0 => beta*S == loss"
proof = "I*(beta*S - loss) == 0"

[[claims]]
id = "threshold"
statement = "I > 0 => R0 > 1"
proof = """
cite level
beta*S == loss
S > 0
mu*(1 - S) == beta*S*I
S < 1
beta - loss == beta*(1 - S)
beta > loss
"""

[[claims]]
id = "stays"
kind = "invariant"

[[claims]]
id = "compared"
other = "other.toml"
statement = "I == 0 => other(y) > S"
'''


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    (folder / "other.toml").write_text('assume = ["beta > gamma"]\n[equations]\ny = "beta - gamma*y"')
    (folder / "sir.toml").write_text(MODEL + CLAIMS)
    return symtb.load(folder / "sir.toml")


@pytest.fixture(scope="module")
def certificates(model):
    found = {outcome.claim.id: outcome.verdict for outcome in model.verify()}
    found["statement"] = model.prove("I > 0 => R0 > 1")
    assert all(verdict.certificate for verdict in found.values()), found
    return {name: json.loads(json.dumps(verdict.certificate)) for name, verdict in found.items()}


@pytest.fixture
def checked(cli, tmp_path):
    def run(certificate, *options):
        (file := tmp_path / "certificate.json").write_text(json.dumps(certificate))
        return cli("check", file, *options)

    return run


def is_valid(certificate):
    """With a checksum that fits, so that only the mathematics can reject it."""
    verdict = symtb.check(certificate | {"checksum": checksum(certificate)})
    assert verdict.verdict != "unknown"
    return bool(verdict)


def reasons(proof):
    for step in proof:
        yield from [step["reason"]] if "reason" in step else step.get("reasons", ())
        yield from reasons(step.get("steps", ()))


@pytest.mark.parametrize(
    ("kind", "shows"), [("statement", "feasible and D > 0 => stable"), ("claim", "I > 0 => beta > loss")]
)
def test_a_stored_certificate_is_valid(kind, shows):
    verdict = symtb.check(Path(__file__).with_name(f"certificate_v2_{kind}.json"))  # never rewrite these
    assert verdict.verdict == "proved" and verdict.proof[0].text.startswith(shows)


def test_each_is_valid_for_its_model(model, certificates):
    for certificate in certificates.values():
        assert certificate["version"] == 2 and symtb.check(certificate, model=model)


def test_the_check_shows_the_claim_the_equations_and_the_assumptions(certificates, checked):
    shown = checked(certificates["threshold"]).out
    for piece in ("I > 0 => R0 > 1", "I' = ", "mu < 1", "S >= 0", "infected: I", "loss: gamma + mu", "R0: "):
        assert piece in shown
    (about,) = checked(certificates["threshold"], "--json").json["models"]
    assert set(about["equations"]) == {"S", "I"} and "mu < 1" in about["assumptions"]


def test_the_check_shows_a_second_model_and_what_it_assumes(certificates, checked):
    result = checked(certificates["compared"])
    assert result.status == 0 and "y' = beta - gamma*y" in result.out
    assert "only where beta > gamma" in result.out
    assert "beta > gamma" in symtb.check(certificates["compared"]).proviso


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("- mu*S", "- 2*mu*S", "equation for S"),
        ("- mu*S", "- mu*S*(I - 1)/(I - 1)", "divides by"),
        ('loss*I"', 'loss*I"\nR = "gamma*I - mu*R"', "states"),
        ('"gamma + mu"', '"gamma + 2*mu"', "definition of loss"),
        ("mu < 1", "mu <= 1", "assumption"),
        ('assume = ["mu < 1"]', "", "assumption of the certificate"),
        ('"mu < 1"', '"mu < 1", "beta < 1"', "assumption of the model"),
        ("assume", 'real = ["gamma"]\nassume', "gamma > 0"),
        ("S >= 0", "S > 0", "face"),
        ('"S >= 0"', '"0 <= S <= 1"', "face of the model"),
        ('["I"]', '["S"]', "infected"),
        ('infected = ["I"]', "", "infected"),
        ("[definitions]", '[new_infections]\nI = "beta*S*I/2"\n[definitions]', "new infections"),
        ("[definitions]", '[definitions]\nR0 = "beta"', "its own R0"),
        ("loss", "removal", "defines loss"),
    ],
)
@pytest.mark.parametrize("name", ["threshold", "statement"])
def test_another_model_is_told_apart(certificates, checked, tmp_path, name, old, new, cause):
    (file := tmp_path / "changed.toml").write_text(MODEL.replace(old, new))
    result = checked(certificates[name], "--model", file, "--json")
    assert (result.status, result.json["valid"]) == (1, False) and cause in result.json["reason"]


def test_the_same_model_may_be_written_another_way(certificates, checked, tmp_path):
    text = MODEL.replace("beta*S*I - loss*I", "I*(beta*S - loss)").replace("mu < 1", "1 - mu > 0")
    (file := tmp_path / "same.toml").write_text(f'name = "Another name"\n{text}[parameters]\nbeta = 3')
    assert checked(certificates["threshold"], "--model", file).status == 0


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("statement", "=> R0 > 1", "=> R0 > 2"),
        ("statement", "I > 0 => R0", "I >= 0 => R0"),
        ("statement", "mu - beta", "2*mu - beta"),
        ("threshold", "=> R0 > 1", "=> R0 < 1"),
        ("threshold", "mu - beta", "2*mu - beta"),
        ("threshold", "S < 1", "S < 1/2"),
        ("threshold", "I > 0 => beta*S", "beta*S"),
        ("threshold", "=> beta*S == loss", "=> beta*S == 2*loss"),
        ("threshold", "I*(beta*S - loss) == 0", "beta*S - loss == 1"),
        ("stays", "mu - beta", "-mu - beta"),
        ("stays", '"kind": "invariant"', '"kind": "invariant", "region": "S >= 1"'),
        ("stays", '"kind": "invariant"', '"kind": "converges"'),
        ("stays", '"kind": "invariant"', '"kind": "invariant", "statement": "S < 0"'),
        ("stays", '"rule": "nagumo"', '"rule": "trust"'),
        ("compared", "beta > gamma", "beta < gamma"),
    ],
)
def test_an_edit_of_the_model_the_claim_a_line_or_a_lemma_is_rejected(certificates, name, old, new):
    text = json.dumps(certificates[name])
    assert old in text and is_valid(certificates[name])
    assert not is_valid(json.loads(text.replace(old, new)))


@pytest.mark.parametrize("name", ["threshold", "stays", "statement"])
@pytest.mark.parametrize(
    "forgery",
    [{"evidence": []}, {"evidence": [], "solver": "z3"}, {"uses": ["no such line"]}],
    ids=["no evidence", "a solver's word", "an unknown line"],
)
def test_every_step_needs_its_evidence(certificates, name, forgery):
    def every_reason(certificate):
        proofs = [certificate["proof"], *(lemma["proof"] for lemma in certificate["cited"])]
        return [reason for proof in proofs for reason in reasons(proof) if reason["evidence"]]

    count = len(every_reason(certificates[name]))
    assert count > 1
    for place in range(count):
        forged = copy.deepcopy(certificates[name])
        every_reason(forged)[place].update(forgery)
        assert not is_valid(forged)


def test_evidence_serves_only_with_the_facts_that_it_uses(certificates):
    for place, step in enumerate(certificates["threshold"]["proof"]):
        if "reason" in step:
            forged = copy.deepcopy(certificates["threshold"])
            forged["proof"][place]["reason"]["uses"] = []
            assert not is_valid(forged), step["line"]


def test_no_step_and_no_lemma_can_be_left_out(certificates):
    whole = certificates["threshold"]
    proof, (lemma,) = whole["proof"], whole["cited"]
    used = {label for reason in reasons(proof) for label in reason["uses"]}
    needed = [step for step in proof if step["label"] in used or step in (proof[0], proof[-1])]
    assert len(needed) > 4
    for step in needed:
        assert not is_valid(whole | {"proof": [other for other in proof if other != step]}), step["line"]
    assert not is_valid(whole | {"cited": []})
    assert not is_valid(whole | {"cited": [lemma | {"proof": []}]})


def test_a_claim_cannot_cite_itself(certificates):
    whole = certificates["level"]
    circle = [{"label": "1", "line": "cite level"}, *whole["proof"][1:]]
    assert not is_valid(whole | {"proof": circle, "cited": [{"claim": whole["claim"], "proof": circle}]})


@pytest.mark.parametrize("key", ["kind", "model", "claim", "others", "cited", "proof"])
@pytest.mark.parametrize("value", [None, 7, [7], "text"])
def test_a_malformed_field_is_rejected(certificates, key, value):
    assert not is_valid(certificates["threshold"] | {key: value})
