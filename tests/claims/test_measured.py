import pytest

from symtb.catalog import find, model_files
from symtb.claims.verify import verify
from symtb.errors import InputError
from symtb.system.read import read_text

# S = 10 and R0 = 4 on every patch. I leaves at rate m and cannot be told apart on arrival.
SIR = """
infected = ["I"]
[equations]
S = "1 - beta*S*I - S/10"
I = "beta*S*I - g*I"
[parameters]
beta = 0.2
g = 0.5
m = 0.25
[initial]
S = 10
I = 1
[network]
layout = "chain"
count = 2
movement = { I = "m*I" }
"""
WAVE = '[equations]\nx = "y - 2"\ny = "2 - x"\n[initial]\nx = 2\ny = 3\n'  # x = 2 + sin t
FULFORD = model_files()["fulford"].read_text(encoding="utf-8")


def decide(model, claim):
    (outcome,) = verify([read_text(f'{model}\n[[claims]]\nid = "c"\n{claim}')], resolve=find, jobs=1)
    return outcome.verdict


def fulford_claim(name, old="", new=""):
    """One of the catalog's claims, after a change to the file."""
    assert old in FULFORD
    model, *claims = FULFORD.replace(old, new, 1).split("[[claims]]\n")
    (claim,) = (text for text in claims if text.startswith(f'id = "{name}"'))
    return decide(model, claim.partition("\n")[2])


@pytest.mark.parametrize(
    ("printed", "verdict"),
    [("2.7", "reproduced"), ("3", "reproduced"), ("2.667", "reproduced"), ("8/3", "reproduced")]
    + [("2.6", "differs"), ("2.70", "differs"), ("2.666", "differs"), ("none", "differs")],
)
def test_a_number_must_match_to_its_printed_digits(printed, verdict):
    found = decide(SIR, f'kind = "numbers"\nprinted = {{ "2*R0/3" = "{printed}" }}')
    assert (found.verdict, found.comparisons[0].printed) == (verdict, printed)
    assert found.comparisons[0].computed == "2.66667"


def test_an_unquoted_number_keeps_its_trailing_zero():
    assert decide(SIR, 'kind = "numbers"\nprinted = { "2*R0/3" = 2.70 }').verdict == "differs"


def test_a_number_must_match_on_every_patch_that_it_names():
    claim = 'kind = "numbers"\nrun = { values = { g = [0.5, 1] } }\nprinted = { "%s" = "0.5" }'
    assert decide(SIR, claim % "g[1]").verdict == "reproduced"
    assert decide(SIR, claim % "least(g)").verdict == "reproduced"
    assert decide(SIR, claim % "g").verdict == "differs"


def test_measures_of_a_time_course():
    printed = {
        "at(x, 1)": 2.84147,
        "peak(x)": "3.00000",
        "peak_time(x, 2)": 7.85398,
        "trough(y, 1)": "1.00000",
    }
    printed |= {"trough_time(x, 1)": 4.71239, "peak(x, 3)": "none"}
    table = ", ".join(f'"{text}" = "{number}"' for text, number in printed.items())
    found = decide(WAVE, f'kind = "numbers"\nrun = {{ until = 10 }}\nprinted = {{ {table} }}')
    assert [c.agrees for c in found.comparisons] == [True] * 6


def test_a_table_reports_each_cell():
    rows = '{ values = { g = 1 }, printed = "2.0 10" }, { values = { g = 2 }, printed = "1.1 10" }'
    found = decide(SIR, f'kind = "table"\ncolumns = ["R0", "infection_free(S)"]\nrows = [{rows}]')
    assert (found.verdict, [c.agrees for c in found.comparisons]) == ("differs", [True, True, False, True])


@pytest.mark.parametrize(
    ("holds", "verdict"),
    [
        ("1 < slow.R0 < R0", "reproduced"),
        ("1 < R0 < slow.R0", "differs"),
        ("critical_rate(1) > 0", "differs"),
    ],
)
def test_statements_compare_runs(holds, verdict):
    claim = f'kind = "observed"\nruns = {{ slow = {{ values = {{ beta = 0.1 }} }} }}\nholds = "{holds}"'
    assert decide(SIR, claim).verdict == verdict


