"""Written proofs are marked line by line, and found proofs are texts that the marker accepts."""

import ast
import json
from pathlib import Path

import pytest
import sympy as sp

import symtb

STATEMENT = "feasible and D > 0 => stable"
PROOF = """\
H > 0
let x = beta*H - alpha              # a name for a formula
x*(H - D) == a*H/2
x > 0
-H*trace() == D*x + s*H^2
H*det() == D*(s*H*x + alpha*beta*(H - D))
trace() < 0 and det() > 0
stable
"""
SIR = {"S": "A - beta*S*I - mu*S", "I": "beta*S*I - (gamma + mu)*I"}
SEIR = {"S": "A - beta*S*I - mu*S", "E": "beta*S*I - (k + mu)*E", "I": "k*E - (gamma + mu)*I"}
PREY = {"N": "r*N*(1 - N/K) - a*N*P", "P": "c*N*P - d*P"}
CLAIMS = """
infected = ["I"]
[equations]
S = "A - beta*S*I - mu*S"
I = "beta*S*I - (gamma + mu)*I"

[[claims]]
id = "lemma"
let = { k = "gamma + mu" }
statement = "I != 0 => S == k/beta"

[[claims]]
id = "theorem"
statement = "I > 0 => stable"
proof = '''
cite lemma
trace() == -beta*I - mu and det() == beta*I*k
trace() < 0 and det() > 0
'''
"""


@pytest.fixture(scope="module")
def model():
    return symtb.load("sleeman2")


def statuses(marked):
    return {step.line: step.status for step in marked.steps}


def with_claims(tmp_path, *replacement):
    path = tmp_path / "model.toml"
    path.write_text(CLAIMS.replace(*replacement) if replacement else CLAIMS)
    return symtb.load(path)


def test_a_right_proof_is_accepted_and_each_line_names_what_it_uses(model):
    marked = model.check_proof(STATEMENT, PROOF)
    assert isinstance(marked, symtb.MarkedProof) and marked.accepted
    assert statuses(marked) == dict.fromkeys([1, 3, 4, 5, 6, 7, 8], "follows")
    assert marked.steps[2].uses == ("feasible", "1", "3")
    assert (marked.steps[-1].move, marked.steps[-1].uses) == ("Routh-Hurwitz", ("7",))
    assert marked.verdict.text == PROOF and symtb.check(marked.verdict.certificate)


def test_a_false_line_is_shown_false_at_a_feasible_equilibrium(model):
    marked = model.check_proof(STATEMENT, PROOF.replace("a*H/2", "a*H"))
    assert not marked and statuses(marked)[3] == "false"
    point = marked.steps[1].counterexample
    H, D, a, alpha, beta = (point[sp.Symbol(name)] for name in ("H", "D", "a", "alpha", "beta"))
    assert [sp.simplify(f.subs(point)) for f in model.equations.values()] == [0, 0]
    assert 0 < D <= H and (beta * H - alpha) * (H - D) != a * H


@pytest.mark.parametrize("line", ["stable", "trace() < 0 and det() > 0", "det() > 0"])
def test_the_full_prover_is_no_move(model, line):
    marked = model.check_proof(STATEMENT, line)
    assert not marked and statuses(marked) == {1: "gap"}


def test_a_hint_closes_its_gap():
    model = symtb.Model(SIR, infected=["I"])
    (step,) = model.check_proof("I > 0 => stable", "stable").steps
    assert step.status == "gap" and model.check_proof("I > 0 => stable", "\n".join(step.hint))


def test_true_lines_that_stop_short_are_not_accepted(model):
    marked = model.check_proof(STATEMENT, "H > 0")
    assert statuses(marked) == {1: "follows"} and not marked and "conclusion" in marked.reason


def test_cases_must_cover_everything_and_keep_their_lines():
    model, statement = symtb.Model({"x": "x*(r - x)"}), "stable or unstable"
    first = "case x == 0:\n    jacobian(x, x) > 0\n    unstable\n"
    assert model.check_proof(
        statement, first + "case x != 0:\n    x == r\n    jacobian(x, x) < 0\n    stable"
    )
    partial = model.check_proof(statement, first)
    assert not partial and "cover" in partial.reason
    assert statuses(model.check_proof(statement, first + "unstable"))[4] == "false"


def test_a_line_may_not_divide_by_what_can_be_zero(model):
    assert statuses(model.check_proof("feasible => D <= H", "H/H == 1")) != {1: "follows"}
    assert statuses(model.check_proof("H > 0 => H != 0", "H/H == 1")) == {1: "follows"}
    assert statuses(model.check_proof("feasible => D <= H", "a - b - s*H == alpha*D/H")) != {1: "follows"}


def test_a_contradiction_closes_a_case():
    proof = "case x < 0:\n    x == r\n    contradiction\ncase x >= 0:\n    x >= 0"
    assert symtb.Model({"x": "x*(r - x)"}).check_proof("x >= 0", proof)


