"""A document as LaTeX: whole, or as a fragment for a paper that loads amsmath."""

import textwrap
from collections.abc import Callable, Iterable
from itertools import accumulate, chain
from math import fsum  # unlike sum, it rounds alike in every Python, so lines break alike
from string import Template
from typing import TypeGuard

from symtb.display.boxes import LINE, Box, Row, is_operator, is_tall, lines, pieces, row, text_width, width
from symtb.display.tex import escape, to_tex
from symtb.report import document as tree
from symtb.report.document import Block, Document, Link, Math, Ref, Styled, Table, Target, Text

_WHOLE = Template(r"""% Written by symtb.
\documentclass[11pt]{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern}
\usepackage[a4paper,hmargin=28mm,vmargin=26mm]{geometry}
\usepackage{amsmath,booktabs,graphicx,longtable,microtype,parskip}
\allowdisplaybreaks
\raggedbottom
\setlength{\emergencystretch}{4em}
\widowpenalty=10000 \clubpenalty=10000 \relpenalty=9000 \binoppenalty=9500
\setlength{\parskip}{5pt plus 1pt}
\renewcommand{\topfraction}{0.85} \renewcommand{\bottomfraction}{0.6} \renewcommand{\textfraction}{0.1}
\renewcommand{\floatpagefraction}{0.8}
$result
\begin{document}
\setlength{\abovedisplayskip}{6pt plus 2pt} \setlength{\belowdisplayskip}{6pt plus 2pt}
\setlength{\belowdisplayshortskip}{4pt plus 2pt}

\begin{center}
{\LARGE $title\par}\medskip
{\large $subtitle\par}
\end{center}

$body

\end{document}
""")
_FRAGMENT = Template(r"""% Written by symtb. Needs the package amsmath.
\begingroup\sloppy\allowdisplaybreaks
$result

$body

\endgroup
""")
# Lets \ref give a result's own name.
_RESULT = r"\providecommand{\result}[2]{{\expandafter\def\csname @currentlabel\endcsname{#2}\label{#1}}}"
_END_OF_PROOF = r"\rule{1.1ex}{1.1ex}"
_FLUSH_RIGHT = r"\nobreak\hfill\mbox{}\nobreak\quad"
_FIGURE_SCALE = 0.55  # at which the widest figure, of 11 inches, fills the line
_STYLES = {"emphasis": "textit"}
_HEADINGS = ("section", "subsection", "subsubsection")
_TABLE_WIDTH = LINE * 1.1  # tables are set in small type
_NEVER_BROKEN = 6.0  # in em
_UNBROKEN = 8.0  # in em; longer formulas in a sentence may break where TeX alone would not
_TABLE_STYLE = r"\small\renewcommand{\arraystretch}{1.15}"
_LONGEST_NAME = 20
_LINES_A_PAGE = 24


def display(block: tree.Formulas, tag: Callable[[Ref | None], str]) -> tuple[str, str]:
    """The amsmath environment for these formulas (gather or align), and its body. `tag` ends each line."""
    broken = [lines(box) for box in block.boxes]
    endings = [
        [*[tag(None)] * (len(parts) - 1), mark + tag(label)]
        for parts, (_, mark, label) in zip(broken, block.entries(), strict=True)
    ]
    gap = " \\\\[1ex]\n" if any(is_tall(line) for parts in broken for line in parts) else " \\\\\n"
    equations = [line.items for line, *rest in broken if not rest and _is_equation(line)]
    sides = [(items[0], row(*items[1:])) for items in equations]
    lefts = [width(left) for left, _ in sides]
    is_even = len(broken) > 1 and len(equations) == len(broken) and max(lefts) - min(lefts) < LINE / 3
    if is_even and fsum(max(map(width, column)) for column in zip(*sides, strict=True)) <= LINE:
        name, rows = "align", [f"{to_tex(left)} &{to_tex(right)}" for left, right in sides]
    elif all(len(parts) == 1 for parts in broken):
        whole = (to_tex(line) for (line,) in broken)
        name, rows = "gather", ["{}" * line.startswith(("[", "*")) + line for line in whole]
    else:
        indented = [(r"\quad{} " if n else "", line) for parts in broken for n, line in enumerate(parts)]
        name, rows = "align", [f"&{indent}{to_tex(line)}" for indent, line in indented]
    return name, gap.join(line + end for line, end in zip(rows, chain(*endings), strict=True))


def _environment(block: tree.Formulas, last_word: str = "") -> str:
    is_numbered = any(block.labels)
    name, body = display(block, lambda ref: f" \\label{{{ref.label}}}" if ref else r" \notag" * is_numbered)
    if name == "gather" and "\n" not in body:  # which keeps closer to a short line above it
        name = "equation"
    if last_word and not (is_numbered and block.labels[-1]):
        body = body.removesuffix(r" \notag") + f" \\tag*{{{last_word}}}"
    name += "" if is_numbered else "*"
    return _wrapped(f"\\begin{{{name}}}\n{body}\n\\end{{{name}}}")


