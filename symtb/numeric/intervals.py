"""Interval arithmetic for programs: each result is an exact fraction, or a ball that surely holds the value.

A ball is NaN where a step may be undefined. Use it under `precision`.
"""

import operator
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import sympy as sp
from flint import arb, ctx, fmpq

from symtb.errors import OutOfScope
from symtb.numeric.arithmetic import FUNCTIONS, Arithmetic
from symtb.numeric.program import translate

FALSE, UNDECIDED, TRUE = 0.0, 0.5, 1.0  # so that `and` is the least, and `or` the greatest
_UNDEFINED = arb("nan")
_LONGEST = 4096  # bits of a fraction that a function or a power may make


def _number(value: sp.Basic) -> Any:
    if value in (sp.true, sp.false):
        return float(bool(value))
    if value.is_Rational or value.is_Float:
        exact = sp.Rational(value)
        return fmpq(exact.p, exact.q)
    if isinstance(value, sp.Add | sp.Mul | sp.Pow | sp.Function | sp.Max | sp.Min):
        names = [sp.Dummy() for _ in value.args]
        with suppress(OutOfScope):
            return translate(names, [value.func(*names)]).bind(INTERVALS)(*map(_number, value.args))[0]
    rounded = value.evalf(ctx.dps + 10)  # pi, e, or a number that only SymPy knows
    return _number(rounded) * arb(1, (1, -ctx.prec)) if rounded.is_Float else _UNDEFINED


def is_zero(value: Any) -> bool:
    """Surely, and not just within the radius."""
    return bool(value == 0)


def _function(method: Callable[..., arb]) -> Callable[..., Any]:
    """A function of fractions that comes out exact, as exp(0) does, gives a fraction."""

    def apply(*operands: Any) -> Any:
        balls = [arb(x) for x in operands]
        if not all(ball.is_finite() for ball in balls):  # FLINT would bound sin or tanh of what is undefined
            return _UNDEFINED
        value = method(*balls)
        is_exact = value.is_exact() and value.is_finite() and all(isinstance(x, fmpq) for x in operands)
        return value.fmpq() if is_exact and abs(value.man_exp()[1]) < _LONGEST else value

    return apply


def _divide(x: Any, y: Any) -> Any:
    return x / y if y != 0 else _UNDEFINED


def _power(x: Any, y: Any) -> Any:
    if is_zero(x):
        return x if y > 0 else fmpq(1) if is_zero(y) else _UNDEFINED
    if isinstance(x, fmpq) and isinstance(y, fmpq) and y.q == 1 and abs(y.p) * x.height_bits() < _LONGEST:
        return x ** int(y.p)
    return _function(operator.pow)(x, y)


def _extreme(wins: Callable[[Any, Any], bool], method: Callable[..., arb]) -> Callable[[Any, Any], Any]:
    return lambda x, y: x if wins(x, y) else y if wins(y, x) else _function(method)(x, y)


def _truth(surely: bool, surely_not: bool) -> float:
    return TRUE if surely else FALSE if surely_not else UNDECIDED


def _differ(x: Any, y: Any) -> float:
    if isinstance(x, float):  # two conditions
        return UNDECIDED if UNDECIDED in (x, y) else float(x != y)
    return _truth(x != y, x == y)


def _choose(condition: float, chosen: Any, other: Any) -> Any:
    if condition != UNDECIDED:
        return chosen if condition == TRUE else other
    return UNDECIDED if isinstance(chosen, float) else _function(arb.union)(chosen, other)


INTERVALS = Arithmetic(
    _number,
    {
        **{name: _function(getattr(arb, name)) for name in FUNCTIONS if name not in ("abs", "sign")},
        **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "abs")},
        "sign": _function(arb.sgn),
        "div": _divide,
        "pow": _power,
        "max": _extreme(operator.ge, arb.max),
        "min": _extreme(operator.le, arb.min),
        "lt": lambda x, y: _truth(x < y, x >= y),
        "le": lambda x, y: _truth(x <= y, x > y),
        "eq": lambda x, y: TRUE - _differ(x, y),
        "ne": _differ,
        "and": min,
        "or": max,
        "not": lambda truth: TRUE - truth,
        "where": _choose,
    },
)
