"""What a generated model does at one set of values, from its flows alone. Nothing here imports symtb."""

from functools import cache, cached_property

import mpmath
import numpy as np
from scipy.integrate import LSODA, solve_ivp
from scipy.linalg import null_space

LONG = 2e4
_ARRAYS = {
    "exp": np.exp,
    "min": np.minimum,
    "max": np.maximum,
    "piecewise": lambda a, c, b: np.where(c, a, b),
}
_NUMBERS = {"exp": mpmath.exp, "piecewise": lambda a, c, b: a if c else b}
_compiled = cache(lambda text: compile(text, "a generated rate", "eval"))


def close(one, other, tolerance=1e-7):
    one, other = np.asarray(one, complex), np.asarray(other, complex)
    scale = max(np.abs(one).max(initial=0), np.abs(other).max(initial=0), 1e-3)
    return one.shape == other.shape and bool(np.abs(one - other).max(initial=0) <= tolerance * scale)


def newton(residual, slopes, start):
    """By least squares, so that it also lands on a family. None unless it converges."""
    x = np.array(start, float)
    for _ in range(25):
        matrix, error = slopes(x), residual(x)
        if not (np.isfinite(matrix).all() and np.isfinite(error).all()):
            return None
        step = np.linalg.lstsq(matrix, error, rcond=1e-12)[0]
        x = x - step
        x[np.abs(x) < 1e-13] = 0  # a kink may lie at 0
        if np.abs(step).max() <= 1e-11 * (size := 1e-2 + np.abs(x).max()):
            return x if np.abs(residual(x)).max() <= 1e-11 * size * (1 + np.abs(matrix).max()) else None
    return None


