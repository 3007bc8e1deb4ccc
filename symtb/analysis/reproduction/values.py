"""R0 and its sensitivity indices at the given values, from the matrices, so that no formula is needed."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symtb.algebra.calculus import slope
from symtb.algebra.precision import decimals
from symtb.analysis.kinks import has_switch
from symtb.analysis.reproduction.disease_free import DIGITS, Sample
from symtb.analysis.reproduction.levels import hosts, initial_level, uninfected, without_infection
from symtb.analysis.reproduction.split import next_generation
from symtb.system.system import System

_STEP = sp.Rational(1, 10**15)
_ASIDE = sp.Rational(1, 10**11)
_KINK = 1e-7


def radius_at(matrix: sp.Matrix, sample: Sample) -> float | None:
    rows = [i for i in range(matrix.rows) if any(entry != 0 for entry in matrix.row(i))]
    numbers = [[sample.number(matrix[i, j]) for j in rows] for i in rows]
    return None if any(None in row for row in numbers) else float(_radius(numbers))


def _radius(rows: list[list[Any]]) -> Any:
    with decimals(DIGITS) as mp:
        used = [i for i, row in enumerate(rows) if any(row)]
        if len(used) < 2:
            return abs(mp.mpf(rows[used[0]][used[0]])) if used else 0
        matrix = mp.matrix([[mp.mpf(rows[i][j]) for j in used] for i in used])
        return max(map(abs, mp.eig(matrix, right=False)))


def sensitivity_at(system: System, sample: Sample) -> dict[sp.Symbol, float]:
    """Differences at 40 digits. The disease-free state moves with the parameter, within its totals."""
    import numpy as np

    state = {x: sample.number(value) for x, value in sample.source.state.items()}
    if system.unvalued or None in state.values():
        return {}
    point = {name: sp.N(value, DIGITS) for name, value in {**system.values, **state}.items()}
    split, healthy = next_generation(system), [x for x in system.states if x not in system.infected]
    matrices = [m.applyfunc(lambda entry: uninfected(system, entry)) for m in (split.F, split.V)]
    totals = [uninfected(system, c.lhs - c.rhs) for c in system.region if isinstance(c, sp.Eq)]
    totals = totals if totals and not system.initial else [*initial_level(system).equations]
    equations = [*(without_infection(system)[x] for x in healthy), *totals]

    def slopes(name: sp.Symbol, side: Mapping[sp.Symbol, sp.Expr]) -> list[float]:
        return [float(slope(equation, name).xreplace(side)) for equation in equations]

    def radius(values: Mapping[sp.Symbol, sp.Expr]) -> Any:
        F, V = (mp.matrix(m.xreplace(values).evalf(DIGITS).tolist()) for m in matrices)
        return _radius((F * V**-1).tolist())

    if any(m.xreplace(point).has(sp.nan, sp.zoo) for m in matrices):
        return {}
    sides = [point]
    if has_switch(hosts(system)):  # the state may lie on a kink, with another drift on each side
        sides = [
            point | {x: point[x] * (1 + h * i) for i, x in enumerate(healthy, 1)} for h in (_ASIDE, -_ASIDE)
        ]
    jacobians = [np.array([slopes(x, side) for x in healthy]).T for side in sides]
    found = {}
    with decimals(DIGITS) as mp:
        here = radius(point)
        for p in system.parameters:
            indices = []
            for side, jacobian in zip(sides, jacobians, strict=True):
                drift = np.linalg.lstsq(jacobian, slopes(p, side), rcond=None)[0] if healthy else []
                change = {
                    p: point[p],
                    **{x: -float(d) * point[p] for x, d in zip(healthy, drift, strict=True)},
                }
                for h in (_STEP, -_STEP):
                    moved = {n: point[n] + h * d for n, d in change.items()}
                    indices.append(float((radius(point | moved) / here - 1) * h.q / h.p))
            if max(indices) - min(indices) > _KINK * (1 + abs(indices[0])):  # a kink, or two strains tie
                return {}
            found[p] = round(sum(indices) / len(indices), 12) + 0.0
    return found
