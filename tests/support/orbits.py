"""The margins of claims about solutions, by SciPy. Each solution starts at the point's states."""

from functools import cache

import numpy as np
import sympy as sp
from oracle import Oracle, margin_of
from scipy.integrate import solve_ivp

SIMULATED = ("invariant", "bounded", "converges", "tends", "centre")


class Orbits(Oracle):
    def __init__(self, system, check):
        super().__init__(system, check)
        self.compiled = cache(lambda formulas: sp.lambdify([system.states, system.parameters], formulas))
        self.in_logarithms = cache(self._in_logarithms)
        self.growth = tuple(sp.cancel(f / x) for x, f in system.equations.items())

    def _at(self, formulas, point):
        values = [float(point[p]) for p in self.model.parameters]
        return lambda states: self.compiled(tuple(formulas))(states, values)

    def _solution(self, point, until, **options):
        field, start = self._at(self.model.rhs, point), [float(point[x]) for x in self.model.states]
        return solve_ivp(lambda t, y: field(y), (0, until), start, "LSODA", rtol=1e-10, atol=1e-13, **options)

    def _in_logarithms(self, formulas):
        values = {x: sp.exp(x) for x in self.model.states}
        return tuple(sp.powsimp(sp.expand(f.xreplace(values))) for f in formulas)

    def _in_the_end(self, point, quantities):
        """In logarithms, where a population that dies out keeps its digits."""
        field, first = (
            self._at(self.in_logarithms(self.growth), point),
            [float(sp.log(point[x])) for x in self.model.states],
        )
        last = solve_ivp(lambda t, u: field(u), (0, 1e7), first, "LSODA", rtol=1e-9, atol=1e-9).y[:, -1]
        return np.array(self._at(self.in_logarithms(quantities), point)(last))

    def _centre(self, point):
        """An orbit beside the equilibrium comes back to where it started."""
        (rest,), (x, y) = self.resting(point), self.model.states
        period = 2 * np.pi / float(abs(self.eigenvalues(rest)[0].imag))
        push = min(rest[y], rest[x] - rest[y]) / 10
        start = rest | {y: rest[y] + push}
        orbit = self._solution(start, 2.6 * period, events=lambda t, u: u[1] - float(rest[y]))
        crossings = orbit.y_events[0][:, 0]
        return margin_of(len(crossings) > 3 and abs(crossings[3] - crossings[1]) < 1e-4 * push)

    def _invariant(self, point):
        if not self.holds(sp.And(*(sp.Ne(d, 0) for d in self.model.denominators)), point):
            return None
        path = self._solution(point, 0.5).y
        depth = np.min(self._at([c.gts - c.lts for c in self.model.region], point)(path))
        return float(np.tanh(depth + 1e-8))

    def _bounded(self, point):
        formulas = [self.expression(self.fields.text(key)) for key in ("quantity", "bound")]
        reached, bound = self._at(formulas, point)(self._solution(point, 1e5).y[:, -1])
        return float(np.tanh(bound - reached + 1e-6))

    def _converges(self, point):
        end, states = self._in_the_end(point, self.model.states), self.model.states
        distance = min(np.abs(end - [float(p[x]) for x in states]).max() for p in self.resting(point))
        return float(np.tanh(1e-3 - distance))

    def _tends(self, point):
        pairs = [map(self.expression, pair) for pair in self.fields.table("limits").items()]
        quantities, limits = zip(*pairs, strict=True)
        gaps = self._in_the_end(point, quantities) - [float(v.xreplace(point)) for v in limits]
        return float(np.tanh(1e-2 - np.abs(gaps).max()))
