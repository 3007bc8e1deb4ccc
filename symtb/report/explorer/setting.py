"""What the explorer starts from: names, values, the sliders' ranges, and guesses for a search."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from symtb.analysis.thresholds import Threshold
from symtb.display import plain
from symtb.numeric.arithmetic import FLOATS
from symtb.numeric.equilibria import search_equilibria
from symtb.numeric.inputs import as_exact
from symtb.numeric.program import translate
from symtb.system.system import Frozen, System

_PLACEHOLDERS = (1.0, 0.5, 2.0, 0.2, 5.0, 0.1, 10.0)


def describe(system: System, thresholds: Sequence[Threshold]) -> dict[str, Any]:
    values = _values(system)
    with np.errstate(all="ignore"):
        levels = translate(system.parameters, [t.value for t in thresholds]).bind(FLOATS)(*values)
    parameters = []
    for p, value in zip(system.parameters, map(float, values), strict=True):
        marks = [
            float(x) for t, x in zip(thresholds, levels, strict=True) if t.parameter == p and np.isfinite(x)
        ]
        low, high = _range(value, marks, positive=p not in system.real)
        parameters.append(_named(system, p) | {"value": value, "low": low, "high": high})
    return {
        "states": [_named(system, x) for x in system.states],
        "parameters": parameters,
        "timeUnit": system.units.get("time", ""),
        "infected": [system.states.index(x) for x in system.infected],
        "thresholds": [
            {"name": t.name, "parameter": system.parameters.index(t.parameter)} for t in thresholds
        ],
        "assumptions": [plain(condition) for condition in system.assumptions],
        "invented": [
            x.name for x in (*system.unvalued, *(x for x in system.states if x not in system.initial))
        ],
        "guesses": _guesses(system, values),
    }


def _named(system: System, symbol: sp.Symbol) -> dict[str, Any]:
    return {
        "name": symbol.name,
        "label": system.labels.get(symbol, ""),
        "unit": system.units.get(symbol.name, ""),
    }


def _values(system: System) -> Any:
    """The given values; for the rest, round numbers that meet the assumptions if any are found."""
    rows = np.random.default_rng(0).choice(_PLACEHOLDERS, (500, len(system.parameters)))
    for column, p in zip(rows.T, system.parameters, strict=True):
        if p in system.values:
            column[:] = float(system.values[p])
    with np.errstate(all="ignore"):
        (allowed,) = translate(system.parameters, [sp.And(*system.assume)]).bind(FLOATS)(*rows.T)
    return rows[np.argmax(allowed)]


def _range(value: float, marks: Sequence[float], *, positive: bool) -> tuple[float, float]:
    """Round ends that hold the value, and each threshold that is not far out of scale with it."""
    held = [x for x in marks if (x > 0 or not positive) and abs(x) <= 100 * (abs(value) or math.inf)]
    high = _round_up(max([2 * abs(value), *(1.25 * abs(x) for x in held)]) or 1.0)
    return (_round_up(min(high / 200, value / 5, *(x / 5 for x in held))) if positive else -high), high


def _round_up(x: float) -> float:
    exponent = math.floor(math.log10(max(x, 1e-300)))
    return next((y for m in (1, 2, 5, 10) if (y := float(f"{m}e{exponent}")) >= x and y < math.inf), 1e308)


def _guesses(system: System, values: Sequence[float]) -> list[list[float]]:
    """Rounded, so that the page is the same on every machine. Where there are formulas none are needed."""
    if system.is_rational or system.is_forced:
        return []
    valued = replace(system, values=Frozen(zip(system.parameters, map(as_exact, values), strict=True)))
    found = search_equilibria(valued, "")
    points = (*found.isolated, *found.on_level)
    return [[float(f"{x:.3g}") for x in point.state.values()] for point in points if point.feasible][:12]