def _goes_on(block: Block, running: bool) -> bool:
    """Whether it belongs to the paragraph of the display above."""
    if not (isinstance(block, tree.Paragraph) and block.text and isinstance(block.text[0], str | Math | Ref)):
        return False
    return running or tree.plain_text(block.text[:1])[:1].islower()


def _is_equation(box: Box) -> TypeGuard[Row]:
    return isinstance(box, Row) and len(box.items) == 3 and is_operator(box.items[1], "==")


def to_latex(document: Document, *, fragment: bool = False) -> str:
    body = _Writer(fragment, document.numbered).blocks(document.blocks, int(fragment))
    if fragment:
        return _FRAGMENT.substitute(body=body, result=_RESULT)
    title, subtitle = escape(document.title), escape(document.subtitle)
    return _WHOLE.substitute(title=title, subtitle=subtitle, body=body, result=_RESULT)


def _inline(parts: Text) -> str:
    found = []
    for part in parts:
        match part:
            case str():
                found.append(escape(part))
            case Math(box) if width(box) <= _NEVER_BROKEN and isinstance(box, Row):
                found.append(f"${{{to_tex(box)}}}$")
            case Math(box):
                parts_of_box = pieces(box, 5, 5) if width(box) > _UNBROKEN else [box]
                found.append("$" + r" \penalty9700\relax ".join(map(to_tex, parts_of_box)) + "$")
            case Styled(words, "code"):
                found.append(f"\\texttt{{{_as_typed(words)}}}")
            case Styled(words, style):
                found.append(f"\\{_STYLES.get(style, 'textbf')}{{{escape(words)}}}")
            case Link(words):
                found.append(escape(words))
            case Target(label, name):
                found.append(f"\\result{{{label}}}{{{_unbroken(name)}}}")
            case Ref(label, kind):
                if found and found[-1].endswith(" ") and kind != "equation":
                    found[-1] = found[-1][:-1] + "~"
                found.append(f"\\{'eqref' if kind == 'equation' else 'ref'}{{{label}}}")
    return "".join(found)


def _as_typed(code: str) -> str:
    """With straight quotes, and two hyphens kept apart."""
    return r"{\char34}".join(escape(part).replace("--", "-{}-") for part in code.split('"'))


def _unbroken(name: str) -> str:
    """TeX would break a result's name at its hyphen."""
    return f"\\mbox{{{escape(name)}}}" if len(name) < _LONGEST_NAME else escape(name)


def _wrapped(source: str) -> str:
    """Short lines, for readable diffs and for TeX's input buffer."""
    return "\n".join(
        textwrap.fill(line, 110, break_long_words=False, break_on_hyphens=False)
        for line in source.split("\n")
    )


def _width(parts: Text) -> float:
    words = [part for part in parts if not isinstance(part, Math)]
    return text_width(tree.plain_text(tuple(words))) + fsum(
        width(p.box) for p in parts if isinstance(p, Math)
    )


def _columns(block: Table, is_long: bool) -> list[str]:
    """Narrow columns keep their natural width, and the wide ones share what is left."""
    natural = [max(map(_width, column)) for column in zip(block.header, *block.rows, strict=True)]
    room = _TABLE_WIDTH - 1.4 * (len(natural) - 1)
    wide = list(range(len(natural)))
    while wide and natural[narrowest := min(wide, key=natural.__getitem__)] <= room / len(wide):
        room -= natural[narrowest]
        wide.remove(narrowest)
    weight = fsum(natural[index] ** 0.5 for index in wide)
    shares = {index: room / _TABLE_WIDTH * natural[index] ** 0.5 / weight for index in wide}
    if is_long:  # or a longtable would need a second run to line up its header
        shares = {index: (size + 0.3) / _TABLE_WIDTH for index, size in enumerate(natural)} | shares
    return [f"p{{{shares[i]:.3f}\\linewidth}}" if i in shares else "l" for i in range(len(natural))]


