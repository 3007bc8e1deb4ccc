"""Keep one document's formulas readable: long parts get names, and the longest are described."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import count, islice
from math import inf
from typing import Any

import sympy as sp

from symtb.display.boxes import LINE, Box, Token, width
from symtb.display.layout import InOrder, decimal, layout
from symtb.report.compact import compact
from symtb.report.document import Block, Formulas, Math, Text, formula, listed, math, say
from symtb.report.prose import prose
from symtb.system.system import System

_ROOM = LINE - 6  # what is left beside a left-hand side
_WORTH_A_NAME = 5.0
_MOST_LINES = 9
_MOST_NODES = 1500
_LARGEST_MATRIX = 8


class Notation:
    def __init__(self, system: System) -> None:
        symbols = (*system.states, *system.parameters, *system.definitions)
        self.taken = {symbol.name for symbol in symbols} | set(system.threshold_names)
        self._names: dict[sp.Basic, sp.Symbol] = {}
        self._recurring: set[sp.Basic] = set()
        self._defined = {value: name for name, value in system.definitions.items() if value.args}
        self._long = self.letter("Q", "U", "W", "Xi")

    def letter(self, *choices: str) -> str:
        """The first of these that no name in the model could be mistaken for, with or without a subscript."""
        stems = {name.split("_")[0].rstrip("0123456789") for name in self.taken}
        stems |= {"lambda"} if "λ" in stems else set()
        spare = (choices[0] * repeat for repeat in count(2))
        return next(name for names in (choices, spare) for name in names if name not in stems)

    def symbol(self, *choices: str) -> sp.Symbol:
        return sp.Symbol(self.letter(*choices))

    def prose(self, sentence: str) -> Text:
        return prose(sentence, self.taken)

    def show(self, *formulas: Sequence[Any], regroup: bool = True) -> list[Block]:
        """Display each sequence of parts, as `formula` takes them, and then the names that this needed."""
        if regroup:
            formulas = tuple([self.tidy(part) for part in parts] for parts in formulas)
        fresh: list[tuple[sp.Symbol, sp.Basic]] = []
        boxes = [formula(*[self._shorten(part, fresh) for part in parts]) for parts in formulas]
        meanings, omitted = [], []
        for name, value in fresh:  # grows, if a meaning needs names of its own
            if _is_huge(value):
                omitted.append(name)
            else:
                meanings.append(formula(name, "==", self._shorten(value, fresh)))
        blocks: list[Block] = [Formulas(tuple(boxes))] if boxes else []
        if meanings:
            blocks += [say("where"), Formulas(tuple(meanings))]
        if omitted:
            verb = "is" if len(omitted) == 1 else "are"
            blocks.append(
                say("{} {} too long to print. The Python interface has every term.", listed(omitted), verb)
            )
        return blocks

    def equations(self, values: Iterable[tuple[Any, Any]], *, regroup: bool = True) -> list[Block]:
        return self.show(*[(left, "==", right) for left, right in values], regroup=regroup)

    def shared(self, left: Any, value: Any, most_lines: int) -> list[Block]:
        """`left` = `value`, with names for the parts that recur in it. Nothing, if that takes too many lines."""
        is_matrix = isinstance(value, sp.MatrixBase)
        entries = [self.tidy(entry) for entry in (value if is_matrix else [value])]
        if any(_size(entry) == inf for entry in entries):
            return []
        repeats = Counter(
            part for entry in entries for part in sp.preorder_traversal(entry) if _may_recur(part)
        )
        names = {part: sp.Dummy("Q_1") for part, times in repeats.items() if times > 1}
        parts = [*entries, *(part.func(*(inner.xreplace(names) for inner in part.args)) for part in names)]
        if sum(_size(part.xreplace(names)) for part in parts) > most_lines * LINE:
            return []
        if sum(map(_size, entries)) > 2 * LINE:
            self._recurring = set(names)
        blocks = self.show((left, "==", value))
        self._recurring = set()
        return blocks

    def tidy(self, value: Any) -> Any:
        """The same value in the model's own definitions, with its long sums regrouped."""
        if isinstance(value, sp.MatrixBase):
            return value.applyfunc(self.tidy)
        return compact(value.xreplace(self._defined)) if isinstance(value, sp.Basic) else value

    def _name(self, value: sp.Basic, fresh: list[tuple[sp.Symbol, sp.Basic]]) -> sp.Expr:
        if value not in self._names:
            self._names[value] = sp.Symbol(f"{self._long}_{len(self._names) + 1}")
            fresh.append((self._names[value], value))
        return self._names[value]

    def _name_recurring(self, value: sp.Basic, fresh: list[tuple[sp.Symbol, sp.Basic]]) -> sp.Basic:
        if not (self._recurring and value.args):
            return value
        parts = [
            self._name(a, fresh) if a in self._recurring else self._name_recurring(a, fresh)
            for a in value.args
        ]
        return value.func(*parts)

    def _shorten(self, value: Any, fresh: list[tuple[sp.Symbol, sp.Basic]]) -> Any:
        if isinstance(value, sp.MatrixBase):
            return self._shorten_matrix(value, fresh)
        if not isinstance(value, sp.Basic) or not value.args:
            return value
        value = self._name_recurring(value, fresh)
        if _size(value) <= _ROOM:
            return value
        if value.is_Mul or value.is_Pow:
            return self._shorten_product(value, fresh)
        if isinstance(value, InOrder):
            return InOrder(*[self._shorten(term, fresh) for term in value.args])
        if isinstance(value, sp.Expr) and _is_huge(value):
            return self._name(value, fresh)
        if value.is_Add or value.is_Relational or isinstance(value, sp.And | sp.Or | sp.Implies):
            return value.func(*[self._shorten(part, fresh) for part in value.args], evaluate=False)
        return value

    def _shorten_product(self, value: sp.Expr, fresh: list[tuple[sp.Symbol, sp.Basic]]) -> sp.Expr:
        factors = list(sp.Mul.make_args(value))
        for index in sorted(range(len(factors)), key=lambda i: -_size(factors[i])):
            base, exponent = factors[index].as_base_exp()
            if _size(base) > _WORTH_A_NAME and _size(sp.Mul(*factors, evaluate=False)) > _ROOM:
                factors[index] = self._name(base, fresh) ** exponent
        return sp.Mul(*factors, evaluate=False)

    def _shorten_matrix(self, matrix: sp.MatrixBase, fresh: list[tuple[sp.Symbol, sp.Basic]]) -> Any:
        if matrix.cols > _LARGEST_MATRIX:
            return layout(f"a matrix of {matrix.rows} rows")
        matrix = matrix.applyfunc(lambda entry: self._name_recurring(entry, fresh))
        sizes = [[_size(entry) for entry in entries] for entries in matrix.tolist()]
        for limit in sorted({size for entries in sizes for size in entries}, reverse=True):
            columns = [
                max(size if size <= limit else 1.8 for size in column) for column in zip(*sizes, strict=True)
            ]
            if sum(columns) + matrix.cols <= _ROOM:
                break
        else:
            limit = 2.0
        entries = [self._name(e, fresh) if _size(e) > max(limit, 2.0) else e for e in matrix]
        return sp.ImmutableMatrix(matrix.rows, matrix.cols, entries)


