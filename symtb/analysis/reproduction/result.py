"""F, V and R0 at one disease-free state. `number.py` picks the state, and checks the result."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp

from symtb.algebra.calculus import size_of, slope
from symtb.algebra.ring import factor
from symtb.algebra.solve import fresh_symbol
from symtb.analysis.kinks import NoLinearisation, has_switch, just_inside, settled, slopes_around
from symtb.analysis.reproduction.checks import Check, Hypotheses
from symtb.analysis.reproduction.disease_free import (
    DIGITS,
    DiseaseFree,
    Sample,
)
from symtb.analysis.reproduction.levels import initial_level, without_infection
from symtb.analysis.reproduction.radius import Strain, largest, spectrum
from symtb.analysis.reproduction.split import (
    InvalidSplit,
    NextGeneration,
    next_generation,
    undefined,
)
from symtb.analysis.reproduction.values import sensitivity_at
from symtb.analysis.specialise import substituted
from symtb.display import Displayed
from symtb.errors import OutOfScope
from symtb.system.system import Frozen, System


@dataclass(frozen=True, repr=False)
class Reproduction(Displayed):
    """R0 at one disease-free state."""

    system: System
    given: System  # the system that the formulas are for: `system`, with any values that had to be put in
    next_generation: NextGeneration
    disease_free: DiseaseFree
    F: sp.ImmutableMatrix
    V: sp.ImmutableMatrix
    matrix: sp.ImmutableMatrix  # F V^-1
    variable: sp.Symbol
    blocks: tuple[Strain, ...]
    formula: sp.Expr | None  # None: R0 is the largest real root of `polynomial`, and has no short form
    value: float | None = None
    note: str = ""
    others: tuple["Reproduction", ...] = ()  # at the other disease-free states that may be stable
    sample: Sample | None = field(default=None, compare=False)

    @property
    def state(self) -> Mapping[sp.Symbol, sp.Expr]:
        return self.disease_free.state

    @property
    def solved(self) -> bool:
        """False if the formula is in the uninfected states, which stand for their disease-free values."""
        return self.disease_free.solution is not None

    @property
    def root(self) -> sp.Symbol | None:
        return self.disease_free.root

    @property
    def root_polynomial(self) -> sp.Expr | None:
        return self.disease_free.polynomial

    @property
    def polynomial(self) -> sp.Expr:
        return sp.Mul(*(block.polynomial for block in self.blocks)) if self.blocks else self.variable

    @property
    def strains(self) -> tuple[sp.Expr | None, ...]:
        """The reproduction number of each set of states that infect each other. R0 is the largest."""
        return tuple(block.formula for block in self.blocks)

    @cached_property
    def point(self) -> Mapping[sp.Symbol, float] | None:
        """The disease-free state at the given values."""
        numbers = {x: self.sample.number(value) for x, value in self.state.items()} if self.sample else {}
        known = {x: float(number) for x, number in numbers.items() if number is not None}
        return Frozen(known) if len(known) == len(self.state) else None

    @cached_property
    def hypotheses(self) -> Hypotheses:
        return Hypotheses(self.given, self.disease_free, self.F, self.V, self.sample)

    @property
    def valid_when(self) -> sp.Basic:
        """Where the formula is R0: the state is feasible, and the `conditions` hold."""
        return self.hypotheses.when

    @property
    def guarded(self) -> sp.Expr | None:
        """The formula for sweeping over parameters: NaN where it is not R0."""
        if self.formula is None or not self.solved:
            return self.formula
        known = self.formula.free_symbols | set(self.system.parameters)
        needs = [c for c in sp.And.make_args(self.valid_when) if c.free_symbols <= known]
        needs += [
            sp.Eq(p, value) for p, value in self.system.values.items() if p not in self.given.parameters
        ]
        return sp.Piecewise((self.formula, sp.And(*needs)), (sp.nan, True))

    @cached_property
    def conditions(self) -> tuple[Check, ...]:
        """The conditions under which R0 = 1 is the threshold of stability."""
        return self.hypotheses.checks

    @cached_property
    def sensitivity(self) -> Mapping[sp.Symbol, float]:
        """(p/R0) dR0/dp at the given values. Empty where R0 is 0, has no value or has no derivative."""
        if not (self.sample and self.value):
            return Frozen()
        if any(
            x not in initial_level(self.system).totals
            for x in self.polynomial.free_symbols & {*self.disease_free.free}
        ):
            return Frozen()  # nothing says how that member of the family moves with a parameter
        powers = [
            power.exp
            for f in self.system.rhs
            for power in f.atoms(sp.Pow)
            if power.base in self.system.infected
        ]
        fixed = [p for p in self.system.values if sp.Tuple(*powers).has(p)]  # R0 jumps with p in I^p
        return Frozen(sensitivity_at(with_split(self.system, fixed) if fixed else self.system, self.sample))

    @cached_property
    def sensitivity_formulas(self) -> Mapping[sp.Symbol, sp.Expr]:
        """The same as formulas, where R0 is one explicit formula."""
        formula = self.formula
        if not formula or not self.solved or self.root or formula.has(sp.Max):
            return Frozen()
        if formula.has(*self.disease_free.free):
            if any(without_infection(self.system)[x] != 0 for x in self.disease_free.free if formula.has(x)):
                return Frozen()  # that state moves with the parameters
            totals = initial_level(self.system).totals
            formula = formula.xreplace({x: value for x, value in totals.items() if value.free_symbols})
        present = [p for p in self.system.parameters if formula.has(p)]
        return Frozen({p: _elasticity(formula, p) for p in present})

    def _rows(self) -> list[tuple[str, Any]]:
        rows: list[tuple[str, Any]] = [("R0", self.formula)]
        if self.formula is None:
            rows = [(f"R0 is the largest real root {self.variable} of", self.polynomial)]
        rows += [(f"at {x}", value) for x, value in self.state.items() if value not in (0, x)]
        rows += [(f"where {self.root} is a root of", self.root_polynomial)] if self.root else []
        rows += [] if self.value is None else [("value", sp.Float(self.value, 6))]
        return rows + ([(self.note, None)] if self.note else [])


def with_split(system: System, parameters: list[sp.Symbol] | None = None) -> System:
    """Values put in after the split, since like terms then merge."""
    return substituted(replace(system, new_infections=next_generation(system).new_infections), parameters)


@lru_cache(maxsize=32)
def at_state(system: System, state: DiseaseFree) -> Reproduction:
    """The formulas at one disease-free state, without values."""
    split = next_generation(system)
    signs = state.signs(system)
    F, V = (
        matrix.applyfunc(lambda entry: settled(sp.S(state.at(entry)), signs)) for matrix in (split.F, split.V)
    )
    if has_switch(system):
        ties(system, state)
    if any(power.base == 0 for matrix in (F, V) for power in matrix.atoms(sp.Pow)):
        raise OutOfScope("the slope of new infections at 0 depends on an exponent. Give it a value.")
    if any(matrix.has(sp.nan, sp.zoo, sp.oo) for matrix in (F, V)):
        raise OutOfScope(undefined(NoLinearisation("the equations have no finite slope there")))
    variable, solved = fresh_symbol("R0", (*system.states, *system.parameters)), state.solution is not None
    try:
        if solved:
            F, V = (
                matrix.applyfunc(lambda entry: min(factor(entry), entry, key=size_of)) for matrix in (F, V)
            )
        matrix, blocks = spectrum(F, V, system.infected, variable, lambda e: _typical(system, e), solved)
    except ZeroDivisionError:
        cause = "some infected state is never left, so V has no inverse and R0 is undefined."
        raise InvalidSplit(f"{cause} Check `infected` and [new_infections].") from None
    numbers = [b.formula for b in blocks]
    formula = None if None in numbers else largest(numbers, signs)
    return Reproduction(system, system, split, state, F, V, matrix, variable, blocks, formula)


def ties(system: System, state: DiseaseFree) -> tuple[sp.Expr, ...]:
    """Where one of these is 0, the state is on a switch. Raises OutOfScope if it has no linearisation."""
    point = {x: value for x, value in state.state.items() if state.solution or x in system.infected}
    try:
        slopes_around(system, point, state.signs(system))
        return just_inside(
            system, point, [system.equations[x] for x in system.infected], state.signs(system)
        ).ties
    except NoLinearisation as error:
        raise OutOfScope(undefined(error)) from None


def _typical(system: System, expression: sp.Expr) -> sp.Expr:
    """The value at one point: the given values, and distinct numbers below 1 for the rest."""
    names = (*system.parameters, *system.states)
    values = {name: sp.Rational(1, 2 + i) for i, name in enumerate(names)}
    return sp.S(expression.xreplace({**values, **system.values})).evalf(DIGITS)


def _elasticity(formula: sp.Expr, parameter: sp.Symbol) -> sp.Expr:
    """Factor by factor, so that a root over the whole formula does not survive."""
    powers = (part.as_base_exp() for part in sp.Mul.make_args(formula))
    terms = [
        slope(base**power, parameter) / base**power
        if power.has(parameter)
        else power * slope(base, parameter) / base
        for base, power in powers
    ]
    return factor(parameter * sp.Add(*terms))
