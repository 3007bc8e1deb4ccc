"""A line of a proof as mathematics and English, set from its syntax tree in the order that it was written."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp
from lark import Token as Leaf
from lark import Tree

from symtb.display.boxes import (
    Box,
    Fence,
    Grid,
    Over,
    Power,
    Root,
    Row,
    Sub,
    Tilde,
    Token,
    joined,
    op,
    row,
    split_name,
    width,
)
from symtb.display.layout import layout, times
from symtb.language import trees
from symtb.language.trees import kind
from symtb.report.document import Math, Text, listed, text
from symtb.system.functions import FUNCTIONS as ORDINARY
from symtb.system.spelling import typed
from symtb.system.syntax import syntax_tree

_WORDS = {
    "feasible": ("is feasible", "is not feasible"),
    "stable": ("is asymptotically stable", "is not asymptotically stable"),
    "unstable": ("is unstable", "is not unstable"),
    "hopf": ("has a pair of purely imaginary eigenvalues", "has no pair of purely imaginary eigenvalues"),
}
_OPPOSITES = {"==": "!=", "!=": "==", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}
_CONNECTIVES = {"both": "and", "either": "or", "implies": "=>"}
_SMALL_FRACTION = 2.2  # in em: one such as a/2 keeps its slash inside brackets


def parsed(source: str) -> Any:
    return syntax_tree(typed(source))


def walk(node: Any) -> Iterator[Any]:
    yield node
    for child in node.children if isinstance(node, Tree) else ():
        yield from walk(child)


def names_in(node: Any) -> list[str]:
    """Of symbols, words and functions, in order."""
    return list(dict.fromkeys(str(n) for n in walk(node) if isinstance(n, Leaf) and n.type == "NAME"))


def is_call(node: Any, *names: str) -> bool:
    return kind(node) == "call" and node.children[0] in names


def is_equation(node: Any) -> bool:
    return kind(node) == "comparison" and set(node.children[1::2]) == {"=="}


def has_words(node: Any) -> bool:
    return any(name in _WORDS for name in names_in(node))


@dataclass(frozen=True)
class Letters:
    """What one chapter calls the derived quantities."""

    jacobian: str = "J"
    coefficient: str = "c"
    characteristic: str = "chi"
    polynomial: str = "P"
    polynomials: Mapping[str, str] = field(default_factory=dict)  # by branch: the name of its polynomial


@dataclass(frozen=True)
class Setter:
    states: tuple[str, ...] = ()
    letters: Letters = field(default_factory=Letters)
    functions: Mapping[str, str] = field(default_factory=dict)  # the writer's own, with their variables
    aliases: Mapping[str, Any] = field(default_factory=dict)  # names that are shown as what they stand for
    subject: str = "the state"  # of feasible, stable and the like
    subscript: str = ""  # of the states, on a branch
    other_subscript: str = ""
    shared: frozenset[str] = frozenset()  # names that mean the same in a second model
    is_other: bool = False
    linear: bool = False

    def bare(self) -> Setter:
        """For where the states are variables, and not their values on a branch."""
        return replace(self, subscript="", other_subscript="")

    def inline(self, node: Any) -> Math:
        return Math(replace(self, linear=True).box(node))

    def said(self, node: Any, subject: str | None = None) -> Text:
        """A condition as a clause."""
        subject = self.subject if subject is None else subject
        if kind(node) == "implies":
            return text("if {}, then {}", self.said(node.children[0]), self.said(node.children[1]))
        if kind(node) in ("both", "either"):
            return self._joined(node, subject)
        is_denied = kind(node) == "negation"
        inner = node.children[0] if is_denied else node
        if isinstance(inner, Leaf) and inner in _WORDS:
            return (f"{subject} {_WORDS[inner][is_denied]}".lstrip(),)
        if is_denied and kind(inner) == "comparison" and len(inner.children) == 3:
            left, relation, right = inner.children
            return (self.inline(Tree("comparison", [left, Leaf("COMPARE", _OPPOSITES[relation]), right])),)
        return text("it is false that {}", self.said(inner)) if is_denied else (self.inline(node),)

    def equilibrium(self, clauses: Sequence[Any], number: str = "") -> Text:
        """Such as "a feasible equilibrium with I > 0"."""
        adjectives = [str(c) for c in clauses if c in ("feasible", "stable")]
        rest = [c for c in clauses if c not in adjectives]
        article, ending = (
            number or ("a" if adjectives else "an"),
            "um" if number in ("", "no", "one") else "a",
        )
        noun = " ".join(filter(None, [article, ", ".join(adjectives), f"equilibri{ending}"]))
        if any(map(has_words, rest)):
            return text(
                "{} such that {}", noun, listed(self.said(c, "each" if ending == "a" else "it") for c in rest)
            )
        return text("{} with {}", noun, listed(map(self.said, rest))) if rest else (noun,)

    def _joined(self, node: Any, subject: str) -> Text:
        children = trees.clauses(node) if kind(node) == "both" else node.children
        said, after_word = [], False
        for child in children:
            is_word = has_words(child) and kind(child) in ("", "negation")
            clause = self.said(child, "" if is_word and after_word else subject)
            said.append(text("either {}", clause) if kind(child) == "either" else clause)
            after_word = is_word
        if kind(node) == "both":
            is_mixed = len(set(map(has_words, children))) > 1 and has_words(children[0])
            return listed(said, ", and " if is_mixed or len(children) > 2 and has_words(node) else " and ")
        joint = ", or " if any(kind(child) == "both" for child in children) else " or "
        return listed(said, joint, joint)

    def box(self, node: Any) -> Box:
        if not isinstance(node, Tree):
            if node in self.aliases:
                return self.box(self.aliases[node])
            return Token("number", str(node)) if node.type == "NUMBER" else self.name(str(node))
        children = node.children
        match kind(node):
            case "comparison" | "sum":
                return row(*(op(str(c)) if n % 2 else self._within(c, node) for n, c in enumerate(children)))
            case "signed":
                operand = self._fenced(children[1]) if kind(children[1]) in ("sum", "signed") else None
                return row(op("minus" if children[0] == "-" else "+"), operand or self.box(children[1]))
            case "product":
                return self._product(children)
            case "power":
                is_compound = kind(children[0]) and not is_call(children[0], "jacobian", "coefficient")
                base = self._fenced(children[0]) if is_compound else self.box(children[0])
                return Power(base, replace(self, linear=True).box(children[1]))
            case "call":
                return self._call(str(children[0]), children[1:])
            case "negation":
                return row(op("not"), self._fenced(children[0]))
        return joined([self._within(child, node) for child in children], _CONNECTIVES[kind(node)])

    def name(self, name: str, primes: str = "") -> Box:
        if name.endswith("_other") and name not in (
            *self.states,
            *self.shared,
        ):  # as the kernel calls a second model's state
            return replace(self, is_other=True).name(name.removesuffix("_other"), primes)
        subscript = (self.other_subscript if self.is_other else self.subscript) * (name in self.states)
        name += f"_{subscript}" if subscript else ""
        if not self.is_other or name in self.shared:
            return layout(sp.Symbol(name + primes))
        base, below, _ = split_name(name)
        shown: Box = Tilde(layout(sp.Symbol(base)))
        shown = Sub(shown, layout(sp.Symbol(below))) if below else shown
        return _primed(shown) if primes else shown

    def _within(self, child: Any, parent: Any) -> Box:
        return self._fenced(child) if trees.needs_brackets(child, parent) else self.box(child)

    def _fenced(self, node: Any) -> Box:
        return Fence(self._inner(node))

    def _inner(self, node: Any) -> Box:
        """For inside brackets, which a small fraction should not make tall."""
        flat = replace(self, linear=True)
        fractions = [n for n in walk(node) if kind(n) == "product" and "/" in n.children[1::2]]
        return (flat if all(width(flat.box(n)) < _SMALL_FRACTION for n in fractions) else self).box(node)

    def _product(self, children: list[Any]) -> Box:
        first = children[0]
        if kind(first) == "signed" and first.children[0] == "-":
            return row(op("minus"), self._product([first.children[1], *children[1:]]))
        pairs = list(zip(["*", *children[1::2]], children[::2], strict=True))
        above, below = ([node for sign, node in pairs if sign == wanted] for wanted in "*/")
        if not below:
            return self._times(above)
        flat = replace(self, linear=True)
        top, bottom = (flat._times(side) for side in (above, below))
        if self.linear:
            is_one = len(below) == 1 and not is_call(below[0], "trace", "det")
            return row(top, op("/"), bottom if is_one else Fence(bottom))
        return Over(
            flat.box(above[0]) if len(above) == 1 else top, bottom if below[1:] else flat.box(below[0])
        )

    def _times(self, nodes: list[Any]) -> Box:
        """In tr J x the trace would seem to be that of a product."""
        *first, last = nodes
        boxes = [self._fenced(n) if is_call(n, "trace", "det") else self._factor(n) for n in first]
        product = times([*boxes, self._factor(last)])
        if not (first and isinstance(product, Row)):
            return product
        # A little space keeps x m(H) from reading as one name.
        items = list(product.items)
        for place, node in enumerate(nodes[1:]):
            items[2 * place + 1] = (
                op("thin*") if is_call(node, "diff", *self.functions) else items[2 * place + 1]
            )
        return row(*items)

    def _factor(self, node: Any) -> Box:
        if is_call(node, "other"):
            return replace(self, is_other=True)._factor(node.children[1])
        is_stacked = not self.linear and kind(node) == "product" and "/" in node.children[1::2]
        is_negative = is_stacked and kind(node.children[0]) == "signed"
        is_loose = kind(node) in ("sum", "signed", "product") or is_call(node, "limit")
        return self._fenced(node) if is_loose and (is_negative or not is_stacked) else self.box(node)

    def _operand(self, node: Any) -> Box:
        return self._fenced(node) if kind(node) in ("sum", "signed", "product") else self.box(node)

    def _applied(self, function: Box, arguments: list[Any]) -> Box:
        return row(function, Fence(joined([self._inner(argument) for argument in arguments], ",")))

    def _variable(self, node: Any) -> tuple[str, str] | None:
        """The letter and the variable of a function that is applied to that variable, as in q(H)."""
        if kind(node) != "call" or len(node.children) != 2 or kind(node.children[1]):
            return None
        name, argument = map(str, node.children)
        if name == "characteristic" and argument not in (*self.states, *self.shared):
            return self.letters.characteristic, argument
        return (name, argument) if self.functions.get(name) == argument else None

    def _derivative(self, node: Any) -> tuple[str, str, str] | None:
        """The same for its derivatives, with their primes."""
        if not is_call(node, "diff"):
            return (*found, "") if (found := self._variable(node)) else None
        inner = self._derivative(node.children[1])
        return (*inner[:2], inner[2] + "'") if inner and inner[1] == node.children[2] else None

    def _matrix(self, block: list[Any]) -> Box:
        whole = self.name(self.letters.jacobian)
        return (
            row(whole, Fence(joined([self.bare().box(x) for x in block], ","), "[", "]")) if block else whole
        )

    def _call(self, name: str, arguments: list[Any]) -> Box:
        bare, letters = self.bare(), self.letters
        flat = replace(bare, linear=True)
        match "" if name in self.functions else name, arguments:
            case "rate", [Leaf() as x]:
                return bare.name(str(x), "'")
            case "rate", [f]:
                return _primed(bare._fenced(f))
            case "trace" | "det", block:
                return row(layout("tr" if name == "trace" else name), op("of"), self._matrix(block))
            case "jacobian", [x, y] if x in self.states and y in self.states and not self.is_other:
                places = [str(self.states.index(state) + 1) for state in (x, y)]
                return self.name(f"{letters.jacobian}_{(',' * (len(self.states) > 9)).join(places)}")
            case "jacobian", [x, y]:
                return Sub(self._matrix([]), row(flat.box(x), flat.box(y)))
            case "coefficient", [place, *block]:
                shown = Sub(self.name(letters.coefficient), flat.box(place))
                return row(shown, Fence(self._matrix(block))) if block else shown
            case "characteristic", [_]:
                return self._applied(self.name(letters.characteristic), arguments)
            case "polynomial", [branch]:
                return self.name(letters.polynomials.get(str(branch), letters.polynomial))
            case "diff", [f, x]:
                return self._slope(f, x)
            case "at", [f, x, value] if is_call(value, "solve") and value.children[2] == x:
                return Sub(Fence(bare._operand(f), "", "|"), flat._vanishing(value.children[1]))
            case "at", [f, x, value]:
                if (found := self._derivative(f)) and found[1] == x:
                    return self._applied(self.name(found[0], found[2]), [value])
                place = row(flat.box(x), op("=="), replace(self, linear=True).box(value))
                return Sub(Fence(bare._operand(f), "", "|"), place)
            case "solve", [f, x]:
                return Sub(Fence(bare.box(x), "", "|"), flat._vanishing(f))
            case "limit", [f, x, *end]:
                place = row(flat.box(x), op("->"), flat.box(end[0]) if end else layout(sp.oo))
                return row(Sub(layout("lim"), place), op("of"), self._operand(f))
            case "discriminant", [f, x]:
                return row(Sub(layout("disc"), flat.box(x)), bare._fenced(f))
            case "other", [f]:
                other = replace(self, is_other=True)
                return other._fenced(f) if kind(f) in ("sum", "signed") else other.box(f)
            case "sqrt", [f]:
                return Root(self.box(f))
            case "abs", [f]:
                return Fence(self.box(f), "|", "|")
            case "piecewise", [*pairs, last] if len(pairs) % 2 == 0:
                cases = [
                    (self.box(v), row(op("if"), self.box(c))) for v, c in zip(*[iter(pairs)] * 2, strict=True)
                ]
                return Fence(Grid((*cases, (self.box(last), layout("otherwise")))), "{", "")
        return self._applied(
            layout(name) if name in ORDINARY and name not in self.functions else self.name(name), arguments
        )

    def _vanishing(self, f: Any) -> Box:
        """The equation f = 0. If f has the solution of another equation put in, then both."""
        if (
            is_call(f, "at")
            and is_call(inner := f.children[3], "solve")
            and inner.children[2] == f.children[2]
        ):
            return row(self._vanishing(f.children[1]), op(","), self._vanishing(inner.children[1]))
        return row(self.box(f), op("=="), layout(0))

    def _slope(self, f: Any, x: Any) -> Box:
        if found := self._derivative(Tree("call", ["diff", f, x])):
            return self._applied(self.name(found[0], found[2]), [x])
        bare, partial = self.bare(), Token("word", "∂")
        above, below = row(partial, replace(bare, linear=True)._operand(f)), row(partial, bare.box(x))
        if self.linear:
            return row(above, op("/"), below)
        return Over(above, below) if width(above) < 8 else row(Over(partial, below), bare._fenced(f))


def _primed(box: Box) -> Box:
    return row(box, Token("number", "'"))
