"""What a caller asks to have drawn, checked against the model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from symtb.errors import InputError
from symtb.numeric.functions import lambdify
from symtb.numeric.inputs import Array, as_exact, by_symbol
from symtb.system.edit import require_values
from symtb.system.grammar import parse_expression
from symtb.system.source import one_of
from symtb.system.system import Frozen, System

Quantity: TypeAlias = str | sp.Expr
Ranges = Mapping[str, tuple[Any, Any]]


def quantity(system: System, given: Quantity, place: str, extra: Sequence[str] = ()) -> sp.Expr:
    """A state, a definition, or any expression in the model's names."""
    known = [*system.states, *system.parameters, *system.definitions, *filter(None, [system.time])]
    return parse_expression(given, place, known=[*map(str, known), *extra]).expr


def state(system: System, name: Quantity) -> sp.Symbol:
    return one_of(name, system.states, "a state", "")


def interval(ends: Any, place: str) -> tuple[float, float]:
    if isinstance(ends, str) or np.shape(np.array(ends, object)) != (2,):
        raise InputError("give a low and a high end, such as (0, 1).", place)
    low, high = (float(as_exact(end, place)) for end in ends)
    if not -np.inf < low < high < np.inf:
        raise InputError(f"the low end {low:g} must be below the high end {high:g}.", place)
    return low, high


@dataclass(frozen=True)
class Span:
    """A parameter and the range over which it is drawn."""

    parameter: sp.Symbol
    low: float
    high: float

    def grid(self, count: int) -> Array:
        """Just inside both ends, since an end is often a value that the model excludes, such as 0."""
        inset = 1e-5 * (self.high - self.low)
        return np.linspace(self.low + inset, self.high - inset, count)


def spans(system: System, vary: Any, count: int) -> list[Span]:
    """The ranges in `vary`, a mapping from `count` parameters to their ends."""
    if not hasattr(vary, "items") or len(vary) != count:
        wanted = "one parameter with its range" if count == 1 else "two parameters, each with its range"
        raise InputError(f"give {wanted}.", "vary")
    found = []
    for parameter, ends in by_symbol(vary, system.parameters, "a parameter").items():
        span = Span(parameter, *interval(ends, parameter.name))
        if span.low < 0 and parameter not in system.real:
            raise InputError(
                f"is assumed positive, so its range cannot start at {span.low:g}. "
                "List it under `real` to allow either sign.",
                parameter.name,
            )
        found.append(span)
    varied = {span.parameter: sp.S.One for span in found}
    require_values(replace(system, values=Frozen({**varied, **system.values})), "this figure")
    return found


def allowed(system: System, grids: dict[str, Array]) -> Array:
    """Where on a grid of parameter values the model's assumptions hold."""
    inside = np.ones(np.broadcast_shapes(*(grid.shape for grid in grids.values())), bool)
    for condition in system.assume:
        if any(x.name in grids for x in condition.free_symbols):
            inside &= lambdify(system, condition)(**grids)
    if not inside.any():
        raise InputError("the model's assumptions hold nowhere in this range.", ", ".join(grids))
    return inside