@pytest.mark.parametrize(
    ("holds", "verdict"),
    [
        ("R0 < 3.999", "refuted"),
        ("R0 < 4.001", "unknown"),  # true in the case tried, which proves nothing
        ("R0 < 4 - 1e-12", "unknown"),  # false, but inside the width of the ball
        ("steady(S) < 0", "unknown"),  # false in floats alone
        ("R_P <= R0", "unknown"),  # hosts return, so the blocks have no closed form
    ],
)
def test_always_says_no_more_than_it_has_verified(holds, verdict):
    assert decide(SIR, f'kind = "always"\nholds = "{holds}"').verdict == verdict


@pytest.mark.parametrize(
    ("name", "old", "new", "verdict"),
    [
        (
            "F-blocks",
            'IJ = "sigma*EJ - (DJ + alpha + a)*IJ"',
            'IJ = "sigma*EJ - (DA + alpha + a)*IJ"',
            "differs",
        ),
        ("F-blocks", "(DJ_l + sigma_l + a_l)", "(DJ + sigma_l + a_l)", "differs"),
        ("F-blocks", 'p3 = "sigma/(DA + sigma)"', 'p3 = "sigma/(d2 + zeta*y*x^theta + sigma)"', "proved"),
        ("F40", '"0 <= z <= 1"', '"0 <= z"', "unknown"),
        ("F40", '"delta <= 1", ', "", "unknown"),
        ("F41", 'EA = "z*a*EJ" }', 'EA = "z*a*EJ", IA = "z*a*IJ", EJ = "z*EJ" }', "unknown"),
        ("F43", "eps = 0.9 } }]", "eps = 0.5 } }]", "unknown"),
        ("F2", "beta = 5", "beta = 5.1", "differs"),
    ],
)
def test_verdicts_follow_a_change(name, old, new, verdict):
    assert fulford_claim(name, old, new).verdict == verdict


def test_blocks_keep_a_parameter_called_culling():
    model = """
    infected = ["E", "I"]
    equations = { S = "1 - S - b*S*I", E = "b*S*I - (k + culling)*E", I = "k*E - I" }
    network = { layout = "chain", count = 2, movement = { I = "k*E/2" } }
    """
    claim = 'kind = "blocks"\nwithin = [["b*S*k/(2*(k + culling))"]]\nbetween = [["link*b*S*k_l/(2*(%s))"]]'
    assert decide(model, claim % "k_l + culling_l").verdict == "proved"
    assert decide(model, claim % "k_l").verdict == "differs"


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ('kind = "numbers"\nprinted = { S = "10" }', "changes with time"),
        ('kind = "numbers"\nprinted = { R0 = "four" }', "not a number"),
        ('kind = "numbers"\nprinted = { "2 R0" = "4" }', "2 R0"),
        ('kind = "numbers"\nprinted = { "stedy(S)" = "4" }', "Did you mean steady"),
        ('kind = "numbers"\nprinted = { "at(S)" = "4" }', r"at\(x, time\)"),
        ('kind = "numbers"\nprinted = { "peak(S)" = "4" }', "until"),
        ('kind = "numbers"\nprinted = { "R_P[3]" = "4" }', "no patch"),
        ('kind = "numbers"\nprinted = { "R0[1]" = "4" }', "picks no patch"),
        ('kind = "numbers"\nprinted = { "fast.R0" = "4" }', "no run called fast"),
        ('kind = "numbers"\nprinted = { R0 = "4" }\nrun = { cout = 3 }', "Did you mean count"),
        ('kind = "numbers"\nprinted = { R0 = "4" }\nrun = 3', "must be a table"),
        ('kind = "observed"\nholds = "R0 == 4"', "compares nothing"),
        ('kind = "observed"\nholds = "steady(S < 4"', "compares nothing"),
        ('kind = "table"\ncolumns = ["R0"]\nrows = [{ printed = "4 4" }]', "2 numbers for 1 columns"),
    ],
)
def test_bad_claims_are_named(claim, message):
    with pytest.raises(InputError, match=message) as error:
        decide(SIR, claim)
    assert "claim c" in error.value.place
