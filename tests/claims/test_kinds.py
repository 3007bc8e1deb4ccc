"""Every kind on small models whose answers are known by hand, with true and false claims."""

# ruff: noqa: E501

import pytest

from symtb.catalog import find, model_files
from symtb.claims.check import check_certificate
from symtb.claims.claim import read_claims
from symtb.claims.decision import decide_check
from symtb.claims.fields import Task
from symtb.errors import InputError
from symtb.system.read import read_text

MODELS = {
    "sis": 'infected = ["I"]\n[equations]\nS = "A - beta*S*I - mu*S + g*I"\nI = "beta*S*I - (g + mu)*I"',
    "vector": 'infected = ["x", "y"]\nregion = ["0 <= x <= 1", "0 <= y <= 1"]\n[equations]\nx = "p*y*(1 - x) - x"\ny = "q*x*(1 - y) - y"',
    "logistic": 'real = ["r"]\n[equations]\nx = "x*(r - x)"',
    "pitchfork": 'real = ["r"]\nregion = []\n[equations]\nx = "x*(r - x^2)"',
    "tangent": 'real = ["r"]\n[equations]\nx = "x*(r^2 - x)"',
    "cubic": 'real = ["p"]\n[equations]\nx = "p + 3*x - x^3"\n[branches]\nx = ["top", "middle", "bottom"]',
    "allee": 'assume = ["c < 1"]\n[equations]\nx = "x*(x - c)*(1 - x)"',
    "volterra": '[equations]\nx = "x*(a - y)"\ny = "y*(x - b)"',
    "focus": 'region = []\n[equations]\nx = "-y - x^3"\ny = "x"',
    "slip": '[equations]\nx = "-sqrt(abs(x))"',
    "escape": '[equations]\nx = "-x"\ny = "y*(x*y - 1)"',
    "drift": '[equations]\nx = "1 - x"\ny = "1"',
    "named": '[equations]\nR0 = "a - R0"',
    "flat": 'region = []\n[equations]\nx = "-y^3"\ny = "x^3"',
    "ending": '[equations]\nx = "a - x + sqrt(2 - x) - sqrt(2 - x)"',
    "hole": '[equations]\nx = "(x - 1)*(x - p)/(x - 2)"',
}


def decided(model, claim):
    system = read_text(
        f'{MODELS.get(model, model)}\n[[claims]]\nid = "c"\n' + claim.replace("; ", "\n"), "m.toml"
    )
    (check,) = read_claims(system)[0].checks
    return decide_check(Task(system, check, 30, find))


