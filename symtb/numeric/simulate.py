"""Time courses, stiff or not, with steps that end at each jump in a forcing term."""

from __future__ import annotations

import csv
import io
import math
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np
import sympy as sp

from symtb.errors import InputError, NotFound, OutOfBudget, OutOfScope
from symtb.numeric.arithmetic import FLOATS, to_float
from symtb.numeric.inputs import Array, as_exact, by_symbol, initial_state
from symtb.numeric.program import Builder
from symtb.system.edit import with_values
from symtb.system.system import System

MAX_POINTS = 10_000_000
SECONDS = 60.0
_RELATIVE_TOLERANCE = 1e-11
# Methods, with absolute tolerances as shares of the initial size. The first has in effect none, so that an
# infection that falls to 1e-30 between outbreaks still returns on time. That crawls on a state that is only
# rounding noise, and the others take over.
_ATTEMPTS = (("LSODA", 1e-250), ("LSODA", 1e-13), ("Radau", 1e-11))
_TINY, _MOST_TINY_STEPS = 1e-13, 100_000
_UNBORN = 1e-20
_RUN, _STALLED = 3000, 1e-6  # steps, and the share of the time so far that they must add
_MAX_JUMPS = 200_000
_REMEDY = "Simulate a shorter time."


@dataclass(frozen=True, eq=False)
class Trajectory(Mapping[str, Array]):
    """A time course: `.time`, and an array for each state by name. A definition or a parameter works too."""

    time: Array
    _states: dict[str, Array]
    _system: System = field(repr=False)

    def __getitem__(self, name: str | sp.Symbol) -> Array:
        if str(name) in self._states:
            return self._states[str(name)]
        definitions = {
            x.name: value for x, value in (*self._system.values.items(), *self._system.definitions.items())
        }
        if str(name) not in definitions:
            raise NotFound.among(name, "state or definition", [*self, *definitions])
        with np.errstate(all="ignore"):
            (values,) = _in_time(self._system, [definitions[str(name)]])(self.time, *self._states.values())
        return values + np.zeros_like(self.time)

    def __iter__(self) -> Iterator[str]:
        return iter(self._states)

    def __len__(self) -> int:
        return len(self._states)

    def __repr__(self) -> str:
        final = ", ".join(f"{name} = {values[-1]:.6g}" for name, values in self.items())
        return f"Trajectory of {len(self.time)} points; at time {self.time[-1]:g}, {final}"


def to_csv(trajectory: Trajectory, also: Iterable[str] = ()) -> str:
    names = list(dict.fromkeys([*trajectory, *also]))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["time", *names])
    rows = np.column_stack([trajectory.time, *(trajectory[name] for name in names)]) + 0.0  # no "-0"
    writer.writerows([f"{value:.12g}" for value in row] for row in rows)
    return text.getvalue()


def simulate(
    system: System, until: Any, points: int = 201, initial: Mapping[Any, Any] | None = None
) -> Trajectory:
    """The solution at `points` equally spaced times from 0 to `until`. `initial` overrides [initial].

    Raises OutOfScope, with the time and the cause, if the solution does not last that long.
    """
    end = float(as_exact(until, "until"))
    if not 0 < end < math.inf:
        raise InputError("must be a positive number.", "until")
    if not isinstance(points, Integral) or not 2 <= points <= MAX_POINTS:
        raise InputError(f"must be a whole number from 2 to {MAX_POINTS:,}.", "points")
    if system.from_initial and initial:
        system = with_values(system, {x: as_exact(value, x) for x, value in initial.items()})
    start = _start(system, initial or {})
    times = np.linspace(0, end, points)
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a solver's failure is reported once, in the model's terms
        course = _Integration(system, start, times).run()
    return Trajectory(times, {x.name: course[i] for i, x in enumerate(system.states)}, system)


