"""Read a claim's formulas: the model's names and thresholds, the claim's own names, derived quantities."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from symtb.analysis.reproduction.number import reproduction_number
from symtb.analysis.thresholds import thresholds
from symtb.budget import STEP_SECONDS
from symtb.claims.prove import prove
from symtb.claims.quantities import FUNCTIONS, divisors
from symtb.errors import InputError, OutOfScope, SymtbError, suggestion
from symtb.system.arithmetic import Parsed, write_out
from symtb.system.evaluation import WORDS
from symtb.system.grammar import Statement, definitions_of, parse_expression, parse_statement, to_text
from symtb.system.guards import refusals
from symtb.system.source import one_of
from symtb.system.spelling import quoted
from symtb.system.system import System

_CALL = re.compile(rf"(?<!\w)({'|'.join([*FUNCTIONS, 'other'])})\s*\(")
_DEEPEST = 40


class Scope:
    """`other` reads a formula of a second model, for other(...)."""

    def __init__(
        self,
        system: System,
        place: str,
        let: Mapping[str, str] | None = None,
        extra: Iterable[sp.Symbol] = (),
        other: Callable[[str], Parsed] | None = None,
    ) -> None:
        self.system, self.place = system, place
        self._let, self._other = dict(let or {}), other
        self._symbols = (*system.states, *system.parameters, *([system.time] if system.time else []), *extra)
        self._meanings = definitions_of(system)
        self._open: list[str] = []
        own = [*map(str, (*self._symbols, *system.definitions)), *system.threshold_names, *WORDS]
        for name in self._let:
            if name in own:
                raise InputError(f"let cannot define {name}, which already has a meaning.", place)
        if len(set(self._symbols)) < len(self._symbols) or set(extra) & set(system.definitions):
            raise InputError("forall must list new names, each once.", place)

    def symbol(self, name: str, choices: Iterable[sp.Symbol] | None = None, what: str = "") -> sp.Symbol:
        allowed = self._symbols if choices is None else tuple(choices)
        return one_of(name.strip(), allowed, what or "a state or a parameter", self.place)

    def expression(self, text: str, keep_r0: bool = False) -> Parsed:
        return self._read(text, lambda plain: parse_expression(plain, self.place), keep_r0)

    def statement(self, text: str, keep_r0: bool = False) -> Statement:
        """With `keep_r0`, R0 is left for the prover, which knows it even where it has no formula."""

        def parse(plain: str) -> Parsed:
            found = parse_statement(plain, self.place)
            return Parsed(sp.Tuple(found.hypothesis, found.conclusion), found.denominators, found.names)

        parsed = self._read(text, parse, keep_r0)
        return Statement(text, parsed.expr[0], parsed.expr[1], parsed.denominators, parsed.names)

    def condition(self, text: str, words: bool = False, keep_r0: bool = False) -> Parsed:
        found = self.statement(text, keep_r0)
        if not words and (used := [name for name in found.names if name in WORDS]):
            raise InputError(f"{quoted(text)} uses {used[0]}, which only an equilibrium can be.", self.place)
        return Parsed(sp.Or(sp.Not(found.hypothesis), found.conclusion), found.denominators, found.names)

    def _read(self, text: str, parse: Callable[[str], Parsed], keep_r0: bool) -> Parsed:
        if len(self._open) > _DEEPEST:
            raise InputError(f"{quoted(text)} is nested too deeply.", self.place)
        plain, calls = _without_calls(text)
        try:
            parsed = parse(plain)
        except InputError as error:
            cause = re.sub(r"call__\d+_", lambda match: calls.get(match[0], match[0]), error.cause)
            raise InputError(cause, self.place) from None
        meanings = {sp.Symbol(name): self._call(call) for name, call in calls.items()}
        for name in parsed.names:
            if name not in calls and (meaning := self._meaning(name, text, keep_r0)):
                meanings[sp.Symbol(name)] = meaning
        with refusals(quoted(text), self.place):
            if not isinstance(parsed.expr, sp.Tuple):
                return write_out(parsed, meanings)
            sides = [write_out(replace(parsed, expr=side), meanings) for side in parsed.expr]
        needed = tuple(dict.fromkeys(d for side in sides for d in side.denominators))
        return Parsed(sp.Tuple(*(side.expr for side in sides)), needed, sides[0].names)

    def _meaning(self, name: str, text: str, keep_r0: bool) -> Parsed | None:
        symbol = sp.Symbol(name)
        if symbol in self._symbols or name in WORDS:
            return None
        if name in self._let and symbol not in self._meanings:
            if name in self._open:
                raise InputError(f"let defines {name} in terms of itself.", self.place)
            self._meanings[symbol] = self._within(name, lambda: self.expression(self._let[name]))
        if symbol in self._meanings:
            return self._meanings[symbol]
        if name == "R0" and self.system.infected:
            return None if keep_r0 else self._r0
        if name in self._thresholds:
            return _derived(self._thresholds[name].value)
        if name in self.system.threshold_names:
            raise OutOfScope(f"no crossing of branches was found for the threshold {name}.")
        known = [*map(str, (*self._symbols, *self.system.definitions)), *self._let, *self._thresholds]
        cause = f"{quoted(text)} uses {name[:60]}, which the model does not have. {suggestion(name, known)}"
        raise InputError(cause, self.place)

    @cached_property
    def _thresholds(self) -> Mapping[str, Any]:
        try:
            return thresholds(self.system)
        except OutOfScope:
            return {}

    @cached_property
    def _r0(self) -> Parsed:
        """The formula, once it is shown to be R0 for all parameter values."""
        formula = reproduction_number(self.system).formula
        if formula is not None and formula.free_symbols <= set(self.system.parameters):
            same = statement_of(sp.true, sp.Eq(sp.Symbol("R0"), formula))
            with suppress(InputError):  # it may divide by zero somewhere
                if prove(self.system, same, budget=STEP_SECONDS):
                    return _derived(formula)
        raise OutOfScope("R0 is not one formula for all parameter values, as it must be here.")

    def _within(self, name: str, read: Callable[[], Parsed]) -> Parsed:
        self._open.append(name)
        try:
            return read()
        finally:
            self._open.pop()

    def _call(self, call: str) -> Parsed:
        name, inside = call[:-1].split("(", 1)
        if (name := name.strip()) == "other":
            if self._other is None:
                raise InputError(f'{quoted(call)} needs a second model. Name it: other = "...".', self.place)
            return self._other(inside)
        function, forms = FUNCTIONS[name]
        texts = _arguments(inside)
        kinds = next((kinds for form in forms if len(kinds := _arguments(form)) == len(texts)), None)
        if kinds is None:
            usage = " or ".join(f"{name}({form})" for form in forms)
            raise InputError(f"{quoted(call)} must be written as {usage}.", self.place)
        readers: dict[str, Callable[[str], Any]] = {
            "formula": lambda text: self._within(call, lambda: self.expression(text)),
            "name": self.symbol,
            "branch": str,
        }
        arguments = [readers[kind](text) for kind, text in zip(kinds, texts, strict=True)]
        try:
            return function(self.system, *arguments)
        except SymtbError as error:
            if isinstance(error, InputError):
                raise InputError(f"in {quoted(call)}: {error.cause}", self.place) from None
            raise


def statement_of(hypothesis: sp.Basic, conclusion: sp.Basic, *sources: Parsed | Statement) -> Statement:
    """A statement for the prover, which keeps the divisors and the names of the texts it came from."""
    needed = tuple(dict.fromkeys(d for source in sources for d in source.denominators))
    used = sorted(map(str, sp.Tuple(hypothesis, conclusion).free_symbols))
    names = tuple(dict.fromkeys([*(name for source in sources for name in source.names), *used]))
    text = to_text(conclusion) if hypothesis is sp.true else f"{to_text(hypothesis)} => {to_text(conclusion)}"
    return Statement(text, hypothesis, conclusion, needed, names)


def _derived(value: sp.Expr) -> Parsed:
    return Parsed(value, divisors([value]), tuple(sorted(map(str, value.free_symbols))))


def _without_calls(text: str) -> tuple[str, dict[str, str]]:
    """The text with a new name for each outermost call that the grammar does not know; and those calls."""
    calls: dict[str, str] = {}
    position = 0
    while match := _CALL.search(text, position):
        depth, end = 1, match.end()
        while depth and end < len(text):
            depth, end = depth + (text[end] == "(") - (text[end] == ")"), end + 1
        if depth:  # the grammar will say where the bracket is missing
            break
        name = f"call__{len(calls)}_"
        calls[name] = text[match.start() : end]
        glued = text[end : end + 1].isalnum()
        text, position = text[: match.start()] + name + " " * glued + text[end:], match.start() + len(name)
    return text, calls


def _arguments(text: str) -> list[str]:
    found, depth, start = [], 0, 0
    for position, character in enumerate(text + ","):
        depth += (character == "(") - (character == ")")
        if character == "," and not depth:
            found.append(text[start:position].strip())
            start = position + 1
    return found if text.strip() else []
