"""TOML as people type it: the data, and the line of each key.

TOML wants quotes around a key such as dH/dt or a Greek letter, and knows no pasted minus sign. Those are
mended line by line, so that tomllib reads the rest and line numbers stay true.
"""

import json
import re
import tomllib
from collections.abc import Iterator
from typing import Any

from symtb.errors import InputError
from symtb.system import limits
from symtb.system.guards import TOO_DEEP, TOO_LONG, TOO_MANY
from symtb.system.spelling import NUMBER, quoted, typed
from symtb.system.syntax import decimal_comma

Path = tuple[str | int, ...]

_PIECE = re.compile(
    r'''"""(?:[^\\"]|\\.|"(?!""))*+"{3,5}|"(?:[^"\\\n]|\\.)*+"'''
    r"""|(?<![\w)])'''.*?'{3,5}|(?<![\w)])'[^'\n]*+'|#[^\n]*+|\n++"""
    r"""|[\u201c\u201d\u201e][^\u201c\u201d"\n]*+[\u201c\u201d"]|(?<!\w)\u2018[^\u2018\u2019\n]*+\u2019"""
    r"""|[^"'#\[\]{}=,\n\u201c\u201d\u201e\u2018]++|.""",
    re.DOTALL,
)
_QUOTES = "\"'\u201c\u201d\u201e\u2018"
# TOML would take these for escapes: \nu for a new line and a u.
_LATEX = re.compile(r"\\(beta|nu|rho|tau|theta|frac|times)(?![a-z])")
_NOT_LATEX = "has a backslash. Write plain text such as beta*S/N, not LaTeX."
_BARE_KEY = re.compile(r"[A-Za-z0-9_.\s-]*")


class Literal(float):
    """A TOML float that still knows its digits, so that it can be read exactly."""

    def __init__(self, text: str) -> None:
        self._text = str(text).replace("_", "")

    def __repr__(self) -> str:
        return self._text

    __str__ = __repr__


def load(text: str, origin: str) -> tuple[dict[str, Any], dict[Path, int]]:
    """The data of a TOML text, and the line of each table and key."""
    entries = [(line, _mend(pieces)) for line, pieces in _entries(text, origin)]
    try:
        data = tomllib.loads("\n".join("".join(pieces) for _, pieces in entries), parse_float=Literal)
    except tomllib.TOMLDecodeError as error:
        raise _explained(str(error), entries, origin) from None
    except ValueError:
        raise InputError(TOO_LONG, origin) from None
    return data, _lines(entries)


def _entries(text: str, origin: str) -> Iterator[tuple[int, list[str]]]:
    """Each header or `key = value`, as its first line and its pieces: strings, signs and the rest."""
    start, line, depth, dots, count = 1, 1, 0, 0, 0
    pieces: list[str] = []
    for match in _PIECE.finditer(text):
        piece = match[0]
        if piece[0] == "\n" and depth == 0:
            yield start, [*pieces, piece[1:]]
            count += bool(pieces)
            start, pieces, dots = line + len(piece), [], 0
        elif piece[0] != "#":
            pieces.append(piece)
        depth = max(0, depth + (piece in ("[", "{")) - (piece in ("]", "}")))
        if piece[0] not in _QUOTES + "#":  # the parts of a dotted key nest too
            dots = 0 if piece in ("=", ",") else dots + piece.count(".")
        if max(depth, dots) > limits.NESTING:
            raise InputError(f"this {TOO_DEEP}", f"{origin}:{line}")
        if count > limits.DECLARATIONS:
            raise InputError(TOO_MANY, f"{origin}:{line}")
        if piece == '"' or (piece == "'" and "=" in pieces[:3] and not pieces[-2].strip(" =")):
            cause = f"a {piece} is never closed. Text needs one at each end, on one line."
            raise InputError(cause, f"{origin}:{line}")
        if piece[0] == '"' and (command := _LATEX.search(piece.replace("\\\\", ""))):
            raise InputError(f"{command[0]} {_NOT_LATEX}", f"{origin}:{line}")
        line += piece.count("\n")
    yield start, pieces


def _mend(pieces: list[str]) -> list[str]:
    mended: list[str] = []
    start = 0  # of the key or value that is being read
    for piece in [*pieces, ""]:
        if len(piece) > 1 and piece[0] in _QUOTES[2:]:
            piece = json.dumps(piece[1:-1], ensure_ascii=False)
        elif piece and piece[0] not in _QUOTES:
            piece = typed(piece) or " "
        if piece.strip("\n") in ("=", ",", "[", "]", "{", "}", ""):
            word = "".join(mended[start:]).strip()
            if piece == "=" and not _BARE_KEY.fullmatch(word) and not re.search(r"""^'|"|\.""", word):
                mended[start:] = [json.dumps(word, ensure_ascii=False)]
            elif (
                piece != "="
                and "." in word
                and re.fullmatch(r"[-+]?(\.[0-9]+|[0-9]+\.)([eE][-+]?[0-9]+)?", word)
            ):
                mended[start:] = [re.sub(r"(?<![0-9])\.", "0.", re.sub(r"\.(?![0-9])", ".0", word))]
            start = len(mended) + 1
        mended.append(piece)
    return mended


def _key(pieces: list[str]) -> Path:
    text = "".join(pieces).strip()
    if re.fullmatch(r"[\w-]+", text):
        return (text,)
    path, level = [], tomllib.loads(f"{text} = 0")
    while isinstance(level, dict):
        [(key, level)] = level.items()
        path.append(key)
    return tuple(path)


def _lines(entries: list[tuple[int, list[str]]]) -> dict[Path, int]:
    lines: dict[Path, int] = {}
    table: Path = ()
    counts: dict[Path, int] = {}
    for line, pieces in entries:
        text = "".join(pieces).strip()
        if text.startswith("["):
            table = _key([piece for piece in pieces if piece not in ("[", "]")])
            lines.setdefault(table[:1], line)
            if text.startswith("[["):
                counts[table] = counts.get(table, -1) + 1
                table = (*table, counts[table])
            lines[table] = line
        elif text:
            lines[(*table, *_key(pieces[: pieces.index("=")] if "=" in pieces else ["_"]))] = line
    return lines


def _explained(message: str, entries: list[tuple[int, list[str]]], origin: str) -> InputError:
    found = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", message)
    at = int(found[1]) if found and found[1] else entries[-1][0]
    line, pieces = next(entry for entry in reversed(entries) if entry[0] <= at)
    text = "".join(pieces).strip()
    key, equals, value = (part.strip() for part in text.partition("="))
    reason = message[: found.start()] if found else message
    if reason.startswith(("Cannot overwrite", "Cannot declare")):
        cause = f"{key[:60]} is given twice. Keep one."
    elif pieces.count("[") > pieces.count("]"):
        cause = "a [ is never closed. Add the missing ]."
    elif re.fullmatch(rf"[-+]?[0-9]+,{NUMBER}", value):
        cause = f"{quoted(text)} {decimal_comma(text)}"
    elif "\\" in value:
        cause = f"{quoted(text)} {_NOT_LATEX}"
    elif equals and value and value[0] not in "\"'[{" and len(text) < 200:
        cause = f'{quoted(value)} is not a number, so it needs quotes. Did you mean {key} = "{value}"?'
    elif not equals and not text.startswith("["):
        cause = f"{quoted(text)} is neither a [heading] nor key = value. Start a comment with #."
    else:
        cause, line = f"{quoted(text)} is not valid TOML: {reason[:1].lower()}{reason[1:200]}.", at
    return InputError(cause, f"{origin}:{line}")
