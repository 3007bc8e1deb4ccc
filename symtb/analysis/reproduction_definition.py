"""R0 as a condition in polynomial inequalities, so that statements about it can be decided exactly."""

from dataclasses import dataclass

import sympy as sp

from symtb.algebra.matrices import characteristic_coefficients, determinant
from symtb.algebra.ring import factor, is_zero
from symtb.algebra.signs import Signs
from symtb.algebra.solve import fresh_symbol
from symtb.analysis.conditions import parameter_signs
from symtb.analysis.reproduction import at_state
from symtb.analysis.reproduction_free import DiseaseFree, disease_free_states, is_evident
from symtb.analysis.reproduction_radius import Strain
from symtb.analysis.reproduction_split import next_generation
from symtb.errors import OutOfScope
from symtb.system.system import System


@dataclass(frozen=True)
class R0Definition:
    """`condition` holds for some `auxiliaries` exactly when `symbol` is R0, provided that `requires` does.

    R0 is taken at each feasible disease-free state that is stable while infection is absent. Where there
    is none, nothing satisfies `condition`.
    """

    symbol: sp.Symbol
    formula: sp.Expr | None  # R0 itself, if it is one rational function for all parameter values
    condition: sp.Basic
    auxiliaries: tuple[sp.Symbol, ...]
    requires: sp.Basic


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
    cases = []
    auxiliaries: set[sp.Symbol] = set()
    for state in states:
        applies, definition, needs = _at(system, state, symbol)
        names = [x for x in (*state.free, state.root) if x is not None]
        taken = (*system.states, *system.parameters, *system.definitions)
        renamed = {x: fresh_symbol(f"{x}_free", taken) for x in names}
        cases.append((applies.xreplace(renamed), definition.xreplace(renamed)))
        requires.append(sp.Or(~applies, needs).xreplace(renamed))
        auxiliaries.update(renamed.values())
    condition = sp.Or(*(applies & definition for applies, definition in cases))
    is_formula = isinstance(condition, sp.Eq) and condition.lhs == symbol
    used = tuple(x for x in sorted(auxiliaries, key=str) if condition.has(x))
    return R0Definition(symbol, condition.rhs if is_formula else None, condition, used, sp.And(*requires))


def _at(system: System, state: DiseaseFree, symbol: sp.Symbol) -> tuple[sp.Basic, sp.Basic, sp.Basic]:
    """When the state counts, what R0 is there, and what that description takes for granted."""
    if state.solution is None:
        raise OutOfScope("the disease-free state has no exact form, so R0 has none.")
    found, signs = at_state(system, state), state.signs(system)
    if any(factor(block.polynomial).has(*state.free) for block in found.blocks if state.free):
        raise OutOfScope("R0 varies along a family of disease-free states. State the claim with its formula.")
    conditions = _open(parameter_signs(system), [*state.feasible_when, *state.stable_when])
    applies = sp.And(*conditions, *([sp.Eq(state.polynomial, 0)] if state.root else []))
    needs = _open(signs, [sp.Ne(determinant(found.V), 0)])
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
