"""The basic reproduction number: the spectral radius of F V^-1 at a stable disease-free state.

The method is van den Driessche and Watmough's (2002).
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import sympy as sp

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
from symtb.analysis.reproduction.result import Reproduction, at_state, with_split
from symtb.analysis.reproduction.split import (
    InvalidSplit,
    next_generation,
    other_splits,
    undefined,
)
from symtb.analysis.reproduction.values import radius_at
from symtb.budget import STEP_SECONDS, time_limit
from symtb.display import plain
from symtb.errors import OutOfBudget, OutOfScope
from symtb.system.system import Frozen, System

_LONGEST_CONDITION = 200  # characters, in a note
_NONE_STABLE = "no feasible disease-free state is stable while infection is absent"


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
        is_read_off = level.is_member and all(x in level.totals for state in states for x in state.free)
        if level.totals and not is_read_off:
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
    elif system.initial and level.totals and not (level.is_member and state.free) and state.solution:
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
