"""The recorded claims, and values from an independent implementation of each model."""

import pytest

from symtb.catalog import find
from symtb.claims.verify import verify
from symtb.numeric.network import patches

NAN = float("nan")


@pytest.fixture(scope="module")
def outcomes():
    systems = [find(name) for name in ("mena", "mena_extended", "fulford")]
    return {outcome.claim.id: outcome for outcome in verify(systems, resolve=find, jobs=1)}


def test_every_claim_gets_its_recorded_verdict(outcomes):
    assert {f"M{n}" for n in range(1, 18)} | {f"F{n}" for n in range(1, 45)} <= set(outcomes)
    assert [name for name, outcome in outcomes.items() if not outcome.as_expected] == []


def test_both_tables_are_complete(outcomes):
    assert [len(outcomes[name].verdict.comparisons) for name in ("F6", "F7")] == [45, 24]


def test_the_printed_q3_gives_another_r0(outcomes):
    number = outcomes["F-q3"].verdict.comparisons[0]
    assert (number.printed, number.computed) == ("1.55", "2.18154")


def test_every_slip_says_what_is_true(outcomes):
    slips = [
        outcome.claim for outcome in outcomes.values() if outcome.verdict.verdict in ("differs", "refuted")
    ]
    assert {"F34", "F36", "F39", "F42", "F43"} <= {claim.id for claim in slips}
    assert all(claim.correction and claim.established for claim in slips)


@pytest.mark.parametrize(
    ("scenario", "culled", "survival", "curve"),
    [
        ("spider", 1, 1, [1.54853, 1.50610, 1.35277, 0.785884]),
        ("spider", "all", 1, [1.54853, 1.37346, NAN, NAN]),
        ("spider", 1, 0.6, [1.42424, 1.34626, 0.809543, NAN]),
        ("chain", "even", 1, [1.57493, 1.51275, 1.38779, 0.836451]),
        ("loop", "all but 1, 12", 1, [1.54853, 1.52319, 1.43656, 1.39561]),
    ],
)
def test_culling_curves(scenario, culled, survival, curve):
    network = patches(find("fulford"), scenario=scenario, values={"s": survival})
    assert network.r0_under_culling(culled, [0, 0.05, 0.2, 0.5]) == pytest.approx(
        curve, abs=6e-6, nan_ok=True
    )


@pytest.mark.parametrize(
    ("name", "r0", "decay"), [("mena", 2.67362, 1.56499), ("mena_extended", 2.12376, 1.27647)]
)
def test_mena_beyond_the_report(name, r0, decay):
    alone = patches(find(name), count=1)
    assert (alone.r0, alone.decay_rate) == pytest.approx((r0, decay), abs=6e-6)
    assert alone.infection_free["N"] == pytest.approx([56.4378], abs=6e-5)
