"""One solution of the equilibrium equations, evaluated at many settings.

Floats come first, with a bound on their rounding. The few points where that bound leaves a sign or a value
in doubt, which are those on or beside a threshold, are done again in exact and ball arithmetic.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy as sp

from symtb.algebra.eigenvalues import ball_stability
from symtb.algebra.precision import precision
from symtb.algebra.ring import factor
from symtb.algebra.signs import comparisons
from symtb.algebra.solve import Solution
from symtb.analysis.conservation import level_jacobian
from symtb.budget import STEP_SECONDS, time_limit
from symtb.numeric import balls
from symtb.numeric.arithmetic import FLOATS
from symtb.numeric.batches import stability
from symtb.numeric.block import Block
from symtb.numeric.curves import coefficients
from symtb.numeric.hurwitz import stability_tests
from symtb.numeric.inputs import Array, require
from symtb.numeric.program import Builder
from symtb.numeric.roots import ranked_roots
from symtb.numeric.rounding import SIGN_IS_SAFE, TRACKED, VALUE_IS_SAFE, rounded, with_magnitudes
from symtb.system.system import Frozen, System

_BITS = 384
_FEW = 4  # doubtful points; a second pass in floats costs as much as this many in balls
_BLOCK = 16_000  # points at a time: the working arrays stay in the cache, however large the grid
_ENTRIES = 500_000  # of a large block of the Jacobian, over all those points


class _Roles(NamedTuple):
    """Positions among a program's outputs, by what each decides."""

    states: list[int]
    divisors: list[int]  # the equations are defined where none is zero
    nonnegative: list[int]  # with `positive`, the region
    positive: list[int]
    stability: list[int]  # all positive where the state is stable
    generic: list[int]  # the branch degenerates where one is zero


def margins(system: System) -> list[tuple[sp.Expr, bool]]:
    """The region as expressions that must not be negative, each with whether zero is ruled out too."""
    found = [(g**2 if op == "!=" else g, op != ">=") for g, op in comparisons(system.region)]
    return found + [(-((c.lhs - c.rhs) ** 2), False) for c in system.region if isinstance(c, sp.Eq)]


