"""States on the patches of a network, at rest or through time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp

from symtb.numeric.forcing import jump_times
from symtb.numeric.inputs import Array
from symtb.numeric.integrator import Problem, integrate, output_times
from symtb.numeric.network.assembly import Assembly
from symtb.numeric.network.settling import scale_of
from symtb.numeric.network.terms import Flow
from symtb.system.network import formula

_MOST_VALUES = 100_000_000


@dataclass(frozen=True, eq=False, repr=False)
class PatchStates(Mapping[str, Array]):
    """An array over the patches for each state by name. Any expression in the model's names works too.

    In a time course each array has a row for each entry of `time`.
    """

    _assembly: Assembly
    _values: Array  # the states run along the last axis
    time: Array = field(default_factory=lambda: np.empty(0))  # empty at rest

    def __getitem__(self, name: str | sp.Expr) -> Array:
        expression = formula(self._assembly.system, name, "")
        when = self.time[:, None] if self.time.size else 0.0
        return self._assembly.evaluate(expression, list(np.moveaxis(self._values, -1, 0)), when)

    def __contains__(self, name: object) -> bool:
        return str(name) in list(self)

    def __iter__(self) -> Iterator[str]:
        return map(str, self._assembly.system.states)

    def __len__(self) -> int:
        return self._values.shape[-1]

    def __repr__(self) -> str:
        if self.time.size:
            return f"Time course of {len(self.time)} points on {self._assembly.count} patches"
        return "\n".join(f"{x}: {np.array2string(self[x], precision=6, threshold=20)}" for x in self)


def follow(assembly: Assembly, flow: Flow, start: Array, until: Any, points: int) -> PatchStates:
    times, system = output_times(until, points, _MOST_VALUES // start.size), assembly.system
    rates, jacobian, scale = assembly.bind(flow.rates), assembly.bind(flow.jacobian), scale_of(start)

    def near(state: Array) -> Array:
        """Off 0, where the contact terms of an empty patch are 0/0, and rounding may overshoot."""
        state = state.reshape(start.shape)
        return np.where((state <= 0) & (state > -1e-12 * scale), 1e-60 * scale, state)

    def derivative(t: float, state: Array) -> Array:
        found = rates.vector(state.reshape(start.shape), t)
        if not np.isfinite(found).all():
            nearby = rates.vector(near(state), t)
            found = np.where(np.isfinite(found), found, nearby * (np.abs(nearby) > 1e-40 * scale))
        return found.ravel()

    def derivatives(t: float, state: Array) -> Any:
        """It only steers an iteration, so it may leave out the states that are absent, and stay so.

        With them in, rounding would seed an infection that is not there.
        """
        matrix = jacobian.matrix(near(state), t)
        np.nan_to_num(matrix.data, copy=False, posinf=0, neginf=0)
        absent = (state == 0) & (derivative(t, state) == 0)
        matrix.data[absent[matrix.indices] | np.repeat(absent, np.diff(matrix.indptr))] = 0
        return matrix

    terms = [*flow.rates.home, *flow.rates.sent]
    jumps = jump_times(
        system, terms, dict(zip(system.parameters, assembly.parameters, strict=True)), times[-1]
    )
    sizes = np.broadcast_to(scale, start.shape).ravel()
    is_forced = system.time is not None and any(term.has(system.time) for term in terms)
    problem = Problem(derivative, start.ravel(), sizes, flow.states, is_forced, jumps, derivatives)
    return PatchStates(assembly, integrate(problem, times).T.reshape(points, *start.shape), times)
