"""The course. Set SYMTB_NOTEBOOKS=1 to execute the notebooks as well."""

import json
import os
import re
from itertools import pairwise
from pathlib import Path

import pytest

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def cells_of(path):
    return json.loads(path.read_text(encoding="utf-8"))["cells"]


def tags(cell):
    return cell["metadata"].get("tags", [])


def test_there_are_five_lessons_and_the_first_solves_nine_problems():
    assert [path.name[0] for path in NOTEBOOKS] == list("12345")
    text = "\n".join("".join(cell["source"]) for cell in cells_of(NOTEBOOKS[0]))
    problems = re.split(r"### Problem (\d)", text)[1:]
    assert problems[::2] == list("123456789")
    assert all("**Solution.**" in problem for problem in problems[1::2])


@each_notebook
def test_a_notebook_is_stored_without_outputs(path):
    code = [cell for cell in cells_of(path) if cell["cell_type"] == "code"]
    assert code and not any(cell["outputs"] or cell["execution_count"] for cell in code)


@each_notebook
def test_a_notebook_has_exercises_and_keeps_to_the_public_interface(path):
    code = [cell for cell in cells_of(path) if cell["cell_type"] == "code"]
    assert sum("exercise" in tags(cell) for cell in code) >= 2
    source = "\n".join("".join(cell["source"]) for cell in code)
    assert set(re.findall(r"symtb(?:\.| import )(\w+)", source)) <= {"load", "Model", "plot"}
    assert not re.search(r"\.system\b|\._", source)


@pytest.mark.parametrize("path", NOTEBOOKS[:4], ids=lambda path: path.stem)
def test_a_lesson_on_one_patch_has_the_student_write_a_proof(path):
    assert any("proof" in tags(cell) for cell in cells_of(path))


def with_solutions(cells, new_cell):
    """Each cell with the verdict that it must show, if any; and after it, the code of its solution."""
    for cell, following in pairwise([*cells, new_cell("")]):
        if "exercise" in tags(cell):
            yield cell, "refuted"
            (answer,) = re.findall(r"Answer: `(.*)`", following.source)
            yield new_cell(f"answer = {answer!r}\n{cell.source.splitlines()[-1]}"), "proved"
        elif "proof" in tags(cell):
            yield cell, "not accepted"
            (proof,) = re.findall(r"```text\n(.*?)```", following.source, re.DOTALL)
            yield new_cell(f"proof = {proof!r}\n{cell.source.splitlines()[-1]}"), "accepted"
        else:
            yield cell, next((tag for tag in tags(cell) if tag in ("proved", "refuted")), None)
        for code in re.findall(r"```python\n(.*?)```", cell.source, re.DOTALL):
            yield new_cell(code), "proved" if ".prove(" in code else None


@each_notebook
@pytest.mark.skipif(os.environ.get("SYMTB_NOTEBOOKS") != "1", reason="SYMTB_NOTEBOOKS is not 1")
def test_a_notebook_runs_and_its_verdicts_are_those_that_the_text_relies_on(path, tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(path, as_version=4)
    expected = list(with_solutions(notebook.cells, nbformat.v4.new_code_cell))
    notebook.cells = [cell for cell, _ in expected]
    # The kernel would inherit a back end chosen for the other tests, and then draw nothing.
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    nbclient.NotebookClient(notebook, timeout=300).execute(cwd=tmp_path, env=environment)
    nbformat.write(notebook, tmp_path / path.name)

    for cell, verdict in expected:
        outputs = cell.get("outputs", [])
        assert not [output.text for output in outputs if output.get("name") == "stderr"]
        if verdict:
            lines = outputs[-1].data["text/plain"].splitlines()
            assert lines[-1 if "accepted" in verdict else 0].startswith(verdict), cell.source
        if re.search(r"^ *(ax = )?plot\.", cell.source, re.MULTILINE) and cell.cell_type == "code":
            assert any("image/png" in output.get("data", {}) for output in outputs), cell.source