def at_fixed(expression: sp.Expr, fixed: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    try:
        return factor(expression.xreplace(fixed))
    except ZeroDivisionError:
        return sp.nan


class BranchEvaluator:
    def __init__(
        self,
        system: System,
        solution: Solution,
        states: Sequence[sp.Expr],
        varying: Sequence[sp.Symbol],
        nonnegative: Collection[sp.Symbol],
        fixed: Mapping[sp.Symbol, sp.Expr],
    ) -> None:
        """`states` are to be reported. Each parameter and free state is in `varying` or in `fixed`."""
        root = solution.root or sp.Dummy()
        builder = Builder([*varying, root])
        polynomial = [builder.add(at_fixed(c, fixed)) for c in coefficients(solution)]
        values = {x: at_fixed(value, fixed) for x, value in solution.values.items()}
        # A state without the root goes into the formulas, where it often cancels. The others are reused.
        rules = {**fixed, **{x: value for x, value in values.items() if not value.has(root)}}
        builder.known.update({x: builder.add(value) for x, value in values.items()})

        def slot(expression: sp.Expr) -> int:
            written, tidy = expression.xreplace(rules), at_fixed(expression, rules)
            shorter = not solution.root or tidy.count_ops() <= written.count_ops()
            return builder.add(tidy if shorter else written)

        determinants, others, large = stability_tests(
            builder, [[slot(entry) for entry in row] for row in level_jacobian(system).tolist()]
        )
        region = [
            (slot(e if solution.reduce(e) != 0 else sp.S.Zero), strict) for e, strict in margins(system)
        ]
        groups = [
            [slot(e) for e in states],
            [slot(d) for d in system.denominators],
            [s for s, strict in region if not strict],
            [s for s, strict in region if strict],
            determinants + others,
            determinants + [slot(f) for f in solution.nonzero],
        ]
        outputs = list(dict.fromkeys(s for group in groups for s in group))
        self._signed = len(
            outputs
        )  # the rest are only entries of large blocks, and their signs do not matter
        outputs = list(dict.fromkeys([*outputs, *(s for block in large for row in block for s in row)]))
        self._large = [np.array([[outputs.index(s) for s in row] for row in block]) for block in large]
        self._at_a_time = min([_BLOCK, *(_ENTRIES // block.size + 1 for block in self._large)])
        self._roles = _Roles(*([outputs.index(s) for s in group] for group in groups))
        self._plain_polynomial, self._plain_outputs = builder.finish(polynomial), builder.finish(outputs)
        unsigned = [varying.index(x) for x in nonnegative]
        self._polynomial = with_magnitudes(builder, polynomial, unsigned).bind(FLOATS)
        self._outputs = with_magnitudes(builder, outputs, unsigned).bind(FLOATS)
        self._may_exist = builder.constant(0) not in groups[1] and sp.nan not in values.values()
        self._degree = max(len(polynomial) - 1, 0)

    def over(self, arrays: Sequence[Array], shape: tuple[int, ...], ranks: Iterable[int]) -> dict[int, Block]:
        """Flat results for each rank. The arrays broadcast to `shape`, but that grid is never written out."""
        whole = {rank: Block.empty(len(self._roles.states), math.prod(shape)) for rank in sorted(set(ranks))}
        grid = np.broadcast_to(0.0, shape or 1)  # given twice, since nditer unpacks a lone operand
        flags: Any = ["external_loop", "buffered", "zerosize_ok"]
        start = 0
        with np.errstate(all="ignore"):
            for inputs in np.nditer([*arrays, grid, grid], flags, order="C", buffersize=self._at_a_time):
                part = slice(start, start := start + len(inputs[0]))
                self._fill(inputs[:-2], {rank: block.part(part) for rank, block in whole.items()})
        return whole

    def _fill(self, inputs: Sequence[Array], blocks: Mapping[int, Block]) -> None:
        """Fill the block of each rank. The inputs are as long as the blocks."""
        count = len(next(iter(blocks.values())).exists)
        roots: Sequence[tuple[Any, Any]] = [(np.float64(0), np.float64(1))]
        if self._degree:
            parts = [x if x.ndim else np.full(count, x) for x in self._polynomial(*inputs)]
            roots = ranked_roots(parts[: self._degree + 1], parts[self._degree + 1 :], list(blocks))
        for (rank, block), (root, condition) in zip(blocks.items(), roots, strict=True):
            results = self._outputs(*inputs, root)
            values, sizes = results[: len(results) // 2], results[len(results) // 2 :]
            sure = np.broadcast_to(condition, count) < 1 / VALUE_IS_SAFE
            absent = sure & np.isnan(root) if self._degree else ~sure
            bounds = (SIGN_IS_SAFE * condition, VALUE_IS_SAFE * condition)
            for i, (value, size) in enumerate(zip(values[: self._signed], sizes, strict=False)):
                if value is not size and value.ndim:
                    sure &= np.abs(value) >= bounds[i in self._roles.states] * size
            self._judge(values, absent, block)
            if not self._may_exist:
                continue
            undecided = self._judge_large(
                values, [bounds[0] * size for size in sizes] if self._large else [], block
            )
            doubtful = np.flatnonzero(~(sure | absent))
            if len(doubtful) > _FEW:
                root, condition = (np.broadcast_to(x, count)[doubtful] for x in (root, condition))
                doubtful = doubtful[~self._sure_on_review([x[doubtful] for x in inputs], root, condition)]
            if len(doubtful := np.union1d(doubtful, undecided)):
                self._redo(doubtful, inputs, rank, block)

    def _sure_on_review(self, inputs: Sequence[Array], root: Array, condition: Array) -> Array:
        sure = condition < 1 / VALUE_IS_SAFE
        tracked = self._plain_outputs.bind(TRACKED)(*map(rounded, inputs), rounded(root, 4 * condition))
        for i, (value, error) in enumerate(tracked[: self._signed]):
            sure &= np.abs(value) >= error * (1e9 if i in self._roles.states else 10)
        return sure

    def _judge_large(self, values: Sequence[Any], errors: Sequence[Any], block: Block) -> Array:
        """Add what the large blocks of the Jacobian say, and return the points that they leave in doubt."""
        if not self._large:
            return np.zeros(0, int)
        points = np.flatnonzero(block.exists)
        centres, radii = (
            np.column_stack([np.broadcast_to(x, len(block.exists))[points] for x in part])
            for part in (values, errors)
        )
        sure = np.ones(len(points), bool)
        for positions in self._large:
            is_stable, is_sure = stability(centres[:, positions], radii[:, positions])
            block.stable[points] &= is_stable
            sure &= is_sure
        return points[~sure]

    def _judge(self, values: Sequence[Any], absent: Array, block: Block) -> None:
        """`absent` marks where the polynomial has no real root of this rank."""
        roles = self._roles

        def everywhere(start: Array, tests: list[Any]) -> Array:
            for test in tests:
                if test.ndim or not test:
                    start = start & test
            return start

        defined = [np.isfinite(values[i]) for i in roles.states] + [
            abs(values[i]) > 0 for i in roles.divisors
        ]
        block.exists[:] = exists = everywhere(~absent, defined)
        inside = [values[i] >= 0 for i in roles.nonnegative] + [values[i] > 0 for i in roles.positive]
        block.feasible[:] = everywhere(exists, inside)
        block.stable[:] = everywhere(exists, [values[i] > 0 for i in roles.stability])
        block.degenerate[:] = ~(everywhere(exists, [values[i] != 0 for i in roles.generic]) | absent)
        missing = np.flatnonzero(~exists)
        for target, i in zip(block.states, roles.states, strict=True):
            np.add(values[i], 0.0, out=target)  # no negative zero
            target[missing] = np.nan

    def _redo(self, points: Array, inputs: Sequence[Array], rank: int, block: Block) -> None:
        settings = [[x[i] for x in inputs] for i in points]
        values = np.full((len(self._plain_outputs.outputs), len(points)), np.nan)
        absent, unstable, singular = np.zeros((3, len(points)), bool)
        with precision(_BITS):
            evaluate = self._in_balls(rank)
            for k, setting in enumerate(settings):
                found = (
                    evaluate([balls.from_float(x) for x in setting]) if np.isfinite(setting).all() else None
                )
                absent[k] = found is None
                if found:
                    values[:, k] = [balls.to_float(value) for value in found]
                    for positions in self._large:
                        is_stable, is_singular = ball_stability(
                            [[found[i] for i in row] for row in positions]
                        )
                        unstable[k] |= not is_stable
                        singular[k] |= is_singular
        part = Block.empty(len(block.states), len(points))
        self._judge(list(values), absent, part)
        part.stable[unstable], part.degenerate[singular] = False, True
        for target, source in zip(block, part, strict=True):
            target[..., points] = source

    def _in_balls(self, rank: int) -> Callable[[Sequence[Any]], list[Any] | None]:
        """Gives the outputs at a setting: None if no root has this rank, [] if the degree drops."""
        polynomial, outputs = self._plain_polynomial.bind(balls.BALLS), self._plain_outputs.bind(balls.BALLS)

        def evaluate(setting: Sequence[Any]) -> list[Any] | None:
            roots = balls.real_roots(polynomial(*setting)) if self._degree else [None]
            if roots is None:
                return []
            return outputs(*setting, roots[rank]) if rank < len(roots) else None

        return evaluate

    def precise(self, setting: Sequence[sp.Expr], rank: int, digits: int) -> list[Any]:
        """The states in mpmath; NaN where the branch does not exist."""
        with precision(_BITS + 10 * digits):
            found = self._in_balls(rank)([balls.BALLS.number(x) for x in setting])
            exists = (
                found
                and all(balls.is_finite(found[i]) for i in self._roles.states)
                and all(balls.sign(found[i]) for i in self._roles.divisors)
            )
            return [balls.middle(found[i]) if found and exists else mpmath.nan for i in self._roles.states]


def evaluator(
    system: System,
    solution: Solution,
    states: Sequence[sp.Expr],
    arrays: Mapping[sp.Symbol, Array],
    defaults: Mapping[sp.Symbol, sp.Expr],
) -> BranchEvaluator:
    """An evaluator that takes these arrays, in their order. Any other symbol has its default."""
    needed = (*system.parameters, *solution.free)
    require(needed, {**defaults, **arrays})
    fixed: Frozen[sp.Symbol, sp.Expr] = Frozen({x: defaults[x] for x in needed if x not in arrays})
    nonnegative = tuple(x for x, array in arrays.items() if array.min(initial=0) >= 0)
    return _cached(system, solution, tuple(states), tuple(arrays), nonnegative, fixed)


@lru_cache(maxsize=128)
def _cached(*arguments: Any) -> BranchEvaluator:
    with time_limit(STEP_SECONDS, "preparing a branch for evaluation"):
        return BranchEvaluator(*arguments)
