"""Output that cannot be written loses nothing, and is never mistaken for a verdict."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import symtb

MODEL = '# Decay.\nequations = { x = "-a*x" }\nparameters = { a = 1 }\ninitial = { x = 1 }\n'
WRITERS = {
    "simulate": ("csv", "-o"),
    "convert": ("toml", "-o"),
    "analyze": ("md", "-o"),
    "plot": ("svg", "time", "-o"),
    "prove": ("json", "a > 0", "--certificate"),
}
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="uses /dev and a shell")


@pytest.fixture
def model(tmp_path):
    (tmp_path / "m.toml").write_text(MODEL)
    return tmp_path / "m.toml"


def shell(line, model, **options):
    environment = os.environ | {"PYTHONPATH": str(Path(symtb.__file__).parents[1])}
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    return subprocess.run(
        f"{sys.executable} -m symtb {line}", shell=True, cwd=model.parent, env=environment, **options
    )


@pytest.mark.parametrize("command", WRITERS)
def test_the_input_and_read_only_files_are_kept(cli, model, command):
    suffix, *flags = WRITERS[command]
    alias, locked = model.with_name(f"alias.{suffix}"), model.with_name(f"locked.{suffix}")
    os.link(model, alias)
    locked.write_text("kept")
    locked.chmod(0o444)
    for target, cause in ((alias, "is the input"), (locked, "is read-only")):
        run = cli(command, model, *flags, target)
        assert run.status == 2 and run.err.startswith(f"{target}: {cause}")
    assert model.read_text() == MODEL and locked.read_text() == "kept"


def test_a_file_with_the_longest_name_is_written(cli, model):
    target = model.with_name("n" * 251 + ".csv")
    assert cli("simulate", model, "-o", target).status == 0
    assert target.read_text().startswith("t")


@on_linux
@pytest.mark.parametrize("target", ["/dev/stdout >> log", "/dev/fd/5 5>> log", "log >> log"])
def test_a_log_behind_a_stream_is_added_to(model, target):
    log = model.with_name("log")
    log.write_text("earlier\n")
    assert shell(f"convert m.toml -o {target}", model).returncode == 0
    assert log.read_text().startswith("earlier\n") and "-a*x" in log.read_text()


@on_linux
@pytest.mark.parametrize("line", ["analyze m.toml", "convert m.toml -o /dev/stdout", "--help"])
def test_a_closed_pipe_ends_quietly(model, line):
    reading, writing = os.pipe()
    os.close(reading)
    run = shell(line, model, stdout=writing)
    os.close(writing)
    assert (run.returncode, run.stderr) == (141, "")


@on_linux
@pytest.mark.parametrize("line", ["analyze m.toml > /dev/full", "convert m.toml >&-", "--version >&-"])
def test_a_full_or_closed_output_is_one_line(model, line):
    run = shell(line, model)
    assert run.returncode == 2
    assert run.stderr.startswith("standard output cannot be written") and run.stderr.count("\n") == 1


@on_linux
@pytest.mark.parametrize("streams", ["2>&- <&-", "2> /dev/full"])
def test_a_lost_note_changes_neither_the_output_nor_the_status(model, streams):
    run = shell(f"prove m.toml 'a > 1' --certificate c.json {streams}", model)
    assert run.returncode == 1 and run.stdout.startswith("refuted") and "certificate" not in run.stdout


def test_every_claim_gets_a_certificate_with_a_safe_name(cli, model):
    ids = ["plain-1.2", "ω" * 60 + "1", "ω" * 60 + "2", "x" * 300, "NUL", "com1.a", "../up", "Plain-1.2"]
    claims = "".join(f'[[claims]]\nid = "{name}"\nstatement = "a > 0"\n' for name in ids)
    model.write_text(MODEL + claims, encoding="utf-8")
    folder = model.with_name("certificates")
    run = cli("verify", model, "--certificates", folder)
    names = {path.name.lower() for path in folder.iterdir()}
    assert run.status == 0 and len(names) == len(ids) and "plain-1.2.json" in names
    assert all(len(name) < 110 and name.split(".")[0] not in ("nul", "com1") for name in names)
    assert f"The certificate of NUL is {folder / 'NUL-'}" in run.err


@pytest.mark.parametrize("command, name", [("check", "c.json"), ("analyze", "m.ode"), ("verify", "m.xml")])
def test_a_huge_file_is_refused(cli, tmp_path, command, name):
    with open(tmp_path / name, "wb") as file:
        file.truncate(60_000_000)
    run = cli(command, tmp_path / name)
    assert run.status == 2 and "which is the limit" in run.err
