"""The equations of a model, as a plain immutable value."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import sympy as sp

from symtb.algebra.calculus import is_rational_in
from symtb.system.arithmetic import Parsed

K = TypeVar("K")
V = TypeVar("V")


class Frozen(Mapping[K, V]):
    """A mapping that cannot change, so it hashes; unlike MappingProxyType it pickles."""

    def __init__(self, items: Any = ()) -> None:
        self._items: dict[K, V] = dict(items)

    def __getitem__(self, key: K) -> V:
        return self._items[key]

    def __iter__(self) -> Iterator[K]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


@dataclass(frozen=True)
class Table:
    """A part of a model file that another layer interprets: plain TOML data, and where it stands."""

    place: str = field(compare=False)
    entries: Mapping[str, Any]


@dataclass(frozen=True)
class System:
    """An ODE system. Every symbol is a plain `Symbol(name)`: signs live in `assumptions` alone."""

    equations: Frozen[sp.Symbol, sp.Expr]  # state -> time derivative, with definitions written out
    parameters: tuple[sp.Symbol, ...]  # in order of first appearance
    region: tuple[sp.Basic, ...]  # single comparisons that all hold on the feasible states
    name: str = ""
    real: tuple[sp.Symbol, ...] = ()  # parameters of either sign; the others are positive
    assume: tuple[sp.Basic, ...] = ()  # further conditions on the parameters
    denominators: tuple[sp.Expr, ...] = ()  # every divisor as written, though SymPy may cancel it
    infected: tuple[sp.Symbol, ...] = ()
    new_infections: Frozen[sp.Symbol, sp.Expr] | None = None  # None: infer them
    values: Frozen[sp.Symbol, sp.Expr] = Frozen()  # exact; any may be missing
    initial: Frozen[sp.Symbol, sp.Expr] = Frozen()  # numbers, or expressions in the parameters
    definitions: Frozen[sp.Symbol, sp.Expr] = Frozen()  # named expressions in states and parameters
    time: sp.Symbol | None = None  # set only if an equation or a definition uses it
    branch_names: Frozen[sp.Symbol, tuple[str, ...]] = Frozen()  # state -> roots' names, largest first
    threshold_names: Frozen[str, sp.Symbol] = Frozen()  # name -> the parameter it is solved for
    labels: Frozen[sp.Symbol, str] = Frozen()  # what a symbol means
    units: Frozen[str, str] = Frozen()  # by name; "time" is the unit of time
    # Each equation and definition before definitions were written out, with its own divisors.
    written: Frozen[sp.Symbol, Parsed] = field(default=Frozen(), compare=False, repr=False)
    ignores_case: bool = field(default=False, compare=False)  # as the names of an XPPAUT file do
    # Parameters whose values follow the initial ones, as an XPPAUT !total does: formulas in the states.
    from_initial: Frozen[sp.Symbol, sp.Expr] = field(default=Frozen(), compare=False)
    whole: System | None = field(default=None, compare=False, repr=False)  # before terms were dropped
    origin: str = field(default="", compare=False)  # the file, for messages and relative paths
    claims: tuple[Table, ...] = field(default=(), compare=False)
    network: Table | None = field(default=None, hash=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)

    @property
    def states(self) -> tuple[sp.Symbol, ...]:
        return tuple(self.equations)

    @property
    def rhs(self) -> tuple[sp.Expr, ...]:
        return tuple(self.equations.values())

    @property
    def positive(self) -> tuple[sp.Symbol, ...]:
        return tuple(p for p in self.parameters if p not in self.real)

    @property
    def dropped(self) -> tuple[sp.Symbol, ...]:
        """The former parameters that were set to 0, to leave their terms out."""
        return tuple(p for p in self.whole.positive if self.whole.values.get(p) == 0) if self.whole else ()

    @property
    def assumptions(self) -> tuple[sp.Basic, ...]:
        """Everything that is assumed of the parameters."""
        return (*(p > 0 for p in self.positive), *self.assume)

    @property
    def unvalued(self) -> tuple[sp.Symbol, ...]:
        """The parameters that have no value."""
        return tuple(p for p in self.parameters if p not in self.values)

    @cached_property
    def is_forced(self) -> bool:
        return self.time is not None and any(f.has(self.time) for f in self.rhs)

    @cached_property
    def is_rational(self) -> bool:
        """Whether the equations are ratios of polynomials in the states, with any coefficients."""
        return not self.is_forced and all(is_rational_in(f, self.states) for f in self.rhs)

    @cached_property
    def jacobian(self) -> sp.ImmutableMatrix:
        return sp.ImmutableMatrix([[f.diff(x) for x in self.states] for f in self.rhs])
