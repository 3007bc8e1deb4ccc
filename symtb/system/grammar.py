"""Expressions, conditions, statements and numbers from text. Nothing here runs text as Python.

>>> parse_expression("beta*S*I/N - 0.5*I").expr
I*S*beta/N - I/2
>>> parse_expression("x/x").denominators
(x,)

`place` says where the text stands, and `what` says what it is ("the equation for X"), for messages.
`known` lists the names that the text may use.
"""

import numbers
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, TypeVar, cast

import sympy as sp
from lark import Tree
from sympy.logic.boolalg import Boolean

from symtb.errors import InputError
from symtb.system.arithmetic import Arithmetic, Parsed, write_out
from symtb.system.definitions import resolve
from symtb.system.evaluation import WORDS, Evaluation
from symtb.system.guards import Refused, last_resort, refusals
from symtb.system.printing import to_text
from symtb.system.spelling import likely, quoted, typed
from symtb.system.syntax import syntax_tree
from symtb.system.system import System

__all__ = [
    "FEASIBLE",
    "HOPF",
    "STABLE",
    "UNSTABLE",
    "Parsed",
    "Statement",
    "expand",
    "parse_condition",
    "parse_expression",
    "parse_number",
    "parse_statement",
    "to_text",
]

FEASIBLE, STABLE, UNSTABLE, HOPF = map(sp.Symbol, WORDS)
Names = Iterable[str | sp.Symbol] | None


@dataclass(frozen=True)
class Statement:
    """`hypothesis => conclusion`. `names` holds every name and word as written, even one that cancelled."""

    text: str
    hypothesis: Boolean
    conclusion: Boolean
    denominators: tuple[sp.Expr, ...]
    names: tuple[str, ...]
    clauses: tuple[tuple[str, Boolean], ...] = ()  # the parts of the hypothesis with their texts, if known


def parse_expression(text: Any, place: str = "", known: Names = None, what: str = "") -> Parsed:
    """An expression from text, a number or a SymPy expression."""
    return _parse(text, place, known, what, condition=False)


def parse_condition(text: Any, place: str = "", known: Names = None, what: str = "") -> Parsed:
    """A condition from text or a SymPy Boolean. The words of statements are for `parse_statement`."""
    return _parse(text, place, known, what, condition=True)


def parse_statement(text: str, place: str = "", known: Names = None) -> Statement:
    """`CONCLUSION` or `HYPOTHESIS => CONCLUSION`. The four words are always known; R0 is a name."""
    if not isinstance(text, str):
        raise InputError(f"a statement must be text, not {_shown(text)}.", place)
    with last_resort(place), refusals(quoted(text), place):
        do, clean = Arithmetic(), typed(text)
        tree, evaluation = syntax_tree(clean), Evaluation(clean, do, words=True)
        if isinstance(tree, Tree) and tree.data == "implies":
            hypothesis, conclusion = map(evaluation.condition, tree.children)
        else:
            hypothesis, conclusion = sp.true, evaluation.condition(tree)
        whole = do.finish(sp.Tuple(hypothesis, conclusion))
        _require_known([name for name in whole.names if name not in WORDS], known)
    return Statement(text, hypothesis, conclusion, whole.denominators, whole.names)


def parse_number(value: Any, place: str = "", what: str = "") -> sp.Expr:
    """An exact real number: a float means the decimal that it prints as, and text may be "8/3"."""
    parsed = parse_expression(value, place, what=what)
    with refusals(_subject(value, what), place):
        parsed = write_out(parsed, {sp.Symbol("pi"): Parsed(sp.pi)})
        if parsed.names:
            raise Refused("is not a number. Write one such as 0.5, 1e-3 or 8/3.")
    return parsed.expr


Text = TypeVar("Text", Parsed, Statement)


def expand(system: System, text: Text) -> Text:
    """`text` with the system's definitions written out. Their divisors and names join its own."""
    if not any(sp.Symbol(name) in system.definitions for name in text.names):
        return text
    meanings = definitions_of(system)
    with refusals("with its definitions written out, the text", system.origin):
        if isinstance(text, Parsed):
            return cast(Text, write_out(text, meanings))
        hypothesis, conclusion = (
            write_out(Parsed(side, text.denominators, text.names), meanings)
            for side in (text.hypothesis, text.conclusion)
        )
    return replace(
        text,
        hypothesis=hypothesis.expr,
        conclusion=conclusion.expr,
        denominators=tuple(dict.fromkeys(hypothesis.denominators + conclusion.denominators)),
        names=hypothesis.names,
    )


def definitions_of(system: System) -> dict[sp.Symbol, Parsed]:
    """The system's definitions in its states and parameters, each with its divisors as written."""
    written = {name: system.written[name] for name in system.definitions if name in system.written}
    meanings = resolve(written, lambda name: system.origin)
    # A system that was changed after reading no longer says what its file said.
    return {
        name: meanings[name] if name in meanings and meanings[name].expr == value else parse_expression(value)
        for name, value in system.definitions.items()
    }


def _parse(source: Any, place: str, known: Names, what: str, condition: bool) -> Parsed:
    with refusals(_subject(source, what), place):
        parsed = source if isinstance(source, Parsed) else _evaluate(_readable(source), condition)
        _require_known(parsed.names, known)
    return parsed


def _evaluate(source: str | sp.Basic, condition: bool) -> Parsed:
    do = Arithmetic()
    if isinstance(source, str):
        clean = typed(source)
        tree, evaluation = syntax_tree(clean), Evaluation(clean, do)
        value = evaluation.condition(tree) if condition else evaluation.number(tree)
        return replace(do.finish(value), text=clean.strip())
    if isinstance(source, sp.Expr) == condition:
        raise Refused(f"is not {'a condition' if condition else 'an expression'}.")
    return do.finish(do.rebuild(source))


def _readable(source: Any) -> str | sp.Basic:
    if isinstance(source, str | sp.Basic):
        return source
    if isinstance(source, numbers.Rational) and not isinstance(source, bool):
        return sp.Rational(int(source.numerator), int(source.denominator))
    if isinstance(source, numbers.Real | Decimal) and not isinstance(source, bool):
        if str(source).lstrip("+-")[:1].isdigit():
            return str(source)
        raise Refused("is not a finite number.")
    raise Refused("is neither text nor a number.")


def _require_known(names: Iterable[str], known: Names) -> None:
    if known is not None:
        choices = dict.fromkeys(map(str, known))
        for name in names:
            if name not in choices:
                raise Refused(f"uses {name[:60]}, which the model does not have. {likely(name, choices)}")


def _subject(source: Any, what: str) -> str:
    if isinstance(source, Parsed | sp.Basic):  # printing one is slow, and may be endless
        return what or "the expression"
    return f"{_shown(source)} in {what}" if what else _shown(source)


def _shown(value: Any) -> str:
    try:
        return quoted(value)
    except (ValueError, RecursionError):  # Python refuses to print a very long integer
        return "the value"
