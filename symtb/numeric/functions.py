"""Symbolic results as numerical functions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from symtb.algebra.precision import decimals, exported
from symtb.analysis.branch import Branch
from symtb.analysis.hopf import HopfCondition
from symtb.analysis.invariance import Face, Invariance
from symtb.analysis.reproduction.result import Reproduction
from symtb.analysis.stability import Linearisation
from symtb.analysis.thresholds import Threshold
from symtb.errors import InputError
from symtb.numeric.arithmetic import FLOATS, MPMATH, to_mpmath
from symtb.numeric.branch import evaluator
from symtb.numeric.inputs import Array, as_array, as_exact, by_symbol, common_shape, initial_state, require
from symtb.numeric.program import translate
from symtb.system.grammar import expand, parse_expression
from symtb.system.system import System

Exact = Mapping[sp.Symbol, sp.Expr]

# What a named result stands for.
_MEANINGS: dict[type, Callable[[Any], Any]] = {
    Threshold: lambda result: result.value,
    Reproduction: lambda result: result.guarded,
    Linearisation: lambda result: result.jacobian,
    HopfCondition: lambda result: result.equation.lhs - result.equation.rhs,
    Face: lambda result: result.flow,
    Invariance: lambda result: result.faces,
}


class _Formula:
    """An expression, a condition or a matrix."""

    def __init__(self, formula: Any) -> None:
        is_matrix = isinstance(formula, sp.MatrixBase)
        self.symbols = tuple(sorted(formula.free_symbols, key=str))
        self.shape: tuple[int, ...] = formula.shape if is_matrix else ()
        self.program = translate(self.symbols, list(formula) if is_matrix else [formula])

    def floats(self, arrays: Mapping[sp.Symbol, Array], defaults: Exact, shape: tuple[int, ...]) -> Any:
        values = {**defaults, **arrays}
        require(self.symbols, values)
        with np.errstate(all="ignore"):
            entries = self.program.bind(FLOATS)(*(as_array(values[x], x) for x in self.symbols))
        table = np.empty((*shape, len(entries)), np.result_type(bool, *{entry.dtype for entry in entries}))
        for i, entry in enumerate(entries):
            table[..., i] = entry
        return table.reshape(shape + self.shape)[()]

    def precise(self, values: Exact, digits: int) -> Any:
        require(self.symbols, values)
        earlier: list[Any] = []
        for doubling in range(5):
            with decimals((digits + 200) * 2**doubling):
                found = self.program.bind(MPMATH)(*(to_mpmath(values[x]) for x in self.symbols))
                unsettled = [abs(x - y) * 10**digits > abs(x) for x, y in zip(found, earlier, strict=False)]
            # What never settles, however many digits are used, is rounding left over from an exact zero.
            entries = [
                mpmath.mpf(0) if noise else exported(x) for x, noise in zip(found, unsettled, strict=False)
            ]
            if earlier and not any(unsettled):
                break
            earlier = found
        if not self.shape:
            return entries[0]
        return mpmath.matrix([entries[i : i + self.shape[1]] for i in range(0, len(entries), self.shape[1])])


class _State:
    """A branch's state by name. A branch that is any root of a polynomial has a last axis for the ranks."""

    symbols = ()

    def __init__(self, branch: Branch) -> None:
        self.system, self.solution = branch.system, branch.solution
        self.ranked = branch.rank is None and branch.root is not None
        self.ranks = range(self.solution.degree) if self.ranked else [branch.rank or 0]

    def floats(self, arrays: Mapping[sp.Symbol, Array], defaults: Exact, shape: tuple[int, ...]) -> Any:
        used = {x: arrays[x] for x in (*self.system.parameters, *self.solution.free) if x in arrays}
        branch = evaluator(self.system, self.solution, self.system.states, used, self._or_initial(defaults))
        table = np.stack(
            [b.states for b in branch.over(list(used.values()), shape, self.ranks).values()], axis=-1
        )
        shape = (*shape, len(self.ranks)) if self.ranked else shape
        return {x.name: row.reshape(shape)[()] for x, row in zip(self.system.states, table, strict=True)}

    def precise(self, values: Exact, digits: int) -> Any:
        values, needed = self._or_initial(values), (*self.system.parameters, *self.solution.free)
        require(needed, values)
        branch = evaluator(
            self.system, self.solution, self.system.states, dict.fromkeys(needed, np.zeros(0)), {}
        )
        rows = zip(
            *(branch.precise([values[x] for x in needed], rank, digits) for rank in self.ranks), strict=True
        )
        return {
            x.name: list(row) if self.ranked else row[0]
            for x, row in zip(self.system.states, rows, strict=True)
        }

    def _or_initial(self, values: Exact) -> Exact:
        return {**initial_state(self.system), **values}


