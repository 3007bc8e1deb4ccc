import math
import subprocess
import sys

import pytest

from symtb.system.grammar import parse_expression

SIR = """
infected = ["I"]
[equations]
S = "Lambda - beta*S*I - mu*S"
I = "beta*S*I - (gamma + mu)*I"
"""
VALUES = "[parameters]\nLambda = 2\nmu = 0.1\ngamma = 0.4\n"


@pytest.fixture
def model(tmp_path):
    def write(text):
        (tmp_path / "model.toml").write_text(text, encoding="utf-8")
        return tmp_path / "model.toml"

    return write


def same(typed, expected):
    return (parse_expression(typed).expr - parse_expression(expected).expr).cancel() == 0


def test_json_has_the_textbook_values(cli, model):
    data = cli("analyze", model(SIR + VALUES + "beta = 0.05"), "--json").json
    found = [(e["state"], e["feasible"], e["stable"]) for e in data["equilibria"]]
    assert found == [({"S": 10, "I": 2}, True, True), ({"S": 20, "I": 0}, True, False)]
    assert data["r0"]["value"] == 2 and same(data["r0"]["formula"], "beta*Lambda/(mu*(gamma + mu))")
    assert [(t["parameter"], t["value"]) for t in data["thresholds"]] == [("beta", 0.025)]
    assert data["complete"] and not data["families"] and not data["notes"]


def test_a_missing_value_nulls_only_the_numbers_that_need_it(cli, model):
    data = cli("analyze", model(SIR + VALUES), "--json").json
    assert [e["state"] for e in data["equilibria"]] == [{"S": 20, "I": 0}, {"S": None, "I": None}]
    assert [e["feasible"] for e in data["equilibria"]] == [True, None]
    assert data["r0"]["value"] is None and same(data["r0"]["formula"], "beta*Lambda/(mu*(gamma + mu))")
    assert same(data["branches"][1]["state"]["S"], "(gamma + mu)/beta")
    assert "beta" in data["notes"]["equilibria"]


def test_families_and_no_r0(cli, model):
    data = cli("analyze", model('[equations]\nx = "x*y"\ny = "x*z"\nz = "-x*z"'), "--json").json
    assert data["r0"] is None and data["equilibria"] == []
    assert {"x": "0", "y": "y", "z": "z"} in [family["state"] for family in data["families"]]


def test_numerical_equilibria_are_marked(cli, model):
    path = model('[equations]\nx = "exp(-x) - 1/2"')
    data = cli("analyze", path, "--json").json
    assert [e["state"]["x"] for e in data["equilibria"]] == pytest.approx([math.log(2)])
    assert not data["complete"] and "possibly incomplete" in cli("analyze", path).out


def test_a_forced_model_is_told_why(cli, model):
    path = model('time = "t"\n[equations]\nx = "sin(t) - x"')
    assert "time" in cli("analyze", path, "--json").json["notes"]["equilibria"]
    assert "depend on the time" in cli("analyze", path).out


def test_out_of_budget_keeps_the_numbers(cli, model, monkeypatch):
    def endless(system):
        while True:
            pass

    monkeypatch.setattr("symtb.model.gather.equilibria", endless)
    run = cli("analyze", model(SIR + VALUES + "beta = 0.05"), "--budget", 1)
    assert run.status == 0 and "took more than 1 s" in run.out
    assert "(S, I) ~ (10, 2)" in run.out


def test_a_faulty_step_is_reported_and_costs_nothing_else(cli, model, monkeypatch):
    monkeypatch.setattr("symtb.model.gather.invariance", lambda system: 1 / 0)
    with pytest.warns(RuntimeWarning, match="ZeroDivisionError"):
        run = cli("analyze", model(SIR + VALUES + "beta = 0.05"))
    assert "fault in symtb" in " ".join(run.out.split()) and "(S, I) ~ (10, 2)" in run.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "a.docx"], ".tex, .pdf, .html, .md"),
        (["-o", "absent/a.tex"], "does not exist"),
        (["-o", "a.md", "--fragment"], "must end in .tex"),
        (["--fragment"], "-o FILE.tex"),
        (["-o", "a.md", "--set", "bta=1"], "Did you mean beta?"),
    ],
)
def test_bad_input_leaves_the_output_alone(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.md").write_text("kept")
    run = cli("analyze", "sleeman2", *arguments)
    assert run.status == 2 and message in run.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]


def test_json_loads_nothing_that_it_does_not_need():
    code = (
        "import sys; from symtb.cli import main; main(['analyze', 'sleeman2', '--json']); "
        "sys.exit(', '.join({'numpy', 'scipy', 'rich', 'matplotlib', 'z3'} & set(sys.modules)) or 0)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("form", [(), ("--json",)])
def test_the_budget_covers_the_numbers_too_and_the_model_comes_first(cli, model, monkeypatch, capsys, form):
    printed = []

    def endless(*arguments):
        printed.append(capsys.readouterr().out if not printed else "")
        while True:
            pass

    monkeypatch.setattr("symtb.model.summary.exact_equilibria", endless)
    monkeypatch.setattr("symtb.numeric.equilibria.search_equilibria", endless)
    run = cli("analyze", model(SIR + VALUES + "beta = 0.05"), "--budget", 1, *form)
    assert run.status == 0 and "took more than 2 s" in " ".join(run.out.split())
    assert "out of budget: finding the equilibria at the given values took more than 1 s" in run.err
    assert form or ("The model" in printed[0] and "S' =" in printed[0] and "The model" not in run.out)
