"""The hypotheses under which R0 = 1 is the threshold of stability, and the gate that every R0 passes.

They are van den Driessche and Watmough's A1 to A5. The theorem uses A1 and A2 only to first order at the
disease-free state, so that is where they are checked.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import sympy as sp

from symtb.algebra.eigenvalues import spectrum
from symtb.algebra.matrices import blocks, determinant, to_rows
from symtb.algebra.ring import Ring
from symtb.algebra.roots import real_points
from symtb.algebra.signs import comparisons
from symtb.algebra.solve import solve
from symtb.analysis.conditions import all_positive_when, parameter_signs
from symtb.analysis.conservation import on_level
from symtb.analysis.kinks import NoLinearisation, slopes_around
from symtb.analysis.reproduction.disease_free import DiseaseFree, Sample, evaluated, is_evident, is_ruled_out
from symtb.analysis.reproduction.levels import hosts
from symtb.analysis.reproduction.split import InvalidSplit, undefined
from symtb.analysis.specialise import rationalised, substituted
from symtb.display import Displayed
from symtb.errors import OutOfScope
from symtb.system.system import System

_ROUNDING = 1e-12  # relative, for a state that was found numerically
_AGREEMENT = 1e-9
_GAINS = "near the state, new infections are not negative"
_TRANSFERS = "near the state, nothing leaves an empty infected state"
_STABLE = "the state is stable while infection is absent"
_EMPTIES = "without new infections, infection dies out (V is a non-singular M-matrix)"


@dataclass(frozen=True, repr=False)
class Check(Displayed):
    name: str
    text: str
    holds: bool | None  # for all parameter values; None if that was not shown either way
    at_values: bool | None

    @property
    def outcome(self) -> str:
        if self.holds is not None:
            return "holds" if self.holds else "fails"
        if self.at_values is not None:
            return f"{'holds' if self.at_values else 'fails'} at the given values"
        return "not shown"

    def _rows(self) -> list[tuple[str, Any]]:
        return [(f"{self.name}, {self.text}: {self.outcome}", None)]


@dataclass(frozen=True)
class Hypotheses:
    """For one split at one disease-free state. A3 holds by construction, and A4 or there is no such state."""

    system: System
    state: DiseaseFree
    F: sp.ImmutableMatrix
    V: sp.ImmutableMatrix
    sample: Sample | None  # None: at the given values the state is not both feasible and stable

    def admit(self, value: float | None) -> bool:
        """Whether all hold at the given values. Raises OutOfScope if one fails or `value` is refuted."""
        for text, truth in self._at_values.items():
            if truth is False and text != _STABLE:
                raise InvalidSplit(self._failure(text))
        if self._at_values[_STABLE] is False and self.state.solution is None:
            raise OutOfScope(undefined("the disease-free state was not shown to be stable without infection"))
        self._compare(value)
        return all(self._at_values.values())

    @cached_property
    def checks(self) -> tuple[Check, ...]:
        signs = parameter_signs(self.system).given(*self.state.feasible_when)

        def check(name: str, text: str, ending: str = "") -> Check:
            known = text != _STABLE or self.state.solution is not None
            shown = known and is_evident(signs, self._conditions[text])
            return Check(name, text + ending, shown or None, shown or self._at_values[text])

        return (
            check("A1", _GAINS),
            check("A2", _TRANSFERS),
            Check("A3", "new infections enter only infected states", True, True),
            Check("A4", "a population without infection stays so", True, True),
            check("A5", _STABLE, ", apart from drift along its family" if self.state.neutral else ""),
            check("A5", _EMPTIES),
        )

    @cached_property
    def of_split(self) -> list[sp.Basic]:
        """What F and V need, where that is not evident."""
        signs = self.state.signs(self.system)
        needs = (c for text in (_GAINS, _TRANSFERS, _EMPTIES) for c in self._conditions[text])
        return [condition for condition in needs if not is_evident(signs, [condition])]

    @cached_property
    def when(self) -> sp.Basic:
        """All of them, and feasibility, as one condition on the parameters and any root or free state."""
        signs = parameter_signs(self.system).given(
            *(c for c in self.state.feasible_when if c.has(*self.system.states))
        )
        needs = [*self.state.stable_when, *self.of_split, *self.state.feasible_when]
        if sp.false in needs:
            return sp.false
        pairs = comparisons(c for c in needs if not is_evident(signs, [c]))
        return all_positive_when(self.system, [(g, op == ">") for g, op in pairs if op != "!="])

    @cached_property
    def _conditions(self) -> dict[str, list[sp.Basic]]:
        return {
            _GAINS: [entry >= 0 for entry in self.F],
            _TRANSFERS: [entry <= 0 for entry in _off_diagonal(self.V)],
            _EMPTIES: _leading_minors(self.V),
            _STABLE: list(self.state.stable_when),
        }

    @cached_property
    def _at_values(self) -> dict[str, bool | None]:
        stable = self._decided(self.state.stable_when) if self.state.solution else self._hosts_are_stable()
        stable = stable if self.sample else False
        F, V = self._numbers(self.F), self._numbers(self.V)
        if F is None or V is None:
            return {text: self._decided(needs) for text, needs in self._conditions.items()} | {
                _STABLE: stable
            }
        noise = 0 if self.state.solution else _ROUNDING * max(map(abs, (*F, *V)))
        return {
            _GAINS: all(entry >= -noise for entry in F),
            _TRANSFERS: all(entry <= noise for entry in _off_diagonal(V)),
            _EMPTIES: all(_leading_minors(V)),
            _STABLE: stable,
        }

    def _decided(self, conditions: Iterable[sp.Basic]) -> bool | None:
        values = self.sample.values if self.sample else {}
        truths = {c: self.sample and self.sample.holds(c) for c in conditions}
        left = [evaluated(c, values) for c, truth in truths.items() if truth is None]
        signs = parameter_signs(self.system).given(*(evaluated(c, values) for c in self.state.feasible_when))
        if False in truths.values() or is_ruled_out(signs, left):
            return False
        return is_evident(signs, left) or None

    def _numbers(self, matrix: sp.MatrixBase) -> sp.ImmutableMatrix | None:
        entries = [self.sample.number(entry) if self.sample else None for entry in matrix]
        return None if None in entries else sp.ImmutableMatrix(*matrix.shape, [*map(rationalised, entries)])

    def _failure(self, text: str) -> str:
        if text == _EMPTIES:
            return undefined("A5 fails: V is no M-matrix, as infection lasts even without new infections")
        names, growth = self.system.infected, self.F - self.V
        for i, j in product(range(len(names)), repeat=2):
            if i != j and self._decided([growth[i, j] >= 0]) is False:
                cause = f"{names[j]} lowers {names[i]} even where that is 0"
                return undefined(f"A1 or A2 fails for every choice of new infections: {cause}")
        return undefined(f"{'A1' if text == _GAINS else 'A2'} fails, which asks that {text}")

    @cached_property
    def _slopes(self) -> dict[sp.Symbol, list[dict[sp.Symbol, sp.Expr]]] | None:
        """The slopes of each equation's pieces at the given values, found without F and V."""
        if self.sample is None:
            return None
        numbers = {x: self.sample.number(value) for x, value in self.state.state.items()}
        if self.state.root is not None and None in numbers.values():
            return None
        point = {
            x: self.state.state[x].xreplace(self.sample.values) if number is None else number
            for x, number in numbers.items()
        }
        try:
            found = slopes_around(substituted(self.system), point)
        except NoLinearisation as error:
            raise OutOfScope(undefined(error)) from None
        if any(len(found[x]) > 1 for x in self.system.infected):
            raise OutOfScope(undefined(NoLinearisation("the equations have a kink there")))
        return found

    def _compare(self, value: float | None) -> None:
        if self._slopes is None or value is None:
            return
        infected = self.system.infected
        own = self._numbers(sp.Matrix([[self._slopes[x][0][y] for y in infected] for x in infected]))
        F, V = self._numbers(self.F), self._numbers(self.V)
        if own is None or F is None or V is None:
            return
        if any(abs(j - f + v) > _AGREEMENT * (abs(f) + abs(v)) for j, f, v in zip(own, F, V, strict=True)):
            raise OutOfScope(undefined("F - V is not the Jacobian of the infected states at these values"))
        if abs(value - 1) > _AGREEMENT and _spectrum(own)[0] != (1 if value > 1 else -1):
            raise InvalidSplit(undefined("the eigenvalues of the disease-free state contradict F and V"))

    def _hosts_are_stable(self) -> bool | None:
        if self._slopes is None:
            return None
        healthy = hosts(substituted(self.system))
        if not healthy.states:
            return True
        rows = [
            {tuple(piece[y] for y in healthy.states) for piece in self._slopes[x]} for x in healthy.states
        ]
        pieces = [self._numbers(on_level(healthy, sp.Matrix(choice))) for choice in product(*rows)]
        if None in pieces:
            return None
        return _meet_stably(pieces)


