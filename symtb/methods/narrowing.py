"""Narrow down where the compact invariant sets of a region lie, one condition at a time."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.algebra.calculus import is_affine, slope
from symtb.algebra.ring import factor
from symtb.kernel.rules.invariant_sets import at
from symtb.methods.argument import Argument, unknown
from symtb.system.rate import rate


class Narrowing:
    def __init__(self, argument: Argument, region: Boolean, known: Boolean = sp.true) -> None:
        self.argument, self.region, self.known = argument, region, known

    def by(self, rule: str, *arguments: Any) -> None:
        self.argument.apply(rule, self.region, self.known, *arguments)
        facts = sp.And.make_args(
            self.argument.rule(rule, self.region, self.known, *arguments).conclusion.fact
        )
        self.known = next(fact.args[-1] for fact in facts if str(fact.args[0]) == "confined")

    def tried(self, rule: str, *arguments: Any) -> bool:
        with self.argument.attempt() as failure:
            self.by(rule, *arguments)
        return not failure

    def down_to(self, condition: Boolean) -> None:
        """Forget all but this."""
        if self.known != condition:
            self.by("tangency", [], [], condition)

    def pin(
        self, point: Sequence[sp.Expr], fixed: Sequence[sp.Symbol], totals: Sequence[sp.Expr] = ()
    ) -> None:
        """Down to the point, by the equations of the states that are not yet `fixed` at it."""
        system = self.argument.system
        target = dict(zip(system.states, point, strict=True))
        left, totals = [x for x in system.states if x not in fixed], list(totals)
        while left:
            settled = {x: value for x, value in target.items() if x not in left}
            rates = {x: factor(system.equations[x].xreplace(settled)) for x in left}
            alone = (x for x in left if not rates[x].has(*(y for y in left if y != x)))
            if x := next((x for x in alone if self.tried("extremum", x - target[x], 1)), None):
                left.remove(x)
            elif self._linear(rates, target):
                break
            elif x := next((x for x in left if self.tried("extremum", x - target[x], 1)), None):
                left.remove(x)
            elif not any(self._level(totals.pop(), target) for _ in range(len(totals))):
                raise unknown(f"{', '.join(map(str, left))} were not shown to settle")
        self.down_to(at(system, point))

    def _level(self, total: sp.Expr, target: Mapping[sp.Symbol, sp.Expr]) -> bool:
        return self.tried("extremum", total - factor(total.xreplace(target)), 1)

    def _linear(self, rates: Mapping[sp.Symbol, sp.Expr], target: Mapping[sp.Symbol, sp.Expr]) -> bool:
        if len(rates) < 2 or not all(is_affine(f, tuple(rates)) for f in rates.values()):
            return False
        matrix, known = [[slope(f, y) for y in rates] for f in rates.values()], self.known
        with self.argument.attempt() as failure:
            for side in (1, -1):
                self.by("majorant", [side * (x - target[x]) for x in rates], matrix)
        self.known = known if failure else self.known
        return not failure


def has_own_equation(argument: Argument, total: sp.Expr) -> bool:
    """Whether the total's rate is a function of the total."""
    system, size = argument.system, sp.Dummy()
    x = next(x for x in system.states if total.has(x))
    moved = {x: x + (size - total) / slope(total, x)}
    return not factor(rate(system, total).xreplace(moved)).has(*system.states)
