"""Runs every example in the manual, a page at a time, in a scratch folder.

A block whose first line is `# name.toml` or `# name.txt` is saved. A python block runs. In a console block
each `$ symtb` line runs, and must exit with 0 or with the status in a final `# exit N`.
"""

import re
import shlex
from pathlib import Path

import matplotlib
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(toml|text|python|console)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ symtb (.*?)(?:\s+# exit (\d).*)?$", re.MULTILINE)
WITH_EXAMPLES = [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, cli):
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "manual"}
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            if "dask" in text:
                pytest.importorskip("distributed")
            exec(compile(text, page.name, "exec"), namespace)
        elif language != "console" and (name := re.match(r"# (\S+\.(?:toml|txt))\n", text)):
            Path(name[1]).write_text(text, "utf-8")
        elif language == "console":
            for arguments, status in COMMAND.findall(text.replace("\\\n", " ")):
                result = cli(*shlex.split(arguments, comments=True))
                assert result.status == int(status or 0), f"symtb {arguments}\n{result.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
