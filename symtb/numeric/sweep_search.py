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
from symtb.numeric.sweep_check import Checked, Checker
from symtb.system.system import System

_ANCHORS = 16
_STARTS = 96
_CHUNK = 4096
_ROUNDS = 50


def search_grid(
    system: System, states: Sequence[sp.Expr], arrays: Mapping[sp.Symbol, Array], shape: tuple[int, ...]
) -> dict[str, Block]:
    """Flat results, named by kind. Where a kind has several, they are ranked by their first state."""
    size, search = math.prod(shape), Search(system)
    check = Checker(search)
    whole = translate((*system.states, *system.parameters), states).bind(FLOATS)
    given = {p: np.float64(value) for p, value in system.values.items()} | dict(arrays)

    def settings(points: Array) -> Array:
        columns = [np.broadcast_to(given[p], shape).flat[points] for p in system.parameters]
        return np.reshape(columns, (len(columns), len(points))).T

    def named(found: Array, values: Array) -> dict[tuple[str, int], Checked]:
        return _named(search, check, found, values, on_level=len(states) > len(system.states))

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
        candidates = [_follow(search, seed.states, distance, values) for seed in seeds.values()]
        pooled = _share(search, np.concatenate(candidates, axis=1), values, shape[-1] if shape else 1)
        for name, (x, stable, degenerate) in named(pooled, values).items():
            if name not in found:
                found[name] = Block.empty(len(states), size)
                found[name].states[:] = np.nan
            block, exists = found[name].part(part), ~np.isnan(x[:, 0])
            for target, source in zip(block.states, whole(*x.T, *values.T), strict=True):
                target[:] = np.where(exists, source, np.nan)
            block.exists[:] = block.feasible[:] = exists
            block.stable[:] = exists & stable
            block.degenerate[:] = exists & degenerate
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


def _share(search: Search, found: Array, values: Array, row: int) -> Array:
    """Where a neighbour has more equilibria, start from those, until no point gains one."""
    points = np.arange(len(values))
    news = np.ones(len(values), bool)
    found = _packed(search, found, values)
    for _ in range(_ROUNDS):
        counts = (~np.isnan(found[..., 0])).sum(axis=1)
        neighbours = np.clip(points + np.array([[-1], [1], [-row], [row]]), 0, len(points) - 1)
        best = neighbours[np.where(news, counts, 0)[neighbours].argmax(axis=0), points]
        lacking = np.flatnonzero(news[best] & (counts[best] > counts))
        if not len(lacking):
            break
        starts = found[best[lacking]].reshape(-1, found.shape[2])
        at = np.repeat(values[lacking], found.shape[1], axis=0)
        more = np.full((2, *found.shape), np.nan)
        for tries, way in zip(more, (NEWTON, PER_HEAD), strict=True):
            tries[lacking] = search.solve(starts, at, np.full(len(at), way)).reshape(-1, *found.shape[1:])
        found = _packed(search, np.concatenate([found, *more], axis=1), values)
        news = (~np.isnan(found[..., 0])).sum(axis=1) > counts
    return found


def _packed(search: Search, found: Array, values: Array) -> Array:
    """Each point's distinct feasible states, moved to the front."""
    feasible = search.feasible(found.reshape(-1, found.shape[2]), np.repeat(values, found.shape[1], axis=0))
    found = distinct(np.where(feasible.reshape(len(found), -1, 1), found, np.nan))
    blank = np.isnan(found[..., :1])
    order = np.argsort(blank, axis=1, kind="stable")[:, : max(1, (~blank).sum(axis=1).max())]
    return np.take_along_axis(found, order, axis=1)


def _named(
    search: Search, check: Checker, found: Array, values: Array, on_level: bool
) -> dict[tuple[str, int], Checked]:
    """From (point, candidate, state): for each kind and rank, the confirmed state at each point, or NaN."""
    points, candidates = np.nonzero(~np.isnan(found[..., 0]))
    feasible = search.feasible(found[points, candidates], values[points])
    points, candidates = points[feasible], candidates[feasible]
    table = Checked(np.full(found.shape, np.nan), *np.zeros((2, *found.shape[:2]), bool))
    for target, source in zip(table, check(found[points, candidates], values[points]), strict=True):
        target[points, candidates] = source
    found = distinct(table.states)
    kept = ~np.isnan(found[..., 0])
    zero, infection = ~found.any(axis=2) & (not on_level), found[..., search.infected].any(axis=2)
    healthy = "disease_free" if search.infected.any() else "equilibrium"
    named = {}
    for kind, members in (("zero", zero), (healthy, ~zero & ~infection), ("endemic", infection)):
        states = np.where((members & kept)[..., None], found, np.nan)
        order = np.argsort(-states[..., 0], axis=1)
        for rank in range((members & kept).sum(axis=1).max()):
            chosen = np.arange(len(states)), order[:, rank]
            named[kind, rank] = Checked(states[chosen], table.stable[chosen], table.degenerate[chosen])
    return named