CASES = """
sis       | proved  | branch = "disease_free"; statement = "R0 < 1 => stable"
sis       | refuted | branch = "disease_free"; statement = "R0 <= 1 => stable"
sis       | unknown | branch = "endemic"; statement = "R0 < 1 and I > 0 => stable"
sis       | unknown | domain = "mu < 0"; kind = "invariant"
cubic     | proved  | branch = "top"; statement = "p > -2 => x > 1"
cubic     | refuted | branch = "top"; statement = "x > 0"
cubic     | proved  | branch = "middle"; statement = "-1 <= x <= 1"
cubic     | refuted | branch = "middle"; statement = "unstable"
cubic     | proved  | branch = "bottom"; statement = "-2 <= x <= -1"
cubic     | proved  | branch = "bottom"; domain = "-2 < p < 2"; between = [1, -1]; statement = "stable"
cubic     | refuted | branch = "bottom"; domain = "-2 < p < 2"; between = [1, -1]; statement = "x > -1.999"
sis       | proved  | statement = "I > 0 => S < A/mu"; lemmas = ["mu*(S + I) == A", "I > 0"]
sis       | refuted | statement = "I > 0 => S > A/mu"; lemmas = ["S > A/mu"]
sis       | refuted | statement = "S <= A/mu"; lemmas = ["mu*(S + I) == A"]
sis       | refuted | statement = "beta > mu"; cases = ["beta > 2*mu"]
sis       | refuted | statement = "beta > mu"; example = { beta = 2, mu = 1 }
sis       | proved  | kind = "everywhere"; statement = "feasible and S + I > A/mu => rate(S + I) < 0"
sis       | refuted | kind = "everywhere"; statement = "rate(S + I) == 0"
sis       | proved  | kind = "exists"; condition = "feasible and stable and I > 0"
sis       | refuted | kind = "exists"; condition = "feasible and hopf"
logistic  | proved  | kind = "equilibria"; condition = "x == 0 or x == r"
logistic  | refuted | kind = "equilibria"; condition = "x == r"
logistic  | refuted | kind = "equilibria"; condition = "x == 0 or x == r or x == 1"
sis       | proved  | kind = "count"; domain = "R0 > 1"; condition = "I > 0"; exactly = 1
sis       | refuted | kind = "count"; domain = "R0 >= 1"; condition = "I > 0"; exactly = 1
vector    | proved  | kind = "count"; domain = "R0 > 1"; condition = "feasible and x > 0"; exactly = 1
vector    | refuted | kind = "count"; domain = "R0 > 0.9"; condition = "feasible and x > 0"; exactly = 1
logistic  | proved  | kind = "count"; domain = "r != 0"; exactly = 2
logistic  | refuted | kind = "count"; exactly = 2
logistic  | proved  | kind = "count"; at_least = 1
logistic  | proved  | kind = "count"; condition = "stable"; exactly = 1; domain = "r != 0"; cases = "r > 0"
hole      | refuted | kind = "count"; domain = "p > 1"; exactly = 2
cubic     | proved  | kind = "count"; domain = "p > 0"; condition = "x > 0"; exactly = 1
cubic     | proved  | kind = "count"; domain = "-2 < p < 2"; between = [1, -1]; exactly = 3
cubic     | refuted | kind = "count"; domain = "-2 < p <= 2"; between = [1, -1]; exactly = 3
cubic     | proved  | kind = "roots"; polynomial = "rate(x)"; variable = "x"; domain = "p > 0"; positive = 1
cubic     | refuted | kind = "roots"; polynomial = "rate(x)"; variable = "x"; domain = "p > 2"; negative = 2
cubic     | refuted | kind = "roots"; polynomial = "rate(x)"; variable = "x"; domain = "p >= 2"; negative = 0
cubic     | proved  | kind = "roots"; polynomial = "x^2*(x - 1)"; variable = "x"; zero = 2; positive = 1
sis       | proved  | kind = "formula"; derived = "R0"; printed = "beta*A/(mu*(g + mu))"
sis       | differs | kind = "formula"; derived = "R0"; printed = "beta*A/(g + mu)"
sis       | proved  | kind = "formula"; derived = "limit((2*g + 1)/(mu*g + A), g)"; printed = "2/mu"
sis       | proved  | kind = "formula"; derived = "limit((g^2 - mu^2)/(g - mu), g, mu)"; printed = "2*mu"
sis       | unknown | kind = "formula"; derived = "limit(g^2/(g + 1), g)"; printed = "1"
sis       | proved  | kind = "formula"; derived = "discriminant(A*S^3 + g*S + mu, S)"; printed = "-4*A*g^3 - 27*A^2*mu^2"
sis       | proved  | kind = "formula"; derived = "jacobian(I, S) + trace()"; printed = "beta*S - g - 2*mu"
sis       | differs | kind = "formula"; derived = "g - 1"; printed = "sqrt(g - 1)^2"
sis       | unknown | kind = "formula"; derived = "diff(max(g, 1), g)"; printed = "1"
sis       | proved  | kind = "formula"; other = "possum_sir"; derived = "other(rate(S + I + R))"; printed = "0"
volterra  | proved  | kind = "conserved"; quantity = "x - b*log(x) + y - a*log(y)"
volterra  | refuted | kind = "conserved"; quantity = "x - a*log(x) + y - b*log(y)"
drift     | unknown | kind = "conserved"; quantity = "atan(y) + atan(1/y)"
named     | differs | kind = "formula"; derived = "rate(R0)"; printed = "0"
flat      | unknown | kind = "centre"; branch = "zero"; integral = "x^4 + y^4"
focus     | unknown | kind = "invariant"; region = "sqrt(x) >= 0"
logistic  | proved  | kind = "change"; domain = "r > 0"; variables = { u = "x/r" }; time = "r"; equations = { u = "u*(1 - u)" }
logistic  | refuted | kind = "change"; domain = "r != 0"; variables = { u = "x/r" }; time = "r"; equations = { u = "u*(1 - u)" }
pitchfork | unknown | kind = "change"; variables = { u = "x^2" }; equations = { u = "2*u*(r - u)" }
logistic  | proved  | kind = "crossing"; branches = ["interior", "zero"]; parameter = "r"; at = 0
logistic  | refuted | kind = "crossing"; branches = ["interior", "zero"]; parameter = "r"; at = 1
tangent   | refuted | kind = "crossing"; branches = ["interior", "zero"]; parameter = "r"; at = 0
pitchfork | unknown | kind = "crossing"; branches = ["interior", "zero"]; parameter = "r"; at = 0
sis       | proved  | kind = "crossing"; branches = ["disease_free", "endemic"]; parameter = "beta"; at = "mu*(g + mu)/A"
logistic  | proved  | kind = "near"; branch = "interior"; parameter = "r"; at = 0; statement = "x < 1e-30 and (r > 0 => stable)"
logistic  | refuted | kind = "near"; branch = "interior"; parameter = "r"; at = 0; statement = "stable"
tangent   | proved  | kind = "near"; branch = "interior"; parameter = "r"; at = 0; statement = "stable and x > 0"
logistic  | unknown | kind = "near"; parameter = "r"; at = 0; statement = "r^5 >= 0"
volterra  | proved  | kind = "centre"; branch = "interior"; integral = "x - b*log(x) + y - a*log(y)"
volterra  | refuted | kind = "centre"; branch = "zero"; integral = "x"
focus     | unknown | kind = "centre"; branch = "zero"; integral = "x^2 + y^2"
focus     | unknown | kind = "centre"; branch = "zero"; integral = "1"
sis       | proved  | kind = "invariant"; region = ["S >= 0", "I >= 0", "S + I <= A/mu"]
sis       | proved  | kind = "invariant"; region = ["S + I == A/mu"]
sis       | refuted | kind = "invariant"; region = ["S >= 0", "I >= 0", "S <= A/mu"]
slip      | unknown | kind = "invariant"
drift     | unknown | kind = "invariant"; region = ["y^2 <= 0"]
sis       | proved  | kind = "bounded"; quantity = "S + I"; bound = "A/mu"
sis       | refuted | kind = "bounded"; quantity = "S + I"; bound = "A/(mu + g)"
drift     | unknown | kind = "bounded"; quantity = "x"; bound = 1
sis       | proved  | kind = "converges"
volterra  | unknown | kind = "converges"
logistic  | proved  | kind = "tends"; domain = "r > 0"; start = "x > 0"; limits = { x = "r" }
logistic  | refuted | kind = "tends"; domain = "r > 0"; limits = { x = "r" }
logistic  | proved  | kind = "tends"; domain = "r <= 0"; limits = { x = 0 }
allee     | proved  | kind = "tends"; start = "x > c"; limits = { x = 1 }
allee     | unknown | kind = "tends"; start = "x > 0 and x != c"; limits = { x = 1 }
ending    | unknown | kind = "tends"; limits = { x = "a" }
escape    | unknown | kind = "tends"; start = "x > 0"; limits = { x = 0, y = 0 }
sis       | proved  | kind = "tends"; domain = "R0 < 1"; limits = { "S + I" = "A/mu", I = 0 }
"""


