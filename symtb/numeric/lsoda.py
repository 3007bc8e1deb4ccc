"""SciPy's LSODA, kept from failing.

On a failure it issues a warning, and before SciPy 1.17 its Fortran also writes to standard output. Neither
can be silenced for one thread alone. So a step that keeps being refused is abandoned just before that.
"""

from typing import Any

import numpy as np
from scipy.integrate import LSODA

from symtb.numeric.inputs import Array

_MOST_TRIES = 7  # LSODA gives up after 10
_HUGE = 1e280  # a rate that would overflow its estimate of the error


class QuietLsoda(LSODA):
    """After a step, `retry` is None; or else the solver is spoilt, and a new one may try a step this long."""

    def __init__(self, rates: Any, *arguments: Any, jac: Any = None, **options: Any) -> None:
        self.retry: float | None = None
        self._tried: set[float] = set()

        def watched(t: float, state: Array) -> Array:
            self._tried.add(t)
            values = rates(t, state)
            if self.retry is None and (len(self._tried) > _MOST_TRIES or not abs(values.sum()) < _HUGE):
                self.retry = (
                    min((time - self.t for time in self._tried if time > self.t), default=1e-300) / 100
                )
            return values if self.retry is None else np.zeros(len(state))  # at rest, any step passes

        def slopes(t: float, state: Array) -> Any:
            return jac(t, state) if jac and self.retry is None else np.zeros((len(state), len(state)))

        super().__init__(watched, *arguments, jac=jac and slopes, **options)

    def step(self) -> Any:
        self._tried.clear()
        return super().step()
