"""The time integrator, for one model and for a network: stiff or not, with steps that end at each jump."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np

from symtb.budget.turns import Turns
from symtb.errors import InputError, OutOfBudget, OutOfScope
from symtb.numeric.inputs import Array, as_exact

SECONDS = 60.0
# Methods, with relative tolerances, and absolute ones as shares of the size. The first has in effect none, so
# that an infection that falls to 1e-30 between outbreaks still returns on time. That crawls on a state that
# is only rounding noise, and the others take over.
_ATTEMPTS = (("LSODA", 1e-11, 1e-250), ("LSODA", 1e-11, 1e-13), ("Radau", 1e-11, 1e-11))
_SPARSE_ATTEMPTS = (("BDF", 1e-8, 1e-12),)
_DENSE = 300  # equations
_TINY, _MOST_TINY_STEPS = 1e-13, 100_000
_UNBORN = 1e-20
_RUN, _STALLED = 3000, 1e-6  # steps, and the share of the time so far that they must add
_RESOLUTION = 1e-8  # a step this small, as a share of a solver's own time, needs a new solver
_MOST_RETRIES = 4
_REMEDY = "Simulate a shorter time."
_LSODA = Turns()  # before SciPy 1.17 it can hold only one problem at a time

Field = Callable[[float, Array], Any]


@dataclass(frozen=True)
class Problem:
    rates: Field
    start: Array
    size: Array | float  # of each state, or of all
    names: Sequence[object]  # of the states, which repeat from patch to patch
    is_forced: bool
    jumps: Sequence[float]
    jacobian: Field | None = None  # a sparse matrix


def output_times(until: Any, points: int, most: int) -> Array:
    end = float(as_exact(until, "until"))
    if not 0 < end < math.inf:
        raise InputError("must be a positive number.", "until")
    if not isinstance(points, Integral) or not 2 <= points <= most:
        raise InputError(f"must be a whole number from 2 to {most:,}.", "points")
    return np.linspace(0, end, points)


def integrate(problem: Problem, times: Array) -> Array:
    """A row for each state. Raises OutOfScope, with the time and the cause, if the solution ends early."""
    with _LSODA, np.errstate(all="ignore"):
        return _Integration(problem, times).run()


class _Stopped(Exception):
    """One attempt could not go on."""


class _Crawling(Exception):
    """One attempt is too slow at its tolerance."""


class _Integration:
    """Each solver counts time from its own start, so a late step can be as short as an early one."""

    def __init__(self, problem: Problem, times: Array) -> None:
        self.problem, self.times = problem, times
        self.edges = [0.0, *problem.jumps, times[-1]]
        self.deadline = time.monotonic() + SECONDS
        self.t, self.state = 0.0, problem.start

    def run(self) -> Array:
        is_sparse = self.problem.jacobian is not None and len(self.state) > _DENSE
        for self.method, self.relative, self.absolute in _SPARSE_ATTEMPTS if is_sparse else _ATTEMPTS:
            try:
                return self._attempt()
            except _Crawling:
                continue
            except _Stopped:
                if self._unbounded():
                    break
        raise OutOfScope(self._diagnosis())

    def _attempt(self) -> Array:
        self.t, self.state = 0.0, self.problem.start
        course = np.empty((len(self.state), len(self.times)))
        course[:, 0] = self.state
        filled, tiny_steps, tiny = 1, 0, _TINY * self.problem.size
        for begin, end in pairwise(self.edges):
            for solver, origin in self._steps(begin, end):
                if self.absolute < _TINY and np.count_nonzero(self.state[np.abs(self.state) < tiny]):
                    tiny_steps += 1
                    if tiny_steps > _MOST_TINY_STEPS:
                        raise _Crawling
                if filled < len(self.times) and self.t >= self.times[filled]:
                    upto = int(np.searchsorted(self.times, self.t, side="right"))
                    within = np.clip(self.times[filled:upto] - origin, solver.t_old, solver.t)
                    course[:, filled:upto] = solver.dense_output()(within)
                    filled = upto
        return course

    def _steps(self, begin: float, end: float) -> Iterator[tuple[Any, float]]:
        """The solver after each step, and the time at which it started."""
        # A state that starts at zero has no relative accuracy to keep until it has grown.
        unborn = np.flatnonzero(self.state == 0) if self.absolute < _UNBORN else np.zeros(0, int)
        born = np.broadcast_to(1e-9 * self.problem.size, self.state.shape)
        steps, retries, marked, first = 0, 0, self.t, None
        while self.t < end:
            origin, solver = self.t, self._solver(begin, end, unborn, first)
            first = None
            while self.t < end:
                self._advance(solver)
                if first := getattr(solver, "retry", None):
                    if (retries := retries + 1) > _MOST_RETRIES:
                        raise _Stopped
                    break
                retries, steps, self.state = 0, steps + 1, solver.y
                self.t = end if solver.status == "finished" else origin + solver.t
                yield solver, origin
                if steps % _RUN == 0 and self.t < end:  # a new solver, since LSODA can cling to a tiny step
                    self._require_progress(self.t - marked, begin, end)
                    marked = self.t
                    break
                if len(unborn) and (grown := np.abs(self.state[unborn]) > born[unborn]).any():
                    unborn = unborn[~grown]
                    break
                if self.method == "LSODA" and solver.t - solver.t_old < _RESOLUTION * solver.t:
                    first = solver.t - solver.t_old
                    break

    def _require_progress(self, gain: float, begin: float, end: float) -> None:
        if gain <= _STALLED * (self.t - begin):
            raise _Stopped
        if self.absolute < _TINY and gain <= _STALLED * (end - begin):
            raise _Crawling

    def _solver(self, begin: float, end: float, unborn: Array, first: float | None) -> Any:
        from scipy.integrate import BDF, Radau

        from symtb.numeric.lsoda import QuietLsoda

        problem, origin, span = self.problem, self.t, end - self.t
        margin = 4 * np.spacing(end) if problem.jumps else 0.0

        def inside(t: float) -> Any:
            """The equations are never evaluated on the far side of a jump."""
            return np.float64(min(max(origin + t, begin + margin), end - margin))

        def slopes(t: float, state: Array) -> Any:
            assert problem.jacobian is not None
            matrix = problem.jacobian(inside(t), state)
            return matrix if self.method == "BDF" else matrix.toarray()

        # An implicit step that is far too long damps growth, and its error estimate does not notice.
        pace = np.abs(problem.rates(inside(0.0), self.state) / (np.abs(self.state) + problem.size)).max()
        first = first or np.fmin(max(1e-12 * span, 1e-14 * origin), 1 / pace)
        if first < 1e-290:
            raise _Stopped
        tolerances = np.full(len(self.state), self.absolute)
        tolerances[unborn] = _UNBORN
        return {"LSODA": QuietLsoda, "Radau": Radau, "BDF": BDF}[self.method](
            lambda t, state: problem.rates(inside(t), state),
            0.0,
            self.state,
            span,
            jac=problem.jacobian and slopes,
            rtol=self.relative,
            atol=np.maximum(tolerances * problem.size, 1e-300),
            # An error estimate cannot see forcing that a long step passes over.
            max_step=self.times[-1] / 1000 if problem.is_forced else np.inf,
            first_step=min(span, first),
        )

    def _advance(self, solver: Any) -> None:
        try:
            solver.step()
        except (ValueError, RuntimeError):  # an implicit method met a Jacobian that it cannot factor
            raise _Stopped from None
        if solver.status == "failed" or not np.isfinite(solver.y).all():
            raise _Stopped
        if time.monotonic() > self.deadline:
            raise OutOfBudget(f"the simulation reached only time {self.t:.6g} in {SECONDS:g} s. {_REMEDY}")

    def _unbounded(self) -> bool:
        return bool(np.abs(self.state).max() > 1e9 * max(1.0, np.abs(self.problem.start).max()))

    def _diagnosis(self) -> str:
        t, names = self.t, self.problem.names
        rates = self.problem.rates(np.float64(t), self.state)
        if self._unbounded():
            name = names[int(np.abs(self.state).argmax()) % len(names)]
            return f"the solution blows up: {name} grows without bound near time {t:.6g}. {_REMEDY}"
        values = ", ".join(f"{x} = {value:.6g}" for x, value in zip(names, self.state, strict=False))
        where = f", where {values}" if len(names) == len(self.state) else ""
        if not np.isfinite(rates).all():
            name = names[int(np.isfinite(rates).argmin()) % len(names)]
            return f"the equation for {name} is undefined at time {t:.6g}{where}."
        return (
            f"the solution cannot be continued past time {t:.6g}{where}: there the right-hand side "
            f"blows up, is undefined, or switches back and forth. {_REMEDY}"
        )
