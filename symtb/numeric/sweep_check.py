"""Confirm what a search proposes over a grid: by Krawczyk's test on whole arrays, or else point by point."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import sympy as sp

from symtb.algebra.eigenvalues import ball_stability
from symtb.algebra.precision import precision
from symtb.numeric.balls import from_float, to_float
from symtb.numeric.batches import defect, inverses, stability
from symtb.numeric.confirm import BITS, Confirmation
from symtb.numeric.inputs import Array
from symtb.numeric.program import translate
from symtb.numeric.rounding import TRACKED, rounded
from symtb.numeric.search import Search, same
from symtb.numeric.slopes import real_jacobian, switches

_ACCURACY = 1e-9  # the widest box, as a share of each state


class Checked(NamedTuple):
    states: Array  # NaN unless an isolated, feasible equilibrium is confirmed
    stable: Array
    degenerate: Array  # an eigenvalue may be zero, or there is no linearisation


class Checker:
    def __init__(self, search: Search) -> None:
        system = search.system
        self._search, self._confirmation = search, Confirmation(system)
        self._rates, self._slopes = (_Enclosure(search, part) for part in (system.rhs, real_jacobian(system)))
        self._nonzero = _Enclosure(search, [*system.denominators, *switches(system)])

    def __call__(self, states: Array, values: Array) -> Checked:
        """A row for each proposal, beside the parameters' values."""
        with np.errstate(all="ignore"):
            proved, slopes, errors = self._krawczyk(states, values)
            stable, sure = stability(slopes, errors)
        found = Checked(states.copy(), stable, np.zeros(len(states), bool))
        doubtful = np.flatnonzero(~(proved & sure))
        isolated = proved[doubtful] | self._search.isolated(states[doubtful], values[doubtful])
        found.states[doubtful] = np.nan
        for i in doubtful[isolated & np.isfinite(values[doubtful]).all(axis=1)]:
            with precision(BITS):
                setting = [from_float(value) for value in values[i]]
                root = self._confirmation.root(states[i], setting)
                if root and root.confirmed:
                    found.states[i] = [to_float(x) for x in root.state]
                    jacobian = self._confirmation.jacobian(root.state, setting)
                    found.stable[i], found.degenerate[i] = (
                        ball_stability(jacobian) if jacobian else (False, True)
                    )
        # A proposal that led far away was noise, and its rank and kind are not those of where it led.
        found.states[~(same(found.states, states, 1e-3) & self._search.feasible(found.states, values))] = (
            np.nan
        )
        return found

    def _krawczyk(self, x: Array, values: Array) -> tuple[Array, Array, Array]:
        """Whether a small box about each state holds just one equilibrium; and the Jacobian over that box."""
        shape = (*x.shape, x.shape[1])
        rates, errors = self._rates(x, 0 * x, values)
        inverse = inverses(self._slopes(x, 0 * x, values)[0].reshape(shape))
        step = (np.abs(inverse) @ (np.abs(rates) + errors)[..., None])[..., 0]
        scale = np.where(x == 0, np.abs(x).max(axis=1, keepdims=True, initial=1e-100), np.abs(x))
        radius = 4 * step + 1e-14 * scale
        slopes, slack = (part.reshape(shape) for part in self._slopes(x, radius, values))
        image = step + (defect(inverse, slopes, slack) @ radius[..., None])[..., 0]
        gaps, doubts = self._nonzero(x, radius, values)
        is_smooth = (np.abs(gaps) > 2 * doubts).all(axis=1) & np.isfinite(
            self._rates(x, radius, values)[1]
        ).all(1)
        return is_smooth & ((image < 0.9 * radius) & (radius < _ACCURACY * scale)).all(axis=1), slopes, slack


class _Enclosure:
    """The centres and radii of some expressions over boxes of states, with a row for each box."""

    def __init__(self, search: Search, expressions: Iterable[sp.Expr]) -> None:
        self._run = translate((*search.system.states, *search.system.parameters), expressions).bind(TRACKED)

    def __call__(self, x: Array, radius: Array, values: Array) -> Array:
        found = self._run(*zip(x.T, radius.T, strict=True), *map(rounded, values.T))
        table = np.empty((2, len(x), len(found)))
        for i, pair in enumerate(found):
            table[0, :, i], table[1, :, i] = pair
        return table
