"""The document tree that every format is written from. A `str` in it is always text, never markup."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, Literal

from symtb.display.boxes import OPERATORS, Box, is_tall, op, row, to_plain, width
from symtb.display.layout import layout

Variant = Literal["derivation", "worksheet", "solutions"]
_SLIGHT = 11.5  # in em: formulas that are no wider stay in their sentence
_CONTENTS = ("title", "heading", "text", "items", "header", "rows", "caption", "blocks")


@dataclass(frozen=True)
class Math:
    box: Box


@dataclass(frozen=True)
class Styled:
    text: str
    style: str  # "strong", "emphasis", "code", or a verdict


@dataclass(frozen=True)
class Link:
    text: str
    target: str  # a relative address that symtb chose


@dataclass(frozen=True)
class Preset:
    """A link that moves the explorer's sliders. Formats without an explorer leave it out."""

    text: str
    values: tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class Target:
    """Where a result stands, for a `Ref`. It shows nothing."""

    label: str
    name: str


@dataclass(frozen=True)
class Ref:
    """A result's name, or the number of an equation or a figure. `as_variant` fills in the numbers."""

    label: str
    kind: Literal["result", "equation", "figure"]
    name: str = ""

    @property
    def text(self) -> str:
        return f"({self.name})" if self.kind == "equation" else self.name


Inline = str | Math | Styled | Link | Preset | Target | Ref
Text = tuple[Inline, ...]


@dataclass(frozen=True)
class Paragraph:
    text: Text
    is_background: bool = False  # general theory, which the terminal leaves out


@dataclass(frozen=True)
class Formulas:
    """Displayed mathematics, one formula under another."""

    boxes: tuple[Box, ...]
    labels: tuple[Ref | None, ...] = ()  # one for each formula, if any has one; only those in use are kept
    ending: str = ""  # the punctuation of their sentence

    def entries(self) -> list[tuple[Box, str, Ref | None]]:
        """Each formula, with its punctuation and its label."""
        marks = ["," if self.ending else ""] * (len(self.boxes) - 1) + [self.ending]
        return list(zip(self.boxes, marks, self.labels or [None] * len(marks), strict=False))


@dataclass(frozen=True)
class Items:
    items: tuple[Text, ...]


@dataclass(frozen=True)
class Table:
    header: tuple[Text, ...]
    rows: tuple[tuple[Text, ...], ...]


@dataclass(frozen=True)
class Picture:
    address: str
    caption: Text
    label: Ref | None = None  # of a numbered figure
    image: bytes | None = None  # a PNG, for a format that can hold it


@dataclass(frozen=True)
class Blank:
    """Room to write in, with the left-hand sides to complete."""

    starts: tuple[Box, ...]
    lines: int


@dataclass(frozen=True)
class Section:
    title: Text
    blocks: tuple[Block, ...]


@dataclass(frozen=True)
class Theorem:
    heading: Text
    blocks: tuple[Block, ...]
    verdict: str = ""


@dataclass(frozen=True)
class Proof:
    """Running prose: a paragraph after a display goes on with it, unless it opens with a label."""

    blocks: tuple[Block, ...]


@dataclass(frozen=True)
class Steps:
    """Working that a web page folds away, and that the terminal leaves out."""

    title: str
    blocks: tuple[Block, ...]


@dataclass(frozen=True)
class Exercise:
    """A result, with the question that a worksheet asks in its place."""

    question: Text
    blocks: tuple[Block, ...]
    starts: tuple[Box, ...] = ()


@dataclass(frozen=True)
class Spoiler:
    """What only makes sense beside the results, so a worksheet drops it."""

    blocks: tuple[Block, ...]


@dataclass(frozen=True)
class Handout:
    """What only a worksheet and its solutions have."""

    blocks: tuple[Block, ...]


@dataclass(frozen=True)
class Listing:
    """Lines to type."""

    lines: tuple[str, ...]