def _start(system: System, initial: Mapping[Any, Any]) -> Array:
    given = {x: as_exact(value, x) for x, value in by_symbol(initial, system.states, "a state").items()}
    used = [*system.rhs, *(value for x, value in system.initial.items() if x not in given)]
    lacking = [p.name for p in system.unvalued if any(e.has(p) for e in used)]
    lacking += [x.name for x in system.states if x not in given and x not in system.initial]
    if lacking:
        raise InputError(
            f"a simulation needs a value for {', '.join(lacking)}. Give parameters under [parameters] and "
            f"states under [initial], or use --set {lacking[0]}=VALUE.",
            system.origin,
        )
    values = initial_state(system) | given
    start = np.array([to_float(values[x]) for x in system.states])
    if np.iscomplexobj(start) or not np.isfinite(start).all():
        raise InputError("the initial state is not finite and real at these values.", system.origin)
    return start


def _builder(system: System) -> Builder:
    """Takes the time and the states, with the parameters at their values."""
    builder = Builder([system.time or sp.Dummy(), *system.states])
    builder.known.update({p: builder.constant(value) for p, value in system.values.items()})
    return builder


def _in_time(system: System, expressions: Any) -> Callable[..., list[Any]]:
    builder = _builder(system)
    return builder.finish([builder.add(e) for e in expressions]).bind(FLOATS)


def _jumps(system: System, end: float) -> list[float]:
    """The times at which a comparison or a rounding that depends on time alone changes its value."""
    builder = _builder(system)
    for f in system.rhs:
        builder.add(f)
    on_state: list[bool] = []
    for step in builder.steps:
        on_state.append(
            (step.operation == "input" and step.detail > 0) or any(on_state[s] for s in step.operands)
        )
    discrete = ("lt", "le", "floor", "ceil", "sign")
    switches = [i for i, step in enumerate(builder.steps) if step.operation in discrete and not on_state[i]]
    if not switches:
        return []
    modes = builder.finish(switches).bind(FLOATS)
    times = np.linspace(0, end, 10_001)
    low, high = times[:-1], times[1:]
    for _ in range(53):  # halve every interval whose ends differ; a short pulse shows once its edge is near
        middle = (low + high) / 2
        low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
        changed = np.zeros(len(low), bool)
        for before, after in zip(modes(low), modes(high), strict=True):
            changed |= (before != after) & ~np.isnan(before + after)
        low, high = low[changed], high[changed]
        if len(low) > _MAX_JUMPS:
            raise OutOfBudget(f"the forcing jumps more than {_MAX_JUMPS:,} times. {_REMEDY}")
    found = np.unique(high[high < end * (1 - 1e-12)])
    return list(found[np.diff(found, prepend=0) > 1e-12 * end])


class _Stopped(Exception):
    """One attempt could not go on."""


class _Crawling(Exception):
    """One attempt is too slow at its tolerance."""


