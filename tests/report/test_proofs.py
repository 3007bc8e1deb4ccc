"""Proofs as a chapter sets them: the checked lines as mathematics, with references that lead somewhere."""

import re
import shutil
import subprocess
from dataclasses import replace

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symtb
from symtb.algebra.matrices import characteristic_coefficients
from symtb.display.boxes import to_plain
from symtb.model.plates import own_plates, plates
from symtb.report import document as tree
from symtb.report.derivation.stability import hurwitz_terms
from symtb.report.lines import Setter, parsed
from symtb.report.measures import measured
from symtb.report.prose import prose
from symtb.report.writers.formats import render
from symtb.system.grammar import parse_expression

pytestmark = pytest.mark.filterwarnings("error:.*fault in symtb")

CODE = re.compile(
    r"==|=>|!=|[<>]=|\*|\b(rate|trace|det|jacobian|coefficient|characteristic|diff|at|solve|other)\(|\w_\w"
)
SIS = '''
infected = ["I"]
[equations]
S = "d - beta*S*I - d*S + g*I"
I = "beta*S*I - (d + g)*I"
[[claims]]
id = "level"
source = "Lemma"
wording = "With infection, S is h."
topic = "endemic"
let = { h = "(d + g)/beta" }
statement = "I != 0 => S == h"
proof = """
rate(I) == beta*I*(S - h)
"""
[[claims]]
id = "stable"
wording = "The endemic state is stable if I > 0, and unstable if I < 0."
topic = "stability"
branch = "endemic"
statement = ["I > 0 => stable", "I < 0 => unstable"]
proof = """
cite level
figure none-such
trace() == -d - beta*I and det() == beta*d*I
part 2:
    det() < 0
part 1:
    trace() < 0 and det() > 0 by search
"""
[[claims]]
id = "sum"
topic = "endemic"
statement = "S + I == 1"
'''


@pytest.fixture(scope="module")
def sis(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "sis.toml"
    path.write_text(SIS, encoding="utf-8")
    return symtb.load(path).report(claims=True)


@pytest.fixture(scope="module", params=["sleeman2", "possum_scaled"])
def chapter(request):
    report = symtb.load(request.param).report(claims=True)
    assert all(outcome.as_expected for outcome in report.outcomes)
    return replace(report, plates=plates("figures/", request.param)).document()


def theorem(document, name):
    """As plain text, with each display on a line of its own."""
    found = (part for part in tree.parts_of(document.blocks) if isinstance(part, tree.Theorem))
    wanted = next(each for each in found if f" {name} " in f"{tree.plain_text(each.heading)} ")
    lines = [tree.plain_text(wanted.heading)]
    for part in tree.parts_of(wanted.blocks):
        lines += [tree.plain_text(part.text)] if isinstance(part, tree.Paragraph) else []
        if isinstance(part, tree.Formulas):
            lines += [to_plain(box) + (f" {ref.text}" if ref else "") for box, _, ref in part.entries()]
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("rate(H - D) == a*H/2", "(H - D)' = a*H_e/2"),
        ("diff(q(H), H) > 0 and q(K) != 0", "q'(H_e) > 0 and q(K) != 0"),
        ("at(diff(q(H), H), H, K) < jacobian(D, H)", "q'(K) < J_21"),
        ("trace()^2 > det()*coefficient(1)", "(tr J)^2 > (det J)*c_1"),
        ("solve(at(rate(H), D, solve(rate(D), D)), H) > 0", "H|_(H' = 0, D' = 0) > 0"),
        ("x/other(a*H) < x - other(H - D)", "x/(a*H~) < x - (H~ - D~)"),
        (
            "D > 0 => feasible and not hopf",
            "if D_e > 0, then it is feasible and has no pair of purely imaginary eigenvalues",
        ),
        ("not D > 0", "D_e <= 0"),
    ],
)
def test_a_line_is_set_as_mathematics(line, shown):
    setter = Setter(("H", "D"), functions={"q": "H"}, subject="it", subscript="e", shared=frozenset("a"))
    assert tree.plain_text(setter.said(parsed(line))) == shown


formulas = st.recursive(
    st.sampled_from(["x", "y", "z", "2", "3"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from("+-*/"), inner).map(" ".join),
        st.tuples(st.sampled_from(["({})", "(-({}))", "({})^2"]), inner).map(
            lambda pair: pair[0].format(pair[1])
        ),
    ),
    max_leaves=8,
)


@given(formulas, st.booleans())
def test_setting_a_formula_keeps_its_value(source, linear):
    def value(words):
        return sp.sympify(words.replace("^", "**")).subs({"x": sp.pi, "y": sp.E, "z": sp.sqrt(5)})

    shown = to_plain(Setter(linear=linear).box(parsed(source)))
    if value(source).is_finite:
        assert float(value(shown)) == pytest.approx(float(value(source)))


def test_a_proof_defines_its_names_and_follows_its_parts(sis):
    lemma, stable = (theorem(sis.document(), name) for name in ("level", "stable"))
    assert lemma.startswith("Lemma level\nWith infection, S is h. Here h = (d + g)/beta.")
    number = re.search(r"tr J = -d - beta\*I_e,  det J = beta\*d\*I_e (\(\d\))", stable)[1]
    first, second = stable.split("\n(i) ")[1].split("\n(ii) ")
    assert first.startswith("Let I_e > 0.") and first.endswith("the endemic state is asymptotically stable.")
    assert second.startswith("Let I_e < 0.") and number in second and "det J < 0" in second
    assert "Lemma level" in stable and "Figure" not in stable


def test_a_claim_without_wording_is_put_into_words(sis):
    assert "At every equilibrium, S + I = 1." in theorem(sis.document(), "sum")


