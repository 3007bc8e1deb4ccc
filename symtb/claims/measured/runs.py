"""The runs that a claim speaks of, and the quantities that can be measured on them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symtb.claims.fields import Fields, Task
from symtb.errors import InputError, OutOfScope
from symtb.numeric.arithmetic import FLOATS, Arithmetic
from symtb.numeric.inputs import Array
from symtb.numeric.network.course import PatchStates
from symtb.numeric.network.enclosure import ENCLOSURES, Enclosure
from symtb.numeric.network.patches import Patches, on_network
from symtb.system.grammar import parse_number
from symtb.system.network import Network, formula, read_network
from symtb.system.system import Frozen, System

_POINTS = 4001  # of a time course; a spline through them finds its turning points


@dataclass(frozen=True, eq=False)
class Run:
    """A model at given values, on its network or as a lone patch, measured in floating point."""

    system: System
    network: Network
    until: Any  # the end of its time course, if it has one

    @property
    def arithmetic(self) -> Arithmetic:
        return FLOATS

    @cached_property
    def patches(self) -> Patches:
        return on_network(self.system, self.network)

    def constant(self, expression: sp.Expr) -> Array:
        return self.patches.evaluate(expression)

    def measure(self, name: str, arguments: list[str]) -> Array:
        if name in NUMBERS:
            return np.array(getattr(self.patches, NUMBERS[name]), float)
        return np.array(MEASURES[name].of(self, *arguments), float)

    @cached_property
    def course(self) -> PatchStates:
        if self.until is None:
            raise InputError("a peak or trough needs a time to look up to, as in run = { until = 100 }.")
        return self.patches.simulate(self.until, _POINTS)


class EnclosedRun(Run):
    """The same run in ball arithmetic, for the numbers that rest on the infection-free state."""

    @property
    def arithmetic(self) -> Arithmetic:
        return ENCLOSURES

    @cached_property
    def _enclosure(self) -> Enclosure:
        return Enclosure(self.system, self.network)

    def constant(self, expression: sp.Expr) -> Array:
        return self._enclosure.evaluate(expression)

    def measure(self, name: str, arguments: list[str]) -> Array:
        if name not in NUMBERS:
            raise OutOfScope(f"ball arithmetic does not cover {name}.")
        return np.array(getattr(self._enclosure, NUMBERS[name]), object)


def _at(run: Run, quantity: str, time: str) -> Array:
    end = parse_number(time, what="the time")
    return run.patches.simulate(end or 1, 2)[quantity][-1 if end else 0]


def _extremes(run: Run, quantity: str, number: str, sign: int) -> Array:
    """Times and values on each patch: of the greatest value, or of the numbered peak. `sign` -1: troughs."""
    from scipy.interpolate import CubicSpline

    if number and not (number.isdecimal() and len(number) < 9 and int(number)):
        raise InputError(f'peaks and troughs are numbered from 1, so "{number}" names none.')
    time, values = run.course.time, run.course[quantity]
    if not np.isfinite(values).all():
        raise OutOfScope(f"{quantity} is undefined on part of the time course.")
    found = []
    for column in sign * values.T:
        curve = CubicSpline(time, column)
        turns = [t for t in curve.derivative().roots(extrapolate=False) if curve(t, 2) < 0]
        when = [*turns[int(number) - 1 :], np.nan][0] if number else max([0, *turns, time[-1]], key=curve)
        found.append((when, sign * curve(when)))
    return np.array(found).T


@dataclass(frozen=True)
class Measure:
    of: Callable[..., Any]
    usage: str  # arguments in brackets may be left out; "patches" may hold commas


NUMBERS = {"R0": "r0", "R_P": "r_patch", "R_M": "r_metapopulation", "R_out": "r_outgoing"}
MEASURES = {
    "infection_free": Measure(lambda run, x: run.patches.infection_free[x], "x"),
    "steady": Measure(lambda run, x: run.patches.endemic[x], "x"),
    "decay_rate": Measure(lambda run: run.patches.decay_rate, ""),
    "at": Measure(_at, "x, time"),
    "peak": Measure(lambda run, x, n="": _extremes(run, x, n, 1)[1], "x[, n]"),
    "peak_time": Measure(lambda run, x, n="": _extremes(run, x, n, 1)[0], "x[, n]"),
    "trough": Measure(lambda run, x, n="": _extremes(run, x, n, -1)[1], "x[, n]"),
    "trough_time": Measure(lambda run, x, n="": _extremes(run, x, n, -1)[0], "x[, n]"),
    "critical_rate": Measure(lambda run, k: run.patches.critical_rate(k).rate, "patches"),
    "extinction_rate": Measure(lambda run, k: run.patches.critical_rate(k).extinction_rate, "patches"),
    "r0_floor": Measure(lambda run, k: run.patches.critical_rate(k).r0_floor, "patches"),
}


def read_runs(task: Task, changes: Mapping[str, Any], kind: type[Run] = Run) -> dict[str, Run]:
    """The check's `run` under the name "", and its named `runs`. Each of those says how it differs."""
    fields = task.fields
    main = _overlaid(fields, table_of(fields, "run"), changes)
    others = Fields(fields.place, table_of(fields, "runs"))
    settings = {"": main} | {name: _overlaid(fields, main, table_of(others, name)) for name in others.entries}
    return {name: _read_run(task, entries, kind) for name, entries in settings.items()}


def table_of(fields: Fields, key: str) -> Mapping[str, Any]:
    table = fields.entries.get(key, {})
    if not isinstance(table, Mapping):
        raise fields.error(key, f"must be a table, as in {key} = {{ values = {{ beta = 2 }} }}.")
    return table


def settings_text(settings: Any) -> str:
    """A run's keys in a line, for labels."""
    if isinstance(settings, list | tuple):
        return f"({', '.join(map(settings_text, settings))})"
    if not isinstance(settings, Mapping):
        return str(settings)
    parts = []
    for key, value in settings.items():
        text = settings_text(value)
        if key in ("values", "scenario", "layout", "model"):
            parts.append(text)
        else:
            parts.append(f"{key} ({text})" if isinstance(value, Mapping) else f"{key} = {text}")
    return ", ".join(parts)


def with_let(system: System, fields: Fields) -> System:
    """The system with the check's `let` among its definitions."""
    for name, text in fields.table("let").items():
        symbol = sp.Symbol(name)
        if symbol in (*system.states, *system.parameters, *system.definitions):
            raise fields.error("let", f"cannot define {name}: the model has that name.")
        meaning = formula(system, text, fields.place)
        system = replace(system, definitions=Frozen({**system.definitions, symbol: meaning}))
    return system


def _overlaid(fields: Fields, settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    old, new = (table_of(Fields(fields.place, entries), "values") for entries in (settings, changes))
    return {**settings, **changes, "values": {**old, **new}}


def _read_run(task: Task, settings: Mapping[str, Any], kind: type[Run]) -> Run:
    fields = Fields(task.fields.place, settings)
    system = with_let(task.resolve(fields.text("model")) if "model" in fields else task.system, task.fields)
    options = {key: value for key, value in settings.items() if key not in ("model", "until")}
    if system.network is None and not options.keys() & {"count", "names", "edges"}:
        options["count"] = 1
    return kind(system, read_network(system, options, fields.place), settings.get("until"))
