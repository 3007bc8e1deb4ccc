"""Keep one document's formulas readable: long parts get names, and the longest are described."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import count, islice
from math import inf
from typing import Any

import sympy as sp

from symtb.display.boxes import LINE, Box, split_name, width
from symtb.display.layout import InOrder, decimal, layout
from symtb.report.compact import compact, in_definitions
from symtb.report.document import Block, Formulas, Math, Text, formula, listed, math, say
from symtb.report.prose import prose
from symtb.system.system import System

_ROOM = LINE - 4  # what is left beside a left-hand side
_WORTH_A_NAME = 5.0
_ENTRY_NAME = 2.0  # the width of J_12
_MOST_LINES = 9
_MOST_NODES = 1500
_MOST_ENTRIES = 60


class Notation:
    def __init__(self, system: System) -> None:
        symbols = (*system.states, *system.parameters, *system.definitions)
        self.system = system
        self.taken = {symbol.name for symbol in symbols} | set(system.threshold_names)
        self.reserved: set[str] = set()  # the names that claims define
        self.absent: tuple[sp.Symbol, ...] = ()  # the states that are zero in what is being shown
        self._names: dict[sp.Basic, sp.Symbol] = {}
        self._long = self.letter("Q", "U", "W", "Xi")
        self.spare_matrix = self.letter(*"KMGZ")  # for the entries of a matrix that has no letter

    def letter(self, *choices: str) -> str:
        """The first of these that no name in the model could be mistaken for, with or without a subscript."""
        stems = {split_name(name)[0] for name in (*self.taken, *self.reserved)}
        spare = (choices[0] * repeat for repeat in count(2))
        return next(name for names in (choices, spare) for name in names if split_name(name)[0] not in stems)

    def symbol(self, *choices: str) -> sp.Symbol:
        return sp.Symbol(self.letter(*choices))

    def name_for(self, value: sp.Basic) -> sp.Symbol:
        return self._names.setdefault(value, sp.Symbol(f"{self._long}_{len(self._names) + 1}"))

    def prose(self, sentence: str) -> Text:
        return prose(sentence, self.taken)

    def tidy(self, value: Any) -> Any:
        """The same value in the model's own definitions, with its long sums regrouped."""
        if isinstance(value, sp.MatrixBase):
            return value.applyfunc(self.tidy)
        if not isinstance(value, sp.Basic) or _nodes_exceed(value, 20 * _MOST_NODES):
            return value
        return compact(in_definitions(self.system, value, self.absent))

    def show(self, *formulas: Sequence[Any], regroup: bool = True) -> list[Block]:
        """Display each sequence of parts, as `formula` takes them, and then the names that this needed."""
        return _Display(self).of([[self.tidy(p) if regroup else p for p in parts] for parts in formulas])

    def equations(self, values: Iterable[tuple[Any, Any]], *, regroup: bool = True) -> list[Block]:
        return self.show(*[(left, "==", right) for left, right in values], regroup=regroup)

    def values(self, known: Mapping[sp.Symbol, sp.Expr]) -> list[Block]:
        """Side by side if they fit on a line."""
        tidied = {name: self.tidy(value) for name, value in known.items()}
        fits = bool(known) and all(map(is_short, tidied.values())) and width(layout(tidied)) <= _ROOM
        return self.show((tidied,)) if fits else self.equations(tidied.items(), regroup=False)

    def shared(self, left: Any, value: Any, most_lines: int) -> list[Block]:
        """`left` = `value`, with names for the parts that recur. Nothing, if that takes too many lines."""
        value = self.tidy(value)
        entries = list(value) if isinstance(value, sp.MatrixBase) else [value]
        if inf in map(_size, entries):
            return []
        repeats = Counter(part for entry in entries for part in sp.preorder_traversal(entry))
        is_long = sum(map(_size, entries)) > 3 * LINE or max(map(_size, entries), default=0) > LINE
        recurring = [part for part, times in repeats.items() if is_long and times > 1 and _may_recur(part)]
        names = dict.fromkeys(recurring, sp.Symbol("Q_1"))
        parts = [*entries, *(part.func(*(inner.xreplace(names) for inner in part.args)) for part in names)]
        if sum(_size(part.xreplace(names)) for part in parts) > most_lines * LINE:
            return []
        return _Display(self, recurring).of([(left, "==", value)])


