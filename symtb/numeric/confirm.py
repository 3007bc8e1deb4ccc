"""Whether a state that floats propose is an equilibrium, decided in interval arithmetic.

Newton's method at high precision sharpens it. Then the equations either vanish exactly, or Krawczyk's test
shows that a tiny box holds a zero. States that are exact, as zeros on a face are, stay out of the box, so the
equations need not be smooth across that face.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import sympy as sp
from flint import arb, arb_mat, fmpq

from symtb.algebra.signs import Signs
from symtb.analysis.kinks import NoLinearisation, just_inside, settled
from symtb.analysis.specialise import replaced
from symtb.numeric.balls import is_finite, middle, sign, to_float
from symtb.numeric.branch import margins
from symtb.numeric.intervals import INTERVALS, is_zero
from symtb.numeric.program import translate
from symtb.numeric.slopes import jumps, real_jacobian, switches
from symtb.system.system import Frozen, System

BITS = 384
_BOX = 2.0**-200  # relative radius
_SHARP = 2.0**-300  # a relative step after which no more are needed
_CLOSE = 1e-12  # a multiple root is approached slowly, but at least this well
_SLOW = 1e-9  # the greatest relative rate of change at a state that is listed unconfirmed
_DAMPING = 2.0**-250  # lets Newton's method work where the Jacobian is singular
_STEPS, _SETBACKS = 80, 4

Balls = Sequence[Any]  # fractions and balls


class Root(NamedTuple):
    state: Balls
    confirmed: bool  # if not, the equations vanish here to many digits, but perhaps nowhere exactly


class Confirmation:
    """Use it under `precision(BITS)`. `values` are those of the system's parameters, as fractions."""

    def __init__(self, system: System) -> None:
        def bound(expressions: Any) -> Any:
            return translate((*system.states, *system.parameters), expressions).bind(INTERVALS)

        self.system = system
        self._rates, self._slopes = bound(system.rhs), bound(real_jacobian(system))
        self._divisors = bound(system.denominators)
        self._jumps, self._switches = bound(jumps(system)), bound(switches(system))
        self._margins = [(bound([margin]), strict) for margin, strict in margins(system)]
        self._beside: dict[tuple[sp.Symbol, ...], Confirmation] = {}

    def root(self, guess: Sequence[float], values: Balls = ()) -> Root | None:
        """The equilibrium that Newton's method reaches from the guess; None if it reaches none."""
        scales = [abs(x) or max(map(abs, guess)) or 1.0 for x in map(float, guess)]
        balls = [arb(float(x)) for x in guess]
        on_face = [x if sign(x) else fmpq(0) for x in balls]
        rounded = _simplest(balls, scales)
        starts = {tuple(_free(start)): start for start in (rounded, on_face, balls)}  # most exact first
        unconfirmed = None
        for start in starts.values():
            if (sharp := self._sharpened(start, scales, values)) is None:
                continue
            rounded = _simplest(sharp, scales)
            for state in (rounded, sharp):
                if box := self._enclosed(state, scales, values):
                    return Root(box, True)
            rates = zip(self._rates(*rounded, *values), scales, strict=True)
            if self._is_defined(rounded, values) and all(abs(arb(f)) < _SLOW * scale for f, scale in rates):
                unconfirmed = Root(rounded, False)
        return unconfirmed

    def is_feasible(self, state: Balls, values: Balls = ()) -> bool:
        """A state that a hundred digits cannot tell from a face of the region is on that face."""
        found = ((margin(*state, *values)[0], strict) for margin, strict in self._margins)
        return all(is_finite(value) and sign(value) >= strict for value, strict in found)

    def jacobian(self, state: Balls, values: Balls = ()) -> list[Balls] | None:
        """From inside the region. None at a jump, a kink or an infinite slope."""
        slopes = self._slopes
        if not self._is_smooth(state, values):
            face = tuple(x for x, value in zip(self.system.states, state, strict=True) if is_zero(value))
            if face not in self._beside:
                self._beside[face] = Confirmation(_beside_face(self.system, face))
            beside = self._beside[face]
            if beside._is_smooth(state, values):  # the usual cases, without symbolic work at every point
                if any(map(sign, beside._rates(*state, *values))):
                    return None
                if all(map(sign, self._jumps(*state, *values))):
                    return beside.jacobian(state, values)
            valued = replaced(
                self.system, dict(zip(self.system.parameters, map(_sympy, values), strict=True))
            )
            try:
                inside = just_inside(valued, dict(zip(valued.states, map(_sympy, state), strict=True)))
            except NoLinearisation:
                return None
            piece = replace(valued, equations=Frozen(zip(valued.states, inside.expressions, strict=True)))
            slopes = translate(valued.states, real_jacobian(piece)).bind(INTERVALS)
        entries, n = slopes(*state, *values), len(state)
        return [entries[i : i + n] for i in range(0, n * n, n)] if all(map(is_finite, entries)) else None

    def _is_smooth(self, state: Balls, values: Balls) -> bool:
        return all(map(sign, self._switches(*state, *values)))

    def _is_defined(self, state: Balls, values: Balls) -> bool:
        rates, divisors = self._rates(*state, *values), self._divisors(*state, *values)
        return all(map(is_finite, rates)) and all(map(sign, divisors))

    def _scaled_slopes(self, state: Balls, scales: list[float], values: Balls) -> list[Balls]:
        """By the states that are not exact, each in units of its scale."""
        entries, n = self._slopes(*state, *values), len(state)
        free = _free(state)
        return [[entries[i * n + j] * arb(scales[j]) for j in free] for i in range(n)]

    def _sharpened(self, state: Balls, scales: list[float], values: Balls) -> Balls | None:
        """Newton's method in the states that are not exact, by least squares."""
        state, free = list(state), _free(state)
        last, setbacks = float("inf"), 0
        for _ in range(_STEPS):
            rates = self._rates(*state, *values)
            if not all(map(is_finite, rates)):
                return None
            if not any(map(sign, rates)):
                return state
            rows, residuals = [], []
            for rate, row in zip(rates, self._scaled_slopes(state, scales, values), strict=True):
                size = sum(map(abs, row), arb(0))
                if size > 0:
                    rows.append([(entry / size).mid() for entry in row])
                    residuals.append([(rate / size).mid()])
                elif sign(rate):
                    return None
            matrix = arb_mat(rows)
            damped = matrix.transpose() * matrix + _identity(len(free)) * _DAMPING
            step = damped.solve(matrix.transpose() * arb_mat(residuals), nonstop=True, algorithm="approx")
            for j, change in zip(free, step.entries(), strict=True):
                state[j] = (state[j] - change * scales[j]).mid()
            error = max(abs(float(x)) for x in (*step.entries(), *(r for (r,) in residuals)))
            if error < _SHARP:
                return state
            last, setbacks = error, setbacks + (not error < 0.95 * last)
            if setbacks > _SETBACKS:
                return None
        return state if last < _CLOSE else None

    def _enclosed(self, centre: Balls, scales: list[float], values: Balls) -> Balls | None:
        """Balls that surely hold an equilibrium (Krawczyk 1969). Max and min may switch within the box."""
        free = _free(centre)
        box = [x + arb(0, _BOX) * scales[j] if j in free else x for j, x in enumerate(centre)]
        unmet = [i for i, rate in enumerate(self._rates(*box, *values)) if not is_zero(rate)]
        is_continuous = all(sign(gap) or is_zero(gap) for gap in self._jumps(*box, *values))
        if len(unmet) != len(free) or not (is_continuous and self._is_defined(box, values)):
            return None
        if not free:
            return centre
        rows, rates = self._scaled_slopes(box, scales, values), self._rates(*centre, *values)
        slopes, unit = arb_mat([rows[i] for i in unmet]), _identity(len(free))
        inverse = slopes.mid().solve(unit, nonstop=True, algorithm="approx").mid()
        # Half the box, so that no rounding of its radius matters.
        spread = (unit - inverse * slopes) * arb_mat([[arb(0, _BOX / 2)]] * len(free))
        image = (spread - inverse * arb_mat([[rates[i]] for i in unmet])).entries()
        if not all(abs(offset) < _BOX / 2 for offset in image):
            return None
        offsets = dict(zip(free, image, strict=True))
        return [x + offsets[j] * scales[j] if j in free else x for j, x in enumerate(centre)]


def _beside_face(system: System, face: tuple[sp.Symbol, ...]) -> System:
    """The equations where these states are positive, as far as the region keeps them from being negative."""
    signs = Signs(x for x in face if (x >= 0) in system.region)
    return replace(system, equations=Frozen({x: settled(f, signs) for x, f in system.equations.items()}))


def _free(state: Balls) -> list[int]:
    return [j for j, x in enumerate(state) if isinstance(x, arb)]


def _identity(size: int) -> arb_mat:
    return arb_mat([[int(i == j) for j in range(size)] for i in range(size)])


def _simplest(state: Balls, scales: list[float]) -> Balls:
    """With a short fraction for each state that is very near one."""

    def simplest(x: Any, scale: float) -> Any:
        value = to_float(x)
        if isinstance(x, fmpq) or not abs(value) < 1e300:
            return x
        near = Fraction(value).limit_denominator(10_000)
        return fmpq(*near.as_integer_ratio()) if abs(near - value) <= 10 * _CLOSE * scale else x

    return list(map(simplest, state, scales))


def _sympy(value: Any) -> sp.Expr:
    return sp.Rational(int(value.p), int(value.q)) if isinstance(value, fmpq) else sp.Float(middle(value), 60)
