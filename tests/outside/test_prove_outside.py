"""Known theorems on other people's models."""

import pytest

from symtb.claims.prove import prove
from symtb.system.read import read_file


@pytest.mark.parametrize(
    ("name", "statement", "expected"),
    [
        ("sir_births", "feasible and I > 0 => stable and R0 > 1", "proved"),
        ("vector_host", "feasible and I > 0 => stable and R0 > 1", "proved"),
        ("sars_seqijr", "I == 0 and R0 < 1 => stable", "proved"),
        ("two_strain_superinfection", "I1 == 0 and I2 == 0 and R0 < 1 => stable", "proved"),
        ("sis_vaccination_backward", "feasible and I > 0 => R0 > 1", "refuted"),
        ("fox_rabies", "feasible and Y > 0 => stable", "refuted"),
        ("brusselator", "b == 1 + a^2 => hopf", "proved"),
        ("may_leonard", "N1 > 0 and N2 > 0 and N3 > 0 and alpha + beta > 2 => unstable", "proved"),
        ("goodwin_n10", "feasible and z^10 < 4 => stable", "proved"),
        ("goodwin_n10", "feasible and z^10 <= 4 => stable", "refuted"),
    ],
)
def test_known_results(cases, name, statement, expected):
    verdict = prove(read_file(cases / "models" / f"{name}.toml"), statement)
    assert verdict.verdict == expected
    assert (verdict.certificate is not None) == (expected == "proved")
