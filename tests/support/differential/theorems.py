"""Compare the theorems of `analyze --theorems` with the reference, wherever their hypotheses hold."""

import re

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from differential.formulas import exact, holds
from differential.in_motion import _start
from differential.reference import close

_DRAWS, _MARGIN = 12, 0.1  # closer to R0 = 1, solutions settle too slowly to be judged


def theorems(trial, results):
    for result in (result for result in results if result.verdict):
        if result.topic in _CHECKS and "close enough" not in result.when:
            references = (trial.elsewhere() for _ in range(_DRAWS)) if result.general else [trial.given]
            meeting = (_meeting(trial, reference, result.when) for reference in references)
            for reference in [found for found in meeting if found][:2]:
                _CHECKS[result.topic](trial, reference, result)


def _meeting(trial, reference, when):
    """The reference, with any parameter at 0 that must be, if it then meets the hypothesis."""
    clauses = [] if when == "always" else when.split(" and ")
    reference = reference.changed(**{c.split()[0]: 0.0 for c in clauses if re.fullmatch(r"\w+ == 0", c)})
    names = {name: sp.Symbol(name) for name in trial.model.parameters}
    at = trial.point(reference) | exact({"N_0": _total(reference, reference.initial)})
    for clause in (c for c in clauses if not c.endswith("== 0")):
        if match := re.fullmatch(r"R0 ([<>])=? 1", clause):
            r0 = reference.r0()
            is_met = r0 is not None and (r0 - 1) * (1 if match[1] == ">" else -1) > _MARGIN
        else:
            is_met = "R0" not in clause and holds(sp.parse_expr(clause.replace("^", "**"), names), at)
        if not is_met:
            return None
    return reference


def _total(reference, state):
    """Of a closed population, without any reservoir."""
    return state[np.abs(reference.laws).sum(axis=0) > 1e-9].sum()


def _end(trial, reference):
    """Where a solution from inside the region goes, on the level of the initial state."""
    if (start := _start(trial, reference)) is None:
        return None
    if len(reference.laws):
        start = start * _total(reference, reference.initial) / _total(reference, start)
    path, is_over = reference.course(start, 50_000)
    return path[:, -1] if is_over else None


def _endemic(reference):
    return [
        x for x in reference.equilibria if reference.is_feasible(x) and x[reference.infected].sum() > 1e-9
    ]


def _disease_free_local(trial, reference, result):
    rightmost = reference.eigenvalues(reference.disease_free).real.max()
    trial.check("theorem: stable without infection", rightmost < 0, reference.values, rightmost)


def _disease_free_global(trial, reference, result):
    trial.check("theorem: no endemic state", not _endemic(reference), reference.values)
    if (end := _end(trial, reference)) is not None:
        trial.check("theorem: dies out", close(end, reference.disease_free, 1e-4), reference.values, end)


def _persistence(trial, reference, result):
    if (end := _end(trial, reference)) is not None:
        trial.check("theorem: persists", end[reference.infected].sum() > 1e-9, reference.values, end)


def _endemic_exists(trial, reference, result):
    found = len(_endemic(reference))
    trial.check(
        "theorem: exists", found == result.count if result.count else found > 0, reference.values, found
    )


def _endemic_local(trial, reference, result):
    is_stable = any(reference.eigenvalues(x).real.max() < 0 for x in _endemic(reference))
    trial.check("theorem: endemic is stable", is_stable, reference.values)


def _endemic_global(trial, reference, result):
    stable = [x for x in _endemic(reference) if reference.eigenvalues(x).real.max() < 0]
    if trial.check("theorem: one attractor", len(stable) == 1, reference.values, stable):
        is_slow = reference.eigenvalues(stable[0]).real.max() > -2e-3
        if not is_slow and (end := _end(trial, reference)) is not None:
            trial.check("theorem: attracts", close(end, np.array(stable[0]), 1e-4), reference.values, end)


def _direction(trial, reference, result):
    """At the transmission rate that makes R0 = 1."""

    def excess(beta):
        return (reference.changed(beta=beta).r0() or 0) - 1

    if excess(1e-4) < 0 < excess(1e4):
        critical = _meeting(trial, reference.changed(beta=brentq(excess, 1e-4, 1e4, xtol=1e-14)), result.when)
        if critical and (found := critical.direction("beta")):
            trial.check("theorem: direction", found == result.direction, critical.values, found)


_CHECKS = {
    check.__name__[1:]: check
    for check in (
        *(_disease_free_local, _disease_free_global, _persistence, _direction),
        *(_endemic_exists, _endemic_local, _endemic_global),
    )
}
