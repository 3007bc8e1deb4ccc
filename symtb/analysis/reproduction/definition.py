"""R0 as a condition in polynomial inequalities, so that statements about it can be decided exactly."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from symtb.algebra.matrices import characteristic_coefficients, determinant
from symtb.algebra.ring import factor, is_zero
from symtb.algebra.signs import Signs
from symtb.algebra.solve import fresh_symbol
from symtb.analysis.conditions import parameter_signs
from symtb.analysis.kinks import has_switch
from symtb.analysis.reproduction.disease_free import (
    DiseaseFree,
    disease_free_states,
    evaluated,
    is_evident,
    is_extinct,
    is_ruled_out,
)
from symtb.analysis.reproduction.radius import Strain
from symtb.analysis.reproduction.result import at_state, ties
from symtb.analysis.reproduction.split import next_generation
from symtb.errors import OutOfScope
from symtb.system.system import System


@dataclass(frozen=True)
class R0Definition:
    """`condition` holds for some `auxiliaries` exactly when `symbol` is R0, provided that `requires` does.

    R0 is taken at each feasible disease-free state that is stable while infection is absent. Where there
    is none, nothing satisfies `condition`. Extinction counts only where no state with hosts does.
    """

    symbol: sp.Symbol
    formula: sp.Expr | None  # R0 itself, if it is one rational function for all parameter values
    condition: sp.Basic
    auxiliaries: tuple[sp.Symbol, ...]
    requires: sp.Basic
    exists_if: sp.Basic  # on the parameters alone, and enough for there to be such a state
    is_threshold: sp.Basic  # F >= 0 and V is an M-matrix; elsewhere the spectral radius is no R0


@lru_cache(maxsize=32)
def r0_definition(system: System) -> R0Definition:
    next_generation(system)
    symbol = fresh_symbol("R0", (*system.states, *system.parameters))
    states, special = disease_free_states(system)
    if not states:
        raise OutOfScope(
            "no feasible disease-free state is stable while infection is absent, so R0 is undefined."
        )
    signs = parameter_signs(system)
    requires = [sp.Ne(f, 0) for f in special if 0 in signs.possible(f)]
    cases, valid = [], []
    auxiliaries: set[sp.Symbol] = set()
    counted = {
        state: alone for state in states if (alone := _unrivalled(system, state, states)) is not sp.false
    }
    for state, alone in counted.items():
        applies, definition, needs = _at(system, state, symbol)
        applies &= alone
        names = [x for x in (*state.free, state.root) if x is not None]
        taken = (*system.states, *system.parameters, *system.definitions)
        renamed = {x: fresh_symbol(f"{x}_free", taken) for x in names}
        cases.append((applies.xreplace(renamed), definition.xreplace(renamed)))
        requires.append(sp.Or(~applies, needs).xreplace(renamed))
        valid.append(sp.Or(~applies, sp.And(*at_state(system, state).hypotheses.of_split)).xreplace(renamed))
        auxiliaries.update(renamed.values())
    condition = sp.Or(*(applies & definition for applies, definition in cases))
    is_formula = isinstance(condition, sp.Eq) and condition.lhs == symbol
    used = tuple(x for x in sorted(auxiliaries, key=str) if condition.has(x))
    exists_if = sp.Or(*(case for state in counted for case in _counts_if(system, state)))
    formula = condition.rhs if is_formula else None
    return R0Definition(symbol, formula, condition, used, sp.And(*requires), exists_if, sp.And(*valid))


def _unrivalled(system: System, state: DiseaseFree, states: tuple[DiseaseFree, ...]) -> sp.Basic:
    """For a state without hosts, that none with hosts is stable too. False where that has no plain form."""

    def has_hosts(other: DiseaseFree) -> bool:
        return not is_extinct(system, other.state) and bool(at_state(system, other).blocks)

    if len(states) == 1 or has_hosts(state):
        return sp.true
    signs, absent = state.signs(system), []
    for rival in filter(has_hosts, states):
        conditions = [*rival.feasible_when, *rival.stable_when]
        if is_ruled_out(signs, conditions) or is_ruled_out(rival.signs(system), state.stable_when):
            continue
        if rival.root is None and not rival.free:
            absent.append(~sp.And(*_open(parameter_signs(system), conditions)))
        elif rival.root is None or 0 in signs.given(*conditions).possible(rival.polynomial):
            return sp.false
    return sp.And(*absent)


def _counts_if(system: System, state: DiseaseFree) -> Iterator[sp.Basic]:
    """For each member of the state that can be written down, that it is real, feasible and stable."""
    conditions = sp.And(*_open(parameter_signs(system), [*state.feasible_when, *state.stable_when]))
    for value in (sp.S.One, sp.S.Zero) if state.free else (sp.S.One,):
        for is_real, root in _radicals(state):
            yield evaluated(is_real & evaluated(conditions, root), dict.fromkeys(state.free, value))


def _radicals(state: DiseaseFree) -> list[tuple[sp.Basic, dict[sp.Symbol, sp.Expr]]]:
    if state.root is None:
        return [(sp.true, {})]
    lead, *middle, last = sp.Poly(state.polynomial, state.root).all_coeffs()
    if not any(middle):
        power = factor(-last / lead)
        return [(lead * last < 0, {state.root: power ** sp.Rational(1, len(middle) + 1)})]
    if len(middle) > 1:
        return []
    gap = factor(middle[0] ** 2 - 4 * lead * last)
    roots = [(side * sp.sqrt(gap) - middle[0]) / (2 * lead) for side in (1, -1)]
    return [(sp.Ne(lead, 0) & (gap >= 0), {state.root: root}) for root in roots]


def _at(system: System, state: DiseaseFree, symbol: sp.Symbol) -> tuple[sp.Basic, sp.Basic, sp.Basic]:
    """When the state counts, what R0 is there, and what that description takes for granted."""
    if state.solution is None:
        raise OutOfScope("the disease-free state has no exact form, so R0 has none.")
    found, signs = at_state(system, state), state.signs(system)
    if any(factor(block.polynomial).has(*state.free) for block in found.blocks if state.free):
        raise OutOfScope("R0 varies along a family of disease-free states. State the claim with its formula.")
    conditions = _open(parameter_signs(system), [*state.feasible_when, *state.stable_when])
    applies = sp.And(*conditions, *([sp.Eq(state.polynomial, 0)] if state.root else []))
    nonzero = [determinant(found.V), *(ties(system, state) if has_switch(system) else ())]
    needs = _open(signs, [sp.Ne(quantity, 0) for quantity in nonzero])
    reached, bounds = [], []
    for block in found.blocks:
        equal, above, granted = _radius(block, symbol, signs)
        reached.append(equal)
        bounds.append(above)
        needs += granted
    if len(reached) < 2:
        return applies, reached[0] if reached else sp.Eq(symbol, 0), sp.And(*needs)
    return applies, sp.And(sp.Or(*reached), *bounds), sp.And(*needs)


def _radius(block: Strain, symbol: sp.Symbol, signs: Signs) -> tuple[sp.Basic, sp.Basic, list[sp.Basic]]:
    """That the symbol is the block's spectral radius, that it is no less, and what both take for granted."""
    coefficients = characteristic_coefficients(block.matrix)
    while len(coefficients) > 2 and is_zero(coefficients[-1]):
        coefficients.pop()
    if len(coefficients) == 2:
        number = factor(-coefficients[1])
        if signs.nonnegative(number):
            return sp.Eq(symbol, number), symbol >= number, []
        above = (symbol >= number) & (symbol >= -number)
        return (sp.Eq(symbol, number) | sp.Eq(symbol, -number)) & above, above, []
    # No eigenvalue of a non-negative matrix lies to the right of its spectral radius, which is one of
    # them. So the polynomial and all its derivatives are non-negative exactly from there on.
    polynomial = sp.Add(*(c * symbol**power for power, c in enumerate(reversed(coefficients))))
    slopes = [polynomial.diff(symbol, order) >= 0 for order in range(1, len(coefficients) - 1)]
    granted = _open(signs, [entry >= 0 for entry in block.matrix])
    return sp.And(sp.Eq(polynomial, 0), *slopes), sp.And(polynomial >= 0, *slopes), granted


def _open(signs: Signs, conditions: list[sp.Basic]) -> list[sp.Basic]:
    """The conditions that do not evidently hold."""
    return [condition for condition in conditions if not is_evident(signs, [condition])]
