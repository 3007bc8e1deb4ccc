"""Every claim that the descriptions of the publications list is recorded, with their verdict."""

import re

import pytest

from symtb.catalog import find, sources
from symtb.claims.claim import read_claims


@pytest.mark.parametrize(
    ("source", "file"), [("sleeman1991", "sleeman1991"), ("possum_plague", "possum-plague")]
)
def test_no_claim_is_missing(cases, source, file):
    text = (cases.parent / "sources" / f"{file}.md").read_text(encoding="utf-8")
    recorded = {claim.id: claim.expected for path in sources()[source] for claim in read_claims(find(path))}
    assert set(re.findall(r"\b[SP]-[\w.]*\w", text)) <= set(recorded)
    rows = re.findall(r"^\| ([SP]-\S+) \|.*\| ((?:holds|proved|\*\*refuted)[^|]*)\|$", text, re.MULTILINE)
    assert len(rows) >= 12
    assert {name: recorded[name] for name, _ in rows} == {
        name: "refuted" if "refuted" in expected else None for name, expected in rows
    }
