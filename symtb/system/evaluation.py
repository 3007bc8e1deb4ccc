"""The meaning of a syntax tree, as a SymPy expression or condition."""

from collections.abc import Callable, Iterator
from typing import Any

import sympy as sp
from lark import Token, Tree
from sympy.logic.boolalg import Boolean

from symtb.system.arithmetic import Arithmetic
from symtb.system.functions import FUNCTIONS
from symtb.system.guards import Refused, exact
from symtb.system.syntax import decimal_comma, did_you_mean

WORDS = ("feasible", "stable", "unstable", "hopf")
RESERVED = (*WORDS, "and", "or", "not", "exp", "log", "sqrt", "sin", "cos", "tan")
_CONDITIONS = ("implies", "either", "both", "negation", "comparison")


class Evaluation:
    """Each rule of the grammar has the method of its name, which takes the rule's children."""

    def __init__(self, text: str, do: Arithmetic, words: bool = False) -> None:
        self.text = text
        self.do = do
        self._words = words  # whether this is a statement, where `feasible` and the like have a meaning

    def number(self, node: Any) -> sp.Expr:
        if self.is_condition(node):
            raise Refused("has a condition where a number belongs. For cases write piecewise(x, a > b, y).")
        return self.visit(node)

    def condition(self, node: Any) -> Boolean:
        if not self.is_condition(node):
            hint = f" The words of a statement are {', '.join(WORDS)}." if self._words else ""
            what = node if isinstance(node, Token) else "a number"
            raise Refused(f"has {what} where a condition belongs. Compare it, as in x > 0.{hint}")
        return self.visit(node)

    def is_condition(self, node: Any) -> bool:
        return node.data in _CONDITIONS if isinstance(node, Tree) else self._words and node in WORDS

    def visit(self, node: Any) -> Any:
        if isinstance(node, Token):
            return self.do.checked(exact(node)) if node.type == "NUMBER" else self.name(str(node))
        with self.do.step():
            return getattr(self, node.data)(*node.children)

    def name(self, name: str) -> Any:
        if name in WORDS and not self._words:
            raise Refused(f"uses {name}, which is a word of statements. Choose another name.")
        if name in RESERVED and name in FUNCTIONS:
            raise Refused(f"uses the function {name} without brackets. Write {name}(x).")
        return self.do.name(name)

    def implies(self, hypothesis: Any, conclusion: Any) -> Boolean:
        return sp.Or(sp.Not(self.condition(hypothesis)), self.condition(conclusion))

    def either(self, *parts: Any) -> Boolean:
        return sp.Or(*map(self.condition, parts))

    def both(self, *parts: Any) -> Boolean:
        return sp.And(*map(self.condition, parts))

    def negation(self, part: Any) -> Boolean:
        return sp.Not(self.condition(part))

    def comparison(self, *parts: Any) -> Boolean:
        sides = [self.number(side) for side in parts[::2]]
        return sp.And(*map(self.do.compare, sides, map(str, parts[1::2]), sides[1:]))

    def sum(self, *parts: Any) -> sp.Expr:
        return self.do.add(map(self.signed, ("+", *parts[1::2]), parts[::2]))

    def product(self, *parts: Any) -> sp.Expr:
        return self.do.multiply(self._factors(parts))

    def _factors(self, parts: Any) -> Iterator[sp.Expr]:
        """Factor by factor, or SymPy would spread the number over the sum in -(a + b)*c and 1/(2*(a + b))."""
        for sign, node in zip(("*", *parts[1::2]), parts[::2], strict=True):
            while isinstance(node, Tree) and node.data == "signed":
                yield sp.Integer(-1 if node.children[0] == "-" else 1)
                node = node.children[1]
            if sign == "/" and _is_plain_product(node):
                yield from map(self.do.reciprocal, map(self.number, node.children[::2]))
            else:
                yield self.do.reciprocal(self.number(node)) if sign == "/" else self.number(node)

    def signed(self, sign: str, part: Any) -> sp.Expr:
        return -self.number(part) if sign == "-" else self.number(part)

    def power(self, base: Any, exponent: Any) -> sp.Expr:
        return self.do.power(self.number(base), self.number(exponent))

    def call(self, name: Token, *arguments: Any) -> sp.Expr:
        if name == "piecewise":
            return self.piecewise(*arguments)
        if name not in FUNCTIONS:
            raise Refused(self.no_function(name, arguments))
        if len(arguments) not in FUNCTIONS[name].counts and (comma := decimal_comma(self.text)):
            raise Refused(comma)
        return self.do.call(str(name), [self.number(argument) for argument in arguments])

    def piecewise(self, *arguments: Any) -> sp.Expr:
        if len(arguments) < 3 or len(arguments) % 2 == 0 or self.is_condition(arguments[0]):
            raise Refused("must give piecewise its cases as piecewise(value, condition, ..., otherwise).")
        values = [_later(self.number, node) for node in arguments[::2]]
        conditions = [_later(self.condition, node) for node in arguments[1::2]]
        return self.do.piecewise(list(zip(values, [*conditions, lambda: sp.true], strict=True)))

    def no_function(self, name: Token, arguments: tuple[Any, ...]) -> str:
        end = name.end_pos or 0
        cause = f"calls {name}, which is not a function."
        if name.lower() in (*FUNCTIONS, "piecewise") and name.lower() != "pi":
            return f"{cause} Did you mean {name.lower()}?"
        if arguments == ("t",):
            return f"{cause} Write {name} without (t)."
        if len(arguments) == 1:
            return f"{cause} {did_you_mean(self.text, end, self.text.index('(', end), '*')}"
        return f"{cause} The functions are {', '.join(sorted([*FUNCTIONS, 'piecewise']))}."


def _later(evaluate: Callable[[Any], Any], node: Any) -> Callable[[], Any]:
    return lambda: evaluate(node)


def _is_plain_product(node: Any) -> bool:
    return isinstance(node, Tree) and node.data == "product" and "/" not in node.children[1::2]
