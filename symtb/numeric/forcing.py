"""The times at which forcing changes abruptly, so that no step of an integration passes over a pulse."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from symtb.errors import OutOfBudget
from symtb.numeric.inputs import Array
from symtb.numeric.program import Builder, Program
from symtb.numeric.rounding import TRACKED, rounded
from symtb.system.system import System

_INTERVALS = 10_000
_MOST_JUMPS = 200_000
_FAINT = -9  # an exponent: a bell-shaped pulse begins about here


def jump_times(
    system: System, terms: Iterable[sp.Expr], values: Mapping[sp.Symbol, Any], end: float
) -> list[float]:
    """The times before `end`. `values` has a number for each parameter, or an array over the patches."""
    if system.time is None:
        return []
    program = _modes(system.time, list(values), terms)
    if not program.outputs:
        return []
    with np.errstate(all="ignore"):
        return _changes(program, list(values.values()), end)


def _changes(program: Program, values: list[Any], end: float) -> list[float]:
    used = {step.detail - 1 for step in program.steps if step.operation == "input"}
    columns = [value if i in used else 0.0 for i, value in enumerate(values)]
    settings = np.unique(np.column_stack(np.broadcast_arrays(0.0, *columns)), axis=0)[:, 1:]
    times = np.linspace(0, end, max(_INTERVALS // len(settings), 16) + 1)
    low, high = np.tile(times[:-1], len(settings)), np.tile(times[1:], len(settings))
    which = np.repeat(np.arange(len(settings)), len(times) - 1)
    run = program.bind(TRACKED)
    for _ in range(60):  # halve each interval in which a mode may change
        middle = (low + high) / 2
        low, high, which = np.concatenate([low, middle]), np.concatenate([middle, high]), np.tile(which, 2)
        given = [rounded(column) for column in settings[which].T]
        over = run(((low + high) / 2, (high - low) / 2), *given)
        changed, may_change = np.zeros((2, len(low)), bool)
        for (before, _), (after, _), (mode, error) in zip(
            run((low, 0.0), *given), run((high, 0.0), *given), over, strict=True
        ):
            changed |= (before != after) & ~np.isnan(before + after)
            may_change |= ~(error < 0.5) & ~np.isnan(mode)
        # Intervals cannot rule out a change where two sides stay equal. Then the ends alone must tell.
        may_change &= (high - low > 1e-13 * end) & (may_change.sum() <= _INTERVALS + 4 * changed.sum())
        kept = changed | may_change
        low, high, which = low[kept], high[kept], which[kept]
        if changed.sum() > _MOST_JUMPS:
            raise OutOfBudget(f"the forcing jumps more than {_MOST_JUMPS:,} times. Simulate a shorter time.")
    found: Array = np.unique(high[high < end * (1 - 1e-12)])
    return list(found[np.diff(found, prepend=0) > 1e-12 * end])


def _modes(time: sp.Symbol, parameters: list[sp.Symbol], terms: Iterable[sp.Expr]) -> Program:
    """Truths and whole numbers that depend on the time and on no state, and change at each abrupt turn."""
    terms = [term for term in terms if term.has(time)]
    others = {x for term in terms for x in term.free_symbols} - {time, *parameters}
    builder = Builder([time, *parameters, *sorted(others, key=str)])
    for term in terms:
        builder.add(term)
    inputs: list[frozenset[int]] = []
    modes = []
    for slot, (operation, operands, detail) in enumerate(builder.steps.copy()):
        inputs.append(
            frozenset([detail] if operation == "input" else []).union(*(inputs[s] for s in operands))
        )
        if 0 not in inputs[slot] or max(inputs[slot]) > len(parameters):
            continue
        if operation in ("lt", "le", "floor", "ceil", "sign"):
            modes.append(slot)
        elif operation in ("max", "min"):
            modes.append(builder.apply("lt", *operands))
        elif operation in ("exp", "tanh", "cosh", "atan", "erf", "erfc"):  # smooth, but perhaps very steep
            modes.append(
                builder.apply("lt", *operands, builder.constant(_FAINT if operation == "exp" else 0))
            )
    return builder.finish(modes)
