"""Hold numbers and expressions to the limits, and say so when they pass one."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, NamedTuple

import sympy as sp

from symtb.budget import time_limit
from symtb.errors import InputError, OutOfBudget
from symtb.system import limits

_LARGEST = 10**limits.DIGITS
TOO_LONG = f"has a number of more than {limits.DIGITS:,} digits, which is the limit."
TOO_HIGH = f"has an exponent or a degree above {limits.DEGREE:,}, which is the limit."
TOO_MANY = f"there are more than {limits.DECLARATIONS:,} declarations, which is the limit."
TOO_DEEP = f"is nested more than {limits.NESTING} deep, which is the limit."


class Refused(Exception):
    """What is wrong with an expression, as the end of a sentence. `refusals` adds the subject and place."""


@contextmanager
def refusals(subject: str, place: str) -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        raise InputError(f"{subject} {refusal}", place) from None
    except RecursionError:
        raise InputError(f"{subject} {TOO_DEEP}", place) from None
    except (ArithmeticError, ValueError):  # from SymPy, which evaluates constants as it builds
        raise InputError(f"{subject} has a part that cannot be evaluated as a real number.", place) from None


@contextmanager
def last_resort(place: str) -> Iterator[None]:
    try:
        with time_limit(limits.READING_SECONDS, "reading this"):
            yield
    except OutOfBudget as error:
        raise InputError(f"{error}, which is the limit.", place) from None


def exact(text: str) -> sp.Rational:
    """The number that a decimal literal means: 0.305 is 61/200."""
    digits, _, exponent = text.lower().partition("e")
    if len(digits) > limits.DIGITS or len(exponent) > 10 or abs(int(exponent or 0)) > limits.DIGITS:
        raise Refused(TOO_LONG)
    value = Fraction(text)
    return sp.Rational(value.numerator, value.denominator)


class Measure(NamedTuple):
    size: int
    depth: int
    degree: int


def measure(value: Any, known: dict[sp.Basic, Measure]) -> Measure:
    """Raises Refused past a limit. `known` remembers parts, since definitions make them repeat."""
    if value in known:
        return known[value]
    parts = [measure(part, known) for part in value.args]
    size = 1 + sum(part.size for part in parts)
    depth = 1 + max((part.depth for part in parts), default=0)
    degrees = [part.degree for part in parts]
    degree = sum(degrees) if value.is_Mul else max(degrees, default=int(value.is_Symbol))
    if value.is_Pow and value.exp.is_Rational:
        degree *= -(-abs(value.exp.p) // value.exp.q)
    if size > limits.NODES:
        raise Refused(f"has more than {limits.NODES:,} parts when written out, which is the limit.")
    if depth > limits.NESTING:
        raise Refused(TOO_DEEP)
    if degree > limits.DEGREE:
        raise Refused(TOO_HIGH)
    if degree == 0 and isinstance(value, sp.Expr) and value.is_number:
        _check_number(value, depth)
    known[value] = Measure(size, depth, degree)
    return known[value]


def _check_number(value: sp.Expr, depth: int) -> None:
    if value.is_Rational:
        if max(abs(value.p), value.q) > _LARGEST:
            raise Refused(TOO_LONG)
        return
    if depth > limits.NUMBER_NESTING:  # SymPy's time to evaluate a number doubles with each level
        raise Refused(f"has a number nested more than {limits.NUMBER_NESTING} deep, which is the limit.")
    near = value.evalf(5)
    if not (near.is_Number and near.is_finite):
        raise Refused("has a part that is not a real number, such as sqrt(-1) or log(0).")
    if abs(near) > _LARGEST or (isinstance(value, sp.exp | sp.Pow) and abs(near) * _LARGEST < 1):
        raise Refused(TOO_LONG)
