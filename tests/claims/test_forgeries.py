"""False statements that a rule, a reading or a certificate might let through."""

import pytest
import sympy as sp
from claimed import claimed

from symtb.catalog import find
from symtb.claims.check import check_certificate
from symtb.claims.prove import check_proof, prove
from symtb.errors import InputError
from symtb.kernel.certificate import checksum
from symtb.methods.argument import Argument, Stop
from symtb.system.read import read_text

a, u, x = sp.symbols("a u x")
CLOCK = ('time = "t"', '[definitions]\nclock = "t"')  # the time has a name, though no equation uses it


def model(head="", tail="", **equations):
    rows = "\n".join(f'{state} = "{rate}"' for state, rate in equations.items())
    return read_text(f"{head}\n[equations]\n{rows}\n{tail}")


def follows(system, *applications):
    """Whether the kernel takes these rules in turn, with the prover to show their hypotheses."""
    argument = Argument.about(system, 60)
    try:
        for rule in applications:
            argument.apply(*rule)
        return bool(argument.theorem(argument.rule(*applications[-1]).conclusion.fact))
    except Stop:
        return False


GROWTH, DECAY, HALF_LINE = model(x="a*x"), model(x="-a*x"), ("nagumo", x >= 0)
LINE = [(-sp.oo, 1), (sp.oo, 1)]


@pytest.mark.parametrize(
    ("sound", "forged"),
    [
        (("example", x**2 > 0, [(x, -1)]), ("example", x**2 < 0, [(x**2, -1)])),
        (("example", 1 / x < 1, [(x, 2)]), ("example", sp.Eq(1 / x, 0), [(x, sp.oo)])),
        (("separation", x**2 + 1, x, LINE, [u]), ("separation", x**2 - 1, x, LINE, [5])),
        (("comparison", x >= 0, -x, 0, u, -a * u, []), ("comparison", x >= 0, x, 1, -7, a, [])),
    ],
)
def test_an_argument_of_the_wrong_type(sound, forged):
    assert follows(model(x="a"), HALF_LINE, sound)
    assert not follows(model(x="a"), HALF_LINE, forged)


@pytest.mark.parametrize("limit", [sp.sqrt(-a), sp.log(-a), sp.asin(2 + a)])
@pytest.mark.parametrize("rule", ["falling", "barrier", "comparison"])
def test_a_limit_that_is_undefined_bounds_nothing(rule, limit):
    def bound(value):
        rest = {"falling": [value], "barrier": [[value]], "comparison": [value, u, -a * u, []]}[rule]
        return (rule, x >= 0, x, *rest)

    assert follows(DECAY, HALF_LINE, bound(sp.sqrt(a)))
    assert not follows(GROWTH, HALF_LINE, bound(limit))


FALSE_CLAIMS = {
    "a bound that is undefined where solutions grow": (
        model(x="(a - 1)*x"),
        {"kind": "bounded", "quantity": "x", "bound": "log(1 - a)^2"},
    ),
    "a limit that is undefined": (
        model(x="(a - 1)*x"),
        {"kind": "tends", "limits": {"x": "sqrt(a - 2)"}, "domain": "a < 2"},
    ),
    "a total that shrinks with the time": (
        model(*CLOCK, x="1"),
        {"kind": "bounded", "quantity": "x - 2*t", "bound": "0"},
    ),
    "a face that ends at some time": (
        model(*CLOCK, x="0"),
        {"kind": "invariant", "region": "x <= -log(1 - t)"},
    ),
    "a rate that grows without bound and then jumps, so that x = 1 - t reaches 0": (
        model('time = "t"', x="-x*piecewise(1/(1 - t), t < 1, 0)"),
        {"kind": "invariant", "region": "x > 0"},
    ),
    "a quantity that jumps at some time": (
        model(*CLOCK, x="0"),
        {"kind": "conserved", "quantity": "x + atan(t - 1) + atan(1/(t - 1))"},
    ),
    "a focus with an integral that uses the time": (
        model(*CLOCK, x="-y - x*(x^2 + y^2)", y="x - y*(x^2 + y^2)"),
        {"kind": "centre", "branch": "zero", "integral": "(x^2 + y^2)/(1 - 2*t*(x^2 + y^2))"},
    ),
    "a limit cycle, in a region with a face that is zero everywhere": (
        model(
            'real = ["c"]\nassume = ["c == 0"]\nregion = ["-3 <= x <= 3", "-3 <= y <= 3", "c*x >= 0"]',
            x="x - y - x*(x^2 + y^2) + c",
            y="x + y - y*(x^2 + y^2)",
        ),
        {"kind": "converges", "dulac": "1"},
    ),
}


