"""From SymPy conditions to a formula over polynomials, as plain JSON data.

A formula is ["and", ...], ["or", ...], [relation, polynomial] for a comparison with zero, or
[word, row, ...] for a condition on the eigenvalues of a matrix. A word is stable, unstable or hopf, perhaps
after "not ". A row is a denominator, which is not zero wherever the word matters, and then the numerators.
A polynomial is text such as "2*x^2*y - 3".
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, ClassVar

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from sympy.logic.boolalg import Boolean

from symtb.algebra.ring import Fraction, Ring
from symtb.errors import OutOfScope

Formula = list[Any]


@dataclass(frozen=True)
class Problem:
    """The statement is true if nothing satisfies both `hypothesis` and `denial`."""

    symbols: dict[str, sp.Symbol]  # by the names that the formulas use
    hypothesis: Formula
    denial: Formula
    stand_ins: StandIns

    @property
    def formula(self) -> Formula:
        return ["and", self.hypothesis, self.denial]


def pose(hypothesis: sp.Basic, conclusion: sp.Basic) -> Problem:
    """A comparison that is undefined at a point is not true there, and neither is its negation."""
    stand_ins = StandIns()
    given = _tree(sp.S(hypothesis), False, False, stand_ins)
    denial = _tree(sp.S(conclusion), True, True, stand_ins)
    facts = [_tree(fact, False, True, stand_ins) for fact in stand_ins.facts]  # which may add more facts
    free = sp.S(hypothesis).free_symbols | sp.S(conclusion).free_symbols
    ordered = sorted(free, key=lambda x: (x.name, getattr(x, "dummy_index", 0)))
    symbols = _named([*ordered, *stand_ins.variables.values()])
    ring = Ring.over([], first=list(symbols.values()))
    given, denial = (_written(tree, ring, list(symbols)) for tree in (["and", given, *facts], denial))
    return Problem(symbols, given, denial, stand_ins)


def permitting(condition: sp.Basic, undefined: bool = True, negated: bool = False) -> sp.Basic:
    """The condition with negations pushed inward, and each comparison true wherever it is undefined."""
    if isinstance(condition, sp.Not):
        return permitting(condition.args[0], undefined, not negated)
    if isinstance(condition, sp.Implies | sp.Equivalent | sp.Xor | sp.ITE):
        return permitting(condition.to_nnf(simplify=False), undefined, negated)
    if isinstance(condition, sp.And | sp.Or):
        joint = sp.And if isinstance(condition, sp.And) != negated else sp.Or
        return joint(*(permitting(part, undefined, negated) for part in condition.args))
    gaps = [~need for need in requirements(condition)] if undefined else []
    return sp.Or(~condition if negated else condition, *gaps)


def _named(symbols: Iterable[sp.Symbol]) -> dict[str, sp.Symbol]:
    named: dict[str, sp.Symbol] = {}
    for symbol in symbols:
        name = re.sub(r"\W|^(?=\d)", "_", symbol.name)
        while name in named:
            name += "_"
        named[name] = symbol
    return named


def _tree(condition: Any, negated: bool, undefined: bool | None, stand_ins: StandIns) -> Formula:
    """Negations pushed inward. `undefined` is the truth of an undefined atom; None leaves it open."""
    if condition in (sp.true, sp.false):
        return ["and" if bool(condition) != negated else "or"]
    if isinstance(condition, sp.Not):
        return _tree(condition.args[0], not negated, undefined, stand_ins)
    if isinstance(condition, sp.And | sp.Or):
        joint = "and" if isinstance(condition, sp.And) != negated else "or"
        return [joint, *(_tree(part, negated, undefined, stand_ins) for part in condition.args)]
    if isinstance(condition, sp.Implies | sp.Equivalent | sp.Xor | sp.ITE):
        return _tree(condition.to_nnf(simplify=False), negated, undefined, stand_ins)
    if isinstance(condition, Whole):
        stand_ins.loose[sp.Dummy()] = condition
        return ["and"]
    if isinstance(condition, Spectrum) and not condition.args:  # there are no eigenvalues
        return _tree(sp.S(condition.word == "stable"), negated, undefined, stand_ins)
    if isinstance(condition, Spectrum):
        atom = [
            "not " * negated + condition.word,
            *([*map(stand_ins.rational, row)] for row in condition.args),
        ]
    elif isinstance(condition, sp.Rel):
        relation = (condition.negated if negated else condition).rel_op
        atom = [relation, stand_ins.rational(condition.lhs) - stand_ins.rational(condition.rhs)]
    else:
        raise OutOfScope(f"{condition} is not a comparison")
    if undefined is None:
        return atom
    guards = [_tree(need, undefined, None, stand_ins) for need in requirements(condition)]
    return ["or" if undefined else "and", *guards, atom] if guards else atom


def _written(tree: Formula, ring: Ring, names: Sequence[str]) -> Formula:
    head, *parts = tree
    if head in ("and", "or"):
        return [head, *(_written(part, ring, names) for part in parts)]
    if head in ("==", "!=", "<", "<=", ">", ">="):
        value = _fraction(ring, parts[0])
        return [head, write_polynomial(value.num * (value.den if head[0] in "<>" else 1), names)]
    rows = []
    for row in parts:
        entries = [_fraction(ring, entry) for entry in (1, *row)]
        common = reduce(lambda p, q: p * (q / p.gcd(q)), (entry.den for entry in entries))
        rows.append([write_polynomial(entry.num * (common / entry.den), names) for entry in entries])
    return [head, *rows]


def _fraction(ring: Ring, expression: sp.Expr) -> Fraction:
    try:
        return ring.fraction(expression)
    except ZeroDivisionError:
        raise OutOfScope("a denominator is zero everywhere") from None


_CONSTANT_DIGITS = 30
_DOMAINS: dict[Any, Callable[[sp.Expr], list[sp.Basic]]] = {
    sp.log: lambda x: [x > 0],
    sp.asin: lambda x: [x >= -1, x <= 1],
    sp.acos: lambda x: [x >= -1, x <= 1],
    sp.acosh: lambda x: [x >= 1],
    sp.atanh: lambda x: [x > -1, x < 1],
    sp.tan: lambda x: [sp.Ne(sp.cos(x), 0)],
}


class Whole(Boolean):
    """Its argument is a whole number. No polynomial can say so, and a proof may use neither answer."""

    def __new__(cls, value: sp.Expr) -> Any:
        if value.is_number and value.is_integer is not None:
            return sp.S(value.is_integer)
        return sp.Basic.__new__(cls, value)


def requirements(expression: sp.Basic) -> list[sp.Basic]:
    """The conditions under which the expression has a real value, innermost first."""
    if isinstance(expression, sp.Piecewise):
        pieces = [sp.And(when, *requirements(value)) for value, when in _pieces(expression)]
        return [need for _, when in expression.args for need in requirements(when)] + [sp.Or(*pieces)]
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

    def __init__(self) -> None:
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

    def _variable(self, part: sp.Expr) -> sp.Symbol:
        if part not in self.variables:
            variable = self.variables[part] = sp.Dummy(f"f{len(self.variables) + 1}")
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


def write_polynomial(polynomial: fmpq_mpoly, names: Sequence[str]) -> str:
    terms = []
    for powers, coefficient in polynomial.terms():
        parts = [name if k == 1 else f"{name}^{k}" for name, k in zip(names, powers, strict=False) if k]
        if abs(coefficient) != 1 or not parts:
            parts.insert(0, str(abs(coefficient)))
        terms.append("-" * (coefficient < 0) + "*".join(parts))
    return " + ".join(terms).replace("+ -", "- ") or "0"


def read_polynomial(text: str, names: Sequence[str], context: fmpq_mpoly_ctx) -> fmpq_mpoly:
    """The inverse of `write_polynomial`, for text that it wrote."""
    position = {name: i for i, name in enumerate(names)}
    terms = {}
    for term in text.replace(" - ", " + -").split(" + "):
        coefficient, powers = fmpq(-1 if term[0] == "-" else 1), [0] * len(names)
        for part in term.lstrip("-").split("*"):
            name, _, power = part.partition("^")
            if name in position:
                powers[position[name]] = int(power or 1)
            else:
                coefficient *= fmpq(name)
        terms[tuple(powers)] = coefficient
    return context.from_dict(terms)


class Spectrum(Boolean):
    """Made from a square matrix. Its arguments are the rows."""

    word: ClassVar[str]

    def __new__(cls, *rows: Any) -> Any:
        listed = rows[0].tolist() if rows and isinstance(rows[0], sp.MatrixBase) else rows
        return sp.Basic.__new__(cls, *(sp.Tuple(*row) for row in listed))


class Stable(Spectrum):
    """Every eigenvalue has negative real part."""

    word = "stable"


class Unstable(Spectrum):
    """Some eigenvalue has positive real part."""

    word = "unstable"


class Hopf(Spectrum):
    """Some pair of eigenvalues is purely imaginary and not zero."""

    word = "hopf"


def companion(coefficients: list[sp.Expr]) -> sp.Matrix:
    """A matrix whose characteristic polynomial has the coefficients [1, a1, ..., an]."""
    n = len(coefficients) - 1
    return sp.Matrix(n, n, lambda i, j: -coefficients[j + 1] if i == 0 else int(i == j + 1))
