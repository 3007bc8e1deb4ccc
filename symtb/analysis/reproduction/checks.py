"""Van den Driessche and Watmough's conditions A1 to A5, under which R0 = 1 is the threshold of stability."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symtb.algebra.matrices import determinant
from symtb.algebra.ring import is_zero
from symtb.algebra.signs import Signs
from symtb.analysis.conditions import parameter_signs, region_signs
from symtb.analysis.reproduction.disease_free import (
    DiseaseFree,
    Sample,
    is_evident,
    is_ruled_out,
    without_infection,
)
from symtb.analysis.reproduction.split import next_generation
from symtb.analysis.specialise import substituted
from symtb.display import Displayed
from symtb.system.system import System


@dataclass(frozen=True, repr=False)
class Check(Displayed):
    name: str
    text: str
    holds: bool | None  # for all parameter values; None if that was not shown either way
    at_values: bool | None

    @property
    def outcome(self) -> str:
        if self.holds is not None:
            return "holds" if self.holds else "fails"
        if self.at_values is not None:
            return f"{'holds' if self.at_values else 'fails'} at the given values"
        return "not shown"

    def _rows(self) -> list[tuple[str, Any]]:
        return [(f"{self.name}, {self.text}: {self.outcome}", None)]


def checks(system: System, state: DiseaseFree, V: sp.Matrix, sample: Sample | None) -> tuple[Check, ...]:
    split = next_generation(system)

    def in_region(name: str, text: str, quantities: list[sp.Expr]) -> Check:
        holds = _all_nonnegative(region_signs(system), quantities)
        given = [sp.S(quantity.xreplace(system.values)) for quantity in quantities]
        return Check(name, text, holds, holds or _all_nonnegative(region_signs(substituted(system)), given))

    def at_state(text: str, conditions: list[sp.Basic]) -> Check:
        signs = parameter_signs(system).given(*state.feasible_when)
        shown = is_evident(signs, conditions)
        truths = [sample and sample.holds(condition) for condition in conditions]
        at_values = False if False in truths else None if None in truths else True
        return Check(
            "A5", text, False if is_ruled_out(signs, conditions) else shown or None, shown or at_values
        )

    inflows = [-flow.xreplace({x: sp.S.Zero}) for x, flow in split.transitions.items()]
    absent = dict.fromkeys(system.infected, sp.S.Zero)
    rates = [without_infection(system)[x] for x in system.infected]
    rates += [
        flow.xreplace(absent).replace(_is_power_of_zero, lambda _: 0)
        for flow in split.new_infections.values()
    ]
    stays_free = all(is_zero(sp.S(rate)) for rate in rates)
    stable = "the state is stable while infection is absent"
    stable += ", apart from drift along its family" if state.free else ""
    return (
        in_region("A1", "new infections are never negative", list(split.new_infections.values())),
        in_region("A2", "nothing leaves an empty infected state", inflows),
        Check("A3", "new infections enter only infected states", True, True),
        Check("A4", "a population without infection stays so", stays_free, stays_free),
        at_state(stable, list(state.stable_when)) if state.solution else Check("A5", stable, None, None),
        at_state("without new infections, infection dies out (V is a non-singular M-matrix)", m_matrix(V)),
    )


def m_matrix(V: sp.Matrix) -> list[sp.Basic]:
    """Nothing positive off the diagonal, and positive leading minors."""
    off_diagonal = [V[i, j] <= 0 for i in range(V.rows) for j in range(V.rows) if i != j]
    return off_diagonal + [determinant(V[:size, :size]) > 0 for size in range(1, V.rows + 1)]


def _is_power_of_zero(expression: sp.Basic) -> bool:
    return bool(expression.is_Pow and expression.base == 0)


def _all_nonnegative(signs: Signs, quantities: Iterable[sp.Expr]) -> bool | None:
    return all(signs.nonnegative(quantity) for quantity in quantities) or None
