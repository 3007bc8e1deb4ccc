"""Typeset the formulas inside a sentence that was typed as plain text, such as "stable if beta < beta_t".

Nothing is evaluated or rearranged: the tokens are set in the order in which they were typed.
"""

import re
from collections.abc import Collection

from symtb.display.boxes import GREEK, Box, Power, Row, Token, op, split_name, to_plain
from symtb.language.quantities import FUNCTIONS
from symtb.report.document import Inline, Math, Text
from symtb.report.lines import Setter, parsed
from symtb.system.functions import FUNCTIONS as ORDINARY
from symtb.system.guards import Refused

_TOKEN = re.compile(r"\s+|[^\W\d]\w*'?(?!\w)|\d+(?:\.\d+)?(?![\w])|\w+|\*\*|[<>=!]=|->|=>|.", re.DOTALL)
_SPELLINGS = {"=": "==", "**": "^", "*": "thin*"}
_RELATIONS = {"==", "!=", "<=", ">=", "=>", "->"}
_FUNCTIONS = {*FUNCTIONS, *ORDINARY, "other"}
_SIGNS = {"+", "-", "*", "**", "/", "^", "=", "==", "!=", "<", ">", "<=", ">=", "->", "=>"}


def prose(sentence: str, names: Collection[str] = (), setter: Setter | None = None) -> Text:
    """`names` are the symbols to recognise, besides single letters and Greek ones."""
    tokens = _TOKEN.findall(re.sub(r"\b([Dd]isease)_free\b", r"\1-free", sentence))
    found: list[Inline] = []
    position = 0
    while position < len(tokens):
        end = _formula_end(tokens, position, names)
        if end > position:
            found.append(_typeset([t for t in tokens[position:end] if not t.isspace()], setter or Setter()))
        elif tokens[position] in _RELATIONS and not "".join(tokens[position - 1 : position + 2 : 2]).strip():
            found.append(Math(op(tokens[position])))
        elif found and isinstance(found[-1], str):
            found[-1] += tokens[position]
        else:
            found.append(tokens[position])
        position = max(end, position + 1)
    return tuple(found)


def _typeset(tokens: list[str], setter: Setter) -> Math:
    """As a line of a proof is, unless the grammar lacks one of its signs or would move a bracket."""
    as_typed = _set(tokens)
    try:
        found = setter.inline(parsed(" ".join(map(_in_grammar, tokens))))
    except (Refused, RecursionError):
        return Math(as_typed)
    return found if _FUNCTIONS & set(tokens) or to_plain(found.box) == to_plain(as_typed) else Math(as_typed)


def _in_grammar(token: str) -> str:
    return "==" if token == "=" else f"rate({token[:-1]})" if token.endswith("'") else token


def _is_name(token: str, names: Collection[str]) -> bool:
    stem = token.rstrip("'")
    base = split_name(stem)[0] if stem else ""
    is_letter = len(base) == 1 and (base in GREEK.values() or (base.isascii() and base.isalpha()))
    return len(stem) < 16 and (stem in names or is_letter)


def _is_number(token: str) -> bool:
    return re.fullmatch(r"[0-9.]*[0-9]", token) is not None


def _formula_end(tokens: list[str], start: int, names: Collection[str]) -> int:
    """The end of the longest formula from `start`: operands and signs in turn, with brackets closed."""
    if start and not tokens[start - 1].isspace() and tokens[start - 1] not in "([":
        return start
    if tokens[max(start - 2, 0)] == "Table":  # Table I is no formula
        return start
    if "".join(tokens[max(start - 1, 0) : start + 2]) in ("(i)", "(v)") and tokens[start] not in names:
        return start  # the number of a part
    end, depth, wants_operand = start, 0, True
    calls: list[int] = []  # the depths at which a function's arguments open
    for position in range(start, len(tokens)):
        token = tokens[position]
        if token.isspace() and position > start:
            continue
        is_hyphen = token == "-" and position > start and not tokens[position - 1].isspace()
        is_function = token in _FUNCTIONS and tokens[position + 1 : position + 2] == ["("]
        if token == "(" and (wants_operand or _is_name(tokens[position - 1], names)):
            calls += [depth] if position > start and tokens[position - 1][-1:] not in " (*/+-^" else []
            depth, wants_operand = depth + 1, True
        elif wants_operand and is_function:
            continue
        elif token == "," and depth - 1 in calls and not wants_operand:
            wants_operand = True
        elif token == ")" and tokens[position - 1] == "(" and depth - 1 in calls:
            depth, wants_operand = depth - 1, False
        elif wants_operand and (_is_name(token, names) or _is_number(token)):
            wants_operand = False
        elif wants_operand and token == "-":
            continue
        elif not wants_operand and token == ")" and depth:
            depth -= 1
        elif not wants_operand and token in _SIGNS and not is_hyphen:
            wants_operand = True
        else:
            break
        if not wants_operand and not depth:
            end = position + 1
    run = tokens[start:end]
    if (
        any(token in _SIGNS for token in run[1:])
        or (calls and "(" in run)
        or (run[:1] == ["-"] and len(run) == 2)
    ):
        return end
    follows = "".join(tokens[end : end + 2])
    is_article = run[:1] in (["a"], ["A"]) and not (
        run[0] in names and re.match(r"[,.;:]|$| (and|or|is|can)$", follows)
    )
    is_symbol = len(run) == 1 and not is_article and not _is_number(run[0])
    return end if is_symbol and not re.match(r"[-.]\w|'", follows) else start


def _set(tokens: list[str]) -> Box:
    items: list[Box] = []
    for before, token in zip(["(", *tokens], tokens, strict=False):
        key = _SPELLINGS.get(token, token)
        if token in "()":
            items.append(Token("bracket", token))
        elif token in _FUNCTIONS:
            items.append(Token("word", token))
        elif token in (*_SIGNS, ","):
            items.append(op("minus" if token == "-" and (before == "(" or before in _SIGNS) else key))
        else:
            operand = Token("number" if _is_number(token) else "name", token)
            if before in ("^", "**"):
                items[-2:] = [Power(items[-2], operand)]
            elif before == "*" and operand.kind == "number":
                items[-1:] = [op("·"), operand]
            else:
                items.append(operand)
    return Row(tuple(items))
