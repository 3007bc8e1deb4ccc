import subprocess
import sys

import pytest

import symtb
from symtb.testing import claim_tests


def test_each_claim_is_a_case_that_fails_with_its_counterexample(tmp_path):
    claims = [("good", "x > 0 => stable"), ("bad", "stable")]
    tables = "".join(f'[[claims]]\nid = "{name}"\nstatement = "{text}"\n' for name, text in claims)
    (tmp_path / "m.toml").write_text('[equations]\nx = "x*(r - x)"\n' + tables)
    (tmp_path / "test_m.py").write_text(
        'from symtb.testing import claim_tests\ntest_it = claim_tests("m.toml")\n'
    )
    run = subprocess.run([sys.executable, "-m", "pytest", "-v"], cwd=tmp_path, capture_output=True, text=True)
    assert "test_it[good] PASSED" in run.stdout and "test_it[bad] FAILED" in run.stdout
    assert "x: 0" in run.stdout


def test_a_model_without_claims_is_not_passed_in_silence():
    with pytest.raises(symtb.InputError, match="no claims"):
        claim_tests(symtb.Model({"x": "-x"}))
