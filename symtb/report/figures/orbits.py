"""The orbits of a phase portrait: where they start, and how long they run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import sympy as sp

from symtb.analysis.points import Point
from symtb.errors import InputError, OutOfScope
from symtb.numeric.functions import lambdify
from symtb.numeric.inputs import Array, as_exact, by_symbol, initial_state
from symtb.numeric.simulate import Trajectory, simulate
from symtb.system.system import System

Orbit = dict[sp.Symbol, Array]

_POINTS = 20_001
_MOST_ORBITS, _MOST_GAPS, _PASSES = 4, 40, 2
_LONGEST = 600  # radians of the fastest oscillation, or about a hundred turns


def orbits(
    system: System, starts: Sequence[Mapping[str, Any]] | None, until: Any, points: Sequence[Point]
) -> list[Orbit]:
    return [
        _filled(system, _orbit(system, start, until, points)) for start in _starts(system, starts, points)
    ]


def _filled(system: System, run: Trajectory) -> Orbit:
    """Equal steps in time cut the corners of a fast stretch, so the widest are run again in small steps."""
    track = np.array([run.time, *run.values()])
    for _ in range(0 if system.is_forced else _PASSES):
        gaps = (abs(np.diff(track[1:])) / (np.ptp(track[1:], axis=1, keepdims=True) + 1e-300)).max(axis=0)
        for i in sorted((i for i in np.argsort(-gaps)[:_MOST_GAPS] if gaps[i] > 0.02), reverse=True):
            start = dict(zip(system.states, track[1:, i], strict=True))
            with suppress(OutOfScope):
                fine = simulate(system, track[0, i + 1] - track[0, i], 1000, start)
                piece = np.array([track[0, i] + fine.time, *fine.values()])
                track = np.hstack([track[:, :i], piece[:, :-1], track[:, i + 1 :]])
    return dict(zip(system.states, track[1:], strict=True))


def _starts(
    system: System, starts: Sequence[Mapping[str, Any]] | None, points: Sequence[Point]
) -> list[dict[sp.Symbol, Any]]:
    known = initial_state(system)
    if starts is None:
        return [known] if len(known) == len(system.states) else _telling_starts(system, points)
    if isinstance(starts, Mapping) or not all(isinstance(start, Mapping) for start in starts):
        raise InputError(f'give a list of states, such as [{{"{system.states[0]}": 1}}].', "starts")
    given = [by_symbol(start, system.states, "a state") for start in starts]
    return [known | {x: as_exact(value, x) for x, value in start.items()} for start in given]


def _telling_starts(system: System, points: Sequence[Point]) -> list[dict[sp.Symbol, Any]]:
    """Beside each unstable equilibrium, or else one among the equilibria; but only inside the region."""
    feasible = [p for p in points if p.feasible]
    if not feasible:
        return []
    states = np.array([[p.state[x] for x in system.states] for p in feasible])
    among = 0.7 * states.mean(axis=0)
    among[among == 0] = 0.02 * abs(states).max() or 1.0
    leaving = [p.unstable and state.any() for p, state in zip(feasible, states, strict=True)]
    tried = [state + 0.05 * (among - state) for state in states[leaving][:_MOST_ORBITS]] or [among]
    inside = lambdify(system, sp.And(*system.region))
    starts = [dict(zip(system.states, map(float, start), strict=True)) for start in tried]
    return [start for start in starts if inside(**{x.name: value for x, value in start.items()})]


def _orbit(system: System, start: dict[Any, Any], until: float | None, points: Sequence[Point]) -> Trajectory:
    """The solution from `start`. One that does not last is followed for a shorter time."""
    end = _duration(system, start, points) if until is None else float(as_exact(until, "until"))
    for _ in range(12):
        with suppress(OutOfScope):
            return simulate(system, end, _POINTS, start)
        end /= 2
    return simulate(system, end, _POINTS, start)


def _duration(system: System, start: dict[Any, Any], points: Sequence[Point]) -> float:
    """Long enough to settle at a stable equilibrium, or else to leave an unstable one far behind."""
    rates = np.array([rate for p in points if p.feasible for rate in p.eigenvalues], complex)
    if not rates.any() and not system.is_forced and len(start) == len(system.states):
        jacobian = lambdify(system, system.jacobian)(**{x.name: value for x, value in start.items()})
        rates = np.linalg.eigvals(np.nan_to_num(jacobian, posinf=0, neginf=0))
    if not rates.any():
        return 100.0
    settling = [rate for p in points if p.feasible and p.stable for rate in p.eigenvalues]
    growth, turning = abs(np.array(settling or rates, complex).real), abs(rates.imag).max()
    growth = growth[growth > 1e-9 * abs(rates).max()]
    if not len(growth):
        return float(40 / turning)
    return float(min((10 if settling else 20) / growth.min(), _LONGEST / turning if turning else np.inf))
