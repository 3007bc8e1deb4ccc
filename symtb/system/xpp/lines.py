"""The lines of an .ode file: joined, without comments, and with arrays written out."""

import re
from collections.abc import Callable, Iterator, Sequence

from symtb.errors import InputError
from symtb.system import limits
from symtb.system.foreign import unsupported
from symtb.system.guards import TOO_MANY
from symtb.system.spelling import quoted, typed

_RANGE = re.compile(r"\[ *(-?[0-9]{1,9}) *\.\. *(-?[0-9]{1,9}) *\]")
_INDEX = re.compile(r"\[([^\[\]]*)\]")
_PLAIN_INDEX = re.compile(r"(j *([-+*] *[0-9]{1,9})?| *[-+]?[0-9]{1,9}) *")
_IGNORED_START = re.compile(r"\w+\[[0-9]+\]\(0\)")
_END = re.compile(r"(d|do|don|done\w*)(\s[^=]*)?", re.IGNORECASE)
_INTEGRAL = re.compile(r"\bint *(\[[^\[\]]*\] *)?\{", re.IGNORECASE)
Line = tuple[int, str]
Warn = Callable[[str, int], None]  # takes a message and its line


def lines(text: str, origin: str, warn: Warn) -> Iterator[tuple[int, str, bool]]:
    """Each declaration with its line number, and whether it is part of a line x[1..n](0)=formula."""
    count = size = 0
    for block, indices, starts_array in _blocks(text, origin):
        count += sum(max(1, line.count("=")) for _, line in block) * len(indices)
        size += sum(len(line) for _, line in block) * len(indices)
        if count > limits.DECLARATIONS or size > limits.TEXT_FILE_BYTES:
            raise InputError(f"with arrays written out, {TOO_MANY}", f"{origin}:{block[0][0]}")
        for j in indices:
            for number, line in block:
                if _IGNORED_START.match(line):
                    warn("XPPAUT passes over this line, but symtb reads it. Write init x1=...", number)
                yield number, _indexed(line, j, number, warn), starts_array


def _blocks(text: str, origin: str) -> Iterator[tuple[list[Line], Sequence[int], bool]]:
    """Groups of lines, each with the values of j that it is repeated for."""
    plain = _plain(text, origin)
    for number, line in plain:
        span = _RANGE.search(line)
        if span is None:
            if not line.startswith("%"):
                yield [(number, line)], [0], False
            continue
        first, last = int(span[1]), int(span[2])
        indices = range(first, last + 1) if first <= last else range(first, last - 1, -1)
        if not line.startswith("%"):
            yield [(number, line.replace(span[0], "[j]"))], indices, line.startswith("(0)", span.end())
            continue
        block = []
        for inner in plain:
            if inner[1].startswith("%"):
                break
            block.append(inner)
        else:
            raise InputError("this block is never closed. End it with a line of %.", f"{origin}:{number}")
        if block:
            yield block, indices, False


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


def _indexed(line: str, j: int, number: int, warn: Warn) -> str:
    def value(index: re.Match[str]) -> str:
        found = _index(index[1], j)
        if not _PLAIN_INDEX.fullmatch(index[1]):
            cause = f"XPPAUT does not work out {quoted(index[0])}, and symtb takes it as XPPAUT does."
            warn(f"{cause} Only [j], [j+n], [j-n], [j*n] and [n] mean what they say.", number)
        return str(found)

    return line if line.startswith("@") else _INDEX.sub(value, line)


def _index(text: str, j: int) -> int:
    """XPPAUT runs the digits together, whatever signs stand between them: [j*2+1] is j*21."""
    if not text.startswith("j"):
        return _leading_integer(text)
    amount, signs = _leading_integer(re.sub(r"[-+*]", "", text[1:])), re.findall(r"[-+*]", text)
    return j * amount if "*" in signs else j - amount if signs[-1:] == ["-"] else j + amount


def _leading_integer(text: str) -> int:
    digits = re.match(r" *[-+]?[0-9]{1,9}", text)
    return int(digits[0]) if digits else 0
