"""Text to a syntax tree, and for text that has none, what is wrong with it and the likely fix."""

import os
import re
import unicodedata
from functools import cache
from importlib.util import cache_from_source
from zlib import crc32

from lark import Lark, Token, Tree
from lark.exceptions import UnexpectedCharacters, UnexpectedToken

from symtb.system import limits
from symtb.system.guards import TOO_DEEP, Refused
from symtb.system.spelling import NAME, NUMBER, quoted

TERMINALS = rf"""
    NAME: /{NAME}/
    NUMBER: /{NUMBER}/
    %ignore /\s+/
"""
GRAMMAR = r"""
    ?start: either | either _IMPLIES either -> implies
    ?either: both ("or" both)*
    ?both: negated ("and" negated)*
    ?negated: comparison | "not" negated -> negation
    ?comparison: sum (COMPARE sum)*
    ?sum: product (SIGN product)*
    ?product: signed (TIMES signed)*
    ?signed: power | SIGN signed
    ?power: atom (_POWER signed)?
    ?atom: NUMBER | NAME | NAME "(" (start ("," start)*)? ")" -> call | "(" start ")"
    _IMPLIES.2: "=>"
    _POWER.2: /\^|\*\*/
    COMPARE: /[<>=!]=|[<>]/
    SIGN: /[-+]/
    TIMES: /[*\/]/
"""
_INSTEAD = {
    "=": "Write == to compare, or => for an implication.",
    "&": "Write the word and.",
    "|": "Write the word or, or abs(x) for an absolute value.",
    "!": "Write the word not, or != to compare.",
    "~": "Write the word not.",
    "'": "A derivative can only be the key of an equation.",
    "\\": "Write plain text such as beta*S/N, not LaTeX.",
    "%": "Write a percentage as a fraction, and a remainder as mod(x, y).",
    "?": "If it was a Greek letter, save the file as UTF-8.",
    "\u221a": "Write sqrt(x).",
    "\ufffd": "Save the file again as UTF-8.",
    **dict.fromkeys("[]{}", "Use round brackets."),
}
_OPERANDS = ("NAME", "NUMBER", "LPAR")


@cache
def _parser(grammar: str) -> Lark:
    """Building the tables takes longer than solving a small model, so they are kept with the bytecode."""
    folder = os.path.dirname(cache_from_source(__file__))
    tables = os.access(folder, os.W_OK) and os.path.join(folder, f"parser-{crc32(grammar.encode()):x}")
    return Lark(grammar + TERMINALS, parser="lalr", lexer="basic", maybe_placeholders=False, cache=tables)


def syntax_tree(text: str, grammar: str = GRAMMAR) -> Tree | Token:
    """Raises Refused, whose text completes a sentence about the expression."""
    depth = 0
    for bracket in re.finditer(r"[()]", text[: limits.EXPRESSION_CHARACTERS]):
        depth += 1 if bracket[0] == "(" else -1
        if depth > limits.NESTING:
            raise Refused(TOO_DEEP)
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise Refused(f"is longer than {limits.EXPRESSION_CHARACTERS:,} characters, which is the limit.")
    if not text.strip():
        raise Refused("is empty.")
    try:
        return _parser(grammar).parse(text)
    except UnexpectedCharacters as error:
        raise Refused(_stray_character(text, error.pos_in_stream or 0)) from None
    except UnexpectedToken as error:
        raise Refused(_misplaced(text, error.token, depth)) from None


def did_you_mean(text: str, start: int, end: int, insert: str) -> str:
    """A sentence that shows `text` with `insert` in place of the part from `start` to `end`."""
    return f"Did you mean {quoted(text[:start] + insert + text[end:], start)[1:-1]}?"


def decimal_comma(text: str) -> str | None:
    if comma := re.search(r"(?<![\w.])[0-9]+(,)[0-9]", text):
        grouped = re.match(r"[1-9][0-9]{0,2},[0-9]{3}(?![0-9])", text[comma.start() :])
        other = " If it separates thousands, remove it." if grouped else ""
        return f"has a decimal comma. {did_you_mean(text, *comma.span(1), '.')}{other}"
    return None


def _stray_character(text: str, at: int) -> str:
    character = text[at]
    shown = character if character.isascii() and character.isprintable() else f"U+{ord(character):04X}"
    if not character.isascii():
        shown += f" ({unicodedata.name(character, 'unnamed').lower()})"
    advice = _INSTEAD.get(character, "Remove it.")
    if text[at : at + 2] == "=<":
        advice = "Write <=."
    return f"has the character {shown} at position {at + 1}. {advice}"


def _misplaced(text: str, token: Token, unclosed: int) -> str:
    at = len(text) if token.type == "$END" else token.start_pos or 0
    before = text[:at].rstrip()
    last = re.search(r"(?:[\w.]+|\*\*|[<>=!]=|=>|\S)$", before[-60:])
    previous = last[0] if last else ""
    complete = previous not in ("and", "or", "not") and re.search(r"[\w.)]$", previous)
    if token.type == "$END":
        if complete and unclosed > 0:
            return "has a ( that is never closed. Add the missing )."
        return f"ends after {previous}, where more must follow."
    if token == "," and (comma := decimal_comma(text)):
        return comma
    if complete and token.type in _OPERANDS:
        return f"has no operator after {previous}. {did_you_mean(text, len(before), at, '*')}"
    if token == ")" and before.count("(") <= before.count(")"):
        return f"has a ) at position {at + 1} that closes nothing."
    if token == "=>" and complete:
        return "has two =>. Join the hypotheses with and, or add brackets."
    if previous + token == "->":
        return "has ->. Write => for an implication."
    where = f"after {previous}" if previous else "at its start"
    return f"has {token} {where} (position {at + 1}), where it cannot stand."
