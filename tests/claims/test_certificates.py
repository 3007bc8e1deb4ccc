import copy
import json
from pathlib import Path

import pytest

from symtb.claims.check import check_certificate
from symtb.errors import InputError
from symtb.kernel.certificate import checksum

STORED = Path(__file__).with_name("certificate_v1.json")  # never rewrite it: old files must stay valid
LORENZ, POSSUMS, FORMULA = json.loads(STORED.read_text())["parts"]


def resealed(certificate):
    """With a checksum that fits, so that only the mathematics can reject it."""
    return certificate | {"checksum": checksum(certificate)}


def bundle(parts):
    return resealed({"format": "symtb certificate", "version": 1, "kind": "bundle", "parts": parts})


def steps(proof):
    yield proof
    for following in [case["proof"] for case in proof.get("cases", ())] + [proof.get("proof")]:
        if following:
            yield from steps(following)


def test_a_stored_certificate_of_version_1_is_valid():
    verdict = check_certificate(STORED)
    assert verdict.verdict == "proved" and len(verdict.proof) == 3


@pytest.mark.parametrize(
    ("certificate", "key", "old", "new"),
    [
        (LORENZ, "statement", "24", "25"),
        (LORENZ, "statement", "x != 0 and ", ""),
        (LORENZ, "model", "rho", "2*rho"),
        (POSSUMS, "statement", "=> stable", "=> unstable"),
        (POSSUMS, "statement", "D > 0", "D >= 0"),
        (POSSUMS, "model", "alpha*D", "-alpha*D"),
        (POSSUMS, "model", "[equations]", "[equations"),
    ],
)
def test_it_is_tied_to_its_model_and_statement(certificate, key, old, new):
    text = certificate[key].replace(old, new, 1)
    assert text != certificate[key]
    assert check_certificate(resealed(certificate | {key: text})).verdict == "refuted"


def test_it_is_tied_to_its_values():
    assert not check_certificate(resealed(LORENZ | {"set": {"sigma": "10", "beta": "1"}}))
    assert not check_certificate(resealed(LORENZ | {"set": {}}))


@pytest.mark.parametrize("certificate", [LORENZ, POSSUMS])
def test_every_step_is_needed_as_it_stands(certificate):
    edits = {
        "split": lambda step: step["cases"].pop(0),
        "solve": lambda step: step.update(equation=step["equation"] + " + 1"),
        "change": lambda step: step.update(new=step["variable"]),
        "expand": lambda step: step.update(rule="signs"),
        "sum": lambda step: step["terms"][0].append("2"),
    }
    places = [i for i, step in enumerate(steps(certificate["proof"])) if step["rule"] in edits]
    assert len(places) > 5
    for place in places:
        forged = copy.deepcopy(certificate)
        step = list(steps(forged["proof"]))[place]
        edits[step["rule"]](step)
        assert check_certificate(resealed(forged)).verdict == "refuted"


@pytest.mark.parametrize("key", ["kind", "model", "statement", "set", "variables", "proof"])
@pytest.mark.parametrize("value", [None, 7, [], "text"])
def test_a_malformed_field_is_rejected(key, value):
    assert check_certificate(resealed(LORENZ | {key: value})).verdict == "refuted"


def test_an_edit_that_leaves_the_proof_valid_is_still_noticed():
    edited = LORENZ | {"statement": LORENZ["statement"] + " "}
    assert check_certificate(resealed(edited)) and "changed" in check_certificate(edited).reason


def test_a_bundle_needs_every_part():
    assert check_certificate(bundle([FORMULA, LORENZ]))
    assert not check_certificate(bundle([FORMULA, resealed(LORENZ | {"proof": {"rule": "signs"}})]))
    assert not check_certificate(bundle([]))


@pytest.mark.parametrize("content", [b"", b"[1]", b"{}", b"\xff\x00\xfe", b'{"format": "symtb certificate"}'])
def test_other_files_are_bad_input(tmp_path, content):
    (file := tmp_path / "other.json").write_bytes(content)
    with pytest.raises(InputError, match="other.json"):
        check_certificate(file)


def test_the_command(cli, tmp_path):
    (file := tmp_path / "forged.json").write_text(json.dumps(LORENZ | {"proof": {"rule": "signs"}}))
    assert [cli("check", path).status for path in (STORED, file, tmp_path / "absent.json")] == [0, 1, 2]
