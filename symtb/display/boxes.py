"""Mathematics as nested boxes: how wide they are, where they may break, and their plain text."""

from __future__ import annotations

import re
from dataclasses import dataclass
from math import fsum  # unlike sum, it rounds alike in every Python, so lines break alike
from typing import Literal, NamedTuple

LINE = 34.0  # in em: just under the text width of LaTeX's article class

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon "
    "phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", strict=True))


class Glyph(NamedTuple):
    tex: str
    unicode: str
    plain: str
    width: float


OPERATORS = {
    "+": Glyph("+", "+", " + ", 1.25),
    "-": Glyph("-", "−", " - ", 1.25),
    "±": Glyph(r"\pm", "±", " +- ", 1.25),
    "minus": Glyph("-", "−", "-", 0.8),
    "*": Glyph("", "\u2062", "*", 0.0),
    "thin*": Glyph(r"\,", "\u2062", "*", 0.2),
    "of": Glyph(r"\,", "\u2061", " ", 0.2),
    "·": Glyph(r"\cdot", "⋅", "*", 0.75),
    "×": Glyph(r"\times", "×", "*", 1.25),
    "/": Glyph("/", "/", "/", 0.5),
    "^": Glyph(r"\mathbin{\hat{}}", "^", "^", 1.0),
    ",": Glyph(r",\,", ",", ", ", 0.65),
    ";": Glyph(r",\quad", ",", ",  ", 1.5),
    "==": Glyph("=", "=", " = ", 1.35),
    "!=": Glyph(r"\neq", "≠", " != ", 1.35),
    "<": Glyph("<", "<", " < ", 1.35),
    ">": Glyph(">", ">", " > ", 1.35),
    "<=": Glyph(r"\leq", "≤", " <= ", 1.35),
    ">=": Glyph(r"\geq", "≥", " >= ", 1.35),
    "≈": Glyph(r"\approx", "≈", " ~ ", 1.35),
    "->": Glyph(r"\to", "→", " -> ", 1.6),
    "=>": Glyph(r"\;\Rightarrow\;", "⇒", " => ", 2.2),
    "and": Glyph(r"\quad\text{and}\quad", "and", " and ", 3.7),
    "or": Glyph(r"\quad\text{or}\quad", "or", " or ", 3.0),
    "not": Glyph(r"\text{not}\;", "not", "not ", 1.8),
    "if": Glyph(r"\;\text{if}\;", "if", " if ", 1.3),
    "as": Glyph(r"\quad\text{as}\quad", "as", " as ", 3.0),
}
_TIMES = ("*", "thin*", "·")


@dataclass(frozen=True)
class Token:
    """A user's name, a number, an upright word, a key of OPERATORS, or a bracket on its own."""

    kind: Literal["name", "number", "word", "operator", "bracket", "tall bracket"]
    text: str


@dataclass(frozen=True)
class Row:
    items: tuple[Box, ...]


@dataclass(frozen=True)
class Over:
    above: Box
    below: Box


@dataclass(frozen=True)
class Power:
    base: Box
    exponent: Box


@dataclass(frozen=True)
class Sub:
    base: Box
    below: Box


@dataclass(frozen=True)
class Tilde:
    body: Box


@dataclass(frozen=True)
class Root:
    body: Box


@dataclass(frozen=True)
class Fence:
    body: Box
    left: str = "("
    right: str = ")"


@dataclass(frozen=True)
class Grid:
    rows: tuple[tuple[Box, ...], ...]


Box = Token | Row | Over | Power | Sub | Tilde | Root | Fence | Grid


def op(key: str) -> Token:
    return Token("operator", key)


def row(*items: Box) -> Box:
    return items[0] if len(items) == 1 else Row(items)


def joined(items: list[Box], key: str) -> Box:
    return row(*[part for item in items for part in (op(key), item)][1:])


def is_operator(box: Box, *keys: str) -> bool:
    return isinstance(box, Token) and box.kind == "operator" and (not keys or box.text in keys)


_GREEK_WORD = "|".join(sorted(GREEK, key=len, reverse=True))
_SUBSCRIPTED = re.compile(
    rf"([^_]+)_([^_].*)|({_GREEK_WORD}|[α-ω])([A-Z][A-Za-z0-9]*)|(\D+?)([0-9]+)", re.DOTALL
)


def split_name(name: str) -> tuple[str, str, str]:
    """The letter, subscript and primes of a name: beta_t' is β, t, '."""
    stem = name.rstrip("'") or name
    match = _SUBSCRIPTED.fullmatch(stem)
    base, subscript = [part for part in match.groups() if part] if match else (stem, "")
    return GREEK.get(base, base), GREEK.get(subscript, subscript), name[len(stem) :]


def text_width(text: str) -> float:
    """In em, erring on the wide side."""
    return fsum(_letter_width(letter) for letter in text)


def _letter_width(letter: str) -> float:
    if not letter.isascii():
        return 0.65 if letter in GREEK.values() else 1.0 if ord(letter) < 0x180 else 5.0  # shown by its code
    return 1.08 if letter in "MW" else 0.9 if letter.isupper() or letter in "mw" else 0.54


