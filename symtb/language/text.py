"""The layout of a proof text: its lines, their kinds and their blocks. `reader` gives them meaning."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from symtb.errors import InputError
from symtb.system.spelling import plain_lines

MOST_LINES, MOST_CHARACTERS, _DEEPEST = 2000, 10**6, 20
BLOCKS = ("case", "part")
_KEYWORD = re.compile(
    r"(let|cite|separate|take|remark|figure)\s+(?![-+*/^<>=!]|and |or )(.*)|(case|part)\b\s*(.*?)\s*:"
)
_SEARCH = " by search"


@dataclass(frozen=True)
class Line:
    """`kind` is its first word, or "have" for a line that is just a statement."""

    kind: str
    body: str
    number: int = 0
    block: list[Line] = field(default_factory=list)
    is_searched: bool = False  # whether it ends with "by search"

    @property
    def text(self) -> str:
        keyword = "" if self.kind == "have" else f"{self.kind} "
        return keyword + self.body + (":" if self.kind in BLOCKS else _SEARCH if self.is_searched else "")


def line_of(text: str, number: int = 0) -> Line:
    match = _KEYWORD.fullmatch(text)
    kind, body = (match[1] or match[3], match[2] or match[4] or "") if match else ("have", text)
    if kind in ("have", "take") and body.endswith(_SEARCH):
        return Line(kind, body.removesuffix(_SEARCH).strip(), number, is_searched=True)
    return Line(kind, body.strip(), number)


def read_lines(text: str, origin: str) -> list[Line]:
    """The outermost lines. `origin` names the text in messages."""
    if not isinstance(text, str):
        raise InputError("a proof must be text.", origin)
    rows = plain_lines(text.removeprefix("\ufeff")).split("\n")
    if len(rows) > MOST_LINES or len(text) > MOST_CHARACTERS:
        raise InputError(
            f"has more than {MOST_LINES:,} lines or {MOST_CHARACTERS:,} characters, which is the limit.",
            origin,
        )
    outermost: list[Line] = []
    open_blocks: list[tuple[int, list[Line]]] = []
    for number, row in enumerate(rows, 1):
        code, place = row.partition("#")[0].expandtabs(4).rstrip(), f"{origin}:{number}"
        if not code:
            continue
        indent, line = len(code) - len(code.lstrip()), line_of(code.strip(), number)
        open_blocks = open_blocks or [(indent, outermost)]
        if indent > open_blocks[-1][0]:
            if (above := open_blocks[-1][1][-1]).kind not in BLOCKS:
                raise InputError("this line is indented, but the line above opens no case.", place)
            open_blocks.append((indent, above.block))
        while indent < open_blocks[-1][0] and len(open_blocks) > 1:
            open_blocks.pop()
        if indent != open_blocks[-1][0]:
            raise InputError("this line is indented unlike any block that is still open.", place)
        if len(open_blocks) > _DEEPEST:
            raise InputError(f"cases are nested more than {_DEEPEST} deep, which is the limit.", place)
        if line.kind == "have" and re.match(r"case\s+[\w(]", line.body):
            raise InputError("a case must end with a colon, with its lines indented below it.", place)
        open_blocks[-1][1].append(line)
    return outermost


def rows_of(lines: Iterable[Line], depth: int = 0) -> Iterator[str]:
    for line in lines:
        yield "    " * depth + line.text
        yield from rows_of(line.block, depth + 1)
