"""From SymPy conditions to a formula over polynomials, as plain JSON data.

A formula is ["and", ...], ["or", ...], [relation, polynomial] for a comparison with zero, or
[word, row, ...] for a condition on the eigenvalues of a matrix. A word is stable, unstable or hopf, perhaps
after "not ". A row is a denominator, which is not zero wherever the word matters, and then the numerators.
A polynomial is text such as "2*x^2*y - 3".
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import sympy as sp

from symtb.algebra.ring import Fraction, Ring
from symtb.algebra.text import write_polynomial
from symtb.errors import OutOfScope
from symtb.kernel.functions import StandIns, requirements
from symtb.kernel.predicates import Property, Spectrum, Whole

Formula = list[Any]


@dataclass(frozen=True)
class Problem:
    """A statement is true if nothing satisfies both `hypothesis` and `denial`."""

    symbols: dict[str, sp.Symbol]  # by the names that the formulas use
    given: Formula
    denial: Formula
    stand_ins: StandIns
    bounds: tuple[Formula, ...]  # what the stand-ins always satisfy

    @property
    def hypothesis(self) -> Formula:
        return ["and", self.given, *self.bounds]

    @property
    def formula(self) -> Formula:
        return ["and", self.hypothesis, self.denial]


@lru_cache(maxsize=4096)
def pose(hypothesis: sp.Basic, conclusion: sp.Basic, numbered: bool = False) -> Problem:
    """A comparison that is undefined at a point is not true there, and neither is its negation.

    A symbol has the same name in every problem, unless the stand-ins are `numbered`, as in format 1.
    """
    stand_ins = StandIns(numbered)
    given = _tree(sp.S(hypothesis), False, False, stand_ins)
    denial = _tree(sp.S(conclusion), True, True, stand_ins)
    facts = [_tree(fact, False, True, stand_ins) for fact in stand_ins.facts]  # which may add more facts
    free = sp.S(hypothesis).free_symbols | sp.S(conclusion).free_symbols
    symbols: dict[str, sp.Symbol] = {}
    for symbol in (*sorted(free, key=sp.default_sort_key), *stand_ins.variables.values()):
        name = symbol.name if numbered or symbol not in free else name_of(symbol)
        while name in symbols:
            name += "_"
        symbols[name] = symbol
    ring = Ring.over([], first=list(symbols.values()))
    given, denial, *bounds = (_written(tree, ring, list(symbols)) for tree in (given, denial, *facts))
    return Problem(symbols, given, denial, stand_ins, tuple(bounds))


def name_of(symbol: sp.Symbol) -> str:
    """No two symbols share a name, and none has a stand-in's, which starts with #f."""
    if isinstance(symbol, sp.Dummy):
        return f"#d{symbol.dummy_index}"
    return symbol.name if symbol.name.isidentifier() else f"#x{symbol.name.encode().hex()}"


def permitting(condition: sp.Basic, undefined: bool = True, negated: bool = False) -> sp.Basic:
    """The condition with negations pushed inward, and each comparison true wherever it is undefined."""
    if isinstance(condition, sp.Not):
        return permitting(condition.args[0], undefined, not negated)
    if isinstance(condition, sp.Implies | sp.Equivalent | sp.Xor | sp.ITE):
        return permitting(condition.to_nnf(simplify=False), undefined, negated)
    if isinstance(condition, sp.And | sp.Or):
        joint = sp.And if isinstance(condition, sp.And) != negated else sp.Or
        return joint(*(permitting(part, undefined, negated) for part in condition.args))
    gaps = [~need for need in requirements(condition)] if undefined else []
    return sp.Or(~condition if negated else condition, *gaps)


def _tree(condition: Any, negated: bool, undefined: bool | None, stand_ins: StandIns) -> Formula:
    """Negations pushed inward. `undefined` is the truth of an undefined atom; None leaves it open."""
    if condition in (sp.true, sp.false):
        return ["and" if bool(condition) != negated else "or"]
    if isinstance(condition, sp.Not):
        return _tree(condition.args[0], not negated, undefined, stand_ins)
    if isinstance(condition, sp.And | sp.Or):
        joint = "and" if isinstance(condition, sp.And) != negated else "or"
        return [joint, *(_tree(part, negated, undefined, stand_ins) for part in condition.args)]
    if isinstance(condition, sp.Implies | sp.Equivalent | sp.Xor | sp.ITE):
        return _tree(condition.to_nnf(simplify=False), negated, undefined, stand_ins)
    if isinstance(condition, Property):
        return ["<=" if negated else ">", stand_ins.truth_of(condition)]
    if isinstance(condition, Whole):
        stand_ins.loose[sp.Dummy()] = condition
        return ["and"]
    if isinstance(condition, Spectrum) and not condition.args:  # there are no eigenvalues
        return _tree(sp.S(condition.word == "stable"), negated, undefined, stand_ins)
    if isinstance(condition, Spectrum):
        atom = [
            "not " * negated + condition.word,
            *([*map(stand_ins.rational, row)] for row in condition.args),
        ]
    elif isinstance(condition, sp.Rel):
        relation = (condition.negated if negated else condition).rel_op
        atom = [relation, stand_ins.rational(condition.lhs) - stand_ins.rational(condition.rhs)]
    else:
        raise OutOfScope(f"{condition} is not a comparison")
    if undefined is None:
        return atom
    guards = [_tree(need, undefined, None, stand_ins) for need in requirements(condition)]
    return ["or" if undefined else "and", *guards, atom] if guards else atom


def _written(tree: Formula, ring: Ring, names: Sequence[str]) -> Formula:
    head, *parts = tree
    if head in ("and", "or"):
        return [head, *(_written(part, ring, names) for part in parts)]
    if head in ("==", "!=", "<", "<=", ">", ">="):
        value = _fraction(ring, parts[0])
        return [head, write_polynomial(value.num * (value.den if head[0] in "<>" else 1), names)]
    rows = []
    for row in parts:
        entries = [_fraction(ring, entry) for entry in (1, *row)]
        common = reduce(lambda p, q: p * (q / p.gcd(q)), (entry.den for entry in entries))
        rows.append([write_polynomial(entry.num * (common / entry.den), names) for entry in entries])
    return [head, *rows]


def _fraction(ring: Ring, expression: sp.Expr) -> Fraction:
    try:
        return ring.fraction(expression)
    except ZeroDivisionError:
        raise OutOfScope("a denominator is zero everywhere") from None
