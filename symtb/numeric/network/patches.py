"""One patch model on a network: its equilibria, its reproduction numbers, and culling."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy as sp

from symtb.analysis.conservation import law_weights
from symtb.analysis.reproduction.levels import initial_level
from symtb.display import Displayed
from symtb.errors import InputError, OutOfScope
from symtb.numeric.inputs import Array, as_array
from symtb.numeric.network.assembly import Assembly, assemble, floats
from symtb.numeric.network.course import PatchStates, follow
from symtb.numeric.network.culling import CriticalRate
from symtb.numeric.network.settling import VANISHED, growth_rate, scale_of, settle
from symtb.numeric.network.spectrum import Generations
from symtb.numeric.network.terms import Flow, Terms, terms_of
from symtb.system.network import Network, culling_rates, formula, read_network
from symtb.system.network_patches import Roster
from symtb.system.system import Frozen, System

_MOST_LEGS = 10
_SEED = 1e-6  # infection, as a part of the population, where the model starts with none


def patches(system: System, **options: Any) -> Patches:
    """The model on its network. Each option replaces that key of [network]; `scenario` picks a named one."""
    return on_network(system, read_network(system, options))


def on_network(system: System, network: Network) -> Patches:
    return Patches(system, network, assemble(system, network), terms_of(system, network))


@dataclass(frozen=True, eq=False, repr=False)
class Patches(Displayed):
    """Results are floats, computed when first asked for. Arrays run over the patches, in order."""

    system: System
    _network: Network
    _assembly: Assembly
    _terms: Terms

    @property
    def names(self) -> tuple[str, ...]:
        return self._network.names

    @property
    def links(self) -> tuple[tuple[int, int], ...]:
        """Pairs (from, to) of positions in `names`."""
        return self._network.links

    @property
    def layout(self) -> str:
        """Empty for an edge list."""
        return self._network.layout

    @property
    def infection_free(self) -> PatchStates:
        """Where the hosts settle while there is no infection."""
        values = np.zeros((len(self.names), len(self.system.states)))
        values[:, self._columns(self._terms.infection_free.states)] = self._cleared(*self._uninfected)
        return PatchStates(self._assembly, values)

    @property
    def endemic(self) -> PatchStates:
        """Where all states settle from the initial ones. It holds no infection if that dies out."""
        return PatchStates(self._assembly, self._cleared(*self._at_rest))

    @property
    def decay_rate(self) -> float:
        """How fast the slowest disturbance of the endemic state dies away."""
        growth = growth_rate(self._assembly.bind(self._terms.whole.jacobian).matrix(self._at_rest[0]))
        if growth is None:
            raise OutOfScope("the network is too large, or its equations too singular, for its eigenvalues.")
        return -growth

    @property
    def r0(self) -> float | None:
        """The spectral radius of the next-generation matrix M = F V^-1; None if the host has died out."""
        return self._generations.r0 if self._occupied.any() else None

    @property
    def r_patch(self) -> Array:
        """R_P: cases on a patch from a case on that patch. The radius of M[k, k]."""
        return self._unless_empty(self._generations.within)

    @property
    def r_metapopulation(self) -> Array:
        """R_M: cases on a patch from cases anywhere. The radius of the sum of M[k, l] over l."""
        return self._unless_empty(self._generations.incoming)

    @property
    def r_outgoing(self) -> Array:
        """Cases anywhere from a case on a patch. The radius of the sum of M[l, k] over l."""
        return self._unless_empty(self._generations.outgoing)

    def evaluate(self, expression: str | sp.Expr) -> Array:
        """An expression in the parameters, on each patch."""
        value = formula(self.system, expression, "")
        if not value.free_symbols <= set(self.system.parameters):
            raise InputError(
                f"{expression} changes with time. Take it from infection_free, endemic or simulate."
            )
        return self._assembly.evaluate(value)

    def simulate(self, until: Any, points: int = 201) -> PatchStates:
        """The time course from the initial states, at equally spaced times from 0 to `until`."""
        flow = self._terms.whole
        return follow(self._assembly, flow, self._start(flow.states), until, points)

    def culled(self, selection: Any, rate: Any) -> Patches:
        """The same network with these patches culled at this rate. The others keep their rates."""
        (exact,) = culling_rates(Roster(("1",)), rate, "the culling rate")
        return self._culled(self._select(selection), float(exact))

    def r0_under_culling(self, selection: Any, rates: Any) -> Array:
        """R0 at each rate of culling on these patches; NaN where the host has died out."""
        chosen, levels = self._select(selection), as_array(rates, "rates")
        if not (np.isfinite(levels) & (levels >= 0)).all():
            raise InputError("a culling rate must be a number, and not negative.", "rates")
        return np.array([self._r0_at(chosen, rate) for rate in levels.ravel()], float).reshape(levels.shape)

    def critical_rate(self, selection: Any = "all") -> CriticalRate:
        """The least rate of culling on these patches that brings R0 down to 1, or why there is none."""
        chosen = self._select(selection)
        rates = self._culled(chosen, 0.0)._generations.V.diagonal()
        return CriticalRate(partial(self._r0_at, chosen), float(rates.min()), float(rates.max()))

    def _rows(self) -> list[tuple[str, Any]]:
        shape = f"in a {self.layout}" if self.layout else f"with {len(self.links)} one-way links"
        return [("1 patch" if len(self.names) == 1 else f"{len(self.names)} patches {shape}", None)]

    def _select(self, selection: Any) -> list[int]:
        chosen = Roster(self.names).select(selection, "the patches to cull")
        if not chosen:
            raise InputError(f'"{selection}" leaves no patch.', "the patches to cull")
        return chosen

    def _culled(self, chosen: list[int], rate: float) -> Patches:
        rates = self._assembly.culling.copy()
        rates[chosen] = rate
        return replace(self, _assembly=self._assembly.culled(rates))

    def _r0_at(self, chosen: list[int], rate: float) -> float | None:
        return self._culled(chosen, rate).r0

    def _columns(self, states: tuple[sp.Symbol, ...]) -> list[int]:
        return [self.system.states.index(x) for x in states]

    def _lacking(self, states: tuple[sp.Symbol, ...]) -> list[sp.Symbol]:
        return [x for x in states if x not in self._network.values and x not in self.system.initial]

    def _start(self, states: tuple[sp.Symbol, ...], guess: float | None = None) -> Array:
        if guess is None and self._lacking(states):
            raise self._no_start(states)
        start = np.empty((len(self.names), len(states)))
        for column, x in zip(start.T, states, strict=True):
            if x in self._network.values:
                column[:] = floats(self._network.values[x])
            else:
                column[:] = (
                    self._assembly.evaluate(self.system.initial[x]) if x in self.system.initial else guess
                )
        return start

    def _no_start(self, states: tuple[sp.Symbol, ...]) -> InputError:
        names = ", ".join(map(str, self._lacking(states)))
        return InputError(
            f"the answer depends on the start. Give {names} under [initial].", self.system.origin
        )

    def _settled(self, flow: Flow, start: Array, what: str, **options: float) -> Array:
        if self.system.time and (
            flow.rates.home.has(self.system.time) or flow.rates.sent.has(self.system.time)
        ):
            raise OutOfScope("the equations depend on time, so the network has no equilibrium. Simulate it.")
        return settle(
            self._assembly.bind(flow.rates), self._assembly.bind(flow.jacobian), start, what, **options
        )

    @cached_property
    def _uninfected(self) -> tuple[Array, Array]:
        """The other states at rest without infection, never exactly 0, and the size of each at the start."""
        if self.system.is_forced:
            raise OutOfScope("the equations depend on time, so the network has no R0. Simulate it.")
        flow, what = self._terms.infection_free, "the infection-free state"
        start = self._without_infected(flow.states)
        settled = self._settled(flow, start, what)
        if self._lacking(flow.states):  # a guess will do only if a very different one ends the same
            other = self._settled(flow, self._start(flow.states, guess=1e6), what)
            if not np.allclose(settled, other, rtol=1e-6, atol=1e-9):
                raise self._no_start(flow.states)
        return settled, scale_of(start)

    def _without_infected(self, healthy: tuple[sp.Symbol, ...]) -> Array:
        """Their start. Where a patch alone conserves a total, that counts those who start out infected."""
        start, states = self._start(healthy, guess=1.0), self.system.states
        if self._lacking(states) or not law_weights(self.system):
            return start
        level = initial_level(replace(self.system, initial=Frozen({x: x for x in states})))
        for x, value in level.start.items():
            found, i = self._assembly.evaluate(value, list(self._start(states).T)), healthy.index(x)
            start[:, i] = np.where(np.isfinite(found), found, start[:, i])
        return start

    @cached_property
    def _at_rest(self) -> tuple[Array, Array]:
        """The same for all the states, with infection."""
        flow = self._terms.whole
        start, infected = self._start(flow.states), self._columns(self.system.infected)
        if not start[:, infected].any():
            start[:, infected] = _SEED * start.max(axis=1, keepdims=True)
        what, scale = "the equilibrium that the model approaches", scale_of(start)
        span = 10 / (
            np.abs(self._assembly.bind(flow.jacobian).matrix(start + 1e-9 * scale).data).max() or 1.0
        )
        for _ in range(_MOST_LEGS):
            rough, fine = self._settled(flow, start, what), self._settled(flow, start, what, tolerance=0.02)
            if np.allclose(rough, fine, rtol=1e-7, atol=1e-9 * scale):
                return fine, scale
            # The end depends on the path, as an epidemic's final size does, so follow the path accurately.
            course = follow(self._assembly, flow, start, span, 2)
            start, span = np.array([course[x][-1] for x in course]).T.clip(0), 4 * span
        raise OutOfScope(f"{what} depends too finely on the path to it. Simulate instead.")

    @staticmethod
    def _cleared(state: Array, scale: Array) -> Array:
        return np.where(state > VANISHED * scale, state, 0.0)

    @cached_property
    def _occupied(self) -> Array:
        states = self._terms.infection_free.states
        hosts = [i for i, x in enumerate(states) if x in self._network.hosts]
        if not hosts:  # a model of the infected alone takes its hosts for granted
            return np.ones(len(self.names), bool)
        return self._cleared(*self._uninfected)[:, hosts].sum(axis=1) > 0

    @cached_property
    def _generations(self) -> Generations:
        state = self._uninfected[0]
        new, transitions = (self._assembly.bind(part).matrix(state) for part in self._terms.next_generation)
        # With frequency-dependent contact, a patch would go on infecting after its last host had gone.
        new.data[~self._occupied[new.indices // len(self.system.infected)]] = 0
        return Generations(new, transitions, len(self.names))

    def _unless_empty(self, numbers: Array) -> Array:
        return np.where(self._occupied, numbers, np.nan)
