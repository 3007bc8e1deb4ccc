"""Boxes and text as LaTeX. The output is ASCII and needs amsmath alone, whatever the input holds."""

import re
import unicodedata

from symtb.display.boxes import (
    GREEK,
    OPERATORS,
    Box,
    Fence,
    Grid,
    Over,
    Power,
    Root,
    Row,
    Sub,
    Tilde,
    Token,
    is_tall,
    split_name,
)

_MATH = {
    **{glyph.unicode: glyph.tex for glyph in OPERATORS.values() if not glyph.unicode.isascii()},
    **{letter: f"\\{name}" for name, letter in GREEK.items()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
    **{
        "µ": r"\mu",
        "ϵ": r"\epsilon",
        "ε": r"\varepsilon",
        "ϕ": r"\phi",
        "ϑ": r"\vartheta",
        "ς": r"\varsigma",
    },
    **{"∞": r"\infty", "∂": r"\partial", "·": r"\cdot", "°": r"{}^\circ", "′": "{}'", "□": r"\square"},
    **{digit: f"{{}}_{value}" for value, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{digit: f"{{}}^{value}" for value, digit in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
}
_TEXT = {
    **{letter: f"\\{letter}" for letter in "#$%&_{}"},
    **{letter: f"{{{letter}}}" for letter in "[]*`"},  # or they could extend the command before them
    **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", '"': "''"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "…": r"\dots{}", "§": r"\S{}"},
    **{"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "ß": r"\ss{}", "ı": r"\i{}"},
    **{"æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}", "ø": r"\o{}", "Ø": r"\O{}"},
    **{"ł": r"\l{}", "Ł": r"\L{}", "£": r"\pounds{}"},
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
# Inside \text, MathJax reads no text commands, but both it and LaTeX read mathematics.
_TEXT_AS_MATH = {
    **{letter: f"\\{letter}" for letter in "#$%&_{}"},
    **{"\\": r"\backslash", "^": r"\hat{\ }", "~": r"\sim", "<": r"<", ">": r">", "|": r"\vert"},
    **_MATH,
}
_LONGEST_WORD = 16


def escape(text: str) -> str:
    """`text` for a paragraph. A character that pdfLaTeX lacks shows as its code, such as [U+4E2D]."""
    found = []
    unbroken = 0
    for letter in unicodedata.normalize("NFC", text):
        shown = _letter(letter)
        unbroken = 0 if letter.isspace() or letter in "-–" else unbroken + (8 if "[U+" in shown else 1)
        if unbroken > _LONGEST_WORD:
            found.append(r"\allowbreak{}")
            unbroken = _LONGEST_WORD - 4
        found.append(shown + r"\allowbreak{}" * (letter == "(" and unbroken > 4))
    return "".join(found)


def _letter(letter: str) -> str:
    if letter.isspace():
        return " "
    if letter in _TEXT:
        return _TEXT[letter]
    if letter.isascii() and letter.isprintable():
        return letter
    if letter in _MATH:
        return f"\\ensuremath{{{_MATH[letter]}}}"
    parts = unicodedata.normalize("NFD", letter)
    if parts[0].isascii() and parts[0].isalpha() and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return f"{{[U+{ord(letter):04X}]}}"


def math_text(text: str, font: str = "text") -> str:
    """`text` inside a formula."""
    found = []
    for part in re.findall(r"[A-Za-z0-9 .,:;()=+/'!?\[\]*-]+|.", text, re.DOTALL):
        if part in _TEXT_AS_MATH:
            found.append(f"{{{_TEXT_AS_MATH[part]}}}")
        elif part.isascii() and part.isprintable() and part not in '"`':
            found.append(f"\\{font if part.isalnum() else 'text'}{{{part}}}")
        else:
            found.append(f"\\text{{{_letter(part)}}}")
    return "".join(found)


def _letters(text: str, font: str) -> str:
    if text.isascii() and (text.isdigit() or (len(text) == 1 and text.isalpha())):
        return text
    return _MATH.get(text) or math_text(text, font)


def _bracket(text: str) -> str:
    return {"{": r"\{", "": "."}.get(text, text)


def to_tex(box: Box) -> str:
    match box:
        case Token("operator", key):
            return OPERATORS[key].tex
        case Token("name", name):
            base, subscript, primes = split_name(name)
            below = f"_{{{_letters(subscript, 'mathrm')}}}" if subscript else ""
            return _letters(base, "mathit") + below + primes
        case Token("word", text):
            return _MATH.get(text) or math_text(text, "mathrm")
        case Token("bracket", text):
            return _bracket(text)
        case Token("tall bracket", text):
            return f"\\bigg{'r' if text in ')]' else 'l'}{_bracket(text)}"
        case Token(_, digits):
            return digits
        case Row(items):
            return " ".join(filter(None, map(to_tex, items)))
        case Over(above, below):
            return f"\\frac{{{to_tex(above)}}}{{{to_tex(below)}}}"
        case Power(base, exponent):
            shown = to_tex(base)
            is_raised = (
                shown.endswith("'") or isinstance(base, Power) or (isinstance(base, Token) and "^" in shown)
            )
            return f"{{{shown}}}^{{{to_tex(exponent)}}}" if is_raised else f"{shown}^{{{to_tex(exponent)}}}"
        case Sub(base, below):
            shown = to_tex(base)
            is_plain = isinstance(base, Fence | Tilde) or not set(shown) & set("_^'")
            return f"{shown if is_plain else '{' + shown + '}'}_{{{to_tex(below)}}}"
        case Tilde(body):
            return f"\\tilde{{{to_tex(body)}}}"
        case Root(body):
            return f"\\sqrt{{{to_tex(body)}}}"
        case Fence(body, left, right) if is_tall(body):
            return f"\\left{_bracket(left)} {to_tex(body)} \\right{_bracket(right)}"
        case Fence(body, left, right):
            return f"{left}{to_tex(body)}{right}"
        case Grid(rows):
            tall = any(is_tall(entry) for entries in rows for entry in entries)
            style, gap = (r"\displaystyle ", r" \\[2ex] ") if tall else ("", r" \\ ")
            body_text = gap.join(" & ".join(style + to_tex(entry) for entry in entries) for entries in rows)
            return f"\\begin{{array}}{{{'c' * len(rows[0]) if rows else 'c'}}} {body_text} \\end{{array}}"
