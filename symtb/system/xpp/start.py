"""What XPPAUT works out once, before a run: `!name=...`, and the initial values of an array."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

import sympy as sp

from symtb.system.arithmetic import Parsed, write_out
from symtb.system.foreign import Draft


@dataclass
class Start:
    draft: Draft
    time: sp.Expr  # the file's t0
    values: Mapping[sp.Symbol, sp.Expr]  # of each state, before any array formula has been applied
    from_arrays: Collection[sp.Symbol]  # the states that such a formula then changes
    fixed: Collection[sp.Symbol]  # the quantities written name=...
    new_parameter: Callable[[str], str]  # gives a free name like this one
    followers: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)  # parameter -> formula in the states

    def initial(self, formula: Parsed, line: int) -> Parsed:
        """The value of x[1..n](0)=formula."""
        return write_out(self._before_the_run(formula, line), _parsed(self.values))

    def derive(self, name: str, formula: Parsed, line: int) -> None:
        """Declare !name=formula. What it takes from the states becomes a parameter that follows them."""
        formula = self._before_the_run(formula, line)
        used = [x for x in map(sp.Symbol, formula.names) if x in self.values]
        if used:
            self.draft.warn(f"XPPAUT works out !{name} once, from the initial values; so does symtb.", line)
        if used and len(used) == len(formula.names):
            self._follow(name, formula, line)
            return
        copies = {x: self._copy(x, line) for x in used}
        self.draft.put("definitions", name, write_out(formula, copies), line)

    def _copy(self, state: sp.Symbol, line: int) -> Parsed:
        known = (p.name for p, formula in self.followers.items() if formula == state)
        if (name := next(known, None)) is None:
            self._follow(name := self.new_parameter(f"{state}_0"), Parsed(state, (), (state.name,)), line)
        return Parsed(sp.Symbol(name), (), (name,))

    def _follow(self, name: str, formula: Parsed, line: int) -> None:
        self.followers[sp.Symbol(name)] = formula.expr
        self.draft.put("parameters", name, write_out(formula, _parsed(self.values)).expr, line)

    def _before_the_run(self, formula: Parsed, line: int) -> Parsed:
        """XPPAUT has not yet set the time, the fixed quantities or the arrays."""
        early = {sp.Symbol("t"): -self.time} if "t" in formula.names else {}
        unset = (x for x in map(sp.Symbol, formula.names) if x in self.fixed or x in self.from_arrays)
        early |= {x: self.values.get(x, sp.S.Zero) for x in unset}
        for x, value in list(early.items())[:1]:
            shown = 0 if x.name == "t" else value
            self.draft.warn(
                f"XPPAUT works this out before the run, when {x} is {shown}; so does symtb.", line
            )
        return write_out(formula, _parsed(early))


def _parsed(values: Mapping[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, Parsed]:
    return {x: Parsed(value) for x, value in values.items()}
