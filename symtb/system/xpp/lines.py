"""The lines of an .ode file: joined, without comments, and with arrays written out."""

import re
from collections.abc import Iterator, Sequence

from symtb.errors import InputError
from symtb.system import limits
from symtb.system.foreign import unsupported
from symtb.system.grammar import parse_number
from symtb.system.guards import TOO_MANY
from symtb.system.spelling import typed

_RANGE = re.compile(r"\[ *(-?[0-9]{1,9}) *\.\. *(-?[0-9]{1,9}) *\]")
_INDEX = re.compile(r"\[([^\[\]]*)\]")
_END = re.compile(r"(d|do|don|done\w*)(\s[^=]*)?", re.IGNORECASE)
_INTEGRAL = re.compile(r"\bint *(\[[^\[\]]*\] *)?\{", re.IGNORECASE)
Line = tuple[int, str]


def lines(text: str, origin: str) -> Iterator[Line]:
    """Each declaration with its line number."""
    count = size = 0
    for block, indices in _blocks(text, origin):
        count += sum(max(1, line.count("=")) for _, line in block) * len(indices)
        size += sum(len(line) for _, line in block) * len(indices)
        if count > limits.DECLARATIONS or size > limits.TEXT_FILE_BYTES:
            raise InputError(f"with arrays written out, {TOO_MANY}", f"{origin}:{block[0][0]}")
        for j in indices:
            for number, line in block:
                yield number, _indexed(line, j, f"{origin}:{number}")


def _blocks(text: str, origin: str) -> Iterator[tuple[list[Line], Sequence[int]]]:
    """Groups of lines, each with the values of j that it is repeated for."""
    plain = _plain(text, origin)
    for number, line in plain:
        span = _RANGE.search(line)
        if span is None:
            if not line.startswith("%"):
                yield [(number, line)], [0]
            continue
        first, last = int(span[1]), int(span[2])
        indices = range(first, last + 1) if first <= last else range(first, last - 1, -1)
        if not line.startswith("%"):
            yield [(number, line.replace(span[0], "[j]"))], indices
            continue
        block = []
        for inner in plain:
            if inner[1].startswith("%"):
                break
            block.append(inner)
        else:
            raise InputError("this block is never closed. End it with a line of %.", f"{origin}:{number}")
        if block:
            yield block, indices


def _plain(text: str, origin: str) -> Iterator[Line]:
    start = 0
    parts: list[str] = []
    for number, raw in enumerate([*text.split("\n"), ""], 1):
        start = start if parts else number
        code = typed(raw).strip()
        place = f"{origin}:{number}"
        if re.match(r"#include\s+\S+$", code):
            raise InputError("#include is not followed. Paste the text of that file here.", place)
        code = "" if code.startswith(('"', "\u201c")) else code.partition("#")[0].strip()
        if _INTEGRAL.search(code):
            raise unsupported("a Volterra integral", place)
        parts.append(code.removesuffix("\\"))
        if not code.endswith("\\"):
            line, parts = "".join(parts).strip(), []
            if _END.fullmatch(line):
                return
            if line:
                yield start, line


def _indexed(line: str, j: int, place: str) -> str:
    def value(index: re.Match[str]) -> str:
        if simple := re.fullmatch(r"[jJ]([-+][0-9]{1,9})?", index[1]):
            return str(j + int(simple[1] or 0))
        return str(int(parse_number(re.sub(r"\b[jJ]\b", f"({j})", index[1]), place, "an index")))

    return line if line.startswith("@") else _INDEX.sub(value, line)
