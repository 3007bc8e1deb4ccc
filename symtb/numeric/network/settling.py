"""The equilibrium that a network approaches, by pseudo-transient continuation (Kelley and Keyes 1998).

Linearly implicit Euler steps follow the flow while it matters which way it goes, and lengthen into Newton's
method as it comes to rest. They keep linear conservation laws. A step is refused if it would make a
population negative, or if it is so long that it runs against a growing mode: both would lead to a state that
repels.
"""

import time
from typing import Any

import numpy as np

from symtb.errors import OutOfBudget, OutOfScope
from symtb.numeric.inputs import Array
from symtb.numeric.integrator import SECONDS
from symtb.numeric.network.assembly import Bound
from symtb.numeric.network.spectrum import factorised

VANISHED = 1e-12  # a population below this part of its scale counts as gone
_LEAST = 1e-60  # of the scale: in place of 0, where contact terms are 0/0
_MOST_STEPS = 3000
_LONGEST = 1e12  # step, in units of the fastest rate
_DENSE_EIGENVALUES = 600


def scale_of(state: Array) -> Array:
    """The size of each state over all patches."""
    sizes = np.abs(state).max(axis=0, initial=0.0)
    return np.where(sizes > 0, sizes, sizes.max(initial=0.0) or 1.0)


def settle(rates: Bound, jacobian: Bound, start: Array, what: str, tolerance: float = 0.05) -> Array:
    """Raises OutOfScope, naming `what`, unless the flow comes to a stable rest. `tolerance` is per step."""
    if not start.size:
        return start
    scale = scale_of(start)
    state = np.maximum(start, _LEAST * scale)
    flow, matrix = rates.vector(state), jacobian.matrix(state)
    if not ((start >= 0).all() and np.isfinite(flow).all() and np.isfinite(matrix.data).all()):
        raise OutOfScope(f"{what} needs initial values that are 0 or more, where the equations are defined.")
    fastest = np.abs(matrix.data).max() or 1.0
    step = 0.1 / fastest
    deadline = time.monotonic() + SECONDS
    for _ in range(_MOST_STEPS):
        if time.monotonic() > deadline:
            raise OutOfBudget(f"{what} was not found in {SECONDS:g} s.")
        size = state + 1e-10 * scale
        if (np.abs(flow).ravel() <= 1e-13 * (abs(matrix) @ size.ravel())).all():
            return _if_stable(state, matrix, what)
        change, new_flow, error = _try_step(rates, matrix, state, flow, step, scale)
        if error > 4 * tolerance:
            step /= 4
            if step * fastest < 1e-20:
                break
            continue
        state, flow = np.maximum(state + change, _LEAST * scale), new_flow
        matrix = jacobian.matrix(state)
        if step * fastest >= _LONGEST / 100 and (np.abs(change) <= 1e-8 * size).all():
            return _if_stable(state, matrix, what)
        if (state > 1e15 * scale).any():
            raise OutOfScope(f"{what} does not exist: the population grows without bound.")
        step = min(step * min(10.0, np.sqrt(tolerance / (error + 1e-9))), _LONGEST / fastest)
    raise OutOfScope(f"{what} was not found: the states cycle, or fall below 0. Simulate instead.")


def _try_step(
    rates: Bound, matrix: Any, state: Array, flow: Array, step: float, scale: Array
) -> tuple[Array, Array, float]:
    """The change, the flow after it, and the relative error: infinite for a step that must be refused."""
    shifted = -matrix
    shifted.setdiag(shifted.diagonal() + 1 / step)
    solver = factorised(shifted)
    if solver is None or _has_negative_determinant(solver):
        return state, flow, np.inf
    change = solver.solve(flow.ravel()).reshape(state.shape)
    after = state + change
    if not (after >= -1e-18 * scale).all():
        return change, flow, np.inf
    new_flow = rates.vector(np.maximum(after, _LEAST * scale))
    estimate = solver.solve((new_flow - flow).ravel()).reshape(state.shape) / 2
    size = np.maximum(state, after) + 1e-2 * scale
    error = (np.abs(estimate) / size).max()
    # What a second Newton iteration would add. Near a fold it is as large as the step, however small that is.
    correction = solver.solve((new_flow - change / step).ravel()).reshape(state.shape)
    if not (np.abs(correction) / size).max() <= 0.5 * (np.abs(change) / size).max() + 1e-8:
        return change, flow, np.inf
    return change, new_flow, error


def _has_negative_determinant(solver: Any) -> bool:
    return bool((solver.perm_r == solver.perm_c).all() and (solver.U.diagonal() < 0).sum() % 2)


def growth_rate(matrix: Any) -> float | None:
    """The greatest real part of an eigenvalue; None if the matrix is too large, or undefined."""
    if matrix.shape[0] > _DENSE_EIGENVALUES or not np.isfinite(matrix.data).all():
        return None
    return float(np.linalg.eigvals(matrix.toarray()).real.max())


def _if_stable(state: Array, matrix: Any, what: str) -> Array:
    """Long implicit steps damp a growing oscillation, so rest alone does not show stability."""
    growth = growth_rate(matrix)
    if growth is not None and growth > 1e-9 * np.abs(matrix.data).max():
        raise OutOfScope(f"{what} is unstable: a disturbance grows at rate {growth:.3g}. Simulate instead.")
    return state