Block = (
    Paragraph
    | Formulas
    | Items
    | Table
    | Picture
    | Blank
    | Section
    | Theorem
    | Proof
    | Steps
    | Exercise
    | Spoiler
    | Handout
    | Listing
)


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    blocks: tuple[Block, ...]
    explorer: str = ""  # HTML that symtb generated, for the top of a web page
    numbered: bool = True


def _box(parts: Iterable[Any], linear: bool) -> Box:
    return row(*[op(p) if isinstance(p, str) and p in OPERATORS else layout(p, linear=linear) for p in parts])


def formula(*parts: Any) -> Box:
    """SymPy objects and operator keys, side by side: `formula(x, "==", a / b)`."""
    return _box(parts, linear=False)


def math(*parts: Any) -> Math:
    """The same for running text."""
    return Math(_box(parts, linear=True))


def text(template: str, *values: Any) -> Text:
    """`template` with a value in each {}: text stays text, a list is spliced in, the rest is mathematics."""
    first, *rest = template.split("{}")
    found: list[Inline] = [first]
    for value, after in zip(values, rest, strict=True):
        found += [*_inlines(value), after]
    return tuple(part for part in found if part != "")


def _inlines(value: Any) -> list[Inline]:
    if isinstance(value, list | tuple):
        return [inline for item in value for inline in _inlines(item)]
    return [value if isinstance(value, Inline) else math(value)]


def listed(values: Iterable[Any], last: str = " and ", between: str = ", ") -> Text:
    """x, y and z."""
    items = list(values)
    separators = [between] * (len(items) - 2) + [last]
    return text("{}", [part for pair in zip(["", *separators], items, strict=False) for part in pair])


def say(template: str, *values: Any) -> Paragraph:
    return Paragraph(text(template, *values))


def explain(template: str, *values: Any) -> Paragraph:
    return Paragraph(text(template, *values), is_background=True)


def table(header: Iterable[Any], rows: Iterable[Iterable[Any]]) -> Table:
    cells = [tuple(text("{}", cell) for cell in entries) for entries in (header, *rows)]
    return Table(cells[0], tuple(cells[1:]))


def section(title: str | Text, blocks: Iterable[Block]) -> Section:
    return Section(text("{}", title), tuple(blocks))


def plain_text(parts: Text) -> str:
    shown = [p for p in parts if not isinstance(p, Preset | Target)]
    return "".join(
        p if isinstance(p, str) else to_plain(p.box) if isinstance(p, Math) else p.text for p in shown
    )


