"""XPPAUT's formulas. Their precedence is XPPAUT's own, which differs from the usual one.

Comparisons bind as tightly as ^, & as tightly as *, and | as tightly as +. All group from the left, so
2^3^2 is 64 and 1+1<3 is 2. A condition counts as 1 or 0.
"""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy as sp
from lark import Token
from sympy.logic.boolalg import Boolean

from symtb.system import limits
from symtb.system.arithmetic import Arithmetic, Parsed, write_out
from symtb.system.evaluation import Evaluation
from symtb.system.functions import FUNCTIONS
from symtb.system.guards import TOO_DEEP, Refused
from symtb.system.spelling import likely
from symtb.system.syntax import syntax_tree

_GRAMMAR = r"""
    ?start: sum
    ?sum: product ((SIGN | OR) product)*
    ?product: signed ((TIMES | AND) signed)*
    ?signed: power | SIGN signed
    ?power: atom ((POWER | COMPARE) tight)*
    ?tight: atom | SIGN tight -> signed
    ?atom: NUMBER | NAME | COUNTER | NAME "(" sum ("," sum)* ")" -> call | "(" sum ")" -> group
        | "if" "(" sum ")" "then" "(" sum ")" "else" "(" sum ")" -> choice
        | NAME "(" sum ("," sum)* ")" "of" "(" sum ")" -> series
    COUNTER.2: "i'"
    POWER.2: /\^|\*\*/
    COMPARE: /[<>=!]=|[<>]/
    SIGN: /[-+]/
    TIMES: /[*\/]/
    AND: "&"
    OR: "|"
"""
_RENAMED = {"heav": "heaviside", "flr": "floor", "ceil": "ceiling"}
_REFUSED = {
    **dict.fromkeys(("delay", "del_shft"), "a delay"),
    **dict.fromkeys(("ran", "normal", "poisson"), "a random number"),
    **dict.fromkeys(("besselj", "bessely", "besseli", "besselis"), "a Bessel function"),
    "hom_bcs": "a boundary condition",
}


@dataclass
class Scope:
    """What a file declares, by lower-case name."""

    names: dict[str, str] = field(default_factory=dict)  # the spelling that symtb uses
    functions: dict[str, tuple[list[str], str]] = field(default_factory=dict)  # arguments and formula
    rows: list[list[str]] = field(default_factory=list)  # names in the order that `shift` counts along
    start: sp.Expr = sp.S.Zero
    constants: dict[sp.Symbol, sp.Expr | str] = field(default_factory=dict)  # a number, or a ! formula
    counted: set[sp.Symbol] = field(default_factory=set)  # those that fix the length of a sum, or a shift
    _trees: dict[str, Any] = field(default_factory=dict)

    def tree(self, text: str) -> Any:
        if text not in self._trees:
            self._trees[text] = syntax_tree(text.lower(), _GRAMMAR)
        return self._trees[text]