class _Integration:
    def __init__(self, system: System, start: Array, times: Array) -> None:
        self.system, self.start, self.times = system, start, times
        self.rates = _in_time(system, system.rhs)
        self.edges = [0.0, *_jumps(system, times[-1]), times[-1]]
        self.size = float(min(np.abs(start[start != 0]), default=1.0))
        self.deadline = time.monotonic() + SECONDS
        self.reached = (0.0, start)

    def run(self) -> Array:
        for method, tolerance in _ATTEMPTS:
            try:
                return self._attempt(method, tolerance)
            except _Crawling:
                continue
            except _Stopped:
                if self._unbounded():
                    break
        raise OutOfScope(self._diagnosis())

    def _attempt(self, method: str, tolerance: float) -> Array:
        course = np.empty((len(self.start), len(self.times)))
        course[:, 0] = self.start
        self.reached = (0.0, self.start)
        filled, tiny_steps = 1, 0
        for begin, end in pairwise(self.edges):
            for solver in self._steps(method, tolerance, begin, end):
                if tolerance < _TINY and any(0 < abs(y) < _TINY * self.size for y in solver.y.tolist()):
                    tiny_steps += 1
                    if tiny_steps > _MOST_TINY_STEPS:
                        raise _Crawling
                if solver.t >= self.times[filled]:
                    upto = int(np.searchsorted(self.times, solver.t, side="right"))
                    course[:, filled:upto] = solver.dense_output()(self.times[filled:upto])
                    filled = upto
        return course

    def _field(self, begin: float, end: float) -> Callable[[float, Array], Array]:
        """The right-hand side between two jumps, never evaluated on the far side of either."""
        margin = 4 * np.spacing(end) if len(self.edges) > 2 else 0.0

        def rates(t: float, state: Array) -> Array:
            inside = np.float64(min(max(t, begin + margin), end - margin))
            values = np.array(self.rates(inside, *state), float)
            if math.isnan(values.sum()):  # rounding may take a state just below 0, under a root
                rounded = np.where((state < 0) & (state > -1e-9 * self.size), 0.0, state)
                values = np.array(self.rates(inside, *rounded), float)
            return values

        return rates

    def _steps(self, method: str, tolerance: float, begin: float, end: float) -> Iterator[Any]:
        """The solver after each step. It is renewed now and then, since LSODA can cling to a tiny step."""
        from scipy import integrate

        # A state that starts at zero has no relative accuracy to keep until it has grown.
        unborn = np.flatnonzero(self.reached[1] == 0) if tolerance < _UNBORN else np.zeros(0, int)
        while True:
            t, state = self.reached
            tolerances = np.full(len(state), tolerance)
            tolerances[unborn] = _UNBORN
            solver = getattr(integrate, method)(
                self._field(begin, end),
                t,
                state,
                end,
                rtol=_RELATIVE_TOLERANCE,
                atol=np.maximum(tolerances * self.size, 1e-300),
                # An error estimate cannot see forcing that a long step passes over.
                max_step=self.times[-1] / 1000 if self.system.is_forced else np.inf,
                first_step=min(end - t, max(1e-12 * (end - t), 1e-14 * t)),
            )
            for _ in range(_RUN):
                self._advance(solver)
                yield solver
                if solver.status == "finished":
                    return
                if len(unborn) and (grown := np.abs(solver.y[unborn]) > 1e-9 * self.size).any():
                    unborn = unborn[~grown]
                    break
            else:
                if solver.t - t <= _STALLED * (solver.t - begin):
                    raise _Stopped
                if tolerance < _TINY and solver.t - t <= _STALLED * (end - begin):
                    raise _Crawling

    def _advance(self, solver: Any) -> None:
        try:
            solver.step()
        except ValueError:  # an implicit method met a Jacobian that is not finite
            raise _Stopped from None
        if solver.status == "failed" or not np.isfinite(solver.y).all():
            raise _Stopped
        self.reached = (solver.t, solver.y)
        if time.monotonic() > self.deadline:
            raise OutOfBudget(f"the simulation reached only time {solver.t:.6g} in {SECONDS:g} s. {_REMEDY}")

    def _unbounded(self) -> bool:
        return bool(np.abs(self.reached[1]).max() > 1e9 * max(1.0, np.abs(self.start).max()))

    def _diagnosis(self) -> str:
        t, state = self.reached
        names = self.system.states
        where = ", ".join(f"{x} = {value:.6g}" for x, value in zip(names, state, strict=True))
        rates = np.array(self.rates(np.float64(t), *state), float)
        if self._unbounded():
            name = names[np.abs(state).argmax()]
            return f"the solution blows up: {name} grows without bound near time {t:.6g}. {_REMEDY}"
        if not np.isfinite(rates).all():
            name = names[np.isfinite(rates).argmin()]
            return f"the equation for {name} is undefined at time {t:.6g}, where {where}."
        return (
            f"the solution cannot be continued past time {t:.6g}, where {where}: there the right-hand side "
            f"blows up, is undefined, or switches back and forth. {_REMEDY}"
        )