class Reference:
    def __init__(self, model, values):
        self.model, self.values, self.size = model, values, len(model.states)
        self.infected = [model.states.index(x) for x in model.infected]
        self.healthy = [i for i in range(self.size) if i not in self.infected]
        self.initial = np.array([model.initial[x] for x in model.states])

    def changed(self, **values):
        return Reference(self.model, self.values | values)

    def _names(self, state, functions):
        names = {**functions, **self.values, **dict(zip(self.model.states, state, strict=True))}
        return names | {name: eval(_compiled(text), names) for name, text in self.model.definitions.items()}

    def _balance(self, state, functions, flows):
        names, rates = self._names(state, functions), dict.fromkeys(self.model.states, 0 * state[0])
        for flow in flows:
            rate = eval(_compiled(flow.rate), names)
            for x, sign in ((flow.source, -1), (flow.target, 1)):
                if x in rates:
                    rates[x] = rates[x] + sign * rate
        return list(rates.values())

    def rates(self, state):
        """The states run along the first axis."""
        with np.errstate(all="ignore"):
            return np.array(self._balance(np.asarray(state, float), _ARRAYS, self.model.flows))

    def jacobian(self, state, flows=None):
        """By forward differences at 60 digits, which at a kink on a face are the slopes from inside."""
        flows = self.model.flows if flows is None else flows
        with mpmath.workdps(60):
            step, point = mpmath.mpf(10) ** -25, [mpmath.mpf(float(x)) for x in state]
            moved = [[x + step * (i == j) for i, x in enumerate(point)] for j in range(self.size)]
            try:
                here, *there = (self._balance(x, _NUMBERS, flows) for x in (point, *moved))
            except ZeroDivisionError:
                return np.full((self.size, self.size), np.nan)
            slopes = np.array(
                [[float((b - a) / step) for a, b in zip(here, f, strict=True)] for f in there]
            ).T
        return np.where(np.abs(slopes) < 1e-18, 0, slopes)

    def faces(self, state):
        """The quantities that are not negative in the region."""
        ceiling = [eval(self.model.ceiling, self._names(state, _ARRAYS))] if self.model.ceiling else []
        return np.array([*state, *ceiling])

    def is_feasible(self, state):
        return bool(self.faces(state).min() > -1e-11)

    @cached_property
    def laws(self):
        """An orthonormal basis of the linear forms that the flow keeps, as rows."""
        samples = self.rates(np.random.default_rng(0).uniform(0.01, 3, (self.size, 40)))
        return null_space(samples.T, rcond=1e-11).T

    def eigenvalues(self, state):
        """Within the level of the conserved totals."""
        level = null_space(self.laws) if len(self.laws) else np.eye(self.size)
        return np.linalg.eigvals(level.T @ self.jacobian(state) @ level)

    def settle(self, start, level=None):
        """The equilibrium beside `start`, with the same conserved totals as `level`, or else as `start`."""
        totals = self.laws @ (start if level is None else level)
        return newton(
            lambda x: np.concatenate([self.rates(x), self.laws @ x - totals]),
            lambda x: np.vstack([self.jacobian(x), self.laws]),
            start,
        )

    @cached_property
    def equilibria(self):
        """Those on the initial level that Newton's method reaches from 300 starts, feasible or not."""
        draw, n = np.random.default_rng(1), self.size
        x = 10 ** draw.uniform(-2, 1.5, (n, 300)) * draw.choice([1, 0, -1], (n, 300), p=[0.75, 0.15, 0.1])

        def residual(x):
            return np.concatenate([self.rates(x), self.laws @ (x - self.initial[:, None])])

        with np.errstate(all="ignore"):
            for _ in range(30):
                error, steps = residual(x), 1e-7 * (np.abs(x) + 1e-3)
                slopes = np.array(
                    [
                        (residual(x + steps * unit[:, None]) - error) / steps[j]
                        for j, unit in enumerate(np.eye(n))
                    ]
                )
                usable = np.isfinite(slopes).all(axis=(0, 1)) & (np.abs(x).max(axis=0) < 1e6)
                inverse = np.linalg.pinv(slopes[:, :, usable].transpose(2, 1, 0), 1e-10)
                x = x[:, usable] - np.einsum("kij,jk->ik", inverse, error[:, usable])
            x = x[:, np.abs(residual(x)).max(axis=0) < 1e-8]
        found = []
        for guess in x.T:
            if len(found) < 15 and not any(close(guess, known, 1e-5) for known in found):
                root = self.settle(guess, self.initial)
                found += [root] if root is not None and self._is_regular(root) else []
        return found

    def _is_regular(self, state):
        """Newton's method also creeps up to a pole, as in I/N, or runs off where a term dies away."""
        total = self._names(state, _ARRAYS).get("N", 1)
        divides = any("/N" in flow.rate for flow in self.model.flows)
        return np.abs(state).max() < 1e4 and not (divides and abs(total) < 1e-6)

    def course(self, start, steps):
        """The states at the solver's steps, and whether it reached a time by which every transient is over.

        It does not on a cycle, or where the hosts die out in I/N.
        """
        solver, path = LSODA(lambda t, x: self.rates(x), 0, start, LONG, rtol=1e-9, atol=1e-13), [start]
        while solver.status == "running" and len(path) < steps:
            solver.step()
            if not np.isfinite(solver.y).all():
                return np.array(path).T, False
            path.append(solver.y)
        return np.array(path).T, solver.status == "finished"

    @cached_property
    def disease_free(self):
        """Where the initial hosts end up without infection. None if they die out.

        Those who start out infected count as susceptible, or as recovered if nobody ever leaves that state.
        """
        start, states = self.initial.copy(), self.model.states
        if "S" in states:
            is_final = "R" in states and all(flow.source != "R" for flow in self.model.flows)
            start[states.index("R" if is_final else "S")] += sum(
                start[i] for i in self.infected if states[i] != "W"
            )
        start[self.infected] = 0
        healthy = np.isin(range(self.size), self.healthy)
        with np.errstate(all="ignore"):
            end = solve_ivp(lambda t, x: self.rates(x) * healthy, (0, 1e5), start, "LSODA", atol=1e-12).y[
                :, -1
            ]

        def has_hosts(state):
            return state is not None and ("S" not in states or state[states.index("S")] > 1e-6)

        # Where births just match deaths, the hosts die out too slowly for the run to show it.
        return found if has_hosts(end) and has_hosts(found := self.without_infection(end)) else None

    def without_infection(self, start, held=()):
        """The disease-free state beside `start`, on the initial level, with the `held` states as they are."""
        keep, totals = np.eye(self.size)[self.infected], self.laws @ self.initial
        hold = np.eye(self.size)[list(held)]
        return newton(
            lambda x: np.concatenate([self.rates(x), self.laws @ x - totals, keep @ x, hold @ (x - start)]),
            lambda x: np.vstack([self.jacobian(x), self.laws, keep, hold]),
            start,
        )

    def growth(self, state):
        """The slopes of the infected states in each other."""
        return self.jacobian(state)[np.ix_(self.infected, self.infected)]

    def reproduction_numbers(self, state):
        """The eigenvalues of F V^-1."""
        gains = [flow._replace(source=None) for flow in self.model.flows if flow.infects]
        new = self.jacobian(state, gains)[np.ix_(self.infected, self.infected)]
        return np.linalg.eigvals(new @ np.linalg.inv(new - self.growth(state)))

    def r0(self, state=None):
        state = self.disease_free if state is None else self.without_infection(state)
        return None if state is None else float(np.abs(self.reproduction_numbers(state)).max())

    def sensitivity(self, name):
        """A state that only infection changes stays put, though Newton's method could slide along it."""
        states = np.random.default_rng(0).uniform(0.01, 3, (self.size, 10))
        states[self.infected] = 0
        held = [i for i in self.healthy if not self.rates(states)[i].any()]
        sides = (self.changed(**{name: self.values[name] * np.exp(h)}) for h in (1e-6, -1e-6))
        up, down = (side.r0(side.without_infection(self.disease_free, held)) for side in sides)
        return np.log(up / down) / 2e-6

    def direction(self, name):
        """At R0 = 1: follow the endemic branch a little way, and see if infection would grow there from 0."""
        start, n = self.disease_free, self.size
        kernel = null_space(np.vstack([self.jacobian(start), self.laws]), rcond=1e-9)
        if kernel.shape[1] != 1:
            return None
        weights = np.isin(range(n), self.infected) * (np.abs(kernel[:, 0]) > 1e-9)
        tangent = kernel[:, 0] / (weights @ kernel[:, 0])
        amount = 1e-5 / np.abs(tangent).max()

        def at(unknowns):
            return self.changed(**{name: self.values[name] * (1 + unknowns[n] / amount)})

        def residual(u):
            return np.concatenate(
                [at(u).rates(u[:n]), self.laws @ (u[:n] - start), [weights @ u[:n] - amount]]
            )

        def slopes(u):
            in_parameter = (residual(u + amount * np.eye(n + 1)[n] * 1e-3) - residual(u)) / (amount * 1e-3)
            return np.column_stack([np.vstack([at(u).jacobian(u[:n]), self.laws, weights]), in_parameter])

        found = newton(residual, slopes, [*(start + amount * tangent), 0])
        if found is None:
            return None
        rates = np.linalg.eigvals(at(found).growth(at(found).without_infection(start)))
        rate = min(rates.real, key=abs)
        return None if abs(rate) < 1e-9 else "forward" if rate > 0 else "backward"