@pytest.mark.parametrize("row", CASES.strip().splitlines(), ids=lambda row: " ".join(row.split())[:90])
def test_verdict(row):
    model, expected, claim = (cell.strip() for cell in row.split("|"))
    verdict = decided(model, claim)
    assert verdict.verdict == expected, verdict
    assert verdict.verdict != "unknown" or verdict.reason
    if verdict.certificate is not None:
        assert check_certificate(verdict.certificate)


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ("", "needs the key statement"),
        ('statment = "stable"', "Did you mean statement"),
        ('kind = "invariance"', "Did you mean invariant"),
        ('derived = "R0"; printed = "1"', 'Add kind = "formula"'),
        ('statement = "stable"; expected = "holds"', "Choose from: proved"),
        ("statement = []", "empty list"),
        ("statement = true", "must be text"),
        ("parts = 3", "must be tables"),
        ('statement = "bta > 0"', "Did you mean beta"),
        ('statement = "rate(S) > 2 mu"', r'"rate\(S\) > 2 mu" has no operator'),
        ('statement = "diff(S) > 0"', r"diff\(formula, name\)"),
        ('statement = "diff(S, q) > 0"', "state or a parameter"),
        ('statement = "rate(S > 0"', "never closed"),
        ('statement = "other(S) > 0"', "needs a second model"),
        ('statement = "stable"; other = "nothing.toml"', "cannot be read"),
        ('statement = "stable"; branch = "endemc"', "Did you mean endemic"),
        ('statement = "stable"; domain = "S > 0"', "condition on parameters"),
        ('statement = "stable"; domain = "1/(g - 1) > 0"', "can be zero"),
        ('statement = "S/I > 0"', "I != 0"),
        ('kind = "everywhere"; statement = "S/I > 0"', "I != 0"),
        ('kind = "everywhere"; statement = "stable"', "only an equilibrium"),
        ('statement = "K > 0"; let = { K = "L", L = "K" }', "in terms of itself"),
        ('statement = "mu > 0"; let = { mu = "1" }', "already has a meaning"),
        ('statement = "mu > 0"; forall = "mu"', "new names"),
        ('statement = "' + "rate(" * 100 + "S" + ")" * 100 + ' > 0"', "too deeply"),
        ('kind = "count"; exactly = -1', "whole number"),
        ('kind = "count"', "must give the count"),
        ('kind = "roots"; polynomial = "S*I - 1"; variable = "S"; positive = 1', "only parameters"),
        ('kind = "bounded"; quantity = "S"; bound = "I"', "parameters only"),
        ('kind = "crossing"; branches = "endemic"; parameter = "beta"; at = 1', "two branches"),
        ('kind = "tends"; limits = { I = 0 }', "one for each state"),
        ('kind = "change"; variables = { u = "S" }', "into or equations"),
    ],
)
def test_a_bad_claim_names_its_place_and_cause(claim, message):
    with pytest.raises(InputError, match=message) as error:
        decided("sis", claim)
    assert error.value.place.startswith("m.toml:5: claim c")


