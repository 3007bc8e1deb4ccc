"""Equilibria, their feasibility and their stability over a grid of parameter values."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from symtb.analysis.specialise import on_initial_level, replaced
from symtb.budget import STEP_SECONDS, time_limit
from symtb.errors import InputError, NotFound, OutOfBudget, OutOfScope
from symtb.numeric.block import Block
from symtb.numeric.branch import at_fixed, evaluator
from symtb.numeric.curves import Curve, curves, special
from symtb.numeric.equilibria import require_autonomous
from symtb.numeric.inputs import Array, as_array, by_symbol, common_shape, initial_state, require
from symtb.numeric.sweep_search import search_grid
from symtb.system.system import Frozen, System


@dataclass(frozen=True, eq=False)
class SweptBranch:
    """One branch over the grid. Where it does not exist it is NaN, and neither feasible nor stable.

    It is `degenerate` where its formula breaks down or an eigenvalue is zero, as where it meets another.
    """

    state: dict[str, Array]
    exists: Array
    feasible: Array
    stable: Array
    degenerate: Array

    def __repr__(self) -> str:
        counts = (np.count_nonzero(flags) for flags in (self.exists, self.feasible, self.stable))
        return "exists at {:,} points, feasible at {:,}, stable at {:,}".format(*counts)


@dataclass(frozen=True, eq=False)
class Sweep(Mapping[str, SweptBranch]):
    """The branches by name. If `complete` is false there may be other equilibria, and `note` says why."""

    _branches: dict[str, SweptBranch]
    shape: tuple[int, ...]
    complete: bool
    note: str

    def __getitem__(self, name: str) -> SweptBranch:
        if name not in self._branches:
            raise NotFound.among(name, "branch of equilibria", self)
        return self._branches[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._branches)

    def __len__(self) -> int:
        return len(self._branches)

    def __repr__(self) -> str:
        lines = [f"  {name}: {branch}" for name, branch in self.items()]
        return "\n".join([f"Sweep over a grid of shape {self.shape}. {self.note}".strip(), *lines])


def sweep(system: System, grids: Mapping[Any, Any], branches: Iterable[str] | str | None = None) -> Sweep:
    """The grids broadcast together; other parameters keep their values. `branches` picks some by name.

    A conserved total stays at its initial value. Along a family of equilibria, a free state takes its initial
    value, or a grid of its own.
    """
    given = by_symbol(grids, (*system.parameters, *system.states), "a parameter")
    arrays = {x: as_array(given[x], x) for x in (*system.parameters, *system.states) if x in given}
    require(system.parameters, {**system.values, **arrays})
    shape = common_shape(arrays)
    wanted = None if branches is None else [branches] if isinstance(branches, str) else list(branches)
    plan = _plan(system, tuple(arrays))
    free = {x for curve in plan.curves or () for x in curve.solution.free}
    for x in (x for x in system.states if x in arrays and x not in free):
        raise InputError(f"{x} is a state that no family of equilibria leaves free, so it cannot be swept.")
    reason = plan.reason
    if plan.curves is not None:
        try:
            return _by_formulas(system, plan, plan.curves, arrays, wanted)
        except OutOfBudget as error:
            if arrays.keys() & free:
                raise
            reason = str(error)
    flat = search_grid(plan.system, plan.states, arrays, shape)
    found = {name: _shaped(system, flat[name], shape) for name in _chosen(list(flat), wanted, strict=False)}
    note = f"Found numerically, within the region, so possibly incomplete: {reason.rstrip('.')}."
    return Sweep(found, shape, False, note)


def _by_formulas(
    system: System, plan: _Plan, known: list[Curve], arrays: dict[sp.Symbol, Array], wanted: list[str] | None
) -> Sweep:
    shape = common_shape(arrays)
    names = _chosen([name for curve in known for name in curve.ranks], wanted, strict=True)
    found: dict[str, SweptBranch] = {}
    notes = []
    for solution, all_ranks in known:
        ranks = {name: rank for name, rank in all_ranks.items() if name in names}
        lacking = [x for x in solution.free if x not in arrays and x not in plan.fixed]
        if ranks and lacking and not wanted:
            notes.append(
                f"The family {', '.join(ranks)} is left out: pass {lacking[0]}=... to pick a member."
            )
        elif ranks:
            used = {x: a for x, a in arrays.items() if x in system.parameters or x in solution.free}
            branch = evaluator(plan.system, solution, plan.states, used, plan.fixed)
            blocks = branch.over(list(used.values()), shape, ranks.values())
            found |= {name: _shaped(system, blocks[rank], shape) for name, rank in ranks.items()}
    return Sweep(found, shape, not notes, " ".join(notes))


def _chosen(names: list[str], wanted: list[str] | None, *, strict: bool) -> list[str]:
    """A name stands for all its ranks too. A search may simply not have met a branch, which is no error."""
    if wanted is None:
        return names
    known = [*names, *(name.partition("[")[0] for name in names)]
    for name in wanted:
        if strict and name not in known:
            raise NotFound.among(name, "branch of equilibria", dict.fromkeys(known))
    return [name for name in names if name in wanted or name.partition("[")[0] in wanted]


def _shaped(system: System, block: Block, shape: tuple[int, ...]) -> SweptBranch:
    state = {x.name: values.reshape(shape) for x, values in zip(system.states, block.states, strict=True)}
    exists, feasible, stable, degenerate = (np.reshape(flags, shape) for flags in block[1:])
    return SweptBranch(state, exists, feasible, stable, degenerate)


class _Plan(NamedTuple):
    system: System  # perhaps with fewer states and parameters than the one asked about
    states: list[sp.Expr]  # the original states in terms of these
    fixed: dict[sp.Symbol, sp.Expr]
    curves: list[Curve] | None  # None: search numerically
    reason: str = ""  # why there are no curves


@lru_cache(maxsize=32)
def _plan(system: System, varying: tuple[sp.Symbol, ...]) -> _Plan:
    """Use the general formulas; else solve again with the fixed values put in; else search."""
    fixed = {p: value for p, value in system.values.items() if p not in varying}
    require_autonomous(replaced(system, fixed))
    initial = {x: value for x, value in initial_state(system).items() if x not in varying}
    reason = "the equations are not ratios of polynomials"
    for rules in ({}, fixed):
        whole = replaced(system, rules) if rules else system
        reduced, removed = (whole, Frozen()) if set(varying) & set(system.states) else on_initial_level(whole)
        plan = _Plan(reduced, [removed.get(x, x) for x in system.states], fixed | initial, None)
        if not reduced.is_rational:
            continue
        try:
            with time_limit(STEP_SECONDS / 2, "solving for the equilibria"):
                found = curves(reduced, bool(removed))
                if rules or all(at_fixed(e, fixed) not in (0, sp.nan) for e in special(reduced)):
                    return plan._replace(curves=found)
        except (OutOfBudget, OutOfScope) as error:
            reason = str(error)
            if not fixed:
                break
    return plan._replace(reason=reason)
