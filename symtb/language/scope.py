"""Read formulas about a model: its names and thresholds, the writer's own names, and derived quantities."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import sympy as sp
from lark import Token
from sympy.logic.boolalg import Boolean

from symtb.analysis.thresholds import thresholds
from symtb.errors import InputError, OutOfScope, suggestion
from symtb.language import trees
from symtb.language.quantities import FUNCTIONS
from symtb.language.statements import r0_formula
from symtb.prover.written import Written
from symtb.system.arithmetic import Arithmetic, Parsed
from symtb.system.evaluation import RESERVED, WORDS, Evaluation
from symtb.system.functions import FUNCTIONS as ORDINARY
from symtb.system.grammar import Statement, definitions_of
from symtb.system.guards import Refused, last_resort, refusals
from symtb.system.source import one_of
from symtb.system.spelling import NAME, quoted, typed
from symtb.system.substitution import divisors
from symtb.system.syntax import syntax_tree
from symtb.system.system import System

_DEEPEST = 40
Other = tuple["Scope", Callable[[sp.Basic], sp.Basic]]  # a second model, and how to rename its symbols


@dataclass(frozen=True)
class Definition:
    text: str
    variable: sp.Symbol | None = None  # of a function, such as q(H)


def _named(key: str, text: str) -> tuple[str, Definition]:
    """A claim's key is a name, or a name with its variable, as in q(H)."""
    if match := re.fullmatch(rf"({NAME})\(({NAME})\)", key):
        return match[1], Definition(text, sp.Symbol(match[2]))
    return key, Definition(text)