@pytest.mark.parametrize(
    ("model", "old", "new", "name", "expected"),
    [
        ("sleeman2", "+ a*D/2", "+ a*D/3", "S-2.thresholds", "differs"),
        ("sleeman2", "+ a*D/2", "+ a*D/3", "S-2.3.2", "proved"),
        ("sleeman2", "+ a*D/2", "+ 2*a*D", "S-2.2.1", "refuted"),
        ("sleeman2", '"H*(a - b - s*H) - alpha*D"', '"H*(a - b - s*H) + alpha*D"', "S-2.2.bound", "refuted"),
        ("sleeman4", "+ a*D/2", "+ a*D/3", "S-4.4.1", "refuted"),
        ("sleeman4", "+ a*D/2", "+ a*D/3", "S-4.extinction", "refuted"),
        ("sleeman3", '"v*M - Y', '"2*v*M - Y', "S-3.thresholds", "differs"),
        ("possum_scaled", "(x - y - r)*y", "(x - 2*y - r)*y", "P-centre", "refuted"),
        ("possum_plague", "(alpha + b)*I", "(alpha + a)*I", "P-scaling", "refuted"),
    ],
)
def test_verdicts_follow_the_equations(model, old, new, name, expected):
    text = model_files()[model].read_text(encoding="utf-8")
    assert old in text
    system = read_text(text.replace(old, new, 1))
    check = next(claim for claim in read_claims(system) if claim.id == name).checks[0]
    assert decide_check(Task(system, check, 30, find)).verdict == expected
