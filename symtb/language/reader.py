"""What each line of a proof text means, where it stands."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.errors import InputError
from symtb.kernel.functions import nonzero, requirements
from symtb.kernel.steps import Goal
from symtb.language import trees
from symtb.language.scope import Definition, Scope
from symtb.language.statements import Values, feasible, word_meanings
from symtb.prover.written import Written
from symtb.system.arithmetic import Parsed
from symtb.system.grammar import FEASIBLE, HOPF, STABLE, UNSTABLE
from symtb.system.spelling import NAME, quoted, typed
from symtb.system.system import System

CONTRADICTION = "contradiction"
_LET = re.compile(rf"({NAME})\s*(?:\(\s*({NAME})\s*\))?\s*=(?![=>])\s*(.*)")
_ARBITRARY = re.compile(rf"({NAME})\s+be\s+real")
_ROOT = "root(formula, name, low, high)"
NamedRoot = tuple[sp.Symbol, sp.Expr, tuple[sp.Expr, sp.Expr]]


@dataclass(frozen=True)
class Reader:
    scope: Scope
    fixed: Values = field(default_factory=dict)
    keep_r0: bool = False  # whether R0 is one of the symbols that the assumptions speak of
    about: System | None = None  # whose equilibria the words describe, if not the model's own
    of_both: Callable[[Boolean], Boolean] = lambda condition: condition  # if there is a second model

    @property
    def system(self) -> System:
        return self.scope.system

    def at(self, place: str) -> Reader:
        return replace(self, scope=self.scope.at(place))

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.scope.place)

    def goal(self, text: str) -> tuple[Goal, Written]:
        """A line also asserts that its formulas are defined."""
        if text == CONTRADICTION:
            return Goal(sp.false), Written()
        hypothesis, conclusion = trees.sides(self.scope.tree(text))
        asserted, written = self._condition(conclusion, text)
        return Goal(asserted, () if hypothesis is None else (self._condition(hypothesis, text)[0],)), written

    def condition(self, text: str) -> tuple[Boolean, Written]:
        return self._condition(self.scope.tree(text), text)

    def _condition(self, node: Any, text: str) -> tuple[Boolean, Written]:
        parsed, written = self.scope.read(node, text, True, self.keep_r0)
        condition, system = self.of_both(parsed.expr), self.about or self.system
        visible = set(requirements(condition))
        hidden = [
            need
            for d in parsed.denominators
            for need in (*requirements(d), sp.Ne(d, 0))
            if need not in visible
        ]
        if self.fixed:
            hidden += visible  # a value may cancel a divisor too
            written = Written(*(_at(part, self.fixed) for part in (written.sums, written.comparisons)))
        words = word_meanings(system, self.fixed) if condition.has(STABLE, UNSTABLE, HOPF) else {}
        words |= {FEASIBLE: feasible(system, self.fixed)} if condition.has(FEASIBLE) else {}
        try:
            return sp.S(sp.And(*hidden, condition).xreplace(self.fixed)).xreplace(words), written
        except TypeError:
            raise self.error(f"{quoted(text)} is undefined at the values given.") from None

    def value(self, node: Any, text: str) -> sp.Expr:
        return sp.S(self.scope.read(node, text, False)[0].expr.xreplace(self.fixed))

    def defining(self, text: str) -> tuple[Reader, NamedRoot | None]:
        """After a `let`. If it names a root, also that name, its polynomial and the two ends."""
        if match := _ARBITRARY.fullmatch(typed(text)):
            return replace(self, scope=self.scope.defining(match[1], None)), None
        if not (match := _LET.fullmatch(typed(text))):
            raise self.error("write let NAME = FORMULA, let NAME(VARIABLE) = FORMULA, or let NAME be real.")
        name, variable, body = match.groups()
        tree = self.scope.tree(body)
        if trees.kind(tree) != "call" or tree.children[0] != "root" or len(tree.children) == 3:
            scope = self.scope.defining(name, Definition(body, variable and sp.Symbol(variable)))
            scope.meaning(name, self.keep_r0)
            return replace(self, scope=scope), None
        if len(tree.children) != 5 or variable:
            raise self.error(f"write a root as let NAME = {_ROOT}.")
        _, formula, unknown, *ends = tree.children
        x, root = self.scope.symbol(trees.as_text(unknown)), sp.Symbol(name)
        low, high = (self.value(end, body) for end in ends)
        polynomial = self.value(formula, body).xreplace({x: root})
        return replace(self, scope=self.scope.defining(name, None)), (root, polynomial, (low, high))

    def borrowing(self, definitions: Iterable[tuple[str, Definition]]) -> Reader:
        """With the names of a cited proof, but none that would mean something else here."""
        scope, lent = self.scope, dict(definitions)
        lost = {name for name in lent if scope.is_taken(name) and scope.let.get(name) != lent[name]}
        while more := {name for name in lent if lost & set(re.findall(NAME, lent[name].text))} - lost:
            lost |= more
        for name, definition in lent.items():
            scope = scope if name in lost else scope.defining(name, definition)
        return replace(self, scope=scope)

    def separation(self, text: str) -> tuple[sp.Expr, sp.Symbol, list[sp.Expr]]:
        """The polynomial, its variable and the points of `separate POLYNOMIAL in NAME at POINT, ...`."""
        match = re.fullmatch(rf"(.*?)\s+in\s+({NAME})(?:\s+at\s+(.*))?", text)
        if not match:
            raise self.error(
                "write this as separate POLYNOMIAL in NAME at POINT, ..., with the points rising."
            )
        points = [self.value(node, text) for node in self._listed(match[3] or "")]
        return self.value(self.scope.tree(match[1]), text), self.scope.symbol(match[2]), points

    def values(self, text: str, condition: Boolean) -> dict[sp.Symbol, sp.Expr]:
        """Those of `take NAME = FORMULA, ...` for a condition. A formula may use the names before it."""
        found: dict[sp.Symbol, sp.Expr] = {}
        for node in self._listed(re.sub(r"(?<![<>=!])=(?![=>])", "==", text)):
            if trees.kind(node) != "comparison" or node.children[1::2] != ["=="]:
                raise self.error("write this as take NAME = FORMULA, NAME = FORMULA, ...")
            names = (*self.scope.symbols, *sp.ordered(condition.free_symbols))
            symbol = self.scope.symbol(trees.as_text(node.children[0]), dict.fromkeys(names))
            found[symbol] = sp.S(self.value(node.children[2], text).xreplace(found))
        return found

    def _listed(self, text: str) -> list[Any]:
        tree = self.scope.tree(f"list({text})")
        if trees.kind(tree) != "call":
            raise self.error(f"{quoted(text)} is not a list of formulas between commas.")
        return list(tree.children[1:])


def defined(parsed: Parsed) -> Boolean:
    return sp.And(nonzero(parsed.denominators), *requirements(parsed.expr))


def _at(nested: Any, values: Values) -> Any:
    return (
        tuple(_at(part, values) for part in nested)
        if isinstance(nested, tuple)
        else sp.S(nested.xreplace(values))
    )