class Scope:
    """With `keep_r0`, R0 is left as a symbol: a statement knows it even where it has no formula."""

    def __init__(
        self,
        system: System,
        place: str,
        let: Mapping[str, str] | None = None,
        extra: Iterable[sp.Symbol] = (),
        other: Other | None = None,
    ) -> None:
        self.system, self.place, self.other = system, place, other
        self.let = dict(_named(name, text) for name, text in (let or {}).items())
        self.derived: dict[str, sp.Expr] = {}  # the thresholds and R0, as far as they were used
        self.symbols = (*system.states, *system.parameters, *([system.time] if system.time else []), *extra)
        self._definitions = definitions_of(system)
        self._meanings: dict[tuple[str, bool], tuple[Parsed, Written]] = {}
        self._open: list[str] = []
        for name in self.let:
            if name in (*map(str, (*self.symbols, *system.definitions)), *system.threshold_names, *WORDS):
                raise InputError(f"let cannot define {name}, which already has a meaning.", place)
        if len(set(self.symbols)) < len(self.symbols) or set(extra) & set(system.definitions):
            raise InputError("forall must list new names, each once.", place)

    def at(self, place: str) -> Scope:
        moved = copy(self)
        moved.place = place
        return moved

    def is_taken(self, name: str) -> bool:
        system = self.system
        own = (*map(str, (*self.symbols, *system.definitions)), *self.let, *system.threshold_names, *RESERVED)
        is_derived = (name == "R0" and bool(system.infected)) or self._threshold(name) is not None
        return name in own or is_derived

    def defining(self, name: str, definition: Definition | None) -> Scope:
        """With one more name: for a formula, or with no definition for a new symbol."""
        if definition and self.let.get(name) == definition:
            return self
        if self.is_taken(name) or (
            definition and definition.variable and name in (*FUNCTIONS, *ORDINARY, "other", "piecewise")
        ):
            raise InputError(f"let cannot define {name}, which already has a meaning.", self.place)
        wider = copy(self)
        wider._meanings = dict(self._meanings)
        if definition is None:
            wider.symbols = (*self.symbols, sp.Symbol(name))
        else:
            wider.let = {**self.let, name: definition}
        return wider

    def symbol(self, name: str, choices: Iterable[sp.Symbol] | None = None, what: str = "") -> sp.Symbol:
        allowed = self.symbols if choices is None else tuple(choices)
        return one_of(name.strip(), allowed, what or "a state or a parameter", self.place)

    def tree(self, text: str) -> Any:
        if not isinstance(text, str):
            raise InputError("a statement must be text.", self.place)
        with last_resort(self.place), refusals(quoted(text), self.place):
            return syntax_tree(typed(text))

    def read(self, node: Any, text: str, condition: bool, keep_r0: bool = False) -> tuple[Parsed, Written]:
        """A part of the syntax tree of `text`."""
        if len(self._open) > _DEEPEST:
            raise InputError(f"{quoted(text)} is nested too deeply.", self.place)
        with refusals(quoted(text), self.place):
            reading = _Reading(self, text, keep_r0)
            value = reading.condition(node) if condition else reading.number(node)
            return reading.do.finish(value), Written(
                tuple(dict.fromkeys(reading.sums)), tuple(reading.comparisons)
            )

    def expression(self, text: str, keep_r0: bool = False) -> Parsed:
        return self.read(self.tree(text), text, False, keep_r0)[0]

    def statement(self, text: str, keep_r0: bool = False) -> Statement:
        hypothesis, conclusion = trees.sides(self.tree(text))
        parts = [self.read(node, text, True, keep_r0)[0] for node in (*trees.clauses(hypothesis), conclusion)]
        needed = tuple(dict.fromkeys(d for part in parts for d in part.denominators))
        names = tuple(dict.fromkeys(name for part in parts for name in part.names))
        labels = map(trees.as_text, trees.clauses(hypothesis))
        given = tuple((label, part.expr) for label, part in zip(labels, parts, strict=False))
        return Statement(text, sp.And(*(c for _, c in given)), parts[-1].expr, needed, names, given)

    def condition(self, text: str, words: bool = False, keep_r0: bool = False) -> Parsed:
        found = self.read(self.tree(text), text, True, keep_r0)[0]
        if not words and (used := [name for name in found.names if name in WORDS]):
            raise InputError(f"{quoted(text)} uses {used[0]}, which only an equilibrium can be.", self.place)
        return found

    def meaning(self, name: str, keep_r0: bool) -> tuple[Parsed, Written] | None:
        """What a name stands for. None for a symbol or a word."""
        symbol = sp.Symbol(name)
        if symbol in self.symbols or name in WORDS:
            return None
        if name in self.let:
            if (name, keep_r0) not in self._meanings:
                self._meanings[name, keep_r0] = self._defined(name, keep_r0)
            return self._meanings[name, keep_r0]
        if symbol in self._definitions:
            return self._definitions[symbol], Written()
        if name == "R0" and keep_r0:
            return None
        value = r0_formula(self.system) if name == "R0" and self.system.infected else self._threshold(name)
        if value is not None:
            self.derived[name] = value
            return Parsed(value, divisors([value]), tuple(sorted(map(str, value.free_symbols)))), Written()
        if name in self.system.threshold_names:
            raise OutOfScope(f"no crossing of branches was found for the threshold {name}.")
        known = [
            *map(str, (*self.symbols, *self.system.definitions)),
            *self.let,
            *self.system.threshold_names,
            *WORDS,
        ]
        known += _thresholds(self.system) if self._may_be_threshold(name) else ()
        raise Refused(f"uses {name[:60]}, which the model does not have. {suggestion(name, known)}")

    def _defined(self, name: str, keep_r0: bool) -> tuple[Parsed, Written]:
        if name in self._open:
            raise InputError(f"let defines {name} in terms of itself.", self.place)
        definition, inner = self.let[name], self
        if definition.variable is not None and definition.variable not in self.symbols:
            inner = self.defining(definition.variable.name, None)
        self._open.append(name)
        try:
            return inner.read(self.tree(definition.text), definition.text, False, keep_r0)
        finally:
            self._open.pop()

    def _may_be_threshold(self, name: str) -> bool:
        return name in self.system.threshold_names or any(
            name.startswith(f"{p}_c") for p in self.system.parameters
        )

    def _threshold(self, name: str) -> sp.Expr | None:
        return _thresholds(self.system).get(name) if self._may_be_threshold(name) else None


@lru_cache(maxsize=16)
def _thresholds(system: System) -> dict[str, sp.Expr]:
    try:
        return {name: threshold.value for name, threshold in thresholds(system).items()}
    except OutOfScope:
        return {}


