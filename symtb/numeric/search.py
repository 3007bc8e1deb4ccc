"""Equilibria by Newton's method from many starts, where algebra cannot solve.

It only proposes: it can miss some, and take rounding noise for others.
"""

from collections.abc import Callable

import numpy as np
import sympy as sp

from symtb.numeric.arithmetic import FLOATS
from symtb.numeric.inputs import Array, initial_state
from symtb.numeric.program import Builder, translate
from symtb.numeric.rounding import with_magnitudes
from symtb.numeric.slopes import real_jacobian
from symtb.system.system import System

# Three ways to step, since each finds what the others miss: Newton's; Newton's on the growth rates per head,
# which have no roots on the faces; and implicit Euler steps of growing length, which lead to attractors.
NEWTON, PER_HEAD, FLOW = range(3)
_ITERATIONS = 120
_RESIDUAL = 1e-12  # as a share of the terms of an equation
_SAME = 1e-5  # Newton's method finds only half the digits of a double root
_FLAT = 1e-7  # a singular value, once each equation has the size 1
_NUDGE = 0.03  # as a share of each state


class Search:
    """Works on many rows at once: `states` has a column for each state, `values` one for each parameter."""

    def __init__(self, system: System) -> None:
        self.system = system
        inputs = (*system.states, *system.parameters)
        builder = Builder(inputs)
        self._rates = with_magnitudes(builder, [builder.add(f) for f in system.rhs]).bind(FLOATS)
        self._jacobian = translate(inputs, real_jacobian(system)).bind(FLOATS)
        self._divisors = with_magnitudes(builder, [builder.add(d) for d in system.denominators]).bind(FLOATS)
        self._region = translate(inputs, [sp.true, *system.region]).bind(FLOATS)
        self.initial = np.array([float(initial_state(system).get(x, 0)) for x in system.states])
        self.size = float(np.abs(self.initial).max()) or 1.0
        self.infected = np.array([x in system.infected for x in system.states])

    def starts(self, count: int) -> Array:
        """The same every time: over many orders of magnitude, some on faces, some negative."""
        random = np.random.default_rng(0)
        shape = (count, len(self.initial))
        spread = random.choice([0.2, 0.5, 1.0, 3.0], (count, 1))
        centre = np.where(random.random((count, 1)) < 0.7, self.size, 1) * 10 ** (
            spread * random.normal(size=(count, 1))
        )
        starts = centre * 10 ** (spread * random.normal(-0.5, 1, shape))
        kind = np.arange(count)[:, None] // 3 % 8
        starts[(kind == 1) & self.infected] = 0
        starts[(kind == 2) & (random.random(shape) < 0.4)] = 0
        starts[(kind >= 6) & (random.random(shape) < 0.5)] *= -1
        starts[:3], starts[3:6], starts[6] = self.initial, self.initial * ~self.infected, 0
        return starts

    def solve(self, starts: Array, values: Array, methods: Array) -> Array:
        """The equilibrium that each start leads to, or NaN."""
        found = np.full(starts.shape, np.nan)
        rows, x = np.arange(len(starts)), starts
        with np.errstate(all="ignore"):
            for iteration in range(_ITERATIONS):
                moved = self._step(x, values[rows], methods[rows], iteration)
                # A state that tends to zero never gets there by steps, and its equation never balances.
                small = np.abs(moved) < 1e-10 * np.maximum(
                    np.abs(starts[rows]), np.abs(moved).max(1, keepdims=True)
                )
                snapped = np.where(small, 0.0, moved)
                settled = ((np.abs(moved - x) <= 1e-7 * np.abs(x)) | small).all(axis=1)
                for candidate in (moved, snapped):
                    good = np.flatnonzero(settled)[self._balanced(candidate[settled], values[rows[settled]])]
                    found[rows[good]] = candidate[good]
                going = np.isnan(found[rows, 0]) & (np.abs(moved).max(axis=1) < 1e30 * self.size)
                rows, x = rows[going], moved[going]
                if not len(rows):
                    break
        return found

    def _step(self, x: Array, values: Array, methods: Array, iteration: int) -> Array:
        rates, sizes = np.hsplit(_table(self._rates, x, values), 2)
        matrix = -self.jacobian(x, values)
        diagonal = np.arange(x.shape[1])
        shift = np.where((methods == PER_HEAD)[:, None] & (x != 0), rates / x, 0.0)
        if iteration < _ITERATIONS // 2:
            pace = np.abs(matrix[:, diagonal, diagonal]).max(axis=1, keepdims=True)
            shift = np.where((methods == FLOW)[:, None], pace * 0.7**iteration, shift)
        matrix[:, diagonal, diagonal] += shift
        held = (x == 0) & (rates == 0) & (sizes == 0)  # on an invariant face
        matrix = np.where(held[:, None, :] | held[:, :, None], np.eye(len(diagonal)), matrix)
        broken = ~(np.isfinite(matrix).all(axis=(1, 2)) & np.isfinite(rates).all(axis=1))
        matrix[broken] = np.eye(len(diagonal))
        singular = np.linalg.slogdet(matrix)[0] == 0
        step = np.empty_like(x)
        step[~singular] = np.linalg.solve(matrix[~singular], rates[~singular, :, None])[..., 0]
        step[singular] = (np.linalg.pinv(matrix[singular]) @ rates[singular, :, None])[..., 0]
        # No state changes sign or leaps. Narrowing the bound now and then breaks cycles on steep terms.
        bound = (10.0, 10.0, 2.0, 10.0, 1.3)[iteration % 5]
        ratio = 1 + step / x
        return np.where(
            (x == 0) | ((ratio > 1 / bound) & (ratio < bound)), x + step, x * np.clip(ratio, 1 / bound, bound)
        )

    def _balanced(self, x: Array, values: Array) -> Array:
        rates, sizes = np.hsplit(_table(self._rates, x, values), 2)
        # Rounding a state moves a steep function such as log(x) by more than the size of its value.
        slack = np.nan_to_num(np.abs(self.jacobian(x, values) * x[:, None, :]), posinf=0).sum(axis=2)
        divisors, divisor_sizes = np.hsplit(_table(self._divisors, x, values), 2)
        small = np.isfinite(sizes) & (np.abs(rates) <= _RESIDUAL * (sizes + slack))
        return np.asarray(small.all(axis=1) & (np.abs(divisors) > _RESIDUAL * divisor_sizes).all(axis=1))

    def jacobian(self, states: Array, values: Array) -> Array:
        n = states.shape[1]
        return _table(self._jacobian, states, values).reshape(-1, n, n)

    def feasible(self, states: Array, values: Array) -> Array:
        return np.asarray(_table(self._region, states, values).all(axis=1))

    def isolated(self, states: Array, values: Array, flatness: float = _FLAT) -> Array:
        """False where the equations also balance a little way along a direction in which they are flat."""
        result = np.ones(len(states), bool)
        largest = np.abs(states).max(axis=1, keepdims=True, initial=0)
        scales = np.where(states == 0, np.where(largest, largest, self.size), np.abs(states))
        with np.errstate(all="ignore"):
            for movable in (states != 0, np.ones(states.shape, bool)):  # along its face, and then off it
                matrix = self._scaled(states, values, scales, movable)[0]
                _, singular, directions = np.linalg.svd(matrix)
                flat = np.flatnonzero(result & (singular[:, -1] < flatness))
                for side in (1, -1):
                    along = side * directions[flat, -1]
                    result[flat] &= ~self._continues(
                        states[flat], values[flat], scales[flat], movable[flat], along
                    )
        return result

    def _scaled(self, x: Array, values: Array, scales: Array, movable: Array) -> tuple[Array, Array]:
        """Newton's equations with rows of like size, and a row more to hold each state that may not move."""
        matrix = self.jacobian(x, values) * scales[:, None, :]
        held = ~(movable & np.isfinite(matrix).all(axis=1))
        matrix = np.where(held[:, None, :], 0.0, matrix)
        rates, sizes = np.hsplit(_table(self._rates, x, values), 2)
        # On a face an equation has no size, and rounding noise would pass for its slope.
        beside = np.hsplit(_table(self._rates, np.where(held | (x != 0), x, _NUDGE * scales), values), 2)[1]
        weights = 1 / (np.abs(matrix).sum(axis=2) + np.fmax(sizes, _finite(beside)))
        rows = np.concatenate([matrix * weights[..., None], held[..., None] * np.eye(x.shape[1])], axis=1)
        return _finite(rows), _finite(np.hstack([rates * weights, 0 * held]))

    def _continues(self, start: Array, values: Array, scales: Array, movable: Array, along: Array) -> Array:
        """Whether there is an equilibrium on the plane across this direction, a short way on."""
        x = start + _NUDGE * along * scales
        for _ in range(8):
            x = np.where((start == 0) & (np.abs(x) < 1e-12 * scales), 0.0, x)
            matrix, rates = self._scaled(x, values, scales, movable)
            inverse = np.linalg.pinv(np.concatenate([matrix, along[:, None, :]], axis=1), 1e-10)
            x = x - (inverse[..., :-1] @ rates[..., None])[..., 0] * scales
        x = np.where((start == 0) & (np.abs(x) < 1e-12 * scales), 0.0, x)
        return np.asarray(self._balanced(x, values) & (np.abs(x - start) < 10 * _NUDGE * scales).all(axis=1))

    def everywhere(self, values: Array, count: int) -> Array:
        """The distinct equilibria at each row of values, as (row, start, state) with NaN for the rest."""
        starts = np.tile(self.starts(count), (len(values), 1))
        methods = np.tile(np.arange(count) % 3, len(values))
        found = self.solve(starts, np.repeat(values, count, axis=0), methods)
        return distinct(found.reshape(len(values), count, -1))


def same(x: Array, y: Array, share: float = _SAME) -> Array:
    return np.asarray((np.abs(x - y) <= share * np.abs(y)).all(axis=-1))


def distinct(found: Array) -> Array:
    """Blank out the repeats within each row of (row, candidate, state)."""
    for i in range(found.shape[1]):
        if not np.isnan(found[:, i, 0]).all():
            later = found[:, i + 1 :]
            later[same(later, found[:, i : i + 1])] = np.nan
    return found


def _finite(table: Array) -> Array:
    return np.where(np.isfinite(table), table, 0.0)


def _table(run: Callable[..., list[Array]], states: Array, values: Array) -> Array:
    with np.errstate(all="ignore"):
        columns = run(*states.T, *values.T)
    table = np.empty((len(states), len(columns)))
    for i, column in enumerate(columns):
        table[:, i] = column
    return table