def test_a_step_that_was_searched_says_so(sis):
    stable = next(outcome for outcome in sis.outcomes if outcome.claim.id == "stable")
    checked = stable.verdict.theorem
    last = checked.steps[-1]
    steps = [
        replace(s, reason=replace(s.reason, solver="z3")) if s.label.isdigit() else s for s in last.steps
    ]
    trusting = replace(checked, steps=(*checked.steps[:-1], replace(last, steps=tuple(steps))))
    outcome = replace(stable, verdict=replace(stable.verdict, theorem=trusting))
    report = replace(sis, outcomes=(sis.outcomes[0], outcome))
    assert "The solver z3" in theorem(report.document(), "stable")
    assert "solver" not in theorem(sis.document(), "stable")


def test_a_worksheet_says_how_to_have_a_proof_marked_and_the_solutions_have_the_text(sis):
    plain, worksheet, solutions = (
        render(sis.document(v), ".md") for v in ("derivation", "worksheet", "solutions")
    )
    for needed, pages in (
        ("symtb prove sis.toml STATEMENT --proof FILE", [False, True, True]),
        ('`"level"`', [False, True, True]),
        ("\nrate(I) == beta*I*(S - h)", [False, False, True]),
    ):
        assert [needed in page for page in (plain, worksheet, solutions)] == pages


def test_no_code_reaches_a_chapter(chapter):
    parts = list(tree.parts_of(chapter.blocks))
    assert not [part for part in parts if isinstance(part, str) and CODE.search(part)]
    assert not [
        part for part in parts if isinstance(part, tree.Listing) or getattr(part, "style", "") == "code"
    ]
    source = render(chapter, ".tex")
    assert not re.findall(
        r"\\math(?:it|rm)\{(?:rate|trace|jacobian|coefficient|diff|at|solve|feasible|stable)\}", source
    )


def test_every_reference_has_one_label(chapter):
    source, page = render(chapter, ".tex"), render(chapter, ".html")
    labels = re.findall(r"\\(?:label|result)\{([^#}]+)\}", source)
    used = set(re.findall(r"\\(?:eq)?ref\{(.*?)\}", source))
    assert used and used <= set(labels) and len(set(labels)) == len(labels)
    assert set(re.findall(r'href="#((?:claim|figure)-[^"]*)"', page)) == used
    assert set(labels) <= set(re.findall(r' id="([^"]*)"', page))
    assert "an earlier formula" not in source


def test_a_chapter_has_each_figure_once_and_argues_invariance_once(chapter):
    addresses = [part.address for part in tree.parts_of(chapter.blocks) if isinstance(part, tree.Picture)]
    assert addresses and len(set(addresses)) == len(addresses)
    page = render(chapter, ".md")
    assert page.count("Nagumo") == 1 and "inward flow" not in page


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_a_chapter_compiles_without_its_pictures(chapter, tmp_path):
    (tmp_path / "a.tex").write_text(render(chapter, ".tex"), encoding="ascii")
    for _ in range(2):
        run = subprocess.run(
            ["pdflatex", "-interaction=nonstopmode", "a.tex"], cwd=tmp_path, capture_output=True
        )
    assert run.returncode == 0 and b"undefined" not in run.stdout


def test_every_built_in_model_has_a_figure_and_every_figure_line_names_one():
    names = {plate.name for plate in plates("")}
    for name, path in symtb.catalog.model_files().items():
        assert any(plate.topic for plate in plates("", name)), name
        assert set(re.findall(r"^ *figure (\S+)", path.read_text(encoding="utf-8"), re.MULTILINE)) <= names


def test_a_page_holds_its_figure_unless_the_values_have_changed(tmp_path):
    model = symtb.load("possum_sir")
    model.report().write(tmp_path / "a.html")
    assert '<img src="data:image/png;base64,' in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert not own_plates(replace(model.system, values=type(model.system.values)()))


def test_the_hopf_condition_in_the_entries_is_the_hurwitz_determinant():
    J = sp.Matrix(3, 3, sp.symbols("j:9"))
    _, first, second, third = characteristic_coefficients(J)
    assert sp.expand(sum(sp.Mul(*factors) for factors in hurwitz_terms(J)) - first * second + third) == 0


def test_a_model_of_three_states_gets_its_own_hopf_condition():
    equations = {"S": "A - beta*S*I - d*S + w*R", "I": "beta*S*I - (g + a + d)*I", "R": "g*I - (w + d)*R"}
    report = symtb.Model(equations, infected=["I"]).report()
    blocks = [
        p for p in tree.parts_of(report.document().blocks) if isinstance(p, tree.Paragraph | tree.Formulas)
    ]
    start = next(
        n for n, b in enumerate(blocks) if "first of these is" in tree.plain_text(getattr(b, "text", ()))
    )
    (condition,), names = (map(to_plain, blocks[start + n].boxes) for n in (1, 3))
    shown = parse_expression(condition.removesuffix(" = 0")).expr
    for name, meaning in (line.split(" = ") for line in names):
        shown = shown.subs(name, parse_expression(meaning).expr)
    _, first, second, third = characteristic_coefficients(report.equilibria["endemic"].linearisation.jacobian)
    assert sp.cancel(shown - first * second + third) == 0


@pytest.mark.parametrize(
    ("label", "shown"),
    [
        ("peak_time(I, 2)[1]", "time of peak 2 of I on patch 1"),
        ("a = 1: at(I, 4) <= base.steady(I)", "a = 1: [I at time 4] <= [final I, base run]"),
        ("abs(peak(I)) > R_P[3-9]", "abs([peak of I]) > [R_P on patches 3 to 9]"),
    ],
)
def test_a_measured_quantity_is_named_in_words(label, shown):
    assert " ".join(tree.plain_text(measured(label, prose)).split()) == shown
