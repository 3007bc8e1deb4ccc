"""The reproduction numbers of a small network in ball arithmetic: each ball surely holds the true value.

Floating point only proposes. Krawczyk's test shows that a box holds an infection-free equilibrium, the
Hurwitz determinants show that it is stable, and F and V are then evaluated on the whole box.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, arb_mat, fmpq

from symtb.algebra.ring import is_zero
from symtb.algebra.signs import Signs
from symtb.errors import OutOfScope
from symtb.numeric.arithmetic import Arithmetic
from symtb.numeric.inputs import Array
from symtb.numeric.intervals import INTERVALS, UNDECIDED
from symtb.numeric.network.assembly import link_factors, values_on
from symtb.numeric.network.patches import on_network
from symtb.numeric.network.terms import Coupled, terms_of
from symtb.numeric.program import translate
from symtb.system.network import Network
from symtb.system.system import System
from symtb.system.values import check_values

BITS = 256
_MOST_PATCHES = 12
_BOX = 1e-35  # relative radius


def _number(value: sp.Basic) -> Any:
    number = INTERVALS.number(value)
    return arb(number) if isinstance(number, fmpq) else number


def _on_patches(function: Callable[..., Any]) -> Callable[..., Any]:
    return np.vectorize(function, otypes=[object])


ENCLOSURES = Arithmetic(_number, {name: _on_patches(f) for name, f in INTERVALS.operations.items()})


def _balls(numbers: Sequence[sp.Expr]) -> Array:
    return np.array([_number(x) for x in numbers], object)


def _from_floats(values: Array) -> Array:
    return np.vectorize(arb, otypes=[object])(values)


class Enclosure:
    """The numbers of `Patches`, by the same names, as balls. Use it under `precision(BITS)`."""

    def __init__(self, system: System, network: Network) -> None:
        self._count = len(network.names)
        if self._count > _MOST_PATCHES:
            raise OutOfScope(f"ball arithmetic is limited to {_MOST_PATCHES} patches.")
        self._system, self._network, self._terms = system, network, terms_of(system, network)
        values = [values_on(system, network, k) for k in range(self._count)]
        for own in values:
            check_values(system, own, lambda _: network.place)
        self._parameters = [_balls([own[p] for own in values]) for p in system.parameters]
        self._leaving, self._factors = link_factors(network, _balls)

    def evaluate(self, expression: sp.Expr) -> Array:
        """An expression in the parameters, on each patch."""
        (value,) = translate(self._system.parameters, [expression]).bind(ENCLOSURES)(*self._parameters)
        return np.broadcast_to(value, self._count)

    @property
    def r0(self) -> arb:
        size = self._count * self._blocks.shape[1]
        return _radius(self._blocks.reshape(size, size))

    @property
    def r_patch(self) -> Array:
        return np.array([_radius(self._blocks[k, :, k]) for k in range(self._count)])

    @property
    def r_metapopulation(self) -> Array:
        return np.array([_radius(self._blocks[k].sum(axis=1)) for k in range(self._count)])

    @property
    def r_outgoing(self) -> Array:
        return np.array([_radius(self._blocks[:, :, k].sum(axis=0)) for k in range(self._count)])

    @cached_property
    def _blocks(self) -> Array:
        """M, indexed by patch, state, patch, state."""
        box = self._equilibrium()
        new, transitions = (self._matrix(part, box) for part in self._terms.next_generation)
        try:
            matrix = arb_mat(new.tolist()) * arb_mat(transitions.tolist()).inv()
        except ZeroDivisionError:
            raise OutOfScope("ball arithmetic cannot invert V.") from None
        return np.array(matrix.tolist(), object).reshape(2 * (self._count, len(self._system.infected)))

    def _matrix(self, coupled: Coupled, state: Array) -> Array:
        """Dense. For a vector, it has a column for each patch, and these add up to the vector."""
        rows, columns = coupled.home.shape
        others = (arb(0), *self._parameters, self._leaving, _balls(self._network.cull))
        values = coupled.program.bind(ENCLOSURES)(*state.reshape(self._count, -1).T, *others)
        entries = (np.broadcast_to(value, self._count) for value in values)
        found = np.full((self._count, rows, self._count, columns), arb(0), object)
        own = np.arange(self._count)
        for i, j in coupled.cells[0]:
            found[own, i, own, j] = next(entries)
        for (i, j), entry in zip(coupled.cells[1], entries, strict=True):
            for (source, target), factor in zip(self._network.links, self._factors, strict=True):
                found[target, i, source, j] = factor * entry[source]
        return found.reshape(self._count * rows, -1)

    def _equilibrium(self) -> Array:
        flow = self._terms.infection_free
        proposed = on_network(self._system, self._network).infection_free
        guess = np.array([proposed[x] for x in flow.states]).T.ravel()
        if not (guess.size and (guess > 0).all()):
            raise OutOfScope("ball arithmetic needs every uninfected state to be positive on every patch.")
        centre = _from_floats(guess)
        inverse = _from_floats(
            np.linalg.pinv(np.nan_to_num(self._matrix(flow.jacobian, centre).astype(float)))
        )
        for _ in range(5):
            centre = np.array(
                [x.mid() for x in centre - inverse @ self._matrix(flow.rates, centre).sum(axis=1)]
            )
        box = centre * arb(1, _BOX)
        jacobian = self._matrix(flow.jacobian, box)
        image = centre - inverse @ self._matrix(flow.rates, centre).sum(axis=1)
        image += (_from_floats(np.eye(len(box))) - inverse @ jacobian) @ (box - centre)
        if not all(x > 0 and x.contains_interior(y) for x, y in zip(box, image, strict=True)):
            raise OutOfScope("Krawczyk's test did not confirm the infection-free equilibrium.")
        self._require_no_jump(box)
        if not _is_stable(jacobian):
            raise OutOfScope("ball arithmetic did not confirm that the infection-free equilibrium is stable.")
        return box

    def _require_no_jump(self, box: Array) -> None:
        """Krawczyk's test holds across a switch only if the two sides meet there."""
        flow = self._terms.infection_free
        for term in flow.rates.home.atoms(sp.Piecewise) | flow.rates.sent.atoms(sp.Piecewise):
            program = translate((*flow.states, *self._system.parameters), [piece.cond for piece in term.args])
            truths = program.bind(ENCLOSURES)(*box.reshape(self._count, -1).T, *self._parameters)
            straddled = any(np.any(truth == UNDECIDED) for truth in truths)
            if straddled and not _sides_meet(term, flow.states, self._system.positive):
                raise OutOfScope(
                    "the infection-free equilibrium lies on a switch where the equations may jump."
                )


