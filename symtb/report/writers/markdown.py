"""A document as Markdown, with mathematics between dollar signs as GitHub, Jupyter and Pandoc read it."""

import re
from collections.abc import Iterable

from symtb.display.boxes import Box
from symtb.display.tex import to_tex
from symtb.report import document as tree
from symtb.report.document import Block, Document, Link, Math, Ref, Styled, Text
from symtb.report.writers.latex import display

_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}
# Markdown may act on punctuation before the mathematics is read, so these are spelt in letters.
_IN_LETTERS = {
    "<": r"\lt ",
    ">": r"\gt ",
    "|": r"\vert ",
    "*": r"\ast ",
    r"\{": r"\lbrace ",
    r"\}": r"\rbrace ",
    r"\,": r"\thinspace ",
    r"\;": "~",
}


def to_markdown(document: Document) -> str:
    parts = [f"# {_escape(document.title)}", _escape(document.subtitle), _blocks(document.blocks, 2)]
    return "\n\n".join(filter(None, parts)) + "\n"


def _escape(words: str) -> str:
    escaped = re.sub(r"[\\`*_\[\]|$#~]|(?<=:)/|(?<=www)\.", r"\\\g<0>", re.sub(r"\s+", " ", words))
    return re.sub(r"[<>&]", lambda found: _ENTITIES[found[0]], escaped)


def _safe(source: str) -> str:
    spelt = re.sub(r"\\text\{[^{}]*\}|\\.|.", lambda found: _IN_LETTERS.get(found[0], found[0]), source)
    return spelt.replace("](", "]{}(").strip()


def _math(box: Box) -> str:
    return f"${_safe(to_tex(box))}$"


def _inline(parts: Text) -> str:
    found = []
    for part in parts:
        match part:
            case str():
                found.append(_escape(part))
            case Math(box):
                found.append(_math(box))
            case Styled(words, "code") if not re.search(r"[`|<\n]", words):
                found.append(f"`{words}`")
            case Styled(words, "emphasis"):
                found.append(f"*{_escape(words)}*")
            case Ref():
                found.append(_escape(part.text))
            case Styled(words, style):
                found.append(_escape(words) if style == "code" else f"**{_escape(words)}**")
            case Link(words, target):
                found.append(f"[{_escape(words)}]({target})")
    line = "".join(found).strip()
    return re.sub(r"^(\d+(?=[.)] )|(?=[-+=]))", r"\1\\", line)  # or it would start a list


def _blocks(blocks: Iterable[Block], depth: int) -> str:
    return "\n\n".join(_block(block, depth) for block in blocks)


def _block(block: Block, depth: int) -> str:
    match block:
        case tree.Paragraph(text):
            return _inline(text)
        case tree.Formulas():
            name, body = display(block, lambda ref: f" \\qquad \\text{{{ref.text}}}" if ref else "")
            rows = "\n".join(
                "{}" * (name == "gather" and line[:1] in "-+") + _safe(line) for line in body.split("\n")
            )
            return f"$$\n\\begin{{{name}ed}}\n{rows}\n\\end{{{name}ed}}\n$$"
        case tree.Listing(typed):
            fence = "`" * (3 + sum(line.count("`") for line in typed))  # so that no line can close it
            return "\n".join([f"{fence}text", *typed, fence])
        case tree.Items(items):
            return "\n".join(f"- {_inline(item)}" for item in items)
        case tree.Table(header, rows_of_cells):
            head, *lines = (
                "| " + " | ".join(map(_inline, cells)) + " |" for cells in (header, *rows_of_cells)
            )
            return "\n".join([head, "|" + "---|" * len(header), *lines])
        case tree.Picture(address, caption, label):
            number = f"Figure {label.text}: " if label else ""
            return f"![{_escape(tree.plain_text(caption))}]({address})\n\n{number}{_inline(caption)}"
        case tree.Blank(starts):
            return "\n\n".join(f"{start} {'&#95;' * 30}" for start in list(map(_math, starts)) or ["Answer:"])
        case tree.Section(title, blocks):
            return f"{'#' * depth} {_inline(title)}\n\n{_blocks(blocks, depth + 1)}"
        case tree.Theorem(heading, blocks):
            return _run_in(f"**{_inline(heading)}.**", blocks, depth)
        case tree.Proof(blocks):
            return _run_in("*Proof.*", blocks, depth) + (
                " ∎" if isinstance(blocks[-1], tree.Paragraph) else ""
            )
        case tree.Steps(title, blocks):
            return _run_in(f"*{_escape(title)}.*", blocks, depth)
    raise TypeError(f"{type(block).__name__} has no place in a finished document")


def _run_in(heading: str, blocks: tuple[Block, ...], depth: int) -> str:
    return heading + (" " if isinstance(blocks[0], tree.Paragraph) else "\n\n") + _blocks(blocks, depth)