class _Display:
    """One group of formulas. It says what each of its names means, to save the reader turning back."""

    def __init__(self, notation: Notation, recurring: Iterable[sp.Basic] = ()) -> None:
        self.notation = notation
        self.recurring = set(recurring)
        self.entries: list[Box] = []
        self.named: list[sp.Basic] = []
        self.opening = "where"

    def of(self, formulas: Sequence[Sequence[Any]]) -> list[Block]:
        boxes = [formula(*[self.shorten(part, parts[0]) for part in parts]) for parts in formulas]
        meanings, omitted = {}, []
        for value in self.named:  # grows, if a meaning needs names of its own
            name = self.notation.name_for(value)
            if _is_huge(value):
                omitted.append(name)
            else:
                meanings[len(name.name), name.name] = formula(name, "==", self.shorten(value))
        blocks: list[Block] = [Formulas(tuple(boxes))] if boxes else []
        if self.entries or meanings:
            blocks += [say(self.opening), Formulas((*self.entries, *(meanings[k] for k in sorted(meanings))))]
        if omitted:
            words = "{} {} too long to print. The Python interface has every term."
            blocks.append(say(words, listed(omitted), "are" if omitted[1:] else "is"))
        return blocks

    def name(self, value: sp.Basic) -> sp.Symbol:
        if value not in self.named:
            self.named.append(value)
        return self.notation.name_for(value)

    def name_recurring(self, value: sp.Basic) -> sp.Basic:
        if not (self.recurring and value.args):
            return value
        parts = [self.name(a) if a in self.recurring else self.name_recurring(a) for a in value.args]
        return value if parts == list(value.args) else value.func(*parts)

    def shorten(self, value: Any, left: Any = None) -> Any:
        if isinstance(value, sp.MatrixBase):
            return self.matrix(
                value, left.name if isinstance(left, sp.Symbol) else self.notation.spare_matrix
            )
        if not isinstance(value, sp.Basic) or not value.args:
            return value
        value = self.name_recurring(value)
        if _size(value) <= _ROOM:
            return value
        if value.is_Mul or value.is_Pow:
            return self.product(value)
        if isinstance(value, InOrder):
            return InOrder(*map(self.shorten, value.args))
        if isinstance(value, sp.Expr) and _is_huge(value):
            return self.name(value)
        if value.is_Add or value.is_Relational or isinstance(value, sp.And | sp.Or | sp.Implies):
            return value.func(*map(self.shorten, value.args), evaluate=False)
        return value

    def product(self, value: sp.Expr) -> sp.Expr:
        for part in sp.preorder_traversal(value):
            if part.is_Pow and part.exp is sp.S.Half and part is not value and _size(part) > _ROOM / 3:
                return self.shorten(value.xreplace({part: sp.sqrt(self.name(part.base))}))
        factors = list(sp.Mul.make_args(value))
        is_flat = all(not f.is_Pow or (f.exp.is_Integer and f.exp > 0) for f in factors)
        if is_flat and _size(value) < 3 * LINE:  # it can be broken across lines instead
            return value
        for index in sorted(range(len(factors)), key=lambda i: -_size(factors[i])):
            base, exponent = factors[index].as_base_exp()
            if _size(base) > _WORTH_A_NAME and _size(sp.Mul(*factors, evaluate=False)) > _ROOM:
                factors[index] = self.name(base) ** exponent
        return sp.Mul(*factors, evaluate=False)

    def matrix(self, matrix: sp.MatrixBase, letter: str) -> Any:
        """With its widest entries listed below it, or all of them if it has too many columns."""
        matrix = matrix.applyfunc(self.name_recurring)
        sizes = {(i, j): _size(entry) for (i, j), entry in matrix.todok().items()}

        def fits(limit: float) -> bool:
            shown = {place: size if size <= limit else _ENTRY_NAME for place, size in sizes.items()}
            columns = (max(shown.get((i, j), 0.6) for i in range(matrix.rows)) for j in range(matrix.cols))
            return sum(columns) + matrix.cols <= _ROOM

        limit = next(filter(fits, sorted({_ENTRY_NAME, *sizes.values()}, reverse=True)), None)
        listed_below = sorted(place for place, size in sizes.items() if size > (limit or 0))
        if len(listed_below) > _MOST_ENTRIES:
            return f"a matrix of {matrix.rows} rows, too large to print"
        shown = sp.Matrix(matrix)
        for i, j in listed_below:
            shown[i, j] = entry_name(letter, i, j, matrix.cols)
            self.entries.append(formula(shown[i, j], "==", self.shorten(matrix[i, j])))
        if limit is None:
            self.opening = "where every entry is zero, except"
            return (sp.Symbol(f"{letter}_ij"),)
        return shown


def entry_name(letter: str, i: int, j: int, size: int) -> sp.Symbol:
    return sp.Symbol(f"{letter}_{i + 1}{',' * (size > 9)}{j + 1}")


def _nodes_exceed(value: sp.Basic, most: int) -> bool:
    return next(islice(sp.preorder_traversal(value), most, None), None) is not None


def _size(value: sp.Basic) -> float:
    return inf if _nodes_exceed(value, _MOST_NODES) else width(layout(value))


def _may_recur(part: sp.Basic) -> bool:
    """Whether a name for this part would help, if it came up twice."""
    return (part.is_Add or isinstance(part, sp.Function)) and _size(part) > 1.5 * _WORTH_A_NAME


def _is_huge(value: sp.Basic) -> bool:
    return not (value.is_Mul or value.is_Pow) and _size(value) > _MOST_LINES * LINE


def is_short(value: sp.Basic, lines: float = 1.0) -> bool:
    return _size(value) <= lines * _ROOM


def polynomial(coefficients: Sequence[sp.Expr], variable: sp.Symbol) -> sp.Expr:
    """In descending powers, with the highest coefficient first."""
    powers = (variable**n for n in reversed(range(len(coefficients))))
    return InOrder(
        *(sp.Mul(c, x, evaluate=False) for c, x in zip(coefficients, powers, strict=True) if c != 0)
    )


def rate(state: sp.Symbol) -> sp.Symbol:
    return sp.Symbol(state.name + "'")


def exact(value: sp.Expr) -> Box:
    """A rational number as a decimal if that is exact, as 0.305 is; anything else as it stands."""
    if value.is_Rational and abs(value) < 10**300 and sp.Rational(f"{float(value):.15g}") == value:
        return decimal(float(value), 15)
    return layout(value, linear=True)


def given(values: Iterable[tuple[sp.Symbol, sp.Expr]]) -> Text:
    """a = 1, b = 0.5 and c = 1/3, with a decimal for a number whose size is not plain to see."""
    shown: list[Math] = []
    for name, value in values:
        number = sp.S(value)
        is_readable = not number.is_number or (number.is_Rational and width(exact(number)) < 12)
        parts: list[Any] = ["==", exact(number)] if is_readable else []
        if number.is_number and (not is_readable or (number.q > 9 and 10**15 % number.q)):
            parts += ["≈", decimal(float(number), 4 if is_readable else 7)]
        shown.append(math(name, *parts))
    return listed(shown)
