"""The equations just inside the region near one state, where max, min, abs and piecewise take one side.

SymPy gives max(x, 0) the slope 1/2 at 0, and a step the slope 0. Neither is a linearisation.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any

import sympy as sp

from symtb.algebra.calculus import slope
from symtb.algebra.ring import factors, is_zero
from symtb.algebra.signs import Signs, comparisons
from symtb.analysis.conditions import parameter_signs
from symtb.errors import OutOfScope
from symtb.system.system import System

State = Mapping[sp.Symbol, sp.Expr]

SWITCHES = (sp.Max, sp.Min, sp.Piecewise, sp.floor, sp.ceiling)
_UNDEFINED = (sp.nan, sp.zoo, sp.oo, -sp.oo)
_MOST_CASES = 64
_ROUNDING = 1e-9  # relative; a state in floats that is this close to a switch is on it


class NoLinearisation(OutOfScope):
    """The equations have a jump, a kink or an infinite slope at the state."""


@dataclass(frozen=True)
class Inside:
    """Expressions with the values and slopes that the given ones have from inside the region."""

    expressions: tuple[sp.Expr, ...]
    slopes: sp.ImmutableMatrix  # at the state; a row for each expression, and a column for each state
    ties: tuple[sp.Expr, ...]  # switches whose side the parameters decide are kept; none of these may be 0
    smooth: bool  # False where several pieces meet with one slope, so that second derivatives may not exist


def has_switch(system: System) -> bool:
    return any(part.has(*system.states) for f in system.rhs for part in f.atoms(*SWITCHES))


def just_inside(
    system: System, state: State, expressions: Iterable[sp.Expr] | None = None, signs: Signs | None = None
) -> Inside:
    """The right-hand sides, or other `expressions`, near `state`. Raises NoLinearisation, with the cause.

    `state` holds formulas or floats. States that it leaves out are arbitrary, so it may name a face.
    For an answer at the given values, pass `substituted(system)`.
    """
    near = _Near(system, state, signs or parameter_signs(system))
    given = system.rhs if expressions is None else tuple(expressions)
    found = [near.linearised(expression) for expression in given]
    slopes = sp.ImmutableMatrix(len(found), len(system.states), [s for _, row in found for s in row])
    return Inside(tuple(forms[0] for forms, _ in found), slopes, tuple(near.ties), near.smooth)


def slopes_around(
    system: System, state: State, signs: Signs | None = None
) -> dict[sp.Symbol, list[dict[sp.Symbol, sp.Expr]]]:
    """For each equation, the distinct slopes of the pieces that meet at the state. A kink is allowed."""
    near = _Near(system, state, signs or parameter_signs(system))
    return {
        x: [dict(zip(system.states, row, strict=True)) for row in near.pieces(f)[1]]
        for x, f in system.equations.items()
    }


def settled(expression: sp.Expr, signs: Signs) -> sp.Expr:
    """With each max, min, piecewise and 0^p written out, where the signs decide it."""

    def decided(part: Any) -> Any:
        if part.is_Pow:
            return sp.S.Zero if signs.of(part.exp) == 1 else part
        if part.is_Relational:
            truths = {part.func(sign, 0) for sign in signs.possible(part.lhs - part.rhs)}
            return truths.pop() if len(truths) == 1 else part
        side, kept = 1 if isinstance(part, sp.Max) else -1, list(part.args)
        for argument in part.args:
            if any(other != argument and signs.nonnegative(side * (other - argument)) for other in kept):
                kept.remove(argument)
        return part.func(*kept, evaluate=False)

    return expression.replace(
        lambda p: isinstance(p, sp.Max | sp.Min | sp.Rel) or bool(p.is_Pow and p.base == 0), decided
    )


class _Near:
    def __init__(self, system: System, state: State, signs: Signs) -> None:
        self.system, self.states, self.signs = system, system.states, signs
        self.state = {x: sp.S.Zero if sp.S(value).is_zero else sp.S(value) for x, value in state.items()}
        self.ties: dict[sp.Expr, None] = {}
        self.smooth = True
        faces = [g for g, op in comparisons(system.region) if op != "!="]
        self.faces = [g for g in faces if g.has(*self.state) and self._vanishes(g)]
        self.signs = signs.given(*(g > 0 for g in faces if not g.has(*self.state)))
        self.inward = self.signs.given(*(g > 0 for g in self.faces))

    def linearised(self, expression: sp.Expr) -> tuple[list[sp.Expr], list[sp.Expr]]:
        """The forms that the expression takes nearby, and the slopes that they share."""
        forms, (slopes, *others) = self.pieces(expression)
        if others:
            raise NoLinearisation("the equations have a kink there")
        self.smooth &= len(forms) == 1
        return forms, slopes

    def pieces(self, expression: sp.Expr) -> tuple[list[sp.Expr], list[list[sp.Expr]]]:
        """The forms, and their distinct rows of slopes."""
        if self._at(expression).has(*_UNDEFINED):
            raise NoLinearisation("the equations are undefined there")
        forms = self._forms(expression)
        if any(form != expression and not self._same(form, expression) for form in forms):
            raise NoLinearisation("the equations jump there")
        rows: list[list[sp.Expr]] = []
        for form in forms:
            row = [slope(form, x) for x in self.states]
            if not any(all(map(self._same, row, other)) for other in rows):
                rows.append(row)
        rows = [list(map(self._finite, row)) for row in rows]
        for i, x in enumerate(self.states):  # a piecewise may hold another formula on the face itself
            if x in self.faces and any(part.has(x) for part in expression.atoms(sp.Piecewise)):
                for along in self.pieces(sp.S(expression.xreplace({x: sp.S.Zero})))[1]:
                    if not any(
                        all(map(self._same, row, [*along[:i], row[i], *along[i + 1 :]])) for row in rows
                    ):
                        raise NoLinearisation("the equations jump there")
        return forms, rows

    def _same(self, left: sp.Expr, right: sp.Expr) -> bool:
        values = self._at(left), self._at(right)
        rounded = all(value.is_comparable for value in values) and sp.Tuple(*values).has(sp.Float)
        if rounded and abs(values[0] - values[1]) <= _ROUNDING * abs(values[0]):
            return True
        return self._vanishes(left - right)

    def _finite(self, entry: sp.Expr) -> sp.Expr:
        value = self._at(entry)
        if value.has(*_UNDEFINED):
            raise NoLinearisation("the equations have no finite slope there")
        if any(power.base == 0 for power in value.atoms(sp.Pow)):
            raise NoLinearisation("the slope there depends on an exponent that has no value")
        return value

    def _at(self, expression: sp.Expr) -> sp.Expr:
        try:
            return settled(sp.S(expression.xreplace(self.state)), self.signs)
        except (TypeError, ValueError):  # SymPy's refusal to compare what is undefined
            return sp.nan

    def _vanishes(self, expression: sp.Expr) -> bool:
        value = self._at(expression)
        if value.has(*_UNDEFINED):
            return False
        if value.is_number and value.has(sp.Float):
            return bool(abs(value) <= _ROUNDING * self._size(expression))
        return value == 0 or is_zero(value)

    def _size(self, expression: sp.Expr) -> sp.Expr:
        """The value if no terms cancelled."""
        if expression.is_Add or expression.is_Mul:
            return expression.func(*map(self._size, expression.args))
        if isinstance(expression, sp.Max | sp.Min | sp.Piecewise):
            parts = [p.expr for p in expression.args] if expression.is_Piecewise else expression.args
            near = [p for p in parts if self._same(p, self._at(expression))]
            return max(map(self._size, near), default=abs(self._at(expression)))
        return abs(self._at(expression))

    def _forms(self, part: Any) -> list[Any]:
        """What an expression or condition may be at nearby states inside the region."""
        if not (part.has(*self.states) and (part.has(*SWITCHES) or not isinstance(part, sp.Expr))):
            return [part]
        if isinstance(part, sp.Piecewise):
            found = list(self._pieces(part.args))
        else:
            choices = [self._forms(argument) for argument in part.args]
            if prod(map(len, choices)) > _MOST_CASES:
                raise NoLinearisation("too many pieces of the equations meet there")
            found = [form for arguments in product(*choices) for form in self._rebuilt(part, arguments)]
        return list(dict.fromkeys(found))

    def _pieces(self, pieces: tuple[Any, ...]) -> Iterator[sp.Expr]:
        (value, condition), *rest = pieces
        for truth in self._forms(condition):
            if truth is sp.true:
                yield from self._forms(value)
            elif truth is sp.false:
                yield from self._pieces(tuple(rest))
            else:
                for here, otherwise in product(self._forms(value), self._pieces(tuple(rest))):
                    yield sp.Piecewise((here, truth), (otherwise, True))

    def _rebuilt(self, part: Any, arguments: tuple[Any, ...]) -> list[Any]:
        if part.is_Relational:
            sides = self._sides(arguments[0] - arguments[1])
            return [part.func(side, 0) for side in sides] or [part.func(*arguments)]
        if isinstance(part, sp.Max | sp.Min):
            return self._extremes(part.func, arguments)
        if isinstance(part, sp.floor | sp.ceiling):
            value = self._at(arguments[0])
            if not value.is_number:
                raise NoLinearisation("the equations may jump there")
            whole = sp.floor(value + sp.S.Half)
            return [part.func(whole + sp.Rational(side, 2)) for side in self._sides(arguments[0] - whole)]
        return [part.func(*arguments)]

    def _extremes(self, kind: Any, arguments: tuple[sp.Expr, ...]) -> list[sp.Expr]:
        first, *rest = arguments
        if not rest:
            return [first]
        found = []
        for other in self._extremes(kind, tuple(rest)):
            sides = self._sides(first - other if kind is sp.Max else other - first)
            found += [first if side > 0 else other for side in sides] or [kind(first, other, evaluate=False)]
        return found

    def _sides(self, quantity: sp.Expr) -> list[int]:
        """The signs that it may have nearby. Empty if the parameters decide that."""
        if not self._vanishes(quantity):
            value = self._at(quantity)
            if value.has(*_UNDEFINED):
                raise NoLinearisation("the equations are undefined there")
            if sign := (int(sp.sign(value)) if value.is_comparable else self.signs.of(value)):
                return [sign]
            self.ties[value] = None
            return []
        if (sign := self.inward.of(quantity)) is not None:
            return [sign]
        content, parts = factors(quantity)
        found = [self._sign_of_factor(part) ** abs(power) for part, power in parts]
        return [int(sp.sign(content)) * prod(found)] if all(found) else [1, -1]

    def _sign_of_factor(self, part: sp.Expr) -> int:
        """0 if it is not evident."""
        if self._vanishes(part):
            return self.inward.of(part) or 0
        value = self._at(part)
        return int(sp.sign(value)) if value.is_comparable else self.signs.of(value) or 0
