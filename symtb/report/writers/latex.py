"""A document as LaTeX: whole, or as a fragment for a paper that loads amsmath."""

import textwrap
from collections.abc import Iterable
from itertools import accumulate
from math import fsum  # unlike sum, it rounds alike in every Python, so lines break alike
from string import Template
from typing import TypeGuard

from symtb.display.boxes import LINE, Box, Row, is_operator, is_tall, lines, pieces, row, text_width, width
from symtb.display.tex import escape, to_tex
from symtb.report import document as tree
from symtb.report.document import Block, Document, Link, Math, Styled, Table, Text

_WHOLE = Template(r"""% Written by symtb.
\documentclass[11pt]{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern}
\usepackage[a4paper,hmargin=28mm,vmargin=26mm]{geometry}
\usepackage{amsmath,booktabs,graphicx,longtable,microtype,parskip}
\allowdisplaybreaks
\raggedbottom
\setlength{\emergencystretch}{4em}
\widowpenalty=10000 \clubpenalty=10000
\begin{document}

\begin{center}
{\LARGE $title\par}\medskip
{\large $subtitle\par}
\end{center}

$body

\end{document}
""")
_FRAGMENT = Template(r"""% Written by symtb. Needs the package amsmath.
\begingroup\sloppy\allowdisplaybreaks

$body

\endgroup
""")
_HEADINGS = ("section", "subsection", "subsubsection")
_TABLE_WIDTH = LINE * 1.1  # tables are set in small type
_UNBROKEN = 8.0  # in em; longer formulas in a sentence may break where TeX alone would not
_TABLE_STYLE = r"\small\renewcommand{\arraystretch}{1.15}"
_LINES_A_PAGE = 24


def display(boxes: Iterable[Box]) -> tuple[str, str]:
    """The amsmath environment for these formulas (gather or align), and its body."""
    broken = [lines(box) for box in boxes]
    gap = " \\\\[1ex]\n" if any(is_tall(line) for parts in broken for line in parts) else " \\\\\n"
    equations = [line.items for line, *rest in broken if not rest and _is_equation(line)]
    if len(broken) > 1 and len(equations) == len(broken):
        sides = [(items[0], row(*items[1:])) for items in equations]
        if fsum(max(map(width, column)) for column in zip(*sides, strict=True)) <= LINE:
            return "align", gap.join(f"{to_tex(left)} &{to_tex(right)}" for left, right in sides)
    if all(len(parts) == 1 for parts in broken):
        rows = (to_tex(line) for (line,) in broken)
        return "gather", gap.join("{}" * line.startswith(("[", "*")) + line for line in rows)
    indented = [(r"\quad{} " if n else "", line) for parts in broken for n, line in enumerate(parts)]
    return "align", gap.join(f"&{indent}{to_tex(line)}" for indent, line in indented)


def _is_equation(box: Box) -> TypeGuard[Row]:
    return isinstance(box, Row) and len(box.items) == 3 and is_operator(box.items[1], "==")


def to_latex(document: Document, *, fragment: bool = False) -> str:
    body = _Writer(fragment, document.numbered).blocks(document.blocks, int(fragment))
    if fragment:
        return _FRAGMENT.substitute(body=body)
    return _WHOLE.substitute(title=escape(document.title), subtitle=escape(document.subtitle), body=body)


def _inline(parts: Text) -> str:
    found = []
    for part in parts:
        match part:
            case str():
                found.append(escape(part))
            case Math(box):
                parts_of_box = pieces(box, 5, 5) if width(box) > _UNBROKEN else [box]
                found.append("$" + r" \penalty800\relax ".join(map(to_tex, parts_of_box)) + "$")
            case Styled(words, style):
                found.append(f"\\{'texttt' if style == 'code' else 'textbf'}{{{escape(words)}}}")
            case Link(words):
                found.append(escape(words))
    return "".join(found)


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

    def blocks(self, blocks: Iterable[Block], depth: int) -> str:
        found = ""
        for block in blocks:
            gap = "\n" if isinstance(block, tree.Formulas) else "\n\n"  # a display continues its sentence
            found += (gap if found else "") + self.block(block, depth)
        return found

    def block(self, block: Block, depth: int) -> str:
        match block:
            case tree.Paragraph(text):
                return _wrapped(_inline(text))
            case tree.Formulas(boxes):
                name, body = display(boxes)
                return _wrapped(f"\\begin{{{name}*}}\n{body}\n\\end{{{name}*}}")
            case tree.Items(items):
                entries = "\n".join(_wrapped(f"\\item {_inline(item)}") for item in items)
                return f"\\begin{{itemize}}\n{entries}\n\\end{{itemize}}"
            case Table():
                return self.table(block)
            case tree.Picture(address, caption):
                return f"\\includegraphics[width=\\linewidth]{{{address}}}\n\n{_wrapped(_inline(caption))}"
            case tree.Blank(starts, count):
                rule = r"\rule[-1ex]{0.55\linewidth}{0.4pt}\rule{0pt}{4ex}"
                asked = "".join(f"\\par\\nopagebreak\\hfill${to_tex(start)}$ {rule}\n" for start in starts)
                return f"\\nopagebreak\\rule{{0pt}}{{{1.5 * count}em}}\n{asked}\\par\\medskip"
            case tree.Section(title, blocks):
                heading = f"\\{_HEADINGS[min(depth, 2)]}{self.star}{{{_inline(title)}}}"
                return f"{_wrapped(heading)}\n\n{self.blocks(blocks, depth + 1)}"
            case tree.Theorem(heading, blocks):
                opening = _wrapped(f"\\medskip\\noindent{{\\bfseries {_inline(heading)}.}}")
                return f"{opening}\n{self.blocks(blocks, depth)}\n\\par\\medskip"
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