class _Writer:
    def __init__(self, fragment: bool, numbered: bool) -> None:
        self.fragment = fragment
        self.star = "" if numbered else "*"

    def blocks(self, blocks: Iterable[Block], depth: int, running: bool = False) -> str:
        found, before = "", None
        for block in blocks:
            goes_on = isinstance(before, tree.Formulas) and _goes_on(block, running)
            gap = "\n" if goes_on or isinstance(block, tree.Formulas) else "\n\n"
            found, before = found + (gap if found else "") + self.block(block, depth), block
        return found

    def proof(self, blocks: tuple[Block, ...], depth: int) -> str:
        *earlier, last = blocks
        if isinstance(last, tree.Formulas):
            body = f"{self.blocks(earlier, depth, True)}\n{_environment(last, _END_OF_PROOF)}"
        else:
            body = f"{self.blocks(blocks, depth, True)}%\n{_FLUSH_RIGHT}{_END_OF_PROOF}"
        return f"\\noindent\\textit{{Proof.}}\n{body}"

    def picture(self, block: tree.Picture) -> str:
        caption = _wrapped(_inline(block.caption))
        if block.label is None:
            return f"\\includegraphics[width=\\linewidth]{{{block.address}}}\n\n{caption}"
        image = f"\\includegraphics[scale={_FIGURE_SCALE}]{{{block.address}}}"
        return (
            f"\\begin{{figure}}[!htb]\\centering\n\\IfFileExists{{{block.address}}}{{{image}}}{{}}\n"
            f"\\caption[]{{\\small {caption}}}\\label{{{block.label.label}}}\n\\end{{figure}}"
        )

    def block(self, block: Block, depth: int) -> str:
        match block:
            case tree.Paragraph(text):
                return _wrapped(_inline(text))
            case tree.Formulas():
                return _environment(block)
            case tree.Proof(blocks):
                return self.proof(blocks, depth)
            case tree.Items(items):
                entries = "\n".join(_wrapped(f"\\item {_inline(item)}") for item in items)
                return f"\\begin{{itemize}}\n{entries}\n\\end{{itemize}}"
            case tree.Listing(typed):
                rows = ("\\mbox{}" + "~" * (len(t) - len(t.lstrip())) + _as_typed(t.lstrip()) for t in typed)
                body = " \\\\\n".join(map(_wrapped, rows))
                return f"\\begin{{quote}}\\small\\ttfamily\\raggedright\n{body}\n\\end{{quote}}"
            case Table():
                return self.table(block)
            case tree.Picture():
                return self.picture(block)
            case tree.Blank(starts, count):
                rule = r"\rule[-1ex]{0.55\linewidth}{0.4pt}\rule{0pt}{4ex}"
                asked = "".join(f"\\par\\nopagebreak\\hfill${to_tex(start)}$ {rule}\n" for start in starts)
                return f"\\nopagebreak\\rule{{0pt}}{{{1.5 * count}em}}\n{asked}\\par\\medskip"
            case tree.Section(title, blocks):
                heading = f"\\{_HEADINGS[min(depth, 2)]}{self.star}{{{_inline(title)}}}"
                return f"{_wrapped(heading)}\n\n{self.blocks(blocks, depth + 1)}"
            case tree.Theorem(heading, blocks):
                opening = _wrapped(
                    f"\\addvspace{{\\medskipamount}}\\noindent{{\\bfseries {_inline(heading)}.}}"
                )
                return f"{opening}\n{self.blocks(blocks, depth)}\n\\par\\addvspace{{\\medskipamount}}"
            case tree.Steps(title, blocks):
                return f"\\noindent\\textit{{{escape(title)}.}}\n{self.blocks(blocks, depth)}"
        raise TypeError(f"{type(block).__name__} has no place in a finished document")

    def table(self, block: Table) -> str:
        heights = accumulate(1 + 1.5 * fsum(map(_width, cells)) // _TABLE_WIDTH for cells in block.rows)
        page_of = [height // _LINES_A_PAGE for height in heights]
        is_long = not self.fragment and any(page_of)
        columns = _columns(block, is_long)
        layout = f"{{@{{}}{''.join(columns)}@{{}}}}"

        def line(cells: tuple[Text, ...]) -> str:
            starts = ("" if column == "l" else r"\raggedright " for column in columns)
            shown = (start + _inline(cell) for start, cell in zip(starts, cells, strict=True))
            return _wrapped(" & ".join(shown) + r" \tabularnewline")

        head, rows = line(block.header), [line(cells) for cells in block.rows]
        if is_long:
            parts = [
                "{" + _TABLE_STYLE,
                r"\begin{longtable}" + layout,
                r"\toprule",
                head,
                r"\midrule\endhead",
                *rows,
            ]
            return "\n".join([*parts, r"\bottomrule", r"\end{longtable}}"])
        top, middle, bottom = [r"\hline"] * 3 if self.fragment else (r"\toprule", r"\midrule", r"\bottomrule")
        parts = []
        for page in dict.fromkeys(page_of):  # a tabular cannot cross a page, so it comes in parts
            parts += [r"\begin{center}" + _TABLE_STYLE, r"\begin{tabular}" + layout, top, head, middle]
            parts += [shown for shown, number in zip(rows, page_of, strict=True) if number == page]
            parts += [bottom, r"\end{tabular}\end{center}"]
        return "\n".join(parts)
