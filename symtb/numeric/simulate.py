"""The time course of a model."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp

from symtb.errors import InputError, NotFound
from symtb.numeric.arithmetic import FLOATS, to_float
from symtb.numeric.forcing import jump_times
from symtb.numeric.inputs import Array, as_exact, by_symbol, initial_state
from symtb.numeric.integrator import Problem, integrate, output_times
from symtb.numeric.program import Builder
from symtb.system.edit import with_values
from symtb.system.system import System

MAX_POINTS = 10_000_000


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
    times = output_times(until, points, MAX_POINTS)
    if system.from_initial and initial:
        system = with_values(system, {x: as_exact(value, x) for x, value in initial.items()})
    start = _start(system, initial or {})
    course = integrate(_problem(system, start, times[-1]), times)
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


def _in_time(system: System, expressions: Any) -> Callable[..., list[Any]]:
    """Takes the time and the states, with the parameters at their values."""
    builder = Builder([system.time or sp.Dummy(), *system.states])
    builder.known.update({p: builder.constant(value) for p, value in system.values.items()})
    return builder.finish([builder.add(e) for e in expressions]).bind(FLOATS)


def _problem(system: System, start: Array, end: float) -> Problem:
    run, size = _in_time(system, system.rhs), float(min(np.abs(start[start != 0]), default=1.0))

    def rates(t: float, state: Array) -> Array:
        values = np.array(run(t, *state), float)
        if math.isnan(values.sum()):  # rounding may take a state just below 0, under a root
            values = np.array(run(t, *np.where((state < 0) & (state > -1e-9 * size), 0.0, state)), float)
        return values

    jumps = jump_times(system, system.rhs, {p: to_float(value) for p, value in system.values.items()}, end)
    return Problem(rates, start, size, system.states, system.is_forced, jumps)
