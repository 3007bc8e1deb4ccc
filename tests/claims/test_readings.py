"""What is decided is what the text says: its divisors, its domain, its every part."""

import pytest
import sympy as sp

import symtb
from symtb.claims.measured.text import weak_links

SIS = """infected = ["I"]
[equations]
S = "A - k*S*I - m*S + g*I"
I = "k*S*I - (g + m)*I"
"""
NEAR = 'kind = "near"\nbranch = "endemic"\nparameter = "k"\nat = "k_c"\n'


def outcome(folder, model, claim):
    (folder / "m.toml").write_text(f'{model}\n[[claims]]\nid = "c"\n{claim}')
    (found,) = symtb.load(folder / "m.toml").verify()
    return found.verdict


@pytest.mark.parametrize(
    ("keys", "statement"),
    [
        ({"assume": ["r*(p - q) > 1"], "definitions": {"r": "c/(p - q)"}}, "p != q"),
        ({"assume": ["(p - q)/(p - q) > 0"]}, "p != q"),
        ({"assume": ["1/(p - q) > 1 or c > 1"]}, "p != q"),
        ({"assume": ["sqrt(p - q)^2 < 1"]}, "p >= q"),
        ({"region": ["x^3/x^2 >= 0"]}, "feasible => x > 0"),
    ],
)
def test_an_assumption_or_a_region_is_undefined_where_it_divides_by_zero(keys, statement, tmp_path):
    model = symtb.Model({"x": "x*(c - (p + q)*x)"}, **keys)
    assert not symtb.Model({"x": "x*(c - (p + q)*x)"}).prove(statement)
    assert model.prove(statement)
    model.save(tmp_path / "m.toml")
    assert symtb.load(tmp_path / "m.toml").prove(statement)


@pytest.mark.parametrize(
    "statement", ["(c^p)^2 >= 0", "c^p == c^p", "c^p < 0 or c^p >= 0", "c < 0 => c^p + 1 > c^p"]
)
def test_a_symbolic_power_of_a_negative_base_is_no_real_number(statement):
    model = symtb.Model({"x": "c - p*x"}, real=["c"])
    try:
        assert model.prove(statement).verdict == "unknown"
    except symtb.InputError as error:
        assert "undefined" in str(error)


def test_a_symbolic_power_is_real_where_its_base_is_positive_or_its_exponent_whole():
    model = symtb.Model({"x": "c - p*x"}, real=["c"])
    assert model.prove("c > 0 => c^p > 0")
    assert model.prove("c^p >= 0", {"p": 2})
    with pytest.raises(symtb.InputError, match='hypothesis "c >= 0"'):
        model.prove("c^p + 1 > 0 or c < 0")


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ('domain = "k >= k_c"\nstatement = "feasible"', "proved"),
        ('domain = "k > k_c"\nstatement = "feasible and stable"', "proved"),
        ('domain = "k <= k_c"\nstatement = "feasible"', "refuted"),
        ('domain = "k == k_c"\nstatement = "feasible"', "unknown"),
        ('statement = "feasible"', "refuted"),
        ('statement = "R0 < 1 and I > 0 => stable"', "unknown"),
        ('statement = ["I > 0 => stable", "I > 0 and I < 0 => unstable"]', "unknown"),
    ],
)
def test_a_claim_near_a_threshold_keeps_to_its_domain_and_is_not_vacuous(keys, expected, tmp_path):
    assert outcome(tmp_path, SIS, NEAR + keys).verdict == expected


@pytest.mark.parametrize(
    ("other", "statement", "expected"),
    [
        ("y - 1", "x == 1 => unstable", "refuted"),
        ("y - 1", "x == 1 => not stable and not unstable", "proved"),
        ("y*(1 - y)", "x == 0 and other(y) == 0 => unstable", "proved"),
        ("y*(1 - y)", "x == 0 => unstable", "refuted"),
    ],
)
def test_each_word_is_said_of_both_models(other, statement, expected, tmp_path):
    (tmp_path / "b.toml").write_text(f'[equations]\ny = "{other}"')
    claim = f'other = "b.toml"\nstatement = "{statement}"'
    assert outcome(tmp_path, '[equations]\nx = "x*(1 - x)"', claim).verdict == expected


def test_what_a_second_model_or_a_threshold_assumes_is_said(tmp_path):
    (tmp_path / "b.toml").write_text('assume = ["p > q"]\n[equations]\ny = "p - q*y"')
    model = '[equations]\nx = "x*(p - q - r - x)"'
    assert "p > q" in outcome(tmp_path, model, 'other = "b.toml"\nstatement = "other(y) > 1"').proviso
    crossing = 'kind = "crossing"\nbranches = ["zero", "interior"]\n'
    assert "p - q > 0" in outcome(tmp_path, model, crossing + 'parameter = "r"\nat = "p - q"').proviso
    assert outcome(tmp_path, model, crossing + 'parameter = "p"\nat = "q + r"').proviso == ""


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        ('statement = "feasible => stable"\nparts = [{ statement = "m > 0" }]', "refuted"),
        ('statement = "m > 0"\nparts = [{ statement = "g > 0" }]', "proved"),
        ('kind = "count"\nexactly = 7\ncondition = "I == 0"\nparts = [{ exactly = 1 }]', "refuted"),
    ],
)
def test_a_key_that_every_part_replaces_is_checked_too(claim, expected, tmp_path):
    assert outcome(tmp_path, SIS, claim).verdict == expected


def test_a_crossing_prints_the_speed_of_the_eigenvalue(tmp_path):
    claim = 'kind = "crossing"\nbranches = ["endemic", "disease_free"]\nparameter = "k"\nat = "k_c"'
    (step,) = [step for step in outcome(tmp_path, SIS, claim).proof if "speed" in step.text]
    assert step.formulas[0].lhs == sp.Symbol("A") / sp.Symbol("m")  # of k*A/m - g - m


def test_a_bound_on_a_network_reads_alike_either_way_round():
    assert (
        weak_links("greatest(R_M) >= R0") == weak_links("R0 ≤ (greatest(R_M))") == {("R0", "greatest(R_M)")}
    )
    assert not weak_links("R0 < greatest(R_M)")
