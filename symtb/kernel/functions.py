"""Where an expression is defined, and how to stand a variable in for a part that is not rational."""

from collections.abc import Callable, Iterable
from hashlib import sha256
from typing import Any

import sympy as sp

from symtb.errors import OutOfScope
from symtb.kernel.predicates import Whole, as_basic

_CONSTANT_DIGITS = 30
_DOMAINS: dict[Any, Callable[[sp.Expr], list[sp.Basic]]] = {
    sp.log: lambda x: [x > 0],
    sp.asin: lambda x: [x >= -1, x <= 1],
    sp.acos: lambda x: [x >= -1, x <= 1],
    sp.acosh: lambda x: [x >= 1],
    sp.atanh: lambda x: [x > -1, x < 1],
    sp.tan: lambda x: [sp.Ne(sp.cos(x), 0)],
}


def requirements(expression: sp.Basic) -> list[sp.Basic]:
    """The conditions under which the expression has a real value, innermost first."""
    if isinstance(expression, sp.Piecewise):
        pieces = [sp.And(when, *requirements(value)) for value, when in _pieces(expression)]
        whens = [when for _, when in expression.args]
        asked = [sp.Or(_settled(when), *whens[:k]) for k, when in enumerate(whens) if requirements(when)]
        return [*asked, sp.Or(*pieces)]
    if expression in (sp.oo, -sp.oo, sp.zoo, sp.nan, sp.I):
        return [sp.false]
    needs = [need for part in expression.args for need in requirements(part)]
    if expression.is_Pow and expression.exp.is_Rational:
        base, power = expression.args
        if not power.is_Integer:
            needs.append(base > 0 if power < 0 else base >= 0)
        elif power < 0:
            needs.append(sp.Ne(base, 0))
    elif expression.is_Pow:
        base, power = expression.args
        needs += [sp.Ne(base, 0) | (power >= 0), (base >= 0) | Whole(power)]
    elif expression.func in _DOMAINS:
        needs.extend(_DOMAINS[expression.func](expression.args[0]))
    return [need for need in dict.fromkeys(needs) if need != sp.true]


def _settled(condition: sp.Basic) -> sp.Basic:
    """Where the choice of a piece has an answer. One part may give it while another is undefined."""
    if not isinstance(condition, sp.And | sp.Or) or not requirements(condition):
        return defined(condition)
    parts = [(_settled(part), part if isinstance(condition, sp.Or) else ~part) for part in condition.args]
    return sp.Or(sp.And(*(known for known, _ in parts)), *(sp.And(*pair) for pair in parts))


def defined(*formulas: Any) -> sp.Basic:
    return sp.And(*requirements(as_basic(formulas)))


def nonzero(expressions: Iterable[sp.Expr]) -> sp.Basic:
    return sp.And(*(sp.Ne(e, 0) for e in expressions))


def _pieces(function: sp.Piecewise) -> list[tuple[sp.Expr, sp.Basic]]:
    pieces, earlier = [], sp.false
    for value, when in function.args:
        pieces.append((value, when & ~earlier))
        earlier |= when
    return pieces