def _sides_meet(term: sp.Piecewise, states: Sequence[sp.Symbol], positive: Sequence[sp.Symbol]) -> bool:
    if len(term.args) != 2 or not term.args[0].cond.is_Relational or term.args[1].cond != sp.true:
        return False
    first, second = term.args
    gap = first.cond.lhs - first.cond.rhs
    for x in states:
        slope = gap.diff(x)
        if not slope.has(*states) and Signs(positive).of(slope):
            on_switch = sp.expand(-gap.xreplace({x: sp.S.Zero}) / slope)
            return is_zero((first.expr - second.expr).xreplace({x: on_switch}))
    return False


def _is_stable(matrix: Array) -> bool:
    size = len(matrix)
    coefficients = dict(enumerate(arb_mat(matrix.tolist()).charpoly().coeffs()[::-1]))
    hurwitz = [[coefficients.get(2 * j - i + 1, 0) for j in range(size)] for i in range(size)]
    return all(arb_mat([row[:k] for row in hurwitz[:k]]).det() > 0 for k in range(1, size + 1))


def _radius(matrix: Array) -> arb:
    """Above by the Collatz-Wielandt bound on |M|; below by a sign change of the characteristic polynomial."""
    sizes = np.abs(matrix.astype(float))
    if not np.isfinite(sizes).all():
        raise OutOfScope("ball arithmetic cannot evaluate the next-generation matrix.")
    estimate = np.abs(np.linalg.eigvals(sizes)).max() + 1e-300
    weights = np.linalg.solve((1 + 1e-9) * estimate * np.eye(len(sizes)) - sizes, np.ones(len(sizes)))
    weights = _from_floats(np.abs(weights))
    low = arb((1 - 1e-9) * estimate)
    found = low if arb_mat(matrix.tolist()).charpoly()(low) < 0 else arb(0)
    for ratio in (np.abs(matrix) @ weights) / weights:
        found = found.union(ratio.upper().max(found.lower()))
    return found
