"""The thesis and the textbook unit: every claim has its recorded verdict, and every certificate is valid."""

from symtb.catalog import find, sources
from symtb.claims.check import check_certificate
from symtb.claims.claim import read_claims
from symtb.claims.verify import tally, verify

SYSTEMS = [find(path) for name in ("sleeman1991", "possum_plague") for path in sources()[name]]


def test_every_verdict_is_the_recorded_one_and_every_proof_has_a_text_and_a_valid_certificate():
    outcomes = verify(SYSTEMS, resolve=find, budget=300)
    assert [outcome for outcome in outcomes if not outcome.as_expected] == []
    thesis = tally([outcome for outcome in outcomes if outcome.claim.id.startswith("S-")])
    assert thesis["unknown"] == 0
    assert thesis["certified"] == thesis["proved"] > 50
    certified = [outcome for outcome in outcomes if outcome.verdict]
    assert [o.claim.id for o in certified if not o.verdict.text] == []
    assert [o.claim.id for o in certified if "by search" in o.verdict.text] == ["S-3.hopf"]
    assert [o.claim.id for o in certified if not check_certificate(o.verdict.certificate, budget=300)] == []


def test_each_erratum_says_what_is_true_and_what_was_established():
    claims = {claim.id: claim for system in SYSTEMS for claim in read_claims(system)}
    for claim in claims.values():
        assert claim.wording and claim.source and set(claim.see) <= set(claims), claim.id
        if claim.expected is not None:
            assert claim.correction and claim.established, claim.id
            assert any(claims[name].expected is None for name in claim.see), claim.id
