"""A document in the terminal: the results without the working, in the notation that symtb reads."""

from collections.abc import Iterable, Iterator
from io import StringIO

from rich import box
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Column, Table
from rich.text import Text

from symtb.display.boxes import Box, Fence, Grid, Row, to_plain
from symtb.report import document as tree

_STYLES = {
    "emphasis": "italic",
    "proved": "bold blue",
    "reproduced": "bold blue",
    "refuted": "bold red",
    "differs": "bold red",
}
_WIDEST = 110


def to_text(document: tree.Document) -> str:
    captured = StringIO()
    show(document, captured)
    return captured.getvalue()


def show(document: tree.Document, file: StringIO | None = None, *, shown: int = 0) -> None:
    """If some sections are `shown` already, they and the title are left out."""
    console = Console(file=file, highlight=False, force_jupyter=False)
    console.width = min(console.width, _WIDEST) if console.is_terminal else _WIDEST
    title = [] if shown else [Text(_printable(document.title), "bold")]
    for part in [*title, *_blocks(document.blocks[shown:], 0)]:
        for line in console.render_lines(part, pad=False):
            row = Text.assemble(*[(segment.text, segment.style or "") for segment in line])
            row.rstrip()
            console.print(row, soft_wrap=True)


def _printable(words: str) -> str:
    """Control characters in a user's text must not reach the terminal."""
    return "".join(c if c.isprintable() else " " if c.isspace() else ascii(c)[1:-1] for c in words)


def _text(parts: tree.Text, style: str = "") -> Text:
    found = Text(style=style)
    for part in parts:
        look = _STYLES.get(part.style, "bold") if isinstance(part, tree.Styled) else ""
        found.append(_printable(tree.plain_text((part,))), look)
    return found


def _formula(formula: Box) -> Text:
    *label, last = formula.items if isinstance(formula, Row) else (formula,)
    if not (isinstance(last, Fence) and isinstance(last.body, Grid)):
        return Text(_printable(to_plain(formula)), "cyan")
    rows = [[_printable(to_plain(entry)) for entry in entries] for entries in last.body.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    start = to_plain(Row(tuple(label)))
    if sum(widths) + 2 * len(widths) + len(start) > _WIDEST - 8:
        widths = [0] * len(widths)
    lines = [f"[{', '.join(map(str.rjust, entries, widths))}]" for entries in rows]
    return Text(start + ("\n" + " " * len(start)).join(lines), "cyan")


def _blocks(blocks: Iterable[tree.Block], depth: int) -> Iterator[RenderableType]:
    for block in blocks:
        match block:
            case tree.Paragraph(text, False):
                yield _text(text)
            case tree.Formulas():
                for formula, _, label in block.entries():
                    shown = _formula(formula).append(f"    {label.text}" if label else "", "default")
                    yield Padding(shown, (0, 0, 0, 4))
            case tree.Proof((tree.Paragraph(text), *rest)):
                yield from _blocks([tree.say("{} {}", tree.Styled("Proof.", "emphasis"), text), *rest], depth)
            case tree.Listing(typed):
                yield from (Text(f"    {_printable(line)}") for line in typed)
            case tree.Items(items):
                bullets = Table.grid(Column(width=4), Column(overflow="fold"))
                for item in items:
                    bullets.add_row("  -", _text(item))
                yield bullets
            case tree.Table(header, rows):
                grid = Table(box=box.SIMPLE_HEAD, show_edge=False)
                for cell in header:
                    grid.add_column(_text(cell), overflow="fold")
                for cells in rows:
                    grid.add_row(*map(_text, cells))
                yield Padding(grid, (0, 0, 0, 3))
            case tree.Blank(starts):
                yield from (Text(f"    {to_plain(start)}") for start in starts)
                yield Text()
            case tree.Section(title, inner):
                yield Text()
                yield _text(title, "bold" if depth else "bold underline")
                yield from _blocks(inner, depth + 1)
            case tree.Theorem(heading, inner):
                yield _text(heading, "bold")
                yield from (Padding(part, (0, 0, 0, 2)) for part in _blocks(inner, depth))
