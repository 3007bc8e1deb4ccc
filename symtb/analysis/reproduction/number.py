"""The basic reproduction number: the spectral radius of F V^-1 at a stable disease-free state.

The method is van den Driessche and Watmough's (2002).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp

from symtb.algebra.calculus import size_of, slope
from symtb.algebra.ring import factor
from symtb.algebra.solve import fresh_symbol
from symtb.analysis.reproduction.checks import Check, checks
from symtb.analysis.reproduction.disease_free import (
    DIGITS,
    DiseaseFree,
    Sample,
    disease_free_states,
    samples,
    unsolved,
)
from symtb.analysis.reproduction.radius import Strain, largest, spectrum
from symtb.analysis.reproduction.split import NextGeneration, next_generation
from symtb.analysis.reproduction.values import radius_at, sensitivity_at
from symtb.analysis.specialise import substituted
from symtb.budget import STEP_SECONDS, time_limit
from symtb.display import Displayed
from symtb.errors import OutOfBudget, OutOfScope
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
    def conditions(self) -> tuple[Check, ...]:
        """The conditions under which R0 = 1 is the threshold of stability."""
        return checks(self.system, self.disease_free, self.V, self.sample)

    @cached_property
    def sensitivity(self) -> Mapping[sp.Symbol, float]:
        """(p/R0) dR0/dp at the given values. Empty where R0 is 0, has no value or has no derivative."""
        if not (self.sample and self.value):
            return Frozen()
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


def reproduction_number(
    system: System, at: Mapping[sp.Symbol, float] | None = None, budget: float = STEP_SECONDS
) -> Reproduction:
    """R0 at the stable disease-free state nearest the initial one, with the others beside it.

    `at` is a disease-free state found numerically, for equations that have no exact solution.
    """
    return _reproduction(system, None if at is None else Frozen(at), budget)


@lru_cache(maxsize=32)
def _reproduction(system: System, at: Frozen[sp.Symbol, float] | None, budget: float) -> Reproduction:
    try:
        with time_limit(budget, "the formula for R0"):
            return _derived(system, at)
    except OutOfBudget as error:
        if not system.values:
            raise
        with time_limit(budget, "R0 at the given values"):
            found = _derived(with_split(system), at)
        note = f"{str(error).rstrip('.')}, so the given values were put in."
        return replace(found, system=system, note=note[0].upper() + note[1:])


def with_split(system: System, parameters: list[sp.Symbol] | None = None) -> System:
    """Values put in after the split, since like terms then merge."""
    return substituted(replace(system, new_infections=next_generation(system).new_infections), parameters)


def _derived(system: System, at: Mapping[sp.Symbol, float] | None) -> Reproduction:
    next_generation(system)
    if at is not None:
        state = {x: sp.Float(at[x], DIGITS) for x in system.states if x not in system.infected}
        return _valued(
            at_state(system, unsolved(system)), Sample(unsolved(system), {**system.values, **state})
        )
    if found := _with_exponents(system):
        return found
    states, special = disease_free_states(system)
    if vanishing := [f for f in special if f.xreplace(system.values) == 0]:
        fixed = [p for p in system.parameters if any(f.has(p) for f in vanishing)]
        note = f"The disease-free states are special at the given {', '.join(map(str, fixed))}."
        return replace(_derived(with_split(system, fixed), None), system=system, note=note)
    if not states:
        raise OutOfScope(
            "no feasible disease-free state is stable while infection is absent, so R0 is undefined."
        )
    counted = samples(system, states)
    formulas = {state: at_state(system, state) for state in states if not counted or _among(state, counted)}
    if not counted:
        first, *rest = formulas.values()
        note = "At the given values no feasible disease-free state is stable while infection is absent."
        return replace(first, note=note, others=tuple(rest))
    first, *rest = (_valued(formulas[sample.source], sample) for sample in counted)
    if first.value is None and first.disease_free.free and not system.unvalued:
        first = replace(first, note="The disease-free states form a family. [initial] picks one.")
    elif rest and first.point is None:
        first = replace(first, value=None)
    elif rest and not system.initial:
        first = replace(
            first, note="Several disease-free states are stable. This is the largest; [initial] picks."
        )
    return replace(first, others=tuple(rest))


def _with_exponents(system: System) -> Reproduction | None:
    """The result with only the exponents' values put in, if that is what an exact state or slope needs."""
    powers = [power for f in system.rhs for power in f.atoms(sp.Pow) if power.base.has(*system.states)]
    exponents = [p for p in system.values if any(power.exp.has(p) for power in powers)]
    if not exponents:
        return None
    plain = with_split(system, exponents)
    solved = [all(state.solution for state in disease_free_states(s)[0]) for s in (system, plain)]
    if solved != [False, True] and not any(power.base in system.infected for power in powers):
        return None
    values = ", ".join(f"{p} = {system.values[p]}" for p in exponents)
    return replace(_derived(plain, None), system=system, note=f"The formula is for {values}.")


def _among(state: DiseaseFree, counted: list[Sample]) -> bool:
    return any(sample.source is state for sample in counted)


def _valued(found: Reproduction, sample: Sample) -> Reproduction:
    value = radius_at(found.matrix, sample)
    if value is None and found.formula is not None and found.solved:  # entries may need more values than R0
        value = sample.number(found.formula)
    return replace(found, sample=sample, value=None if value is None else abs(float(value)))


def at_state(system: System, state: DiseaseFree) -> Reproduction:
    """The formulas at one disease-free state, without values."""
    split = next_generation(system)
    F, V = (matrix.applyfunc(state.at) for matrix in (split.F, split.V))
    if any(power.base == 0 for matrix in (F, V) for power in matrix.atoms(sp.Pow)):
        raise OutOfScope("the slope of new infections at 0 depends on an exponent. Give it a value.")
    if any(matrix.has(sp.nan, sp.zoo, sp.oo) for matrix in (F, V)):
        raise OutOfScope("the equations have no derivative at the disease-free state, so R0 is undefined.")
    variable, solved = fresh_symbol("R0", (*system.states, *system.parameters)), state.solution is not None
    try:
        if solved:
            F, V = (
                matrix.applyfunc(lambda entry: min(factor(entry), entry, key=size_of)) for matrix in (F, V)
            )
        matrix, blocks = spectrum(F, V, system.infected, variable, lambda e: _typical(system, e), solved)
    except ZeroDivisionError:
        cause = "some infected state is never left, so V has no inverse and R0 is undefined."
        raise OutOfScope(f"{cause} Check `infected` and [new_infections].") from None
    numbers = [b.formula for b in blocks]
    formula = None if None in numbers else largest(numbers, state.signs(system))
    return Reproduction(system, system, split, state, F, V, matrix, variable, blocks, formula)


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
