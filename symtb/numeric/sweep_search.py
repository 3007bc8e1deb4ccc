"""A sweep without formulas: search thoroughly at a few points of the grid, and start from those elsewhere."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from symtb.numeric.arithmetic import FLOATS
from symtb.numeric.block import Block
from symtb.numeric.inputs import Array
from symtb.numeric.program import translate
from symtb.numeric.search import FLOW, NEWTON, PER_HEAD, Search, distinct
from symtb.system.system import System

_ANCHORS = 16
_STARTS = 96
_CHUNK = 1024


def search_grid(
    system: System, states: Sequence[sp.Expr], arrays: Mapping[sp.Symbol, Array], shape: tuple[int, ...]
) -> dict[str, Block]:
    """Flat results, named by kind. Where a kind has several, they are ranked by their first state."""
    size, search = math.prod(shape), Search(system)
    whole = translate((*system.states, *system.parameters), states).bind(FLOATS)
    given = {p: np.float64(value) for p, value in system.values.items()} | dict(arrays)

    def settings(points: Array) -> Array:
        columns = [np.broadcast_to(given[p], shape).flat[points] for p in system.parameters]
        return np.reshape(columns, (len(columns), len(points))).T

    def named(found: Array, values: Array) -> dict[tuple[str, int], Array]:
        return _named(search, found, values, on_level=len(states) > len(system.states))

    if not size:
        return {}
    anchors = settings(_spread(shape))
    seeds = named(search.everywhere(anchors, _STARTS), anchors)
    scale = np.ptp(anchors, axis=0) + 1e-300
    found: dict[tuple[str, int], Block] = {}
    for start in range(0, size if seeds else 0, _CHUNK):
        part = slice(start, min(start + _CHUNK, size))
        values = settings(np.arange(part.start, part.stop))
        distance = np.linalg.norm((values[:, None] - anchors) / scale, axis=2)
        candidates = [_follow(search, seed, distance, values) for seed in seeds.values()]
        for name, x in named(distinct(np.concatenate(candidates, axis=1)), values).items():
            if name not in found:
                found[name] = Block.empty(len(states), size)
            block, exists = found[name].part(part), ~np.isnan(x[:, 0])
            eigenvalues = search.eigenvalues(x, values)
            for target, source in zip(block.states, whole(*x.T, *values.T), strict=True):
                target[:] = np.where(exists, source, np.nan)
            block.exists[:] = block.feasible[:] = exists
            block.stable[:] = exists & (eigenvalues.real < 0).all(axis=1)
            block.degenerate[:] = exists & (eigenvalues == 0).any(axis=1)
    return {
        f"{kind}[{rank + 1}]" if (kind, 1) in found else kind: found[kind, rank]
        for kind, rank in sorted(found)
    }


def _spread(shape: tuple[int, ...]) -> Array:
    """The flat positions of a coarse lattice that includes the grid's corners."""
    each = max(2, round(_ANCHORS ** (1 / max(1, sum(n > 1 for n in shape)))))
    axes = [np.unique(np.linspace(0, n - 1, each).round().astype(int)) for n in shape or (1,)]
    return np.ravel(np.ravel_multi_index(np.ix_(*axes), shape or (1,)))


def _follow(search: Search, seeds: Array, distance: Array, values: Array) -> Array:
    """Candidates at each point, from the nearest anchor that has a seed. Each way of stepping gives one."""
    starts = seeds[np.where(np.isnan(seeds[:, 0]), np.inf, distance).argmin(axis=1)]
    return np.stack(
        [search.solve(starts, values, np.full(len(values), way)) for way in (NEWTON, PER_HEAD, FLOW)], axis=1
    )


def _named(search: Search, found: Array, values: Array, on_level: bool) -> dict[tuple[str, int], Array]:
    """From (point, candidate, state): for each kind and rank, the feasible state at each point, or NaN."""
    points, candidates = np.nonzero(~np.isnan(found[..., 0]))
    x, at = found[points, candidates], values[points]
    kept = np.zeros(found.shape[:2], bool)
    kept[points, candidates] = search.feasible(x, at) & search.isolated(x, at)
    zero, infection = ~found.any(axis=2) & (not on_level), found[..., search.infected].any(axis=2)
    healthy = "disease_free" if search.infected.any() else "equilibrium"
    named = {}
    for kind, members in (("zero", zero), (healthy, ~zero & ~infection), ("endemic", infection)):
        states = np.where((members & kept)[..., None], found, np.nan)
        order = np.argsort(-states[..., 0], axis=1)
        for rank in range((members & kept).sum(axis=1).max()):
            named[kind, rank] = states[np.arange(len(states)), order[:, rank]]
    return named
