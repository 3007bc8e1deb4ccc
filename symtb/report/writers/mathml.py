"""Boxes as MathML Core, which browsers typeset without a script or a download."""

from html import escape

from symtb.display.boxes import (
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

_SPACES = {
    "thin*": (0, 0.17),
    "of": (0, 0.17),
    "/": (0, 0),
    "minus": (0, 0),
    ";": (0, 1),
    "not": (0, 0.3),
    "if": (0.3, 0.3),
}
_SPACES |= dict.fromkeys(("and", "or", "as"), (0.8, 0.8))


def _letters(text: str) -> str:
    if text.isdigit():
        return f"<mn>{escape(text)}</mn>"
    return f"<mi{' class=w' if len(text) > 1 else ''}>{escape(text)}</mi>"


def _bracket(text: str, stretchy: bool = False) -> str:
    return f"<mo{'' if stretchy else ' stretchy=false'}>{text}</mo>" if text else ""


def to_mathml(box: Box) -> str:
    match box:
        case Token("operator", "*"):
            return ""
        case Token("operator", key):
            form = " lspace={}em rspace={}em".format(*_SPACES[key]) if key in _SPACES else " form=infix"
            return f"<mo{form}>{escape(OPERATORS[key].unicode)}</mo>"
        case Token("name", name):
            base, subscript, primes = split_name(name)
            shown = _letters(base)
            if subscript:
                below = f"<mtext>{escape(subscript)}</mtext>" if subscript[1:] else _letters(subscript)
                shown = f"<msub>{shown}{below}</msub>"
            return f"<mrow>{shown}<mo lspace=0 rspace=0>{'′' * len(primes)}</mo></mrow>" if primes else shown
        case Token("word", text):
            return f"<mtext>{escape(text)}</mtext>"
        case Token("bracket" | "tall bracket", text):
            return _bracket(text)
        case Token(_, "'"):
            return "<mo lspace=0 rspace=0>′</mo>"
        case Token(_, digits):
            return f"<mn>{escape(digits)}</mn>"
        case Row(items):
            return f"<mrow>{''.join(map(to_mathml, items))}</mrow>"
        case Over(above, below):
            return f"<mfrac>{to_mathml(above)}{to_mathml(below)}</mfrac>"
        case Power(base, exponent):
            return f"<msup>{to_mathml(base)}{to_mathml(exponent)}</msup>"
        case Sub(base, below):
            return f"<msub>{to_mathml(base)}{to_mathml(below)}</msub>"
        case Tilde(body):
            return f"<mover accent=true>{to_mathml(body)}<mo stretchy=false>˜</mo></mover>"
        case Root(body):
            return f"<msqrt>{to_mathml(body)}</msqrt>"
        case Fence(Grid() as grid, left):
            # Drawn by the style sheet, since a bracket stretches only where a mathematical font is installed.
            return f"<mrow class={'cases' if left == '{' else 'matrix'}>{to_mathml(grid)}</mrow>"
        case Fence(body, left, right):
            tall = is_tall(body)
            return f"<mrow>{_bracket(left, tall)}{to_mathml(body)}{_bracket(right, tall)}</mrow>"
        case Grid(rows):
            cells = ("".join(f"<mtd>{to_mathml(entry)}</mtd>" for entry in entries) for entries in rows)
            return f"<mtable displaystyle=true>{''.join(f'<mtr>{line}</mtr>' for line in cells)}</mtable>"
