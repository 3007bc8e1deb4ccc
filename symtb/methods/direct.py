"""Seek a short forward proof of a statement, as lines that each follow by one move."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import sympy as sp

from symtb.algebra.matrices import blocks
from symtb.algebra.ring import factor
from symtb.algebra.solve import fresh_symbol
from symtb.analysis.conservation import conservation_laws
from symtb.errors import InputError, OutOfScope
from symtb.kernel.steps import Goal, Have, Label
from symtb.language import trees
from symtb.language.reader import CONTRADICTION
from symtb.language.text import Line
from symtb.methods import identities
from symtb.methods.argument import Argument
from symtb.methods.identities import as_typed
from symtb.methods.tidying import DERIVED, LONGEST_LINE, tidied
from symtb.prover import moves
from symtb.prover.atoms import Exhausted
from symtb.prover.combination import work_limit
from symtb.system.printing import to_text

_MOST_MOVES, _MOST_LEMMAS, _DEEPEST = 120, 6, 2
_LARGEST_BLOCK, _MOST_WORK = 4, 70_000


def short_proof(argument: Argument, conclusion: str) -> list[Line] | None:
    """Lines after which the conclusion follows by one move. The argument itself is left as it is."""
    planner = _Planner(argument.copy())
    planner.argument.steps, planner.argument.may_search = [], False
    with suppress(Exhausted, OutOfScope, InputError, ZeroDivisionError), work_limit(_MOST_WORK):
        if planner.prove(conclusion, 0):
            return tidied(planner.argument.steps, planner.needed, planner.explained)
    return None


class _Planner:
    def __init__(self, argument: Argument) -> None:
        self.argument = argument
        self.moves = 0
        self.needed: set[Label] = set()
        self.explained: dict[Label, Label] = {}  # the identity that shows a line's sign

    def spend(self) -> None:
        self.moves += 1
        if self.moves > _MOST_MOVES:
            raise Exhausted

    def have(self, text: str) -> bool:
        self.spend()
        return len(text) <= LONGEST_LINE and self.argument.have(text)

    @property
    def last(self) -> Have:
        step = self.argument.steps[-1]
        assert isinstance(step, Have)
        return step

    def tried(self, attempt: Callable[[], bool]) -> bool:
        """An attempt that fails leaves no line behind."""
        before, needed = self.argument.copy(), set(self.needed)
        if attempt():
            return True
        self.argument.restore(before)
        self.needed = needed
        return False

    def prove(self, conclusion: str, depth: int) -> bool:
        """Where a product is zero, a person takes its factors in turn, unless the matter is plain."""
        factors = identities.products(self.argument)[:1] if depth < _DEEPEST else []
        if factors and self.tried(lambda: self.have(conclusion)):
            self.needed.add(self.last.label)
            return True
        cases = [f"{as_typed(quantity)} {sign} 0" for quantity in factors for sign in ("==", "!=")]
        return self.tried(
            lambda: self._by_cases(cases, conclusion, depth) if cases else self._forward(conclusion, depth)
        )

    def _forward(self, conclusion: str, depth: int) -> bool:
        self._prepare()
        if (depth or self._is_absurd()) and self._is_refuted():
            self.needed.add(self.last.label)
            return True
        tree = self.argument.reader.scope.tree(conclusion)
        for clause in trees.clauses(tree):
            if not self._reach(clause, depth):
                return False
            self.needed.add(self.argument.steps[-1].label)
        return True

    def _is_refuted(self) -> bool:
        """Whether this case cannot arise: some inequality that it assumes can be turned round."""
        if self._is_absurd():
            return self.have(CONTRADICTION)
        if identities.has_example(self.argument):
            return False
        for label in [
            label
            for label in self.argument.assumptions
            if label in self.argument.lines and re.search("[<>]", label)
        ][::-1]:
            condition, others = self.argument.assumptions[label], self.argument.facts
            if (
                trees.kind(node := self._tree(label)) == "comparison"
                and len(node.children) == 3
                and isinstance(condition, sp.Rel)
            ):
                self.argument.facts = {name: fact for name, fact in others.items() if name != label}
                is_turned = self.tried(
                    partial(self._compare, node.children[0], _OPPOSITE[node.children[1]], node.children[2])
                )
                self.argument.facts = {**others, **self.argument.facts}
                if is_turned:
                    self.needed.add(self.last.label)
                    return self.have(CONTRADICTION)
        return self.have(CONTRADICTION)

    def _is_absurd(self) -> bool:
        return moves.Mover(self.argument.facts, Goal(sp.false)).base.is_absurd

    def _by_cases(self, conditions: Sequence[str], conclusion: str, depth: int) -> bool:
        for text in conditions:
            label, (condition, written) = self.argument.label(), self.argument.reader.condition(text)
            with self.argument.case(label, f"case {text}:", {label: condition}, written):
                if not self.prove(conclusion, depth + 1):
                    return False
        return True

    def _prepare(self) -> None:
        """What any such proof starts with: which states are positive, and what the equations say of them."""
        scope, fixed = self.argument.reader.scope, self.argument.reader.fixed
        unknowns = [x for x in self.argument.unknowns if x in scope.symbols or x.name == "R0"]
        if not any(fact.goal.conclusion.has(*unknowns) for fact in self.argument.facts.values()):
            return
        said: set[sp.Symbol] = set()
        for _ in range(2):
            for x, value in identities.values(self.argument):
                if (
                    x in unknowns
                    and x not in said
                    and x not in fixed
                    and len(line := f"{x} == {as_typed(value)}") < LONGEST_LINE / 2
                ):
                    said |= {x} if self._is_new(sp.Eq(x, value)) is False or self.have(line) else set()
            found = [
                x
                for x in unknowns
                if x in scope.symbols and self._is_new((x > 0) | (x <= 0), x) and self.have(f"{x} > 0")
            ]
            if not found:
                break

    def _is_new(self, fact: sp.Basic, signed: sp.Symbol | None = None) -> bool:
        """Whether no line or hypothesis states it. For a `signed` symbol: whether its sign is still open."""
        if signed is None:
            return not any(
                fact in sp.And.make_args(self.argument.facts[label].goal.conclusion)
                for label in self.argument.lines
                if label in self.argument.facts
            )
        mover = moves.Mover(self.argument.facts, Goal(signed > 0))
        value = mover.algebra.fraction(signed)
        return value is not None and mover.base.signs(value.num) > {1}

    def _reach(self, node: Any, depth: int) -> bool:
        """Make the last line this clause."""
        text, kind = trees.as_text(node), trees.kind(node)
        if kind == "comparison":
            links = [node.children[k : k + 3] for k in range(0, len(node.children) - 1, 2)]
            for left, sign, right in links:
                if not self._compare(left, str(sign), right):
                    return False
                self.needed.add(self.last.label)
            return True
        if text == "feasible":
            return self.have(text) or (
                all(self._reach(self._tree(to_text(c)), depth) for c in self.argument.system.region)
                and self.have(text)
            )
        if text in _ROUTES:
            routes = (route for word in _ROUTES[text] for route in self._conditions(word))
            return (
                (text == "not hopf" and self.have(text))
                or any(self._after(route, text) for route in routes)
                or self.have(text)
            )
        if self.have(text):
            return True
        if kind == "either" and depth < _DEEPEST:
            rest = list(map(trees.as_text, node.children[1:]))
            return self.tried(
                lambda: (
                    self._by_cases([_denied(node.children[0])], " or ".join(rest), depth) and self.have(text)
                )
            )
        return text == "not feasible" and any(
            self._after([to_text(c.negated)], text) for c in self.argument.system.region
        )

    def _after(self, lines: Sequence[str], text: str) -> bool:
        return self.tried(lambda: self._all(lines) and self.have(text))

    def _tree(self, text: str) -> Any:
        return self.argument.reader.scope.tree(text)

    def _all(self, lines: Sequence[str]) -> bool:
        for text in lines:
            if text.startswith("let "):
                self.argument.let(text.removeprefix("let "))
            elif not self._reach(self._tree(text), _DEEPEST - 1):
                return False
        return True

    def _conditions(self, word: str) -> Iterator[list[str]]:
        """Lists of comparisons, each enough for the word. A Jacobian that splits is taken block by block."""
        system = self.argument.system
        size = len(system.states) - len(conservation_laws(system))
        parts: list[tuple[sp.Symbol, ...]] = [()]
        if size == len(system.states) and self.argument.reader.about is None:
            jacobian = system.jacobian.xreplace(self.argument.reader.fixed)
            for x, value in identities.values(self.argument):
                jacobian = jacobian.xreplace({x: value})
            found = [tuple(system.states[k] for k in block) for block in blocks(jacobian)]
            parts = found if len(found) > 1 else parts
        if word == "stable" and max(len(part) or size for part in parts) <= _LARGEST_BLOCK:
            taken = list(self.argument.reader.scope.symbols)
            yield [line for part in parts for line in self._stable(part, len(part) or size, taken)]
        elif word == "not hopf" and size == 2:
            yield from (["trace() != 0 or det() <= 0"], ["det() <= 0 or trace() != 0"])
        elif word == "unstable":
            for part in sorted(parts, key=len):
                n, names = len(part) or size, ", ".join(map(str, part))
                if n == 1 and part:
                    yield [f"jacobian({names}, {names}) > 0"]
                    continue
                yield from ([f"det({names}) {'>' if n % 2 else '<'} 0"], [f"trace({names}) > 0"])
                if n == 3:
                    first, second, third = (
                        f"coefficient({', '.join(map(str, (k, *part)))})" for k in (1, 2, 3)
                    )
                    yield [f"{first}*{second} < {third}"]

    def _stable(self, part: tuple[sp.Symbol, ...], size: int, taken: list[sp.Symbol]) -> list[str]:
        """The Routh-Hurwitz conditions of one block."""
        names = ", ".join(map(str, part))
        if size < 3:
            return (
                [f"jacobian({names}, {names}) < 0"]
                if len(part) == 1
                else [f"trace({names}) < 0", f"det({names}) > 0"][:size]
            )
        c, lines = [], []
        for k in range(1, size + 1):
            name = fresh_symbol(f"c_{k}", taken)
            while self.argument.reader.scope.is_taken(name.name):
                name = fresh_symbol(f"{name}_", taken)
            taken.append(name)
            c.append(name)
            lines.append(f"let {name} = coefficient({', '.join(map(str, (k, *part)))})")
        last = (
            f"{c[0]}*{c[1]} > {c[2]}" if size == 3 else f"{c[0]}*{c[1]}*{c[2]} > {c[2]}^2 + {c[0]}^2*{c[3]}"
        )
        return [*lines, *(f"{name} > 0" for name in c), last]

    def _compare(self, left: Any, sign: str, right: Any) -> bool:
        first, second = trees.as_text(left), trees.as_text(right)
        text = f"{first} {sign} {second}"
        if sign == "==" or self._is_plain(text):
            return self.have(text)
        if sign == "!=":
            return self.have(text) or any(self._after([f"{first} {s} {second}"], text) for s in "><")
        (big, _), (small, node) = ((first, left), (second, right))[:: 1 if ">" in sign else -1]
        gap = big if small == "0" else f"-{_factor(node)}" if big == "0" else f"{big} - {_factor(node)}"
        found = self._identities(gap, text)
        if self._explained(gap, text, [pair for pair in found if identities.is_short(pair)]):
            return True
        is_composite = "c_1*" in text  # its own form is long, whatever the lemma
        if not (found and is_composite) and self.tried(lambda: self._by_a_lemma(gap, text, bool(found))):
            return True
        return self._explained(gap, text, found) or (
            (bool(found) or "R0" in (first, second)) and self.have(text)
        )

    def _by_a_lemma(self, gap: str, text: str, only_short: bool) -> bool:
        """With `only_short`, there is already a long identity, and a lemma must do better."""

        def explained(gap: str, text: str) -> bool:
            found = self._identities(gap, text)
            return self._explained(
                gap, text, [pair for pair in found if identities.is_short(pair) or not only_short]
            )

        for lemma in identities.lemmas(self._elementary, self._value(gap))[
            : _MOST_LEMMAS // (1 + only_short)
        ]:
            signed = (as_typed(side) for side in (lemma, factor(-lemma).expand()))
            if any(explained(side, f"{side} > 0") for side in signed) and explained(gap, text):
                return True
        return False

    def _is_plain(self, text: str) -> bool:
        """Whether it is known outright, or is too simple to need an identity."""
        return not DERIVED.search(text) and self.argument.is_plain(self.argument.reader.goal(text)[0])

    def _value(self, text: str) -> sp.Expr:
        reader = self.argument.reader
        return sp.S(reader.scope.expression(text, reader.keep_r0).expr.xreplace(reader.fixed))

    def _identities(self, gap: str, text: str) -> list[tuple[sp.Expr, sp.Expr]]:
        self.spend()
        if (value := self._value(gap)).is_number:
            return [(sp.S.One, value)]
        with self.argument.clock.limit("the proof"):
            return identities.identities(self._elementary, value, strict="=" not in text)

    def _explained(self, gap: str, text: str, found: Sequence[tuple[sp.Expr, sp.Expr]]) -> bool:
        """The comparison, after an identity that shows the sign of the gap between its sides."""
        for multiplier, total in found[:2]:
            side = gap
            if gap.startswith("-") and _is_one_term(self._tree(gap)):
                side, total = gap.removeprefix("-"), sp.Add(*(-term for term in sp.Add.make_args(total)))
            if multiplier != 1:
                side = f"{_factor(self._tree(as_typed(multiplier)))}*{_factor(self._tree(side))}"
            line = f"{side} == {as_typed(total)}"
            if sorted(side) != sorted(as_typed(total)) and self._after_identity(line, text):
                return True
        return False

    def _after_identity(self, identity: str, text: str) -> bool:
        if is_shown := self.tried(lambda: self.have(identity) and self.have(text)):
            self.explained[self.last.label] = self.argument.steps[-2].label
        return is_shown

    @property
    def _elementary(self) -> Argument:
        """Without the signs of traces and the like, which would only make a later identity opaque."""
        lighter = self.argument.copy()
        derived = {s.label for s in lighter.steps if isinstance(s, Have) and DERIVED.search(s.text)}
        lighter.facts = {label: fact for label, fact in lighter.facts.items() if label not in derived}
        return lighter


_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_ROUTES = {
    "stable": ("stable",),
    "unstable": ("unstable",),
    "not stable": ("unstable",),
    "not unstable": ("stable",),
    "not hopf": ("not hopf", "stable"),
}


def _denied(node: Any) -> str:
    if trees.kind(node) == "comparison" and len(node.children) == 3:
        left, sign, right = map(trees.as_text, node.children)
        return f"{left} {_OPPOSITE[sign]} {right}"
    return f"not ({trees.as_text(node)})"


def _factor(node: Any) -> str:
    return f"({trees.as_text(node)})" if trees.kind(node) in ("sum", "signed") else trees.as_text(node)


def _is_one_term(node: Any) -> bool:
    return trees.kind(node) != "sum"