class _Reading(Evaluation):
    """The grammar's own meaning, with a scope's names and functions. It notes each sum as it was written."""

    def __init__(self, scope: Scope, text: str, keep_r0: bool) -> None:
        super().__init__(typed(text), Arithmetic(), words=True)
        self.scope, self.keep_r0 = scope, keep_r0
        self.sums: list[tuple[sp.Expr, ...]] = []
        self.comparisons: list[tuple[tuple[sp.Expr, ...], tuple[sp.Expr, ...]]] = []

    def name(self, name: str) -> Any:
        if name in RESERVED or (meaning := self.scope.meaning(name, self.keep_r0)) is None:
            return super().name(name)
        if name in self.scope.let and (variable := self.scope.let[name].variable):
            raise Refused(f"uses the function {name} without brackets. Write {name}({variable}).")
        self.sums += meaning[1].sums
        return self.do.include(meaning[0])

    def sum(self, *parts: Any) -> sp.Expr:
        self.sums.append(tuple(map(self.signed, ("+", *parts[1::2]), parts[::2])))
        return self.do.add(self.sums[-1])

    def comparison(self, *parts: Any) -> Boolean:
        values, terms = [], []
        for node in parts[::2]:
            values.append(self.number(node))
            terms.append(self.sums[-1] if trees.kind(node) == "sum" else (values[-1],))
        self.comparisons += zip(terms, terms[1:], strict=False)
        return sp.And(*map(self.do.compare, values, map(str, parts[1::2]), values[1:]))

    def call(self, name: Token, *arguments: Any) -> sp.Expr:
        scope = self.scope
        if name in scope.let and (variable := scope.let[name].variable):
            if len(arguments) != 1:
                raise Refused(f"gives {name} {len(arguments)} arguments. Write {name}({variable}).")
            return self._applied(str(name), variable, self.number(arguments[0]))
        if name == "other":
            if scope.other is None or len(arguments) != 1:
                raise Refused('needs a second model, and one formula in other(...). Name it: other = "...".')
            inner, moved = scope.other
            return self._moved(*inner.read(arguments[0], self.text, False), moved)
        if name not in FUNCTIONS:
            return super().call(name, *arguments)
        function, forms = FUNCTIONS[name]
        readers: dict[str, Callable[[Any], Any]] = {
            "formula": self._argument,
            "name": lambda node: scope.symbol(trees.as_text(node)),
            "branch": trees.as_text,
        }
        for kinds in (form.replace(", ...", ", name" * (len(arguments) - form.count(","))) for form in forms):
            if len(wanted := kinds.split(", ") if kinds else []) == len(arguments):
                values = [readers[kind](node) for kind, node in zip(wanted, arguments, strict=True)]
                try:
                    return self.do.include(function(scope.system, *values))
                except InputError as error:
                    raise InputError(f"in {quoted(self.text)}: {error.cause}", scope.place) from None
        raise Refused(f"must write {name} as {' or '.join(f'{name}({form})' for form in forms)}.")

    def _argument(self, node: Any) -> Parsed:
        self.scope._open.append("")
        try:
            return self.scope.read(node, self.text, False)[0]
        finally:
            self.scope._open.pop()

    def _applied(self, name: str, variable: sp.Symbol, value: sp.Expr) -> sp.Expr:
        meaning = self.scope.meaning(name, self.keep_r0)
        assert meaning is not None
        return self._moved(*meaning, lambda formula: sp.S(formula.xreplace({variable: value})))

    def _moved(self, parsed: Parsed, written: Written, move: Callable[[sp.Basic], sp.Basic]) -> sp.Expr:
        for divisor in parsed.denominators:
            self.do.divide_by(move(divisor))
        value = self.do.checked(move(parsed.expr))
        self.sums += [tuple(map(move, terms)) for terms in written.sums]
        names = tuple(sorted(map(str, sp.Tuple(value, *map(move, parsed.denominators)).free_symbols)))
        return self.do.include(replace(parsed, expr=value, denominators=(), names=names))
