import json

import pytest

MODEL = '[equations]\nx = "x*(r - x)"\n'
TRUE = '[[claims]]\nid = "true/1"\nstatement = "x > 0 => stable"\n'
FALSE = '[[claims]]\nid = "false"\nstatement = "stable"\n'
OPEN = '[[claims]]\nid = "open"\nstatement = "x < 0 => stable"\n'


@pytest.fixture
def file(tmp_path):
    def write(*claims, name="m.toml"):
        (tmp_path / name).write_text(MODEL + "".join(claims))
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("claims", "status"),
    [
        ([TRUE], 0),
        ([TRUE, FALSE], 1),
        ([TRUE, FALSE + 'expected = "refuted"\n'], 0),
        ([TRUE + 'expected = "refuted"\n'], 1),
        ([TRUE, OPEN], 3),
        ([OPEN + 'expected = "unknown"\n'], 0),
        ([OPEN, FALSE], 1),
        ([], 2),
        ([TRUE, TRUE], 2),
        ([TRUE, FALSE.replace('"stable"', '"y > 0"')], 2),
        ([TRUE.replace('id = "true/1"', "")], 2),
    ],
)
def test_exit_status(cli, file, claims, status):
    result = cli("verify", file(*claims))
    assert result.status == status
    assert bool(result.out) == (status != 2)
    assert "Traceback" not in result.err


def test_json_keeps_the_order_of_the_file_and_progress_stays_on_standard_error(cli, file):
    result = cli("verify", file(FALSE, TRUE), "--json")
    false, true = result.json["claims"]
    assert (false["id"], false["verdict"], false["as_expected"]) == ("false", "refuted", False)
    assert false["counterexample"]["x"] == 0
    assert (true["id"], true["verdict"], true["certified"]) == ("true/1", "proved", True)
    assert result.json["tally"]["proved"] == result.json["tally"]["unexpected"] == 1
    assert "[2/2]" in result.err


def test_a_claim_holds_only_if_every_part_does(cli, file):
    parts = '[[claims]]\nid = "c"\nparts = [{ statement = "x >= 0" }, { statement = "%s" }]\n'
    assert [
        cli("verify", file(parts % second)).status for second in ("x <= r", "x < r", "x < 0 => r > 0")
    ] == [0, 1, 3]


def test_certificates_are_written_and_pass_the_check(cli, file, tmp_path):
    assert cli("verify", file(TRUE, FALSE), "--only", "true*", "--certificates", tmp_path / "out").status == 0
    (written,) = (tmp_path / "out").iterdir()
    assert json.loads(written.read_text())["claim"]["checks"] == [{"statement": "x > 0 => stable"}]
    assert cli("check", written).status == 0


def test_the_other_model_is_found_beside_the_file(cli, file):
    file(name="second.toml")
    claim = '[[claims]]\nid = "c"\nother = "second.toml"\nother_values = { r = "2*r" }\n'
    claim += 'statement = "stable => other(x) == 2*x"\n'
    assert cli("verify", file(claim)).status == 0


def test_a_publication_is_known_by_name(cli):
    result = cli("verify", "possum-plague", "--only", "P-sir.*")
    assert result.out.endswith("3 claims: 3 proved (3 with a certificate). All as expected.\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["sleman1991"], "Did you mean sleeman1991"), (["sleeman", "--only", "S-2.9"], "no claim has this id")],
)
def test_a_slip_in_the_arguments_is_bad_input(cli, arguments, message):
    result = cli("verify", *arguments)
    assert result.status == 2 and message in result.err


def test_running_out_of_budget_is_unknown(cli):
    result = cli("verify", "sleeman3", "--only", "S-3.8.2", "--budget", "0.01", "--json")
    assert result.status == 3 and "out of budget" in result.json["claims"][0]["reason"]


def test_a_proof_that_cites_an_unproved_claim_is_unknown_and_no_bad_input(cli, file):
    lemma = OPEN + 'proof = "let q(x) = r - x"\n'
    result = cli("verify", file(lemma, TRUE + 'proof = "cite open\\nq(x) == 0"\n'), "--json")
    assert result.status == 3 and "open is not proved" in result.json["claims"][1]["reason"]
