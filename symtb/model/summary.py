"""The analysis as JSON data. It computes only what it returns, so that a whole run is quick."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symtb.analysis.branch import Branch
from symtb.analysis.equilibria import equilibria
from symtb.analysis.points import Family, Point, Points, exact_equilibria
from symtb.analysis.reproduction.disease_free import NOT_FOUND
from symtb.analysis.reproduction.levels import initial_level
from symtb.analysis.reproduction.number import reproduction_number
from symtb.analysis.reproduction.result import Reproduction
from symtb.analysis.thresholds import Threshold, thresholds
from symtb.report.budgeted import Attempts, Missing, Progress, number_at
from symtb.system.printing import to_text
from symtb.system.system import System

_FORMULA_SECONDS = 4.0


def summary(
    system: System, *, budget: float | None = None, progress: Progress | None = None
) -> dict[str, Any]:
    attempt = Attempts(_FORMULA_SECONDS, budget, progress)
    points = points_at_values(system, attempt.for_numbers())
    symbolic = attempt("solving for the equilibria", lambda: equilibria(system))
    branches = () if isinstance(symbolic, Missing) else symbolic.branches
    crossings = attempt.after(symbolic, "finding the thresholds", lambda _: thresholds(system))
    found = () if isinstance(crossings, Missing) else crossings.values()
    data: dict[str, Any] = {
        "name": system.name,
        "parameters": {p.name: number_at(system, p) for p in system.parameters},
    }
    if system.dropped:
        data["dropped"] = [p.name for p in system.dropped]
    if isinstance(points, Missing):
        data["equilibria"] = [_unvalued_point(b, attempt) for b in branches if not b.free]
        data["families"] = [_formulas(b) for b in branches if b.free and not b.rank]
        data |= {"on_level": [], "complete": False}
    else:
        data["equilibria"] = list(map(_point, points.isolated))
        data["families"] = list(map(_formulas, points.families))
        data |= {"on_level": list(map(_point, points.on_level)), "complete": points.complete}
    reproduction = reproduction_with_value(system, attempt)
    data["r0"] = _r0(reproduction) if system.infected else None
    data["branches"] = [{"name": b.name, **_formulas(b), "rank": b.rank} for b in branches]
    data["thresholds"] = [_threshold(system, threshold) for threshold in found]
    parts = {"equilibria": points, "branches": symbolic, "thresholds": crossings}
    notes = {key: getattr(part, "reason", "") or getattr(part, "note", "") for key, part in parts.items()}
    if system.infected:
        notes["r0"] = reproduction.reason if isinstance(reproduction, Missing) else reproduction.note
    return data | {"notes": {key: note for key, note in notes.items() if note}}


def points_at_values(system: System, attempt: Attempts) -> Points | Missing:
    if system.unvalued:
        return Missing(f"no value is given for {', '.join(map(str, system.unvalued))}")
    what = "finding the equilibria at the given values"
    exact = attempt(what, lambda: exact_equilibria(system)) if system.is_rational else None
    if exact:
        return exact
    from symtb.numeric.equilibria import equilibria_at, search_equilibria  # loads NumPy

    if isinstance(exact, Missing):
        reason = "the exact method ran out of budget" if exact.out_of_budget else exact.reason
        return attempt(
            "searching for the equilibria", lambda: search_equilibria(system, reason), attempt.search_budgets
        )
    return attempt(what, lambda: equilibria_at(system, attempt.seconds), attempt.search_budgets)


def reproduction_with_value(system: System, attempt: Attempts) -> Reproduction | Missing:
    what = "deriving R0"
    found = attempt(what, lambda: reproduction_number(system, budget=attempt.seconds), 2.5)
    needs_search = found.out_of_budget if isinstance(found, Missing) else not found.solved
    if system.unvalued or not needs_search:
        return found
    from symtb.numeric.reproduction import disease_free_state  # loads NumPy

    numerically = attempt.for_numbers()
    state = numerically(what, lambda: disease_free_state(system))
    if state is None and not isinstance(found, Missing) and not initial_level(system).is_empty:
        return Missing(NOT_FOUND)
    if isinstance(state, Missing) or state is None:
        return found
    valued = numerically(what, lambda: reproduction_number(system, at=state, budget=attempt.seconds), 2)
    return found if isinstance(valued, Missing) and valued.out_of_budget else valued


def _text(value: sp.Basic | None) -> str | None:
    """With ** for powers, which Python, SymPy and symtb all read."""
    return None if value is None else to_text(value).replace("^", "**")


def _texts(state: Mapping[sp.Symbol, sp.Expr]) -> dict[str, str | None]:
    return {x.name: _text(value) for x, value in state.items()}


def _point(point: Point) -> dict[str, Any]:
    return {
        "state": {x.name: value for x, value in point.state.items()},
        "feasible": point.feasible,
        "stable": point.stable,
        "unstable": point.unstable,
        "eigenvalues": [[z.real, z.imag] for z in point.eigenvalues] if point.has_linearisation else None,
        "confirmed": point.confirmed,
    }


def _unvalued_point(branch: Branch, attempt: Attempts) -> dict[str, Any]:
    """What is known of a branch although some value is missing."""
    radicals = attempt("taking roots", lambda: branch.closed_form)
    system, state = branch.system, branch.state if isinstance(radicals, Missing) else radicals or branch.state

    def decided(name: str) -> bool | None:
        found = attempt(name, lambda: getattr(branch, name).xreplace(state).xreplace(system.values), 0.1)
        return True if found is sp.true else False if found is sp.false else None

    is_real = branch.root is None  # a root may not be, and then it is no equilibrium at all
    stable = decided("stable_when") if is_real else None
    return {
        "state": {x.name: number_at(system, value) for x, value in state.items()},
        "feasible": decided("feasible_when") if is_real else None,
        "stable": stable,
        "unstable": False if stable else None,
        "eigenvalues": None,
        "confirmed": True if is_real else None,
        "branch": branch.name,
    }


def _formulas(family: Branch | Family) -> dict[str, Any]:
    return {
        "state": _texts(family.state),
        "free": [x.name for x in family.free],
        "root": _text(family.root),
        "polynomial": _text(family.polynomial),
    }


def _threshold(system: System, threshold: Threshold) -> dict[str, Any]:
    return {
        "name": threshold.name,
        "parameter": threshold.parameter.name,
        "formula": _text(threshold.value),
        "value": number_at(system, threshold.value),
        "branches": list(threshold.branches),
    }


def _r0(found: Reproduction | Missing) -> dict[str, Any]:
    if isinstance(found, Missing):
        return {"formula": None, "value": None}
    data = {"formula": _text(found.formula), "value": found.value, "state": _texts(found.state)}
    data |= {"polynomial": _text(found.polynomial)} if found.formula is None else {}
    data |= {"root": _text(found.root), "root_polynomial": _text(found.root_polynomial)} if found.root else {}
    return data | {"others": [_r0(other) for other in found.others]}