class StandIns:
    """Variables for the parts that are not rational, with facts that their true values satisfy.

    For roots, absolute values, minima, maxima and pieces the facts fix the value. For the `loose` ones,
    such as exp, they only bound it: a proof still holds, but a counterexample may be spurious.
    """

    def __init__(self, numbered: bool = False) -> None:
        self.numbered = numbered
        self.variables: dict[sp.Expr, sp.Symbol] = {}
        self.facts: list[sp.Basic] = []
        self.loose: dict[sp.Symbol, sp.Expr] = {}

    def rational(self, expression: sp.Expr) -> sp.Expr:
        if expression.is_Symbol or expression.is_Rational:
            return expression
        if expression.is_Float:
            return sp.Rational(str(expression))
        if expression.is_Add or expression.is_Mul:
            return expression.func(*map(self.rational, expression.args))
        if expression.is_Pow and expression.exp.is_Integer:
            return self.rational(expression.base) ** expression.exp
        if expression.is_Pow and expression.exp.is_Rational:
            root = sp.Pow(expression.base, sp.Rational(1, expression.exp.q), evaluate=False)
            return self._variable(root) ** expression.exp.p
        if isinstance(expression, sp.exp):  # so that exp(x), exp(-x) and exp(2*x + y) share variables
            powers = [term.as_coeff_Mul(rational=True) for term in sp.Add.make_args(expression.exp.expand())]
            decays = [(sp.exp(-rest / c.q), -c.p) for c, rest in powers]
            if all(isinstance(decay, sp.exp) for decay, _ in decays):  # SymPy rewrites some, as exp(log(x))
                return sp.Mul(*(self._variable(decay) ** power for decay, power in decays))
        return self._variable(expression)

    def truth_of(self, part: sp.Basic) -> sp.Symbol:
        """A variable that is positive where the condition holds."""
        return self.variables.setdefault(part, self._new(part))

    def _new(self, part: sp.Basic) -> sp.Symbol:
        if self.numbered:
            return sp.Dummy(f"f{len(self.variables) + 1}")
        return sp.Symbol(f"#f{sha256(sp.srepr(part).encode()).hexdigest()[:32]}")

    def _variable(self, part: sp.Expr) -> sp.Symbol:
        if part not in self.variables:
            variable = self.variables[part] = self._new(part)
            fact = _definition(part, variable)
            if fact is None:
                self.loose[variable] = part
                fact = _bounds(part, variable)
            self.facts.append(sp.Or(fact, *(~need for need in requirements(part))))
        return self.variables[part]


def _definition(part: Any, value: sp.Symbol) -> sp.Basic | None:
    if part.is_Pow and part.exp.is_Rational:
        return (value >= 0) & sp.Eq(value**part.exp.q, part.base)
    if isinstance(part, sp.Abs):
        return (value >= 0) & sp.Eq(value**2, part.args[0] ** 2)
    if isinstance(part, sp.Max | sp.Min):
        bound = sp.Ge if isinstance(part, sp.Max) else sp.Le
        return sp.And(*(bound(value, x) for x in part.args), sp.Or(*(sp.Eq(value, x) for x in part.args)))
    if isinstance(part, sp.Piecewise):
        return sp.Or(*(when & sp.Eq(value, piece) for piece, when in _pieces(part)))
    if isinstance(part, sp.Heaviside | sp.sign):
        x = part.args[0]
        values = [part.func(sp.S(sign), *part.args[1:]) for sign in (-1, 0, 1)]
        return sp.Or(*(c & sp.Eq(value, y) for c, y in zip((x < 0, sp.Eq(x, 0), x > 0), values, strict=True)))
    return None


def _bounds(part: Any, value: sp.Symbol) -> sp.Basic:
    if part.is_number:
        try:
            number = part.evalf(_CONSTANT_DIGITS + 10, strict=True)
        except ArithmeticError:  # it cannot be told from zero
            return sp.true
        if not (number.is_Float and part.is_real):
            raise OutOfScope(f"{part} is not known to be a real number")
        middle = sp.Rational(str(number))
        width = abs(middle) / 10**_CONSTANT_DIGITS
        between = (value > middle - width) & (value < middle + width)
        return between & (value * sp.sign(middle) > 0) if width else sp.true
    x = part.args[0] if part.args else part
    if isinstance(part, sp.exp):
        return (value > 0) & _same_sign(value - 1, x)
    if isinstance(part, sp.log):
        return _same_sign(value, x - 1)
    if isinstance(part, sp.tanh):
        return (value > -1) & (value < 1) & _same_sign(value, x)
    if isinstance(part, sp.sin | sp.cos):
        return (value >= -1) & (value <= 1)
    if part.is_Pow:
        at_zero = sp.Or(sp.Ne(x, 0), part.exp <= 0, sp.Eq(value, 0))
        return at_zero & ((x <= 0) | ((value > 0) & _same_sign(value - 1, (x - 1) * part.exp)))
    return sp.true


def _same_sign(x: sp.Expr, y: sp.Expr) -> sp.Basic:
    return ((x > 0) & (y > 0)) | ((x < 0) & (y < 0)) | (sp.Eq(x, 0) & sp.Eq(y, 0))
