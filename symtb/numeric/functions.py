"""Symbolic results as numerical functions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from symtb.errors import InputError
from symtb.numeric.arithmetic import FLOATS, MPMATH, to_mpmath
from symtb.numeric.inputs import Array, as_array, as_exact, by_symbol, common_shape, require
from symtb.numeric.program import Program, translate
from symtb.system.system import Frozen, System


@dataclass(frozen=True)
class _Formula:
    program: Program
    inputs: tuple[sp.Symbol, ...]
    shape: tuple[int, ...]

    def floats(self, values: Mapping[sp.Symbol, Any], shape: tuple[int, ...]) -> Any:
        with np.errstate(all="ignore"):
            entries = self.program.bind(FLOATS)(*(as_array(values[x], x) for x in self.inputs))
        stacked = np.stack([np.broadcast_to(entry, shape) for entry in entries], axis=-1)
        return stacked.reshape(shape + self.shape)[()]

    def precise(self, values: Mapping[sp.Symbol, sp.Expr], digits: int) -> Any:
        with mpmath.workdps(2 * digits + 30):
            entries = self.program.bind(MPMATH)(*(to_mpmath(values[x]) for x in self.inputs))
        return mpmath.matrix(np.array(entries).reshape(self.shape).tolist()) if self.shape else entries[0]


@dataclass(frozen=True)
class Function:
    _root: _Formula
    _known: tuple[sp.Symbol, ...]
    _defaults: Frozen[sp.Symbol, sp.Expr]

    def __call__(self, /, **values: Any) -> Any:
        given: dict[sp.Symbol, Array] = {
            x: as_array(v, x) for x, v in by_symbol(values, self._known, "in the model").items()
        }
        require(self._root.inputs, {**self._defaults, **given})
        return self._root.floats({**self._defaults, **given}, common_shape(given))

    def precise(self, digits: int, /, **values: Any) -> Any:
        given = {x: as_exact(v, x) for x, v in by_symbol(values, self._known, "in the model").items()}
        require(self._root.inputs, {**self._defaults, **given})
        return self._root.precise({**self._defaults, **given}, digits)


def lambdify(system: System, result: Any) -> Function:
    if not isinstance(result, sp.Basic | sp.MatrixBase):
        raise InputError("cannot be evaluated")
    result = result.xreplace(dict(system.definitions))
    inputs = tuple(sorted(result.free_symbols, key=str))
    matrix = isinstance(result, sp.MatrixBase)
    formula = _Formula(
        translate(inputs, list(result) if matrix else [result]), inputs, result.shape if matrix else ()
    )
    return Function(formula, (*system.states, *system.parameters, *inputs), system.values)