def as_variant(document: Document, variant: Variant) -> Document:
    """The document with its exercises answered, asked, or both, and its empty sections dropped."""
    numbers = count(1)

    def resolve(blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            if isinstance(block, Exercise) and block.blocks and variant != "derivation":
                yield say("{} {}", Styled(f"Exercise {next(numbers)}.", "strong"), block.question)
                if variant == "worksheet":
                    yield Blank(block.starts, min(8, 2 + _length(block.blocks)))
                    continue
                if isinstance(first := block.blocks[0], Paragraph):
                    labelled = say("{} {}", Styled("Solution.", "strong"), first.text)
                    block = replace(block, blocks=(labelled, *block.blocks[1:]))
            if isinstance(block, Spoiler) and variant == "worksheet":
                continue
            if isinstance(block, Handout) and variant == "derivation":
                continue
            if isinstance(block, Exercise | Spoiler | Handout):
                yield from resolve(block.blocks)
            elif isinstance(block, Section | Theorem | Steps):
                inner = _run_on(resolve(block.blocks))
                yield from [replace(block, blocks=inner)] if inner else []
            else:
                yield block

    return replace(
        document,
        blocks=_numbered(tuple(resolve(document.blocks))),
        subtitle=document.subtitle if variant == "derivation" else variant.capitalize(),
        explorer="" if variant == "worksheet" else document.explorer,
    )


def parts_of(node: Any) -> Iterator[Any]:
    """Every block and every part of a text, in the order of reading. Their own labels are left out."""
    if isinstance(node, tuple):
        for item in node:
            yield from parts_of(item)
        return
    yield node
    for name in _CONTENTS:
        if isinstance(inner := getattr(node, name, None), tuple):
            yield from parts_of(inner)


def _numbered(blocks: tuple[Block, ...]) -> tuple[Block, ...]:
    """With a number for each figure, and for each equation that is referred to."""
    parts = list(parts_of(blocks))
    used = {part.label for part in parts if isinstance(part, Ref)}
    equations = [
        ref for p in parts if isinstance(p, Formulas) for ref in p.labels if ref and ref.label in used
    ]
    figures = [part.label for part in parts if isinstance(part, Picture) and part.label]
    known = {r.label: replace(r, name=str(n)) for refs in (equations, figures) for n, r in enumerate(refs, 1)}
    targets = {part.label for part in parts if isinstance(part, Target)}

    def filled(node: Any) -> Any:
        match node:
            case tuple():
                return tuple(map(filled, node))
            case Ref(label, "result", name):
                return node if label in targets else name
            case Ref(label):
                return known.get(label, "an earlier formula")
            case Formulas(_, labels):
                return replace(node, labels=tuple(ref and known.get(ref.label) for ref in labels))
            case Picture(label=Ref(label)):
                return replace(node, label=known[label])
        inner = {name: filled(v) for name in _CONTENTS if isinstance(v := getattr(node, name, None), tuple)}
        return replace(node, **inner) if inner else node

    return tuple(map(filled, blocks))


def _run_on(blocks: Iterable[Block]) -> tuple[Block, ...]:
    """Short sentences that follow each other share a paragraph."""
    found: list[Block] = []
    for block in _with_short_formulas_inline(list(blocks)):
        last = found[-1] if found else None
        if isinstance(last, Paragraph) and isinstance(block, Paragraph) and _belong_together(last, block):
            found[-1] = replace(last, text=(*last.text, " ", *block.text))
        else:
            found.append(block)
    return tuple(_punctuated(block, after) for block, after in zip(found, [*found[1:], None], strict=False))


def _with_short_formulas_inline(blocks: list[Block]) -> list[Block]:
    found: list[Block] = []
    for block, after in zip(blocks, [*blocks[1:], None], strict=False):
        last = found[-1] if found else None
        if (
            isinstance(block, Formulas)
            and isinstance(last, Paragraph)
            and not last.is_background
            and _is_slight(block)
        ):
            ending = "," if _goes_on(after) else "."
            found[-1] = say("{} {}{}", last.text, listed(map(Math, block.boxes), ", "), ending)
        else:
            found.append(block)
    return found


def _is_slight(block: Formulas) -> bool:
    is_flat = not (block.ending or any(block.labels) or any(map(is_tall, block.boxes)))
    return is_flat and sum(map(width, block.boxes)) <= _SLIGHT


def _goes_on(after: Block | None) -> bool:
    """Whether the sentence of a formula does, in lower case or with more formulas."""
    start = after.text[0] if isinstance(after, Paragraph) and after.text else ""
    return isinstance(after, Formulas) or (isinstance(start, str) and start[:1].islower())


def _punctuated(block: Block, after: Block | None) -> Block:
    if not isinstance(block, Formulas) or block.ending:
        return block
    return replace(block, ending="," if _goes_on(after) else ".")


def _belong_together(first: Paragraph, second: Paragraph) -> bool:
    words = plain_text(first.text)
    is_open = words.endswith(",")
    is_labelled = any(isinstance(part, Styled) for part in second.text[:1])
    return first.is_background == second.is_background and not is_labelled and (is_open or len(words) < 160)


def _length(blocks: Iterable[Block]) -> int:
    return sum(_length(block.blocks) if isinstance(block, Theorem | Proof | Steps) else 1 for block in blocks)
