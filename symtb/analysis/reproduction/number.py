"""The basic reproduction number: the spectral radius of F V^-1 at a stable disease-free state.

The method is van den Driessche and Watmough's (2002).
"""

from collections.abc import Mapping
from contextlib import suppress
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
    disease_free_states,
    has_initial_hosts,
    is_extinct,
    is_ruled_out,
    samples,
    unsolved,
)
from symtb.analysis.reproduction.levels import initial_level, susceptible, uninfected, without_infection
from symtb.analysis.reproduction.radius import Strain, largest, spectrum
from symtb.analysis.reproduction.split import (
    InvalidSplit,
    NextGeneration,
    next_generation,
    other_splits,
    undefined,
)
from symtb.analysis.reproduction.values import radius_at, sensitivity_at
from symtb.analysis.specialise import substituted
from symtb.budget import STEP_SECONDS, time_limit
from symtb.display import Displayed, plain
from symtb.errors import OutOfBudget, OutOfScope
from symtb.system.system import Frozen, System

_LONGEST_CONDITION = 200  # characters, in a note
_NONE_STABLE = "no feasible disease-free state is stable while infection is absent"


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


def reproduction_number(
    system: System, at: Mapping[sp.Symbol, float] | None = None, budget: float = STEP_SECONDS
) -> Reproduction:
    """R0 at the stable disease-free state nearest the initial one, with the others beside it.

    Raises OutOfScope, naming the hypothesis of the threshold theorem that fails.
    `at` is a disease-free state found numerically, for equations that have no exact solution.
    """
    return _reproduction(system, None if at is None else Frozen(at), budget)


@lru_cache(maxsize=32)
def _reproduction(system: System, at: Frozen[sp.Symbol, float] | None, budget: float) -> Reproduction:
    try:
        return _within_budget(system, at, budget)
    except InvalidSplit as error:
        failure = error
    for other in other_splits(system):
        try:
            found = _within_budget(other, at, budget)
        except InvalidSplit as error:
            failure = error
            continue
        origin = "first inferred" if system.new_infections is None else "given"
        note = f"The new infections as {origin} fail a condition of the method, so others were chosen."
        return _noted(replace(found, next_generation=replace(found.next_generation, inferred=True)), note)
    raise OutOfScope(str(failure))


def _noted(found: Reproduction, note: str) -> Reproduction:
    return replace(found, note=f"{found.note} {note[:1].upper()}{note[1:]}".strip())


def _within_budget(system: System, at: Frozen[sp.Symbol, float] | None, budget: float) -> Reproduction:
    try:
        with time_limit(budget, "the formula for R0"):
            return _derived(system, at)
    except OutOfBudget as error:
        if not system.values:
            raise
        with time_limit(budget, "R0 at the given values"):
            found = _derived(with_split(system), at)
        note = f"{str(error).rstrip('.')}, so the given values were put in."
        return _noted(replace(found, system=system), note)


def with_split(system: System, parameters: list[sp.Symbol] | None = None) -> System:
    """Values put in after the split, since like terms then merge."""
    return substituted(replace(system, new_infections=next_generation(system).new_infections), parameters)


def _derived(system: System, at: Mapping[sp.Symbol, float] | None) -> Reproduction:
    next_generation(system)
    if found := _at_special_values(system, at):
        return found
    if at is not None:
        state = {x: sp.Float(at[x], DIGITS) for x in system.states if x not in system.infected}
        return _admitted(system, unsolved(system), Sample(unsolved(system), {**system.values, **state}))
    states, _ = _states(system)
    if not states:
        raise OutOfScope(undefined(_NONE_STABLE))
    counted = samples(system, states)
    choices: list[tuple[DiseaseFree, Sample | None]] = [(s.source, s) for s in counted]
    first, *rest = choices or [(state, None) for state in states]
    found, others = _admitted(system, *first), []
    for other in rest:
        with suppress(OutOfScope):  # R0 is undefined at that one
            others.append(_admitted(system, *other))
    # With the vectors gone, the hosts are there and nothing can reach them.
    found, *others = sorted((found, *others), key=lambda result: not result.blocks)
    found = replace(found, others=tuple(others))
    return (
        _with_choice(system, found)
        if counted
        else replace(found, note=f"At the given values {_NONE_STABLE}.")
    )


