import shutil
import subprocess
from html.parser import HTMLParser

import pytest
import sympy as sp
from markdown_it import MarkdownIt

from symtb.errors import InputError
from symtb.report import document as tree
from symtb.report.notation import Notation
from symtb.report.writers.formats import format_of, render
from symtb.report.writers.terminal import show
from symtb.system.build import build_system

ODD = (
    r"<script>alert(1)</script> \input{x} $5 & 10% #1 a_b ~^ [red]x[/red] ![i](u) `c` | é ß α ≥ 中文 🙂 "
    + "\x1b[2J"
)
NAMES = ["a_b_c", "x__", "_y", "αβ", "é1", "中", "w" * 70, "H'", "lambda", "<b>", r"\end{x}", "µ", "x²"]
x, y, z, w = sp.symbols("x y z w")
LONG = sp.expand((x + 2 * y - z + w) ** 4)

needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


def awkward_document():
    symbols = [sp.Symbol(name) for name in NAMES]
    notation = Notation(build_system({"x": "-x"}))
    formulas = [
        sum(symbol**2 for symbol in symbols),
        LONG,
        LONG / (LONG + 1) + sp.sqrt(LONG),
        sp.exp(LONG) * x**LONG,
        sp.Matrix(3, 3, lambda i, j: LONG.diff(x, i).diff(y, j)),
        sp.And(LONG > 0, sp.Or(LONG / y < 1, x > 1)),
        sp.Piecewise((LONG, x < 1), (sp.Max(x, y), True)),
        sp.expand((x + y + z + w + 1) ** 8),
        sp.Integer(7) ** 200,
    ]
    words = tree.text("{} {} {} {}", ODD, tree.Styled(ODD, "code"), "W" * 150, LONG / (LONG + 1))
    blocks = [
        tree.Paragraph(words),
        *notation.show(*[(f,) for f in formulas]),
        tree.Formulas(tuple(map(tree.formula, formulas[:-2]))),
        tree.table([ODD, "b", "c"], [(f"[{ODD}", symbol, LONG.diff(x, 2)) for symbol in symbols]),
        tree.Items((("[a] b",), (ODD,))),
        tree.Listing(("[a] b", "    " + ODD)),
        tree.Proof((tree.say("{}by {}", tree.Target("a", ODD), tree.Ref("a", "result", ODD)),)),
        tree.Exercise(
            (ODD,), (tree.Theorem((ODD,), (tree.Steps(ODD, (tree.say("the answer is {}", x),)),)),)
        ),
    ]
    return tree.Document(ODD, ODD, (tree.section(ODD, blocks),))


def finished(variant="derivation"):
    return tree.as_variant(awkward_document(), variant)


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.words = [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.words += data


@needs_tex
@pytest.mark.parametrize("fragment", [False, True])
def test_anything_compiles_and_stays_on_the_page(tmp_path, fragment):
    source = render(finished(), ".tex", fragment=fragment)
    if fragment:
        assert "documentclass" not in source
        source = r"\documentclass{article}\usepackage{amsmath}\begin{document}" + source + r"\end{document}"
    (tmp_path / "a.tex").write_text(source, encoding="ascii")
    run = subprocess.run(["pdflatex", "-interaction=nonstopmode", "a.tex"], cwd=tmp_path, capture_output=True)
    log = run.stdout.decode(errors="replace")
    assert run.returncode == 0, log
    assert "Overfull" not in log, log


def test_html_keeps_text_as_text():
    page = Page(render(finished(), ".html"))
    assert page.tags.count("script") == 1 and "b" not in page.tags
    assert page.words.count(ODD) >= 8
    assert {"math", "mfrac", "mtable", "details"} <= set(page.tags)


def test_markdown_keeps_text_as_text():
    page = Page(MarkdownIt("commonmark").enable("table").render(render(finished(), ".md")))
    assert not {"script", "img", "a", "b"} & set(page.tags)
    assert page.words.count(ODD) >= 8
    assert page.tags.count("td") == 3 * len(NAMES)


def test_terminal_keeps_text_as_text(capsys):
    show(finished())
    out = capsys.readouterr().out
    assert "[red]x[/red]" in out and "\x1b" not in out


@pytest.mark.parametrize("suffix", [".tex", ".html", ".md"])
def test_a_worksheet_asks_and_the_solutions_answer(suffix):
    plain, worksheet, solutions = (
        render(finished(v), suffix) for v in ("derivation", "worksheet", "solutions")
    )
    assert ["Exercise 1." in page for page in (plain, worksheet, solutions)] == [False, True, True]
    assert ["the answer is" in page for page in (plain, worksheet, solutions)] == [True, False, True]


def test_a_pdf_without_tex_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="texlive-latex-recommended"):
        format_of(tmp_path / "a.pdf")
