import subprocess
import sys
import time

import pytest
import sympy as sp

import symtb
from symtb.budget import time_limit
from symtb.files import write_whole


def test_sympy_expressions_and_text_give_the_same_model():
    x, r, K = sp.symbols("x r K", positive=True)
    assert symtb.Model({x: r * x * (1 - x / K)}).equations == symtb.Model({"x": "r*x*(1 - x/K)"}).equations


def test_a_model_cannot_change():
    model = symtb.load("sleeman2")
    changed = model.with_values(beta="1/4")
    beta = model.symbols["beta"]
    assert (model.values[beta], changed.values[beta]) == (sp.S(1) / 2, sp.S(1) / 4)
    with pytest.raises(AttributeError):
        model.name = "other"
    with pytest.raises(TypeError):
        model.values[beta] = 1


def test_a_saved_model_loads_again(tmp_path):
    model = symtb.load("sleeman3")
    model.save(tmp_path / "copy.toml")
    assert symtb.load(tmp_path / "copy.toml") == model


def test_help_does_not_import_sympy():
    program = "import sys, symtb.cli\ntry: symtb.cli.main(['--help'])\nfinally: print('sympy' in sys.modules)"
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert run.stdout.endswith("False\n")


def spin():
    while True:
        time.sleep(0.001)


def test_the_limit_that_ran_out_is_the_one_named():
    with pytest.raises(symtb.OutOfBudget, match="outer"), time_limit(0.05, "outer"), time_limit(500, "inner"):
        spin()
    with pytest.raises(symtb.OutOfBudget, match="inner"), time_limit(500, "outer"), time_limit(0.05, "inner"):
        spin()


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "out.tex"
    path.write_text("old")
    monkeypatch.setattr("os.replace", full)
    with pytest.raises(symtb.InputError, match="No space"):
        write_whole(path, "new")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("out.tex", "old")]