def _states(system: System) -> tuple[tuple[DiseaseFree, ...], tuple[sp.Expr, ...]]:
    """With the conserved totals at their initial values, unless that leaves the hosts a family."""
    states, special = disease_free_states(system)
    if system.initial and any(state.free for state in states):
        level = initial_level(system)
        if level.totals and not level.is_member:
            return disease_free_states(system, level.equations)
    return states, special


def _with_choice(system: System, found: Reproduction) -> Reproduction:
    """With a note on which disease-free state this is, where there is a choice."""
    state, rivals = found.disease_free, [other for other in found.others if _has_hosts(other)]
    level = initial_level(system)
    if level.is_empty and found.value is None and not system.unvalued:
        names = ", ".join(x.name for x in system.states if x in susceptible(system))
        note = f"The disease-free states form a family. Give initial values for {names} to pick one."
        found = _noted(found, note)
    elif state.free and found.value is None and not system.unvalued:
        found = _noted(found, "The disease-free states form a family. [initial] picks one.")
    elif system.initial and level.totals and not level.is_member and state.solution:
        totals = " and ".join(f"{plain(total)} = {plain(value)}" for total, value in level.totals.items())
        found = _noted(found, f"The state has {totals}, as the initial values imply.")
    if rivals and found.point is None:
        return replace(found, value=None)
    if rivals and not has_initial_hosts(system):
        return _noted(found, "Several disease-free states are stable. This is the largest; [initial] picks.")
    if is_extinct(system, found.state):
        return _noted(found, "This state has no hosts.")
    lifeless = (other.disease_free for other in found.others if not _has_hosts(other))
    if found.blocks and any(not is_ruled_out(state.signs(system), other.stable_when) for other in lifeless):
        return _noted(found, "Extinction is a second disease-free state. R0 belongs to the one with hosts.")
    return found


def _has_hosts(found: Reproduction) -> bool:
    return bool(found.blocks) and not is_extinct(found.system, found.state)


def _at_special_values(system: System, at: Mapping[sp.Symbol, float] | None) -> Reproduction | None:
    """The result with some values put in, if the general formulas do not hold at those or need them."""
    sources = [without_infection(system)[x] for x in system.infected]
    vanishing = [f for f in sources if f != 0 and sp.S(f.xreplace(system.values)) == 0]
    if not vanishing:
        if found := _with_exponents(system, at):
            return found
        vanishing = [f for f in _states(system)[1] if f.xreplace(system.values) == 0] if at is None else []
    if not vanishing:
        return None
    fixed = [p for p in system.values if any(f.has(p) for f in vanishing)]
    note = f"The disease-free states are special at the given {', '.join(map(str, fixed))}."
    return _noted(replace(_derived(with_split(system, fixed), at), system=system), note)


def _with_exponents(system: System, at: Mapping[sp.Symbol, float] | None) -> Reproduction | None:
    """The result with only the exponents' values put in, if that is what an exact state or slope needs."""
    powers = [power for f in system.rhs for power in f.atoms(sp.Pow) if power.base.has(*system.states)]
    exponents = [p for p in system.values if any(power.exp.has(p) for power in powers)]
    if not exponents:
        return None
    fixed = with_split(system, exponents)
    if not any(power.base.has(*system.infected) and uninfected(system, power.base) == 0 for power in powers):
        if at is not None:
            return None
        solved = [all(state.solution for state in disease_free_states(s)[0]) for s in (system, fixed)]
        if solved != [False, True]:
            return None
    values = ", ".join(f"{p} = {system.values[p]}" for p in exponents)
    return _noted(replace(_derived(fixed, at), system=system), f"The formula is for {values}.")


def _admitted(system: System, state: DiseaseFree, sample: Sample | None) -> Reproduction:
    """Every R0 is made here. It has a value only where the hypotheses hold; else it says what they ask."""
    found, value = replace(at_state(system, state), sample=sample), None
    if sample is not None:
        value = radius_at(found.matrix, sample)
        if value is None and found.formula is not None and found.solved:  # entries may need more values
            value = None if (number := sample.number(found.formula)) is None else float(number)
    if found.hypotheses.admit(value):
        return replace(found, value=value)
    if found.solved and found.valid_when is sp.true:
        return found
    condition = plain(found.valid_when) if found.solved else ""
    is_readable = 0 < len(condition) <= _LONGEST_CONDITION
    return _noted(
        found, f"This is R0 only where {condition if is_readable else 'the conditions A1 to A5 hold'}."
    )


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