def width(box: Box) -> float:
    """An estimate in em, the same on every machine."""
    match box:
        case Token("operator", key):
            return OPERATORS[key].width
        case Token("name", name):
            base, subscript, primes = split_name(name)
            return text_width(base) + 0.8 * text_width(subscript) + 0.3 * len(primes)
        case Token(_, text):
            return text_width(text)
        case Row(items):
            return fsum(map(width, items))
        case Over(above, below):
            return max(width(above), width(below)) + 0.3
        case Power(base, script) | Sub(base, script):
            return width(base) + 0.8 * width(script)
        case Tilde(body):
            return width(body)
        case Root(body) | Fence(body):
            return width(body) + (1.6 if is_tall(body) else 0.8)
        case Grid(rows):
            return fsum(max(map(width, column)) + 1.0 for column in zip(*rows, strict=True))


def is_tall(box: Box) -> bool:
    match box:
        case Row(items):
            return any(map(is_tall, items))
        case Power(inner) | Sub(inner) | Root(inner) | Fence(inner):
            return is_tall(inner)
    return isinstance(box, Over | Grid) or (isinstance(box, Token) and box.kind == "tall bracket")


def pieces(box: Box, limit: float, stacked: float = LINE - 3) -> list[Box]:
    """`box` cut into parts no wider than `limit`; fractions, roots and matrices may reach `stacked`."""
    is_matrix = isinstance(box, Fence) and isinstance(box.body, Grid)
    most = stacked + 3 if is_matrix else stacked if isinstance(box, Over | Root) else limit
    if isinstance(box, Token | Tilde) or width(box) <= most:
        return [box]
    limit, stacked = max(limit - 0.6, 8.0), max(stacked - 0.6, 8.0)  # room for what is attached below
    match box:
        case Row(items):
            found: list[Box] = []
            waiting: list[Box] = []
            for item in items:
                if found and not waiting and (is_operator(item, ",", ";") or item == Token("bracket", ")")):
                    found[-1] = row(found[-1], item)
                elif is_operator(item) or item == Token("bracket", "("):
                    waiting.append(item)
                else:
                    if found and waiting and width(found[-1]) < 2:
                        waiting.insert(0, found.pop())  # a short piece stays with the next
                    first, *rest = pieces(item, limit, stacked)
                    found += [row(*waiting, first), *rest]
                    waiting = []
            return found + waiting
        case Fence(body, left, right):
            found = pieces(body, limit, stacked)
            start, end = (
                Token("tall bracket" if is_tall(body) else "bracket", side) for side in (left, right)
            )
            found[0] = row(start, found[0])
            found[-1] = row(found[-1], end) if right else found[-1]
            return found
        case Power(base, exponent) if width(exponent) < 4:
            *found, last = pieces(base, limit, stacked)
            return [*found, Power(last, exponent)]
        case Sub(base, below):
            opened = row(base, Fence(below, "[", "]"))
        case Power(base, exponent):
            opened = row(base, op("^"), Fence(exponent))
        case Over(above, below) if width(below) < 8 <= width(above):
            opened = row(Over(Token("number", "1"), below), op("*"), _bracketed(above, "+", "-", "minus"))
        case Over(above, below):
            opened = _with_slash(above, below)
        case Root(body):
            opened = Power(Fence(body), Token("number", "1/2"))
        case Grid(rows):
            opened = joined([Fence(joined(list(entries), ","), "[", "]") for entries in rows], ",")
    return pieces(opened, limit, stacked)


def _bracketed(box: Box, *keys: str) -> Box:
    """In brackets, if it is joined by one of these operators."""
    return Fence(box) if isinstance(box, Row) and any(is_operator(item, *keys) for item in box.items) else box


def _with_slash(above: Box, below: Box) -> Box:
    return row(_bracketed(above, "+", "-", "minus"), op("/"), _bracketed(below))


def lines(box: Box) -> list[Box]:
    """`box` broken into lines that fit the page."""
    if width(box) <= LINE:
        return [box]
    found: list[list[Box]] = [[]]
    used = 0.0
    parts = pieces(box, LINE - 8)
    for number, piece in enumerate(parts):
        ending = fsum(map(width, parts[number + 1 :]))  # a short one, such as "= 0", must not stand alone
        if found[-1] and used + width(piece) + (ending if ending < 3 else 0) > LINE:
            if isinstance(piece, Row) and is_operator(piece.items[0], *_TIMES):
                piece = row(op("×"), *piece.items[1:])
            found.append([])
            used = 1.0
        found[-1].append(piece)
        used += width(piece)
    return [row(*line) for line in found]


def to_plain(box: Box) -> str:
    match box:
        case Token(kind, text):
            return OPERATORS[text].plain if kind == "operator" else {"∞": "inf"}.get(text, text)
        case Row((Token("number", digits), Token("operator", "×"), Power(_, exponent))):
            return f"{digits}e{to_plain(exponent)}"
        case Row(items):
            return "".join(map(to_plain, items))
        case Over(above, below):
            return to_plain(_with_slash(above, below))
        case Power(base, exponent):
            return (
                f"{to_plain(base)}^{to_plain(exponent if isinstance(exponent, Token) else Fence(exponent))}"
            )
        case Sub(base, below):
            return f"{to_plain(base)}_{to_plain(below if isinstance(below, Token) else Fence(below))}"
        case Tilde(body):
            return f"{to_plain(body)}~"
        case Root(body):
            return f"sqrt({to_plain(body)})"
        case Fence(Grid(rows)):
            return to_plain(Grid(rows))
        case Fence(body, left, right):
            return f"abs({to_plain(body)})" if left == "|" else f"{left}{to_plain(body)}{right}"
        case Grid(rows):
            return "[" + ", ".join(f"[{', '.join(map(to_plain, entries))}]" for entries in rows) + "]"
