import os
import re
import shutil
import subprocess
import sys

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symtb
from symtb.catalog import find
from symtb.display.boxes import to_plain
from symtb.model.gather import gather
from symtb.report import document as tree
from symtb.report.notation import Notation
from symtb.report.writers.formats import render
from symtb.system.build import build_system
from symtb.system.grammar import parse_expression

pytestmark = pytest.mark.filterwarnings("error:.*fault in symtb")

CLAIMS = r"""
name = '<script>alert(1)</script> \input{x}'
infected = ["I"]
[equations]
S = "Λ - β*S*I - mu_*S"
I = "β*S*I - (lambda + mu_)*I"
[parameters]
"Λ" = 2
"β" = 0.05
lambda = 0.4
mu_ = 0.1
[labels]
S = '100% & \end{document} 中'
[[claims]]
id = "<b>true</b>"
wording = "Infection lowers S."
topic = "endemic"
statement = "I > 0 => S < Λ/mu_"
[[claims]]
id = "false"
wording = "Every equilibrium is stable."
topic = "stability"
statement = "feasible => stable"
expected = "refuted"
"""


@pytest.fixture(scope="module")
def thesis():
    return gather(find("sleeman2"))


@pytest.fixture(scope="module")
def with_claims(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "odd.toml"
    path.write_text(CLAIMS, encoding="utf-8")
    return symtb.load(path).report(claims=True)


def formulas(blocks):
    for block in blocks:
        yield from map(to_plain, block.boxes) if isinstance(block, tree.Formulas) else ()
        yield from formulas(getattr(block, "blocks", ()))


def read(typed):
    return parse_expression(typed).expr


def test_the_sections_follow_the_thesis(thesis):
    titles = [tree.plain_text(section.title) for section in thesis.document().blocks]
    assert titles[:7] == [
        "The model",
        "The feasible region",
        "Equilibria without disease",
        "Equilibria with disease",
        "Bifurcations",
        "Where each branch lies",
        "Stability of each branch",
    ]
    assert titles[-1] == "Summary"


def test_what_is_printed_is_what_the_thesis_prints(thesis):
    shown = list(formulas(thesis.document().blocks))
    threshold = next(line for line in shown if line.startswith("beta = beta_t = "))
    assert (read(threshold.split(" = ")[-1]) - read("s*(alpha + a/2)/(a - b)")).cancel() == 0
    quadratic = next(line for line in shown if re.match(r"2\*beta\*s\*H\^2.* = 0", line))
    printed = read("beta*s*H^2 + (beta*(alpha - a + b) - alpha*s)*H + alpha*(a/2 - alpha - b)")
    assert (read(quadratic.removesuffix(" = 0")) / printed).cancel() == 2


def test_a_worksheet_gives_nothing_away(thesis):
    worksheet, solutions = thesis.document("worksheet"), thesis.document("solutions")
    assert [line[:4] for line in formulas(worksheet.blocks)] == ["H' =", "D' ="]
    asked, answered = (
        re.findall(r"\*\*Exercise \d+\.\*\*.*", render(d, ".md")) for d in (worksheet, solutions)
    )
    assert len(asked) > 10 and asked == answered
    assert list(formulas(solutions.blocks)) == list(formulas(thesis.document().blocks))


def test_claims_become_theorems_and_counterexamples_become_links(with_claims, tmp_path):
    with_claims.write(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "Theorem &lt;b&gt;true&lt;/b&gt;" in page and "<script>alert" not in page
    assert "<summary>Proof</summary>" in page and 'id="explorer"' in page
    refuted = page[page.index("Claim false (refuted)") :]
    assert re.search(r'Counterexample.*<a href="#explorer" data-values="[^"]*mu_', refuted)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("variant", ["derivation", "worksheet"])
def test_odd_names_compile(with_claims, tmp_path, variant):
    with_claims.write(tmp_path / "a.pdf", variant)
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_the_text_does_not_depend_on_the_hash_seed(tmp_path):
    for seed in "12":
        command = [sys.executable, "-m", "symtb", "analyze", "sleeman4", "-o", tmp_path / f"{seed}.html"]
        subprocess.run([*command, "--budget", "100"], env={**os.environ, "PYTHONHASHSEED": seed}, check=True)
    assert (tmp_path / "1.html").read_bytes() == (tmp_path / "2.html").read_bytes()


SYMBOLS = sp.symbols("alpha beta gamma x y")
polynomials = st.lists(
    st.tuples(st.fractions(-3, 3, max_denominator=2), st.lists(st.sampled_from(SYMBOLS), max_size=5)),
    min_size=1,
    max_size=16,
).map(lambda terms: sp.Add(*(sp.Rational(number) * sp.Mul(*factors) for number, factors in terms)))


@settings(max_examples=40)
@given(polynomials, polynomials, polynomials)
def test_regrouping_and_naming_keep_the_value(first, second, third):
    system = build_system({"x": "k*n - x", "y": "-gamma*y"}, definitions={"n": "x + y", "k": "alpha*beta"})
    value = first * sp.sqrt(third**2 + 1) / (second**2 + 1) + third
    lines = [line.split(" = ") for line in formulas(Notation(system).equations([(sp.Symbol("v"), value)]))]
    meanings = {**system.definitions, **{sp.Symbol(left): read(right) for left, right in lines}}
    shown = sp.Symbol("v")
    while shown.has(*meanings):
        shown = shown.xreplace(meanings)
    point = {symbol: sp.Rational(n + 3, 2 * n + 5) for n, symbol in enumerate(SYMBOLS)}
    assert float(shown.xreplace(point)) == pytest.approx(float(value.xreplace(point)))