@dataclass(frozen=True, eq=False, repr=False)
class Function:
    """Takes values by name, as numbers or arrays that broadcast. The rest keep the model's values."""

    _tree: Any  # a _Formula or a _State, or a dict or tuple of such trees
    _symbols: tuple[sp.Symbol, ...]
    _defaults: Exact

    def __call__(self, /, **values: Any) -> Any:
        arrays = {x: as_array(value, x) for x, value in self._given(values).items()}
        shape = common_shape(arrays)
        return _mapped(self._tree, lambda leaf: leaf.floats(arrays, self._defaults, shape))

    def precise(self, digits: int, /, **values: Any) -> Any:
        """The value at one point, in mpmath, to at least `digits` digits. Give long numbers as text."""
        if not isinstance(digits, Integral) or digits < 1:
            raise InputError("must be a positive whole number.", "digits")
        exact = {**self._defaults, **{x: as_exact(value, x) for x, value in self._given(values).items()}}
        return _mapped(self._tree, lambda leaf: leaf.precise(exact, digits))

    def _given(self, values: Mapping[str, Any]) -> dict[sp.Symbol, Any]:
        return by_symbol(values, self._symbols, "a parameter or a state")

    def __repr__(self) -> str:
        return f"Function of {', '.join(map(str, self._symbols))}"


def lambdify(system: System, result: Any) -> Function:
    """A result as a function: an expression (or its text), condition, matrix, named result, or a collection.

    A matrix takes the last two axes. A branch gives its state by name, and NaN where it does not exist.
    """
    tree = _tree(system, result)
    symbols = [*system.parameters, *system.states, *([system.time] if system.time else [])]
    _mapped(tree, lambda leaf: symbols.extend(leaf.symbols))
    return Function(tree, tuple(dict.fromkeys(symbols)), system.values)


def _tree(system: System, result: Any) -> Any:
    if type(result) in _MEANINGS:
        return _tree(system, _MEANINGS[type(result)](result))
    if isinstance(result, Branch):
        return _State(result)
    if isinstance(result, Mapping):
        return {str(name): _tree(system, part) for name, part in result.items()}
    if isinstance(result, list | tuple | sp.Tuple):
        return tuple(_tree(system, part) for part in result)
    if isinstance(result, str):
        known = [
            *system.states,
            *system.parameters,
            *system.definitions,
            *([system.time] if system.time else []),
        ]
        return _Formula(expand(system, parse_expression(result, known=known)).expr)
    if isinstance(result, int | float):
        return _Formula(sp.S(result))
    if isinstance(result, sp.Basic | sp.MatrixBase):
        plain = result.xreplace({x: sp.Symbol(x.name) for x in result.free_symbols if type(x) is sp.Symbol})
        return _Formula(plain.xreplace(dict(system.definitions)))
    kind = "a result without a formula" if result is None else f"a {type(result).__name__}"
    raise InputError(f"{kind} cannot be made a function. Pass a formula, a branch or a threshold.")


def _mapped(tree: Any, action: Callable[[Any], Any]) -> Any:
    if isinstance(tree, dict):
        return {name: _mapped(part, action) for name, part in tree.items()}
    return tuple(_mapped(part, action) for part in tree) if isinstance(tree, tuple) else action(tree)
