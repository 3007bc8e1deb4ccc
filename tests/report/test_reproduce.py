import re
from urllib.parse import urldefrag

import pytest

from symtb import catalog
from symtb.catalog import figures
from symtb.errors import OutOfBudget


@pytest.fixture(autouse=True)
def one_model_and_one_figure(monkeypatch):
    """The whole catalog takes minutes, and CI reproduces it anyway."""
    first = next(recipe for recipe in figures.recipes() if "sleeman4" in recipe.shown_in)
    monkeypatch.setattr(catalog, "sources", lambda: {first.source: [catalog.model_files()["sleeman4"]]})
    monkeypatch.setattr(figures, "recipes", lambda: (first,))


def test_the_pages_agree_and_every_link_leads_somewhere(cli, tmp_path):
    run = cli("reproduce", "-o", tmp_path / "new")
    assert run.status == 0 and "k_c = " in run.out and "refuted" in run.out.splitlines()[-1]
    reports = tmp_path / "new" / "reports"
    for page in reports.glob("*.html"):
        for link in re.findall(r'(?:href|src)="((?!data:)[^"]+)"', page.read_text(encoding="utf-8")):
            address, anchor = urldefrag(link)
            target = (reports / address if address else page).read_bytes()
            assert not anchor or f'id="{anchor}"'.encode() in target, link
    verdicts, errata = (
        (reports / f"{name}.md").read_text(encoding="utf-8") for name in ("verdicts", "errata")
    )
    rows = re.findall(r"^\| \[([^]]+)\].*\| \*\*(proved|refuted|differs)\*\* \|", verdicts, re.MULTILINE)
    assert ("S-4.3.1", "proved") in rows and ("S-4.6.2", "refuted") in rows
    assert set(re.findall(r"^\*\*\[([^]]+)\]", errata, re.MULTILINE)) == {i for i, v in rows if v != "proved"}
    chapter = (tmp_path / "new" / "derivations" / "sleeman4.tex").read_text(encoding="utf-8")
    (drawn,) = (reports / "figures").iterdir()
    assert f"]{{../reports/figures/{drawn.name}}}" in chapter


def test_a_failed_derivation_replaces_nothing(cli, tmp_path, monkeypatch):
    def fail(*arguments, **options):
        raise OutOfBudget("no time")

    monkeypatch.setattr("symtb.model.reproduce.verify", lambda *systems, **options: ())
    monkeypatch.setattr("symtb.model.reproduce.read_claims", lambda system: ())
    monkeypatch.setattr("symtb.model.reproduce.call_each", fail)
    earlier = tmp_path / "derivations" / "sleeman4.tex"
    earlier.parent.mkdir()
    earlier.write_text("kept")
    assert cli("reproduce", "-o", tmp_path).status == 3
    assert [path.read_text() for path in tmp_path.rglob("*") if path.is_file()] == ["kept"]


def test_a_file_is_no_folder(cli, tmp_path):
    (tmp_path / "file").touch()
    run = cli("reproduce", "-o", tmp_path / "file")
    assert run.status == 2 and "cannot be made" in run.err
