"""SymPy objects as boxes, in the order that a person would write them: a - b - s*H, not -H*s + a - b."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symtb.display.boxes import (
    Box,
    Fence,
    Grid,
    Over,
    Power,
    Root,
    Row,
    Sub,
    Token,
    joined,
    op,
    row,
    split_name,
)

DIGITS = 4
_LONGEST_TOKEN = 18
_CONSTANTS = {
    sp.oo: Token("word", "∞"),
    sp.pi: Token("name", "pi"),
    sp.E: Token("word", "e"),
    sp.I: Token("word", "i"),
    sp.true: Token("word", "always"),
    sp.false: Token("word", "never"),
}
_CONNECTIVES = {sp.And: "and", sp.Or: "or", sp.Implies: "=>"}


class InOrder(sp.Expr):
    """A sum to show with its terms in the given order, as for a polynomial."""

    is_commutative = True


def layout(value: Any, *, linear: bool = False) -> Box:
    """`linear` writes fractions with a slash, for running text."""
    return _Layout(linear).of(value)


def decimal(value: float, digits: int = DIGITS) -> Box:
    mantissa, _, exponent = f"{abs(value):.{digits}g}".partition("e")
    shown: Box = Token("number", mantissa)
    if exponent and 0 < int(exponent) < 7:
        shown = Token("number", f"{abs(value):.0f}")
    elif exponent:
        shown = row(shown, op("×"), Power(Token("number", "10"), layout(int(exponent))))
    return row(op("minus"), shown) if value < 0 else shown


def _token(kind: Any, text: str) -> Box:
    """A very long name or number is a row, so that it can break."""
    if len(text) <= _LONGEST_TOKEN:
        return Token(kind, text)
    parts = [text[start : start + 6] for start in range(0, len(text), 6)]
    return Row(tuple(Token("word" if kind == "name" else kind, part) for part in parts))


def _is_negative(term: sp.Expr) -> bool:
    numbers = [factor for factor in _factors(term) if factor.is_Number and factor.is_extended_negative]
    return len(numbers) % 2 == 1


def _factors(term: sp.Expr) -> list[sp.Expr]:
    return [inner for factor in term.args for inner in _factors(factor)] if term.is_Mul else [term]


def _factor_order(factor: sp.Expr) -> tuple[Any, ...]:
    """Numbers, small letters, capitals (which are mostly states), then sums and functions."""
    base = factor.base if factor.is_Pow else factor
    if base.is_Symbol:
        return (1, base.name[:1].isupper(), base.name)
    if base.is_Atom:
        return (3 if base is sp.I else 0, False, "")
    return (2 if base.is_Add else 4, len(base.args), ",".join(sorted(s.name for s in base.free_symbols)))


def _term_order(term: sp.Expr) -> tuple[Any, ...]:
    factors = sorted((f for f in _factors(term) if not f.is_Number), key=_factor_order)
    has_capital = any(symbol.name[:1].isupper() for symbol in term.free_symbols)
    is_radical = any(f is sp.I or (f.is_Pow and f.exp is sp.S.Half) for f in factors)
    degree = sum(abs(f.exp) if f.is_Pow and f.exp.is_Integer else 1 for f in factors)
    return (is_radical, _is_negative(term), has_capital, degree, [_factor_order(f) for f in factors])


def _content_outside(term: sp.Expr) -> sp.Expr:
    """SymPy multiplies 2*(a - b) and -(a + b) out. This takes the number outside again."""
    number, others = sp.S.One, []
    for factor in _factors(term):
        base, exponent = factor.as_base_exp()
        if factor.is_Rational:
            number *= factor
        elif base.is_Add and exponent.is_Integer:
            content = base.primitive()[0]
            content = (content if content.is_Integer else 1) * (
                -1 if all(map(_is_negative, base.args)) else 1
            )
            number *= sp.Integer(content) ** exponent
            others.append(factor if content == 1 else (base / content) ** exponent)
        else:
            others.append(factor)
    return sp.Mul(number, *others, evaluate=False)


def _absorb_sign(factors: list[sp.Expr]) -> list[sp.Expr] | None:
    """The factors of minus the product, by turning round one difference: -x*(b - a) is x*(a - b)."""

    def negative_share(factor: sp.Expr) -> float:
        base, exponent = factor.as_base_exp()
        if not (base.is_Add and exponent.is_Integer and exponent % 2):
            return 0.0
        return sum(map(_is_negative, base.args)) / len(base.args) * (1.0 if exponent > 0 else 0.9)

    chosen = max(factors, key=negative_share)
    if not negative_share(chosen):
        return None
    base, exponent = chosen.as_base_exp()
    turned = list(factors)
    turned[factors.index(chosen)] = (-base) ** exponent
    return turned


def times(factors: list[Box]) -> Box:
    """Side by side, with a dot before a number and a space around a word."""
    items = factors[:1]
    for before, factor in zip(factors, factors[1:], strict=False):
        first = _leading(factor)
        if first and first.kind == "number":
            key = "·"
        else:
            key = "thin*" if _is_word(first) or _is_word(_leading(before)) else "*"
        items += [op(key), factor]
    return row(*items)


class _Layout:
    def __init__(self, linear: bool) -> None:
        self.linear = linear

    def of(self, value: Any) -> Box:
        if isinstance(value, Box):
            return value
        if isinstance(value, str):
            return _token("word", value)
        if isinstance(value, float | sp.Float):
            return decimal(float(value))
        if isinstance(value, complex):
            imaginary = row(decimal(abs(value.imag)), op("*"), _CONSTANTS[sp.I])
            real = decimal(value.real)
            return row(real, op("+" if value.imag > 0 else "-"), imaginary) if value.imag else real
        if isinstance(value, bool | int):
            return self.of(sp.S(value))
        if isinstance(value, sp.MatrixBase):
            return Fence(Grid(tuple(tuple(map(self.of, entries)) for entries in value.tolist())))
        if isinstance(value, Mapping):
            return joined([row(self.of(k), op("=="), self.of(v)) for k, v in value.items()], ";")
        if isinstance(value, tuple | list | sp.Tuple):
            return Fence(joined([self.of(item) for item in value], ","))
        if not isinstance(value, sp.Basic):
            return self.of(str(value))
        if value.is_Symbol:
            return _token("name", value.name)
        if value.is_Atom and value in _CONSTANTS:
            return _CONSTANTS[value]
        return self.expression(value) if isinstance(value, sp.Expr) else self.condition(value)

    def condition(self, value: sp.Basic) -> Box:
        if value.is_Relational:
            return row(self.of(value.lhs), op(value.rel_op), self.of(value.rhs))
        parts = [Fence(self.of(a)) if type(a) in _CONNECTIVES else self.of(a) for a in value.args]
        if type(value) in _CONNECTIVES:
            return joined(parts, _CONNECTIVES[type(value)])
        if isinstance(value, sp.Not):
            inner = value.args[0]
            return row(op("not"), self.of(inner) if inner.is_Symbol else Fence(self.of(inner)))
        return self.call(type(value).__name__, value.args)

    def expression(self, value: sp.Expr) -> Box:
        if value.is_Integer and value >= 0:
            return _token("number", str(value))
        if isinstance(value, InOrder):
            return self.sum(list(value.args))
        if value.is_Add:
            return self.sum(sorted(value.args, key=_term_order))
        if value.is_Mul or value.is_Rational or value is -sp.oo or (value.is_Pow and _is_negative(value.exp)):
            negative, box = self.product(value, may_turn=True)
            return row(op("minus"), box) if negative else box
        if value.is_Pow:
            return self.power(value.base, value.exp)
        if isinstance(value, sp.Abs):
            return Fence(self.of(value.args[0]), "|", "|")
        if isinstance(value, sp.Piecewise):
            cases = [
                (self.of(result), self.of("otherwise") if when is sp.true else row(op("if"), self.of(when)))
                for result, when in value.args
            ]
            return Fence(Grid(tuple(cases)), "{", "")
        if isinstance(value, sp.Derivative) and len(value.variables) == 1:
            above, below = (row(Token("word", "∂"), self.factor(x)) for x in (value.expr, *value.variables))
            return self.fraction([above], [below])
        if isinstance(value, sp.CRootOf):
            return self.call("root", (value.expr, row(self.of(value.poly.gen), op("≈"), self.of(value.n()))))
        if isinstance(value, sp.UnevaluatedExpr):
            return self.of(value.args[0])
        name = type(value).__name__
        return self.call(name.lower() if name in ("Max", "Min") else name, value.args)

    def call(self, name: str, arguments: tuple[Any, ...]) -> Box:
        return row(self.of(name), self.of(arguments)) if arguments else self.of(name)

    def sum(self, terms: list[sp.Expr]) -> Box:
        items: list[Box] = []
        for term in terms:
            negative, box = self.product(term, may_turn=False)
            if items or negative:
                items.append(op("+" if not negative else "-" if items else "minus"))
            items.append(box)
        return row(*items) if items else Token("number", "0")

    def product(self, term: sp.Expr, *, may_turn: bool) -> tuple[bool, Box]:
        """Whether the term has a minus sign in front, and the rest of it."""
        factors = _factors(term if term.is_Add else _content_outside(term))
        negative = _is_negative(sp.Mul(*factors, evaluate=False))
        factors = [abs(f) if f.is_Number else f for f in factors]
        if negative and may_turn and (turned := _absorb_sign(factors)):
            negative, factors = False, turned
        above: list[sp.Expr] = []
        below: list[sp.Expr] = []
        for factor in factors:
            if factor.is_Rational:
                above += [sp.Integer(factor.p)] * (factor.p != 1)
                below += [sp.Integer(factor.q)] * (factor.q != 1)
            elif factor.is_Pow and _is_negative(factor.exp):
                below.append(factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp))
            else:
                above.append(factor)
        sides = [sorted(side, key=_factor_order) for side in (above or [sp.S.One], below)]
        if not below:
            return negative, times([self.factor(f) for f in sides[0]])
        bare, inner = not self.linear, _Layout(linear=True)  # fractions do not stack
        top, bottom = (
            [inner.of(s[0])] if bare and len(s) == 1 else list(map(inner.factor, s)) for s in sides
        )
        return negative, self.fraction(top, bottom)

    def fraction(self, above: list[Box], below: list[Box]) -> Box:
        if not self.linear:
            return Over(times(above), times(below))
        return row(times(above), op("/"), below[0] if len(below) == 1 else Fence(times(below)))

    def factor(self, value: sp.Expr) -> Box:
        if isinstance(value, sp.UnevaluatedExpr):
            value = value.args[0]
        is_compound = value.is_Add or value.is_Mul or isinstance(value, InOrder)
        return Fence(self.of(value)) if is_compound or _is_negative(value) else self.of(value)

    def power(self, base: sp.Expr, exponent: sp.Expr) -> Box:
        if exponent is sp.S.Half:
            return Root(self.of(base))
        is_simple = base.is_Symbol or (base.is_Integer and base >= 0) or base.is_NumberSymbol
        return Power(self.of(base) if is_simple else Fence(self.of(base)), layout(exponent, linear=True))


def _leading(box: Box) -> Token | None:
    if isinstance(box, Row):
        return _leading(box.items[0])
    if isinstance(box, Power | Sub):
        return _leading(box.base)
    return box if isinstance(box, Token) else None


def _is_word(token: Token | None) -> bool:
    """Names of several letters need a space between them."""
    return token is not None and token.kind != "number" and len(split_name(token.text)[0]) > 1