def _meet_stably(pieces: list[Any]) -> bool:
    """Whether Jacobians that meet at a kink are stable together.

    That follows from each being stable in one or two dimensions, if they meet along one line.
    """
    if not pieces[0].rows:
        return True
    for rows in blocks(sum((abs(piece) for piece in pieces[1:]), abs(pieces[0]))):
        first, *rest = parts = list({piece.extract(rows, rows) for piece in pieces})
        if rest:
            steps = sp.Matrix.vstack(*(part - first for part in rest))
            noise = _AGREEMENT * max(map(abs, steps)) ** 2
            if len(rows) > 2 or (len(rows) == 2 and abs(determinant(steps.T * steps)) > noise**2):
                return False
        if any(_spectrum(part)[1][0].real >= -_ROUNDING * max(map(abs, part)) for part in parts):
            return False
    return True


def _spectrum(matrix: sp.MatrixBase) -> tuple[int, tuple[complex, ...]]:
    """Of a rational matrix: the exact sign of the largest real part, and the eigenvalues from the right."""
    z = sp.Symbol("z")
    (origin,) = real_points(solve([z], [z]).solutions[0])
    return spectrum(origin, *to_rows(matrix, Ring.over([z])))


def m_matrix(V: sp.Matrix) -> list[sp.Basic]:
    """Nothing positive off the diagonal, and positive leading minors."""
    return [entry <= 0 for entry in _off_diagonal(V)] + _leading_minors(V)


def _off_diagonal(V: sp.MatrixBase) -> list[sp.Expr]:
    return [V[i, j] for i in range(V.rows) for j in range(V.rows) if i != j]


def _leading_minors(V: sp.MatrixBase) -> list[sp.Basic]:
    return [
        determinant(V.extract(rows[:n], rows[:n])) > 0 for rows in blocks(V) for n in range(1, len(rows) + 1)
    ]
