"""A document as one web page that needs no other file."""

import base64
import json
import re
from collections.abc import Iterable
from html import escape
from importlib.resources import files

from symtb.display.boxes import Box, pieces
from symtb.report import document as tree
from symtb.report.document import Block, Document, Link, Math, Preset, Ref, Styled, Target, Text
from symtb.report.writers.mathml import to_mathml

_PHONE_LINE = 15.0  # in em
_BEFORE_PUNCTUATION = re.compile(r"<math>(?:(?!</math>).)*</math>[.,;:)]+")  # which must not start a line
_OPEN_TO_PRINT = """addEventListener("beforeprint", () => {
  const closed = [...document.querySelectorAll("details:not([open])")];
  closed.forEach((steps) => (steps.open = true));
  addEventListener("afterprint", () => closed.forEach((steps) => (steps.open = false)), { once: true });
});"""


def to_html(document: Document) -> str:
    writer = _Writer(document)
    sections = [block for block in document.blocks if isinstance(block, tree.Section)]
    contents = "".join(
        f'<li><a href="#s{number}">{writer.inline(block.title)}</a></li>'
        for number, block in enumerate(sections, 1)
    )
    style = files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    parts = [
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<link rel="icon" href="data:,">',
        f"<title>{escape(document.title)}</title>\n<style>\n{style}</style>\n</head>\n<body>",
        f"<header><h1>{escape(document.title)}</h1><p>{escape(document.subtitle)}</p></header>",
        document.explorer,
        "<main>",
        f'<nav aria-label="Contents"><ol>{contents}</ol></nav>'
        if len(sections) > 2 and document.numbered
        else "",
        writer.blocks(document.blocks, ()),
        f"</main>\n<script>\n{_OPEN_TO_PRINT}\n</script>\n</body>\n</html>\n",
    ]
    return "\n".join(filter(None, parts))


def _math(box: Box, limit: float, attributes: str = "") -> str:
    """A browser breaks lines between <math> elements, but not inside one."""
    return "<wbr>".join(f"<math{attributes}>{to_mathml(piece)}</math>" for piece in pieces(box, limit))


def _formula(box: Box, mark: str, label: Ref | None) -> str:
    shown = _math(box, _PHONE_LINE, " displaystyle=true")
    shown = shown.removesuffix("</math>") + (f"<mtext>{mark}</mtext>" if mark else "") + "</math>"
    line = f'<div class="formula">{shown}</div>'
    return (
        f'<div class="numbered" id="{escape(label.label)}">{line}<span>{label.text}</span></div>'
        if label
        else line
    )


class _Writer:
    def __init__(self, document: Document) -> None:
        self.has_explorer = bool(document.explorer)
        self.numbered = document.numbered

    def inline(self, parts: Text) -> str:
        found = []
        for part in parts:
            match part:
                case str():
                    found.append(escape(part, quote=False))
                case Math(box):
                    found.append(_math(box, _PHONE_LINE / 2))
                case Styled(words, "code"):
                    found.append(f"<code>{escape(words)}</code>")
                case Styled(words, "emphasis"):
                    found.append(f"<em>{escape(words)}</em>")
                case Target(label):
                    found.append(f'<span id="{escape(label)}"></span>')
                case Ref(label):
                    found.append(f'<a href="#{escape(label)}">{escape(part.text)}</a>')
                case Styled(words, style):
                    found.append(f'<strong class="{style}">{escape(words)}</strong>')
                case Link(words, target):
                    found.append(f'<a href="{escape(target)}">{escape(words)}</a>')
                case Preset(words, values) if self.has_explorer:
                    data = escape(json.dumps(dict(values)))
                    found.append(f'<a href="#explorer" data-values="{data}">{escape(words)}</a>')
        return _BEFORE_PUNCTUATION.sub(r'<span class="whole">\g<0></span>', "".join(found))

    def blocks(self, blocks: Iterable[Block], numbers: tuple[int, ...]) -> str:
        found, count = [], 0
        for block in blocks:
            count += isinstance(block, tree.Section)
            found.append(self.block(block, (*numbers, count)))
        return "\n".join(found)

    def block(self, block: Block, numbers: tuple[int, ...]) -> str:
        match block:
            case tree.Paragraph(text):
                return f"<p>{self.inline(text)}</p>"
            case tree.Formulas():
                return "\n".join(_formula(*entry) for entry in block.entries())
            case tree.Proof(blocks):
                body = self.blocks(blocks, numbers)
                return f'<details class="proof" open><summary>Proof</summary>\n{body}\n</details>'
            case tree.Listing(lines_of_text):
                return "<pre>" + escape("\n".join(lines_of_text)) + "</pre>"
            case tree.Items(items):
                return "<ul>\n" + "".join(f"<li>{self.inline(item)}</li>\n" for item in items) + "</ul>"
            case tree.Table(header, rows):
                head = "".join(f"<th>{self.inline(cell)}</th>" for cell in header)
                lines = ("".join(f"<td>{self.inline(cell)}</td>" for cell in cells) for cells in rows)
                body = "".join(f"<tr>{line}</tr>\n" for line in lines)
                return f'<div class="table"><table><thead><tr>{head}</tr></thead>\n{body}</table></div>'
            case tree.Picture(address, caption, label, data):
                source = f"data:image/png;base64,{base64.b64encode(data).decode()}" if data else address
                image = f'<img src="{escape(source)}" alt="{escape(tree.plain_text(caption))}">'
                mark, number = (
                    (f' id="{escape(label.label)}"', f"Figure {label.text}: ") if label else ("", "")
                )
                return (
                    f"<figure{mark}>{image}<figcaption>{number}{self.inline(caption)}</figcaption></figure>"
                )
            case tree.Blank(starts, count):
                asked = "".join(f"<p>{_math(start, _PHONE_LINE)}</p>" for start in starts)
                return f'<div class="blank" style="padding-top:{1.5 * count}em">{asked}</div>'
            case tree.Section(title, blocks):
                level, place = min(len(numbers) + 1, 6), ".".join(map(str, numbers))
                number = f'<span class="number">{place}</span> ' if self.numbered else ""
                heading = f'<h{level} id="s{place}">{number}{self.inline(title)}</h{level}>'
                return f"<section>\n{heading}\n{self.blocks(blocks, numbers)}\n</section>"
            case tree.Theorem(heading, blocks, verdict):
                name = f'<p class="name">{self.inline(heading)}.</p>'
                return f'<div class="theorem {verdict}">\n{name}\n{self.blocks(blocks, numbers)}\n</div>'
            case tree.Steps(title, blocks):
                return (
                    f"<details><summary>{escape(title)}</summary>\n{self.blocks(blocks, numbers)}\n</details>"
                )
        raise TypeError(f"{type(block).__name__} has no place in a finished document")
