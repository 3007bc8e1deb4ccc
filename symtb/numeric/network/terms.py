"""What one patch adds to the equations of a network, and to their next-generation matrix."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import sympy as sp

from symtb.algebra.calculus import slope
from symtb.analysis.reproduction.levels import uninfected
from symtb.analysis.reproduction.split import infected_slopes, next_generation
from symtb.errors import InputError, OutOfScope
from symtb.numeric.program import Program, translate
from symtb.system.network import Network
from symtb.system.system import Frozen, System

LEAVING = sp.Dummy("leaving")  # the sum of the shares of a patch's links: 1, or 0 if it has none
CULLING = sp.Dummy("culling")


@dataclass(frozen=True)
class Coupled:
    """A vector or matrix of the network: what a patch contributes to itself, and to those it links to."""

    home: sp.ImmutableMatrix
    sent: sp.ImmutableMatrix
    inputs: tuple[sp.Symbol, ...]

    @cached_property
    def cells(self) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
        """Where `home` and `sent` are not zero. The program's outputs follow this order."""
        return sorted(self.home.todok()), sorted(self.sent.todok())

    @cached_property
    def program(self) -> Program:
        at_home, on_links = self.cells
        return translate(self.inputs, [self.home[c] for c in at_home] + [self.sent[c] for c in on_links])


@dataclass(frozen=True)
class Flow:
    """The time derivatives of some states."""

    states: tuple[sp.Symbol, ...]
    rates: Coupled

    @cached_property
    def jacobian(self) -> Coupled:
        home, sent = (_derivatives(part, self.states) for part in (self.rates.home, self.rates.sent))
        return Coupled(home, sent, self.rates.inputs)


@dataclass(frozen=True)
class Terms:
    """Each program takes its flow's states, then the time, the parameters, LEAVING and CULLING."""

    system: System
    movement: Frozen[sp.Symbol, sp.Expr]
    survival: sp.Expr
    hosts: tuple[sp.Symbol, ...]

    def inputs(self, states: Sequence[sp.Symbol]) -> tuple[sp.Symbol, ...]:
        return (*states, self.system.time or sp.Dummy(), *self.system.parameters, LEAVING, CULLING)

    @cached_property
    def whole(self) -> Flow:
        states = self.system.states
        home = sp.ImmutableMatrix(self.system.rhs) - self._losses(states)
        return Flow(states, Coupled(home, self._sent(states), self.inputs(states)))

    @cached_property
    def infection_free(self) -> Flow:
        system, rates = self.system, self.whole.rates
        if not system.infected:
            raise InputError(
                'R0 needs the infected states. List them, as in infected = ["I"].', system.origin
            )
        home, sent = self._without_infection(rates.home), self._without_infection(rates.sent)
        for i, x in enumerate(system.states):
            if x in system.infected and (home[i], sent[i]) != (0, 0):
                raise OutOfScope(f"there is no infection-free state: {x} changes when nothing is infected.")
        rows = [i for i, x in enumerate(system.states) if x not in system.infected]
        states = tuple(system.states[i] for i in rows)
        return Flow(states, Coupled(home[rows, :], sent[rows, :], self.inputs(states)))

    @cached_property
    def next_generation(self) -> tuple[Coupled, Coupled]:
        """F and V. Moving and being culled are transitions, so they enter V alone."""
        inputs, infected = self.infection_free.rates.inputs, self.system.infected
        alone = next_generation(self.system)
        matrices = (
            alone.F,
            sp.zeros(len(infected)),
            alone.V + infected_slopes(self.system, list(self._losses(infected))),
            -infected_slopes(self.system, list(self._sent(infected))),
        )
        new, none, kept, moved = map(self._without_infection, matrices)
        return Coupled(new, none, inputs), Coupled(kept, moved, inputs)

    def _losses(self, states: Sequence[sp.Symbol]) -> sp.ImmutableMatrix:
        culled = [x if x in self.hosts else 0 for x in states]
        return LEAVING * self._moving(states) + CULLING * sp.ImmutableMatrix(culled)

    def _sent(self, states: Sequence[sp.Symbol]) -> sp.ImmutableMatrix:
        return self.survival * self._moving(states)

    def _moving(self, states: Sequence[sp.Symbol]) -> sp.ImmutableMatrix:
        return sp.ImmutableMatrix([self.movement.get(x, 0) for x in states])

    def _without_infection(self, matrix: sp.MatrixBase) -> sp.ImmutableMatrix:
        found = sp.ImmutableMatrix(matrix).applyfunc(lambda entry: uninfected(self.system, entry))
        if found.has(sp.nan, sp.zoo):
            raise OutOfScope("the equations or their derivatives are undefined when nothing is infected.")
        return found


def terms_of(system: System, network: Network) -> Terms:
    """Shared by all networks that differ only in their links and values."""
    bare = replace(system, values=Frozen(), initial=Frozen(), definitions=Frozen(), network=None)
    return _terms(bare, network.movement, network.survival, network.hosts)


_terms = lru_cache(maxsize=16)(Terms)


def _derivatives(column: sp.ImmutableMatrix, states: Sequence[sp.Symbol]) -> sp.ImmutableMatrix:
    return sp.ImmutableMatrix([[slope(f, x) for x in states] for f in column])