@dataclass
class Formula(Evaluation):
    text: str
    do: Arithmetic
    scope: Scope
    warn: Callable[[str], None]
    bound: Mapping[str, sp.Expr] = field(default_factory=dict)
    calling: tuple[str, ...] = ()

    def value(self) -> sp.Expr:
        return self.number(self.scope.tree(self.text))

    def number(self, node: Any) -> sp.Expr:
        return self.do.as_number(self.visit(node))

    def condition(self, node: Any) -> Boolean:
        return self.do.as_condition(self.visit(node))

    def name(self, name: str) -> Any:
        if name in self.bound:
            return self.bound[name]
        if name in self.scope.names:
            return self.do.name(self.scope.names[name])
        if name == "t":
            return self.do.name("t") + self.scope.start
        if name == "pi":
            return sp.pi
        raise Refused(
            f"uses {name}, which the file does not declare. {likely(name, self.scope.names.values())}"
        )

    def group(self, node: Any) -> Any:
        return self.visit(node)

    def sum(self, *parts: Any) -> Any:
        self._check_comparisons(parts)
        return self._fold(parts) if "|" in parts[1::2] else super().sum(*parts)

    def product(self, *parts: Any) -> Any:
        self._check_comparisons(parts)
        return self._fold(parts) if "&" in parts[1::2] else super().product(*parts)

    def signed(self, sign: str, part: Any) -> sp.Expr:
        if sign == "-":
            self._check_comparisons((part, sign))
        return super().signed(sign, part)

    def power(self, *parts: Any) -> Any:
        if len(parts) > 2 * limits.NESTING:
            raise Refused(TOO_DEEP)
        if len(parts) > 3 and parts[3] in ("^", "**"):
            self.warn("XPPAUT reads a^b^c as (a^b)^c, and a<b^c as (a<b)^c; so does symtb here.")
        return self._fold(parts)

    def _check_comparisons(self, parts: tuple[Any, ...]) -> None:
        signs: list[Any] = [
            s for p in parts[::2] if getattr(p, "data", "") == "power" for s in p.children[1::2]
        ]
        if set(parts[1::2]) - {"&", "|"} and any(sign.type == "COMPARE" for sign in signs):
            self.warn("XPPAUT reads a+b<c as a+(b<c); so does symtb here. Bracket each side to compare them.")

    def _fold(self, parts: tuple[Any, ...]) -> Any:
        do, value = self.do, self.visit(parts[0])
        for sign, node in zip(parts[1::2], parts[2::2], strict=True):
            if sign in ("&", "|"):
                value = do.checked(
                    (sp.And if sign == "&" else sp.Or)(do.as_condition(value), self.condition(node))
                )
                continue
            left, right = do.as_number(value), self.number(node)
            if sign.type == "COMPARE":
                value = do.compare(left, str(sign), right)
            elif sign.type == "POWER":
                value = do.power(left, right)
                if value.is_number and abs(value) > sys.float_info.max:
                    raise Refused("has a power above 1e308, which is the limit in XPPAUT.")
            elif sign.type == "SIGN":
                value = do.add([left, right if sign == "+" else -right])
            else:
                value = do.multiply([left, right if sign == "*" else do.reciprocal(right)])
        return value

    def choice(self, test: Any, then: Any, otherwise: Any) -> sp.Expr:
        first = (lambda: self.number(then), lambda: self.condition(test))
        return self.do.piecewise([first, (lambda: self.number(otherwise), lambda: sp.true)])

    def series(self, name: Token, *parts: Any) -> sp.Expr:
        if name != "sum" or len(parts) != 3:
            raise Refused("must write a sum as sum(first, last)of(term).")
        if "i'" in self.bound:
            self.warn("symtb gives each sum its own i'. XPPAUT has one, which an inner sum changes.")
        first, last = (self._whole(end, "the ends of a sum") for end in parts[:2])

        def term(i: int) -> sp.Expr:
            with self.do.step():
                return self._within(self.text, {**self.bound, "i'": sp.Integer(i)}).number(parts[2])

        return self.do.add(map(term, range(first, last + 1)))

    def call(self, name: Token, *arguments: Any) -> Any:
        if name in self.scope.functions:
            return self._own_function(str(name), [self.number(argument) for argument in arguments])
        if name in _REFUSED:
            raise Refused(
                f"has {_REFUSED[name]}, {name}(...). symtb reads only ordinary differential equations."
            )
        if name == "not" and len(arguments) == 1:
            return sp.Not(self.condition(arguments[0]))
        if name == "shift" and len(arguments) == 2:
            return self._shift(arguments[0], self._whole(arguments[1], "the distance of a shift"))
        if name == "lgamma" and len(arguments) == 1:
            gamma = self.do.call("factorial", [self.number(arguments[0]) - 1])
            return self.do.call("log", [self.do.call("abs", [gamma])])
        if (known := _RENAMED.get(name, str(name))) not in FUNCTIONS:
            raise Refused(self.no_function(name, arguments))
        return self.do.call(known, [self.number(argument) for argument in arguments])

    def _own_function(self, name: str, values: list[sp.Expr]) -> sp.Expr:
        arguments, text = self.scope.functions[name]
        if name in self.calling:
            raise Refused(f"calls {name}, which calls itself.")
        if len(values) != len(arguments):
            raise Refused(f"gives {name} {len(values)} arguments, but it takes {len(arguments)}.")
        return self._within(text, dict(zip(arguments, values, strict=True)), name).value()

    def _within(self, text: str, bound: Mapping[str, sp.Expr], *calling: str) -> "Formula":
        return Formula(text, self.do, self.scope, self.warn, bound, (*self.calling, *calling))

    def _whole(self, node: Any, what: str) -> int:
        return int(self._constant(self.number(node), what))

    def _constant(self, value: sp.Expr, what: str) -> sp.Expr:
        numbers = {}
        for name in value.free_symbols:
            if name not in self.scope.constants or name.name in self.calling:
                raise Refused(f"must give {what} in numbers and parameters, but uses {name}.")
            self.scope.counted.add(name)
            known = self.scope.constants[name]
            if isinstance(known, str):
                with self.do.step():
                    derived = self._within(known, {}, name.name)
                    known = derived._constant(derived.value(), what)
            numbers[name] = Parsed(known)
        return write_out(Parsed(value, (), tuple(map(str, numbers))), numbers).expr

    def _shift(self, node: Any, distance: int) -> sp.Expr:
        for row in self.scope.rows:
            if node in row and 0 <= row.index(node) + distance < len(row):
                return self.do.name(self.scope.names[row[row.index(node) + distance]])
        raise Refused("has a shift that does not lead from one declared name to another of its kind.")