def test_a_root_is_named_only_where_the_sign_changes():
    model = symtb.Model({"x": "r - x - x^3"})
    assert statuses(model.check_proof("r > 0", "let z = root(rate(x), x, 0, r)\nz < r"))[2] == "follows"
    assert not model.check_proof("r > 0", "let z = root(rate(x), x, r, 2*r)")


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("H > 0\nH >", 2, "H >"),
        ("H > 0\n\nZ > 0", 3, "Z"),
        ("let H = 1", 1, "already has a meaning"),
        ("case H > 0\n    H > 0", 1, "colon"),
        ("H > 0\n    D > 0", 2, "indented"),
        ("stable by search", 1, "no move"),
        ("cite S-9", 1, "no earlier claim"),
        ("__import__('os')", 1, "__import__"),
    ],
)
def test_a_malformed_text_gets_its_line_and_the_cause(cli, tmp_path, text, line, cause):
    (path := tmp_path / "proof.txt").write_text(text)
    result = cli("prove", "sleeman2", STATEMENT, "--proof", path)
    assert result.status == 2 and f"proof.txt:{line}" in result.err and cause in result.err


def test_the_command_marks_a_file(cli, tmp_path):
    (path := tmp_path / "proof.txt").write_text(PROOF)
    certificate = tmp_path / "proof.json"
    assert cli("prove", "sleeman2", STATEMENT, "--proof", path, "--certificate", certificate).status == 0
    assert cli("check", certificate, "--model", "sleeman2").status == 0
    path.write_text(PROOF.replace("x > 0", "x < 0"))
    result = cli("prove", "sleeman2", STATEMENT, "--proof", path, "--json")
    assert (result.status, result.json["accepted"]) == (1, False)
    assert [step["line"] for step in result.json["steps"] if step["status"] == "false"] == [4]


def test_a_notebook_shows_each_mark_and_keeps_text_as_text(model):
    page = model.check_proof("D > 0 => D > -1", "D > -1\nD < 0")._repr_html_()
    assert "D &gt; -1" in page and "false at" in page and "not accepted" in page


@pytest.mark.parametrize(
    ("equations", "infected", "statement"),
    [
        (SIR, ["I"], "feasible and I > 0 => stable and R0 > 1"),
        (SIR, ["I"], "I == 0 and R0 > 1 => unstable"),
        (SEIR, ["E", "I"], "I == 0 and R0 < 1 => stable"),
        (SEIR, ["E", "I"], "feasible and I > 0 => stable"),
        (PREY, [], "N > 0 and P > 0 => stable"),
        (PREY, [], "N > 0 and P > 0 => c*K > d"),
    ],
)
def test_a_found_proof_is_short_and_is_accepted(equations, infected, statement):
    model = symtb.Model(equations, infected=infected)
    lines = (text := model.prove(statement).text).splitlines()
    assert len(lines) <= 15 and max(map(len, lines)) <= 160
    assert model.check_proof(statement, text)


def test_a_search_is_said_in_one_sentence_and_traced_only_on_request(cli):
    arguments = ("prove", "sleeman3", "feasible and Y > 0 => det() < 0", "--budget", "600")
    result = cli(*arguments)
    assert result.status == 0 and len(result.out.splitlines()) == 3 and "--certificate" in result.out


def test_a_claim_carries_its_proof_and_cites_an_earlier_one(tmp_path):
    verdict = with_claims(tmp_path).verify()[1].verdict
    assert verdict and verdict.text.startswith("cite lemma")
    assert symtb.check(json.loads(json.dumps(verdict.certificate)))


@pytest.mark.parametrize(
    ("old", "new", "verdict"),
    [("beta*I*k", "beta*k", "unknown"), ("I > 0 => stable", "I < 0 => stable", "refuted")],
)
def test_a_claim_is_not_proved_by_a_wrong_proof(tmp_path, old, new, verdict):
    assert with_claims(tmp_path, old, new).verify()[1].verdict.verdict == verdict


def test_a_false_lemma_lends_nothing(tmp_path):
    assert not any(outcome.verdict for outcome in with_claims(tmp_path, "== k/beta", "== k").verify())


def test_a_proof_of_a_claim_cannot_cite_that_claim(tmp_path):
    model = with_claims(tmp_path)
    assert model.check_proof("lemma", "beta*S == k")
    cited = model.check_proof("I > 0 => not unstable", "cite theorem\nstable")
    assert cited and symtb.check(cited.verdict.certificate)
    with pytest.raises(symtb.InputError, match="no earlier claim"):
        model.check_proof("theorem", "cite theorem")


def test_only_the_kernel_makes_a_theorem_or_the_verdict_proved():
    root, makers = Path(symtb.__file__).parent, set()
    for path in root.rglob("*.py"):
        for call in (n for n in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(n, ast.Call)):
            given = [ast.unparse(value) for value in (*call.args, *(k.value for k in call.keywords))]
            name = ast.unparse(call.func)
            is_verdict = name in ("Verdict", "replace") and any(
                "'proved'" in text and "=" not in text for text in given
            )
            if is_verdict or (name == "Theorem" and "report" not in path.parts):
                makers.add(path.relative_to(root).as_posix())
    assert makers == {"kernel/theorem.py"}