def _size(value: sp.Basic) -> float:
    if next(islice(sp.preorder_traversal(value), _MOST_NODES, None), None) is not None:
        return inf
    return width(layout(value))


def _may_recur(part: sp.Basic) -> bool:
    """Whether a name for this part would help, if it came up twice."""
    return (part.is_Add or isinstance(part, sp.Function)) and _size(part) > 1.5 * _WORTH_A_NAME


def _is_huge(value: sp.Basic) -> bool:
    return not (value.is_Mul or value.is_Pow) and _size(value) > _MOST_LINES * LINE


def is_short(value: sp.Basic, lines: float = 1.0) -> bool:
    return _size(value) <= lines * _ROOM


def polynomial(coefficients: Sequence[sp.Expr], variable: sp.Symbol) -> sp.Expr:
    """In descending powers, with the highest coefficient first."""
    degree = len(coefficients) - 1
    terms = [
        sp.Mul(c, variable ** (degree - n), evaluate=False) for n, c in enumerate(coefficients) if c != 0
    ]
    return InOrder(*terms)


def rate(state: sp.Symbol) -> Box:
    return Token("name", state.name + "'")


def exact(value: sp.Expr) -> Box:
    """A rational number as a decimal if that is exact, as 0.305 is; anything else as it stands."""
    if value.is_Rational and 10**12 % value.q == 0 and abs(value) < 10**9:
        shown = float(value)
        if sp.Rational(repr(shown)) == value:
            return decimal(shown, 15)
    return layout(value, linear=True)


def given(values: Iterable[tuple[sp.Symbol, sp.Expr]]) -> Text:
    """a = 1, b = 0.5 and c = 1/3, with a decimal for a number that has no short form."""
    shown: list[Math] = []
    for name, value in values:
        number = sp.S(value)
        is_plain = not number.is_number or (not number.has(sp.CRootOf) and width(exact(number)) < 12)
        shown.append(
            math(name, "==", exact(number)) if is_plain else math(name, "≈", decimal(float(number), 7))
        )
    return listed(shown)