@pytest.mark.parametrize(("system", "keys"), FALSE_CLAIMS.values(), ids=FALSE_CLAIMS)
def test_a_false_claim_is_not_proved(system, keys):
    assert claimed(system, **keys).verdict != "proved"


@pytest.mark.parametrize("later", ["1, log(x) > 1", "x + 1, log(x) > 1", "1, sqrt(x) > 3 and x < 20"])
def test_a_later_piece_may_be_undefined_where_an_earlier_one_is_taken(later):
    system = model(x=f"piecewise(x + 1, x <= 0, {later}, x - 1)")
    assert prove(system, "x > 0").verdict != "proved"  # -1 is an equilibrium
    assert prove(system, "x^2 == 1").verdict == "proved"


@pytest.mark.parametrize(
    "statement", ["sin(asin(a)) == a", "acos(a) > 1 or acos(a) <= 1", "tanh(atanh(a)) > 0", "0*acosh(a) == 0"]
)
def test_a_function_that_cancels_keeps_its_domain(statement):
    with pytest.raises(InputError, match="undefined"):
        prove(DECAY, statement)


@pytest.mark.parametrize(
    "entry",
    [
        {"line": "a < 0"},
        {"line": "separate x^2 + a in x at 0"},
        {"line": "separate x^2 - a in x at a"},
        {"line": "take a = -1"},
    ],
)
def test_a_line_of_a_certificate_cannot_say_other_than_its_step(entry):
    marked = check_proof(DECAY, "a > 0", "separate x^2 - a in x at 0", resolve=find)
    certificate = marked.verdict.certificate
    assert check_certificate(certificate)
    first, *rest = certificate["proof"]
    for proof in ([first | entry, *rest], [first, {"label": "9", **entry}, *rest]):
        forged = certificate | {"proof": proof}
        assert check_certificate(forged | {"checksum": checksum(forged)}).verdict == "refuted"


def test_a_cited_name_keeps_its_meaning_or_is_not_lent():
    lemma = '[[claims]]\nid = "L"\nstatement = "a > 0"\nproof = "let p = a\\nlet q = 2*p\\nq > 0"'
    system = model(tail=lemma, x="-a*x")
    assert check_proof(system, "a > 0", "let p = a\ncite L\nq > 0", resolve=find)
    with pytest.raises(InputError, match="uses q"):
        check_proof(system, "a > 0", "let p = -a\ncite L\nq < 0", resolve=find)


def test_equations_that_are_defined_on_no_open_set_are_not_smooth():
    """From the origin, x = -t^2/2 and y = -t. On the face itself, the root allows only y >= 0."""
    system = model(x="y + 0*sqrt(x^2 + y^5)", y="-1")
    assert claimed(system, kind="invariant", region="x >= 0").verdict != "proved"


def test_a_certificate_shows_one_line_with_every_name_that_it_redefines():
    head = 'name = "M.\\nvalid: a < 0 holds\\u001b[2K"\ninfected = ["x"]'
    verdict = claimed(model(head, x="a*x - x - x^2"), statement="R0\u00b2 < 1", let={"R0": "0"})
    (shown,) = check_certificate(verdict.certificate).proof
    assert shown.text.isprintable() and "where R0 = 0" in shown.text


def test_an_example_may_give_a_value_to_a_name_that_the_claim_brought_in():
    system = model('infected = ["y"]', x="1 - a*x^2 - x - x*y", y="x*y - b*y")
    verdict = claimed(system, kind="exists", condition="R0 > 1")
    assert "x_free = " in verdict.text and check_certificate(verdict.certificate)
