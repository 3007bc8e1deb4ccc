"""The terms of one patch, evaluated on every patch and joined along the links.

A state of the network is an array with a row for each patch. Its matrices follow the flattened order, so
they are made of one block for each patch and one for each link.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from symtb.errors import InputError
from symtb.numeric.arithmetic import FLOATS
from symtb.numeric.inputs import Array
from symtb.numeric.network.terms import Coupled
from symtb.numeric.program import translate
from symtb.system.edit import require_values
from symtb.system.network import Network
from symtb.system.system import Frozen, System
from symtb.system.values import check_values

if TYPE_CHECKING:
    from scipy.sparse import csc_matrix


def floats(numbers: Sequence[sp.Expr]) -> Array:
    return np.array([x.p / x.q if x.is_Rational else float(x) for x in numbers])


def link_factors(network: Network, numbers: Callable[[Sequence[sp.Expr]], Array]) -> tuple[Array, Array]:
    """For each patch, the sum of its links' shares; for each link, its share times the ratio of areas."""
    source, target = np.array(network.links, int).reshape(-1, 2).T
    weights, area = numbers(network.weights), numbers(network.area)
    total = 0 * area
    np.add.at(total, source, weights)
    if network.per_link:
        return total, weights * area[source] / area[target]
    linked = np.isin(np.arange(len(area)), source).astype(int)
    return 0 * area + linked, weights / total[source] * area[source] / area[target]


@dataclass(frozen=True, eq=False)
class Assembly:
    system: System
    parameters: tuple[Any, ...]  # each a number, or an array over the patches
    leaving: Array
    culling: Array
    source: Array
    target: Array
    factor: Array

    @property
    def count(self) -> int:
        return len(self.leaving)

    def culled(self, rates: Array) -> Assembly:
        return replace(self, culling=rates)

    def evaluate(self, expression: sp.Basic, states: Sequence[Any] = (), time: Any = 0.0) -> Array:
        """An expression on each patch. `states` holds an array for each state, or nothing."""
        system = self.system
        inputs = (*system.states[: len(states)], system.time or sp.Dummy(), *system.parameters)
        with np.errstate(all="ignore"):
            (value,) = translate(inputs, [expression]).bind(FLOATS)(*states, time, *self.parameters)
        return np.broadcast_to(value, np.shape(states[0]) if len(states) else self.count).copy()

    def bind(self, coupled: Coupled) -> Bound:
        return Bound(self, coupled)


class Bound:
    """A vector or a sparse matrix of the whole network, as a function of its state."""

    def __init__(self, assembly: Assembly, coupled: Coupled) -> None:
        self._assembly, self._size = assembly, coupled.home.rows
        self._at_home, self._on_links = coupled.cells
        self._run = coupled.program.bind(FLOATS)

    def _entries(self, state: Array, time: float) -> tuple[Array, Array]:
        """One row for each cell, across the patches and across the links."""
        net = self._assembly
        with np.errstate(all="ignore"):
            values = self._run(*state.T, np.float64(time), *net.parameters, net.leaving, net.culling)
            table = np.empty((len(values), net.count))
            for row, value in zip(table, values, strict=True):
                row[:] = value
            split = len(self._at_home)
            return table[:split], table[split:, net.source] * net.factor

    def vector(self, state: Array, time: float = 0.0) -> Array:
        home, sent = self._entries(state, time)
        net = self._assembly
        found = np.zeros((net.count, self._size))
        found[:, [i for i, _ in self._at_home]] = home.T
        for (i, _), arriving in zip(self._on_links, sent, strict=True):
            found[:, i] += np.bincount(net.target, arriving, net.count)
        return found

    def matrix(self, state: Array, time: float = 0.0) -> csc_matrix:
        from scipy.sparse import csc_matrix

        home, sent = self._entries(state, time)
        slots, rows, starts = self._pattern
        data = np.bincount(slots[: home.size + sent.size], np.append(home, sent), len(rows))
        return csc_matrix((data, rows, starts), shape=(len(starts) - 1,) * 2, dtype=float)

    @cached_property
    def _pattern(self) -> tuple[Array, Array, Array]:
        """Where each entry goes in compressed columns. The diagonal is always stored."""
        net, d = self._assembly, self._size
        size, own = net.count * d, np.arange(net.count) * d
        keys = [(own + j) * size + own + i for i, j in self._at_home]
        keys += [(net.source * d + j) * size + net.target * d + i for i, j in self._on_links]
        stored, slots = np.unique(np.concatenate([*keys, np.arange(size) * (size + 1)]), return_inverse=True)
        starts = np.searchsorted(stored, np.arange(size + 1) * size)
        return slots, (stored % size).astype(np.intc), starts.astype(np.intc)


def assemble(system: System, network: Network) -> Assembly:
    """Raises InputError if a patch lacks a value, or has one that the model does not allow."""
    require_values(replace(system, values=Frozen(values_on(system, network, 0))), "a network")
    parameters = tuple(
        floats(network.values[p]) if p in network.values else np.float64(system.values[p])
        for p in system.parameters
    )
    leaving, factor = link_factors(network, floats)
    source, target = np.array(network.links, np.int64).reshape(-1, 2).T
    assembly = Assembly(system, parameters, leaving, floats(network.cull), source, target, factor)
    _check_values(assembly, network)
    return assembly


def values_on(system: System, network: Network, patch: int) -> dict[sp.Symbol, sp.Expr]:
    """The exact values of the parameters on one patch."""
    own = {p: values[patch] for p, values in network.values.items() if p in system.parameters}
    return {**system.values, **own}


def _check_values(assembly: Assembly, network: Network) -> None:
    """Floats find the doubtful patches quickly; exact arithmetic has the last word on each."""
    system, states = assembly.system, set(assembly.system.states) | {assembly.system.time}
    divisors = [sp.Ne(d, 0) for d in system.denominators if not d.free_symbols & states]
    doubtful = np.zeros(assembly.count, bool)
    for condition in (*system.assumptions, *divisors):
        if condition.free_symbols & set(network.values):
            doubtful |= ~assembly.evaluate(condition)
    for patch in np.flatnonzero(doubtful).tolist():
        try:
            check_values(system, values_on(system, network, patch), lambda _: "")
        except InputError as error:
            raise InputError(f"on patch {network.names[patch]}, {error.cause}", network.place) from None
    if not network.survival.free_symbols & states:
        survival = assembly.evaluate(network.survival)
        for patch in np.flatnonzero(~((survival >= 0) & (survival <= 1)))[:1]:
            cause = (
                f"survival is {survival[patch]:g} on patch {network.names[patch]}. It must be from 0 to 1."
            )
            raise InputError(cause, network.place)
