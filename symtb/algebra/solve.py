"""All solutions of a system of rational equations.

Symbols other than the unknowns are parameters in general position: the answer holds wherever the
factors in `special` are not zero. With no parameters it is exact and complete.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp

from symtb.algebra.component import Component, components, contains
from symtb.algebra.elimination import Case, Elimination, Equation, Move
from symtb.algebra.polynomials import degree, involves
from symtb.algebra.ring import Fraction, Ring
from symtb.errors import OutOfScope


@dataclass(frozen=True)
class Step:
    """One step of the elimination, on `equation` = 0, which comes from given equation number `source`.

    case: suppose `result` = 0. solve: `unknown` = `result`. eliminate: a lower degree in `unknown` is left
    in `result` = 0. root: `unknown` is a root of `result`.
    """

    kind: str
    source: int
    equation: sp.Expr
    unknown: sp.Symbol | None
    result: sp.Expr


@dataclass(frozen=True, eq=False)
class Solution:
    """A set of solutions: each unknown is a rational function of the parameters, `free` and `root`."""

    unknowns: tuple[sp.Symbol, ...]
    ring: Ring = field(repr=False)
    component: Component = field(repr=False)
    moves: tuple[Move, ...] = field(repr=False, default=())
    divisors: tuple[Fraction, ...] = field(repr=False, default=())
    dropped: tuple[Fraction, ...] = field(repr=False, default=())

    def fraction(self, unknown: sp.Symbol) -> Fraction:
        return self.component.values.get(self.ring.index[unknown], self.ring.fraction(unknown))

    @cached_property
    def values(self) -> dict[sp.Symbol, sp.Expr]:
        """Every unknown; a free one, and the root, stand for themselves."""
        return {x: self.ring.factored(self.fraction(x)) for x in self.unknowns}

    @property
    def root(self) -> sp.Symbol | None:
        """An unknown where one will do, and otherwise a new symbol."""
        return None if self.component.root is None else self.ring.generators[self.component.root]

    @cached_property
    def polynomial(self) -> sp.Expr | None:
        """The irreducible polynomial that `root` solves."""
        root, modulus = self.component.root, self.component.modulus
        return None if root is None or modulus is None else self.ring.collected(modulus.num, root)

    @property
    def degree(self) -> int:
        root, modulus = self.component.root, self.component.modulus
        return 1 if root is None or modulus is None else degree(modulus.num, root)

    @property
    def free(self) -> tuple[sp.Symbol, ...]:
        fixed = {*self.component.values, self.component.root}
        return tuple(x for x in self.unknowns if self.ring.index[x] not in fixed)

    @cached_property
    def nonzero(self) -> tuple[sp.Expr, ...]:
        """The factors in the parameters alone that were taken as non-zero on the way here."""
        return tuple(self.ring.expr(f) for f in (*self.divisors, *self.dropped))

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        ring = self.ring
        return tuple(
            Step(
                kind,
                source,
                ring.factored(equation),
                None if x is None else ring.generators[x],
                ring.collected(result.num, x) if kind == "root" and x is not None else ring.factored(result),
            )
            for kind, source, equation, x, result in self.moves
        )

    def within(self, expressions: Iterable[sp.Expr]) -> tuple[Ring, Component]:
        """This solution in a ring that holds the expressions too."""
        ring = Ring.over(expressions, first=self.ring.generators)
        if len(ring.generators) == len(self.ring.generators):
            return self.ring, self.component
        images = ring.context.gens()[: len(self.ring.generators)]

        def moved(value: Fraction) -> Fraction:
            return Fraction(*(p.compose(*images, ctx=ring.context) for p in (value.num, value.den)))

        old = self.component
        values = {x: moved(value) for x, value in old.values.items()}
        return ring, Component(values, old.root, old.modulus and moved(old.modulus))

    def reduce(self, expression: sp.Expr) -> sp.Expr:
        """The expression here, factored: 0 if it vanishes throughout, and nan if it is nowhere defined."""
        inside = {f: f.xreplace(self.values) for f in _opaque(Ring.over([expression]), self.unknowns)}
        expression = expression.xreplace(inside) if inside else expression
        ring, component = self.within([expression])
        try:
            return ring.factored(component.reduce(ring.fraction(expression)))
        except ZeroDivisionError:
            return sp.nan


@dataclass(frozen=True)
class Solutions:
    solutions: tuple[Solution, ...]
    special: tuple[sp.Expr, ...]  # where one of these vanishes, the list may differ


def _opaque(ring: Ring, unknowns: Sequence[sp.Symbol]) -> list[sp.Expr]:
    return [g for i in ring.depending_on(unknowns) if not (g := ring.generators[i]).is_Symbol]


def fresh_symbol(name: str, taken: Iterable[sp.Basic]) -> sp.Symbol:
    names = {symbol.name for expression in taken for symbol in expression.free_symbols}
    candidates = (name, *(f"{name}_{i}" for i in range(1, len(names) + 2)))
    return sp.Symbol(next(c for c in candidates if c not in names))


def solve(
    equations: Sequence[sp.Expr],
    unknowns: Sequence[sp.Symbol],
    nonzero: Sequence[sp.Expr] = (),
    *,
    keep: Sequence[sp.Symbol] = (),
    avoid: Sequence[sp.Symbol] = (),
) -> Solutions:
    """Solve `equations` = 0 where they are defined and no member of `nonzero` vanishes.

    The root is one of `keep` if that is easy. A new symbol for it is none of `avoid`.
    """
    unknowns = tuple(unknowns)
    given = [*equations, *nonzero]
    first = fresh_symbol("z", [*given, *unknowns, *avoid])
    second = fresh_symbol("w", [*given, *unknowns, *avoid])
    ring = Ring.over(given, first=(*unknowns, first, second))
    if opaque := _opaque(ring, unknowns):
        raise OutOfScope(
            f"{opaque[0]} is not a ratio of polynomials, so the equations have no exact solution"
        )
    variables = range(len(unknowns))
    try:
        fractions = [ring.fraction(expression) for expression in given]
    except ZeroDivisionError:
        return Solutions((), ())
    excluded = [f.den for f in fractions] + [f.num for f in fractions[len(equations) :]]
    if not all(excluded):
        return Solutions((), ())
    start = Case(tuple(Equation(i, f.num) for i, f in enumerate(fractions[: len(equations)])))
    elimination = Elimination(variables, len(unknowns), [ring.index[x] for x in keep])
    found = []
    for case in elimination.cases(start.assuming(*excluded)):
        divisors = tuple(Fraction(f) for f in case.nonzero if not involves(f, variables))
        for component, moves in components(case, (len(unknowns), len(unknowns) + 1)):
            found.append(
                Solution(unknowns, ring, component, moves, divisors, tuple(map(Fraction, case.dropped)))
            )
    special = tuple(ring.expr(f) for f in elimination.special)
    return Solutions(tuple(s for s in found if not any(_embedded(s, other) for other in found)), special)


def _embedded(inner: Solution, outer: Solution) -> bool:
    return len(inner.free) < len(outer.free) and contains(outer.component, inner.component)
