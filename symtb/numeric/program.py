"""Expressions as a list of elementary steps on numbered slots.

One program runs in any arithmetic (NumPy arrays, mpmath, balls) and prints as JavaScript. It holds no name,
and Python never compiles it, so nothing that a user wrote can become code.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import sympy as sp

from symtb.errors import OutOfScope
from symtb.numeric.arithmetic import FUNCTIONS, Arithmetic

_COMPARISONS = {"<": "lt", "<=": "le", "==": "eq", "!=": "ne"}
_FOLDED = {sp.And: "and", sp.Or: "or", sp.Xor: "ne", sp.Max: "max", sp.Min: "min"}
# Functions that no arithmetic needs to know, in terms of those that each does.
_REWRITTEN: dict[str, Callable[..., sp.Basic]] = {
    "sec": lambda x: 1 / sp.cos(x),
    "csc": lambda x: 1 / sp.sin(x),
    "cot": lambda x: sp.cos(x) / sp.sin(x),
    "sech": lambda x: 1 / sp.cosh(x),
    "csch": lambda x: 1 / sp.sinh(x),
    "coth": lambda x: 1 / sp.tanh(x),
    "asec": lambda x: sp.acos(1 / x),
    "acsc": lambda x: sp.asin(1 / x),
    "acot": lambda x: sp.atan(1 / x),
    "asech": lambda x: sp.acosh(1 / x),
    "acsch": lambda x: sp.asinh(1 / x),
    "acoth": lambda x: sp.atanh(1 / x),
    "factorial": lambda x: sp.gamma(x + 1),
    "Mod": lambda x, y: x - y * sp.floor(x / y),
    "frac": lambda x: x - sp.floor(x),
    "Heaviside": lambda x, at_zero=sp.S.Half: sp.Piecewise((0, x < 0), (1, x > 0), (at_zero, True)),
    "DiracDelta": lambda *_: sp.S.Zero,
    "Implies": lambda p, q: ~p | q,
    "re": lambda x: x,
    "im": lambda _: sp.S.Zero,
}


class Step(NamedTuple):
    """An operation on earlier slots; or "input" with its position, or "constant" with its SymPy value."""

    operation: str
    operands: tuple[int, ...] = ()
    detail: Any = None


@dataclass(frozen=True)
class Program:
    """Step i fills slot i."""

    steps: tuple[Step, ...]
    outputs: tuple[int, ...]

    def bind(self, arithmetic: Arithmetic) -> Callable[..., list[Any]]:
        """A function from the inputs, in order, to the outputs."""
        last_use = {slot: i for i, step in enumerate(self.steps) for slot in step.operands}
        start: list[Any] = []
        register: list[int] = []
        inputs = []
        work: list[tuple[Any, ...]] = []
        spare: list[int] = []  # reusing registers frees arrays early, which keeps a block in the cache
        for i, (operation, operands, detail) in enumerate(self.steps):
            spare += [register[s] for s in set(operands) if last_use[s] == i and s not in self.outputs]
            if operands and spare:
                register.append(spare.pop())
            else:
                register.append(len(start))
                start.append(arithmetic.number(detail) if operation == "constant" else None)
            if operation == "input":
                inputs.append((register[i], detail))
            elif operands:
                sources = [register[s] for s in operands]
                work.append((arithmetic.operations[operation], register[i], len(sources), *(sources * 3)[:3]))
        outputs = [register[s] for s in self.outputs]

        def run(*values: Any) -> list[Any]:
            r = start.copy()
            for target, position in inputs:
                r[target] = values[position]
            for f, target, count, a, b, c in work:
                r[target] = f(r[a], r[b]) if count == 2 else f(r[a]) if count == 1 else f(r[a], r[b], r[c])
            return [r[source] for source in outputs]

        return run


class Builder:
    """Collects steps, and never takes the same step twice."""

    def __init__(self, inputs: Iterable[sp.Symbol]) -> None:
        self.steps: list[Step] = []
        self._slots: dict[Step, int] = {}
        self.known: dict[sp.Basic, int] = {x: self._slot(Step("input", (), i)) for i, x in enumerate(inputs)}

    def _slot(self, step: Step) -> int:
        if step not in self._slots:
            self._slots[step] = len(self.steps)
            self.steps.append(step)
        return self._slots[step]

    def constant(self, value: Any) -> int:
        return self._slot(Step("constant", (), sp.S(value)))

    def apply(self, operation: str, *operands: int) -> int:
        if operation in ("add", "mul"):
            return self._combine(operation, *sorted(operands))
        if operation == "neg":
            inner = self.steps[operands[0]]
            if inner.operation == "constant":
                return self.constant(-inner.detail)
            if inner.operation == "neg":
                return inner.operands[0]
        return self._slot(Step(operation, operands))

    def _combine(self, operation: str, left: int, right: int) -> int:
        """Minus signs move outward, where they cancel or become subtractions."""
        for one, other in ((left, right), (right, left)):
            step = self.steps[one]
            if step.operation == "constant" and step.detail == (0 if operation == "add" else 1):
                return other
            if step.operation == "neg" and operation == "add":
                return self.apply("sub", other, *step.operands)
            if step.operation == "neg":
                return self.apply("neg", self.apply("mul", other, *step.operands))
        return self._slot(Step(operation, (left, right)))

    def fold(self, operation: str, operands: Iterable[int]) -> int:
        return reduce(lambda left, right: self.apply(operation, left, right), operands)

    def add(self, expression: sp.Basic) -> int:
        """The slot that holds an expression or a condition."""
        if expression not in self.known:
            self.known[expression] = self._translate(expression)
        return self.known[expression]

    def _translate(self, e: sp.Basic) -> int:
        name = type(e).__name__
        if e in (sp.true, sp.false) or (isinstance(e, sp.Expr) and e.is_number):
            return self.constant(e)
        if e.is_Add:
            return self.fold("add", [self.add(term) for term in sorted(e.args, key=_has_minus)])
        if e.is_Mul and _has_minus(e):
            return self.apply("neg", self.add(-e))
        if e.is_Mul or (e.is_Pow and e.exp.is_Number and e.exp < 0):
            return self._product(sp.Mul.make_args(e))
        if e.is_Pow:
            return self._power(e.base, e.exp)
        if e.is_Relational:
            e = e.reversed if e.rel_op in (">", ">=") else e
            return self.apply(_COMPARISONS[e.rel_op], self.add(e.lhs), self.add(e.rhs))
        if type(e) in _FOLDED:
            return self.fold(_FOLDED[type(e)], [self.add(part) for part in e.args])
        if isinstance(e, sp.Piecewise):
            slot = self.constant(sp.nan)
            for value, condition in reversed(e.args):
                chosen = self.add(value)
                slot = (
                    chosen if condition == sp.true else self.apply("where", self.add(condition), chosen, slot)
                )
            return slot
        if name in _REWRITTEN:
            return self.add(_REWRITTEN[name](*e.args))
        operation = {"Abs": "abs", "ceiling": "ceil", "Not": "not", "ITE": "where"}.get(name, name)
        if operation in FUNCTIONS or operation in ("not", "where"):
            return self.apply(operation, *[self.add(part) for part in e.args])
        raise OutOfScope(f"{e} cannot be evaluated numerically.")

    def _product(self, factors: Sequence[sp.Expr]) -> int:
        below = [f for f in factors if f.is_Pow and f.exp.is_Number and f.exp < 0]
        above = [self.add(f) for f in factors if f not in below]
        top = self.fold("mul", above) if above else self.constant(1)
        if not below:
            return top
        return self.apply("div", top, self.fold("mul", [self._power(f.base, -f.exp) for f in below]))

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> int:
        if exponent == 1:
            return self.add(base)
        if exponent == sp.S.Half:
            return self.apply("sqrt", self.add(base))
        if exponent.is_Integer:
            half = self._power(base, exponent // 2)
            square = self.apply("mul", half, half)
            return self.apply("mul", square, self.add(base)) if exponent % 2 else square
        return self.apply("pow", self.add(base), self.add(exponent))

    def finish(self, outputs: Sequence[int]) -> Program:
        """The steps that these slots need."""
        needed = set(outputs)
        for slot in reversed(range(len(self.steps))):
            if slot in needed:
                needed.update(self.steps[slot].operands)
        new = {slot: i for i, slot in enumerate(sorted(needed))}
        steps = [self.steps[slot] for slot in new]
        return Program(
            tuple(step._replace(operands=tuple(new[s] for s in step.operands)) for step in steps),
            tuple(new[slot] for slot in outputs),
        )


def _has_minus(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def translate(inputs: Iterable[sp.Symbol], expressions: Iterable[sp.Basic]) -> Program:
    builder = Builder(inputs)
    return builder.finish([builder.add(e) for e in expressions])
